//! Fast evaluation and random sampling, in floats or rationals. Nothing here decides a verdict.

mod sampler;
mod scalar;
mod scaling;
mod stepper;
mod tape;

pub use sampler::{Mood, Sampler, chance_solution};
pub use scalar::Scalar;
pub use scaling::normalised;
pub use stepper::Stepper;
pub use tape::{Layout, Tape};
