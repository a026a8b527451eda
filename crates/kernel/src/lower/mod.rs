//! The proof rules: from a claim and a certificate to named conditions. They are written only here:
//! the checker, the export and every search engine work from these.
//!
//! `docs/proof-rules.md` states the rules and argues that they are sound.

mod arena;
mod automaton;
mod barriers;
mod closure;
mod condition;

mod given;
pub mod limit;
mod pacing;
mod query;
mod reach;
mod runs;
mod settling;
pub mod well_formed;
mod word;

pub use arena::{Arena, Sight, Turn};
pub use barriers::{in_order, onward};
pub use closure::closure_conditions;
pub use condition::{Block, Condition, ConditionKind, Obligation, OnFailure, Subclaim};
pub use reach::{BoundedReach, UnboundedReach};

pub use given::GivenRuns;
pub use pacing::catches_up;
pub use runs::{replay, run_condition, unrolling};
pub use settling::SettlingRule;

use crate::automata::TooLarge;
use crate::model::{Argument, Barriers, Certificate, Claim, Form, Goals, Settling, View};
use barriers::{initial, safe, short_initial, short_step, steps, with_late_goals};

/// The conditions under which `certificate` settles `property`, if its systems are well-formed.
/// For [`Argument::Exhaustive`] they cover only the runs; the decision procedure does the rest.
pub fn conditions(property: &Claim, certificate: &Certificate) -> Result<Vec<Condition>, TooLarge> {
    if let Some(part) = certificate.lockstep_part(property) {
        return Ok(vec![Condition::never(
            "schedule",
            &format!("{part} cannot stand beside `observe`"),
        )]);
    } else if certificate.refutes && certificate.view == View::AtRest {
        return Ok(vec![Condition::never("schedule", "a refutation needs `observe` for it")]);
    }
    let claim = certificate.subject(property).side(certificate.refutes);
    let runs = &certificate.runs;
    let given = claim.traces.iter().filter_map(|trace| Some((trace, runs.get(&trace.name)?)));
    let may_be_silent =
        claim.accepts_silent_runs() && !matches!(certificate.argument, Argument::Barriers(_));
    let mut conditions: Vec<_> =
        given.map(|(trace, run)| run_condition(trace, run, may_be_silent)).collect();
    match &certificate.argument {
        Argument::Barriers(barriers) => {
            let claim = certificate.claim(property);
            let arena = Arena::of(&claim, barriers);
            if let Form::Modes(modes) = &barriers.form {
                conditions.push(automaton::condition(&claim, modes)?);
            }
            conditions.extend(closure::for_lookaheads(&arena));
            conditions.extend(game_conditions(&arena, barriers));
            conditions.extend(pacing::silence_conditions(&arena, barriers)?);
            conditions.extend(limit::conditions(&arena, barriers));
        }
        Argument::Persistence { closure, margin } => {
            conditions.extend(closure::persistence(&claim.pinned(runs), closure, margin));
        }
        Argument::Unroll(steps) => conditions.push(runs::unrolling(&claim, runs, *steps)),
        Argument::Replay => conditions.push(replay(&claim, runs)),
        Argument::Exhaustive => {}
    }
    Ok(conditions)
}

/// The conditions on the barriers themselves, without those on the automaton, closures and limits.
pub fn game_conditions(arena: &Arena, barriers: &Barriers) -> Vec<Condition> {
    if let Some(pacing) = &arena.claim.pacing {
        return pacing::conditions(arena, barriers, pacing);
    }
    match &barriers.form {
        Form::Short(barrier) => {
            let safety = arena.claim.as_safety().expect("the front end checks the body's shape");
            let barrier = &with_late_goals(barrier, arena.claim, &safety.always);
            vec![
                short_initial(arena, barrier, &safety),
                safe(arena, barrier, &safety),
                short_step(arena, barrier),
            ]
        }
        Form::Settling(form) if form.is_immediate() => {
            let goals = Goals::of(arena.claim).expect("the front end checks the body's shape");
            let barrier =
                with_late_goals(&form.barrier, arena.claim, &arena.claim.clauses(&goals.always));
            SettlingRule::new(arena, &Settling { barrier, ..form.clone() })
                .conditions(&barriers.margin)
        }
        Form::Settling(form) => SettlingRule::new(arena, form).conditions(&barriers.margin),
        Form::Modes(modes) => {
            [vec![initial(arena, modes)], steps(arena, modes, &barriers.margin)].concat()
        }
    }
}
