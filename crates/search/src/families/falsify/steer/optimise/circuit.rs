//! Terms compiled to one list of floating-point operations, with gradients by reverse-mode automatic
//! differentiation.
//!
//! A Boolean is its *robustness*: a number that is positive if it is true, and whose size says how far it
//! is from changing. So `x <= 3` is `3 - x`. A false conjunction is the sum of its false parts, as with
//! the branch distance of search-based testing, so that mending any one of them is a gain.

use kernel::logic::{Function, Kind, Map, Relation, Set, Sort, Term, Var, number};
use numeric::functions;

/// The robustness of a Boolean constant, and that of an integer test for each unit. It outweighs real ones.
pub const DISCRETE: f64 = 1e6;
/// The robustness of a comparison whose sides are equal.
const TIE: f64 = 1e-30;
/// Sums of robustness stop here, since a Boolean state may double its own at each step.
const MAX_ROBUSTNESS: f64 = 1e15;
/// A sum that is this share of its parts counts as zero, as its exact value may be.
const RELATIVE_NOISE: f64 = 1e-13;
/// What `floor` adds to its argument, so that a whole number with a rounding error stays whole.
const FLOOR_NOISE: f64 = 1e-9;
/// The step of the difference quotient of a function, relative to its argument.
const RELATIVE_NUDGE: f64 = 1e-7;

/// Each operand is a *node*: an input, or the result of an earlier operation.
enum Operation {
    Sum(f64, Vec<(usize, f64)>),
    Times(usize, usize),
    Max(usize, usize),
    /// Its slope counts as 1, so that gradients reach integers.
    Floor(usize),
    Apply(Function, usize),
    Select(usize, usize, usize),
    /// Compares a sum with zero, with a robustness of that many times their distance.
    Compare(f64, Vec<(usize, f64)>, Relation, f64),
    Both(usize, usize),
    Iff(usize, usize),
}

pub struct Circuit {
    inputs: usize,
    operations: Vec<Operation>,
    /// The node of each term that it was compiled from.
    pub outputs: Vec<usize>,
    /// About how many multiplications one evaluation takes.
    pub cost: usize,
    /// The nodes that depend on an input that can be chosen.
    chosen: Set<usize>,
}

impl Circuit {
    /// The inputs are the `known` variables and then the `chosen` ones. Any other reads as 0, and a quantifier as
    /// true.
    pub fn new(known: &[Var], chosen: &[Var], outputs: &[Term]) -> Circuit {
        let mut nodes: Map<Term, usize> =
            known.iter().chain(chosen).map(Var::term).zip(0..).collect();
        let (inputs, chosen) = (nodes.len(), (known.len()..nodes.len()).collect());
        let mut circuit = Circuit {
            inputs,
            operations: vec![],
            outputs: vec![],
            cost: inputs + outputs.len(),
            chosen,
        };
        circuit.outputs = outputs.iter().map(|term| circuit.node(term, &mut nodes)).collect();
        circuit
    }

    fn node(&mut self, term: &Term, nodes: &mut Map<Term, usize>) -> usize {
        if let Some(node) = nodes.get(term) {
            return *node;
        }
        let operands = match term.kind() {
            Kind::Compare(left, ..) => {
                left.linear_parts().1.into_iter().map(|part| part.0).collect()
            }
            Kind::Quantified(..) => vec![],
            _ => Vec::from_iter(term.children().into_iter().cloned()),
        };
        let operands = Vec::from_iter(operands.iter().map(|operand| self.node(operand, nodes)));
        let node = self.compiled(term, &operands);
        if operands.iter().any(|operand| self.chosen.contains(operand)) {
            self.chosen.insert(node);
        }
        nodes.insert(term.clone(), node);
        node
    }

