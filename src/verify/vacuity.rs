//! Properties that hold only because no runs meet their premise. These warnings decide nothing.

use super::property::checker;
use super::{Observer, Outcome, Settings, supervised};
use crate::backend::{Answer, Solver, threads};
use crate::check::finite;
use crate::diagnostic::{Code, Diagnostic, counted};
use crate::logic::{Ltl, Quantifier, Rational, Term};
use crate::model::System;
use crate::model::{Claim, Hints, Model, Property, Trace};
use crate::numeric::{Layout, Mood, Sampler};
use crate::numeric::{Stepper, Tape};
use crate::search::{self, Problem, Proposal};
use crate::witness;
use crate::witness::ranking::by_neighbours;
use std::sync::{Arc, OnceLock};
use std::time::Duration;

/// A warning is not worth a wait.
const PATIENCE: Duration = Duration::from_millis(500);
const STEPS: usize = 4;
const SHORT_STEP: u32 = 2000;

/// Those whose premise the first few steps already break.
/// If a verification follows, a finite property is left to [`watching`], which needs no solver.
pub fn vacuous_properties(model: &Model, settings: &Settings) -> Vec<Diagnostic> {
    let is_selected = |own: &&Property| {
        settings.property.as_ref().is_none_or(|name| *name == own.name)
            && !is_deferred(own, settings)
    };
    let properties: Vec<Property> = model.properties.iter().filter(is_selected).cloned().collect();
    let systems = model.systems.clone();
    let settings = Settings { timeout: settings.timeout.min(4 * PATIENCE), ..settings.clone() };
    let work = move |settings: &Settings, _: &dyn Observer| {
        let solver = &mut witness::solver(&settings.backend, &settings.budget);
        let mut warnings =
            Vec::from_iter(properties.iter().filter_map(|property| broken_early(property, solver)));
        warnings.extend(systems.iter().filter_map(|system| never_observed(system, settings)));
        warnings
    };
    supervised("a warning", &settings, &(), work).unwrap_or_default()
}

/// The outcome of `work`, and a warning if it is a proof for want of runs that meet a temporal premise.
pub fn watching(
    property: &Property,
    settings: &Settings,
    work: impl FnOnce() -> Outcome,
) -> (Outcome, Option<Diagnostic>) {
    let own = Settings { budget: settings.budget.at_most(Duration::MAX), ..settings.clone() };
    let look = || unmet_premise(property, &own);
    // On a small finite model this takes as long as the proof, but leaves a core idle.
    let is_small = |system: &&Arc<System>| system.step().size() <= SHORT_STEP;
    let is_beside =
        is_deferred(property, settings) && property.claim.systems().iter().all(is_small);
    std::thread::scope(|scope| {
        let beside = is_beside.then(|| threads::builder().spawn_scoped(scope, look).ok()).flatten();
        let outcome = work();
        let warning = match (&outcome, beside) {
            (Outcome::Proved(_), Some(thread)) => thread.join().ok().flatten(),
            (Outcome::Proved(_), None) => look(),
            _ => None,
        };
        own.budget.cancel();
        (outcome, warning)
    })
}

fn unmet_premise(property: &Property, settings: &Settings) -> Option<Diagnostic> {
    let (property, denial) = (property.clone(), denial(property)?);
    let settings = Settings { timeout: settings.timeout.min(PATIENCE), ..settings.clone() };
    let work = move |settings: &Settings, _: &dyn Observer| {
        let solver = &mut witness::solver(&settings.backend, &settings.budget);
        match is_proved(denial, settings).then(|| broken_early(&property, solver))? {
            Some(early) => Some(early).filter(|_| is_deferred(&property, settings)),
            None => Some(temporal_warning(&property, "no runs meet this premise")),
        }
    };
    supervised("a warning", &settings, &(), work).ok()?
}

fn is_deferred(property: &Property, settings: &Settings) -> bool {
    settings.defers_warnings
        && property.claim.systems().into_iter().all(|system| finite::is_finite(system))
        && denial(property).is_some()
}

fn never_observed(system: &Arc<System>, settings: &Settings) -> Option<Diagnostic> {
    const RUNS: usize = 8;
    const LENGTH: usize = 300;
    let observe = system.observe.as_ref()?;
    let is_silent = !observe.term.rename(|var| var.on(Claim::ONLY_TRACE, var.moment));
    let claim = Claim::about(system, Ltl::Atom(is_silent.clone()).always().eventually());
    let stepper = Stepper::<f64>::of_systems(&claim.traces, &Term::bool(true), &Term::bool(true));
    let (random, is_silent) =
        (&mut fastrand::Rng::with_seed(0), Tape::new(&is_silent, &stepper.layout));
    let mut runs = (0..RUNS)
        .filter_map(|_| Some(stepper.run(stepper.start(random)?, LENGTH, random, |_| true)));
    let is_seen_late =
        runs.any(|run| run.iter().skip(LENGTH / 2).any(|point| !is_silent.holds(point)));
    let settings = Settings { budget: settings.budget.at_most(PATIENCE), ..settings.clone() };
    (!is_seen_late && is_proved(claim, &settings)).then(|| {
        Diagnostic::new(Code::Vacuous, format!("no run of system `{}` counts", system.name))
            .at(observe.span.unwrap_or(system.span), "on each run, this stays false from some step on")
            .note("every `forall` over it holds vacuously; let a run that has ended stay in an observed state")
    })
}

