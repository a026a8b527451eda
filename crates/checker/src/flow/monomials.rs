//! Taylor models (Makino and Berz, 2003) as affine forms.
//!
//! The first noise symbols of a zonotope may stand for the monomials of its first few, up to some
//! degree. With two axes and the degree 2, the symbols are `x, y, x², xy, y²`. Each lies in
//! `[-1, 1]` like any other, so sums need no change, but a product can keep its terms of higher
//! order. The other symbols are the *remainder*, which stays symbolic and so does not wrap. The set
//! is a polynomial zonotope (Kochdumper and Althoff, 2021).

use super::affine::Affine;
use super::fixed::{Fixed, ONE, times, times_above};
use super::interval::FixedInterval;
use kernel::logic::Set;
use std::cell::OnceCell;

/// A higher degree gains less than a bisection of the same cost.
const MAX_DEGREE: usize = 5;

/// What the first noise symbols stand for. The default is none, which is plain affine arithmetic.
#[derive(Default)]
pub struct Monomials {
    /// Each monomial as the sorted list of its axes, so that `x²y` is `[0, 0, 1]`. They are ordered
    /// by degree, and the first are the axes themselves.
    factors: Set<Vec<usize>>,
    /// For each monomial, its products with the first so many, as far as these are monomials too.
    products: Vec<Vec<usize>>,
    /// For each monomial, [`Monomials::chebyshev`].
    zeros: OnceCell<Option<Vec<Affine>>>,
    axes: usize,
    pub degree: usize,
}

impl Monomials {
    /// The monomials of the highest degree at which a product takes at most `max_pairs` multiplications.
    pub fn affordable(axes: usize, max_pairs: usize) -> Monomials {
        let is_affordable = |degree: &usize| Monomials::number(2 * axes, *degree) <= max_pairs;
        let degree = (2..=MAX_DEGREE).take_while(is_affordable).last();
        degree.map_or_else(Monomials::default, |degree| Monomials::up_to(axes, degree))
    }

    /// How many monomials there are up to this degree, with the constant. For twice the axes, that
    /// is the number of pairs in a product.
    pub fn number(axes: usize, degree: usize) -> usize {
        (1..=degree).fold(1, |count: usize, next| count.saturating_mul(axes + next) / next)
    }

    pub fn up_to(axes: usize, degree: usize) -> Monomials {
        let mut factors = Set::from_iter((0..axes).map(|axis| vec![axis]));
        let mut done = 0;
        while let Some(lower) = factors.get_index(done).filter(|list| list.len() < degree).cloned()
        {
            factors.extend((0..axes).map(|axis| joined(&lower, &[axis])));
            done += 1;
        }
        let row = |left: &Vec<usize>| {
            factors.iter().map_while(|right| factors.get_index_of(&joined(left, right))).collect()
        };
        let (products, zeros) = (factors.iter().map(row).collect(), OnceCell::new());
        Monomials { products, zeros, factors, axes, degree }
    }

    pub fn count(&self) -> usize {
        self.factors.len()
    }

    /// The axes that are multiplied in the monomial with this index.
    pub fn factors(&self, index: usize) -> &[usize] {
        &self.factors[index]
    }

    pub fn index_of(&self, factors: &[usize]) -> Option<usize> {
        self.factors.get_index_of(factors)
    }

    pub fn is_square(&self, index: usize) -> bool {
        is_square(&self.factors[index])
    }

