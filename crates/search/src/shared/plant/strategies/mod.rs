//! Strategies for the existential traces of a plant. Each is only a guess, which closes the loop.

mod mirror;
mod relay;

use crate::shared::strategies::regulator::Regulator;
use crate::shared::{Game, Objective};
use crate::task::{Step, Task};
use checker::frame::is_affine;
use kernel::logic::{Substitution, Term};
use kernel::lower::Arena;
use kernel::model::{Claim, Goals, Strategy};

/// The cost of an input at the end of its range, against that of a term at its bound.
const INPUT_COSTS: [f64; 3] = [1.0, 0.05, 0.002];
/// A policy is guessed from simulated plays only if it has at most this many choices to make in a step.
const MAX_POLICY_CHOICES: usize = 16;

#[derive(Clone, Copy, PartialEq)]
pub enum StrategySource {
    /// Copies an earlier trace. See [`mirror`].
    Mirror,
    /// Regulates one system to follow another. See [`Regulator`].
    Tracking,
    /// Is a guess that was safe in simulated plays.
    Policy,
    /// Keeps a plant swinging. See [`relay`].
    Relay,
}

use StrategySource::{Mirror, Policy, Relay, Tracking};

impl StrategySource {
    /// From the cheapest.
    pub const ALL: &[StrategySource] = &[Mirror, Tracking, Policy, Relay];
    /// Those under which a plant may come to meet its goals at every step.
    pub const SETTLING: &[StrategySource] = &[Mirror, Tracking, Policy];

    /// `first` is the first strategy of an earlier source. Those that only choose moves take its start. A
    /// strategy that a reduction has fixed takes the place of them all.
    pub(super) fn strategies(
        self,
        goals: &Goals,
        first: Option<&Strategy>,
        task: &mut Task,
    ) -> Step<Vec<Strategy>> {
        if task.sketch != Strategy::default() {
            return Ok(vec![task.sketch.clone()]);
        }
        let claim = task.claim.clone();
        let open_loop = first.map(|first| Strategy { starts: first.starts.clone(), moves: vec![] });
        let mut shared = |find: &dyn Fn() -> Option<Vec<Strategy>>| {
            task.memoised(memo_key(&claim, self, 0), |_| Ok(find().unwrap_or_default()))
        };
        match self {
            Mirror => shared(&|| Some(mirror::strategies(&claim, goals))),
            Tracking => shared(&|| regulators(&claim, goals, open_loop.as_ref()?)),
            Relay => shared(&|| relay::strategies(&claim, goals, open_loop.as_ref()?)),
            Policy => policies(&claim, task),
        }
    }
}

/// One regulator for each cost of the inputs, each starting as `open_loop` does. There are none for a system
/// and itself, where a copy leaves no room for a correction, and none that would need a simulation to trust.
fn regulators(claim: &Claim, goals: &Goals, open_loop: &Strategy) -> Option<Vec<Strategy>> {
    let is_linear = claim.traces.iter().all(|trace| {
        let mut updates = trace.next_values(0).into_values();
        updates.all(|update| !update.sort().is_numeric() || is_affine(&update))
    });
    if claim.systems().len() < 2 || !claim.is_forall_exists() || !is_linear {
        return None;
    }
    let regulator = Regulator::new(claim, goals, &Substitution::default())?;
    let strategy = |moves| Strategy { moves: vec![moves], ..open_loop.clone() };
    Some(INPUT_COSTS.into_iter().filter_map(|cost| regulator.moves(cost)).map(strategy).collect())
}

fn policies(claim: &Claim, task: &mut Task) -> Step<Vec<Strategy>> {
    let choices: usize = claim.existential().map(|trace| trace.path_variables(1).len()).sum();
    if claim.blocks().len() > 1
        && choices <= MAX_POLICY_CHOICES
        && let Some(objective) = Objective::all(claim).first()
    {
        let games = Game::guesses(&Arena::new(claim), objective, 1, task)?.into_iter();
        return Ok(games
            .filter(|game| game.plays.is_safe)
            .map(|game| game.arena.strategy)
            .collect());
    }
    Ok(vec![])
}

/// The key under which jobs share the result of this number from a source.
pub(super) fn memo_key(claim: &Claim, source: StrategySource, number: usize) -> Vec<Term> {
    let traces = claim.traces.iter();
    let key = traces.flat_map(|trace| [trace.initial_path(0), Term::bool(trace.is_universal())]);
    key.chain([source as usize, number].map(Term::number)).collect()
}
