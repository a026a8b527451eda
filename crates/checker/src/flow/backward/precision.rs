//! What one step of backward propagation is free to choose: the degrees, the frame, and the multipliers.
//! Each choice is sound, so these may use floating point.

use super::faces::{Faces, Ranges};
use crate::flow::affine::Affine;
use crate::flow::fixed::{Fixed, ONE};
use crate::flow::interval::FixedInterval;
use crate::flow::monomials::Monomials;
use crate::flow::program::Program;
use kernel::logic::number;

/// A higher degree gains little, as the bounds on the inputs' effect do not improve with it.
const MAX_DEGREE: usize = 5;
/// The degree is the highest at which the matrix of a step has at most this many entries.
const MAX_ENTRIES: usize = 24_000;
/// The model of a step is made once for each domain, so it may have a higher degree, as long as a
/// product takes at most so many multiplications.
const MAX_EXTRA_DEGREE: usize = 2;
const MAX_PAIRS: usize = 25_000;
/// A gain is likely to stay within this share of its radius from its centre, since the corners of a
/// domain are far from any path.
const LIKELY_SHARE: f64 = 0.6;

/// The degree of the polynomials in the states, which are substituted by forms over `axes` coordinates.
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

pub fn width((low, high): FixedInterval) -> f64 {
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
    let last = guard.generators.last().copied().unwrap_or(0);
    last > 0
        && guard.range().is_some_and(|(low, _)| low <= 0)
        && guard.radius().is_some_and(|radius| radius / 5 <= last / 2)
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
