//! Symmetry reduction. Some states can all be shifted together with no effect on the steps or on the goals, as
//! the phases of coupled oscillators can. No box holds them, but one may hold their differences.

use super::Coordinates;
use crate::shared::plant::runs::Runs;
use crate::shared::plant::{Dynamics, Plant};
use kernel::logic::{Kind, Set, Sort, Term, Var, number};
use numeric::matrix::{self, Matrix};

/// A symmetry holds at every point, so a few points of a few runs tell it from chance.
const SAMPLED_RUNS: usize = 8;
const POINTS_PER_RUN: usize = 6;
/// A squared effect below this is the error of difference quotients.
const NEGLIGIBLE_SQUARED_EFFECT: f64 = 1e-11;
/// The direction of a shift is rounded to this many places, so that it is exact.
const DIRECTION_PLACES: i32 = 3;

/// In each trace that has such a shift, measures the states from one of them, which is left out.
pub fn without_symmetry(mut coordinates: Coordinates, plant: &Plant, runs: &Runs) -> Coordinates {
    let points = Vec::from_iter(runs.spaced_points(SAMPLED_RUNS, POINTS_PER_RUN));
    for trace in Set::from_iter(coordinates.0.keys().map(|var| var.trace.clone())) {
        let moves =
            |var: &&Var| var.trace == trace && var.sort == Sort::Real && !plant.is_constant(var);
        let states = Vec::from_iter(coordinates.0.keys().filter(moves).cloned());
        let Some((origin, direction)) = free_shift(&states, plant, &runs.dynamics, &points) else {
            continue;
        };
        let measured = |(var, share): (&Var, &f64)| {
            let shift = states[origin].term().scaled(&number::round(*share, DIRECTION_PLACES));
            (var.clone(), &var.term() - &shift)
        };
        coordinates.0.shift_remove(&states[origin]);
        coordinates = coordinates.after(&states.iter().zip(&direction).map(measured).collect());
    }
    coordinates
}

/// A direction that `Jacobian - I` maps to 0 at each point, and that no goal sees. It comes with the index
/// of its largest entry, which is 1.
fn free_shift(
    states: &[Var],
    plant: &Plant,
    dynamics: &Dynamics,
    points: &[&Vec<f64>],
) -> Option<(usize, Vec<f64>)> {
    let slots = Vec::from_iter(states.iter().map(|var| dynamics.layout.index(var)));
    let mut effects = Matrix::zeros(slots.len(), slots.len());
    for point in points {
        let change = dynamics.jacobian(point, &slots) - matrix::identity(slots.len());
        effects += change.transpose() * &change;
    }
    let (sizes, directions) = matrix::eigen(&effects).filter(|(sizes, _)| sizes.len() > 1)?;
    let (least, unit) = (directions.col(0), 10f64.powi(DIRECTION_PLACES));
    let origin = (0..slots.len()).max_by_key(|index| (least[*index].abs() * unit) as u32)?;
    let direction = Vec::from_iter(least.iter().map(|entry| entry / least[origin]));
    let is_unaffected = |atom: Term| {
        let Kind::Compare(left, ..) = atom.kind() else { return true };
        let left = dynamics.tape(left);
        points.iter().all(|point| {
            let mut shifted = point.to_vec();
            for (slot, share) in slots.iter().zip(&direction) {
                shifted[*slot] += (share * unit).round() / unit;
            }
            let value = left.value(point);
            (left.value(&shifted) - value).powi(2)
                <= NEGLIGIBLE_SQUARED_EFFECT * (1.0 + value.powi(2))
        })
    };
    let mut atoms = [&plant.always, &plant.at_last].into_iter().flat_map(Term::atoms);
    (sizes[0] < NEGLIGIBLE_SQUARED_EFFECT && atoms.all(is_unaffected))
        .then_some((origin, direction))
}
