//! What single tactics find, and that none falls into a trap.

use crate::support::*;
use regex::Regex;

/// The tactic proves each property of these cases that is expected to be proved.
fn alone(tactic: &str, cases: &[&str]) {
    let true_ones = Regex::new(r"(?m)^// expect (\w+): proved$").unwrap();
    for case in cases {
        let path = format!("tests/cases/{case}.hyp");
        for found in true_ones.captures_iter(&read(&path)) {
            let run = Folder::new().verify(&[
                &project(&path),
                "--property",
                &found[1],
                "--engine",
                tactic,
            ]);
            assert_eq!(run.verdicts(), ["proved"], "{case}: {}", run.out);
        }
    }
}

#[test]
fn cegis_alone() {
    alone(
        "cegis",
        &[
            "search/vehicle_open_road",
            "published/gap",
            "published/room_robustness",
            "published/two_rooms_safety",
            "published/two_rooms_persistence",
        ],
    );
}

#[test]
fn grid_alone() {
    alone("grid", &["loops/bang_bang_pll", "loops/sigma_delta_second_order"]);
}

#[test]
fn stride_proves_by_a_depth_and_refutes_by_a_relay() {
    for (case, name, verdict, member) in [
        ("photovoltaic_boost", "near_peak_power", "proved", "depth = "),
        ("forced_circulation_evaporator", "product_tight", "refuted", "move feed[a] = if "),
    ] {
        let path = project(&format!("tests/cases/loops/{case}.hyp"));
        let run = Folder::new().verify(&[
            &path,
            "--property",
            name,
            "--engine",
            "stride",
            "--timeout",
            "120",
        ]);
        assert_eq!(run.verdicts(), [verdict], "{case}");
        assert!(run.properties()[0]["certificate"].to_string().contains(member), "{}", run.out);
    }
}

#[test]
fn sum_of_squares_alone() {
    alone(
        "sos",
        &[
            "search/chain8",
            "search/quadratic_map",
            "search/vehicle_open_road",
            "published/gap",
            "published/room_robustness",
            "published/two_rooms_safety",
        ],
    );
    alone("sos", &["sos/persistence", "sos/lookahead"]);
}

#[test]
fn a_lookahead_is_found_where_no_window_helps() {
    for (case, engine) in [
        ("search/courier", &["--engine", "invariant"][..]),
        ("sos/lookahead", &["--engine", "sos"]),
    ] {
        let run = Folder::new()
            .verify(&[&[&*project(&format!("tests/cases/{case}.hyp"))], engine].concat());
        let certificate = run.properties()[0]["certificate"].to_string();
        assert!(
            certificate.contains("closure(p, q)") && certificate.contains("[ahead a]"),
            "{certificate}"
        );
    }
}

#[test]
fn no_engine_proves_a_trap_without_its_certificate() {
    let false_ones = Regex::new(r"expect (\w+): (not-proved|rejected)").unwrap();
    let certificates = Regex::new(r"(?ms)^certificate .*?^\}").unwrap();
    for path in files_in("tests/cases/traps", "hyp") {
        let text = std::fs::read_to_string(&path).unwrap();
        let folder = Folder::with(&certificates.replace_all(&text, ""));

        for (found, engine) in false_ones
            .captures_iter(&text)
            .flat_map(|found| ["sos", "cegis"].map(|engine| (found[1].to_string(), engine)))
        {
            let verdicts = folder
                .verify(&["model.hyp", "--property", &found, "--engine", engine, "--timeout", "1"])
                .verdicts();
            assert!(
                verdicts == ["unknown"] || verdicts == ["refuted"],
                "{path}: {found} with {engine}"
            );
        }
    }
}
