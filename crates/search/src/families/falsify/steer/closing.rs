//! Closes a run that nearly repeats to an exact lasso, by Newton's method on some of its inputs. As
//! long as no branch of a piecewise linear plant changes, one exact step closes the gap.
//!
//! The last few inputs have little leverage, and exact corrections of early ones give long numbers.
//! So rounded corrections all over the loop first make the gap tiny, and an exact one then ends it.

use crate::families::falsify::candidate::Candidate;
use crate::shared::runs::Runs;
use kernel::logic::{
    Assignment, Echelon, Enclosure, Interval, Moment, Rational, Sort, Substitution, Term, Value,
    Var, interrupt, number,
};
use kernel::model::{Run, System, Trace};

/// Each rounded correction narrows the gap by about `CORRECTION_DIGITS`, the precision of a float.
const ROUNDED_CORRECTIONS: usize = 3;
const CORRECTION_DIGITS: i32 = 15;
/// The precision of the states during those corrections, which is well beyond their digits.
const STATE_BITS: usize = 300;
/// The corrected steps are at most this far apart, since the effect of an earlier one fades.
const MAX_STRIDE_STEPS: usize = 12;
/// A correction stays this far below the longest number that a file may hold.
const SPARE_BITS: usize = 200;
/// A difference quotient has the step 2⁻⁶⁰, which is too small to change a branch.
const NUDGE_BITS: u32 = 60;

/// A value that may be corrected: a step, and a real input of it. At step 0 it may be a state.
type Unknown = (usize, Var);

struct Lasso<'a> {
    system: &'a System,
    updates: &'a [(Var, Term)],
    /// The real inputs that may be moved. One that another trace shares is left alone, if there are others.
    inputs: &'a [Var],
    /// The number of steps whose inputs are corrected.
    depth: usize,
    /// The run, by its choices. Its last state is to equal the one at `loop_start`.
    run: Run,
    loop_start: usize,
    /// The bits to which states are rounded, until the last correction.
    precision: Option<usize>,
}

/// Exact lassos close to the runs, whose last states are near those at `loop_start`. `moves` has the value that the
/// premises leave to each input, as a term.
pub fn lasso(
    traces: &[Trace],
    mut runs: Runs,
    moves: &Substitution,
    loop_start: usize,
) -> Option<Candidate> {
    let value = |trace: &Trace, input: &Var| moves.get(&input.on(&trace.name, Moment::Step(0)));
    let sharing_traces = |trace: &Trace, input: &Var| {
        let others = traces.iter().filter(|other| other.name != trace.name);
        Vec::from_iter(others.filter(|other| {
            value(other, input).is_some_and(|term| value(trace, input) == Some(term))
        }))
    };
    let shared_and_private = |trace: &Trace| -> (Vec<Var>, Vec<Var>) {
        let reals = trace.system.inputs.iter().filter(|var| var.sort == Sort::Real);
        let movable =
            reals.filter(|var| !value(trace, var).is_some_and(Term::is_constant)).cloned();
        movable.partition(|var| !sharing_traces(trace, var).is_empty())
    };
    // A trace with no private input must move shared ones, so it goes first, and the others follow it.
    let mut traces = Vec::from_iter(traces);
    traces.sort_by_key(|trace| !shared_and_private(trace).1.is_empty());
    for trace in traces {
        let system = &*trace.system;
        let updates: Vec<_> = system
            .states
            .iter()
            .filter_map(|var| Some((var.clone(), system.next_value(var)?)))
            .collect();
        let (shared, private) = shared_and_private(trace);
        let (inputs, size) =
            (if private.is_empty() { shared } else { private }, system.states.len());
        // Each unknown costs a run, and many inputs mostly reach all states in few steps.
        let mut depths = vec![size.div_ceil(inputs.len().max(1)) + 1, size + 1];
        depths.dedup();
        let mut lasso = depths.into_iter().find_map(|depth| {
            let (run, precision) = (runs[&trace.name].clone(), Some(STATE_BITS));
            let mut lasso = Lasso {
                system,
                updates: &updates,
                inputs: &inputs,
                depth,
                run,
                loop_start,
                precision,
            };
            lasso.close().map(|()| lasso)
        })?;
        for var in &inputs {
            for other in sharing_traces(trace, var) {
                for (step, closed) in runs[&other.name].steps.iter_mut().zip(&lasso.run.steps) {
                    step.0.extend(closed.0.get(var).map(|value| (var.clone(), value.clone())));
                }
            }
        }
        runs[&trace.name] = std::mem::take(&mut lasso.run);
    }
    Some(Candidate::closed(runs, loop_start))
}

