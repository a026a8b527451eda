//! Programs that halt within a fixed number of steps, as loops over arrays do. For those, bounded model
//! checking is complete: the transient covers the steps, and the barrier says that the state changes no more.

use crate::task::{Found, QUERY_TIME, Step, Task};
use kernel::logic::eliminate::quantify;
use kernel::logic::{Moment, Quantifier, Set, Substitution, Term, Var, cone_of_influence};
use kernel::model::{Argument, Barrier, Barriers, Certificate, Form, Goals, Settling};

/// The bounds that are tried. A solver seldom gets through more steps.
const STEP_BOUNDS: [usize; 9] = [3, 6, 9, 13, 18, 25, 34, 48, 66];

const NO_HALT: &str = "the variables that the property depends on do not soon stop changing";

pub fn search(task: &mut Task) -> Step<()> {
    let claim = task.claim.clone();
    let Some(goals) = Goals::of(&claim).filter(|_| claim.existential().next().is_none()) else {
        return task.does_not_apply("the property is not about all runs, or has no simple goal");
    };
    let goal = Term::and([goals.always, goals.at_last]);
    let next: Substitution = claim.traces.iter().flat_map(|trace| trace.next_values(0)).collect();
    let reads = |var: &Var| next.get(&var.later(1)).map(Term::variables).unwrap_or_default();
    let states =
        Set::from_iter(claim.traces.iter().flat_map(|trace| trace.states(Moment::Step(0))));
    let (cone, inputs): (Vec<Var>, Vec<Var>) = cone_of_influence(goal.variables(), reads)
        .into_iter()
        .partition(|var| states.contains(var));
    let updates = cone.iter().map(|var| Some((var.term(), next.get(&var.later(1))?)));
    let Some(updates) = updates.collect::<Option<Vec<_>>>() else {
        return task.does_not_apply(NO_HALT);
    };
    let stays = Term::and(updates.iter().map(|(now, next)| now.equals(next)));
    let has_halted = quantify(Quantifier::Forall, &inputs, &stays);
    if has_halted.has_quantifier() || has_halted.is_false() || stays.degree() > 1 {
        return task.does_not_apply(NO_HALT);
    }
    let step = Term::and(updates.iter().map(|(now, next)| now.later(1).equals(next)));
    let start =
        Term::and(claim.traces.iter().map(|trace| trace.initial_path(0)).chain([goals.premise]));
    for transient in STEP_BOUNDS {
        let path = (0..transient).map(|steps| step.later(steps));
        let runs_on = Term::and(path.chain([start.clone(), !has_halted.later(transient)]));
        match task.find_within(&runs_on, QUERY_TIME / 2)? {
            Found::Example(_) => {}
            Found::Undecided => break,
            Found::Nothing => {
                task.report(format!(
                    "its runs halt within {transient} steps, but those are not shown safe"
                ));
                let barrier = Barrier::of(&Term::and([has_halted, goal]));
                let form = Form::Settling(Settling { transient, ..Settling::of(barrier) });
                return task.submit(Certificate::new(Argument::Barriers(Barriers::new(form))));
            }
        }
    }
    task.does_not_apply(NO_HALT)
}
