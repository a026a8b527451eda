//! The verdict on one property. `Proved` and `Refuted` are made in this file only, and only from
//! the checker's word.

use super::{Observer, Settings};
use crate::backend::{Budget, Solver, threads};
use crate::check::finite::Decided;
use crate::check::{self, Checked, Checker, Decision, Rejection};
use crate::model::{Argument, Certificate, Model, Property};
use crate::search::{self, Attempt, Problem, Proposal};
use std::sync::{Arc, OnceLock, mpsc};
use std::time::{Duration, Instant};

pub struct Verified {
    pub property: Property,
    pub outcome: Outcome,
    pub time: Duration,
}

#[derive(Clone)]
pub enum Outcome {
    Proved(Grounds),
    Refuted(Grounds),
    Rejected(Box<Rejection>),
    Unknown { reason: String, attempts: Vec<Attempt> },
}

#[derive(Clone)]
pub struct Grounds {
    pub certificate: Certificate,
    pub decisions: Vec<Decision>,
    /// The engine and the certificate's text, unless the user gave the certificate.
    pub found: Option<(&'static str, String)>,
    /// The step by which the certificate's runs leave the other traces no answer, if known.
    pub settled_at: Option<usize>,
}

impl Outcome {
    pub fn verdict(&self) -> &'static str {
        match self {
            Outcome::Proved(_) => "proved",
            Outcome::Refuted(_) => "refuted",
            Outcome::Rejected(_) => "rejected",
            Outcome::Unknown { .. } => "unknown",
        }
    }

    pub fn grounds(&self) -> Option<&Grounds> {
        if let Outcome::Proved(grounds) | Outcome::Refuted(grounds) = self {
            Some(grounds)
        } else {
            None
        }
    }

    fn unknown(reason: impl Into<String>) -> Outcome {
        Outcome::Unknown { reason: reason.into(), attempts: vec![] }
    }

    fn on(grounds: Grounds) -> Outcome {
        if grounds.certificate.refutes {
            Outcome::Refuted(grounds)
        } else {
            Outcome::Proved(grounds)
        }
    }

    fn of_check(certificate: Certificate, checked: Checked) -> Outcome {
        match checked.outcome {
            check::Outcome::Valid => {
                let witnesses = [certificate.witnesses, checked.new_witnesses].concat();
                let certificate = Certificate { witnesses, ..certificate };
                Outcome::on(Grounds {
                    certificate,
                    decisions: checked.decisions,
                    found: None,
                    settled_at: None,
                })
            }
            check::Outcome::Rejected(rejection) => Outcome::Rejected(rejection),
            check::Outcome::Undecided(reason) => Outcome::unknown(reason),
        }
    }

    fn of_decision(decided: Decided) -> Outcome {
        let (refutes, decisions, settled_at) =
            (!decided.holds(), vec![decided.decision()], decided.settled_at);
        let certificate =
            Certificate { refutes, runs: decided.runs, ..Certificate::new(Argument::Exhaustive) };
        Outcome::on(Grounds { certificate, decisions, found: None, settled_at })
    }
}

impl Verified {
    /// For a property of a system that `time` did not show to be well-formed.
    pub fn in_doubt(property: &Property, reason: String, time: Duration) -> Verified {
        Verified { property: property.clone(), outcome: Outcome::unknown(reason), time }
    }
}

/// Takes the systems to be well-formed.
pub fn settle(
    model: &Arc<Model>,
    property: &Property,
    settings: &Settings,
    observer: &dyn Observer,
) -> Verified {
    let (started, budget) = (Instant::now(), settings.budget.at_most(settings.timeout));
    let outcome = match &property.certificate {
        Some(certificate) => check(property, certificate, settings),
        None => search(model, property, settings, &budget, observer),
    };
    Verified { property: property.clone(), outcome, time: started.elapsed() }
}

