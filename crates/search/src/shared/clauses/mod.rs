//! Invariants as clauses that are learnt from counterexamples to induction, over an implicit predicate
//! abstraction (as in IC3; Bradley, 2011, and Cimatti, Griggio, Mover and Tonetta, 2014).
//!
//! There are no frames. As in BRAB (Conchon, Goel, Krstić, Mebsout and Zaïdi, 2013), a counterexample is
//! generalised to the shortest cube that no known reachable state meets, and its negation is conjectured. A
//! conjecture is proved only once the goal depends on it. If it is false, that attempt ends in a new reachable
//! state, from which the simulation goes on.

mod definitions;
mod generalisation;
mod predicates;
mod reached;
mod session;
mod simulation;
mod symmetry;
mod system;

use super::cells::relaxed;
use super::{Game, Samples};
use crate::task::{Priority, QUERY_TIME, Step, Task};
use definitions::Definitions;
use kernel::logic::{Assignment, Map, Set, Sort, Term, Var};
use predicates::Vocabulary;
use reached::{Literal, Reached, State};
use session::{Outcome, Session};
use simulation::Simulator;
use solver::Budget;
use std::time::Duration;
use symmetry::Renamings;
use system::TransitionSystem;

/// For each round, how many preimages deep new predicates may be taken.
const GENERATIONS: [usize; 5] = [0, 1, 3, 8, 20];
/// Equations are fitted to at most this many numbers.
const MAX_EQUATION_NUMBERS: usize = 24;
/// With fewer states for each number, equations hold by chance.
const STATES_PER_NUMBER: usize = 3;

/// A search that takes more queries may be stuck on false conjectures. It then tries to do without them, and seeks
/// more states to refute them.
const QUERIES_BEFORE_REVIEW: usize = 48;
/// It does so again whenever the queries have grown by this factor, which bounds the share of time for that.
const REVIEW_GROWTH: usize = 3;
/// These simulated steps take about half as long as the queries have.
const EXPLORING_STEPS_PER_QUERY: usize = 40;

/// Most invariants are found within this. After it, the job claims no core of its own.
const URGENT_TIME: Duration = Duration::from_millis(500);

/// The three kinds of query.
const AT_START: &str = "at the start";
const STEPS: &str = "takes a step";
const FAILS: &str = "breaks the goal";

/// Why a round has ended with no invariant.
enum Failure {
    /// A state that breaks the goal is reachable, as far as the predicates can tell.
    TooCoarse,
    /// The goal is false, or the solver has given up.
    Hopeless,
}

/// The conjecture that a cube is never reached.
struct Lemma {
    cube: Vec<Literal>,
    clause: Term,
    /// What holds of a step that breaks it.
    broken: Term,
    is_refuted: bool,
    /// The lemmas that keep it up over a step, once they are known.
    support: Option<Vec<usize>>,
}

/// The index of the lemma that stands for the goal. It has no cube, and is never assumed.
const GOAL: usize = 0;

struct Learner<'a> {
    system: &'a TransitionSystem,
    vocabulary: &'a Vocabulary,
    task: &'a Task,
    budget: Budget,
    session: Session,
    simulator: Simulator<'a>,
    renamings: Renamings,
    reached: Reached,
    lemmas: Vec<Lemma>,
    /// The causes of the counterexamples so far, each with the lemma that it broke.
    causes: Set<(usize, Term)>,
    max_generation: usize,
    queries: usize,
    /// The number of queries after which the conjectures are next reviewed.
    next_review: usize,
}

/// Submits an invariant of the safety game, if one is found within `time`.
pub fn prove(game: &Game, time: Duration, task: &mut Task) -> Step<()> {
    let system = TransitionSystem::of(game, task)?;
    let (budget, hints) = (task.solver.budget.at_most(time), &task.hints);
    let vocabulary = Vocabulary::of(game, &system, hints);
    let Some(session) = session(&system) else { return Ok(()) };
    let mut simulator = Simulator::new(&system);
    let mut reached = simulator.first_sample(system.played(game));
    let definitions = Definitions::of(game.arena.claim, &system);
    let mut conjectures = predicates::conjectures(game, &system, hints, &definitions.latches);
    conjectures.extend(equations(&system, &reached, &[], &hints.template));
    conjectures.extend(predicates::usable(definitions.conjectures.into_iter(), &system));
    let assigned = predicates::usable(definitions.predicates.into_iter(), &system);
    let others = [
        predicates::of_model(game, &system, hints),
        vocabulary.comparisons(&system.state),
        assigned,
    ];
    for predicate in
        vocabulary.of_property.iter().chain(&conjectures).chain(others.iter().flatten())
    {
        reached.literal(predicate, 0);
    }
    let mut learner = Learner {
        system: &system,
        vocabulary: &vocabulary,
        task,
        budget,
        session,
        simulator,
        renamings: Renamings::of(&system.state),
        reached,
        lemmas: vec![],
        causes: Set::default(),
        max_generation: 0,
        queries: 0,
        next_review: QUERIES_BEFORE_REVIEW,
    };
    match learner.invariant(&conjectures) {
        Some(invariant) => task.submit(game.certificate(&system.barriers(&invariant))),
        None => task.check_budget(),
    }
}