    fn compiled(&mut self, term: &Term, operands: &[usize]) -> usize {
        let constant = |value: f64| Operation::Sum(value, vec![]);
        let weighted = |parts: &[(Term, _)], factor: f64| {
            let weights = parts.iter().map(|(_, weight)| factor * number::to_f64(weight));
            Vec::from_iter(operands.iter().copied().zip(weights))
        };
        let operation = match term.kind() {
            Kind::Bool(false) => constant(-DISCRETE),
            Kind::Bool(true) | Kind::Quantified(..) => constant(DISCRETE),
            Kind::Number(value) => constant(number::to_f64(value)),
            Kind::Member(_, index) => constant(*index as f64),
            Kind::Var(_) => constant(0.0),
            Kind::Sum(value, parts) => Operation::Sum(number::to_f64(value), weighted(parts, 1.0)),
            Kind::Product(factors) => {
                let powers = operands.iter().zip(factors);
                let all = powers.flat_map(|(node, (_, power))| vec![*node; *power as usize]);
                return self.chained(&Vec::from_iter(all), Operation::Times);
            }
            Kind::Max(..) => Operation::Max(operands[0], operands[1]),
            Kind::Floor(_) => Operation::Floor(operands[0]),
            Kind::Apply(function, _) => Operation::Apply(*function, operands[0]),
            Kind::Ite(..)
                if *term.sort() == Sort::Bool && !self.is_forced(operands[0], operands) =>
            {
                let otherwise = self.negated(operands[0]);
                let arms = [(operands[0], operands[1]), (otherwise, operands[2])];
                let arms = arms.map(|(test, arm)| self.push(Operation::Both(test, arm)));
                return self.any(&arms);
            }
            Kind::Ite(..) => Operation::Select(operands[0], operands[1], operands[2]),
            Kind::Compare(left, relation, bound) => {
                let (parts, bound) = (left.linear_parts().1, number::to_f64(bound));
                if *left.sort() == Sort::Int {
                    // The bound moves halfway to the next integer, so that there is no tie.
                    let shift = match relation {
                        Relation::AtMost | Relation::Greater => 0.5,
                        Relation::Less | Relation::AtLeast => -0.5,
                        Relation::Equal | Relation::Unequal => 0.0,
                    };
                    Operation::Compare(-bound - shift, weighted(&parts, 1.0), *relation, DISCRETE)
                } else {
                    let largest = parts.iter().map(|(_, weight)| number::abs(weight)).max();
                    let unit = 1.0 / largest.as_ref().map_or(1.0, number::to_f64);
                    Operation::Compare(-bound * unit, weighted(&parts, unit), *relation, 1.0)
                }
            }
            Kind::Same(a, _) if *a.sort() == Sort::Bool => Operation::Iff(operands[0], operands[1]),
            Kind::Same(..) => {
                let difference = vec![(operands[0], 1.0), (operands[1], -1.0)];
                Operation::Compare(0.0, difference, Relation::Equal, DISCRETE)
            }
            Kind::Not(_) => return self.negated(operands[0]),
            Kind::And(_) => return self.chained(operands, Operation::Both),
            Kind::Or(_) => {
                let (forced, open): (Vec<_>, Vec<_>) =
                    operands.iter().partition(|node| self.is_forced(**node, operands));
                if forced.is_empty() {
                    return self.any(&open);
                }
                let [forced, open] = [forced, open].map(|nodes| self.any(&nodes));
                Operation::Select(forced, forced, open)
            }
        };
        self.push(operation)
    }

    /// Whether no choice bears on this one of the `operands`, though some do on the others. Its robustness is then
    /// ignored, since it would hide theirs.
    fn is_forced(&self, node: usize, operands: &[usize]) -> bool {
        !self.chosen.contains(&node) && operands.iter().any(|operand| self.chosen.contains(operand))
    }

    fn push(&mut self, operation: Operation) -> usize {
        self.cost += match &operation {
            Operation::Sum(_, parts) | Operation::Compare(_, parts, ..) => 1 + parts.len(),
            Operation::Apply(..) => 10,
            _ => 2,
        };
        self.operations.push(operation);
        self.inputs + self.operations.len() - 1
    }

    fn chained(&mut self, operands: &[usize], join: fn(usize, usize) -> Operation) -> usize {
        operands[1..].iter().fold(operands[0], |left, right| self.push(join(left, *right)))
    }

    fn negated(&mut self, node: usize) -> usize {
        self.push(Operation::Sum(0.0, vec![(node, -1.0)]))
    }

