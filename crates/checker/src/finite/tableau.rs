//! The body of a claim as temporal testers (Kesten, Pnueli and Raviv, 1998): one bit for each `U`
//! and `R`, which says that the subformula holds at this step.
//!
//! A subformula belongs to the last quantifier block whose traces it reads. In the innermost block
//! a bit only implies its formula. In earlier ones it is equivalent to it, and so tells later
//! blocks about the future.

use super::diagram::Bdd;
use super::encoding::Encoding;
use super::machine::Machine;
use kernel::automata::formulas::{Formulas, Id, Node};
use kernel::logic::Map;
use kernel::model::Claim;

pub struct Testers {
    /// For each block up to the innermost. That one starts only where the formula holds.
    pub by_block: Vec<Machine>,
    /// The states in which the innermost block has no obligation left.
    pub universal_states: Bdd,
}

/// The testers for the body if the block `innermost` is odd, and so existential, and else for its
/// negation.
pub fn testers(claim: &Claim, innermost: usize, encoding: &mut Encoding) -> Testers {
    let mut formulas = Formulas::default();
    let root = formulas.add(&claim.body, innermost % 2 == 1);
    let by_block = vec![Machine::empty(encoding); innermost + 1];
    let mut builder =
        Builder { claim, formulas: &formulas, encoding, by_block, values: Map::default() };
    let root = builder.value(root);
    let holds = builder.of_state(root).holds;
    let Builder { mut by_block, encoding, .. } = builder;
    by_block[innermost].initial = holds;
    Testers {
        universal_states: encoding
            .diagrams
            .cube(by_block[innermost].bits.iter().map(|bit| (*bit, false))),
        by_block,
    }
}

/// The value of a subformula, and the block that it belongs to.
#[derive(Clone)]
struct Truth {
    holds: Bdd,
    /// Whether it reads inputs, which only its own block can see.
    reads_inputs: bool,
    reads_next: bool,
    block: usize,
}

struct Builder<'a> {
    claim: &'a Claim,
    formulas: &'a Formulas,
    encoding: &'a mut Encoding,
    by_block: Vec<Machine>,
    values: Map<Id, Truth>,
}

impl Builder<'_> {
    fn value(&mut self, id: Id) -> Truth {
        if let Some(known) = self.values.get(&id) {
            return known.clone();
        }
        let truth = match self.formulas.node(id) {
            Node::Atom(term) => {
                let read = term.variables();
                let is_read = |name: &str| read.iter().any(|var| *var.trace == *name);
                let block =
                    self.claim.blocks().iter().rposition(|b| b.iter().any(|t| is_read(&t.name)));
                let earlier = self.claim.blocks()[..block.unwrap_or(0)].concat();
                let mut hidden = earlier.iter().flat_map(|trace| trace.inputs(0));
                assert!(
                    hidden.all(|input| !read.contains(&input)),
                    "`{term}` reads a hidden input"
                );
                Truth {
                    holds: self.encoding.formula(term),
                    reads_inputs: self.claim.reads_step(term),
                    reads_next: false,
                    block: block.unwrap_or(0),
                }
            }
            node @ (Node::And(parts) | Node::Or(parts)) => {
                let join = |a: Truth, b: Truth| Truth {
                    holds: if matches!(node, Node::And(_)) {
                        &a.holds & &b.holds
                    } else {
                        &a.holds | &b.holds
                    },
                    reads_inputs: a.reads_inputs || b.reads_inputs,
                    reads_next: a.reads_next || b.reads_next,
                    block: a.block.max(b.block),
                };
                let parts = self.in_one_block(parts.iter().copied());
                parts.into_iter().reduce(join).expect("a junction has parts")
            }
            Node::Next(inner) => {
                let inner = self.value(*inner);
                let inner = self.of_state(inner);
                Truth { holds: self.encoding.to_next(&inner.holds), reads_next: true, ..inner }
            }
            Node::Until(a, b) => self.temporal(true, *a, *b),
            Node::Release(a, b) => self.temporal(false, *a, *b),
        };
        self.values.insert(id, truth.clone());
        truth
    }

    /// The values of an operator's operands, in a form that the last of their blocks can read.
    fn in_one_block(&mut self, operands: impl Iterator<Item = Id>) -> Vec<Truth> {
        let truths = Vec::from_iter(operands.map(|operand| self.value(operand)));
        let last = truths.iter().map(|truth| truth.block).max();
        let readable = |truth: Truth| {
            let is_hidden = truth.reads_inputs && Some(truth.block) != last;
            if is_hidden { self.of_state(truth) } else { truth }
        };
        truths.into_iter().map(readable).collect()
    }

    fn temporal(&mut self, is_until: bool, a: Id, b: Id) -> Truth {
        let operands = self.in_one_block([a, b].into_iter());
        let (a, mut b) = (&operands[0], operands[1].clone());
        let block = a.block.max(b.block);
        let needs_justice = is_until || self.is_exact(block);
        if needs_justice {
            b = self.of_state(b);
        }
        let truth = self.new_bit(block, |later| {
            if is_until { &b.holds | &(&a.holds & later) } else { &b.holds & &(&a.holds | later) }
        });
        // An `U` may not be put off for ever, and neither may the failure of an exact `R`.
        let justice = if is_until { &!&truth.holds | &b.holds } else { &truth.holds | &!&b.holds };
        if needs_justice {
            self.by_block[block].justice.push(justice);
        }
        truth
    }

    /// The same truth, read from the current state alone.
    fn of_state(&mut self, truth: Truth) -> Truth {
        if truth.reads_inputs || truth.reads_next {
            self.new_bit(truth.block, |_| truth.holds.clone())
        } else {
            truth
        }
    }

    /// Adds a tester bit to the block. `meaning` defines it, given the bit's next value.
    fn new_bit(&mut self, block: usize, meaning: impl Fn(&Bdd) -> Bdd) -> Truth {
        let bit = self.encoding.add_state_bit();
        let holds = self.encoding.diagrams.literal(bit, true);
        let meaning = meaning(&self.encoding.to_next(&holds));
        let step = if self.is_exact(block) { holds.iff(&meaning) } else { &!&holds | &meaning };
        self.by_block[block].bits.push(bit);
        self.by_block[block].constrain(vec![step], self.encoding);
        Truth { holds, reads_inputs: false, reads_next: false, block }
    }

    fn is_exact(&self, block: usize) -> bool {
        block + 1 < self.by_block.len()
    }
}
