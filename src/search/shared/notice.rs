//! What a job tells the scheduler about itself.

use std::sync::{Mutex, MutexGuard, PoisonError};

/// How likely a job is to settle the problem from where it now stands.
#[derive(Clone, Copy, Debug, Default, PartialEq, PartialOrd)]
pub enum Promise {
    #[default]
    None,
    LongShot,
    Plausible,
    Likely,
    /// It needs nothing but time and memory.
    Certain,
    /// As certain, and so quick at first that the others had better wait.
    Imminent,
}

#[derive(Clone, Default)]
pub struct Prospects {
    pub status: String,
    /// The counterexamples that it has ruled out, in words.
    pub excluded: Option<String>,
    pub promise: Promise,
    /// The checker is at work on its candidate.
    pub is_checking: bool,
    /// It needs no core until another job has finished some shared work.
    pub is_waiting: bool,
    /// Another job waits for the work that it is doing.
    pub is_awaited: bool,
    /// It has seen, in floating point, a run on which its own side fails.
    pub suspects_the_opposite: bool,
    /// The best strategy that does not see ahead loses.
    pub suspects_foresight: bool,
}

#[derive(Default)]
pub struct Notice(Mutex<Prospects>);

impl Notice {
    pub fn edit(&self) -> MutexGuard<'_, Prospects> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn read(&self) -> Prospects {
        self.edit().clone()
    }
}
