//! Conditions on a polytope with many faces, by Farkas' lemma: a face cannot be crossed if a nonnegative
//! combination of the known inequalities says so. An untrusted helper finds the multipliers.

use super::frame::is_affine;
use super::helper::{Combination, Helper};
use super::relaxation::Relaxation;
use kernel::logic::{Kind, Map, Rational, Set, Sort, Term, Var, interrupt, number};

/// A solver does well on this many faces, or on the maximum of this many terms.
const FEW_FACES: usize = 40;
const FEW_OPERANDS: usize = 8;

/// Whether the term is the gauge of a polytope, its inside or its outside.
pub fn is_polytope(term: &Term) -> bool {
    let is_face = |part: &&Term| matches!(part.kind(), Kind::Compare(left, ..) if *left.sort() == Sort::Real && left.children().len() > 1);
    match term.kind() {
        Kind::Max(..) => *term.sort() == Sort::Real && operands(term).len() > FEW_OPERANDS,
        // A box has two faces for each variable.
        Kind::And(parts) | Kind::Or(parts) if parts.len() > FEW_FACES => {
            parts.iter().filter(is_face).count() > FEW_FACES.max(3 * term.variables().len())
        }
        _ => false,
    }
}

/// The operands of a nest of maxima.
fn operands(term: &Term) -> Vec<Term> {
    let (mut found, mut seen, mut pending) = (vec![], Set::default(), vec![term]);
    while let Some(part) = pending.pop() {
        match part.kind() {
            _ if !seen.insert(part) => {}
            Kind::Max(a, b) => pending.extend([a, b]),
            _ => found.push(part.clone()),
        }
    }
    found
}

/// A formula that is satisfiable exactly if this one is, which has no quantifier. Each gauge becomes a
/// variable that is at least each operand, and at most one of them. A conjunct about the outside of its polytope bounds it from below.
pub fn without_gauges(formula: &Term) -> Term {
    let (mut names, taken) = (Map::default(), formula.variables());
    let mut fresh = (0..)
        .map(|index| Var::new(&format!("gauge {index:04}"), Sort::Real))
        .filter(|var| !taken.contains(var));
    let named = formula.rewrite(&mut |part| {
        let name = (part.sort().is_numeric() && is_polytope(part)).then(|| fresh.next())??;
        Some(names.entry(part.clone()).or_insert(name).term())
    });
    let conjuncts = named.conjuncts();
    let definitions = names.iter().flat_map(|(gauge, name)| {
        let operands = operands(gauge);
        let is_one = Term::or(operands.iter().map(|operand| name.term().at_most(operand)));
        let levels = conjuncts.iter().filter_map(|outside| least_level(&operands, outside));
        let bounds = Vec::from_iter(levels.map(Term::number).chain(operands.iter().cloned()));
        bounds.into_iter().map(|bound| name.term().at_least(&bound)).chain([is_one])
    });
    Term::and(definitions.chain([named]))
}

/// A number that the largest operand reaches, if each alternative of `outside` bounds some operand from below.
fn least_level(operands: &[Term], outside: &Term) -> Option<Rational> {
    // An affine term as a direction, its positive factor, and a constant.
    let split = |term: &Term| {
        let (constant, parts) = term.linear_parts();
        let factor = number::abs(&parts.first()?.1);
        Some((Term::linear(parts).scaled(&(Rational::ONE / &factor)), (factor, constant)))
    };
    let alternatives = Some(outside.disjuncts()).filter(|all| all.len() > FEW_OPERANDS)?;
    let by_direction: Map<_, _> = operands.iter().filter_map(split).collect();
    let level = |alternative: &Term| {
        let (direction, (factor, constant)) = split(&gap(alternative)?)?;
        let (scale, offset) = by_direction.get(&direction)?;
        Some(offset - scale * constant / factor)
    };
    alternatives.iter().map(level).collect::<Option<Vec<_>>>()?.into_iter().min()
}

