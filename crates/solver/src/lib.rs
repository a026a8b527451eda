//! SMT solvers in worker processes: Z3 as a library, and any other solver by its command. A query
//! goes from a term to a [`circuit`], and a solution is checked before it counts.

mod abstraction;
mod admission;
mod budget;
pub mod circuit;
mod external;
pub mod process;
#[cfg(test)]
mod raw_terms;
mod refinement;
mod smtlib;
pub mod solution;
mod solver;
pub mod threads;
pub mod z3_library;
pub mod z3_session;

pub use abstraction::{Abstraction, FactChoice, PlacedFact};
pub use budget::{Budget, Clock, DEFAULT_MEGABYTES, resident_megabytes};
pub use refinement::Polynomialised;
pub use smtlib::standalone_script;
pub use solution::Solution;
pub use solver::{Answer, Backend, Solver};
pub use z3_library::{old_z3_warning, z3_version};
