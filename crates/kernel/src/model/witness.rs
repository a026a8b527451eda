//! Witnesses: polynomial identities that let a certificate be checked without a solver.

use crate::logic::{Polynomial, Rational, Relation, Sort, Term};
use diagnostic::Span;

/// A Positivstellensatz refutation. Some comparisons have no common solution, since multiples of
/// them add up to zero, although none is negative and one is positive.
#[derive(Clone, Debug)]
pub struct Witness {
    pub span: Option<Span>,
    pub summands: Vec<Summand>,
}

#[derive(Clone, Debug)]
pub struct Summand {
    /// The hypotheses whose product is multiplied; none stands for `1 > 0`.
    pub factors: Vec<Hypothesis>,
    pub multiplier: Multiplier,
}

/// `polynomial RELATION 0` over real variables, with `>=`, `>` or `==`.
#[derive(Clone, Debug, PartialEq)]
pub struct Hypothesis {
    pub polynomial: Polynomial,
    pub relation: Relation,
}

#[derive(Clone, Debug)]
pub enum Multiplier {
    Polynomial(Polynomial),
    /// `basisᵀ · gram · basis`. Row `i` of the symmetric matrix has its first `i + 1` entries.
    Squares {
        basis: Vec<Polynomial>,
        gram: Vec<Vec<Rational>>,
    },
}

impl Witness {
    /// Whether `.hyp` has a name for each of its variables. It has none for a quantified variable that
    /// was renamed apart with a `#`.
    pub fn can_be_written(&self) -> bool {
        let factors = self.summands.iter().flat_map(|summand| &summand.factors);
        let mut read = factors.flat_map(|factor| factor.polynomial.term().variables());
        read.all(|var| !var.trace.contains('#'))
    }
}

impl Summand {
    pub fn has_factor(&self, relation: Relation) -> bool {
        self.factors.iter().any(|factor| factor.relation == relation)
    }
}

impl Hypothesis {
    /// Whether `self` entails `needed`, because one is a multiple of the other.
    pub fn entails(&self, needed: &Hypothesis) -> bool {
        let Some((monomial, coefficient)) = self.polynomial.terms().next() else { return false };
        let factor = needed.polynomial.coefficient(monomial) / coefficient;
        let fits = match (self.relation, needed.relation) {
            (Relation::Equal, Relation::Equal | Relation::AtLeast) => !factor.is_zero(),
            (Relation::Greater, Relation::Greater) | (_, Relation::AtLeast) => {
                factor > Rational::ZERO
            }
            _ => false,
        };
        let is_multiple = || {
            self.polynomial.terms().all(|(m, c)| needed.polynomial.coefficient(m) == c * &factor)
        };
        fits && self.polynomial.terms().len() == needed.polynomial.terms().len()
            && (self.polynomial == needed.polynomial || is_multiple())
    }

    /// `difference RELATION 0`. `None` for `!=`, and for what is no polynomial.
    pub fn new(difference: &Term, relation: Relation) -> Option<Hypothesis> {
        if relation.is_upper_bound() {
            return Hypothesis::new(&-difference, relation.mirrored());
        }
        let mut polynomial =
            Polynomial::of(difference).filter(|_| relation != Relation::Unequal)?;
        if difference.has_integers() {
            polynomial =
                Polynomial::of(&polynomial.term().rename(|var| var.with_sort(Sort::Real)))?;
        }
        Some(Hypothesis { polynomial, relation })
    }

    pub fn statement(&self) -> Term {
        self.polynomial.term().compare(self.relation, &Term::number(0))
    }
}