/// An equivalent formula, without the alternatives of long disjunctions that its inequalities rule out.
pub fn without_refuted_faces(formula: &Term, helper: &dyn Helper) -> Term {
    let mut conjuncts = formula.conjuncts();
    let mut relaxation = Relaxation::of(&conjuncts);
    for conjunct in
        conjuncts.iter_mut().rev().filter(|conjunct| conjunct.disjuncts().len() > FEW_OPERANDS)
    {
        let (mut open, mut faces) = (vec![], vec![]);
        for alternative in conjunct.disjuncts() {
            match relaxation.literal(&alternative).as_ref().and_then(gap) {
                Some(gap) => faces.push((alternative, gap)),
                None => open.push(alternative),
            }
        }
        let facts = Vec::from_iter(relaxation.all().iter().filter_map(gap));
        let mut found = helper
            .combinations(&facts, &Vec::from_iter(faces.iter().map(|face| face.1.clone())))
            .into_iter();
        for (alternative, gap) in faces {
            if !found
                .next()
                .flatten()
                .is_some_and(|combination| refutes(&combination, &facts, &gap))
            {
                open.push(alternative);
            }
        }
        *conjunct = Term::or(open);
        if conjunct.is_false() {
            break;
        }
    }
    Term::and(conjuncts)
}

/// An affine term that is at least 0 wherever the inequality holds.
fn gap(inequality: &Term) -> Option<Term> {
    let Kind::Compare(left, relation, bound) = inequality.kind() else { return None };
    let sign = i8::from(relation.is_lower_bound()) - i8::from(relation.is_upper_bound());
    (sign != 0 && is_affine(left))
        .then(|| (left - &Term::number(bound.clone())).scaled(&sign.into()))
}

/// Whether `face` and the combination of the `facts`, which are all at least 0, add up to a negative number.
fn refutes(combination: &Combination, facts: &[Term], face: &Term) -> bool {
    interrupt::poll();
    let multiple = |(index, multiplier): &(usize, Rational)| {
        Some((facts.get(*index)?.clone(), multiplier.clone()))
            .filter(|_| !number::is_negative(multiplier))
    };
    let multiples = combination.iter().map(multiple).collect::<Option<Vec<_>>>();
    multiples.is_some_and(|multiples| {
        (face + &Term::linear(multiples)).as_number().is_some_and(number::is_negative)
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_outside_of_a_polytope_bounds_its_gauge_by_the_nearest_face() {
        let [x, y] = ["x", "y"].map(|name| Var::new(name, Sort::Real).term());
        let face = |slope: i32| &y.scaled(&slope.into()) - &x;
        let operands =
            Vec::from_iter((1..=9).map(|slope| &face(slope).scaled(&2.into()) + &Term::number(1)));
        let beyond = |slopes: std::ops::RangeInclusive<i32>| {
            Term::or(slopes.map(|slope| face(slope).at_least(&Term::number(slope + 2))))
        };
        assert_eq!(least_level(&operands, &beyond(1..=9)), Some(7.into()));
        assert_eq!(least_level(&operands, &beyond(1..=10)), None);
        let below = Term::or((1..=9).map(|slope| face(slope).at_most(&Term::number(3))));
        assert_eq!(least_level(&operands, &below), None);
    }

    #[test]
    fn a_combination_must_be_nonnegative_and_cancel_each_variable() {
        let [x, y] = ["x", "y"].map(|name| Var::new(name, Sort::Real).term());
        let facts = [&Term::number(1) - &x, &Term::number(1) - &y];
        let is_refuted = |face: Term, multipliers: [i32; 2]| {
            refutes(
                &multipliers.map(Rational::from).into_iter().enumerate().collect(),
                &facts,
                &face,
            )
        };
        assert!(is_refuted(&(&x + &y) - &Term::number(3), [1, 1]));
        assert!(!is_refuted(&(&x + &y) - &Term::number(2), [1, 1]));
        assert!(!is_refuted(&(&x + &y) - &Term::number(3), [1, 0]));
        assert!(!is_refuted(&(&x - &y) - &Term::number(3), [1, -1]));
    }
}
