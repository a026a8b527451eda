//! The stages of a run, in order: well-formedness, then for each property a check or a search.

mod closest_match;
mod definedness;
mod flaws;
mod property;
mod side_claim;
mod stage;
mod triggers;
mod vacuity;
mod well_formed;

pub use crate::verdict::{Cause, ClaimResult, Evidence, Limit, Reason, Verified, WellFormedness};
pub use property::{check, checker};
pub use stage::supervised;
pub use vacuity::{advice as vacuity_advice, vacuous_properties};

use crate::elaborate::Model;
use crate::verdict::Preconditions;
use diagnostic::Attempt;
use diagnostic::{Code, Diagnostic, closest, quoted_list};
use kernel::logic::Set;
use kernel::model::{Property, System};
use prover::sos;
use solver::{Backend, Budget};
use std::sync::Arc;
use std::time::{Duration, Instant};

/// The limits and options of a run.
#[derive(Clone)]
pub struct Settings {
    /// For each property. What they all need, such as well-formedness, comes out of their total.
    pub timeout: Duration,
    /// When that total began to run, if reading the model counts towards it.
    pub started: Option<Instant>,
    /// What is left of the total for the current stage, not counting its time to wind up.
    pub allowance: Budget,
    /// Whether to search. If not, only the certificates that are given are checked.
    pub may_search: bool,
    pub property: Option<String>,
    pub engine: Option<String>,
    pub backend: Backend,
    pub sdp_sink: Option<sos::Sink>,
    /// Whether to look for runs that only explain a verdict.
    pub explains: bool,
    /// Whether what is found will be written as SMT-LIB.
    pub is_for_export: bool,
    /// The memory limit, and the means to cancel the whole run.
    pub budget: Budget,
}

/// All that a run has found.
#[derive(Default)]
pub struct Verification {
    pub preconditions: Preconditions,
    pub properties: Vec<Verified>,
    pub diagnostics: Vec<Diagnostic>,
}

/// Follows a run, to show its progress or to save its results.
pub trait Observer {
    /// Called every few milliseconds while a search runs.
    fn searching(&self, _subject: &str, _attempts: &[Attempt]) {}
    /// Called before any property is looked at.
    fn established(&self, _footing: &Preconditions) {}
    fn finished(&self, _property: &Verified) {}
}

impl Observer for () {}

pub const DEFAULT_TIMEOUT: Duration = Duration::from_secs(60);

/// The share of the remaining time that a precondition may take. The rest serves at least to look
/// for a counterexample.
const MAX_PREPARATION_SHARE: f64 = 0.8;
/// The share of its timeout that a property gets even if the others have used up the total.
const MIN_PROPERTY_SHARE: f64 = 0.05;

impl Default for Settings {
    fn default() -> Settings {
        let (property, engine, backend, sdp_sink) = Default::default();
        Settings {
            timeout: DEFAULT_TIMEOUT,
            property,
            engine,
            backend,
            sdp_sink,
            started: None,
            allowance: Budget::unlimited(),
            may_search: true,
            explains: true,
            is_for_export: false,
            budget: Budget::unlimited(),
        }
    }
}

impl Settings {
    /// What the next stage may take.
    pub fn time_left(&self) -> Duration {
        self.timeout.min(self.allowance.remaining())
    }

    /// For stages that together take no longer than `time`.
    fn allowing(&self, time: Duration) -> Settings {
        Settings { allowance: Budget::new(time), ..self.clone() }
    }

    /// For a stage that the properties wait for, and that must leave them some time.
    fn for_preparation(&self) -> Settings {
        self.allowing(self.allowance.remaining().mul_f64(MAX_PREPARATION_SHARE))
    }
}

/// Shows the preconditions, and then decides each selected property. If there is an error among the
/// diagnostics, no property has been looked at.
pub fn verify(model: &Model, settings: &Settings, observer: &dyn Observer) -> Verification {
    let (started, total) = (Instant::now(), total_time(model, settings));
    let spent = settings.started.map_or(Duration::ZERO, |earlier| earlier.elapsed());
    let settings = &settings.allowing(total.saturating_sub(spent));
    let (properties, mut verification) = match establish_systems(model, settings, observer) {
        Ok(ready) => ready,
        Err(diagnostics) => return Verification { diagnostics, ..Verification::default() },
    };
    let (time_on_systems, shared) = (started.elapsed(), Arc::new(model.clone()));
    observer.established(&verification.preconditions);
    for property in properties {
        let time = settings.time_left().max(settings.timeout.mul_f64(MIN_PROPERTY_SHARE));
        let preconditions = (&verification.preconditions, time_on_systems);
        let verified = decide(&shared, property, preconditions, &settings.allowing(time), observer);
        observer.finished(&verified);
        verification.properties.push(verified);
    }
    verification
}

/// A timeout for each chosen property, and for each system that is checked although none needs it.
fn total_time(model: &Model, settings: &Settings) -> Duration {
    let used = model.properties.iter().flat_map(|property| model.systems_of(property));
    let unused = model.systems.len() - Set::from_iter(used.map(|system| &system.name)).len();
    let count = if settings.property.is_some() { 1 } else { model.properties.len() + unused };
    settings.timeout.saturating_mul(count as u32)
}

