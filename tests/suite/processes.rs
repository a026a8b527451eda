//! However a run ends, no process and no half-written file stays behind.

use crate::support::*;
use std::io::{BufRead, BufReader};
use std::process::{Child, Stdio};
use std::time::{Duration, Instant};

fn stalling() -> Folder {
    Folder::with(&read("tests/cases/traps/cubes.hyp"))
}

/// The live processes that work in the folder.
fn processes(folder: &Folder) -> Vec<u32> {
    let place = folder.path("").canonicalize().unwrap();
    let entries = std::fs::read_dir("/proc").unwrap().flatten();
    entries
        .filter(|entry| entry.path().join("cwd").read_link().is_ok_and(|cwd| cwd == place))
        .filter_map(|entry| entry.file_name().to_str()?.parse().ok())
        .collect()
}

fn wait_until(what: &str, mut holds: impl FnMut() -> bool) {
    let started = Instant::now();
    while !holds() {
        assert!(started.elapsed() < Duration::from_secs(60), "never {what}");
        std::thread::sleep(Duration::from_millis(10));
    }
}

fn start(folder: &Folder, arguments: &[&str]) -> Child {
    let arguments = [&["verify", "model.hyp", "--json", "--timeout", "1000"], arguments].concat();
    let child = folder.command(HYP).args(arguments).stdout(Stdio::piped()).spawn().unwrap();
    wait_until("a worker", || processes(folder).len() > 1);
    child
}

fn signal(process: u32, signal: i32) {
    // SAFETY: a plain system call, aimed at a process that this test started.
    unsafe { libc::kill(process as i32, signal) };
}

#[test]
fn a_timeout_leaves_nothing() {
    let folder = stalling();
    for solver in [&[][..], &["--solver", "sh -c 'sleep 1000; true'"]] {
        assert_eq!(
            folder.verify(&[&["model.hyp", "--timeout", "0.5"], solver].concat()).verdicts(),
            ["unknown"]
        );
        wait_until("an end to the workers", || processes(&folder).is_empty());
    }
}

#[test]
fn a_signal_leaves_nothing() {
    for number in [libc::SIGINT, libc::SIGTERM, libc::SIGKILL] {
        for solver in [&[][..], &["--solver", "sh -c 'sleep 1000; true'"]] {
            let folder = stalling();
            let mut child = start(
                &folder,
                &[&["--save", "found.hyp", "--report", "report.html"], solver].concat(),
            );
            signal(child.id(), number);
            assert_eq!(
                std::os::unix::process::ExitStatusExt::signal(&child.wait().unwrap()),
                Some(number)
            );
            wait_until("an end to the workers", || processes(&folder).is_empty());
            assert_eq!(folder.names(""), ["model.hyp"]);
        }
    }
}

#[test]
fn a_dead_worker_is_unknown_with_the_reason() {
    let folder = stalling();
    let mut child = start(&folder, &[]);
    wait_until("an end to hyp", || {
        processes(&folder)
            .into_iter()
            .filter(|process| *process != child.id())
            .for_each(|worker| signal(worker, libc::SIGKILL));
        child.try_wait().unwrap().is_some()
    });
    let output = child.wait_with_output().unwrap();
    assert_eq!(output.status.code(), Some(3));
    assert!(
        String::from_utf8_lossy(&output.stdout)
            .contains("was not decided: the solver's process died")
    );
}

#[test]
fn a_solver_that_fails_its_trial_is_refused() {
    let folder = Folder::with(TANK);
    let old = "if grep -q get-info <<<$s; then echo '(:name \"Z3\")(:version \"4.8.12\")'; else z3 -in <<<$s; fi";
    for (script, reason) in [
        ("kill -9 $$", "gave no answer: it was killed by signal 9"),
        ("echo '(error oops)'; echo unsat", "gave no answer: it printed `(error oops)`"),
        ("true", "gave no answer: it printed nothing (exit status: 0)"),
        ("echo sat", "wrongly says `sat` in its trial"),
        ("echo unsat", "wrongly says `unsat` in its trial"),
        (
            "if grep -q NRA <<<$s; then echo unsat; else z3 -in <<<$s; fi",
            "wrongly says `unsat` in its trial",
        ),
        (old, "is Z3 4.8.12, and versions before 4.13.4 can prove false properties"),
    ] {
        folder.write("solver.sh", format!("s=$(cat); {script}"));
        folder
            .hyp(&["verify", "model.hyp", "--solver", "bash solver.sh"])
            .refused(&format!("error[E006]: the solver `bash` {reason}"));
    }
}

#[test]
fn a_solver_that_misbehaves_later_is_unknown_with_the_reason() {
    let folder = Folder::with(&format!("{TANK}certificate low {{ barrier = 3 - h[a]; }}"));
    let values = |value: &str| format!("echo sat; yes '(|h| {value})' | head -3");
    for (script, reason) in [
        ("kill -9 $$", "it was killed by signal 9"),
        ("echo '(error oops)'; echo unsat", "it printed `(error oops)`"),
        ("echo unknown", "the solver answered `unknown`"),
        ("echo sat", "the solver said `sat`, but gave no values"),
        (&values("?"), "which is no value"),
        (&values("(root-obj (+ (^ x 2) (- 2)) 1)"), "with values that are no solution"),
    ] {
        let script =
            format!("s=$(cat); if grep -q get-value <<<$s; then {script}; else z3 -in <<<$s; fi");
        folder.write("solver.sh", script);
        let result = folder
            .verify(&["model.hyp", "--solver", "bash solver.sh", "--timeout", "4"])
            .properties()
            .remove(0);
        assert!(
            result["verdict"] == "unknown" && result["reason"].as_str().unwrap().contains(reason),
            "{result}"
        );
    }
}

#[test]
fn a_proof_that_was_reported_is_saved_before_an_interrupt() {
    let slow = read("tests/cases/traps/cubes.hyp")
        .replace("\nproperty ", "\nproperty easy: forall a. G (x[a] > 0 || x[a] < 1);\nproperty ");
    let folder = Folder::with(&slow);
    let arguments = ["verify", "model.hyp", "--timeout", "1000", "--save", "found.hyp"];
    let mut child = folder.command(HYP).args(arguments).stdout(Stdio::piped()).spawn().unwrap();
    let mut line = String::new();
    BufReader::new(child.stdout.as_mut().unwrap()).read_line(&mut line).unwrap();
    signal(child.id(), libc::SIGINT);
    child.wait().unwrap();
    assert!(line.starts_with("easy: proved"), "{line}");
    let run = folder.verify(&["model.hyp", "found.hyp", "--property", "easy"]);
    assert_eq!(run.properties()[0]["route"], "certificate checked");
}

#[test]
fn a_library_that_is_cut_short_is_an_error() {
    let library = project(".tools/z3/lib/libz3.so");
    Folder::with(TANK)
        .shell(&format!(
            "head -c 3000000 '{library}' > cut.so; HYP_Z3=./cut.so hyp verify model.hyp"
        ))
        .refused("error[E006]: `./cut.so` is cut short, as by a broken download");
}
