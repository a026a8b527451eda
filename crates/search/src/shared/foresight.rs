//! The foresight to try in a game. A window shows the existential player the next steps of a universal trace,
//! and a lookahead shows it one later state.

use super::{closure, lag};
use crate::task::{Step, Task};
use kernel::logic::{Map, Moment, Set, Term};
use kernel::lower::{Arena, Sight};
use kernel::model::{Claim, Closure, Strategy};

/// How much of the universal traces' future the existential player is shown.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Foresight {
    pub window: usize,
    pub lookahead: bool,
}

/// Each step of a window adds a copy of the trace's variables.
const MAX_WINDOW_STEPS: usize = 12;

/// The cheapest first.
const LADDER: [Foresight; 7] = [
    Foresight { window: 0, lookahead: false },
    Foresight { window: 1, lookahead: false },
    Foresight { window: 0, lookahead: true },
    Foresight { window: 2, lookahead: false },
    Foresight { window: 3, lookahead: false },
    Foresight { window: 1, lookahead: true },
    Foresight { window: 5, lookahead: false },
];

impl Foresight {
    /// The foresights to try, the likeliest first. They help only if an existential trace follows a universal
    /// one.
    pub fn ladder(claim: &Claim) -> Vec<Foresight> {
        let is_useful =
            claim.traces.windows(2).any(|pair| pair[0].is_universal() && !pair[1].is_universal())
                && claim.traces.iter().all(|trace| trace.system.announced.is_empty());

        if claim
            .body
            .atoms()
            .iter()
            .flat_map(Term::variables)
            .any(|var| var.moment == Moment::Ahead)
        {
            return LADDER.into_iter().filter(|foresight| foresight.lookahead).collect();
        }
        if !is_useful {
            return LADDER[..1].to_vec();
        }
        let for_lag = Foresight { window: lag::of(claim).min(MAX_WINDOW_STEPS), lookahead: false };
        Vec::from_iter(Set::from_iter([LADDER[0], for_lag].into_iter().chain(LADDER)))
    }

    /// The arena with this foresight. `None` if it needs a closure, and only the trivial one is found, or if a
    /// reduction has fixed a strategy that does without it.
    pub fn arena<'a>(self, claim: &'a Claim, task: &mut Task) -> Step<Option<Arena<'a>>> {
        if self != LADDER[0] && task.sketch != Strategy::default() {
            return Ok(None);
        }
        let last_existential =
            claim.traces.iter().rposition(|trace| !trace.is_universal()).unwrap_or(0);
        let (mut arena, mut closures) = (Arena::new(claim), Map::<&str, Closure>::default());
        for trace in claim.traces[..last_existential].iter().filter(|trace| trace.is_universal()) {
            if self.lookahead && !closures.contains_key(&*trace.system.name) {
                closures.insert(&trace.system.name, closure::find(&trace.system, task)?);
            }
            let lookahead =
                closures.get(&*trace.system.name).filter(|closure| !closure.0.holds().is_true());
            arena.sights.insert(
                trace.name.clone(),
                Sight { window: self.window, lookahead: lookahead.cloned() },
            );
        }
        Ok((!self.lookahead || arena.lookaheads().next().is_some()).then_some(arena))
    }
}

impl std::fmt::Display for Foresight {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match (self.window, self.lookahead) {
            (0, false) => Ok(()),
            (0, true) => write!(f, ", with a lookahead"),
            (window, false) => write!(f, ", with a window of {window}"),
            (window, true) => write!(f, ", with a lookahead and a window of {window}"),
        }
    }
}
