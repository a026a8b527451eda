//! The scales of a grid, from simulated runs: how far each coordinate ranges, and how fast it moves.

use crate::families::reach::Unsuitable;
use crate::shared::floats::NOISE;
use crate::shared::plant::coordinates::Coordinates;
use crate::shared::plant::runs::{Runs, Window, hull, width};
use crate::shared::plant::{ClosedLoop, Dynamics, Plant};
use kernel::logic::{Sort, Term, Var, number};
use kernel::model::Goals;
use std::ops::RangeInclusive;
use std::rc::Rc;

const SEED: u64 = 12;
/// The scales are rounded to powers of two, so few runs will do.
const RUN_COUNT: usize = 12;
/// Longer runs are tried if the short ones have not settled.
const RUN_STEPS: [usize; 2] = [1000, 8000];
/// The number of cells grows with this power of their fineness.
const MAX_MOVING_REALS: usize = 6;
/// Discrete and frozen states cost less, but each still multiplies the cells.
const MAX_COORDINATES: usize = 16;
/// A term that takes no more values than this is a mode in all but its type.
const MAX_MODE_VALUES: usize = 8;
/// A steady state is not resolved more finely than this share of the whole range.
const MIN_STEADY_SHARE: f64 = 1.0 / 16.0;
/// Ranges that grow by more than this factor over the last half of the runs have no bound.
const DRIFT_FACTOR: f64 = 1.6;
/// Enclosures may reach this many times the range of the runs from its middle.
const FENCE_FACTOR: f64 = 2.0;
/// Over more steps, the enclosure of a cell gets too wide.
const MAX_STRIDE_STEPS: f64 = 64.0;
/// The long stride is this many times the short one.
const STRIDE_RATIO: usize = 4;

pub struct Extent {
    scales: Vec<Scale>,
    /// The most steps that a run took to settle.
    pub settling: usize,
    /// The most steps for which a run missed a recurring goal.
    pub wait: usize,
}

/// The part of the runs across which a grid has its given number of cells.
#[derive(Clone, Copy)]
pub enum Focus {
    WholeRuns,
    SteadyState,
}

/// What the runs show of one coordinate.
struct Scale {
    term: Term,
    middle: f64,
    whole_width: f64,
    /// Its width over the last half of the runs.
    late_width: f64,
    /// The mean size of a step.
    speed: f64,
    /// The least gap between its values, if it moves between few.
    gap: Option<f64>,
}

impl Extent {
    pub(super) fn of(closed_loop: &ClosedLoop, goals: &Goals) -> Result<Extent, Unsuitable> {
        let terms = grid_terms(&closed_loop.plain, closed_loop.preferred(), goals)?;
        let dynamics = Rc::new(Dynamics::of(&closed_loop.plain));
        let staying = dynamics.tape(&goals.staying);
        let random = &mut fastrand::Rng::with_seed(SEED);
        for length in RUN_STEPS {
            let runs = Runs::simulate(&dynamics, RUN_COUNT, length, random);
            if runs.trajectories.is_empty() {
                return Err(Unsuitable::NoLongRun);
            } else if !runs.always_holds(&goals.always) {
                return Err(Unsuitable::UnsafeRun);
            }
            let settling = runs.last_miss(|point| staying.holds(point)).unwrap_or(0);
            let wait =
                goals.recurring.iter().map(|goal| runs.longest_wait(goal)).max().unwrap_or(0);
            if settling.max(wait) < length / 2
                && let Some(scales) = terms.iter().map(|term| Scale::of(term, &runs)).collect()
            {
                return Ok(Extent { scales, settling, wait });
            }
        }
        Err(Unsuitable::NoSteadyState)
    }

    /// The terms of a grid with about `2^level` cells across each coordinate, and for each term the cells
    /// beyond which enclosures have exploded.
    pub fn grid(&self, level: i32, focus: Focus) -> (Vec<Term>, Vec<RangeInclusive<i64>>) {
        let scaled = |scale: &Scale| {
            let across = match focus {
                Focus::WholeRuns => scale.whole_width,
                Focus::SteadyState => scale.late_width.max(MIN_STEADY_SHARE * scale.whole_width),
            };
            let cell_width = scale.gap.unwrap_or(across / 2f64.powi(level));
            if *scale.term.sort() != Sort::Real
                || cell_width <= NOISE * scale.middle.abs().max(NOISE)
            {
                return (scale.term.clone(), i64::MIN..=i64::MAX);
            }
            let bits = -cell_width.log2().round();
            let fence = |side: f64| {
                ((scale.middle + side * FENCE_FACTOR * scale.whole_width) * bits.exp2()).floor()
                    as i64
            };
            (scale.term.scaled(&number::power_of_two(bits as isize)), fence(-1.0)..=fence(1.0))
        };
        self.scales.iter().map(scaled).unzip()
    }

    /// A short stride and a long one, by the steps that the fastest state takes to cross its range.
    pub fn strides(&self) -> [usize; 2] {
        let moving = self.scales.iter().filter(|scale| scale.gap.is_none() && scale.speed > 0.0);
        let crossing =
            moving.map(|scale| scale.whole_width / scale.speed).fold(MAX_STRIDE_STEPS, f64::min);
        let long = (crossing as usize).next_power_of_two().max(STRIDE_RATIO);
        [long / STRIDE_RATIO, long]
    }
}

/// The coordinates of the states that bear on the goals, if there are few.
fn grid_terms(plant: &Plant, relative: &Plant, goals: &Goals) -> Result<Vec<Term>, Unsuitable> {
    let goals =
        [&goals.always, &goals.staying, &goals.standing].into_iter().chain(&goals.recurring);
    let terms = Coordinates::for_goals(plant, relative, goals).ok_or(Unsuitable::UnboundedStart)?.0;
    let moves = |var: &&Var| var.sort == Sort::Real && !relative.frozen.contains_key(*var);
    let moving = terms.keys().filter(moves).count();
    if moving == 0 {
        Err(Unsuitable::NoStates)
    } else if moving > MAX_MOVING_REALS || terms.len() > MAX_COORDINATES {
        Err(Unsuitable::TooManyStates)
    } else {
        Ok(terms.into_values().collect())
    }
}

impl Scale {
    /// `None` if the term drifts away.
    fn of(term: &Term, runs: &Runs) -> Option<Scale> {
        let early = runs.range(term, Window::Steps(0, runs.length / 2));
        let late = runs.range(term, Window::Steps(runs.length / 2, runs.length));
        let whole = hull(early, late);
        let [early_width, late_width, whole_width] =
            [early, late, whole].map(|range| width(range).max(0.0));
        if whole_width > DRIFT_FACTOR * early_width {
            return None;
        }
        let speed = runs.mean_speed(term);
        let values =
            runs.few_values(term, MAX_MODE_VALUES).filter(|_| speed > 0.0).unwrap_or_default();
        let gap = values.windows(2).map(|pair| pair[1] - pair[0]).reduce(f64::min);
        let middle = whole.0.midpoint(whole.1);
        Some(Scale { term: term.clone(), middle, whole_width, late_width, speed, gap })
    }
}
