//! The types of expressions.

use super::names::Scope;
use super::{Elaborator, all};
use crate::diagnostic::{Code, Diagnostic, Span};
use crate::logic::{Kind, Rational, Sort, Term, number};
use crate::model::{Clause, Typed};
use crate::syntax::ast::{Expr, ExprKind, MAX_NESTING, Name, Prefix};
use crate::syntax::lexer::FUNCTIONS;

pub const MAX_DEGREE: u32 = 256;
/// With abbreviations written out, and each arm of a `case` one level.
const MAX_DEPTH: u32 = 20_000;

impl Elaborator<'_> {
    pub(super) fn expression(&mut self, expr: &Expr, scope: Scope) -> Option<Typed> {
        if expr.is_too_deep() || self.depth > 3 * MAX_NESTING {
            return self.too_deep(expr.span);
        }
        self.depth += 1;
        let typed = self.expression_kind(expr, scope);
        self.depth -= 1;
        self.within_limits(&typed.as_ref()?.term, expr.span).and(typed)
    }

    pub(super) fn too_deep<T>(&mut self, span: Span) -> Option<T> {
        let message =
            format!("this expression nests deeper than the limit of {MAX_NESTING} levels");
        let note =
            "name its parts with `let`, each before its use, or use `case` for a chain of `if`";
        self.error(Code::Limit, message, (span, "too deep"), note)
    }

    pub(super) fn within_limits(&mut self, term: &Term, span: Span) -> Option<()> {
        let too_long = |value: &Rational| number::bits(value) > number::MAX_BITS;
        let message = match term.kind() {
            _ if term.degree() > MAX_DEGREE => {
                format!("the degree exceeds the limit of {MAX_DEGREE}")
            }
            _ if term.depth() > MAX_DEPTH => {
                format!("written out, this nests deeper than the limit of {MAX_DEPTH} levels")
            }
            Kind::Number(value) if too_long(value) => return self.number_too_long(span),
            Kind::Sum(constant, parts)
                if too_long(constant) || parts.iter().any(|p| too_long(&p.1)) =>
            {
                return self.number_too_long(span);
            }
            _ => return Some(()),
        };
        self.error(
            Code::Limit,
            message,
            (span, "too large"),
            "no solver could work with it: simplify the model",
        )
    }

    pub(super) fn number_too_long<T>(&mut self, span: Span) -> Option<T> {
        let message = format!("a number exceeds the limit of {} bits", number::MAX_BITS);
        self.error(
            Code::Limit,
            message,
            (span, "too many digits"),
            "rescale the model; for an open range, write `inf`",
        )
    }

    fn expression_kind(&mut self, expr: &Expr, scope: Scope) -> Option<Typed> {
        let span = expr.span;
        match &expr.kind {
            // The parser has mended a slip such as `0,5`, and reported it.
            ExprKind::Number(text) if text.contains([',', '²', '³']) => None,
            ExprKind::Number(text) => {
                let Some(value) = number::parse_decimal(&text.replace('_', "")) else {
                    return self.number_too_long(span);
                };
                let sort =
                    if value.is_int() && !text.contains('.') { Sort::Int } else { Sort::Real };
                Some(Typed { term: Term::number(value), sort })
            }
            ExprKind::Bool(value) => Some(Typed { term: Term::bool(*value), sort: Sort::Bool }),
            ExprKind::Name(name) => self.plain_name(name, scope),
            ExprKind::Primed(name) => self.primed_name(name, span, scope),
            ExprKind::OnTrace { name, trace, offset } => {
                self.name_on_trace((name, trace, offset), span, scope)
            }
            ExprKind::Paren(inner) => self.expression(inner, scope),
            ExprKind::Call(name, arguments) => self.call(name, arguments, span, scope),
            ExprKind::Prefix(Prefix::Negate, inner) => {
                let value = self.numeric(inner, scope, "`-`")?;
                Some(Typed { term: -&value.term, ..value })
            }
            ExprKind::Prefix(Prefix::Plus, inner) => self.numeric(inner, scope, "`+`"),
            ExprKind::Prefix(Prefix::Not, inner) => {
                Some(Typed { term: !self.boolean_for(inner, scope, "`!`")?, sort: Sort::Bool })
            }
            ExprKind::Prefix(temporal, _) => {
                self.misplaced_temporal(temporal.symbol(), span, scope)
            }
            ExprKind::Chain(first, rest) => self.chain(first, rest, scope),
            ExprKind::If(_) | ExprKind::Case(_) => {
                let mut first: Option<(Sort, Span)> = None;
                let term = self.branches(expr, scope, &mut |this, arm| {
                    let value = this.expression(arm, scope)?;
                    let (sort, first_span) = first.get_or_insert((value.sort.clone(), arm.span));
                    *sort = this.common_sort(
                        (sort, *first_span),
                        (&value.sort, arm.span),
                        "the branches",
                    )?;
                    Some(value.term)
                })?;
                Some(Typed { term, sort: first?.0 })
            }
            ExprKind::Infinity => {
                let note = "write it only as the end of an interval, as in `[0, inf]`";
                self.error(Code::BadSet, "`inf` is not a number", (span, "used as a value"), note)
            }
            ExprKind::Interval(_, [true, true]) => {
                let note = "decimals are written with a point; an interval stands after `in`";
                self.error(Code::BadSet, "a pair is not a value", (span, "it has a comma"), note)
            }
            ExprKind::Interval(..) | ExprKind::Set(_) => {
                let note = "a set stands after `in`, as in `x in [0, 1]` or `x' in {0, 1}`";
                self.error(Code::BadSet, "a set is not a value", (span, "used as a value"), note)
            }
            ExprKind::TooDeep => self.too_deep(span),
        }
    }

    pub(super) fn misplaced_temporal<T>(
        &mut self,
        operator: &str,
        span: Span,
        scope: Scope,
    ) -> Option<T> {
        let note =
            "temporal operators occur only in a property, under `!`, `&&`, `||`, `->` and `<->`";
        let message = format!("`{operator}` cannot stand here in {}", scope.place);
        self.error(Code::Temporal, message, (span, "a temporal formula"), note)
    }

    /// An `if` or a `case`, with `arm` giving the meaning of each branch.
    pub(super) fn branches(
        &mut self,
        expr: &Expr,
        scope: Scope,
        arm: &mut dyn FnMut(&mut Self, &Expr) -> Option<Term>,
    ) -> Option<Term> {
        let (user, arms): (_, Vec<_>) = match &expr.kind {
            ExprKind::If(parts) => ("`if`", vec![(Some(&parts[0]), &parts[1]), (None, &parts[2])]),
            ExprKind::Case(arms) => {
                ("an arm of `case`", arms.iter().map(|(t, e)| (t.as_ref(), e)).collect())
            }
            _ => return arm(self, expr),
        };
        let elaborated = all(arms.iter().map(|(test, value)| {
            let test = test.map_or(Some(Term::bool(true)), |t| self.boolean_for(t, scope, user));
            test.zip(arm(self, value))
        }));
        if arms.iter().position(|(test, _)| test.is_none()) != Some(arms.len() - 1) {
            let note = "end it with `_ => …`, so that it has a value in every state";
            return self.error(
                Code::OpenCase,
                "a `case` needs one `_` arm, as its last",
                (expr.span, "this `case`"),
                note,
            );
        }
        let mut elaborated = elaborated?;
        let (_, last) = elaborated.pop()?;
        Some(elaborated.iter().rfold(last, |rest, (test, value)| Term::ite(test, value, &rest)))
    }

    fn call(&mut self, name: &Name, arguments: &[Expr], span: Span, scope: Scope) -> Option<Typed> {
        let function = name.text.as_str();
        let user = format!("`{function}`");
        if ["sin", "cos", "tan", "tanh", "atan", "exp", "ln", "log", "sqrt"].contains(&function) {
            let note = "use a polynomial that approximates it, plus an input for the error; for a root `r` of `e`, write `require r >= 0 && r^2 == e;`";
            return self.error(
                Code::NotPolynomial,
                format!("{user} is not piecewise polynomial"),
                (name.span, "not supported"),
                note,
            );
        } else if !FUNCTIONS.contains(&function) {
            let advice = match function {
                "always" | "globally" => "\"always\" is written `G`",
                "eventually" => "\"eventually\" is written `F`",
                "next" => "a system writes `x'` for a next value, and a property `X p`",
                "not" => "\"not\" is written `!`",
                "pow" => "a power is written with `^`",
                "mod" => "a remainder is written with `%`",
                _ => {
                    "the functions are `abs`, `min`, `max` and `floor`: everything is piecewise polynomial"
                }
            };
            return self.unknown(
                "function",
                name,
                FUNCTIONS.iter().map(|f| f.to_string()).collect(),
                advice,
            );
        }
        let values = all(arguments.iter().map(|argument| self.numeric(argument, scope, &user)))?;
        let whole = function == "floor" || values.iter().all(|value| value.sort == Sort::Int);
        let terms = values.iter().map(|value| value.term.clone());
        let term = match (function, &values[..]) {
            ("min", _) => terms.reduce(|a, b| a.min(&b))?,
            ("max", _) => terms.reduce(|a, b| a.max(&b))?,
            ("abs", [only]) => only.term.abs(),
            (_, [only]) => only.term.floor(),
            _ => {
                let message = format!("{user} takes one argument, but has {}", values.len());
                return self.error(
                    Code::BadCall,
                    message,
                    (span, "in this call"),
                    "decimals are written with a point",
                );
            }
        };
        Some(Typed { term, sort: if whole { Sort::Int } else { Sort::Real } })
    }

    pub(super) fn boolean(&mut self, expr: &Expr, scope: Scope) -> Option<Term> {
        self.boolean_for(expr, scope, scope.place)
    }

    pub(super) fn boolean_for(&mut self, expr: &Expr, scope: Scope, user: &str) -> Option<Term> {
        let value = self.expression(expr, scope)?;
        if value.sort == Sort::Bool {
            return Some(value.term);
        }
        self.mismatch(
            user,
            "a Boolean",
            &value,
            expr,
            "compare it with something, as in `x <= 1` or `x == y`",
        )
    }

    /// The conjuncts of a Boolean, each with its place.
    pub(super) fn clauses(&mut self, expr: &Expr, scope: Scope, user: &str) -> Option<Vec<Clause>> {
        if expr.is_too_deep() {
            return self.too_deep(expr.span);
        }
        let conjuncts = expr.conjuncts();
        let user = if conjuncts.len() > 1 { "`&&`" } else { user };
        all(conjuncts.into_iter().map(|conjunct| {
            Some(Clause {
                term: self.boolean_for(conjunct, scope, user)?,
                span: Some(conjunct.span),
            })
        }))
    }

    pub(super) fn numeric(&mut self, expr: &Expr, scope: Scope, user: &str) -> Option<Typed> {
        let value = self.expression(expr, scope)?;
        self.as_numeric(value, expr, user)
    }

    pub(super) fn as_numeric(&mut self, value: Typed, expr: &Expr, user: &str) -> Option<Typed> {
        if value.sort.is_numeric() {
            return Some(value);
        }
        self.mismatch(user, "a number", &value, expr, "turn it into one with `if c then 1 else 0`")
    }

    pub(super) fn constant_number(&mut self, expr: &Expr, scope: Scope) -> Option<Rational> {
        let value = self.numeric(expr, scope, scope.place)?;
        value.term.as_number().cloned().or_else(|| {
            let message = format!("{} must be a constant", scope.place);
            self.error(
                Code::NotConstant,
                message,
                (expr.span, "this varies"),
                "use numbers and `const` names only",
            )
        })
    }

    pub(super) fn natural(&mut self, expr: &Expr, scope: Scope, most: usize) -> Option<usize> {
        let value = self.constant_number(expr, scope)?;
        let natural = number::to_i64(&value).and_then(|value| usize::try_from(value).ok());
        natural.filter(|value| *value <= most).or_else(|| {
            let message = format!("{} must be a whole number from 0 to {most}", scope.place);
            self.error(
                Code::Limit,
                message,
                (expr.span, "out of range"),
                "choose a value in that range",
            )
        })
    }

    /// A value for a variable of the given sort.
    pub(super) fn value_for(
        &mut self,
        (name, sort): (&str, &Sort),
        expr: &Expr,
        scope: Scope,
    ) -> Option<Term> {
        let value = self.expression(expr, scope)?;
        if value.sort == *sort || (&value.sort, sort) == (&Sort::Int, &Sort::Real) {
            return Some(value.term);
        }
        let advice = if value.sort.is_numeric() && sort.is_numeric() {
            "round it with `floor(…)`, or declare the variable `real`"
        } else {
            "a value must have its variable's type"
        };
        self.mismatch(
            &format!("`{name}`"),
            &format!("a value of type `{sort}`"),
            &value,
            expr,
            advice,
        )
    }

    fn mismatch<T>(
        &mut self,
        user: &str,
        wanted: &str,
        found: &Typed,
        expr: &Expr,
        advice: &str,
    ) -> Option<T> {
        let subject = match &expr.kind {
            ExprKind::Name(name) => format!("`{}`", name.text),
            ExprKind::OnTrace { name, trace, .. } => format!("`{}[{}]`", name.text, trace.text),
            _ => "this".into(),
        };
        let message = format!("{user} needs {wanted}, but {subject} is {}", found.sort);
        self.error(
            Code::Type,
            message,
            (expr.span, &format!("this has type `{}`", found.sort)),
            advice,
        )
    }

    pub(super) fn common_sort(
        &mut self,
        a: (&Sort, Span),
        b: (&Sort, Span),
        what: &str,
    ) -> Option<Sort> {
        if a.0 == b.0 {
            return Some(a.0.clone());
        } else if a.0.is_numeric() && b.0.is_numeric() {
            return Some(Sort::Real);
        }
        let error = Diagnostic::new(
            Code::Type,
            format!("{what} have different types: `{}` and `{}`", a.0, b.0),
        )
        .at(b.1, format!("this has type `{}`", b.0))
        .at(a.1, format!("this has type `{}`", a.0));
        self.fail(error.note("give both the same type; only `int` and `real` mix"))
    }
}
