//! Learns the moves of a safety game as a decision tree, by imitation (DAgger: Ross, Gordon and Bagnell, 2011).
//! The teacher has hindsight: it allows each move from which some existential run survives the rest of a
//! recorded universal run. Each round plays the tree, adds the positions that it meets as examples, and fits
//! the tree anew.

use super::tree::{Actions, Example, Tree};
use crate::shared::Game;
use crate::shared::player::{Chance, Opening, Player};
use crate::shared::simulation::Simulator;
use crate::shared::strategies::{Choice, choices};
use crate::task::{Step, Task};
use fastrand::Rng;
use kernel::logic::eliminate::possible_values;
use kernel::logic::{Map, Moment, Set, Sort, Substitution, Term, Var};
use kernel::model::{Claim, Strategy, Trace};
use numeric::{Sampler, SamplingMode, Tape};

/// A tree that exists is mostly found in three or four.
const MAX_ROUNDS: usize = 10;
/// A larger tree has learnt the runs by heart, as where the game needs foresight.
const MAX_LEAVES: usize = 40;
/// The options of a choice that has no short list of values.
const MAX_OPTIONS: usize = 4;
/// A choice with at most this many values gets each as an option.
const MAX_LISTED_VALUES: usize = 10;
/// The shortest tests are kept.
const MAX_TESTS: usize = 400;
/// The teacher's positions for one run. More are needed only where a mistake takes long to show.
const MAX_POSITIONS_PER_RUN: usize = 4000;
/// The teacher's search is recursive, so runs are cut here.
const MAX_RUN_STEPS: usize = 100;

/// The existential states, and for each mode whether a run of the automaton is in it.
type Position = (Vec<u64>, Vec<Option<usize>>);

/// The game with finitely many actions, compiled.
struct Rules<'a> {
    simulator: &'a Simulator<'a>,
    /// The slot and the value of each choice, for each action.
    actions: Vec<Vec<(usize, Tape<f64>)>>,
    /// Computes the next existential states, and fails on an illegal move.
    update: Sampler<f64>,
    /// The slot of each existential state variable, and that of its next value.
    shifts: Vec<(usize, usize)>,
    tests: Vec<Tape<f64>>,
}

/// The teacher for one universal run.
struct Teacher<'a> {
    rules: &'a Rules<'a>,
    run: &'a [Vec<f64>],
    /// Whether some play survives from a position at a time.
    survives: Map<(usize, Position), bool>,
}

/// A strategy with the starts of the game's, and with moves that lose no recorded run.
pub fn learn(game: &Game, simulator: &Simulator, task: &Task) -> Step<Option<Strategy>> {
    let (claim, actions) = (game.arena.claim, actions(game));
    if !game.objective.is_safety() || !claim.is_forall_exists() || actions.len() < 2 {
        return Ok(None);
    }
    let tests = tests(game);
    let rules = Rules::new(game, simulator, &actions, &tests);
    let mut plays = rules.openings(game);
    let (mut tree, mut examples, mut best) = (Tree::Leaf(0), vec![], None::<Tree>);
    for _ in 0..MAX_ROUNDS {
        let (mut met, mut mistakes) = (vec![], 0);
        for (teacher, start) in &mut plays {
            task.check_budget()?;
            let Some(count) = teacher.correct(&tree, start, &mut met) else { return Ok(None) };
            mistakes += count;
        }
        log::debug!("a tree of {} leaves makes {mistakes} mistakes", tree.size());
        if mistakes == 0 {
            if best.as_ref().is_some_and(|best| best.size() <= tree.size()) {
                break;
            }
            // The positions that only worse trees meet have made this one larger than it need be.
            (best, examples) = (Some(tree), vec![]);
        }
        examples.extend(met);
        tree = Tree::fit(&Vec::from_iter(&examples));
        if tree.size() > MAX_LEAVES {
            break;
        }
    }
    let Some(tree) = best else { return Ok(None) };
    let value =
        |var: &Var| (var.clone(), tree.term(&tests, &|action| actions[action][var].clone()));
    let with = |moves: Substitution| Strategy { moves: vec![moves], ..game.arena.strategy.clone() };
    // The tree chooses all moves together, though some may need no test at all.
    let mut moves: Substitution = actions[0].keys().map(value).collect();
    for var in actions[0].keys() {
        let options = Set::from_iter(actions.iter().map(|action| action[var].clone()));
        let mut simpler = options
            .into_iter()
            .map(|option| moves.clone().into_iter().chain([(var.clone(), option)]).collect());
        let wins = |moves: &Substitution| {
            rules.simulator.play(&with(moves.clone()), MAX_RUN_STEPS).is_safe
        };
        if let Some(simpler) = simpler.find(wins) {
            moves = simpler;
        }
    }
    Ok(Some(with(moves)))
}

