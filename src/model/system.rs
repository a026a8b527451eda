//! Transition systems and their runs.

use super::index::Role;
use super::{Binding, Clause, Names, Typed};
use crate::diagnostic::Span;
use crate::logic::eliminate::{constant_bounds, definition};
use crate::logic::{Assignment, Map, Rational, Sort, Term, Var};

/// Its terms read `x`, inputs and `x'`, on no trace.
#[derive(Clone, Debug, Default)]
pub struct System {
    pub name: String,
    pub span: Span,
    pub states: Vec<Var>,
    pub inputs: Vec<Var>,
    /// The declared ranges and `domain` clauses, which make up X.
    pub domain: Vec<Clause>,
    pub init: Vec<Clause>,
    /// The inputs' ranges and the `require` clauses.
    pub requires: Vec<Clause>,
    /// For each state variable, what its next value must meet.
    pub updates: Map<Var, Clause>,
    pub names: Names,
}

/// States and inputs, step by step, in the system's own variables.
#[derive(Clone, Debug, Default)]
pub struct Run {
    /// The last step of a finite run needs no inputs.
    pub steps: Vec<Assignment>,
    /// The step that follows the last one, if the run is a lasso.
    pub loop_start: Option<usize>,
}

impl System {
    /// X.
    pub fn state_set(&self) -> Term {
        Clause::all(&self.domain)
    }

    /// X₀.
    pub fn initial_set(&self) -> Term {
        Term::and([self.state_set(), Clause::all(&self.init)])
    }

    /// Every step that the model allows, also one that leaves X.
    pub fn unrestricted_step(&self) -> Term {
        Term::and(self.requires.iter().chain(self.updates.values()).map(|c| c.term.clone()))
    }

    /// f: the steps that end in X.
    pub fn step(&self) -> Term {
        Term::and([self.unrestricted_step(), self.state_set().later(1)])
    }

    /// The system that follows its steps out of X, too.
    pub fn unbounded(&self) -> System {
        System {
            domain: vec![],
            init: [self.domain.clone(), self.init.clone()].concat(),
            ..self.clone()
        }
    }

    /// The next value of `state`, unless it is a choice.
    pub fn next_value(&self, state: &Var) -> Option<Term> {
        definition(&state.later(1), &self.updates[state].term)
    }

    /// Constant bounds that the declarations put on a state variable or an input.
    pub fn bounds(&self, var: &Var) -> (Option<Rational>, Option<Rational>) {
        let clauses = if self.updates.contains_key(var) { &self.domain } else { &self.requires };
        let about_var = clauses.iter().filter(|clause| clause.term.mentions(var));
        constant_bounds(var, &Term::and(about_var.map(|c| c.term.negation_normal_form())))
    }

    pub fn labels(&self) -> impl Iterator<Item = (&str, &Term)> {
        let labels = self.names.iter().filter(|(_, binding)| binding.role == Role::Label);
        labels.filter_map(|(name, binding)| Some((name.as_str(), &binding.value.as_ref()?.term)))
    }

    /// The system whose only run is the given lasso. Its last state variable counts the steps.
    pub fn pinned_to(&self, run: &Run, trace: &str) -> System {
        let mut name = "position".to_string();
        while self.names.contains_key(&name) {
            name.push('_');
        }
        let position = Var::new(&name, Sort::Int);
        let at = |step: usize| position.term().equals(&Term::number(step));
        let last = run.steps.len() - 1;
        let table = |value: &dyn Fn(usize) -> Term| {
            (0..last).rfold(value(last), |rest, step| Term::ite(&at(step), &value(step), &rest))
        };
        let mut system = System {
            name: format!("{} on run {trace}", self.name),
            inputs: vec![],
            domain: vec![],
            init: vec![Clause::unplaced(at(0))],
            requires: vec![],
            ..self.clone()
        };
        let update = |var: &Var, value: Term| Clause::unplaced(var.later(1).term().equals(&value));
        for var in &self.states {
            let value = table(&|step| run.steps[step].constant(var));
            let next = table(&|step| run.steps[run.index(step + 1)].constant(var));
            system.domain.push(Clause::unplaced(var.term().equals(&value)));
            // Implied by the table, but this form shows that the system is finite.
            let taken = run.steps.iter().map(|step| var.term().equals(&step.constant(var)));
            system.domain.push(Clause::unplaced(Term::or(taken)));
            system.updates.insert(var.clone(), update(var, next));
        }
        let counter = position.term();
        let next = Term::ite(
            &at(last),
            &Term::number(run.index(last + 1)),
            &(&counter + &Term::number(1)),
        );
        let range = Term::and([counter.nonnegative(), counter.at_most(&Term::number(last))]);
        system.domain.push(Clause::unplaced(range));
        system.updates.insert(position.clone(), update(&position, next));
        system.states.push(position);
        let value = Some(Typed { term: counter, sort: Sort::Int });
        system.names.retain(|_, binding| !binding.reads_input);
        let binding =
            Binding { role: Role::State, span: Span::default(), value, reads_input: false };
        system.names.insert(name, binding);
        system
    }
}

impl Run {
    /// Which of the written steps holds at `time`. A finite run stays at its last.
    pub fn index(&self, time: usize) -> usize {
        let start = self.loop_start.unwrap_or(self.steps.len() - 1);
        if time < start { time } else { start + (time - start) % (self.steps.len() - start) }
    }

    pub fn at(&self, time: usize) -> &Assignment {
        &self.steps[self.index(time)]
    }

    /// The first length and loop start at which all the lassos loop together.
    pub fn common_lasso<'a>(runs: impl IntoIterator<Item = &'a Run>) -> Option<(usize, usize)> {
        const LONGEST: usize = 100_000;
        let (mut start, mut period) = (0, 1);
        for run in runs {
            let own = run.steps.len() - run.loop_start?;
            start = run.loop_start?.max(start);
            period = (period..=LONGEST).step_by(period).find(|multiple| multiple % own == 0)?;
        }
        Some((start + period, start))
    }
}
