//! Candidate boxes from simulated runs: their ranges from the first step on, and from ever later ones.

use crate::families::reach::Unsuitable;
use crate::shared::floats::NOISE;
use crate::shared::plant::coordinates::{self, Coordinates};
use crate::shared::plant::runs::{Envelope, Runs, in_floats, last_quarter, rounded_outward, width};
use crate::shared::plant::{ClosedLoop, Dynamics, Plant};
use checker::frame::is_affine;
use fastrand::Rng;
use kernel::logic::{Interval, Sort, Term, number};
use numeric::Range;
use std::rc::Rc;

const SEED: u64 = 10;
/// Enough to meet most corners of a small start.
const RUN_COUNT: usize = 24;
/// Longer runs are tried if the short ones have not come to a steady state.
const RUN_STEPS: [usize; 4] = [400, 1600, 6400, 25_600];
/// But no run takes more operations than this, unless it is of the shortest length.
const MAX_RUN_OPERATIONS: usize = 4_000_000;
/// With more states, a box has too many corners that no run comes near.
const MAX_STATES: usize = 24;
/// A cycle must repeat almost exactly, which takes longer. There is just one run.
const CYCLE_RUN_STEPS: [usize; 3] = [1600, 6400, 25_600];
/// A cycle counts only if the run is this many times as long, so that its last quarter has two turns.
const MIN_CYCLES_PER_RUN: usize = 8;
/// The discrete states are searched for periods up to this, of which the shortest runs show a few.
const MAX_PERIOD_STEPS: usize = 100;
/// The share of its width that is added on each side of a simulated range.
const ROOM_SHARE: f64 = 0.2;
/// A box is not thinner than this share of the runs' whole reach.
const MIN_WIDTH_SHARE: f64 = 1e-5;
/// The first step of each candidate is later than that of the last by one part in this many.
const FIRST_STEP_GROWTH_DIVISOR: usize = 6;
/// A candidate is kept if it is at most this share of the one before.
const SHRUNK_SHARE: f64 = 0.3;
/// The last candidate is the tightest, so it needs to gain less.
const LAST_SHRUNK_SHARE: f64 = 0.9;
/// A candidate is also kept if one side is this share of what it was: the gap of two runs goes on shrinking
/// once each has reached its steady range.
const THINNED_SHARE: f64 = 0.01;
/// An enclosure this many times wider than all runs is of no use.
const FAR_FACTOR: f64 = 20.0;
/// The relative error of turning an end of a box into floating point.
const ROUNDING_SHARE: f64 = 1e-12;
/// Enclosures are wider than the runs, so they get this many times as long to arrive.
const ARRIVAL_FACTOR: usize = 2;

/// A box: a range for each term of some [`LateRuns`], or `None` if nothing is said of it.
pub type Bounds = Vec<Option<Interval>>;

/// Simulated runs in one set of coordinates.
#[derive(Clone)]
pub struct LateRuns {
    /// Coordinates for the states that bear on the goals.
    pub terms: Vec<Term>,
    envelope: Envelope,
    /// For each term, whether no step changes it.
    pub is_conserved: Vec<bool>,
    /// The exact range of each such term.
    fixed: Bounds,
    /// The steps of a run.
    pub length: usize,
    /// The period of the discrete states, or 1 if they have none. A box is for the steps that are multiples
    /// of it, which are *in phase*.
    pub period: usize,
    /// Whether the coordinates are decorrelated ones.
    pub is_slanted: bool,
    pub source: Rc<Runs>,
}

