//! The numbers of a simulation, each of which knows whether it is exact.

use super::scalar::{Scalar, WeightedParts, sign_in_floats, sum_by_operations};
use kernel::logic::{Function, Rational, number};
use std::cmp::Ordering;
use std::rc::Rc;

/// A fraction can double in length at each step, so past this length it becomes a float.
const LONGEST_FRACTION_BITS: usize = 256;
/// Each integer below this is a float, so a sum or product of integers that stays below it is exact.
const EXACT_INTEGERS: f64 = (1u64 << f64::MANTISSA_DIGITS) as f64;

/// A rational as long as that is possible, and a float otherwise.
#[derive(Clone, Default)]
pub struct Tracked {
    nearest: f64,
    /// The rational, if there is one and it is no integer below `EXACT_INTEGERS`.
    long: Option<Rc<Rational>>,
    exactness: Exactness,
}

#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub enum Exactness {
    #[default]
    Exact,
    /// A rational that depends on a rounded value, such as `floor(x)` or `x > 1` for a rounded `x`.
    Derived,
    /// A float.
    Rounded,
}

impl Tracked {
    pub fn exact(value: Rational) -> Tracked {
        // If both parts fit a float, one division rounds correctly, and is much faster.
        let parts =
            i32::try_from(value.numerator()).ok().zip(u32::try_from(value.denominator()).ok());
        let nearest = parts.map_or_else(
            || number::to_f64(&value),
            |(numerator, denominator)| f64::from(numerator) / f64::from(denominator),
        );
        let is_short = value.is_int() && nearest.abs() < EXACT_INTEGERS;
        Tracked { nearest, long: (!is_short).then(|| value.into()), exactness: Exactness::Exact }
    }

    pub fn rounded(nearest: f64) -> Tracked {
        Tracked { nearest, long: None, exactness: Exactness::Rounded }
    }

    pub fn exactness(&self) -> Exactness {
        self.exactness
    }

    fn is_float(&self) -> bool {
        self.exactness == Exactness::Rounded
    }

    fn is_exactly_zero(&self) -> bool {
        self.nearest == 0.0 && self.long.is_none() && self.exactness == Exactness::Exact
    }

    /// The result of an operation, which gives `nearest` on the floats.
    #[inline]
    fn combined(
        &self,
        other: &Tracked,
        nearest: f64,
        exactly: fn(&Rational, &Rational) -> Rational,
    ) -> Tracked {
        let exactness = self.exactness.max(other.exactness);
        let is_short =
            self.long.is_none() && other.long.is_none() && nearest.abs() < EXACT_INTEGERS;
        if exactness == Exactness::Rounded || is_short {
            // Adding zero turns -0 into 0.
            return Tracked { nearest: nearest + 0.0, long: None, exactness };
        }
        Tracked { exactness, ..self.with_rationals(other, |a, b| Tracked::exact(exactly(a, b))) }
    }

    /// Applies `operation` to two numbers that are not floats.
    #[inline(never)]
    fn with_rationals<T>(
        &self,
        other: &Tracked,
        operation: impl Fn(&Rational, &Rational) -> T,
    ) -> T {
        operation(&self.rational(), &other.rational())
    }

    /// The value of a number that is not a float.
    fn rational(&self) -> Rc<Rational> {
        self.long.clone().unwrap_or_else(|| Rc::new((self.nearest as i64).into()))
    }
}

/// Whether a weighted sum is a float. Its weights are exact, and not zero.
fn has_float<'a>(constant: &Tracked, mut parts: impl WeightedParts<'a, Tracked>) -> bool {
    constant.is_float() || parts.any(|(part, _)| part.is_float())
}

impl Scalar for Tracked {
    fn from_rational(value: &Rational) -> Tracked {
        Tracked::exact(value.clone())
    }

    fn to_rational(&self) -> Rational {
        self.as_rational().unwrap_or_else(|| self.nearest.to_rational())
    }

    fn as_rational(&self) -> Option<Rational> {
        (!self.is_float()).then(|| Rc::unwrap_or_clone(self.rational()))
    }

    fn to_f64(&self) -> f64 {
        self.nearest
    }

    fn decimal(digits: i64, exponent: i32) -> Tracked {
        Tracked::exact(Rational::decimal(digits, exponent))
    }

    #[inline]
    fn whole(value: i64) -> Tracked {
        let nearest = value as f64;
        if nearest.abs() < EXACT_INTEGERS {
            Tracked { nearest, ..Tracked::default() }
        } else {
            Tracked::exact(value.into())
        }
    }

    #[inline]
    fn plus(&self, other: &Tracked) -> Tracked {
        self.combined(other, self.nearest + other.nearest, Rational::plus)
    }

