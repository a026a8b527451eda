//! Showing a system well-formed: directly, by its reachable states, or by a search for an
//! invariant that ends with the invariant or with a run that breaks the rules.

use super::flaws::{describe, irrational_flaw, undefined_at_start};
use super::property::checker;
use super::{Observer, Settings};
use crate::elaborate::Model;
use crate::verdict::{Cause, DefinedAtStart, Explored, NotShown, Reason, WellFormedness};
use checker::finite::Exploration;
use checker::well_formed::Flaw;
use diagnostic::Diagnostic;
use kernel::logic::eliminate::quantify;
use kernel::logic::{Assignment, Interval, Ltl, Quantifier, Substitution, Term, Var};
use kernel::lower::ConditionKind;
use kernel::lower::well_formed::{defined_states, leaving_steps, move_variables};
use kernel::model::{Argument, Barriers, Claim, Clause, Form, Hints, Need, Run, System};
use search::{Problem, Proposal};
use solver::{Answer, Budget, Solution, Solver, threads};
use std::sync::{Arc, OnceLock, mpsc};
use std::time::Duration;

type Finding = Result<WellFormedness, Box<Diagnostic>>;

/// The exploration of a finite system runs alone for this long, so that a small one needs no
/// solver.
const HEAD_START_TIME: Duration = Duration::from_millis(250);
/// For the query about one step from a known state.
const FLAWED_STEP_TIME: Duration = Duration::from_secs(2);
/// Each prefix of a flawed run that is tried costs a query.
const MAX_SHORTER_RUNS: usize = 4;

/// What the model offers as the proof: an invariant, by default `true`, and perhaps barriers.
pub struct GivenProof {
    invariant: Clause,
    barriers: Option<Barriers>,
}

impl GivenProof {
    pub fn of(model: &Model, system: &System) -> GivenProof {
        let whole_state_set = Clause::unplaced(Term::bool(true));
        GivenProof {
            invariant: model.invariants.get(&system.name).cloned().unwrap_or(whole_state_set),
            barriers: model.well_formedness.get(&system.name).cloned(),
        }
    }
}

/// Whether the system is well-formed; a flaw is an error in the model. For an export, neither a
/// grid nor the exploration of a finite system counts, since they have no SMT-LIB form.
pub fn establish(
    system: &Arc<System>,
    given: GivenProof,
    settings: &Settings,
    observer: &dyn Observer,
) -> Finding {
    let (budget, is_for_export) = (&settings.budget, settings.is_for_export);
    // Each way leaves time for the search, if there is to be one.
    let share = || budget.at_most(budget.remaining() / if settings.may_search { 2 } else { 1 });
    let solver = &mut prover::solver(&settings.backend, &share());
    let start = match DefinedAtStart::new(system, &mut checker(solver)) {
        Ok(start) => start,
        Err(NotShown::Rejected(rejection)) => return Err(undefined_at_start(system, &rejection)),
        Err(NotShown::Undecided(reason)) => return Ok(WellFormedness::Undecided(reason)),
    };
    solver.budget = budget.clone();
    let barriers = given.barriers.filter(|barriers| !(is_for_export && has_grid(barriers)));
    if let Some(shown) =
        barriers.and_then(|barriers| start.by_plays(barriers, &mut checker(solver)))
    {
        return Ok(WellFormedness::WellFormed(shown));
    }
    let budgets = [share(), share()];
    match without_search(&start, &given.invariant, is_for_export, budgets, solver) {
        Ok(WellFormedness::Undecided(reason)) if settings.may_search => {
            by_search(&start, settings, observer).unwrap_or(Ok(WellFormedness::Undecided(reason)))
        }
        settled => settled,
    }
}

/// Explores a finite system and checks the invariant side by side. The first with an answer stops the other.
fn without_search(
    start: &DefinedAtStart,
    invariant: &Clause,
    is_for_export: bool,
    [for_exploration, for_invariant]: [Budget; 2],
    solver: &mut Solver,
) -> Finding {
    let (backend, (sender, explored)) = (solver.backend().clone(), mpsc::channel());
    let (subject, budget, of_invariant) =
        (start.clone(), for_exploration.clone(), for_invariant.clone());
    let _ = threads::spawn(move || {
        let solver = &mut prover::solver(&backend, &budget);
        let found = budget.enforce(|| by_exploration(&subject, is_for_export, solver));
        if let Ok(Some(found)) = found {
            let _ = sender.send(found);
            of_invariant.cancel();
        }
    });
    if let Ok(found) = explored.recv_timeout(HEAD_START_TIME) {
        return found;
    }
    solver.budget = for_invariant;
    let checked = by_invariant(start, invariant, false, solver);
    if !matches!(checked, Ok(WellFormedness::Undecided(_))) {
        for_exploration.cancel();
    }
    explored.recv().unwrap_or(checked)
}

