//! A polytope around the reachable states, a little larger than their convex hull. In a nearly linear plant
//! each larger copy of that hull is invariant, so the runs from the polytope are soon back in it.
//!
//! The hull comes from a random search, which keeps the farthest state in each of many directions, and goes on
//! from those with other inputs.

use super::{Candidate, Survey};
use crate::families::reach::LoopProblem;
use crate::shared::floats::TINY;
use fastrand::Rng;
use kernel::logic::{Set, Term, number};
use numeric::matrix;
use prover::simplex::dot;

const SEED: u64 = 16;
/// By the number of coordinates: the directions beside the axes. With more, the checker's pieces are too many.
const DIRECTIONS: [usize; 4] = [0, 0, 19, 70];
/// The budget of the random search.
const OPERATIONS: usize = 25_000_000;
/// No direction counts as thinner than this share of the spread of its coordinate.
const MIN_SPREAD_SHARE: f64 = 0.03;
/// Neighbouring points tell much the same.
const POINTS_PER_RUN: usize = 100;
/// The factors by which the hull is enlarged. The first at which the runs from its rim meet the goals is taken.
/// A larger one needs fewer pieces, unless the plant is far from linear there.
const ENLARGEMENTS: [f64; 7] = [1.8, 1.5, 1.3, 1.2, 1.13, 1.08, 1.04];
/// The rim is tested at this factor further out, to leave room for the pieces that stick out.
const RIM_SHARE: f64 = 1.3;
const RIM_RUNS: usize = 150;
/// The weights of a face. Any will do, but those of a thin set must not be too coarse.
const WEIGHT_DIGITS: i32 = 4;
/// A piece may take this many time constants to come back, and these steps on top.
const TIME_CONSTANTS: usize = 4;
const SPARE_STEPS: usize = 8;

/// The farthest known state in each direction.
struct Hull<'a> {
    survey: &'a Survey,
    faces: Vec<Face>,
    centre: Vec<f64>,
}

struct Face {
    /// Over the moving coordinates.
    weights: Vec<f64>,
    /// The distance of the farthest state from the centre, and that state.
    reach: f64,
    farthest: Vec<f64>,
}

/// The hull of all states if nothing has to settle, and then that of the late ones.
pub(super) fn candidates(survey: &Survey, problem: &LoopProblem) -> Vec<Candidate> {
    if !survey.discrete.is_empty() || survey.moving.len() >= DIRECTIONS.len() {
        return vec![];
    }
    let plant = &problem.closed_loop.plain;
    let goal = survey.runs.dynamics.tape(&Term::and([plant.always.clone(), plant.at_last.clone()]));
    let (random, memory) = (&mut Rng::with_seed(SEED), time_constant(survey));
    let mut candidates = vec![];
    for holds_the_start in [true, false].into_iter().skip(usize::from(!plant.at_last.is_true())) {
        let parts = match holds_the_start {
            true => Vec::from_iter(survey.runs.trajectories.iter().map(Vec::as_slice)),
            false => survey.late_parts().collect(),
        };
        let Some(mut hull) = Hull::around(survey, &parts, random) else { continue };
        hull.explore(memory, random);
        let mut is_safe = |factor: &f64| {
            let rim = 1.0 + RIM_SHARE * (factor - 1.0);
            (0..RIM_RUNS).all(|_| {
                hull.run_from_rim(rim, memory, random).iter().all(|point| goal.holds(point))
            })
        };
        let Some(largest) = ENLARGEMENTS.iter().position(&mut is_safe) else { continue };
        for factor in ENLARGEMENTS[largest..].iter().step_by(2).take(2) {
            let stride = TIME_CONSTANTS * memory + SPARE_STEPS;
            candidates.push(Candidate { set: hull.enlarged(*factor), stride, holds_the_start });
        }
    }
    candidates
}

/// The steps in which a late state's neighbours come closer by the factor e, by the slowest pole there.
fn time_constant(survey: &Survey) -> usize {
    let dynamics = &survey.runs.dynamics;
    let read = Set::from_iter(survey.moving.iter().flat_map(Term::variables));
    let slots = Vec::from_iter(read.iter().map(|var| dynamics.layout.index(var)));
    let of_run = |run: &[Vec<f64>]| {
        let radius = matrix::spectral_radius(&dynamics.jacobian(&run[0], &slots));
        if radius < 1.0 { (1.0 / (1.0 - radius)) as usize } else { usize::MAX }
    };
    let mut all = Vec::from_iter(survey.late_parts().map(of_run));
    all.sort_unstable();
    all.get(all.len() / 2).map_or(1, |median| (*median).min(survey.runs.length / 4))
}

