//! Forks: where a step has a test that the zonotope leaves undecided, each outcome is propagated
//! alone. Bisection cannot do this, since some piece always lies across the boundary.

use super::affine::Affine;
use super::fixed::{Fixed, ONE};
use super::zonotope::Zonotope;
use kernel::logic::{Kind, Relation, Term};

/// Two zonotopes that together cover this one: where the comparison holds, and where it fails.
/// `excess` is a positive multiple of its left side minus its bound.
pub fn both_ways(zonotope: Zonotope, comparison: &Term, excess: &Affine) -> [Zonotope; 2] {
    [(zonotope.clone(), comparison.clone()), (zonotope, !comparison)].map(|(mut side, holding)| {
        // `!` keeps the left side, on which the sign of `excess` rests.
        if let (Kind::Compare(left, relation, _), Kind::Compare(subject, ..)) =
            (holding.kind(), comparison.kind())
            && left == subject
        {
            intersect(&mut side, excess, *relation);
        }
        side.facts.extend([(!&holding, (0, 0)), (holding, (ONE, ONE))]);
        side
    })
}

/// Intersects the zonotope with the strip in which `excess` stands in the relation to 0 (Alamo,
/// Bravo and Camacho, 2005). There, `excess` equals the strip's centre plus its radius times a fresh
/// symbol. The difference is 0, so any multiple of it may be added to any form.
fn intersect(zonotope: &mut Zonotope, excess: &Affine, relation: Relation) -> Option<()> {
    let (low, high) = zonotope.monomials.range(excess)?;
    let low = if relation.is_lower_bound() || relation == Relation::Equal { 0 } else { low };
    let high = if relation.is_upper_bound() || relation == Relation::Equal { 0 } else { high };
    let squared_length = dot(excess, excess);
    // A wider strip would cost more in the other directions than it gains.
    if low > high || (high.checked_sub(low)? as f64 / 2.0).powi(2) >= squared_length {
        return None;
    }
    let zero = excess.minus(&Affine::on_axis((low, high), zonotope.symbols)?)?;
    zonotope.symbols += 1;
    zonotope.forms.retain(|_, form| {
        let regression = dot(form, excess) / squared_length;
        form.add(&Affine::exactly((-regression * ONE as f64) as Fixed), &zero).is_some()
    });
    Some(())
}

fn dot(a: &Affine, b: &Affine) -> f64 {
    a.generators.iter().zip(&b.generators).map(|(a, b)| *a as f64 * *b as f64).sum()
}
