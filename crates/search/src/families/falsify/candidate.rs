//! What all proposers share: the way from a proposed path to the checker, and its shortening.

use crate::shared::runs::Runs;
use crate::task::{Delegate, Profile, QUERY_TIME, Role, Step, Task};
use kernel::model::{Argument, Certificate};
use std::time::Duration;

/// A proof tactic that is quick if it succeeds at all gets this fraction of a query's time.
const QUICK_PROOF_DIVISOR: u32 = 3;
/// Enough to start a solver, and for a few queries on a small linear system.
const SHORT_RUN_TIME: Duration = Duration::from_millis(80);

/// Exact runs of the leading existential traces, which may settle the claim.
pub enum Candidate {
    /// The claim is settled by step `steps`, however the runs go on.
    Prefixes {
        runs: Runs,
        steps: usize,
    },
    Lassos(Runs),
}

/// The loop of the family. Each proposal in turn is made exact, if it can be, and is submitted.
pub fn try_each<P>(
    proposals: impl IntoIterator<Item = P>,
    task: &mut Task,
    mut make_exact: impl FnMut(P, &mut Task) -> Step<Option<Candidate>>,
) -> Step<()> {
    for proposal in proposals {
        task.check_budget()?;
        if let Some(candidate) = make_exact(proposal, task)? {
            candidate.submit(task)?;
        }
    }
    Ok(())
}

/// The least number of steps, from `fewest` on, for which `attempt` has a result, by bisection.
/// `best` is a number of steps that is known to do, with its result.
pub fn shortest<T>(
    mut fewest: usize,
    mut best: (usize, T),
    mut attempt: impl FnMut(usize) -> Step<Option<T>>,
) -> Step<(usize, T)> {
    while fewest < best.0 {
        let middle = (fewest + best.0) / 2;
        match attempt(middle)? {
            Some(found) => best = (middle, found),
            None => fewest = middle + 1,
        }
    }
    Ok(best)
}

impl Candidate {
    /// Finite runs as lassos. The last state of each equals that at `loop_start`.
    pub fn closed(mut runs: Runs, loop_start: usize) -> Candidate {
        for run in runs.values_mut() {
            run.steps.pop();
            run.loop_start = Some(loop_start);
        }
        Candidate::Lassos(runs)
    }

    /// Finite runs whose choices from `loop_start` on repeat for ever. Their last states are dropped.
    pub fn held(mut runs: Runs, loop_start: usize) -> Runs {
        for run in runs.values_mut() {
            run.steps.pop();
            (run.loop_start, run.is_held) = (Some(loop_start), true);
        }
        runs
    }

    /// Lassos that must win against universal traces get a search for a proof first.
    pub fn submit(self, task: &mut Task) -> Step<()> {
        match self {
            Candidate::Lassos(runs) if task.claim.universal().next().is_some() => {
                prove_with_fixed_runs(&runs, task)
            }
            _ => task.submit(self.certificate()),
        }
    }

    pub fn certificate(self) -> Certificate {
        let (runs, argument) = match self {
            Candidate::Prefixes { runs, steps } => (runs, Argument::Unroll(steps)),
            Candidate::Lassos(runs) => (runs, Argument::Replay),
        };
        Certificate { runs, ..Certificate::new(argument) }
    }

    /// The written steps of all its runs.
    pub fn size(&self) -> usize {
        let (Candidate::Prefixes { runs, .. } | Candidate::Lassos(runs)) = self;
        runs.values().map(|run| run.steps.len()).sum()
    }
}

/// For a claim that some short runs are known to settle. A solver may find ones that read better.
pub fn seek_short_runs(task: &mut Task) -> Step<()> {
    let claim = task.claim.clone();
    let mut delegates = task.delegates(&claim).into_iter();
    match delegates.find(|delegate| delegate.role == Role::ShortRun) {
        Some(delegate) if Profile::of(&claim).suits_solvers() => {
            task.solve_subgoal(&claim, SHORT_RUN_TIME, |found| vec![found], delegate.search)
        }
        _ => Ok(()),
    }
}

/// Gives each proof tactic a moment on the subgoal in which the leading traces are `runs`.
pub fn prove_with_fixed_runs(runs: &Runs, task: &mut Task) -> Step<()> {
    let subgoal = task.claim.pinned(runs);
    for Delegate { search, role, .. } in task.delegates(&subgoal) {
        if role == Role::ShortRun {
            continue;
        }
        let time =
            if role == Role::GeneralProof { QUERY_TIME } else { QUERY_TIME / QUICK_PROOF_DIVISOR };
        let runs = runs.clone();
        let with_runs = move |found| vec![Certificate { runs: runs.clone(), ..found }];
        task.solve_subgoal(&subgoal, time, with_runs, search)?;
    }
    Ok(())
}
