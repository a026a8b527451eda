//! Checking a witness: a polynomial identity, in rationals, with no solver.

use crate::logic::{Polynomial, Rational, Relation, number};
use crate::model::{Hypothesis, Multiplier, Summand, Witness};

/// Why the witness does not show that its hypotheses contradict each other, if it does not.
pub fn find_flaw(witness: &Witness) -> Option<&'static str> {
    let mut total = Polynomial::default();
    let mut has_positive_summand = false;
    for summand in &witness.summands {
        let constant = match &summand.multiplier {
            Multiplier::Polynomial(p) if p.degree() == 0 => {
                Some(p.coefficient(&Default::default()))
            }
            _ => None,
        };
        match (&summand.multiplier, &constant) {
            // Any multiple of zero is zero.
            _ if summand.has_factor(Relation::Equal) => {}
            (_, Some(constant)) if !number::is_negative(constant) => {
                has_positive_summand |=
                    !constant.is_zero() && !summand.has_factor(Relation::AtLeast);
            }
            (Multiplier::Squares { gram, .. }, _) if is_positive_semidefinite(gram) => {}
            (Multiplier::Squares { .. }, _) => {
                return Some("a Gram matrix is not positive semidefinite");
            }
            _ => return Some("the multiplier of an inequality may be negative"),
        }
        let Some(expanded) = expand(summand) else {
            return Some("a summand is too large to expand");
        };
        total.add(&expanded, &Rational::ONE);
    }
    if !total.is_zero() {
        return Some("the summands do not add up to zero");
    }
    (!has_positive_summand).then_some("no summand is sure to be positive")
}

fn expand(summand: &Summand) -> Option<Polynomial> {
    let multiplier = match &summand.multiplier {
        Multiplier::Polynomial(polynomial) => polynomial.clone(),
        Multiplier::Squares { basis, gram } => {
            let mut sum = Polynomial::default();
            for (i, row) in gram.iter().enumerate() {
                let mut partner = Polynomial::default();
                for (j, entry) in row.iter().enumerate() {
                    partner.add(&basis[j], &if i == j { entry.clone() } else { entry + entry });
                }
                sum.add(&basis[i].times(&partner)?, &Rational::ONE);
            }
            sum
        }
    };
    summand.factors.iter().try_fold(multiplier, |product, factor| product.times(&factor.polynomial))
}

/// Symmetric elimination on the lower triangle, without fractions (Bareiss). A zero pivot is
/// allowed only if the rest of its column is zero.
pub fn is_positive_semidefinite(lower: &[Vec<Rational>]) -> bool {
    let unit = number::content(lower.iter().flatten());
    let whole = |entry: &Rational| (entry / &unit).numerator().clone();
    let mut rows: Vec<Vec<_>> = lower.iter().map(|row| row.iter().map(whole).collect()).collect();
    let mut previous = dashu_int::IBig::ONE;
    for k in 0..rows.len() {
        let pivot = rows[k][k].clone();
        let column: Vec<_> = rows[k + 1..].iter().map(|row| row[k].clone()).collect();
        if pivot.is_zero() && column.iter().all(|entry| entry.is_zero()) {
            continue;
        } else if pivot <= dashu_int::IBig::ZERO {
            return false;
        }
        for (row, factor) in rows[k + 1..].iter_mut().zip(&column) {
            for (entry, other) in row[k + 1..].iter_mut().zip(&column) {
                *entry = (&pivot * &*entry - factor * other) / &previous;
            }
        }
        previous = pivot;
    }
    true
}

impl Hypothesis {
    /// Whether `self` entails `needed`, because one is a multiple of the other.
    pub(super) fn entails(&self, needed: &Hypothesis) -> bool {
        let Some((monomial, coefficient)) = self.polynomial.terms().next() else { return false };
        let factor = needed.polynomial.coefficient(monomial) / coefficient;
        let fits = match (self.relation, needed.relation) {
            (Relation::Equal, Relation::Equal | Relation::AtLeast) => !factor.is_zero(),
            (Relation::Greater, Relation::Greater) | (_, Relation::AtLeast) => {
                factor > Rational::ZERO
            }
            _ => false,
        };
        fits && self.polynomial.terms().len() == needed.polynomial.terms().len()
            && self.polynomial.terms().all(|(m, c)| needed.polynomial.coefficient(m) == c * &factor)
    }
}
