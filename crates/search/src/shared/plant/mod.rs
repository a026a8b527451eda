//! A claim as a control engineer sees it: one closed loop, with a strategy put in, in coordinates that suit
//! its goals.

mod box_growth;
mod closed_loops;
pub mod coordinates;
mod dynamics;
mod linear;
mod model;
mod observer;
pub mod runs;
mod strategies;

pub use box_growth::{BoxGrowth, StateBox};
pub use closed_loops::{ClosedLoop, ClosedLoops};
pub use dynamics::{Dynamics, InputSequence, pulled_back};
pub use linear::{Linear, matrices};
pub use model::{Plant, expanded};
pub use strategies::StrategySource;
