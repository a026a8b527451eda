//! Terms compiled for evaluation on affine forms. A Boolean is 0, 1, or the form that holds both.

use super::curves::Curves;
use super::fixed::{Affine, Fixed, ONE};
use crate::logic::{Kind, Map, Rational, Relation, Set, Sort, Term, Var, interrupt, number};
use std::cell::RefCell;

pub struct Program {
    terms: Set<Term>,
    nodes: Vec<Node>,
    curves: RefCell<Curves>,
}

struct Node {
    inputs: Vec<usize>,
    /// A sum's weights and then its constant; or the value of a constant, or of a bound.
    numbers: Option<Vec<Affine>>,
    /// For each part of a sum that is a power of a term with higher powers beside it: that term, and the power.
    powers: Vec<Option<(usize, u32)>>,
}

/// The forms of some variables, and the number of `ε` in use.
#[derive(Clone, Default)]
pub struct Forms {
    pub of: Map<Var, Affine>,
    pub count: usize,
}

/// The value of each subterm of a program; `None` if it has no known bounds.
pub struct Values<'a>(&'a Program, Vec<Option<Affine>>);

impl Forms {
    /// Lets the variable be any number in `[-1, 1]`.
    pub fn add_axis(&mut self, axis: &Var) {
        let mut form = Affine { error: ONE, ..Affine::default() };
        form.name_error(self.count);
        self.count += 1;
        self.of.insert(axis.clone(), form);
    }
}

impl Program {
    pub fn new<'t>(roots: impl IntoIterator<Item = &'t Term>) -> Program {
        let mut terms = Set::default();
        roots.into_iter().for_each(|root| collect(root, &mut terms));
        let node = |term: &Term| {
            let numbers: Vec<Rational> = match term.kind() {
                Kind::Bool(value) => vec![u8::from(*value).into()],
                Kind::Member(_, index) => vec![(*index).into()],
                Kind::Number(value) => vec![value.clone()],
                Kind::Compare(left, _, bound) => vec![bound * scale(left)],
                Kind::Sum(constant, parts) => {
                    parts.iter().map(|part| &part.1).chain([constant]).cloned().collect()
                }
                _ => vec![],
            };
            Node {
                inputs: inputs(term).iter().filter_map(|child| terms.get_index_of(child)).collect(),
                numbers: numbers.iter().map(Affine::of).collect(),
                powers: powers(term)
                    .into_iter()
                    .map(|own| Some((terms.get_index_of(&own.as_ref()?.0)?, own?.1)))
                    .collect(),
            }
        };
        Program { nodes: terms.iter().map(node).collect(), terms, curves: RefCell::default() }
    }

    pub fn size(&self) -> usize {
        self.nodes.iter().map(|node| node.inputs.len() + 1).sum()
    }

    pub fn run(&self, forms: &mut Forms) -> Values<'_> {
        let mut values: Vec<Option<Affine>> = vec![];
        for (term, node) in self.terms.iter().zip(&self.nodes) {
            interrupt::poll();
            let inputs: Vec<Option<&Affine>> =
                node.inputs.iter().map(|index| values[*index].as_ref()).collect();
            let mut value = match term.kind() {
                Kind::Apply(function, _) => self.curves.borrow_mut().apply(*function, inputs[0]),
                _ => {
                    evaluate(term, node, &inputs, forms, &values).or_else(|| any_value(term.sort()))
                }
            };
            let is_approximate = matches!(
                term.kind(),
                Kind::Product(_) | Kind::Max(..) | Kind::Floor(_) | Kind::Ite(..) | Kind::Apply(..)
            ) || node.powers.iter().any(Option::is_some);
            if let Some(value) = value
                .as_mut()
                .filter(|value| is_approximate && value.error > NOISE && term.sort().is_numeric())
            {
                value.name_error(forms.count);
                forms.count += 1;
            }
            values.push(value);
        }
        Values(self, values)
    }
}

/// Each term after its inputs.
fn collect(term: &Term, terms: &mut Set<Term>) {
    if !terms.contains(term) {
        inputs(term).iter().for_each(|input| collect(input, terms));
        terms.insert(term.clone());
    }
}

fn inputs(term: &Term) -> Vec<Term> {
    match term.kind() {
        Kind::Compare(left, ..) => vec![left.scaled(&scale(left))],
        // A quotient of integers is moved off the jumps, which rounding would blur.
        Kind::Floor(inner)
            if let (constant, parts) = inner.linear_parts()
                && parts.iter().all(|(part, _)| *part.sort() == Sort::Int) =>
        {
            let weights = parts.iter().map(|(_, weight)| weight).chain([&constant]);
            let gap = Rational::ONE / Rational::from(number::common_denominator(weights));
            vec![inner + &Term::number(gap / Rational::from(2))]
        }
        _ => term.children().into_iter().cloned().collect(),
    }
}

/// A comparison has whole coefficients, which may be too large for fixed point. This factor shrinks them.
pub fn scale(left: &Term) -> Rational {
    const ROOM: isize = 24;
    let largest = left.linear_parts().1.iter().map(|(_, weight)| number::magnitude(weight)).max();
    number::power_of_two((ROOM - largest.unwrap_or(0)).min(0))
}

/// An error below this comes from rounding, and is not worth an `ε`.
pub const NOISE: Fixed = 1 << 16;

