//! Safety games with linear dynamics, by backward refinement: the greatest fixed point of the controllable
//! predecessor.
//!
//! It starts from all safe positions, and adds a blocking clause for each cube from which the universal
//! player can force a way out. What remains is a barrier whose predicates all come from counterexamples.

mod acceleration;
mod forall_exists;

use super::{NEEDS_A_RANK, safety_objective};
use crate::shared::projection;
use crate::shared::{CandidateLevel, Foresight, Game, Objective};
use crate::task::{Priority, Step, Task};
use acceleration::CubeHistory;
use forall_exists::{Coverage, ForallExists};
use kernel::logic::{Quantifier, Substitution, Term, Var};
use kernel::lower::{self, Arena, Turn};
use kernel::model::{Barrier, Claim, Form, Mode, Progress, Strategy};

struct Pass {
    refinements: usize,
    accelerates: bool,
    /// The tactic's priority once the pass has failed.
    priority_after: Priority,
}

/// Acceleration can overshoot, so the later passes do without it.
const PASSES: [Pass; 4] = [
    Pass { refinements: 40, accelerates: true, priority_after: Priority::Plausible },
    Pass { refinements: 200, accelerates: true, priority_after: Priority::LongShot },
    Pass { refinements: 200, accelerates: false, priority_after: Priority::LongShot },
    Pass { refinements: 2000, accelerates: false, priority_after: Priority::LongShot },
];

enum RefinementEnd {
    /// No strategy wins with this much foresight, or none that can be written as terms.
    Lost,
    OutOfRefinements,
}

pub fn search(task: &mut Task) -> Step<()> {
    let claim = task.claim.clone();

    let Some(objective) = safety_objective(&claim) else {
        return task.does_not_apply(NEEDS_A_RANK);
    };
    let mut open = Foresight::ladder(&claim);
    for Pass { refinements, accelerates, priority_after } in PASSES {
        for foresight in std::mem::take(&mut open) {
            let Some(arena) = foresight.arena(&claim, task)? else { continue };
            task.report(format!("up to {refinements} refinements reach no fixed point{foresight}"));
            let game = with_early_choices_fixed(&arena, &objective, task)?;
            let mut refinement = Refinement::new(game, accelerates, task)?;
            match refinement.run(refinements, task)? {
                RefinementEnd::Lost if !refinement.has_accelerated => {
                    task.report(format!("no strategy wins step by step{foresight}"))
                }
                _ => open.push(foresight),
            }
        }
        task.lower_priority(priority_after);
    }
    Ok(())
}

/// A block that precedes a universal one must choose blind, so its strategy is guessed.
fn with_early_choices_fixed<'a>(
    arena: &Arena<'a>,
    objective: &'a Objective,
    task: &mut Task,
) -> Step<Game<'a>> {
    let mut strategy = Strategy::default();
    if !arena.claim.is_forall_exists() {
        strategy = Game::guesses(arena, objective, 1, task)?.swap_remove(0).arena.strategy;
        for option in strategy.starts.iter_mut().chain(&mut strategy.moves) {
            option.retain(|var, _| !chooses_last(arena.claim, var));
        }
    }
    Game::with_strategy(arena, objective, strategy, task)
}

/// Whether `var` belongs to the last block of the prefix, and that block is existential.
fn chooses_last(claim: &Claim, var: &Var) -> bool {
    claim
        .traces
        .iter()
        .rev()
        .take_while(|trace| !trace.is_universal())
        .any(|trace| *trace.name == *var.trace)
}

struct Refinement<'a> {
    game: Game<'a>,
    /// For each mode: facts that hold on every play, whatever the last block chooses.
    support: Vec<Vec<Term>>,
    /// For each mode: the blocking clauses, whose conjunction is what is left of its positions.
    clauses: Vec<Vec<Term>>,
    start: ForallExists,
    step: ForallExists,
    history: Option<CubeHistory>,
    has_accelerated: bool,
}

