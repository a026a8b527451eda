//! `HYP_LOG=debug` shows what the engines try, and `HYP_LOG=trace` each of their queries.

use log::{Log, Metadata, Record};
use std::io::Write;
use std::time::Instant;

struct Logger(Instant);

pub fn start() {
    if let Some(level) = std::env::var("HYP_LOG").ok().and_then(|level| level.parse().ok()) {
        let _ = log::set_logger(Box::leak(Box::new(Logger(Instant::now()))));
        log::set_max_level(level);
    }
}

impl Log for Logger {
    fn enabled(&self, metadata: &Metadata) -> bool {
        metadata.target().starts_with(env!("CARGO_CRATE_NAME"))
    }

    fn log(&self, record: &Record) {
        if self.enabled(record.metadata()) {
            let line = format!("{:7.3} {}\n", self.0.elapsed().as_secs_f64(), record.args());
            let _ = std::io::stderr().write_all(line.as_bytes());
        }
    }

    fn flush(&self) {}
}
