//! Determinisation and complementation of Büchi automata, by Safra trees (Safra, 1988) with
//! Piterman's priorities (2006). Each node holds a diagram of states.

use super::diagram::Bdd;
use super::encoding::Encoding;
use super::isolate::exceed;
use super::machine::{Machine, Schedule};
use kernel::logic::{Map, Set};

/// Bounds the memory, as the number of trees can be exponential.
const MAX_TREES: usize = 300_000;

/// Nodes by age, each with the index of its parent. The root is first; with none, no run is left.
type Tree = Vec<(usize, Bdd)>;

/// A word is accepted if the lowest priority that occurs infinitely often is even.
pub type Priority = usize;

/// The priority of a step in which no node is removed or accepts. It is odd, so it rejects.
const UNEVENTFUL: Priority = usize::MAX;

/// A deterministic parity automaton, built on demand. Its states are the indices of trees.
pub struct Determinised {
    trees: Set<Tree>,
    edges: Map<(usize, Vec<Bdd>), (usize, Priority)>,
    pub machine: Machine,
    accepting: Bdd,
    /// The conjuncts of the step that read the letter. The others are in `rest`.
    guards: Vec<Bdd>,
    rest: Schedule,
}

impl Determinised {
    pub fn new(machine: &Machine, encoding: &mut Encoding) -> Determinised {
        let (machine, accepting) = with_one_goal(machine, encoding);
        let (rest, guards) = machine.split(encoding);
        let rest = rest.forward(encoding);
        Determinised {
            trees: Set::default(),
            edges: Map::default(),
            machine,
            accepting,
            guards,
            rest,
        }
    }

    /// The tree for a word whose first letter is `letter`.
    pub fn start(&mut self, letter: &Bdd) -> usize {
        let states = self.machine.initial.given(letter);
        self.number(if states.is_empty() { vec![] } else { vec![(0, states)] })
    }

    /// The states that some run is in.
    pub fn states(&self, tree: usize) -> Option<&Bdd> {
        self.trees[tree].first().map(|(_, states)| states)
    }

    /// `letters` fixes the current letter and the next.
    pub fn step(&mut self, tree: usize, letters: &Bdd, encoding: &Encoding) -> (usize, Priority) {
        let key = (tree, self.guards.iter().map(|guard| guard.given(letters)).collect::<Vec<_>>());
        if let Some(edge) = self.edges.get(&key) {
            return *edge;
        }
        let after = |states: &Bdd| {
            encoding.to_now(
                &self.rest.apply(&key.1.iter().fold(states.clone(), |set, guard| &set & guard)),
            )
        };
        let moved =
            self.trees[tree].iter().map(|(parent, states)| (*parent, after(states))).collect();
        let (next, priority) = normalise(moved, &self.accepting);
        let edge = (self.number(next), priority);
        self.edges.insert(key, edge);
        edge
    }

    fn number(&mut self, tree: Tree) -> usize {
        if self.trees.len() > MAX_TREES {
            exceed("automaton states", MAX_TREES);
        }
        self.trees.insert_full(tree).0
    }
}

/// Safra's step on a tree whose states have just moved.
fn normalise(mut tree: Tree, accepting: &Bdd) -> (Tree, Priority) {
    let old = tree.len();
    tree.extend((0..old).map(|node| (node, &tree[node].1 & accepting)).collect::<Vec<_>>());
    // Each state stays only in the oldest child of a node that has it.
    let mut unclaimed: Vec<Bdd> = vec![];
    for (node, (parent, states)) in tree.iter_mut().enumerate() {
        if node > 0 {
            *states &= &unclaimed[*parent];
            unclaimed[*parent] = unclaimed[*parent].without(states);
        }
        unclaimed.push(states.clone());
    }
    let (mut kept, mut priority) = (Tree::new(), UNEVENTFUL);
    let mut new_index: Vec<Option<usize>> = vec![];
    for (node, (parent, states)) in tree.into_iter().enumerate() {
        // A node whose children hold all its states has seen them all accept, and absorbs them.
        let survives = !states.is_empty()
            && (node == 0 || new_index[parent].is_some() && !unclaimed[parent].is_empty());
        if node < old && (!survives || unclaimed[node].is_empty()) {
            priority = priority.min(2 * node + 1 + usize::from(survives));
        }
        new_index.push(survives.then_some(kept.len()));
        kept.extend(survives.then(|| (new_index[parent].unwrap_or(0), states)));
    }
    (kept, priority)
}

/// Degeneralisation: adds a counter of the goals met, and returns the states where it is full.
fn with_one_goal(machine: &Machine, encoding: &mut Encoding) -> (Machine, Bdd) {
    let (mut machine, count) = (machine.clone(), machine.justice.len() as u64);
    let counter: Vec<_> =
        (0..u64::BITS - count.leading_zeros()).map(|_| encoding.add_state_bit()).collect();
    let at = |value| encoding.spelling(&counter, value);
    let mut step = encoding.diagrams.constant(count == 0);
    for value in (0..=count).filter(|_| count > 0) {
        let awaited = value % count;
        let next = machine.justice[awaited as usize]
            .ite(&encoding.to_next(&at(awaited + 1)), &encoding.to_next(&at(awaited)));
        step |= &(&at(value) & &next);
    }
    machine.initial &= &at(0);
    machine.bits.extend(&counter);
    machine.constrain(vec![step], encoding);
    (machine, at(count))
}