/// The Boolean that is assumed for a kind of query.
fn switch(name: &str) -> Term {
    Var::new(name, Sort::Bool).term()
}

fn session(system: &TransitionSystem) -> Option<Session> {
    let parts = [(AT_START, &system.start), (STEPS, &system.step), (FAILS, &system.failure)];
    let switched = parts.map(|(name, formula)| switch(name).implies(formula));
    let background = relaxed(&Term::and(switched.into_iter().chain([system.domain.clone()])));
    Session::new(background, system.layout.0.iter().cloned().collect())
}

/// The affine equations of the concrete states in `cube`, if those are many.
fn equations(
    system: &TransitionSystem,
    reached: &Reached,
    cube: &[Literal],
    hinted: &[Term],
) -> Vec<Term> {
    let numbers = system.state.iter().filter(|var| var.sort.is_numeric()).map(Var::term);
    let numbers =
        Vec::from_iter(numbers.chain(hinted.iter().filter(|term| !term.is_constant()).cloned()));
    let states = reached.within(cube).map(|index| &reached.states[index]);
    let mut samples = Samples::new(&system.layout, &[]);
    samples.points.extend(states.filter(|state| state.is_concrete).map(|state| &state.point[..]));
    if numbers.len() > MAX_EQUATION_NUMBERS
        || samples.points.len() < STATES_PER_NUMBER * numbers.len()
    {
        return vec![];
    }
    predicates::usable(samples.equations(&numbers).into_iter(), system)
}

