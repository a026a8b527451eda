//! The precedence and associativity of each tool's operators.

use super::operator::Operator;

/// The tool whose operators and precedences apply.
#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
#[value(rename_all = "lower")]
pub enum Dialect {
    /// The expressions of a NuSMV model, which have no temporal operators.
    #[value(skip)]
    Model,
    /// A specification inside a model, in LTL or CTL, which has no traces.
    #[value(skip)]
    Specification,
    NuSmv,
    HyperLasso,
    AutoHyper,
    HyperQb,
}

/// Associativity.
#[derive(Clone, Copy, PartialEq)]
pub enum Grouping {
    Left,
    Right,
    /// Two operators of the level need parentheses.
    Never,
}

use Grouping::{Left, Never, Right};

/// Precedence levels, loosest first, each with the spellings of its operators.
type Levels = &'static [(&'static [&'static str], Grouping)];

const COMPARISONS: &[&str] = &["=", "!=", "<", "<=", ">", ">="];

const NUSMV: Levels = &[
    (&["->"], Right),
    (&["<->"], Left),
    (&["?"], Right),
    (&["|", "xor", "xnor"], Left),
    (&["&"], Left),
    (&["U", "V", "R", "W", "S", "T"], Left),
    (COMPARISONS, Left),
    (&["in"], Left),
    (&["union"], Left),
    (&["..", "<<", ">>"], Left),
    (&["+", "-"], Left),
    (&["*", "/", "mod"], Left),
    (&["::"], Left),
];

/// HyperLasso's `xor` and `mod` have no precedence; see [`Dialect::takes_the_rest`].
const HYPERLASSO: Levels = &[
    (&["?"], Never),
    (&["|"], Left),
    (&["&"], Left),
    (&["->", "<->"], Right),
    (COMPARISONS, Never),
    (&["U", "V", "S", "T"], Never),
    (&["in"], Left),
    (&["+", "-", "*", "union"], Left),
    (&["xor", "mod"], Right),
];

/// AutoHyper has the levels from the comparisons on only inside its atoms.
const AUTOHYPER: Levels = &[
    (&["<->", "xor"], Never),
    (&["->"], Left),
    (&["|"], Left),
    (&["&"], Left),
    (&["U", "R", "W"], Left),
    (COMPARISONS, Left),
    (&["+", "-"], Left),
    (&["*", "/", "mod"], Left),
];

const HYPERQB: Levels = &[
    (&["="], Right),
    (&["->"], Right),
    (&["|"], Left),
    (&["&"], Left),
    (&["U"], Right),
    (&["R"], Right),
];

impl Dialect {
    pub fn name(self) -> &'static str {
        match self {
            Dialect::Model | Dialect::Specification | Dialect::NuSmv => "NuSMV",
            Dialect::HyperLasso => "HyperLasso",
            Dialect::AutoHyper => "AutoHyper",
            Dialect::HyperQb => "HyperQB",
        }
    }

    pub fn levels(self) -> Levels {
        match self {
            Dialect::Model | Dialect::Specification | Dialect::NuSmv => NUSMV,
            Dialect::HyperLasso => HYPERLASSO,
            Dialect::AutoHyper => AUTOHYPER,
            Dialect::HyperQb => HYPERQB,
        }
    }

    /// The loosest level that the operand of `G`, `F` or `X` may have without parentheses.
    pub fn under_temporal(self) -> usize {
        let comparisons = self.levels().iter().position(|(operators, _)| *operators == COMPARISONS);
        comparisons.filter(|_| self != Dialect::HyperLasso).unwrap_or(usize::MAX)
    }

    /// Whether the operator's right side is all that follows.
    pub fn takes_the_rest(self, operator: Operator) -> bool {
        self == Dialect::HyperLasso && matches!(operator, Operator::Xor | Operator::Mod)
    }

    /// Whether an atom may be written `"x"_A` or `*x*_A`.
    pub fn has_trace_suffixes(self) -> bool {
        self.has_traces() && self != Dialect::HyperQb
    }

    pub fn has_traces(self) -> bool {
        !matches!(self, Dialect::Model | Dialect::Specification)
    }

    /// The dialect's unary temporal operators.
    pub fn prefixes(self) -> &'static [&'static str] {
        match self {
            Dialect::Model => &[],
            Dialect::AutoHyper | Dialect::HyperQb => &["G", "F", "X"],
            Dialect::NuSmv | Dialect::HyperLasso => &["G", "F", "X", "Y", "Z", "H", "O"],
            Dialect::Specification => {
                &["G", "F", "X", "Y", "Z", "H", "O", "AG", "AF", "AX", "EG", "EF", "EX"]
            }
        }
    }
}
