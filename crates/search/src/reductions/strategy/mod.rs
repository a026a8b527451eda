//! Finds strategies that a choice among a few likely terms would miss: by solving the goal's equations, from a
//! [`symmetry`], by [`learning`] a decision tree, and by [`tuning`] coefficients. The claim under each is a
//! subgoal for the tactics that find invariants.

mod learning;
mod margin;
mod policies;
mod symmetry;
mod tree;
mod tuning;

use crate::shared::simulation::Simulator;
use crate::shared::strategies::{choices, constants, likeliest, solving};
use crate::shared::{Game, Objective};
use crate::task::{Delegate, Priority, QUERY_TIME, Step, Task};
use kernel::logic::{Set, Term};
use kernel::lower::Arena;
use kernel::model::{Claim, Strategy};
use numeric::Tape;
use policies::Policies;
use std::mem::replace;
use std::time::Duration;

/// The time of each delegate on each strategy in the first round. With the right strategy, most need less.
const FIRST_TIME: Duration = Duration::from_millis(400);
/// The factor by which that time grows from one round to the next.
const TIME_GROWTH: u32 = 4;
/// A subgoal that outlasts the third round is seldom solved at all.
const ROUNDS: u32 = 3;

/// Rounding errors break an exact equation between reals now and then. So a relation is worth a check if it holds
/// at this share of the simulated points, under a strategy with this score.
const NEARLY_ALWAYS: f64 = 0.6;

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
    simulator: Simulator<'a>,
    plans: Vec<Plan>,
}

pub fn search(task: &mut Task) -> Step<()> {
    let claim = &task.claim.clone();
    let objectives = Objective::all(claim);
    let Some(objective) = objectives.first() else {
        return task.does_not_apply("the property's automaton is too large");
    };
    task.report("no solved, symmetric, learnt or tuned strategy wins each simulated play");
    let simulator = Simulator::new(&Arena::new(claim), objective, task)?;
    let mut planner = Planner { claim, objective, simulator, plans: vec![] };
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
    /// Asks each source, the cheapest first. Each plan gets its first round as soon as it is known to be new.
    fn find_plans(&mut self, task: &mut Task) -> Step<()> {
        let arena = Arena::new(self.claim);
        let (choices, solutions) =
            (choices(&arena, self.objective), solving::solutions(self.claim, task)?);
        let mut games = vec![];
        for solution in &solutions {
            let game = self.simulator.game(likeliest(&solution.sketch, &choices));
            self.try_relation(&game, &solution.relation, task)?;
            games.push((game, solution.relation.clone()));
        }
        if let Some(symmetry) = symmetry::find(&self.simulator, self.claim, task)? {
            let game = self.simulator.game(symmetry.strategy);
            self.try_relation(&game, &symmetry.relation, task)?;
            games.push((game, symmetry.relation));
        }

        // The other tactics work on this one.
        let mut best = Game::guesses(&arena, self.objective, 1, task)?.swap_remove(0);
        self.plans.push(Plan {
            strategy: best.arena.strategy.clone(),
            relation: vec![],
            delegates: vec![],
        });
        if best.plays.is_safe && self.claim.is_forall_exists() && self.objective.is_safety() {
            task.lower_priority(Priority::Plausible);
        }
        for (index, (mut game, relation)) in games.into_iter().enumerate() {
            if let Some(solution) = solutions.get(index)
                && !game.plays.is_safe
                && game.plays.score >= best.plays.score
            {
                let guess = |task: &mut Task| Game::guesses(&arena, self.objective, 1, task);
                game = under(&solution.sketch, task, guess)?.swap_remove(0);
                self.try_relation(&game, &relation, task)?;
            }
            if game.plays.is_safe {
                self.try_plan(game.arena.strategy.clone(), relation, task)?;
            }
            if game.plays.score > best.plays.score {
                best = game;
            }
        }
        if !best.plays.is_safe
            && let Some(strategy) = learning::learn(&best, &self.simulator, task)?
        {
            self.try_plan(strategy, vec![], task)?;
        }
        self.tune(&best, solutions, task)
    }

    /// Tunes the real choices that the goal's equations leave open. The others are those of `game`.
    fn tune(
        &mut self,
        game: &Game,
        solutions: Vec<solving::Solution>,
        task: &mut Task,
    ) -> Step<()> {
        let [exact, centred] = [false, true].map(|centres_bands| {
            let solutions =
                solutions.iter().filter(|solution| solution.centres_bands == centres_bands);
            Vec::from_iter(solutions.map(|solution| solution.sketch.clone()))
        });
        let exact = exact.into_iter().next().unwrap_or_default();
        let Some(policies) = Policies::new(game, &exact) else { return Ok(()) };
        let mut tuned: Vec<Strategy> = vec![];
        for policy in policies.around_copies(&centred) {
            if !tuned.contains(&policy.clamped) {
                for strategy in tuning::tune(self.claim, &policy, task)? {
                    self.try_plan(strategy, vec![], task)?;
                }
                tuned.push(policy.clamped);
            }
        }
        let mut regulators = policies.around_regulators();
        regulators.retain(|policy| !tuned.contains(&policy.clamped));
        for strategy in tuning::regulate(self.claim, &regulators, task)? {
            self.try_plan(strategy, vec![], task)?;
        }
        Ok(())
    }

    /// Submits what the plays bear out of the relation, with the goal, as a barrier.
    fn try_relation(&self, game: &Game, relation: &[Term], task: &mut Task) -> Step<()> {
        if !self.objective.is_short || game.plays.score < NEARLY_ALWAYS {
            return Ok(());
        }
        let constants = constants(self.claim);
        let mut given = game.starts().negation_normal_form().conjuncts();
        given.retain(|fact| fact.variables().is_subset(&constants));
        given.push(self.objective.enabled(0));
        let points = &game.plays.points[0];
        let share = |fact: &Term| {
            let test = Tape::new(fact, &game.plays.layout);
            let held = points.iter().filter(|point| test.holds(point)).count();
            if game.plays.starts.iter().all(|start| test.holds(start)) {
                held as f64 / points.len() as f64
            } else {
                0.0
            }
        };
        let shares = Vec::from_iter(relation.iter().map(|fact| (fact, share(fact))));
        let barriers = [1.0, NEARLY_ALWAYS].map(|least| {
            let kept = shares.iter().filter(|(_, share)| *share >= least).map(|(fact, _)| *fact);
            Term::and(kept.chain(&given).cloned())
        });
        for barrier in Set::from_iter(barriers) {
            let submit = |task: &mut Task| task.submit(game.certificate(&[barrier]));
            task.solve_subgoal(self.claim, QUERY_TIME, |found| vec![found], submit)?;
        }
        Ok(())
    }

    fn try_plan(&mut self, strategy: Strategy, relation: Vec<Term>, task: &mut Task) -> Step<()> {
        if self.plans.iter().all(|plan| plan.strategy != strategy) {
            log::debug!("the plan {strategy:?}");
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
