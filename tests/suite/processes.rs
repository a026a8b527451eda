//! However a run ends, no process and no half-written file stays behind.

use crate::support::*;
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
fn a_solver_that_misbehaves_is_unknown_with_the_reason() {
    let folder = Folder::with(&format!("{TANK}certificate low {{ barrier = 3 - h[a]; }}"));
    for (script, reason) in [
        ("kill -9 $$", "it was killed by signal 9"),
        ("echo '(error oops)'; echo unsat", "it printed `(error oops)`"),
        ("echo unknown", "the solver answered `unknown`"),
        ("echo sat", "the solver said `sat`, but gave no values"),
        ("true", "it printed nothing"),
    ] {
        folder.write("solver.sh", script);
        let result = folder
            .verify(&["model.hyp", "--solver", "sh solver.sh", "--timeout", "2"])
            .properties()
            .remove(0);
        assert!(
            result["verdict"] == "unknown" && result["reason"].as_str().unwrap().contains(reason),
            "{result}"
        );
    }
}
