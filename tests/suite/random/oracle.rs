//! HyperLTL by brute force, with no automata.
//!
//! A finite stretch of all traces has a *profile*: how it turns the truth of the temporal
//! subformulas after it into their truth at its start. The profile of a stretch of the first k
//! traces is the set of profiles that the paths of trace k + 1 give it. Profiles multiply as
//! stretches are joined, and by Ramsey's theorem each infinite run is a stretch `u` and then
//! stretches `e` with `ue = u` and `ee = e`. So a quantifier ranges over finitely many such pairs.

use super::formula::Node;
use super::model::{Claim, System};
use std::collections::{BTreeSet, HashMap};

const MOST_WORK: usize = 300_000;

#[derive(Clone, PartialEq, Eq, Hash)]
enum Profile {
    /// Bit i is what the ith temporal operator reads one step on; the bit above is the formula.
    Truths(Vec<usize>),
    /// A path's first and last state, and the number of its profile.
    Paths(BTreeSet<(usize, usize, usize)>),
}

struct Oracle<'a> {
    system: &'a System,
    claim: &'a Claim,
    temporal: Vec<&'static str>,
    profiles: Vec<Profile>,
    numbers: HashMap<Profile, usize>,
    products: HashMap<(usize, usize), usize>,
    answers: HashMap<(usize, usize), bool>,
    work: usize,
}

/// `None` if there are too many profiles.
pub fn holds(system: &System, claim: &Claim) -> Option<bool> {
    let operator = |node: &Node| {
        if let Node::Prefix(operator, _) | Node::Infix(operator, ..) = node {
            Some(*operator)
        } else {
            None
        }
    };
    let temporal = claim
        .body
        .0
        .iter()
        .filter_map(operator)
        .filter(|operator| operator.starts_with(char::is_uppercase))
        .collect();
    let (profiles, numbers, products, answers) = Default::default();
    let mut oracle =
        Oracle { system, claim, temporal, profiles, numbers, products, answers, work: 0 };
    let step = oracle.one_step(&[]);
    let mut power = step;
    while oracle.times(power, power)? != power {
        power = oracle.times(power, step)?;
    }
    oracle.holds(0, power, power)
}

impl Oracle<'_> {
    fn number(&mut self, profile: Profile) -> usize {
        *self.numbers.entry(profile.clone()).or_insert_with(|| {
            self.profiles.push(profile);
            self.profiles.len() - 1
        })
    }

    fn one_step(&mut self, states: &[usize]) -> usize {
        let profile = if states.len() == self.claim.is_universal.len() {
            Profile::Truths(
                (0..1 << self.temporal.len()).map(|later| self.truths(states, later)).collect(),
            )
        } else {
            Profile::Paths(
                (0..self.system.successors.len())
                    .map(|state| (state, state, self.one_step(&[states, &[state]].concat())))
                    .collect(),
            )
        };
        self.number(profile)
    }

    fn truths(&self, states: &[usize], later: usize) -> usize {
        let (mut values, mut now): (Vec<bool>, Vec<bool>) = (vec![], vec![]);
        for node in &self.claim.body.0 {
            let next = later >> now.len() & 1 == 1;
            let (operator, a, b) = match *node {
                Node::Atom(trace, label) => {
                    ("", self.system.labels[label] >> states[trace] & 1 == 1, false)
                }
                Node::Prefix(operator, a) => (operator, values[a], false),
                Node::Infix(operator, a, b) => (operator, values[a], values[b]),
            };
            let value = match operator {
                "" => a,
                "!" => !a,
                "&&" => a && b,
                "||" => a || b,
                "->" => !a || b,
                "<->" => a == b,
                "X" => next,
                "G" => a && next,
                "F" => a || next,
                "R" => b && (a || next),
                _ => b || a && next,
            };
            now.extend(operator.starts_with(char::is_uppercase).then_some(if operator == "X" {
                a
            } else {
                value
            }));
            values.push(value);
        }
        now.iter().chain(values.last()).rfold(0, |mask, bit| 2 * mask + usize::from(*bit))
    }

    fn is_edge(&self, from: usize, to: usize) -> bool {
        self.system.successors[from] >> to & 1 == 1
    }

    fn times(&mut self, left: usize, right: usize) -> Option<usize> {
        self.work += 1;
        (self.work < MOST_WORK).then_some(())?;
        if let Some(known) = self.products.get(&(left, right)) {
            return Some(*known);
        }
        let product = match (self.profiles[left].clone(), self.profiles[right].clone()) {
            (Profile::Truths(a), Profile::Truths(b)) => {
                Profile::Truths(b.iter().map(|mask| a[mask % a.len()]).collect())
            }
            (Profile::Paths(a), Profile::Paths(b)) => {
                let mut paths = BTreeSet::new();
                for (x, y) in a.iter().flat_map(|x| b.iter().map(move |y| (x, y))) {
                    if self.is_edge(x.1, y.0) {
                        paths.insert((x.0, y.1, self.times(x.2, y.2)?));
                    }
                }
                Profile::Paths(paths)
            }
            _ => unreachable!("both are of one level"),
        };
        let number = self.number(product);
        self.products.insert((left, right), number);
        Some(number)
    }

    fn holds(&mut self, level: usize, stem: usize, cycle: usize) -> Option<bool> {
        if let Some(known) = self.answers.get(&(stem, cycle)) {
            return Some(*known);
        }
        let (stems, cycles) = match (self.profiles[stem].clone(), self.profiles[cycle].clone()) {
            (Profile::Paths(stems), Profile::Paths(cycles)) => (stems, cycles),
            (Profile::Truths(stem), Profile::Truths(cycle)) => {
                // Inner operators first. What is put off for ever counts for `G`, `R` and `W` only.
                let settle = |mask: usize, (bit, operator): (usize, &&str)| {
                    mask | cycle[mask | usize::from("GRW".contains(operator)) << bit] & 1 << bit
                };
                return Some(stem[self.temporal.iter().enumerate().fold(0, settle)] >= stem.len());
            }
            _ => unreachable!("both are of one level"),
        };
        let mut answer = self.claim.is_universal[level];
        for (u, e) in stems.iter().flat_map(|u| cycles.iter().map(move |e| (u, e))) {
            let is_run =
                self.system.initial >> u.0 & 1 == 1 && u.1 == e.1 && self.is_edge(e.1, e.0);
            if is_run
                && self.times(e.2, e.2)? == e.2
                && self.times(u.2, e.2)? == u.2
                && self.holds(level + 1, u.2, e.2)? != answer
            {
                answer = !answer;
                break;
            }
        }
        self.answers.insert((stem, cycle), answer);
        Some(answer)
    }
}
