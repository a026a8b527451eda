//! The syntax of NuSMV models, and of the formulas of HyperLasso, HyperQB and AutoHyper.

use super::operator::Operator;
pub use diagnostic::names::Name;
use diagnostic::{Diagnostic, Span};

#[derive(Clone)]
pub struct Spanned<T> {
    pub kind: T,
    pub span: Span,
}

pub type Expr = Spanned<Kind>;

#[derive(Clone)]
pub enum Kind {
    Number(i64),
    Bool(bool),
    /// A word constant. A value outside its type wraps round.
    Word(WordType, i128),
    /// `a.b[i]`; the first segment is a name.
    Path(Vec<Segment>),
    /// `e[A]`: an expression that is read on a trace.
    OnTrace(Box<Expr>, Name),
    Next(Box<Expr>),
    Paren(Box<Expr>),
    Prefix(Operator, Box<Expr>),
    /// It has two operands, or more if it is `&` or `|`.
    Infix(Operator, Vec<Expr>),
    /// A temporal operator with bounds, as in `F [1, 2] p`.
    Bounded(Horizon, Box<Expr>),
    Case(Vec<(Expr, Expr)>),
    Set(Vec<Expr>),
    Array(Vec<Expr>),
    /// A function call. The bit selection `w[3:0]` is a call of [`BITS`].
    Call(Name, Vec<Expr>),
}

/// The name under which a bit selection is called. No model can declare it.
pub const BITS: &str = "[:]";

/// The bounds of a temporal operator, in steps from the current one. Both ends are included.
#[derive(Clone, Copy)]
pub struct Horizon {
    pub first: i64,
    pub last: i64,
}

/// The type of a word, which is NuSMV's bit vector.
#[derive(Clone, Copy, PartialEq)]
pub struct WordType {
    pub is_signed: bool,
    pub width: u32,
}

/// One part of a path such as `a.b[i]`.
#[derive(Clone)]
pub enum Segment {
    Name(String),
    Index(Expr),
}

/// A HyperLTL formula.
pub struct Formula {
    pub prefix: Vec<Quantifier>,
    pub body: Expr,
}

pub struct Quantifier {
    pub is_universal: bool,
    pub trace: Name,
}

pub struct Module {
    pub name: Name,
    pub parameters: Vec<Name>,
    pub statements: Vec<Statement>,
}

#[derive(Clone)]
pub enum Statement {
    Variable(Declared, Expr, Spanned<Type>),
    Define(Expr, Expr),
    Constant(Name),
    Assign(When, Expr, Expr),
    Constraint(When, Expr),
    /// `COMPASSION (p, q)`, which is `G F p -> G F q`; or, with no `p`, `FAIRNESS q`.
    Fairness(Option<Expr>, Expr),
    /// `ISA`, which includes the text of another module.
    Include(Name),
    Specification(Specification),
}

#[derive(Clone)]
pub struct Specification {
    pub name: Option<Name>,
    /// The first token of the formula.
    pub start: Span,
    pub logic: Logic,
    /// The formula, or its syntax error, which is reported only if it is not skipped.
    pub formula: Result<Expr, Box<Diagnostic>>,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Logic {
    /// A test that is to hold in every reachable state, fair or not.
    Invariant,
    Ltl,
    Ctl,
}

/// The section that declares a variable: `VAR`, `FROZENVAR`, `IVAR`, or `VAR` with `process`.
#[derive(Clone, Copy, PartialEq)]
pub enum Declared {
    State,
    Frozen,
    Input,
    Process,
}

/// Where an assignment or a constraint applies: at the start, to each step, or to each state.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum When {
    Init,
    Next,
    Always,
}

/// A type, as it is written.
#[derive(Clone)]
pub enum Type {
    Boolean,
    Integer,
    Real,
    /// Whether it is signed, and its width.
    Word(bool, Expr),
    /// `lo..hi` or `{a, b}`.
    Values(Expr),
    Array(Expr, Box<Spanned<Type>>),
    Instance(Name, Vec<Expr>),
}

impl Expr {
    pub fn named(name: &str, span: Span) -> Expr {
        Expr { kind: Kind::Path(vec![Segment::Name(name.into())]), span }
    }

    /// Applies a binary operator. A chain of `&` or of `|` becomes one node, so it does not nest.
    pub fn infix(operator: Operator, left: Expr, right: Expr) -> Expr {
        let span = left.span.to(right.span);
        let operands = match left.kind {
            Kind::Infix(same @ (Operator::And | Operator::Or), mut operands)
                if same == operator =>
            {
                operands.push(right);
                operands
            }
            _ => vec![left, right],
        };
        Expr { kind: Kind::Infix(operator, operands), span }
    }

    /// The operands, without the indices of a path.
    pub fn parts(&self) -> Vec<&Expr> {
        match &self.kind {
            Kind::Number(_) | Kind::Bool(_) | Kind::Word(..) | Kind::Path(_) => vec![],
            Kind::OnTrace(only, _)
            | Kind::Next(only)
            | Kind::Paren(only)
            | Kind::Bounded(_, only)
            | Kind::Prefix(_, only) => vec![only],
            Kind::Infix(_, all) | Kind::Set(all) | Kind::Array(all) | Kind::Call(_, all) => {
                all.iter().collect()
            }
            Kind::Case(arms) => arms.iter().flat_map(|(test, value)| [test, value]).collect(),
        }
    }

    /// The outermost operator, if it has one.
    pub fn operator(&self) -> Option<Operator> {
        let (Kind::Prefix(operator, _) | Kind::Infix(operator, _)) = self.kind else { return None };
        Some(operator)
    }

    pub fn is_temporal(&self) -> bool {
        self.operator().and_then(Operator::temporal).is_some()
    }

    pub fn without_parens(&self) -> &Expr {
        if let Kind::Paren(inner) = &self.kind { inner.without_parens() } else { self }
    }

    /// The name, if the expression is a path of one segment.
    pub fn as_name(&self) -> Option<&str> {
        let Kind::Path(segments) = &self.kind else { return None };
        if let [Segment::Name(name)] = &segments[..] { Some(name) } else { None }
    }
}
