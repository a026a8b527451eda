//! What backward propagation is free to choose: the domain and its frame, the degree, the
//! multipliers, and when to stop. Each choice is sound, so these may use floating point.

use super::Backward;
use super::faces::{ANY, Faces, Ranges, hull, is_inside, meet};
use super::recursion::Recursion;
use crate::flow::Precision;
use crate::flow::affine::Affine;
use crate::flow::fixed::{Fixed, ONE};
use crate::flow::interval::FixedInterval;
use crate::flow::monomials::Monomials;
use crate::flow::program::Program;
use crate::flow::propagation::Propagation;
use kernel::logic::number;
use kernel::lower::BoundedReach;

/// A higher degree gains little, as the bounds on the inputs' effect do not improve with it.
const MAX_DEGREE: usize = 5;
/// The degree is the highest at which the matrix of a step has at most this many entries.
const MAX_ENTRIES: usize = 24_000;
/// The model of a step is made once for each domain, so it may have a higher degree, as long as a
/// product takes at most so many multiplications.
const MAX_EXTRA_DEGREE: usize = 2;
const MAX_PAIRS: usize = 25_000;
/// A guess that is this share of its widths beyond the one before is diverging.
const DIVERGED_SHARE: f64 = 1.0;
/// The ranges of a guess are looked at ever more rarely, with one step in this many between two looks.
const GUESS_LOOK_DIVISOR: usize = 32;
/// A gain is likely to stay within this share of its radius from its centre, since the corners of a
/// domain are far from any path.
const LIKELY_SHARE: f64 = 0.6;
/// So many steps of zonotopes give the scale of each face.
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

/// The degree of the polynomials in the states, which are substituted by forms over so many `axes`.
pub fn degree(step: &Program, states: usize, axes: usize) -> usize {
    let entries =
        |degree| Monomials::number(states, degree).saturating_mul(Monomials::number(axes, degree));
    let degree = (2..=MAX_DEGREE).take_while(|degree| entries(*degree) <= MAX_ENTRIES).last();
    degree.filter(|_| step.is_curved()).unwrap_or(1)
}

/// The degree of the Taylor model of a step, before it is economised to the `degree`.
pub fn working_degree(step: &Program, axes: usize, degree: usize) -> usize {
    let is_affordable = |higher: &usize| Monomials::number(2 * axes, *higher) <= MAX_PAIRS;
    let higher = (degree..=degree + MAX_EXTRA_DEGREE).take_while(is_affordable).last();
    higher.filter(|_| step.is_curved()).unwrap_or(degree)
}

/// The degree at which the square of an input's gain is taken, before it is economised to the `degree`.
pub fn degree_of_squares(states: usize, degree: usize) -> usize {
    let is_affordable = |higher: &usize| Monomials::number(2 * states, *higher) <= MAX_ENTRIES / 4;
    (degree..=2 * (degree - 1)).take_while(is_affordable).last().unwrap_or(degree)
}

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

fn width((low, high): FixedInterval) -> f64 {
    high.saturating_sub(low) as f64
}

/// As many faces as there are states, whose ranges make a small parallelotope. They are picked
/// greedily for its volume, by Gram-Schmidt with pivoting.
pub fn frame(faces: &Faces, domain: &Ranges) -> Option<Vec<usize>> {
    let mut rows = vec![vec![0.0; faces.states.len()]; faces.terms.len()];
    for ((face, row), side) in faces.terms.iter().zip(&mut rows).zip(domain) {
        for (part, weight) in face.linear_parts().1 {
            let state = faces.states.get_index_of(&part.as_var()?)?;
            row[state] = number::to_f64(&weight) * width(domain[state]) / width(*side);
        }
    }
    let dot = |a: &[f64], b: &[f64]| a.iter().zip(b).map(|(a, b)| a * b).sum::<f64>();
    let mut chosen = vec![];
    for _ in &faces.states {
        let length = |face: &usize| dot(&rows[*face], &rows[*face]);
        let face = (0..rows.len()).rev().max_by(|a, b| length(a).total_cmp(&length(b)))?;
        let pivot = rows[face].clone();
        for row in &mut rows {
            let along = dot(row, &pivot) / dot(&pivot, &pivot);
            row.iter_mut().zip(&pivot).for_each(|(entry, pivot)| *entry -= along * pivot);
        }
        chosen.push(face);
    }
    Some(chosen)
}

/// Whether the slack of a maximum over one operand is mostly its own error, the last generator. Then
/// that operand is mostly the larger, and is a better lower bound than the linear relaxation is.
pub fn is_useful_guard(guard: &Affine) -> bool {
    let own = guard.generators.last().copied().unwrap_or(0);
    own > 0
        && guard.range().is_some_and(|(low, _)| low <= 0)
        && guard.radius().is_some_and(|radius| radius / 5 <= own / 2)
}

/// The multiple of the guard that cancels its last generator in the form.
pub fn multiplier(form: &Affine, guard: &Affine) -> Fixed {
    let last = guard.generators.len() - 1;
    let weight = form.generators.get(last).map_or(0.0, |weight| *weight as f64);
    (-weight / guard.generators[last] as f64 * ONE as f64) as Fixed
}

/// The reciprocal of the magnitude at which a parabola should touch `|gain|`. `None` if the chord over
/// the range lies closer, at the values that the gain is likely to take.
pub fn parabola(gain: &Affine, (low, high): FixedInterval) -> Option<Fixed> {
    if low >= 0 || high <= 0 {
        return None;
    }
    let (low, high, centre) = (low as f64, high as f64, gain.centre as f64);
    let spread = (high - low) / 2.0 * LIKELY_SHARE;
    let touch = centre.abs().max(spread);
    let advantage = |at: f64| {
        let chord = (at * (high + low) - 2.0 * low * high) / (high - low);
        chord - (at * at / touch + touch) / 2.0
    };
    let likely = [centre - spread, centre, centre + spread];
    let slope = (ONE as f64 / touch * ONE as f64) as Fixed;
    (likely.into_iter().map(advantage).sum::<f64>() > 0.0 && (1..ONE << 40).contains(&slope))
        .then_some(slope)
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
