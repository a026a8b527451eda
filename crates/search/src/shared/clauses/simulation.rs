//! Random runs of a transition system: a first sample of its states, and runs that are aimed at a cube.

use super::reached::{Literal, Reached, State};
use super::system::TransitionSystem;
use crate::shared::floats::MAX_EXACT_INTEGER;
use crate::shared::locations::Image;
use fastrand::Rng;
use kernel::logic::{Set, Term, Var, equations};
use numeric::{JointTape, Sampler, SamplingMode, Tape};

/// The random draws for a state or a step, before there counts as being none.
const SAMPLING_ATTEMPTS: usize = 10;
/// A run that has kept its state for more steps is over.
const MAX_IDLE_STEPS: usize = 6;
/// Enough for a few threads to go round their loops.
const RUN_STEPS: usize = 60;
/// The first sample: enough to refute most short clauses that are false.
const RANDOM_STARTS: usize = 20;
const MAX_FIRST_STATES: usize = 6000;
/// Enough for most variables to be the one that differs from the others.
const SPARSE_STARTS_PER_VARIABLE: usize = 5;
const MAX_SPARSE_STARTS: usize = 500;
/// The steps that are spent on refuting a conjecture take about as long as a query on it.
const STEPS_PER_CUBE: usize = 200;
/// A run from a state near a cube soon strays from it.
const NEAR_RUN_STEPS: usize = 15;
/// With more states, only those are added that refute something, since each predicate is evaluated on all.
const MAX_SIMULATED_STATES: usize = 20_000;

pub struct Simulator<'a> {
    system: &'a TransitionSystem,
    random: Rng,
    steps_taken: usize,
    starts: Sampler<f64>,
    /// Draws the inputs, and the next values that no update computes.
    choices: Sampler<f64>,
    next_state: JointTape,
    is_open: Tape<f64>,
    is_start: Tape<f64>,
    /// The slots that the start fixes, each with its value in terms of the others.
    fixed: Vec<(usize, Tape<f64>)>,
    /// For each slot, those that the start leaves free, and on which its first value depends.
    sources: Vec<Vec<usize>>,
}

