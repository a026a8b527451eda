//! The syntax tree, as written: parentheses and the order of members are kept.

use crate::diagnostic::Span;
use crate::logic::{Quantifier, Relation, Set};

/// How deep expressions may nest. Every later stage recurses over them.
pub const MAX_NESTING: usize = 1000;

#[derive(Clone, Debug, Default)]
pub struct File {
    pub items: Vec<Item>,
    /// Words of the text that a syntax error made us skip. Any of them may be declared there.
    pub skipped_words: Set<String>,
}

#[derive(Clone, Debug)]
pub struct Name {
    pub text: String,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub struct Spanned<T> {
    pub kind: T,
    pub span: Span,
}

pub type Item = Spanned<ItemKind>;
pub type Member = Spanned<MemberKind>;
pub type Part = Spanned<PartKind>;

#[derive(Clone, Debug)]
pub enum ItemKind {
    Const(Name, Expr),
    Enum(Name, Vec<Name>),
    System(Name, Vec<Member>),
    Property(Name, Vec<Binder>, Expr),
    Certificate { refutes: bool, name: Name, parts: Vec<Part> },
    Invariant(Name, Expr),
    Hint(Name, Vec<Spanned<HintKind>>),
}

/// `forall a, b: S.`
#[derive(Clone, Debug)]
pub struct Binder {
    pub quantifier: Quantifier,
    pub traces: Vec<(Name, Option<Name>)>,
}

#[derive(Clone, Debug)]
pub enum MemberKind {
    Variables { is_input: bool, names: Vec<Name>, sort: Name, range: Option<Expr> },
    Domain(Expr),
    Init(Expr),
    Require(Expr),
    Definition { is_label: bool, name: Name, value: Expr },
    Update { name: Name, is_choice: bool, value: Expr },
}

/// A member of a certificate or a refutation.
#[derive(Clone, Debug)]
pub enum PartKind {
    Barrier(Expr),
    Margin(Expr),
    Closure { from: Name, to: Name, system: Option<Name>, value: Expr },
    Mode { flags: Vec<Name>, name: Name, parts: Vec<Part> },
    Goto(Name, Option<Expr>),
    Choice { is_start: bool, values: Vec<(Expr, Expr)> },
    Run(Name, Vec<Spanned<Step>>),
    Unroll(Expr),
    Rank(Expr),
    Transient(Expr),
    Delay(Expr),
    Exhaustive,
    Witness(Vec<Spanned<Summand>>),
}

#[derive(Clone, Debug)]
pub struct Step {
    pub starts_loop: bool,
    pub values: Vec<(Name, Expr)>,
}

/// `given HYPOTHESIS times MULTIPLIER;`
#[derive(Clone, Debug)]
pub struct Summand {
    pub hypothesis: Expr,
    pub multiplier: Multiplier,
}

#[derive(Clone, Debug)]
pub enum Multiplier {
    Polynomial(Expr),
    /// A basis, then the lower triangle of a Gram matrix, row by row.
    Squares(Vec<Vec<Expr>>),
}

#[derive(Clone, Debug)]
pub enum HintKind {
    Degree(Expr),
    Predicate(Expr),
    Template(Vec<Expr>),
}

#[derive(Clone, Debug)]
pub struct Expr {
    pub kind: ExprKind,
    pub span: Span,
    depth: usize,
}

#[derive(Clone, Debug)]
pub enum ExprKind {
    Number(String),
    Bool(bool),
    Infinity,
    Name(Name),
    Primed(Name),
    OnTrace {
        name: Name,
        trace: Name,
        offset: Offset,
    },
    Paren(Box<Expr>),
    Call(Name, Vec<Expr>),
    Prefix(Prefix, Box<Expr>),
    /// Operators of one level. Only `->`, `U`, `R`, `W` and `^` group to the right, and nest.
    Chain(Box<Expr>, Vec<(Spanned<Operator>, Expr)>),
    If(Box<[Expr; 3]>),
    /// An arm without a test is `_`.
    Case(Vec<(Option<Expr>, Expr)>),
    /// With whether each end is open.
    Interval(Box<[Expr; 2]>, [bool; 2]),
    Set(Vec<Expr>),
    /// Stands for an expression nested deeper than [`MAX_NESTING`].
    TooDeep,
}

#[derive(Clone, Debug)]
pub enum Offset {
    Now,
    Ahead,
    Steps(String),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Prefix {
    Negate,
    Plus,
    Not,
    Always,
    Eventually,
    Next,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Operator {
    Iff,
    Implies,
    Or,
    And,
    Until,
    Release,
    WeakUntil,
    Compare(Relation),
    In,
    Add,
    Subtract,
    Multiply,
    Divide,
    Modulo,
    Power,
}

impl ItemKind {
    /// The name that the item declares, or is about.
    pub fn name(&self) -> &Name {
        use ItemKind::*;
        let (Const(name, _)
        | Enum(name, _)
        | System(name, _)
        | Property(name, ..)
        | Certificate { name, .. }
        | Invariant(name, _)
        | Hint(name, _)) = self;
        name
    }
}

impl Expr {
    pub fn new(kind: ExprKind, span: Span) -> Expr {
        let mut expr = Expr { kind, span, depth: 0 };
        expr.depth = 1 + expr.children().iter().map(|child| child.depth).max().unwrap_or(0);
        if expr.is_too_deep() {
            expr.kind = ExprKind::TooDeep;
        }
        expr
    }

    pub fn chain(first: Expr, rest: Vec<(Spanned<Operator>, Expr)>) -> Expr {
        let Some((_, last)) = rest.last() else { return first };
        let span = first.span.to(last.span);
        Expr::new(ExprKind::Chain(first.into(), rest), span)
    }

    pub fn is_too_deep(&self) -> bool {
        self.depth > MAX_NESTING
    }

    pub fn children(&self) -> Vec<&Expr> {
        match &self.kind {
            ExprKind::Paren(inner) | ExprKind::Prefix(_, inner) => vec![inner],
            ExprKind::Call(_, parts) | ExprKind::Set(parts) => parts.iter().collect(),
            ExprKind::Chain(first, rest) => {
                [&**first].into_iter().chain(rest.iter().map(|(_, operand)| operand)).collect()
            }
            ExprKind::If(parts) => parts.iter().collect(),
            ExprKind::Interval(ends, _) => ends.iter().collect(),
            ExprKind::Case(arms) => {
                arms.iter().flat_map(|(test, e)| test.iter().chain([e])).collect()
            }
            _ => vec![],
        }
    }

    /// The name and the trace of each `x[a]`, from the left.
    pub fn names_on_traces(&self) -> Vec<(&Name, &Name)> {
        match &self.kind {
            ExprKind::OnTrace { name, trace, .. } => vec![(name, trace)],
            _ => self.children().into_iter().flat_map(Expr::names_on_traces).collect(),
        }
    }

    pub fn without_parens(&self) -> &Expr {
        match &self.kind {
            ExprKind::Paren(inner) => inner.without_parens(),
            _ => self,
        }
    }

    /// The operator, if this is a chain; the first one, if it has several.
    pub fn operator(&self) -> Option<Operator> {
        let ExprKind::Chain(_, rest) = &self.kind else { return None };
        rest.first().map(|(operator, _)| operator.kind)
    }

    /// The operands of `&&`, through parentheses.
    pub fn conjuncts(&self) -> Vec<&Expr> {
        let inner = self.without_parens();
        if inner.operator() != Some(Operator::And) {
            return vec![self];
        }
        inner.children().into_iter().flat_map(Expr::conjuncts).collect()
    }
}

impl Prefix {
    pub fn symbol(self) -> &'static str {
        match self {
            Prefix::Negate => "-",
            Prefix::Plus => "+",
            Prefix::Not => "!",
            Prefix::Always => "G",
            Prefix::Eventually => "F",
            Prefix::Next => "X",
        }
    }
}

impl Operator {
    pub fn symbol(self) -> &'static str {
        match self {
            Operator::Iff => "<->",
            Operator::Implies => "->",
            Operator::Or => "||",
            Operator::And => "&&",
            Operator::Until => "U",
            Operator::Release => "R",
            Operator::WeakUntil => "W",
            Operator::Compare(relation) => relation.symbol(),
            Operator::In => "in",
            Operator::Add => "+",
            Operator::Subtract => "-",
            Operator::Multiply => "*",
            Operator::Divide => "/",
            Operator::Modulo => "%",
            Operator::Power => "^",
        }
    }
}
