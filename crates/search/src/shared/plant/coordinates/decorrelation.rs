//! Coordinates in which the runs fill a box, by a Cholesky factor of their covariance. Where states move
//! together, the corners of an upright box are far from any run, and enclosures from there explode.

use super::{Coordinates, is_conserved};
use crate::shared::floats::TINY;
use crate::shared::plant::Plant;
use crate::shared::plant::runs::Runs;
use kernel::logic::{Sort, Term, Var, number};
use numeric::matrix;

/// No direction counts as thinner than this share of the spread of its coordinate.
const MIN_SPREAD_SHARE: f64 = 0.01;
/// The change must narrow some coordinate to this share, or it is not worth a try.
const WORTHWHILE_SHARE: f64 = 0.6;
/// The weights are estimates, and short ones read better.
const WEIGHT_DIGITS: i32 = 4;
/// Neighbouring points tell much the same.
const POINTS_PER_RUN: usize = 200;

/// Each real coordinate that moves, less its linear regression on the earlier ones. `None` if that gains little.
pub fn decorrelated(coordinates: &Coordinates, plant: &Plant, runs: &Runs) -> Option<Coordinates> {
    let moves = |(_, term): &(Var, Term)| *term.sort() == Sort::Real && !is_conserved(term, plant);
    let (moving, others): (Vec<_>, Vec<_>) = coordinates.0.clone().into_iter().partition(moves);
    let tapes = Vec::from_iter(moving.iter().map(|(_, term)| runs.dynamics.tape(term)));
    let points = runs.spaced_points(runs.trajectories.len(), POINTS_PER_RUN);
    let rows = points.map(|point| Vec::from_iter(tapes.iter().map(|tape| tape.value(point))));
    let size = moving.len();
    let (_, centred) = matrix::centred(&matrix::of_rows(&Vec::from_iter(rows), size));
    let mut covariance = centred.transpose() * &centred;
    for j in 0..size {
        covariance[(j, j)] += MIN_SPREAD_SHARE.powi(2) * covariance[(j, j)] + TINY;
    }
    let spread = |j: usize| covariance[(j, j)].sqrt();
    let factor = matrix::cholesky(&covariance)?;
    let whitening = matrix::solve(&factor, &matrix::identity(size))?;
    let residual = |(i, (name, term)): (usize, &(Var, Term))| {
        let earlier = (0..i).filter(|j| (whitening[(i, *j)] * spread(*j)).abs() > MIN_SPREAD_SHARE);
        let weight =
            |j: usize| number::significant(whitening[(i, j)] * factor[(i, i)], WEIGHT_DIGITS);
        (name.clone(), term + &Term::sum(earlier.map(|j| moving[j].1.scaled(&weight(j)))))
    };
    let is_worthwhile = (0..size).any(|j| factor[(j, j)] < WORTHWHILE_SHARE * spread(j));
    is_worthwhile
        .then(|| others.into_iter().chain(moving.iter().enumerate().map(residual)).collect())
}
