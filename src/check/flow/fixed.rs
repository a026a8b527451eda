//! Affine forms in fixed-point integers. A form holds every value `centre + Σ partᵢ·εᵢ + δ` with
//! each `εᵢ` in `[-1, 1]` and `|δ| <= error`. Forms that share an `εᵢ` move together.
//!
//! Each rounding is added to the error, and each overflow gives `None`.

use crate::logic::{Interval, Rational};
use dashu_int::IBig;

/// A number times `2^PLACES`.
pub type Fixed = i128;

const PLACES: u32 = 64;
pub const ONE: Fixed = 1 << PLACES;

#[derive(Clone, Debug, Default)]
pub struct Affine {
    pub centre: Fixed,
    /// Those past its end are zero.
    pub parts: Vec<Fixed>,
    pub error: Fixed,
}

/// The product rounded down, and 1 if that changed it.
pub fn times(a: Fixed, b: Fixed) -> Option<(Fixed, Fixed)> {
    let ((a_high, a_low), (b_high, b_low)) = ((a >> PLACES, a as u64), (b >> PLACES, b as u64));
    let low = u128::from(a_low) * u128::from(b_low);
    let high = Fixed::from(i64::try_from(a_high * b_high).ok()?) << PLACES;
    let middle = (a_high * Fixed::from(b_low)).checked_add(b_high * Fixed::from(a_low))?;
    let product = high.checked_add(middle)?.checked_add((low >> PLACES) as Fixed)?;
    Some((product, Fixed::from(low as u64 != 0)))
}

fn times_above(a: Fixed, b: Fixed) -> Option<Fixed> {
    times(a, b).and_then(|(product, lost)| product.checked_add(lost))
}

pub fn interval((low, high): (Fixed, Fixed)) -> Interval {
    Interval::between(low, high).scaled(&(Rational::ONE / Rational::from(ONE)))
}

impl Affine {
    pub fn exactly(centre: Fixed) -> Affine {
        Affine { centre, ..Affine::default() }
    }

    pub fn of(value: &Rational) -> Option<Affine> {
        let scaled = value * Rational::from(IBig::from(ONE));
        let centre = Fixed::try_from(scaled.floor()).ok()?;
        Some(Affine { centre, parts: vec![], error: Fixed::from(!scaled.is_int()) })
    }

    pub fn around(range: &Interval) -> Option<Affine> {
        Affine::between(Affine::of(&range.low)?.centre, Affine::of(&range.high)?.range()?.1)
    }

    pub fn between(low: Fixed, high: Fixed) -> Option<Affine> {
        let centre = low.checked_add(high)? >> 1;
        Some(Affine { centre, parts: vec![], error: high.checked_sub(centre)? })
    }

    pub fn radius(&self) -> Option<Fixed> {
        self.parts.iter().try_fold(self.error, |sum, part| sum.checked_add(part.checked_abs()?))
    }

    pub fn range(&self) -> Option<(Fixed, Fixed)> {
        let radius = self.radius()?;
        Some((self.centre.checked_sub(radius)?, self.centre.checked_add(radius)?))
    }

    fn size(&self) -> Option<Fixed> {
        self.centre.checked_abs()?.checked_add(self.radius()?)
    }

    /// Adds `factor * other`, where the factor has no parts.
    pub fn add(&mut self, factor: &Affine, other: &Affine) -> Option<()> {
        self.parts.resize(self.parts.len().max(other.parts.len()), 0);
        let mut lost = 0;
        let own = [&mut self.centre].into_iter().chain(&mut self.parts);
        for (own, part) in
            own.zip([&other.centre].into_iter().chain(&other.parts)).filter(|(_, part)| **part != 0)
        {
            let (product, rounding) = times(factor.centre, *part)?;
            (*own, lost) = (own.checked_add(product)?, lost + rounding);
        }
        let from_factor =
            if factor.error == 0 { 0 } else { times_above(factor.error, other.size()?)? };
        let from_other = times_above(factor.centre.checked_abs()?, other.error)?;
        self.error =
            self.error.checked_add(lost)?.checked_add(from_factor)?.checked_add(from_other)?;
        Some(())
    }

