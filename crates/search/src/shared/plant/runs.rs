//! Simulated runs of a plant, and their statistics. They only guide a search: nothing here is a proof.

use super::dynamics::{Dynamics, Trajectory};
use fastrand::Rng;
use kernel::logic::{Interval, Term, number};
use numeric::Range;
use std::rc::Rc;

/// A random start may break a constraint, and is then drawn again.
const ATTEMPTS_PER_RUN: usize = 8;
/// Steady ranges are at most this much wider over the last half than over the last quarter.
const STEADY_FACTOR: f64 = 1.3;
/// A range that has fallen to this share of its whole reach counts as steady too.
const NEGLIGIBLE_SHARE: f64 = 0.02;
/// The range of no values.
const EMPTY: Range = (f64::INFINITY, f64::NEG_INFINITY);

pub struct Runs {
    pub dynamics: Rc<Dynamics>,
    pub trajectories: Vec<Trajectory>,
    /// The steps of each run that does not end early.
    pub length: usize,
}

/// A part of each run.
#[derive(Clone, Copy)]
pub enum Window {
    Whole,
    LastQuarter,
    /// From the first of these steps, and short of the second.
    Steps(usize, usize),
}

/// For each step, the range of each of some terms over all runs.
#[derive(Clone)]
pub struct Envelope(Vec<Vec<Range>>);

impl Runs {
    /// `count` runs on random inputs, or fewer if the start is hard to meet or there is no choice to make.
    pub fn simulate(
        dynamics: &Rc<Dynamics>,
        count: usize,
        length: usize,
        random: &mut Rng,
    ) -> Runs {
        let count = if dynamics.choices + dynamics.start_choices() == 0 { 1 } else { count };
        let attempts = (0..ATTEMPTS_PER_RUN * count)
            .map(|_| dynamics.run(&dynamics.random_inputs(length, random)));
        let trajectories = attempts.filter(|run| !run.is_empty()).take(count).collect();
        Runs { dynamics: dynamics.clone(), trajectories, length }
    }

    fn points(&self, window: Window) -> impl Iterator<Item = &Vec<f64>> {
        self.trajectories.iter().flat_map(move |run| {
            let (first, end) = match window {
                Window::Whole => (0, run.len()),
                Window::LastQuarter => (last_quarter(run.len()), run.len()),
                Window::Steps(first, end) => (first, end),
            };
            run.iter().take(end).skip(first)
        })
    }

    /// Up to `per_run` evenly spaced points of each of the first `count` runs.
    pub fn spaced_points(&self, count: usize, per_run: usize) -> impl Iterator<Item = &Vec<f64>> {
        let runs = self.trajectories.iter().take(count);
        runs.flat_map(move |run| run.iter().step_by(run.len() / per_run + 1))
    }

    /// Whether some run has its full length.
    pub fn has_full_run(&self) -> bool {
        self.trajectories.iter().any(|run| run.len() > self.length)
    }

    pub fn always_holds(&self, goal: &Term) -> bool {
        let goal = self.dynamics.tape(goal);
        self.points(Window::Whole).all(|point| goal.holds(point))
    }

    /// The last step at which some run misses the goal.
    pub fn last_miss(&self, goal: impl Fn(&[f64]) -> bool) -> Option<usize> {
        self.trajectories.iter().filter_map(|run| run.iter().rposition(|point| !goal(point))).max()
    }

    /// The step from which all runs meet the goal. `None` if one misses it at its end.
    pub fn arrival(&self, goal: impl Fn(&[f64]) -> bool) -> Option<usize> {
        let ends_well =
            self.trajectories.iter().filter_map(|run| run.last()).all(|point| goal(point));
        ends_well.then(|| self.last_miss(goal).map_or(0, |step| step + 1))
    }

    /// The most steps in a row for which a run misses the goal.
    pub fn longest_wait(&self, goal: &Term) -> usize {
        let goal = self.dynamics.tape(goal);
        let waits = self.trajectories.iter().flat_map(|run| run.split(|point| goal.holds(point)));
        waits.map(<[_]>::len).max().unwrap_or(0)
    }

