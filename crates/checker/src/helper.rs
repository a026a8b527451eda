//! The interface to untrusted searches. Nothing that comes through here counts until it is checked.

use super::finite::order::Ranking;
use super::flow::small_gain::Bounds;
use super::flow::{Multipliers, Paths};
use super::rejection::Rejection;
use super::relaxation::Relaxation;
use kernel::logic::{Assignment, Fact, Map, Rational, Term, Var};
use kernel::lower::Condition;
use kernel::model::{Claim, Hypothesis, Witness};
use solver::{Budget, Solution, Solver};

/// Multipliers of some facts, each with the fact's index.
pub type Combination = Vec<(usize, Rational)>;

/// Comparisons, each with its expansion as a polynomial.
pub type Expanded = Map<Term, Hypothesis>;

/// A refutation: lemmas that each follow from what is known before, and a witness that the known
/// comparisons and the lemmas contradict each other.
pub struct Derivation {
    pub lemmas: Vec<Lemma>,
    pub witness: Witness,
}

pub struct Lemma {
    pub claim: Term,
    pub support: Support,
}

/// What refutes the negation of a lemma.
pub enum Support {
    Witness(Witness),
    /// Bounds on the box that these known comparisons make.
    Bounds(Vec<Term>),
    /// A fact from the kernel's table of functions, about these variables of the relaxation. Its
    /// guards must be known.
    Table(Fact, Vec<Var>),
}

pub trait Helper {
    /// A quick try at refuting comparisons that are quadratic, or nearly so. The hypotheses are those
    /// of [`Relaxation::all`], expanded.
    fn derivation(&self, _: &Relaxation, _: &Expanded) -> Option<Derivation> {
        None
    }

    /// Farkas multipliers, which show that no path meets the constraints.
    fn multipliers(&self, _: &Paths, _: &Budget) -> Option<Multipliers> {
        None
    }

    /// For each of some affine terms, multiples of the `facts` that add up with it to a negative number.
    fn combinations(&self, _facts: &[Term], _faces: &[Term]) -> Vec<Option<Combination>> {
        vec![]
    }

    /// An affine term that is near the given one, where the states have these bounds and the axes lie
    /// in `[-1, 1]`.
    fn nominal(&self, _: &Term, _: &Bounds, _axes: &[Var]) -> Option<Term> {
        None
    }

    /// One quick guess at values for a formula that likely has many solutions.
    fn example(&self, _formula: &Term) -> Option<Assignment> {
        None
    }

    /// Values that may satisfy the formula.
    fn solution(&self, formula: &Term) -> Option<Assignment>;

    /// Witnesses for as many cases of the formula as it can find.
    fn witnesses(&self, _formula: &Term, _budget: &Budget) -> Vec<Witness> {
        vec![]
    }

    /// A heuristic for the variable order of decision diagrams.
    fn ranking(&self) -> Ranking {
        |_| Default::default()
    }

    /// Describes a condition that is known to fail at the given solution.
    fn explain(
        &self,
        condition: &Condition,
        _: Solution,
        _: Option<&Claim>,
        _: &mut Solver,
    ) -> Rejection {
        Rejection::of_condition(condition)
    }
}
