//! What backward propagation is free to choose: the domain, and when to stop.
//! Each choice is sound, so these may use floating point.

use super::Backward;
use super::faces::{ANY, Ranges, hull, is_inside, meet};
use super::precision::width;
use super::recursion::Recursion;
use crate::flow::Precision;
use crate::flow::affine::Affine;
use crate::flow::fixed::{Fixed, ONE};
use crate::flow::interval::FixedInterval;
use crate::flow::propagation::Propagation;
use kernel::lower::BoundedReach;

/// A guess that is this share of its widths beyond the one before is diverging.
const DIVERGED_SHARE: f64 = 1.0;
/// The ranges of a guess are looked at ever more rarely, with one step in this many between two looks.
const GUESS_LOOK_DIVISOR: usize = 32;
/// These steps of zonotopes give the scale of each face.
const PILOT_STEPS: usize = 12;
/// Each guess is the domain for the next, at most this often.
const MAX_GUESSES: usize = 3;
/// A guess is final if it is within this share of its widths of the one before.
const STEADY_SHARE: f64 = 0.25;
/// The share of its width that is added at each end of a guess.
const ROOM_SHARE: f64 = 0.05;
/// The same for bounds that have left a domain, which include their errors already.
const GROWN_ROOM_SHARE: f64 = 0.03;
/// Bounds that leave the domain by this share of its width would leave a larger one by more.
const FAR_SHARE: f64 = 0.4;
/// No side of a domain is thinner than this, relative to its distance from 0 and to 1.
const MIN_RELATIVE_WIDTH: f64 = 1e-10;
/// A new domain is worth its cost if some side has at most this share of its former width.
const NARROWER_SHARE: f64 = 0.93;
/// Each look at the bounds is later than the last by one part in this many.
const LOOK_GROWTH_DIVISOR: usize = 4;
/// A bound has settled if, between two looks, it moves by less than this share of its whole way,
/// and of the width of its face.
const SETTLED_SHARE: f64 = 0.02;
/// The same for a face whose width tends to 0, as a share of its whole way.
const VANISHED_SHARE: f64 = 0.004;

/// What a step assumes, or else what the polynomials reach if their errors are ignored.
pub fn first_domain(backward: &Backward) -> Option<Ranges> {
    let Backward { reach, stepping, assumed, system, .. } = backward;
    if !assumed.contains(&ANY) {
        return Some(with_room(assumed, 0.0));
    }
    let assertions = backward.faces().iter().map(|face| (0, face.clone())).collect();
    let pilot = BoundedReach { assertions, steps: PILOT_STEPS, ..reach.clone() };
    let pilot = Propagation::new(pilot, stepping.clone(), Precision::Quick);
    let first = system.first_ranges()?;
    let (mut guess, mut is_tame) = (first.clone(), true);
    pilot.ranges(&pilot.whole(), &mut |ranges| {
        let ranges = ranges.into_iter().collect::<Option<Ranges>>();
        ranges.iter().for_each(|ranges| guess = hull(&guess, ranges));
        is_tame = ranges.is_some();
        is_tame
    });
    let roomy = |ranges: &Ranges| with_room(&meet(&with_room(ranges, ROOM_SHARE), assumed), 0.0);
    for round in 0..MAX_GUESSES {
        let mut recursion =
            Recursion::new(system, &roomy(&guess)).filter(|_| is_tame)?.without_errors();
        let (start, mut progress, mut reached) =
            (recursion.start()?, Progress::default(), first.clone());
        while progress.steps < reach.steps && !progress.has_settled(&recursion) {
            if progress.steps.is_multiple_of(1 + progress.steps / GUESS_LOOK_DIVISOR) {
                reached = hull(&reached, &recursion.on_start(&start)?);
                if round > 0 && !is_inside(&reached, &with_room(&guess, DIVERGED_SHARE)) {
                    return None;
                }
            }
            recursion.step()?;
        }
        let is_near = |a: &Ranges, b: &Ranges| is_inside(a, &with_room(b, STEADY_SHARE));
        let is_steady = is_near(&reached, &guess) && is_near(&guess, &reached);
        guess = reached;
        if is_steady {
            break;
        }
    }
    Some(roomy(&guess))
}

/// The next guess, after bounds that `reached` outside the domain.
pub fn grown(domain: &Ranges, reached: &Ranges, assumed: &Ranges) -> Option<Ranges> {
    let roomy = hull(domain, &with_room(reached, GROWN_ROOM_SHARE));
    (!is_far_outside(reached, domain)).then(|| with_room(&meet(&roomy, assumed), 0.0))
}

pub fn is_far_outside(ranges: &Ranges, domain: &Ranges) -> bool {
    !is_inside(ranges, domain) && !is_inside(ranges, &with_room(domain, FAR_SHARE))
}

pub fn is_narrower(domain: &Ranges, last: &Ranges) -> bool {
    let (domain, last) = (with_room(domain, 0.0), with_room(last, 0.0));
    domain.iter().zip(last).any(|(side, last)| width(*side) < NARROWER_SHARE * width(last))
}

/// Each range with this share of its width added at each end, and enough to be more than a point.
pub fn with_room(ranges: &Ranges, share: f64) -> Ranges {
    let roomy = |range: &FixedInterval| {
        let least = (MIN_RELATIVE_WIDTH * (range.0 as f64).abs().max(ONE as f64)) as Fixed;
        let (low, high) = widened(*range, share).unwrap_or(ANY);
        (low.saturating_sub(least), high.saturating_add(least))
    };
    ranges.iter().map(roomy).collect()
}

fn widened((low, high): FixedInterval, share: f64) -> Option<FixedInterval> {
    let room = (share * width((low, high))) as Fixed;
    Some((low.checked_sub(room)?, high.checked_add(room)?))
}

/// Watches the bounds of a recursion from step to step.
#[derive(Default)]
pub struct Progress {
    steps: usize,
    next_look: usize,
    first: Vec<[Affine; 2]>,
    at_last_look: Vec<[Affine; 2]>,
}

impl Progress {
    /// Whether looking further ahead would change little. It is to be asked once at each step.
    pub fn has_settled(&mut self, recursion: &Recursion) -> bool {
        self.steps += 1;
        if self.steps < self.next_look {
            return false;
        }
        self.next_look = self.steps + 1 + self.steps / LOOK_GROWTH_DIVISOR;
        let last = std::mem::replace(&mut self.at_last_look, recursion.bounds.clone());
        if last.is_empty() {
            self.first = recursion.bounds.clone();
            return false;
        }
        let distance = |a: &[Affine; 2], b: &[Affine; 2]| {
            let each = a.iter().zip(b).map(|(a, b)| a.minus(b).and_then(|gap| gap.magnitude()));
            each.map(|size| size.map_or(f64::INFINITY, |size| size as f64)).sum::<f64>()
        };
        recursion.bounds.iter().zip(&last).zip(&self.first).all(|((bounds, last), first)| {
            let ends = bounds.iter().filter_map(|bound| Some(bound.range()?.1));
            let (way, width) =
                (distance(bounds, first), ends.fold(0, Fixed::saturating_add) as f64);
            let noise = self.steps as f64 * MIN_RELATIVE_WIDTH * width.max(ONE as f64);
            distance(bounds, last)
                <= (SETTLED_SHARE * way.min(width)).max(VANISHED_SHARE * way).max(noise)
        })
    }
}
