//! Reachability of a linear system in feedback with a few nonlinear terms, by impulse responses: the
//! small-gain argument in the ℓ¹ norm (Dahleh and Pearson, 1987), step by step.
//!
//! The step is put in [`lure`] form. The range of a linear term at step `t` is that of the linear system
//! alone, plus the convolution of its impulse responses with the ranges of the remainders at the earlier
//! steps. Those come from the ranges of their arguments, which are linear terms again. No set is
//! enclosed, so a clamp that never acts costs nothing. Nor does a guard that never trips: a state that the
//! certificate holds at its first value is [`pinned`], and is shown step by step to keep it.

mod lure;

pub use lure::{Lure, Nominal, Remainder, direction, lapse, pinned};

use super::affine::Affine;
use super::fixed::{self, Fixed, ONE};
use super::interval::{self, FixedInterval};
use super::linear::linear_terms;
use super::rows::{Matrix, PLACES, Row};
use super::stepping::{Axes, Choice, ExplicitSystem};
use crate::frame::linear_slabs;
use kernel::logic::{
    Assignment, Enclosure, Interval, Kind, Map, Rational, Set, Term, Var, equations,
};
use kernel::lower::BoundedReach;

/// A remainder is enclosed on a box that is wider by one part in this many, so that it serves many steps.
const PADDING_DIVISOR: Fixed = 512;
/// It is enclosed again once an argument needs one part in this many less.
const SHRINKING_DIVISOR: Fixed = 64;

/// The size of a formula like `!alarm` or `mode == idle`.
const FLAG_SIZE: u32 = 3;

/// The range of each of some [`direction`]s.
pub type Bounds = Map<Term, Interval>;

/// An untrusted choice of a term's nominal, given the bounds that a certificate states, and the axes.
pub type FindNominal<'a> = &'a dyn Fn(&Term, &Bounds, &[Var]) -> Option<Term>;

/// Told, for a step, whether each assertion is shown or not yet due. It says whether to go on.
pub type Visitor<'a> = &'a mut dyn FnMut(usize, &[bool]) -> bool;

/// What is left to prove: the assertions that are not shown, up to the last step at which one is not.
pub fn unproved(reach: &BoundedReach, find: FindNominal) -> BoundedReach {
    let (mut is_open, mut steps) = (vec![false; reach.assertions.len()], 0);
    let note = &mut |time: usize, are_shown: &[bool]| {
        for (is_open, _) in is_open.iter_mut().zip(are_shown).filter(|(_, is_shown)| !**is_shown) {
            (*is_open, steps) = (true, steps.max(time));
        }
        true
    };
    if !follow(reach, find, note) {
        return reach.clone();
    }
    let open = reach.assertions.iter().zip(is_open).filter(|(_, is_open)| *is_open);
    let assertions = open.map(|(assertion, _)| assertion.clone()).collect();
    BoundedReach { assertions, steps, ..reach.clone() }
}

/// Whether `visit` has accepted each step. It may see the first steps more than once. The method is tried
/// only if the certificate bounds each argument of a remainder, since others were not made for it.
pub fn follow(reach: &BoundedReach, find: FindNominal, visit: Visitor) -> bool {
    let is_choice = |part: &Term| matches!(part.kind(), Kind::Max(..) | Kind::Ite(..));
    let is_linear = reach.step.degree() <= 1 && !reach.step.subterms().iter().any(is_choice);
    let mut asserted = reach.assertions.iter().flat_map(|(_, assertion)| assertion.conjuncts());
    let is_flag =
        |part: Term| part.size() <= FLAG_SIZE && !matches!(part.kind(), Kind::Compare(..));
    if is_linear && !asserted.any(is_flag) || !reach.given.is_empty() {
        return false;
    }
    Problem::new(reach, find).is_some_and(|problem| {
        PLACES.iter().find_map(|places| problem.follow(*places, visit)) == Some(true)
    })
}

/// The bounds that the conjuncts put on both sides of a direction.
pub fn bounds(conjuncts: &[Term]) -> Bounds {
    let normalised = |(form, range): (Term, Interval)| {
        let (direction, factor) = direction(&form)?;
        Some((direction, range.scaled(&(Rational::ONE / factor))))
    };
    linear_slabs(conjuncts).into_iter().filter_map(normalised).collect()
}

struct Problem {
    steps: usize,
    /// With the values of the pinned states put in.
    assertions: Vec<(usize, Term)>,
    start: Choice,
    lure: Lure,
    /// The linear terms of the assertions, each as a multiple of a direction.
    forms: Map<Term, (Term, Rational)>,
    /// What each step assumes of the state before it.
    assumed: Map<Term, FixedInterval>,
}

/// A direction, propagated backward.
struct Output {
    row: Row,
    /// For each remainder, the sums of the first 0, 1, 2, … entries of the impulse response.
    sums: Vec<Vec<Sums>>,
}

/// The sums of the positive entries, of the negative ones, and of the bounds on their errors.
#[derive(Clone, Copy, Default)]
struct Sums {
    positive: Fixed,
    negative: Fixed,
    error: Fixed,
}

