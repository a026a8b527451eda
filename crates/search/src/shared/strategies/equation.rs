//! Solves one equation for one variable: over the reals, over the integers modulo m, over Booleans as a sum
//! modulo 2, and through branches, clamps and rounding. A solution is a guess, which may fail in some case.

use kernel::logic::eliminate::{constant_bounds, definition, isolate, possible_values};
use kernel::logic::{Function, Kind, Rational, Relation, Set, Sort, Term, Var, number};

/// The nested branches through which a term is solved. Each doubles the work.
const MAX_BRANCH_DEPTH: usize = 3;
/// A variable with at most this many values is solved for by testing each.
const MAX_TESTED_VALUES: usize = 8;

/// An equation in a form in which what cancels is gone.
pub enum Equation {
    /// The sum modulo 2 of these tests is odd, or else even.
    Parity {
        tests: Set<Term>,
        is_odd: bool,
    },
    /// The term is a multiple of the modulus.
    Congruence {
        gap: Term,
        modulus: i64,
    },
    Plain(Term),
}

impl Equation {
    /// It is a congruence if it takes a remainder of an unknown.
    pub fn of(formula: &Term, is_unknown: &dyn Fn(&Var) -> bool) -> Equation {
        match formula.kind() {
            Kind::Compare(left, Relation::Equal, bound) => {
                congruence(&(left - &Term::number(bound.clone())), is_unknown)
                    .unwrap_or_else(|| Equation::Plain(formula.clone()))
            }
            Kind::Same(side, _) if *side.sort() != Sort::Bool => Equation::Plain(formula.clone()),
            _ => {
                let mut tests = Set::default();
                let is_odd = !add_modulo_two(formula, &mut tests);
                Equation::Parity { tests, is_odd }
            }
        }
    }

    pub fn variables(&self) -> Set<Var> {
        match self {
            Equation::Parity { tests, .. } => tests.iter().flat_map(Term::variables).collect(),
            Equation::Congruence { gap: term, .. } | Equation::Plain(term) => term.variables(),
        }
    }

    /// The one solution, where `var` occurs just once, and outside all branches. `rules` give its range.
    pub fn solve(&self, var: &Var, rules: &Term) -> Option<Term> {
        match self {
            Equation::Plain(formula) => definition(var, formula),
            Equation::Parity { tests, is_odd } => {
                let others = Vec::from_iter(tests.iter().filter(|test| **test != var.term()));
                (others.len() < tests.len() && !others.iter().any(|test| test.mentions(var)))
                    .then(|| sum_modulo_two(*is_odd, others))
            }
            Equation::Congruence { gap, modulus } => {
                let weight = number::to_i64(slope(var, gap)?.as_number()?)?;
                let factor = Rational::from(-inverse(weight, *modulus)?);
                let low = Term::number(constant_bounds(var, rules).0.unwrap_or_default());
                let above = &gap.assign(var, &Term::number(0)).scaled(&factor) - &low;
                Some(&low + &remainder(&reduced(&above, *modulus)?, *modulus))
            }
        }
    }
}

/// A solution by cases. In a case in which `var` has no effect, it is `var` itself.
pub fn solve_by_cases(var: &Var, formula: &Term, rules: &Term) -> Option<Term> {
    let by_testing = || {
        let mut values = possible_values(var, rules, MAX_TESTED_VALUES)?;
        values.retain(Term::is_constant);
        let last = values.pop()?;
        let or_else = |rest, value| Term::ite(&formula.assign(var, value), value, &rest);
        Some(values.iter().rfold(last, or_else))
    };
    by_cases(var, formula, rules, MAX_BRANCH_DEPTH).or_else(by_testing)
}

