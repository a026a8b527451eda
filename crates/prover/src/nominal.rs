//! The nominal of a nonlinear term: an affine term from which it strays little, on given ranges. It is the
//! active branch if there is only one, and else a mean of the branches, or a chord.

use checker::flow::small_gain::direction;
use checker::frame::is_affine;
use kernel::logic::{Enclosure, Interval, Kind, Rational, Set, Sort, Term, Var, number};

/// Slopes are coarse, so that they stay the same when a range moves a little.
const SLOPE_DIGITS: i32 = 2;
/// The share of each operand of a maximum is a multiple of one in this many, for the same reason.
const SHARE_STEPS: u64 = 16;
/// A value at the centre only shifts the remainder, so it need not be exact.
const VALUE_DIGITS: i32 = 2;

/// The range of an affine term.
pub type RangeOf<'a> = &'a dyn Fn(&Term) -> Option<Interval>;

/// The nominal where each direction of the states has its `bounds`. `None` if it needs one that is missing.
pub fn within(term: &Term, bounds: RangeOf, axes: &[Var]) -> Option<Term> {
    let is_state = |var: &Var| !var.trace.is_empty() && !axes.contains(var);
    let of_states = |form: &Term| {
        let Some((direction, factor)) = direction(form) else {
            return Some(Interval::point(Rational::ZERO));
        };
        Some(bounds(&direction)?.scaled(&factor))
    };
    of(term, &|affine| {
        // Remainders of inner terms count as 0.
        let (constant, parts) = affine.linear_parts();
        let having = |is_wanted: &dyn Fn(&Var) -> bool| {
            Vec::from_iter(
                parts
                    .iter()
                    .filter(|part| part.0.as_var().is_some_and(|var| is_wanted(&var)))
                    .cloned(),
            )
        };
        let swing = having(&|var| axes.contains(var))
            .iter()
            .fold(Rational::ZERO, |sum, part| sum + number::abs(&part.1));
        let range = of_states(&Term::linear(having(&is_state)))?;
        Some(range.plus(&Interval::between(-&swing, swing)).shifted(&constant))
    })
}

/// The nominal of a term whose operands are affine, or are maxima and branches again.
fn of(term: &Term, range: RangeOf) -> Option<Term> {
    match term.kind() {
        _ if is_affine(term) => Some(term.clone()),
        Kind::Sum(constant, parts) => {
            let parts = parts.iter().map(|(part, weight)| Some((of(part, range)?, weight.clone())));
            Some(
                &Term::linear(parts.collect::<Option<Vec<_>>>()?) + &Term::number(constant.clone()),
            )
        }
        Kind::Max(a, b) => {
            let (a, b) = (of(a, range)?, of(b, range)?);
            let (low, high) = in_floats(&range(&(&a - &b))?);
            let share = if low < high {
                (high / (high - low)).clamp(0.0, 1.0)
            } else {
                f64::from(low > 0.0)
            };
            let share = number::ratio((share * SHARE_STEPS as f64).round() as i64, SHARE_STEPS);
            Some(&b + &(&a - &b).scaled(&share))
        }
        Kind::Ite(..) => {
            let mut branches = Set::default();
            possible_branches(term, range, &mut branches)?;
            let mean = Term::sum(branches.iter().cloned());
            Some(mean.scaled(&number::ratio(1, branches.len() as u64)))
        }
        Kind::Apply(function, argument) => {
            let (low, high) = in_floats(&range(argument)?);
            let [first, last] = [low, high].map(|end| numeric::functions::value(*function, end));
            let slope = number::significant((last - first) / (high - low), SLOPE_DIGITS);
            let offset = first.midpoint(last) - number::to_f64(&slope) * low.midpoint(high);
            Some(
                &argument.scaled(&slope) + &Term::number(number::significant(offset, VALUE_DIGITS)),
            )
        }
        Kind::Product(factors) => {
            let centre = |(factor, _): &(Term, u32)| Some(number::to_f64(&range(factor)?.middle()));
            let centres: Vec<f64> = factors.iter().map(centre).collect::<Option<_>>()?;
            let slope = |index: usize| {
                let power = |other: usize| factors[other].1 as i32 - i32::from(other == index);
                let others: f64 = (0..factors.len()).map(|k| centres[k].powi(power(k))).product();
                number::significant(f64::from(factors[index].1) * others, SLOPE_DIGITS)
            };
            Some(Term::linear((0..factors.len()).map(|k| (factors[k].0.clone(), slope(k)))))
        }
        _ => None,
    }
}

/// Adds the nominal of each branch that the ranges do not rule out.
fn possible_branches(term: &Term, range: RangeOf, found: &mut Set<Term>) -> Option<()> {
    let Kind::Ite(test, a, b) = term.kind() else {
        found.insert(of(term, range)?);
        return Some(());
    };
    let mut enclosure = Enclosure::default();
    for form in checker::flow::linear_terms(test) {
        if form.variables().iter().all(|var| var.sort == Sort::Real) {
            enclosure.known.insert(form.clone(), range(&form)?);
        }
    }
    let outcome = enclosure.decide(test);
    for (branch, holds) in [(a, true), (b, false)] {
        if outcome != Some(!holds) {
            possible_branches(branch, range, found)?;
        }
    }
    Some(())
}

fn in_floats(range: &Interval) -> (f64, f64) {
    (number::to_f64(&range.low), number::to_f64(&range.high))
}
