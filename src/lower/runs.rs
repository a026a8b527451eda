//! The conditions on concrete runs, and on what follows from them in finitely many steps.

use super::{Block, Condition, Stage};
use crate::logic::{Map, Moment, Substitution, Term, Var};
use crate::model::{Claim, Run, Trace};

/// Up to this length, runs stay equations that a solver can check. Longer ones are evaluated.
const LONGEST_SYMBOLIC: usize = 32;

pub fn run_condition(trace: &Trace, run: &Run) -> Condition {
    let steps = run.steps.len() - usize::from(run.loop_start.is_none());
    let given = Given::new(vec![(trace, run)], steps);
    let mut stages = vec![Stage::new(
        given.read(&trace.initial_path(0), 0),
        None,
        "the run does not start in an initial state",
    )];
    let one_step = trace.path(1);
    stages.extend((0..steps).map(|step| {
        Stage::new(
            given.read(&one_step, step),
            None,
            format!("the system has no such step from step {step}"),
        )
    }));
    let statement =
        format!("the run given for `{}` is a run of `{}`", trace.name, trace.system.name);
    Condition::staged(
        &format!("run-{}", trace.name),
        &statement,
        vec![given.block()],
        given.equations(),
        stages,
    )
}

/// The traces without a run range over their paths of so many steps, in prefix order.
pub fn unrolling(claim: &Claim, runs: &Map<String, Run>, steps: usize) -> Condition {
    let given = Given::of(claim, runs, steps);
    let (mut prefix, mut premise, mut conclusion) =
        (vec![given.block()], vec![given.equations()], vec![]);
    for traces in claim.blocks() {
        let free: Vec<&Trace> =
            traces.iter().filter(|trace| !runs.contains_key(&trace.name)).collect();
        let vars = free.iter().flat_map(|trace| trace.path_variables(steps)).collect();
        prefix.extend(
            (!free.is_empty())
                .then(|| Block { quantifier: traces[0].quantifier, ..Block::forall(vars) }),
        );
        let paths = free.iter().map(|trace| trace.initial_path(steps));
        if traces[0].is_universal() { &mut premise } else { &mut conclusion }.extend(paths);
    }
    conclusion.push(claim.body.settled_by(steps, &mut |atom, step| given.read(atom, step)));
    let statement = format!("steps 0 to {steps} settle the body, whatever follows");
    Condition::new("unroll", &statement, prefix, Term::and(premise), Term::and(conclusion))
}

pub fn replay(claim: &Claim, runs: &Map<String, Run>) -> Condition {
    let (length, loop_start) =
        Run::common_lasso(runs.values()).expect("the front end checks the loops");
    let given = Given::of(claim, runs, length);
    let holds = claim
        .body
        .on_lasso(length, loop_start, &mut |atom, step| given.read(atom, step))
        .swap_remove(0);
    Condition::new(
        "replay",
        "the lassos settle the body",
        vec![given.block()],
        given.equations(),
        holds,
    )
}

struct Given<'a> {
    runs: Vec<(&'a Trace, &'a Run)>,
    /// The value of each variable of the runs, unless they are too long for that.
    values: Substitution,
}

impl<'a> Given<'a> {
    fn of(claim: &'a Claim, runs: &'a Map<String, Run>, steps: usize) -> Given<'a> {
        Given::new(
            claim.traces.iter().filter_map(|t| Some((t, runs.get(&t.name)?))).collect(),
            steps,
        )
    }

    fn new(runs: Vec<(&'a Trace, &'a Run)>, steps: usize) -> Given<'a> {
        let mut given = Given { runs, values: Substitution::default() };
        if steps <= LONGEST_SYMBOLIC {
            let vars = given.runs.iter().flat_map(|(trace, _)| trace.path_variables(steps));
            given.values = vars.filter_map(|var| Some((var.clone(), given.value(&var)?))).collect();
        }
        given
    }

    fn value(&self, var: &Var) -> Option<Term> {
        let (_, run) = self.runs.iter().find(|(trace, _)| *trace.name == *var.trace)?;
        let Moment::Step(step) = var.moment else { return None };
        Some(run.at(step).constant(&var.declared()))
    }

    fn read(&self, term: &Term, step: usize) -> Term {
        term.rewrite(&mut |part| {
            let var = part.as_var()?.later(step);
            Some(self.value(&var).filter(|_| self.values.is_empty()).unwrap_or_else(|| var.term()))
        })
    }

    fn block(&self) -> Block {
        Block::forall(self.values.keys().cloned().collect())
    }

    fn equations(&self) -> Term {
        Term::and(self.values.iter().map(|(var, value)| var.term().equals(value)))
    }
}
