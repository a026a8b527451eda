//! The simulator of a plant, in floating point, with gradients by finite differences.

use super::model::Plant;
use crate::shared::floats::OVERFLOW;
use fastrand::Rng;
use kernel::logic::{Set, Sort, Term, Var, interrupt};
use numeric::matrix::{self, Matrix};
use numeric::{Layout, Tape};

/// The cost of a step beside that of its terms.
const STEP_OVERHEAD_OPERATIONS: usize = 20;
/// An infinite slope, as of a root at 0, counts as this, so that products of slopes stay finite.
const MAX_SLOPE: f64 = 1e6;
/// One input sequence in this many lies inside the ranges. The others are at their ends.
const SEQUENCES_PER_INTERIOR: u8 = 4;
/// One corner in this many gives all choices the same value, which drives a network as a whole.
const CORNERS_PER_DIAGONAL: u8 = 3;

/// A run, as one point for each step.
pub type Trajectory = Vec<Vec<f64>>;

/// A compiled plant. A *point* holds the states, then the choices of a step, and then those of the start.
pub struct Dynamics {
    pub layout: Layout,
    /// The number of states.
    pub states: usize,
    /// The number of choices in a step.
    pub choices: usize,
    first: Vec<Tape<f64>>,
    /// The next value of each state.
    next: Vec<Tape<f64>>,
    /// The slots of the Boolean choices, which are true where the input sequence is positive.
    boolean_choices: Vec<usize>,
    start_constraints: Tape<f64>,
    step_constraints: Tape<f64>,
    /// About how many operations a step takes.
    pub cost: usize,
}

/// An input sequence: the choices of the start and of each step, each in `[-1, 1]`.
#[derive(Clone)]
pub struct InputSequence {
    pub start: Vec<f64>,
    pub steps: Vec<Vec<f64>>,
}

impl Dynamics {
    /// A choice without bounds is drawn as if it were an axis. A free first state is drawn in the slot of that state.
    pub fn of(plant: &Plant) -> Dynamics {
        let mut vars: Set<Var> = plant.next.keys().chain(&plant.axes).cloned().collect();
        vars.extend(plant.next.values().flat_map(Term::variables));
        let (states, choices) = (plant.next.len(), vars.len() - plant.next.len());
        vars.extend(plant.start_axes.iter().cloned());
        let layout = Layout(vars);
        let tape = |term: &Term| Tape::new(term, &layout);
        Dynamics {
            first: plant.first.values().map(tape).collect(),
            next: plant.next.values().map(tape).collect(),
            boolean_choices: (states..states + choices)
                .filter(|slot| layout.0[*slot].sort == Sort::Bool)
                .collect(),
            start_constraints: tape(&Term::and(plant.start_constraints.clone())),
            step_constraints: tape(&Term::and(plant.step_constraints.clone())),
            cost: plant.next.values().map(|term| 2 * term.subterms().len()).sum::<usize>()
                + STEP_OVERHEAD_OPERATIONS,
            layout,
            states,
            choices,
        }
    }

    /// The number of choices at the start.
    pub fn start_choices(&self) -> usize {
        self.layout.0.len() - self.states - self.choices
    }

    /// A square wave between two opposite corners, which drives a plant to its extremes. Its half period
    /// is log-uniform up to twice the length, so some are constant.
    pub fn random_inputs(&self, length: usize, random: &mut Rng) -> InputSequence {
        let is_interior = random.u8(..SEQUENCES_PER_INTERIOR) == 0;
        let start = random_corner(self.start_choices(), is_interior, random);
        let corner = random_corner(self.choices, is_interior, random);
        let opposite = Vec::from_iter(corner.iter().map(|choice| -choice));
        let half_period = (2.0 * length as f64).powf(random.f64()) as usize;
        let step = |time: usize| [&corner, &opposite][time / half_period % 2].clone();
        InputSequence { start, steps: (0..length).map(step).collect() }
    }