fn by_cases(var: &Var, formula: &Term, rules: &Term, depth: usize) -> Option<Term> {
    let equation = Equation::of(formula, &|other| other == var);
    if let Some(value) = equation.solve(var, rules) {
        return Some(value);
    } else if let Kind::Compare(left, Relation::Equal, bound) = formula.kind()
        && var.sort == Sort::Real
        && let Some(slope) = slope(var, left)
    {
        let missing = &Term::number(bound.clone()) - &left.assign(var, &Term::number(0));
        return Some(&missing * &slope.apply(Function::Reciprocal));
    }
    let is_piecewise = |part: &Term| {
        matches!(part.kind(), Kind::Ite(..) | Kind::Max(..) | Kind::Floor(_)) && part.mentions(var)
    };
    let piece = formula.subterms().into_iter().rfind(is_piecewise)?;
    let with = |arm: &Term| {
        let case = formula.rewrite(&mut |part| (*part == piece).then(|| arm.clone()));
        by_cases(var, &case, rules, depth.checked_sub(1)?)
    };
    match piece.kind() {
        Kind::Ite(test, a, b) if !test.mentions(var) => match [a, b].map(with) {
            [None, None] => None,
            values => {
                let [a, b] = values.map(|value| value.unwrap_or_else(|| var.term()));
                Some(Term::ite(test, &a, &b))
            }
        },
        Kind::Ite(test, a, b) => match [a, b].map(with) {
            [Some(a), Some(b)] => {
                let bounds =
                    rules.conjuncts().into_iter().filter(|rule| rule.variables().len() == 1);
                let fits =
                    Term::and(bounds.filter(|rule| rule.mentions(var)).chain([test.clone()]));
                Some(Term::ite(&fits.assign(var, &a), &a, &b))
            }
            [a, b] => a.or(b),
        },
        _ => piece.children().into_iter().filter_map(with).max_by_key(Term::size),
    }
}

/// The value of `var` at which `gap` is zero, if it is linear in each branch. It may be out of range.
pub fn root(var: &Var, gap: &Term) -> Option<Term> {
    root_within(var, gap, MAX_BRANCH_DEPTH)
}

fn root_within(var: &Var, gap: &Term, depth: usize) -> Option<Term> {
    if let Some((_, value)) = isolate(var, &gap.equals(&Term::number(0))) {
        return Some(value);
    }
    let is_branch =
        |part: &Term| matches!(part.kind(), Kind::Ite(..) | Kind::Max(..)) && part.mentions(var);
    let branch = gap.subterms().into_iter().rfind(is_branch)?;
    let parts = branch.children();
    let [then, otherwise] = [parts.len() - 2, parts.len() - 1].map(|arm| {
        let case = gap.rewrite(&mut |part| (*part == branch).then(|| parts[arm].clone()));
        root_within(var, &case, depth.checked_sub(1)?)
    });
    match (then, otherwise) {
        (Some(a), Some(b)) if parts.len() == 3 && !parts[0].mentions(var) => {
            Some(Term::ite(parts[0], &a, &b))
        }
        (a, b) => [a, b].into_iter().flatten().max_by_key(Term::size),
    }
}

/// An equal test, as a sum modulo 2 of distinct ones.
pub fn parity_normal_form(test: &Term) -> Term {
    let mut tests = Set::default();
    sum_modulo_two(add_modulo_two(test, &mut tests), &tests)
}

fn sum_modulo_two<'a>(first: bool, tests: impl IntoIterator<Item = &'a Term>) -> Term {
    tests.into_iter().fold(Term::bool(first), |sum, test| sum.equals(&!test))
}

/// Adds the test to a sum modulo 2, and says whether a constant 1 is left over.
fn add_modulo_two(test: &Term, sum: &mut Set<Term>) -> bool {
    match test.kind() {
        Kind::Bool(value) => *value,
        Kind::Not(inner) => !add_modulo_two(inner, sum),
        Kind::Same(a, b) if *a.sort() == Sort::Bool => {
            add_modulo_two(a, sum) == add_modulo_two(b, sum)
        }
        Kind::Compare(_, relation, _) if relation.is_strict() => !add_modulo_two(&!test, sum),
        _ => {
            if !sum.shift_remove(test) {
                sum.insert(test.clone());
            }
            false
        }
    }
}

/// A remainder `t % m` is written `t - m * floor(t / m)`, so modulo m it is `t`.
fn congruence(gap: &Term, is_unknown: &dyn Fn(&Var) -> bool) -> Option<Equation> {
    let is_remainder = |(part, weight): &(Term, Rational)| {
        matches!(part.kind(), Kind::Floor(quotient) if *quotient.scaled(weight).sort() == Sort::Int)
            && part.variables().iter().any(is_unknown)
    };
    let remainders = Vec::from_iter(gap.linear_parts().1.into_iter().filter(is_remainder));
    let modulus = number::content(remainders.iter().map(|(_, weight)| weight));
    let modulus =
        number::to_i64(&modulus).filter(|modulus| !remainders.is_empty() && *modulus > 1)?;
    Some(Equation::Congruence { gap: reduced(gap, modulus)?, modulus })
}

