//! Taylor expansions of the elementary functions, with Lagrange's remainder.
//!
//! The kernel encloses the value and the first derivative. The higher ones follow from the
//! function's differential equation, by recurrences on intervals (Moore, *Interval Analysis*, 1966).

use super::affine::Affine;
use super::fixed::{Fixed, ONE, PLACES};
use super::interval::{FixedInterval, power, product, sum, to_rational};
use super::monomials::Monomials;
use kernel::logic::Function;

/// A little more than fixed point can hold.
pub const PRECISION_BITS: usize = 72;
/// Enough for a wide range, and for a remainder. The kernel's series are then far shorter.
pub const ROUGH_BITS: usize = 28;
/// The order of the remainder. On a narrow range, it is then near the rounding errors.
const ORDER: usize = 8;

/// On some range, the function is a polynomial in `(x − centre) · scale`. For each `x`, the
/// coefficients have some values within their errors.
pub struct Expansion {
    centre: Fixed,
    scale: Fixed,
    coefficients: Vec<Affine>,
}

impl Expansion {
    /// `None` unless the function is smooth on the range.
    pub fn on(function: Function, (low, high): FixedInterval) -> Option<Expansion> {
        // The unit is a power of two near the radius, so that no coefficient leaves fixed point.
        let bits = high.checked_sub(low)?.checked_ilog2().filter(|bits| (2..126).contains(bits))?;
        let (centre, unit, scale) = (low.midpoint(high), 1 << bits, 1 << (2 * PLACES - bits));
        let remainder = coefficients(function, (low, high), unit, ROUGH_BITS)?.pop()?;
        let mut all = coefficients(function, (centre, centre), unit, PRECISION_BITS)?;
        all[ORDER] = remainder;
        let coefficients = all.into_iter().map(|(low, high)| Affine::between(low, high));
        Some(Expansion { centre, scale, coefficients: coefficients.collect::<Option<_>>()? })
    }

    /// The function of an argument whose values lie in the range.
    pub fn value(&self, argument: &Affine, monomials: &Monomials) -> Option<Affine> {
        self.scaled(argument)?.polynomial(self.coefficients.clone(), monomials)
    }

    /// Its derivative. The remainder is again Lagrange's, since it is of the same derivative.
    pub fn slope(&self, argument: &Affine, monomials: &Monomials) -> Option<Affine> {
        let derived = |(coefficient, power): (&Affine, Fixed)| {
            Affine::default().plus(&Affine::exactly(self.scale.checked_mul(power)?), coefficient)
        };
        let coefficients = self.coefficients.iter().zip(0..).skip(1).map(derived);
        self.scaled(argument)?.polynomial(coefficients.collect::<Option<_>>()?, monomials)
    }

    fn scaled(&self, argument: &Affine) -> Option<Affine> {
        let offset = argument.minus(&Affine::exactly(self.centre))?;
        Affine::default().plus(&Affine::exactly(self.scale), &offset)
    }
}

/// For each `k` up to [`ORDER`], encloses the `k`th derivative on the range, times `unitᵏ / k!`.
fn coefficients(
    function: Function,
    range: FixedInterval,
    unit: Fixed,
    bits: usize,
) -> Option<Vec<FixedInterval>> {
    let (exact, unit) = (to_rational(range), (unit, unit));
    // The series of the function is `y`, and that of its derivative is `d`.
    let mut d = vec![Affine::around(&function.slopes(&exact, bits)?)?.range()?];
    let mut y = vec![Affine::around(&function.over(&exact, bits)?)?.range()?];
    for k in 1..=ORDER {
        let (last, count) = (product(unit, d[k - 1])?, k as Fixed);
        y.push(scaled(last, 1, count)?);
        let square = || (0..=k).try_fold((0, 0), |all, j| sum(all, product(y[j], y[k - j])?));
        d.push(match function {
            Function::Exp => y[k],
            Function::Sin | Function::Cos => scaled(product(unit, y[k - 1])?, -1, count)?,
            // The derivatives are `1 + y²`, `1 − y²` and `−y²`.
            Function::Tan => square()?,
            Function::Tanh | Function::Reciprocal => scaled(square()?, -1, 1)?,
            // The derivatives are powers of `x`, and `1/x` is `d` or `4d²`.
            Function::Log => scaled(product(last, d[0])?, -1, 1)?,
            Function::Sqrt => scaled(product(last, power(d[0], 2)?)?, 2 - 4 * count, count)?,
            // The derivative times `1 + x²` is constant.
            Function::Atan => {
                let before = if k > 1 { product(power(unit, 2)?, d[k - 2])? } else { (0, 0) };
                let both = sum(product(product((2 * ONE, 2 * ONE), range)?, last)?, before)?;
                scaled(product(both, d[0])?, -1, 1)?
            }
            Function::Pi => (0, 0),
        });
    }
    Some(y)
}

/// The interval times a fraction, whose denominator is positive.
fn scaled(range: FixedInterval, numerator: Fixed, denominator: Fixed) -> Option<FixedInterval> {
    let (a, b) = (range.0.checked_mul(numerator)?, range.1.checked_mul(numerator)?);
    Some((a.min(b).div_euclid(denominator), a.max(b).div_euclid(denominator).checked_add(1)?))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_expansion_holds_the_values_and_the_slopes() {
        let (random, mut compared) = (&mut fastrand::Rng::with_seed(0), 0);
        let functions = Function::CALLED.into_iter().chain([Function::Reciprocal]);
        for function in functions.cycle().take(900) {
            let low = random.i128(-3 * ONE..6 * ONE) << 8 >> random.u32(..16);
            let range = (low, low + (random.i128(ONE..2 * ONE) >> random.u32(..12)));
            let Some(expansion) = Expansion::on(function, range) else { continue };
            for at in [range.0, range.1, random.i128(range.0..range.1)] {
                let (point, plain) = (to_rational((at, at)), &Monomials::default());
                let at = &Affine::exactly(at);
                for (form, truth) in [
                    (expansion.value(at, plain), function.over(&point, 200)),
                    (expansion.slope(at, plain), function.slopes(&point, 200)),
                ] {
                    let Some(found) = form.and_then(|form| form.range()) else { continue };
                    let found = to_rational(found);
                    assert_eq!(found.hull(&truth.unwrap()), found, "{function:?} on {range:?}");
                    compared += 1;
                }
            }
        }
        assert!(compared > 3000, "{compared}");
    }
}
