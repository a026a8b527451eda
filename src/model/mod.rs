//! The typed model: systems, properties and certificates over exact terms.

mod auxiliary;
mod certificate;
mod claim;
mod elaborate;
mod goals;
mod pacing;
mod prophecy;
mod role;
mod run;
mod sampling;
mod system;
mod tabulated;
mod tensor;

pub use certificate::*;
pub use claim::{Claim, Pacing, Safety, Trace, Wordings};
pub use elaborate::{Elaborated, NEXT_VALUES, Watcher, elaborate};
pub use goals::Goals;
pub use pacing::{Observations, Schedule};
pub use prophecy::{Foretold, Prophecy, Recurrence};
pub use role::Role;
pub use run::Run;
pub use system::System;
pub use tensor::{Tensor, array_text};

use crate::diagnostic::Span;
use crate::logic::{Function, Ltl, Map, Set, Sort, Term};
use std::sync::Arc;

#[derive(Clone, Debug, Default)]
pub struct Model {
    pub systems: Vec<Arc<System>>,
    pub properties: Vec<Property>,
    /// For each system that has one, the set that is to show it well-formed.
    pub invariants: Map<String, Clause>,
    globals: Names,
    functions: Map<String, Arc<elaborate::Function>>,
}

#[derive(Clone, Debug)]
pub struct Property {
    pub name: String,
    pub span: Span,
    pub claim: Claim,
    /// The left sides of the body's outermost implications.
    pub premises: Vec<(Ltl, Span)>,
    /// Each `x[a]` of the body.
    pub reads: Set<String>,
    /// `None` if it applies no function that can be undefined.
    pub definedness: Option<Definedness>,
    pub certificate: Option<Certificate>,
    pub hints: Hints,
}

/// An expert's advice to the search. No verdict rests on it.
#[derive(Clone, Debug, Default)]
pub struct Hints {
    pub degree: Option<u32>,
    pub predicates: Vec<Term>,
    /// The terms that a barrier should be a linear combination of.
    pub template: Vec<Term>,
}

/// A condition, and where it was written, unless a search made it.
#[derive(Clone, Debug)]
pub struct Clause {
    pub term: Term,
    pub span: Option<Span>,
}

/// What must hold so that a function is defined where it is evaluated, with its guards as premises.
#[derive(Clone, Debug)]
pub struct Need {
    pub term: Term,
    pub function: Function,
    /// Of the argument.
    pub span: Span,
}

/// That a property never reads an undefined value.
#[derive(Clone, Debug)]
pub struct Definedness {
    /// Over all runs of the property's traces.
    pub claim: Claim,
    pub needs: Vec<Need>,
}

impl Need {
    pub fn all(needs: &[Need]) -> Term {
        Term::and(needs.iter().map(|need| need.term.clone()))
    }

    /// What happens if it is not met, and what the argument then is.
    pub fn fault(&self) -> (&'static str, &'static str) {
        match self.function {
            Function::Sqrt => ("the root of a negative number", "this is negative"),
            Function::Log => {
                ("the logarithm of a number that is not positive", "this is 0 or less")
            }
            Function::Tan => ("the tangent at a pole", "the cosine of this is 0"),
            _ => ("division by zero", "this is 0"),
        }
    }
}

impl Model {
    /// As they are declared. The property's own copies may have auxiliary variables.
    pub fn systems_of(&self, property: &Property) -> Vec<&Arc<System>> {
        let own = property.claim.systems();
        own.iter()
            .filter_map(|used| self.systems.iter().find(|system| system.name == used.name))
            .collect()
    }

    /// What the name declared at `span` stands for, if expressions can read it.
    pub fn binding(&self, span: Span) -> Option<&Binding> {
        let locals = self.systems.iter().flat_map(|system| system.names.values());
        self.globals.values().chain(locals).find(|binding| binding.span == span)
    }
}

impl Clause {
    pub fn all(clauses: &[Clause]) -> Term {
        Term::and(clauses.iter().map(|clause| clause.term.clone()))
    }

    pub fn unplaced(term: Term) -> Clause {
        Clause { term, span: None }
    }
}

pub type Names = Map<String, Binding>;

/// What a name in an expression stands for.
#[derive(Clone, Debug)]
pub struct Binding {
    pub role: Role,
    pub span: Span,
    /// `None` if the definition has an error.
    pub value: Option<Tensor>,
    pub reads_input: bool,
}

/// The sort is the one that the typing rules give: `4 / 2` is real, although its term is whole.
#[derive(Clone, Debug)]
pub struct Typed {
    pub term: Term,
    pub sort: Sort,
}

impl Typed {
    pub fn boolean(term: Term) -> Typed {
        Typed { term, sort: Sort::Bool }
    }
}

#[cfg(test)]
impl Model {
    pub fn of_text(text: &str) -> Model {
        let mut sources = crate::diagnostic::Sources::default();
        sources.add("", text);
        let analysis = crate::analysis::analyse(&sources);
        assert!(!analysis.has_errors(), "{text}");
        analysis.model
    }

    /// A condition on the state and inputs of the first system.
    pub fn condition(&self, text: &str) -> crate::logic::Term {
        self.read_condition(text, &self.systems[0], &[], true, crate::syntax::NO_RECOVERY).unwrap()
    }
}
