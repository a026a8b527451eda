//! Lyapunov's indirect method: the function of the linearisation, with no sector bounds. In few dimensions
//! the checker needs none, since it can bisect.

use super::SectorProblem;
use crate::families::lyapunov::quadratic::Levels;
use crate::shared::floats::NOISE;
use crate::shared::plant::runs::Window;
use crate::task::{Step, Task};
use kernel::model::{Barrier, Settling};
use numeric::matrix;

/// Bisection takes too long on more states and inputs than this.
const MAX_DIMENSIONS: usize = 4;
/// The level 1 lies where the goal holds, by the scaling. The rate is not known, so a slow one is claimed.
const LEVELS: Levels = Levels { rate: 0.999, limit: 0.5, target: Some(1.0), region: None };
/// The share of a length by which rounding may move the form.
const ROUNDING_SHARE: f64 = 1e-3;

impl SectorProblem<'_> {
    /// Submits the function of the linearisation, if it falls along the simulated runs.
    pub fn prove_by_linearisation(&self, task: &mut Task) -> Step<()> {
        let (plant, equilibrium) = (self.plant, &self.equilibrium);
        let dimensions = plant.influence([&plant.at_last]).len() + plant.axes.len();
        if dimensions > MAX_DIMENSIONS || !plant.always.is_true() || task.refutes {
            return Ok(());
        }
        let sizes = self
            .states
            .iter()
            .map(|var| equilibrium.reach(&var.term(), Window::Whole).1.max(NOISE));
        let scaling = equilibrium.scaling(&plant.at_last, &Vec::from_iter(sizes));
        let weights = equilibrium.lyapunov_matrix(&scaling);
        let Some(factor) = weights.as_ref().and_then(matrix::cholesky) else { return Ok(()) };
        let quadratic = equilibrium.quadratic(factor.transpose().to_owned());
        let length = |point: &[f64]| equilibrium.length(&quadratic, point);
        let mut steps = equilibrium
            .runs
            .trajectories
            .iter()
            .flat_map(|run| run.windows(2).skip(plant.confined_from()));
        if !steps.all(|step| length(&step[1]) < length(&step[0]).max(1.0)) {
            return Ok(());
        }
        let form = Settling::of(Barrier::of(&self.support));
        match quadratic.proof(LEVELS, ROUNDING_SHARE, form) {
            Some(proof) => proof.submit(plant, task),
            None => Ok(()),
        }
    }
}
