//! Safety and settling by a box that the runs come back to after many steps, the *stride*. It asks nothing of
//! a plant but that enclosures of its runs shrink, so it serves where no sector bound is tight enough.

mod disturbed;
mod induction;
mod late;
mod returning;

use super::{LoopProblem, Proposer};
use crate::shared::plant::StrategySource;
use crate::task::{Priority, Step, Task};
use checker::flow::{Precision, has_compound};
use checker::frame::is_affine;
use induction::Induction;
use kernel::logic::Term;
use kernel::model::Settling;
use late::LateRuns;
use returning::{BoxSearch, Cuts};

const ACTIVITY: &str = "no box is met again by the enclosures of its runs";

pub fn search(task: &mut Task) -> Step<()> {
    let propose = |problem: &LoopProblem, task: &mut Task| match problem.closed_loop.source {
        StrategySource::Relay => around_a_cycle(problem, task),
        _ => around_a_steady_state(problem, task),
    };
    Proposer { sources: StrategySource::ALL, max_strategies: usize::MAX, propose }.search(task)
}

/// Tries each kind of box in each set of coordinates, from the cheapest kind.
fn around_a_steady_state(problem: &LoopProblem, task: &mut Task) -> Step<()> {
    let late_runs = match LateRuns::all(problem.closed_loop) {
        Ok(late_runs) => late_runs,
        Err(unsuitable) => {
            task.lower_priority(Priority::Plausible);
            return task.does_not_apply(unsuitable.reason());
        }
    };
    task.report(ACTIVITY);
    let goal = Term::and([problem.goals.always.clone(), problem.goals.at_last.clone()]);
    let searches =
        Vec::from_iter(late_runs.into_iter().map(|runs| BoxSearch::new(problem, runs, &goal)));
    by_returning(&searches, Cuts::None, task)?;
    let plant = &problem.closed_loop.plain;
    let updates = Vec::from_iter(plant.next.values().cloned());
    let is_nonlinear = !updates.iter().all(is_affine);
    by_induction(&searches, induction::on_remainders, task)?;
    let higher = Vec::from_iter(searches.iter().map(|search| search.at(Precision::HigherOrder)));
    by_returning(&higher, Cuts::OfParameters, task)?;

    // Thorough enclosures differ from quick ones only on compound terms.
    let refinable = if has_compound(&updates) { &searches[..] } else { &[] };
    let thorough = Vec::from_iter(refinable.iter().map(|search| search.at(Precision::Thorough)));
    // The transient to a box around each run is checked run by run, and that of an induction for all at once.
    let is_induction_dearer = task.claim.traces.len() > 1;
    if is_nonlinear && !is_induction_dearer {
        by_induction(&searches, induction::on_states, task)?;
    }
    let is_disturbed = is_nonlinear && !plant.axes.is_empty() && searches[0].runs.period == 1;
    if is_disturbed {
        disturbed::from_the_start(&searches[0], task)?;
    }
    by_returning(&thorough, Cuts::None, task)?;
    if is_nonlinear && is_induction_dearer {
        by_induction(&searches, induction::on_states, task)?;
    }
    if is_disturbed {
        disturbed::from_a_box(&searches[0], task)?;
    } else if is_nonlinear {
        by_returning(&higher, Cuts::None, task)?;
    }

    task.lower_priority(Priority::Plausible);
    by_returning(&higher, Cuts::OfAll, task)
}

fn by_returning(searches: &[BoxSearch], cuts: Cuts, task: &mut Task) -> Step<()> {
    for search in searches {
        for bounds in search.runs.boxes() {
            task.check_budget()?;
            if let Some((bounds, form)) = search.returning(bounds, cuts) {
                search.submit(&bounds, form, task)?;
            }
        }
    }
    Ok(())
}

fn by_induction<'a>(
    searches: &[BoxSearch<'a>],
    find: fn(&BoxSearch<'a>) -> Option<Induction<'a>>,
    task: &mut Task,
) -> Step<()> {
    let Some((search, bounds, form)) = searches.iter().find_map(find) else { return Ok(()) };
    search.submit(&bounds, form, task)
}

/// Tries a tiny box around one point of a limit cycle, which meets the recurring goals once in each turn.
fn around_a_cycle(problem: &LoopProblem, task: &mut Task) -> Step<()> {
    task.report(ACTIVITY);
    let Some((runs, visit)) = LateRuns::of_cycle(&problem.closed_loop.plain) else { return Ok(()) };
    let Some(smallest) = runs.boxes().pop() else { return Ok(()) };
    let lasting = Term::and([problem.goals.always.clone(), problem.goals.staying.clone()]);
    let search = BoxSearch::new(problem, runs, &lasting);
    let Some((bounds, form)) = search.returning(smallest, Cuts::None) else { return Ok(()) };
    let period = search.runs.period;
    let delay = form.delay.next_multiple_of(period) + (visit + 1) % period;
    search.submit(&bounds, Settling { delay, ..form }, task)
}
