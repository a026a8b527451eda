//! Conditions on all paths of many steps, shown by enclosing the states of each step.

mod fixed;
mod linear;
mod pieces;
mod program;
mod stepping;

pub use linear::linear_terms;
pub use stepping::{Choice, Stepping};

use crate::lower::Flow;

/// `false` says only that the enclosures were too wide.
pub fn meets_demands(flow: &Flow) -> bool {
    let stepping = Stepping::of(flow);
    linear::meets_demands(flow, &stepping) == Some(true) || pieces::meets_demands(flow, &stepping)
}
