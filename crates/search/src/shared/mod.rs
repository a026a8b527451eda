//! What the tactics share: objectives, simulated plays, guessed strategies, and the ways to find invariants
//! and ranks of a game.

mod candidates;
mod cells;
pub mod clauses;
mod closure;
mod conservation;
mod determinise;
pub mod floats;
mod foresight;
mod game;
mod guessing;
pub mod horn;
mod houdini;
mod lag;
pub mod locations;
mod objective;
pub mod plant;
pub mod player;
pub mod projection;
pub mod ranks;
pub mod runs;
mod samples;
pub mod simulation;
mod spacer;
pub mod strategies;
mod support;
pub mod template;
mod universal;

pub use candidates::CandidateLevel;
pub use foresight::Foresight;
pub use game::Game;
pub use objective::Objective;
pub use player::Plays;
pub use samples::Samples;
pub use universal::universal_form;
