//! Plays a game in floating point: the existential traces follow a strategy, and the objective's automaton
//! reads each step. The caller supplies the moves of the universal traces.

use super::objective::Objective;
use fastrand::Rng;
use kernel::logic::{Moment, Quantifier, Term, Var};
use kernel::lower::{Arena, Turn};
use kernel::model::Progress;
use numeric::{Layout, Sampler, SamplingMode, Tape};

/// The random draws for a first state, and for a move, before the player counts as having none. A first state
/// must also meet the property's conditions on the start, so it gets more.
const START_ATTEMPTS: usize = 100;
const MOVE_ATTEMPTS: usize = 30;

/// The record of some plays under one strategy.
#[derive(Clone, Default)]
pub struct Plays {
    pub layout: Layout,
    /// For each mode, the points at which some play was in it. A point includes its step.
    pub points: Vec<Vec<Vec<f64>>>,
    pub starts: Vec<Vec<f64>>,
    /// How well the strategy did, from 0 to 1.
    pub score: f64,
    /// Whether no play got stuck.
    pub is_safe: bool,
    /// The last point of each play that had a move, and no edge to take.
    pub losses: Vec<Vec<f64>>,
}

/// A compiled objective, which is the same for all strategies.
pub struct Monitor<'a> {
    pub objective: &'a Objective,
    pub layout: Layout,
    assumed: Tape<f64>,
    /// For each mode, the guard and target of each edge.
    edges: Vec<Vec<(Tape<f64>, usize)>>,
}

/// A compiled strategy. The choices that it leaves open are random.
pub struct Player {
    start: Sampler<f64>,
    moves: Sampler<f64>,
    /// The slot of each existential state variable, and that of its next value.
    shifts: Vec<(usize, usize)>,
}

/// The source of a play's random choices.
pub struct Chance<'a> {
    pub sampling: SamplingMode,
    pub random: &'a mut Rng,
}

pub enum Opening {
    /// The strategy has no legal first state.
    Stuck,
    /// The premise is false, so the play is won.
    Vacuous,
    Started,
}

pub struct PlayResult {
    /// The steps that the automaton has accepted.
    pub steps: usize,
    /// Whether it ended for lack of a legal move, or of an edge.
    pub is_stuck: bool,
    /// Whether it ended in a mode that accepts whatever follows.
    pub is_won: bool,
    /// The last step in which some run of the automaton did not wait for a rank to fall.
    pub last_progress: usize,
}

impl<'a> Monitor<'a> {
    pub fn new(arena: &Arena, objective: &'a Objective) -> Monitor<'a> {
        let layout = Layout::of(arena.step().prefix.into_iter().flat_map(|block| block.vars));
        let compile = |(guard, to): &(Term, usize)| (Tape::new(guard, &layout), *to);
        let states = objective.automaton.states.iter();
        let edges = states.map(|state| state.edges.iter().map(compile).collect()).collect();
        Monitor { objective, assumed: Tape::new(&objective.assumed, &layout), edges, layout }
    }

    /// A record without plays.
    pub fn empty_record(&self) -> Plays {
        let points = vec![vec![]; self.edges.len()];
        Plays { layout: self.layout.clone(), points, is_safe: true, ..Plays::default() }
    }

    /// The runs after the step at `point`. For each mode that a run is in, they hold its last step of progress.
    pub fn advance(
        &self,
        runs: &[Option<usize>],
        point: &[f64],
        step: usize,
    ) -> Vec<Option<usize>> {
        let mut next = vec![None; runs.len()];
        for (mode, last_progress) in runs.iter().enumerate().filter(|(_, run)| run.is_some()) {
            let is_waiting = self.objective.automaton.states[mode].progress == Progress::Falling;
            for (_, target) in self.edges[mode].iter().filter(|(guard, _)| guard.holds(point)) {
                next[*target] =
                    next[*target].max(if is_waiting { *last_progress } else { Some(step) });
            }
        }
        next
    }
}

impl Player {
    /// The player of the arena's strategy.
    pub fn new(arena: &Arena, monitor: &Monitor) -> Player {
        let Monitor { objective, layout, .. } = monitor;
        let answers = |turn: Turn, also: Term| {
            let existential =
                turn.prefix.iter().filter(|block| block.quantifier == Quantifier::Exists);
            let vars: Vec<Var> = existential.flat_map(|block| block.vars.clone()).collect();
            let rules = Turn { premise: Term::bool(true), ..turn }.course();
            Sampler::new(&Term::and([rules, also]), &vars, layout)
        };
        let states = arena.claim.existential().flat_map(|trace| trace.states(Moment::Step(0)));
        Player {
            start: answers(arena.start(), objective.assumed.implies(&objective.at_start)),
            moves: answers(arena.step(), Term::bool(true)),
            shifts: states.map(|var| (layout.index(&var), layout.index(&var.later(1)))).collect(),
        }
    }

    /// Chooses the existential first states of `point`, which holds the universal ones.
    pub fn open(
        &self,
        monitor: &Monitor,
        point: &mut [f64],
        chance: &mut Chance,
        plays: &mut Plays,
    ) -> Opening {
        if !self.start.sample(point, START_ATTEMPTS, chance.sampling, chance.random) {
            return Opening::Stuck;
        } else if !monitor.assumed.holds(point) {
            return Opening::Vacuous;
        }
        plays.starts.push(point.to_vec());
        Opening::Started
    }

    /// Plays on from `point` in the given `modes`, and records each step in `plays`.
    ///
    /// Before each step, `opponent` gets the point of the previous step, if any, and that of this one, in which
    /// it fills in the universal states and moves. It ends the play by returning false.
    pub fn play(
        &self,
        monitor: &Monitor,
        (point, modes): (&mut [f64], &[usize]),
        chance: &mut Chance,
        plays: &mut Plays,
        mut opponent: impl FnMut(Option<&[f64]>, &mut [f64]) -> bool,
    ) -> PlayResult {
        let objective = monitor.objective;
        let mut runs =
            Vec::from_iter(objective.modes().map(|mode| modes.contains(&mode).then_some(0)));
        let (mut steps, mut previous) = (0, point.to_vec());
        let is_stuck = loop {
            if !opponent((steps > 0).then_some(&previous), point) {
                break false;
            } else if !self.moves.sample(point, MOVE_ATTEMPTS, chance.sampling, chance.random) {
                break true;
            }
            for mode in objective.modes().filter(|mode| runs[*mode].is_some()) {
                plays.points[mode].push(point.to_vec());
            }
            runs = monitor.advance(&runs, point, steps + 1);
            if runs.iter().all(Option::is_none) {
                plays.losses.push(point.to_vec());
                break true;
            }
            steps += 1;
            previous.copy_from_slice(point);
            for (now, next) in &self.shifts {
                point[*now] = previous[*next];
            }
        };
        let is_won = objective.modes().any(|mode| runs[mode].is_some() && objective.is_won(mode));
        let last_progress = runs.into_iter().flatten().max().unwrap_or(0);
        PlayResult { steps, is_stuck, is_won, last_progress }
    }
}
