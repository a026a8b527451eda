//! Warnings of text that is legal, and likely means something other than its author did.

use crate::diagnostic::{Code, Diagnostic, Span};
use crate::logic::eliminate::constant_bounds;
use crate::logic::{Kind, Map, Rational, Relation, Term, Var, number};
use crate::model::{Clause, NEXT_VALUES, System};
use crate::syntax::ast::{Expr, ExprKind, Name, Operator};

pub fn self_comparison(span: Span, holds: bool, has_traces: bool) -> Diagnostic {
    let advice = if has_traces {
        "one side may need another trace, or the next value, `x'[a]`"
    } else {
        "one side may need a `'`, or another name"
    };
    let warning = Diagnostic::new(Code::Misread, "this compares a term with itself");
    warning.at(span, format!("always {holds}")).note(advice)
}

pub fn spare_closure(span: Span, reads_lookahead: bool) -> Diagnostic {
    let reason = if reads_lookahead {
        "each system that needs a closure has another"
    } else {
        "no barrier reads a lookahead, such as `x[ahead a]`"
    };
    Diagnostic::new(Code::Unused, "this closure is never used").at(span, "not checked").note(reason)
}

/// In `X(x[a]) >= y[a]`, the operator looks like a function, and yet it moves both sides.
pub fn next_value(operand: &Expr) -> Option<Diagnostic> {
    let mut first = operand;
    while let ExprKind::Chain(inner, _) = &first.kind {
        first = inner;
    }
    let is_comparison = matches!(operand.operator(), Some(Operator::Compare(_) | Operator::In));
    let reads = operand.names_on_traces();
    let (inside, outside) = reads.split_at(first.names_on_traces().len());
    let is_repeated = |(name, trace): &(&Name, &Name)| {
        inside.iter().any(|own| (&own.0.text, &own.1.text) == (&name.text, &trace.text))
    };
    let looks_like_a_call = matches!(first.kind, ExprKind::Paren(_)) && !inside.is_empty();

    let is_misread =
        is_comparison && outside.iter().any(|read| looks_like_a_call || is_repeated(read));
    is_misread.then(|| {
        Diagnostic::new(Code::Misread, "`X` applies to the whole comparison")
            .at(operand.span, "all of this is read at the next step")
            .note(NEXT_VALUES)
            .note("if all of it is meant, put it in parentheses")
    })
}

pub fn clipped_starts(system: &System) -> Vec<Diagnostic> {
    let mut warnings = vec![];
    let (ranges, starts) = (by_variable(&system.domain), by_variable(&system.init));
    for (var, clauses) in &starts {
        let Some(range) = ranges.get(var) else { continue };
        let named = |clause: &Clause| {
            let value = outside(var, &clause.term, &Clause::all(clauses), &Clause::all(range))?;
            Some((clause.span?, value))
        };
        let Some((span, value)) = clauses.iter().find_map(named) else { continue };
        let message = format!("`init` names values of `{var}` that are outside its range");
        let warning = Diagnostic::new(Code::ClippedStart, message)
            .at(span, format!("this allows {value}, but no run starts there"));
        let places = range.iter().filter_map(|clause| clause.span);
        let warning = places.fold(warning, |warning, span| warning.at(span, "the range"));
        warnings.push(warning.note("widen the range, or narrow `init`"));
    }
    warnings
}

/// The clauses that read one variable, by that variable.
fn by_variable(clauses: &[Clause]) -> Map<Var, Vec<Clause>> {
    let mut groups: Map<Var, Vec<Clause>> = Map::default();
    for clause in clauses {
        if let [only] = &Vec::from_iter(clause.term.variables())[..] {
            groups.entry(only.clone()).or_default().push(clause.clone());
        }
    }
    groups
}

/// A value that `clause` lists or reaches to, which `start` allows and `range` does not.
fn outside(var: &Var, clause: &Term, start: &Term, range: &Term) -> Option<Term> {
    let holds = |formula: &Term, value: &Term| formula.assign(var, value).is_true();
    let mut listed =
        clause.negation_normal_form().disjuncts().into_iter().filter_map(|own| match own.kind() {
            Kind::Compare(left, Relation::Equal, value) if left.as_var().is_some() => {
                Some(Term::number(value.clone()))
            }
            Kind::Same(_, member) if member.is_constant() => Some(member.clone()),
            _ => None,
        });
    let is_lost = |value: &Term| holds(start, value) && !holds(range, value);
    // `init x <= 2` says nothing of the lower end, so only an end that the clause bounds counts.
    let beyond = |(end, sign): (Option<Rational>, i32)| {
        let (end, far) = (end?, number::power(&10.into(), 60) * Rational::from(sign));
        let is_whole = var.sort == crate::logic::Sort::Int;
        let named = clause.atoms().into_iter().filter_map(|atom| match atom.kind() {
            Kind::Compare(_, _, bound) => Some([bound.clone(), -bound]),
            _ => None,
        });
        let near = (0..if is_whole { 1 } else { 12 })
            .map(|places| &end + number::ratio(sign.into(), 10u64.pow(places)));
        let mut values = named
            .flatten()
            .take(16)
            .filter(|value| (value - &end) * &far > Rational::ZERO)
            .chain(near)
            .map(Term::number);
        values.find(is_lost).filter(|_| !holds(clause, &Term::number(far.clone())))
    };
    let ends = || {
        let (low, high) = constant_bounds(var, &range.negation_normal_form());
        [(low, -1), (high, 1)].into_iter().find_map(beyond)
    };
    listed.by_ref().take(200).find(is_lost).or_else(|| var.sort.is_numeric().then(ends)?)
}
