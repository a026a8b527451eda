//! A transition system in explicit form: each first state, and each next state, as a function of
//! parameters in `[-1, 1]`, which are called axes.
//!
//! For example, `0 <= u <= 4 && x' == x + u` becomes `x' = x + 2 + 2·axis`.

use crate::frame::{Frame, Slabs, is_affine, linear_slabs, square_slabs};
use kernel::logic::{
    Enclosure, Interval, Kind, Map, Moment, Rational, Set, Sort, Substitution, Term, Var,
    equations, number,
};
use kernel::lower::BoundedReach;

/// A nonlinear constraint with more subterms is dropped, as it would cost more than it prunes.
const MAX_CONSTRAINT_SIZE: u32 = 2000;
/// The values are evaluated and never multiplied out, so their degree may be that of many stages of
/// Runge-Kutta. Its square must still fit an exponent.
const MAX_VALUE_DEGREE: u32 = 50_000;

/// An over-approximation of the paths of a [`BoundedReach`].
#[derive(Clone, PartialEq)]
pub struct ExplicitSystem {
    pub start: Choice,
    pub step: Choice,
}

/// A parametrisation of a superset of a formula's solutions.
#[derive(Clone, PartialEq)]
pub struct Choice {
    /// Terms over the axes. A variable without one is unconstrained.
    pub values: Substitution,
    pub axes: Vec<Var>,
    /// The remaining constraints, with the values substituted.
    pub rest: Vec<Term>,
}

/// Which bounds of a step become its axes. The others stay as constraints.
#[derive(Clone, Copy, PartialEq)]
pub enum Axes {
    /// The narrowest, which may be those of a premise on an output.
    Narrowest,
    /// The ranges of the inputs themselves.
    Inputs,
}

impl ExplicitSystem {
    pub fn of(reach: &BoundedReach, axes: Axes) -> ExplicitSystem {
        let known = reach.given.first().cloned().unwrap_or_default();
        let start = reach.start.substitute(&known.substitution(known.0.keys()));
        let is_given = |var: &Var| known.0.keys().any(|given| given.trace == var.trace);
        let states: Set<&Var> = reach.states.iter().collect();
        let is_chosen = |var: &Var| !states.contains(var) && !is_given(var);
        ExplicitSystem {
            start: Choice::new(
                &start,
                &|var| var.moment == Moment::Step(0),
                Axes::Narrowest,
                "start",
            ),
            step: Choice::new(&reach.step.with_clamps(), &is_chosen, axes, "step"),
        }
    }

    /// Maps each real state of a later trace, and each axis that alone gives one of its inputs, to
    /// the same on the first trace. This only suggests which terms to compare.
    pub(super) fn on_first_trace(&self, reach: &BoundedReach) -> Substitution {
        let reals = reach.counterparts().into_iter().filter(|(var, _)| var.sort == Sort::Real);
        let mut counterparts =
            Substitution::from_iter(reals.map(|(var, first)| (var, first.term())));
        let mut firsts = Map::<Var, Var>::default();
        let mut values =
            Vec::from_iter(self.step.values.iter().filter(|(_, value)| is_affine(value)));
        values.sort_by_key(|(var, _)| &var.trace);
        for (var, value) in values {
            if let [axis] = &Vec::from_iter(value.variables())[..]
                && self.step.axes.contains(axis)
            {
                let first = firsts.entry(var.declared()).or_insert(axis.clone());
                counterparts.extend((first != axis).then(|| (axis.clone(), first.term())));
            }
        }
        counterparts
    }

    /// The same with a relaxed start and step: see [`Choice::relaxed`].
    pub(super) fn relaxed(&self) -> ExplicitSystem {
        ExplicitSystem { start: self.start.relaxed(), step: self.step.relaxed() }
    }
}

impl Choice {
    /// Solves the formula for the variables that are `is_open`. The names of the axes start with
    /// `name`.
    pub fn new(formula: &Term, is_open: &dyn Fn(&Var) -> bool, axes: Axes, name: &str) -> Choice {
        let solved = equations::solve_up_to(MAX_VALUE_DEGREE, formula, is_open);
        let mut slabs = slabs_of(&solved.rest);
        slabs.retain(|(form, _)| axes == Axes::Narrowest || form.as_var().is_some());
        let frame = Frame::new(slabs, is_open, name);
        let placed = |term: &Term| term.substitute(&frame.values);
        let mut values: Substitution =
            solved.values.iter().map(|(var, value)| (var.clone(), placed(value))).collect();
        values.extend(frame.values.clone());
        let axes = Vec::from_iter(frame.axes.iter().cloned());
        let is_small =
            |conjunct: &&Term| conjunct.degree() <= 1 || conjunct.size() < MAX_CONSTRAINT_SIZE;
        let rest = solved
            .rest
            .iter()
            .filter(is_small)
            .map(placed)
            .filter(|conjunct| !holds_on_axes(conjunct, &axes))
            .collect();
        Choice { values, axes, rest }
    }

    /// A more nearly linear over-approximation. A fresh axis replaces the fraction that each
    /// `floor` drops, and each nonlinear summand with constant bounds.
    pub fn relaxed(&self) -> Choice {
        let (mut axes, mut done) = (self.axes.clone(), Map::default());
        let values = self
            .values
            .iter()
            .map(|(var, value)| (var.clone(), relaxed(value, &mut axes, &mut done)))
            .collect();
        Choice { values, axes, rest: self.rest.clone() }
    }

