//! A plant: all traces of a claim as one dynamical system, with the existential player's strategy put in.
//!
//! Its first and next states are explicit terms. Each bounded choice in them is scaled to an *axis*, a
//! variable in `[-1, 1]`: the input `2 <= u <= 6` is `4 + 2 * axis`.

use super::coordinates::Coordinates;
use checker::flow::{Axes, Choice, ExplicitSystem};
use checker::frame::{Frame, linear_slabs};
use kernel::logic::{
    Interval, Map, Rational, Set, Side, Substitution, Term, Var, cone_of_influence,
};
use kernel::lower::{Arena, BoundedReach, SettlingRule};
use kernel::model::{
    Argument, Barrier, Barriers, Certificate, Claim, Clause, Form, Goals, Settling, Strategy,
};
use numeric::functions::with_decimal_constants;

/// A product that multiplies out to more than this is left as it is.
const MAX_MONOMIALS: usize = 2000;

/// The terms are over the plant's coordinates. A coordinate has the name of the variable that it replaces.
#[derive(Clone)]
pub struct Plant {
    /// The start and the step as relations, from which `first` and `next` are solved.
    flow: BoundedReach,
    /// `[domain, always, at_last]`, before the frozen values were put in.
    unfrozen: [Term; 3],
    pub strategy: Strategy,
    /// Each coordinate that is not the variable of its name, as a term over the variables.
    pub meaning: Coordinates,
    /// The first value of each state, over `start_axes`.
    pub first: Substitution,
    /// The next value of each state, over the states and `axes`.
    pub next: Substitution,
    pub start_axes: Vec<Var>,
    pub axes: Vec<Var>,
    /// The constraints on the start that its axes do not express.
    pub start_constraints: Vec<Term>,
    /// The constraints on a step that its axes do not express.
    pub step_constraints: Vec<Term>,
    /// The value of each input and each next state, over the states and `axes`.
    pub moves: Substitution,
    /// What may be assumed of each state: the state sets, and a premise under `G`.
    pub domain: Term,
    /// The goal that must hold at each step.
    pub always: Term,
    /// The goal that must hold from some step on.
    pub at_last: Term,
    /// The coordinates that keep one known value, which has been put in wherever they were read.
    pub frozen: Substitution,
    /// A set that is part of `domain`, and the step from which the runs stay in it.
    confinement: (Term, usize),
}

impl Plant {
    pub fn of(claim: &Claim, goals: &Goals, strategy: Strategy) -> Plant {
        let arena = Arena { strategy: strategy.clone(), ..Arena::new(claim) };
        let form = Settling::of(Barrier::of(&Term::bool(true)));
        let flow = SettlingRule::new(&arena, &form).initial_plays(1, vec![]);
        let domain = Term::and([arena.positions(), goals.standing.clone()]);
        let goals = [domain, goals.always.clone(), goals.at_last.clone()];
        Plant { strategy, ..Plant::of_flow(flow, goals, Axes::Narrowest) }
    }

    /// `goals` are the `domain`, `always` and `at_last`.
    pub fn of_flow(mut flow: BoundedReach, goals: [Term; 3], axes: Axes) -> Plant {
        let [domain, always, at_last] = goals.each_ref().map(with_decimal_constants);
        if flow.start.has_function() {
            flow.start = flow.start.negation_normal_form().with_rational_bounds(Side::Outer);
        }
        flow.step = with_decimal_constants(&flow.step);
        let ExplicitSystem { start, step } = ExplicitSystem::of(&flow, axes);
        let mut plant = Plant {
            first: flow.states.iter().map(|var| (var.clone(), start.value(var))).collect(),
            next: flow.states.iter().map(|var| (var.clone(), step.value(&var.later(1)))).collect(),
            flow,
            unfrozen: [domain.clone(), always.clone(), at_last.clone()],
            strategy: Strategy::default(),
            meaning: Coordinates::default(),
            start_axes: start.axes,
            axes: step.axes,
            start_constraints: start.rest,
            step_constraints: step.rest,
            moves: step.values,
            domain,
            always,
            at_last,
            frozen: Substitution::default(),
            confinement: (Term::bool(true), 0),
        };
        plant.freeze();
        plant
    }

