//! Kalman's observable decomposition, in exact arithmetic: a basis of the rows `C, C A, C A², ...`, in
//! reduced echelon form. Conserved quantities that no goal sees, as in consensus, then drop out.

use super::Coordinates;
use crate::shared::plant::Plant;
use checker::frame::is_affine;
use kernel::logic::{
    Echelon, LinearEquation, Rational, Set, Sort, Substitution, Term, Var, number,
};

/// Weights that grow longer than this are a sign that nothing will drop out.
const MAX_WEIGHT_BITS: usize = 2000;
const SEED: u64 = 11;

/// The linear forms that the goals depend on. `None` unless the plant is linear, and they are fewer than
/// the states that they read.
pub fn observable(plant: &Plant) -> Option<Coordinates> {
    let read = plant.influence(&plant.goal_terms());
    let next: Substitution =
        read.iter().map(|var| (var.clone(), plant.next[var].clone())).collect();
    next.values().all(is_affine).then(|| observable_forms(&next, &plant.goal_terms()))?
}

/// The same for any outputs of affine updates.
pub fn observable_forms(next: &Substitution, outputs: &Set<Term>) -> Option<Coordinates> {
    let row = |form: &Term| -> LinearEquation {
        let parts = form.linear_parts().1.into_iter();
        let weights =
            parts.filter_map(|(part, weight)| Some((next.get_index_of(&part.as_var()?)?, weight)));
        (weights.collect(), Rational::ZERO)
    };
    let random = &mut fastrand::Rng::with_seed(SEED);
    let generic = Vec::from_iter(next.keys().map(|_| Rational::from(random.u32(1..))));
    let (mut rows, mut pending) = (vec![], Vec::from_iter(outputs.iter().cloned()));
    let echelon = loop {
        rows.extend(pending.iter().map(row));
        let echelon = Echelon::new(rows.clone())?;
        // A row that is 0 on a generic point of the kernel is in the span.
        let unseen = echelon.solution(generic.clone());
        if unseen.iter().all(Rational::is_zero)
            || unseen.iter().any(|entry| number::bits(entry) > MAX_WEIGHT_BITS)
        {
            return None;
        }
        let is_new = |form: &Term| {
            let weights = row(form).0;
            !number::dot(&Vec::from_iter(weights.iter().map(|(k, weight)| (weight, &unseen[*k]))))
                .is_zero()
        };
        pending = pending.iter().map(|form| form.substitute(next)).filter(is_new).collect();
        if pending.is_empty() {
            break echelon;
        }
    };
    // A basis of the kernel, with 0 in the place of each pivot.
    let unit = |j: usize| Vec::from_iter((0..next.len()).map(|k| Rational::from(u8::from(j == k))));
    let kernel = Vec::from_iter((0..next.len()).map(|j| echelon.solution(unit(j))));
    let pivots = next.keys().enumerate().filter(|(k, _)| kernel[*k][*k].is_zero());
    let form = |(k, pivot): (usize, &Var)| {
        let others = next.keys().zip(&kernel).map(|(var, vector)| (var.term(), vector[k].clone()));
        (pivot.sort == Sort::Real).then(|| (pivot.clone(), &pivot.term() - &Term::linear(others)))
    };
    pivots.map(form).collect()
}
