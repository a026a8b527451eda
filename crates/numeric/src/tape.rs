//! The evaluator of terms. A term is compiled once to a list of operations, which is then run over
//! any [`Domain`]: numbers, intervals, or either of them with derivatives.

use super::domain::{Domain, Dual, Test};
use super::{Layout, Scalar};
use kernel::logic::{Function, Kind, Map, Power, Set, Term};
use std::cell::RefCell;

/// A compiled term with constants of type `S`. Booleans are 0 or 1, and enum members their index.
pub struct Tape<S> {
    /// Each operand is the index of an earlier operation, and the last one gives the result.
    operations: Vec<Operation<S>>,
    /// The slot of each input, which is a variable that the term reads.
    slots: Vec<usize>,
    scratch: RefCell<Vec<S>>,
}

enum Operation<S> {
    Constant(S),
    Input(usize),
    /// A variable outside the layout.
    Unknown,
    Sum(S, Vec<(usize, S)>),
    Product(Vec<(usize, u32)>),
    Max(usize, usize),
    Floor(usize),
    Apply(Function, usize),
    /// An exponential that may be a rational power, with the operands that are that power's parts.
    Power(usize, Box<(Power, Map<Term, usize>)>),
    Ite(usize, usize, usize),
    Test(Test<S>),
}

impl<S: Scalar> Tape<S> {
    /// A variable outside the layout reads as 0, and a quantifier as true.
    pub fn new(term: &Term, layout: &Layout) -> Tape<S> {
        Tape::of_subterms(&term.subterms(), layout)
    }

    /// Each of `terms` comes after its own subterms.
    fn of_subterms(terms: &Set<Term>, layout: &Layout) -> Tape<S> {
        let mut slots = vec![];
        let at = |term: &Term| terms.get_index_of(term).expect("it is a subterm");
        let weighted = |parts: &[(Term, _)]| {
            parts.iter().map(|(part, weight)| (at(part), S::from_rational(weight))).collect()
        };
        let mut operations = Vec::with_capacity(terms.len());
        for term in terms {
            operations.push(match term.kind() {
                Kind::Bool(value) => Operation::Constant(S::whole(i64::from(*value))),
                Kind::Number(value) => Operation::Constant(S::from_rational(value)),
                Kind::Member(_, index) => Operation::Constant(S::whole(*index as i64)),
                Kind::Var(_) => match term.as_var().and_then(|var| layout.0.get_index_of(&var)) {
                    Some(slot) => {
                        slots.push(slot);
                        Operation::Input(slots.len() - 1)
                    }
                    None => Operation::Unknown,
                },
                Kind::Sum(constant, parts) => {
                    Operation::Sum(S::from_rational(constant), weighted(parts))
                }
                Kind::Product(factors) => Operation::Product(
                    factors.iter().map(|(factor, exponent)| (at(factor), *exponent)).collect(),
                ),
                Kind::Max(a, b) => Operation::Max(at(a), at(b)),
                Kind::Floor(a) => Operation::Floor(at(a)),
                Kind::Apply(function, a) if let Some(power) = Power::of(*function, a) => {
                    let operands = power.parts().map(|part| (part.clone(), at(part))).collect();
                    Operation::Power(at(a), Box::new((power, operands)))
                }
                Kind::Apply(function, a) => Operation::Apply(*function, at(a)),
                Kind::Ite(test, a, b) => Operation::Ite(at(test), at(a), at(b)),
                Kind::Compare(left, relation, bound) => Operation::Test(Test::Sign(
                    *relation,
                    S::from_rational(&-bound),
                    weighted(&left.linear_parts().1),
                )),
                Kind::Same(a, b) => Operation::Test(Test::Same(at(a), at(b))),
                Kind::Not(a) => Operation::Test(Test::Not(at(a))),
                Kind::And(parts) => Operation::Test(Test::All(parts.iter().map(at).collect())),
                Kind::Or(parts) => Operation::Test(Test::Any(parts.iter().map(at).collect())),
                Kind::Quantified(..) => Operation::Constant(S::whole(1)),
            });
        }
        Tape { operations, slots, scratch: RefCell::default() }
    }

    pub fn holds(&self, point: &[S]) -> bool {
        self.value(point).is_set()
    }

    pub fn value(&self, point: &[S]) -> S {
        self.evaluate(|input| point[self.slots[input]].clone(), &mut self.scratch.borrow_mut())
    }

    pub(crate) fn slots(&self) -> &[usize] {
        &self.slots
    }

    /// The value in the domain `D`, given that of each input. `values` is scratch space.
    pub(crate) fn evaluate<D: Domain<Constant = S>>(
        &self,
        input: impl Fn(usize) -> D,
        values: &mut Vec<D>,
    ) -> D {
        values.clear();
        values.reserve(self.operations.len());
        for operation in &self.operations {
            let at = |operand: usize| &values[operand];
            let value = match operation {
                Operation::Constant(value) => D::constant(value.clone()),
                Operation::Input(index) => input(*index),
                Operation::Unknown => D::unknown(),
                Operation::Sum(constant, parts) => {
                    D::sum(constant, parts.iter().map(|(part, weight)| (at(*part), weight)))
                }
                Operation::Product(factors) => {
                    D::product(factors.iter().map(|(factor, exponent)| (at(*factor), *exponent)))
                }
                Operation::Max(a, b) => D::max(at(*a), at(*b)),
                Operation::Floor(a) => D::floor(at(*a)),
                Operation::Apply(function, a) => D::apply(*function, at(*a)),
                Operation::Power(a, parts) => D::exact_power(&parts.0, |part| at(parts.1[part]))
                    .unwrap_or_else(|| D::apply(Function::Exp, at(*a))),
                Operation::Ite(test, a, b) => D::select(at(*test), at(*a), at(*b)),
                Operation::Test(test) => D::test(test, at),
            };
            values.push(value);
        }
        values.pop().expect("a term is a subterm of itself")
    }
}

impl Tape<f64> {
    /// The partial derivative at `point` by each slot that the term reads. At a kink or a jump, it
    /// is that of the branch that gives the value.
    pub fn gradient(&self, point: &[f64]) -> impl Iterator<Item = (usize, f64)> {
        let variable = |input: usize| Dual::variable(point[self.slots[input]], input);
        let result = self.evaluate(variable, &mut vec![]);
        self.slots.iter().enumerate().map(move |(input, slot)| (*slot, result.partial(input)))
    }
}

/// Several terms on one tape, so that what they share is evaluated once.
pub struct JointTape {
    tape: Tape<f64>,
    /// The operation that gives each term.
    results: Vec<usize>,
}

impl JointTape {
    pub fn new(terms: &[Term], layout: &Layout) -> JointTape {
        let all = Set::from_iter(terms.iter().flat_map(Term::subterms).chain([Term::bool(true)]));
        let results = terms.iter().filter_map(|term| all.get_index_of(term)).collect();
        JointTape { tape: Tape::of_subterms(&all, layout), results }
    }

    pub fn values(&self, point: &[f64]) -> Vec<f64> {
        let last = self.tape.value(point);
        let earlier = self.tape.scratch.borrow();
        self.results.iter().map(|result| earlier.get(*result).copied().unwrap_or(last)).collect()
    }
}
