//! Where a run ends up whose inputs repeat for ever, and a proof of that.
//!
//! The states of a nonlinear plant hardly ever repeat exactly. But if they approach a stable periodic orbit,
//! some power of its monodromy matrix is a contraction. So a small box around one point of the orbit maps into
//! itself after that many periods, and is a barrier with a stride.

use super::circuit::Circuit;
use super::exact::near;
use super::genome::Genome;
use super::problem::{Problem, Rollout};
use super::robustness::Future;
use crate::shared::runs::Runs;
use kernel::logic::{Interval, Map, Moment, Sort, Term, number};
use kernel::model::{Argument, Barrier, Barriers, Certificate, Claim, Form, Goals, Settling};
use numeric::matrix::Matrix;

/// A run is followed for at most this many steps past its prefix, or this many operations.
const MAX_STEPS: usize = 50_000;
const MAX_OPERATIONS: usize = 30_000_000;
/// The first look at it is after this many periods of its inputs, and this many further steps.
const FIRST_PERIODS: usize = 8;
const FIRST_STEPS: usize = 64;
/// Lengths below are shares of the *size* of a state: its swing over the run, plus this share of its value.
const VALUE_SHARE: f64 = 1e-3;
/// A run has converged once it drifts by no more than this in a quarter of its length.
const DRIFT: f64 = 2e-6;
/// The half width of the box, on which the plant is as good as linear.
const RADIUS: f64 = 4e-5;
/// A side may be up to this many times wider, if that shortens the stride. It is widened up to so many times.
const MAX_WIDTH_FACTOR: f64 = 40.0;
const WIDENINGS: usize = 30;
/// A parameter gets this relative half width, since an enclosure cannot show an equation of decimals.
const PARAMETER_RADIUS: f64 = 1e-12;
/// The box must shrink to this share in one stride, which leaves the rest for the enclosures.
const CONTRACTION: f64 = 0.7;
/// The checker takes too long over a longer stride.
const MAX_STRIDE_STEPS: usize = 30_000;
/// A run diverges if a state grows by this factor in its last quarter.
const DIVERGENT_GROWTH: f64 = 1.2;

pub enum Fate<'a> {
    /// The formula does not hold in the long run.
    Fails,
    Periodic(Box<Orbit<'a>>),
    /// The formula seems to hold, though some state grows without bound.
    Diverges,
    /// The formula seems to hold, but the run is chaotic, or drifts along a cycle.
    Wanders,
}

pub struct Orbit<'a> {
    /// The problem whose genes are the choices themselves.
    plain: &'a Problem<'a>,
    genome: Genome,
    rollout: Rollout,
    /// The index and the size of each state that matters.
    watched: Vec<(usize, f64)>,
    period: usize,
}

impl std::fmt::Display for Fate<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        match self {
            Fate::Fails => f.write_str("fails"),
            Fate::Periodic(orbit) => write!(f, "comes to repeat every {} steps", orbit.period),
            Fate::Diverges => f.write_str("diverges"),
            Fate::Wanders => f.write_str("wanders"),
        }
    }
}

/// Simulates ever longer runs, until the states in `watched` repeat or the formula fails. It was seen to hold on
/// `horizon` steps, and a shorter run may miss a goal that recurs.
pub fn fate<'a>(
    plain: &'a Problem<'a>,
    mut genome: Genome,
    watched: &[usize],
    horizon: usize,
) -> Fate<'a> {
    let mut tail = (FIRST_PERIODS * genome.period() + FIRST_STEPS).max(2 * horizon);
    loop {
        let steps = genome.loop_start + tail;
        let rollout = plain.simulate(&mut genome, steps, &[]);
        let (last, late) = (rollout.steps, rollout.steps - tail.min(rollout.steps) / 4);
        let size = |slot: &usize| {
            let value = plain.state(&rollout, last)[*slot].abs().max(VALUE_SHARE);
            (*slot, plain.swing(&rollout, *slot) + VALUE_SHARE * value)
        };
        let grows = |slot: &usize| {
            let largest = |steps: usize| {
                plain
                    .course(&rollout, *slot)
                    .take(steps + 1)
                    .fold(0.0, |most: f64, value| most.max(value.abs()))
            };
            plain.states[*slot].sort.is_numeric()
                && largest(last) > DIVERGENT_GROWTH * largest(late)
        };
        let (diverges, watched) = (watched.iter().any(grows), watched.iter().map(size).collect());
        let mut orbit = Orbit { plain, genome, rollout, watched, period: 0 };
        let has_repeated =
            |steps_ago: usize| last == steps && orbit.is_near(last, last - steps_ago, DRIFT);
        let mut periods = (orbit.genome.period()..=last - late).step_by(orbit.genome.period());
        let period = periods.find(|period| has_repeated(*period));
        let period = period.filter(|period| has_repeated((last - late) / period * period));
        let future = Future::Loop(period.map_or(late, |period| last + 1 - period));
        if plain.formula.robustness(&orbit.rollout.readings, future).value <= 0.0 {
            return Fate::Fails;
        } else if let Some(period) = period {
            orbit.period = period;
            return Fate::Periodic(orbit.into());
        } else if last < steps || tail > MAX_STEPS.min(MAX_OPERATIONS / plain.cost()) / 2 {
            return if diverges { Fate::Diverges } else { Fate::Wanders };
        }
        (genome, tail) = (orbit.genome, 2 * tail);
    }
}