impl LateRuns {
    /// The runs in each set of coordinates that is worth a try, if they meet the goals and come to a steady
    /// state.
    pub(super) fn all(closed_loop: &ClosedLoop) -> Result<Vec<LateRuns>, Unsuitable> {
        let plant = &closed_loop.plain;
        let followed = |relative: &Plant| {
            Coordinates::for_goals(plant, relative, [&plant.always, &plant.at_last])
                .ok_or(Unsuitable::UnboundedStart)
        };
        let (mut gaps, mut states) = (followed(closed_loop.preferred())?, followed(plant)?);
        if states.0.is_empty() {
            return Err(Unsuitable::NoStates);
        } else if states.0.len() > MAX_STATES {
            return Err(Unsuitable::TooManyStates);
        }
        let dynamics = Rc::new(Dynamics::of(plant));
        let at_last = dynamics.tape(&plant.at_last);
        let longest = (MAX_RUN_OPERATIONS / dynamics.cost).max(RUN_STEPS[0]);
        for length in RUN_STEPS.into_iter().filter(|length| *length <= longest) {
            let runs =
                Rc::new(Runs::simulate(&dynamics, RUN_COUNT, length, &mut Rng::with_seed(SEED)));
            if !runs.always_holds(&plant.always) {
                return Err(Unsuitable::UnsafeRun);
            } else if !runs.has_full_run() {
                return Err(Unsuitable::NoLongRun);
            }
            if length == RUN_STEPS[0] {
                [gaps, states] = [gaps, states].map(|all| {
                    coordinates::with_conserved(
                        coordinates::without_symmetry(all, plant, &runs),
                        plant,
                    )
                });
            }
            if runs.last_miss(|point| at_last.holds(point)).is_some_and(|step| step >= length / 2) {
                continue;
            }
            if !gaps.terms().iter().all(|term| runs.is_steady(term)) {
                continue;
            }
            let mut all = vec![LateRuns::new(plant, gaps.terms(), &runs)];
            // A box for each run is reached run by run, which takes far fewer cuts than one on their gap.
            if states != gaps {
                let place = if plant.always.is_true() { 0 } else { 1 };
                all.insert(place, LateRuns::new(plant, states.terms(), &runs));
            }
            if let Some(slanted) = coordinates::decorrelated(&gaps, plant, &runs) {
                all.push(LateRuns {
                    is_slanted: true,
                    ..LateRuns::new(plant, slanted.terms(), &runs)
                });
            }
            return Ok(all);
        }
        Err(Unsuitable::NoSteadyState)
    }

    /// The one run of a plant, if it ends in a cycle that meets `at_last`, and a phase at which it does.
    pub fn of_cycle(plant: &Plant) -> Option<(LateRuns, usize)> {
        let terms = Coordinates::for_goals(plant, plant, [&plant.always, &plant.at_last])?.terms();
        let dynamics = Rc::new(Dynamics::of(plant));
        let at_last = dynamics.tape(&plant.at_last);
        for length in CYCLE_RUN_STEPS {
            let source = Rc::new(Runs::simulate(&dynamics, 1, length, &mut Rng::with_seed(SEED)));
            let run = source.trajectories.first().filter(|_| source.has_full_run())?;
            let late = last_quarter(length);
            let visits = Vec::from_iter((late..length).filter(|time| at_last.holds(&run[*time])));
            let visit = *visits.get(visits.len() / 2)?;
            let runs = LateRuns::new(plant, terms.clone(), &source);
            let whole = runs.ranges_from(0);
            let repeats = |period: &usize| {
                let pairs = runs.envelope.at(late).iter().zip(runs.envelope.at(late + period));
                pairs
                    .zip(&whole)
                    .all(|((a, b), whole)| (a.0 - b.0).abs() <= MIN_WIDTH_SHARE * width(*whole))
            };
            if let Some(period) = (1..length / MIN_CYCLES_PER_RUN).find(repeats) {
                return Some((LateRuns { period, ..runs }, visit % period));
            }
        }
        None
    }

    pub fn new(plant: &Plant, terms: Vec<Term>, source: &Rc<Runs>) -> LateRuns {
        let (envelope, length) = (source.envelope(&terms), source.length);
        let is_conserved =
            Vec::from_iter(terms.iter().map(|term| coordinates::is_conserved(term, plant)));
        let range = |(term, stays): (&Term, &bool)| plant.first_range(term).filter(|_| *stays);
        let fixed = terms.iter().zip(&is_conserved).map(range).collect();
        let discrete =
            Vec::from_iter((0..terms.len()).filter(|index| *terms[*index].sort() != Sort::Real));
        let repeats = |period: &usize| {
            (length - 2 * MAX_PERIOD_STEPS..=length).all(|time| {
                let (present, earlier) = (envelope.at(time), envelope.at(time - period));
                discrete.iter().all(|index| present[*index] == earlier[*index])
            })
        };
        let period = (1..=MAX_PERIOD_STEPS).find(repeats).unwrap_or(1);
        LateRuns {
            terms,
            envelope,
            is_conserved,
            fixed,
            length,
            period,
            is_slanted: false,
            source: source.clone(),
        }
    }

    /// The ranges over all steps in phase, from this one on.
    fn ranges_from(&self, first: usize) -> Vec<Range> {
        self.envelope.hull_from(first, self.period)
    }

