//! Finds evidence for formulas that a solver stalls on. None of it is trusted: the checker sees this
//! layer only as a [`Helper`], and checks whatever it is handed.

mod blame;
mod duality;
pub mod fact_choice;
mod farkas;
pub mod nominal;
pub mod quadratic;
pub mod ranking;
pub mod simplex;
pub mod sos;

use checker::finite::order::Ranking;
use checker::flow::small_gain::Bounds;
use checker::flow::{Multipliers, Paths};
use checker::{Combination, Derivation, Expanded, Helper, Rejection, Relaxation};
use kernel::logic::{Assignment, Term, Var};
use kernel::lower::Condition;
use kernel::model::{Claim, Witness};
use solver::{Backend, Budget, Solution, Solver};

/// The searching half of a check.
pub struct Finder {
    /// Whether a rejection names the clause that fails, which takes more queries.
    blames: bool,
}

pub const FINDER: Finder = Finder { blames: true };
/// For a tactic's candidates, whose rejections no user reads.
pub const QUICK_FINDER: Finder = Finder { blames: false };

/// A solver that refines its facts about functions as [`fact_choice::CoarseToFine`] does.
pub fn solver(backend: &Backend, budget: &Budget) -> Solver {
    Solver::new(backend, budget, &fact_choice::CoarseToFine)
}

impl Helper for Finder {
    fn derivation(&self, relaxation: &Relaxation, known: &Expanded) -> Option<Derivation> {
        quadratic::derivation(relaxation, known)
    }

    fn multipliers(&self, paths: &Paths, budget: &Budget) -> Option<Multipliers> {
        duality::multipliers(paths, budget)
    }

    fn combinations(&self, facts: &[Term], faces: &[Term]) -> Vec<Option<Combination>> {
        farkas::combinations(facts, faces)
    }

    fn nominal(&self, term: &Term, bounds: &Bounds, axes: &[Var]) -> Option<Term> {
        nominal::within(term, &|direction| bounds.get(direction).cloned(), axes)
    }

    fn example(&self, formula: &Term) -> Option<Assignment> {
        numeric::box_centre(formula)
    }

    fn solution(&self, formula: &Term) -> Option<Assignment> {
        numeric::random_solution(formula)
    }

    fn witnesses(&self, formula: &Term, budget: &Budget) -> Vec<Witness> {
        sos::find_witnesses(formula, budget)
    }

    fn ranking(&self) -> Ranking {
        ranking::by_neighbours
    }

    fn explain(
        &self,
        condition: &Condition,
        solution: Solution,
        claim: Option<&Claim>,
        solver: &mut Solver,
    ) -> Rejection {
        if !self.blames && !log::log_enabled!(log::Level::Debug) {
            return Rejection::of_condition(condition);
        }
        blame::explain(condition, solution, claim, solver)
    }
}