impl Orbit<'_> {
    fn state(&self, time: usize) -> &[f64] {
        self.plain.state(&self.rollout, time)
    }

    /// The steps that it took to see the run repeat. A check of its certificate encloses about as many.
    pub fn steps(&self) -> usize {
        self.rollout.steps
    }

    /// Whether the states at two steps have the same discrete values, and reals within this share of their sizes.
    fn is_near(&self, first: usize, second: usize, share: f64) -> bool {
        self.watched.iter().all(|(slot, size)| {
            let [a, b] = [first, second].map(|time| self.state(time)[*slot]);
            match self.plain.states[*slot].sort {
                Sort::Bool => (a > 0.0) == (b > 0.0),
                Sort::Real => (a - b).abs() <= share * size,
                _ => a == b,
            }
        })
    }

    /// The held runs with a box around the orbit, which is at the step after a visit to the recurring goals.
    pub fn certificate(&self, claim: &Claim, runs: Runs) -> Option<Certificate> {
        let (pinned, last) = (claim.pinned(&runs), self.rollout.steps);
        let recurring =
            Circuit::new(&self.plain.states, &[], &[Term::and(Goals::of(&pinned)?.recurring)]);
        let depth = |time: &usize| {
            let mut values = recurring.blank();
            values[..self.plain.states.len()].copy_from_slice(self.state(*time));
            recurring.forward(&mut values);
            values[recurring.outputs[0]]
        };
        let centre = 1 + (last - self.period..last).max_by(|a, b| depth(a).total_cmp(&depth(b)))?;
        let (run, (stride, radii)) = (runs.values().next()?, self.contracting_box(centre)?);
        let loop_start = run.loop_start?;
        let in_phase = (loop_start..=centre).rev().step_by(self.period);
        let arrival =
            in_phase.take_while(|time| self.is_near(*time, centre, RADIUS / 2.0)).last()?;
        let positions =
            pinned.traces.iter().filter_map(|trace| trace.states(Moment::Step(0)).pop());
        let mut barrier = Vec::from_iter(
            positions.map(|var| var.term().equals(&Term::number(run.index(centre)))),
        );
        for (slot, _) in &self.watched {
            let (var, value) = (&self.plain.states[*slot], self.state(centre)[*slot]);
            barrier.push(if var.sort == Sort::Real {
                let radius =
                    radii.get(slot).copied().unwrap_or(PARAMETER_RADIUS * (1.0 + value.abs()));
                let places = 2 - radius.log10().floor() as i32;
                let [low, high] =
                    [-1.0, 1.0].map(|side| number::round(value + side * radius, places));
                Interval { low, high }.holds_of(&var.term())
            } else {
                var.term().equals(&near(var, value).term(&var.sort))
            });
        }
        // The pinned claim starts at the last step before the loop.
        let transient = arrival + 1 - loop_start;
        let form = Settling { transient, stride, ..Settling::of(Barrier::of(&Term::and(barrier))) };
        let argument = Argument::Barriers(Barriers::new(Form::Settling(form)));
        Some(Certificate { runs, ..Certificate::new(argument) })
    }

    /// A multiple of the period, and by real state the half widths of a box around the state at `centre` that
    /// contracts in so many steps.
    fn contracting_box(&self, centre: usize) -> Option<(usize, Map<usize, f64>)> {
        let moves = |(slot, _): &&(usize, f64)| {
            let var = &self.plain.states[*slot];
            var.sort == Sort::Real && !self.plain.is_parameter(var)
        };
        let reals = Vec::from_iter(self.watched.iter().filter(moves).copied());
        let length = self.genome.period();
        let steps = Vec::from_iter(
            (centre..centre + length).flat_map(|time| self.genome.at(time)).copied(),
        );
        let after = |slot: usize, nudge: f64| {
            let (start, steps) = (self.state(centre).to_vec(), steps.clone());
            let mut genome = Genome { start, steps, length, loop_start: 0, ..self.genome };
            genome.start[slot] += nudge;
            let rollout = self.plain.simulate(&mut genome, self.period, &[]);
            self.plain.state(&rollout, rollout.steps).to_vec()
        };
        let ends = Vec::from_iter(
            reals
                .iter()
                .map(|(slot, size)| [-1.0, 1.0].map(|side| after(*slot, side * RADIUS * size))),
        );
        let mut power = Matrix::from_fn(reals.len(), reals.len(), |row, column| {
            let ((slot, size), [low, high]) = (reals[row], &ends[column]);
            (high[slot] - low[slot]) / (2.0 * RADIUS * size)
        });
        let mut stride = self.period;
        while stride <= MAX_STRIDE_STEPS {
            if let Some(widths) = contracting_widths(&power).filter(|_| stride > 1) {
                let radius =
                    |((slot, size), width): (&(usize, f64), f64)| (*slot, RADIUS * size * width);
                return Some((stride, reals.iter().zip(widths).map(radius).collect()));
            }
            (power, stride) = (&power * &power, 2 * stride);
        }
        None
    }
}

/// The widths, each at least 1, of the least box that the linear map takes into a share of itself.
fn contracting_widths(map: &Matrix) -> Option<Vec<f64>> {
    let mut widths = vec![1.0; map.nrows()];
    for _ in 0..WIDENINGS {
        let image = |row: usize| {
            (0..map.ncols()).map(|column| map[(row, column)].abs() * widths[column]).sum::<f64>()
        };
        let images = Vec::from_iter((0..map.nrows()).map(image));
        if images.iter().zip(&widths).all(|(image, width)| *image <= CONTRACTION * width) {
            return Some(widths);
        }
        widths = images.iter().map(|image| 1.0 + image / CONTRACTION).collect();
        if !widths.iter().all(|width| *width <= MAX_WIDTH_FACTOR) {
            break;
        }
    }
    None
}
