//! Eliminating a bounded parameter by convexity, as in the vertex test of a polytopic system.
//!
//! In the Bernstein basis of the parameter's range, polynomials in it are one convex combination of their
//! *control points*, which do not read it. For degree 1 those are the values at the two ends. So a convex
//! function of the polynomials is at most its largest value at a control point.

use super::frame::linear_slabs;
use kernel::logic::{Interval, Kind, Map, Rational, Sort, Term, Var, interrupt};

/// The control points of a higher degree lie far outside the curve.
const MAX_DEGREE: usize = 4;
/// A formula is walked as a tree, which can be exponentially larger than its graph.
const MAX_NODES: u32 = 200_000;
/// Each parameter multiplies the cases.
pub const MAX_VERTICES: usize = 64;

/// Formulas of which one is satisfiable if `formula` is, without the parameters that multiply other
/// variables. Such a parameter must occur only in its own bounds and in one conjunct, which says that a
/// convex function is large. `None` if there is none.
pub fn split_parameters(formula: &Term) -> Option<Vec<Term>> {
    let mut cases = vec![formula.clone()];
    for (var, range) in bounded_reals(&formula.conjuncts()) {
        let split = cases.iter().map(|case| without(case, &var, &range));
        if let Some(split) = split.collect::<Option<Vec<_>>>() {
            cases = split.concat();
        }
        if cases.len() > MAX_VERTICES {
            return None;
        }
    }
    (cases.len() > 1).then_some(cases)
}

/// The real variables that the conjuncts bound on both sides.
pub fn bounded_reals(conjuncts: &[Term]) -> Vec<(Var, Interval)> {
    let of_real = |(form, range): (Term, Interval)| {
        Some((form.as_var().filter(|var| var.sort == Sort::Real)?, range))
    };
    linear_slabs(conjuncts).into_iter().filter_map(of_real).collect()
}

fn without(formula: &Term, var: &Var, range: &Interval) -> Option<Vec<Term>> {
    let (mut readers, others): (Vec<_>, Vec<_>) =
        formula.conjuncts().into_iter().partition(|conjunct| conjunct.mentions(var));
    readers.retain(|reader| reader.variables().len() > 1);
    let [reader] = &readers[..] else { return None };
    if reader.size() > MAX_NODES {
        return None;
    }
    let mut polynomials = vec![];
    convex(reader, var, &mut |polynomial| {
        polynomials.push(polynomial.clone());
        polynomial.clone()
    })?;
    let at = |point: Vec<Term>| {
        let values: Map<&Term, Term> = polynomials.iter().zip(point).collect();
        let at_point = convex(reader, var, &mut |polynomial| values[polynomial].clone())?;
        Some(Term::and(others.iter().cloned().chain([at_point])))
    };
    control_points(&polynomials, var, range)?.into_iter().map(at).collect()
}

/// Maps the operands of a term that is convex in them, or of a formula that says that some such term is
/// large. Each occurrence of `var` is in an operand.
fn convex(term: &Term, var: &Var, map: &mut dyn FnMut(&Term) -> Term) -> Option<Term> {
    interrupt::poll();
    Some(match term.kind() {
        _ if !term.mentions(var) => term.clone(),
        Kind::Or(parts) => {
            Term::or(parts.iter().map(|part| convex(part, var, map)).collect::<Option<Vec<_>>>()?)
        }
        Kind::And(parts) if parts.iter().filter(|part| part.mentions(var)).count() == 1 => {
            Term::and(parts.iter().map(|part| convex(part, var, map)).collect::<Option<Vec<_>>>()?)
        }
        Kind::Compare(left, relation, bound) if relation.is_lower_bound() => {
            convex(left, var, map)?.compare(*relation, &Term::number(bound.clone()))
        }
        Kind::Compare(left, relation, bound) if relation.is_upper_bound() => {
            convex(&-left, var, map)?.compare(relation.mirrored(), &Term::number(-bound))
        }
        _ if !term.sort().is_numeric() => return None,
        Kind::Sum(constant, parts) => {
            let mut summands = vec![(Term::number(1), constant.clone())];
            for (part, weight) in parts {
                let is_operand = *weight < Rational::ZERO && part.mentions(var);
                let mapped = if is_operand { map(part) } else { convex(part, var, map)? };
                summands.push((mapped, weight.clone()));
            }
            Term::linear(summands)
        }
        Kind::Max(a, b) => convex(a, var, map)?.max(&convex(b, var, map)?),
        Kind::Product(factors) if let [(base, 2)] = &factors[..] => map(base).power(2),
        _ => map(term),
    })
}

