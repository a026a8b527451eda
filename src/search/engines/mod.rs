//! An engine is a folder with a `search` function, and a row of [`ENGINES`]. It is given a claim to
//! show, which is the property or its negation, and submits what it finds to the judge.

mod backward;
mod cegis;
mod finite;
mod invariant;
mod sos;
mod unroll;

use super::shared::task::{Step, Task};

pub struct Engine {
    pub name: &'static str,
    /// Returns when it has no more to try, and says how far it got.
    pub(super) search: fn(&mut Task) -> Step<()>,
    /// After how many milliseconds it starts on the property and on the negation, if no core is
    /// free before then.
    pub(super) starts: [Option<u64>; 2],
}

pub const ENGINES: &[Engine] = &[
    Engine { name: "finite", search: finite::search, starts: [Some(0), None] },
    Engine { name: "invariant", search: invariant::search, starts: [Some(0), Some(700)] },
    Engine { name: "unroll", search: unroll::search, starts: [Some(500), Some(0)] },
    Engine { name: "backward", search: backward::search, starts: [Some(40), Some(900)] },
    Engine { name: "cegis", search: cegis::search, starts: [Some(120), Some(1000)] },
    Engine { name: "sos", search: sos::search, starts: [Some(250), None] },
];
