//! Conditions on all paths of many steps, shown by enclosing the states of each step.

mod cells;
pub mod cover;
mod curves;
mod drift;
mod duality;
mod fixed;
mod forms;
mod grid;
mod guards;
mod linear;
mod merging;
mod node;
mod pieces;
mod program;
mod remainders;
mod rows;
mod slices;
mod span;
mod stepping;
mod tidying;
mod twins;

pub use duality::{Multipliers, Paths};
pub use grid::{Grid, Region, Setback, meets_goals};
pub use linear::linear_terms;
pub use pieces::watch;
pub use stepping::{Axes, Choice, Stepping};

use crate::lower::Flow;

const CUTS_PER_UPDATE: usize = 8;
/// A piece of the start that still fails after so many cuts is not failing for its size.
const MOST_CUTS: usize = 26;

/// `false` says only that the enclosures were too wide. What `find` gives is not trusted.
pub fn meets_demands(flow: &Flow, find: &dyn Fn(&Paths) -> Option<Multipliers>) -> bool {
    let relaxed = |own: &Stepping| Stepping { start: own.start.clone(), step: own.step.relaxed() };
    let narrowest = Stepping::of(flow, Axes::Narrowest);
    if linear::meets_demands(flow, &relaxed(&narrowest)) == Some(true)
        || narrowest.linearised().is_some_and(|own| pieces::meets_demands(flow, &own, 0))
    {
        return true;
    }
    let plain = Stepping::of(flow, Axes::Inputs);
    let differs = plain.step.values != narrowest.step.values;
    let is_enclosed = |slice: &Flow| {
        pieces::meets_demands(slice, &narrowest, 0)
            || flow.step.degree() > 1 && cells::meets_demands(slice, &plain, CUTS_PER_UPDATE)
            || pieces::meets_demands(slice, &narrowest, MOST_CUTS)
            || differs && pieces::meets_demands(slice, &plain, MOST_CUTS)
    };
    differs && linear::meets_demands(flow, &relaxed(&plain)) == Some(true)
        || duality::meets_demands(flow, &relaxed(&plain), find).is_some()
        || cells::meets_demands(flow, &plain, 0)
        || slices::of(flow, [&narrowest, &plain]).iter().all(is_enclosed)
}
