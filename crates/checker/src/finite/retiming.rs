//! Retiming: a state variable that is chosen afresh at each step becomes an input.
//!
//! Models from NuSMV keep the scheduler's choice in such a variable. As a state it is in every set of
//! states, and multiplies with the choices of the other traces. As an input it is quantified away
//! within each image. The runs are the same, with the same values at each step.

use super::domain::Domain;
use kernel::automata::formulas::Formulas;
use kernel::logic::{Assignment, Set, Term, Var};
use kernel::model::{Claim, Clause, System, Trace};

/// Each value is tested against the update, so larger variables are left alone.
const MAX_VALUES: u64 = 1 << 12;

/// The same claim, whose atoms may read inputs. A variable stays a state if it is in an atom that reads a block
/// after the first. A later block sees only the states of earlier ones, and tester bits for its own inputs would
/// enlarge the simulation game.
pub fn retimed(claim: &Claim) -> Claim {
    let first_block = claim.blocks()[0];
    let is_later = |var: &Var| first_block.iter().all(|trace| *trace.name != *var.trace);
    // The testers are built from the simplified body or its negation, where atoms may have merged.
    let mut formulas = Formulas::default();
    formulas.add(&claim.body, true);
    formulas.add(&claim.body, false);
    let read = formulas.atoms().map(Term::variables);
    let kept = Set::from_iter(read.filter(|read| read.iter().any(is_later)).flatten());
    let retimed = |trace: &Trace| {
        let mut system = (*trace.system).clone();
        let may_move = |var: &&Var| !kept.contains(&var.on(&trace.name, var.moment));
        for var in trace.system.states.iter().filter(may_move) {
            if is_chosen_afresh(&trace.system, var) {
                make_input(&mut system, var);
            }
        }
        Trace { system: system.into(), ..trace.clone() }
    };
    Claim { traces: claim.traces.iter().map(retimed).collect(), ..claim.clone() }
}

/// Whether each value of its declared range is open to `var` at the start and after each step, whatever
/// the other variables are, and nothing else reads its next value.
fn is_chosen_afresh(system: &System, var: &Var) -> bool {
    let next = var.later(1);
    let reads_only =
        |clause: &Clause, var: &Var| clause.term.variables().iter().all(|read| read == var);
    let Some(update) = system.updates.get(var).filter(|update| reads_only(update, &next)) else {
        return false;
    };
    let range = Vec::from_iter(system.domain.iter().filter(|clause| clause.term.mentions(var)));
    let mut restrictions = system.init.iter().chain(&system.requires);
    let mut other_updates = system.updates.iter().filter(|(other, _)| *other != var);
    let is_tied = system.observe.is_some()
        || !range.iter().all(|clause| reads_only(clause, var))
        || restrictions.any(|clause| clause.term.mentions(var) || clause.term.mentions(&next))
        || other_updates.any(|(_, update)| update.term.mentions(&next));
    let Some(domain) =
        Domain::of(system, var).filter(|domain| !is_tied && domain.count() <= MAX_VALUES)
    else {
        return false;
    };
    let is_open = Term::and(range.iter().map(|clause| clause.term.later(1))).implies(&update.term);
    (0..domain.count()).all(|index| {
        let value = domain.value(index, &var.sort);
        Assignment([(next.clone(), value)].into_iter().collect()).satisfies(&is_open)
    })
}

fn make_input(system: &mut System, var: &Var) {
    system.states.retain(|state| state != var);
    system.updates.shift_remove(var);
    system.inputs.push(var.clone());
    let range = system.domain.extract_if(.., |clause| clause.term.mentions(var));
    system.requires.extend(range);
}
