//! Proofs for programs and protocols by clauses that are learnt from counterexamples to induction, under a
//! guessed strategy. A liveness claim is first strengthened to one of safety, which bounds each wait.

use super::{GameSearch, Round, fairness, safety_objective};
use crate::shared::{Game, Objective, clauses};
use crate::task::{Priority, Step, Task};
use kernel::lower::Arena;
use kernel::model::Claim;
use std::time::Duration;

/// The rounds of the fairness conditions that a wait may take.
const FAIR_ROUNDS: [usize; 5] = [3, 6, 12, 24, 48];

/// The effort is the time for each strategy. The best guess mostly wins if any does.
const SEARCH: GameSearch<Duration> = GameSearch {
    rounds: &[
        Round {
            strategies: 0..1,
            effort: Duration::from_secs(10),
            priority_after: Priority::Plausible,
        },
        Round {
            strategies: 1..4,
            effort: Duration::from_secs(1),
            priority_after: Priority::LongShot,
        },
        Round { strategies: 0..1, effort: Duration::MAX, priority_after: Priority::LongShot },
    ],
    foresights: 1,
};

pub fn search(task: &mut Task) -> Step<()> {
    let claim = task.claim.clone();
    if let Some(objective) = safety_objective(&claim) {
        SEARCH.run(&claim, &objective, task, |game, _, time, task| prove(game, *time, task))?;
    }
    prove_bounded_waits(&claim, task)
}

fn prove(game: &Game, time: Duration, task: &mut Task) -> Step<()> {
    task.report("no inductive invariant among clauses over the model's own predicates");
    clauses::prove(game, time, task)
}

fn prove_bounded_waits(claim: &Claim, task: &mut Task) -> Step<()> {
    let (unfair, conditions) = fairness::split(claim);
    // Without fairness a wait is mostly a loop of any length, which needs a rank.
    task.lower_priority(if conditions.is_empty() { Priority::LongShot } else { Priority::Likely });
    let Some(objective) =
        Objective::all(&unfair).into_iter().find(|objective| !objective.is_safety())
    else {
        return task.does_not_apply("the property has too large an automaton");
    };
    task.report("no wait is shown to end within a fixed number of fair rounds");
    for objective in FAIR_ROUNDS
        .iter()
        .map_while(|rounds| fairness::within_rounds(&objective, &conditions, *rounds))
    {
        let games = Game::guesses(&Arena::new(claim), &objective, 1, task)?;
        for game in games.iter().filter(|game| game.plays.is_safe) {
            prove(game, Duration::MAX, task)?;
        }
    }
    Ok(())
}
