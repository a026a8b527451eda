//! Past a limit, `hyp` names it. Each run has 4 GB of address space, and the benchmarks time them.

use crate::support::*;

fn capped(model: &str, command: &str) -> Run {
    Folder::with(model).shell(&format!("ulimit -v 4000000; hyp {command} model.hyp"))
}

fn with_update(update: &str, members: &str) -> String {
    format!(
        "system S {{ state x: real; init x == 0; {members} x' = {update}; }}\nproperty p: forall a. G x[a] >= 0;\n"
    )
}

#[test]
fn deep_nesting_is_refused() {
    let count = 200_000;
    for update in [
        "(".repeat(count) + "x" + &")".repeat(count),
        "-".repeat(count) + "x",
        "x^".repeat(count) + "1",
        "if true then 0 else ".repeat(count) + "x",
    ] {
        for command in ["verify", "fmt"] {
            capped(&with_update(&update, ""), command)
                .refused("error[E005]: this expression nests deeper than the limit of 1000 levels");
        }
    }
    assert_eq!(capped(&with_update(&"(".repeat(count), ""), "check").code, Some(2));
}

#[test]
fn huge_exponents_and_numbers_are_refused() {
    capped(&with_update("x^1000000000", ""), "verify")
        .refused("error[E005]: the exponent exceeds the limit of 256");
    capped(&with_update("1e999999999", ""), "verify")
        .refused("error[E005]: a number exceeds the limit of 65536 bits");
}

#[test]
fn repeated_squaring_is_refused() {
    let squares = |keyword: &str| {
        (0..60).map(|i| format!("{keyword} s{} = s{i} * s{i};\n", i + 1)).collect::<String>()
    };
    let constants = format!("const s0 = 3;\n{}{}", squares("const"), with_update("s60", ""));
    capped(&constants, "verify").refused("error[E005]: a number exceeds the limit of 65536 bits");
    capped(&with_update("s60", &format!("let s0 = x + 1; {}", squares("let"))), "verify")
        .refused("error[E005]: the degree exceeds the limit of 256");
}

#[test]
fn a_huge_file_is_refused() {
    capped(&" ".repeat((16 << 20) + 1), "check")
        .refused("error[E005]: `model.hyp` exceeds the limit of 16 MiB for a file");
}

#[test]
fn a_huge_automaton_is_refused() {
    let body = format!("G (x[a] > 0 -> {}x[a] > 1)", "X ".repeat(20));
    let run = capped(&with_update("x", "").replace("G x[a] >= 0", &body), "automaton");
    run.refused("error[E005]: the formula's automaton exceeds the limit of 5000 states, or has too many edges");
}

#[test]
fn a_huge_expansion_is_refused() {
    let model = with_update("x", "")
        + "certificate p { barrier = x[a]; witness { given true times (a + b + c + d + e + f + g + h + i + j)^200; } }";
    capped(&model, "verify").refused("error[E021]: a witness needs a polynomial");
}

#[test]
fn a_sum_of_5000_terms_is_verified() {
    let sum = |term: fn(usize) -> String| (1..=5000).map(term).collect::<Vec<_>>().join(" + ");
    for update in [sum(|i| format!("x / {}", 5000 + i % 7)), sum(|i| format!("max(x, {i}) / 5000"))]
    {
        assert_eq!(capped(&with_update(&update, ""), "verify --json").verdicts(), ["proved"]);
    }
}

#[test]
fn a_shared_term_is_never_written_out() {
    let doubling: String =
        (0..200).map(|i| format!("let s{} = max(s{i}, 1 - s{i} / 2);\n", i + 1)).collect();
    let model = with_update("abs(s200)", &format!("let s0 = x; {doubling}"))
        + "certificate p { barrier = x[a]; }";
    assert_eq!(capped(&model, "verify --json").verdicts(), ["proved"]);
}

#[test]
fn a_finite_system_works_under_the_cap() {
    assert_eq!(
        capped(&read("tests/cases/field/one_time_pad.hyp"), "verify --json").verdicts(),
        ["proved", "refuted"]
    );
}

/// Each would take hours if it were written out.
fn hard_models() -> Vec<String> {
    let ring = |power: u32, certificate: &str| {
        format!(
            "system S {{ state x, y, z, w, v: real; init x in [0, 1] && y == x && z == x && w == x && v == x;
               x' = ((x + y + z + w + v) / 5)^{power} / 2 + x * y / 2; y' = x; z' = y; w' = z; v' = w; }}
             property p: forall a. G x[a]^3 + v[a]^3 <= 2;
             certificate p {{ {certificate} }}"
        )
    };
    let barrier = "barrier = 5 - (x[a] + y[a] * z[a] + w[a] - v[a])^40;";
    let searched = ring(40, "").replace("certificate p {  }", "");
    vec![
        searched
            .replace(": real;", ": real in [0, 1];")
            .replace("G x[a]^3 + v[a]^3 <= 2", "G F x[a]^3 * 7 != v[a]^2 + 0.1"),
        searched,
        ring(16, barrier),
        ring(8, "unroll = 100000;"),
        ring(8, "barrier = x[a] <= 1; transient = 100000;"),
    ]
}

/// The outer limit is far off, so that a busy machine does not matter.
#[test]
fn every_command_that_solves_keeps_its_time_limit() {
    for model in hard_models() {
        for command in
            ["verify --report r.html --save s.hyp", "compile -o out", "simulate --property p"]
        {
            let run = Folder::with(&model)
                .shell(&format!("timeout 30 hyp {command} model.hyp --timeout 0.3"));
            assert!(
                matches!(run.code, Some(0..=3)) && !run.err.contains("defect"),
                "{command}: {model}: {run:?}"
            );
        }
    }
}

#[test]
fn the_stage_that_runs_out_is_named() {
    let folder = Folder::with(&hard_models()[3]);
    let reason = |limits: &[&str]| {
        let run = folder.verify(&[&["model.hyp"], limits].concat());
        run.properties()[0]["reason"].clone()
    };
    assert_eq!(reason(&["--memory", "60"]), "the check needs over 60 MB of memory");
    assert_eq!(reason(&["--timeout", "1"]), "the time ran out during the check");
}
