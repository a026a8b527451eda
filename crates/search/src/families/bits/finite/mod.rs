//! Decides a claim on finite systems with the checker's decision procedure. If the claim holds, it
//! first tries for a moment to get a certificate, by solving a game.

mod game;
mod tables;

use crate::task::{Priority, Proposal, Step, Task};
use checker::finite::{decide, is_finite};
use prover::ranking::by_neighbours;
use std::time::Duration;

/// The time spent on a certificate once the answer is known. Unlike the answer, it can be exported.
const CERTIFICATE_TIME: Duration = Duration::from_millis(500);
/// With a larger step than this, a solver rarely checks a table in time, so it gets less.
const LARGE_STEP_NODES: u32 = 5000;

pub fn search(task: &mut Task) -> Step<()> {
    let (claim, budget) = (task.claim.clone(), task.solver.budget.clone());
    let is_whole_finite = claim.systems().into_iter().all(|system| is_finite(system));
    if !is_whole_finite {
        // Only its slice is finite, and that gives no runs.
        task.lower_priority(Priority::Likely);
    }
    task.report("still exploring the states");
    let decided = decide(&claim, by_neighbours, &budget);
    let ruling = decided.as_ref().ok().and_then(|decided| decided.on(&claim));
    let may_hold = ruling.map_or(is_whole_finite, |ruling| ruling.holds);
    // A strategy must cover all variables.
    let slice = claim.sliced().filter(|slice| slice.existential().next().is_none());
    let is_game_finite = is_whole_finite || slice.is_some();
    let claim = slice.unwrap_or(claim);
    if may_hold && is_game_finite && !claim.has_observe() {
        task.solver.warm_up();
        let is_large = claim.systems().iter().any(|system| system.step().size() > LARGE_STEP_NODES);
        let time = if is_large { CERTIFICATE_TIME / 4 } else { CERTIFICATE_TIME };
        task.solver.budget = budget.at_most(time.min(budget.remaining() / 2));
        let found = task.solver.budget.enforce(|| game::solve(&claim, &task.solver.budget));
        if let Ok(Some(certificate)) = found {
            // The end of this time is no reason to stop. Success shows in the whole budget.
            let _ = task.submit(certificate);
        }
        task.solver.budget = budget;
        task.check_budget()?;
    }
    match decided {
        Ok(decided) => task.propose(Proposal::Decided(decided.into())),
        Err(reason) => {
            task.check_budget()?;
            task.report(reason);
            Ok(())
        }
    }
}
