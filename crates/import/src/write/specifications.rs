//! The specifications inside a model. Each becomes a property, is skipped by name, or is an error.

use super::property::Writer;
use crate::syntax::ast::{Expr, Kind, Logic, Specification, Statement};
use crate::syntax::operator::Operator::*;
use crate::translate::names::Names;
use crate::translate::system::System;
use crate::{Fallible, error};
use diagnostic::{Code, Diagnostic, Failure, Sources, quoted_list};

/// The text of a property for each specification that `skipped` does not name.
pub fn properties(
    writer: &Writer,
    system: &System,
    skipped: &[String],
    sources: &Sources,
) -> Result<Vec<String>, Failure> {
    let (mut texts, mut errors) = (vec![], vec![]);
    let (mut names, mut known) = (Names::default(), vec![]);
    for (prefix, statement) in &system.flat.statements {
        let Statement::Specification(specification) = statement else { continue };
        let name = names.fresh(&format!("{prefix}{}", name(specification, sources)));
        if !skipped.contains(&name) {
            let property = specification.formula.as_ref().map_err(Clone::clone).and_then(|body| {
                check_operators(body, specification.logic, true)?;
                writer.specification(&name, specification.logic, body, prefix, system)
            });
            match property {
                Ok(text) => texts.push(text),
                Err(error) => errors.push(error.note(format!(
                    "to import the model without this specification, add `--skip {name}`"
                ))),
            }
        }
        known.push(name);
    }
    for unknown in skipped.iter().filter(|name| !known.contains(name)) {
        let note = if known.is_empty() {
            "the model has none".into()
        } else {
            format!("the model has {}", quoted_list(&known, "and"))
        };
        let message = format!("there is no specification `{unknown}` to skip");
        errors.push(Diagnostic::new(Code::Import, message).note(note));
    }
    if errors.is_empty() { Ok(texts) } else { Err(errors) }
}

/// The name after `NAME`, or else one made from the line number.
fn name(specification: &Specification, sources: &Sources) -> String {
    if let Some(name) = &specification.name {
        return name.text.clone();
    }
    let before = &sources.text(specification.start.file)[..specification.start.start];
    format!("line_{}", 1 + before.matches('\n').count())
}

/// Checks that each temporal operator is of the section's logic, and stands in a formula, not in a
/// term.
fn check_operators(expr: &Expr, logic: Logic, is_formula: bool) -> Fallible<()> {
    let operator = expr.operator();
    let problem = |message, note| Err(error(message, expr.span, "this formula", note));
    if expr.is_temporal() {
        let is_of_ctl = !matches!(operator, Some(Ltl(_)));
        if is_of_ctl && logic == Logic::Ltl {
            let note = "drop the path quantifier, or write it under `CTLSPEC`";
            return problem("an `LTLSPEC` cannot hold an operator of CTL", note);
        } else if !is_of_ctl && logic == Logic::Ctl {
            let note = "add a path quantifier, as in `AG`, or write it under `LTLSPEC`";
            return problem("a `SPEC` or `CTLSPEC` cannot hold an operator of LTL", note);
        } else if !is_formula {
            let note = "combine temporal formulas with `!`, `&`, `|`, `->` and `<->`";
            return problem("a temporal operator cannot stand in a term or a `case`", note);
        }
    }
    let holds_formulas = matches!(expr.kind, Kind::Paren(_) | Kind::Bounded(..))
        || expr.is_temporal()
        || matches!(operator, Some(Not | And | Or | Implies | Iff | Xor | Xnor | Equal | Unequal));
    let mut parts = expr.parts().into_iter();
    parts.try_for_each(|part| check_operators(part, logic, is_formula && holds_formulas))
}