    /// The coefficients of the form's polynomial, without the constant.
    fn coefficients<'a>(&self, form: &'a Affine) -> &'a [Fixed] {
        &form.generators[..form.generators.len().min(self.count())]
    }

    /// The product of the deviations of two forms from their centres. With polynomials `p` and `q`
    /// and remainders `r` and `s`, that is `pq + ps + r(q + s)`. The low terms of `pq` are kept, and
    /// all else goes into the error. `None` if there are no monomials.
    pub fn product(&self, a: &Affine, b: &Affine) -> Option<Affine> {
        let (p, q) = (self.coefficients(a), self.coefficients(b));
        if p.is_empty() || q.is_empty() {
            return None;
        }
        // For each index, the sum of the magnitudes in `b` from there on, with its error.
        let mut tails = vec![b.radius()?];
        for coefficient in q {
            tails.push(tails.last()? - coefficient.abs());
        }
        let (mut generators, mut error, mut remainder) = (vec![0; self.count()], 0, a.radius()?);
        for (left, row) in p.iter().zip(&self.products).filter(|(left, _)| **left != 0) {
            for (right, index) in q.iter().zip(row).filter(|(right, _)| **right != 0) {
                let (product, lost) = times(*left, *right)?;
                generators[*index] = product.checked_add(generators[*index])?;
                error = lost.checked_add(error)?;
            }
            error = times_above(left.abs(), tails[row.len().min(q.len())])?.checked_add(error)?;
            remainder -= left.abs();
        }
        let error = times_above(remainder, tails[0])?.checked_add(error)?;
        Some(Affine { centre: 0, generators, error })
    }

    /// The same value over the monomials of a lower degree, followed by the other symbols. This is
    /// Chebyshev economisation: a higher monomial is a product of monic Chebyshev polynomials, which
    /// is small, less terms of lower degree.
    pub fn economised(&self, mut form: Affine, degree: usize) -> Option<Affine> {
        let (kept, end) =
            (Monomials::number(self.axes, degree) - 1, self.coefficients(&form).len());
        for index in (kept..end).rev() {
            let weight = Affine::exactly(form.generators[index].checked_neg()?);
            if weight.centre != 0 {
                let all = || (0..self.count()).map(|index| self.chebyshev(index)).collect();
                form.add(&weight, &self.zeros.get_or_init(all).as_ref()?[index])?;
            }
        }
        form.generators.drain(kept.min(end)..end);
        Some(form)
    }

    /// A form that holds 0, and has the coefficient 1 at this index and none after it. It is a
    /// product of the polynomials `Tₙ(x) / 2ⁿ⁻¹`, with the bound on that as its error.
    fn chebyshev(&self, index: usize) -> Option<Affine> {
        let (mut terms, mut error) = (vec![(vec![], ONE)], ONE);
        for power in self.factors[index].chunk_by(|a, b| a == b) {
            // The coefficient of `xⁿ⁻²ᵏ` follows from the one before.
            let (n, mut coefficient, mut all) = (power.len() as Fixed, ONE, vec![]);
            for k in 0..=n / 2 {
                for (factors, weight) in &terms {
                    let product = times(*weight, coefficient)?.0;
                    all.push((joined(factors, &power[2 * k as usize..]), product));
                }
                coefficient *= -(n - 2 * k) * (n - 2 * k - 1);
                coefficient /= (4 * (k + 1) * (n - k - 1)).max(1);
            }
            (terms, error) = (all, error >> (n - 1));
        }
        let mut form = Affine { centre: 0, generators: vec![0; index + 1], error };
        for (factors, weight) in terms {
            *self.index_of(&factors).map_or(&mut form.centre, |at| &mut form.generators[at]) =
                weight;
        }
        Some(form)
    }

    /// The range of a form, no wider than [`Affine::range`].
    ///
    /// An axis is *dominant* if its linear coefficient outweighs all that the other monomials add to
    /// the derivative. The monomials that read only such axes add up to a monotone function, whose
    /// extremes lie at two opposite corners. Each other monomial is bounded alone.
    pub fn range(&self, form: &Affine) -> Option<FixedInterval> {
        let ((mut low, mut high), all) = (form.range()?, self.coefficients(form));
        // A smaller sum of magnitudes leaves room for the sums below.
        if all.len() <= self.axes || high.checked_sub(low)? > ONE << 48 {
            return Some((low, high));
        }
        let higher =
            || all.iter().zip(&self.factors).skip(self.axes).filter(|(weight, _)| **weight != 0);
        let mut margins = Vec::from_iter(all[..self.axes].iter().map(|slope| slope.abs()));
        for (weight, factors) in higher() {
            factors.iter().for_each(|axis| margins[*axis] -= weight.abs());
        }
        for (weight, factors) in higher() {
            let [at_low, at_high] = if factors.iter().all(|axis| margins[*axis] >= 0) {
                let at_high = factors
                    .iter()
                    .fold(*weight, |value, axis| if all[*axis] < 0 { -value } else { value });
                [if factors.len() % 2 == 0 { at_high } else { -at_high }, at_high]
            } else if is_square(factors) {
                [(*weight).min(0), (*weight).max(0)]
            } else {
                continue;
            };
            low += weight.abs() + at_low;
            high -= weight.abs() - at_high;
        }
        Some((low, high))
    }
}

