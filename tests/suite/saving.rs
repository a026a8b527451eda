//! `--save`.

use crate::support::*;

#[test]
fn what_is_saved_is_formatted_and_checks_again_with_no_search() {
    for case in ["search/fork", "search/refinement", "search/spiral", "search/chase"] {
        let (folder, model) = (Folder::new(), project(&format!("tests/cases/{case}.hyp")));
        let found = folder.verify(&[&model, "--save", "found.hyp"]);
        folder.hyp(&["fmt", "--check", "found.hyp"]).succeeded();
        let again = folder.verify(&[&model, "found.hyp"]);
        assert_eq!(again.verdicts(), found.verdicts());
        assert!(
            again.properties().iter().all(|result| result["engine"].is_null()),
            "{}",
            again.out
        );
    }
}

#[test]
fn saved_witnesses_need_no_solver_and_a_changed_coefficient_is_caught() {
    let (folder, model) = (Folder::new(), project("tests/cases/search/chain8.hyp"));
    folder.verify(&[&model, "--engine", "sos", "--save", "found.hyp"]).succeeded();
    let conditions =
        folder.verify(&[&model, "found.hyp"]).properties().remove(0)["conditions"].clone();
    assert!(
        conditions
            .as_array()
            .unwrap()
            .iter()
            .all(|condition| condition["method"] == "polynomial identity"),
        "{conditions}"
    );
    folder.write(
        "changed.hyp",
        folder.read("found.hyp").replacen(" times ", " times 1e-30; given true times ", 1),
    );
    assert_eq!(
        folder.verify(&[&model, "changed.hyp"]).properties()[0]["failure"]["condition"],
        "witness"
    );
}

#[test]
fn a_given_certificate_on_which_z3_stalls_gets_a_witness() {
    let (folder, model) = (Folder::new(), project("tests/cases/search/chain8.hyp"));
    let found = folder.verify(&[&model, "--engine", "sos"]).properties().remove(0);
    folder.write(
        "bare.hyp",
        found["certificate"].as_str().unwrap().split("witness").next().unwrap().to_string() + "}",
    );
    let result = folder.verify(&[&model, "bare.hyp"]).properties().remove(0);
    assert!(
        result["verdict"] == "proved"
            && result["conditions"].to_string().contains("bounds and identities"),
        "{result}"
    );
}

#[test]
fn saving_never_destroys_a_model() {
    let folder = Folder::with(TANK);
    folder.hyp(&["verify", "model.hyp", "--save", "model.hyp"]).refused(
        "error[E001]: `model.hyp` holds more than certificates, so nothing is saved to it",
    );
    assert_eq!(folder.read("model.hyp"), TANK);
}

#[test]
fn saving_keeps_good_certificates_and_comments_out_outdated_ones() {
    let folder = Folder::with(&format!("{TANK}property high: forall a. G h[a] <= 5;\n"));
    let good = "// Mine.\ncertificate low { barrier = 2.5 - h[a]; }\ncertificate elsewhere { barrier = 1; }\n";
    folder.write("found.hyp", format!("{good}certificate high {{ barrier = -1; }}\n"));
    folder.verify(&["model.hyp", "--save", "found.hyp"]).succeeded();
    let saved = folder.read("found.hyp");
    assert!(
        saved.starts_with(good)
            && saved.contains("\n// certificate high { barrier = -1; }\n")
            && saved.contains("\ncertificate high {\n"),
        "{saved}"
    );
    folder.verify(&["model.hyp", "--save", "found.hyp", "--engine", "unroll", "--timeout", "0.1"]);
    assert_eq!(folder.read("found.hyp"), saved);
}

#[test]
fn proofs_with_ranks_and_foresight_are_saved_checked_again_and_exported() {
    for (case, engine, member) in [
        ("programs/lexi", "ranks", "rank = 1, i[a], j[a];"),
        ("programs/ks_two_adders", "horn", "barrier = "),
        ("foresight/predict_gf", "prophecy", "prophecy foreseen1 = G (F (f[a]));"),
        ("foresight/lock_in", "prophecy", "prophecy foreseen1 = side[a] when side[a] != 0;"),
        ("foresight/peak", "prophecy", "recurs is_close = a within 0.05;"),
    ] {
        let folder = Folder::with(&read(&format!("tests/cases/{case}.hyp")));
        folder.verify(&["model.hyp", "--engine", engine, "--save", "found.hyp"]).succeeded();
        assert!(folder.read("found.hyp").contains(member), "{}", folder.read("found.hyp"));
        let again = folder
            .verify(&["model.hyp", "found.hyp", "--report", "report.html"])
            .properties()
            .remove(0);
        assert!(again["verdict"] == "proved" && again["engine"].is_null(), "{again}");
        folder.hyp(&["compile", "model.hyp", "found.hyp", "-o", "out"]).succeeded();
        let answers = folder.shell(&format!(
            "for file in out/*/*.smt2; do {} $file; done | sort -u",
            project(".tools/solver/bin/z3")
        ));
        assert_eq!(answers.out, "unsat\n", "{case}");
    }
}
