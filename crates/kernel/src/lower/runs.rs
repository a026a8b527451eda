//! The conditions on concrete runs, and on what follows from them in finitely many steps.

use super::{Block, BoundedReach, Condition, GivenRuns, OnFailure, Subclaim};
use crate::logic::{Assignment, Interval, Ltl, Map, Moment, Sort, Term, Value, Var, number};
use crate::model::{Claim, Clause, Run, Silence, Trace, WordShape};

/// Up to this many linear steps go to a solver, which is exact. Longer paths are enclosed.
const MAX_LINEAR_SOLVER_STEPS: usize = 8;
/// Beside enclosed paths, a value of a run that is not known exactly is given to this many binary places.
const ERROR_BITS: isize = 40;

/// That `run` is a run of the trace's system, and unless it `may_be_silent`, that it is observed
/// infinitely often.
pub fn run_condition(trace: &Trace, run: &Run, may_be_silent: bool) -> Condition {
    let steps = run.steps.len() - usize::from(run.loop_start.is_none());
    let given = GivenRuns::new(vec![(trace, run)], steps);
    let left_out = trace.system.states.iter().filter(|var| !run.steps[0].0.contains_key(*var));
    let met = left_out.filter_map(|var| Some(trace.at(&trace.system.irrational_start(var)?.1, 0)));
    let mut stages = vec![Subclaim::new(
        given.read(&trace.initial_path(0).assuming(&Term::and(met)), 0),
        None,
        "the run does not start in an initial state",
    )];
    // The states of a held run are not known, and a well-formed system keeps them in X.
    let system = &trace.system;
    let one_step =
        trace.at(&if run.is_held { system.unrestricted_step() } else { system.step() }, 0);
    // A state that the run leaves out is what its update makes it.
    let mut without_updates: Map<Vec<&Var>, Term> = Map::default();
    stages.extend((0..steps).map(|step| {
        let is_left_out = |var: &&Var| !run.at(step + 1).0.contains_key(*var);
        let is_closing = step + 1 == run.steps.len() && !run.is_held;
        let left_out = system.states.iter().filter(is_left_out).filter(|_| !is_closing).collect();
        let rules = without_updates.entry(left_out).or_insert_with_key(|left_out: &Vec<&Var>| {
            let met = left_out.iter().map(|var| trace.at(&system.updates[*var].term, 0));
            one_step.assuming(&Term::and(met))
        });
        Subclaim::new(
            given.read(rules, step),
            None,
            format!("the system has no such step from step {step}"),
        )
    }));
    if let Some(observe) = system.observe.as_ref().filter(|_| !may_be_silent) {
        let in_loop = run.loop_start.into_iter().flat_map(|start| start..run.steps.len());
        let is_observed =
            Term::or(in_loop.map(|step| given.read(&trace.at(&observe.term, 0), step)));
        stages.push(Subclaim::new(
            is_observed,
            observe.span,
            "the run is not observed again and again",
        ));
    }
    let statement =
        format!("the run given for `{}` is a run of `{}`", trace.name, trace.system.name);
    let name = format!("run-{}", trace.name);
    given.qualified(Condition::staged(
        &name,
        &statement,
        vec![given.block()],
        given.equations(),
        stages,
    ))
}

/// Bounded model checking: that steps 0 to `steps` settle the body. The traces without a run range
/// over their paths of that length, in prefix order.
pub fn unrolling(claim: &Claim, runs: &Map<String, Run>, steps: usize) -> Condition {
    let statement = format!("steps 0 to {steps} settle the body, whatever follows");
    let reaches_the_end = |trace: &Trace| {
        runs.get(&trace.name)
            .is_some_and(|run| run.observations(&trace.system).time(steps).is_some())
    };
    if claim.has_observe() && !claim.traces.iter().all(reaches_the_end) {
        return Condition::never("unroll", "some run is not observed so many times");
    }
    if let Some((reach, is_exact)) = no_safe_path(claim, runs, steps) {
        let mut condition = Condition::of_bounded_reach("unroll", &statement, reach);
        if !is_exact {
            let reason =
                "other runs can follow one that differs from the given run by its rounding";
            condition.failure = OnFailure::NotShown(reason.into());
        }
        return condition;
    }
    let given = GivenRuns::of(claim, runs, steps);
    let (mut prefix, mut premise, mut conclusion) =
        (vec![given.block()], vec![given.equations()], vec![]);
    for traces in claim.blocks() {
        let free: Vec<&Trace> =
            traces.iter().filter(|trace| !runs.contains_key(&trace.name)).collect();
        let vars = free.iter().flat_map(|trace| trace.path_variables(steps)).collect();
        if !free.is_empty() {
            prefix.push(Block { quantifier: traces[0].quantifier, ..Block::forall(vars) });
        }
        let side = if traces[0].is_universal() { &mut premise } else { &mut conclusion };
        side.extend(free.iter().map(|trace| trace.initial_path(steps)));
    }
    conclusion.push(
        claim.body_for_prefixes().settled_by(steps, &mut |atom, step| given.read(atom, step)),
    );
    let (premise, conclusion) = (Term::and(premise), Term::and(conclusion));
    given.qualified(Condition::new("unroll", &statement, prefix, premise, conclusion))
}

