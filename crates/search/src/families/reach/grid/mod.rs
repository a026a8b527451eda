//! Safety, settling and recurrence of plants with few states, by a cell mapping: the reachable set is a union
//! of boxes on a grid. It need not be convex, so this serves relays, hysteresis and limit cycles.

mod extent;
mod rounds;

use super::{LoopProblem, Proposer, Transient};
use crate::shared::plant::StrategySource;
use crate::task::{Priority, Step, Task};
use checker::flow::{Grid, GridFailure};
use extent::{Extent, Focus};
use kernel::logic::{Set, Term};
use kernel::lower::{Arena, SettlingRule};
use kernel::model::{Barrier, Settling};

/// A grid of the level `n` has about `2^n` cells across each coordinate.
const LEVELS: std::ops::Range<i32> = 2..14;
/// The budget of a first attempt. A grid does about a hundred million operations per second.
const FIRST_OPERATIONS: usize = 4_000_000;
/// Most proofs by a grid need less, so beyond this the tactic makes way for others.
const LIKELY_OPERATIONS: usize = 600_000_000;
/// The check of such a grid would take minutes.
const MAX_OPERATIONS: usize = 20_000_000_000;
/// An attempt that ran out of its budget is repeated with this many times as much.
const RETRY_BUDGET_FACTOR: usize = 4;
/// The next level is expected to cost this many times as much.
const LEVEL_COST_FACTOR: usize = 8;

/// A sequence of ever finer grids.
struct Ladder {
    stride: usize,
    focus: Focus,
    level: i32,
    /// The operations that its next attempt may spend.
    budget: usize,
}

pub fn search(task: &mut Task) -> Step<()> {
    Proposer { sources: StrategySource::SETTLING, max_strategies: usize::MAX, propose }.search(task)
}

/// Climbs all ladders, always taking the cheapest attempt next.
fn propose(problem: &LoopProblem, task: &mut Task) -> Step<()> {
    let extent = match Extent::of(problem.closed_loop, problem.goals) {
        Ok(extent) => extent,
        Err(unsuitable) => return task.does_not_apply(unsuitable.reason()),
    };
    let (mut ladders, mut failed) = (ladders(&extent), Set::default());
    task.report("the boxes on each grid so far are too wide, or too many");
    while let Some(ladder) = ladders.iter_mut().min_by_key(|ladder| ladder.budget) {
        if ladder.budget > LIKELY_OPERATIONS {
            task.lower_priority(Priority::Plausible);
        }
        if let Some((form, transient)) = ladder.climb(&problem.arena, &extent, &mut failed) {
            problem.submit(form, transient, task)?;
        }
        ladders.retain(|ladder| LEVELS.contains(&ladder.level) && ladder.budget <= MAX_OPERATIONS);
        task.check_budget()?;
    }
    Ok(())
}

/// One for each stride, and each focus that gives a different grid.
fn ladders(extent: &Extent) -> Vec<Ladder> {
    let mut focuses = vec![Focus::WholeRuns, Focus::SteadyState];
    focuses.dedup_by_key(|focus| extent.grid(0, *focus).0);
    let ladder =
        |focus, stride| Ladder { stride, focus, level: LEVELS.start, budget: FIRST_OPERATIONS };
    focuses
        .into_iter()
        .flat_map(|focus| extent.strides().map(|stride| ladder(focus, stride)))
        .collect()
}

impl Ladder {
    /// Tries its grid. The next attempt is on a finer one, unless this one ran out of its budget. `failed`
    /// has the grids and strides that have come to an end before.
    fn climb(
        &mut self,
        arena: &Arena,
        extent: &Extent,
        failed: &mut Set<(Vec<Term>, usize)>,
    ) -> Option<(Settling, Transient)> {
        let (terms, fence) = extent.grid(self.level, self.focus);
        if failed.contains(&(terms.clone(), self.stride)) {
            self.level += 1;
            return None;
        }
        let form = Settling {
            grid: terms,
            stride: self.stride,
            ..Settling::of(Barrier::of(&Term::bool(true)))
        };
        let obligation = SettlingRule::new(arena, &form).unbounded_reach();
        let Some(mut grid) = Grid::new(&obligation, self.budget) else {
            self.level = LEVELS.end;
            return None;
        };
        grid.fence = fence;
        let rounds = rounds::needed(&mut grid, &obligation, extent);
        let spent = self.budget - grid.work;
        log::debug!("grid {:?} by {}: {rounds:?} after {spent}", form.grid, form.stride);
        if rounds == Err(GridFailure::TooMuchWork) {
            self.budget *= RETRY_BUDGET_FACTOR;
        } else {
            failed.insert((form.grid.clone(), self.stride));
            (self.level, self.budget) =
                (self.level + 1, self.budget.max(LEVEL_COST_FACTOR * spent));
        }
        rounds
            .ok()
            .map(|(transient, delay)| (Settling { delay, ..form }, Transient::Known(transient)))
    }
}