    /// The choices of a random start.
    pub fn random_start(&self, random: &mut Rng) -> Vec<f64> {
        self.random_inputs(1, random).start
    }

    /// A term of the plant, compiled to be evaluated at points.
    pub fn tape(&self, term: &Term) -> Tape<f64> {
        Tape::new(term, &self.layout)
    }

    /// The first point, with each choice of the step at 0. `None` if it breaks a constraint on the start.
    pub fn first(&self, start: &[f64]) -> Option<Vec<f64>> {
        let mut point = [&vec![0.0; self.states + self.choices], start].concat();
        let is_legal = self.start_constraints.holds(&point);
        let first: Vec<f64> = self.first.iter().map(|tape| tape.value(&point)).collect();
        point[..self.states].copy_from_slice(&first);
        is_legal.then_some(point)
    }

    /// The next point, with the same choices.
    pub fn after(&self, point: &[f64]) -> Vec<f64> {
        interrupt::poll();
        self.next
            .iter()
            .map(|tape| tape.value(point))
            .chain(point[self.states..].iter().copied())
            .collect()
    }

    /// The endless run from a point, whose choices are held.
    pub fn coasting(&self, point: Vec<f64>) -> impl Iterator<Item = Vec<f64>> {
        std::iter::successors(Some(point), |point| Some(self.after(point)))
    }

    /// The run on these inputs. It ends early at a step that breaks a constraint, or overflows.
    pub fn run(&self, inputs: &InputSequence) -> Trajectory {
        self.first(&inputs.start).map_or(vec![], |point| self.run_from(point, &inputs.steps))
    }

    /// The same from any point, with the choices of each step.
    pub fn run_from(&self, mut point: Vec<f64>, steps: &[Vec<f64>]) -> Trajectory {
        let mut points = vec![];
        for choices in steps {
            point[self.states..][..self.choices].copy_from_slice(choices);
            for slot in &self.boolean_choices {
                point[*slot] = f64::from(point[*slot] > 0.0);
            }
            if !self.step_constraints.holds(&point)
                || !point.iter().all(|value| value.abs() < OVERFLOW)
            {
                break;
            }
            let next = self.after(&point);
            points.push(std::mem::replace(&mut point, next));
        }
        points.push(point);
        points
    }

    /// The Jacobian of the step, restricted to the states in `slots`.
    pub fn jacobian(&self, point: &[f64], slots: &[usize]) -> Matrix {
        let row = |slot: &usize| {
            let gradient = pulled_back([&self.next[*slot]], point, &[1.0]);
            slots.iter().map(|other| gradient[*other]).collect()
        };
        matrix::of_rows(&slots.iter().map(row).collect::<Vec<_>>(), slots.len())
    }
}

/// A corner of `[-1, 1]^count`, or a point inside.
fn random_corner(count: usize, is_interior: bool, random: &mut Rng) -> Vec<f64> {
    let draw = |random: &mut Rng| {
        let position = if is_interior { random.f64() } else { f64::from(random.bool()) };
        2.0 * position - 1.0
    };
    if random.u8(..CORNERS_PER_DIAGONAL) == 0 {
        return vec![draw(random); count];
    }
    (0..count).map(|_| draw(random)).collect()
}

/// The gradient of `weights · tapes` at a point.
pub fn pulled_back<'a>(
    tapes: impl IntoIterator<Item = &'a Tape<f64>>,
    point: &[f64],
    weights: &[f64],
) -> Vec<f64> {
    let mut gradient = vec![0.0; point.len()];
    for (tape, weight) in tapes.into_iter().zip(weights).filter(|(_, weight)| **weight != 0.0) {
        for (slot, slope) in tape.gradient(point).filter(|(_, slope)| !slope.is_nan()) {
            gradient[slot] +=
                weight * if slope.is_finite() { slope } else { MAX_SLOPE.copysign(slope) };
        }
    }
    gradient
}