    /// Constant propagation: finds the largest set of states that keep their one first value.
    fn freeze(&mut self) {
        let mut frozen = self.first.clone();
        frozen.retain(|_, value| value.is_constant());
        loop {
            let assumed = frozen.clone();
            frozen.retain(|var, value| expanded(&self.next[var].substitute(&assumed)) == *value);
            if frozen.len() == assumed.len() {
                break;
            }
        }
        if !frozen.is_empty() {
            let changing = self.next.iter_mut().filter(|(var, next)| **next != var.term());
            let goals = [&mut self.domain, &mut self.always, &mut self.at_last];
            for term in
                changing.map(|(_, next)| next).chain(&mut self.step_constraints).chain(goals)
            {
                *term = term.substitute(&frozen);
            }
        }
        self.step_constraints.retain(|constraint| !constraint.is_true());
        self.frozen = frozen;
    }

    /// Each numeric state of a later trace, with the same variable on the first trace that has it.
    pub fn counterparts(&self) -> Map<Var, Var> {
        self.flow.counterparts()
    }

    /// This relative plant, assuming that its runs stay in `set` from `first_step` on. The set is over the
    /// variables, and becomes part of each certificate.
    pub fn confined(&self, set: &Term, first_step: usize) -> Plant {
        let set = set.substitute(&self.meaning.inverse()).substitute(&self.frozen);
        Plant {
            domain: Term::and([self.domain.clone(), set.clone()]),
            confinement: (set, first_step),
            ..self.clone()
        }
    }

    /// The step from which the set of [`Plant::confined`] holds.
    pub fn confined_from(&self) -> usize {
        self.confinement.1
    }

    /// The plant with its inputs as the axes. `None` unless a premise had taken the place of one.
    pub fn with_plain_inputs(&self) -> Option<Plant> {
        let plain = Plant::of_flow(self.flow.clone(), self.unfrozen.clone(), Axes::Inputs);
        let (strategy, meaning) = (self.strategy.clone(), self.meaning.clone());
        (plain.next != self.next).then_some(Plant { strategy, meaning, ..plain })
    }

    /// The plant whose runs start in this set.
    pub fn starting_in(&self, set: &Term) -> Plant {
        let start = Term::and([set.clone(), self.flow.start.clone()]);
        let flow = BoundedReach { start, ..self.flow.clone() };
        let (strategy, meaning) = (self.strategy.clone(), self.meaning.clone());
        Plant { strategy, meaning, ..Plant::of_flow(flow, self.unfrozen.clone(), Axes::Narrowest) }
    }

    /// The values with which a discrete state may start. `None` if they are many.
    pub fn first_values(&self, var: &Var) -> Option<Vec<Term>> {
        let start = self.flow.start.negation_normal_form();
        let mut values = checker::flow::few_values(var, &start)?;
        values.retain(|value| !start.assign(var, value).is_false());
        Some(values)
    }

    /// That each axis of a step is in `[-1, 1]`, and that the step's constraints hold.
    pub fn legal_step(&self) -> Term {
        let in_range = |axis: &Var| Interval::between(-1, 1).holds_of(&axis.term());
        Term::and(self.step_constraints.iter().cloned().chain(self.axes.iter().map(in_range)))
    }

    /// An over-approximation, with each rounding error and each bounded part of a step as one more input.
    pub fn relaxed(&self) -> Plant {
        let step =
            Choice { values: self.next.clone(), axes: self.axes.clone(), rest: vec![] }.relaxed();
        Plant { next: step.values, axes: step.axes, ..self.clone() }
    }