    fn any(&mut self, operands: &[usize]) -> usize {
        let negations = Vec::from_iter(operands.iter().map(|node| self.negated(*node)));
        let none = self.chained(&negations, Operation::Both);
        self.negated(none)
    }

    /// Room for a value of each node. The inputs come first.
    pub fn blank(&self) -> Vec<f64> {
        vec![0.0; self.inputs + self.operations.len()]
    }

    /// Computes the other nodes from the inputs.
    pub fn forward(&self, values: &mut [f64]) {
        for (index, operation) in self.operations.iter().enumerate() {
            values[self.inputs + index] = match *operation {
                Operation::Sum(constant, ref parts) => {
                    let mut sum = constant;
                    for (node, weight) in parts {
                        sum += values[*node] * weight;
                    }
                    sum
                }
                Operation::Times(a, b) => values[a] * values[b],
                Operation::Max(a, b) => values[a].max(values[b]),
                Operation::Floor(a) => (values[a] + FLOOR_NOISE).floor(),
                Operation::Apply(function, a) => functions::value(function, values[a]),
                Operation::Select(test, a, b) => values[if values[test] > 0.0 { a } else { b }],
                Operation::Compare(constant, ref parts, relation, unit) => {
                    let gap = gap(constant, parts, values);
                    match (gap == 0.0, relation) {
                        (true, Relation::Equal) => unit,
                        (true, Relation::Unequal) => -unit,
                        (true, Relation::AtMost | Relation::AtLeast) => TIE,
                        (true, _) => -TIE,
                        (false, _) => unit * gap * direction(relation, gap),
                    }
                }
                Operation::Both(a, b) => both(values[a], values[b]).max(-MAX_ROBUSTNESS),
                Operation::Iff(a, b) => {
                    values[a].abs().min(values[b].abs()).copysign(values[a] * values[b])
                }
            };
        }
    }

    /// Given a weight for each output in `slopes`, and 0 elsewhere, leaves there the derivative of their
    /// weighted sum by each input. At a kink or a jump, it is that of the branch that gives the value.
    pub fn backward(&self, values: &[f64], slopes: &mut [f64]) {
        for (index, operation) in self.operations.iter().enumerate().rev() {
            let slope = std::mem::take(&mut slopes[self.inputs + index]);
            if slope == 0.0 {
                continue;
            }
            match *operation {
                Operation::Sum(_, ref parts) => {
                    parts.iter().for_each(|(node, weight)| slopes[*node] += slope * weight);
                }
                Operation::Times(a, b) => {
                    slopes[a] += slope * values[b];
                    slopes[b] += slope * values[a];
                }
                Operation::Max(a, b) => slopes[if values[a] >= values[b] { a } else { b }] += slope,
                Operation::Floor(a) => slopes[a] += slope,
                Operation::Apply(function, a) => {
                    let nudge = RELATIVE_NUDGE * values[a].abs().max(RELATIVE_NUDGE);
                    let rise =
                        functions::value(function, values[a] + nudge) - values[self.inputs + index];
                    slopes[a] += slope * rise / nudge;
                }
                Operation::Select(test, a, b) => {
                    slopes[if values[test] > 0.0 { a } else { b }] += slope
                }
                Operation::Compare(constant, ref parts, relation, unit) => {
                    let slope = slope * unit * direction(relation, gap(constant, parts, values));
                    parts.iter().for_each(|(node, weight)| slopes[*node] += slope * weight);
                }
                Operation::Both(a, b) if values[a] < 0.0 && values[b] < 0.0 => {
                    slopes[a] += slope;
                    slopes[b] += slope;
                }
                Operation::Both(a, b) => {
                    slopes[if values[a] <= values[b] { a } else { b }] += slope
                }
                Operation::Iff(a, b) => {
                    let (near, far) =
                        if values[a].abs() <= values[b].abs() { (a, b) } else { (b, a) };
                    slopes[near] += slope * values[far].signum();
                }
            }
        }
    }
}

/// The robustness of a conjunction.
pub fn both(a: f64, b: f64) -> f64 {
    if a < 0.0 && b < 0.0 { a + b } else { a.min(b) }
}

