//! Local search from one genome: projected gradient ascent for as long as that gains, and random mutations in
//! between, which need no gradient and cross jumps.

use super::genome::Genome;
use super::problem::{Problem, Rollout};
use fastrand::Rng;

/// The line search, from the boldest move.
const MOVES: [Move; 9] = [
    Move::ToCorner(1.0),
    Move::ToCorner(0.3),
    Move::StepByStep(1.0),
    Move::StepByStep(0.2),
    Move::Along(0.5),
    Move::Along(0.1),
    Move::Along(0.02),
    Move::Along(3e-3),
    Move::Along(3e-4),
];
/// A move along the gradient counts as a gain if it makes up this share of what is lacking.
const MIN_GAIN_SHARE: f64 = 1e-3;
/// With a gain below this share, the climber may be zigzagging across a ridge.
const RIDGE_GAIN_SHARE: f64 = 0.05;
const ACROSS_RIDGE: Move = Move::Along(0.02);
/// Only the moves from this one on keep their direction.
const FIRST_RIDGE_MOVE: usize = 4;
/// After a gradient has failed, so many mutations come before the next. That doubles with each failure in a row.
const MUTATIONS_PER_GRADIENT: usize = 8;
/// A gradient costs about as much as this many runs.
const RUNS_PER_GRADIENT: usize = 3;

#[derive(Clone, Copy)]
enum Move {
    /// This share of the way to the corner that the gradient points at (Frank and Wolfe, 1956).
    ToCorner(f64),
    /// The genes of each step along their own gradient, the steepest by this much. It suits a ball.
    StepByStep(f64),
    /// All genes along the gradient, the steepest by this much.
    Along(f64),
}

/// What a climber climbs.
#[derive(Clone, Copy)]
pub struct Landscape<'a> {
    pub problem: &'a Problem<'a>,
    pub horizon: usize,
    /// The states of the given runs, step by step.
    pub given: &'a [f64],
}

pub struct Climber {
    pub genome: Genome,
    pub rollout: Rollout,
    pub robustness: f64,
    /// The last step that bore on the robustness, at the last gradient.
    last: usize,
    /// The move that the next line search starts with.
    first_move: usize,
    mutations_due: usize,
    failed_gradients: u32,
}

impl Climber {
    pub fn new(mut genome: Genome, landscape: Landscape) -> Climber {
        let Landscape { problem, horizon, given } = landscape;
        let rollout = problem.simulate(&mut genome, horizon, given);
        let robustness = problem.robustness(&genome, &rollout).value;
        Climber {
            genome,
            rollout,
            robustness,
            last: horizon,
            first_move: 0,
            mutations_due: 0,
            failed_gradients: 0,
        }
    }

    /// Climbs for about this many operations, or until the robustness is positive.
    pub fn climb(&mut self, landscape: Landscape, operations: usize, random: &mut Rng) {
        let mut spent = 0;
        while spent < operations && self.robustness <= 0.0 {
            if self.mutations_due == 0 {
                spent += self.follow_gradient(landscape);
            } else {
                self.mutations_due -= 1;
                let neighbour = Climber::new(self.genome.mutated(self.last, random), landscape);
                spent += neighbour.rollout.cost;
                self.take_if_better(neighbour);
            }
        }
    }

    /// An equal one is taken too, so that the search drifts over a plateau.
    fn take_if_better(&mut self, other: Climber) {
        if other.robustness >= self.robustness {
            (self.genome, self.rollout, self.robustness) =
                (other.genome, other.rollout, other.robustness);
        }
    }

    /// The gradient, without the genes that are at the end of their range, and the last step that bears on it.
    fn gradient(&self, landscape: Landscape) -> (Genome, usize) {
        let (mut gradient, last) =
            landscape.problem.gradient(&self.genome, &self.rollout, landscape.given);
        let genes = self.genome.start.iter().chain(&self.genome.steps);
        for (slope, gene) in gradient.genes_mut().zip(genes) {
            if *gene * slope.signum() >= 1.0 && landscape.problem.is_unconstrained() {
                *slope = 0.0;
            }
        }
        (gradient, last)
    }

