//! Showing a system well-formed: directly, by its reachable states, or by a search for an
//! invariant that ends with the invariant or with a run that breaks the rules.

use super::property::checker;
use super::table::RunTable;
use super::{Observer, Settings};
use crate::backend::{Answer, Budget, Solver};
use crate::check::finite::{self, Exploration};
use crate::check::well_formed::Flaw;
use crate::check::{Decision, Method, Outcome};
use crate::diagnostic::{Code, Diagnostic, counted};
use crate::logic::eliminate::quantify;
use crate::logic::{Ltl, Quantifier, Term, Var};
use crate::lower::well_formed::{leaving_steps, move_variables, nonempty};
use crate::model::{Argument, Claim, Clause, Hints, Run, System};
use crate::search::{self, Problem, Proposal};
use std::sync::{Arc, OnceLock};
use std::time::{Duration, Instant};

#[derive(Clone)]
pub enum Standing {
    WellFormed { invariant: Clause, is_found: bool, decisions: Vec<Decision> },
    Undecided(String),
}

type Finding = Result<Standing, Box<Diagnostic>>;

impl Standing {
    pub fn doubt(&self, system: &System) -> Option<String> {
        let Standing::Undecided(reason) = self else { return None };
        Some(format!("system `{}` is not shown to be well-formed: {reason}", system.name))
    }
}

/// With `needs_invariant`, exploring a finite system does not count, as it cannot be exported.
pub fn establish(
    system: &Arc<System>,
    given: Option<&Clause>,
    needs_invariant: bool,
    settings: &Settings,
    observer: &dyn Observer,
) -> Finding {
    let (started, budget) = (Instant::now(), settings.budget.at_most(settings.timeout));
    let solver = &mut Solver::new(&settings.backend, &budget.at_most(settings.timeout / 2));
    let whole_state_set = Clause::unplaced(Term::bool(true));
    match finite::is_finite(system).then(|| finite::explore(system, &solver.budget)) {
        Some(Ok(Exploration::NoInitialState)) => {
            return Err(describe(system, Flaw::NoInitialState));
        }
        Some(Ok(Exploration::Reaches(run))) => {
            if let Some(flaw) = flaw_after(system, run, solver) {
                return Err(describe(system, flaw));
            }
        }
        Some(Ok(Exploration::WellFormed)) if !needs_invariant => {
            let (name, statement) = (
                format!("well-formed-{}", system.name),
                format!("every reachable state of `{}` was explored", system.name),
            );
            let decisions = vec![Decision {
                name,
                statement,
                method: Method::Exhaustion,
                time: started.elapsed(),
            }];
            return Ok(Standing::WellFormed {
                invariant: whole_state_set,
                is_found: false,
                decisions,
            });
        }
        _ => {}
    }
    solver.budget = budget.at_most(budget.remaining() / 2);
    match by_invariant(system, given.unwrap_or(&whole_state_set), false, solver) {
        Ok(Standing::Undecided(reason)) => by_search(system, settings, &budget, observer)
            .unwrap_or(Ok(Standing::Undecided(reason))),
        settled => settled,
    }
}

fn by_invariant(
    system: &System,
    invariant: &Clause,
    is_found: bool,
    solver: &mut Solver,
) -> Finding {
    let checked = checker(solver).well_formedness(system, invariant);
    Ok(match checked.outcome {
        Outcome::Valid => Standing::WellFormed {
            invariant: invariant.clone(),
            is_found,
            decisions: checked.decisions,
        },
        Outcome::Rejected(rejection) if rejection.condition == nonempty(system).name => {
            return Err(describe(system, Flaw::NoInitialState));
        }
        Outcome::Rejected(rejection) if invariant.term.is_true() => {
            let risk = if rejection.condition.ends_with("successor") {
                "has no successor"
            } else {
                "has a step out of the state set"
            };
            Standing::Undecided(format!(
                "some state {risk}, and no invariant was found that rules it out, nor a run that reaches it"
            ))
        }
        Outcome::Rejected(rejection) => {
            Standing::Undecided(format!("its invariant breaks condition `{}`", rejection.condition))
        }
        Outcome::Undecided(reason) => Standing::Undecided(reason),
    })
}

