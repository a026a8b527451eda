//! The typed model: systems, properties and certificates over exact terms.

pub mod auxiliary;
mod certificate;
mod claim;
pub mod deadlines;
mod goals;
mod held;
mod observations;
mod pacing;
mod pinned;
mod prophecy;
mod resting;
mod role;
mod run;
mod sampling;
mod silence;
mod silent_claims;
mod slice;
mod system;
mod tensor;
mod witness;

pub use certificate::*;
pub use claim::{BodyVariants, Claim, Pacing, Safety, Trace};
pub use goals::Goals;
pub use observations::{Observations, Rest, WordShape};
pub use pacing::Schedule;
pub use prophecy::{Foretold, Prophecy, Recurrence};
pub use role::Role;
pub use run::Run;
pub use silence::{Silence, WrittenForms};
pub use system::{Auxiliary, AuxiliaryKind, System};
pub use tensor::{Tensor, array_text};
pub use witness::{Hypothesis, Multiplier, Summand, Witness};

use crate::logic::{Ltl, Map, Set, Sort, Term, Var};
use diagnostic::Span;
use std::sync::Arc;

#[derive(Clone, Debug)]
pub struct Property {
    pub name: String,
    pub span: Span,
    pub claim: Claim,
    /// Each `x[a]` of the body.
    pub reads: Set<String>,
    /// The side claim that it is defined. `None` if it applies no function that can be undefined.
    pub definedness: Option<Definedness>,
    /// The side claim that it is vacuous. `None` if it has no premise, and all runs of its systems
    /// count.
    pub vacuity: Option<Vacuity>,
    pub triggers: Vec<Trigger>,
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

/// A definedness condition: what must hold so that a function is defined where it is evaluated,
/// with its guards as premises.
#[derive(Clone, Debug)]
pub struct Need {
    pub term: Term,
    pub fault: Fault,
    /// The span of the argument.
    pub span: Span,
}

/// A way for a value to be undefined.
#[derive(Clone, Copy, Debug)]
pub enum Fault {
    ZeroDivisor,
    NegativeRoot,
    Logarithm,
    Pole,
    Asin,
    Acos,
    Atan2,
    NegativeBase,
    ZeroBase,
}

/// That a property never reads an undefined value.
#[derive(Clone, Debug)]
pub struct Definedness {
    /// The claim, over all runs of the property's traces.
    pub property: Box<Property>,
    pub needs: Vec<Need>,
}

/// That a property also holds with `false` in place of its conclusion.
#[derive(Clone, Debug)]
pub struct Vacuity {
    pub property: Box<Property>,
    /// The spans of its premises, and of each `fair` and `observe` that they stand on.
    pub premises: Vec<Span>,
}

/// The `p` of a `G (p -> q)` in a property's conclusion.
#[derive(Clone, Debug)]
pub struct Trigger {
    /// That it never holds where the property's premises do.
    pub never_fires: Claim,
    pub span: Span,
}

/// A claim that comes with a property or a system, and has a certificate of its own.
#[derive(Clone, Copy, PartialEq)]
pub enum SideClaim {
    Defined,
    Vacuous,
    WellFormed,
}

impl SideClaim {
    pub const ALL: [SideClaim; 3] = [SideClaim::Defined, SideClaim::Vacuous, SideClaim::WellFormed];

    pub fn word(self) -> &'static str {
        match self {
            SideClaim::Defined => "defined",
            SideClaim::Vacuous => "vacuous",
            SideClaim::WellFormed => "well_formed",
        }
    }

    /// As its certificate names it, such as `defined(p)`.
    pub fn name(self, subject: &str) -> String {
        format!("{}({subject})", self.word())
    }
}

impl Property {
    /// A property with no side claims, certificate or hints.
    pub fn bare(name: String, span: Span, claim: Claim) -> Property {
        let (reads, definedness, vacuity, triggers, certificate, hints) = Default::default();
        Property { name, span, claim, reads, definedness, vacuity, triggers, certificate, hints }
    }

    /// What a certificate for a system's well-formedness is read against. Its goals are those of
    /// `lower::well_formed::by_plays`, so this claim only names its one trace.
    pub fn of_well_formedness(system: &Arc<System>) -> Property {
        let claim = Claim::about(system, Ltl::constant(true).always());
        Property::bare(SideClaim::WellFormed.name(&system.name), system.span, claim)
    }
}

impl Need {
    pub fn all(needs: &[Need]) -> Term {
        Term::and(needs.iter().map(|need| need.term.clone()))
    }

    /// The words for the fault, and for the label on the argument.
    pub fn fault(&self) -> (&'static str, &'static str) {
        match self.fault {
            Fault::ZeroDivisor => ("division by zero", "this is 0"),
            Fault::NegativeRoot => ("the root of a negative number", "this is negative"),
            Fault::Logarithm => {
                ("the logarithm of a number that is not positive", "this is 0 or less")
            }
            Fault::Pole => ("the tangent at a pole", "the cosine of this is 0"),
            Fault::Asin => ("`asin` of a number outside [-1, 1]", "this is outside"),
            Fault::Acos => ("`acos` of a number outside [-1, 1]", "this is outside"),
            Fault::Atan2 => ("`atan2` at the origin", "both of these are 0"),
            Fault::NegativeBase => ("a fractional power of a negative number", "this is negative"),
            Fault::ZeroBase => ("a negative power of zero", "this is 0"),
        }
    }
}

impl Clause {
    pub fn all(clauses: &[Clause]) -> Term {
        Term::and(clauses.iter().map(|clause| clause.term.clone()))
    }

    /// A clause with no span.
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

impl Binding {
    /// For a state variable that no source declares.
    fn of_added_state(value: Tensor) -> Binding {
        Binding { role: Role::State, span: Span::default(), value: Some(value), reads_input: false }
    }

    fn of_added_scalar(var: &Var) -> Binding {
        Binding::of_added_state(Typed { term: var.term(), sort: var.sort.clone() }.into())
    }
}

/// `wanted`, with as many `_` after it as make it new.
fn fresh_name(wanted: &str, is_taken: impl Fn(&str) -> bool) -> String {
    let mut name = wanted.to_string();
    while is_taken(&name) {
        name.push('_');
    }
    name
}

/// A term with the sort that the typing rules give: `4 / 2` is real, although its term is an
/// integer.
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