impl Values<'_> {
    pub fn of(&self, term: &Term) -> Option<&Affine> {
        self.1[self.0.terms.get_index_of(term)?].as_ref()
    }

    pub fn decide(&self, formula: &Term) -> Option<bool> {
        truth(self.of(formula))
    }

    /// The first atom or maximum that may go either way, and on which a root depends.
    pub fn open_test(&self, roots: &[Term]) -> Option<&Term> {
        let Program { terms, nodes, .. } = self.0;
        let (mut matters, mut first) = (vec![false; nodes.len()], None);
        roots.iter().filter_map(|own| terms.get_index_of(own)).for_each(|own| matters[own] = true);
        for (index, (term, node)) in terms.iter().zip(nodes).enumerate().rev() {
            let is_formula = *term.sort() == Sort::Bool;
            if !matters[index] || is_formula && truth(self.1[index].as_ref()).is_some() {
                continue;
            }
            let input = |place: usize| self.1[node.inputs[place]].as_ref();
            let (taken, is_test) = match term.kind() {
                Kind::Ite(..) => (truth(input(0)).map(|holds| if holds { 1 } else { 2 }), false),
                Kind::Max(..) => match input(0).zip(input(1)).and_then(|(a, b)| a.minus(b)?.range()) {
                    Some((0.., _)) => (Some(0), false),
                    Some((_, ..=0)) => (Some(1), false),
                    range => (None, range.is_some()),
                },
                Kind::Compare(..) => (None, input(0).is_some()),
                Kind::Same(..) | Kind::Var(_) => (None, is_formula),
                _ => (None, false),
            };
            first = is_test.then_some(term).or(first);
            let read = taken.map_or(&node.inputs[..], |place| &node.inputs[place..=place]);
            read.iter().for_each(|input| matters[*input] = true);
        }
        first
    }
}

/// The powers of one term can all but cancel, which is lost if each is enclosed alone.
fn powers(sum: &Term) -> Vec<Option<(Term, u32)>> {
    let Kind::Sum(_, parts) = sum.kind() else { return vec![] };
    let power = |(part, _): &(Term, Rational)| match part.kind() {
        Kind::Product(factors) if factors.len() == 1 => Some(factors[0].clone()),
        _ => None,
    };
    let all: Vec<_> = parts.iter().map(power).collect();
    let has_company = |(base, _): &(Term, u32)| {
        all.iter().flatten().filter(|(other, _)| other == base).count() > 1
    };
    all.iter().map(|own| own.clone().filter(has_company)).collect()
}

fn any_value(sort: &Sort) -> Option<Affine> {
    Affine::between(0, (sort.values()?.len() as Fixed - 1) * ONE)
}

fn truth(value: Option<&Affine>) -> Option<bool> {
    let (low, high) = value?.range()?;
    (low == high).then_some(low == ONE)
}

fn boolean(value: bool) -> Affine {
    Affine::exactly(Fixed::from(value) * ONE)
}

fn evaluate(
    term: &Term,
    node: &Node,
    inputs: &[Option<&Affine>],
    forms: &Forms,
    values: &[Option<Affine>],
) -> Option<Affine> {
    let numbers = node.numbers.as_ref()?;
    match term.kind() {
        Kind::Bool(_) | Kind::Member(..) | Kind::Number(_) => Some(numbers[0].clone()),
        Kind::Var(_) => forms.of.get(&term.as_var()?).cloned(),
        Kind::Sum(..) => {
            let mut sum = numbers.last()?.clone();
            let mut polynomials: Map<usize, Vec<Affine>> = Map::default();
            for ((input, weight), power) in inputs.iter().zip(numbers).zip(&node.powers) {
                let Some((base, power)) = *power else {
                    sum.add(weight, (*input)?)?;
                    continue;
                };
                let coefficients = polynomials.entry(base).or_default();
                coefficients.resize(coefficients.len().max(power as usize + 1), Affine::default());
                coefficients[power as usize] = weight.clone();
            }
            for (base, coefficients) in polynomials {
                sum.add(&Affine::exactly(ONE), &values[base].as_ref()?.polynomial(coefficients)?)?;
            }
            Some(sum)
        }
        Kind::Product(factors) => {
            let mut product: Option<Affine> = None;
            for (input, (_, power)) in inputs.iter().zip(factors) {
                let factor = raised((*input)?, *power)?;
                product =
                    Some(product.map_or(Some(factor.clone()), |own| own.product(&factor, false))?);
            }
            product
        }
        Kind::Max(..) => {
            let mut larger = inputs[0]?.minus(inputs[1]?)?.positive_part()?;
            larger.add(&Affine::exactly(ONE), inputs[1]?).map(|()| larger)
        }
        Kind::Floor(_) => inputs[0]?.floor(),
        Kind::Ite(..) => match truth(inputs[0]) {
            Some(holds) => inputs[if holds { 1 } else { 2 }].cloned(),
            None => inputs[1]?.hull(inputs[2]?),
        },
        Kind::Compare(_, relation, _) => compare(inputs[0]?, *relation, &numbers[0]),
        Kind::Same(..) => compare(inputs[0]?, Relation::Equal, inputs[1]?),
        Kind::Not(_) => Some(boolean(!truth(inputs[0])?)),
        Kind::And(_) | Kind::Or(_) => {
            let deciding = matches!(term.kind(), Kind::Or(_));
            let truths = || inputs.iter().map(|input| truth(*input));
            if truths().any(|own| own == Some(deciding)) {
                return Some(boolean(deciding));
            }
            truths().all(|own| own.is_some()).then(|| boolean(!deciding))
        }
        Kind::Quantified(..) | Kind::Apply(..) => None,
    }
}

fn raised(base: &Affine, power: u32) -> Option<Affine> {
    if power == 1 {
        return Some(base.clone());
    }
    let half = raised(base, power / 2)?;
    let square = half.product(&half, true)?;
    if power % 2 == 1 { square.product(base, false) } else { Some(square) }
}

fn compare(left: &Affine, relation: Relation, right: &Affine) -> Option<Affine> {
    let (low, high) = left.minus(right)?.range()?;
    relation.on_range(low.cmp(&0), high.cmp(&0)).map(boolean)
}
