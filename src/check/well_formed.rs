//! Confirming that a system is well-formed, or that a run shows it is not.

use super::{Checked, Checker};
use crate::logic::{Ltl, Term};
use crate::lower::{self, Block, Condition};
use crate::model::{Claim, Clause, Run, System};

pub enum Flaw {
    NoInitialState,
    /// The run's last state has no successor.
    Deadlock(Run),
    /// The run's last state breaks this clause of X.
    Leaves(Run, Clause),
}

impl Checker<'_> {
    pub fn well_formedness(&mut self, system: &System, invariant: &Clause) -> Checked {
        self.conditions(&lower::well_formed::conditions(system, invariant), &[], None)
    }

    /// The flaw that a finite run on unrestricted steps shows, if it shows one.
    pub fn flaw_shown_by(&mut self, system: &System, run: &Run) -> Option<Flaw> {
        if !run.is_complete(system) {
            return None;
        }
        let broken = |step: usize| {
            system.domain.iter().find(|clause| !run.steps[step].satisfies(&clause.term))
        };
        let last = (0..run.steps.len())
            .find(|step| broken(*step).is_some())
            .unwrap_or(run.steps.len() - 1);
        let mut run = Run { steps: run.steps[..=last].to_vec(), loop_start: None };
        run.steps[last].0.retain(|var, _| system.states.contains(var));
        let claim = Claim::about(&system.unbounded().into(), Ltl::constant(true));
        let mut conditions = vec![lower::run_condition(&claim.traces[0], &run)];
        if broken(last).is_none() {
            let steps = system
                .unrestricted_step()
                .substitute(&run.steps[last].substitution(&system.states));
            let prefix = vec![Block::forall(steps.variables().into_iter().collect())];
            conditions.push(Condition::new(
                "deadlock",
                "the last state has no successor",
                prefix,
                steps,
                Term::bool(false),
            ));
        }
        self.conditions(&conditions, &[], None).is_valid().then(|| match broken(last) {
            Some(clause) => Flaw::Leaves(run, clause.clone()),
            None => Flaw::Deadlock(run),
        })
    }
}
