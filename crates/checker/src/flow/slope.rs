//! Forward-mode differentiation on affine forms: the derivative of one term, from the values and
//! the derivatives of its children.

use super::affine::Affine;
use super::elementary::Elementary;
use super::fixed::ONE;
use super::monomials::Monomials;
use super::node::{difference_range, raised, truth};
use super::zonotope::AbstractValue;
use kernel::logic::{Function, Kind, Term};

/// `None` if the term may be discontinuous. At a kink, the result encloses the slopes on both
/// sides.
pub fn of(
    term: &Term,
    (value, weights): (&AbstractValue, &[Affine]),
    (inputs, slopes): (&[&AbstractValue], &[Option<&Affine>]),
    elementary: &mut Elementary,
) -> Option<Affine> {
    let (mut sum, plain) = (Affine::default(), &Monomials::default());
    match term.kind() {
        Kind::Number(_) | Kind::Apply(Function::Pi, _) => {}
        Kind::Sum(..) => {
            for (slope, weight) in slopes.iter().zip(weights) {
                sum.add(weight, (*slope)?)?;
            }
        }
        Kind::Product(factors) => {
            for (index, slope) in slopes.iter().enumerate() {
                let mut product = (*slope)?.clone();
                for (other, (input, (_, power))) in inputs.iter().zip(factors).enumerate() {
                    if let power @ 1.. = power - u32::from(other == index) {
                        product = product.product(
                            &raised(input.form.as_ref()?, power, plain)?,
                            false,
                            plain,
                        )?;
                    }
                }
                sum.add(&Affine::exactly(i128::from(factors[index].1) * ONE), &product)?;
            }
        }
        Kind::Apply(function, _) => {
            // This also refuses a range with a pole or a jump in it, so the reciprocal needs it too.
            let outer = elementary.slopes(*function, inputs[0].interval?)?;
            // In a quotient, `−1/x²` as a form nearly cancels against the slope of the numerator.
            let outer = match function {
                Function::Reciprocal => sum.minus(&raised(value.form.as_ref()?, 2, plain)?)?,
                _ => outer,
            };
            sum = outer.product(slopes[0]?, false, plain)?;
        }
        Kind::Max(..) => {
            sum = match difference_range(inputs[0], inputs[1])? {
                (0.., _) => slopes[0]?.clone(),
                (_, ..=0) => slopes[1]?.clone(),
                _ => slopes[0]?.hull(slopes[1]?)?,
            }
        }
        Kind::Ite(..) => sum = slopes[if truth(inputs[0].interval)? { 1 } else { 2 }]?.clone(),
        _ => return None,
    }
    Some(sum)
}
