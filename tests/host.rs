//! The library inside a program that has a logger, and starts threads of its own.

use hypercert::{Model, Options, Verdict};
use std::sync::Mutex;

/// In a fork, the lock may be held for ever, and the process is not the host.
struct Logger(Mutex<u32>);

impl log::Log for Logger {
    fn enabled(&self, _: &log::Metadata) -> bool {
        true
    }

    fn log(&self, _: &log::Record) {
        if !self.0.lock().is_ok_and(|host| *host == std::process::id()) {
            std::process::abort();
        }
    }

    fn flush(&self) {}
}

#[test]
fn no_code_of_the_host_runs_in_a_worker() -> Result<(), Box<dyn std::error::Error>> {
    assert!(log::set_logger(Box::leak(Box::new(Logger(std::process::id().into())))).is_ok());
    log::set_max_level(log::LevelFilter::Trace);
    std::thread::spawn(|| while std::thread::spawn(|| ()).join().is_ok() {});
    let model = Model::parse(
        "system S { state x: int in [0, 3]; x' = (x + 1) % 4; }
         property p: forall a. G F x[a] == 0;
         certificate p { exhaustive; }",
    )?;
    for _ in 0..20 {
        assert_eq!(model.verify(&Options::default())?[0].verdict(), Verdict::Proved);
    }
    Ok(())
}