/// The unrolling as a bounded reachability obligation, if the body says that the runs meet a
/// premise, and that no paths of the other traces, which are universal, keep an invariant. Also
/// whether it is exact, and not just sufficient.
fn no_safe_path(
    claim: &Claim,
    runs: &Map<String, Run>,
    steps: usize,
) -> Option<(BoundedReach, bool)> {
    let (fixed, free): (Vec<_>, Vec<_>) =
        claim.traces.iter().partition(|trace| runs.contains_key(&trace.name));
    let step = Term::and(free.iter().map(|trace| trace.path(1)));
    // A solver is exact on a few linear steps, and decides those with integers, too.
    let is_discrete = step.variables().iter().all(|var| var.sort != Sort::Real);
    let is_for_solver = is_discrete
        || step.degree() <= 1 && (steps <= MAX_LINEAR_SOLVER_STEPS || step.has_integers());
    if is_for_solver
        || free.is_empty()
        || steps == 0
        || !free.iter().all(|trace| trace.is_universal())
    {
        return None;
    }
    let safety = claim.negated().as_safety()?;
    let (mut given, mut errors) = (vec![Assignment::default(); steps + 1], Map::default());
    let (at_start, always) = (Clause::all(&safety.at_start), Clause::all(&safety.always));
    let read = Term::and([at_start.clone(), always.clone()]).variables();
    for trace in &fixed {
        let (run, enclosed) = (&runs[&trace.name], runs[&trace.name].enclosed(&trace.system));
        for var in trace.states(Moment::Step(0)).iter().filter(|var| read.contains(*var)) {
            for (step, values) in given.iter_mut().enumerate() {
                let range = enclosed[run.index(step)].known.get(&var.declared().term())?;
                let value = range.as_value(&var.sort).or_else(|| {
                    errors.insert(var.clone(), Var::new(&format!("error of {var}"), Sort::Real));
                    rounded(range).filter(|_| var.sort == Sort::Real)
                });
                values.0.insert(var.clone(), value?);
            }
        }
    }
    // A value that is only enclosed is given as a number close to it, and the paths choose the error.
    let most = number::power_of_two(-ERROR_BITS);
    let range = Interval { low: -&most, high: most };
    let are_small = Term::and(errors.values().map(|error| range.holds_of(&error.term())));
    let true_value = |(var, error): (&Var, &Var)| (var.clone(), &var.term() + &error.term());
    let true_values = errors.iter().map(true_value).collect();
    let at_start = at_start.substitute(&true_values);
    let always = Term::and([always.substitute(&true_values), are_small]);
    let starts = free.iter().map(|trace| trace.initial_path(0));
    let on_runs = GivenRuns::of(claim, runs, usize::MAX);
    let reach = BoundedReach {
        states: free.iter().flat_map(|trace| trace.states(Moment::Step(0))).collect(),
        start: Term::and(starts.chain([at_start, always.clone()])),
        step: Term::and([step, always.later(1)]),
        given,
        steps,
        tail: 0,
        exit: None,
        assertions: vec![(steps, Term::bool(false))],
    };
    on_runs.read(&safety.premise, 0).is_true().then_some((reach, errors.is_empty()))
}

/// A short number that is within 2 to the minus `ERROR_BITS` of the whole range, if there is one.
fn rounded(range: &Interval) -> Option<Value> {
    let most = number::power_of_two(-ERROR_BITS);
    let around = range.on_grid(&most);
    (around.width() <= most).then_some(Value::Number(around.low))
}

/// That the body holds on the given lassos, which fix every trace.
pub fn replay(claim: &Claim, runs: &Map<String, Run>) -> Condition {
    let is_read = |word: &WordShape| word.loop_start.is_some() || claim.accepts_silent_runs();
    let Some(WordShape { length, loop_start }) = GivenRuns::word(claim, runs).filter(is_read)
    else {
        return Condition::never(
            "replay",
            "the observations of the runs are not known to repeat together",
        );
    };
    let given = GivenRuns::of(claim, runs, length);
    let holds = match loop_start {
        Some(start) => claim.body.on_lasso(length, start, &mut |atom, step| given.read(atom, step)),
        None => {
            // One more letter, which repeats for ever, marks the end of the word.
            let ended = Silence::marker();
            let read = &mut |atom: &Term, step: usize| {
                given.read(&atom.assign(&ended, &Term::bool(step == length)), step)
            };
            claim.violation(&ended.term()).on_lasso(length + 1, length, read)
        }
    }
    .swap_remove(0);
    let (statement, prefix) = ("the lassos settle the body", vec![given.block()]);
    // What drifts is unknown, and may change along the loop. That one worst value covers all
    // these changes is true only where the body is monotone in it.
    if runs.values().any(|run| run.is_held) && has_equivalence(&claim.body) && given.has_undecided()
    {
        return Condition::never("replay", "a held run cannot settle a temporal `<->`");
    }
    given.qualified(Condition::new("replay", statement, prefix, given.equations(), holds))
}

fn has_equivalence(formula: &Ltl) -> bool {
    matches!(formula, Ltl::Iff(..)) || formula.children().into_iter().any(has_equivalence)
}
