//! Abstract transformers: the affine form and the interval of one term, from those of its children.
//!
//! A Boolean is encoded as 0 or 1, and as the interval `[0, 1]` if it is undecided.

use super::affine::Affine;
use super::fixed::{Fixed, ONE};
use super::interval::{self, FixedInterval};
use super::monomials::Monomials;
use super::zonotope::{AbstractValue, Zonotope};
use kernel::logic::{Kind, Map, Relation, Sort, Term};

/// One operation of a compiled program. Other nodes are named by their indices.
pub struct Node {
    pub inputs: Vec<usize>,
    /// A sum's weights and then its constant; or the value of a constant, or of a bound.
    pub numbers: Option<Vec<Affine>>,
    /// For each summand that is one of several powers of a term: that term, and the exponent.
    pub powers: Vec<Option<(usize, u32)>>,
    /// For each summand that is another summand times some factors: the position of that summand,
    /// and the factors.
    pub multiples: Vec<Option<(usize, Factors)>>,
    /// An earlier node with the same operation on another trace, and the same for each input.
    pub counterpart: Option<(usize, Vec<usize>)>,
    /// The position of a factor that is a reciprocal, if the product is to be tried as a quotient.
    pub reciprocal: Option<usize>,
}

/// Nodes, with their powers.
pub type Factors = Vec<(usize, u32)>;

/// Encloses every value of a finite sort.
pub fn any_value(sort: &Sort) -> Option<Affine> {
    Affine::between(0, (sort.values()?.len() as Fixed - 1) * ONE)
}

/// The value of a Boolean, if its interval decides it.
pub fn truth(interval: Option<FixedInterval>) -> Option<bool> {
    let (low, high) = interval?;
    (low == high).then_some(low == ONE)
}

fn boolean(value: bool) -> Affine {
    Affine::exactly(Fixed::from(value) * ONE)
}

/// The affine form of `term`. `inputs` are the values of its children, and `values` those of all
/// earlier nodes.
pub fn form_of(
    term: &Term,
    node: &Node,
    inputs: &[&AbstractValue],
    zonotope: &Zonotope,
    values: &[AbstractValue],
) -> Option<Affine> {
    let form = |place: usize| inputs[place].form.as_ref();
    let (numbers, monomials) = (node.numbers.as_ref()?, &zonotope.monomials);
    match term.kind() {
        Kind::Bool(_) | Kind::Member(..) | Kind::Number(_) => Some(numbers[0].clone()),
        Kind::Var(_) => zonotope.forms.get(&term.as_var()?).cloned(),
        Kind::Sum(..) => {
            let mut sum = numbers.last()?.clone();
            let mut polynomials: Map<usize, Vec<Affine>> = Map::default();
            for ((input, weight), power) in inputs.iter().zip(numbers).zip(&node.powers) {
                let Some((base, power)) = *power else {
                    sum.add(weight, input.form.as_ref()?)?;
                    continue;
                };
                let coefficients = polynomials.entry(base).or_default();
                coefficients.resize(coefficients.len().max(power as usize + 1), Affine::default());
                coefficients[power as usize] = weight.clone();
            }
            for (base, coefficients) in polynomials {
                sum.add(
                    &Affine::exactly(ONE),
                    &values[base].form.as_ref()?.polynomial(coefficients, monomials)?,
                )?;
            }
            Some(sum)
        }
        Kind::Product(factors) => {
            let mut product: Option<Affine> = None;
            for (input, (_, power)) in inputs.iter().zip(factors) {
                let factor = raised(input.form.as_ref()?, *power, monomials)?;
                product = Some(match product {
                    Some(so_far) => so_far.product(&factor, false, monomials)?,
                    None => factor,
                });
            }
            product
        }
        Kind::Max(..) => match difference_range(inputs[0], inputs[1])? {
            (0.., _) => form(0).cloned(),
            (_, ..=0) => form(1).cloned(),
            range => {
                let excess = form(0)?.minus(form(1)?)?.positive_part(range)?;
                excess.plus(&Affine::exactly(ONE), form(1)?)
            }
        },
        Kind::Floor(_) => form(0)?.floor(),
        Kind::Ite(..) => match truth(inputs[0].interval) {
            Some(holds) => form(if holds { 1 } else { 2 }).cloned(),
            None => form(1)?.hull(form(2)?),
        },
        Kind::Compare(_, relation, _) => {
            compare(interval::difference(inputs[0].interval?, numbers[0].range()?)?, *relation)
        }
        Kind::Same(..) => compare(difference_range(inputs[0], inputs[1])?, Relation::Equal),
        Kind::Not(_) => Some(boolean(!truth(inputs[0].interval)?)),
        Kind::And(_) | Kind::Or(_) => {
            let deciding = matches!(term.kind(), Kind::Or(_));
            let truths = || inputs.iter().map(|input| truth(input.interval));
            if truths().any(|value| value == Some(deciding)) {
                return Some(boolean(deciding));
            }
            truths().all(|value| value.is_some()).then(|| boolean(!deciding))
        }
        Kind::Quantified(..) | Kind::Apply(..) => None,
    }
}

