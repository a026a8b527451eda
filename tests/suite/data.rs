//! Data files, `--set`, and arrays in what `hyp` writes.

use crate::support::*;
use serde_json::json;

const LOOP: &str = "const A = load(\"A.npy\");
const START = [1, 2];
system S { state x: real[2]; init x == START; x' = A * x; }
property p: forall a. X x[a] <= 0.5;
";

fn npy(kind: &str, is_fortran: &str, entries: &[u8]) -> Vec<u8> {
    let header = format!("{{'descr': '{kind}', 'fortran_order': {is_fortran}, 'shape': (2, 2), }}");
    [b"\x93NUMPY\x01\x00\x76\x00", format!("{header:117}\n").as_bytes(), entries].concat()
}

#[test]
fn each_layout_of_an_npy_file_gives_the_same_run_of_vectors() {
    for file in [
        npy("<f8", "False", &[0.1f64, 0.2, 0.3, 0.4].map(f64::to_le_bytes).concat()),
        npy(">f8", "True", &[0.1f64, 0.3, 0.2, 0.4].map(f64::to_be_bytes).concat()),
        npy("<f4", "False", &[0.1f32, 0.2, 0.3, 0.4].map(f32::to_le_bytes).concat()),
    ] {
        let folder = Folder::with(LOOP);
        folder.write("A.npy", file);
        let result = folder.verify(&["model.hyp"]).properties().remove(0);
        assert_eq!(result["runs"]["steps"][1]["x[a]"], json!(["0.5", "1.1"]), "{result}");
        assert_eq!(
            folder.verify(&["model.hyp", "--set", "START=[1, 1 / 2]"]).verdicts(),
            ["proved"]
        );
    }
}

#[test]
fn a_flawed_npy_file_is_refused_with_its_flaw() {
    for (file, flaw) in [
        (
            npy("<f8", "False", &[0.1, 0.2, f64::NAN, 0.4].map(f64::to_le_bytes).concat()),
            "its entry [1, 0] is `NaN`",
        ),
        (npy("<f8", "False", &[0; 20]), "it is cut short"),
        (npy("|O", "False", b"\x80\x04secret"), "it holds a pickled array"),
    ] {
        let folder = Folder::with(LOOP);
        folder.write("A.npy", file);
        folder
            .hyp(&["check", "model.hyp"])
            .refused(&format!("error[E028]: cannot load `A.npy`: {flaw}"));
    }
}

#[test]
fn a_function_that_doubles_itself_meets_the_limit() {
    let calls = (1..=60).map(|n| format!("fn f{n}(x) = f{0}(x) + f{0}(x + 1);\n", n - 1));
    let text = String::from_iter(calls) + "fn f0(x) = x;\nsystem S { state x: real; x' = f60(x); }";
    Folder::with(&text).hyp(&["check", "model.hyp"]).refused(
        "error[E005]: written out, the loops, calls and arrays exceed the limit of 1000000 parts",
    );
}