/// The ranges of a remainder so far.
#[derive(Default)]
struct History {
    arguments: Vec<Argument>,
    /// Each range, with the step from which it holds.
    ranges: Vec<(usize, FixedInterval)>,
    /// The box of arguments on which the last one holds.
    valid_on: Vec<FixedInterval>,
}

/// A sum of multiples of a direction of the states, of axes and of remainders.
type Argument = Vec<(Term, FixedInterval)>;

impl Problem {
    fn new(reach: &BoundedReach, find: FindNominal) -> Option<Problem> {
        let ExplicitSystem { mut start, step } = ExplicitSystem::of(reach, Axes::Narrowest);
        let asserted =
            reach.assertions.iter().map(|(_, assertion)| assertion.negation_normal_form());
        let stated = Term::and(asserted.chain(step.rest.clone()));
        let mut pins = equations::solve(&stated, &|var| reach.states.contains(var)).values;
        pins.retain(|var, value| value.is_constant() && start.value(var) == *value);
        let update = |var: &Var| (var.clone(), step.value(&var.later(1)));
        let updates = pinned(&reach.states.iter().map(update).collect(), &pins);
        let assertions =
            reach.assertions.iter().map(|(first, assertion)| (*first, assertion.substitute(&pins)));
        let assertions = Vec::from_iter(assertions);

        let forms = assertions.iter().flat_map(|(_, assertion)| linear_terms(assertion));
        let forms: Set<Term> = forms.chain([lapse().term()]).collect();
        let stated = bounds(&stated.substitute(&pins).conjuncts());
        let lure =
            Lure::new(&updates, &step.axes, &forms, &|term| find(term, &stated, &step.axes))?;
        if lure.remainders.is_empty()
            || lure.directions().iter().any(|read| !stated.contains_key(read))
        {
            return None;
        }
        let assumed = bounds(&step.rest);
        // Bounds on arguments can make a far more slanted start than those on the states.
        if lure.next.keys().all(|var| *var == lapse() || assumed.contains_key(&var.term())) {
            start = Choice::new(&reach.start, &|_| true, Axes::Inputs, "start");
        }
        start.values.insert(lapse(), Term::number(0));
        Some(Problem {
            forms: forms.iter().filter_map(|form| Some((form.clone(), direction(form)?))).collect(),
            assumed: assumed
                .into_iter()
                .filter_map(|(form, range)| Some((form, in_fixed_point(&range)?)))
                .collect(),
            steps: reach.steps,
            assertions,
            start,
            lure,
        })
    }

    /// `None` if that many binary places are too few.
    fn follow(&self, places: Option<usize>, visit: Visitor) -> Option<bool> {
        let (lure, start) = (&self.lure, &self.start);
        // A remainder is kept like a state that each step resets, so its weight is the impulse response.
        let columns: Set<Var> = lure.next.keys().chain(lure.remainders.keys()).cloned().collect();
        let resets = || lure.remainders.keys().map(|_| Term::number(0));
        let next = Vec::from_iter(lure.next.values().cloned().chain(resets()));
        let first = Vec::from_iter(lure.next.keys().map(|var| start.value(var)).chain(resets()));
        let (step, first) =
            (Matrix::of(&next, columns.clone())?, Matrix::of(&first, Set::default())?);

        let mut read = lure.directions();
        read.insert(lapse().term());
        let asserted = self.forms.values().map(|(direction, _)| direction.clone());
        let mut outputs = Map::default();
        for direction in read.iter().cloned().chain(asserted) {
            let sums = vec![vec![Sums::default()]; lure.remainders.len()];
            outputs.insert(direction.clone(), Output { row: Row::of(&direction, &columns)?, sums });
        }
        let history = |remainder: &Remainder| {
            let arguments = remainder.arguments.keys().map(|argument| self.argument(argument));
            Some(History { arguments: arguments.collect::<Option<_>>()?, ..History::default() })
        };
        let mut histories: Vec<_> = lure.remainders.values().map(history).collect::<Option<_>>()?;
        for time in 0..=self.steps {
            let is_due = self.assertions.iter().any(|(first, _)| *first <= time);
            let mut ranges = Map::default();
            for (direction, output) in &outputs {
                if is_due || read.contains(direction) {
                    let alone =
                        output.row.through(&first, 0, &start.axes, &Assignment::default())?;
                    let range = output.with_remainders(&alone, &histories, time);
                    ranges.extend(range.map(|range| (direction.clone(), range)));
                }
            }
            if ranges.get(&lapse().term()).is_none_or(|(_, high)| *high >= ONE)
                || !visit(time, &self.shown(time, &ranges))
                || time < self.steps && self.extend(&mut histories, time, ranges).is_none()
            {
                return Some(false);
            }
            for output in outputs.values_mut() {
                let row =
                    output.row.through(&step, columns.len(), &lure.axes, &Assignment::default())?;
                output.row = row.rounded(places)?;
                if output.add_responses(lure.next.len()).is_none() {
                    return Some(false);
                }
            }
        }
        Some(true)
    }