/// Combinations of options for the moves. Once they are too many, a choice keeps the game's option.
fn actions(game: &Game) -> Vec<Substitution> {
    let rules =
        Term::and(game.arena.claim.existential().map(|trace| trace.path(1))).negation_normal_form();
    let mut actions = vec![game.arena.strategy.moves.first().cloned().unwrap_or_default()];
    let options = |Choice { var, options, .. }: Choice| {
        let listed = possible_values(&var, &rules, MAX_LISTED_VALUES);
        let is_copy = |option: &&Term| option.as_var().is_some_and(|other| other.name == var.name);
        let options: Set<Term> = match listed.filter(|values| values.iter().all(Term::is_constant))
        {
            Some(values) => options.iter().filter(is_copy).cloned().chain(values).collect(),
            None => actions[0]
                .get(&var)
                .into_iter()
                .chain(&options)
                .take(MAX_OPTIONS + 1)
                .cloned()
                .collect(),
        };
        (var, options)
    };
    let moves = choices(&game.arena, game.objective).into_iter().filter(|choice| !choice.is_start);
    let mut moves = Vec::from_iter(moves.map(options));
    moves.sort_by_key(|(var, _)| var.sort == Sort::Real);
    for (var, options) in moves {
        if actions.len() * options.len() <= Actions::BITS as usize {
            let with = |action: &Substitution, option: &Term| {
                action.clone().into_iter().chain([(var.clone(), option.clone())]).collect()
            };
            actions = options
                .iter()
                .flat_map(|option| actions.iter().map(|action| with(action, option)))
                .collect();
        }
    }
    actions
}

/// What a move may test: the conditions of the model and the goal, the value of each finite variable, whether a
/// universal state changes, and how a state compares with its counterpart.
fn tests(game: &Game) -> Vec<Term> {
    let claim: &Claim = game.arena.claim;
    let states = |trace: &Trace| trace.states(Moment::Step(0));
    let mut visible = Set::from_iter(claim.universal().flat_map(|trace| trace.path_variables(1)));
    visible.extend(claim.existential().flat_map(states));
    let step = Term::and(claim.traces.iter().map(|trace| trace.path(1)));
    let updates = claim.traces.iter().flat_map(|trace| trace.next_values(0).into_values());
    let goal = game.objective.atoms().into_iter().flat_map(|atom| [atom.later(1), atom]);
    let mut tests: Set<Term> = updates.chain(goal).flat_map(|term| term.subterms()).collect();
    let ranges = Term::and([game.arena.positions(), step]).negation_normal_form();
    for var in &visible {
        let values = possible_values(var, &ranges, MAX_LISTED_VALUES)
            .filter(|values| values.iter().all(Term::is_constant));
        tests.extend(
            values.or(var.sort.values()).iter().flatten().map(|value| var.term().equals(value)),
        );
        let alike = visible.iter().filter(|other| other.declared() == var.declared());
        for (a, b) in alike.map(|other| (var.term(), other.term())) {
            tests.insert(a.equals(&b));
            tests.extend(var.sort.is_numeric().then(|| a.at_most(&b)));
        }
    }
    let mut tests = Vec::from_iter(tests.into_iter().filter(|test| {
        *test.sort() == Sort::Bool && !test.is_constant() && test.variables().is_subset(&visible)
    }));
    tests.sort_by_key(Term::size);
    tests.truncate(MAX_TESTS);
    tests
}

