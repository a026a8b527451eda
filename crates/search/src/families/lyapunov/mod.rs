//! Safety and settling by a Lyapunov function. A quadratic one comes straight from the matrices of a
//! [`linear`] loop, and from [`sector`] bounds around the equilibrium of any other. Where an ellipsoid is
//! too wide, a box by [`small_gain`] or a [`polytope`] may fit. A switched loop gets a function for each of
//! its [`modes`], a polynomial plant may get a [`separable`] one, and inputs of bounded energy get a [`storage`] function.

mod linear;
mod modes;
mod polytope;
mod proof;
mod quadratic;
mod sector;
mod separable;
mod small_gain;
mod storage;

use crate::shared::plant::runs::Runs;
use crate::shared::plant::{
    BoxGrowth, ClosedLoop, ClosedLoops, Dynamics, Plant, StateBox, StrategySource, coordinates,
};
use crate::task::{Outlook, Priority, Step, Task};
use kernel::logic::{Map, Rational, Term};
use kernel::model::{Barrier, Settling};
use linear::{NoDelay, StableLoop};
use proof::Proof;
use sector::SectorProblem;
use std::rc::Rc;

/// Up to this many states, an ellipsoid from a semidefinite program is tried before a delay, since
/// its conditions are easier for other solvers.
const MAX_STATES_FOR_LMI_FIRST: usize = 6;
/// The room around a box that the runs reach late. More would loosen the slopes.
const LATE_BOX_ROOM_SHARE: f64 = 0.05;
/// The checker's enclosures reach that box later than intervals do: by one part in this many,
const SPARE_TRANSIENT_DIVISOR: usize = 4;
/// and by these steps.
const SPARE_TRANSIENT_STEPS: usize = 2;

/// The budget of one run that shows whether a strategy is worth a search.
const TRIAL_OPERATIONS: usize = 500_000;

/// Whether a plant is worth more attempts.
#[derive(PartialEq)]
enum Prospect {
    Open,
    /// It is linear and stable, so its matrices have said all that a quadratic function can.
    Exhausted,
}

pub fn search(task: &mut Task) -> Step<()> {
    let mut closed_loops = match ClosedLoops::new(&task.claim, StrategySource::SETTLING) {
        Ok(closed_loops) => closed_loops,
        Err(reason) => return task.does_not_apply(reason),
    };
    while let Some(closed_loop) = closed_loops.next(task)? {
        task.report("no quadratic function fits");
        if task.refutes && !may_settle(&closed_loop.plain) {
            continue;
        }
        prove(&closed_loop, task)?;
        task.lower_priority(Priority::Plausible);
    }
    Ok(())
}

/// Whether some simulated run ends in the goal, or early. Most strategies for a negated property have none.
fn may_settle(plant: &Plant) -> bool {
    let dynamics = Rc::new(Dynamics::of(plant));
    let (goal, steps) = (dynamics.tape(&plant.at_last), (TRIAL_OPERATIONS / dynamics.cost).max(1));
    let runs = Runs::simulate(&dynamics, 1, steps, &mut fastrand::Rng::with_seed(0));
    !runs.has_full_run() || runs.arrival(|point| goal.holds(point)).is_some()
}

/// Tries the forms of one closed loop, from the cheapest.
fn prove(closed_loop: &ClosedLoop, task: &mut Task) -> Step<()> {
    let plant = closed_loop.preferred();
    if prove_linear(plant, task)? == Prospect::Exhausted {
        return Ok(());
    }
    if let Some(observable) = coordinates::observable(plant)
        && prove_linear(&plant.in_coordinates(&observable), task)? == Prospect::Exhausted
    {
        return Ok(());
    }
    storage::prove(&closed_loop.plain, task)?;
    if let Some(parameters) = proof::discrete_parameters(&closed_loop.plain)
        && let Some(proof) = Proof::by_values(&closed_loop.plain, &parameters, &delayed_proof)
    {
        proof.submit(&closed_loop.plain, task)?;
    }
    if let Some(errors) = coordinates::estimation_errors(plant) {
        prove_by_sectors(&plant.in_coordinates(&errors), task)?;
    }
    for stable in over_approximations(plant).iter().filter_map(StableLoop::new) {
        stable.prove_at_once(task)?;
        stable.submit_delayed(stable.shortest_delay(), task)?;
    }
    if let ClosedLoop { relative: Some(relative), plain, .. } = closed_loop
        && !task.refutes
    {
        for problem in confined_to_boxes(relative, plain).iter().filter_map(SectorProblem::new) {
            problem.prove(task)?;
            problem.prove_by_linearisation(task)?;
        }
    }
    let problem = SectorProblem::new(plant);
    let by_powers = |task: &mut Task| {
        separable::proof(&closed_loop.plain)
            .map_or(Ok(()), |proof| proof.submit(&closed_loop.plain, task))
    };
    let is_marginal = problem.as_ref().is_some_and(SectorProblem::is_marginal);
    if is_marginal {
        by_powers(task)?;
    }
    problem.iter().try_for_each(|problem| problem.prove_globally(task))?;
    // Narrower sectors do much for a curved term, and little for a kink.
    let is_curved = plant.next.values().any(Term::has_function)
        || problem.as_ref().is_some_and(SectorProblem::has_products);
    if !is_curved {
        prove_tightly(closed_loop, task)?;
    }
    problem.iter().try_for_each(|problem| problem.prove_locally(task))?;
    closed_loop.plants().skip(1).try_for_each(|plant| prove_by_sectors(plant, task))?;
    if !is_marginal {
        by_powers(task)?;
    }
    if is_curved { prove_tightly(closed_loop, task) } else { Ok(()) }
}

