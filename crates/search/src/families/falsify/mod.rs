//! Falsification: concrete runs for the leading existential traces. On the negated property, these
//! are counterexamples.
//!
//! A *proposer* suggests paths. The loop in [`candidate`] has each made exact, as a finite prefix or a
//! lasso, and hands it to the checker. A tactic is an order in which to ask some proposers:
//!
//! | tactic | proposers |
//! |---|---|
//! | [`unroll`] | constant plans, an SMT solver |
//! | [`steer`] | linear programs, an optimiser of robustness |
//! | [`sample`] | random lassos of traces with `observe`, and paths from another tactic |

mod candidate;
mod conjunction;
mod paths;
mod plans;
pub mod sample;
pub mod steer;
pub mod unroll;
