//! Evaluation at a point. A result is marked as rounded if a rounded value has decided it.

use super::{Domain, Test};
use crate::Scalar;
use kernel::logic::{Function, Power, Term};

impl<S: Scalar> Domain for S {
    type Constant = S;

    fn constant(value: S) -> S {
        value
    }

    fn unknown() -> S {
        S::default()
    }

    fn sum<'a>(constant: &S, parts: impl Iterator<Item = (&'a S, &'a S)> + Clone) -> S {
        S::weighted_sum(constant, parts)
    }

    fn product<'a>(factors: impl Iterator<Item = (&'a S, u32)>) -> S {
        let mut product = S::whole(1);
        for (factor, exponent) in factors {
            product = product.times(factor);
            for _ in 1..exponent {
                product = product.times(factor);
            }
        }
        product
    }

    fn max(a: &S, b: &S) -> S {
        if a >= b { a } else { b }.clone().derived_if(a.is_rounded() || b.is_rounded())
    }

    fn floor(argument: &S) -> S {
        argument.floor()
    }

    fn apply(function: Function, argument: &S) -> S {
        argument.apply(function)
    }

    fn select(test: &S, a: &S, b: &S) -> S {
        if test.is_set() { a } else { b }.clone().derived_if(test.is_rounded())
    }

    fn test<'a>(test: &Test<S>, operand: impl Fn(usize) -> &'a S) -> S {
        match test {
            Test::Sign(relation, constant, parts) => {
                let terms = parts.iter().map(|(part, weight)| (operand(*part), weight));
                let sign = S::sign_of_sum(constant, terms);
                let is_rounded = parts.iter().any(|(part, _)| operand(*part).is_rounded());
                truth(relation.holds(sign), is_rounded)
            }
            Test::Same(a, b) => {
                let (a, b) = (operand(*a), operand(*b));
                truth(a == b, a.is_rounded() || b.is_rounded())
            }
            Test::Not(a) => truth(!operand(*a).is_set(), operand(*a).is_rounded()),
            Test::All(parts) => junction(false, parts.iter().map(|part| operand(*part))),
            Test::Any(parts) => junction(true, parts.iter().map(|part| operand(*part))),
        }
    }

    fn exact_power<'a>(power: &Power, part: impl Fn(&Term) -> &'a S) -> Option<S> {
        let value = power.exactly(|term| part(term).as_rational())?;
        Some(S::from_rational(&value).derived_if(power.parts().any(|term| part(term).is_rounded())))
    }
}

fn truth<S: Scalar>(holds: bool, is_rounded: bool) -> S {
    S::whole(i64::from(holds)).derived_if(is_rounded)
}

/// A conjunction or a disjunction. One part with the `deciding` value gives that value to the whole,
/// and exactly so if the part is exact.
fn junction<'a, S: Scalar>(deciding: bool, parts: impl Iterator<Item = &'a S> + Clone) -> S {
    if parts.clone().any(|part| part.is_set() == deciding && !part.is_rounded()) {
        return truth(deciding, false);
    }
    let rounded = parts.filter(|part| part.is_rounded());
    let is_decided = rounded.clone().any(|part| part.is_set() == deciding);
    truth(is_decided == deciding, rounded.count() > 0)
}
