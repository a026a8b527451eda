//! Infix operators and set membership.

use super::expression::MAX_DEGREE;
use super::names::Scope;
use super::{Elaborator, all};
use crate::diagnostic::Code;
use crate::logic::{Rational, Relation, Sort, Term, number};
use crate::model::Typed;
use crate::syntax::ast::{Expr, ExprKind, Operator, Prefix, Spanned};

type Operands = [(Spanned<Operator>, Expr)];

/// What a set is asked about.
#[derive(Clone, Copy)]
pub struct Element<'e> {
    /// `None` if it has an error; the set is still checked.
    pub value: Option<&'e Typed>,
    pub expr_span: crate::diagnostic::Span,
    /// The variable's name, if the set gives its values, which must then have its type.
    pub assigned: Option<&'e str>,
}

impl Elaborator<'_> {
    pub(super) fn chain(&mut self, first: &Expr, rest: &Operands, scope: Scope) -> Option<Typed> {
        let operator = &rest[0].0;
        let user = format!("`{}`", operator.kind.symbol());
        let operands = [first].into_iter().chain(rest.iter().map(|(_, operand)| operand));
        let term = match operator.kind {
            Operator::Iff | Operator::Implies | Operator::Or | Operator::And => {
                let parts = all(operands.map(|operand| self.boolean_for(operand, scope, &user)))?;
                match operator.kind {
                    Operator::And => Term::and(parts),
                    Operator::Or => Term::or(parts),
                    Operator::Implies => parts[0].implies(&parts[1]),
                    _ => parts.into_iter().reduce(|a, b| a.equals(&b))?,
                }
            }
            Operator::Until | Operator::Release | Operator::WeakUntil => {
                return self.misplaced_temporal(operator.kind.symbol(), operator.span, scope);
            }
            Operator::Compare(_) | Operator::In => self.comparisons(first, rest, scope)?,
            _ => {
                let values = all(operands.map(|operand| self.numeric(operand, scope, &user)))?;
                return self.arithmetic(values, rest);
            }
        };
        Some(Typed { term, sort: Sort::Bool })
    }

    fn arithmetic(&mut self, values: Vec<Typed>, rest: &Operands) -> Option<Typed> {
        let divides = rest.iter().any(|(operator, _)| operator.kind == Operator::Divide);
        let counted = if rest[0].0.kind == Operator::Power { &values[..1] } else { &values[..] };
        let is_inverse = rest[0].0.kind == Operator::Power
            && values[1].term.as_number().is_some_and(number::is_negative);
        let whole = !divides && !is_inverse && counted.iter().all(|value| value.sort == Sort::Int);
        let mut terms = values.into_iter().map(|value| value.term);
        let mut term = terms.next()?;
        if matches!(rest[0].0.kind, Operator::Add | Operator::Subtract) {
            let sign = |(operator, _): &(Spanned<Operator>, Expr)| {
                if operator.kind == Operator::Add { Rational::ONE } else { Rational::NEG_ONE }
            };
            term = Term::linear(terms.zip(rest.iter().map(sign)).chain([(term, Rational::ONE)]));
        } else {
            for (right, (operator, expr)) in terms.zip(rest) {
                term = match operator.kind {
                    Operator::Multiply => &term * &right,
                    Operator::Power => self.power(&term, &right, expr)?,
                    _ => self.divide(&term, operator.kind, &right, expr)?,
                };
                self.within_limits(&term, expr.span)?;
            }
        }
        Some(Typed { term, sort: if whole { Sort::Int } else { Sort::Real } })
    }

    fn divide(
        &mut self,
        left: &Term,
        operator: Operator,
        right: &Term,
        expr: &Expr,
    ) -> Option<Term> {
        let (message, label, note) = match right.as_number() {
            None => (
                "a divisor must be a constant",
                "this varies",
                "models are piecewise polynomial; for `x' = a / b`, write `x' in [-inf, inf];` and `require x' * b == a;`",
            ),
            Some(value) if value.is_zero() => {
                ("division by zero", "this is 0", "divide by a nonzero constant")
            }
            Some(value) if operator == Operator::Divide => {
                return Some(left.scaled(&(Rational::ONE / value)));
            }
            Some(value) if number::is_negative(value) => (
                "the modulus of `%` must be positive",
                "this is negative",
                "`a % m` lies from 0 up to `m`",
            ),
            Some(value) => {
                return Some(left - &left.scaled(&(Rational::ONE / value)).floor().scaled(value));
            }
        };
        self.error(Code::NotPolynomial, message, (expr.span, label), note)
    }

    fn power(&mut self, base: &Term, exponent: &Term, expr: &Expr) -> Option<Term> {
        if let Some(constant) = base.as_number().filter(|constant| !constant.is_zero())
            && exponent.as_number().is_some_and(number::is_negative)
        {
            return self.power(&Term::number(Rational::ONE / constant), &-exponent, expr);
        }
        let Some(exponent) = exponent.as_number().filter(|n| n.is_int() && !number::is_negative(n))
        else {
            let message = "an exponent must be a constant natural number";
            return self.error(
                Code::NotPolynomial,
                message,
                (expr.span, "not one of 0, 1, 2, …"),
                "models are piecewise polynomial",
            );
        };
        let most = if base.is_constant() { number::MAX_BITS as u32 } else { MAX_DEGREE };
        let Some(exponent) = number::to_i64(exponent).filter(|n| *n <= most.into()) else {
            let message = format!("the exponent exceeds the limit of {most}");
            return self.error(
                Code::Limit,
                message,
                (expr.span, "too large"),
                "no solver could work with it: simplify the model",
            );
        };
        let (constant, parts) = base.linear_parts();
        let bits = parts.iter().map(|(_, c)| c).chain([&constant]).map(number::bits).max()?;
        if (bits - 1) * exponent as usize > number::MAX_BITS {
            return self.number_too_long(expr.span);
        }
        Some(base.power(exponent as u32))
    }

    fn comparisons(&mut self, first: &Expr, rest: &Operands, scope: Scope) -> Option<Term> {
        let mut left = (self.expression(first, scope), first);
        all(rest.iter().enumerate().map(|(index, (operator, expr))| {
            let Operator::Compare(relation) = operator.kind else {
                if index + 1 < rest.len() {
                    let note = "put the membership in parentheses, or join the tests with `&&`";
                    return self.error(
                        Code::BadSet,
                        "a set ends a chain of comparisons",
                        (expr.span, "more follows this set"),
                        note,
                    );
                }
                let element =
                    Element { value: left.0.as_ref(), expr_span: left.1.span, assigned: None };
                return self.membership(element, expr, scope);
            };
            let right = (self.expression(expr, scope), expr);
            let left = std::mem::replace(&mut left, right.clone());
            let (left, right) = ((left.0?, left.1), (right.0?, right.1));
            let is_same = left.0.term == right.0.term && !left.0.term.is_constant();
            let (span, compared) =
                (left.1.span.to(right.1.span), self.comparison(left, relation, right)?);
            if is_same {
                self.warn_of_self_comparison(span, compared.is_true(), scope);
            }
            Some(compared)
        }))
        .map(Term::and)
    }

    fn comparison(
        &mut self,
        left: (Typed, &Expr),
        relation: Relation,
        right: (Typed, &Expr),
    ) -> Option<Term> {
        let user = format!("`{}`", relation.symbol());
        if !matches!(relation, Relation::Equal | Relation::Unequal) {
            let left = self.as_numeric(left.0, left.1, &user)?;
            return Some(
                left.term.compare(relation, &self.as_numeric(right.0, right.1, &user)?.term),
            );
        }
        let what = format!("the sides of {user}");
        self.common_sort((&left.0.sort, left.1.span), (&right.0.sort, right.1.span), &what)?;
        let equal = left.0.term.equals(&right.0.term);
        Some(if relation == Relation::Equal { equal } else { !equal })
    }

    /// That the element lies in `set`: an interval, a list, or an `if` or `case` of sets.
    pub(super) fn membership(
        &mut self,
        element: Element,
        set: &Expr,
        scope: Scope,
    ) -> Option<Term> {
        if set.is_too_deep() {
            return self.too_deep(set.span);
        }
        match &set.kind {
            ExprKind::Paren(inner) => self.membership(element, inner, scope),
            ExprKind::If(_) | ExprKind::Case(_) => {
                let term = self
                    .branches(set, scope, &mut |this, arm| this.membership(element, arm, scope))?;
                self.within_limits(&term, set.span).map(|()| term)
            }
            ExprKind::Set(members) => {
                all(members.iter().map(|member| self.equals_member(element, member, scope)))
                    .map(Term::or)
            }
            ExprKind::Interval(ends, are_open) => {
                let low = self.interval_end(&ends[0], true, are_open[0], scope);
                let high = self.interval_end(&ends[1], false, are_open[1], scope)?;
                let value = element.value?;
                if !value.sort.is_numeric() {
                    let message =
                        format!("an interval holds numbers, not values of type `{}`", value.sort);
                    return self.error(
                        Code::Type,
                        message,
                        (set.span, "this interval"),
                        "list the values: `{a, b}`",
                    );
                }
                let above = low?.map(|low| value.term.at_least(&low));
                Some(Term::and(above.into_iter().chain(high.map(|high| value.term.at_most(&high)))))
            }
            _ => {
                let note = "write an interval `[lo, hi]` or a list `{a, b}`; one value is `{a}`";
                self.error(Code::BadSet, "expected a set after `in`", (set.span, "not a set"), note)
            }
        }
    }

    fn equals_member(&mut self, element: Element, member: &Expr, scope: Scope) -> Option<Term> {
        if let (Some(name), Some(value)) = (element.assigned, element.value) {
            return Some(value.term.equals(&self.value_for((name, &value.sort), member, scope)?));
        }
        let (other, value) = (self.expression(member, scope)?, element.value?);
        let sides = ((&value.sort, element.expr_span), (&other.sort, member.span));
        self.common_sort(sides.0, sides.1, "the value and the set's member")?;
        Some(value.term.equals(&other.term))
    }

    /// `Some(None)` for an infinite end.
    fn interval_end(
        &mut self,
        end: &Expr,
        is_low: bool,
        is_open: bool,
        scope: Scope,
    ) -> Option<Option<Term>> {
        let (is_negated, inner) = match &end.without_parens().kind {
            ExprKind::Prefix(sign @ (Prefix::Negate | Prefix::Plus), inner) => {
                (*sign == Prefix::Negate, inner.without_parens())
            }
            _ => (false, end.without_parens()),
        };
        if matches!(inner.kind, ExprKind::Infinity) {
            let note = "the lower end comes first: `[-inf, 0]`, `[0, inf]`";
            return (is_negated == is_low).then_some(None).or_else(|| {
                self.error(
                    Code::BadSet,
                    "this interval is empty",
                    (end.span, "the wrong infinity"),
                    note,
                )
            });
        } else if is_open {
            let note = "compare with `<`, as in `0 < x <= 1`; in a declaration, close the range and add \
                        `domain 0 < x;`, or for an input `require 0 < u;`";
            let label = (end.span, "an open end");
            return self.error(Code::BadSet, "only an infinite end may be open", label, note);
        }
        Some(Some(self.numeric(end, scope, "an interval")?.term))
    }
}
