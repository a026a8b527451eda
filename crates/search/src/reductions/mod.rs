//! Tactics that turn a claim into easier subgoals, and leave those to other methods.

pub mod pace;
pub mod prophecy;
pub mod strategy;
