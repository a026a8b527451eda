//! Games under guessed strategies.

use super::game::Game;
use super::objective::Objective;
use super::task::{Step, Task};
use super::{policy, simulation};
use crate::lower::Arena;
use crate::model::Strategy;

impl<'a> Game<'a> {
    /// With the `count` guessed strategies that lose the fewest simulated plays, best first.
    pub fn guesses(
        arena: &Arena<'a>,
        objective: &'a Objective,
        count: usize,
        task: &mut Task,
    ) -> Step<Vec<Game<'a>>> {
        let simulator = simulation::Simulator::new(arena, objective, task)?;
        let strategies = policy::best(arena, objective, &simulator, count, task)?;
        Ok(strategies
            .into_iter()
            .map(|strategy| Game::under(strategy, arena, objective, &simulator))
            .collect())
    }

    /// With the existential traces left to chance, but for what `strategy` fixes.
    pub fn with_strategy(
        arena: &Arena<'a>,
        objective: &'a Objective,
        strategy: Strategy,
        task: &mut Task,
    ) -> Step<Game<'a>> {
        Ok(Game::under(
            strategy,
            arena,
            objective,
            &simulation::Simulator::new(arena, objective, task)?,
        ))
    }

    fn under(
        strategy: Strategy,
        arena: &Arena<'a>,
        objective: &'a Objective,
        simulator: &simulation::Simulator,
    ) -> Game<'a> {
        let plays = simulator.play(&strategy, usize::MAX);
        log::debug!(
            "{strategy:?} scores {:.3}{}",
            plays.score,
            if plays.is_safe { "" } else { ", and gets stuck" }
        );
        Game { plays, arena: Arena { strategy, ..arena.clone() }, objective }
    }
}
