//! A delay that makes up for an ellipsoid that is too wide: many steps after any state in it, only the true
//! reach of the inputs is left.

use super::StableLoop;
use crate::families::lyapunov::proof::Proof;
use crate::families::lyapunov::quadratic::Levels;
use crate::shared::plant::matrices;
use crate::task::{Step, Task};
use kernel::logic::{Var, number};
use numeric::matrix::{self, Matrix};

/// The delay makes up for any width, so the ellipsoid is round and easy to check.
const PADDING_SHARE: f64 = 0.3;
/// Likewise its level is well above the least, which is 1.
const LOOSE_LEVEL: f64 = 1.5;
/// The checker's enclosure of the ellipsoid is wider by up to this factor.
const ENCLOSURE_ROOM_FACTOR: f64 = 1.02;
/// Room for the rounding errors in the ranges of the outputs.
const RANGE_ROOM_SHARE: f64 = 1e-6;
/// The ellipsoid's share of the ranges, below which it hardly matters.
const FORGOTTEN_SHARE: f64 = 0.02;
/// Its share below which no longer delay can help.
const VANISHED_SHARE: f64 = 1e-7;
/// The checker would take too long on more.
const MAX_DELAY_STEPS: usize = 20_000;
/// The checker's work also grows with the states.
const MAX_DELAY_TIMES_STATES: usize = 400_000;
/// A delay that rests on a premise is first tried this many times shorter, which is far cheaper to check.
const SHORT_DELAY_DIVISOR: usize = 4;

/// Why no delay will do.
#[derive(Clone, Copy, Debug)]
pub enum NoDelay {
    /// A run from the start seems to break the invariant.
    EarlyStep,
    /// The inputs alone reach too far. After `forgotten` steps, the ellipsoid hardly counts.
    Inputs { forgotten: usize },
    /// The loop forgets too slowly.
    TooSlow,
}

impl StableLoop<'_> {
    /// The shortest delay after which the goals are met, whatever the inputs are.
    pub fn shortest_delay(&self) -> Result<usize, NoDelay> {
        let (always, at_last) = (&self.plant.always, &self.plant.at_last);
        let around = self.around_ellipsoid().ok_or(NoDelay::TooSlow)?;
        let mut reach = self.whole.reach(&self.outputs).ok_or(NoDelay::TooSlow)?;
        let size = |ranges: &[(f64, f64)]| ranges.iter().map(|(_, radius)| radius).sum::<f64>();
        let centre_alone = (around.0.clone(), Matrix::zeros(around.0.nrows(), 0));
        let mut forgotten = None;
        for delay in 0..MAX_DELAY_STEPS.min(MAX_DELAY_TIMES_STATES / self.size()) {
            let with_room = |(centre, radius)| (centre, radius * (1.0 + RANGE_ROOM_SHARE));
            let late = Vec::from_iter(reach.ranges(&around).into_iter().map(with_room));
            if [always, at_last].iter().all(|goal| self.holds_on(goal, &late)) {
                return Ok(delay);
            }
            // At the start a goal may be met exactly, which floating point cannot tell.
            let early = self.whole.start.as_ref().filter(|_| delay > 0 && !always.is_true());
            if early.is_some_and(|start| !self.holds_on(always, &reach.ranges(start))) {
                return Err(NoDelay::EarlyStep);
            }
            let share = 1.0 - size(&reach.ranges(&centre_alone)) / size(&late);
            if share < FORGOTTEN_SHARE {
                forgotten.get_or_insert(delay);
            }
            if share < VANISHED_SHARE {
                break;
            }
            reach.advance();
        }
        Err(forgotten.map_or(NoDelay::TooSlow, |forgotten| NoDelay::Inputs { forgotten }))
    }

    /// Submits the delay. If the inputs reach too far, a premise may still hold them back, as the checker
    /// will find.
    pub fn submit_delayed(&self, found: Result<usize, NoDelay>, task: &mut Task) -> Step<()> {
        let delays = match found {
            Ok(delay) => vec![delay],
            Err(NoDelay::Inputs { forgotten }) if !self.plant.step_constraints.is_empty() => {
                vec![forgotten / SHORT_DELAY_DIVISOR + 1, forgotten]
            }
            Err(_) => return Ok(()),
        };
        let mut proofs = delays.into_iter().filter_map(|delay| self.delayed(delay));
        proofs.try_for_each(|proof| proof.submit(self.plant, task))
    }

    /// The proof with this delay.
    pub fn delayed(&self, delay: usize) -> Option<Proof> {
        let (shape, levels) = self.loose_ellipsoid()?;
        self.proof(&shape, levels, delay)
    }

    /// The ellipsoid from which a delay starts, and its levels.
    fn loose_ellipsoid(&self) -> Option<(Matrix, Levels)> {
        let (rate, shape) = self.ellipsoid(PADDING_SHARE)?;
        let (always, at_last) = (&self.plant.always, &self.plant.at_last);
        // With no inputs and no start to hold, each level is invariant.
        let is_free = self.limit() == 0.0 && always.is_true();
        let highest = if is_free { self.highest_level(at_last, &shape) } else { None };
        let level = highest.unwrap_or(LOOSE_LEVEL);
        let [target, region] = [at_last, always].map(|goal| (!goal.is_true()).then_some(level));
        Some((shape, Levels { rate, limit: self.limit(), target, region }))
    }

    /// A zonotope around that ellipsoid and the parameters' ranges, as a centre and generators over the
    /// plant's states.
    fn around_ellipsoid(&self) -> Option<(Matrix, Matrix)> {
        let (shape, levels) = self.loose_ellipsoid()?;
        let radius = ENCLOSURE_ROOM_FACTOR * levels.target.or(levels.region)?.sqrt();
        let states = self.whole.states.iter();
        let parameters =
            Vec::from_iter(states.filter(|var| self.plant.is_constant(var)).map(Var::term));
        let (size, total) = (self.size(), self.size() + parameters.len());
        let (mut centre, mut generators) = (Matrix::zeros(total, 1), Matrix::zeros(total, total));
        centre.subrows_mut(0, size).copy_from(&self.centre);
        generators.submatrix_mut(0, 0, size, size).copy_from(matrix::cholesky(&shape)? * radius);
        for (row, parameter) in (size..).zip(&parameters) {
            let Some(range) = self.plant.first_range(parameter) else { continue };
            centre[(row, 0)] = number::to_f64(&range.middle());
            generators[(row, row)] = number::to_f64(&range.width()) / 2.0;
        }
        let (_, rows) = matrices(self.forms.iter().chain(&parameters), &self.whole.states)?;
        Some((matrix::solve(&rows, &centre)?, matrix::solve(&rows, &generators)?))
    }
}