/// The value of a sum, or 0 if that is within its rounding error.
fn gap(constant: f64, parts: &[(usize, f64)], values: &[f64]) -> f64 {
    let (mut sum, mut size) = (constant, constant.abs());
    for (node, weight) in parts {
        sum += values[*node] * weight;
        size += (values[*node] * weight).abs();
    }
    if sum.abs() <= RELATIVE_NOISE * size { 0.0 } else { sum }
}

/// 1 if a larger `gap` is better for `gap RELATION 0`, and else -1.
fn direction(relation: Relation, gap: f64) -> f64 {
    match relation {
        Relation::Less | Relation::AtMost => -1.0,
        Relation::Greater | Relation::AtLeast => 1.0,
        Relation::Equal => -gap.signum(),
        Relation::Unequal => gap.signum(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use fastrand::Rng;
    use kernel::logic::{Assignment, Value};

    fn random_number(vars: &[Var], depth: usize, random: &mut Rng) -> Term {
        if depth == 0 {
            let var = vars[random.usize(..vars.len())].term();
            return &var.scaled(&random.i64(1..4).into()) + &Term::number(random.i64(-3..4));
        }
        let [a, b] = [(); 2].map(|()| random_number(vars, depth - 1, random));
        match random.u8(..4) {
            0 => &a - &b,
            1 => Term::product([(a, 1), (b, 2)]),
            2 => a.max(&b),
            _ => Term::ite(&random_test(vars, depth - 1, random), &a, &b),
        }
    }

    fn random_test(vars: &[Var], depth: usize, random: &mut Rng) -> Term {
        use Relation::*;
        if depth == 0 || random.bool() {
            let relation = [Less, AtMost, Equal, Unequal, AtLeast, Greater][random.usize(..6)];
            return random_number(vars, depth, random).compare(relation, &Term::number(1));
        }
        let [a, b, c] = [(); 3].map(|()| random_test(vars, depth - 1, random));
        match random.u8(..4) {
            0 => Term::and([a, b, !c]),
            1 => Term::or([a, b]),
            2 => a.equals(&b),
            _ => Term::ite(&a, &b, &c),
        }
    }

    fn evaluated(circuit: &Circuit, point: &[f64]) -> Vec<f64> {
        let mut values = circuit.blank();
        values[..point.len()].copy_from_slice(point);
        circuit.forward(&mut values);
        values
    }

    #[test]
    fn the_sign_of_the_robustness_is_the_truth() {
        let (vars, random) =
            ([Var::new("x", Sort::Real), Var::new("n", Sort::Int)], &mut Rng::with_seed(1));
        for _ in 0..500 {
            let test = random_test(&vars, 2, random);
            let point = [f64::from(random.i8(-6..7)) / 2.0, f64::from(random.i8(-3..4))];
            let exact = point.map(|value| Value::Number(number::round(value, 1)));
            let holds = Assignment(vars.iter().cloned().zip(exact).collect()).satisfies(&test);
            let circuit = Circuit::new(&vars[..1], &vars[1..], std::slice::from_ref(&test));
            assert_eq!(
                evaluated(&circuit, &point)[circuit.outputs[0]] > 0.0,
                holds,
                "{test} at {point:?}"
            );
        }
    }

    #[test]
    fn the_gradient_is_the_difference_quotient() {
        const NUDGE: f64 = 1e-7;
        let (vars, random) =
            (["x", "y"].map(|name| Var::new(name, Sort::Real)), &mut Rng::with_seed(2));
        for _ in 0..300 {
            let term = random_number(&vars, 2, random);
            let circuit = Circuit::new(&vars, &[], std::slice::from_ref(&term));
            let (point, output) = ([random.f64(), random.f64()], circuit.outputs[0]);
            let (values, mut slopes) = (evaluated(&circuit, &point), circuit.blank());
            slopes[output] = 1.0;
            circuit.backward(&values, &mut slopes);
            let [low, high] =
                [-NUDGE, NUDGE].map(|nudge| evaluated(&circuit, &[point[0] + nudge, point[1]]));
            let quotient = (high[output] - low[output]) / (2.0 * NUDGE);
            let size = 1.0 + quotient.abs() + values[output].abs();
            assert!((quotient - slopes[0]).abs() < 1e-4 * size, "{term} at {point:?}");
        }
    }
}
