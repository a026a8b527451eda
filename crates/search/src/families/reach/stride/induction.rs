//! k-induction on a box: it follows from itself at the `depth` steps before. Plain enclosures explode from a
//! box's corners, which no run comes near. Those of an induction may assume the box at each step, and so
//! they forget its corners.

use super::late::{Bounds, LateRuns, joined};
use super::returning::{BoxSearch, Cuts};
use crate::shared::floats::NOISE;
use crate::shared::plant::pulled_back;
use checker::flow::{Precision, nonlinear_sums};
use checker::frame::is_affine;
use kernel::logic::{Interval, Rational, Set, Sort, Term, Var, number};
use kernel::lower::SettlingRule;
use kernel::model::{Barrier, Settling};
use numeric::{Layout, Tape};
use std::ops::ControlFlow::{Break, Continue};

/// Room around a remainder acts as a disturbance, so there is little.
const ROOM_SHARE: f64 = 0.02;
/// With little room, a box needs many growths.
const MAX_GROWTHS_ON_REMAINDERS: usize = 16;
/// Room around a state costs less, and the more there is, the sooner enclosures fit.
const AMPLE_ROOM_SHARE: f64 = 0.1;
/// Each of these takes thorough enclosures, which are slow.
const MAX_GROWTHS_ON_STATES: usize = 3;
/// Enclosures are steady if no width changes by more than this share between two looks.
const STEADY_SHARE: f64 = 0.003;
/// The same for a box that gets ample room anyway.
const ROUGHLY_STEADY_SHARE: f64 = 0.03;
/// Enclosures are followed for up to this many times as long as the runs were.
const MAX_LENGTH_FACTOR: usize = 16;
/// Enclosures from the centre get their first look after one part in this many of the runs' length.
const FIRST_LOOK_DIVISOR: usize = 8;
/// Each look comes later than the one before by one part in this many.
const LOOK_GROWTH_DIVISOR: usize = 4;
/// The checker leaves out states that an assertion does not need, so its enclosures differ a little. The
/// depth gets one part in this many to spare.
const SPARE_DEPTH_DIVISOR: usize = 16;
/// Difference quotients are good for no more.
const SLOPE_DIGITS: i32 = 6;
/// Enough to lie well inside the smallest box.
const CENTRE_DIGITS: i32 = 8;

/// An inductive box, in the coordinates of its search.
pub type Induction<'a> = (BoxSearch<'a>, Bounds, Settling);

/// The enclosure at which the widths have stopped changing, and its step.
struct Steady {
    image: Bounds,
    time: usize,
}

/// How the enclosures of an induction end, if they meet the goals and do not explode.
enum Ending {
    /// Inside the box, at this depth.
    Inside(usize),
    /// Outside it, where they shrink no further.
    Outside(Bounds),
}

/// A box on the states alone. Each nonlinear term is then enclosed on no more than that box.
pub fn on_states<'a>(plain: &BoxSearch<'a>) -> Option<Induction<'a>> {
    if plain.runs.period != 1 || plain.runs.is_slanted {
        return None;
    }
    let search = plain.at(Precision::Thorough);
    let least = steady_from_centre(&search, ROUGHLY_STEADY_SHARE)?;
    let (bounds, form) = [AMPLE_ROOM_SHARE, ROOM_SHARE]
        .into_iter()
        .find_map(|room| inductive_box(&search, &least, room, MAX_GROWTHS_ON_STATES))?;
    Some((search, bounds, form))
}

/// A box that also bounds each nonlinear term's remainder, its distance from its tangent. While a run stays
/// in it, the plant is linear with a few more inputs. `None` unless the terms of `plain` are the states.
pub fn on_remainders<'a>(plain: &BoxSearch<'a>) -> Option<Induction<'a>> {
    let (plant, runs) = (plain.plant, &plain.runs);
    let states: Set<Var> = runs.terms.iter().map(Term::as_var).collect::<Option<_>>()?;
    let updates = states.iter().filter_map(|var| plant.moves.get(&var.later(1)).cloned());
    let sums = nonlinear_sums(updates.collect(), &|part| part.variables().is_subset(&states));
    if sums.is_empty() || runs.period != 1 {
        return None;
    }
    let layout = &runs.source.dynamics.layout;
    let mut centre = layout.blank();
    for (var, value) in states.iter().zip(runs.centre()) {
        centre[layout.index(var)] = value;
    }
    let remainders = sums.iter().map(|sum| Some(sum - &tangent(sum, layout, &centre)?));
    let terms = [runs.terms.clone(), remainders.collect::<Option<_>>()?].concat();
    let runs = LateRuns::new(plant, terms, &runs.source);
    let search = BoxSearch::new(plain.problem, runs, &plain.goal);
    let search = BoxSearch { is_linearised: true, ..search };
    let least = steady_from_centre(&search, STEADY_SHARE)?;
    let (bounds, form) = inductive_box(&search, &least, ROOM_SHARE, MAX_GROWTHS_ON_REMAINDERS)?;
    Some((search, bounds, form))
}

