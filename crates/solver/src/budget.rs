//! Limits on a job's time and memory, and ways to pause it and to cancel it.

use kernel::logic::interrupt::{self, Interrupted};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};
use std::time::{Duration, Instant};

#[derive(Clone, Debug)]
pub struct Budget {
    deadline: Instant,
    /// How much a stage may grow this process, and how much each worker may grow.
    pub megabytes: usize,
    /// The cancellation flags of the budgets that this one is part of, and last that of this one.
    cancellations: Vec<Arc<AtomicBool>>,
    /// The job's clock, and the reading at which this budget ends.
    job_time: Option<(Arc<Clock>, Duration)>,
}

/// The time that a job has had on a core. Its scheduler advances it.
#[derive(Debug, Default)]
pub struct Clock {
    nanoseconds: AtomicU64,
    is_paused: AtomicBool,
}

/// Some 34 years, which can still be added to an `Instant`.
const UNLIMITED_TIME: Duration = Duration::from_secs(1 << 30);

/// A paused job that nobody wakes looks at its budget this often.
const PAUSE_POLL_TIME: Duration = Duration::from_millis(20);

/// The default of `--memory`.
pub const DEFAULT_MEGABYTES: usize = 4096;

/// The resident memory of a process; zero on a system that has no `/proc`.
pub fn resident_megabytes(process: u32) -> usize {
    let sizes = std::fs::read_to_string(format!("/proc/{process}/statm")).unwrap_or_default();
    let pages = sizes.split(' ').nth(1).and_then(|pages| pages.parse::<usize>().ok());
    // SAFETY: a plain query.
    (pages.unwrap_or(0) * unsafe { libc::sysconf(libc::_SC_PAGESIZE) } as usize) >> 20
}

impl Budget {
    pub fn with_megabytes(self, megabytes: usize) -> Budget {
        Budget { megabytes, ..self }
    }

    pub fn new(time: Duration) -> Budget {
        let deadline = Instant::now() + time.min(UNLIMITED_TIME);
        Budget {
            deadline,
            megabytes: DEFAULT_MEGABYTES,
            cancellations: vec![Arc::default()],
            job_time: None,
        }
    }

    pub fn unlimited() -> Budget {
        Budget::new(UNLIMITED_TIME)
    }

    /// The same budget, whose parts do not count the time for which `clock` is paused.
    pub fn measured_by(&self, clock: &Arc<Clock>) -> Budget {
        Budget { job_time: Some((clock.clone(), UNLIMITED_TIME)), ..self.clone() }
    }

    /// A part of this budget, which can be cancelled alone.
    pub fn at_most(&self, time: Duration) -> Budget {
        let (mut part, time) = (self.clone(), time.min(UNLIMITED_TIME));
        part.cancellations.push(Arc::default());
        match &mut part.job_time {
            Some((clock, end)) => *end = (clock.reading() + time).min(*end),
            None => part.deadline = self.deadline.min(Instant::now() + time),
        }
        part
    }

    /// The time that the job has had on a core.
    pub fn work_done(&self) -> Duration {
        self.job_time.as_ref().map_or(Duration::ZERO, |(clock, _)| clock.reading())
    }

    pub fn cancel(&self) {
        if let Some(flag) = self.cancellations.last() {
            flag.store(true, Ordering::Relaxed);
        }
    }

    pub fn remaining(&self) -> Duration {
        if self.cancellations.iter().any(|flag| flag.load(Ordering::Relaxed)) {
            return Duration::ZERO;
        }
        let on_clock =
            self.job_time.as_ref().map(|(clock, end)| end.saturating_sub(clock.reading()));
        self.deadline
            .saturating_duration_since(Instant::now())
            .min(on_clock.unwrap_or(UNLIMITED_TIME))
    }

    /// Whether the time is up, or the budget is cancelled. While the job is paused, this waits.
    pub fn is_spent(&self) -> bool {
        while self.is_paused() && !self.remaining().is_zero() {
            std::thread::park_timeout(PAUSE_POLL_TIME);
        }
        self.remaining().is_zero()
    }

    pub(crate) fn is_paused(&self) -> bool {
        self.job_time.as_ref().is_some_and(|(clock, _)| clock.is_paused.load(Ordering::Relaxed))
    }

    /// Gives `work` up when the budget is spent, wherever it then is.
    pub fn enforce<T>(&self, work: impl FnOnce() -> T) -> Result<T, Interrupted> {
        let budget = self.clone();
        interrupt::watched(move || budget.is_spent(), work)
    }
}

impl Clock {
    pub fn reading(&self) -> Duration {
        Duration::from_nanos(self.nanoseconds.load(Ordering::Relaxed))
    }

    pub fn advance(&self, time: Duration) {
        self.nanoseconds.fetch_add(time.as_nanos() as u64, Ordering::Relaxed);
    }

    pub fn set_paused(&self, is_paused: bool) {
        self.is_paused.store(is_paused, Ordering::Relaxed);
    }
}
