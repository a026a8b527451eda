//! Proofs for runs that go at different speeds. It guesses a schedule, which says which traces advance in
//! each step, and a strategy. The claim under that schedule is synchronous, and is a subgoal for the methods
//! that find invariants and ranks.

mod alignment;
mod catch_up;
mod methods;
mod refined;
mod schedules;
mod simulation;

use crate::shared::{
    CandidateLevel, Game, Objective, Plays, clauses, horn, ranks, runs, strategies,
};
use crate::task::{Priority, Step, Task};
use alignment::Alignment;
use kernel::logic::{Ltl, Map, Rational, Set, Term};
use kernel::lower::{self, Arena};
use kernel::model::{Argument, Certificate, Claim, Clause, Form, Run, Schedule, Strategy};
use methods::{EARLY_CLAUSES_TIME, METHODS, Method, REFUTING_METHODS, ROUNDS};
use simulation::PacedSimulator;
use std::cell::OnceCell;
use std::sync::Arc;
use std::time::Duration;

/// A refutation first seeks each eventuality within these numbers of observations, which needs no rank.
const DEADLINE_OBSERVATIONS: [usize; 3] = [1, 3, 6];
/// The runs that are tried for leading existential traces. Each costs a search for each deadline.
const FIRST_LASSOS: usize = 6;
/// Further runs get only the first deadline, and come this many at a time.
const LASSOS_PER_BATCH: usize = 12;
const LATER_BATCHES: usize = 4;
/// The objective without ranks, if there is one, and the likeliest with them.
const MAX_OBJECTIVES: usize = 2;

/// A schedule in the order of the search.
struct RankedSchedule {
    schedule: Schedule,
    /// It is simulated when a method first needs it, and is `None` if that loses a play.
    plan: OnceCell<Option<Plan>>,
    /// The time that each of `METHODS` has had on it. It is the maximum once more time would not help.
    time_given: [Duration; METHODS.len()],
}

impl RankedSchedule {
    fn new(schedule: Schedule, plan: OnceCell<Option<Plan>>) -> RankedSchedule {
        RankedSchedule { schedule, plan, time_given: Default::default() }
    }
}

/// A schedule and a strategy under which no simulated play is lost.
struct Plan {
    schedule: Schedule,
    strategy: Strategy,
    paced: Claim,
    objective: Objective,
    plays: Arc<Plays>,
}

/// The claim with a prefix ∀*∃* that is left of the task's claim once `runs` are fixed.
struct PinnedClaim<'a> {
    claim: &'a Claim,
    objective: &'a Objective,
    runs: &'a Map<String, Run>,
}

pub fn search(task: &mut Task) -> Step<()> {
    let claim = task.claim.clone();
    let deadlines =
        DEADLINE_OBSERVATIONS.into_iter().filter(|_| task.refutes).map(Some).chain([None]);
    let mut deadlines = Vec::from_iter(deadlines);
    deadlines.dedup_by_key(|last| {
        last.map_or(claim.body.clone(), |last| with_deadlines(&claim.body, last))
    });
    if claim.is_forall_exists() {
        return search_with(&claim, &[Map::default()], &deadlines, task);
    }
    let mut known = Set::default();
    let first = runs::lassos(&claim, FIRST_LASSOS, &mut known, task)?;
    if first.is_empty() {
        return task.does_not_apply("no lasso is found for its leading `exists`");
    }
    search_with(&claim, &first, &deadlines[..1], task)?;
    for batch in 0..LATER_BATCHES {
        let later = runs::lassos(&claim, LASSOS_PER_BATCH, &mut known, task)?;
        search_with(&claim, &later, &deadlines[..1], task)?;
        search_with(&claim, &first, deadlines.get(batch + 1..batch + 2).unwrap_or_default(), task)?;
        task.lower_priority(Priority::LongShot);
    }
    Ok(())
}

