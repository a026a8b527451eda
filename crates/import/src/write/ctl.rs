//! Translates the formulas of CTL that HyperLTL can state exactly.
//!
//! A linear formula says the same as "all runs from this state meet φ", where φ is the formula of
//! LTL that is left when its path quantifiers are dropped. Its negation says "some run from this
//! state meets ¬φ". A Boolean combination of such parts gets a trace for each, and all traces start
//! in one state.

use crate::syntax::ast::{Expr, Kind, Name};
use crate::syntax::operator::Operator::*;
use crate::syntax::operator::Temporal::*;
use crate::{Fallible, error};

/// Nested equivalences double the number of traces at each level.
const MAX_TRACES: usize = 64;

/// A number of universal traces, and one of existential traces.
#[derive(Clone, Copy, Default)]
pub struct TraceCounts {
    pub universal: usize,
    pub existential: usize,
}

/// The name by which [`on_traces`] reads a trace. It has a space, so no model declares it.
pub fn trace_key(is_universal: bool, index: usize) -> String {
    format!("{} {index}", if is_universal { "forall" } else { "exists" })
}

/// The formula with each temporal part on a trace. Outside them it tests only the first state.
pub fn on_traces(formula: &Expr) -> Fallible<(Expr, TraceCounts)> {
    assign_traces(formula, true, TraceCounts::default())
}

/// Puts each linear part on a trace after those that are `taken`, and gives the new totals.
/// `is_positive` says whether the formula stands under an even number of negations.
fn assign_traces(
    formula: &Expr,
    is_positive: bool,
    taken: TraceCounts,
) -> Fallible<(Expr, TraceCounts)> {
    let span = formula.span;
    let node = |kind| Expr { kind, span };
    let not = |inner: &Expr| node(Kind::Prefix(Not, inner.clone().into()));
    if is_propositional(formula) {
        return Ok((formula.clone(), taken));
    }
    let quantifier = [true, false].into_iter().find(|all| is_linear(formula, *all == is_positive));
    if let Some(is_universal) = quantifier {
        let mut total = taken;
        let count = if is_universal { &mut total.universal } else { &mut total.existential };
        let trace = Name { text: trace_key(is_universal, *count), span };
        *count += 1;
        if total.universal + total.existential > MAX_TRACES {
            let message = format!("this needs more than the limit of {MAX_TRACES} traces");
            return Err(error(message, span, "reached here", "split the specification"));
        }
        return Ok((node(Kind::OnTrace(formula.clone().into(), trace)), total));
    }
    match &formula.without_parens().kind {
        Kind::Prefix(Not, inner) => {
            assign_traces(inner, !is_positive, taken).map(|(inner, total)| (not(&inner), total))
        }
        Kind::Infix(operator @ (And | Or | Implies), parts) => {
            // `forall` distributes over a conjunction and `exists` over a disjunction, so there the parts
            // share their traces.
            let is_conjunction = (*operator == And) == is_positive;
            let (mut total, mut on_traces) = (taken, vec![]);
            for (index, part) in parts.iter().enumerate() {
                let before = if is_conjunction {
                    TraceCounts { universal: taken.universal, ..total }
                } else {
                    TraceCounts { existential: taken.existential, ..total }
                };
                let is_premise = *operator == Implies && index == 0;
                let (part, after) = assign_traces(part, is_positive != is_premise, before)?;
                total.universal = total.universal.max(after.universal);
                total.existential = total.existential.max(after.existential);
                on_traces.push(part);
            }
            Ok((node(Kind::Infix(*operator, on_traces)), total))
        }
        Kind::Infix(operator @ (Iff | Xnor | Equal | Xor | Unequal), sides) => {
            let (left, right) = (&sides[0], &sides[1]);
            let implies =
                |a: &Expr, b: &Expr| node(Kind::Infix(Implies, vec![a.clone(), b.clone()]));
            let same = node(Kind::Infix(And, vec![implies(left, right), implies(right, left)]));
            let is_negated = matches!(*operator, Xor | Unequal);
            assign_traces(&if is_negated { not(&same) } else { same }, is_positive, taken)
        }
        _ => Err(error(
            "no formula of HyperLTL is known to say the same",
            span,
            "this nests path quantifiers",
            "`docs/import.md` lists the forms of CTL that are read",
        )),
    }
}

/// Whether the formula, or unless `is_positive` its negation, keeps its meaning when the path quantifiers
/// are dropped. These are the formulas of ACTL in which a state settles each choice (Maidl, FOCS 2000).
fn is_linear(formula: &Expr, is_positive: bool) -> bool {
    let in_conjunction = |parts: &[Expr]| parts.iter().all(|part| is_linear(part, is_positive));
    let has_one_at_most =
        |parts: &[Expr]| parts.iter().filter(|part| !is_propositional(part)).count() < 2;
    match (&formula.without_parens().kind, is_positive) {
        _ if is_propositional(formula) => true,
        (Kind::Bounded(_, inner), _) => is_linear(inner, is_positive),
        (Kind::Prefix(Not, inner), _) => is_linear(inner, !is_positive),
        (Kind::Prefix(All(Globally) | All(Next), inner), true)
        | (Kind::Prefix(Exists(Finally) | Exists(Next), inner), false) => {
            is_linear(inner, is_positive)
        }
        (Kind::Prefix(All(Finally), inner), true)
        | (Kind::Prefix(Exists(Globally), inner), false) => is_propositional(inner),
        (Kind::Infix(All(Until), sides), true) => {
            is_linear(&sides[0], true) && is_propositional(&sides[1])
        }
        (Kind::Infix(Exists(Until), sides), false) => {
            is_propositional(&sides[0]) && is_linear(&sides[1], false)
        }
        (Kind::Infix(And, parts), true) | (Kind::Infix(Or, parts), false) => in_conjunction(parts),
        (Kind::Infix(And | Or, parts), _) => has_one_at_most(parts) && in_conjunction(parts),
        (Kind::Infix(Implies, sides), _) => {
            (!is_positive || has_one_at_most(sides))
                && is_linear(&sides[0], !is_positive)
                && is_linear(&sides[1], is_positive)
        }
        _ => false,
    }
}

/// Whether the formula has no temporal operator.
fn is_propositional(formula: &Expr) -> bool {
    !formula.is_temporal() && formula.parts().into_iter().all(is_propositional)
}
