//! Stride scheduling (Waldspurger and Weihl, 1995): the cores go to the jobs that have done the least work
//! for their weight. Work is time on a core.

use crate::table::Rating;
use crate::task::{JobStatus, Outlook, Priority};
use std::cmp::Ordering;
use std::time::Duration;

/// Each job counts as having run this long already, so that the promising ones start first.
const INITIAL_WORK: Duration = Duration::from_millis(60);
/// A job that is certain to succeed has the cores to itself for this long.
const HEAD_START: Duration = Duration::from_millis(1500);
/// An immediate job works alone for this long. Two jobs slow each other if their cores are threads of one.
const TIME_ALONE: Duration = Duration::from_millis(20);
/// A counterexample reads better than a barrier for the negation, so that waits this long.
const COUNTEREXAMPLE_HEAD_START: Duration = Duration::from_millis(250);
/// A candidate under check is likely to pass, so its job counts as certain for this much checking, and as
/// likely for as much again.
const PROMISING_CHECK_TIME: Duration = Duration::from_secs(2);
/// A long shot has weight 1.
const PLAUSIBLE_WEIGHT: f64 = 6.0;
/// Between each further priority and the one below it.
const WEIGHT_RATIO: f64 = 3.0;
/// No job starves, however low its rating.
const LEAST_WEIGHT: f64 = 0.4;

/// A job as the scheduler sees it.
pub struct Share {
    pub refutes: bool,
    pub status: JobStatus,
    pub is_over: bool,
    /// A factor of its weight, by how well its tactic suits the problem.
    fitness: f64,
    /// Seconds on a core, each divided by the weight that the job then had.
    charged: f64,
    checking: Duration,
}

impl Share {
    pub fn new(refutes: bool, Rating { priority, weight: fitness, delay }: Rating) -> Share {
        let charged = delay * INITIAL_WORK.as_secs_f64() / (weight(priority) * fitness).max(1.0);
        let status = JobStatus { priority, ..JobStatus::default() };
        Share { refutes, status, is_over: false, fitness, charged, checking: Duration::ZERO }
    }

    /// By how much the outlooks of the others speak against its side.
    pub fn doubt<'a>(&self, others: impl Iterator<Item = &'a Share>) -> f64 {
        let doubt = |other: &Share| match (other.status.outlook, other.refutes == self.refutes) {
            (Some(Outlook::Fails), true) | (Some(Outlook::Holds), false) => {
                weight(Priority::Likely)
            }
            (Some(Outlook::Unlikely), true) => WEIGHT_RATIO,
            _ => 1.0,
        };
        others.map(doubt).fold(1.0, f64::max)
    }

    /// A favoured job counts as certain.
    pub fn charge(&mut self, time: Duration, doubt: f64, is_favoured: bool) {
        let (is_checking, checked) = (self.status.is_checking, self.checking);
        if is_checking {
            self.checking += time;
        }
        let usual = weight(self.status.priority) * self.fitness / doubt;
        let weight = if is_favoured || is_checking && checked < PROMISING_CHECK_TIME {
            weight(Priority::Certain)
        } else if is_checking && checked < 2 * PROMISING_CHECK_TIME {
            weight(Priority::Likely).max(usual)
        } else {
            usual
        };
        self.charged += time.as_secs_f64() / weight.max(LEAST_WEIGHT);
    }

    fn is_certain(&self) -> bool {
        self.status.priority >= Priority::Certain
    }
}

fn weight(priority: Priority) -> f64 {
    match priority {
        Priority::LongShot => 1.0,
        Priority::Plausible => PLAUSIBLE_WEIGHT,
        Priority::Likely => PLAUSIBLE_WEIGHT * WEIGHT_RATIO,
        Priority::Certain | Priority::Immediate => PLAUSIBLE_WEIGHT * WEIGHT_RATIO * WEIGHT_RATIO,
    }
}

/// The job that pays for a turn of the job `index`: that one, or a waiter with less debt if it is awaited.
pub fn payer(shares: &[&Share], index: usize) -> usize {
    let is_lender = |other: &usize| {
        shares[index].status.is_awaited
            && shares[*other].status.is_waiting
            && !shares[*other].is_over
    };
    let candidates = [index].into_iter().chain((0..shares.len()).filter(is_lender));
    candidates.min_by(|a, b| shares[*a].charged.total_cmp(&shares[*b].charged)).unwrap_or(index)
}

