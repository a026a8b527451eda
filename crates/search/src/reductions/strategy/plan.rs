//! A strategy that has lost no simulated play, and the subgoal that it makes for the delegates.

use crate::task::{Delegate, Role, Step, Task};
use checker::forced::forced_equations;
use kernel::logic::Term;
use kernel::lower::Arena;
use kernel::model::{Argument, Barrier, Certificate, Claim, Form, Goals, Strategy};
use std::mem::{replace, take};
use std::sync::Arc;
use std::time::Duration;

/// A certificate that fails mostly does so at once, so a check that goes on gets this multiple of a delegate's time.
const CHECK_TIME_FACTOR: u32 = 5;

#[derive(Default)]
pub struct Plan {
    pub strategy: Strategy,
    /// Facts about the states of the traces that it means to keep. The delegates get them as hints.
    pub relation: Vec<Term>,
    /// Those for which more time might help.
    pub delegates: Vec<Delegate>,
    /// Those that the checker has had too little time for.
    pub certificates: Vec<Certificate>,
}

impl Plan {
    /// Gives each certificate and each delegate `time`, and keeps those that run out of it.
    pub fn work(&mut self, time: Duration, task: &mut Task) -> Step<()> {
        // A check is bound by its own time, and not by that of the search that asks for it.
        let (judge, hints, budget) =
            (task.judge.clone(), task.hints.clone(), task.solver.budget.clone());
        let outer = judge.clone();
        task.judge = Arc::new(move |tactic, proposal, solver| {
            let for_search = replace(&mut solver.budget, budget.at_most(time * CHECK_TIME_FACTOR));
            let is_accepted = budget.enforce(|| outer(tactic, proposal, solver)).unwrap_or(false);
            solver.budget = for_search;
            is_accepted
        });
        task.hints.predicates.extend(self.relation.iter().cloned());
        let outcome = self
            .check(time, task)
            .and_then(|()| under(&self.strategy.clone(), task, |task| self.delegate(time, task)));
        (task.judge, task.hints) = (judge, hints);
        outcome
    }

    fn check(&mut self, time: Duration, task: &mut Task) -> Step<()> {
        for certificate in take(&mut self.certificates) {
            let before = task.solver.budget.work_done();
            task.submit(certificate.clone())?;
            if task.solver.budget.work_done() - before > time {
                self.certificates.push(certificate);
            }
        }
        Ok(())
    }

    fn delegate(&mut self, time: Duration, task: &mut Task) -> Step<()> {
        let whole = (task.claim.clone(), Term::bool(true));
        for delegate in take(&mut self.delegates) {
            let easier =
                (delegate.role != Role::GeneralProof).then(|| self.subgoal(&whole.0)).flatten();
            let (claim, goal) = easier.unwrap_or_else(|| whole.clone());
            let mut has_finished = false;
            let search = |task: &mut Task| {
                let budget = task.solver.budget.clone();
                let outcome = budget.enforce(|| (delegate.search)(task));
                has_finished = !budget.is_spent();
                outcome.unwrap_or(Ok(()))
            };
            task.solve_subgoal(&claim, time, move |found| vec![with_goal(found, &goal)], search)?;
            if !has_finished {
                self.delegates.push(delegate);
            }
        }
        Ok(())
    }

    /// The claim without the equations that each move makes true, since no ellipsoid or enclosure could show them.
    /// It comes with the goal that a barrier must then take in. `None` if there are no such equations.
    fn subgoal(&self, claim: &Claim) -> Option<(Claim, Term)> {
        let goals = Goals::of(claim)?;
        let step = Arena { strategy: self.strategy.clone(), ..Arena::new(claim) }.step().course();
        let atoms = goals.always.atoms().into_iter().filter(|atom| claim.reads_history(atom));
        let forced = forced_equations(&step, atoms);
        let easier =
            |atom: &Term| if *atom == goals.always { atom.assuming(&forced) } else { atom.clone() };
        let easier = Claim::new(claim.traces.clone(), claim.body.map_atoms(&easier));
        (!forced.is_true()).then_some((easier, goals.always))
    }
}

/// A certificate of the subgoal as one of the claim. Its barrier takes in the goal, unless it is read only
/// after some steps, where the checker sees that the equations are forced.
fn with_goal(mut found: Certificate, goal: &Term) -> Certificate {
    if let Argument::Barriers(barriers) = &mut found.argument
        && !goal.is_true()
    {
        let stronger = |barrier: &Barrier| Barrier::of(&Term::and([barrier.holds(), goal.clone()]));
        match &mut barriers.form {
            Form::Settling(form) if form.delay > 0 || form.stride > 1 => {
                form.delay = form.delay.max(1)
            }
            Form::Settling(form) => form.barrier = stronger(&form.barrier),
            Form::Short(barrier) => *barrier = stronger(barrier),
            Form::Modes(_) => {}
        }
    }
    found
}

/// Does `work` under a sketch. What it memoises holds only there, so the other jobs do not see it.
pub fn under<T>(sketch: &Strategy, task: &mut Task, work: impl FnOnce(&mut Task) -> T) -> T {
    let outer = (replace(&mut task.sketch, sketch.clone()), take(&mut task.memo));
    let result = work(task);
    (task.sketch, task.memo) = outer;
    result
}
