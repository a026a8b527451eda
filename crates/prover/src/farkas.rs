//! Exact Farkas multipliers for the faces of a polytope. A linear program in floating point picks the few
//! facts that bound a face, and Gaussian elimination on those gives the multipliers.

use super::simplex::{HalfSpace, dot, maximum};
use checker::Combination;
use kernel::logic::{Echelon, LinearEquation, Map, Rational, Set, Term, interrupt, number};

/// The programs are solved in a cube that is this many times larger than the polytope.
const CUBE_RADIUS: f64 = 1e4;
/// Each round can mend a factor of about the square root of the number of facts.
const SCALING_ROUNDS: usize = 10;
/// After this many more failures than successes, the faces are taken to be no consequences at all.
const MAX_NET_FAILURES: isize = 4;

pub fn combinations(facts: &[Term], faces: &[Term]) -> Vec<Option<Combination>> {
    let terms = || facts.iter().chain(faces);
    let vars: Set<Term> =
        terms().flat_map(|term| term.linear_parts().1).map(|part| part.0).collect();
    let row = |term: &Term| {
        let (constant, parts) = term.linear_parts();
        let parts: Map<Term, Rational> = parts.into_iter().collect();
        let weights = vars.iter().map(|var| parts.get(var).map_or(0.0, number::to_f64));
        weights.chain([number::to_f64(&constant)]).collect()
    };
    let mut rows: Vec<Vec<f64>> = terms().map(row).collect();
    equilibrate(&mut rows, vars.len() + 1);
    // The unit of length is the distance of the farthest fact from the origin.
    let distance = |row: &Vec<f64>| {
        let weights = &row[..vars.len()];
        row[vars.len()].abs() / dot(weights, weights).sqrt()
    };
    let unit = rows[..facts.len()].iter().map(distance).fold(f64::MIN_POSITIVE, f64::max);
    for row in &mut rows {
        let length = dot(&row[..vars.len()], &row[..vars.len()]).sqrt();
        row.iter_mut().for_each(|entry| *entry /= length);
        row[vars.len()] /= unit;
    }
    let half_space = |row: &Vec<f64>| HalfSpace {
        weights: row[..vars.len()].iter().map(|weight| -weight).collect(),
        bound: row[vars.len()],
    };
    // The opposite of a face bounds it only by 0, and would make its program degenerate.
    let opposites: Set<Term> = faces.iter().map(|face| -face).collect();
    let useful =
        Vec::from_iter((0..facts.len()).filter(|index| !opposites.contains(&facts[*index])));
    let constraints = Vec::from_iter(useful.iter().map(|index| half_space(&rows[*index])));
    let (constraints, mut failures) = (Vec::from_iter(&constraints), 0);
    let of_face = |(face, row): (&Term, &Vec<f64>)| {
        interrupt::poll();
        let best = maximum(&row[..vars.len()], &constraints, CUBE_RADIUS, f64::MIN);
        let is_bounded = best.value + row[vars.len()] < 0.0;
        let active = Vec::from_iter(best.active.iter().map(|place| useful[*place]));
        let found = is_bounded.then(|| cancelling(face, facts, &active)).flatten();
        failures += if found.is_some() { -1 } else { 1 };
        (failures <= MAX_NET_FAILURES).then_some(found)
    };
    faces.iter().zip(&rows[facts.len()..]).map_while(of_face).collect()
}

/// Scales the rows and the columns until their entries are about 1 (Ruiz, 2001).
fn equilibrate(rows: &mut [Vec<f64>], width: usize) {
    for _ in 0..SCALING_ROUNDS {
        for column in 0..width {
            let entries = rows.iter().map(|row| row[column]).filter(|entry| *entry != 0.0);
            let mean =
                entries.clone().map(|entry| entry * entry).sum::<f64>() / entries.count() as f64;
            rows.iter_mut().filter(|_| mean > 0.0).for_each(|row| row[column] /= mean.sqrt());
        }
        for row in rows.iter_mut() {
            let length = dot(row, row).sqrt().max(f64::MIN_POSITIVE);
            row.iter_mut().for_each(|entry| *entry /= length);
        }
    }
}

/// Multiples of the `active` facts that cancel the variables of `face`.
fn cancelling(face: &Term, facts: &[Term], active: &[usize]) -> Option<Combination> {
    let parts = face.linear_parts().1.into_iter();
    let mut equations: Map<Term, LinearEquation> =
        parts.map(|(var, weight)| (var, (Map::default(), -weight))).collect();
    for (unknown, index) in active.iter().enumerate() {
        for (var, weight) in facts[*index].linear_parts().1 {
            equations.entry(var).or_default().0.insert(unknown, weight);
        }
    }
    let multipliers = Echelon::new(equations.into_values().collect())?
        .solution(vec![Rational::ZERO; active.len()]);
    Some(active.iter().copied().zip(multipliers).collect())
}
