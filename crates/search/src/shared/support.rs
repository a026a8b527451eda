//! The supporting invariants of a game: facts that hold on every play under its strategy.

use super::candidates::{self, CandidateLevel};
use super::conservation;
use super::game::{Game, signature};
use super::houdini::{self, Obligation};
use crate::task::{Step, Task};
use kernel::logic::Term;
use kernel::lower::Turn;

impl Game<'_> {
    /// For each mode, facts that hold whenever a play under the strategy is in it.
    pub fn invariants(&self, level: CandidateLevel, task: &mut Task) -> Step<Vec<Vec<Term>>> {
        let key = [signature(&self.arena, self.objective), vec![Term::number(level as u8)]];
        task.memoised(key.concat(), |task| self.find_invariants(level, task))
    }

    fn find_invariants(&self, level: CandidateLevel, task: &mut Task) -> Step<Vec<Vec<Term>>> {
        if self.arena.claim.pacing.is_some() {
            return self.invariants_by_cell(level, task);
        } else if level == CandidateLevel::Conserved {
            return self.with_conserved_quantities(task);
        }
        let candidates = candidates::for_modes(self, level, &task.hints);
        let count: usize = candidates.iter().map(Vec::len).sum();
        let facts = houdini::largest_inductive_subset(candidates, &self.obligations(), task)?;
        log::debug!(
            "of {count} candidates remain {:?}",
            facts.iter().cloned().map(Term::and).collect::<Vec<_>>()
        );
        Ok(facts)
    }

    /// Unchecked barriers: the plain invariants, with each kind of polynomial equation that the plays suggest.
    pub fn conjectured_barriers(&self, task: &mut Task) -> Step<Vec<Vec<Term>>> {
        let conserved = self.arena.claim.pacing.is_none().then(|| conservation::conserved(self));
        let conjectures =
            conserved.into_iter().chain([conservation::by_location(self)]).map(Term::and);
        let mut barriers = vec![];
        for conjecture in conjectures.filter(|conjecture| {
            conjecture.degree() > 1 || self.arena.claim.pacing.is_some() && !conjecture.is_true()
        }) {
            let with_conjecture =
                |facts: Vec<Term>| Term::and(facts.into_iter().chain([conjecture.clone()]));
            barriers.push(
                self.invariants(CandidateLevel::Plain, task)?
                    .into_iter()
                    .map(with_conjecture)
                    .collect(),
            );
        }
        Ok(barriers)
    }

    /// The plain invariants, and the conserved polynomials that are inductive given those. Asked about both
    /// at once, a solver would stall.
    fn with_conserved_quantities(&self, task: &mut Task) -> Step<Vec<Vec<Term>>> {
        let (plain, mut obligations) =
            (self.invariants(CandidateLevel::Plain, task)?, self.obligations());
        for obligation in &mut obligations {
            let known = obligation.from.iter().flat_map(|from| plain[from.list].clone());
            obligation.premise = Term::and(known.chain([obligation.premise.clone()]));
        }
        let candidates = vec![conservation::conserved(self); plain.len()];
        let facts = houdini::largest_inductive_subset(candidates, &obligations, task)?;
        Ok(plain
            .into_iter()
            .zip(facts)
            .map(|(plain, conserved)| [plain, conserved].concat())
            .collect())
    }

    /// The barrier of each mode: only those of `invariants` that are needed to keep up `goals`.
    pub fn pruned(
        &self,
        invariants: &[Vec<Term>],
        goals: &[Term],
        task: &mut Task,
    ) -> Step<Vec<Term>> {
        let needed = houdini::needed(invariants, goals, &self.obligations(), task)?;
        Ok(needed.into_iter().map(Term::and).collect())
    }

    /// The first positions of the plays that meet the premise.
    pub fn starts(&self) -> Term {
        Term::and([
            self.arena.start().course(),
            self.objective.assumed.clone(),
            self.objective.at_start.clone(),
        ])
    }

    /// The safety goal of each mode: that an edge is enabled, and that the strategy's move is legal.
    pub fn safety_goals(&self) -> Vec<Term> {
        let step = self.arena.step();
        // Only the updates' own results are left to choose.
        let computed = self.next_values().into_iter().map(|(var, value)| var.term().equals(&value));
        let computed =
            computed.filter(|update| Term::and([step.legal.clone(), update.clone()]) == step.legal);
        let follows = Turn::course(&Turn { legal: Term::and(computed), ..step.clone() });
        let goal = |mode| {
            Term::and([
                self.arena.positions().implies(&self.objective.enabled(mode)),
                follows.implies(&Term::and([
                    step.legal.clone(),
                    self.objective.step_assertion.clone(),
                ])),
            ])
        };
        self.objective.modes().map(goal).collect()
    }

    fn obligations(&self) -> Vec<Obligation> {
        let start = self.starts();
        let (step, automaton) = (self.arena.step().course(), &self.objective.automaton);
        let mut obligations: Vec<_> = automaton
            .initial
            .iter()
            .map(|mode| Obligation::at_start(start.clone(), *mode))
            .collect();
        for (mode, state) in automaton.states.iter().enumerate() {
            let taken = |(guard, target): &(Term, usize)| {
                Obligation::across_step(Term::and([step.clone(), guard.clone()]), mode, *target)
            };
            obligations.extend(state.edges.iter().map(taken));
        }
        obligations
    }
}
