//! Properties that hold only because no initial states meet their premise.

use crate::backend::{Answer, Backend, Budget, Solver};
use crate::diagnostic::{Code, Diagnostic};
use crate::logic::{Rational, Term};
use crate::model::{Model, Property};
use crate::numeric::{Layout, Mood, Sampler};
use std::time::Duration;

/// A warning is not worth a wait.
const PATIENCE: Duration = Duration::from_millis(500);

pub fn vacuous_properties(model: &Model, backend: &Backend) -> Vec<Diagnostic> {
    let mut solver = Solver::new(backend, &Budget::new(4 * PATIENCE));
    let mut is_vacuous = |property: &&Property| {
        let premise = property.claim.premise_and_conclusion().0;
        let start = Term::and(property.claim.traces.iter().map(|trace| trace.initial_path(0)));
        let met = Term::and([start.clone(), premise.clone()]);
        // With no initial state at all, `verify` has an error to give instead.
        !premise.is_true()
            && !has_easy_solution(&met)
            && matches!(solver.solve(&met, PATIENCE), Answer::Unsat(_))
            && matches!(solver.solve(&start, PATIENCE), Answer::Sat(_))
    };
    let warning = |property: &Property| {
        Diagnostic::new(Code::Vacuous, format!("property `{}` holds vacuously", property.name))
            .at(property.span, "no initial states meet its premise")
            .note(format!("the premise is `{}`", property.claim.premise_and_conclusion().0))
            .note("loosen the premise or `init`, or put the premise under `G` or `F` if it is about later steps")
    };
    model.properties.iter().filter(&mut is_vacuous).map(warning).collect()
}

/// Spares most runs of `hyp check` the start of a solver.
fn has_easy_solution(formula: &Term) -> bool {
    let vars: Vec<_> = formula.variables().into_iter().collect();
    let layout = Layout::of(vars.clone());
    let attempts = 20_000 / formula.size().max(100) as usize;
    attempts > 0
        && Sampler::<Rational>::new(formula, &vars, &layout).sample(
            &mut layout.blank(),
            attempts,
            Mood::Mixed,
            &mut fastrand::Rng::with_seed(0),
        )
}