/// A machine for the words that `machine` rejects, among those that `context` can produce.
pub fn complement(machine: &Machine, context: &Machine, encoding: &mut Encoding) -> Machine {
    let mut automaton = Determinised::new(machine, encoding);
    let Machine { bits, inputs, .. } = &automaton.machine;
    let private_bits =
        encoding.diagrams.set(&[&bits[..], inputs, &encoding.next_bits(bits)].concat());
    let letter_bits = [context.bits.clone(), encoding.next_bits(&context.bits)].concat();
    let moves = context.moves(encoding);
    let possible = moves.reachable(&context.initial, &encoding.diagrams.constant(true));
    // The letters that `relations` cannot tell apart, each class with one member.
    let classes = |mut letters: Bdd, relations: &[Bdd]| {
        let mut classes = vec![];
        while !letters.is_empty() {
            let member = encoding.diagrams.pick(&letters, &letter_bits);
            let class = relations.iter().fold(letters.clone(), |class, r| {
                &class & &r.iff(&r.given(&member)).forall(&private_bits)
            });
            letters = letters.without(&class);
            classes.push((class, member));
        }
        classes
    };
    let starts = classes(context.initial.clone(), &[automaton.machine.initial.clone()]);
    let starts: Vec<_> =
        starts.into_iter().map(|(class, letter)| (class, automaton.start(&letter))).collect();
    let mut alphabet = classes(&possible & &encoding.to_next(&possible), &automaton.guards);
    alphabet.retain(|(class, _)| !moves.after(class).is_empty());
    let mut edges: Map<(usize, usize, Priority), Bdd> = Map::default();
    // For each tree, the states that the context is known to be in with it.
    let (mut seen, mut pending) = (Map::<usize, Bdd>::default(), starts.clone());
    while let Some((states, tree)) = pending.pop() {
        let known = seen.entry(tree).or_insert_with(|| encoding.diagrams.constant(false));
        let states = states.without(known);
        *known |= &states;
        for (class, letters) in alphabet.iter().filter(|_| !states.is_empty()) {
            let next = moves.after(&(&states & class));
            if !next.is_empty() {
                let (target, priority) = automaton.step(tree, letters, encoding);
                *edges.entry((tree, target, priority)).or_insert_with(|| class.clone()) |= class;
                pending.push((next, target));
            }
        }
    }
    guess_odd_priority(&starts, &edges, automaton.trees.len(), encoding)
}

/// The machine follows the trees, and at some point commits to an odd priority that will recur
/// with no lower one after it.
fn guess_odd_priority(
    starts: &[(Bdd, usize)],
    edges: &Map<(usize, usize, Priority), Bdd>,
    trees: usize,
    encoding: &mut Encoding,
) -> Machine {
    let odd: Set<Priority> =
        edges.keys().map(|edge| edge.2).filter(|priority| priority % 2 == 1).collect();
    let mut field = |values: usize| {
        (0..values.next_power_of_two().trailing_zeros())
            .map(|_| encoding.add_state_bit())
            .collect::<Vec<_>>()
    };
    let (tree_bits, guess_bits, seen_bit) = (field(trees), field(odd.len() + 1), field(2));
    let now = |bits: &[_], value: usize| encoding.spelling(bits, value as u64);
    let next =
        |bits: &[_], value: usize| encoding.spelling(&encoding.next_bits(bits), value as u64);
    let (undecided, mut step) = (odd.len(), encoding.diagrams.constant(false));
    for ((tree, target, priority), letters) in edges {
        let mut guesses = &now(&guess_bits, undecided) & &next(&seen_bit, 0);
        for (index, guess) in odd.iter().enumerate().filter(|(_, guess)| *guess <= priority) {
            guesses |= &(&(&now(&guess_bits, index) & &next(&guess_bits, index))
                & &next(&seen_bit, usize::from(guess == priority)));
        }
        step |= &(letters & &(&(&now(&tree_bits, *tree) & &next(&tree_bits, *target)) & &guesses));
    }
    let initial = starts.iter().fold(encoding.diagrams.constant(false), |any, (letters, tree)| {
        &any | &(letters & &now(&tree_bits, *tree))
    });
    let mut machine = Machine {
        initial: &initial & &now(&guess_bits, undecided),
        justice: vec![now(&seen_bit, 1)],
        bits: [tree_bits, guess_bits, seen_bit].concat(),
        ..Machine::empty(encoding)
    };
    machine.constrain(vec![step], encoding);
    machine
}
