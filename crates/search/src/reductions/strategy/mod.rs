//! Finds strategies that a choice among a few likely terms would miss: by solving the goal's equations, from a
//! [`symmetry`], by [`learning`] a decision tree, and by [`tuning`] coefficients. The claim under each is a
//! subgoal for the tactics that find invariants.

mod learning;
mod margin;
mod policies;
mod symmetry;
mod tree;
mod tuning;

use crate::shared::strategies::{constants, solving};
use crate::shared::{Game, Objective, Samples};
use crate::task::{Delegate, Priority, Step, Task};
use kernel::logic::Term;
use kernel::lower::Arena;
use kernel::model::{Claim, Strategy};
use std::mem::replace;
use std::time::Duration;

/// The time of each delegate on each strategy in the first round. With the right strategy, most need less.
const FIRST_TIME: Duration = Duration::from_millis(400);
/// The factor by which that time grows from one round to the next.
const TIME_GROWTH: u32 = 4;
/// A subgoal that outlasts the third round is seldom solved at all.
const ROUNDS: u32 = 3;

/// A strategy that has lost no simulated play.
struct Plan {
    strategy: Strategy,
    /// Facts about the states of the traces that it means to keep.
    relation: Vec<Term>,
    /// Those for which more time might help.
    delegates: Vec<Delegate>,
}

struct Planner<'a> {
    claim: &'a Claim,
    objective: &'a Objective,
    /// The game under the strategy that the other tactics guess.
    guess: Game<'a>,
    plans: Vec<Plan>,
}

pub fn search(task: &mut Task) -> Step<()> {
    let claim = &task.claim.clone();
    let objectives = Objective::all(claim);
    let Some(objective) = objectives.first() else {
        return task.does_not_apply("the property's automaton is too large");
    };
    task.report("no solved, symmetric, learnt or tuned strategy wins each simulated play");
    let guess = Game::guesses(&Arena::new(claim), objective, 1, task)?.swap_remove(0);
    let mut planner = Planner { claim, objective, guess, plans: vec![] };
    planner.find_plans(task)?;
    for round in 1..ROUNDS {
        for plan in &mut planner.plans {
            plan.delegate(FIRST_TIME * TIME_GROWTH.pow(round), task)?;
        }
        task.lower_priority(Priority::Plausible);
    }
    Ok(())
}

impl<'a> Planner<'a> {
    /// Asks each source, the cheapest first. Each plan gets its first round at once.
    fn find_plans(&mut self, task: &mut Task) -> Step<()> {
        // The best game whose sketch solves only what the goal demands.
        let (mut base, mut exact) = (self.guess.clone(), Strategy::default());
        for solution in solving::solutions(self.claim, task)? {
            let game = self.completed(&solution.sketch, task)?;
            self.try_game(&game, solution.relation, task)?;
            if !solution.centres_bands && exact == Strategy::default() {
                exact = solution.sketch;
            }
            if game.plays.score > base.plays.score {
                base = game;
            }
        }
        if self.guess.plays.is_safe && self.claim.is_forall_exists() && self.objective.is_safety() {
            task.lower_priority(Priority::Plausible);
        }
        if let Some(symmetry) = symmetry::find(&self.guess, task)? {
            let game = self.completed(&symmetry.strategy, task)?;
            self.try_game(&game, symmetry.relation, task)?;
        }
        if !base.plays.is_safe
            && let Some(strategy) = learning::learn(&base, task)?
        {
            let game = self.completed(&strategy, task)?;
            self.try_game(&game, vec![], task)?;
        }
        for policy in policies::all(&base, &exact) {
            for strategy in tuning::tune(self.claim, &policy, task)? {
                self.try_plan(strategy, vec![], task)?;
            }
        }
        Ok(())
    }

    /// The game under the best strategy that completes the sketch.
    fn completed(&self, sketch: &Strategy, task: &mut Task) -> Step<Game<'a>> {
        let guess =
            |task: &mut Task| Game::guesses(&Arena::new(self.claim), self.objective, 1, task);
        Ok(under(sketch, task, guess)?.swap_remove(0))
    }

    /// Tries what the plays bear out of the relation as a barrier, and then gives the strategy to the delegates.
    fn try_game(&mut self, game: &Game, mut relation: Vec<Term>, task: &mut Task) -> Step<()> {
        if !game.plays.is_safe {
            return Ok(());
        }
        let samples =
            game.plays.points.iter().map(|points| Samples::new(&game.plays.layout, points));
        let samples = Vec::from_iter(samples);
        relation.retain(|fact| samples.iter().all(|samples| samples.satisfy(fact)));
        if self.objective.is_short && !relation.is_empty() {
            let constants = constants(self.claim);
            let mut facts = game.starts().negation_normal_form().conjuncts();
            facts.retain(|fact| fact.variables().is_subset(&constants));
            facts.extend(relation.iter().cloned().chain([self.objective.enabled(0)]));
            let submit = |task: &mut Task| task.submit(game.certificate(&[Term::and(facts)]));
            task.solve_subgoal(self.claim, FIRST_TIME, |found| vec![found], submit)?;
        }
        self.try_plan(game.arena.strategy.clone(), relation, task)
    }

    fn try_plan(&mut self, strategy: Strategy, relation: Vec<Term>, task: &mut Task) -> Step<()> {
        let is_known = self.plans.iter().any(|plan| plan.strategy == strategy);
        if !is_known && strategy != self.guess.arena.strategy {
            task.report("no invariant is found under a strategy that wins each simulated play");
            let mut plan = Plan { strategy, relation, delegates: task.delegates(self.claim) };
            plan.delegate(FIRST_TIME, task)?;
            self.plans.push(plan);
        }
        Ok(())
    }
}

impl Plan {
    /// Gives each delegate `time`, and keeps those that run out of it.
    fn delegate(&mut self, time: Duration, task: &mut Task) -> Step<()> {
        let (claim, hints) = (task.claim.clone(), task.hints.clone());
        task.hints.predicates.extend(self.relation.iter().cloned());
        let delegates = std::mem::take(&mut self.delegates);
        let outcome = under(&self.strategy, task, |task| {
            for delegate in delegates {
                let mut has_finished = false;
                let search = |task: &mut Task| {
                    (delegate.search)(task)?;
                    has_finished = !task.solver.budget.is_spent();
                    Ok(())
                };
                task.solve_subgoal(&claim, time, |found| vec![found], search)?;
                self.delegates.extend(Some(delegate).filter(|_| !has_finished));
            }
            Ok(())
        });
        task.hints = hints;
        outcome
    }
}

/// Does `work` under a sketch. What it memoises holds only there, so the other jobs do not see it.
fn under<T>(sketch: &Strategy, task: &mut Task, work: impl FnOnce(&mut Task) -> T) -> T {
    let outer = (replace(&mut task.sketch, sketch.clone()), std::mem::take(&mut task.memo));
    let result = work(task);
    (task.sketch, task.memo) = outer;
    result
}