/// The linear part of the term's tangent at a point.
fn tangent(term: &Term, layout: &Layout, point: &[f64]) -> Option<Term> {
    let slots = Vec::from_iter(term.variables().iter().map(|var| layout.index(var)));
    let slopes = pulled_back([&Tape::new(term, layout)], point, &[1.0]);
    let reals = slots.iter().filter(|slot| layout.0[**slot].sort == Sort::Real);
    let part =
        |slot: &usize| (layout.0[*slot].term(), number::significant(slopes[*slot], SLOPE_DIGITS));
    slopes.iter().all(|slope| slope.is_finite()).then(|| Term::linear(reals.map(part)))
}

/// What plain enclosures grow to from the centre of the late runs. They must lead into the box, so it can be
/// no smaller.
fn steady_from_centre(search: &BoxSearch, steady_share: f64) -> Option<Steady> {
    let (runs, late) = (&search.runs, search.runs.boxes().pop()?);
    let at_centre = |((term, range), centre): ((&Term, &Option<Interval>), f64)| {
        if !is_affine(term) {
            None
        } else if *term.sort() == Sort::Real && !search.plant.is_fixed(term) {
            Some(Interval::point(number::significant(centre, CENTRE_DIGITS)))
        } else {
            range.clone()
        }
    };
    let start = runs.terms.iter().zip(&late).zip(runs.centre()).map(at_centre).collect();
    let form = Settling::of(search.barrier(&start));
    let rule = SettlingRule::new(&search.problem.arena, &form);
    let flow = rule.plays(rule.in_barrier(), MAX_LENGTH_FACTOR * runs.length, vec![]);
    let (mut time, mut next_look) = (0, runs.length / FIRST_LOOK_DIVISOR);
    let (mut earlier, mut steady) = (None, None);
    search.follow(flow, &late, Cuts::None, &mut |image, meets_goal| {
        if time >= next_look {
            // These enclosures only grow, so neither fault would pass.
            if !meets_goal || runs.is_far_beyond(&image) {
                return Break(());
            }
            if earlier.as_ref().is_some_and(|earlier| !is_wider(&image, earlier, steady_share)) {
                steady = Some(Steady { image, time });
                return Break(());
            }
            earlier = Some(image);
            next_look += next_look / LOOK_GROWTH_DIVISOR;
        }
        time += 1;
        Continue(())
    });
    steady
}

/// A box around `least`, grown until it follows from itself, with the depth at which it does.
fn inductive_box(
    search: &BoxSearch,
    least: &Steady,
    room: f64,
    max_growths: usize,
) -> Option<(Bounds, Settling)> {
    let mut bounds = search.runs.around(&least.image, room);
    for _ in 0..max_growths {
        let set = Term::and([search.barrier(&bounds).holds(), search.goal.clone()]);
        log::debug!("an induction on {set}");
        let form = Settling::of(Barrier::of(&set));
        match induct(search, &form, &bounds, least.time / 2)? {
            Ending::Inside(depth) => return Some((bounds, Settling { depth, ..form })),
            Ending::Outside(image) => {
                bounds = joined(&bounds, &search.runs.around(&image, ROOM_SHARE))
            }
        }
    }
    None
}

/// Follows the runs that stay in the box. From the step `next_look` on, it gives up once their enclosures
/// have stopped shrinking.
fn induct(
    search: &BoxSearch,
    form: &Settling,
    bounds: &Bounds,
    mut next_look: usize,
) -> Option<Ending> {
    let flow = SettlingRule::new(&search.problem.arena, form)
        .plays_within(MAX_LENGTH_FACTOR * search.runs.length);
    let (mut time, mut earlier, mut first_fit, mut ending) = (0, None, None, None);
    search.follow(flow, bounds, Cuts::None, &mut |image, meets_goal| {
        if time > 1 && meets_goal && search.fits(&image, bounds) {
            let first = *first_fit.get_or_insert(time);
            ending = Some(Ending::Inside(time));
            if time >= first + first / SPARE_DEPTH_DIVISOR {
                return Break(());
            }
        } else if time >= next_look && first_fit.is_none() {
            if earlier.as_ref().is_some_and(|earlier| !is_wider(earlier, &image, STEADY_SHARE)) {
                ending = meets_goal.then_some(Ending::Outside(image));
                return Break(());
            }
            earlier = Some(image);
            next_look += next_look / LOOK_GROWTH_DIVISOR;
        }
        time += 1;
        Continue(())
    });
    log::debug!("enclosures have ended after {time} steps");
    ending
}

/// Whether some range of `bounds` is wider than that of `other` by more than `share`. The test is one-sided,
/// because order reduction makes widths jitter.
fn is_wider(bounds: &Bounds, other: &Bounds, share: f64) -> bool {
    let size = |value: Rational| number::to_f64(&value).abs();
    let mut pairs = bounds.iter().zip(other).filter_map(|(a, b)| a.as_ref().zip(b.as_ref()));
    pairs.any(|(range, other)| {
        let noise = NOISE * size(range.middle()).max(1.0);
        size(range.width()) > (1.0 + share) * size(other.width()) + noise
    })
}
