//! Relational enclosures of one operation on two traces, by the mean value theorem. The second
//! value is the first plus a slope times the difference of the arguments, so the uncertainty of the
//! difference shrinks as the traces converge. With monomials, the slope is a Taylor model too.

use super::affine::Affine;
use super::elementary::Elementary;
use super::fixed::ONE;
use super::interval::{self, FixedInterval};
use super::monomials::Monomials;
use super::zonotope::AbstractValue;
use kernel::logic::{Kind, Term};

/// The value of a child, and that of its counterpart.
pub type Pair<'a> = [&'a AbstractValue; 2];

/// The term minus the same operation on the counterparts of its children.
pub fn excess(
    (term, weights): (&Term, &[Affine]),
    pairs: &[Pair],
    elementary: &mut Elementary,
    monomials: &Monomials,
) -> Option<Affine> {
    let by_intervals = by_interval_slopes(term, weights, pairs, elementary);
    if monomials.count() == 0 {
        return by_intervals;
    }
    let by_forms = match term.kind() {
        Kind::Product(factors) => of_product(factors, pairs, monomials),
        Kind::Apply(function, _) => between(&pairs[0]).and_then(|between| {
            let slope = elementary.slope_at(*function, &between, monomials)?;
            slope.product(&gap(&pairs[0])?, false, monomials)
        }),
        _ => None,
    };
    by_intervals.into_iter().chain(by_forms).min_by_key(|form| form.error)
}

fn by_interval_slopes(
    term: &Term,
    weights: &[Affine],
    pairs: &[Pair],
    elementary: &mut Elementary,
) -> Option<Affine> {
    let mut excess = Affine::default();
    match term.kind() {
        Kind::Sum(..) => {
            for (pair, weight) in pairs.iter().zip(weights) {
                excess.add(weight, &gap(pair)?)?;
            }
        }
        // The mean value theorem, on the box that holds both points.
        Kind::Product(factors) => {
            for (index, pair) in pairs.iter().enumerate() {
                let power = i128::from(factors[index].1) * ONE;
                let mut slope = (power, power);
                for (other, (pair, (_, power))) in pairs.iter().zip(factors).enumerate() {
                    let power = power - u32::from(other == index);
                    slope = interval::product(slope, interval::power(either(pair)?, power)?)?;
                }
                excess.add(&Affine::between(slope.0, slope.1)?, &gap(pair)?)?;
            }
        }
        Kind::Apply(function, _) => {
            excess.add(&elementary.slopes(*function, either(&pairs[0])?)?, &gap(&pairs[0])?)?;
        }
        Kind::Max(..) => {
            excess = gap(&pairs[1])?;
            excess.add(&Affine::between(0, ONE)?, &gap(&pairs[0])?.minus(&excess)?)?;
        }
        _ => return None,
    }
    Some(excess)
}

/// The difference of two products, one factor at a time: `uv − u′v′` is `(u − u′)v + u′(v − v′)`.
fn of_product(factors: &[(Term, u32)], pairs: &[Pair], monomials: &Monomials) -> Option<Affine> {
    let repeated =
        |(pair, (_, power)): (_, &(Term, u32))| std::iter::repeat_n(pair, *power as usize);
    let pairs: Vec<&Pair> = pairs.iter().zip(factors).flat_map(repeated).collect();
    let times = |a: &Affine, b: &Affine| a.product(b, false, monomials);
    let (mut excess, mut of_counterparts) = (gap(pairs[0])?, pairs[0][1].form.clone()?);
    for (index, pair) in pairs.iter().enumerate().skip(1) {
        excess = times(&excess, pair[0].form.as_ref()?)?;
        excess.add(&Affine::exactly(ONE), &times(&of_counterparts, &gap(pair)?)?)?;
        if index + 1 < pairs.len() {
            of_counterparts = times(&of_counterparts, pair[1].form.as_ref()?)?;
        }
    }
    Some(excess)
}

fn gap([value, counterpart]: &Pair) -> Option<Affine> {
    value.form.as_ref()?.minus(counterpart.form.as_ref()?)
}

fn either([value, counterpart]: &Pair) -> Option<FixedInterval> {
    Some(interval::hull(value.interval?, counterpart.interval?))
}

/// Encloses each point between the two values.
fn between(pair: &Pair) -> Option<AbstractValue> {
    let form = pair[1].form.clone()?.plus(&Affine::between(0, ONE)?, &gap(pair)?);
    Some(AbstractValue { form, interval: either(pair) })
}
