//! Translates past operators. Each gets a bit of memory on an added trace, and a premise says what
//! that bit remembers of the step before. The added trace is then a function of the others, so it
//! may have either quantifier.

use super::text::{Level, Text};
use crate::syntax::ast::Horizon;
use crate::syntax::operator::Temporal::{self, *};

/// The memory that the past operators of one property need.
#[derive(Default)]
pub struct Past {
    /// The name of the added trace.
    pub trace: String,
    /// For each bit, the formula that says what it remembers.
    rules: Vec<String>,
}

impl Past {
    pub fn on(trace: String) -> Past {
        Past { trace, rules: vec![] }
    }

    pub fn bits(&self) -> usize {
        self.rules.len()
    }

    /// The conjunction of the rules, if there are any.
    pub fn premise(&self) -> Option<String> {
        (!self.rules.is_empty()).then(|| self.rules.join(" && "))
    }

    /// Translates `Y` (previously), `Z` (previously, or at the start), `O` (once) and `H`
    /// (historically).
    pub fn unary(&mut self, operator: Temporal, operand: &Text) -> Text {
        match operator {
            Previously => self.remembered(|_| operand.clone()).0,
            Once => {
                self.remembered(|was| {
                    Text::boolean(format!("{} || {}", operand.at(Level::Or), was.text), Level::Or)
                })
                .1
            }
            _ => self
                .unary(
                    if operator == WeakPreviously { Previously } else { Once },
                    &operand.negated(),
                )
                .negated(),
        }
    }

    /// Translates `O [first, last]`. The operand counts as false before the start.
    pub fn once_within(&mut self, horizon: Horizon, operand: &Text) -> Text {
        let mut steps_back = vec![operand.clone()];
        for step in 0..horizon.last as usize {
            steps_back.push(self.unary(Previously, &steps_back[step]));
        }
        Text::any(&steps_back[horizon.first as usize..])
    }

    /// Translates `S` (since) and its dual `T` (triggered).
    pub fn binary(&mut self, operator: Temporal, held: &Text, start: &Text) -> Text {
        if operator == Triggered {
            return self.binary(Since, &held.negated(), &start.negated()).negated();
        }
        let since = |was: &Text| {
            format!("{} || {} && {}", start.at(Level::Or), held.at(Level::And), was.text)
        };
        self.remembered(|was| Text::boolean(since(was), Level::Or)).1
    }

    /// A new bit, which is false at first, and the formula whose value it has one step later.
    fn remembered(&mut self, formula: impl Fn(&Text) -> Text) -> (Text, Text) {
        let bit = Text::boolean(format!("was[{}][{}]", self.trace, self.rules.len()), Level::Atom);
        let value = formula(&bit);
        self.rules.push(format!("G (X {} <-> {})", bit.text, value.at(Level::Or)));
        (bit, value)
    }
}

/// The system of the added trace, whose bits start false and are then free.
pub fn system(name: &str, bits: usize) -> String {
    format!(
        "// For the past operators. A property says what each bit remembers.\n\
         system {name} {{\nstate was: bool[{bits}];\ninit !any(was);\n\
         for _bit in [0, {bits} - 1] {{ was[_bit]' in {{false, true}}; }}\n}}\n\n"
    )
}