    /// Whether each assertion follows from the ranges, or is not due.
    fn shown(&self, time: usize, ranges: &Map<Term, FixedInterval>) -> Vec<bool> {
        let range = |(form, (direction, factor)): (&Term, &(Term, Rational))| {
            let range = interval::to_rational(*ranges.get(direction)?).scaled(factor);
            Some((form.clone(), range.shifted(&form.linear_parts().0)))
        };
        let mut enclosure = None;
        let is_shown = |(first, assertion): &(usize, Term)| {
            let known = || Enclosure {
                known: self.forms.iter().filter_map(range).collect(),
                precision: None,
            };
            *first > time || enclosure.get_or_insert_with(known).decide(assertion) == Some(true)
        };
        self.assertions.iter().map(is_shown).collect()
    }

    fn argument(&self, term: &Term) -> Option<Argument> {
        let of_states = self.lure.of_states(term);
        let parts = (term - &of_states).linear_parts().1.into_iter().chain(direction(&of_states));
        parts.map(|(part, weight)| Some((part, Affine::of(&weight)?.range()?))).collect()
    }

    /// Adds the range of each remainder in the step from `time`. `None` if one has no bound.
    fn extend(
        &self,
        histories: &mut [History],
        time: usize,
        mut ranges: Map<Term, FixedInterval>,
    ) -> Option<()> {
        for (direction, assumed) in &self.assumed {
            let range = interval::meet(ranges.get(direction).copied(), Some(*assumed));
            ranges.extend(range.map(|range| (direction.clone(), range)));
        }
        ranges.extend(self.lure.axes.iter().map(|axis| (axis.term(), (-ONE, ONE))));
        for ((var, remainder), history) in self.lure.remainders.iter().zip(histories) {
            let range = |argument: &Argument| {
                argument.iter().try_fold((0, 0), |sum, (part, weight)| {
                    interval::sum(sum, interval::product(*weight, *ranges.get(part)?)?)
                })
            };
            let arguments: Vec<_> = history.arguments.iter().map(range).collect::<Option<_>>()?;
            ranges.insert(var.term(), history.add(remainder, &arguments, time)?);
        }
        Some(())
    }
}

fn in_fixed_point(range: &Interval) -> Option<FixedInterval> {
    Affine::around(range)?.range()
}

fn weight(row: &Row, column: usize) -> Option<FixedInterval> {
    let (low, high) = row.scaled_ends(column, fixed::PLACES as usize);
    Some((low.try_into().ok()?, high.try_into().ok()?))
}

impl Output {
    /// Appends the next entry of each impulse response, which are the weights after those of the `states`.
    fn add_responses(&mut self, states: usize) -> Option<()> {
        for (index, sums) in self.sums.iter_mut().enumerate() {
            let (low, high) = weight(&self.row, 1 + states + index)?;
            let (entry, last) = (Affine::between(low, high)?, *sums.last()?);
            sums.push(Sums {
                positive: last.positive.checked_add(entry.centre.max(0))?,
                negative: last.negative.checked_add(entry.centre.min(0))?,
                error: last.error.checked_add(entry.error)?,
            });
        }
        Some(())
    }

    /// The range at `time`, given the row of the linear system `alone` at the start.
    fn with_remainders(
        &self,
        alone: &Row,
        histories: &[History],
        time: usize,
    ) -> Option<FixedInterval> {
        let mut total = weight(alone, 0)?;
        for (sums, history) in self.sums.iter().zip(histories) {
            let mut later = sums[0];
            for (from, range) in history.ranges.iter().rev() {
                // The steps with this range meet the entries that `earlier` has beyond `later`.
                let earlier = sums[time - from];
                let [positive, negative, error] = [
                    earlier.positive - later.positive,
                    earlier.negative - later.negative,
                    earlier.error - later.error,
                ];
                for weight in [(positive, positive), (negative, negative), (-error, error)] {
                    total = interval::sum(total, interval::product(weight, *range)?)?;
                }
                later = earlier;
            }
        }
        Some(total)
    }
}

impl History {
    /// The range of the remainder in the step from `time`, which is recorded.
    fn add(
        &mut self,
        remainder: &Remainder,
        arguments: &[FixedInterval],
        time: usize,
    ) -> Option<FixedInterval> {
        let fits = |(range, valid): (&FixedInterval, &FixedInterval)| {
            let spare =
                range.0.saturating_sub(valid.0).saturating_add(valid.1.saturating_sub(range.1));
            valid.0 <= range.0
                && range.1 <= valid.1
                && spare <= valid.1.saturating_sub(valid.0) / SHRINKING_DIVISOR
        };
        let last = self.ranges.last().map(|(_, range)| *range);
        if last.is_some() && arguments.iter().zip(&self.valid_on).all(fits) {
            return last;
        }
        let padded = |range: &FixedInterval| {
            let padding = range.1.checked_sub(range.0)? / PADDING_DIVISOR;
            interval::sum(*range, (-padding, padding))
        };
        self.valid_on = arguments.iter().map(padded).collect::<Option<_>>()?;
        let range = remainder.on_box(&self.valid_on)?;
        if last != Some(range) {
            self.ranges.push((time, range));
        }
        Some(range)
    }
}
