//! Linear conserved quantities, such as the total of a substance in a reaction network. The runs of such a plant
//! come to rest anywhere on a surface, so no upright box shrinks. One with the totals among its sides does.

use super::Coordinates;
use crate::shared::plant::Plant;
use kernel::logic::{Echelon, LinearEquation, Map, Rational, Sort, Term};

/// The same coordinates, with each independent conserved sum of them in the place of one of its summands.
pub fn with_conserved(mut coordinates: Coordinates, plant: &Plant) -> Coordinates {
    let moves = |(_, term): &(_, Term)| *term.sort() == Sort::Real && !plant.is_fixed(term);
    let moving = Vec::from_iter(coordinates.0.clone().into_iter().filter(moves));
    // In a conserved sum, each part of the increments cancels.
    let mut equations = Map::<Term, LinearEquation>::default();
    for (index, (_, term)) in moving.iter().enumerate() {
        let (constant, parts) = (&term.substitute(&plant.next) - term).linear_parts();
        let parts = parts.into_iter().chain([(Term::number(1), constant)]);
        for (part, weight) in parts.filter(|(_, weight)| !weight.is_zero()) {
            equations.entry(part).or_default().0.insert(index, weight);
        }
    }
    let Some(echelon) = Echelon::new(equations.into_values().collect()) else { return coordinates };
    for (index, (name, _)) in moving.iter().enumerate() {
        let unit = (0..moving.len()).map(|other| Rational::from(u8::from(other == index)));
        let weights = echelon.solution(unit.collect());
        if weights[index].is_one() {
            coordinates.0[name] =
                Term::linear(moving.iter().map(|pair| pair.1.clone()).zip(weights));
        }
    }
    coordinates
}

/// Whether no step changes the value of the term.
pub fn is_conserved(term: &Term, plant: &Plant) -> bool {
    term.substitute(&plant.next) == *term
}