/// `None` if the system is not finite, or too large.
fn by_exploration(
    start: &DefinedAtStart,
    is_for_export: bool,
    solver: &mut Solver,
) -> Option<Finding> {
    let system = start.system();
    let flaw = match start.by_exploration(&checker(solver))? {
        Explored::WellFormed(shown) if !is_for_export => {
            return Some(Ok(WellFormedness::WellFormed(shown)));
        }
        Explored::Flawed(Exploration::NoInitialState) => Flaw::NoInitialState,
        Explored::Flawed(Exploration::Reaches(run)) => flaw_after(system, run, solver)?,
        _ => return None,
    };
    Some(Err(describe(system, flaw)))
}

fn by_invariant(
    start: &DefinedAtStart,
    invariant: &Clause,
    is_found: bool,
    solver: &mut Solver,
) -> Finding {
    let system = start.system();
    let not_shown = match start.by_invariant(invariant, &mut checker(solver)) {
        Ok(mut shown) => {
            shown.is_found = is_found;
            return Ok(WellFormedness::WellFormed(shown));
        }
        Err(not_shown) => not_shown,
    };
    Ok(match not_shown {
        NotShown::Rejected(rejection) if rejection.kind == ConditionKind::Nonempty => {
            return Err(describe(system, Flaw::NoInitialState));
        }
        NotShown::Rejected(rejection) if invariant.term.is_true() => {
            WellFormedness::Undecided(possible_flaw(rejection.kind))
        }
        NotShown::Rejected(rejection) => {
            let text = format!("its invariant breaks condition `{}`", rejection.condition);
            WellFormedness::Undecided(Reason::new(text, Cause::WellFormedness))
        }
        NotShown::Undecided(reason) => WellFormedness::Undecided(reason),
    })
}

/// The flaw that some state has, reachable or not, if this condition fails on the whole state set.
fn possible_flaw(failed: ConditionKind) -> Reason {
    let (flaw, cause) = match failed {
        ConditionKind::Successor => ("has no successor", Cause::WellFormedness),
        ConditionKind::Defined => ("has a step that is undefined", Cause::UndefinedStep),
        _ => ("has a step out of the state set", Cause::WellFormedness),
    };
    let open = "no invariant was found that rules it out, nor a run that reaches it";
    Reason::new(format!("some state {flaw}, and {open}"), cause)
}

/// Races the tactics on the safety property that no run has a flaw. What they find is checked again
/// as a proof of well-formedness, or as a flaw.
fn by_search(
    start: &DefinedAtStart,
    settings: &Settings,
    observer: &dyn Observer,
) -> Option<Finding> {
    let (system, is_for_export) = (start.system(), settings.is_for_export);
    let can_step =
        quantify(Quantifier::Exists, &move_variables(system), &system.unrestricted_step());
    let can_step = if can_step.has_quantifier() { Term::bool(true) } else { can_step };
    let leaves = quantify(Quantifier::Exists, &move_variables(system), &leaving_steps(system));
    let (watched, stays) = if leaves.has_quantifier() {
        (Arc::new(system.unbounded()), system.state_set())
    } else {
        (system.clone(), (!leaves).negation_normal_form().assuming(&system.state_set()))
    };
    let (watched, defined) = watching_needs(watched);
    let ok =
        Term::and([stays, can_step, defined]).rename(|var| var.on(Claim::ONLY_TRACE, var.moment));
    let claim = Claim::about(&watched, Ltl::Atom(ok).always());
    let accepted: Arc<OnceLock<Finding>> = Arc::default();
    let (slot, subject) = (accepted.clone(), start.clone());
    let judge = Arc::new(move |_, proposal, solver: &mut Solver| {
        let is_grid = matches!(&proposal, Proposal::Certificate(certificate)
            if matches!(&certificate.argument, Argument::Barriers(barriers) if has_grid(barriers)));
        if is_for_export && is_grid {
            return false;
        }
        let Some(found) = judge(&subject, proposal, solver) else { return false };
        slot.get_or_init(|| found);
        true
    });
    let problem = Problem {
        claim: &claim,
        hints: &Hints::default(),
        only: None,
        is_for_export,
        backend: &settings.backend,
        sdp_sink: None,
    };
    let title = format!("well-formedness of {}", system.name);
    search::race(&problem, judge, &settings.budget, &|attempts| {
        observer.searching(&title, attempts)
    });
    accepted.get().cloned()
}

