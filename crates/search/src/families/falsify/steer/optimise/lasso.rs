//! Exact lassos of piecewise linear systems, from simulated runs that repeat or nearly do.

use super::exact::Rounded;
use super::genome::Genome;
use super::problem::{Problem, Rollout};
use super::robustness::Future;
use crate::families::falsify::candidate::Candidate;
use crate::families::falsify::steer::closing;
use kernel::logic::Sort;

/// The share of its range that an input may use, and how closely the run must repeat, relative to its swing. A gap
/// takes some room to close, and weak inputs can close only a narrow one.
const ATTEMPTS: [(f64, f64); 3] = [(1.0, 0.0), (0.97, 2e-4), (0.97, 1e-7)];
/// The exact states of a longer lasso have too many digits.
const MAX_STEPS: usize = 800;
/// A run that has closed so many loops on which the formula fails has come to rest.
const MAX_LOOPS: usize = 30;

/// Runs near those of the genome that are exact lassos, and seem to meet the formula.
pub fn closed(problem: &Problem, genome: &Genome) -> Option<Candidate> {
    ATTEMPTS.into_iter().find_map(|(share, tolerance)| {
        let mut genome = genome.clone();
        genome.steps.iter_mut().for_each(|gene| *gene *= share);
        let rollout = problem.simulate(&mut genome, MAX_STEPS, &[]);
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
        let runs =
            Rounded::new(problem, &genome, ends.1, is_good)?.runs(problem, ends.1, |time| time);
        closing::lasso(problem.traces, runs, &problem.step.encoding.values, ends.0)
    })
}
