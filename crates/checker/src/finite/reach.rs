//! Well-formedness of a finite system, by its reachable states.

use super::assignments;
use super::encoding::Encoding;
use super::isolate::{FIRST, Tuning, isolated};
use super::machine::{Machine, Moves};
use super::order::Ranking;
use kernel::logic::{Ltl, Moment, Term};
use kernel::lower::well_formed::{broken_by_updates, leaving_steps};
use kernel::model::{Claim, Clause, Run, System};
use solver::Budget;
use std::sync::Arc;

/// Work on one update at a time needs only the usual cache divided by this.
const CACHE_DIVISOR: usize = 8;

pub enum Exploration {
    WellFormed,
    NoInitialState,
    /// A shortest run to a state with no successor, or with a step out of the state set X.
    Reaches(Run),
}

/// Searches the reachable states for a flaw. The system must be finite.
pub fn explore(
    system: &Arc<System>,
    ranking: Ranking,
    budget: &Budget,
) -> Result<Exploration, String> {
    let claim = Claim::about(system, Ltl::constant(true));
    let trace = &claim.traces[0];
    if isolated(budget, &[FIRST], ranking, |tuning| has_no_bad_state(&claim, tuning))? {
        return Ok(Exploration::WellFormed);
    }
    // Without a test for the steps that leave X, a state with no other step is still a flaw.
    let leaving = Some(leaving_steps(system)).filter(|term| !term.has_quantifier());
    let sees_every_flaw = leaving.is_some();
    let leaving = trace.at(&leaving.unwrap_or(Term::bool(false)), 0);
    let steps = isolated(budget, &[FIRST], ranking, |tuning| {
        let encoding = Encoding::new(&claim, tuning, |trace| trace.path_variables(1));
        let machine = Machine::of_trace(trace, &encoding);
        if machine.initial.is_empty() {
            return Some(vec![]);
        }
        let (moves, anywhere) = (machine.moves(&encoding), encoding.diagrams.constant(true));
        let chosen = trace.move_variables(0);
        let bits = encoding.diagrams.set(&encoding.bits(&chosen));
        let leaving = encoding.formula(&leaving).and_exists(&encoding.valid(&chosen), &bits);
        let in_state_set = &encoding.valid(&trace.path_variables(0))
            & &encoding.formula(&trace.at(&system.state_set(), 0));
        let bad = &in_state_set & &(&leaving | &!&moves.before(&anywhere));
        let path = Moves::path(
            &moves,
            &machine.initial,
            Some(&bad).filter(|bad| !bad.is_empty())?,
            &anywhere,
        )?;
        let states = trace.states(Moment::Step(0));
        let values = |step: usize| match path.get(step + 1) {
            Some(next) => encoding.indices(
                &machine.with_inputs(&path[step], next, &encoding),
                &[&states[..], &trace.inputs(0)].concat(),
            ),
            None => encoding.indices(&path[step], &states),
        };
        Some((0..path.len()).map(values).collect())
    })?;
    Ok(match steps {
        None if sees_every_flaw => Exploration::WellFormed,
        None => return Err("a step may choose among infinitely many values".into()),
        Some(steps) if steps.is_empty() => Exploration::NoInitialState,
        Some(steps) => Exploration::Reaches(Run::new(assignments(system, steps), None)),
    })
}

/// Whether each state of X, reachable or not, has a step, and none that leaves X. Each update is looked at
/// alone, which is far quicker than the whole step.
fn has_no_bad_state(claim: &Claim, tuning: Tuning) -> bool {
    let (trace, system) = (&claim.traces[0], &claim.traces[0].system);
    let tuning = Tuning { cache_entries: tuning.cache_entries / CACHE_DIVISOR, ..tuning };
    let encoding = Encoding::new(claim, tuning, |trace| trace.path_variables(1));
    let in_state_set = &encoding.valid(&trace.path_variables(0))
        & &encoding.formula(&trace.at(&system.state_set(), 0));
    let with_inputs = &in_state_set & &encoding.valid(&trace.inputs(0));
    let may_leave = |clause| {
        let broken = broken_by_updates(system, clause, &Term::bool(true));
        broken.has_quantifier() || encoding.formula(&trace.at(&broken, 0)).meets(&with_inputs)
    };
    if system.domain.iter().any(may_leave) {
        log::debug!("an update of `{}` may leave X", system.name);
        return false;
    }
    // A computed value always exists, and so matters only if a `require` reads it.
    let read = Clause::all(&system.requires).variables();
    let updates = system
        .updates
        .iter()
        .filter(|(var, _)| !system.is_computed(var) || read.contains(&var.later(1)));
    let rules = Term::and(
        updates.map(|(_, update)| update).chain(&system.requires).map(|clause| clause.term.clone()),
    );
    let machine = Machine::with_step(trace, &trace.at(&rules, 0), &encoding);
    let has_step = machine.moves(&encoding).before(&encoding.diagrams.constant(true));
    !machine.initial.is_empty() && in_state_set.without(&has_step).is_empty()
}
