//! The stages of a run, in order: well-formedness, then for each property a check or a search.

mod best_attempt;
mod definedness;
mod flaws;
mod property;
mod stage;
mod vacuity;
mod well_formed;

pub use crate::verdict::{Grounds, Outcome, Standing, Verified};
pub use property::check;
pub use stage::supervised;
pub use vacuity::vacuous_properties;

use crate::backend::{Backend, Budget};
use crate::diagnostic::{Code, Diagnostic, closest, quoted_list};
use crate::logic::Map;
use crate::model::{Model, Property, System};
use crate::verdict::{Attempt, Footing};
use crate::witness::sos;
use std::sync::Arc;
use std::time::{Duration, Instant};

#[derive(Clone)]
pub struct Settings {
    /// For each property, and for the well-formedness of each system.
    pub timeout: Duration,
    pub property: Option<String>,
    pub engine: Option<String>,
    pub backend: Backend,
    pub sdp_sink: Option<sos::Sink>,
    /// Whether to look for runs that only explain a verdict.
    pub explains: bool,
    /// Whether a warning may wait for the verdict, where it then costs less.
    pub defers_warnings: bool,
    /// Whether a certificate will be read or exported, so that a plain one is worth waiting for.
    pub keeps_certificates: bool,
    /// Calls the whole run off.
    pub budget: Budget,
}

#[derive(Default)]
pub struct Verification {
    pub footing: Footing,
    pub properties: Vec<Verified>,
    pub diagnostics: Vec<Diagnostic>,
}

pub trait Observer {
    /// Called every few milliseconds while a search runs.
    fn searching(&self, _subject: &str, _attempts: &[Attempt]) {}
    /// Called before any property is looked at.
    fn established(&self, _systems: &Map<String, Standing>) {}
    fn finished(&self, _property: &Verified) {}
}

impl Observer for () {}

pub const DEFAULT_TIMEOUT: Duration = Duration::from_secs(60);

impl Default for Settings {
    fn default() -> Settings {
        let (property, engine, backend, sdp_sink) = Default::default();
        Settings {
            timeout: DEFAULT_TIMEOUT,
            property,
            engine,
            backend,
            sdp_sink,
            defers_warnings: false,
            explains: true,
            keeps_certificates: true,
            budget: Budget::unlimited(),
        }
    }
}

/// If there is an error among the diagnostics, no property has been looked at.
pub fn verify(model: &Model, settings: &Settings, observer: &dyn Observer) -> Verification {
    let started = Instant::now();
    let (properties, mut verification) = match establish_systems(model, settings, false, observer) {
        Ok(ready) => ready,
        Err(diagnostics) => return Verification { diagnostics, ..Verification::default() },
    };
    let (time_on_systems, shared) = (started.elapsed(), Arc::new(model.clone()));
    observer.established(&verification.footing.systems);
    for property in properties {
        let (footing, started) = (&verification.footing, Instant::now());
        let mut time = time_on_systems;
        let (outcome, warning) = vacuity::watching(property, settings, || {
            let outcome = match (footing.doubt(model, property), &property.certificate) {
                (Some(reason), _) => return Outcome::unknown(reason),
                (None, Some(certificate)) => check(property, certificate, settings),
                (None, None) => property::search_for(&shared, property, settings, observer),
            };
            time = started.elapsed();
            outcome
        });
        let mut suspicion = None;
        if settings.explains && footing.doubt_on_systems(model, property).is_some() {
            suspicion = property::suspicion(&shared, property, settings, observer);
            time += started.elapsed();
        }
        let mut verified = Verified::new(model, property, outcome, footing, time);
        verified.suspicion = suspicion;
        verified.warning = warning.filter(|_| matches!(verified.outcome, Outcome::Proved(_)));
        if let Outcome::Refuted(grounds) = &verified.outcome
            && settings.explains
        {
            verified.best_attempt = best_attempt::runs(&property.claim, grounds, settings);
        }
        observer.finished(&verified);
        verification.properties.push(verified);
    }
    verification
}

/// The selected properties, and the standing of the systems that they need.
pub fn establish_systems<'m>(
    model: &'m Model,
    settings: &Settings,
    needs_invariants: bool,
    observer: &dyn Observer,
) -> Result<(Vec<&'m Property>, Verification), Vec<Diagnostic>> {
    let properties = select(model, settings.property.as_deref()).map_err(|error| vec![*error])?;
    let systems: Vec<&Arc<System>> = match &properties[..] {
        [only] if settings.property.is_some() => model.systems_of(only),
        _ => model.systems.iter().collect(),
    };
    probe_solver(settings)?;
    let mut verification = Verification::default();
    for system in systems {
        let (own, given) = (system.clone(), model.invariants.get(&system.name).cloned());
        let finding = supervised("its check", settings, observer, move |settings, observer| {
            well_formed::establish(&own, given.as_ref(), needs_invariants, settings, observer)
        });
        match finding.unwrap_or_else(|overrun| Ok(Standing::Undecided(overrun))) {
            Ok(standing) => {
                drop(verification.footing.systems.insert(system.name.clone(), standing))
            }
            Err(error) => verification.diagnostics.push(*error),
        }
    }
    for property in &properties {
        if !verification.diagnostics.is_empty()
            || verification.footing.doubt_on_systems(model, property).is_some()
        {
            continue;
        }
        match definedness::establish(model, property, settings, observer) {
            Some(Ok(finding)) => {
                drop(verification.footing.defined.insert(property.name.clone(), finding))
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
