//! Translates NuSMV's operators and functions.

use super::expression::{Scope, Translator};
use super::text::{INT, Level, Text, Type};
use super::words;
use crate::syntax::ast::{Expr, Name};
use crate::syntax::operator::Operator::{self, *};
use crate::{Fallible, error};
use diagnostic::Span;

/// The type of `operation(a, b)`, by interval arithmetic. Its extremes must lie at the ends of the
/// intervals.
pub fn corners(a: &Text, b: &Text, operation: impl Fn(i64, i64) -> Option<i64>) -> Type {
    Type::Int(a.bounds().zip(b.bounds()).and_then(|(a, b)| {
        let values = [
            operation(a.0, b.0)?,
            operation(a.0, b.1)?,
            operation(a.1, b.0)?,
            operation(a.1, b.1)?,
        ];
        values.into_iter().min().zip(values.into_iter().max())
    }))
}

impl Translator<'_> {
    /// Translates `!` and unary `-`.
    pub fn prefix(&mut self, operator: Operator, operand: &Expr, scope: Scope) -> Fallible<Text> {
        let value = self.value(operand, scope)?;
        match (operator, value.word_type()) {
            (Not, Some(word_type)) => return Ok(value.flipped(word_type)),
            (Minus, word_type) => {
                let value = self.converted(value.as_integer(), INT, operand.span)?;
                let type_ = corners(&Text::number(0), &value, i64::checked_sub);
                let value =
                    Text { text: format!("-{}", value.at(Level::Atom)), level: Level::Sign, type_ };
                return Ok(word_type.map_or(value.clone(), |word_type| word_type.wrapped(&value)));
            }
            _ => {}
        }
        let value = self.converted(value, Type::Bool, operand.span)?;
        Ok(Text::boolean(format!("!{}", value.under_prefix()), Level::Not))
    }

    /// Translates a binary operator that is not temporal.
    pub fn infix(
        &mut self,
        operator: Operator,
        operands: &[Expr],
        scope: Scope,
        span: Span,
    ) -> Fallible<Text> {
        match operator {
            And | Or | Implies => self.connective(operator, operands, scope, span),
            Equal | Unequal | Iff | Xor | Xnor => self.equality(operator, operands, scope),
            In => {
                let part = self.choice(&operands[0], scope)?;
                let whole = self.choice(&operands[1], scope)?;
                if part.is_single() {
                    let value = self.only_value(&part)?;
                    self.is_member(&value, &whole)
                } else {
                    self.is_subset(&part, &whole)
                }
            }
            ShiftLeft | ShiftRight | Concatenate => {
                let (a, b) = (self.value(&operands[0], scope)?, self.value(&operands[1], scope)?);
                if operator == Concatenate {
                    words::joined(&a, &b, span)
                } else {
                    self.shifted(operator, &a, &b, span)
                }
            }
            _ => self.arithmetic(operator, operands, scope),
        }
    }

    /// Translates `&`, `|` and `->`, of Booleans or of words.
    fn connective(
        &mut self,
        operator: Operator,
        exprs: &[Expr],
        scope: Scope,
        span: Span,
    ) -> Fallible<Text> {
        let operands = exprs.iter().map(|expr| self.operand(expr, scope));
        let mut operands = operands.collect::<Fallible<Vec<_>>>()?;
        if let Some(word_type) = operands[0].value.word_type() {
            for assertions in operands.iter().filter_map(|operand| operand.assertions.clone()) {
                self.assert(assertions, span)?;
            }
            let mut rest = operands.iter().zip(exprs).skip(1);
            return rest.try_fold(operands[0].value.clone(), |all, (operand, expr)| {
                words::bitwise(operator, &all, &operand.value, word_type, expr.span)
            });
        }
        for (operand, expr) in operands.iter_mut().zip(exprs) {
            operand.value = self.converted(operand.value.clone(), Type::Bool, expr.span)?;
        }
        self.assert_connective(operator, &operands, span)?;
        let (written, level, operand_level) = match operator {
            And => (" && ", Level::And, Level::And),
            Or => (" || ", Level::Or, Level::Or),
            _ => (" -> ", Level::Implication, Level::Or),
        };
        let parts = Vec::from_iter(operands.iter().map(|operand| operand.value.at(operand_level)));
        Ok(Text::boolean(parts.join(written), level))
    }

    /// Translates `=`, `!=`, `<->`, `xor` and `xnor`.
    fn equality(&mut self, operator: Operator, operands: &[Expr], scope: Scope) -> Fallible<Text> {
        let outer_reads_time = std::mem::take(&mut self.reads.time);
        let is_logical = !matches!(operator, Equal | Unequal);
        let (left, right) = (self.value(&operands[0], scope)?, self.value(&operands[1], scope)?);
        let is_negated = matches!(operator, Unequal | Xor);
        if let Some(word_type) = left.word_type().filter(|_| is_logical) {
            self.reads.time |= outer_reads_time;
            return words::bitwise(operator, &left, &right, word_type, operands[1].span);
        } else if let Some(same) = self.mixed_equality(&left, &right).filter(|_| !is_logical) {
            self.reads.time |= outer_reads_time;
            return Ok(if is_negated { same.negated() } else { same });
        }
        let wanted = if is_logical || right.type_ == Type::Bool { Type::Bool } else { left.type_ };
        let left = self.converted(left, wanted, operands[0].span)?;
        let right = self.converted(right, wanted, operands[1].span)?;
        let text = if self.reads.time || is_logical && !is_negated {
            let same = format!("{} <-> {}", left.at(Level::Not), right.at(Level::Not));
            if is_negated {
                Text::boolean(format!("!({same})"), Level::Not)
            } else {
                Text::boolean(same, Level::Iff)
            }
        } else {
            let relation = if is_negated { "!=" } else { "==" };
            left.compared(relation, &right)
        };
        self.reads.time |= outer_reads_time;
        Ok(text)
    }

    /// Translates arithmetic and order comparisons, of integers or of words.
    fn arithmetic(
        &mut self,
        operator: Operator,
        operands: &[Expr],
        scope: Scope,
    ) -> Fallible<Text> {
        let a = self.value(&operands[0], scope)?;
        let wanted = a.word_type().map_or(INT, Type::Word);
        let (a, b) = (
            self.converted(a, wanted, operands[0].span)?,
            self.typed(&operands[1], wanted, scope)?,
        );
        let result =
            self.of_integers(operator, &a.as_integer(), &b.as_integer(), operands[1].span)?;
        Ok(a.word_type()
            .filter(|_| result.type_ != Type::Bool)
            .map_or(result.clone(), |word_type| word_type.wrapped(&result)))
    }

    fn of_integers(
        &mut self,
        operator: Operator,
        a: &Text,
        b: &Text,
        span: Span,
    ) -> Fallible<Text> {
        let (level, right_level) = match operator {
            Plus | Minus => (Level::Sum, Level::Product),
            Times => (Level::Product, Level::Sign),
            Divide | Mod => return self.division(operator, a, b, span),
            _ => return Ok(a.compared(operator.spelling(), b)),
        };
        let type_ = corners(a, b, |a, b| operator.compute(a, b));
        let text = format!("{} {} {}", a.at(level), operator.spelling(), b.at(right_level));
        Ok(Text { text, level, type_ })
    }

    /// Translates a call of a built-in function.
    pub fn call(&mut self, name: &Name, arguments: &[Expr], scope: Scope) -> Fallible<Text> {
        let function = name.text.to_lowercase();
        let values = arguments
            .iter()
            .map(|argument| self.value(argument, scope))
            .collect::<Fallible<Vec<_>>>()?;
        if let Some(result) = words::call(name, &values)? {
            return Ok(result);
        }
        let as_number = |value: &Text| format!("if {} then 1 else 0", value.text);
        let all =
            |wanted: Type| values.iter().all(|value| wanted.join(value.type_, name.span).is_ok());
        let (text, level, type_) = match (function.as_str(), &values[..]) {
            ("toint", [only]) if all(INT) => return Ok(only.clone()),
            ("bool" | "tobool", [only]) if all(Type::Bool) => return Ok(only.clone()),
            ("bool" | "tobool", [only]) if all(INT) => {
                (format!("{} != 0", only.at(Level::Sum)), Level::Comparison, Type::Bool)
            }
            ("toint" | "count", [only]) if all(Type::Bool) => {
                (as_number(only), Level::Branch, Type::Int(Some((0, 1))))
            }
            ("count", _) if all(Type::Bool) => {
                let terms: Vec<_> =
                    values.iter().map(|value| format!("({})", as_number(value))).collect();
                (terms.join(" + "), Level::Sum, Type::Int(Some((0, values.len() as i64))))
            }
            ("abs", [only]) if all(INT) => {
                let largest = only
                    .bounds()
                    .and_then(|(low, high)| Some((0, low.checked_abs()?.max(high.checked_abs()?))));
                (format!("abs({})", only.text), Level::Atom, Type::Int(largest))
            }
            ("min" | "max", [a, b]) if all(INT) => {
                let type_ =
                    corners(a, b, |a, b| Some(if function == "min" { a.min(b) } else { a.max(b) }));
                (format!("{function}({}, {})", a.text, b.text), Level::Atom, type_)
            }
            _ => {
                let note = "these are: `abs`, `min` and `max` of integers, `toint` and `count` of Booleans, `bool`, and those of words";
                let message = format!("this use of `{}` is not supported", name.text);
                return Err(error(message, name.span, "not a supported function", note));
            }
        };
        Ok(Text { text, level, type_ })
    }
}
