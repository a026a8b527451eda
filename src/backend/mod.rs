//! Solvers: SMT-LIB text, Z3, and any other solver by its command.

mod budget;
mod circuit;
mod external;
pub mod process;
mod smtlib;
mod solver;
#[cfg(test)]
mod tests;
pub mod threads;
mod z3_library;
mod z3_session;

pub use budget::{Budget, Clock};
pub use smtlib::standalone_script;
pub use solver::{Answer, Backend, Solution, Solver};
pub use z3_library::z3_version;
