//! Assertions: the conditions under which an expression has a value, such as that a divisor is not
//! zero or that some arm of a `case` applies.
//!
//! The `.hyp` text of an expression always has some value, which is the right one where its
//! assertions hold. As in NuSMV, `&`, `|` and `->` follow Kleene's three-valued logic: either
//! operand may decide the result.

use super::expression::{Scope, Translator, check_length};
use super::text::{Level, Text};
use crate::syntax::ast::Expr;
use crate::syntax::operator::Operator;
use crate::{Fallible, Set};
use diagnostic::Span;
use std::mem::take;

/// A function of `.hyp` that is true if its argument is, and otherwise undefined.
pub const HAS_VALUE: &str = "has_value";

/// The declaration of [`HAS_VALUE`], if `text` calls it.
pub fn declaration(text: &str) -> String {
    if !text.contains(&format!("{HAS_VALUE}(")) {
        return String::new();
    }
    format!(
        "// Undefined if the test fails: a property then reads a value that the model lacks.\n\
         fn {HAS_VALUE}(_test) = 1 / (if _test then 1 else 0) > 0;\n\n"
    )
}

/// A translated operand, with its assertions kept apart from those of its surroundings.
pub struct Operand {
    pub value: Text,
    pub assertions: Option<Text>,
    pub is_temporal: bool,
}

impl Translator<'_> {
    /// Records an assertion, guarded by the tests of the arms that lead here.
    pub fn assert(&mut self, condition: Text, span: Span) -> Fallible<()> {
        let context: Vec<_> = self.context.iter().filter(|test| *test != "true").cloned().collect();
        let assertion = if context.is_empty() {
            condition
        } else {
            let text = format!("{} -> {}", context.join(" && "), condition.at(Level::Implication));
            Text::boolean(text, Level::Implication)
        };
        self.assertion_bytes += assertion.text.len();
        self.assertions.push(assertion);
        check_length(self.assertion_bytes, span)
    }

    pub fn operand(&mut self, expr: &Expr, scope: Scope) -> Fallible<Operand> {
        let outer =
            (take(&mut self.context), take(&mut self.assertions), take(&mut self.assertion_bytes));
        let outer_reads_time = take(&mut self.reads.time);
        let value = self.value(expr, scope)?;
        let operand = Operand {
            value,
            assertions: Text::all(&self.assertions),
            is_temporal: self.reads.time,
        };
        (self.context, self.assertions, self.assertion_bytes) = outer;
        self.reads.time |= outer_reads_time;
        Ok(operand)
    }

    /// Asserts that `&`, `|` or `->` has a value: all operands have one, or one operand decides the
    /// result.
    pub fn assert_connective(
        &mut self,
        operator: Operator,
        operands: &[Operand],
        span: Span,
    ) -> Fallible<()> {
        let assertions =
            Vec::from_iter(operands.iter().filter_map(|operand| operand.assertions.clone()));
        let Some(all_have_values) = Text::all(&assertions) else { return Ok(()) };
        let (depth, mut ways) = (self.context.len(), vec![all_have_values]);
        // A temporal formula is no test of one step, so it guards nothing.
        for (index, operand) in
            operands.iter().enumerate().filter(|(_, operand)| !operand.is_temporal)
        {
            let (holds, fails) = (operand.value.clone(), operand.value.negated());
            let decides_if_false =
                operator == Operator::And || (operator == Operator::Implies && index == 0);
            let (decides, leaves_open) =
                if decides_if_false { (fails, holds) } else { (holds, fails) };
            match &operand.assertions {
                None => self.context.push(leaves_open.at(Level::And)),
                Some(assertion) if assertions.len() > 1 => {
                    ways.extend(Text::all(&[assertion.clone(), decides]))
                }
                Some(_) => {}
            }
        }
        self.assert(Text::any(&ways), span)?;
        self.context.truncate(depth);
        Ok(())
    }

    /// Translates a whole formula, or an operand of a temporal operator. The result is undefined in
    /// `.hyp` at a step where its assertions fail, so that `hyp verify` reports the run.
    pub fn formula(&mut self, expr: &Expr, scope: Scope) -> Fallible<Text> {
        let Operand { value, assertions, .. } = self.operand(expr, scope)?;
        let value = self.converted(value, super::text::Type::Bool, expr.span)?;
        let Some(assertions) = assertions else { return Ok(value) };
        let prime = if self.reads.input || self.reads.next { "'" } else { "" };
        let traces = self.traces.into_iter().flat_map(|traces| traces.values());
        let endings = Set::from_iter(traces.filter_map(|(trace, system)| {
            system.ending.as_ref().map(|ending| format!("{}{prime}[{trace}]", ending.ended))
        }));
        // A run that has ended is exempt.
        let mut cases =
            Vec::from_iter(endings.into_iter().map(|ended| Text::boolean(ended, Level::Atom)));
        cases.push(assertions);
        let test = Text::any(&cases).text;
        Ok(Text::boolean(format!("{HAS_VALUE}({test}) && {}", value.at(Level::And)), Level::And))
    }
}
