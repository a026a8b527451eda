//! Slicing (Weiser, 1981): a claim without the state variables outside its cone of influence.
//!
//! A variable is dropped only if an equation updates it, and nothing that stays reads it. Each run of
//! a system is then a run of its slice. If the system is well-formed, the converse holds too: the
//! dropped variables have first values that fit any start of the others, and their updates keep them
//! in the state set. So the claim has the same truth value.

use super::{Claim, Clause, System, Trace};
use crate::logic::{Map, Set, Term, Var, cone_of_influence};
use std::sync::Arc;

impl Claim {
    /// `None` if there is nothing to drop. It is also `None` under a schedule or with silent runs, where
    /// more than the body reads the traces.
    pub fn sliced(&self) -> Option<Claim> {
        let is_silence_read = self.silence.is_some() && self.has_observe();
        if self.pacing.is_some() || is_silence_read {
            return None;
        }
        let bodies = [&self.body, self.body_on_steps(), self.body_for_prefixes()];
        let atoms = bodies.into_iter().flat_map(|body| body.atoms());
        let read = Set::from_iter(atoms.flat_map(|atom| atom.variables()));
        let slice = |system: &Arc<System>| {
            let is_on_system = |var: &&Var| {
                self.trace(&var.trace).is_none_or(|trace| trace.system.name == system.name)
            };
            let slice = system.sliced(read.iter().filter(is_on_system).map(Var::declared))?;
            Some((Arc::as_ptr(system), Arc::new(slice)))
        };
        let slices: Map<_, _> = self.systems().into_iter().filter_map(slice).collect();
        let on_slice = |trace: &Trace| {
            let system = slices.get(&Arc::as_ptr(&trace.system)).unwrap_or(&trace.system).clone();
            Trace { system, ..trace.clone() }
        };
        let traces = self.traces.iter().map(on_slice).collect();
        (!slices.is_empty()).then(|| Claim { traces, counted: None, ..self.clone() })
    }
}

impl System {
    /// `None` if that would drop no state variable, or all of them.
    fn sliced(&self, read: impl Iterator<Item = Var>) -> Option<System> {
        if self.reads_traces || !self.announced.is_empty() {
            return None;
        }
        let cone = self.cone(read);
        let dropped = Set::from_iter(self.states.iter().filter(|var| !cone.contains(*var)));
        if dropped.is_empty() || dropped.len() == self.states.len() {
            return None;
        }
        let stays = |term: &Term| declared_variables(term).all(|var| !dropped.contains(&var));
        let staying = |clauses: &[Clause]| {
            let part = |clause: &Clause| Clause {
                term: Term::and(clause.term.conjuncts().into_iter().filter(stays)),
                span: clause.span,
            };
            Vec::from_iter(clauses.iter().map(part).filter(|clause| !clause.term.is_true()))
        };
        let mut slice =
            System { domain: staying(&self.domain), init: staying(&self.init), ..self.clone() };
        slice.states.retain(|var| !dropped.contains(var));
        slice.updates.retain(|var, _| !dropped.contains(var));
        slice.start_needs.retain(|need| stays(&need.term));
        slice.step_needs.retain(|need| stays(&need.term));
        slice
            .names
            .retain(|_, name| name.value.iter().flat_map(|value| value.terms.iter()).all(stays));
        Some(slice)
    }

    /// The variables that `read` depends on, and those that restrict the runs or make choices.
    fn cone(&self, read: impl Iterator<Item = Var>) -> Set<Var> {
        let restrictions = self.requires.iter().chain(&self.fairness).chain(&self.observe);
        let restricted = restrictions.flat_map(|clause| declared_variables(&clause.term));
        let is_kept = |var: &&Var| !self.is_computed(var) || self.auxiliary.contains_key(*var);
        let roots = read.chain(restricted).chain(self.states.iter().filter(is_kept).cloned());
        // A condition on states ties its variables to each other, in both directions.
        let mut tied: Map<Var, Vec<Arc<[Var]>>> = Map::default();
        let clauses = self.init.iter().chain(&self.domain);
        for conjunct in clauses.flat_map(|clause| clause.term.conjuncts()) {
            let vars: Arc<[Var]> = declared_variables(&conjunct).collect();
            vars.iter().for_each(|var| tied.entry(var.clone()).or_default().push(vars.clone()));
        }
        cone_of_influence(roots, |var| {
            let update = self.updates.get(var).into_iter();
            let ties = tied.get(var).into_iter().flatten().flat_map(|vars| vars.iter().cloned());
            Vec::from_iter(update.flat_map(|update| declared_variables(&update.term)).chain(ties))
        })
    }
}

fn declared_variables(term: &Term) -> impl Iterator<Item = Var> + use<> {
    term.variables().into_iter().map(|var| var.declared())
}
