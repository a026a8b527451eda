//! Bounded search: concrete runs for the leading existential traces, as finite prefixes or lassos.
//! On the negated property, these are counterexamples.

mod lasso;
mod random;

use super::task::{Found, QUERY_TIME, Step, Task};
use crate::backend::threads;
use crate::logic::eliminate::quantify;
use crate::logic::{Assignment, Map, Quantifier, Sort, Term, Var, number};
use crate::model::{Argument, Certificate, Claim, Trace};
use std::time::Duration;

const DEEPEST: usize = 600;
/// Up to here every depth is tried. Beyond, or once the solver is slow, simulation goes first.
const SHALLOW: usize = 8;
const HEAD_START: usize = 3;

pub fn search(task: &mut Task) -> Step<()> {
    let claim = task.claim.clone();
    let (mut depth, mut cleared, mut length) = (0, None, 1);
    let (mut seeks_prefix, mut seeks_lasso) = (true, !leading(&claim).is_empty());
    let (mut lassos, mut has_simulated) = (lasso::Search::default(), false);
    while depth <= DEEPEST && (seeks_prefix || seeks_lasso) {
        let limit = QUERY_TIME * (1 + depth as u32 / SHALLOW as u32).min(8);
        if seeks_prefix {
            let formula = settled(&claim, depth);
            let mut found =
                task.find_within(&formula, if has_simulated { limit } else { QUERY_TIME / 10 })?;
            if matches!(found, Found::Undecided) && !std::mem::replace(&mut has_simulated, true) {
                random::search(&claim, task)?;
                found = task.find_within(&formula, limit)?;
            }
            match found {
                Found::Example(values) => submit_shortest(&claim, cleared, depth, values, task)?,
                Found::Nothing => cleared = Some(depth),
                Found::Undecided => seeks_prefix = false,
            }
        }
        // A prefix shows the step at which things go wrong, so prefixes get a head start.
        while seeks_lasso && length + if seeks_prefix { HEAD_START } else { 0 } <= depth + 1 {
            seeks_lasso = length <= 4 * SHALLOW && lassos.of_length(&claim, length, task)?;
            length += if length <= SHALLOW { 1 } else { length / 2 };
        }
        let noun = if task.refutes { "counterexample" } else { "argument" };
        task.report(cleared.map_or("the solver could not decide the first step".into(), |steps| {
            format!("no {noun} of up to {steps} steps")
        }));
        if depth == SHALLOW {
            if !std::mem::replace(&mut has_simulated, true) {
                random::search(&claim, task)?;
            }
            threads::step_back();
        }
        depth += if depth < SHALLOW { 1 } else { depth / 2 };
    }
    Ok(())
}

fn leading(claim: &Claim) -> &[Trace] {
    &claim.traces[..claim.traces.iter().take_while(|trace| !trace.is_universal()).count()]
}

/// That paths of the leading traces settle the claim within `depth` steps.
fn settled(claim: &Claim, depth: usize) -> Term {
    against_the_rest(claim, depth, claim.body.settled_by(depth, &mut |atom, step| atom.later(step)))
}

fn against_the_rest(claim: &Claim, depth: usize, mut body: Term) -> Term {
    for (index, traces) in claim
        .blocks()
        .into_iter()
        .enumerate()
        .rev()
        .filter(|_| !body.is_false())
        .collect::<Vec<_>>()
    {
        let paths = Term::and(traces.iter().map(|trace| trace.initial_path(depth)));
        let vars: Vec<Var> = traces.iter().flat_map(|trace| trace.path_variables(depth)).collect();
        body = match traces[0].quantifier {
            Quantifier::Forall => quantify(Quantifier::Forall, &vars, &paths.implies(&body)),
            Quantifier::Exists if index == 0 => Term::and([paths, body]),
            Quantifier::Exists => quantify(Quantifier::Exists, &vars, &Term::and([paths, body])),
        };
    }
    body
}

fn submit_shortest(
    claim: &Claim,
    cleared: Option<usize>,
    mut depth: usize,
    mut values: Assignment,
    task: &mut Task,
) -> Step<()> {
    let mut too_short = cleared.map_or(0, |depth| depth + 1);
    while too_short < depth {
        let middle = (too_short + depth) / 2;
        match task.find(&settled(claim, middle))? {
            Found::Example(found) => (depth, values) = (middle, found),
            _ => too_short = middle + 1,
        }
    }
    let values = with_round_numbers(settled(claim, depth), leading(claim), depth, values, task)?;
    let runs: Map<_, _> = leading(claim)
        .iter()
        .map(|trace| (trace.name.clone(), trace.run(&values, depth, None)))
        .collect();
    task.submit(Certificate { runs, ..Certificate::new(Argument::Unroll(depth)) })
}

/// Fixes one choice after another to a short decimal, for as long as that is quick. An irrational
/// value must go in any case.
fn with_round_numbers(
    mut formula: Term,
    traces: &[Trace],
    depth: usize,
    mut values: Assignment,
    task: &mut Task,
) -> Step<Assignment> {
    let is_exact = values.evaluate(&formula) != Some(crate::logic::Value::Bool(false));
    let patience =
        task.solver.budget.at_most(if is_exact { Duration::from_millis(250) } else { QUERY_TIME });
    let is_choice = |trace: &Trace, var: &Var| {
        let declared = var.declared();
        var.moment == crate::logic::Moment::Step(0)
            || trace.system.inputs.contains(&declared)
            || trace.system.next_value(&declared).is_none()
    };
    let mut choices: Vec<Var> = traces
        .iter()
        .flat_map(|t| t.path_variables(depth).into_iter().filter(|var| is_choice(t, var)))
        .collect();
    choices.sort_by_key(|var| var.moment);
    for var in choices.iter().filter(|var| var.sort == Sort::Real && !patience.is_spent()) {
        let Some(value) = values.0.get(var).map(|value| value.clone().into_number()) else {
            continue;
        };
        let near = number::to_f64(&value);
        let first = if near == 0.0 { 0 } else { -near.abs().log10().floor() as i32 };
        let candidates = (first..first + 5).flat_map(|places| {
            [0.0, 0.5, -0.5].map(|shift| number::round(near + shift * 10f64.powi(-places), places))
        });
        for candidate in candidates.collect::<crate::logic::Set<_>>() {
            let fixed =
                Term::and([formula.clone(), var.term().equals(&Term::number(candidate.clone()))]);
            if candidate != value || !is_exact {
                let Found::Example(found) = task.find_within(&fixed, patience.remaining())? else {
                    if patience.is_spent() { return Ok(values) } else { continue }
                };
                values = found;
            }
            formula = fixed;
            break;
        }
    }
    Ok(values)
}
