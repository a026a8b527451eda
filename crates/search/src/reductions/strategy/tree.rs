//! Decision trees, grown greedily by information gain (Quinlan, *Induction of Decision Trees*, 1986). An example
//! may allow several actions.

use kernel::logic::{Map, Term};

/// A deeper tree has learnt the examples by heart.
const MAX_DEPTH: usize = 10;

/// A set of actions, with one bit for each.
pub type Actions = u64;

pub struct Example {
    /// The outcome of each test.
    pub features: Vec<bool>,
    pub allowed: Actions,
}

pub enum Tree {
    Leaf(usize),
    /// The index of a test, and the trees for where it fails and where it holds.
    Branch(usize, Box<[Tree; 2]>),
}

impl Tree {
    /// Of tests that do equally well, it takes the first, and likewise of actions.
    pub fn fit(examples: &[&Example]) -> Tree {
        Tree::grow(examples, MAX_DEPTH)
    }

    fn grow(examples: &[&Example], depth: usize) -> Tree {
        let mut kinds: Map<Actions, Vec<&Example>> = Map::default();
        for example in examples {
            kinds.entry(example.allowed).or_default().push(example);
        }
        let counts = Vec::from_iter(kinds.iter().map(|(allowed, kind)| (*allowed, kind.len())));
        let (action, covered) = most_allowed(&counts);
        if covered == examples.len() || depth == 0 {
            return Tree::Leaf(action);
        }
        let entropy_after = |test: usize| {
            let sides = [false, true].map(|outcome| {
                let count = |kind: &[&Example]| {
                    kind.iter().filter(|example| example.features[test] == outcome).count()
                };
                let counts = kinds.iter().map(|(allowed, kind)| (*allowed, count(kind)));
                Vec::from_iter(counts.filter(|(_, count)| *count > 0))
            });
            sides
                .iter()
                .all(|side| !side.is_empty())
                .then(|| (sides.map(entropy).iter().sum::<f64>(), test))
        };
        let splits = (0..examples[0].features.len()).filter_map(entropy_after);
        let Some((_, test)) = splits.min_by(|a, b| a.0.total_cmp(&b.0)) else {
            return Tree::Leaf(action);
        };
        let side = |outcome: bool| {
            let examples =
                examples.iter().copied().filter(|example| example.features[test] == outcome);
            Tree::grow(&Vec::from_iter(examples), depth - 1)
        };
        Tree::Branch(test, [false, true].map(side).into())
    }

    pub fn action(&self, features: &[bool]) -> usize {
        match self {
            Tree::Leaf(action) => *action,
            Tree::Branch(test, sides) => sides[usize::from(features[*test])].action(features),
        }
    }

    pub fn size(&self) -> usize {
        match self {
            Tree::Leaf(_) => 1,
            Tree::Branch(_, sides) => sides.iter().map(Tree::size).sum(),
        }
    }

    /// The tree as a term, with `leaf` for each action.
    pub fn term(&self, tests: &[Term], leaf: &dyn Fn(usize) -> Term) -> Term {
        match self {
            Tree::Leaf(action) => leaf(*action),
            Tree::Branch(test, sides) => {
                Term::ite(&tests[*test], &sides[1].term(tests, leaf), &sides[0].term(tests, leaf))
            }
        }
    }
}

/// The action that the most examples allow, and their number.
fn most_allowed(counts: &[(Actions, usize)]) -> (usize, usize) {
    let any = counts.iter().fold(0, |any, (allowed, _)| any | allowed);
    let votes = |action: usize| {
        let voters = counts.iter().filter(|(allowed, _)| allowed >> action & 1 == 1);
        (action, voters.map(|(_, count)| count).sum())
    };
    let actions = (0..(Actions::BITS - any.leading_zeros()) as usize).rev();
    actions.map(votes).max_by_key(|(_, votes)| *votes).unwrap_or_default()
}

/// The entropy of the labels, summed over the examples, if a greedy set cover gives each its label.
fn entropy(mut counts: Vec<(Actions, usize)>) -> f64 {
    let total: usize = counts.iter().map(|(_, count)| count).sum();
    let mut entropy = 0.0;
    while !counts.is_empty() {
        let (action, covered) = most_allowed(&counts);
        entropy += covered as f64 * (total as f64 / covered as f64).ln();
        counts.retain(|(allowed, _)| allowed >> action & 1 == 0);
    }
    entropy
}
