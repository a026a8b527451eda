//! A flow as functions: each first state, and each next state, of some numbers in `[-1, 1]`.

use crate::check::frame::{Frame, linear_slabs, square_slabs};
use crate::logic::{Interval, Moment, Set, Substitution, Term, Var, equations};
use crate::lower::Flow;

/// Each path of the flow is one of these, but not the other way round.
pub struct Stepping {
    pub start: Choice,
    pub step: Choice,
}

/// Some variables, as far as a formula confines them.
pub struct Choice {
    /// A variable without a value may be anything.
    pub values: Substitution,
    pub axes: Vec<Var>,
    /// What else the formula says, with the values put in.
    pub rest: Vec<Term>,
}

impl Stepping {
    pub fn of(flow: &Flow) -> Stepping {
        let known = flow.given.first().cloned().unwrap_or_default();
        let start = flow.start.substitute(&known.substitution(known.0.keys()));
        let is_given = |var: &Var| known.0.keys().any(|own| own.trace == var.trace);
        let states: Set<&Var> = flow.states.iter().collect();
        let is_chosen = |var: &Var| !states.contains(var) && !is_given(var);
        Stepping {
            start: Choice::new(&start, &|var| var.moment == Moment::Step(0), "start"),
            step: Choice::new(&flow.step, &is_chosen, "step"),
        }
    }
}

impl Choice {
    pub fn new(formula: &Term, is_open: &dyn Fn(&Var) -> bool, name: &str) -> Choice {
        let solved = equations::solve(formula, is_open);
        let slabs = [linear_slabs(&solved.rest), square_slabs(&solved.rest)].concat();
        let frame = Frame::new(slabs, is_open, name);
        let placed = |term: &Term| term.substitute(&frame.values);
        let mut values: Substitution =
            solved.values.iter().map(|(var, value)| (var.clone(), placed(value))).collect();
        values.extend(frame.values.clone());
        let is_implied = |conjunct: &Term| {
            let mut enclosure = crate::logic::Enclosure::default();
            let whole = Interval { low: (-1).into(), high: 1.into() };
            let read = conjunct.variables().into_iter().filter(|var| frame.axes.contains(var));
            enclosure.known.extend(read.map(|axis| (axis.term(), whole.clone())));
            enclosure.decide(conjunct) == Some(true)
        };
        let is_small = |conjunct: &&Term| conjunct.degree() <= 1 || conjunct.size() < 2000;
        let rest =
            solved.rest.iter().filter(is_small).map(placed).filter(|c| !is_implied(c)).collect();
        Choice { values, axes: frame.axes.into_iter().collect(), rest }
    }

    pub fn value(&self, var: &Var) -> Term {
        self.values.get(var).cloned().unwrap_or_else(|| var.term())
    }
}
