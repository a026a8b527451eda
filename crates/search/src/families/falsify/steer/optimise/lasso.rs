//! Exact lassos of piecewise linear systems, from simulated runs that repeat or nearly do.

use super::exact::Rounded;
use super::genome::Genome;
use super::problem::{Problem, Rollout};
use super::robustness::Future;
use crate::families::falsify::candidate::Candidate;
use crate::families::falsify::steer::closing;
use kernel::logic::Sort;

/// The share of its range that an input may use if there is a gap, which takes some room to close.
const INPUT_SHARE: f64 = 0.97;
/// How closely the run must then repeat, relative to its swing. Weak inputs can close only a narrow gap.
const TOLERANCES: [f64; 2] = [2e-4, 1e-7];
/// Real states that take longer to repeat may only have converged to the precision of a float.
const MAX_STEPS_TO_REPEAT: usize = 40;
/// The exact states of a longer lasso have too many digits.
const MAX_STEPS: usize = 800;
/// A run that has closed so many loops on which the formula fails has come to rest.
const MAX_LOOPS: usize = 30;

/// The run of the genome as a lasso, if it repeats and seems to meet the formula.
pub fn repeating(problem: &Problem, genome: &Genome) -> Option<Candidate> {
    let has_reals = problem.states.iter().any(|var| var.sort == Sort::Real);
    lasso(problem, genome.clone(), if has_reals { MAX_STEPS_TO_REPEAT } else { MAX_STEPS }, 0.0)
}

/// Such a lasso near the run of the genome, if that nearly repeats. Its numbers are long, and take long to find.
pub fn closed(problem: &Problem, genome: &Genome) -> Option<Candidate> {
    let mut genome = genome.clone();
    genome.steps.iter_mut().for_each(|gene| *gene *= INPUT_SHARE);
    TOLERANCES
        .into_iter()
        .find_map(|tolerance| lasso(problem, genome.clone(), MAX_STEPS, tolerance))
}

fn lasso(problem: &Problem, mut genome: Genome, steps: usize, tolerance: f64) -> Option<Candidate> {
    if problem.next.iter().any(|(var, next)| var.sort == Sort::Real && next.degree() > 1) {
        return None;
    }
    let rollout = problem.simulate(&mut genome, steps, &[]);
    let swings =
        Vec::from_iter((0..problem.states.len()).map(|slot| problem.swing(&rollout, slot)));
    let repeats = |rollout: &Rollout, (first, last): (usize, usize)| {
        let values = problem.state(rollout, first).iter().zip(problem.state(rollout, last));
        values.zip(problem.states.iter().zip(&swings)).all(|((a, b), (var, swing))| {
            match var.sort {
                Sort::Bool => a * b > 0.0,
                Sort::Real => (a - b).abs() <= tolerance * swing,
                _ => a == b,
            }
        })
    };
    let holds = |rollout: &Rollout, (first, last): (usize, usize)| {
        let readings = &rollout.readings[..last * problem.formula.atoms.len()];
        rollout.legal_steps() > last
            && problem.formula.robustness(readings, Future::Loop(first)).value > 0.0
    };
    // The inputs need some steps to act on every state.
    let shortest = if tolerance == 0.0 { 1 } else { 2 * problem.states.len() + 1 };
    let shortest_loop = |last: usize| {
        (0..=last - shortest).map(|first| (first, last)).rfind(|ends| repeats(&rollout, *ends))
    };
    let loops = (shortest.max(genome.loop_start + 1)..=rollout.steps).filter_map(shortest_loop);
    let ends = loops.take(MAX_LOOPS).find(|ends| holds(&rollout, *ends))?;
    let is_good = |_: &Genome, rollout: &Rollout| {
        rollout.steps == ends.1 && repeats(rollout, ends) && holds(rollout, ends)
    };
    let runs = Rounded::new(problem, &genome, ends.1, is_good)?.runs(problem, ends.1, |time| time);
    closing::lasso(problem.traces, runs, &problem.step.encoding.values, ends.0)
}
