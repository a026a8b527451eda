//! Numerical tools: evaluation of terms, random sampling, simulation, linear algebra and convex
//! optimisation. They only propose, so no verdict rests on them.

mod blas;
mod bounds;
mod conic;
mod domain;
mod draw_order;
pub mod functions;
mod layout;
pub mod lmi;
pub mod lp;
pub mod matrix;
pub mod riccati;
mod roots;
mod sampler;
mod scalar;
mod scaling;
pub mod sdp;
pub mod squares;
mod stepper;
mod tape;
#[cfg(test)]
mod tests;
mod tracked;

pub use bounds::Bounder;
pub use functions::Range;
pub use layout::Layout;
pub use roots::irrational_points;
pub use sampler::{Sampler, SamplingMode, box_centre, random_solution};
pub use scalar::Scalar;
pub use scaling::normalised;
pub use stepper::{Chooser, DrawResult, Stepper};
pub use tape::{JointTape, Tape};
pub use tracked::{Exactness, Tracked};