/// Tries each of the `fixed` runs for the leading existential traces, under each deadline.
fn search_with(
    claim: &Claim,
    fixed: &[Map<String, Run>],
    deadlines: &[Option<usize>],
    task: &mut Task,
) -> Step<()> {
    for deadline in deadlines {
        for runs in fixed {
            let claim = claim.pinned(runs);
            if !claim.is_forall_exists() {
                return task.does_not_apply("its quantifiers alternate too often");
            }
            let body =
                deadline.map_or(claim.body.clone(), |last| with_deadlines(&claim.body, last));
            let stronger = Claim::new(claim.traces.clone(), body);
            let needs_modes = has_to_catch_up(&claim) || stronger.body != claim.body;
            let objectives = if needs_modes {
                Objective::with_modes(&stronger)
            } else {
                Objective::all(&stronger)
            };
            // Vacuity is judged on the runs that are observed for ever, and there may be none.
            let counts_silent_runs =
                claim.silence.is_some() || claim.existential().next().is_some();
            let or_silence =
                claim.body.as_atom().filter(|_| !counts_silent_runs).map(Objective::or_silence);
            for objective in objectives.iter().take(MAX_OBJECTIVES).chain(&or_silence) {
                PinnedClaim { claim: &claim, objective, runs }.run(task)?;
            }
        }
    }
    Ok(())
}

/// Whether an existential trace must be shown to reach its next observation.
fn has_to_catch_up(claim: &Claim) -> bool {
    claim.existential().any(|trace| trace.system.observe.is_some())
}

/// A stronger formula, in which each eventuality comes within `last` steps.
fn with_deadlines(formula: &Ltl, last: usize) -> Ltl {
    match formula {
        Ltl::Until(held, end) => {
            let [held, end] = [held, end].map(|operand| with_deadlines(operand, last));
            let or_later = |later: Ltl| {
                Ltl::Or(vec![end.clone(), Ltl::And(vec![held.clone(), Ltl::Next(later.into())])])
            };
            (0..last).fold(end.clone(), |later, _| or_later(later))
        }
        Ltl::Not(_) | Ltl::Iff(..) => formula.clone(),
        _ => formula.map_children(&mut |part| with_deadlines(part, last)),
    }
}