/// The indices of the jobs that may work now. At most `cores` of them are busy.
pub fn choose(shares: &[&Share], cores: usize, elapsed: Duration) -> Vec<usize> {
    let open = || (0..shares.len()).filter(|index| !shares[*index].is_over);
    let (waiting, mut ready): (Vec<_>, Vec<_>) =
        open().partition(|index| shares[*index].status.is_waiting);
    let is_early_barrier = |share: &Share| {
        share.refutes
            && share.status.priority == Priority::LongShot
            && elapsed < COUNTEREXAMPLE_HEAD_START
    };
    let is_immediate = |index: &usize| shares[*index].status.priority == Priority::Immediate;
    if elapsed < TIME_ALONE && ready.iter().any(is_immediate) {
        ready.retain(is_immediate);
    } else if elapsed < HEAD_START && open().any(|index| shares[index].is_certain()) {
        ready.retain(|index| shares[*index].is_certain());
    } else if open().any(|index| !is_early_barrier(shares[index])) {
        ready.retain(|index| !is_early_barrier(shares[*index]));
    }
    // After the head start, only the first certain job keeps a core of its own, and never the only one.
    let first = ready.iter().copied().find(|index| cores > 1 && shares[*index].is_certain());
    let place = |index: &usize| (Some(*index) != first, shares[payer(shares, *index)].charged);
    ready.sort_by(|a, b| place(a).partial_cmp(&place(b)).unwrap_or(Ordering::Equal));
    ready.truncate(cores);
    [ready, waiting].concat()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn rated(priority: Priority) -> Rating {
        Rating { priority, weight: 1.0, delay: 1.0 }
    }

    /// The milliseconds that each job gets out of ten seconds on two cores.
    fn times(priorities: &[Priority]) -> Vec<u32> {
        let share = |priority: &Priority| Share::new(false, rated(*priority));
        let mut shares: Vec<Share> = priorities.iter().map(share).collect();
        let (tick, mut times) = (Duration::from_millis(10), vec![0; shares.len()]);
        for count in 0..1000 {
            let chosen = choose(&Vec::from_iter(&shares), 2, tick * count);
            assert!(chosen.len() <= 2);
            for index in chosen {
                shares[index].charge(tick, 1.0, false);
                times[index] += 10;
            }
        }
        times
    }

    #[test]
    fn the_likeliest_job_keeps_a_core_and_none_starves() {
        use Priority::{Likely, LongShot, Plausible};
        assert_eq!(times(&[Likely, Plausible, LongShot, LongShot]), [10_000, 7560, 1220, 1220]);
    }

    #[test]
    fn an_outlook_casts_doubt_on_the_side_that_seems_wrong() {
        let share = |refutes: bool, outlook: Option<Outlook>| {
            let status = JobStatus { outlook, ..JobStatus::default() };
            Share { status, ..Share::new(refutes, rated(Priority::LongShot)) }
        };
        let doubts = |outlook: Outlook| {
            [true, false]
                .map(|side| share(side, None).doubt([&share(true, Some(outlook))].into_iter()))
        };
        assert_eq!(doubts(Outlook::Holds), [1.0, 18.0]);
        assert_eq!(doubts(Outlook::Fails), [18.0, 1.0]);
        assert_eq!(doubts(Outlook::Unlikely), [3.0, 1.0]);
    }

    #[test]
    fn further_certain_jobs_share_a_core_with_the_rest() {
        use Priority::{Certain, Likely};
        assert_eq!(times(&[Certain, Certain, Certain, Likely]), [10_000, 4300, 4300, 1400]);
    }

    #[test]
    fn an_awaited_job_works_on_the_account_of_a_waiter_with_less_debt() {
        let share = |charged, is_awaited, is_waiting| Share {
            charged,
            status: JobStatus { is_awaited, is_waiting, ..JobStatus::default() },
            ..Share::new(false, rated(Priority::Likely))
        };
        for (debt_of_waiter, chosen, paying) in
            [(1.0, [0, 1], 1), (3.0, [2, 1], 1), (5.0, [2, 1], 0)]
        {
            let shares = [
                &share(4.0, true, false),
                &share(debt_of_waiter, false, true),
                &share(2.0, false, false),
            ];
            assert_eq!(
                (choose(&shares, 1, HEAD_START), payer(&shares, 0)),
                (chosen.into(), paying)
            );
        }
    }

    #[test]
    fn a_certain_job_shares_the_only_core() {
        let share = |priority, charged| Share { charged, ..Share::new(false, rated(priority)) };
        let shares = [&share(Priority::Certain, 2.0), &share(Priority::Likely, 1.0)];
        assert_eq!(choose(&shares, 1, HEAD_START), [1]);
    }

    #[test]
    fn an_immediate_job_starts_before_a_certain_one() {
        assert_eq!(times(&[Priority::Certain, Priority::Immediate]), [9980, 10_000]);
    }

    #[test]
    fn a_certain_job_starts_alone_and_is_never_paused() {
        assert_eq!(
            times(&[Priority::Likely, Priority::Certain, Priority::Likely]),
            [4250, 10_000, 4250]
        );
    }
}
