//! A thin box along a short stretch of a limit cycle, like a Poincaré section. Each run that follows the cycle
//! passes through it once in each turn, whatever its phase is.

use super::{Candidate, Survey};
use crate::shared::floats::NOISE;
use crate::shared::plant::runs::{Window, hull, rounded_outward, width};
use kernel::logic::{Term, number};
use numeric::Range;
use prover::simplex::dot;

/// A shorter period is chatter, or is left to an exact stride.
const MIN_PERIOD_STEPS: usize = 8;
/// A cycle is at least this share as wide as all runs, in some coordinate.
const MIN_SIZE_SHARE: f64 = 0.02;
/// In units of the cycle's width: a run has left a point at the first distance, and is back at the second.
const LEAVING_DISTANCE: f64 = 0.4;
const RETURNING_DISTANCE: f64 = 0.2;
/// The box covers one part in this many of the period, and at least this many steps.
const PERIOD_PER_STRETCH: usize = 10;
const MIN_STRETCH_STEPS: usize = 3;
/// The room on each side of the runs, as a share of the cycle's width.
const ROOM_SHARES: [f64; 2] = [0.02, 0.003];
/// A piece that misses the box in one turn may be drawn in by the next.
const TURNS: usize = 4;
/// The slopes are estimates, and short ones read better.
const SLOPE_DIGITS: i32 = 4;

/// None unless a run with constant inputs ends in a cycle.
pub(super) fn candidates(survey: &Survey) -> Vec<Candidate> {
    let Some(cycle) = Cycle::of(survey) else { return vec![] };
    let steps = (cycle.period / PERIOD_PER_STRETCH).max(MIN_STRETCH_STEPS);
    let rated = (0..cycle.period).step_by(1 + steps / 4).filter_map(|first| {
        let stretch = &cycle.points[first..=first + steps];
        Some((cycle.bend(survey, stretch)?, stretch))
    });
    let Some((_, stretch)) = rated.min_by(|a, b| a.0.total_cmp(&b.0)) else { return vec![] };
    let candidate = |room: f64| Candidate {
        set: cycle.section(survey, stretch, room),
        stride: TURNS * cycle.period,
        holds_the_start: false,
    };
    ROOM_SHARES.map(candidate).into()
}

struct Cycle {
    /// At least two turns.
    points: Vec<Vec<f64>>,
    period: usize,
    /// Its width in each moving coordinate.
    widths: Vec<f64>,
}

impl Cycle {
    fn of(survey: &Survey) -> Option<Cycle> {
        let (dynamics, length) = (&survey.runs.dynamics, survey.runs.length);
        let mut last = survey.late_parts().next()?.last()?.clone();
        last[dynamics.states..][..dynamics.choices].fill(0.0);
        let points = Vec::from_iter(dynamics.coasting(last).skip(length).take(2 * length));
        let spread = |axis: usize| {
            let values = points.iter().map(|point| survey.tapes[axis].value(point));
            values.map(|value| (value, value)).reduce(hull).map_or(0.0, width)
        };
        let whole = |axis: usize| width(survey.runs.range(&survey.moving[axis], Window::Whole));
        let axes = 0..survey.moving.len();
        axes.clone().find(|axis| spread(*axis) > MIN_SIZE_SHARE * whole(*axis))?;
        let widths = axes.map(|axis| spread(axis).max(MIN_SIZE_SHARE * whole(axis)).max(NOISE));
        let cycle = Cycle { widths: widths.collect(), points, period: 0 };
        let first = cycle.scaled(survey, &cycle.points[0]);
        let distance =
            |step: usize| length_of(&minus(&cycle.scaled(survey, &cycle.points[step]), &first));
        let left = (0..length).find(|step| distance(*step) > LEAVING_DISTANCE)?;
        let is_nearest =
            |step: &usize| distance(*step) < RETURNING_DISTANCE.min(distance(step + 1));
        let period = (left..length).find(is_nearest).filter(|steps| *steps >= MIN_PERIOD_STEPS)?;
        Some(Cycle { period, ..cycle })
    }

