//! Interval arithmetic on fixed-point numbers.
//!
//! This is only the number domain of the fast path: it runs in the inner loop of `flow`, where
//! rationals would be too slow. Everything else uses [`kernel::logic::Interval`]. An interval is
//! kept beside each affine form. It forgets how values are correlated, but keeps what a form loses:
//! the sign of a product, and the limits of a clamp.
//!
//! Each rounding is outward, and each overflow gives `None`.

use super::fixed::{Fixed, ONE, times};
use kernel::logic::{Interval, Rational};

/// The least and the greatest value.
pub type FixedInterval = (Fixed, Fixed);

pub fn to_rational((low, high): FixedInterval) -> Interval {
    Interval::between(low, high).scaled(&(Rational::ONE / Rational::from(ONE)))
}

pub fn sum(a: FixedInterval, b: FixedInterval) -> Option<FixedInterval> {
    Some((a.0.checked_add(b.0)?, a.1.checked_add(b.1)?))
}

pub fn difference(a: FixedInterval, b: FixedInterval) -> Option<FixedInterval> {
    Some((a.0.checked_sub(b.1)?, a.1.checked_sub(b.0)?))
}

pub fn product(a: FixedInterval, b: FixedInterval) -> Option<FixedInterval> {
    let corner = |a: Fixed, b: Fixed| {
        times(a, b).and_then(|(low, lost)| Some((low, low.checked_add(lost)?)))
    };
    let edge = |a: Fixed| Some(hull(corner(a, b.0)?, corner(a, b.1)?));
    if a.0 == a.1 { edge(a.0) } else { Some(hull(edge(a.0)?, edge(a.1)?)) }
}

pub fn power(base: FixedInterval, power: u32) -> Option<FixedInterval> {
    if power <= 1 {
        return Some(if power == 0 { (ONE, ONE) } else { base });
    }
    let (low, high) = (1..power).try_fold(base, |so_far, _| product(so_far, base))?;
    Some((if power.is_multiple_of(2) { low.max(0) } else { low }, high))
}

pub fn hull(a: FixedInterval, b: FixedInterval) -> FixedInterval {
    (a.0.min(b.0), a.1.max(b.1))
}

/// The intersection of two enclosures of one value. If they are disjoint, there is no such value,
/// and either is sound.
pub fn meet(a: Option<FixedInterval>, b: Option<FixedInterval>) -> Option<FixedInterval> {
    let both = a.zip(b).map(|(a, b)| (a.0.max(b.0), a.1.min(b.1)));
    both.filter(|(low, high)| low <= high).or(a).or(b)
}

/// Rounds outward to a grid whose step is at most `2^-bits` of the width.
pub fn coarsened((low, high): FixedInterval, bits: u32) -> Option<FixedInterval> {
    let cut = high.checked_sub(low)?.max(1).ilog2().saturating_sub(bits);
    on_grid((low, high), cut)
}

/// Rounds outward, so that the lowest `cut` bits are zero.
pub fn on_grid((low, high): FixedInterval, cut: u32) -> Option<FixedInterval> {
    Some((low >> cut << cut, (high.checked_neg()? >> cut << cut).checked_neg()?))
}
