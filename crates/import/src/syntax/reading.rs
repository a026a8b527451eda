//! Chooses the dialect in which a formula is read, and catches formulas that are easily misread.
//!
//! The notation shows which tool a formula is for, but its author may still expect NuSMV's
//! precedence. So both are tried, and if they differ, `--dialect` or parentheses must decide.

use super::ast::{Expr, Formula, Kind};
use super::dialect::Dialect;
use super::operator::{Operator, Temporal};
use super::tokens::Parser;
use crate::Fallible;
use diagnostic::{Code, Diagnostic, Sources};

/// An error message quotes no more of a formula, so that it stays readable.
const MAX_SHOWN_CHARS: usize = 200;

/// A formula, as one dialect parses it.
pub struct Reading {
    pub dialect: Dialect,
    pub formula: Formula,
}

/// The readings that parse, of which there is at least one.
pub fn readings(file: usize, text: &str, chosen: Option<Dialect>) -> Fallible<Vec<Reading>> {
    Parser::new(file, text)?.refuse_other_formulas()?;
    let dialects = match (chosen, Parser::new(file, text)?.likeliest_dialect()) {
        (Some(only), _) | (_, only @ Dialect::HyperQb) => vec![only],
        (None, tool) => vec![tool, Dialect::NuSmv],
    };
    let read =
        |dialect| Ok(Reading { dialect, formula: Parser::new(file, text)?.formula(dialect)? });
    successes(dialects.into_iter().map(read))
}

/// The reading that `translate` accepts, with its translation. Two different translations are an
/// error.
pub fn chosen(
    readings: &[Reading],
    translate: impl Fn(&Formula) -> Fallible<String>,
) -> Fallible<(&Reading, String)> {
    let mut found =
        successes(readings.iter().map(|reading| Ok((reading, translate(&reading.formula)?))))?;
    if let [(tool, first), (usual, second)] = &found[..]
        && first != second
    {
        let (name, theirs) = (tool.dialect.name(), groups(&tool.formula.body));
        let part = groups(&usual.formula.body)
            .into_iter()
            .rfind(|group| theirs.iter().all(|other| other.span != group.span));
        let shown = |text: &str| {
            text.split_once(": ")
                .map_or("", |(_, rest)| rest)
                .trim_end_matches([';', '\n'])
                .chars()
                .take(MAX_SHOWN_CHARS)
                .collect::<String>()
        };
        let error = Diagnostic::new(
            Code::Import,
            format!("{name} and NuSMV group this formula differently"),
        )
        .at(
            part.unwrap_or(&usual.formula.body).span,
            format!("{name} does not take this as one part"),
        )
        .note(format!("{name} reads `{}`", shown(first)))
        .note(format!("NuSMV reads `{}`", shown(second)))
        .note(format!(
            "add parentheses, or choose `--dialect {}` or `--dialect nusmv`",
            name.to_lowercase()
        ));
        return Err(error.into());
    }
    Ok(found.swap_remove(0))
}

/// The results that succeeded, or else the last error.
fn successes<T>(results: impl Iterator<Item = Fallible<T>>) -> Fallible<Vec<T>> {
    let (mut found, mut failure) = (vec![], None);
    for result in results {
        match result {
            Ok(value) => found.push(value),
            Err(error) => failure = Some(error),
        }
    }
    failure.filter(|_| found.is_empty()).map_or(Ok(found), Err)
}

/// The subexpressions under operators and parentheses, in pre-order.
fn groups(expr: &Expr) -> Vec<&Expr> {
    let parts = match &expr.kind {
        Kind::Paren(inner) | Kind::Prefix(_, inner) | Kind::Bounded(_, inner) => {
            std::slice::from_ref(&**inner)
        }
        Kind::Infix(_, parts) => parts,
        _ => &[],
    };
    [expr].into_iter().chain(parts.iter().flat_map(groups)).collect()
}

/// Refuses `X(k[A]) = k[A]`. It looks like a comparison of two steps, but `X` would apply to all of
/// it.
pub fn refuse_next_of_a_term(formula: &Formula) -> Fallible<()> {
    for expr in groups(&formula.body) {
        if let Kind::Prefix(Operator::Ltl(Temporal::Next), operand) = &expr.kind
            && is_comparison(operand)
            && starts_like_a_call(operand)
        {
            let error = Diagnostic::new(Code::Import, "`X` applies to the whole comparison")
                .at(operand.span, "all of this would be read at the next step")
                .note("if all of it is meant, put it in parentheses")
                .note("to compare two steps, write `next(x)[A] = x[A]`");
            return Err(error.into());
        }
    }
    Ok(())
}

/// A warning for each comparison such as `k[A] = k[A]`.
pub fn trivial_comparisons(formula: &Formula, sources: &Sources) -> Vec<Diagnostic> {
    let text = |expr: &Expr| {
        sources.slice(expr.without_parens().span).split_whitespace().collect::<String>()
    };
    let is_trivial =
        |expr: &&Expr| is_comparison(expr) && text(expr.parts()[0]) == text(expr.parts()[1]);
    let warning = |expr: &Expr| {
        Diagnostic::new(Code::Misread, "this compares a term with itself")
            .at(expr.span, "its value never changes")
            .note("to compare two steps, write `next(x)[A] = x[A]`")
    };
    groups(&formula.body).into_iter().filter(is_trivial).map(warning).collect()
}

fn is_comparison(expr: &Expr) -> bool {
    expr.operator().is_some_and(Operator::is_comparison)
}

/// Whether the comparison starts with parentheses, and reads a trace after them.
fn starts_like_a_call(comparison: &Expr) -> bool {
    let parts = groups(comparison);
    let Some(first) = parts.iter().find(|part| !matches!(part.kind, Kind::Infix(..))) else {
        return false;
    };
    let is_later_read =
        |part: &&Expr| matches!(part.kind, Kind::OnTrace(..)) && part.span.start >= first.span.end;
    matches!(first.kind, Kind::Paren(_)) && parts.iter().any(is_later_read)
}
