//! Goals about the states in which runs come to rest, as in `G (done[a] && done[b] -> out[a] == out[b])`. When each
//! run gets there has no bearing on such a goal. So it may be proved as if each system had `observe done`, under any
//! schedule.

use super::{Claim, Clause, Goals, System, Trace};
use crate::logic::{Ltl, Map, Term, Var, equations};
use std::sync::Arc;

impl Claim {
    /// A claim with `observe` that entails this one. `None` unless all traces are universal, the goal asks nothing
    /// until each is at rest, and what it reads then changes no more.
    pub fn at_rest(&self) -> Option<Claim> {
        let goals = Goals::of(self).filter(|goals| goals.at_last.is_true())?;
        if self.has_observe() || self.existential().next().is_some() {
            return None;
        }
        let (escapes, read) =
            (goals.always.negation_normal_form().disjuncts(), goals.always.variables());
        let (mut traces, mut rests) = (vec![], Map::<&str, Term>::default());
        for trace in &self.traces {
            let is_on_trace = |var: &Var| *var.trace == *trace.name;
            let own = escapes.iter().filter(|escape| escape.variables().iter().all(is_on_trace));
            let rest =
                Term::and(own.map(|escape| (!escape).negation_normal_form())).rename(Var::declared);
            let stays = |var: &Var| trace.system.keeps(&var.declared(), &rest);
            // Systems are told apart by name, so two traces of one must be observed alike.
            if *rests.entry(&trace.system.name).or_insert(rest.clone()) != rest
                || !read.iter().filter(|var| is_on_trace(var)).all(stays)
            {
                return None;
            }
            let observe = (!rest.is_true()).then(|| Clause::unplaced(rest));
            let system = Arc::new(System { observe, fairness: vec![], ..(*trace.system).clone() });
            traces.push(Trace { system, ..trace.clone() });
        }
        let conclusion =
            Ltl::And(vec![Ltl::Atom(goals.at_start), Ltl::Atom(goals.always).always()]);
        let body = Ltl::Or(vec![Ltl::Atom(!goals.premise), conclusion]);
        Some(Claim::new(traces, body)).filter(Claim::has_observe)
    }
}

impl System {
    /// Whether the form of its update shows that no step from a state with `fact` changes `var`.
    fn keeps(&self, var: &Var, fact: &Term) -> bool {
        let Some(next) = self.next_value(var).filter(|next| !next.has_quantifier()) else {
            return false;
        };
        let mut constants = equations::solve(fact, &|_| true).values;
        constants.retain(|_, value| value.is_constant());
        let fact = fact.substitute(&constants);
        let is_excluded = |test: Term| Term::and([fact.clone(), test]).is_false();
        let next = next.substitute(&constants).assuming(&fact).rewrite(&mut |part| {
            let truth = [false, true].into_iter().filter(|_| part.is_atom());
            truth.map(Term::bool).find(|truth| is_excluded(!part.equals(truth)))
        });
        next == var.term().substitute(&constants)
    }
}