    /// The candidate boxes, the largest first.
    pub fn boxes(&self) -> Vec<Bounds> {
        let (whole, mut boxes) = (self.ranges_from(0), vec![]);
        let (mut last_size, mut last_thinnest) = (f64::INFINITY, 1.0);
        let firsts = std::iter::successors(Some(0), |time| {
            Some(time + 1 + time / FIRST_STEP_GROWTH_DIVISOR)
        });
        let end = last_quarter(self.length);
        for first in firsts.take_while(|time| *time < end).chain([end]) {
            let ranges = self.ranges_from(first);
            let moving = (0..ranges.len())
                .filter(|index| self.fixed[*index].is_none() && width(whole[*index]) > 0.0);
            let shares = moving.map(|index| width(ranges[index]) / width(whole[index]));
            let (size, thinnest): (f64, _) = (shares.clone().sum(), shares.fold(1.0, f64::min));
            let has_thinned =
                MIN_WIDTH_SHARE < thinnest && thinnest < THINNED_SHARE * last_thinnest;
            let has_shrunk =
                size < last_size * if first == end { LAST_SHRUNK_SHARE } else { SHRUNK_SHARE };
            if (has_shrunk || has_thinned) && last_size > MIN_WIDTH_SHARE {
                (last_size, last_thinnest) = (size, thinnest);
                boxes.push(self.with_room(&ranges, ROOM_SHARE));
            }
        }
        boxes
    }

    /// A box with short ends around the ranges, with this share of each real one added on each side.
    fn with_room(&self, ranges: &[Range], share: f64) -> Bounds {
        let whole = self.ranges_from(0);
        let bound = |(index, (low, high)): (usize, &Range)| {
            let sort = self.terms[index].sort();
            if self.fixed[index].is_some() {
                return self.fixed[index].clone();
            } else if *sort != Sort::Real {
                let range = Interval::between(number::round(*low, 0), number::round(*high, 0));
                return (low == high || sort.is_numeric()).then_some(range);
            }
            let room = (share * (high - low))
                .max(MIN_WIDTH_SHARE * width(whole[index]))
                .max(NOISE * (1.0 + low.abs()));
            Some(rounded_outward((*low, *high), room))
        };
        ranges.iter().enumerate().map(bound).collect()
    }

    /// A box around an enclosure, with the share `room` of its width added on each side.
    pub fn around(&self, image: &Bounds, room: f64) -> Bounds {
        let ranges = image.iter().map(|range| range.as_ref().map_or((0.0, 0.0), in_floats));
        self.with_room(&Vec::from_iter(ranges), room)
    }

    /// The middle of each term's range over the last quarter.
    pub fn centre(&self) -> Vec<f64> {
        let ranges = self.ranges_from(last_quarter(self.length));
        ranges.into_iter().map(|(low, high)| low.midpoint(high)).collect()
    }

    /// A step in phase by which enclosures from the start should be in the box, if the runs come to stay in it.
    pub fn arrival(&self, bounds: &Bounds) -> Option<usize> {
        let fits = |time: &usize| {
            self.envelope.at(*time).iter().zip(bounds).all(|((low, high), range)| {
                let slack = ROUNDING_SHARE * low.abs().max(high.abs());
                range
                    .as_ref()
                    .map(in_floats)
                    .is_none_or(|(least, most)| least - slack <= *low && *high <= most + slack)
            })
        };
        let in_phase = (0..=self.length / self.period).rev().map(|count| count * self.period);
        Some(in_phase.take_while(fits).last()? * ARRIVAL_FACTOR)
    }

    /// Whether some linear term is far wider in the enclosure than over all runs.
    pub fn is_far_beyond(&self, image: &Bounds) -> bool {
        self.terms.iter().zip(image).zip(self.ranges_from(0)).any(|((term, range), whole)| {
            let most = FAR_FACTOR * width(whole) + NOISE * (1.0 + whole.0.abs());
            is_affine(term)
                && range.as_ref().is_some_and(|range| number::to_f64(&range.width()) > most)
        })
    }

    /// The greatest width of a term over all runs, and at least 1.
    pub fn widest(&self) -> f64 {
        self.ranges_from(0).into_iter().map(width).fold(1.0, f64::max)
    }
}

/// The hull of two boxes.
pub fn joined(a: &Bounds, b: &Bounds) -> Bounds {
    a.iter().zip(b).map(|(a, b)| Some(a.as_ref()?.hull(b.as_ref()?))).collect()
}
