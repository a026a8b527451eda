//! The quotient of two correlated values. As a product with a reciprocal it has two large
//! remainders, which should cancel. But for any `r`, `a / b` is `r + (a − r·b) / b`, and there the
//! numerator is small.

use super::affine::Affine;
use super::fixed::{Fixed, ONE};
use super::monomials::Monomials;
use super::node::raised;
use super::zonotope::AbstractValue;

/// `others` are the factors of the numerator, with their powers.
pub fn of<'a>(
    others: impl Iterator<Item = (&'a AbstractValue, u32)>,
    divisor: &AbstractValue,
    reciprocal: &AbstractValue,
) -> Option<Affine> {
    // The identity fails at 0, whose reciprocal is defined as 0.
    let (low, high) = divisor.interval?;
    if low <= 0 && 0 <= high {
        return None;
    }
    let plain = &Monomials::default();
    let mut factors = others.map(|(factor, power)| raised(factor.form.as_ref()?, power, plain));
    let first = factors.next()??;
    let mut rest =
        factors.try_fold(first, |product, factor| product.product(&factor?, false, plain))?;
    let divisor = divisor.form.as_ref()?;
    let ratio = (rest.centre as f64 / divisor.centre as f64 * ONE as f64) as Fixed;
    rest.add(&Affine::exactly(ratio.checked_neg()?), divisor)?;
    let quotient = rest.product(reciprocal.form.as_ref()?, false, plain)?;
    quotient.plus(&Affine::exactly(ONE), &Affine::exactly(ratio))
}
