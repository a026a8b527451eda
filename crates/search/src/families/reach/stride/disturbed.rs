//! Boxes for nonlinear plants with lasting inputs, from the checker's backward propagation of polynomial bounds.
//! Zonotopes overstate the steady state of such a plant, or explode.

use super::returning::BoxSearch;
use crate::families::reach::{LoopProblem, Transient};
use crate::shared::floats::NOISE;
use crate::shared::plant::runs::{in_floats, rounded_outward};
use crate::task::{Step, Task};
use checker::flow::{Axes, Backward, ExplicitSystem};
use kernel::logic::{Interval, Term};
use kernel::lower::{BoundedReach, SettlingRule};
use kernel::model::{Barrier, Settling};

/// Bounds are followed for up to this many times as long as the runs were.
const MAX_LENGTH_FACTOR: usize = 16;
/// The share of its width that is added at each end of a lasting range, so that the bounds come back inside it.
const ROOM_SHARE: f64 = 0.01;
/// The checker's choices depend a little on the number of steps, so each count gets one part in this many to spare.
const SPARE_DIVISOR: usize = 8;

/// k-induction on the ranges in which the bounds from the start come to stay.
pub fn from_the_start(search: &BoxSearch, task: &mut Task) -> Step<()> {
    let (problem, steps) = (search.problem, MAX_LENGTH_FACTOR * search.runs.length);
    let anywhere = Settling::of(Barrier::of(&Term::bool(true)));
    let goals = vec![(0, problem.goals.always.clone()), (0, search.goal.clone())];
    let flow = SettlingRule::new(&problem.arena, &anywhere).initial_plays(steps, goals);
    let Some(backward) = compiled(&flow) else { return Ok(()) };
    let mut arrival = None;
    backward.follow(&mut |bounds| {
        if bounds.is_lasting && bounds.shown[1] {
            arrival = Some((bounds.time, bounds.ranges()));
        }
        bounds.shown[0] && arrival.is_none()
    });
    log::debug!(
        "polynomial bounds from the start arrive at {:?}",
        arrival.as_ref().map(|pair| pair.0)
    );
    let Some((transient, ranges)) = arrival else { return Ok(()) };
    let sides =
        backward.faces().iter().zip(&ranges).map(|(face, range)| with_room(range).holds_of(face));
    let form = Settling::of(Barrier::of(&Term::and(sides.chain([search.goal.clone()]))));
    let Some(depth) = depth_of(problem, &form, steps) else { return Ok(()) };
    problem.submit(Settling { depth, ..form }, Transient::Known(with_spare(transient)), task)
}

/// A box that the bounds return to. It may be wide, so that zonotopes can reach it from a start that is far away.
pub fn from_a_box(search: &BoxSearch, task: &mut Task) -> Step<()> {
    let mut found = vec![];
    // If a box fails, so do the larger ones, and more slowly.
    for bounds in search.runs.boxes().into_iter().rev() {
        task.check_budget()?;
        let form = Settling::of(search.barrier(&bounds));
        let rule = SettlingRule::new(&search.problem.arena, &form);
        let goals = vec![(0, form.barrier.holds()), (0, search.goal.clone())];
        let flow = rule.plays(rule.in_barrier(), MAX_LENGTH_FACTOR * search.runs.length, goals);
        let Some(backward) = compiled(&flow) else { return Ok(()) };
        // The steps from which the bounds are in the box, and from which they meet the goals.
        let (mut firsts, mut is_lasting) = ([1, 0], false);
        backward.follow(&mut |step| {
            for (first, _) in firsts.iter_mut().zip(&step.shown).filter(|(_, is_shown)| !**is_shown)
            {
                *first = step.time + 1;
            }
            is_lasting = step.is_lasting && step.shown == [true; 2];
            !is_lasting
        });
        log::debug!(
            "polynomial bounds from a box last: {is_lasting}, {firsts:?}: {}",
            form.barrier.holds()
        );
        if !is_lasting {
            break;
        }
        let [stride, delay] = firsts.map(with_spare);
        found.push((bounds, Settling { stride: stride.max(2), delay, ..form }));
    }
    found.into_iter().rev().try_for_each(|(bounds, form)| search.submit(&bounds, form, task))
}

/// A depth at which the barrier follows from itself.
fn depth_of(problem: &LoopProblem, form: &Settling, steps: usize) -> Option<usize> {
    let mut depth = None;
    compiled(&SettlingRule::new(&problem.arena, form).plays_within(steps))?.follow(&mut |bounds| {
        depth = Some(bounds.time).filter(|time| *time > 1 && bounds.shown[0]);
        depth.is_none()
    });
    log::debug!("their ranges are inductive at the depth {depth:?}");
    depth
}

fn compiled(flow: &BoundedReach) -> Option<Backward> {
    Backward::new(flow, &ExplicitSystem::of(flow, Axes::Narrowest))
}

fn with_spare(steps: usize) -> usize {
    steps + steps / SPARE_DIVISOR
}

/// A slightly wider range, with short ends.
fn with_room(range: &Interval) -> Interval {
    let (low, high) = in_floats(range);
    let room = (ROOM_SHARE * (high - low)).max(NOISE * (1.0 + low.abs()));
    rounded_outward((low, high), room)
}