impl<'a> Hull<'a> {
    /// The directions are spread evenly in coordinates in which the points fill a ball.
    fn around(survey: &'a Survey, parts: &[&[Vec<f64>]], random: &mut Rng) -> Option<Hull<'a>> {
        let size = survey.moving.len();
        let spaced =
            parts.iter().flat_map(|run| run.iter().step_by(1 + run.len() / POINTS_PER_RUN));
        let positions = Vec::from_iter(spaced.map(|point| survey.position(point)));
        let (_, centred) = matrix::centred(&matrix::of_rows(&positions, size));
        let mut covariance = centred.transpose() * &centred * (1.0 / positions.len() as f64);
        (0..size).for_each(|j| {
            covariance[(j, j)] += MIN_SPREAD_SHARE.powi(2) * covariance[(j, j)] + TINY
        });
        let whitening = matrix::solve(&matrix::cholesky(&covariance)?, &matrix::identity(size))?;
        let face = |direction: &Vec<f64>| {
            let weights = whitening.transpose() * matrix::column(direction);
            let short = |weight: &f64| number::to_f64(&number::significant(*weight, WEIGHT_DIGITS));
            Face {
                weights: weights.col(0).iter().map(short).collect(),
                reach: f64::NEG_INFINITY,
                farthest: vec![],
            }
        };
        let faces = directions(size, DIRECTIONS[size], random).iter().map(face).collect();
        let late =
            Vec::from_iter(survey.late_parts().flatten().map(|point| survey.position(point)));
        let (centre, _) = matrix::centred(&matrix::of_rows(&late, size));
        let mut hull = Hull { survey, faces, centre };
        parts.iter().copied().flatten().for_each(|point| hull.add(point));
        hull.faces.iter().all(|face| face.reach.is_finite()).then_some(hull)
    }

    fn add(&mut self, point: &[f64]) {
        let mut offset = self.survey.position(point);
        offset.iter_mut().zip(&self.centre).for_each(|(value, centre)| *value -= centre);
        for face in &mut self.faces {
            let reach = dot(&face.weights, &offset);
            if reach > face.reach {
                face.reach = reach;
                point.clone_into(&mut face.farthest);
            }
        }
    }

    /// Goes on from the farthest states, with inputs that are held for about a time constant or less.
    fn explore(&mut self, memory: usize, random: &mut Rng) {
        let dynamics = &self.survey.runs.dynamics;
        let mut steps = OPERATIONS / (dynamics.cost + self.faces.len() * self.centre.len());
        while dynamics.choices > 0 && steps > 0 {
            let from = self.faces[random.usize(..self.faces.len())].farthest.clone();
            let length = (3.0 * memory as f64).powf(random.f64()) as usize;
            let run = dynamics.run_from(from, &dynamics.random_inputs(length, random).steps);
            run.iter().for_each(|point| self.add(point));
            steps = steps.saturating_sub(length);
        }
    }

    /// A random run from a state that is this many times as far from a late one as some farthest state is.
    fn run_from_rim(&self, factor: f64, memory: usize, random: &mut Rng) -> Vec<Vec<f64>> {
        let dynamics = &self.survey.runs.dynamics;
        let mut from = self.faces[random.usize(..self.faces.len())].farthest.clone();
        let offset = self
            .survey
            .position(&from)
            .into_iter()
            .zip(&self.centre)
            .map(|(at, centre)| at - centre);
        let shifts = Vec::from_iter(offset.map(|offset| (factor - 1.0) * offset));
        self.survey.shift(&mut from, &shifts);
        dynamics.run_from(from, &dynamics.random_inputs(2 * memory, random).steps)
    }

    /// The polytope. A side that is thin beside the others gets a little more room.
    fn enlarged(&self, factor: f64) -> Term {
        let mean = self.faces.iter().map(|face| face.reach).sum::<f64>() / self.faces.len() as f64;
        let inside = |face: &Face| {
            let weights =
                face.weights.iter().map(|weight| number::significant(*weight, WEIGHT_DIGITS));
            let room = (factor - 1.0) * face.reach.max(mean / 4.0);
            let bound = dot(&face.weights, &self.centre) + face.reach + room;
            let places = 2 - room.max(TINY).log10().floor() as i32;
            let form = Term::linear(self.survey.moving.iter().cloned().zip(weights));
            form.at_most(&Term::number(number::round(bound, places)))
        };
        Term::and(self.faces.iter().map(inside))
    }
}

/// Both ways along each axis, and `count` further unit vectors, each the farthest from the earlier ones among
/// some random draws.
fn directions(size: usize, count: usize, random: &mut Rng) -> Vec<Vec<f64>> {
    const DRAWS: usize = 30;
    let axis = |index: usize| {
        Vec::from_iter((0..size).map(|j| if j == index / 2 { [1.0, -1.0][index % 2] } else { 0.0 }))
    };
    let mut all = Vec::from_iter((0..2 * size).map(axis));
    for _ in 0..count {
        let mut draw = |_| {
            let vector = Vec::from_iter((0..size).map(|_| 2.0 * random.f64() - 1.0));
            let length = dot(&vector, &vector).sqrt();
            let unit = Vec::from_iter(vector.iter().map(|entry| entry / length));
            (all.iter().map(|known| dot(known, &unit)).fold(-1.0, f64::max), unit)
        };
        let farthest = (0..DRAWS).map(&mut draw).min_by(|a, b| a.0.total_cmp(&b.0));
        all.extend(farthest.map(|(_, unit)| unit));
    }
    all
}
