//! Reachability analysis: conditions on all paths of many steps, proved by enclosing the states of
//! each step (a flowpipe).
//!
//! - Methods for a bounded number of steps: `linear` (support functions), `duality`, `cells`
//!   (boxes), `pieces` and `marginals` (bisection around `propagation`, which may end at an `exit`) and `backward`, in the order
//!   of `portfolio`. For an unbounded number: `grid`. For one formula: `cover` and `dominance`.
//! - Preparation of the system: `stepping`, `simplify`, `slices`, `drift` and `remainders`.
//! - The abstract domain: `fixed`, `interval`, `affine`, `monomials`, `products`, `zonotope` and
//!   `order_reduction`.
//! - Evaluation of terms in that domain: `program` and the modules that it imports,
//!   `linear_relaxation`, `forks` and `guards`.
//! - Choices that are sound whatever they are: `blame`, `order_reduction::plan` and
//!   `backward::choices`.
//!
//! Throughout, `None` for an enclosure means that no bounds are known, which is always sound.

mod affine;
mod backward;
mod blame;
mod cells;
mod counterparts;
pub mod cover;
pub mod dominance;
mod drift;
mod duality;
mod elementary;
mod exit;
mod expansion;
mod fixed;
mod forks;
mod grid;
mod guards;
mod interval;
mod linear;
mod linear_relaxation;
mod marginals;
mod monomials;
mod node;
mod order_reduction;
mod pieces;
mod portfolio;
mod products;
mod program;
mod propagation;
mod quotient;
mod remainders;
mod rows;
mod simplify;
mod slices;
mod slope;
pub mod small_gain;
mod stepping;
#[cfg(test)]
mod tests;
mod zonotope;

pub use backward::Backward;
pub use duality::{Multipliers, Paths};
pub use grid::{Grid, GridFailure, Region, meets_goals};
pub use linear::linear_terms;
pub use linear_relaxation::{has_compound, nonlinear_sums};
pub use pieces::watch;
pub use portfolio::proves_assertions;
pub use simplify::few_values;
pub use stepping::{Axes, Choice, ExplicitSystem};

/// The precision with which zonotopes are propagated.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Precision {
    Quick,
    /// With linear relaxations, the ranges that a step assumes, and optimal merges in order
    /// reduction.
    Thorough,
    /// With Taylor models in the axes of the initial set, and forks at undecided tests.
    HigherOrder,
}
