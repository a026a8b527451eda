//! Translates NuSMV's `/` and `mod`. As its manual says, the quotient rounds towards zero, and the
//! remainder has the sign of the dividend. `floor` and `%` of `.hyp` round down.

use super::expression::Translator;
use super::operators::corners;
use super::text::{INT, Level, Text, Type};
use crate::syntax::operator::Operator;
use crate::{Fallible, error};
use diagnostic::Span;

/// A divisor with up to this many values gets a `case` arm for each, which keeps the model linear.
const MAX_DIVISOR_ARMS: i64 = 256;

impl Translator<'_> {
    pub fn division(
        &mut self,
        operator: Operator,
        dividend: &Text,
        divisor: &Text,
        span: Span,
    ) -> Fallible<Text> {
        let (low, high) = divisor.bounds().unwrap_or((i64::MIN, i64::MAX));
        if (low, high) == (0, 0) {
            let note = "divide by something else";
            return Err(error("this divisor is zero", span, "always zero", note));
        } else if (low..=high).contains(&0) {
            self.assert(divisor.compared("!=", &Text::number(0)), span)?;
        }
        if high.saturating_sub(low) >= MAX_DIVISOR_ARMS || low == i64::MIN {
            return Ok(by_variable(operator, dividend, divisor));
        }
        let arm = |value: i64| {
            let test = divisor.compared("==", &Text::number(value));
            (test.text, by_constant(operator, dividend, value))
        };
        self.branches((low..=high).filter(|value| *value != 0).map(arm).collect(), span)
    }
}

/// The nonlinear form. A zero divisor counts as 1, so that the text always has a value.
fn by_variable(operator: Operator, dividend: &Text, divisor: &Text) -> Text {
    let (dividend, divisor) = (dividend.at(Level::Sum), divisor.at(Level::Sum));
    let (is_positive, size) = if operator == Operator::Divide {
        (
            format!("({dividend} >= 0) == ({divisor} > 0)"),
            format!("floor(abs({dividend}) / max(abs({divisor}), 1))"),
        )
    } else {
        (format!("{dividend} >= 0"), format!("(abs({dividend}) % max(abs({divisor}), 1))"))
    };
    let text = format!("if {is_positive} then {size} else -{size}");
    Text { text, level: Level::Branch, type_: INT }
}

fn by_constant(operator: Operator, dividend: &Text, divisor: i64) -> Text {
    let (is_quotient, size) = (operator == Operator::Divide, divisor.abs());
    // The result for a dividend that is not negative, or the negation of that result.
    let of_natural = |natural: &str, is_negated: bool| match (
        is_quotient,
        is_negated != (is_quotient && divisor < 0),
    ) {
        (true, false) => (format!("floor({natural} / {size})"), Level::Atom),
        (true, true) => (format!("-floor({natural} / {size})"), Level::Sign),
        (false, false) => (format!("{natural} % {size}"), Level::Product),
        (false, true) => (format!("-({natural} % {size})"), Level::Sign),
    };
    let is_natural = dividend.bounds().is_some_and(|(low, _)| low >= 0);
    let (mut text, mut level) = of_natural(&dividend.at(Level::Product), false);
    if !is_natural {
        let (mirrored, _) = of_natural(&format!("-{}", dividend.at(Level::Atom)), true);
        text = format!("if {} >= 0 then {text} else {mirrored}", dividend.at(Level::Sum));
        level = Level::Branch;
    }
    let type_ = if is_quotient || dividend.constant().is_some() {
        corners(dividend, &Text::number(divisor), |a, b| operator.compute(a, b))
    } else {
        Type::Int(Some((if is_natural { 0 } else { 1 - size }, size - 1)))
    };
    Text { text, level, type_ }
}