/// `base` to a positive power, by repeated squaring.
pub fn raised(base: &Affine, power: u32, monomials: &Monomials) -> Option<Affine> {
    if power == 1 {
        return Some(base.clone());
    }
    let half = raised(base, power / 2, monomials)?;
    let square = half.product(&half, true, monomials)?;
    if power % 2 == 1 { square.product(base, false, monomials) } else { Some(square) }
}

fn compare((low, high): FixedInterval, relation: Relation) -> Option<Affine> {
    relation.on_range(low.cmp(&0), high.cmp(&0)).map(boolean)
}

/// The range of `a - b`.
pub fn difference_range(a: &AbstractValue, b: &AbstractValue) -> Option<FixedInterval> {
    let by_forms = a.form.as_ref().zip(b.form.as_ref()).and_then(|(a, b)| a.minus(b)?.range());
    interval::meet(by_forms, interval::difference(a.interval?, b.interval?))
}

/// The interval of `term`, from the same arguments as [`form_of`].
pub fn interval_of(
    term: &Term,
    node: &Node,
    inputs: &[&AbstractValue],
    zonotope: &Zonotope,
    values: &[AbstractValue],
) -> Option<FixedInterval> {
    let times = |product: FixedInterval, (factor, power): (&AbstractValue, u32)| {
        interval::product(product, interval::power(factor.interval?, power)?)
    };
    match term.kind() {
        Kind::Var(_) => zonotope.intervals.get(&term.as_var()?).copied(),
        Kind::Sum(..) => {
            let mut weights: Vec<FixedInterval> =
                node.numbers.as_ref()?.iter().map(Affine::range).collect::<Option<_>>()?;
            for (summand, multiple) in node.multiples.iter().enumerate() {
                let Some((place, factors)) = multiple else { continue };
                let mut factors = factors.iter().map(|(index, power)| (&values[*index], *power));
                let weight = factors.try_fold(std::mem::take(&mut weights[summand]), times)?;
                weights[*place] = interval::sum(weights[*place], weight)?;
            }
            inputs.iter().zip(&weights).try_fold(*weights.last()?, |sum, (input, weight)| {
                interval::sum(sum, interval::product(*weight, input.interval?)?)
            })
        }
        Kind::Product(factors) => inputs
            .iter()
            .copied()
            .zip(factors.iter().map(|factor| factor.1))
            .try_fold((ONE, ONE), times),
        Kind::Max(..) => {
            let (a, b) = (inputs[0].interval?, inputs[1].interval?);
            Some((a.0.max(b.0), a.1.max(b.1)))
        }
        Kind::Ite(..) => match truth(inputs[0].interval) {
            Some(holds) => inputs[if holds { 1 } else { 2 }].interval,
            None => Some(interval::hull(inputs[1].interval?, inputs[2].interval?)),
        },
        _ => None,
    }
}
