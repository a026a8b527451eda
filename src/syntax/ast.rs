//! The syntax tree, as written: parentheses and the order of members are kept.

pub use diagnostic::names::{MAX_NESTING, Name};

use diagnostic::Span;
use kernel::logic::{Quantifier, Relation, Set};

#[derive(Clone, Debug, Default)]
pub struct File {
    pub items: Vec<Item>,
    /// Words of the text that a syntax error made us skip. Any of them may be declared there.
    pub skipped_words: Set<String>,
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
    Function(Name, Vec<Name>, Expr),
    Enum(Name, Vec<Name>),
    System(Name, Vec<Member>),
    Property(Name, Vec<Binder>, Expr),
    /// With a side claim, as in `certificate defined(p)`, it is about that claim on `name`.
    Certificate {
        refutes: bool,
        side_claim: Option<Name>,
        name: Name,
        parts: Vec<Part>,
    },
    Invariant(Name, Expr),
    Hint(Name, Vec<Spanned<HintKind>>),
}

/// `forall a, b: S.`
#[derive(Clone, Debug)]
pub struct Binder {
    pub quantifier: Quantifier,
    pub traces: Vec<(Name, Option<Type>)>,
}

/// `real[2, 3] in SET`; in a binder, also the name of a system.
#[derive(Clone, Debug)]
pub struct Type {
    pub name: Name,
    pub shape: Vec<Expr>,
    pub range: Option<Expr>,
}

/// A variable, or a part of one, that is given a value.
#[derive(Clone, Debug)]
pub struct Target {
    pub name: Name,
    pub indices: Vec<Expr>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum VariableKind {
    State,
    Input,
    Parameter,
}

#[derive(Clone, Debug)]
pub enum MemberKind {
    Variables { kind: VariableKind, names: Vec<Name>, type_: Type },
    For { name: Name, set: Expr, members: Vec<Member>, depth: usize },
    Fair(Expr),
    Observe(Expr),
    Domain(Expr),
    Init(Expr),
    Require(Expr),
    Definition { is_label: bool, name: Name, value: Expr },
    Update { target: Target, is_choice: bool, value: Expr },
}

/// A member of a certificate or a refutation.
#[derive(Clone, Debug)]
pub enum PartKind {
    Barrier(Expr),
    Margin(Expr),
    Closure {
        from: Name,
        to: Name,
        system: Option<Name>,
        value: Expr,
    },
    Mode {
        flags: Vec<Name>,
        name: Name,
        parts: Vec<Part>,
    },
    Goto(Name, Option<Expr>),
    Choice {
        is_start: bool,
        values: Vec<(Expr, Expr)>,
    },
    Run(Name, Vec<Spanned<Step>>),
    Unroll(Expr),
    Rank(Vec<Expr>),
    /// A formula, or a value with its `when`.
    Prophecy(Name, Expr, Option<Expr>),
    Recurs {
        name: Name,
        trace: Name,
        radius: Expr,
    },
    Transient(Expr),
    Delay(Expr),
    Stride {
        is_at_most: bool,
        steps: Expr,
    },
    Depth(Expr),
    Grid(Vec<Expr>),
    Advance(Name, Expr),
    CatchUp(Vec<Expr>),
    Beats(Expr),
    Sampled,
    Counted,
    Exhaustive,
    Witness(Vec<Spanned<Summand>>),
}

#[derive(Clone, Debug)]
pub struct Step {
    pub role: StepRole,
    pub values: Vec<(Target, Expr)>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum StepRole {
    Plain,
    StartsLoop,
    Held,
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
    Primed(Box<Expr>),
    /// If no trace has that name, it is an index after all.
    OnTrace {
        name: Name,
        trace: Name,
        offset: Offset,
    },
    Paren(Box<Expr>),
    Call(Name, Vec<Expr>),
    /// An argument `NAME = VALUE`. Only `load` takes one.
    Named(Name, Box<Expr>),
    Prefix(Prefix, Box<Expr>),
    /// Operators of one level. Only `->`, `U`, `R`, `W` and `^` group to the right, and nest.
    Chain(Box<Expr>, Vec<(Spanned<Operator>, Expr)>),
    If(Box<[Expr; 3]>),
    /// An arm without a test is `_`.
    Case(Vec<(Option<Expr>, Expr)>),
    /// An array, or where a set stands, an interval. With whether each end is open.
    Brackets(Vec<Expr>, [bool; 2]),
    /// `VALUE for NAME in SET`, alone in brackets or in a call.
    Each(Name, Box<[Expr; 2]>),
    Index(Box<Expr>, Vec<Expr>),
    /// With the first and the last step, and the operand after them.
    Bounded(Bounded, Ends, Box<Expr>),
    Text(String),
    Set(Vec<Expr>),
    /// Stands for an expression nested deeper than [`MAX_NESTING`].
    TooDeep,
}

pub type Ends = Box<[Expr; 2]>;

#[derive(Clone, Debug)]
pub enum Bounded {
    Always,
    Eventually,
    Until(Box<Expr>),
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
        | Function(name, ..)
        | Enum(name, _)
        | System(name, _)
        | Property(name, ..)
        | Certificate { name, .. }
        | Invariant(name, _)
        | Hint(name, _)) = self;
        name
    }

    /// What a certificate is about, such as `p` or `defined(p)`.
    pub fn certified(&self) -> Option<String> {
        let ItemKind::Certificate { side_claim, name, .. } = self else { return None };
        Some(
            side_claim
                .as_ref()
                .map_or(name.text.clone(), |side| format!("{}({})", side.text, name.text)),
        )
    }

