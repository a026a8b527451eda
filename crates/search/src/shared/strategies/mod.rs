//! Guesses strategies: a few candidate terms for each existential choice, combined by coordinate ascent with
//! random restarts on the score of simulated plays. A *sketch* fixes some choices beforehand, as terms that may
//! read the others.

mod equation;
mod options;
pub mod regulator;
pub mod solving;

pub use options::{Choice, choices};

use super::floats::NOISE;
use super::objective::Objective;
use crate::task::{Step, Task};
use kernel::logic::{Map, Set, Substitution, Term, Var};
use kernel::lower::Arena;
use kernel::model::{Claim, Strategy};

/// The number of strategies that are simulated. Good ones are mostly found far sooner.
const MAX_TRIALS: usize = 400;
/// Strategies are compared on plays of this length, since bad ones lose early.
const TRIAL_STEPS: usize = 24;
/// A score of 1, up to rounding.
const PERFECT_SCORE: f64 = 0.9999;
/// Each restart changes about half of the choices, to leave a local maximum.
const RESTARTS: usize = 12;

/// Rates a strategy from 0 to 1, on plays of a given length.
type Score<'a> = &'a dyn Fn(&Strategy, usize) -> f64;

/// The `count` best strategies that complete the task's sketch.
pub fn best(
    arena: &Arena,
    objective: &Objective,
    score: Score,
    count: usize,
    task: &Task,
) -> Step<Vec<Strategy>> {
    let choices = choices(arena, objective);
    let mut ranked = ascend(&choices, &task.sketch, score, count, task)?;
    // No reduction hands a sketch to runs that go at different speeds, so they get the solved ones here.
    if arena.claim.has_observe() && ranked.iter().all(|(score, _)| *score < PERFECT_SCORE) {
        for solution in solving::solutions(arena.claim, task)? {
            let strategy = likeliest(&solution.sketch, &choices);
            ranked.push((score(&strategy, TRIAL_STEPS), strategy));
        }
        ranked.sort_by(|a, b| b.0.total_cmp(&a.0));
    }
    Ok(ranked.into_iter().take(count).map(|(_, strategy)| strategy).collect())
}

/// The strategy with one option for the start, and one for the moves.
pub fn strategy(starts: Substitution, moves: Substitution) -> Strategy {
    let option = |option: Substitution| if option.is_empty() { vec![] } else { vec![option] };
    Strategy { starts: option(starts), moves: option(moves) }
}

/// The sketch, with these values for the starts and the moves that it leaves open or reads.
pub fn completed(sketch: &Strategy, [starts, moves]: [Substitution; 2]) -> Strategy {
    let complete = |fixed: &[Substitution], mut values: Substitution| {
        let fixed = fixed.iter().flatten();
        let fixed = Vec::from_iter(fixed.map(|(var, term)| (var.clone(), filled(term, &values))));
        values.extend(fixed);
        values
    };
    strategy(complete(&sketch.starts, starts), complete(&sketch.moves, moves))
}

fn filled(term: &Term, values: &Substitution) -> Term {
    let filled = term.substitute(values);
    if filled == *term { filled } else { solving::cancelled(&filled) }
}

/// The sketch, with the likeliest option for each choice that it leaves open.
pub fn likeliest(sketch: &Strategy, choices: &[Choice]) -> Strategy {
    picked(sketch, choices.iter().map(|choice| (choice, 0)))
}

/// The sketch, with the option at some index for each choice.
fn picked<'a>(sketch: &Strategy, picks: impl Iterator<Item = (&'a Choice, usize)>) -> Strategy {
    let mut values = [Substitution::default(), Substitution::default()];
    for (choice, pick) in picks {
        values[usize::from(!choice.is_start)]
            .insert(choice.var.clone(), choice.options[pick].clone());
    }
    completed(sketch, values)
}

/// Whether the sketch leaves the choice open, at least in some case.
pub fn is_open(sketch: &Strategy, var: &Var, is_start: bool) -> bool {
    let fixed = if is_start { &sketch.starts } else { &sketch.moves };
    fixed.iter().all(|fixed| fixed.get(var).is_none_or(|value| value.mentions(var)))
}

/// The `count` best completions of the sketch, with their scores.
fn ascend(
    choices: &[Choice],
    sketch: &Strategy,
    score: Score,
    count: usize,
    task: &Task,
) -> Step<Vec<(f64, Strategy)>> {
    let choices = Vec::from_iter(
        choices.iter().filter(|choice| is_open(sketch, &choice.var, choice.is_start)),
    );
    let strategy =
        |picks: &[usize]| picked(sketch, choices.iter().copied().zip(picks.iter().copied()));
    if choices.is_empty() && *sketch == Strategy::default() {
        return Ok(vec![(1.0, Strategy::default())]);
    } else if choices.is_empty() {
        return Ok(vec![(score(sketch, TRIAL_STEPS), sketch.clone())]);
    }
    let mut scores: Map<Vec<usize>, f64> = Map::default();
    let mut random = fastrand::Rng::with_seed(3);
    let mut picks = vec![0; choices.len()];
    let perfect =
        |scores: &Map<_, f64>| scores.values().filter(|score| **score > PERFECT_SCORE).count();
    'restarts: for _ in 0..RESTARTS {
        loop {
            let before = picks.clone();
            for (index, choice) in choices.iter().enumerate() {
                let mut best = (f64::MIN, picks[index]);
                for option in [picks[index]].into_iter().chain(0..choice.options.len()) {
                    if scores.len() >= MAX_TRIALS || perfect(&scores) >= count {
                        break 'restarts;
                    }
                    task.check_budget()?;
                    picks[index] = option;
                    let trial = || score(&strategy(&picks), TRIAL_STEPS);
                    let score = *scores.entry(picks.clone()).or_insert_with(trial);
                    if score > best.0 + NOISE {
                        best = (score, option);
                    }
                }
                picks[index] = best.1;
            }
            if picks == before {
                break;
            }
        }
        if perfect(&scores) > 0 || choices.iter().all(|choice| choice.options.len() == 1) {
            break;
        }
        for (pick, choice) in picks.iter_mut().zip(&choices) {
            *pick = if random.bool() { random.usize(..choice.options.len()) } else { *pick };
        }
    }
    scores.sort_by(|_, a, _, b| b.total_cmp(a));
    Ok(scores.iter().take(count).map(|(picks, score)| (*score, strategy(picks))).collect())
}

/// The variables that no step changes, on all traces of the claim.
pub fn constants(claim: &Claim) -> Set<Var> {
    let next_values = claim.traces.iter().flat_map(|trace| trace.next_values(0));
    let kept = |(next, value): (Var, Term)| value.as_var().filter(|var| var.later(1) == next);
    next_values.filter_map(kept).collect()
}
