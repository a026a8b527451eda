//! Goals that only the first steps can break. Some part of the goal is *absorbing*: it implies the goal, and
//! no step makes it false. That part is the barrier, and enclosures cover the steps before it, whatever the
//! plant is. In `G (k <= 50 -> safe)` with a counter `k`, the part is `k > 50`.

use super::{LoopProblem, Proposer, Transient};
use crate::shared::plant::runs::latest_first_visit;
use crate::shared::plant::{Dynamics, Plant, StrategySource};
use crate::task::{Step, Task};
use kernel::logic::{Interval, Kind, Sort, Term, Var};
use kernel::model::{Barrier, Settling};

const SEED: u64 = 8;
/// The checker would take too long on more.
const MAX_TRANSIENT_STEPS: usize = 20_000;
/// A clock mostly starts at one value, so few runs will do.
const RUN_COUNT: usize = 8;
/// A plant stops by one of the first few tests of an update, if at all.
const MAX_TESTS: usize = 16;

pub fn search(task: &mut Task) -> Step<()> {
    Proposer { sources: StrategySource::SETTLING, max_strategies: 1, propose }.search(task)
}

fn propose(problem: &LoopProblem, task: &mut Task) -> Step<()> {
    let plant = &problem.closed_loop.plain;
    let goal = Term::and([plant.always.clone(), plant.at_last.clone()]).negation_normal_form();
    // A goal without alternatives is absorbing only if it is inductive, which other tactics find out. But the
    // runs may come to stop in it.
    let has_alternatives =
        goal.conjuncts().iter().any(|clause| matches!(clause.kind(), Kind::Or(_)));
    let part = if has_alternatives {
        absorbing_part(&goal, plant, task)?
    } else {
        leaving(&goal, plant).is_false().then_some(goal.clone())
    };
    let part = if part.is_some() { part } else { stopped_in(&goal, plant, task)? };
    let Some(part) = part else {
        return task.does_not_apply(
            "no part of the property, such as a deadline's passing, stays true once it is",
        );
    };
    let (dynamics, random) = (Dynamics::of(plant), &mut fastrand::Rng::with_seed(SEED));
    let arrival = latest_first_visit(&dynamics, &part, RUN_COUNT, MAX_TRANSIENT_STEPS, random);
    let Some(steps) = arrival.filter(|steps| *steps > 0) else {
        return task
            .does_not_apply("the simulated runs meet the property's deadline at once, or never");
    };
    task.report(format!("the enclosures of {steps} steps are too wide"));
    // Floating point counts exactly, but may be a step off on a real clock.
    let transient =
        if is_discrete(&part) { Transient::Known(steps) } else { Transient::Estimated(steps) };
    problem.submit(plant.over_variables(Settling::of(Barrier::of(&part))), transient, task)
}

/// An absorbing formula that implies `formula`, which is in negation normal form.
fn absorbing_part(formula: &Term, plant: &Plant, task: &mut Task) -> Step<Option<Term>> {
    if let Kind::And(conjuncts) = formula.kind() {
        let mut parts = vec![];
        for conjunct in conjuncts {
            let Some(part) = absorbing_part(conjunct, plant, task)? else { return Ok(None) };
            parts.push(part);
        }
        return Ok(Some(Term::and(parts)));
    }
    let mut alternatives = formula.disjuncts();
    // Counters and modes go first, since they arrive at an exact step.
    alternatives.sort_by_key(|alternative| !is_discrete(alternative));
    for alternative in alternatives {
        if is_absorbing(&alternative, plant, task)? {
            return Ok(Some(alternative));
        }
        if matches!(alternative.kind(), Kind::And(_))
            && let Some(part) = absorbing_part(&alternative, plant, task)?
        {
            return Ok(Some(part));
        }
    }
    Ok(None)
}

/// The goal, with an absorbing test of the step under which nothing changes that the goal reads.
fn stopped_in(goal: &Term, plant: &Plant, task: &mut Task) -> Step<Option<Term>> {
    let read = goal.variables();
    let updates = read.iter().filter_map(|var| Some((plant.next.get(var)?, var)));
    let Some((next, _)) = updates.clone().find(|(next, var)| **next != var.term()) else {
        return Ok(None);
    };
    let tests = next.subterms().into_iter().filter_map(|part| match part.kind() {
        Kind::Ite(test, ..) => Some([test.clone(), !test]),
        _ => None,
    });
    for test in tests.flatten().take(MAX_TESTS) {
        let stays = |(next, var): (&Term, &Var)| next.assuming(&test) == var.term();
        if updates.clone().all(stays) && is_absorbing(&test, plant, task)? {
            return Ok(Some(Term::and([test, goal.clone()])));
        }
    }
    Ok(None)
}

/// Whether no step makes the formula false. The solver is asked only what it answers quickly.
fn is_absorbing(formula: &Term, plant: &Plant, task: &mut Task) -> Step<bool> {
    let leaves = leaving(formula, plant);
    let is_linear = leaves.degree() <= 1 && !leaves.has_function();
    if !is_linear && !is_discrete(&leaves) {
        return Ok(false);
    }
    let read = leaves.variables();
    let axes = plant.axes.iter().filter(|axis| read.contains(*axis));
    let in_range = axes.map(|axis| Interval::between(-1, 1).holds_of(&axis.term()));
    task.is_impossible(&Term::and(in_range.chain([leaves])))
}

/// That the formula holds, and fails after the step.
fn leaving(formula: &Term, plant: &Plant) -> Term {
    let next = formula.variables().into_iter().filter_map(|var| {
        let value = plant.next.get(&var)?.assuming(formula);
        Some((var, value))
    });
    Term::and([formula.clone(), !formula.substitute(&next.collect()).assuming(formula)])
}

fn is_discrete(formula: &Term) -> bool {
    formula.variables().iter().all(|var| var.sort != Sort::Real)
}
