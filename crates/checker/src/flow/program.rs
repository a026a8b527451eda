//! Terms compiled to a straight-line program, and its evaluation on a zonotope.

use super::affine::Affine;
use super::elementary::Elementary;
use super::fixed::{Fixed, NOISE, ONE};
use super::interval::{self, FixedInterval};
use super::monomials::Monomials;
use super::node::{Factors, Node, any_value, difference_range, form_of, interval_of, truth};
use super::zonotope::{AbstractValue, Zonotope};
use super::{counterparts, quotient, slope};
use crate::frame::is_affine;
use kernel::logic::{
    Function, Kind, Rational, Set, Sort, Substitution, Term, Var, interrupt, number,
};
use std::cell::RefCell;

/// The distinct subterms of some roots, each after its inputs.
pub struct Program {
    terms: Set<Term>,
    nodes: Vec<Node>,
    elementary: RefCell<Elementary>,
}

/// The value of each subterm of a program.
pub struct Values<'a> {
    program: &'a Program,
    by_node: Vec<AbstractValue>,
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
                    .map(|power| Some((terms.get_index_of(&power.as_ref()?.0)?, power?.1)))
                    .collect(),
                multiples: multiples(term, &terms),
                counterpart: None,
                reciprocal: None,
            }
        };
        Program { nodes: terms.iter().map(node).collect(), terms, elementary: RefCell::default() }
    }

    pub fn terms(&self) -> impl Iterator<Item = &Term> {
        self.terms.iter()
    }

    /// Whether it has an operation that a Taylor model encloses better than a linear form does.
    pub fn is_curved(&self) -> bool {
        self.terms().any(|term| matches!(term.kind(), Kind::Product(_) | Kind::Apply(..)))
    }

    /// The number of operations of one run, roughly.
    pub fn size(&self) -> usize {
        self.nodes.iter().map(|node| node.inputs.len() + 1).sum()
    }

    /// Links each nonlinear term to its counterpart. `first` maps each variable to the same one on
    /// the first trace.
    pub fn with_counterparts(mut self, first: &Substitution) -> Program {
        for (index, (term, node)) in self.terms.iter().zip(&mut self.nodes).enumerate() {
            if first.is_empty() || is_affine(term) || !term.sort().is_numeric() {
                continue;
            }
            let earlier = |term: &Term| {
                self.terms.get_index_of(&term.substitute(first)).filter(|other| *other < index)
            };
            let inputs = || node.inputs.iter().map(|input| earlier(&self.terms[*input])).collect();
            node.counterpart = earlier(term).and_then(|other| Option::zip(Some(other), inputs()));
        }
        self
    }

    /// Lets each product with a reciprocal be tried as a quotient too.
    pub fn with_quotients(mut self) -> Program {
        let divides = |(factor, power): &(Term, u32)| {
            *power == 1 && matches!(factor.kind(), Kind::Apply(Function::Reciprocal, _))
        };
        for (term, node) in self.terms.iter().zip(&mut self.nodes) {
            if let Kind::Product(factors) = term.kind() {
                node.reciprocal = factors.iter().position(divides);
            }
        }
        self
    }

    /// Evaluates every node. The error of a nonlinear operation gets a fresh noise symbol of the
    /// zonotope.
    pub fn run(&self, zonotope: &mut Zonotope) -> Values<'_> {
        let mut values: Vec<AbstractValue> = Vec::with_capacity(self.nodes.len());
        for (term, node) in self.terms.iter().zip(&self.nodes) {
            interrupt::poll();
            let inputs = Vec::from_iter(node.inputs.iter().map(|index| &values[*index]));
            let form = match term.kind() {
                Kind::Apply(function, _) => {
                    self.elementary.borrow_mut().apply(*function, inputs[0], &zonotope.monomials)
                }
                _ => form_of(term, node, &inputs, zonotope, &values)
                    .or_else(|| any_value(term.sort())),
            };
            let form = match self.as_quotient(term, node, &values) {
                Some(quotient) => [quotient]
                    .into_iter()
                    .chain(form)
                    .min_by_key(|candidate| candidate.radius().unwrap_or(Fixed::MAX)),
                None => form,
            };
            let interval = interval::meet(
                form.as_ref().and_then(|form| zonotope.monomials.range(form)),
                interval_of(term, node, &inputs, zonotope, &values),
            );
            let interval = interval::meet(interval, zonotope.facts.get(term).copied());
            let by_counterpart = self.by_counterpart(term, node, &values, &zonotope.monomials);
            let interval =
                interval::meet(interval, by_counterpart.as_ref().and_then(Affine::range));
            // Among forms with equal errors, one with generators is preferred.
            let plain = interval.and_then(|(low, high)| Affine::between(low, high));
            let mut form = [by_counterpart, form, plain]
                .into_iter()
                .flatten()
                .min_by_key(|candidate| candidate.error);
            let is_approximate = matches!(
                term.kind(),
                Kind::Product(_) | Kind::Max(..) | Kind::Floor(_) | Kind::Ite(..) | Kind::Apply(..)
            ) || node.powers.iter().any(Option::is_some);
            if let Some(form) = form
                .as_mut()
                .filter(|form| is_approximate && form.error > NOISE && term.sort().is_numeric())
            {
                form.error_to_generator(zonotope.symbols);
                zonotope.symbols += 1;
            }
            values.push(AbstractValue { form, interval });
        }
        Values { program: self, by_node: values }
    }

    fn as_quotient(&self, term: &Term, node: &Node, values: &[AbstractValue]) -> Option<Affine> {
        let (place, Kind::Product(factors)) = (node.reciprocal?, term.kind()) else { return None };
        let others = (0..factors.len()).filter(|factor| *factor != place);
        let others = others.map(|factor| (&values[node.inputs[factor]], factors[factor].1));
        let reciprocal = node.inputs[place];
        quotient::of(others, &values[self.nodes[reciprocal].inputs[0]], &values[reciprocal])
    }

    fn by_counterpart(
        &self,
        term: &Term,
        node: &Node,
        values: &[AbstractValue],
        monomials: &Monomials,
    ) -> Option<Affine> {
        let (counterpart, its_inputs) = node.counterpart.as_ref()?;
        let pairs = node.inputs.iter().zip(its_inputs);
        let pairs = Vec::from_iter(pairs.map(|(input, other)| [&values[*input], &values[*other]]));
        let (operation, elementary) =
            ((term, &node.numbers.as_ref()?[..]), &mut self.elementary.borrow_mut());
        let value = counterparts::excess(operation, &pairs, elementary, monomials)?;
        value.plus(&Affine::exactly(ONE), values[*counterpart].form.as_ref()?)
    }
}