fn is_square(factors: &[usize]) -> bool {
    factors.chunks(2).all(|pair| pair.get(1) == Some(&pair[0]))
}

fn joined(a: &[usize], b: &[usize]) -> Vec<usize> {
    let mut both = [a, b].concat();
    both.sort_unstable();
    both
}

#[cfg(test)]
mod tests {
    use super::*;
    use fastrand::Rng;
    use kernel::logic::{Rational, number};

    fn exact(value: Fixed) -> Rational {
        Rational::from(value) / Rational::from(ONE)
    }

    /// A polynomial whose higher terms shrink at some rate, and two symbols of a remainder.
    fn random_form(monomials: &Monomials, random: &mut Rng) -> Affine {
        let (decay, thinness) = (random.usize(..5), random.usize(..70));
        let shifts = monomials.factors.iter().map(|factors| decay * factors.len());
        let shifts = shifts.chain([thinness; 2]);
        let mut generators = Vec::from_iter(shifts.map(|bits| random.i128(-ONE..ONE) >> bits));
        generators.truncate(random.usize(..3 * generators.len()));
        Affine { centre: random.i128(-ONE..ONE), generators, error: ONE >> thinness }
    }

    #[test]
    fn products_ranges_and_economies_hold_the_exact_values() {
        let random = &mut Rng::with_seed(0);
        for _ in 0..testing::rounds(600) {
            let monomials = Monomials::up_to(random.usize(1..4), random.usize(2..8));
            let [a, b] = [(); 2].map(|()| random_form(&monomials, random));
            let mut draw = || number::ratio(random.i64(-8..=8).clamp(-3, 3), 3);
            let point = Vec::from_iter((0..monomials.axes).map(|_| draw()));
            let at_point = |factors: &Vec<usize>| {
                factors.iter().fold(Rational::ONE, |value, axis| value * &point[*axis])
            };
            let mut symbols =
                Vec::from_iter(monomials.factors.iter().map(at_point).chain([draw(), draw()]));
            let value = |form: &Affine, side: Rational, symbols: &[Rational]| {
                let parts = form.generators.iter().zip(symbols);
                let centre = exact(form.centre) + side * exact(form.error);
                parts.fold(centre, |sum, (weight, symbol)| sum + exact(*weight) * symbol)
            };
            let (of_a, of_b) = (value(&a, draw(), &symbols), value(&b, draw(), &symbols));
            let (low, high) = monomials.range(&a).unwrap();
            assert!(exact(low) <= of_a && of_a <= exact(high), "{a:?} at {point:?}");
            let (product, truth) = (a.product(&b, false, &monomials).unwrap(), &of_a * of_b);
            let [low, high] = [-1, 1].map(|side| value(&product, side.into(), &symbols));
            assert!(low <= truth && truth <= high, "{a:?} * {b:?} at {point:?}");
            let degree = random.usize(1..monomials.degree);
            let lower = monomials.economised(a.clone(), degree).unwrap();
            symbols.drain(Monomials::number(monomials.axes, degree) - 1..monomials.count());
            let [low, high] = [-1, 1].map(|side| value(&lower, side.into(), &symbols));
            assert!(low <= of_a && of_a <= high, "{a:?} to the degree {degree} at {point:?}");
        }
    }

    #[test]
    fn the_range_of_a_monotone_polynomial_is_exact() {
        let cubic = Affine { centre: 0, generators: vec![ONE, ONE / 8, -ONE / 4], error: 0 };
        assert_eq!(Monomials::up_to(1, 3).range(&cubic), Some((-5 * ONE / 8, 7 * ONE / 8)));
    }
}
