//! Inductive proofs: guess a strategy, strengthen the goal until no step breaks it, and add a rank if needed.
//!
//! There are four ways to strengthen: Houdini and affine hulls (`invariant`), learnt clauses (`clauses`), Spacer
//! (`horn`), and backward refinement (`backward`). The last solves for its strategy. The others, and `ranks`,
//! guess it in one loop, `GameSearch::run`. A program that soon halts needs no strengthening (`halting`).

pub mod backward;
pub mod clauses;
mod fairness;
pub mod halting;
pub mod horn;
pub mod invariant;
pub mod ranks;

use crate::shared::{Foresight, Game, Objective};
use crate::task::{Outlook, Priority, Step, Task};
use kernel::model::{Claim, Goals};
use std::ops::Range;

/// The games on which a tactic tries its method. `Effort` is whatever the method varies by round.
struct GameSearch<Effort: 'static> {
    rounds: &'static [Round<Effort>],
    /// How many of the likeliest foresights each round tries. The likeliest is none.
    foresights: usize,
}

struct Round<Effort> {
    /// The guessed strategies to try, by their places in the order of scores.
    strategies: Range<usize>,
    effort: Effort,
    /// The tactic's priority once the round has failed.
    priority_after: Priority,
}

/// The best guess mostly wins if any does, and is the quickest to find.
const BEST_GUESS_FIRST: &[Round<()>] = &[
    Round { strategies: 0..1, effort: (), priority_after: Priority::Plausible },
    Round { strategies: 1..4, effort: (), priority_after: Priority::Plausible },
];

const NEEDS_A_RANK: &str = "the property needs a rank, or has too large an automaton";

/// The likeliest objective, if an invariant alone can meet it. A safety property is taken without its fairness
/// conditions, which seldom help and only add modes.
fn safety_objective(claim: &Claim) -> Option<Objective> {
    let (unfair, conditions) = fairness::split(claim);
    let mut all = if conditions.is_empty() { vec![] } else { Objective::with_modes(&unfair) };
    let has_safe_goal = Goals::of(&unfair).is_some_and(|goals| goals.at_last.is_true());
    if all.is_empty() || !has_safe_goal && !all.iter().all(Objective::is_safety) {
        all = Objective::all(claim);
    }
    all.into_iter().next().filter(Objective::is_safety)
}

impl<Effort> GameSearch<Effort> {
    /// Calls `prove` on each game whose strategy loses no simulated play.
    fn run(
        &self,
        claim: &Claim,
        objective: &Objective,
        task: &mut Task,
        prove: impl Fn(&Game, Foresight, &Effort, &mut Task) -> Step<()>,
    ) -> Step<()> {
        let foresights = Foresight::ladder(claim);
        task.report("every guessed strategy loses a simulated play");
        for Round { strategies, effort, priority_after } in self.rounds {
            for foresight in foresights.iter().take(self.foresights) {
                let Some(arena) = foresight.arena(claim, task)? else { continue };
                let games = Game::guesses(&arena, objective, strategies.end, task)?;
                if games.iter().all(|game| !game.plays.is_safe) {
                    note_lost_plays(claim, objective, task);
                }
                for game in games.iter().skip(strategies.start).filter(|game| game.plays.is_safe) {
                    prove(game, *foresight, effort, task)?;
                }
            }
            task.lower_priority(*priority_after);
        }
        Ok(())
    }
}

/// Tells the scheduler what it means that every guessed strategy loses a play of a safety game.
fn note_lost_plays(claim: &Claim, objective: &Objective, task: &Task) {
    if !objective.is_safety() {
        return;
    }
    if claim.existential().next().is_some() {
        if !task.refutes {
            task.note_need_for_foresight();
        }
    } else if Goals::of(claim).is_none_or(|goals| goals.at_last.is_true()) {
        // A claim that has to settle may hold, though the objective without ranks fails.
        task.report("a simulated run breaks the claim");
        task.note_outlook(Outlook::Fails);
    }
}