impl Lasso<'_> {
    fn close(&mut self) -> Option<()> {
        let last = self.run.steps.len() - 1;
        let stride = ((last - self.loop_start) / self.depth).clamp(1, MAX_STRIDE_STEPS);
        let mut states = self.simulated(vec![])?;
        let mut jacobian = None;
        for _ in 0..if stride > 1 { ROUNDED_CORRECTIONS } else { 0 } {
            let unknowns = self.unknowns(stride);
            jacobian =
                jacobian.or_else(|| self.jacobian(&unknowns, &states).map(rounded_to_floats));
            let Some(changes) =
                solve(jacobian.as_ref()?, &rounded_to_floats(vec![self.gap(&states)])[0])
            else {
                break;
            };
            let rounded = changes
                .iter()
                .map(|change| number::significant(number::to_f64(change), CORRECTION_DIGITS));
            states = self.corrected(&unknowns, rounded.collect(), &states)?;
        }
        self.precision = None;
        let (unknowns, states) = (self.unknowns(1), self.simulated(vec![])?);
        let changes = solve(&self.jacobian(&unknowns, &states)?, &self.gap(&states))?;
        let is_writable =
            changes.iter().all(|change| number::bits(change) < number::MAX_BITS - SPARE_BITS);
        let states = self.corrected(&unknowns, changes, &states)?;
        let is_allowed = |step: &Assignment| {
            let mut rules = self.system.requires.iter().map(|clause| &clause.term);
            rules.all(|rule| {
                step.satisfies(rule) || rule.variables().iter().any(|var| !step.0.contains_key(var))
            })
        };
        (is_writable
            && states[..last].iter().all(is_allowed)
            && self.gap(&states).iter().all(Rational::is_zero))
        .then_some(())
    }

    /// The inputs at every `stride`-th step, the latest first.
    fn unknowns(&self, stride: usize) -> Vec<Unknown> {
        let is_real = |var: &&Var| var.sort == Sort::Real;
        let steps = (0..self.run.steps.len() - 1).rev().step_by(stride).take(self.depth);
        let inputs = steps.flat_map(|step| self.inputs.iter().map(move |var| (step, var.clone())));
        let first = self.system.states.iter().filter(is_real).filter(|_| self.loop_start == 0);
        inputs.chain(first.map(|var| (0, var.clone()))).collect()
    }

    /// The states and inputs at all steps, given those at the first ones.
    fn simulated(&self, mut steps: Vec<Assignment>) -> Option<Vec<Assignment>> {
        for given in &self.run.steps[steps.len()..] {
            interrupt::poll_now();
            let mut step = given.clone();
            if let Some(before) = steps.last() {
                let mut before = Enclosure::of_point(before, self.precision);
                for (var, update) in self.updates {
                    let value = Some(before.of(update)?.low)
                        .filter(|value| number::bits(value) < number::MAX_BITS)?;
                    step.0.insert(var.clone(), Interval::point(value).as_value(&var.sort)?);
                }
            }
            steps.push(step);
        }
        Some(steps)
    }

    fn gap(&self, states: &[Assignment]) -> Vec<Rational> {
        let value = |step: usize, var: &Var| {
            states[step].0.get(var).cloned().map(Value::into_number).unwrap_or_default()
        };
        self.system
            .states
            .iter()
            .map(|var| value(self.loop_start, var) - value(states.len() - 1, var))
            .collect()
    }

    /// Adds `changes` to the unknowns, and returns the new states.
    fn corrected(
        &mut self,
        unknowns: &[Unknown],
        changes: Vec<Rational>,
        states: &[Assignment],
    ) -> Option<Vec<Assignment>> {
        let mut unchanged = states.len();
        for ((step, var), change) in
            unknowns.iter().zip(changes).filter(|(_, change)| !change.is_zero())
        {
            let value = self.run.steps[*step].0.get_mut(var)?;
            *value = Value::Number(value.clone().into_number() + change);
            unchanged = unchanged.min(*step);
        }
        self.simulated(states[..unchanged].to_vec())
    }

    /// For each unknown, by how much a unit of it narrows the gap.
    fn jacobian(
        &mut self,
        unknowns: &[Unknown],
        states: &[Assignment],
    ) -> Option<Vec<Vec<Rational>>> {
        let (nudge, gap, run) =
            (number::ratio(1, 1 << NUDGE_BITS), self.gap(states), self.run.clone());
        let column = |unknown: &Unknown| {
            let nudged = self.corrected(std::slice::from_ref(unknown), vec![nudge.clone()], states);
            self.run = run.clone();
            Some(
                gap.iter()
                    .zip(self.gap(&nudged?))
                    .map(|(before, after)| (before - after) / &nudge)
                    .collect(),
            )
        };
        unknowns.iter().map(column).collect()
    }
}

fn rounded_to_floats(vectors: Vec<Vec<Rational>>) -> Vec<Vec<Rational>> {
    let short = |entry: &Rational| Rational::try_from(number::to_f64(entry)).unwrap_or_default();
    vectors.iter().map(|vector| vector.iter().map(short).collect()).collect()
}

/// Weights with which the columns add up to `total`, if there are any. Most are zero.
fn solve(columns: &[Vec<Rational>], total: &[Rational]) -> Option<Vec<Rational>> {
    let equation = |(row, sum): (usize, &Rational)| {
        let entries = columns.iter().map(|column| column[row].clone()).enumerate();
        (entries.filter(|(_, entry)| !entry.is_zero()).collect(), sum.clone())
    };
    let echelon = Echelon::new(total.iter().enumerate().map(equation).collect())?;
    Some(echelon.solution(vec![Rational::ZERO; columns.len()]))
}
