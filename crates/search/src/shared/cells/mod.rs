//! Invariants by abstract interpretation, with one hull for each cell: a control location that some play
//! reaches.
//!
//! The hulls start around the simulated plays, and grow by each step that leaves them (Reps, Sagiv and Yorsh,
//! 2004). Each query is about one cell, and so is small.

mod hull;
mod products;
mod pruning;
mod vocabulary;

pub use products::relaxed;

use super::candidates::CandidateLevel;
use super::floats::MAX_EXACT_INTEGER;
use super::game::Game;
use super::locations::{Image, Location, is_control_variable};
use crate::task::{Found, Step, Task};
use hull::{Hull, Vocabulary};
use kernel::logic::{Assignment, Map, Set, Sort, Term, Value, Var};
use numeric::Tape;
use std::time::Duration;

/// With more, the barrier is too large to check.
const MAX_CELLS: usize = 250;
/// Each guard can double the number of cells.
const MAX_GUARDS: usize = 6;
/// Sampled points are included in exact arithmetic, and this many mostly span the hull.
const SEEDS_PER_CELL: usize = 40;

/// A query is about one cell, and so is quick if it is answered at all.
const CELL_QUERY_TIME: Duration = Duration::from_millis(500);

struct Cells<'a> {
    game: &'a Game<'a>,
    control: Vec<Term>,
    vocabulary: Vocabulary,
    /// Whether the hulls are linear. Then products in the queries can be relaxed.
    is_linear: bool,
    known: Map<Location, CellInvariant>,
    /// The cells whose steps are yet to be looked at, the latest last.
    pending: Set<usize>,
}

struct CellInvariant {
    hull: Hull,
    facts: Option<Vec<Term>>,
    /// The cells that its steps are known to reach.
    targets: Set<usize>,
}

impl Game<'_> {
    /// The facts of each mode, which are none if the hulls do not close.
    pub(super) fn invariants_by_cell(
        &self,
        level: CandidateLevel,
        task: &mut Task,
    ) -> Step<Vec<Vec<Term>>> {
        let mut cells = self.cells(level, task);
        let is_closed = cells.close(false, task)?;
        let of_mode = |mode| if is_closed { cells.of_mode(mode) } else { vec![] };
        Ok(self.objective.modes().map(of_mode).collect())
    }

    /// For each mode, a set in which no play gets stuck, and which none leaves.
    pub fn barriers_by_cell(
        &self,
        level: CandidateLevel,
        task: &mut Task,
    ) -> Step<Option<Vec<Term>>> {
        let mut cells = self.cells(level, task);
        let is_closed = cells.close(true, task)?;
        log::debug!("{} cells, which are closed: {is_closed}", cells.known.len());
        if is_closed { cells.pruned(task).map(Some) } else { Ok(None) }
    }

    fn cells(&self, level: CandidateLevel, task: &Task) -> Cells<'_> {
        let (locations, numbers): (Vec<Var>, Vec<Var>) =
            self.position().into_iter().partition(|var| is_control_variable(var, self.arena.claim));
        let is_numeric_test =
            |test: &Term| test.variables().iter().any(|var| numbers.contains(var));
        let guards = self.guards().into_iter().filter(is_numeric_test);
        let guards = guards.take(if level == CandidateLevel::Guarded { MAX_GUARDS } else { 0 });
        let control: Set<Term> = locations
            .iter()
            .map(Var::term)
            .chain(task.hints.predicates.clone())
            .chain(guards)
            .collect();
        let vocabulary = self.vocabulary(&numbers, level, &task.hints.template);
        let (known, pending) = Default::default();
        let mut cells = Cells {
            game: self,
            control: control.into_iter().collect(),
            is_linear: vocabulary.terms.iter().all(|term| term.degree() <= 1),
            vocabulary,
            known,
            pending,
        };
        if numbers.iter().all(|var| var.sort == Sort::Int) {
            cells.seed();
        }
        cells
    }
}