    /// The same plant after a change of its coordinates.
    pub fn in_coordinates(&self, change: &Coordinates) -> Plant {
        let mut inverse = change.inverse();
        let later =
            Vec::from_iter(inverse.iter().map(|(var, value)| (var.later(1), value.later(1))));
        inverse.extend(later);
        let [start, step] =
            [&self.flow.start, &self.flow.step].map(|relation| relation.substitute(&inverse));
        let flow = BoundedReach { start, step, ..self.flow.clone() };
        let goals = self.unfrozen.each_ref().map(|goal| goal.substitute(&inverse));
        let mut meaning = self.meaning.clone();
        meaning.0.extend(change.after(&self.meaning).0);
        Plant {
            strategy: self.strategy.clone(),
            meaning,
            ..Plant::of_flow(flow, goals, Axes::Narrowest)
        }
    }

    /// The linear terms that the goals read.
    pub fn goal_terms(&self) -> Set<Term> {
        [&self.always, &self.at_last].into_iter().flat_map(checker::flow::linear_terms).collect()
    }

    /// The cone of influence of the terms: the states that they read, at once or through later steps.
    pub fn influence<'t>(&self, terms: impl IntoIterator<Item = &'t Term>) -> Vec<Var> {
        let read = cone_of_influence(terms.into_iter().flat_map(Term::variables), |var| {
            self.next.get(var).map(|next| expanded(next).variables()).unwrap_or_default()
        });
        self.next.keys().filter(|var| read.contains(*var)).cloned().collect()
    }

    /// Whether no step changes the state, as with a parameter.
    pub fn is_constant(&self, var: &Var) -> bool {
        self.next[var] == var.term()
    }

    /// Whether the term reads only constant states.
    pub fn is_fixed(&self, term: &Term) -> bool {
        term.variables().iter().all(|var| self.is_constant(var))
    }

    /// The range of a linear term on the first states.
    pub fn first_range(&self, term: &Term) -> Option<Interval> {
        let mut enclosure = kernel::logic::Enclosure::default();
        let value = term.substitute(&self.first);
        let axes = value.variables().into_iter().filter(|var| self.start_axes.contains(var));
        enclosure.known.extend(axes.map(|axis| (axis.term(), Interval::between(-1, 1))));
        enclosure.of(&value)
    }

    /// The ranges that the domain gives to single coordinates.
    pub fn declared_ranges(&self) -> Map<Var, Interval> {
        let slabs = linear_slabs(&self.domain.negation_normal_form().conjuncts());
        let frame = Frame::new(slabs.clone(), &|_| true, "axis");
        let implied =
            frame.values.keys().filter_map(|var| Some((var.clone(), frame.range(&var.term())?)));
        let mut ranges: Map<Var, Interval> = implied.collect();
        ranges.extend(slabs.into_iter().filter_map(|(form, range)| Some((form.as_var()?, range))));
        ranges
    }

    /// A form over the coordinates, as one over the variables. The frozen values and the confining set join
    /// its barrier.
    pub fn over_variables(&self, form: Settling) -> Settling {
        let (confining, first_step) = self.confinement.clone();
        let frozen = self.frozen.iter().map(|(var, value)| var.term().equals(value));
        let set = Term::and(frozen.chain([confining, form.barrier.holds()]));
        Settling {
            barrier: Barrier::of(&set.substitute(&self.meaning.0)),
            rank: form.rank.map(|rank| Clause::unplaced(rank.term.substitute(&self.meaning.0))),
            transient: form.transient.max(first_step),
            ..form
        }
    }

    /// The certificate of a form over the variables, with this plant's strategy. It is a plain barrier if
    /// that says as much.
    pub fn certificate(&self, claim: &Claim, form: Settling, margin: Rational) -> Certificate {
        let is_short = form.rank.is_none() && form.is_immediate() && claim.as_safety().is_some();
        let form = if is_short { Form::Short(form.barrier) } else { Form::Settling(form) };
        let barriers = Barriers { margin, strategy: self.strategy.clone(), ..Barriers::new(form) };
        Certificate::new(Argument::Barriers(barriers))
    }
}

/// The term with its polynomial parts multiplied out, so that what cancels is gone.
pub fn expanded(term: &Term) -> Term {
    if term.degree() <= 1 {
        return term.clone();
    }
    kernel::logic::Polynomial::of(term)
        .filter(|polynomial| polynomial.terms().len() < MAX_MONOMIALS)
        .map_or(term.clone(), |polynomial| polynomial.term())
}
