//! The kinds of number that a tape or a sampler runs on: floats, rationals, and `Tracked` ones.

use super::functions::FLOAT_DIGITS;
use kernel::logic::{Function, Rational, number};
use std::cmp::Ordering;

/// A number that stands for one value of any sort. A Boolean is 0 or 1.
pub trait Scalar: Clone + PartialOrd + Default + 'static {
    fn from_rational(value: &Rational) -> Self;
    fn to_rational(&self) -> Rational;
    fn to_f64(&self) -> f64;
    /// `digits * 10^exponent`.
    fn decimal(digits: i64, exponent: i32) -> Self;
    fn plus(&self, other: &Self) -> Self;
    fn times(&self, other: &Self) -> Self;
    fn floor(&self) -> Self;
    /// The value of the function, rounded if it is irrational.
    fn apply(&self, function: Function) -> Self;

    /// `constant + Σ part · weight`.
    fn weighted_sum<'a>(constant: &Self, parts: impl WeightedParts<'a, Self>) -> Self {
        sum_by_operations(constant, parts)
    }

    /// The sign of a weighted sum. Floats take rounding noise for zero.
    fn sign_of_sum<'a>(constant: &Self, parts: impl WeightedParts<'a, Self>) -> Ordering;

    fn whole(value: i64) -> Self {
        Self::decimal(value, 0)
    }

    /// The length of the number in bits, or 0 if it cannot grow.
    fn bits(&self) -> usize {
        0
    }

    /// The exact value, or `None` for a float.
    fn as_rational(&self) -> Option<Rational> {
        None
    }

    /// Whether it is rounded, or was computed from a value that is. Only some kinds keep track.
    fn is_rounded(&self) -> bool {
        false
    }

    /// The same value, marked as rounded if `rests_on_rounding`.
    fn derived_if(self, _rests_on_rounding: bool) -> Self {
        self
    }

    /// The value to keep for the next step, which may be rounded so that it does not grow without end.
    fn shortened(&self) -> Self {
        self.clone()
    }

    /// Its truth, as a Boolean.
    fn is_set(&self) -> bool {
        *self != Self::default()
    }
}

/// The parts of a sum, each with its weight.
pub trait WeightedParts<'a, S: 'a>: Iterator<Item = (&'a S, &'a S)> + Clone {}
impl<'a, S: 'a, I: Iterator<Item = (&'a S, &'a S)> + Clone> WeightedParts<'a, S> for I {}

pub(crate) fn sum_by_operations<'a, S: Scalar>(
    constant: &S,
    parts: impl WeightedParts<'a, S>,
) -> S {
    parts.fold(constant.clone(), |sum, (part, weight)| sum.plus(&part.times(weight)))
}

/// The sign of a weighted sum in floats, where rounding noise counts as zero.
pub(crate) fn sign_in_floats<'a, S: Scalar>(
    constant: &S,
    parts: impl WeightedParts<'a, S>,
) -> Ordering {
    let terms =
        parts.map(|(part, weight)| part.to_f64() * weight.to_f64()).chain([constant.to_f64()]);
    let (sum, size) = terms.fold((0.0, 0.0), |(sum, size), term| (sum + term, size + term.abs()));
    if f64::abs(sum) <= RELATIVE_NOISE * size { Ordering::Equal } else { sum.total_cmp(&0.0) }
}

/// Two floats that differ by this share of their size count as equal, as their exact values may be.
const RELATIVE_NOISE: f64 = 1e-11;
/// The most that `floor` adds for noise, lest it move a large number to the next integer.
const MAX_FLOOR_NOISE: f64 = 1e-3;

impl Scalar for f64 {
    fn from_rational(value: &Rational) -> f64 {
        number::to_f64(value)
    }

    fn to_rational(&self) -> Rational {
        number::significant(*self, FLOAT_DIGITS)
    }

    fn to_f64(&self) -> f64 {
        *self
    }

    fn decimal(digits: i64, exponent: i32) -> f64 {
        if exponent < 0 {
            digits as f64 / 10f64.powi(-exponent)
        } else {
            digits as f64 * 10f64.powi(exponent)
        }
    }

    fn whole(value: i64) -> f64 {
        value as f64
    }

    fn plus(&self, other: &f64) -> f64 {
        self + other
    }

    fn times(&self, other: &f64) -> f64 {
        self * other
    }

    fn apply(&self, function: Function) -> f64 {
        super::functions::value(function, *self)
    }

    fn floor(&self) -> f64 {
        f64::floor(self + (RELATIVE_NOISE * self.abs()).min(MAX_FLOOR_NOISE))
    }

    fn sign_of_sum<'a>(constant: &f64, parts: impl WeightedParts<'a, f64>) -> Ordering {
        sign_in_floats(constant, parts)
    }
}

impl Scalar for Rational {
    fn from_rational(value: &Rational) -> Rational {
        value.clone()
    }

    fn to_rational(&self) -> Rational {
        self.clone()
    }

    fn as_rational(&self) -> Option<Rational> {
        Some(self.clone())
    }

    fn to_f64(&self) -> f64 {
        number::to_f64(self)
    }

    fn decimal(digits: i64, exponent: i32) -> Rational {
        let scale = number::power(&Rational::from(10), exponent.unsigned_abs());
        if exponent < 0 { Rational::from(digits) / scale } else { Rational::from(digits) * scale }
    }

    fn whole(value: i64) -> Rational {
        value.into()
    }

    fn bits(&self) -> usize {
        number::bits(self)
    }

    fn plus(&self, other: &Rational) -> Rational {
        self + other
    }

    fn times(&self, other: &Rational) -> Rational {
        self * other
    }

    fn apply(&self, function: Function) -> Rational {
        // More than an exact run may keep, so that a rounded value shows by its length.
        const PRECISION_BITS: usize = 260;
        let too_large = || number::power_of_two(number::MAX_BITS as isize);
        function.at(self, PRECISION_BITS).map_or_else(too_large, |range| match range.as_point() {
            Some(value) => value.clone(),
            None => range.shortened().middle(),
        })
    }

    fn floor(&self) -> Rational {
        Rational::floor(self).into()
    }

    fn sign_of_sum<'a>(constant: &Rational, parts: impl WeightedParts<'a, Rational>) -> Ordering {
        sum_by_operations(constant, parts).cmp(&Rational::ZERO)
    }
}