/// Adds the subterms in post-order.
fn collect(term: &Term, terms: &mut Set<Term>) {
    if !terms.contains(term) {
        inputs(term).iter().for_each(|input| collect(input, terms));
        terms.insert(term.clone());
    }
}

fn inputs(term: &Term) -> Vec<Term> {
    match term.kind() {
        Kind::Compare(left, ..) => vec![left.scaled(&scale(left))],
        // A quotient of integers is shifted off the jumps of `floor`, which rounding would blur.
        Kind::Floor(inner)
            if let (constant, parts) = inner.linear_parts()
                && parts.iter().all(|(part, _)| *part.sort() == Sort::Int) =>
        {
            let weights = parts.iter().map(|(_, weight)| weight).chain([&constant]);
            let difference_range =
                Rational::ONE / Rational::from(number::common_denominator(weights));
            vec![inner + &Term::number(difference_range / Rational::from(2))]
        }
        _ => term.children().into_iter().cloned().collect(),
    }
}

/// A factor that shrinks the whole coefficients of a comparison, which may be too large for fixed
/// point.
pub fn scale(left: &Term) -> Rational {
    /// Leaves most of the 63 whole bits for the values of the variables.
    const MAX_WEIGHT_BITS: isize = 24;
    let largest = left.linear_parts().1.iter().map(|(_, weight)| number::magnitude(weight)).max();
    number::power_of_two((MAX_WEIGHT_BITS - largest.unwrap_or(0)).min(0))
}

