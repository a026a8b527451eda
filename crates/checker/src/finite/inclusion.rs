//! Language inclusion, on the fly: a search for an accepted run of the outer machine that the
//! determinised inner one rejects. A pair is dropped if one of its inner states simulates the outer.

use super::diagram::Bdd;
use super::encoding::Encoding;
use super::isolate::Tuning;
use super::isolate::exceed;
use super::machine::{Lasso, Machine, Moves, Schedule};
use super::safra::{Determinised, Priority};
use super::simulation::winning_pairs;
use kernel::automata::graph;
use kernel::logic::Map;
use std::collections::VecDeque;

/// Bounds the memory of the search.
const MAX_PAIRS: usize = 3_000_000;
/// The first search for a cycle comes after this many steps. The gaps then grow, to bound the total cost.
const FIRST_CYCLE_CHECK_STEPS: usize = 8;
/// One step in this many is breadth-first.
const STEPS_PER_BREADTH_STEP: usize = 4;

/// A lasso that `outer` accepts and `inner` rejects, with the step at which no inner run is left,
/// if there is one. The inner `universal_states` accept every word. `closure` extends a set of outer states
/// to one that no step leaves.
pub fn counterexample(
    (outer, closure): (&Machine, impl Fn(&Bdd, &Encoding) -> Bdd),
    inner: &Machine,
    universal_states: &Bdd,
    Tuning { order, first_look, .. }: Tuning,
    encoding: &mut Encoding,
) -> Option<(Lasso, Option<usize>)> {
    let mut automaton = Determinised::new(inner, encoding);
    let inner_bits = encoding.diagrams.set(&automaton.machine.bits);
    let outer = &Machine {
        initial: outer.initial.without(&inner.initial.and_exists(universal_states, &inner_bits)),
        ..outer.clone()
    };
    let (simpler, reachable) = outer.within(&closure(&outer.initial, encoding), encoding);
    log::debug!("{order:?}: the reachable outer states take {} nodes", reachable.size());
    let simpler = simpler.merged(&reachable, encoding);
    let fair = simpler.moves(encoding).fair(&reachable);
    let justice = outer.justice.iter().filter(|goal| !fair.without(goal).is_empty());
    let outer = &Machine { justice: justice.cloned().collect(), ..outer.clone() };
    let moves = outer.moves(encoding);
    log::debug!("{order:?}: the fair outer states take {} nodes", fair.size());
    let rings = outer.justice.iter().map(|goal| moves.rings(goal, &fair)).collect();
    let problem = Problem {
        outer,
        moves,
        inner_steps: automaton.machine.forward(encoding),
        inner_bits,
        fair,
        rings,
        encoding,
    };
    Search::new(&problem, &mut automaton, universal_states).run(first_look).or_else(|| {
        let outer = &Machine { justice: outer.justice.clone(), ..simpler };
        let winning = winning_pairs(outer, &problem.fair, inner, universal_states, order, encoding);
        log::debug!("{order:?}: the simulation takes {} nodes", winning.size());
        Search::new(&problem, &mut automaton, &winning).run(usize::MAX)
    })
}

struct Problem<'a> {
    outer: &'a Machine,
    moves: Moves<'a>,
    inner_steps: Schedule,
    inner_bits: Bdd,
    fair: Bdd,
    /// For each outer goal, the fair states by their distance to it.
    rings: Vec<Vec<Bdd>>,
    encoding: &'a Encoding,
}

/// A state of the product: an outer state, and a Safra tree of inner states.
struct Pair {
    /// The outer successors not yet followed.
    untried: Bdd,
    edges: Vec<(usize, Priority)>,
}

struct Search<'a> {
    problem: &'a Problem<'a>,
    automaton: &'a mut Determinised,
    winning: &'a Bdd,
    /// Keyed by outer state and tree. The first is an artificial root before the initial states.
    pairs: Map<(Bdd, usize), Pair>,
    /// A pair, and an outer successor that leaves the inner machine no run.
    dead_end: Option<(usize, Bdd)>,
}

