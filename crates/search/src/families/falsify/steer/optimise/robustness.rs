//! The robustness of a temporal formula on a run (Fainekos and Pappas, *Robustness of Temporal Logic
//! Specifications for Continuous-Time Signals*, 2009), and the atoms and steps that it comes from.

use super::circuit::both;
use kernel::logic::{Ltl, Set, Term};

/// The robustness of `false`. No sum of others reaches it.
pub const HOPELESS: f64 = -1e200;

/// A formula in negation normal form. Each operand is an earlier node, and the last node is the whole.
pub struct Formula {
    nodes: Vec<Node>,
    /// The first is `true`, which stands for the legality of the run.
    pub atoms: Set<Term>,
}

#[derive(Clone, Copy)]
enum Node {
    Constant(bool),
    Atom(usize),
    And(usize, usize),
    Or(usize, usize),
    Next(usize),
    Until { held: usize, end: usize, is_weak: bool, is_outermost: bool },
}

/// What comes after the last step.
#[derive(Clone, Copy)]
pub enum Future {
    /// Anything. An outermost `F p` or `q U p` counts `p` only from step `earliest` on, which hides early peaks
    /// from a local search.
    Unknown { earliest: usize },
    /// The steps from this one on, again and again.
    Loop(usize),
}

/// A value, and the *source* that it equals: an atom at a step, or past those, a sum of two sources.
type Sourced = (f64, usize);

pub struct Robustness {
    pub value: f64,
    source: usize,
    readings: usize,
    sums: Vec<[usize; 2]>,
}

impl Formula {
    pub fn new(formula: &Ltl) -> Formula {
        let mut compiled = Formula { nodes: vec![], atoms: Set::from_iter([Term::bool(true)]) };
        compiled.add(formula, true, true);
        compiled
    }

    /// Adds the formula, or unless it `is_positive` its negation.
    fn add(&mut self, formula: &Ltl, is_positive: bool, is_outermost: bool) -> usize {
        let node = match formula {
            Ltl::Atom(atom) if let Some(holds) = atom.as_bool() => {
                Node::Constant(holds == is_positive)
            }
            Ltl::Atom(atom) => {
                Node::Atom(self.atoms.insert_full(if is_positive { atom.clone() } else { !atom }).0)
            }
            Ltl::Not(inner) => return self.add(inner, !is_positive, is_outermost),
            Ltl::And(parts) | Ltl::Or(parts) => {
                let is_all = matches!(formula, Ltl::And(_)) == is_positive;
                let mut whole = None;
                for part in parts {
                    let part = self.add(part, is_positive, is_outermost);
                    let join = if is_all { Node::And } else { Node::Or };
                    whole = Some(whole.map_or(part, |earlier| self.push(join(earlier, part))));
                }
                return whole.unwrap_or_else(|| self.push(Node::Constant(is_all)));
            }
            Ltl::Iff(a, b) => {
                let [first, second] = [true, false].map(|holds| {
                    let sides = Node::And(
                        self.add(a, holds, false),
                        self.add(b, holds == is_positive, false),
                    );
                    self.push(sides)
                });
                Node::Or(first, second)
            }
            Ltl::Next(later) => Node::Next(self.add(later, is_positive, false)),
            Ltl::Until(held, end) | Ltl::WeakUntil(held, end) => {
                let is_weak = matches!(formula, Ltl::WeakUntil(..)) == is_positive;
                let [mut held, mut end] =
                    [held, end].map(|part| self.add(part, is_positive, false));
                if !is_positive {
                    (held, end) = (end, self.push(Node::And(held, end)));
                }
                Node::Until { held, end, is_weak, is_outermost }
            }
        };
        self.push(node)
    }

    fn push(&mut self, node: Node) -> usize {
        self.nodes.push(node);
        self.nodes.len() - 1
    }

    /// About how many operations its evaluation takes for each step.
    pub fn cost(&self) -> usize {
        2 * self.nodes.len()
    }

    /// Whether some finite run makes it true, whatever follows.
    pub fn can_be_settled(&self) -> bool {
        let mut can: Vec<bool> = vec![];
        for node in &self.nodes {
            can.push(match *node {
                Node::Constant(holds) => holds,
                Node::Atom(_) => true,
                Node::And(a, b) => can[a] && can[b],
                Node::Or(a, b) => can[a] || can[b],
                Node::Next(later) | Node::Until { end: later, .. } => can[later],
            });
        }
        can[can.len() - 1]
    }