    #[inline]
    fn times(&self, other: &Tracked) -> Tracked {
        if self.is_exactly_zero() || other.is_exactly_zero() {
            return Tracked::default();
        }
        self.combined(other, self.nearest * other.nearest, Rational::times)
    }

    fn floor(&self) -> Tracked {
        let floor = match &self.long {
            Some(value) => Rational::floor(value).into(),
            None if !self.is_float() => return self.clone(),
            None => match Rational::try_from(Scalar::floor(&self.nearest)) {
                Ok(floor) => floor,
                Err(_) => return self.clone(),
            },
        };
        Tracked::exact(floor).derived_if(self.is_rounded())
    }

    fn apply(&self, function: Function) -> Tracked {
        match self.as_rational().and_then(|argument| function.exactly(&argument)) {
            Some(value) => Tracked::exact(value).derived_if(self.is_rounded()),
            None => Tracked::rounded(self.nearest.apply(function)),
        }
    }

    #[inline]
    fn weighted_sum<'a>(constant: &Tracked, parts: impl WeightedParts<'a, Tracked>) -> Tracked {
        if !has_float(constant, parts.clone()) {
            return sum_by_operations(constant, parts);
        }
        let add = |sum, (part, weight): (&Tracked, &Tracked)| sum + part.nearest * weight.nearest;
        Tracked::rounded(parts.fold(constant.nearest, add))
    }

    #[inline]
    fn sign_of_sum<'a>(constant: &Tracked, parts: impl WeightedParts<'a, Tracked>) -> Ordering {
        if has_float(constant, parts.clone()) {
            return sign_in_floats(constant, parts);
        }
        let sum = sum_by_operations(constant, parts);
        sum.partial_cmp(&Tracked::default()).unwrap_or(Ordering::Equal)
    }

    /// The same number, as a float if it is a long fraction. An integer is never rounded.
    fn shortened(&self) -> Tracked {
        match &self.long {
            Some(value) if !value.is_int() && number::bits(value) > LONGEST_FRACTION_BITS => {
                Tracked::rounded(self.nearest)
            }
            _ => self.clone(),
        }
    }

    fn bits(&self) -> usize {
        self.long.as_deref().map_or(0, number::bits)
    }

    #[inline]
    fn is_rounded(&self) -> bool {
        self.exactness != Exactness::Exact
    }

    #[inline]
    fn derived_if(self, rests_on_rounding: bool) -> Tracked {
        let least = if rests_on_rounding { Exactness::Derived } else { Exactness::Exact };
        Tracked { exactness: self.exactness.max(least), ..self }
    }

    #[inline]
    fn is_set(&self) -> bool {
        self.nearest != 0.0 || self.long.is_some()
    }
}

/// Compares values, whether they are rounded or not.
impl PartialOrd for Tracked {
    #[inline]
    fn partial_cmp(&self, other: &Tracked) -> Option<Ordering> {
        // Rounding keeps the order, so only rationals with the same float need a closer look.
        let is_long = self.long.is_some() || other.long.is_some();
        if is_long && self.nearest == other.nearest && !self.is_float() && !other.is_float() {
            return Some(self.with_rationals(other, Rational::cmp));
        }
        self.nearest.partial_cmp(&other.nearest)
    }
}

impl PartialEq for Tracked {
    #[inline]
    fn eq(&self, other: &Tracked) -> bool {
        self.partial_cmp(other) == Some(Ordering::Equal)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Small and large integers and fractions, many of them around the last exact float.
    fn random_rational(random: &mut fastrand::Rng) -> Rational {
        let bits = [2, 27, 53, 54, 80, 1100][random.usize(..6)];
        let whole = number::power_of_two(bits) * Rational::from(random.i8(-1..=1));
        (whole + Rational::from(random.i8(-3..=3)))
            / Rational::from([1, 1, 1, 3][random.usize(..4)])
    }

    #[test]
    fn exact_numbers_agree_with_rationals() {
        let random = &mut fastrand::Rng::with_seed(1);
        for _ in 0..20_000 {
            let (a, b) = (random_rational(random), random_rational(random));
            let (x, y) = (Tracked::from_rational(&a), Tracked::from_rational(&b));
            assert_eq!(x.plus(&y).as_rational(), Some(&a + &b));
            assert_eq!(x.times(&y).as_rational(), Some(&a * &b));
            assert_eq!(x.floor().as_rational(), Some(Rational::floor(&a).into()));
            assert_eq!(x.partial_cmp(&y), a.partial_cmp(&b));
            assert_eq!(
                Tracked::sign_of_sum(&x, [(&y, &y)].into_iter()),
                (a + &b * &b).cmp(&Rational::ZERO)
            );
        }
    }
}
