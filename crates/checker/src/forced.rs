//! Equations that hold after any step, whatever came before, as `last_w[b] == last_d[a]` does if a strategy copies
//! `d` to `w`. No enclosure can show an equation, but substitution does.

use kernel::logic::{Kind, Relation, Term, equations};
use kernel::lower::BoundedReach;

/// The same obligation, with `true` for each forced equation in an assertion that starts after step 0.
pub fn without_forced_equations(reach: &BoundedReach) -> BoundedReach {
    let mut reach = reach.clone();
    let later = reach.assertions.iter().filter(|(first, _)| *first > 0);
    let forced = forced_equations(&reach.step, later.flat_map(|(_, assertion)| assertion.atoms()));
    for (_, assertion) in reach.assertions.iter_mut().filter(|(first, _)| *first > 0) {
        *assertion = assertion.assuming(&forced);
    }
    reach
}

/// The conjunction of those equations among the atoms that hold after each step that meets `step`.
pub fn forced_equations(step: &Term, atoms: impl Iterator<Item = Term>) -> Term {
    let is_equation = |atom: &Term| matches!(atom.kind(), Kind::Compare(_, Relation::Equal, _));
    let mut atoms = Vec::from_iter(atoms.filter(is_equation));
    if !atoms.is_empty() {
        let values = equations::solve(step, &|_| true).values;
        atoms.retain(|atom| atom.later(1).substitute(&values).is_true());
    }
    Term::and(atoms)
}