impl<'a> Simulator<'a> {
    pub fn new(system: &'a TransitionSystem) -> Simulator<'a> {
        let (layout, state) = (&system.layout, &system.state);
        let Image { position, constraint } = &system.image;
        let next_state = Vec::from_iter(state.iter().map(|var| position[var].clone()));
        let chosen =
            state.iter().map(|var| var.later(1)).filter(|next| next_state.contains(&next.term()));
        let chosen = Vec::from_iter(layout.0.iter().skip(2 * state.len()).cloned().chain(chosen));
        let values = equations::solve(&system.start, &|var| state.contains(var)).values;
        let sources = |var: &Var| {
            let read = values.get(var).unwrap_or(&var.term()).variables();
            Vec::from_iter(
                read.iter().filter_map(|var| state.iter().position(|other| other == var)),
            )
        };
        Simulator {
            system,
            random: Rng::with_seed(0),
            steps_taken: 0,
            starts: Sampler::new(&system.start, state, layout),
            choices: Sampler::new(
                &Term::and([constraint, &system.obedience].map(Term::clone)),
                &chosen,
                layout,
            ),
            next_state: JointTape::new(&next_state, layout),
            is_open: Tape::new(&system.domain, layout),
            is_start: Tape::new(&system.start, layout),
            fixed: values
                .iter()
                .map(|(var, value)| (layout.index(var), Tape::new(value, layout)))
                .collect(),
            sources: state.iter().map(sources).collect(),
        }
    }

    /// The `known` states, and those of some runs from the start.
    pub fn first_sample(&mut self, mut known: Vec<Vec<f64>>) -> Reached {
        let count = self.system.state.len();
        let mut starts = Vec::from_iter(
            (0..RANDOM_STARTS).filter_map(|_| self.start(SAMPLING_ATTEMPTS, SamplingMode::Mixed)),
        );
        // Random numbers are seldom equal. In these starts all but one or two are at their lowest, so that a
        // loop which compares two arrays gets far.
        for _ in 0..(SPARSE_STARTS_PER_VARIABLE * count).min(MAX_SPARSE_STARTS) {
            let bits = u64::BITS.min(count as u32);
            let mask =
                (0..self.random.u32(1..=2)).fold(0, |mask, _| mask | 1 << self.random.u32(..bits));
            let start = self.start(1, SamplingMode::Extreme(mask));
            starts.extend(start.filter(|start| !starts.contains(start)));
        }
        for start in starts {
            if known.len() < MAX_FIRST_STATES {
                known.extend(self.run(start, RUN_STEPS));
            }
        }
        let mut reached = Reached::new(self.system.layout.clone());
        known.into_iter().for_each(|point| reached.add(State { point, is_concrete: true }));
        reached
    }

    /// Adds a run from the reached state with this index.
    pub fn go_on_from(&mut self, state: usize, reached: &mut Reached) {
        if reached.states.len() < MAX_SIMULATED_STATES {
            let State { point, is_concrete } = reached.states[state].clone();
            for point in self.run(point, RUN_STEPS) {
                reached.add(State { point, is_concrete });
            }
        }
    }

    /// Adds runs from starts that get far, if few states are known. Random parameters often block a program at
    /// once, so this climbs: it changes a few, and keeps the change unless the run gets shorter.
    pub fn explore(&mut self, steps: usize, reached: &mut Reached) {
        let (slots, end) = (self.free_sources(&Term::bool(true)), self.steps_taken + steps);
        let Some(start) = self.start(SAMPLING_ATTEMPTS, SamplingMode::Mixed) else { return };
        let (mut best, mut length) = (start, 0);
        while self.steps_taken < end && reached.states.len() < MAX_FIRST_STATES && !slots.is_empty()
        {
            let mut start = best.clone();
            self.steps_taken += 1;
            if self.mutate(&mut start, &slots, reached) {
                let run = self.run(start.clone(), RUN_STEPS);
                if run.len() >= length {
                    (best, length) = (start, run.len());
                }
                run.into_iter().for_each(|point| reached.add(State { point, is_concrete: true }));
            }
        }
    }

    /// Seeks a state in `cube`, and adds its run. It starts from states that miss only one literal: it goes on
    /// from one, or runs anew with a few of its parameters changed.
    pub fn aim_at(&mut self, cube: &[Literal], reached: &mut Reached) {
        let target = reached.conjunction(cube);
        let is_hit = Tape::<f64>::new(&target, &self.system.layout);
        let sources = self.free_sources(&target);
        let without = |index: usize| {
            Vec::from_iter(reached.within(&[&cube[..index], &cube[index + 1..]].concat()))
        };
        let near = Vec::from_iter((0..cube.len()).map(without).filter(|states| !states.is_empty()));
        let mut steps = 0;
        while steps < STEPS_PER_CUBE {
            let Some(state) =
                self.random.choice(&near).and_then(|states| self.random.choice(states))
            else {
                return;
            };
            let State { mut point, mut is_concrete } = reached.states[*state].clone();
            let restarts = !sources.is_empty()
                && self.random.bool()
                && self.mutate(&mut point, &sources, reached);
            is_concrete |= restarts;
            let run = self.run(point, if restarts { RUN_STEPS } else { NEAR_RUN_STEPS });
            let has_hit = run.iter().any(|point| is_hit.holds(point));
            let is_kept = has_hit || steps == 0 && reached.states.len() < MAX_SIMULATED_STATES;
            steps += run.len();
            for point in run.into_iter().filter(|_| is_kept) {
                reached.add(State { point, is_concrete });
            }
            if has_hit {
                return;
            }
        }
    }

    /// The slots that the start leaves free, once each, and those that `target` depends on once more.
    fn free_sources(&self, target: &Term) -> Vec<usize> {
        let read = target.variables();
        let slots = read.iter().map(|var| self.system.layout.index(var));
        let all = Set::from_iter(self.sources.iter().flatten().copied());
        slots.flat_map(|slot| self.sources[slot].clone()).chain(all).collect()
    }

    /// Turns `point` into a first state that differs from it in some of `slots`, unless that fails.
    fn mutate(&mut self, point: &mut Vec<f64>, slots: &[usize], reached: &Reached) -> bool {
        let (mut start, state, random) = (point.clone(), &self.system.state, &mut self.random);
        for _ in 0..random.usize(1..=3) {
            let (slot, other) =
                (slots[random.usize(..slots.len())], slots[random.usize(..slots.len())]);
            let nudge = f64::from(random.i8(-1..=1));
            start[slot] = match random.u8(..3) {
                0 if state[slot].sort.is_numeric() => start[slot] + nudge,
                1 if state[slot].sort == state[other].sort => start[other],
                _ => reached.states[random.usize(..reached.states.len())].point[slot],
            };
        }
        for (slot, value) in &self.fixed {
            start[*slot] = value.value(&start);
        }
        let is_start = self.is_start.holds(&start);
        if is_start {
            *point = start;
        }
        is_start
    }

    fn start(&mut self, attempts: usize, sampling: SamplingMode) -> Option<Vec<f64>> {
        let mut point = self.system.layout.blank();
        let is_found = self.starts.sample(&mut point, attempts, sampling, &mut self.random);
        is_found.then(|| point[..self.system.state.len()].to_vec())
    }

    /// `first`, and the states that differ from the one before them in up to `steps` random steps.
    fn run(&mut self, first: Vec<f64>, steps: usize) -> Vec<Vec<f64>> {
        let (count, mut point) = (first.len(), self.system.layout.blank());
        point[..count].copy_from_slice(&first);
        let (mut run, mut idle) = (vec![first], 0);
        while run.len() <= steps
            && idle < if self.system.has_choices { MAX_IDLE_STEPS } else { 1 }
            && self.choices.sample(
                &mut point,
                SAMPLING_ATTEMPTS,
                SamplingMode::Mixed,
                &mut self.random,
            )
        {
            self.steps_taken += 1;
            let next = self.next_state.values(&point);
            if point[..count] == next {
                idle += 1;
            } else if next.iter().all(|value| value.abs() < MAX_EXACT_INTEGER)
                && self.is_open.holds(&next)
            {
                point[..count].copy_from_slice(&next);
                run.push(next);
                idle = 0;
            } else {
                break;
            }
        }
        run
    }
}
