//! Draws for runs that a user sees. Where sampling finds no value, a solver finds one or shows that
//! there is none, so that a deadlock is told from bad luck.

use super::{STEP_ATTEMPTS, Stepper};
use crate::{Sampler, SamplingMode, Scalar, Tracked};
use fastrand::Rng;
use kernel::logic::{Set, Sort, Term, interrupt};
use solver::{Answer, Solver};
use std::time::Duration;

/// About as long as a user waits for one step.
const QUERY_TIME: Duration = Duration::from_secs(2);

/// The source of every choice: random numbers, and a solver for what they do not find.
pub struct Chooser {
    pub random: Rng,
    pub solver: Solver,
}

#[derive(PartialEq)]
pub enum DrawResult {
    Found,
    Impossible,
    Undecided,
}

impl Stepper<Tracked> {
    pub fn draw_start(&self, chooser: &mut Chooser) -> Option<Vec<Tracked>> {
        let mut point = self.layout.blank();
        (self.draw(&self.start, &mut point, chooser) == DrawResult::Found).then_some(point)
    }

    pub fn draw_step(&self, point: &mut [Tracked], chooser: &mut Chooser) -> DrawResult {
        self.draw(&self.step, point, chooser)
    }

    /// Fills in the sampler's variables by sampling alone; false if that fails.
    pub fn try_draw(
        &self,
        sampler: &Sampler<Tracked>,
        point: &mut [Tracked],
        chooser: &mut Chooser,
    ) -> bool {
        !sampler.formula.has_quantifier()
            && sampler.sample(point, STEP_ATTEMPTS, SamplingMode::Mixed, &mut chooser.random)
    }

    /// Fills in the sampler's variables by sampling, or else by the solver.
    pub fn draw(
        &self,
        sampler: &Sampler<Tracked>,
        point: &mut [Tracked],
        chooser: &mut Chooser,
    ) -> DrawResult {
        if self.try_draw(sampler, point, chooser) {
            return DrawResult::Found;
        }
        let (values, drawn) = (self.layout.assignment(point), Set::from_iter(&sampler.vars));
        let known = self.layout.0.iter().filter(|var| !drawn.contains(var));
        let formula = sampler.formula.substitute(&values.substitution(known));
        // A solver would give the same answer each time, so it keeps some of the last sample.
        let mut pinned =
            Vec::from_iter(drawn.iter().map(|var| var.term().equals(&values.constant(var))));
        chooser.random.shuffle(&mut pinned);
        let solution = loop {
            interrupt::poll_now();
            pinned.truncate(pinned.len() / 2);
            let query = Term::and(pinned.iter().chain([&formula]).cloned());
            match chooser.solver.solve(&query, QUERY_TIME) {
                Answer::Sat(solution) => break solution,
                _ if !pinned.is_empty() => {}
                Answer::Unsat(_) => return DrawResult::Impossible,
                _ => return DrawResult::Undecided,
            }
        };
        for (var, value) in solution.values.0.iter().filter(|(var, _)| drawn.contains(var)) {
            point[self.layout.index(var)] = match &var.sort {
                _ if solution.is_exact(var) => Tracked::exact(value.clone().into_number()),
                Sort::Real => Tracked::rounded(value.to_f64()),
                _ => Tracked::exact(value.clone().into_number()).derived_if(true),
            };
        }
        // The solver took each rounded value for exact.
        sampler.mark_what_is_derived(point);
        DrawResult::Found
    }
}
