//! Reachability obligations: conditions on all paths of a transition relation. They keep one step
//! and a count, since unrolled they can have millions of terms.

use crate::logic::{Assignment, Map, Set, Sort, Substitution, Term, Var};

/// That each path of `steps` steps from `start` meets the assertions.
#[derive(Clone, Debug)]
pub struct BoundedReach {
    pub states: Vec<Var>,
    /// The initial condition, over the first state.
    pub start: Term,
    /// The transition relation, over a state, the inputs and the next state.
    pub step: Term,
    /// For each step from 0 on, the values of the variables of any fixed runs.
    pub given: Vec<Assignment>,
    pub steps: usize,
    /// The number of further steps that a path is assumed to have. Nothing is asserted of them, so
    /// it is sound to ignore them.
    pub tail: usize,
    /// Conditions on a state, each with the first step from which it must hold, up to the last.
    pub assertions: Vec<(usize, Term)>,
    /// A path that is in this set at some step after the first ends before that step. It is sound to
    /// ignore it.
    pub exit: Option<Term>,
}

/// That each infinite play meets some goals, to be shown by boxes on a grid. It has no finite
/// formula.
#[derive(Clone, Debug)]
pub struct UnboundedReach {
    /// The start and the transition relation, with no assertions. Its `steps` are the most that one
    /// round takes.
    pub plays: BoundedReach,
    /// The coordinates of the grid. Their integer parts name a cell.
    pub terms: Vec<Term>,
    /// The goal that holds at each step.
    pub always: Term,
    /// The goal that holds from some step on, at the latest after `transient` rounds.
    pub staying: Term,
    pub transient: usize,
    /// The goals that hold infinitely often. After the transient, each takes at most `delay`
    /// rounds.
    pub recurring: Vec<Term>,
    pub delay: usize,
}

impl BoundedReach {
    /// For each numeric state of a later trace, its counterpart: the same variable on the first
    /// trace that has it.
    pub fn counterparts(&self) -> Map<Var, Var> {
        let (mut firsts, mut counterparts) = (Map::<Var, &Var>::default(), Map::default());
        for var in self.states.iter().filter(|var| var.sort.is_numeric()) {
            let first = *firsts.entry(var.declared()).or_insert(var);
            if first != var {
                counterparts.insert(var.clone(), first.clone());
            }
        }
        counterparts
    }

    /// The unrolled obligation: its variables, its premise and its conclusion.
    pub fn written_out(&self) -> (Vec<Var>, Term, Term) {
        let values = self.given.iter().enumerate().flat_map(|(step, values)| {
            values.0.keys().map(move |var| (var.later(step), values.constant(var)))
        });
        let values: Substitution = values.collect();
        let steps = (0..self.steps + self.tail).map(|step| self.step.later(step));
        // For each step, a variable that says whether the path has ended.
        let has_ended = |step: usize| match self.exit {
            Some(_) if step > 0 => Var::new(&format!("arrived by step {step}"), Sort::Bool).term(),
            _ => Term::bool(false),
        };
        let endings = self.exit.iter().flat_map(|exit| {
            (1..=self.steps).map(|step| {
                has_ended(step).equals(&Term::or([has_ended(step - 1), exit.later(step)]))
            })
        });
        let premise = Term::and([self.start.clone()].into_iter().chain(steps).chain(endings))
            .substitute(&values);
        let assertions = self.assertions.iter().flat_map(|(first, assertion)| {
            (*first..=self.steps).map(|step| Term::or([has_ended(step), assertion.later(step)]))
        });
        let conclusion = Term::and(assertions).substitute(&values);
        let vars: Set<Var> = &premise.variables() | &conclusion.variables();
        let mut vars = Vec::from_iter(vars);
        vars.sort_by_key(|var| var.moment);
        (vars, premise, conclusion)
    }
}