    /// The outermost expressions of a constant, a function, a system or a property.
    pub fn expressions(&self) -> Vec<&Expr> {
        match self {
            ItemKind::Const(_, value) | ItemKind::Function(.., value) => vec![value],
            ItemKind::System(_, members) => {
                members.iter().flat_map(|member| member.kind.expressions()).collect()
            }
            ItemKind::Property(_, binders, body) => {
                let types =
                    binders.iter().flat_map(|binder| &binder.traces).flat_map(|trace| &trace.1);
                types.flat_map(Type::expressions).chain([body]).collect()
            }
            _ => vec![],
        }
    }
}

impl Type {
    pub fn expressions(&self) -> impl Iterator<Item = &Expr> {
        self.shape.iter().chain(&self.range)
    }
}

impl MemberKind {
    /// The outermost ones, in the order of the text.
    pub fn expressions(&self) -> Vec<&Expr> {
        match self {
            MemberKind::For { set, members, .. } => [set]
                .into_iter()
                .chain(members.iter().flat_map(|member| member.kind.expressions()))
                .collect(),
            MemberKind::Variables { type_, .. } => type_.expressions().collect(),
            MemberKind::Update { target, value, .. } => {
                target.indices.iter().chain([value]).collect()
            }
            MemberKind::Domain(value)
            | MemberKind::Init(value)
            | MemberKind::Require(value)
            | MemberKind::Fair(value)
            | MemberKind::Observe(value)
            | MemberKind::Definition { value, .. } => vec![value],
        }
    }

    /// A `for` over members. One that nests too deep becomes a member that reports this.
    pub fn repeated(name: Name, set: Expr, members: Vec<Member>) -> MemberKind {
        let depth = |member: &Member| {
            if let MemberKind::For { depth, .. } = member.kind { depth } else { 0 }
        };
        let depth = 1 + members.iter().map(depth).max().unwrap_or(0);
        if depth > MAX_NESTING {
            return MemberKind::Init(Expr { kind: ExprKind::TooDeep, span: set.span, depth });
        }
        MemberKind::For { name, set, members, depth }
    }
}

impl Target {
    pub fn new(name: Name, indices: Vec<Vec<Expr>>) -> Target {
        Target { name, indices: indices.concat() }
    }
}

impl ExprKind {
    pub fn primed(inner: Expr) -> ExprKind {
        ExprKind::Primed(inner.into())
    }

    pub fn ahead(base: Expr, trace: Name) -> Option<ExprKind> {
        Some(ExprKind::OnTrace { name: base.as_name()?.clone(), trace, offset: Offset::Ahead })
    }

    /// `base[indices]`. `x[a]` and `x[a+1]` are taken to be on a trace, until names are resolved.
    pub fn indexed(base: Expr, indices: Vec<Expr>) -> ExprKind {
        let on_trace = || {
            let ([only], name) = (&indices[..], base.as_name()?.clone()) else { return None };
            let (trace, offset) = match &only.kind {
                ExprKind::Chain(trace, rest) => match &rest[..] {
                    [
                        (
                            Spanned { kind: Operator::Add, .. },
                            Expr { kind: ExprKind::Number(steps), .. },
                        ),
                    ] => (&**trace, Offset::Steps(steps.clone())),
                    _ => return None,
                },
                _ => (only, Offset::Now),
            };
            Some(ExprKind::OnTrace { name, trace: trace.as_name()?.clone(), offset })
        };
        on_trace().unwrap_or_else(|| ExprKind::Index(base.into(), indices))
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
            ExprKind::Paren(inner)
            | ExprKind::Prefix(_, inner)
            | ExprKind::Primed(inner)
            | ExprKind::Named(_, inner) => vec![inner],
            ExprKind::Index(base, indices) => [&**base].into_iter().chain(indices).collect(),
            ExprKind::Bounded(Bounded::Until(held), steps, end) => {
                vec![held, &steps[0], &steps[1], end]
            }
            ExprKind::Bounded(_, steps, operand) => vec![&steps[0], &steps[1], operand],
            ExprKind::Call(_, parts) | ExprKind::Set(parts) | ExprKind::Brackets(parts, _) => {
                parts.iter().collect()
            }
            ExprKind::Chain(first, rest) => {
                [&**first].into_iter().chain(rest.iter().map(|(_, operand)| operand)).collect()
            }
            ExprKind::If(parts) => parts.iter().collect(),
            ExprKind::Each(_, parts) => parts.iter().collect(),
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
            ExprKind::Index(..) if let Some(next) = self.as_next_on_trace() => vec![next],
            _ => self.children().into_iter().flat_map(Expr::names_on_traces).collect(),
        }
    }

    /// The name and the trace of `x'[a]`.
    pub fn as_next_on_trace(&self) -> Option<(&Name, &Name)> {
        let ExprKind::Index(base, indices) = &self.kind else { return None };
        let (ExprKind::Primed(inner), [only]) = (&base.kind, &indices[..]) else { return None };
        inner.as_name().zip(only.as_name())
    }

    pub fn as_name(&self) -> Option<&Name> {
        if let ExprKind::Name(name) = &self.kind { Some(name) } else { None }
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

impl Bounded {
    pub fn symbol(&self) -> &'static str {
        match self {
            Bounded::Always => "G",
            Bounded::Eventually => "F",
            Bounded::Until(_) => "U",
        }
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
