//! Long runs that are computed and not guessed: by linear programs where the plant is linear, and otherwise by
//! optimising the robustness of the formula.

mod breadth;
mod closing;
mod goal;
mod linear_program;
mod optimise;
mod support;

use super::conjunction::Conjunction;
use crate::task::{Profile, Step, Task};
use goal::Goal;
use kernel::model::Claim;
use optimise::followers::MinMax;

/// One reason serves for the property and for its negation, so that `unknown` can show either.
const OBSTACLE: &str =
    "it needs a claim that some runs exist, or a `forall`-`exists` safety property to refute";

pub fn search(task: &mut Task) -> Step<()> {
    let claim = task.claim.clone();
    if claim.universal().next().is_some() {
        return match MinMax::new(&claim) {
            Some(mut min_max) => min_max.search(task),
            None => task.does_not_apply(OBSTACLE),
        };
    }
    task.report("no inputs steer a run there");
    let (conjunctions, mut open) = (Conjunction::all(&claim), vec![]);
    let has_reals = Profile::of(&claim).has_reals;
    for conjunction in &conjunctions {
        if !has_reals || search_linear(&claim, conjunction, task)? {
            open.push(conjunction);
        }
    }
    optimise::search(&claim, &open, task)
}

/// Tries linear programs, if they apply. Returns false if they show that no run reaches the target.
fn search_linear(claim: &Claim, conjunction: &Conjunction, task: &mut Task) -> Step<bool> {
    let Some(goal) = Goal::new(claim, conjunction) else { return Ok(true) };
    let Some(reachability) = support::reachability(&goal) else { return Ok(true) };
    linear_program::search(&goal, &reachability, task)?;
    Ok(!reachability.cubes.is_empty())
}
