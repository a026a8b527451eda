//! Stronger claims that need no rank although the runs are fair: the claim on all runs, and the claim that
//! each wait is over within some rounds of the fairness conditions (k-liveness; Claessen and Sörensson, 2012).

use crate::shared::Objective;
use kernel::automata::{Automaton, State};
use kernel::logic::{Ltl, Set, Term};
use kernel::model::{Claim, Progress};

/// Each mode repeats the invariant, and costs the checker a query.
const MAX_COUNTING_MODES: usize = 100;

/// The claim without its premises `G F e`, and each such `e`.
pub fn split(claim: &Claim) -> (Claim, Vec<Term>) {
    let mut conditions = vec![];
    let body = without_premises(&claim.body, &mut conditions);
    (Claim::new(claim.traces.clone(), body), conditions)
}

fn without_premises(body: &Ltl, conditions: &mut Vec<Term>) -> Ltl {
    let Ltl::Or(parts) = body else { return body.clone() };
    let Some((conclusion, escapes)) = parts.split_last() else { return body.clone() };
    let mut kept = vec![];
    for escape in escapes {
        match escape.as_eventually().and_then(Ltl::as_always).and_then(Ltl::as_atom) {
            Some(starved) => conditions.push(!starved),
            None => kept.push(without_premises(escape, conditions)),
        }
    }
    kept.push(without_premises(conclusion, conditions));
    if kept.len() == 1 { kept.remove(0) } else { Ltl::Or(kept) }
}

/// The safety objective that the automaton of `objective` accepts again before each of `conditions` has held
/// `rounds` times, in turn. A run that stays in one of its modes without that is not fair.
pub fn within_rounds(
    objective: &Objective,
    conditions: &[Term],
    rounds: usize,
) -> Option<Objective> {
    let (original, every_step) = (&objective.automaton, [Term::bool(true)]);
    let conditions = if conditions.is_empty() { &every_step } else { conditions };
    let mut modes = Set::from_iter(original.initial.iter().map(|mode| (*mode, 0)));
    let mut automaton = Automaton { initial: (0..modes.len()).collect(), states: vec![] };
    while let Some((mode, count)) = modes.get_index(automaton.states.len()).copied() {
        let (state, mut edges) = (&original.states[mode], vec![]);
        if state.progress == Progress::Steady || modes.len() > MAX_COUNTING_MODES {
            return None;
        }
        for (guard, target) in &state.edges {
            let counts = !state.is_accepting() && !original.states[*target].is_accepting();
            let due = &conditions[count % conditions.len()];
            let cases = if counts {
                vec![(!due, count), (due.clone(), count + 1)]
            } else {
                vec![(Term::bool(true), 0)]
            };
            for (case, count) in cases {
                let guard = Term::and([guard.clone(), case]);
                if count < rounds * conditions.len() && !guard.is_false() {
                    edges.push((guard, modes.insert_full((*target, count)).0));
                }
            }
        }
        automaton.states.push(State { progress: Progress::Accepting, edges });
    }
    Some(Objective { automaton, ..objective.clone() })
}
