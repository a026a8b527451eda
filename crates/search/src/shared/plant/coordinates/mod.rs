//! Linear changes of coordinates, in which a box or an ellipsoid may fit a plant that it does not fit as
//! written. Each function below proposes one, and the certificate spells it out, so none is trusted.
//!
//! | proposer | coordinates | for |
//! |---|---|---|
//! | [`between_traces`] | `x[a]` and `x[a] - x[b]` | two runs that stay close |
//! | [`estimation_errors`] | `x` and `x - estimate` | observers and receivers |
//! | [`observable`] | the forms that the goals depend on | consensus |
//! | [`without_symmetry`] | `x₂ - x₁`, without `x₁` | oscillators and platoons |
//! | [`with_conserved`] | `x₁ + x₂`, if no step changes it | reaction networks and tanks |
//! | [`decorrelated`] | each state, less its regression on the earlier ones | states that move together |

mod change;
mod conserved;
mod decorrelation;
mod differences;
mod observability;
mod symmetry;

pub use change::Coordinates;
pub use conserved::{is_conserved, with_conserved};
pub use decorrelation::decorrelated;
pub use differences::{between_traces, estimation_errors};
pub use observability::{observable, observable_forms};
pub use symmetry::without_symmetry;

use super::Plant;
use kernel::logic::{Set, Sort, Term, Var};

impl Coordinates {
    /// Coordinates for the states that bear on `goals`: the gap to the first trace where `relative` measures
    /// that, and else the state. `None` if one has no bound at the start.
    pub fn for_goals<'t>(
        plant: &Plant,
        relative: &Plant,
        goals: impl IntoIterator<Item = &'t Term>,
    ) -> Option<Coordinates> {
        let states: Set<Var> =
            plant.influence(goals).into_iter().chain(plant.frozen.keys().cloned()).collect();
        let coordinate = |var: &Var| {
            if var.sort.is_numeric() && plant.first_range(&var.term()).is_none() {
                return None;
            }
            let is_free_parameter = plant.is_constant(var) && !relative.frozen.contains_key(var);
            let gap = relative.meaning.0.get(var).filter(|gap| {
                var.sort == Sort::Real && !is_free_parameter && gap.variables().is_subset(&states)
            });
            Some((var.clone(), gap.cloned().unwrap_or(var.term())))
        };
        states.iter().map(coordinate).collect()
    }

    pub fn terms(&self) -> Vec<Term> {
        self.0.values().cloned().collect()
    }

    /// Whether a coordinate takes the place of the variable.
    pub fn replaces(&self, var: &Var) -> bool {
        self.0.contains_key(var)
    }
}
