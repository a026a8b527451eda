//! The time for which a thread was ready to run, and had to wait for a core. Only Linux reports it.

use std::cell::Cell;
use std::time::{Duration, Instant};

/// A reading costs some microseconds, and a job's clock is no finer than this.
const READING_INTERVAL: Duration = Duration::from_millis(10);

pub struct Contention {
    path: String,
    /// When it was last read, and the nanoseconds so far.
    last: Cell<(Instant, u64)>,
}

impl Contention {
    /// `task` names a folder in `/proc`: a process, or `thread-self`.
    pub fn of(task: &str) -> Contention {
        Contention { path: format!("/proc/{task}/schedstat"), last: Cell::new((Instant::now(), 0)) }
    }

    /// The nanoseconds of waiting that no earlier call has reported.
    pub fn lap(&self) -> u64 {
        let (time, reported) = self.last.get();
        if time.elapsed() < READING_INTERVAL {
            return 0;
        }
        let fields = std::fs::read_to_string(&self.path).unwrap_or_default();
        let total =
            fields.split(' ').nth(1).and_then(|field| field.parse().ok()).unwrap_or(reported);
        self.last.set((Instant::now(), total));
        total.saturating_sub(reported)
    }
}