impl Values<'_> {
    pub fn of(&self, term: &Term) -> Option<&Affine> {
        self.by_node[self.program.terms.get_index_of(term)?].form.as_ref()
    }

    pub fn interval(&self, term: &Term) -> Option<FixedInterval> {
        self.by_node[self.program.terms.get_index_of(term)?].interval
    }

    pub fn decide(&self, formula: &Term) -> Option<bool> {
        truth(self.interval(formula))
    }

    /// Encloses the partial derivative of `root` by `var`. The program must have been run on a box.
    pub fn slope(&self, root: &Term, var: &Var) -> Option<Affine> {
        let Program { terms, nodes, elementary, .. } = self.program;
        let mut slopes: Vec<Option<Affine>> = vec![];
        for ((term, node), value) in terms.iter().zip(nodes).zip(&self.by_node) {
            let inputs = Vec::from_iter(node.inputs.iter().map(|input| &self.by_node[*input]));
            let of_inputs = Vec::from_iter(node.inputs.iter().map(|input| slopes[*input].as_ref()));
            let (operation, elementary) =
                ((value, &node.numbers.as_ref()?[..]), &mut elementary.borrow_mut());
            slopes.push(match term.as_var() {
                Some(read) => Some(Affine::exactly(Fixed::from(read == *var) * ONE)),
                None => slope::of(term, operation, (&inputs, &of_inputs), elementary),
            });
        }
        slopes.swap_remove(terms.get_index_of(root)?)
    }

    /// The branch of the term that is taken, as far as its tests are decided.
    pub fn branch(&self, term: &Term) -> Term {
        match term.kind() {
            Kind::Ite(test, then, otherwise) if let Some(holds) = self.decide(test) => {
                self.branch(if holds { then } else { otherwise })
            }
            _ => term.clone(),
        }
    }

    /// Each maximum minus each of its operands, in the order of evaluation. None is negative.
    pub fn slacks_of_maxima(&self) -> impl DoubleEndedIterator<Item = Affine> {
        let nodes = self.program.terms.iter().zip(&self.program.nodes).zip(&self.by_node);
        nodes.filter(|((term, _), _)| matches!(term.kind(), Kind::Max(..))).flat_map(
            |((_, node), value)| {
                let slack =
                    |input: &usize| value.form.as_ref()?.minus(self.by_node[*input].form.as_ref()?);
                node.inputs.iter().filter_map(slack)
            },
        )
    }

    /// The term that a comparison compares with 0: a positive multiple of its left side minus its bound.
    pub fn excess(&self, comparison: &Term) -> Option<Affine> {
        let node = &self.program.nodes[self.program.terms.get_index_of(comparison)?];
        self.by_node[*node.inputs.first()?].form.as_ref()?.minus(node.numbers.as_ref()?.first()?)
    }

    /// The first undecided atom or maximum that `is_wanted`, and on which a root depends.
    pub fn open_test(&self, roots: &[Term], is_wanted: fn(&Term) -> bool) -> Option<&Term> {
        let Program { terms, nodes, .. } = self.program;
        let (mut matters, mut first) = (vec![false; nodes.len()], None);
        roots
            .iter()
            .filter_map(|root| terms.get_index_of(root))
            .for_each(|index| matters[index] = true);
        for (index, (term, node)) in terms.iter().zip(nodes).enumerate().rev() {
            let is_formula = *term.sort() == Sort::Bool;
            if !matters[index] || is_formula && truth(self.by_node[index].interval).is_some() {
                continue;
            }
            let input = |place: usize| &self.by_node[node.inputs[place]];
            let (taken, is_test) = match term.kind() {
                Kind::Ite(..) => {
                    (truth(input(0).interval).map(|holds| if holds { 1 } else { 2 }), false)
                }
                Kind::Max(..) => match difference_range(input(0), input(1)) {
                    Some((0.., _)) => (Some(0), false),
                    Some((_, ..=0)) => (Some(1), false),
                    range => (None, range.is_some()),
                },
                Kind::Compare(..) => (None, input(0).interval.is_some()),
                Kind::Same(..) | Kind::Var(_) => (None, is_formula),
                _ => (None, false),
            };
            if is_test && is_wanted(term) {
                first = Some(term);
            }
            let read = taken.map_or(&node.inputs[..], |place| &node.inputs[place..=place]);
            read.iter().for_each(|input| matters[*input] = true);
        }
        first
    }
}

/// See [`Node::powers`]. The powers of one term can nearly cancel, which is lost if each is
/// enclosed alone.
fn powers(sum: &Term) -> Vec<Option<(Term, u32)>> {
    let Kind::Sum(_, parts) = sum.kind() else { return vec![] };
    let power = |(part, _): &(Term, Rational)| match part.kind() {
        Kind::Product(factors) if factors.len() == 1 => Some(factors[0].clone()),
        _ => None,
    };
    let all: Vec<_> = parts.iter().map(power).collect();
    let has_other_power = |(base, _): &(Term, u32)| {
        all.iter().flatten().filter(|(other, _)| other == base).count() > 1
    };
    all.iter().map(|power| power.clone().filter(has_other_power)).collect()
}

/// See [`Node::multiples`]. Intervals show that `x - x * y` is not negative only in the form `x *
/// (1 - y)`.
fn multiples(sum: &Term, terms: &Set<Term>) -> Vec<Option<(usize, Factors)>> {
    let Kind::Sum(_, parts) = sum.kind() else { return vec![] };
    let multiple = |(part, _): &(Term, Rational)| {
        let Kind::Product(factors) = part.kind() else { return None };
        let is_factor = |(summand, _): &(Term, _)| {
            summand.as_var().is_some() && factors.iter().any(|(factor, _)| factor == summand)
        };
        let place = parts.iter().position(is_factor)?;
        let rest = factors.iter().map(|(factor, power)| {
            Some((terms.get_index_of(factor)?, power - u32::from(*factor == parts[place].0)))
        });
        Some((place, rest.collect::<Option<_>>()?))
    };
    parts.iter().map(multiple).collect()
}
