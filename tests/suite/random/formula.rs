//! Random temporal formulas.

use fastrand::Rng;

/// Operands come before their operator, and the whole formula is last.
#[derive(Clone)]
pub struct Formula(pub Vec<Node>);

#[derive(Clone, Copy)]
pub enum Node {
    /// A trace, and a label.
    Atom(usize, usize),
    Prefix(&'static str, usize),
    Infix(&'static str, usize, usize),
}

impl Formula {
    pub fn random(random: &mut Rng, traces: usize, labels: usize, most_temporal: usize) -> Formula {
        let mut formula = Formula(vec![]);
        formula.grow(random, (traces, labels), 4, &mut most_temporal.clone());
        formula
    }

    fn grow(
        &mut self,
        random: &mut Rng,
        atoms: (usize, usize),
        depth: usize,
        temporal: &mut usize,
    ) -> usize {
        let operators =
            ["&&", "||", "->", "<->", "<->", "!", "G", "F", "G", "F", "X", "U", "R", "W"];
        let choice = random.usize(..if *temporal > 0 { operators.len() } else { 6 });
        let node = if depth == 0 || depth < 3 && random.u8(..3) == 0 {
            Node::Atom(random.usize(..atoms.0), random.usize(..atoms.1))
        } else {
            *temporal -= usize::from(choice >= 6);
            let mut operand = || self.grow(random, atoms, depth - 1, temporal);
            if (5..11).contains(&choice) {
                Node::Prefix(operators[choice], operand())
            } else {
                Node::Infix(operators[choice], operand(), operand())
            }
        };
        self.0.push(node);
        self.0.len() - 1
    }

    /// Spot reads this too.
    pub fn text(&self, atom: &dyn Fn(usize, usize) -> String) -> String {
        let mut texts: Vec<String> = vec![];
        for node in &self.0 {
            texts.push(match *node {
                Node::Atom(trace, label) => atom(trace, label),
                Node::Prefix(operator, a) => format!("({operator} {})", texts[a]),
                Node::Infix(operator, a, b) => format!("({} {operator} {})", texts[a], texts[b]),
            });
        }
        texts.pop().unwrap()
    }
}
