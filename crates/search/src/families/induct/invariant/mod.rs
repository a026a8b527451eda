//! Safety by an inductive invariant among facts that simulated plays suggest. Houdini keeps those that no
//! step breaks, and programs also get an affine hull for each control location.

use super::{BEST_GUESS_FIRST, GameSearch, NEEDS_A_RANK, safety_objective};
use crate::shared::locations::is_control_variable;
use crate::shared::{CandidateLevel, Game};
use crate::task::{Step, Task};
use kernel::logic::{Sort, Term};
use kernel::lower::Arena;
use std::time::Duration;

/// On a step with a larger term, each query is slow.
const LONG_STEP_NODES: u32 = 5000;
/// Hulls that close at all mostly do so well within this.
const CELL_HULL_TIME: Duration = Duration::from_millis(600);
/// Longer windows make the candidates too many.
const SEARCH: GameSearch<()> = GameSearch { rounds: BEST_GUESS_FIRST, foresights: 4 };

pub fn search(task: &mut Task) -> Step<()> {
    let claim = task.claim.clone();
    let Some(objective) = safety_objective(&claim) else {
        return task.does_not_apply(NEEDS_A_RANK);
    };
    if claim.existential().next().is_none()
        && claim.systems().iter().any(|system| system.step().size() > LONG_STEP_NODES)
    {
        // Each query is slow, so the likeliest barrier is worth a try before the many candidates.
        let game =
            Game { arena: Arena::new(&claim), objective: &objective, plays: Default::default() };
        task.submit(game.certificate(
            &objective.modes().map(|mode| objective.enabled(mode)).collect::<Vec<_>>(),
        ))?;
    }
    task.report("every guessed strategy loses a simulated play");
    SEARCH.run(&claim, &objective, task, |game, foresight, (), task| {
        task.report(format!(
            "no inductive invariant among equations, bounds and guards{foresight}"
        ));
        prove(game, task)
    })
}

fn prove(game: &Game, task: &mut Task) -> Step<()> {
    let mut levels = CandidateLevel::ALL.to_vec();
    // With a nonlinear step each candidate costs a query, so the few conserved quantities go early.
    levels.insert(
        if game.arena.step().premise.degree() > 1 { 1 } else { 2 },
        CandidateLevel::Conserved,
    );

    let safe: Vec<Term> = game
        .objective
        .modes()
        .map(|mode| game.arena.positions().implies(&game.objective.enabled(mode)))
        .collect();
    let goals = game.safety_goals();
    for level in levels {
        // The checker has identities and more time, where a query on a candidate may stall.
        if level == CandidateLevel::Conserved {
            for sets in game.conjectured_barriers(task)? {
                task.submit(game.certificate(&sets))?;
            }
        }
        let invariants = game.invariants(level, task)?;
        let mut suffices = true;
        for (facts, safe) in invariants.iter().zip(&safe) {
            suffices =
                suffices && task.is_impossible(&Term::and([Term::and(facts.clone()), !safe]))?;
        }
        if suffices {
            let sets = game.pruned(&invariants, &goals, task)?;
            task.submit(game.certificate(&sets))?;
        }
        if level == CandidateLevel::Plain && is_a_program(game) {
            prove_by_cell(game, task)?;
        }
    }
    Ok(())
}

/// Whether the game has control locations, only integers beside them, and no foresight.
fn is_a_program(game: &Game) -> bool {
    let (locations, numbers): (Vec<_>, Vec<_>) =
        game.position().into_iter().partition(|var| is_control_variable(var, game.arena.claim));
    let has_foresight =
        game.arena.sights.values().any(|sight| sight.window > 0 || sight.lookahead.is_some());
    let are_integers = numbers.iter().all(|var| var.sort == Sort::Int);
    !locations.is_empty() && !numbers.is_empty() && are_integers && !has_foresight
}

/// Gives each control location its own equations, with no list of candidates.
fn prove_by_cell(game: &Game, task: &mut Task) -> Step<()> {
    let search = |task: &mut Task| match game.barriers_by_cell(CandidateLevel::Plain, task)? {
        Some(sets) => task.submit(game.certificate(&sets)),
        None => Ok(()),
    };
    task.solve_subgoal(game.arena.claim, CELL_HULL_TIME, |found| vec![found], search)
}