    pub fn range(&self, term: &Term, window: Window) -> Range {
        let term = self.dynamics.tape(term);
        let values = self.points(window).map(|point| term.value(point));
        values.fold(EMPTY, |range, value| hull(range, (value, value)))
    }

    /// Whether the term drifts no more, or has lost most of its reach.
    pub fn is_steady(&self, term: &Term) -> bool {
        let windows =
            [Window::Whole, Window::Steps(self.length / 2, self.length + 1), Window::LastQuarter];
        let [whole, half, quarter] = windows.map(|window| width(self.range(term, window)));
        half <= (STEADY_FACTOR * quarter).max(NEGLIGIBLE_SHARE * whole)
    }

    /// The values that the term takes, in order. `None` if there are more than `max_count`.
    pub fn few_values(&self, term: &Term, max_count: usize) -> Option<Vec<f64>> {
        let (term, mut values) = (self.dynamics.tape(term), vec![]);
        for value in self.points(Window::Steps(0, self.length)).map(|point| term.value(point)) {
            if !values.contains(&value) {
                values.push(value);
            }
            if values.len() > max_count {
                return None;
            }
        }
        values.sort_by(f64::total_cmp);
        Some(values)
    }

    /// The mean distance by which a step moves the term.
    pub fn mean_speed(&self, term: &Term) -> f64 {
        let term = self.dynamics.tape(term);
        let steps = self.trajectories.iter().flat_map(|run| run.windows(2));
        let distances =
            steps.clone().map(|step| (term.value(&step[1]) - term.value(&step[0])).abs());
        distances.sum::<f64>() / steps.count().max(1) as f64
    }

    pub fn envelope(&self, terms: &[Term]) -> Envelope {
        let tapes = Vec::from_iter(terms.iter().map(|term| self.dynamics.tape(term)));
        let mut steps = vec![vec![EMPTY; terms.len()]; self.length + 1];
        for run in &self.trajectories {
            for (point, ranges) in run.iter().zip(&mut steps) {
                for (value, range) in tapes.iter().map(|tape| tape.value(point)).zip(ranges) {
                    *range = hull(*range, (value, value));
                }
            }
        }
        Envelope(steps)
    }
}

impl Envelope {
    pub fn at(&self, time: usize) -> &[Range] {
        &self.0[time]
    }

    /// The ranges over all steps from `first` on that are multiples of `period`.
    pub fn hull_from(&self, first: usize, period: usize) -> Vec<Range> {
        let mut hulls = vec![EMPTY; self.0[0].len()];
        for ranges in self.0[first.next_multiple_of(period)..].iter().step_by(period) {
            for (so_far, range) in hulls.iter_mut().zip(ranges) {
                *so_far = hull(*so_far, *range);
            }
        }
        hulls
    }
}

/// The latest step at which `goal` first holds, over `count` random starts with each input in the middle of
/// its range. `None` if one takes `max_steps`. Unlike [`Runs`], it simulates no further than it must.
pub fn latest_first_visit(
    dynamics: &Dynamics,
    goal: &Term,
    count: usize,
    max_steps: usize,
    random: &mut Rng,
) -> Option<usize> {
    let (goal, mut latest) = (dynamics.tape(goal), None);
    for first in (0..count).filter_map(|_| dynamics.first(&dynamics.random_start(random))) {
        let visit =
            dynamics.coasting(first).take(max_steps).position(|point| goal.holds(&point))?;
        latest = latest.max(Some(visit));
    }
    latest
}

/// The step at which the last quarter of a run begins. From there on it is taken to be in its steady state.
pub fn last_quarter(length: usize) -> usize {
    length * 3 / 4
}

pub fn hull(a: Range, b: Range) -> Range {
    (a.0.min(b.0), a.1.max(b.1))
}

pub fn width(range: Range) -> f64 {
    range.1 - range.0
}

pub fn in_floats(range: &Interval) -> Range {
    (number::to_f64(&range.low), number::to_f64(&range.high))
}

/// The range with about `room` added at each end, which must be positive, and with short ends.
pub fn rounded_outward((low, high): Range, room: f64) -> Interval {
    let places = 1 - room.log10().floor() as i32;
    Interval::between(number::round(low - room, places), number::round(high + room, places))
}
