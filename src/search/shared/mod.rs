//! What the engines share: the task, the objective, simulated plays, guessed strategies, and the
//! invariants that those plays suggest.

mod candidates;
mod closure;
mod determinise;
mod foresight;
mod game;
mod guessing;
mod houdini;
mod objective;
mod policy;
mod samples;
mod simulation;
mod support;
pub mod task;
pub mod template;
mod turns;

pub use candidates::Richness;
pub use foresight::Foresight;
pub use game::Game;
pub use objective::Objective;
pub use simulation::Plays;
pub use turns::{course, universal_form};
