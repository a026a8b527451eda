//! An invariant ellipsoid of a stable linear loop, from two Lyapunov equations: the observability Gramian
//! weighs the inputs, and the controllability Gramian of the weighted inputs is the ellipsoid.

use super::StableLoop;
use crate::families::lyapunov::proof::Proof;
use crate::families::lyapunov::quadratic::{Levels, Quadratic};
use crate::shared::floats::TINY;
use crate::task::{Step, Task};
use kernel::logic::{Kind, Term, number};
use kernel::model::{Barrier, Settling};
use numeric::matrix::{self, Matrix};

/// The rates to try, each as a share of the way from 1 to the loop's. The narrowest ellipsoid wins.
const GAP_SHARES: [f64; 5] = [0.5, 0.75, 0.3, 0.12, 0.9];
/// Each input counts for at least this share of the average one, even if no output sees it.
const MIN_EFFECT_SHARE: f64 = 1e-3;
/// Likewise each state, as a share of the one that the outputs see best.
const MIN_OBSERVABILITY_SHARE: f64 = 1e-12;
/// The levels between which the highest safe one is sought.
const LEVEL_RANGE: (f64, f64) = (1e-12, 1e12);
/// Enough to find that level to a tenth of a percent.
const BISECTIONS: usize = 16;
/// The share of a length by which rounding may move the form.
const ROUNDING_SHARE: f64 = 1e-4;
/// More padding gives a rounder ellipsoid, which survives rounding better, but is wider.
const PADDING_SHARES: [f64; 2] = [0.1, 0.003];
/// A level keeps this factor from the least and from the highest possible one, so that it can be rounded.
const LEVEL_ROOM_FACTOR: f64 = 1.01;
/// A level is at most this factor below the highest, which matters where the least is 0.
const MAX_LEVEL_DROP_FACTOR: f64 = 4.0;

