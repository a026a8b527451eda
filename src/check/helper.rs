//! Untrusted help. Nothing that comes through here counts until it is checked.

use crate::backend::Budget;
use crate::logic::{Assignment, Term};
use crate::model::Witness;

pub trait Helper {
    /// Values that may satisfy the formula.
    fn solution(&self, formula: &Term) -> Option<Assignment>;

    /// Witnesses for as many cases of the formula as it can find.
    fn witnesses(&self, _formula: &Term, _budget: &Budget) -> Vec<Witness> {
        vec![]
    }
}