impl Learner<'_> {
    /// The clauses of an inductive invariant that entails the goal.
    fn invariant(&mut self, conjectures: &[Term]) -> Option<Vec<Term>> {
        let (clause, broken) = (Term::bool(true), switch(FAILS));
        self.lemmas.push(Lemma { cube: vec![], clause, broken, is_refuted: false, support: None });
        for max_generation in GENERATIONS {
            self.max_generation = max_generation;
            let outcome = self.round(conjectures);
            log::debug!(
                "clauses: the round for generation {max_generation} ends with {} lemmas, {} predicates, {} states and {} queries",
                self.lemmas.len(),
                self.reached.columns.len() / 2,
                self.reached.states.len(),
                self.queries
            );
            match outcome {
                Err(Failure::TooCoarse) => self.reached.forget_abstract_states(),
                outcome => return outcome.ok(),
            }
        }
        None
    }

    /// Starts from `conjectures` and the lemmas that are left, and goes on until all that are needed have support.
    fn round(&mut self, conjectures: &[Term]) -> Result<Vec<Term>, Failure> {
        let literals = Vec::from_iter(conjectures.iter().map(|term| self.reached.literal(term, 0)));
        let both_sides =
            Set::from_iter(literals.into_iter().flat_map(|literal| [literal ^ 1, literal]));
        self.conjecture(both_sides.into_iter().map(|literal| vec![literal]).collect())?;
        loop {
            if self.queries >= self.next_review && !self.has_inductive_subset()? {
                self.next_review = REVIEW_GROWTH * self.queries;
                self.simulator.explore(EXPLORING_STEPS_PER_QUERY * self.queries, &mut self.reached);
                self.drop_refuted()?;
            }
            self.check_goals()?;
            let Some(open) = self.first_open() else {
                let mut needed = Vec::from_iter(self.needed());
                needed.sort_unstable();
                return Ok(needed.iter().map(|index| self.lemmas[*index].clause.clone()).collect());
            };
            if let Some(step) = self.seek_support(open, &Set::default())? {
                self.exclude(open, &step)?;
            }
        }
    }

    /// The needed lemma without support that is nearest to the goal.
    fn first_open(&self) -> Option<usize> {
        self.needed().into_iter().find(|index| self.lemmas[*index].support.is_none())
    }

    /// Fails if a reached state breaks the goal.
    fn check_goals(&self) -> Result<(), Failure> {
        let goals =
            self.system.goals.iter().filter_map(|goal| self.reached.columns.get_index_of(goal));
        let broken = goals.flat_map(|goal| self.reached.within(&[goal ^ 1])).next();
        broken.map_or(Ok(()), |state| Err(self.failure(state)))
    }

    fn failure(&self, state: usize) -> Failure {
        if self.reached.states[state].is_concrete { Failure::Hopeless } else { Failure::TooCoarse }
    }

    /// The lemmas on which the goal depends so far, the nearest first.
    fn needed(&self) -> Set<usize> {
        let (mut needed, mut done) = (Set::from_iter([GOAL]), 0);
        while let Some(index) = needed.get_index(done) {
            needed.extend(self.lemmas[*index].support.iter().flatten());
            done += 1;
        }
        needed
    }

    /// Records a support for the lemma that has none of `avoided`, or else gives a step that breaks it.
    fn seek_support(
        &mut self,
        index: usize,
        avoided: &Set<usize>,
    ) -> Result<Option<Assignment>, Failure> {
        let is_assumed =
            |other: &usize| !self.lemmas[*other].is_refuted && !avoided.contains(other);
        let assumed = Vec::from_iter((1..self.lemmas.len()).filter(is_assumed));
        let clauses = assumed.iter().map(|other| self.lemmas[*other].clause.clone());
        match self.breaks(index, clauses.collect())? {
            Outcome::Solution(step) => Ok(Some(step)),
            Outcome::Core(core) => {
                let support = core.into_iter().filter_map(|place| assumed.get(place).copied());
                self.lemmas[index].support = Some(support.collect());
                Ok(None)
            }
        }
    }

    /// Whether some of the lemmas so far are already an invariant, by Houdini on those that the goal needs. A core
    /// often has lemmas that it could do without, and a false one may take long to refute.
    fn has_inductive_subset(&mut self) -> Result<bool, Failure> {
        let supports = Vec::from_iter(self.lemmas.iter().map(|lemma| lemma.support.clone()));
        let mut dropped = Set::default();
        while !dropped.contains(&GOAL) {
            let Some(open) = self.first_open() else { return Ok(true) };
            if self.seek_support(open, &dropped)?.is_some() {
                dropped.insert(open);
                self.withdraw(|index| index == open);
            }
        }
        self.lemmas.iter_mut().zip(supports).for_each(|(lemma, support)| lemma.support = support);
        Ok(false)
    }

    /// Seeks a step that breaks the lemma, from a state with `facts`.
    fn breaks(&mut self, index: usize, mut facts: Vec<Term>) -> Result<Outcome, Failure> {
        facts.push(self.lemmas[index].broken.clone());
        facts.extend((index != GOAL).then(|| switch(STEPS)));
        self.solve(&facts)
    }

    fn solve(&mut self, assumptions: &[Term]) -> Result<Outcome, Failure> {
        self.queries += 1;
        if self.budget.work_done() > URGENT_TIME {
            self.task.lower_priority(Priority::Likely);
        }
        let budget = self.budget.at_most(2 * QUERY_TIME);
        if budget.is_spent() {
            return Err(Failure::Hopeless);
        }
        self.session.solve(assumptions, &budget).ok_or(Failure::Hopeless)
    }

    /// Adds a lemma for each of `cubes` that no reached or initial state meets. False if there is none.
    fn conjecture(&mut self, mut cubes: Vec<Vec<Literal>>) -> Result<bool, Failure> {
        loop {
            cubes.retain(|cube| !self.reached.meets(cube));
            if cubes.is_empty() {
                return Ok(false);
            }
            let any = Term::or(cubes.iter().map(|cube| self.reached.conjunction(cube)));
            let Outcome::Solution(start) = self.solve(&[switch(AT_START), any])? else { break };
            self.reach(&start, 0, start.satisfies(&self.system.start))?;
        }
        for cube in cubes {
            if self.lemmas.iter().any(|lemma| !lemma.is_refuted && lemma.cube == cube) {
                continue;
            }
            let term = self.reached.conjunction(&cube);
            let (clause, broken) =
                (predicates::readable(&(!&term).negation_normal_form()), term.later(1));
            log::trace!("clauses: conjectures {clause}");
            self.lemmas.push(Lemma { cube, clause, broken, is_refuted: false, support: None });
        }
        Ok(true)
    }

    /// Adds the state that `solution` has `later` steps on, and a run from it.
    fn reach(
        &mut self,
        solution: &Assignment,
        later: usize,
        is_concrete: bool,
    ) -> Result<(), Failure> {
        let value = |var: &Var| (var.clone(), solution.0[&var.later(later)].clone());
        let values = Assignment(Map::from_iter(self.system.state.iter().map(value)));
        let point = Vec::from_iter(values.0.values().map(|value| value.to_f64()));
        log::trace!("clauses: reaches {point:?}, concretely: {is_concrete}");
        self.reached.add_exactly(&values, State { point, is_concrete });
        self.simulator.go_on_from(self.reached.states.len() - 1, &mut self.reached);
        self.drop_refuted()
    }

    /// Marks each lemma that a reached state breaks, and withdraws the support that it gave.
    fn drop_refuted(&mut self) -> Result<(), Failure> {
        for lemma in self.lemmas.iter_mut().skip(1).filter(|lemma| !lemma.is_refuted) {
            lemma.is_refuted = self.reached.meets(&lemma.cube);
        }
        let is_refuted = Vec::from_iter(self.lemmas.iter().map(|lemma| lemma.is_refuted));
        self.withdraw(|index| is_refuted[index]);
        self.check_goals()
    }

    /// Forgets each support that has one of these lemmas.
    fn withdraw(&mut self, is_withdrawn: impl Fn(usize) -> bool) {
        for lemma in &mut self.lemmas {
            lemma.support.take_if(|support| support.iter().copied().any(&is_withdrawn));
        }
    }
}