    /// `readings` has the robustness of each atom at step 0, then of each at step 1, and so on.
    pub fn robustness(&self, readings: &[f64], future: Future) -> Robustness {
        let (atoms, count) = (self.atoms.len(), readings.len());
        let (length, mut sums) = (count / atoms, vec![]);
        let constant = |holds: bool| (if holds { -HOPELESS } else { HOPELESS }, 0);
        let reading =
            |time: usize, atom: usize| (readings[time * atoms + atom], time * atoms + atom);
        let or = |a: Sourced, b: Sourced| if a.0 >= b.0 { a } else { b };
        let mut and = |a: Sourced, b: Sourced| match (a.0 < 0.0 && b.0 < 0.0, a.0 <= b.0) {
            (true, _) => {
                sums.push([a.1, b.1]);
                (both(a.0, b.0).max(HOPELESS), count + sums.len() - 1)
            }
            (false, true) => a,
            (false, false) => b,
        };
        let (earliest, loop_start) = match future {
            Future::Unknown { earliest } => (earliest.min(length - 1), None),
            Future::Loop(start) => (0, Some(start)),
        };
        let mut table = vec![constant(false); self.nodes.len() * length];
        for (index, node) in self.nodes.iter().enumerate() {
            let (before, row) = table.split_at_mut(index * length);
            let (at, row) =
                (|node: usize, time: usize| before[node * length + time], &mut row[..length]);
            match *node {
                Node::Constant(holds) => row.fill(constant(holds)),
                Node::Atom(atom) => (0..length).for_each(|time| row[time] = reading(time, atom)),
                Node::And(a, b) => {
                    (0..length).for_each(|time| row[time] = and(at(a, time), at(b, time)))
                }
                Node::Or(a, b) => {
                    (0..length).for_each(|time| row[time] = or(at(a, time), at(b, time)))
                }
                Node::Next(later) => {
                    (1..length).for_each(|time| row[time - 1] = at(later, time));
                    row[length - 1] = loop_start.map_or(constant(false), |start| at(later, start));
                }
                Node::Until { held, end, is_weak, is_outermost } => {
                    // One round of the loop settles its first step, and a second pass all the others.
                    let mut later = constant(is_weak && loop_start.is_some());
                    for time in
                        (loop_start.unwrap_or(length)..length).rev().chain((0..length).rev())
                    {
                        later = and(at(held, time), later);
                        if !is_outermost || time >= earliest {
                            later = or(at(end, time), later);
                        }
                        row[time] = later;
                    }
                }
            }
        }
        let last_needed = if loop_start.is_some() { length - 1 } else { 0 };
        let (value, source) = and(table[table.len() - length], reading(last_needed, 0));
        Robustness { value, source, readings: count, sums }
    }
}

impl Robustness {
    /// The derivative of the value by each reading.
    pub fn slopes(&self) -> Vec<f64> {
        let mut slopes = vec![0.0; self.readings + self.sums.len()];
        slopes[self.source] = 1.0;
        for (index, parts) in self.sums.iter().enumerate().rev() {
            let slope = slopes[self.readings + index];
            parts.iter().for_each(|part| slopes[*part] += slope);
        }
        slopes.truncate(self.readings);
        slopes
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use fastrand::Rng;
    use kernel::logic::{Sort, Var};

    fn random_formula(depth: usize, random: &mut Rng) -> Ltl {
        if depth == 0 {
            let atom = |name: &str| Ltl::Atom(Var::new(name, Sort::Bool).term());
            return [atom("p"), atom("q"), Ltl::constant(random.bool())][random.usize(..3)].clone();
        }
        let [a, b] = [(); 2].map(|()| random_formula(random.usize(..depth), random));
        match random.u8(..7) {
            0 => Ltl::Not(a.into()),
            1 => Ltl::And(vec![a, b]),
            2 => Ltl::Or(vec![a, b]),
            3 => Ltl::Iff(a.into(), b.into()),
            4 => Ltl::Next(a.into()),
            5 => Ltl::Until(a.into(), b.into()),
            _ => Ltl::WeakUntil(a.into(), b.into()),
        }
    }

    #[test]
    fn the_sign_of_the_robustness_is_the_truth_on_a_lasso() {
        let random = &mut Rng::with_seed(3);
        for _ in 0..1000 {
            let (body, length) = (random_formula(4, random), random.usize(1..6));
            let (formula, loop_start) = (Formula::new(&body), random.usize(..length));
            let letters = Vec::from_iter((0..length).map(|_| [random.bool(), random.bool()]));
            let read = |atom: &Term, time: usize| {
                atom.rewrite(&mut |part| {
                    Some(Term::bool(letters[time][usize::from(&*part.as_var()?.name == "q")]))
                })
            };
            let signed = |time| {
                formula
                    .atoms
                    .iter()
                    .map(move |atom| if read(atom, time).is_true() { 1.0 } else { -1.0 })
            };
            let readings = Vec::from_iter((0..length).flat_map(signed));
            let holds = body.on_lasso(length, loop_start, &mut { read })[0].is_true();
            assert_eq!(
                formula.robustness(&readings, Future::Loop(loop_start)).value > 0.0,
                holds,
                "{body}"
            );
        }
    }
}