    /// A line search, and a second one along a ridge if the first gains little. Returns the operations that they took.
    fn follow_gradient(&mut self, landscape: Landscape) -> usize {
        let (mut gradient, last) = self.gradient(landscape);
        let is_flat = gradient.genes_mut().all(|slope| *slope == 0.0);
        self.last =
            if is_flat || self.failed_gradients % 2 == 1 { landscape.horizon } else { last };
        let (before, mut runs) = (self.robustness, RUNS_PER_GRADIENT);
        let has_gained =
            |climber: &Climber, share: f64| climber.robustness > before + share * before.abs();
        if !is_flat {
            let first = self.first_move;
            let index = self.search_line(&gradient, first, landscape);
            (self.first_move, runs) = (index.saturating_sub(2), runs + index + 1 - first);
            if !has_gained(self, RIDGE_GAIN_SHARE) {
                runs += RUNS_PER_GRADIENT + 1;
                if let Some(ridge) = self.along_ridge(gradient, landscape) {
                    runs += self.search_line(&ridge, FIRST_RIDGE_MOVE, landscape) + 1
                        - FIRST_RIDGE_MOVE;
                }
            }
        }
        if has_gained(self, MIN_GAIN_SHARE) {
            self.failed_gradients = 0;
        } else {
            self.mutations_due = MUTATIONS_PER_GRADIENT << self.failed_gradients;
            (self.first_move, self.failed_gradients) = (0, self.failed_gradients + 1);
        }
        runs * self.rollout.cost
    }

    /// Tries the moves from the `first` on, until one gains. Returns the index of the last that it tried.
    fn search_line(&mut self, direction: &Genome, first: usize, landscape: Landscape) -> usize {
        let enough = self.robustness + MIN_GAIN_SHARE * self.robustness.abs();
        let gains = |index: &usize| {
            let moved = Climber::new(MOVES[*index].applied(&self.genome, direction), landscape);
            self.take_if_better(moved);
            self.robustness > enough
        };
        (first..MOVES.len()).find(gains).unwrap_or(MOVES.len() - 1)
    }

    /// Where a goal pulls one way and a premise the other, the robustness has a ridge. The shortest mean of the
    /// gradients on its two sides points along it (Burke, Lewis and Overton, 2005). `None` if they are much alike.
    fn along_ridge(&self, mut gradient: Genome, landscape: Landscape) -> Option<Genome> {
        let beyond = Climber::new(ACROSS_RIDGE.applied(&self.genome, &gradient), landscape);
        let (mut other, _) = beyond.gradient(landscape);
        let (mut along, mut length) = (0.0, 0.0);
        for (here, there) in gradient.genes_mut().zip(other.genes_mut()) {
            (along, length) = (along + *here * (*here - *there), length + (*here - *there).powi(2));
        }
        let share = Some(along / length).filter(|share| 0.0 < *share && *share < 1.0)?;
        gradient
            .genes_mut()
            .zip(other.genes_mut())
            .for_each(|(here, there)| *here += share * (*there - *here));
        Some(gradient)
    }
}

impl Move {
    fn applied(self, genome: &Genome, gradient: &Genome) -> Genome {
        let steepest =
            |slopes: &[f64]| slopes.iter().fold(0.0, |most: f64, slope| most.max(slope.abs()));
        let (mut moved, width) = (genome.clone(), genome.width.max(1));
        let overall = steepest(&gradient.start).max(steepest(&gradient.steps));
        let steps = moved.steps.chunks_mut(width).zip(gradient.steps.chunks(width));
        for (genes, slopes) in steps.chain([(&mut moved.start[..], &gradient.start[..])]) {
            let local = steepest(slopes);
            for (gene, slope) in genes.iter_mut().zip(slopes).filter(|(_, slope)| **slope != 0.0) {
                let change = match self {
                    Move::ToCorner(share) => share * (slope.signum() - *gene),
                    Move::StepByStep(size) => size * slope / local,
                    Move::Along(size) => size * slope / overall,
                };
                *gene = (*gene + change).clamp(-1.0, 1.0);
            }
        }
        moved
    }
}
