//! A safety game under its strategy, as one transition system. The mode is a variable, and a play ends where
//! it can take an edge to a mode that is won. So a premise `G p` becomes a constraint on each state.

use crate::shared::Game;
use crate::shared::floats::MAX_EXACT_INTEGER;
use crate::shared::locations::Image;
use crate::shared::projection;
use crate::shared::simulation::obedience;
use crate::shared::strategies::constants;
use crate::task::{Step, Task};
use kernel::logic::{Assignment, Set, Sort, Term, Var};
use numeric::{Layout, Tape};

/// Of the game's plays, this many states are taken.
const MAX_PLAYED_STATES: usize = 1000;

pub struct TransitionSystem {
    /// The variables of a state. They are the first slots of `layout`.
    pub state: Vec<Var>,
    /// All variables of a step.
    pub layout: Layout,
    pub start: Term,
    pub step: Term,
    /// What random steps should meet, so that the play goes on.
    pub obedience: Term,
    /// Whether a state may have several successors.
    pub has_choices: bool,
    /// What holds of each state: the ranges, the constant facts, and that the play is not won yet.
    pub domain: Term,
    /// That an edge is enabled, as one fact for each conjunct and mode.
    pub goals: Vec<Term>,
    /// The states in which no edge is enabled, and the moves of the strategy that are not legal.
    pub failure: Term,
    /// For each mode, the test that it is the current one, and the states in which it is won.
    modes: Vec<(Term, Term)>,
    /// The next state, as terms over this one and the choices. The constraint is that on the choices.
    pub image: Image,
    /// The nonlinear conditions of the start on variables that never change. No predicate could state them.
    constant_facts: Term,
}

impl TransitionSystem {
    pub fn of(game: &Game, task: &mut Task) -> Step<TransitionSystem> {
        let (objective, goals) = (game.objective, game.safety_goals());
        let (states, mut open) = (&objective.automaton.states, vec![]);
        for mode in objective.modes() {
            // Even in a mode that is won, the existential traces must keep moving.
            let is_over = objective.is_won(mode)
                && (goals[mode].is_true() || task.is_impossible(&!&goals[mode])?);
            if !is_over {
                open.push(mode);
            }
        }
        let mode_variable = Var::new("the mode", Sort::Int);
        let is_in = |mode: usize| match open[..] {
            _ if !open.contains(&mode) => Term::bool(false),
            [_] => Term::bool(true),
            _ => mode_variable.term().equals(&Term::number(mode)),
        };
        let mut state = game.position();
        let wins = |mode: usize| {
            let winning = states[mode].edges.iter().filter(|(_, to)| !open.contains(to));
            let guards = winning.map(|(guard, _)| guard.clone());
            Term::or(guards.filter(|guard| guard.variables().iter().all(|var| state.contains(var))))
        };
        let modes = Vec::from_iter(objective.modes().map(|mode| (is_in(mode), wins(mode))));
        let goes_on = Term::or(modes.iter().map(|(is_in, wins)| Term::and([is_in.clone(), !wins])))
            .negation_normal_form();
        state.extend((open.len() > 1).then_some(mode_variable.clone()));

        let edges = |guarded: &dyn Fn(usize) -> bool| {
            Term::or(objective.modes().flat_map(|mode| {
                let taken = move |(guard, to): &(Term, usize)| {
                    let guard = guarded(mode).then(|| guard.clone());
                    Term::and([is_in(mode), is_in(*to).later(1)].into_iter().chain(guard))
                };
                states[mode].edges.iter().map(taken)
            }))
        };
        // The guard of a mode's only way on is its goal, which causes nothing.
        let ways_on =
            |mode: usize| states[mode].edges.iter().filter(|(_, to)| open.contains(to)).count();
        let choice_of_edge = edges(&|mode| ways_on(mode) > 1);
        let (turn, positions) = (game.arena.step(), game.arena.positions());
        let step = Term::and([turn.course(), edges(&|_| true), goes_on.later(1)]);
        let in_first_mode = |mode: &usize| Term::and([is_in(*mode), !&modes[*mode].1]);
        let first_mode = Term::or(objective.automaton.initial.iter().map(in_first_mode));
        let start = Term::and([game.starts(), first_mode.negation_normal_form()]);
        let constants = constants(game.arena.claim);
        let is_constant_fact =
            |fact: &Term| fact.degree() > 1 && fact.variables().is_subset(&constants);
        let constant_facts = Term::and(start.conjuncts().into_iter().filter(is_constant_fact));
        let enabled = |mode: usize| {
            let open_goal = objective.enabled(mode).negation_normal_form();
            let open_goal = open_goal.assuming(&(!&modes[mode].1).negation_normal_form());
            open_goal.conjuncts().into_iter().map(move |goal| is_in(mode).implies(&goal))
        };

        let next = Vec::from_iter(state.iter().map(|var| var.later(1)));
        let others = turn.prefix.iter().flat_map(|block| block.vars.clone());
        let layout = Layout::of(state.iter().chain(&next).cloned().chain(others));
        let mut image = image_without_ranges(
            game,
            &Term::and([turn.course(), choice_of_edge, goes_on.later(1)]),
            &positions,
        );
        image.position.insert(mode_variable.clone(), mode_variable.later(1).term());
        Ok(TransitionSystem {
            goals: objective.modes().flat_map(enabled).collect(),
            failure: Term::or(
                objective.modes().map(|mode| Term::and([is_in(mode), !&goals[mode]])),
            ),
            image,
            obedience: obedience(game.arena.claim),
            has_choices: open.len() > 1
                || game.arena.claim.traces.iter().any(|trace| !trace.choices().is_empty()),
            domain: Term::and([positions, goes_on, constant_facts.clone()]),
            constant_facts,
            state,
            layout,
            start,
            step,
            modes,
        })
    }

