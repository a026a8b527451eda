//! The states that are known to be reachable, as a table of the literals that hold in each. It says which
//! cubes have no such state, and so may be negations of invariants.

use kernel::logic::{Assignment, Map, Set, Term, Var};
use numeric::{Layout, Tape};

/// Cubes of up to this many literals are searched exhaustively. Longer ones are built greedily.
const MAX_EXHAUSTIVE_LITERALS: usize = 4;
/// Keeps the exhaustive search to about the time of a query.
const MAX_SEARCH_NODES: usize = 6000;

/// The index of a literal. Those of a predicate and of its negation differ in the last bit.
pub type Literal = usize;

pub struct Reached {
    layout: Layout,
    pub columns: Map<Term, Column>,
    pub states: Vec<State>,
    seen: Set<Vec<u64>>,
}

pub struct Column {
    pub vars: Set<Var>,
    /// The number of preimages that lie between the model's own predicates and this one.
    pub generation: usize,
    test: Tape<f64>,
    holds_in: Bits,
}

#[derive(Clone)]
pub struct State {
    pub point: Vec<f64>,
    /// If not, it is reachable only as far as the predicates can tell.
    pub is_concrete: bool,
}

/// A set of states, by their indices.
#[derive(Clone, Default)]
struct Bits(Vec<u64>);

impl Reached {
    pub fn new(layout: Layout) -> Reached {
        Reached { layout, columns: Map::default(), states: vec![], seen: Set::default() }
    }

    pub fn term(&self, literal: Literal) -> &Term {
        self.columns.get_index(literal).expect("literals are never removed").0
    }

    pub fn conjunction(&self, cube: &[Literal]) -> Term {
        Term::and(cube.iter().map(|literal| self.term(*literal).clone()))
    }

    /// The literal of `predicate`, which is added with its negation if it is new.
    pub fn literal(&mut self, predicate: &Term, generation: usize) -> Literal {
        if let Some(literal) = self.columns.get_index_of(predicate) {
            return literal;
        }
        let (test, mut sides) =
            (Tape::new(predicate, &self.layout), [(); 2].map(|()| Bits::default()));
        for (index, state) in self.states.iter().enumerate() {
            let holds = test.holds(&state.point);
            sides[0].push(index, holds);
            sides[1].push(index, !holds);
        }
        for (term, holds_in) in [predicate.clone(), !predicate].into_iter().zip(sides) {
            let (vars, test) = (term.variables(), Tape::new(&term, &self.layout));
            self.columns.insert(term, Column { vars, generation, test, holds_in });
        }
        self.columns.len() - 2
    }

    /// Adds a simulated state, unless it is known.
    pub fn add(&mut self, state: State) {
        if self.seen.insert(state.key()) {
            let tests =
                self.columns.values().step_by(2).map(|column| column.test.holds(&state.point));
            self.push(tests.collect(), state);
        }
    }

    /// Adds a state whose values a float may not hold.
    pub fn add_exactly(&mut self, values: &Assignment, state: State) {
        let mut evaluator = values.evaluator();
        let tests = self.columns.keys().step_by(2).map(|predicate| evaluator.holds(predicate));
        self.push(tests.collect(), state);
    }

    /// Keeps only the concrete states, since more predicates may rule the others out.
    pub fn forget_abstract_states(&mut self) {
        let columns = std::mem::take(&mut self.columns);
        self.states.retain(|state| state.is_concrete);
        self.seen = self.states.iter().map(State::key).collect();
        for (predicate, column) in columns.iter().step_by(2) {
            self.literal(predicate, column.generation);
        }
    }

    fn push(&mut self, truths: Vec<bool>, state: State) {
        for (literal, column) in self.columns.values_mut().enumerate() {
            column.holds_in.push(self.states.len(), truths[literal / 2] == (literal % 2 == 0));
        }
        self.states.push(state);
    }

    pub fn holds(&self, literal: Literal, state: usize) -> bool {
        self.columns[literal].holds_in.contains(state)
    }

    /// The indices of the states in `cube`.
    pub fn within(&self, cube: &[Literal]) -> impl Iterator<Item = usize> + use<> {
        self.bits(cube).into_indices()
    }

    pub fn meets(&self, cube: &[Literal]) -> bool {
        self.within(cube).next().is_some()
    }

    fn bits(&self, cube: &[Literal]) -> Bits {
        let all = Bits::all(self.states.len());
        cube.iter().fold(all, |bits, literal| bits.and(&self.columns[*literal].holds_in))
    }

    /// The fewest literals of `cube` that no state meets. Among equally few it takes those that each hold
    /// most often, since it is least likely by chance that they never hold together. It also prefers few traces.
    pub fn unmet_part(&self, cube: &[Literal]) -> Vec<Literal> {
        let frequency = |literal: &Literal| self.columns[*literal].holds_in.count();
        let mut weighted =
            Vec::from_iter(cube.iter().map(|literal| (*literal, frequency(literal))));
        weighted.retain(|(_, count)| *count < self.states.len().max(1));
        weighted.sort_by_key(|(_, count)| std::cmp::Reverse(*count));
        let mut search = HittingSets { reached: self, chosen: vec![], best: None, nodes: 0 };
        for size in 1..=MAX_EXHAUSTIVE_LITERALS {
            search.extend(&self.bits(&[]), &weighted, size, 1.0);
            if let Some((_, part)) = search.best {
                return part;
            }
        }
        let (mut part, mut left) = (vec![], self.bits(&[]));
        while left.first().is_some() {
            let after =
                |literal: Literal| (literal, left.clone().and(&self.columns[literal].holds_in));
            let options = weighted.iter().map(|(literal, _)| after(*literal));
            let Some((literal, fewest)) = options.min_by_key(|(_, left)| left.count()) else {
                break;
            };
            weighted.retain(|(other, _)| *other != literal);
            part.push(literal);
            left = fewest;
        }
        for index in (0..part.len()).rev() {
            let literal = part.remove(index);
            if self.meets(&part) {
                part.insert(index, literal);
            }
        }
        part
    }
}