/// The system to search on, and a test of its state for whether steps are defined. If that test
/// would need a quantifier, the system gets a flag that tells whether the step before was defined.
fn watching_needs(system: Arc<System>) -> (Arc<System>, Term) {
    let (defined, open) = defined_states(&system).split_quantified();
    if open.is_empty() {
        return (system, defined);
    }
    let (mut flagged, flag) = ((*system).clone(), was_defined());
    let update = flag.later(1).term().equals(&Need::all(&system.step_needs));
    flagged.states.push(flag.clone());
    flagged.init.push(Clause::unplaced(flag.term()));
    flagged.updates.insert(flag.clone(), Clause::unplaced(update));
    (flagged.into(), Term::and([defined, flag.term()]))
}

fn has_grid(barriers: &Barriers) -> bool {
    matches!(&barriers.form, Form::Settling(form) if !form.grid.is_empty())
}

fn was_defined() -> Var {
    Var::new("was defined", kernel::logic::Sort::Bool)
}

/// What a tactic's proposal shows about the system, if anything.
fn judge(start: &DefinedAtStart, proposal: Proposal, solver: &mut Solver) -> Option<Finding> {
    let system = start.system();
    let Proposal::Certificate(certificate) = proposal else { return None };
    match (&certificate.argument, certificate.runs.into_values().next()) {
        (_, Some(run)) => {
            // An optimiser's run may pass a state from which a flaw was already one step away.
            let lengths = (1..run.steps.len()).take(MAX_SHORTER_RUNS);
            let mut runs = Vec::from_iter(lengths.map(|n| Run::new(run.steps[..n].into(), None)));
            runs.push(run);
            let flaw = runs.into_iter().find_map(|run| flaw_after(system, run, solver))?;
            Some(Err(describe(system, flaw)))
        }
        (Argument::Unroll(steps), None) if certificate.refutes => {
            irrational_flaw(system, *steps, solver).map(Err)
        }
        (Argument::Barriers(barriers), None)
            if !certificate.refutes
                && matches!(&barriers.form, Form::Settling(form) if !form.is_immediate()) =>
        {
            let mut shown = start.by_plays(barriers.clone(), &mut checker(solver))?;
            shown.is_found = true;
            Some(Ok(WellFormedness::WellFormed(shown)))
        }
        (Argument::Barriers(barriers), None) if !certificate.refutes => {
            let invariant = barriers.barriers()[0].holds().rename(Var::declared);
            let invariant = Clause::unplaced(invariant.assign(&was_defined(), &Term::bool(true)));
            Some(by_invariant(start, &invariant, true, solver))
                .filter(|found| !matches!(found, Ok(WellFormedness::Undecided(_))))
        }
        _ => None,
    }
}

/// The checked flaw at the end of a run. The run is first extended by a step that is undefined or
/// leaves the state set, if there is one.
fn flaw_after(system: &System, mut run: Run, solver: &mut Solver) -> Option<Flaw> {
    run.steps.iter_mut().for_each(|step| step.0.retain(|var, _| *var != was_defined()));
    let mut run = run.completed(system).unwrap_or(run);
    let last = run.enclosed(system).pop()?;
    let near = |var: &Var| {
        let middle = Interval::point(last.known.get(&var.term())?.middle());
        Some((var.clone(), middle.as_value(&var.sort)?.term(&var.sort)))
    };
    let state: Substitution = system.states.iter().filter_map(near).collect();
    let leaving = Term::and([system.unrestricted_step(), !system.state_set().later(1)]);
    let flawed = Term::or([!Need::all(&system.step_needs), leaving]).substitute(&state);
    if let Answer::Sat(Solution { mut values, .. }) = solver.solve(&flawed, FLAWED_STEP_TIME) {
        values.complete(&move_variables(system));
        let inputs = system.inputs.iter().map(|input| (input.clone(), values.0[input].clone()));
        run.steps.last_mut()?.0.extend(inputs);
        let chosen = system.states.iter().filter(|state| !system.is_computed(state));
        let chosen = chosen.map(|state| (state.clone(), values.0[&state.later(1)].clone()));
        run.steps.push(Assignment(chosen.collect()));
    }
    checker(solver).flaw_shown_by(system, &run.completed(system).unwrap_or(run))
}