impl Cells<'_> {
    /// Includes points of the simulated plays, which saves a query for each.
    fn seed(&mut self) {
        let plays = &self.game.plays;
        let tapes =
            Vec::from_iter(self.control.iter().map(|term| Tape::<f64>::new(term, &plays.layout)));
        let position = self.game.position();
        let slots = Vec::from_iter(position.iter().map(|var| plays.layout.index(var)));
        for (mode, points) in plays.points.iter().enumerate() {
            if self.is_unconstrained(mode) {
                continue;
            }
            let mut by_cell: Map<Vec<i64>, Set<Vec<i64>>> = Map::default();
            for point in points
                .iter()
                .filter(|point| point.iter().all(|value| value.abs() < MAX_EXACT_INTEGER))
            {
                let cell = by_cell
                    .entry(tapes.iter().map(|tape| tape.value(point) as i64).collect())
                    .or_default();
                cell.insert(slots.iter().map(|slot| point[*slot] as i64).collect());
            }
            for point in by_cell
                .values()
                .flat_map(|all| all.iter().step_by(all.len().div_ceil(SEEDS_PER_CELL)))
            {
                let value = |(var, value): (&Var, &i64)| match var.sort {
                    Sort::Bool => (var.clone(), Value::Bool(*value != 0)),
                    _ => (var.clone(), Value::Number((*value).into())),
                };
                self.include(mode, &Assignment(position.iter().zip(point).map(value).collect()));
            }
        }
    }

    /// Adds `point` to its cell. Gives the cell's index, and whether its hull has grown.
    fn include(&mut self, mode: usize, point: &Assignment) -> (usize, bool) {
        let entry = self.known.entry(Location::of(mode, &self.control, point));
        let index = entry.index();
        let invariant = entry.or_insert_with(|| CellInvariant {
            hull: Hull::empty(&self.vocabulary),
            facts: None,
            targets: Set::default(),
        });
        let has_grown = invariant.hull.include(point, &self.vocabulary);
        if has_grown {
            invariant.facts = None;
            self.pending.shift_remove(&index);
            self.pending.insert(index);
        }
        (index, has_grown)
    }

    fn location(&self, index: usize) -> &Location {
        self.known.get_index(index).expect("cells are never removed").0
    }

    fn is_in(&self, index: usize) -> Term {
        self.location(index).test()
    }

    fn facts(&mut self, index: usize) -> Vec<Term> {
        let invariant = &mut self.known[index];
        invariant.facts.get_or_insert_with(|| invariant.hull.facts(&self.vocabulary)).clone()
    }

    fn set(&mut self, index: usize) -> Term {
        Term::and([self.is_in(index)].into_iter().chain(self.facts(index)))
    }

    /// Whether the mode needs no invariant.
    fn is_unconstrained(&self, mode: usize) -> bool {
        self.game.objective.is_won(mode) && self.game.objective.step_assertion.is_true()
    }

    fn mode(&self, index: usize) -> usize {
        self.location(index).mode
    }

    /// `formula` within the cell, with the values put in that the cell fixes.
    fn inside(&self, index: usize, formula: &Term) -> Term {
        let (constants, test) = self.location(index).solved();
        Term::and([test, formula.substitute(&constants)])
    }

    /// Grows the hulls until no step leaves them. False if there are too many cells, if the solver gives up,
    /// or if a goal `must_hold` and does not.
    fn close(&mut self, must_hold: bool, task: &mut Task) -> Step<bool> {
        let (game, automaton) = (self.game, &self.game.objective.automaton);
        let (course, goals) = (game.arena.step().course(), game.safety_goals());
        for mode in &automaton.initial {
            if !self.follow(None, &game.starts(), *mode, task)? {
                return Ok(false);
            }
        }
        while let Some(index) = self.pending.pop() {
            let (mode, facts) = (self.mode(index), Term::and(self.facts(index)));
            let is_stuck = self.inside(index, &Term::and([facts.clone(), !&goals[mode]]));
            if must_hold && !task.is_impossible(&is_stuck)? {
                log::debug!("a play may get stuck in {}", self.set(index));
                return Ok(false);
            }
            for (guard, target) in &automaton.states[mode].edges {
                let step = Term::and([facts.clone(), course.clone(), guard.clone()]);
                if !self.follow(Some(index), &self.inside(index, &step), *target, task)? {
                    return Ok(false);
                }
            }
        }
        Ok(true)
    }

    fn relaxed(&self, formula: &Term) -> Term {
        if self.is_linear { products::relaxed(formula) } else { formula.clone() }
    }

    /// Includes all that `formula` allows: first states, or the next ones `from` a cell. False on failure.
    fn follow(
        &mut self,
        from: Option<usize>,
        formula: &Term,
        mode: usize,
        task: &mut Task,
    ) -> Step<bool> {
        if self.is_unconstrained(mode) {
            return Ok(true);
        }
        let image = Image::new(self.game, &self.relaxed(formula), usize::from(from.is_some()));
        let mut targets = from.map(|source| self.known[source].targets.clone()).unwrap_or_default();
        while self.known.len() <= MAX_CELLS && !image.constraint.is_false() {
            let covered =
                Vec::from_iter(targets.iter().copied().filter(|target| self.mode(*target) == mode));
            let covered = Term::or(
                covered.into_iter().map(|target| self.set(target).substitute(&image.position)),
            );
            let escapes = Term::and([image.constraint.clone(), !covered]);
            let mut values = match task.find_within(&escapes, CELL_QUERY_TIME)? {
                Found::Example(values) => values,
                Found::Nothing => break,
                Found::Undecided => return Ok(false),
            };
            image.complete(&mut values);
            let (target, has_grown) = self.include(mode, &image.position_at(&values));
            if !targets.insert(target) && !has_grown {
                return Ok(false);
            }
        }
        if let Some(source) = from {
            self.known[source].targets = targets;
        }
        Ok(self.known.len() <= MAX_CELLS)
    }

    fn of_mode(&mut self, mode: usize) -> Vec<Term> {
        if self.is_unconstrained(mode) {
            return vec![];
        }
        let in_mode =
            Vec::from_iter((0..self.known.len()).filter(|index| self.mode(*index) == mode));
        let reached = Term::or(in_mode.iter().map(|index| self.is_in(*index)));
        let mut each = vec![];
        for index in in_mode {
            let is_in = self.is_in(index);
            each.extend(self.facts(index).into_iter().map(|fact| is_in.implies(&fact)));
        }
        [reached].into_iter().chain(each).collect()
    }
}