    pub fn minus(&self, other: &Affine) -> Option<Affine> {
        let mut difference = self.clone();
        difference.add(&Affine::exactly(-ONE), other).map(|()| difference)
    }

    /// With `x` and `y` the deviations, `(a + x)(b + y)` is `a(b + y) + bx + xy`.
    pub fn product(&self, other: &Affine, is_square: bool) -> Option<Affine> {
        let mut product = Affine::default();
        product.add(&Affine::exactly(self.centre), other)?;
        product.add(&Affine::exactly(other.centre), &Affine { centre: 0, ..self.clone() })?;
        let largest = times_above(self.radius()?, other.radius()?)?;
        let rest = Affine::between(if is_square { 0 } else { -largest }, largest)?;
        product.add(&Affine::exactly(ONE), &rest).map(|()| product)
    }

    /// The polynomial with these coefficients, which have no parts, expanded around the centre.
    pub fn polynomial(&self, mut coefficients: Vec<Affine>) -> Option<Affine> {
        for lowest in 0..coefficients.len() {
            for power in (lowest + 1..coefficients.len()).rev() {
                let higher = coefficients[power].clone();
                coefficients[power - 1].add(&Affine::exactly(self.centre), &higher)?;
            }
        }
        let (mut value, radius, mut reach) = (coefficients.first()?.clone(), self.radius()?, ONE);
        for (power, coefficient) in coefficients.iter().enumerate().skip(1) {
            reach = times_above(reach, radius)?;
            let deviation = match power {
                1 => Affine { centre: 0, ..self.clone() },
                _ => Affine::between(if power % 2 == 0 { 0 } else { -reach }, reach)?,
            };
            value.add(coefficient, &deviation)?;
        }
        Some(value)
    }

    /// `max(self, 0)`. For any slope `s` in `[0, 1]`, that less `s * self` lies between 0 and its
    /// larger value at the two ends.
    pub fn positive_part(&self) -> Option<Affine> {
        let (low, high) = self.range()?;
        if low >= 0 || high <= 0 {
            return Some(if low >= 0 { self.clone() } else { Affine::default() });
        }
        let slope =
            Fixed::try_from((IBig::from(high) << PLACES as usize) / (IBig::from(high) - low))
                .ok()?;
        let gap = times_above(slope, low.checked_neg()?)?.max(times_above(ONE - slope, high)?);
        let mut part = Affine::between(0, gap)?;
        part.add(&Affine::exactly(slope), self).map(|()| part)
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

    /// Holds the values of both.
    pub fn hull(&self, other: &Affine) -> Option<Affine> {
        let (low, high) = other.minus(self)?.range()?;
        let mut shared = self.clone();
        shared.add(&Affine::exactly(ONE), &Affine::between(low.min(0), high.max(0))?)?;
        let (own, others) = (self.range()?, other.range()?);
        let plain = Affine::between(own.0.min(others.0), own.1.max(others.1))?;
        Some(if plain.error <= shared.error { plain } else { shared })
    }

    /// Makes the error the part of the new `ε` with this index, so that its copies cancel.
    pub fn name_error(&mut self, index: usize) {
        self.parts.resize(index, 0);
        self.parts.push(std::mem::take(&mut self.error));
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_product_is_rounded_down_or_refused() {
        let random = &mut fastrand::Rng::with_seed(0);
        for _ in 0..100_000 {
            let [a, b] = [(); 2].map(|()| random.i128(..) >> random.u32(..128));
            let whole = IBig::from(a) * b;
            let rounded = &whole >> PLACES as usize;
            match times(a, b) {
                Some((product, lost)) => {
                    assert_eq!(IBig::from(product), rounded, "{a} * {b}");
                    assert_eq!(lost == 0, rounded << PLACES as usize == whole, "{a} * {b}");
                }
                None => assert!(
                    Fixed::try_from(rounded * 16).is_err()
                        || a.unsigned_abs().max(b.unsigned_abs()) >> 124 > 0,
                    "{a} * {b}"
                ),
            }
        }
    }
}
