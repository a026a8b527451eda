//! Safety, settling and recurrence by a *recurrent set*: one that each run comes back to, after a number of
//! steps of its own (Shen, Bichuch and Mallada, *Model-free Learning of Regions of Attraction via Recurrent
//! Sets*, 2022).
//!
//! The checker bisects the set, and follows each piece only until it is back. So a [`hull`] that fits the
//! reachable states needs only short enclosures, and a [`section`] of a limit cycle needs one turn.

mod hull;
mod section;

use super::{LoopProblem, Proposer, Transient, Unsuitable};
use crate::shared::plant::coordinates::Coordinates;
use crate::shared::plant::runs::Runs;
use crate::shared::plant::{Dynamics, StrategySource};
use crate::task::{Priority, Step, Task};
use fastrand::Rng;
use kernel::logic::{Sort, Term};
use kernel::model::{Barrier, Settling};
use numeric::Tape;
use std::rc::Rc;

const SEED: u64 = 15;
/// Enough to meet most corners of a small start.
const RUN_COUNT: usize = 16;
/// Longer runs are tried if the short ones have not settled.
const RUN_STEPS: [usize; 3] = [600, 2400, 9600];
/// But no run takes more operations than this, unless it is of the shortest length.
const MAX_RUN_OPERATIONS: usize = 3_000_000;
/// With more states, even a section takes too many pieces.
const MAX_STATES: usize = 12;
/// Enclosures arrive later than runs do. A larger bound costs time only where a piece fails.
const SLOWDOWN_FACTOR: usize = 3;

/// Simulated runs, in the coordinates of the states that bear on the goals.
struct Survey {
    runs: Runs,
    /// The real coordinates that move.
    moving: Vec<Term>,
    tapes: Vec<Tape<f64>>,
    /// For each, the slot of the state whose place it takes.
    slots: Vec<usize>,
    /// The other coordinates that move.
    discrete: Vec<Term>,
    /// That each coordinate that does not move is in its first range.
    support: Term,
}

/// A set that may be recurrent.
struct Candidate {
    set: Term,
    /// The most steps that a run should take to come back.
    stride: usize,
    holds_the_start: bool,
}

pub fn search(task: &mut Task) -> Step<()> {
    Proposer { sources: StrategySource::SETTLING, max_strategies: usize::MAX, propose }.search(task)
}

fn propose(problem: &LoopProblem, task: &mut Task) -> Step<()> {
    let survey = match Survey::of(problem) {
        Ok(survey) => survey,
        Err(unsuitable) => return task.does_not_apply(unsuitable.reason()),
    };
    task.report("the enclosures from no set come back to it");
    let sections = section::candidates(&survey);
    let candidates =
        if sections.is_empty() { hull::candidates(&survey, problem) } else { sections };
    for Candidate { set, stride, holds_the_start } in candidates {
        let transient = if holds_the_start { Some(0) } else { survey.transient(&set, stride) };
        let Some(transient) = transient else { continue };
        let barrier = Barrier::of(&Term::and([survey.support.clone(), set]));
        let form = Settling { stride, is_recurrent: true, ..Settling::of(barrier) };
        problem.submit(form, Transient::Known(transient), task)?;
        task.lower_priority(Priority::Plausible);
    }
    Ok(())
}

impl Survey {
    fn of(problem: &LoopProblem) -> Result<Survey, Unsuitable> {
        let (plant, goals) = (&problem.closed_loop.plain, problem.goals);
        let relative = problem.closed_loop.preferred();
        let coordinates = Coordinates::for_goals(plant, relative, [&plant.always, &plant.at_last]);
        let (mut moving, mut discrete, mut support) = (vec![], vec![], vec![]);
        let mut names = vec![];
        for (var, term) in coordinates.ok_or(Unsuitable::UnboundedStart)?.0 {
            if let Some(value) = plant.frozen.get(&var) {
                support.push(var.term().equals(value));
            } else if plant.is_fixed(&term) || relative.frozen.contains_key(&var) {
                let range = term.sort().is_numeric().then(|| plant.first_range(&term)).flatten();
                support.extend(range.map(|range| range.holds_of(&term)));
            } else if var.sort == Sort::Real {
                moving.push(term);
                names.push(var);
            } else {
                discrete.push(term);
            }
        }
        if moving.is_empty() {
            return Err(Unsuitable::NoStates);
        } else if moving.len() > MAX_STATES {
            return Err(Unsuitable::TooManyStates);
        }
        let dynamics = Rc::new(Dynamics::of(plant));
        let staying = dynamics.tape(&goals.staying);
        let longest = (MAX_RUN_OPERATIONS / dynamics.cost).max(RUN_STEPS[0]);
        for length in RUN_STEPS.into_iter().filter(|length| *length <= longest) {
            let runs = Runs::simulate(&dynamics, RUN_COUNT, length, &mut Rng::with_seed(SEED));
            if !runs.has_full_run() {
                return Err(Unsuitable::NoLongRun);
            } else if !runs.always_holds(&goals.always) {
                return Err(Unsuitable::UnsafeRun);
            }
            let waits = goals.recurring.iter().map(|goal| runs.longest_wait(goal));
            let is_soon = |steps: usize| steps < length / 2;
            if waits.chain(runs.last_miss(|point| staying.holds(point))).all(is_soon)
                && moving.iter().all(|term| runs.is_steady(term))
            {
                let tapes = moving.iter().map(|term| dynamics.tape(term)).collect();
                let slots = names.iter().map(|var| dynamics.layout.index(var)).collect();
                return Ok(Survey {
                    runs,
                    moving,
                    tapes,
                    slots,
                    discrete,
                    support: Term::and(support),
                });
            }
        }
        Err(Unsuitable::NoSteadyState)
    }

    /// The values of the moving coordinates.
    fn position(&self, point: &[f64]) -> Vec<f64> {
        self.tapes.iter().map(|tape| tape.value(point)).collect()
    }

    /// Adds a value to each moving coordinate of the point. The gaps between traces stay, but for their own shifts.
    fn shift(&self, point: &mut [f64], shifts: &[f64]) {
        let wanted =
            Vec::from_iter(self.position(point).iter().zip(shifts).map(|(at, shift)| at + shift));
        for ((slot, tape), wanted) in self.slots.iter().zip(&self.tapes).zip(wanted) {
            let (before, value) = (point[*slot], tape.value(point));
            point[*slot] += 1.0;
            point[*slot] = before + (wanted - value) / (tape.value(point) - value);
        }
    }

    /// The last half of each run that has its full length.
    fn late_parts(&self) -> impl Iterator<Item = &[Vec<f64>]> {
        let full = self.runs.trajectories.iter().filter(|run| run.len() > self.runs.length);
        full.map(|run| &run[run.len() / 2..])
    }

    /// A bound on the steps to the set. `None` if some run never gets there.
    fn transient(&self, set: &Term, stride: usize) -> Option<usize> {
        let set = self.runs.dynamics.tape(set);
        let mut full = self.runs.trajectories.iter().filter(|run| run.len() > self.runs.length);
        let latest = full.try_fold(0, |latest, run| {
            Some(run.iter().position(|point| set.holds(point))?.max(latest))
        })?;
        Some(SLOWDOWN_FACTOR * latest + stride)
    }
}
