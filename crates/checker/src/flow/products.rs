//! Products and polynomials of affine forms. What the monomials of a Taylor model cannot express goes
//! into the error.

use super::affine::Affine;
use super::fixed::{Fixed, ONE, times_above};
use super::interval::FixedInterval;
use super::monomials::Monomials;

impl Affine {
    /// The product. With `x` and `y` the deviations from the centres, `(a + x)(b + y)` is `a(b + y)
    /// + bx + xy`, and `xy` goes into the error as far as the `monomials` cannot express it.
    pub fn product(
        &self,
        other: &Affine,
        is_square: bool,
        monomials: &Monomials,
    ) -> Option<Affine> {
        let mut product = Affine::default();
        product.add(&Affine::exactly(self.centre), other)?;
        product.add(&Affine::exactly(other.centre), &Affine { centre: 0, ..self.clone() })?;
        let radii = [self.radius()?, other.radius()?];
        let largest = times_above(radii[0], radii[1])?;
        let (low, high) = if is_square {
            (0, largest)
        } else if radii[0] > radii[1] {
            self.by_squares(other, radii).unwrap_or((-largest, largest))
        } else {
            other.by_squares(self, [radii[1], radii[0]]).unwrap_or((-largest, largest))
        };
        let rest = Affine::between(low.max(-largest), high.min(largest))?;
        let expanded = monomials.product(self, other).filter(|form| form.error < rest.error);
        product.plus(&Affine::exactly(ONE), &expanded.unwrap_or(rest))
    }

    /// The range of the product `xy` of the deviations, which has one sign if they are correlated:
    /// for any `s > 0`, `4s·xy` is `(sx + y)² − (sx − y)²`. Here `s` is a power of two near the
    /// ratio of the radii.
    fn by_squares(&self, narrower: &Affine, [wide, narrow]: [Fixed; 2]) -> Option<FixedInterval> {
        let shift = (wide.checked_add(wide / 2)? / narrow.max(1)).checked_ilog2()?;
        // The shift rounds each generator, and the error, by less than one unit.
        let lost = Fixed::try_from(self.generators.len()).ok()? + 1;
        let mut radii = [(self.error >> shift).checked_add(narrower.error)?.checked_add(lost)?; 2];
        for index in 0..self.generators.len().max(narrower.generators.len()) {
            let [entry, other] =
                [self, narrower].map(|form| form.generators.get(index).copied().unwrap_or(0));
            radii[0] = radii[0].checked_add((entry >> shift).checked_sub(other)?.checked_abs()?)?;
            radii[1] = radii[1].checked_add((entry >> shift).checked_add(other)?.checked_abs()?)?;
        }
        let quarter =
            |radius: Fixed| Some(times_above(radius.checked_mul(1 << shift)?, radius)? / 4 + 1);
        Some((-quarter(radii[0])?, quarter(radii[1])?))
    }

    /// A polynomial of this form, by a Taylor shift to the centre. The coefficients start with the
    /// constant, and have no generators.
    pub fn polynomial(
        &self,
        mut coefficients: Vec<Affine>,
        monomials: &Monomials,
    ) -> Option<Affine> {
        for lowest in 0..coefficients.len() {
            kernel::logic::interrupt::poll();
            for power in (lowest + 1..coefficients.len()).rev() {
                let higher = coefficients[power].clone();
                coefficients[power - 1].add(&Affine::exactly(self.centre), &higher)?;
            }
        }
        let (mut value, radius, mut reach) = (coefficients.first()?.clone(), self.radius()?, ONE);
        let deviation = Affine { centre: 0, ..self.clone() };
        let mut raised = deviation.clone();
        for (power, coefficient) in coefficients.iter().enumerate().skip(1) {
            reach = times_above(reach, radius)?;
            if power > 1 {
                let plain = Affine::between(if power % 2 == 0 { 0 } else { -reach }, reach)?;
                let is_kept = power <= monomials.degree;
                let kept = is_kept.then(|| raised.product(&deviation, power == 2, monomials));
                raised = kept.flatten().filter(|form| form.error < plain.error).unwrap_or(plain);
            }
            value.add(coefficient, &raised)?;
        }
        Some(value)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use kernel::logic::Rational;

    #[test]
    fn a_product_of_forms_holds_each_product_of_their_values() {
        let random = &mut fastrand::Rng::with_seed(0);
        let exact = |value: Fixed| Rational::from(value) / Rational::from(ONE);
        for _ in 0..3000 {
            let shared = [(); 3].map(|()| random.i128(..) >> 64);
            let [a, b] = [(); 2].map(|()| {
                let (bits, sign) = (random.u32(..66), random.i128(-3..=3));
                let generators =
                    shared.map(|entry| (sign * entry + (random.i128(..) >> 67)) >> bits).to_vec();
                Affine {
                    centre: random.i128(..) >> 63,
                    generators,
                    error: random.i128(0..ONE) >> (bits + 3),
                }
            });
            let (product, at) = (
                a.product(&b, false, &Monomials::default()).unwrap(),
                [(); 3].map(|()| random.i128(-1..=1)),
            );
            let value = |form: &Affine, side: Fixed| {
                let generators =
                    form.generators.iter().zip(at).map(|(generator, at)| generator * at);
                exact(form.centre + generators.sum::<Fixed>() + side * form.error)
            };
            let truth = value(&a, random.i128(-1..=1)) * value(&b, random.i128(-1..=1));
            assert!(value(&product, -1) <= truth && truth <= value(&product, 1), "{a:?} * {b:?}");
        }
    }
}