/// A congruent term, with coefficients near zero. `None` unless the term is whole.
fn reduced(term: &Term, modulus: i64) -> Option<Term> {
    let (constant, parts) = (*term.sort() == Sort::Int).then(|| term.linear_parts())?;
    let small = |(part, weight): (Term, Rational)| {
        let weight = number::to_i64(&weight)?.rem_euclid(modulus);
        Some((part, Rational::from(if weight > modulus / 2 { weight - modulus } else { weight })))
    };
    let parts = parts.into_iter().chain([(Term::number(1), constant)]).map(small);
    Some(Term::linear(parts.collect::<Option<Vec<_>>>()?))
}

fn remainder(term: &Term, modulus: i64) -> Term {
    let modulus = Rational::from(modulus);
    term - &term.scaled(&(Rational::ONE / &modulus)).floor().scaled(&modulus)
}

/// The inverse modulo `modulus`, by the extended Euclidean algorithm.
fn inverse(value: i64, modulus: i64) -> Option<i64> {
    let (mut last, mut next) = ((modulus, 0), (value.rem_euclid(modulus), 1));
    while next.0 != 0 {
        let quotient = last.0 / next.0;
        (last, next) = (next, (last.0 - quotient * next.0, last.1 - quotient * next.1));
    }
    (last.0 == 1).then_some(last.1)
}

/// The factor of `var` in a term that is affine in it. `None` if that is zero.
fn slope(var: &Var, term: &Term) -> Option<Term> {
    let slope = match term.kind() {
        _ if *term == var.term() => Term::number(1),
        Kind::Sum(_, parts) => {
            let readers = parts.iter().filter(|(part, _)| part.mentions(var));
            let slopes = readers.map(|(part, weight)| Some((slope(var, part)?, weight.clone())));
            Term::linear(slopes.collect::<Option<Vec<_>>>()?)
        }
        Kind::Product(factors) => {
            let (readers, others): (Vec<_>, Vec<_>) =
                factors.iter().cloned().partition(|(factor, _)| factor.mentions(var));
            let [(reader, 1)] = &readers[..] else { return None };
            &slope(var, reader)? * &Term::product(others)
        }
        _ => return None,
    };
    (slope != Term::number(0)).then_some(slope)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_congruence_is_solved_within_the_range() {
        let random = &mut fastrand::Rng::with_seed(1);
        let [key, text] = ["key", "text"].map(|name| Var::new(name, Sort::Int));
        for _ in 0..300 {
            let modulus = [2, 5, 7, 257][random.usize(..4)];
            let [weight, low, shown] =
                [1..modulus, -9..9, 0..modulus].map(|range| random.i64(range));
            let sum = &key.term().scaled(&weight.into()) + &text.term();
            let formula = remainder(&sum, modulus).equals(&Term::number(shown));
            let rules = Term::and([
                key.term().at_least(&Term::number(low)),
                key.term().at_most(&Term::number(low + modulus - 1)),
            ]);
            let value = solve_by_cases(&key, &formula, &rules).unwrap();
            let solved = Term::and([formula, rules]).assign(&key, &value);
            assert!(solved.assign(&text, &Term::number(random.i64(-999..999))).is_true());
        }
    }

    #[test]
    fn a_parity_is_solved() {
        let random = &mut fastrand::Rng::with_seed(2);
        let vars = ["p", "q", "r"].map(|name| Var::new(name, Sort::Bool));
        for _ in 0..300 {
            let formula = (0..5).fold(vars[0].term(), |sum, _| {
                let other = vars[random.usize(1..3)].term();
                if random.bool() { sum.equals(&other) } else { !other.equals(&sum) }
            });
            let value = solve_by_cases(&vars[0], &formula, &Term::bool(true)).unwrap();
            let others = vars.iter().map(|var| (var.clone(), Term::bool(random.bool())));
            assert!(formula.assign(&vars[0], &value).substitute(&others.collect()).is_true());
        }
    }
}
