//! Conditions on all paths of many steps, shown by enclosing the states of each step.

mod duality;
mod fixed;
mod linear;
mod pieces;
mod program;
mod rows;
mod stepping;

pub use duality::{Multipliers, Paths};
pub use linear::linear_terms;
pub use stepping::{Choice, Stepping};

use crate::lower::Flow;

/// `false` says only that the enclosures were too wide. What `find` gives is not trusted.
pub fn meets_demands(flow: &Flow, find: &dyn Fn(&Paths) -> Option<Multipliers>) -> bool {
    let stepping = Stepping::of(flow);
    let relaxed = Stepping { start: stepping.start.clone(), step: stepping.step.relaxed() };
    linear::meets_demands(flow, &relaxed) == Some(true)
        || duality::meets_demands(flow, &relaxed, find).is_some()
        || pieces::meets_demands(flow, &stepping)
}