/// Takes the systems to be well-formed. It runs on a thread of its own, so that the time limit
/// holds even while a huge condition is being built.
pub fn check(property: &Property, certificate: &Certificate, settings: &Settings) -> Outcome {
    let mut solver = Solver::new(&settings.backend, &settings.budget.at_most(settings.timeout));
    let (claim, certificate, budget) =
        (property.claim.clone(), certificate.clone(), solver.budget.clone());
    let (sender, receiver) = mpsc::channel();
    let _ = threads::spawn(move || {
        let checked = solver.budget.at_most(Duration::MAX);
        let checked = checked.enforce(|| checker(&mut solver).certificate(&claim, &certificate));
        drop(solver);
        let outcome = checked.map(|checked| Outcome::of_check(certificate, checked));
        sender
            .send(outcome.unwrap_or_else(|_| Outcome::unknown("the time ran out during the check")))
            .is_ok()
    });
    receiver.recv_timeout(budget.remaining() + Duration::from_millis(500)).unwrap_or_else(|error| {
        match error {
            mpsc::RecvTimeoutError::Timeout => {
                Outcome::unknown("the time ran out while the conditions were being built")
            }
            mpsc::RecvTimeoutError::Disconnected => {
                Outcome::unknown("the check crashed, which is a defect of hyp")
            }
        }
    })
}

pub fn checker(solver: &mut Solver) -> Checker<'_> {
    Checker { solver, helper: &crate::witness::Finder }
}

fn search(
    model: &Arc<Model>,
    property: &Property,
    settings: &Settings,
    budget: &Budget,
    observer: &dyn Observer,
) -> Outcome {
    let accepted: Arc<OnceLock<Outcome>> = Arc::default();
    let (slot, model, subject) = (accepted.clone(), model.clone(), property.clone());
    let judge = Arc::new(move |engine, proposal, solver: &mut Solver| {
        let mut outcome = judge(&model, &subject, proposal, solver);
        match &outcome {
            Outcome::Rejected(rejection) => log::debug!("{engine}: the checker says {rejection:?}"),
            Outcome::Unknown { reason, .. } => {
                log::debug!("{engine}: the checker says that {reason}")
            }
            _ => {}
        }
        let (Outcome::Proved(grounds) | Outcome::Refuted(grounds)) = &mut outcome else {
            return false;
        };
        grounds.found = Some((engine, grounds.certificate.to_text(&subject.name)));
        slot.get_or_init(|| outcome);
        true
    });
    let problem = Problem {
        claim: &property.claim,
        hints: &property.hints,
        only: settings.engine.as_deref(),
        backend: &settings.backend,
        sdp_sink: settings.sdp_sink.clone(),
    };
    let attempts = search::race(&problem, judge, budget, &|attempts| {
        observer.searching(&property.name, attempts)
    });
    accepted.get().cloned().unwrap_or_else(|| {
        let reason = match (&settings.engine, budget.is_spent()) {
            (_, true) => format!(
                "no proof or counterexample was found in {} s",
                settings.timeout.as_secs_f64()
            ),
            (Some(engine), _) if attempts.is_empty() => {
                format!("the engine `{engine}` does not apply to this property")
            }
            _ => "the search ended without a proof or a counterexample".into(),
        };
        Outcome::Unknown { reason, attempts }
    })
}

/// What an engine found is printed and read back, so that it meets every rule for a user's file.
fn judge(model: &Model, property: &Property, proposal: Proposal, solver: &mut Solver) -> Outcome {
    match proposal {
        Proposal::Certificate(found) => {
            match model.read_certificate(property, &found.to_text(&property.name)) {
                Ok(certificate) => {
                    let checked = checker(solver).certificate(&property.claim, &certificate);
                    Outcome::of_check(certificate, checked)
                }
                Err(reason) => Outcome::unknown(reason),
            }
        }
        Proposal::Decided(decided) => {
            let claim = property.claim.side(!decided.holds());
            let runs = claim
                .traces
                .iter()
                .filter_map(|trace| Some((trace, decided.runs.get(&trace.name)?)));
            let mut replays: Vec<_> =
                runs.map(|(trace, run)| crate::lower::run_condition(trace, run)).collect();
            if decided.runs.len() == claim.traces.len() {
                replays.push(crate::lower::replay(&claim, &decided.runs));
            }
            if checker(solver).conditions(&replays, &[], None).is_valid() {
                Outcome::of_decision(decided)
            } else {
                Outcome::unknown("a run does not replay")
            }
        }
    }
}
