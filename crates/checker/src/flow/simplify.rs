//! Equivalent problems that suit enclosures better.

use super::stepping::{ExplicitSystem, holds_on_axes};
use crate::frame::is_affine;
use kernel::logic::eliminate::constant_bounds;
use kernel::logic::{Kind, Set, Sort, Substitution, Term, Var};
use kernel::lower::BoundedReach;

/// Each case is enclosed anew, so a start with more is left to bisection.
const MAX_CASES: usize = 16;

/// Drops each comparison in an assertion that holds at the start and that no step changes, such as a
/// bound on a conserved sum. Paths may touch such a bound for ever, which no enclosure could show.
pub fn without_conserved(reach: &BoundedReach, stepping: &ExplicitSystem) -> BoundedReach {
    let assumed = Set::from_iter(reach.start.conjuncts());
    let next: Substitution =
        reach.states.iter().map(|var| (var.clone(), stepping.step.value(&var.later(1)))).collect();
    let is_conserved = |conjunct: &Term| {
        let Kind::Compare(left, ..) = conjunct.kind() else { return false };
        is_affine(left)
            && left.variables().iter().all(|var| next.contains_key(var))
            && left.substitute(&next) == *left
            && (assumed.contains(conjunct)
                || holds_on_axes(
                    &conjunct.substitute(&stepping.start.values),
                    &stepping.start.axes,
                ))
    };
    let rest = |(first, all): &(usize, Term)| {
        (*first, Term::and(all.conjuncts().into_iter().filter(|part| !is_conserved(part))))
    };
    BoundedReach { assertions: reach.assertions.iter().map(rest).collect(), ..reach.clone() }
}

/// One problem for each alternative of a disjunction on the reals of the start. `None` if there is
/// no such disjunction, or if all of them together have too many cases.
pub fn cases_of_start(reach: &BoundedReach) -> Option<Vec<BoundedReach>> {
    let is_choice = |conjunct: &Term| {
        matches!(conjunct.kind(), Kind::Or(_))
            && conjunct.variables().iter().any(|var| var.sort == Sort::Real)
    };
    let conjuncts = reach.start.negation_normal_form().conjuncts();
    let chosen = conjuncts.iter().position(is_choice)?;
    let choices = conjuncts.iter().filter(|conjunct| is_choice(conjunct));
    if choices.map(case_count).fold(1, usize::saturating_mul) > MAX_CASES {
        return None;
    }
    let case = |alternative: Term| {
        let mut conjuncts = conjuncts.clone();
        conjuncts[chosen] = alternative;
        BoundedReach { start: Term::and(conjuncts), ..reach.clone() }
    };
    Some(conjuncts[chosen].disjuncts().into_iter().map(case).collect())
}

/// One problem for each value of a discrete state that no step changes, and that a branch or a product in a
/// real update reads. The value is put in. `None` if there is no such state, or if all of them have too many cases.
pub fn cases_of_parameters(
    reach: &BoundedReach,
    stepping: &ExplicitSystem,
) -> Option<Vec<BoundedReach>> {
    let next = |var: &Var| stepping.step.value(&var.later(1));
    let mut constants = Vec::from_iter(
        reach.states.iter().filter(|var| var.sort != Sort::Real && next(var) == var.term()),
    );
    if constants.is_empty() || !reach.given.is_empty() {
        return None;
    }
    let reals = reach.states.iter().filter(|var| var.sort == Sort::Real);
    let parts =
        reals.flat_map(|var| next(var).linear_parts().1).filter(|(part, _)| !is_affine(part));
    let read = Set::from_iter(parts.flat_map(|(part, _)| part.variables()));
    constants.retain(|var| read.contains(*var));
    let start = reach.start.negation_normal_form();
    let each = constants.iter().filter_map(|var| Some((*var, few_values(var, &start)?)));
    let each = Vec::from_iter(each);
    if each.iter().map(|(_, values)| values.len()).fold(1, usize::saturating_mul) > MAX_CASES {
        return None;
    }
    let (var, values) = each.first()?;
    let case = |value: &Term| {
        let fixed = Substitution::from_iter([0, 1].map(|later| (var.later(later), value.clone())));
        let assertions =
            reach.assertions.iter().map(|(first, all)| (*first, all.substitute(&fixed)));
        BoundedReach {
            states: reach.states.iter().filter(|state| state != var).cloned().collect(),
            start: reach.start.substitute(&fixed),
            step: reach.step.substitute(&fixed),
            assertions: assertions.collect(),
            exit: reach.exit.as_ref().map(|exit| exit.substitute(&fixed)),
            ..reach.clone()
        }
    };
    Some(values.iter().map(case).filter(|case| !case.start.is_false()).collect())
}

/// All values of a discrete variable that the formula, in negation normal form, may allow. `None` if they are many.
pub fn few_values(var: &Var, formula: &Term) -> Option<Vec<Term>> {
    var.sort.values().or_else(|| {
        let (low, high) = constant_bounds(var, formula);
        let (low, high) = (i64::try_from(low?.ceil()).ok()?, i64::try_from(high?.floor()).ok()?);
        (high.checked_sub(low)? < MAX_CASES as i64)
            .then(|| (low..=high).map(Term::number).collect())
    })
}

/// The size of the disjunctive normal form.
fn case_count(formula: &Term) -> usize {
    /// The recursion does not share subterms, so it skips larger formulas.
    const MAX_FORMULA_SIZE: u32 = 10_000;
    match formula.kind() {
        _ if formula.size() > MAX_FORMULA_SIZE => usize::MAX,
        Kind::Or(parts) => parts.iter().map(case_count).fold(0, usize::saturating_add),
        Kind::And(parts) => parts.iter().map(case_count).fold(1, usize::saturating_mul),
        _ => 1,
    }
}
