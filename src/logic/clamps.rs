//! Saturations and dead zones that are written as branches, in terms of `max` and `min`.

use super::{Kind, Rational, Set, Term};

impl Term {
    /// An equal term. Bounds and sectors see through a clamp, and not through a branch.
    pub fn with_clamps(&self) -> Term {
        self.rewrite(&mut |part| as_clamp(part))
    }
}

/// For three pieces that meet, cut by two bounds on one term, with parallel outer ones.
fn as_clamp(term: &Term) -> Option<Term> {
    let Kind::Ite(first, a, b) = term.kind() else { return None };
    let is_candidate = term.sort().is_numeric() && !term.has_integers() && !term.has_quantifier();
    let second = [a, b].into_iter().filter(|_| is_candidate).find_map(|arm| match arm.kind() {
        Kind::Ite(test, ..) => Some(test),
        _ => None,
    })?;
    let atoms: Set<Term> = [first, second].into_iter().flat_map(Term::atoms).collect();
    let Kind::Compare(left, ..) = atoms.last()?.kind() else { return None };
    let mut bounds = vec![];
    for atom in &atoms {
        let Kind::Compare(own, _, bound) = atom.kind() else { return None };
        bounds.extend((own == left && !bounds.contains(&bound)).then_some(bound));
    }
    bounds.sort();
    let [low, high] = bounds[..] else { return None };
    let piece = |value: Rational| {
        term.rewrite(&mut |part| match part.kind() {
            Kind::Compare(own, relation, bound) if own == left && atoms.contains(part) => {
                Some(Term::bool(relation.holds(value.cmp(bound))))
            }
            _ => None,
        })
    };
    let values = [low - Rational::ONE, (low + high) / Rational::from(2), high + Rational::ONE];
    let [below, middle, above] = values.map(piece);
    let (rise, jump) = (&middle - &below, (&above - &below).as_number()?.clone());
    let meets = rise == (left - &Term::number(low.clone())).scaled(&(&jump / (high - low)))
        && [&below, &middle].contains(&&piece(low.clone()))
        && [&middle, &above].contains(&&piece(high.clone()));
    let [least, most] = [jump.clone().min(Rational::ZERO), jump.max(Rational::ZERO)];
    meets.then(|| &below + &rise.max(&Term::number(least)).min(&Term::number(most)))
}

#[cfg(test)]
mod tests {
    use crate::logic::{Assignment, Kind, Value, number};
    use crate::model::Model;

    #[test]
    fn only_branches_that_meet_become_clamps_and_no_value_changes() {
        for (branches, is_clamp) in [
            ("if x > 1 then 1 else if x < -2 then -2 else x", true),
            ("case { 2 * x >= 1 => 1 - 2 * x, 2 * x <= -1 => -1 - 2 * x, _ => 0 }", true),
            ("if x < 1 then (if x > 0 then 3 * x else 0) else 3", true),
            ("if x > 1 then 2 else if x < -2 then -2 else x", false),
            ("if x > 1 then x else if x < -1 then x else 0", false),
            ("if x == 1 then 1 else if x < 0 then 0 else x", false),
        ] {
            let model = Model::of_text("system S { input x, y: real; }");
            let formula = model.condition(&format!("y == ({branches})"));
            let is_branch = |part: &&crate::logic::Term| matches!(part.kind(), Kind::Ite(..));
            let term = formula.subterms().iter().rfind(is_branch).unwrap().clone();
            assert_eq!(term.with_clamps() != term, is_clamp, "{branches}");
            for quarters in -12..12 {
                let x =
                    (model.systems[0].inputs[0].clone(), Value::Number(number::ratio(quarters, 4)));
                let point = Assignment([x].into_iter().collect());
                assert_eq!(
                    point.evaluate(&term.with_clamps()),
                    point.evaluate(&term),
                    "{branches}"
                );
            }
        }
    }
}
