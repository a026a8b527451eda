//! Finite systems: solve the certificate's game outright, or else ask the decision procedure.

mod game;
mod tables;

use super::task::{Proposal, Step, Task};
use crate::check::finite::{decide, is_finite};

pub fn search(task: &mut Task) -> Step<()> {
    let claim = task.claim.clone();
    if !claim.systems().iter().all(|system| is_finite(system)) {
        return Ok(());
    }
    task.report("still exploring the states");
    let decided = decide(&claim, &task.solver.budget);
    // A certificate can be exported and checked elsewhere, so it is worth a moment more.
    if !decided.as_ref().is_ok_and(|decided| !decided.holds())
        && let Some(certificate) = game::solve(&claim, &task.solver.budget)
    {
        task.submit(certificate)?;
    }
    match decided {
        Ok(decided) => task.propose(Proposal::Decided(decided)),
        Err(reason) => task.go_on().map(|()| task.report(reason)),
    }
}