impl State {
    fn key(&self) -> Vec<u64> {
        self.point.iter().map(|value| value.to_bits()).collect()
    }
}

/// A branch-and-bound search for literals of which each state fails one.
struct HittingSets<'a> {
    reached: &'a Reached,
    chosen: Vec<Literal>,
    best: Option<(f64, Vec<Literal>)>,
    nodes: usize,
}

impl HittingSets<'_> {
    /// `left` meet the chosen literals, and `room` more may be chosen. `options` come with their frequencies,
    /// the highest first, and `weight` is the product of those of the chosen ones.
    fn extend(&mut self, left: &Bits, options: &[(Literal, usize)], room: usize, weight: f64) {
        let Some(state) = left.first() else {
            let vars = self.chosen.iter().flat_map(|literal| &self.reached.columns[*literal].vars);
            let traces = Set::from_iter(vars.map(|var| &var.trace)).len().max(1);
            let weight = weight / traces as f64;
            if self.best.as_ref().is_none_or(|best| best.0 < weight) {
                self.best = Some((weight, self.chosen.clone()));
            }
            return;
        };
        let mut later = options.to_vec();
        for (literal, count) in options {
            let holds_in = &self.reached.columns[*literal].holds_in;
            let weight = weight * (*count + 1) as f64 / (self.reached.states.len() + 1) as f64;
            if self.nodes > MAX_SEARCH_NODES
                || self.best.as_ref().is_some_and(|best| best.0 >= weight)
            {
                return;
            } else if holds_in.contains(state) || room == 1 && left.meets(holds_in) {
                continue;
            }
            self.nodes += 1;
            later.retain(|(other, _)| other != literal);
            self.chosen.push(*literal);
            self.extend(&left.clone().and(holds_in), &later, room - 1, weight);
            self.chosen.pop();
        }
    }
}

impl Bits {
    const WORD: usize = u64::BITS as usize;

    fn all(count: usize) -> Bits {
        let rest = Some(count % Bits::WORD).filter(|rest| *rest > 0).map(|rest| (1 << rest) - 1);
        Bits(std::iter::repeat_n(u64::MAX, count / Bits::WORD).chain(rest).collect())
    }

    /// Sets the bit after the last, which has this `index`.
    fn push(&mut self, index: usize, bit: bool) {
        self.0.resize(index / Bits::WORD + 1, 0);
        self.0[index / Bits::WORD] |= u64::from(bit) << (index % Bits::WORD);
    }

    fn contains(&self, index: usize) -> bool {
        self.0[index / Bits::WORD] >> (index % Bits::WORD) & 1 == 1
    }

    fn and(mut self, other: &Bits) -> Bits {
        self.0.iter_mut().zip(&other.0).for_each(|(word, other)| *word &= other);
        self
    }

    fn meets(&self, other: &Bits) -> bool {
        self.0.iter().zip(&other.0).any(|(word, other)| word & other != 0)
    }

    fn count(&self) -> usize {
        self.0.iter().map(|word| word.count_ones() as usize).sum()
    }

    fn first(&self) -> Option<usize> {
        let word = self.0.iter().position(|word| *word != 0)?;
        Some(word * Bits::WORD + self.0[word].trailing_zeros() as usize)
    }

    fn into_indices(self) -> impl Iterator<Item = usize> {
        let words = self.0.into_iter().enumerate().filter(|(_, word)| *word != 0);
        words.flat_map(|(index, word)| {
            let set = (0..Bits::WORD).filter(move |bit| word >> bit & 1 == 1);
            set.map(move |bit| index * Bits::WORD + bit)
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use kernel::logic::Sort;

    #[test]
    fn an_unmet_part_is_unmet_and_as_short_as_any() {
        const VARIABLES: usize = 7;
        let vars = Vec::from_iter((0..VARIABLES).map(|i| Var::new(&format!("v{i}"), Sort::Bool)));
        for seed in 0..200 {
            let random = &mut fastrand::Rng::with_seed(seed);
            let mut reached = Reached::new(Layout::of(vars.clone()));
            let cube = Vec::from_iter(vars.iter().map(|var| reached.literal(&var.term(), 0)));
            for _ in 0..random.usize(1..200) {
                let mut point = Vec::from_iter(vars.iter().map(|_| f64::from(random.bool())));
                point[random.usize(..VARIABLES)] = 0.0;
                reached.add(State { point, is_concrete: true });
            }
            let is_unmet = |part: &[Literal]| {
                let fails =
                    |state: &State| part.iter().any(|literal| state.point[literal / 2] == 0.0);
                reached.states.iter().all(fails)
            };
            let subset = |mask: usize| {
                Vec::from_iter(
                    cube.iter().copied().filter(|literal| mask >> (literal / 2) & 1 == 1),
                )
            };
            let unmet = (0..1 << VARIABLES).map(subset).filter(|part| is_unmet(part));
            let (fewest, part) =
                (unmet.map(|part| part.len()).min().unwrap(), reached.unmet_part(&cube));
            assert!(is_unmet(&part), "seed {seed}");
            assert!(fewest > MAX_EXHAUSTIVE_LITERALS || part.len() == fewest, "seed {seed}");
        }
    }
}
