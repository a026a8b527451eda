//! Reachability analysis: sets that enclosures of the steps map into themselves, and a transient that leads
//! from the start into them.
//!
//! The tactics share the loop of this file, and differ in the sets that they propose: one invariant box
//! ([`boxes`]), a part of the goal ([`horizon`]), a box that all runs return to at once ([`stride`]), a set that
//! each returns to in its own time ([`recurrent`]), or many boxes ([`grid`]).

pub mod boxes;
pub mod grid;
pub mod horizon;
pub mod recurrent;
pub mod stride;

use crate::shared::plant::{ClosedLoop, ClosedLoops, StrategySource};
use crate::task::{Step, Task};
use kernel::logic::Rational;
use kernel::lower::Arena;
use kernel::model::{Goals, Settling};

/// The checker's enclosures arrive later than an estimate. Each of these is tried in turn, as a factor of the
/// estimate and steps on top.
const TRANSIENT_ALLOWANCES: [(usize, usize); 2] = [(1, 2), (2, 8)];

/// What sets a tactic of this family apart.
struct Proposer {
    sources: &'static [StrategySource],
    max_strategies: usize,
    /// Submits candidate sets for one closed loop.
    propose: fn(&LoopProblem, &mut Task) -> Step<()>,
}

/// The claim under one strategy.
struct LoopProblem<'a> {
    goals: &'a Goals,
    closed_loop: &'a ClosedLoop,
    arena: Arena<'a>,
}

/// The step from which the runs are in a candidate set.
#[derive(Clone, Copy)]
enum Transient {
    /// It is certain, or was measured with the checker's enclosures.
    Known(usize),
    /// It comes from floating point.
    Estimated(usize),
}

/// Why a tactic has no set to propose for a closed loop.
#[derive(Clone, Copy)]
enum Unsuitable {
    UnboundedStart,
    NoStates,
    TooManyStates,
    NoLongRun,
    UnsafeRun,
    NoSteadyState,
}

impl Proposer {
    /// Proposes sets for each closed loop of the claim, until one is accepted.
    fn search(&self, task: &mut Task) -> Step<()> {
        let claim = task.claim.clone();
        let mut closed_loops = match ClosedLoops::new(&claim, self.sources) {
            Ok(closed_loops) => closed_loops,
            Err(reason) => return task.does_not_apply(reason),
        };
        for _ in 0..self.max_strategies {
            let Some(closed_loop) = closed_loops.next(task)? else { break };
            let arena =
                Arena { strategy: closed_loop.plain.strategy.clone(), ..Arena::new(&claim) };
            let problem =
                LoopProblem { goals: &closed_loops.goals, closed_loop: &closed_loop, arena };
            (self.propose)(&problem, task)?;
            task.check_budget()?;
        }
        Ok(())
    }
}

impl LoopProblem<'_> {
    /// Submits a candidate set, as a form over the variables. The search ends if the checker accepts it.
    fn submit(&self, form: Settling, transient: Transient, task: &mut Task) -> Step<()> {
        let transients = match transient {
            Transient::Known(steps) => vec![steps],
            Transient::Estimated(steps) => {
                TRANSIENT_ALLOWANCES.map(|(factor, spare)| factor * steps + spare).to_vec()
            }
        };
        for transient in transients {
            let form = Settling { transient, ..form.clone() };
            task.submit(self.closed_loop.plain.certificate(&task.claim, form, Rational::ONE))?;
        }
        Ok(())
    }
}

impl Unsuitable {
    fn reason(self) -> &'static str {
        match self {
            Unsuitable::UnboundedStart => {
                "a state that the property depends on has no bound at the start"
            }
            Unsuitable::NoStates => "the property depends on no state of the kind that it bounds",
            Unsuitable::TooManyStates => "the property depends on too many states",
            Unsuitable::NoLongRun => "each simulated run overflows or breaks a constraint",
            Unsuitable::UnsafeRun => "a simulated run breaks what must always hold",
            Unsuitable::NoSteadyState => {
                "the simulated runs reach no steady state that meets the property"
            }
        }
    }
}