impl<'a> Search<'a> {
    fn new(problem: &'a Problem, automaton: &'a mut Determinised, winning: &'a Bdd) -> Search<'a> {
        let answers = automaton.machine.initial.clone();
        let mut search =
            Search { problem, automaton, winning, pairs: Map::default(), dead_end: None };
        search.add(
            (problem.encoding.diagrams.constant(false), 0),
            &problem.outer.initial,
            &answers,
        );
        search
    }

    /// `answers` relates each of the outer `successors` to the inner states that go with it.
    fn add(&mut self, key: (Bdd, usize), successors: &Bdd, answers: &Bdd) {
        let Problem { inner_bits, fair, moves, .. } = self.problem;
        let untried = (successors & fair).without(&answers.and_exists(self.winning, inner_bits));
        let unanswered = untried.without(&answers.exists(inner_bits));
        if !unanswered.is_empty() {
            self.dead_end = Some((self.pairs.len(), moves.pick(&unanswered)));
        } else if self.pairs.len() > MAX_PAIRS {
            exceed("pairs of states", MAX_PAIRS);
        }
        self.pairs.insert(key, Pair { untried, edges: vec![] });
    }

    /// Alternates between breadth, for short runs, and depth towards the outer goals, for loops.
    fn run(mut self, max_steps: usize) -> Option<(Lasso, Option<usize>)> {
        let (mut queue, mut stack) = (VecDeque::from([0]), vec![(0, 0)]);
        let mut next_check = FIRST_CYCLE_CHECK_STEPS;
        for step in 0..max_steps {
            if let Some((pair, state)) = self.dead_end.take() {
                let prefix =
                    [self.states(&self.path(0, |_, _| true, |p| p == pair)[1..]), vec![state]]
                        .concat();
                let settled_at = prefix.len() - 1 - usize::from(self.has_no_step(pair));
                return Some((
                    self.problem.moves.close(prefix, &self.problem.fair),
                    Some(settled_at),
                ));
            } else if queue.is_empty() && stack.is_empty() {
                break;
            } else if step == next_check {
                next_check += next_check / 2;
                if let Some(lasso) = self.rejected_lasso() {
                    return Some((lasso, None));
                }
            }
            if let Some(&(pair, awaited)) =
                stack.last().filter(|_| step % STEPS_PER_BREADTH_STEP != 0 || queue.is_empty())
            {
                let Some(added) = self.follow(pair, awaited) else {
                    stack.pop();
                    continue;
                };
                stack.extend(
                    added.map(|new| (new, awaited + usize::from(self.meets_goal(new, awaited)))),
                );
            } else if let Some(pair) = queue.pop_front()
                && let Some(added) = self.follow(pair, step)
            {
                queue.push_front(pair);
                queue.extend(added);
            }
        }
        self.rejected_lasso().map(|lasso| (lasso, None))
    }

    /// Follows one more edge, if there is one, and gives the pair that it leads to, if that is new.
    fn follow(&mut self, from: usize, awaited: usize) -> Option<Option<usize>> {
        let Problem { moves, rings, encoding, inner_steps, .. } = self.problem;
        let ((state, tree), pair) =
            self.pairs.get_index_mut(from).filter(|(_, p)| !p.untried.is_empty())?;
        let towards_goal = rings.get(awaited % rings.len().max(1)).into_iter().flatten();
        let nearest = towards_goal.map(|ring| ring & &pair.untried).find(|set| !set.is_empty());
        let options = nearest.unwrap_or_else(|| pair.untried.clone());
        let next = if options.meets(state) { state.clone() } else { moves.pick(&options) };
        pair.untried = pair.untried.without(&next);
        let (tree, priority) = match from {
            0 => (self.automaton.start(&next), 0),
            _ => self.automaton.step(*tree, &(state & &encoding.to_next(&next)), encoding),
        };
        let key = (next.clone(), tree);
        let known = self.pairs.get_index_of(&key);
        let target = known.unwrap_or(self.pairs.len());
        self.pairs[from].edges.push((target, priority));
        if known.is_none() {
            let states = self.automaton.states(tree).expect("a dead end stops the search");
            let successors = moves.after(&next);
            let start = &(states & &next) & &encoding.to_next(&successors);
            self.add(key, &successors, &encoding.to_now(&inner_steps.apply(&start).given(&next)));
        }
        Some(known.is_none().then_some(target))
    }

    /// Whether the inner machine is stuck at the pair, whatever the outer one does next.
    fn has_no_step(&self, pair: usize) -> bool {
        let (state, tree) = &self.pairs.keys()[pair];
        let states = (pair > 0).then(|| self.automaton.states(*tree)).flatten();
        states.is_some_and(|states| self.problem.inner_steps.apply(&(states & state)).is_empty())
    }

    fn meets_goal(&self, pair: usize, goal: usize) -> bool {
        let goals = &self.problem.outer.justice;
        goals.is_empty() || self.states(&[pair])[0].meets(&goals[goal % goals.len()])
    }

    fn states(&self, pairs: &[usize]) -> Vec<Bdd> {
        pairs.iter().map(|pair| self.pairs.keys()[*pair].0.clone()).collect()
    }

    /// A cycle among the edges followed so far that meets every outer goal, and whose lowest
    /// priority is odd.
    fn rejected_lasso(&self) -> Option<Lasso> {
        let priorities = self.pairs.values().flat_map(|pair| &pair.edges).map(|edge| edge.1);
        let odd: std::collections::BTreeSet<_> =
            priorities.filter(|priority| priority % 2 == 1).collect();
        odd.into_iter().find_map(|lowest| {
            let allowed =
                |pair: &Pair| pair.edges.iter().filter(|e| e.1 >= lowest).map(|e| e.0).collect();
            let component =
                graph::components(&self.pairs.values().map(allowed).collect::<Vec<_>>());
            let mut members: Map<usize, Vec<usize>> = Map::default();
            (1..self.pairs.len())
                .for_each(|pair| members.entry(component[pair]).or_default().push(pair));
            members.values().find_map(|members| {
                let inside = |to: usize, priority| {
                    component[to] == component[members[0]] && priority >= lowest
                };
                let mut edges = members
                    .iter()
                    .flat_map(|from| self.pairs[*from].edges.iter().map(move |e| (*from, *e)));
                let (from, (to, _)) =
                    edges.find(|(_, (to, priority))| *priority == lowest && inside(*to, lowest))?;
                let goals = 0..self.problem.outer.justice.len();
                if !goals
                    .clone()
                    .all(|goal| members.iter().any(|pair| self.meets_goal(*pair, goal)))
                {
                    return None;
                }
                let mut pairs = self.path(0, |_, _| true, |pair| pair == to);
                let loop_start = pairs.len() - 2;
                for goal in goals.map(Some).chain([None]) {
                    let is_end =
                        |pair| goal.map_or(pair == from, |goal| self.meets_goal(pair, goal));
                    let last = pairs.pop()?;
                    pairs.extend(self.path(last, inside, is_end));
                }
                Some(Lasso { states: self.states(&pairs[1..]), loop_start })
            })
        })
    }

    /// A shortest path, both ends included, which must exist.
    fn path(
        &self,
        from: usize,
        allowed: impl Fn(usize, Priority) -> bool,
        is_end: impl Fn(usize) -> bool,
    ) -> Vec<usize> {
        let mut parents: Map<usize, Option<usize>> = [(from, None)].into_iter().collect();
        let mut next = 0;
        while !is_end(parents.keys()[next]) {
            let pair = parents.keys()[next];
            for (to, _) in
                self.pairs[pair].edges.iter().filter(|(to, priority)| allowed(*to, *priority))
            {
                parents.entry(*to).or_insert(Some(pair));
            }
            next += 1;
        }
        let backwards: Vec<_> =
            std::iter::successors(Some(parents.keys()[next]), |pair| parents[pair]).collect();
        backwards.into_iter().rev().collect()
    }
}
