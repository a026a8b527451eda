//! Reaching definitions: a variable to which a step can only assign parameters holds its first value, or one of
//! those. That gives predicates which the model does not have, and a conjecture that no short clause could state.

use super::system::TransitionSystem;
use crate::shared::strategies::constants;
use kernel::logic::{Kind, Set, Sort, Term, Var, equations};
use kernel::model::Claim;

pub struct Definitions {
    /// That a variable, or its counterpart, equals a value that is assigned to it.
    pub predicates: Vec<Term>,
    /// That a variable has its first value, or has one of those while the flags that were set with it are still set.
    pub conjectures: Vec<Term>,
    /// The Booleans that no step resets.
    pub latches: Vec<Var>,
}

impl Definitions {
    pub fn of(claim: &Claim, system: &TransitionSystem) -> Definitions {
        let (constants, next) = (constants(claim), &system.image.position);
        let first = equations::solve(&system.start, &|var| !constants.contains(var)).values;
        let is_set_by = |flag: &Var, fact: &Term| next[flag].assuming(fact).is_true();
        let is_latch = |var: &&Var| var.sort == Sort::Bool && is_set_by(var, &var.term());
        let latches = Vec::from_iter(system.state.iter().filter(is_latch).cloned());
        let mut found = Definitions { predicates: vec![], conjectures: vec![], latches };
        for var in system.state.iter().filter(|var| var.sort.is_numeric()) {
            let Some(assigned) = assignments(var, &next[var], &constants) else { continue };
            let mut cases = vec![];
            for (guard, value) in assigned {
                let counterparts =
                    system.state.iter().filter(|other| other.declared() == var.declared());
                found.predicates.extend(counterparts.map(|other| other.term().equals(&value)));
                let flags = found
                    .latches
                    .iter()
                    .filter(|flag| is_set_by(flag, &guard))
                    .map(|flag| flag.term());
                cases.push(Term::and(flags.chain([var.term().equals(&value)])));
            }
            if let Some(first) = first.get(var).filter(|_| !cases.is_empty()) {
                found.conjectures.push(Term::or([var.term().equals(first), Term::or(cases)]));
            }
        }
        found
    }
}

/// The guards and values of `if g then e else if … else var`. `None` unless the equations of each guard make its
/// value a term over `constants`, and no number.
fn assignments(var: &Var, mut update: &Term, constants: &Set<Var>) -> Option<Vec<(Term, Term)>> {
    let mut assigned = vec![];
    while let Kind::Ite(guard, value, otherwise) = update.kind() {
        let value =
            value.substitute(&equations::solve(guard, &|var| !constants.contains(var)).values);
        if value.is_constant() || !value.variables().is_subset(constants) {
            return None;
        }
        assigned.push((guard.clone(), value));
        update = otherwise;
    }
    (*update == var.term()).then_some(assigned)
}