impl<'a> Rules<'a> {
    fn new(
        game: &Game,
        simulator: &'a Simulator,
        actions: &[Substitution],
        tests: &[Term],
    ) -> Rules<'a> {
        let (claim, layout) = (game.arena.claim, &simulator.monitor.layout);
        let compile = |action: &Substitution| {
            action
                .iter()
                .map(|(var, value)| (layout.index(var), Tape::new(value, layout)))
                .collect()
        };
        let mut computed =
            Vec::from_iter(claim.existential().flat_map(|trace| trace.move_variables(0)));
        computed.retain(|var| !actions[0].contains_key(var));
        let states = claim.existential().flat_map(|trace| trace.states(Moment::Step(0)));
        Rules {
            actions: actions.iter().map(compile).collect(),
            update: Sampler::new(&game.arena.step().legal, &computed, layout),
            shifts: states.map(|var| (layout.index(&var), layout.index(&var.later(1)))).collect(),
            tests: tests.iter().map(|test| Tape::new(test, layout)).collect(),
            simulator,
        }
    }

    /// A teacher and a first position for each recorded run that the game's strategy can start on.
    fn openings(&self, game: &Game) -> Vec<(Teacher<'_>, Position)> {
        let monitor = &self.simulator.monitor;
        let (player, initial) =
            (Player::new(&game.arena, monitor), &game.objective.automaton.initial);
        let chance = &mut Chance { sampling: SamplingMode::Mixed, random: &mut Rng::with_seed(2) };
        let mut openings = vec![];
        for run in self.simulator.opponents.iter().filter(|run| !run.is_empty()) {
            let mut point = run[0].clone();
            if let Opening::Started =
                player.open(monitor, &mut point, chance, &mut monitor.empty_record())
            {
                let states = self.shifts.iter().map(|(now, _)| point[*now].to_bits()).collect();
                let modes = game.objective.modes().map(|mode| initial.contains(&mode).then_some(0));
                let run = &run[..run.len().min(MAX_RUN_STEPS)];
                openings.push((
                    Teacher { rules: self, run, survives: Map::default() },
                    (states, modes.collect()),
                ));
            }
        }
        openings
    }
}

impl Teacher<'_> {
    /// Plays the tree, overrules it where it would lose, and counts how often. `None` if no play survives.
    fn correct(&mut self, tree: &Tree, start: &Position, met: &mut Vec<Example>) -> Option<usize> {
        let (mut position, mut mistakes) = (start.clone(), 0);
        for time in 0..self.run.len() {
            let actions = 0..self.rules.actions.len();
            let allowed =
                Vec::from_iter(actions.filter(|action| self.allows(time, &position, *action)));
            let point = self.point(time, &position);
            let features = Vec::from_iter(self.rules.tests.iter().map(|test| test.holds(&point)));
            let mut action = tree.action(&features);
            if !allowed.contains(&action) {
                (action, mistakes) = (*allowed.first()?, mistakes + 1);
            }
            if allowed.len() < self.rules.actions.len() {
                met.push(Example {
                    features,
                    allowed: allowed.iter().map(|action| 1 << action).sum(),
                });
            }
            position = self.after(time, &position, action)?;
        }
        Some(mistakes)
    }

    /// Whether some play that takes the action survives, by depth-first search.
    fn allows(&mut self, time: usize, position: &Position, action: usize) -> bool {
        let Some(next) = self.after(time, position, action) else { return false };
        let key = (time + 1, next);
        if let Some(known) = self.survives.get(&key) {
            return *known;
        } else if self.survives.len() > MAX_POSITIONS_PER_RUN {
            return false;
        }
        kernel::logic::interrupt::poll();
        let survives = time + 1 == self.run.len()
            || self.advance(&self.point(time + 1, &key.1), &key.1).is_some()
                && (0..self.rules.actions.len())
                    .any(|action| self.allows(time + 1, &key.1, action));
        self.survives.insert(key, survives);
        survives
    }

    fn point(&self, time: usize, (states, _): &Position) -> Vec<f64> {
        let mut point = self.run[time].clone();
        for ((now, _), bits) in self.rules.shifts.iter().zip(states) {
            point[*now] = f64::from_bits(*bits);
        }
        point
    }

    /// The modes after the step at `point`. `None` if the automaton has no edge to take.
    fn advance(&self, point: &[f64], (_, modes): &Position) -> Option<Vec<Option<usize>>> {
        Some(self.rules.simulator.monitor.advance(modes, point, 0))
            .filter(|modes| modes.iter().any(Option::is_some))
    }

    /// `None` if the move is illegal, or the play is lost.
    fn after(&self, time: usize, position: &Position, action: usize) -> Option<Position> {
        let mut point = self.point(time, position);
        for (slot, value) in &self.rules.actions[action] {
            point[*slot] = value.value(&point);
        }
        let is_legal =
            self.rules.update.sample(&mut point, 1, SamplingMode::Mixed, &mut Rng::with_seed(0));
        let states = self.rules.shifts.iter().map(|(_, next)| point[*next].to_bits()).collect();
        Some((states, self.advance(&point, position).filter(|_| is_legal)?))
    }
}
