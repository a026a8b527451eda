//! Translates temporal operators, with or without bounds.

use super::expression::{Scope, Translator};
use super::text::{Level, Text};
use crate::syntax::ast::{Expr, Horizon};
use crate::syntax::operator::Operator;
use crate::syntax::operator::Temporal::*;
use crate::{Fallible, error};

/// A bounded past operator takes one bit of state for each step that it looks back.
const MAX_STEPS_BACK: i64 = 100;

impl Translator<'_> {
    /// Translates `expr`, which applies a temporal operator. One of CTL loses its path quantifier,
    /// which the property's prefix supplies.
    pub fn temporal(
        &mut self,
        expr: &Expr,
        horizon: Option<Horizon>,
        scope: Scope,
    ) -> Fallible<Text> {
        let Some(operator) = expr.operator().and_then(Operator::temporal) else {
            return self.value(expr, scope);
        };
        let operands = expr.parts().into_iter().map(|operand| self.formula(operand, scope));
        let operands = operands.collect::<Fallible<Vec<_>>>()?;
        let (left, right) = (&operands[0], &operands[operands.len() - 1]);
        self.reads.time = true;
        let problem = |message: String, note| Err(error(message, expr.span, "this operator", note));
        let bounds = horizon.map(|Horizon { first, last }| format!("[{first}, {last}]"));
        let written = Operator::Ltl(operator).spelling().to_string() + &bounds.unwrap_or_default();
        Ok(match (operator, horizon) {
            (_, Some(Horizon { first, last })) if !(0..=last).contains(&first) => {
                let message = format!("the steps {first} to {last} are no range");
                return problem(message, "the lower bound comes first, and is at least 0");
            }
            (Historically | Once, Some(horizon)) if horizon.last > MAX_STEPS_BACK => {
                let message = format!("this looks back beyond the limit of {MAX_STEPS_BACK} steps");
                return problem(message, "count the steps in a variable of the model");
            }
            (Once, Some(horizon)) => self.past.once_within(horizon, left),
            (Historically, Some(horizon)) => {
                self.past.once_within(horizon, &left.negated()).negated()
            }
            (Previously | WeakPreviously | Historically | Once, _) => {
                self.past.unary(operator, left)
            }
            (Since | Triggered, _) => self.past.binary(operator, left, right),
            (Globally | Finally | Next, _) => {
                Text::boolean(format!("{written} {}", left.under_prefix()), Level::Not)
            }
            (Until | WeakUntil | Release, _) => {
                let (left, right) = (left.at(Level::Not), right.at(Level::Not));
                Text::boolean(format!("{left} {written} {right}"), Level::Until)
            }
        })
    }
}
