//! Games under guessed strategies, each with its simulated plays.

use super::game::{Game, signature};
use super::objective::Objective;
use super::player::Plays;
use super::simulation::Simulator;
use super::strategies;
use crate::task::{Step, Task};
use kernel::logic::Term;
use kernel::lower::Arena;
use kernel::model::Strategy;
use std::sync::Arc;

impl<'a> Game<'a> {
    /// The games under the `count` guessed strategies that do best in simulated plays, best first.
    pub fn guesses(
        arena: &Arena<'a>,
        objective: &'a Objective,
        count: usize,
        task: &mut Task,
    ) -> Step<Vec<Game<'a>>> {
        let count = if arena.claim.existential().next().is_some() { count } else { 1 };
        let key = [signature(arena, objective), vec![Term::number(count)]].concat();
        let guesses: Vec<(Strategy, Arc<Plays>)> = task.memoised(key, |task| {
            let simulator = Simulator::new(arena, objective, task)?;
            let score = |strategy: &Strategy, length| simulator.play(strategy, length).score;
            let strategies = strategies::best(arena, objective, &score, count, task)?;
            Ok(strategies.into_iter().map(|strategy| played(strategy, &simulator)).collect())
        })?;
        Ok(guesses.into_iter().map(|guess| Game::under(guess, arena, objective)).collect())
    }

    /// The game under `strategy`. In its plays, the choices that the strategy leaves open are random.
    pub fn with_strategy(
        arena: &Arena<'a>,
        objective: &'a Objective,
        strategy: Strategy,
        task: &mut Task,
    ) -> Step<Game<'a>> {
        Ok(Simulator::new(arena, objective, task)?.game(strategy))
    }

    fn under(
        (strategy, plays): (Strategy, Arc<Plays>),
        arena: &Arena<'a>,
        objective: &'a Objective,
    ) -> Game<'a> {
        Game { plays, arena: Arena { strategy, ..arena.clone() }, objective }
    }
}

impl<'a> Simulator<'a> {
    /// The game under `strategy`, with plays against this simulator's opponents.
    pub fn game(&self, strategy: Strategy) -> Game<'a> {
        Game::under(played(strategy, self), &self.arena, self.monitor.objective)
    }
}

fn played(strategy: Strategy, simulator: &Simulator) -> (Strategy, Arc<Plays>) {
    let plays = simulator.play(&strategy, usize::MAX);
    let remark = if plays.is_safe { "" } else { ", and gets stuck" };
    log::debug!("{strategy:?} scores {:.3}{remark}", plays.score);
    (strategy, plays.into())
}
