//! Tests of the other crates that write their inputs in `.hyp`, and so need the front end; and the fuzzers.

mod automata;
mod bounds;
mod checker;
mod encodings;
mod finite;
mod fuzz;
pub mod inputs;
mod limit;
mod resting;
pub mod samples;
mod terms;
