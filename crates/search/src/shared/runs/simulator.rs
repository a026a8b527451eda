//! Joint runs of some traces, as points. A point holds each trace's state, inputs and next state.

use kernel::logic::{Moment, Rational, Set, Term};
use kernel::model::Trace;
use numeric::{Scalar, Stepper};

pub struct Simulator<'a, S> {
    pub traces: &'a [Trace],
    pub stepper: Stepper<S>,
    /// Where a point holds the states.
    pub state_slots: Vec<usize>,
}

impl<'a, S: Scalar> Simulator<'a, S> {
    /// For the runs whose first states meet `premise`.
    pub fn new(traces: &'a [Trace], premise: &Term) -> Simulator<'a, S> {
        let stepper = Stepper::of_systems(traces, premise, &Term::bool(true));
        let states = traces.iter().flat_map(|trace| trace.states(Moment::Step(0)));
        let state_slots = states.map(|var| stepper.layout.index(&var)).collect();
        Simulator { traces, stepper, state_slots }
    }

    /// As [`Stepper::run`], but the caller makes the choices: `choose` is given the time, and fills in
    /// the step of a point. The last point is the one for which it returned false.
    pub fn run_with(
        &self,
        mut point: Vec<S>,
        mut choose: impl FnMut(usize, &mut Vec<S>) -> bool,
    ) -> Vec<Vec<S>> {
        let mut points = vec![];
        while choose(points.len(), &mut point) {
            let next = self.stepper.after(&point);
            points.push(std::mem::replace(&mut point, next));
        }
        points.push(point);
        points
    }
}

/// Finds where a run closes to a lasso: the first point that repeats an earlier one in some slots.
pub struct Revisits<'a> {
    slots: &'a [usize],
    seen: Set<Vec<Rational>>,
}

impl Revisits<'_> {
    pub fn of(slots: &[usize]) -> Revisits<'_> {
        Revisits { slots, seen: Set::default() }
    }

    /// Records the next point. If it repeats an earlier one, returns the index of that.
    pub fn visit(&mut self, point: &[Rational]) -> Option<usize> {
        let values = self.slots.iter().map(|slot| point[*slot].clone()).collect();
        let (index, is_new) = self.seen.insert_full(values);
        (!is_new).then_some(index)
    }
}
