//! Solvers: SMT-LIB text, Z3, and any other solver by its command.

mod admission;
mod budget;
mod circuit;
mod external;
pub mod horn;
pub mod process;
mod smtlib;
mod solution;
mod solver;
#[cfg(test)]
mod tests;
pub mod threads;
mod z3_library;
mod z3_session;

pub use budget::{Budget, Clock, DEFAULT_MEGABYTES, resident_megabytes};
pub use smtlib::standalone_script;
pub use solution::Solution;
pub use solver::{Answer, Backend, Solver};
pub use z3_library::{old_z3_warning, z3_version};
