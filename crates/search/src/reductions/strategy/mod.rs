//! Finds strategies that a choice among a few likely terms would miss: by solving the goal's equations, from a
//! [`symmetry`], by [`learning`] a decision tree, and by [`tuning`] coefficients. The claim under each is a
//! subgoal for the tactics that find invariants.

mod correspondence;
mod learning;
mod margin;
mod plan;
mod policies;
mod symmetry;
mod tree;
mod tuning;

use crate::shared::simulation::Simulator;
use crate::shared::strategies::{choices, constants, likeliest, solving};
use crate::shared::{Game, Objective};
use crate::task::{Priority, Role, Step, Task};
use kernel::logic::{Set, Sort, Term};
use kernel::lower::Arena;
use kernel::model::{Claim, Goals, Strategy};
use numeric::Tape;
use plan::{Plan, under};
use policies::Policies;
use std::time::Duration;

/// The time of each delegate on each strategy in the first round. With the right strategy, most need less.
const FIRST_TIME: Duration = Duration::from_millis(700);
/// The factor by which that time grows from one round to the next.
const TIME_GROWTH: u32 = 4;
/// A subgoal that outlasts the third round is seldom solved at all.
const ROUNDS: u32 = 3;
/// Each costs a round of all delegates, and the regulators of one group are much alike.
const MAX_CLAMPED_WINNERS: usize = 2;
/// Rounding errors break an exact equation between reals now and then. So a relation is worth a check if it holds
/// at this share of the simulated points, under a strategy with this score.
const NEARLY_ALWAYS: f64 = 0.75;

struct Planner<'a> {
    claim: &'a Claim,
    objective: &'a Objective,
    simulator: Simulator<'a>,
    plans: Vec<Plan>,
}

pub fn search(task: &mut Task) -> Step<()> {
    let claim = &task.claim.clone();
    let objectives = Objective::all(claim);
    let must_progress = Goals::of(claim).is_some_and(|goals| !goals.at_last.is_true());
    let live = objectives.iter().find(|objective| must_progress && !objective.is_safety());
    let Some(objective) = live.or(objectives.first()) else {
        return task.does_not_apply("the property's automaton is too large");
    };
    task.report("no solved, symmetric, learnt or tuned strategy wins each simulated play");
    let simulator = Simulator::new(&Arena::new(claim), objective, task)?;
    let mut planner = Planner { claim, objective, simulator, plans: vec![] };
    planner.find_plans(task)?;
    for round in 1..ROUNDS {
        for plan in &mut planner.plans {
            plan.work(FIRST_TIME * TIME_GROWTH.pow(round), task)?;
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
            for relation in Set::from_iter([&symmetry.relation, &symmetry.loose_relation]) {
                self.try_relation(&game, relation, task)?;
            }
            games.push((game, [symmetry.relation, symmetry.loose_relation].concat()));
        }

        task.lower_priority(Priority::Likely);
        // The other tactics work on this one.
        let mut best = Game::guesses(&arena, self.objective, 1, task)?.swap_remove(0);
        self.plans.push(Plan { strategy: best.arena.strategy.clone(), ..Plan::default() });
        if best.plays.is_safe && self.is_plain_game() {
            task.lower_priority(Priority::Plausible);
        }
        for (index, (mut game, relation)) in games.into_iter().enumerate() {
            if let Some(solution) = solutions.get(index)
                && !game.plays.is_safe
                && !best.plays.is_safe
                && game.plays.score >= best.plays.score
            {
                let guess = |task: &mut Task| Game::guesses(&arena, self.objective, 1, task);
                game = under(&solution.sketch, task, guess)?.swap_remove(0);
                self.try_relation(&game, &relation, task)?;
            }
            // A strategy that only waits for its goal loses no play either.
            if game.plays.is_safe
                && (self.objective.is_safety() || game.plays.score > best.plays.score)
            {
                self.try_plan(game.arena.strategy.clone(), relation, None, task)?;
            }
            if game.plays.score > best.plays.score {
                best = game;
            }
        }
        if !best.plays.is_safe
            && let Some(strategy) = learning::learn(&best, &self.simulator, task)?
        {
            let game = self.simulator.game(strategy);
            let relation = correspondence::facts(&game);
            self.try_plan(game.arena.strategy, relation, None, task)?;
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
        for group in policies.groups(&centred) {
            let winners = tuning::winners(self.claim, &group, task)?;
            // Where tuning fails, the claim is often false.
            if !group.is_empty() {
                let is_needed =
                    !winners.is_empty() && (!game.plays.is_safe || !self.is_plain_game());
                task.status.edit().priority =
                    if is_needed { Priority::Likely } else { Priority::Plausible };
            }
            // Without its clamps, a move is legal only near the runs. Only the quick proofs can use that.
            for tuning::Winner { clamped, unclamped } in &winners {
                if let Some(unclamped) = unclamped.clone().filter(|unclamped| unclamped != clamped)
                {
                    self.try_plan(unclamped, vec![], Some(Role::QuickProof), task)?;
                }
            }
            for winner in winners.into_iter().take(MAX_CLAMPED_WINNERS) {
                self.try_plan(winner.clamped, vec![], None, task)?;
            }
        }
        Ok(())
    }

    /// Whether a strategy that loses no simulated play is likely to win.
    fn is_plain_game(&self) -> bool {
        self.claim.is_forall_exists() && self.objective.is_safety()
    }

    /// Submits what the plays bear out of the relation, with the goal, as a barrier.
    fn try_relation(&mut self, game: &Game, relation: &[Term], task: &mut Task) -> Step<()> {
        let has_reals = relation.iter().flat_map(Term::variables).any(|var| var.sort == Sort::Real);
        let is_nearly_safe = has_reals && game.plays.score >= NEARLY_ALWAYS;
        if !self.objective.is_short || !game.plays.is_safe && !is_nearly_safe {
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
        let barriers = [1.0, if has_reals { NEARLY_ALWAYS } else { 1.0 }].map(|least| {
            let kept = shares.iter().filter(|(_, share)| *share >= least).map(|(fact, _)| *fact);
            Term::and(kept.chain(&given).cloned())
        });
        let certificate = |barrier: Term| game.certificate(&[barrier]);
        let certificates = Set::from_iter(barriers).into_iter().map(certificate).collect();
        let mut plan = Plan { certificates, ..Plan::default() };
        plan.work(FIRST_TIME, task)?;
        self.plans.push(plan);
        Ok(())
    }

    /// Gives a new strategy to the delegates, or only to those with one role.
    fn try_plan(
        &mut self,
        strategy: Strategy,
        relation: Vec<Term>,
        role: Option<Role>,
        task: &mut Task,
    ) -> Step<()> {
        if self.plans.iter().all(|plan| plan.strategy != strategy) {
            log::debug!("the plan {strategy:?}");
            task.report("no invariant is found under a strategy that wins each simulated play");
            let mut plan = Plan {
                strategy,
                relation,
                delegates: task.delegates(self.claim),
                certificates: vec![],
            };
            plan.delegates.retain(|delegate| role.is_none_or(|role| role == delegate.role));
            plan.work(FIRST_TIME, task)?;
            self.plans.push(plan);
        }
        Ok(())
    }
}
