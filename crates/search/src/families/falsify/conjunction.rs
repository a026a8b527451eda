//! The ways in which a body can hold: the disjunctive normal form of its top, with the conjuncts of each
//! disjunct sorted by when they bind.

use kernel::logic::{Ltl, Term};
use kernel::model::Claim;

/// The normal form is cut off here, since each disjunct costs a search.
const MAX_DISJUNCTS: usize = 16;

/// `at_start && G invariant && others`.
pub struct Conjunction {
    pub at_start: Term,
    pub invariant: Term,
    pub others: Vec<Ltl>,
}

impl Conjunction {
    pub fn all(claim: &Claim) -> Vec<Conjunction> {
        disjuncts(claim.body_for_prefixes()).into_iter().map(Conjunction::of).collect()
    }

    pub fn of(parts: Vec<&Ltl>) -> Conjunction {
        let (mut at_start, mut invariant, mut others) = (vec![], vec![], vec![]);
        for part in parts {
            if let Some(atom) = as_term(part) {
                at_start.push(atom);
            } else if let Some(atom) = part.as_always().and_then(as_term) {
                invariant.push(atom);
            } else {
                others.push(part.clone());
            }
        }
        Conjunction { at_start: Term::and(at_start), invariant: Term::and(invariant), others }
    }
}

/// The formula as one term, if it has no temporal operator.
pub fn as_term(formula: &Ltl) -> Option<Term> {
    (formula.temporal_operators() == 0).then(|| formula.settled_by(0, &mut |atom, _| atom.clone()))
}

fn disjuncts(body: &Ltl) -> Vec<Vec<&Ltl>> {
    match body {
        Ltl::Or(parts) => parts.iter().flat_map(disjuncts).take(MAX_DISJUNCTS).collect(),
        Ltl::And(parts) => parts.iter().map(disjuncts).fold(vec![vec![]], |all, next| {
            let joined = all
                .iter()
                .flat_map(|first| next.iter().map(|second| [&first[..], second].concat()));
            joined.take(MAX_DISJUNCTS).collect()
        }),
        _ => vec![vec![body]],
    }
}