fn decide(
    model: &Arc<Model>,
    property: &Property,
    (preconditions, time_on_systems): (&Preconditions, Duration),
    settings: &Settings,
    observer: &dyn Observer,
) -> Verified {
    let started = Instant::now();
    let (unmet, mut conditional_refutation) = (preconditions.unmet(model, property), None);
    if settings.explains && preconditions.unmet_on_systems(model, property).is_some() {
        conditional_refutation =
            property::conditional_refutation(model, property, settings, observer);
    }
    let earlier = if unmet.is_some() { time_on_systems } else { Duration::ZERO };
    let result = match (unmet, &property.certificate) {
        (Some(reason), _) => ClaimResult::unknown(reason),
        (None, Some(certificate)) => check(property, certificate, settings),
        (None, None) => property::search_for(model, property, settings, observer),
    };
    let is_proved = matches!(result, ClaimResult::Proved(_));
    let vacuity = property.vacuity.as_ref().filter(|_| is_proved);
    let vacuity = vacuity.and_then(|vacuity| vacuity::decide(model, vacuity, settings, observer));
    let time = earlier + started.elapsed();
    let mut verified = Verified::new(model, property, (result, vacuity), preconditions, time);
    (verified.conditional_refutation, verified.may_search) =
        (conditional_refutation, settings.may_search);
    verified.warnings.extend(vacuity::left_open(&verified));
    match &verified.result {
        ClaimResult::Proved(_) if !verified.is_vacuous() => {
            verified.warnings.extend(triggers::never_fired(model, property, settings));
        }
        ClaimResult::Refuted(evidence) if settings.explains => {
            verified.closest_match = closest_match::runs(&property.claim, evidence, settings);
        }
        _ => {}
    }
    verified
}

/// The selected properties, and their preconditions as far as they can be shown.
pub fn establish_systems<'m>(
    model: &'m Model,
    settings: &Settings,

    observer: &dyn Observer,
) -> Result<(Vec<&'m Property>, Verification), Vec<Diagnostic>> {
    let properties = select(model, settings.property.as_deref()).map_err(|error| vec![*error])?;
    let systems: Vec<&Arc<System>> = match &properties[..] {
        [only] if settings.property.is_some() => model.systems_of(only),
        _ => model.systems.iter().collect(),
    };
    // Finite systems seldom need Z3, and loading it takes longer than deciding a small one.
    let is_finite = systems.iter().all(|system| checker::finite::is_finite(system));
    if !is_finite || !matches!(settings.backend, Backend::Z3) || settings.is_for_export {
        probe_solver(settings)?;
    }
    let mut verification = Verification::default();
    for system in systems {
        let (subject, given) = (system.clone(), well_formed::GivenProof::of(model, system));
        let work = move |settings: &Settings, observer: &dyn Observer| {
            well_formed::establish(&subject, given, settings, observer)
        };
        let finding = supervised("its check", &settings.for_preparation(), observer, work);
        match finding.unwrap_or_else(|overrun| Ok(WellFormedness::Undecided(overrun))) {
            Ok(shown) => {
                verification.preconditions.systems.insert(system.name.clone(), shown);
            }
            Err(error) => verification.diagnostics.push(*error),
        }
    }
    for property in &properties {
        if !verification.diagnostics.is_empty()
            || verification.preconditions.unmet_on_systems(model, property).is_some()
        {
            continue;
        }
        match definedness::establish(model, property, &settings.for_preparation(), observer) {
            Some(Ok(finding)) => {
                drop(verification.preconditions.defined.insert(property.name.clone(), finding))
            }
            Some(Err(error)) => verification.diagnostics.push(*error),
            None => {}
        }
    }
    if verification.diagnostics.is_empty() {
        Ok((properties, verification))
    } else {
        Err(verification.diagnostics)
    }
}

/// Fails if the solver is missing, or gives wrong answers to trial queries.
pub fn probe_solver(settings: &Settings) -> Result<(), Vec<Diagnostic>> {
    settings.backend.probe(&settings.budget.at_most(settings.timeout)).map_err(|reason| {
        let advice = "give the solver's path, or put it on PATH";
        let (message, advice) = reason.split_once('\n').unwrap_or((&reason, advice));
        vec![Diagnostic::new(Code::Solver, message).note(advice)]
    })
}

/// The named property, or all of them.
pub fn select<'m>(
    model: &'m Model,
    name: Option<&str>,
) -> Result<Vec<&'m Property>, Box<Diagnostic>> {
    let selected: Vec<_> =
        model.properties.iter().filter(|p| name.is_none_or(|name| p.name == name)).collect();
    let names = || model.properties.iter().map(|property| property.name.as_str());
    let (message, note) = match name.filter(|_| !model.properties.is_empty()) {
        _ if !selected.is_empty() => return Ok(selected),
        Some(name) => (
            format!("there is no property `{name}`"),
            closest(name, names()).map_or_else(
                || format!("choose {}", quoted_list(names(), "or")),
                |found| format!("did you mean `{found}`?"),
            ),
        ),
        None => (
            "there is no property".into(),
            "add one, such as `property safe: forall a. G x[a] <= 1;`".into(),
        ),
    };
    Err(Diagnostic::new(Code::Usage, message).note(note).into())
}