/// The forms that fit the reachable states more closely than one ellipsoid, at a higher cost.
fn prove_tightly(closed_loop: &ClosedLoop, task: &mut Task) -> Step<()> {
    if task.refutes {
        return Ok(());
    }
    small_gain::prove(&closed_loop.plain, task)?;
    let plant = closed_loop.preferred();
    let by_quadratics = |piece: &Plant| SectorProblem::new(piece)?.quick_proof();
    let proof = polytope::proof(plant)
        .or_else(|| Proof::by_pieces(plant, &by_quadratics))
        .or_else(|| Proof::by_pieces(plant, &polytope::proof));
    proof.map_or(Ok(()), |proof| proof.submit(plant, task))
}

fn prove_linear(plant: &Plant, task: &mut Task) -> Step<Prospect> {
    let Some(stable) = StableLoop::new(plant) else { return Ok(Prospect::Open) };
    stable.prove_at_once(task)?;
    let is_constrained = !plant.start_constraints.is_empty() || !plant.step_constraints.is_empty();
    let delay = stable.shortest_delay();
    log::debug!("a linear loop of {} states needs the delay {delay:?}", stable.size());
    // The ranges of the outputs are then exact, so some run does break a goal.
    if let Err(reason) = delay
        && !is_constrained
        && stable.has_only_bounds()
    {
        if !matches!(reason, NoDelay::TooSlow) && task.claim.existential().next().is_none() {
            task.note_outlook(Outlook::Fails);
        }
        return Ok(Prospect::Exhausted);
    }
    let is_small = stable.size() <= MAX_STATES_FOR_LMI_FIRST;
    if is_small {
        prove_by_sectors(plant, task)?;
    }
    stable.submit_delayed(delay, task)?;
    Ok(if is_small && !is_constrained { Prospect::Exhausted } else { Prospect::Open })
}

/// An ellipsoid with a delay, over the variables, if the plant is linear and stable.
fn delayed_proof(plain: &Plant) -> Option<Proof> {
    let relative = coordinates::between_traces(plain).map(|gaps| plain.in_coordinates(&gaps));
    let plant = relative.as_ref().unwrap_or(plain);
    // Two runs of one loop may be equal, so that their frozen gaps are all the proof.
    let proof = if plant.always.is_true() && plant.at_last.is_true() {
        Proof { form: Settling::of(Barrier::of(&Term::bool(true))), margin: Rational::ONE }
    } else {
        let stable = StableLoop::new(plant)?;
        stable.delayed(stable.shortest_delay().ok()?)?
    };
    Some(Proof { form: plant.over_variables(proof.form), ..proof })
}

fn prove_by_sectors(plant: &Plant, task: &mut Task) -> Step<()> {
    match SectorProblem::new(plant) {
        Some(problem) => problem.prove(task),
        None => Ok(()),
    }
}

/// Plants that have all the runs of this one, and may be linear and stable though it is not.
fn over_approximations(plant: &Plant) -> Vec<Plant> {
    let relaxed = Some(plant.relaxed()).filter(|relaxed| relaxed.axes.len() > plant.axes.len());
    let plain = if plant.step_constraints.is_empty() { None } else { plant.with_plain_inputs() };
    let observed = plain.as_ref().unwrap_or(plant).with_observer();
    [relaxed, plain, observed].into_iter().flatten().collect()
}

/// The relative plant, confined to a box that each run stays in: one from the start, and a later one. The
/// slopes of a function are then bounded on that box alone.
fn confined_to_boxes(relative: &Plant, plain: &Plant) -> Vec<Plant> {
    if !relative.next.values().any(Term::has_function) {
        return vec![];
    }
    let mut growth = BoxGrowth::new(plain, &plain.influence([&plain.always, &plain.at_last]));
    growth.extrapolates = false;
    let mut boxes = Vec::from_iter(growth.invariant_box(&Map::default()).map(|ranges| (ranges, 0)));
    if plain.always.is_true()
        && let Some((ranges, steps)) = growth.late_box(LATE_BOX_ROOM_SHARE)
        && steps > 0
    {
        boxes.push((ranges, steps + steps / SPARE_TRANSIENT_DIVISOR + SPARE_TRANSIENT_STEPS));
    }
    let confined = |(ranges, first_step): (StateBox, usize)| {
        let set = Term::and(ranges.iter().map(|(var, range)| range.holds_of(&var.term())));
        (!set.is_true()).then(|| relative.confined(&set, first_step))
    };
    boxes.into_iter().filter_map(confined).collect()
}
