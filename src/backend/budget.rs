//! How long a job may run, and a way to call it off.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

#[derive(Clone, Debug)]
pub struct Budget {
    deadline: Instant,
    /// This budget's own flag is the last; the others are those of the budgets it is part of.
    flags: Vec<Arc<AtomicBool>>,
}

const LONGEST: Duration = Duration::from_secs(1 << 30);

impl Budget {
    pub fn new(time: Duration) -> Budget {
        Budget { deadline: Instant::now() + time.min(LONGEST), flags: vec![Arc::default()] }
    }

    pub fn unlimited() -> Budget {
        Budget::new(LONGEST)
    }

    /// A part of this budget, which can be cancelled alone.
    pub fn at_most(&self, time: Duration) -> Budget {
        let own = Budget::new(time);
        Budget {
            deadline: own.deadline.min(self.deadline),
            flags: [self.flags.clone(), own.flags].concat(),
        }
    }

    pub fn cancel(&self) {
        self.flags.last().inspect(|flag| flag.store(true, Ordering::Relaxed));
    }

    pub fn remaining(&self) -> Duration {
        if self.flags.iter().any(|flag| flag.load(Ordering::Relaxed)) {
            return Duration::ZERO;
        }
        self.deadline.saturating_duration_since(Instant::now())
    }

    pub fn is_spent(&self) -> bool {
        self.remaining().is_zero()
    }
}
