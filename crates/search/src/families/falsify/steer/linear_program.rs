//! Input sequences of a linear plant by linear programming: the steps are equations, and the
//! smallest margin of the target and of the constraints is maximised. A lasso adds the equation that
//! its last state is the one at its loop start.

use super::closing;
use super::goal::{Goal, Visits};
use super::support::{self, Cube, Reachability};
use crate::families::falsify::candidate::try_each;
use crate::shared::floats::NOISE;
use crate::shared::plant::{InputSequence, Linear, matrices};
use crate::task::{Step, Task};
use kernel::logic::{Set, Term, Var};
use numeric::lp::{Lp, LpSolver, Row};
use numeric::matrix::Matrix;
use std::ops::Range;

/// Up to this size, an SMT solver finds a bad first state at once, and in rounder numbers.
const FEW_STATES: usize = 8;
/// A program with more matrix entries than this is too slow to solve.
const MAX_ENTRIES: usize = 600_000;
/// The share of its range that an input of a lasso may use, which leaves room to close it exactly.
const LASSO_INPUT_SHARE: f64 = 0.99;
/// A true lasso says more than held inputs do, but a longer one is slow to close.
const SHORT_LASSO_STEPS: usize = 40;
/// The exact states of a longer lasso have too many digits.
const MAX_LASSO_STEPS: usize = 900;
/// Each cube costs a series of programs, and the earliest are the likeliest.
const CUBES_TRIED: usize = 4;
/// The digits of an input. A bang-bang run may only just reach the target, so it gets more.
const INPUT_DIGITS: i32 = 9;
const BANG_BANG_DIGITS: i32 = 12;
/// The lengths that are tried grow geometrically, by these factors.
const PREFIX_GROWTH_FACTOR: f64 = 1.25;
const LOOP_GROWTH_FACTOR: f64 = 1.3;
const MAX_PREFIX_LENGTHS: i32 = 40;
/// Constraints delay the visit. Lengths go up to this multiple of the earliest one, plus
/// `SPARE_STEPS` for a prefix, or `SPARE_STEPS_PER_STATE` for a loop.
const HORIZON_FACTOR: usize = 4;
const SPARE_STEPS: usize = 600;
const SPARE_STEPS_PER_STATE: usize = 8;
/// Keeps the program bounded.
const MAX_MARGIN: f64 = 1e6;
/// Constraints on the start hold by this much, so that rounding keeps them.
const START_MARGIN: f64 = 1e-7;

/// The target is met at step `visit`. A lasso returns from its last step to `loop_start`.
#[derive(Clone, Copy)]
struct Shape {
    steps: usize,
    visit: usize,
    loop_start: Option<usize>,
}

pub fn search(goal: &Goal, reachability: &Reachability, task: &mut Task) -> Step<()> {
    let (plant, linear, mut solver) = (&goal.plant, &reachability.linear, LpSolver::default());
    let size = linear.states.len();
    for cube in reachability.cubes.iter().take(CUBES_TRIED) {
        let is_unconstrained =
            plant.start_constraints.is_empty() && plant.step_constraints.is_empty();
        if let [margin] = &cube.margins[..]
            && is_unconstrained
            && goal.visits == Visits::Once
            && (!goal.needs_loop || cube.earliest + cube.settling_steps > SHORT_LASSO_STEPS)
        {
            try_each([cube.earliest, cube.earliest + 1], task, |time, _| {
                let sequence = support::bang_bang(linear, margin, time);
                Ok(sequence.and_then(|sequence| goal.after_one_visit(sequence, BANG_BANG_DIGITS)))
            })?;
            if !goal.needs_loop {
                continue;
            }
        }
        let mut shapes = shapes(goal, cube, size);
        shapes.retain(|shape| shape.steps * size * size < MAX_ENTRIES);
        try_each(shapes, task, |shape, task| {
            let Some(sequence) = solve(goal, linear, cube, shape, &mut solver, task) else {
                return Ok(None);
            };
            log::debug!("a program of {} steps has a solution", shape.steps);
            Ok(match shape.loop_start {
                Some(loop_start) => goal.runs(&sequence, INPUT_DIGITS).and_then(|runs| {
                    closing::lasso(&goal.claim.traces, runs, &plant.moves, loop_start)
                }),
                None if shape.steps == 0 && size <= FEW_STATES => None,
                None => goal.prefix(&sequence, INPUT_DIGITS),
            })
        })?;
    }
    Ok(())
}