    /// The barrier of each mode, given the conjuncts of an inductive invariant.
    pub fn barriers(&self, invariant: &[Term]) -> Vec<Term> {
        let barrier = |(is_in, wins): &(Term, Term)| {
            let mode = kernel::logic::equations::solve(is_in, &|_| true).values;
            let facts = Term::and(invariant.iter().chain([&self.constant_facts]).cloned())
                .substitute(&mode);
            Term::or([!&is_in.substitute(&mode), wins.clone(), facts])
        };
        self.modes.iter().map(barrier).collect()
    }

    /// That a step leads into `target`, with the updates put in.
    pub fn leads_into(&self, target: &Term) -> Term {
        Term::and([target.substitute(&self.image.position), self.image.constraint.clone()])
    }

    /// Literals on the state that hold in `example`, and under which `formula` has a solution. `None` if
    /// `example` is a solution only of its linear relaxation.
    pub fn cause(&self, formula: &Term, example: &Assignment) -> Option<Vec<Term>> {
        let ranges = Set::from_iter(self.domain.conjuncts());
        let mut literals = projection::implicant(formula, example)?;
        literals.retain(|literal| !ranges.contains(literal));
        Some(projection::onto(&self.state, literals, example))
    }

    /// Some states of the game's own plays.
    pub fn played(&self, game: &Game) -> Vec<Vec<f64>> {
        let (plays, mut states) = (&game.plays, vec![]);
        let slots = Vec::from_iter(self.state.iter().map(|var| plays.layout.0.get_index_of(var)));
        let is_open = Tape::<f64>::new(&self.domain, &self.layout);
        for (mode, points) in plays.points.iter().enumerate() {
            let state = |point: &Vec<f64>| {
                Vec::from_iter(slots.iter().map(|slot| slot.map_or(mode as f64, |at| point[at])))
            };
            let is_exact =
                |state: &[f64]| state.iter().all(|value| value.abs() < MAX_EXACT_INTEGER);
            if !self.modes[mode].0.is_false() {
                let all = points.iter().map(state);
                states.extend(all.filter(|state| is_exact(state) && is_open.holds(state)));
            }
        }
        let stride = states.len() / MAX_PLAYED_STATES + 1;
        states.into_iter().step_by(stride).collect()
    }
}

/// The image of `step`, without the constraints that a reachable state meets whatever is chosen.
fn image_without_ranges(game: &Game, step: &Term, positions: &Term) -> Image {
    let mut image = Image::new(game, &step.assuming(&positions.later(1)), 1);
    let position = game.position();
    let reads_a_choice = |term: &Term| term.variables().iter().any(|var| !position.contains(var));
    image.constraint = Term::and(image.constraint.conjuncts().into_iter().filter(reads_a_choice));
    image
}
