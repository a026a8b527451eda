//! The linear terms of the real states that are bounded, and what their ranges say of other terms.

use crate::flow::affine::Affine;
use crate::flow::fixed::Fixed;
use crate::flow::interval::{self, FixedInterval};
use crate::flow::program::Program;
use crate::flow::stepping::ExplicitSystem;
use crate::frame::{Frame, is_affine, linear_slabs};
use kernel::logic::{Interval, Kind, Map, Rational, Set, Sort, Term, Var, number};
use kernel::lower::BoundedReach;

/// The cost of a step grows with at least the third power of the states.
const MAX_STATES: usize = 24;
/// The arguments of nonlinear operations are faces only if there are at most this many per state.
const ARGUMENTS_PER_STATE: usize = 2;
/// No bound at all.
pub const ANY: FixedInterval = (Fixed::MIN, Fixed::MAX);

/// A range for each face.
pub type Ranges = Vec<FixedInterval>;

pub struct Faces {
    pub states: Set<Var>,
    /// The states, their gaps between traces, the arguments of nonlinear operations, and the linear
    /// terms of the assertions. The largest weight of each is 1.
    pub terms: Set<Term>,
}

/// Terms that are a multiple of a face plus a bounded offset: the face, the factor, and the offset.
pub struct Facts(Map<Term, (usize, FixedInterval, FixedInterval)>);

impl Faces {
    pub fn new(
        reach: &BoundedReach,
        stepping: &ExplicitSystem,
        assertions: &Program,
    ) -> Option<Faces> {
        let states =
            Set::from_iter(reach.states.iter().filter(|var| var.sort == Sort::Real).cloned());
        if !(1..=MAX_STATES).contains(&states.len()) {
            return None;
        }
        let mut faces = Faces { terms: states.iter().map(Var::term).collect(), states };
        let direction = |term: &Term| Some(faces.split(term, &stepping.step.axes)?.0);
        let gaps = reach.counterparts().into_iter().map(|(var, first)| &var.term() - &first.term());
        let next = faces.states.iter().map(|var| stepping.step.value(&var.later(1)));
        let operations = next.flat_map(|next| next.subterms());
        let mut arguments = Set::default();
        for operation in operations.filter(|term| !matches!(term.kind(), Kind::Sum(..))) {
            arguments.extend(operation.children().into_iter().filter_map(direction));
        }
        arguments.retain(|argument| argument.as_var().is_none());
        if arguments.len() > ARGUMENTS_PER_STATE * faces.states.len() {
            arguments.clear();
        }
        let asserted = assertions.terms().filter_map(direction);
        let more =
            Vec::from_iter(gaps.filter_map(|gap| direction(&gap)).chain(arguments).chain(asserted));
        faces.terms.extend(more);
        Some(faces)
    }

    /// A linear term as a face, its factor, and the range of the rest, which may read the `axes`.
    fn split(&self, term: &Term, axes: &[Var]) -> Option<(Term, Rational, Interval)> {
        let (constant, parts) = is_affine(term).then(|| term.linear_parts())?;
        let (mut on_states, mut offset) = (vec![], Interval::point(constant));
        for (part, weight) in parts {
            if self.states.contains(&part.as_var()?) {
                on_states.push((part, weight));
            } else if axes.contains(&part.as_var()?) {
                offset = offset.plus(&Interval::between(-1, 1).scaled(&weight));
            } else {
                return None;
            }
        }
        let factor = on_states.iter().map(|(_, weight)| weight.clone()).max_by_key(number::abs)?;
        Some((Term::linear(on_states).scaled(&(Rational::ONE / &factor)), factor, offset))
    }

    /// The terms of the program that the faces bound.
    pub fn facts(&self, program: &Program, axes: &[Var]) -> Facts {
        let fact = |term: &Term| {
            let (face, factor, offset) = self.split(term, axes)?;
            let (factor, offset) =
                (Affine::of(&factor)?.range()?, Affine::around(&offset)?.range()?);
            Some((term.clone(), (self.terms.get_index_of(&face)?, factor, offset)))
        };
        Facts(program.terms().filter_map(fact).collect())
    }

    /// The ranges that follow from some constraints.
    pub fn assumed(&self, constraints: &[Term]) -> Ranges {
        let on_face = |(form, range): (Term, Interval)| {
            let (face, factor, offset) = self.split(&form, &[])?;
            Some((face, range.plus(&offset.negated()).scaled(&(Rational::ONE / factor))))
        };
        let slabs = Vec::from_iter(linear_slabs(constraints).into_iter().filter_map(on_face));
        let frame = Frame::new(slabs.clone(), &|_| true, "assumed");
        let range = |face: &Term| {
            let stated = slabs.iter().filter(|slab| slab.0 == *face).map(|slab| slab.1.clone());
            let each = stated.chain(frame.range(face)).map(|range| Affine::around(&range)?.range());
            each.fold(None, interval::meet).unwrap_or(ANY)
        };
        self.terms.iter().map(range).collect()
    }
}

impl Facts {
    /// The range of each term, where the faces have these ranges.
    pub fn on(&self, ranges: &Ranges) -> Map<Term, FixedInterval> {
        let range = |(term, (face, factor, offset)): (&Term, &(usize, _, _))| {
            Some((
                term.clone(),
                interval::sum(interval::product(*factor, ranges[*face])?, *offset)?,
            ))
        };
        self.0.iter().filter_map(range).collect()
    }
}

pub fn hull(a: &Ranges, b: &Ranges) -> Ranges {
    a.iter().zip(b).map(|(a, b)| interval::hull(*a, *b)).collect()
}

pub fn meet(a: &Ranges, b: &Ranges) -> Ranges {
    a.iter().zip(b).map(|(a, b)| interval::meet(Some(*a), Some(*b)).unwrap_or(*a)).collect()
}

pub fn is_inside(inner: &Ranges, outer: &Ranges) -> bool {
    hull(inner, outer) == *outer
}
