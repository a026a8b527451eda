//! By how much a formula holds: its robustness, as in signal temporal logic, for one step.

use kernel::logic::{Kind, Rational, Relation, Term, number};

/// The margin of a test that holds, and that no small change of a number could break or mend.
pub const FIRM_MARGIN: i32 = 1000;
/// A strict comparison must hold by one part in this many.
const STRICTNESS_PARTS: u64 = 1_000_000;

/// A term that is negative where the formula fails. Each comparison counts in units of its bound.
pub fn margin(formula: &Term) -> Term {
    of_normal_form(&formula.negation_normal_form())
}

/// The same, but firm wherever the formula holds. It suits a rule that may be met with no room to spare.
pub fn shortfall(formula: &Term) -> Term {
    Term::ite(formula, &Term::number(FIRM_MARGIN), &margin(formula))
}

fn of_normal_form(formula: &Term) -> Term {
    let firm = Term::number(FIRM_MARGIN);
    match formula.kind() {
        Kind::And(parts) => parts.iter().map(of_normal_form).fold(firm, |a, b| a.min(&b)),
        Kind::Or(parts) => {
            parts.iter().map(of_normal_form).reduce(|a, b| a.max(&b)).unwrap_or(firm)
        }
        Kind::Compare(left, relation, bound) if *relation != Relation::Unequal => {
            let excess =
                (left - &Term::number(bound.clone())).scaled(&(Rational::ONE / unit(left, bound)));
            let room =
                Term::number(number::ratio(i64::from(relation.is_strict()), STRICTNESS_PARTS));
            match relation {
                Relation::Equal => Term::ite(formula, &firm, &-&excess.abs()),
                _ if relation.is_lower_bound() => &excess - &room,
                _ => &-&excess - &room,
            }
        }
        _ => Term::ite(formula, &firm, &Term::number(-1)),
    }
}

/// The size of the bound, or else that of the largest coefficient.
pub fn unit(left: &Term, bound: &Rational) -> Rational {
    let weights = left.linear_parts().1.into_iter().map(|(_, weight)| number::abs(&weight));
    if bound.is_zero() { weights.max().unwrap_or(Rational::ONE) } else { number::abs(bound) }
}