/// The control points of polynomials in `var`, each with a value for each polynomial. `None` if one is no
/// polynomial of a low degree, or if `var` multiplies no other variable.
pub fn control_points(polynomials: &[Term], var: &Var, range: &Interval) -> Option<Vec<Vec<Term>>> {
    let line = vec![Term::number(range.low.clone()), Term::number(range.width())];
    let mut done = Map::from_iter([(var.term(), line)]);
    let all = polynomials.iter().map(|polynomial| coefficients(polynomial, var, &mut done));
    let all: Vec<Vec<Term>> = all.collect::<Option<_>>()?;
    if all.iter().all(|powers| powers[1..].iter().all(Term::is_constant)) {
        return None;
    }
    let degree = all.iter().map(Vec::len).max()? - 1;
    // The weight of the power `i` in the point `k` is `C(k, i) / C(degree, i)`.
    let weight = |k: usize, i: usize| {
        (0..i).fold(Rational::ONE, |product, j| {
            product * Rational::from(k - j) / Rational::from(degree - j)
        })
    };
    let at = |k: usize, powers: &[Term]| {
        Term::linear(
            powers.iter().take(k + 1).enumerate().map(|(i, power)| (power.clone(), weight(k, i))),
        )
    };
    Some((0..=degree).map(|k| all.iter().map(|powers| at(k, powers)).collect()).collect())
}

/// The coefficients of 1, `t`, `t²`, …, where `done` gives `var` as a line in `t`.
fn coefficients(term: &Term, var: &Var, done: &mut Map<Term, Vec<Term>>) -> Option<Vec<Term>> {
    if let Some(known) = done.get(term) {
        return Some(known.clone());
    }
    // For each power, its weighted summands.
    let mut powers: Vec<Vec<(Term, Rational)>> = vec![vec![]; MAX_DEGREE + 1];
    let summed = |powers: Vec<Vec<(Term, Rational)>>| {
        Vec::from_iter(
            powers.into_iter().take_while(|summands| !summands.is_empty()).map(Term::linear),
        )
    };
    let result = match term.kind() {
        _ if !term.mentions(var) => vec![term.clone()],
        Kind::Sum(constant, parts) => {
            powers[0].push((Term::number(1), constant.clone()));
            for (part, weight) in parts {
                for (power, coefficient) in coefficients(part, var, done)?.into_iter().enumerate() {
                    powers[power].push((coefficient, weight.clone()));
                }
            }
            summed(powers)
        }
        Kind::Product(factors) => {
            let mut product = vec![Term::number(1)];
            for (factor, exponent) in factors {
                let factor = coefficients(factor, var, done)?;
                for _ in 0..*exponent {
                    let mut powers = powers.clone();
                    for (i, a) in product.iter().enumerate() {
                        for (j, b) in factor.iter().enumerate() {
                            powers.get_mut(i + j)?.push((a * b, Rational::ONE));
                        }
                    }
                    product = summed(powers);
                }
            }
            product
        }
        _ => return None,
    };
    done.insert(term.clone(), result.clone());
    Some(result)
}

#[cfg(test)]
mod tests {
    use super::*;
    use kernel::logic::{Relation, Substitution, number};

    /// Wherever a random formula holds, so must one of its cases.
    #[test]
    fn the_cases_keep_each_solution() {
        let random = &mut fastrand::Rng::with_seed(0);
        let [gain, x] = ["gain", "x"].map(|name| Var::new(name, Sort::Real));
        let mut splits = 0;
        for _ in 0..600 {
            let mut small = || Term::number(random.i32(-3..=3));
            let mut polynomial = || {
                let factor = &(&(&small() * &gain.term()) + &small())
                    * &(&(&small() * &gain.term()) + &small());
                &(&factor * &x.term()) + &small()
            };
            let parts = [polynomial().power(2), polynomial().max(&polynomial()), polynomial()];
            let sum = Term::linear(parts.map(|part| (part, random.i32(-1..=2).into())));
            let point = Substitution::from_iter([
                (gain.clone(), Term::number(number::ratio(random.i64(-8..=16), 8))),
                (x.clone(), Term::number(random.i32(-3..=3))),
            ]);
            let relation = [Relation::AtLeast, Relation::AtMost][random.usize(..2)];
            let touches = sum.compare(relation, &sum.substitute(&point));
            let formula = Term::and([Interval::between(-1, 2).holds_of(&gain.term()), touches]);
            let Some(cases) = split_parameters(&formula) else { continue };
            assert!(cases.iter().any(|case| case.substitute(&point).is_true()), "{formula}");
            splits += 1;
        }
        assert!(splits > 100);
    }
}
