//! The operators of NuSMV and of the formulas, and how they are spelt.

use Operator::*;
use Temporal::*;

#[derive(Clone, Copy, PartialEq)]
pub enum Operator {
    Not,
    And,
    Or,
    Implies,
    Iff,
    Xor,
    Xnor,
    /// The `?` of `test ? a : b`, which the parser turns into a `case`.
    Conditional,
    Equal,
    Unequal,
    Less,
    AtMost,
    Greater,
    AtLeast,
    In,
    Union,
    Range,
    Plus,
    /// With one operand or with two.
    Minus,
    Times,
    Divide,
    Mod,
    ShiftLeft,
    ShiftRight,
    Concatenate,
    Ltl(Temporal),
    /// CTL's `A`, on all paths.
    All(Temporal),
    /// CTL's `E`, on some path.
    Exists(Temporal),
}

#[derive(Clone, Copy, PartialEq)]
pub enum Temporal {
    Next,
    Finally,
    Globally,
    Until,
    WeakUntil,
    Release,
    Previously,
    /// Previously, or at the start.
    WeakPreviously,
    Once,
    Historically,
    Since,
    /// The dual of `Since`.
    Triggered,
}

/// Of two spellings of one operator, the first is also that of `.hyp`.
#[rustfmt::skip]
const SPELLINGS: [(&str, Operator); 44] = [
    ("!", Not), ("&", And), ("|", Or), ("->", Implies), ("<->", Iff), ("xor", Xor), ("xnor", Xnor),
    ("?", Conditional), ("=", Equal), ("!=", Unequal), ("<", Less), ("<=", AtMost), (">", Greater),
    (">=", AtLeast), ("in", In), ("union", Union), ("..", Range), ("+", Plus), ("-", Minus),
    ("*", Times), ("/", Divide), ("mod", Mod), ("<<", ShiftLeft), (">>", ShiftRight),
    ("::", Concatenate), ("X", Ltl(Next)), ("F", Ltl(Finally)), ("G", Ltl(Globally)),
    ("U", Ltl(Until)), ("W", Ltl(WeakUntil)), ("R", Ltl(Release)), ("V", Ltl(Release)),
    ("Y", Ltl(Previously)), ("Z", Ltl(WeakPreviously)), ("O", Ltl(Once)), ("H", Ltl(Historically)),
    ("S", Ltl(Since)), ("T", Ltl(Triggered)), ("AX", All(Next)), ("AF", All(Finally)),
    ("AG", All(Globally)), ("EX", Exists(Next)), ("EF", Exists(Finally)), ("EG", Exists(Globally)),
];

impl Operator {
    pub fn spelt(text: &str) -> Option<Operator> {
        SPELLINGS.iter().find(|(spelling, _)| *spelling == text).map(|(_, operator)| *operator)
    }

    /// Empty for CTL's `A [p U q]` and `E [p U q]`, which are no one token.
    pub fn spelling(self) -> &'static str {
        SPELLINGS
            .iter()
            .find(|(_, operator)| *operator == self)
            .map_or("", |(spelling, _)| spelling)
    }

    /// The temporal operator, without its path quantifier.
    pub fn temporal(self) -> Option<Temporal> {
        if let Ltl(temporal) | All(temporal) | Exists(temporal) = self {
            Some(temporal)
        } else {
            None
        }
    }

    pub fn is_comparison(self) -> bool {
        matches!(self, Equal | Unequal | Less | AtMost | Greater | AtLeast)
    }

    /// Integer arithmetic as in NuSMV. `None` on overflow, on division by zero, and for other
    /// operators.
    pub fn compute(self, a: i64, b: i64) -> Option<i64> {
        match self {
            Plus => a.checked_add(b),
            Minus => a.checked_sub(b),
            Times => a.checked_mul(b),
            Divide => a.checked_div(b),
            Mod => a.checked_rem(b),
            _ => None,
        }
    }
}