impl<'a> Refinement<'a> {
    fn new(game: Game<'a>, accelerates: bool, task: &mut Task) -> Step<Refinement<'a>> {
        let objective = game.objective;
        let clauses = objective.modes().map(|mode| objective.enabled(mode).conjuncts()).collect();
        let (start, step) =
            (formula_of(&game, game.arena.start()), formula_of(&game, game.arena.step()));
        let support = game.invariants(
            if accelerates { CandidateLevel::Plain } else { CandidateLevel::Relational },
            task,
        )?;
        let support = support.into_iter().map(|facts| Term::and(facts).conjuncts()).collect();
        Ok(Refinement {
            game,
            support,
            clauses,
            start,
            step,
            history: accelerates.then(CubeHistory::default),
            has_accelerated: false,
        })
    }

    fn run(&mut self, refinements: usize, task: &mut Task) -> Step<RefinementEnd> {
        let position = self.game.position();
        let (modes, mut closed_modes) = (self.clauses.len(), 0);
        let mut mode = 0;
        for _ in 0..refinements {
            if !self.can_start(task)? {
                return Ok(RefinementEnd::Lost);
            }
            let cube = loop {
                match self.can_step(mode, task)? {
                    Coverage::Answered if closed_modes + 1 == modes => {
                        return self.finish(task).map(|()| RefinementEnd::Lost);
                    }
                    Coverage::Answered => {
                        (closed_modes, mode) = (closed_modes + 1, (mode + 1) % modes)
                    }
                    Coverage::Unanswered(cube, example) => {
                        break projection::onto(&position, cube, &example);
                    }
                    Coverage::Undecided => return Ok(RefinementEnd::Lost),
                }
            };
            closed_modes = 0;
            let cube = self.without_context(cube, mode, task)?;
            self.block(mode, &cube);
            if let Some(wider) =
                self.history.as_mut().and_then(|history| history.extrapolate(mode, &cube))
            {
                let before = self.clauses[mode].clone();
                self.block(mode, &wider);
                if self.can_start(task)? {
                    self.has_accelerated = true
                } else {
                    self.clauses[mode] = before
                }
            }
        }
        Ok(RefinementEnd::OutOfRefinements)
    }

    /// Adds the clause that excludes `cube`, and drops those that it subsumes.
    fn block(&mut self, mode: usize, cube: &[Term]) {
        let clause = Term::or(cube.iter().map(|literal| !literal));
        log::debug!("mode {mode} needs {clause}");
        self.clauses[mode].retain(|old| Term::or([old.clone(), clause.clone()]) != *old);
        self.clauses[mode].push(clause);
    }

    /// Drops the literals of `cube` that the mode's region and the other literals imply.
    fn without_context(
        &self,
        mut cube: Vec<Term>,
        mode: usize,
        task: &mut Task,
    ) -> Step<Vec<Term>> {
        let context = Term::and([self.game.arena.positions(), self.region(mode)]);
        for index in (0..cube.len()).rev() {
            let literal = cube.remove(index);
            if !task.is_impossible(&Term::and([
                context.clone(),
                Term::and(cube.clone()),
                !&literal,
            ]))? {
                cube.insert(index, literal);
            }
        }
        Ok(cube)
    }

    fn region(&self, mode: usize) -> Term {
        Term::and(self.support[mode].iter().chain(&self.clauses[mode]).cloned())
    }

    /// Whether the existential player can start within the clauses.
    fn can_start(&mut self, task: &mut Task) -> Step<bool> {
        let objective = self.game.objective;
        let inside = Term::or(
            objective.automaton.initial.iter().map(|mode| Term::and(self.clauses[*mode].clone())),
        );
        let goal = objective.assumed.implies(&Term::and([objective.at_start.clone(), inside]));
        let (settled, _): (Vec<_>, Vec<_>) = objective
            .assumed
            .conjuncts()
            .into_iter()
            .partition(|conjunct| self.start.is_given(conjunct));
        Ok(matches!(self.start.solve(&Term::and(settled), &goal, task)?, Coverage::Answered))
    }

    /// Whether the existential player can stay within the clauses for one step from `mode`.
    fn can_step(&mut self, mode: usize, task: &mut Task) -> Step<Coverage> {
        let sets: Vec<Term> =
            self.clauses.iter().map(|clauses| Term::and(clauses.clone())).collect();
        let next: Vec<Barrier> = sets.iter().map(|set| Barrier::of(&set.later(1))).collect();
        let goal = match self.game.barriers(&sets).form {
            Form::Short(_) | Form::Settling(_) => next[0].holds(),
            Form::Modes(modes) => lower::onward(
                &Mode { progress: Progress::Accepting, ..modes[mode].clone() },
                &next,
                &1.into(),
            ),
        };
        let region = self.region(mode);
        self.step.solve(&region, &goal, task)
    }

    /// Submits the barrier, first without the support, which often is not needed.
    fn finish(&mut self, task: &mut Task) -> Step<()> {
        let support = std::mem::replace(&mut self.support, vec![vec![]; self.clauses.len()]);
        for support in [self.support.clone(), support] {
            (self.support, self.start.options, self.step.options) = (support, vec![], vec![]);
            let mut wins = self.can_start(task)?;
            for mode in self.game.objective.modes() {
                wins = wins && matches!(self.can_step(mode, task)?, Coverage::Answered);
            }
            if wins {
                let mut game = self.game.clone();
                game.arena
                    .strategy
                    .starts
                    .extend(self.start.options.iter().map(|option| self.free_choices(option)));
                game.arena
                    .strategy
                    .moves
                    .extend(self.step.options.iter().map(|option| self.free_choices(option)));
                task.submit(game.certificate(
                    &self.game.objective.modes().map(|mode| self.region(mode)).collect::<Vec<_>>(),
                ))?;
            }
        }
        Ok(())
    }

    /// An option without the next values that follow from the updates.
    fn free_choices(&self, option: &Substitution) -> Substitution {
        let computed = self.game.next_values();
        option
            .iter()
            .filter(|(var, _)| !computed.contains_key(*var))
            .map(|(var, value)| (var.clone(), value.clone()))
            .collect()
    }
}

/// The ∀∃ formula of a turn. The last block answers, and what the strategy fixes is taken as given.
fn formula_of(game: &Game, turn: Turn) -> ForallExists {
    let last = turn.prefix.last().filter(|block| block.quantifier == Quantifier::Exists);
    let vars = last.map(|block| block.vars.clone()).unwrap_or_default();
    let (rules, early): (Vec<_>, Vec<_>) =
        turn.legal.conjuncts().into_iter().partition(|rule| {
            rule.variables().iter().any(|var| chooses_last(game.arena.claim, var))
        });
    let given = Turn::course(&Turn { legal: Term::and(early), ..turn });
    ForallExists { given, vars, rules: Term::and(rules), options: vec![] }
}