impl StableLoop<'_> {
    /// Submits an ellipsoid that meets the goals with no delay, if there is one.
    pub fn prove_at_once(&self, task: &mut Task) -> Step<()> {
        for padding in PADDING_SHARES {
            let Some((rate, shape)) = self.ellipsoid(padding) else { continue };
            let Some(levels) = self.levels(rate, &shape) else { continue };
            if let Some(proof) = self.proof(&shape, levels, 0) {
                return proof.submit(self.plant, task);
            }
        }
        Ok(())
    }

    /// Levels of the ellipsoid that meet the goals. `None` if it is too wide for one.
    fn levels(&self, rate: f64, shape: &Matrix) -> Option<Levels> {
        let level = |goal: &Term, least: f64| {
            let highest = self.highest_level(goal, shape)?;
            (highest > least * LEVEL_ROOM_FACTOR.powi(2))
                .then(|| (least * highest).sqrt().max(highest / MAX_LEVEL_DROP_FACTOR))
        };
        let mut levels = Levels { rate, limit: self.limit(), target: None, region: None };
        if !self.plant.always.is_true() {
            levels.region = Some(level(&self.plant.always, 1.0)?);
        }
        if !self.plant.at_last.is_true() {
            let target = level(&self.plant.at_last, levels.limit)?;
            levels.target = Some(target.min(levels.region.unwrap_or(target)));
        }
        Some(levels)
    }

    /// The rate, and the matrix `Q` of an ellipsoid `xᵀ Q⁻¹ x <= 1` that no step leaves, and that holds
    /// the start if there is an invariant to keep. It is rounder by `padding`, as a share of its width.
    pub(super) fn ellipsoid(&self, padding: f64) -> Option<(f64, Matrix)> {
        let size = self.size();
        let start = if self.plant.always.is_true() {
            Matrix::zeros(size, 0)
        } else {
            self.start.clone()?
        };
        let scale = |k: usize| 1.0 / self.allowed_radius(k);
        let rows = Matrix::from_fn(self.rows.nrows(), size, |k, j| self.rows[(k, j)] * scale(k));
        let output_weights = rows.transpose() * &rows;
        // A column's effect on the outputs is its length in the observability Gramian.
        let effects = |gramian: &Matrix, columns: &Matrix| -> Vec<f64> {
            let images = gramian * columns;
            (0..columns.ncols())
                .map(|k| (columns.col(k).transpose() * images.col(k)).max(0.0).sqrt())
                .collect()
        };
        let assess = |share: f64| {
            let rate = 1.0 - share * (1.0 - self.spectral_radius.powi(2));
            let gramian =
                matrix::lyapunov(&(self.a.transpose() * rate.powf(-0.5)), &output_weights)?;
            let [inputs, start] = [&self.inputs, &start]
                .map(|columns| effects(&gramian, columns).iter().sum::<f64>());
            Some((inputs.powi(2) / (1.0 - rate) + start.powi(2), rate, gramian))
        };
        let tried = GAP_SHARES.into_iter().filter_map(assess);
        let (width, rate, gramian) = tried.min_by(|a, b| a.0.total_cmp(&b.0))?;
        // An ellipsoid around the zonotope of the columns, which is narrowest as the outputs see it.
        let enclosing = |columns: &Matrix| {
            let effects = effects(&gramian, columns);
            let total: f64 = effects.iter().sum();
            let least =
                if total > 0.0 { MIN_EFFECT_SHARE * total / effects.len() as f64 } else { 1.0 };
            let total = total + least * effects.len() as f64;
            Matrix::from_fn(size, effects.len(), |i, k| {
                columns[(i, k)] * total / (effects[k] + least)
            }) * columns.transpose()
        };
        let largest = (0..size).map(|j| gramian[(j, j)]).fold(TINY, f64::max);
        let padding = padding * if width > 0.0 { width } else { 1.0 } / size as f64;
        let rounder: Vec<f64> = (0..size)
            .map(|j| padding / gramian[(j, j)].max(MIN_OBSERVABILITY_SHARE * largest))
            .collect();
        let forcing = enclosing(&self.inputs) * (1.0 / (1.0 - rate))
            + enclosing(&start)
            + matrix::diagonal(&rounder);
        Some((rate, matrix::lyapunov(&(&self.a * rate.powf(-0.5)), &forcing)?))
    }

    /// Roughly how far an output may stray, to weigh it against the others.
    fn allowed_radius(&self, output: usize) -> f64 {
        let (term, centre) = (&self.outputs[output], self.at_rest[output].0);
        let atoms = [&self.plant.always, &self.plant.at_last].into_iter().flat_map(Term::atoms);
        let distances = atoms.filter_map(|atom| match atom.kind() {
            Kind::Compare(left, _, bound) if left == term => {
                Some((number::to_f64(bound) - centre).abs())
            }
            _ => None,
        });
        distances.filter(|distance| *distance > 0.0).reduce(f64::min).unwrap_or(1.0)
    }

    /// The largest level at which the ellipsoid meets `goal`.
    pub(super) fn highest_level(&self, goal: &Term, shape: &Matrix) -> Option<f64> {
        let widths = &self.rows * shape * self.rows.transpose();
        let fits = |level: f64| {
            let range = |(k, (centre, radius)): (usize, &(f64, f64))| {
                (*centre, radius + (level * widths[(k, k)]).sqrt())
            };
            self.holds_on(goal, &Vec::from_iter(self.at_rest.iter().enumerate().map(range)))
        };
        let (mut low, mut high) = LEVEL_RANGE;
        for _ in 0..BISECTIONS {
            let middle = (low * high).sqrt();
            if fits(middle) {
                low = middle;
            } else {
                high = middle;
            }
        }
        fits(low).then_some(low)
    }

    /// The level to which the function falls. Without inputs, that is 0.
    pub(super) fn limit(&self) -> f64 {
        f64::from(self.inputs.norm_max() > 0.0)
    }

    pub(super) fn proof(&self, shape: &Matrix, levels: Levels, delay: usize) -> Option<Proof> {
        let factor = matrix::solve(&matrix::cholesky(shape)?, &matrix::identity(self.size()))?;
        let quadratic =
            Quadratic { forms: self.forms.clone(), centre: self.centre.clone(), factor };
        let form = Settling { delay, ..Settling::of(Barrier::of(&self.parameter_ranges)) };
        quadratic.proof(levels, ROUNDING_SHARE, form)
    }
}
