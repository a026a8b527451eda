//! The conditions that show a system well-formed. They alone speak of steps that leave X.

use super::{Block, Condition, Stage};
use crate::logic::{Quantifier, Term, Var, eliminate::quantify};
use crate::model::{Clause, System};

/// With a true `invariant`, they ask X itself to be inductive.
pub fn conditions(system: &System, invariant: &Clause) -> Vec<Condition> {
    let mut conditions = vec![nonempty(system)];
    if !invariant.term.is_true() {
        conditions.push(Condition::staged(
            &name(system, "initial"),
            &format!("the initial states of `{}` lie in its invariant", system.name),
            vec![Block::forall(system.states.clone())],
            system.initial_set(),
            vec![Stage::new(
                invariant.term.clone(),
                invariant.span,
                "this does not hold at the start",
            )],
        ));
    }
    conditions.extend([closed(system, invariant), successor(system, &invariant.term)]);
    conditions
}

pub fn nonempty(system: &System) -> Condition {
    let statement = format!("`{}` has an initial state", system.name);
    let prefix = vec![Block::exists(system.states.clone())];
    Condition::new(
        &name(system, "nonempty"),
        &statement,
        prefix,
        Term::bool(true),
        system.initial_set(),
    )
}

pub fn successor(system: &System, within: &Term) -> Condition {
    Condition::new(
        &name(system, "successor"),
        &format!("each state of `{}`{} has a successor", system.name, qualifier(within)),
        vec![Block::forall(system.states.clone()), Block::exists(move_variables(system))],
        Term::and([system.state_set(), within.clone()]),
        system.unrestricted_step(),
    )
}

pub fn closed(system: &System, invariant: &Clause) -> Condition {
    let mut stages =
        Stage::each(&system.domain, |term| term.later(1), "the next state breaks this");
    stages.push(Stage::new(
        invariant.term.later(1),
        invariant.span,
        "this does not hold after the step",
    ));
    Condition::staged(
        &name(system, "closed"),
        &format!(
            "no step from a state of `{}`{} leaves that set",
            system.name,
            qualifier(&invariant.term)
        ),
        vec![Block::forall([system.states.clone(), move_variables(system)].concat())],
        Term::and([system.state_set(), invariant.term.clone(), system.unrestricted_step()]),
        stages,
    )
}

/// The states and inputs from which some step leaves X. Quantifiers may remain.
pub fn leaving_states(system: &System) -> Term {
    let next: Vec<Var> = system.states.iter().map(|var| var.later(1)).collect();
    Term::or(system.domain.iter().map(|clause| {
        let outside = !clause.term.later(1);
        // The update alone often rules it out, which spares a look at the whole step.
        let read = clause.term.variables();
        let updates = Term::and(read.iter().map(|var| system.updates[var].term.clone()));
        if quantify(Quantifier::Exists, &next, &Term::and([updates, outside.clone()])).is_false() {
            return Term::bool(false);
        }
        quantify(Quantifier::Exists, &next, &Term::and([system.unrestricted_step(), outside]))
    }))
}

pub fn move_variables(system: &System) -> Vec<Var> {
    system.inputs.iter().cloned().chain(system.states.iter().map(|var| var.later(1))).collect()
}

fn name(system: &System, part: &str) -> String {
    format!("well-formed-{}-{part}", system.name)
}

fn qualifier(invariant: &Term) -> &'static str {
    if invariant.is_true() { "" } else { " in its invariant" }
}
