//! Affine arithmetic (Comba and Stolfi, 1993) on fixed-point numbers.
//!
//! An affine form stands for every value `centre + Σ gᵢ·εᵢ + δ`, where each noise symbol `εᵢ` is in
//! `[-1, 1]`, `gᵢ` is its generator, and `|δ| <= error`. Forms that share a noise symbol are
//! correlated, so that `x - x` is 0.
//!
//! Each rounding is added to the error, and each overflow gives `None`.

use super::fixed::{Fixed, ONE, PLACES, times, times_above};
use super::interval::FixedInterval;
use dashu_int::IBig;
use kernel::logic::{Interval, Rational};

const MINUS_ONE: Fixed = -ONE;

#[derive(Clone, Debug, Default)]
pub struct Affine {
    pub centre: Fixed,
    /// By noise symbol. Those past the end are zero.
    pub generators: Vec<Fixed>,
    pub error: Fixed,
}

impl Affine {
    pub fn exactly(centre: Fixed) -> Affine {
        Affine { centre, ..Affine::default() }
    }

    pub fn of(value: &Rational) -> Option<Affine> {
        let scaled = value * Rational::from(IBig::from(ONE));
        let centre = Fixed::try_from(scaled.floor()).ok()?;
        Some(Affine { centre, generators: vec![], error: Fixed::from(!scaled.is_int()) })
    }

    pub fn around(range: &Interval) -> Option<Affine> {
        Affine::between(Affine::of(&range.low)?.centre, Affine::of(&range.high)?.range()?.1)
    }

    pub fn between(low: Fixed, high: Fixed) -> Option<Affine> {
        let centre = low.checked_add(high)? >> 1;
        Some(Affine { centre, generators: vec![], error: high.checked_sub(centre)? })
    }

    /// The interval as a form whose only noise symbol has this index.
    pub fn on_axis((low, high): FixedInterval, index: usize) -> Option<Affine> {
        let mut form = Affine::between(low, high)?;
        form.error_to_generator(index);
        Some(form)
    }

    pub fn radius(&self) -> Option<Fixed> {
        self.generators
            .iter()
            .try_fold(self.error, |sum, generator| sum.checked_add(generator.checked_abs()?))
    }

    pub fn range(&self) -> Option<FixedInterval> {
        let radius = self.radius()?;
        Some((self.centre.checked_sub(radius)?, self.centre.checked_add(radius)?))
    }

    /// A bound on the absolute value.
    pub fn magnitude(&self) -> Option<Fixed> {
        self.centre.checked_abs()?.checked_add(self.radius()?)
    }

    /// Adds `factor * other`, where the factor has no generators.
    pub fn add(&mut self, factor: &Affine, other: &Affine) -> Option<()> {
        self.generators.resize(self.generators.len().max(other.generators.len()), 0);
        let mut lost = 0;
        let mut add = |sum: &mut Fixed, generator: Fixed| {
            let (product, rounding) = match factor.centre {
                _ if generator == 0 => return Some(()),
                ONE => (generator, 0),
                MINUS_ONE => (generator.checked_neg()?, 0),
                factor => times(factor, generator)?,
            };
            (*sum, lost) = (sum.checked_add(product)?, lost + rounding);
            Some(())
        };
        add(&mut self.centre, other.centre)?;
        for (sum, generator) in self.generators.iter_mut().zip(&other.generators) {
            add(sum, *generator)?;
        }
        let from_factor =
            if factor.error == 0 { 0 } else { times_above(factor.error, other.magnitude()?)? };
        let from_other = times_above(factor.centre.checked_abs()?, other.error)?;
        self.error =
            self.error.checked_add(lost)?.checked_add(from_factor)?.checked_add(from_other)?;
        Some(())
    }

    /// `self + factor * other`, where the factor has no generators.
    pub fn plus(mut self, factor: &Affine, other: &Affine) -> Option<Affine> {
        self.add(factor, other)?;
        Some(self)
    }

    pub fn minus(&self, other: &Affine) -> Option<Affine> {
        self.clone().plus(&Affine::exactly(MINUS_ONE), other)
    }

    /// `max(self, 0)`, by a linear relaxation on a range that holds the values. For any slope `s` in
    /// `[0, 1]`, `max(x, 0) − s·x` lies between 0 and the larger of its values at the two ends.
    pub fn positive_part(&self, (low, high): FixedInterval) -> Option<Affine> {
        if low >= 0 || high <= 0 {
            return Some(if low >= 0 { self.clone() } else { Affine::default() });
        }
        let slope =
            Fixed::try_from((IBig::from(high) << PLACES as usize) / (IBig::from(high) - low))
                .ok()?;
        let gap = times_above(slope, low.checked_neg()?)?.max(times_above(ONE - slope, high)?);
        Affine::between(0, gap)?.plus(&Affine::exactly(slope), self)
    }

    pub fn floor(&self) -> Option<Affine> {
        let (low, high) = self.range()?;
        let (low, high) = (low >> PLACES << PLACES, high >> PLACES << PLACES);
        if high.checked_sub(low)? <= ONE {
            Affine::between(low, high)
        } else {
            self.minus(&Affine::between(0, ONE)?)
        }
    }

    /// A form that encloses the values of both.
    pub fn hull(&self, other: &Affine) -> Option<Affine> {
        let (low, high) = other.minus(self)?.range()?;
        let mut shared = self.clone();
        shared.add(&Affine::exactly(ONE), &Affine::between(low.min(0), high.max(0))?)?;
        let (range, others) = (self.range()?, other.range()?);
        let plain = Affine::between(range.0.min(others.0), range.1.max(others.1))?;
        Some(if plain.error <= shared.error { plain } else { shared })
    }

    /// Turns the error into the generator of a fresh noise symbol with this index, so that it
    /// cancels between copies of the form.
    pub fn error_to_generator(&mut self, index: usize) {
        self.generators.resize(index, 0);
        self.generators.push(std::mem::take(&mut self.error));
    }
}