    /// The position in units of the cycle's widths.
    fn scaled(&self, survey: &Survey, point: &[f64]) -> Vec<f64> {
        survey
            .position(point)
            .iter()
            .zip(&self.widths)
            .map(|(value, width)| value / width)
            .collect()
    }

    /// How far a stretch strays from its chord, as a share of that. `None` if a discrete state changes in it.
    fn bend(&self, survey: &Survey, stretch: &[Vec<f64>]) -> Option<f64> {
        let modes =
            Vec::from_iter(survey.discrete.iter().map(|term| survey.runs.dynamics.tape(term)));
        let is_steady = |point: &Vec<f64>| {
            modes.iter().all(|mode| mode.value(point) == mode.value(&stretch[0]))
        };
        let (first, chord) = self.chord(survey, stretch);
        let offsets =
            stretch.iter().map(|point| across(&minus(&self.scaled(survey, point), &first), &chord));
        let bend = offsets.fold(0.0, f64::max) / length_of(&chord);
        stretch.iter().all(is_steady).then_some(bend).filter(|bend| bend.is_finite())
    }

    /// The first scaled position of a stretch, and the way to its last.
    fn chord(&self, survey: &Survey, stretch: &[Vec<f64>]) -> (Vec<f64>, Vec<f64>) {
        let first = self.scaled(survey, &stretch[0]);
        let chord = minus(&self.scaled(survey, &stretch[stretch.len() - 1]), &first);
        (first, chord)
    }

    /// The box that holds the late runs beside a stretch. Its first side is the coordinate that moves fastest
    /// there, and each other is measured from the chord.
    fn section(&self, survey: &Survey, stretch: &[Vec<f64>], room: f64) -> Term {
        let (dynamics, (first, chord)) = (&survey.runs.dynamics, self.chord(survey, stretch));
        let speed = |axis: &usize| chord[*axis].abs();
        let lead = (0..chord.len()).max_by(|a, b| speed(a).total_cmp(&speed(b))).unwrap_or(0);
        let in_mode = |term: &Term| {
            let value = number::round(dynamics.tape(term).value(&stretch[0]), 0);
            Some(term.equals(
                &kernel::logic::Interval::point(value).as_value(term.sort())?.term(term.sort()),
            ))
        };
        let mode = Term::and(survey.discrete.iter().filter_map(in_mode));
        let is_in_mode = dynamics.tape(&mode);
        let is_beside = |point: &&Vec<f64>| {
            let offset = minus(&self.scaled(survey, point), &first);
            (0.0..=1.0).contains(&(offset[lead] / chord[lead]))
                && across(&offset, &chord) < RETURNING_DISTANCE
                && is_in_mode.holds(point)
        };
        let cloud = Vec::from_iter(survey.late_parts().flatten().filter(is_beside).chain(stretch));
        let side = |axis: usize| {
            let slope = chord[axis] * self.widths[axis] / (chord[lead] * self.widths[lead]);
            let slope = number::significant(if axis == lead { 0.0 } else { slope }, SLOPE_DIGITS);
            let term = &survey.moving[axis] - &survey.moving[lead].scaled(&slope);
            let tape = dynamics.tape(&term);
            let values = cloud.iter().map(|point| tape.value(point));
            let range: Range = values.map(|value| (value, value)).reduce(hull).unwrap_or_default();
            let room =
                if axis == lead { NOISE } else { room * self.widths[axis] + width(range) / 2.0 };
            rounded_outward(range, room.max(width(range) / 100.0)).holds_of(&term)
        };
        Term::and((0..chord.len()).map(side).chain([mode]))
    }
}

fn minus(a: &[f64], b: &[f64]) -> Vec<f64> {
    a.iter().zip(b).map(|(a, b)| a - b).collect()
}

fn length_of(vector: &[f64]) -> f64 {
    dot(vector, vector).sqrt()
}

/// The distance of a point from the line through the origin along `direction`.
fn across(point: &[f64], direction: &[f64]) -> f64 {
    (dot(point, point) - dot(point, direction).powi(2) / dot(direction, direction)).max(0.0).sqrt()
}