    pub fn value(&self, var: &Var) -> Term {
        self.values.get(var).cloned().unwrap_or_else(|| var.term())
    }
}

/// Whether exact intervals show that the formula holds wherever the axes are in `[-1, 1]`.
pub fn holds_on_axes(formula: &Term, axes: &[Var]) -> bool {
    let read = formula.variables().into_iter().filter(|var| axes.contains(var));
    let known = read.map(|axis| (axis.term(), Interval::between(-1, 1))).collect();
    Enclosure { known, precision: None }.decide(formula) == Some(true)
}

/// The slabs that the conjuncts imply. A real that only a disjunction bounds gets the hull of its
/// ranges in the alternatives.
fn slabs_of(conjuncts: &[Term]) -> Slabs {
    let mut slabs = [linear_slabs(conjuncts), square_slabs(conjuncts)].concat();
    let bounded = Set::from_iter(slabs.iter().flat_map(|(form, _)| form.variables()));
    for conjunct in conjuncts {
        let Kind::Or(alternatives) = conjunct.kind() else { continue };
        let is_unbounded = |var: &Var| var.sort == Sort::Real && !bounded.contains(var);
        let unbounded = conjunct.variables().into_iter().filter(is_unbounded);
        let mut hulls = Vec::from_iter(unbounded.map(|var| (var.term(), None::<Interval>)));
        for alternative in alternatives {
            if hulls.is_empty() {
                break;
            }
            let frame = Frame::new(slabs_of(&alternative.conjuncts()), &|_| true, "alternative");
            hulls.retain_mut(|(var, hull)| {
                *hull = frame.range(var).map(|range| range.hull(hull.as_ref().unwrap_or(&range)));
                hull.is_some()
            });
        }
        slabs.extend(hulls.into_iter().filter_map(|(var, hull)| Some((var, hull?))));
    }
    slabs
}

fn relaxed(term: &Term, axes: &mut Vec<Var>, done: &mut Map<Term, Term>) -> Term {
    if let Some(known) = done.get(term) {
        return known.clone();
    }
    let mut between = |low: Rational, high: Rational| {
        let (axis, range) =
            (Var::new(&format!("slack {:04}", axes.len()), Sort::Real), Interval { low, high });
        axes.push(axis.clone());
        &Term::number(range.middle()) + &axis.term().scaled(&(range.width() / Rational::from(2)))
    };
    let result = match term.kind() {
        Kind::Sum(..) if !is_affine(term) => {
            term.map_children(&mut |part| relaxed(part, axes, done))
        }
        Kind::Floor(inner) => {
            &between(Rational::NEG_ONE, Rational::ZERO) + &relaxed(inner, axes, done)
        }
        Kind::Max(..) | Kind::Ite(..) | Kind::Apply(..)
            if let (Some(low), Some(high)) = constant_range(term) =>
        {
            between(low, high)
        }
        _ => term.clone(),
    };
    done.insert(term.clone(), result.clone());
    result
}

/// A lower and an upper bound that hold whatever the variables are.
///
/// Unlike [`kernel::logic::Enclosure`], this keeps one-sided bounds. A saturation `max(min(x, 1),
/// -1)` of an unbounded `x` needs them.
fn constant_range(term: &Term) -> (Option<Rational>, Option<Rational>) {
    /// The recursion does not share subterms, so it skips larger terms.
    const MAX_TERM_SIZE: u32 = 100_000;
    /// An irrational constant is rounded to about this precision, so that its ends are short.
    const CONSTANT_BITS: isize = 50;
    let both = |a: Option<Rational>,
                b: Option<Rational>,
                join: fn(Rational, Rational) -> Rational| Some(join(a?, b?));
    match term.kind() {
        _ if term.size() > MAX_TERM_SIZE => (None, None),
        Kind::Number(value) => (Some(value.clone()), Some(value.clone())),
        Kind::Sum(constant, parts) => parts.iter().fold(
            (Some(constant.clone()), Some(constant.clone())),
            |sum, (part, weight)| {
                let (low, high) = constant_range(part);
                let (low, high) = if *weight < Rational::ZERO { (high, low) } else { (low, high) };
                let add = |sum: Option<Rational>, end: Option<Rational>| Some(sum? + end? * weight);
                (add(sum.0, low), add(sum.1, high))
            },
        ),
        Kind::Apply(function, _) => {
            let range = term
                .enclosure_of_constant()
                .map(|bounds| bounds.on_grid(&number::power_of_two(-CONSTANT_BITS)));
            range.or(function.bounds()).map(|bounds| (bounds.low, bounds.high)).unzip()
        }
        Kind::Max(a, b) => {
            let (a, b) = (constant_range(a), constant_range(b));
            (a.0.max(b.0), both(a.1, b.1, Rational::max))
        }
        Kind::Ite(_, a, b) => {
            let (a, b) = (constant_range(a), constant_range(b));
            (both(a.0, b.0, Rational::min), both(a.1, b.1, Rational::max))
        }
        _ => (None, None),
    }
}
