//! Bounded model checking (Biere, Cimatti, Clarke and Zhu, 1999) with an SMT solver: ever longer
//! prefixes and lassos of the leading existential traces.

mod equilibrium;
mod lasso;

use super::candidate::{Candidate, shortest};
use super::paths::{quantified_over_paths, runs, with_round_numbers};
use super::plans;
use crate::shared::runs::leading;
use crate::task::{Found, Priority, QUERY_TIME, Step, Task};
use diagnostic::counted;
use kernel::logic::{Assignment, Term};
use kernel::model::{Argument, Certificate, Claim};

/// A solver hardly ever finds a longer prefix or lasso than these.
const MAX_PREFIX_STEPS: usize = 600;
const MAX_LASSO_STEPS: usize = 32;
/// Up to here every depth is tried. Then each depth is half as deep again.
const SHALLOW_STEPS: usize = 8;
/// Beyond this depth, the tactic is a long shot.
const DEEP_STEPS: usize = 64;
/// A prefix shows the step at which things go wrong, so lassos are sought this far behind.
const LASSO_LAG_STEPS: usize = 3;
/// A query gets more time as it gets deeper, up to this multiple of the usual.
const MAX_TIME_FACTOR: u32 = 8;

pub fn search(task: &mut Task) -> Step<()> {
    let claim = task.claim.clone();
    if !task.refutes {
        plans::search(&claim, task)?;
    }
    let (mut depth, mut cleared, mut length) = (0, None, 1);
    let (mut seeks_prefix, mut seeks_lasso) = (true, !leading(&claim).is_empty());
    let (mut lassos, mut can_settle) = (lasso::Search::default(), false);
    while depth <= MAX_PREFIX_STEPS && (seeks_prefix || seeks_lasso) {
        let limit = QUERY_TIME * (1 + (depth / SHALLOW_STEPS) as u32).min(MAX_TIME_FACTOR);
        if seeks_prefix {
            let formula = settled(&claim, depth);
            can_settle |= !formula.is_false();
            match task.find_within(&formula, limit)? {
                Found::Example(values) => submit_shortest(&claim, cleared, depth, values, task)?,
                Found::Nothing => cleared = Some(depth),
                Found::Undecided => seeks_prefix = false,
            }
        }
        let lag = if seeks_prefix { LASSO_LAG_STEPS } else { 0 };
        while seeks_lasso && length + lag <= depth + 1 {
            seeks_lasso = length <= MAX_LASSO_STEPS && lassos.of_length(&claim, length, task)?;
            length += if length <= SHALLOW_STEPS { 1 } else { length / 2 };
        }
        report(cleared.filter(|_| can_settle), lassos.cleared, task);
        if depth == SHALLOW_STEPS {
            task.lower_priority(Priority::Plausible);
        } else if depth > DEEP_STEPS {
            task.lower_priority(Priority::LongShot);
        }
        depth += if depth < SHALLOW_STEPS { 1 } else { depth / 2 };
    }
    Ok(())
}

/// Says what has been ruled out. A prefix rules out only what shows in finitely many steps, so
/// lassos are counted apart.
fn report(prefixes: Option<usize>, lassos: Option<usize>, task: &mut Task) {
    let noun = if task.refutes { "counterexample" } else { "argument" };
    let prefixes = prefixes.map(|steps| format!("shows by step {steps}"));
    let lassos = lassos.map(|steps| format!("repeats within {}", counted(steps, "step")));
    let kinds: Vec<String> = prefixes.into_iter().chain(lassos).collect();
    let excluded = (!kinds.is_empty()).then(|| format!("no {noun} {}", kinds.join(", or ")));
    task.report(excluded.as_deref().unwrap_or("it ruled nothing out"));
    task.status.edit().excluded = excluded.filter(|_| task.refutes);
}

/// That paths of the leading traces settle the claim within `depth` steps.
fn settled(claim: &Claim, depth: usize) -> Term {
    quantified_over_paths(
        claim,
        depth,
        claim.body_for_prefixes().settled_by(depth, &mut |atom, step| atom.later(step)),
    )
}

/// `values` settle the claim within `depth` steps, and nothing does within `cleared`.
fn submit_shortest(
    claim: &Claim,
    cleared: Option<usize>,
    depth: usize,
    values: Assignment,
    task: &mut Task,
) -> Step<()> {
    let fewest = cleared.map_or(0, |steps| steps + 1);
    let (steps, values) = shortest(fewest, (depth, values), |steps| {
        let Found::Example(values) = task.find(&settled(claim, steps))? else { return Ok(None) };
        Ok(Some(values))
    })?;
    let values = with_round_numbers(settled(claim, steps), leading(claim), steps, values, task)?;
    Candidate::Prefixes { runs: runs(leading(claim), &values, steps, None), steps }.submit(task)?;
    // If the runs must be irrational, only the checker's solver can give them.
    task.submit(Certificate::new(Argument::Unroll(steps)))
}
