//! The choice of the axis along which a piece of the initial set is halved. Any choice is sound.

use super::affine::Affine;
use super::monomials::Monomials;
use super::order_reduction::shares;

/// The errors of a Taylor model come from its terms of higher order, so these count this many times
/// as much as the linear ones.
const CURVATURE_WEIGHT: f64 = 2.0;
/// Below this share of the linear terms, they count ever less.
const MIN_CURVED_SHARE: f64 = 0.02;
/// The initial set matters little if it accounts for less than this share of the widths.
const MIN_SHARE: f64 = 1.0 / 24.0;

/// The shares of the widths of the states that are due to each cause, summed over the steps.
pub struct Blame {
    /// For each axis of the start.
    linear: Vec<f64>,
    /// For each axis, through the monomials of higher degree.
    curved: Vec<f64>,
    /// For inputs and errors.
    others: f64,
}

impl Blame {
    pub fn new(axes: usize) -> Blame {
        Blame { linear: vec![0.0; axes], curved: vec![0.0; axes], others: 0.0 }
    }

    pub fn add<'a>(&mut self, monomials: &Monomials, forms: impl IntoIterator<Item = &'a Affine>) {
        for (index, share) in forms.into_iter().flat_map(|form| shares(form).enumerate()) {
            let share = share as u64 as f64;
            if index < self.linear.len() {
                self.linear[index] += share;
            } else if index < monomials.count() {
                monomials.factors(index).iter().for_each(|axis| self.curved[*axis] += share);
            } else {
                self.others += share;
            }
        }
    }

    /// The axis that is most to blame. `None` if none has any effect.
    pub fn axis(&self) -> Option<usize> {
        let linear = self.linear.iter().sum::<f64>().max(1.0);
        let curved = self.curved.iter().sum::<f64>().max(MIN_CURVED_SHARE * linear);
        let score = |axis: &usize| {
            self.linear[*axis] / linear + CURVATURE_WEIGHT * self.curved[*axis] / curved
        };
        let axes = (0..self.linear.len()).filter(|axis| score(axis) > 0.0);
        axes.max_by(|a, b| score(a).total_cmp(&score(b)))
    }

    /// Whether even the widest axis is small beside the inputs and errors.
    pub fn spares_the_start(&self) -> bool {
        let widest = self.linear.iter().copied().fold(0.0, f64::max);
        let total = self.linear.iter().sum::<f64>() + self.others;
        widest * self.linear.len() as f64 <= MIN_SHARE * total
    }
}
