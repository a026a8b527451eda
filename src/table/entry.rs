//! One value of a run, and how it is written.

use kernel::logic::{Interval, Sort, Value, Var, number};
use solver::Solution;

/// A longer integer is rounded in a cell, and so is any other number of over half this length.
const MAX_INTEGER_CHARS: usize = 24;
/// A number of this size is rounded without being printed first.
const LONG_NUMBER_BITS: usize = 200;

#[derive(Clone, PartialEq)]
pub enum Entry {
    Exact(Value),
    /// Computed from a rounded value with no further rounding, as a Boolean or an integer is.
    Derived(Value),
    Rounded(f64),
}

impl Entry {
    pub(super) fn of(range: &Interval, sort: &Sort) -> Option<Entry> {
        let rounded = || sort.is_numeric().then(|| Entry::Rounded(number::to_f64(&range.middle())));
        range.as_value(sort).map(Entry::Exact).or_else(rounded)
    }

    pub fn is_exact(&self) -> bool {
        matches!(self, Entry::Exact(_))
    }

    /// The same value, marked as resting on a rounded one.
    pub(super) fn inexact(self, sort: &Sort) -> Entry {
        match self {
            Entry::Exact(value) if *sort == Sort::Real => Entry::Rounded(value.to_f64()),
            Entry::Exact(value) => Entry::Derived(value),
            other => other,
        }
    }

    pub fn to_f64(&self) -> f64 {
        match self {
            Entry::Exact(value) | Entry::Derived(value) => value.to_f64(),
            Entry::Rounded(value) => *value,
        }
    }

    pub fn to_value(&self) -> Value {
        match self {
            Entry::Exact(value) | Entry::Derived(value) => value.clone(),
            Entry::Rounded(value) => Value::Number(number::significant(*value, 15)),
        }
    }

    /// The text of a table's cell. Unless it is `abridged`, an integer has all its digits.
    pub(super) fn text(&self, sort: &Sort, abridged: bool) -> String {
        let written = |value: &Value| match value {
            Value::Number(whole) if !abridged && *sort == Sort::Int => number::show(whole),
            _ => cell(value, sort),
        };
        match self {
            Entry::Exact(value) => written(value),
            Entry::Derived(value) => format!("~{}", written(value).trim_start_matches('~')),
            Entry::Rounded(value) => nearly(*value),
        }
    }

    /// The value with no fraction in it, and whether that text is exact.
    pub fn decimal(&self, sort: &Sort) -> (String, bool) {
        let text = match self {
            Entry::Exact(Value::Number(value)) | Entry::Derived(Value::Number(value))
                if sort.is_numeric() =>
            {
                Some(number::show(value)).filter(|text| !text.contains('/'))
            }
            Entry::Exact(value) | Entry::Derived(value) => Some(cell(value, sort)),
            Entry::Rounded(_) => None,
        };
        let nearest = || {
            let text = format!("{:?}", self.to_f64());
            let is_true = self.is_exact()
                && number::parse_decimal(&text).map(Value::Number) == Some(self.to_value());
            (text, is_true)
        };
        text.map_or_else(nearest, |text| (text, self.is_exact()))
    }
}

/// The value of a variable, marked with `~` if it is only close.
pub fn solution_cell(solution: &Solution, var: &Var) -> String {
    let Some(value) = solution.values.0.get(var) else { return String::new() };
    let exact = Entry::Exact(value.clone());
    let text =
        if solution.is_exact(var) { exact } else { exact.inexact(&var.sort) }.text(&var.sort, true);
    match solution.irrational.get(var) {
        Some((_, root)) => format!("{text} ({root})"),
        None => text,
    }
}

/// The text of a value: exact if that is short, and else rounded and marked with `~`.
pub fn cell(value: &Value, sort: &Sort) -> String {
    match value {
        Value::Number(number) if sort.is_numeric() => {
            let exact = (number::bits(number) < LONG_NUMBER_BITS).then(|| number::show(number));
            exact
                .filter(|text| {
                    text.len()
                        <= if number.is_int() { MAX_INTEGER_CHARS } else { MAX_INTEGER_CHARS / 2 }
                })
                .unwrap_or_else(|| nearly(value.to_f64()))
        }
        Value::Bool(truth) => truth.to_string(),
        Value::Number(_) => value.term(sort).to_string(),
    }
}

/// About seven significant digits, after a `~`.
fn nearly(value: f64) -> String {
    if value != 0.0 && !(1e-4..1e9).contains(&value.abs()) {
        return format!("~{value:.5e}");
    }
    let places = 6.0 - value.abs().max(1e-4).log10().floor();
    let digits = format!("~{value:.*}", places.max(1.0) as usize);
    digits.trim_end_matches('0').trim_end_matches('.').into()
}
