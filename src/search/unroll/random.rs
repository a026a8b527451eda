//! Runs too long for a solver: found in floating point, then made again exactly from their seed.

use crate::automata::{self, Automaton};
use crate::logic::{Rational, Term, number};
use crate::model::{Argument, Certificate, Claim};
use crate::numeric::{Scalar, Stepper, Tape};
use crate::search::task::{Step, Task};

const LONGEST: usize = 5000;

pub fn search(claim: &Claim, task: &mut Task) -> Step<()> {
    let Ok(violations) = automata::translate(&claim.body.clone().negated()) else { return Ok(()) };
    if claim.universal().next().is_some() {
        return Ok(());
    }
    let at_start = claim.negated().premise_and_conclusion().0;
    let (rough, exact) = (
        Walker::<f64>::new(claim, &at_start, &violations),
        Walker::<Rational>::new(claim, &at_start, &violations),
    );
    let mut hits = vec![];
    for seed in 0..400 {
        task.go_on()?;
        let length = if seed % 16 == 0 { LONGEST } else { LONGEST / 25 };
        let shortest = hits.iter().map(|(length, _)| *length).min().unwrap_or(length);
        hits.extend(rough.walk(seed, length.min(shortest)).map(|points| (points.len(), seed)));
    }
    hits.sort_unstable();
    for points in hits.into_iter().take(3).filter_map(|(length, seed)| exact.walk(seed, length + 2))
    {
        let runs = claim
            .traces
            .iter()
            .map(|trace| (trace.name.clone(), exact.stepper.run_of(trace, &points)))
            .collect();
        task.submit(Certificate { runs, ..Certificate::new(Argument::Unroll(points.len() - 1)) })?;
    }
    Ok(())
}

struct Walker<'a, S> {
    stepper: Stepper<S>,
    violations: &'a Automaton,
    guards: Vec<Vec<(Tape<S>, usize)>>,
}

impl<'a, S: Scalar> Walker<'a, S> {
    fn new(claim: &Claim, at_start: &Term, violations: &'a Automaton) -> Walker<'a, S> {
        let stepper = Stepper::of_systems(&claim.traces, at_start, &Term::bool(true));
        let compile = |edges: &[(Term, usize)]| {
            edges.iter().map(|(guard, to)| (Tape::new(guard, &stepper.layout), *to)).collect()
        };
        Walker {
            guards: violations.states.iter().map(|state| compile(&state.edges)).collect(),
            stepper,
            violations,
        }
    }

    /// A run after which the body can no longer fail.
    fn walk(&self, seed: u64, length: usize) -> Option<Vec<Vec<S>>> {
        let random = &mut fastrand::Rng::with_seed(seed);
        let mut states = self.violations.initial.clone();
        let points = self.stepper.run(self.stepper.start(random)?, length, random, |point| {
            let enabled = states
                .iter()
                .flat_map(|state| &self.guards[*state])
                .filter(|(guard, _)| guard.holds(point));
            states = enabled.map(|(_, target)| *target).collect();
            states.sort_unstable();
            states.dedup();
            !states.is_empty() && point.iter().all(|value| value.bits() < number::MAX_BITS / 2)
        });
        states.is_empty().then_some(points)
    }
}