fn broken_early(property: &Property, solver: &mut Solver) -> Option<Diagnostic> {
    let paths =
        |steps| Term::and(property.claim.traces.iter().map(|trace| trace.initial_path(steps)));
    // With no such paths at all, `verify` has an error to give instead.
    let mut is_never_met = |premise: &Term, steps: usize| {
        let met = || Term::and([paths(steps), premise.clone()]);
        !premise.is_true()
            && !has_easy_solution(&met())
            && matches!(solver.solve(&met(), PATIENCE / (1 + steps as u32)), Answer::Unsat(_))
            && matches!(solver.solve(&paths(steps), PATIENCE), Answer::Sat(_))
    };
    let premise = property.claim.premise_and_conclusion().0;
    if is_never_met(&premise, 0) {
        let advice = "loosen the premise or `init`, or put the premise under `G` or `F` if it is about later steps";
        let warning = warning(property).at(property.span, "no initial states meet its premise");
        return Some(warning.note(format!("the premise is `{premise}`")).note(advice));
    }
    let denial = denial(property)?.body;
    let is_small = paths(1).degree() <= 1 && paths(1).size() < 300 && !property.claim.has_observe();
    let steps = [0, STEPS].into_iter().filter(|steps| *steps == 0 || is_small).find(|steps| {
        is_never_met(&!denial.settled_by(*steps, &mut |atom, step| atom.later(step)), *steps)
    })?;
    let when =
        if steps == 0 { "at step 0".into() } else { format!("within {}", counted(steps, "step")) };
    Some(temporal_warning(property, &format!("no runs meet this premise: all break it {when}")))
}

/// The claim that no runs meet the premises, unless they are plain, or hold of a run and itself.
fn denial(property: &Property) -> Option<Claim> {
    let premise = Ltl::And(property.premises.iter().map(|(premise, _)| premise.clone()).collect());
    let traces = &property.claim.traces;
    let first_alike = |name: &str| {
        let system = &property.claim.trace(name)?.system;
        Some(&traces.iter().find(|trace| Arc::ptr_eq(&trace.system, system))?.name)
    };
    let on_one_run = &mut |atom: &Term, _| {
        atom.rename(|var| {
            first_alike(&var.trace).map_or(var.clone(), |own| var.on(own, var.moment))
        })
    };
    let is_plainly_met = premise.atoms().iter().all(|atom| on_one_run(atom, 0).is_constant())
        && premise.on_lasso(1, 0, on_one_run)[0].is_true();
    let universal = |trace: &Trace| Trace { quantifier: Quantifier::Forall, ..trace.clone() };
    let read = Vec::from_iter(premise.atoms().iter().flat_map(Term::variables));
    let mut traces: Vec<Trace> = traces.iter().map(universal).collect();
    traces.retain(|trace| read.iter().any(|var| *var.trace == *trace.name));
    (premise.temporal_operators() > 0 && !is_plainly_met && !traces.is_empty())
        .then(|| Claim::new(traces, premise.negated()))
}

fn is_proved(claim: Claim, settings: &Settings) -> bool {
    if claim.systems().into_iter().all(|system| finite::is_finite(system)) {
        return finite::holds(&claim, by_neighbours, &settings.budget) == Some(true);
    }
    let (verdict, subject) = (Arc::new(OnceLock::new()), claim.clone());
    let slot = verdict.clone();
    let judge = Arc::new(move |_, proposal, solver: &mut Solver| {
        let Proposal::Certificate(found) = proposal else { return false };
        // To stay silent, a suggestion is enough.
        let is_settled = found.refutes || checker(solver).certificate(&subject, &found).is_valid();
        is_settled && slot.set(!found.refutes).is_ok()
    });
    let (hints, backend) = (&Hints::default(), &settings.backend);
    let problem =
        Problem { claim: &claim, hints, only: None, is_shown: false, backend, sdp_sink: None };
    search::race(&problem, judge, &settings.budget, &|_| {});
    verdict.get() == Some(&true)
}

fn warning(property: &Property) -> Diagnostic {
    Diagnostic::new(Code::Vacuous, format!("property `{}` holds vacuously", property.name))
}

fn temporal_warning(property: &Property, label: &str) -> Diagnostic {
    let spans = property.premises.iter().map(|(_, span)| *span).take(4);
    let warning = spans.fold(warning(property), |warning, span| warning.at(span, label));
    if property.claim.systems().iter().any(|system| !system.fairness.is_empty()) {
        return warning.note("only the runs count that meet each `fair` again and again");
    }
    warning
        .note("`G p -> F q` means `(G p) -> F q`; for a response to each `p`, write `G (p -> F q)`")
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