/// The engines are given a safety property. Whatever they make of it is only a suggestion.
fn by_search(
    system: &Arc<System>,
    settings: &Settings,
    budget: &Budget,
    observer: &dyn Observer,
) -> Option<Finding> {
    let can_step =
        quantify(Quantifier::Exists, &move_variables(system), &system.unrestricted_step());
    let can_step = if can_step.has_quantifier() { Term::bool(true) } else { can_step };
    let leaves = quantify(Quantifier::Exists, &move_variables(system), &leaving_steps(system));
    let (watched, stays) = if leaves.has_quantifier() {
        (Arc::new(system.unbounded()), system.state_set())
    } else {
        (system.clone(), !leaves)
    };
    let ok = Term::and([stays, can_step]).rename(|var| var.on(Claim::ONLY_TRACE, var.moment));
    let claim = Claim::about(&watched, Ltl::Atom(ok).always());
    let accepted: Arc<OnceLock<Finding>> = Arc::default();
    let (slot, subject) = (accepted.clone(), system.clone());
    let judge = Arc::new(move |_, proposal, solver: &mut Solver| {
        judge(&subject, proposal, solver).map(|found| slot.set(found)).is_some()
    });
    let problem = Problem {
        claim: &claim,
        hints: &Hints::default(),
        only: None,
        backend: &settings.backend,
        sdp_sink: None,
    };
    let title = format!("well-formedness of {}", system.name);
    search::race(&problem, judge, budget, &|attempts| observer.searching(&title, attempts));
    accepted.get().cloned()
}

fn judge(system: &System, proposal: Proposal, solver: &mut Solver) -> Option<Finding> {
    let Proposal::Certificate(certificate) = proposal else { return None };
    match (&certificate.argument, certificate.runs.into_values().next()) {
        (_, Some(run)) => Some(Err(describe(system, flaw_after(system, run, solver)?))),
        (Argument::Barriers(barriers), None) if !certificate.refutes => {
            let invariant = Clause::unplaced(barriers.barriers()[0].holds().rename(Var::declared));
            Some(by_invariant(system, &invariant, true, solver))
                .filter(|found| !matches!(found, Ok(Standing::Undecided(_))))
        }
        _ => None,
    }
}

/// Takes a step out of X from the run's last state, if there is one, and has the result checked.
fn flaw_after(system: &System, run: Run, solver: &mut Solver) -> Option<Flaw> {
    let mut run = run.completed(&system.unbounded())?;
    let last = run.steps.last_mut()?;
    let leaving = Term::and([system.unrestricted_step(), !system.state_set().later(1)]);
    if let Answer::Sat(solution) = solver
        .solve(&leaving.substitute(&last.substitution(&system.states)), Duration::from_secs(2))
    {
        let mut values = solution.values;
        values.complete(&move_variables(system));
        last.0.extend(system.inputs.iter().map(|input| (input.clone(), values.0[input].clone())));
        values.0 = system
            .states
            .iter()
            .map(|state| (state.clone(), values.0[&state.later(1)].clone()))
            .collect();
        run.steps.push(values);
    }
    checker(solver).flaw_shown_by(system, &run)
}

fn describe(system: &System, flaw: Flaw) -> Box<Diagnostic> {
    let name = &system.name;
    let shown = |run: &Run, mark: &str| {
        RunTable::new([("", system, run)]).marked(run.steps.len() - 1, mark).to_string()
    };
    Box::new(match flaw {
        Flaw::NoInitialState => {
            let error = Diagnostic::new(
                Code::NoInitialState,
                format!("system `{name}` has no initial state"),
            );
            let places =
                system.init.iter().chain(&system.domain).filter_map(|clause| clause.span).take(6);
            let error =
                places.fold(error, |error, span| error.at(span, "no state meets all of these"));
            error.note("every `forall` property would hold of it vacuously; loosen `init`, or widen the ranges")
        }
        Flaw::Deadlock(run) => {
            let state = run.steps[run.steps.len() - 1].substitution(&system.states);
            let blocking = system
                .requires
                .iter()
                .chain(system.updates.values())
                .find(|clause| clause.term.substitute(&state).is_false());
            let place = blocking
                .or(system.requires.last())
                .and_then(|clause| clause.span)
                .unwrap_or(system.span);
            Diagnostic::new(Code::Deadlock, format!("system `{name}` gets stuck after {}", counted(run.steps.len() - 1, "step")))
                .at(place, if blocking.is_some() { "no step meets this" } else { "no step meets this and the rest together" })
                .note(shown(&run, "no successor"))
                .note("every reachable state needs a successor: loosen the `require`, or let the state stay as it is")
        }
        Flaw::Leaves(run, clause) => {
            let update = clause.term.variables().first().and_then(|var| system.updates[var].span);
            let error = Diagnostic::new(
                Code::LeavesStateSet,
                format!(
                    "system `{name}` leaves its state set after {}",
                    counted(run.steps.len() - 1, "step")
                ),
            )
            .at(clause.span.unwrap_or(system.span), "the last state of the run breaks this");
            update.into_iter().fold(error, |error, span| error.at(span, "after this update"))
                .note(shown(&run, "outside"))
                .note("widen the range, saturate the update with `min` and `max`, or forbid the step with `require`")
        }
    })
}