/// The prefixes or lassos to try for a plant with `size` states, the short ones first.
fn shapes(goal: &Goal, cube: &Cube, size: usize) -> Vec<Shape> {
    if !goal.needs_loop {
        let later = (0..MAX_PREFIX_LENGTHS).map(|count| {
            cube.earliest + (PREFIX_GROWTH_FACTOR.powi(count) as usize).max(count as usize + 1) - 1
        });
        return later
            .take_while(|steps| *steps <= HORIZON_FACTOR * cube.earliest + SPARE_STEPS)
            .map(|steps| Shape { steps, visit: steps, loop_start: None })
            .collect();
    }
    let mut shapes = vec![];
    let lengths = (0..).map(|count| ((size + 2) as f64 * LOOP_GROWTH_FACTOR.powi(count)) as usize);
    for length in lengths.take_while(|length| {
        *length
            < MAX_LASSO_STEPS.min(
                HORIZON_FACTOR * (cube.earliest + cube.settling_steps)
                    + SPARE_STEPS_PER_STATE * size,
            )
    }) {
        let lasso = |loop_start: usize, period: usize, visit: usize| Shape {
            steps: loop_start + period,
            visit,
            loop_start: Some(loop_start),
        };
        let prefix = cube.earliest + length;
        shapes.push(lasso(prefix, length, prefix));
        if goal.visits == Visits::Once {
            shapes.push(lasso(prefix + length, size + 2, cube.earliest + length / 2));
        }
    }
    shapes.retain(|shape| shape.steps < MAX_LASSO_STEPS);
    shapes
}

/// The input sequence that meets the target and all constraints by the largest margin.
fn solve(
    goal: &Goal,
    linear: &Linear,
    cube: &Cube,
    shape: Shape,
    solver: &mut LpSolver,
    task: &Task,
) -> Option<InputSequence> {
    let (plant, (first, spread)) = (&goal.plant, linear.start.as_ref()?);
    let mut lp = Lp::default();
    let least_margin = lp.fresh(1).start;
    let start = lp.fresh(spread.ncols());
    let states: Vec<Range<usize>> =
        (0..=shape.steps).map(|_| lp.fresh(linear.states.len())).collect();
    let inputs: Vec<Range<usize>> = (0..shape.steps).map(|_| lp.fresh(plant.axes.len())).collect();
    lp.maximised = least_margin;
    lp.bounds.push((vec![(least_margin, -1.0)], MAX_MARGIN));
    let limit = if shape.loop_start.is_some() { LASSO_INPUT_SHARE } else { 1.0 };
    for (axis, limit) in start
        .clone()
        .map(|axis| (axis, 1.0))
        .chain(inputs.iter().cloned().flatten().map(|axis| (axis, limit)))
    {
        lp.bounds.extend([1.0, -1.0].map(|sign| (vec![(axis, sign)], limit)));
    }
    let minus = |(mut parts, constant): Row, unknown: usize| {
        parts.push((unknown, -1.0));
        (parts, constant)
    };
    lp.equations.extend(
        rows(first, spread, &[&start]).zip(states[0].clone()).map(|(row, state)| minus(row, state)),
    );
    let step = faer::concat![[&linear.a, &linear.b]];
    let columns: Set<Var> = linear.states.iter().chain(&plant.axes).cloned().collect();
    let margins = |constraints: &[Term]| {
        constraints
            .iter()
            .filter_map(support::margin)
            .filter(checker::frame::is_affine)
            .collect::<Vec<_>>()
    };
    let rules = matrices(&margins(&plant.step_constraints), &columns)?;
    for time in 0..shape.steps {
        let unknowns = [&states[time], &inputs[time]];
        lp.equations.extend(
            rows(&linear.offset, &step, &unknowns)
                .zip(states[time + 1].clone())
                .map(|(row, state)| minus(row, state)),
        );
        lp.bounds.extend(rows(&rules.0, &rules.1, &unknowns).map(|row| minus(row, least_margin)));
    }
    let at_start =
        matrices(&margins(&plant.start_constraints), &plant.start_axes.iter().cloned().collect())?;
    lp.bounds.extend(
        rows(&at_start.0, &at_start.1, &[&start])
            .map(|(parts, constant)| (parts, constant - START_MARGIN)),
    );
    let target = matrices(&cube.margins, &linear.states)?;
    let last = if goal.visits == Visits::EventuallyAlways { shape.steps } else { shape.visit };
    for state in &states[shape.visit..=last] {
        lp.bounds.extend(rows(&target.0, &target.1, &[state]).map(|row| minus(row, least_margin)));
    }
    if let Some(loop_start) = shape.loop_start {
        let ends = states[loop_start].clone().zip(states[shape.steps].clone());
        lp.equations.extend(ends.map(|(first, last)| (vec![(first, 1.0), (last, -1.0)], 0.0)));
    }
    let point = solver
        .solve(&lp, &task.solver.budget)
        .map(|optimum| optimum.point)
        .filter(|point| point[least_margin] > NOISE)?;
    Some(InputSequence {
        start: point[start].to_vec(),
        steps: inputs.into_iter().map(|axes| point[axes].to_vec()).collect(),
    })
}

/// The rows of `constants + weights · unknowns`.
fn rows(
    constants: &Matrix,
    weights: &Matrix,
    unknowns: &[&Range<usize>],
) -> impl Iterator<Item = Row> + use<> {
    let row = |index: usize| {
        let parts = unknowns
            .iter()
            .flat_map(|range| (*range).clone())
            .zip(weights.row(index).iter().copied());
        (parts.filter(|(_, weight)| *weight != 0.0).collect(), constants[(index, 0)])
    };
    (0..weights.nrows()).map(row).collect::<Vec<Row>>().into_iter()
}
