//! Fast evaluation and random sampling, in floats or rationals. Nothing here decides a verdict.

mod sampler;
mod scalar;
mod stepper;
mod tape;

pub use sampler::{Mood, Sampler, chance_solution};
pub use scalar::Scalar;
pub use stepper::Stepper;
pub use tape::{Layout, Tape};