impl PinnedClaim<'_> {
    fn run(&self, task: &mut Task) -> Step<()> {
        task.report("each guessed schedule loses a simulated play");
        let simulator = PacedSimulator::new(self.claim, task)?;
        let mut ranked = self.ranked_schedules(&simulator, task)?;
        let (rounds, methods) =
            if task.refutes { (1, REFUTING_METHODS) } else { (ROUNDS, METHODS.len()) };
        for round in 0..rounds {
            for (method, rated) in METHODS.iter().enumerate().take(methods) {
                let effort = rated.effort(round);
                for candidate in ranked.iter_mut().take(effort.plans) {
                    self.give_time(candidate, method, effort.time, &simulator, task)?;
                }
            }
        }
        Ok(())
    }

    /// The schedules, the likeliest first. Ranking is slow, so each plan that is known earlier goes to the
    /// first method at once.
    fn ranked_schedules(
        &self,
        simulator: &PacedSimulator,
        task: &mut Task,
    ) -> Step<Vec<RankedSchedule>> {
        let try_at_once = |plan: Plan, task: &mut Task| {
            let mut candidate = RankedSchedule::new(plan.schedule.clone(), Some(plan).into());
            self.give_time(&mut candidate, 0, METHODS[0].effort(0).time, simulator, task)?;
            Ok(candidate)
        };
        let mut ranked = vec![];
        if self.claim.existential().next().is_some() {
            for schedule in schedules::for_a_game(self.claim) {
                if let Some(plan) = self.with_best_strategy(simulator, schedule, task)? {
                    let candidate = try_at_once(plan, task)?;
                    // Runs that take turns have few equations between them, and need clauses about phases.
                    if let Some(Some(plan)) = candidate.plan.get()
                        && !task.refutes
                        && schedules::in_turn(self.claim)
                            .is_some_and(|in_turn| in_turn.advances == plan.schedule.advances)
                    {
                        self.try_method(plan, Method::Clauses, EARLY_CLAUSES_TIME, task)?;
                    }
                    ranked.push(candidate);
                }
            }
        } else if let Some(lockstep) =
            self.plan(simulator, Schedule::default(), Strategy::default())
        {
            // Without a choice to make, all schedules see the same observations, and lose if lockstep does.
            let (objective, plays) = (lockstep.objective.clone(), lockstep.plays.clone());
            ranked.push(try_at_once(lockstep, task)?);
            // A fixed run has a control location for each of its states, so a single other trace needs no aligning.
            if !self.runs.is_empty() && self.runs.len() + 1 >= self.claim.traces.len() {
                return Ok(ranked);
            }
            let game = Game { arena: Arena::new(self.claim), objective: &objective, plays };
            let others = alignment::ranked(&game, simulator, task)?.into_iter().skip(1);
            ranked.extend(others.map(|schedule| RankedSchedule::new(schedule, OnceCell::new())));
        }
        Ok(ranked)
    }

    /// Runs `METHODS[method]` on `candidate`, unless it has had that much time already.
    fn give_time(
        &self,
        candidate: &mut RankedSchedule,
        method: usize,
        time: Duration,
        simulator: &PacedSimulator,
        task: &mut Task,
    ) -> Step<()> {
        let simulate = || self.plan(simulator, candidate.schedule.clone(), Strategy::default());
        if candidate.time_given[method] < time
            && let Some(plan) = candidate.plan.get_or_init(simulate)
        {
            task.report("no barrier is found under any guessed schedule");
            let has_finished = self.try_method(plan, METHODS[method].method, time, task)?;
            candidate.time_given[method] = if has_finished { Duration::MAX } else { time };
        }
        Ok(())
    }

    /// The plan of `schedule` with the best guessed strategy, unless that loses a play.
    fn with_best_strategy(
        &self,
        simulator: &PacedSimulator,
        schedule: Schedule,
        task: &mut Task,
    ) -> Step<Option<Plan>> {
        let paced = self.claim.paced(&schedule);
        let objective = self.paced_objective(&paced);
        let score = |strategy: &Strategy, length| {
            simulator.strategy_trial(&paced, &objective, strategy, length).score
        };
        let mut best = strategies::best(&Arena::new(self.claim), self.objective, &score, 1, task)?;
        Ok(best.pop().and_then(|strategy| self.plan(simulator, schedule, strategy)))
    }

    /// Simulates a schedule and a strategy. `None` if a play is lost, or no rank for catching up fits.
    fn plan(
        &self,
        simulator: &PacedSimulator,
        mut schedule: Schedule,
        strategy: Strategy,
    ) -> Option<Plan> {
        let paced = self.claim.paced(&schedule);
        let mut objective = self.paced_objective(&paced);
        let plays = Arc::new(simulator.plays(&paced, &objective, &strategy));
        log::debug!("{schedule:?} with {strategy:?} scores {:.3}", plays.score);
        if !plays.is_safe {
            return None;
        }
        let arena = Arena { strategy: strategy.clone(), ..Arena::new(&paced) };
        schedule.catch_up =
            catch_up::rank(&Game { arena, objective: &objective, plays: plays.clone() })?;
        if has_to_catch_up(self.claim) {
            let pacing = paced.pacing.as_ref()?;
            objective.step_assertion =
                lower::catches_up(pacing, &schedule.catch_up, &Rational::ONE);
        }
        Some(Plan { schedule, strategy, paced, objective, plays })
    }

    /// The objective under a schedule: its automaton moves only when all traces wait.
    fn paced_objective(&self, paced: &Claim) -> Objective {
        let mut objective = self.objective.clone();
        let all_wait =
            paced.pacing.as_ref().map_or(Term::bool(true), |pacing| pacing.all_wait.clone());
        for (mode, state) in objective.automaton.states.iter_mut().enumerate() {
            if self.objective.is_short {
                state.edges[0].0 = Term::and(
                    state.edges[0].0.conjuncts().iter().map(|conjunct| all_wait.implies(conjunct)),
                );
            } else if has_to_catch_up(self.claim) || !self.objective.is_won(mode) {
                for (guard, _) in &mut state.edges {
                    *guard = Term::and([all_wait.clone(), guard.clone()]);
                }
                state.edges.push((!&all_wait, mode));
            }
        }
        Objective { is_observation: all_wait, ..objective }
    }

    /// Runs `method` on `plan`, and says whether it has finished within `time`.
    fn try_method(
        &self,
        plan: &Plan,
        method: Method,
        time: Duration,
        task: &mut Task,
    ) -> Step<bool> {
        let arena = Arena { strategy: plan.strategy.clone(), ..Arena::new(&plan.paced) };
        let game = Game { arena, objective: &plan.objective, plays: plan.plays.clone() };
        let is_safety = plan.objective.is_safety();
        let hints = task.hints.clone();
        let aligned =
            Alignment { paced: &plan.paced, schedule: &plan.schedule, plays: &plan.plays };
        task.hints.predicates.extend(aligned.distinctions(self.claim));
        task.hints
            .predicates
            .extend(self.winning_guards().into_iter().chain([self.is_before_first_observation()]));
        let submit = |sets: Option<Vec<Term>>, task: &mut Task| {
            sets.map_or(Ok(()), |sets| task.submit(game.certificate(&sets)))
        };
        log::debug!("{method:?} on {:?}", plan.schedule);
        let prove = |task: &mut Task| match method {
            Method::Cells(_) if !is_safety => ranks::prove(&game, task),
            Method::Cells(level) => submit(game.barriers_by_cell(level, task)?, task),
            Method::Polynomials if is_safety => {
                submit(game.conjectured_barriers(task)?.pop(), task)
            }
            Method::Clauses if is_safety => clauses::prove(&game, time, task),
            Method::Spacer if is_safety => {
                horn::prove(&game, CandidateLevel::Relational, time, task)
            }
            Method::Delegates if plan.objective.is_short => {
                task.delegates(&task.claim).iter().try_for_each(|delegate| (delegate.search)(task))
            }
            Method::Refinement if is_safety && self.claim.existential().next().is_none() => {
                refined::prove(self.claim, &game, task)
            }
            _ => Ok(()),
        };
        let mut has_finished = false;
        let search = |task: &mut Task| {
            prove(task)?;
            has_finished = !task.solver.budget.is_spent();
            Ok(())
        };
        let outcome = task.solve_subgoal(&in_short_form(plan), time, self.converter(plan), search);
        task.hints = hints;
        outcome.map(|()| has_finished)
    }

    /// The test that some trace waits at a state that is not observed, which it does only at the start.
    fn is_before_first_observation(&self) -> Term {
        Term::or(self.claim.traces.iter().filter_map(|trace| {
            let is_observed = trace.at(&trace.system.observe.as_ref()?.term, 0);
            Some(Term::and([trace.waits().term(), !is_observed]))
        }))
    }

    /// The guards on which a play is won for good. Once one holds, nothing else need be known.
    fn winning_guards(&self) -> Vec<Term> {
        let objective = self.objective;
        let loops =
            |mode: usize| objective.automaton.states[mode].edges.iter().any(|(_, to)| *to == mode);
        let open = objective.modes().filter(|mode| loops(*mode) && !objective.is_won(*mode));
        let edges = open.flat_map(|mode| &objective.automaton.states[mode].edges);
        edges.filter(|(_, to)| objective.is_won(*to)).map(|(guard, _)| guard.clone()).collect()
    }

    /// Turns a certificate of the paced claim into one with the plan's schedule, unless it has a schedule.
    fn converter(&self, plan: &Plan) -> impl Fn(Certificate) -> Vec<Certificate> + use<> {
        let (schedule, runs, automaton) =
            (plan.schedule.clone(), self.runs.clone(), self.objective.automaton.clone());
        move |found| {
            let Argument::Barriers(mut barriers) = found.argument else { return vec![] };
            if let Form::Modes(modes) = &mut barriers.form {
                for (mode, state) in modes.iter_mut().zip(&automaton.states) {
                    mode.edges = state.edges.clone();
                }
            }
            if barriers.schedule == Schedule::default() {
                barriers.schedule = schedule.clone();
            }
            vec![Certificate {
                runs: runs.clone(),
                argument: Argument::Barriers(barriers),
                ..found
            }]
        }
    }
}

/// The paced claim, with a body that is about all its steps if the objective is short.
fn in_short_form(plan: &Plan) -> Claim {
    let Some(safety) = plan.paced.as_safety().filter(|_| plan.objective.is_short) else {
        return plan.paced.clone();
    };
    let goals = vec![
        Ltl::Atom(Clause::all(&safety.at_start)),
        Ltl::Atom(plan.objective.enabled(0)).always(),
    ];
    Claim::new(
        plan.paced.traces.clone(),
        Ltl::Or(vec![Ltl::Atom(!safety.premise), Ltl::And(goals)]),
    )
}
