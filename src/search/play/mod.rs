//! What the certificate engines share: the objective, simulated plays, guessed strategies, and
//! the invariants that those plays suggest.

mod candidates;
mod closure;
mod determinise;
mod houdini;
mod objective;
mod policy;
mod simulation;
pub mod template;

pub use candidates::Richness;
pub use objective::Objective;
pub use simulation::Plays;

use super::task::{Step, Task};
use crate::logic::eliminate::quantify;
use crate::logic::{Kind, Map, Quantifier, Set, Substitution, Term, Var};
use crate::lower::{Arena, Condition, Sight, Turn};
use crate::model::{Argument, Barrier, Barriers, Certificate, Claim, Closure, Strategy};
use houdini::Obligation;

/// How much of the universal traces' future the existential player is shown.
#[derive(Clone, Copy, PartialEq)]
pub struct Foresight {
    pub window: usize,
    pub lookahead: bool,
}

impl Foresight {
    /// Cheapest first. Foresight is of use only if an existential trace follows a universal one.
    pub fn ladder(claim: &Claim) -> Vec<Foresight> {
        let steps =
            [(0, false), (1, false), (0, true), (2, false), (3, false), (1, true), (5, false)];
        let is_useful =
            claim.traces.windows(2).any(|pair| pair[0].is_universal() && !pair[1].is_universal());
        let ladder = steps.map(|(window, lookahead)| Foresight { window, lookahead });
        ladder[..if is_useful { steps.len() } else { 1 }].to_vec()
    }

    /// `None` if no closure is found that says anything.
    pub fn arena<'a>(self, claim: &'a Claim, task: &mut Task) -> Step<Option<Arena<'a>>> {
        let last_existential =
            claim.traces.iter().rposition(|trace| !trace.is_universal()).unwrap_or(0);
        let (mut arena, mut closures) = (Arena::new(claim), Map::<&str, Closure>::default());
        for trace in claim.traces[..last_existential].iter().filter(|trace| trace.is_universal()) {
            if self.lookahead && !closures.contains_key(&*trace.system.name) {
                closures.insert(&trace.system.name, closure::find(&trace.system, task)?);
            }
            let lookahead =
                closures.get(&*trace.system.name).filter(|closure| !closure.0.holds().is_true());
            arena.sights.insert(
                trace.name.clone(),
                Sight { window: self.window, lookahead: lookahead.cloned() },
            );
        }
        Ok((!self.lookahead || arena.lookaheads().next().is_some()).then_some(arena))
    }
}

impl std::fmt::Display for Foresight {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match (self.window, self.lookahead) {
            (0, false) => Ok(()),
            (0, true) => write!(f, ", with a lookahead"),
            (window, false) => write!(f, ", with a window of {window}"),
            (window, true) => write!(f, ", with a lookahead and a window of {window}"),
        }
    }
}

/// An arena and an objective, with plays under the arena's strategy.
#[derive(Clone)]
pub struct Game<'a> {
    pub arena: Arena<'a>,
    pub objective: &'a Objective,
    pub plays: Plays,
}

impl<'a> Game<'a> {
    /// With the `count` guessed strategies that lose the fewest simulated plays, best first.
    pub fn guesses(
        arena: &Arena<'a>,
        objective: &'a Objective,
        count: usize,
        task: &mut Task,
    ) -> Step<Vec<Game<'a>>> {
        let simulator = simulation::Simulator::new(arena, objective, task)?;
        let strategies = policy::best(arena, objective, &simulator, count, task)?;
        Ok(strategies
            .into_iter()
            .map(|strategy| Game::under(strategy, arena, objective, &simulator))
            .collect())
    }

    /// With the existential traces left to chance, but for what `strategy` fixes.
    pub fn with_strategy(
        arena: &Arena<'a>,
        objective: &'a Objective,
        strategy: Strategy,
        task: &mut Task,
    ) -> Step<Game<'a>> {
        Ok(Game::under(
            strategy,
            arena,
            objective,
            &simulation::Simulator::new(arena, objective, task)?,
        ))
    }

    fn under(
        strategy: Strategy,
        arena: &Arena<'a>,
        objective: &'a Objective,
        simulator: &simulation::Simulator,
    ) -> Game<'a> {
        let plays = simulator.play(&strategy, usize::MAX);
        log::debug!(
            "{strategy:?} scores {:.3}{}",
            plays.score,
            if plays.is_safe { "" } else { ", and gets stuck" }
        );
        Game { plays, arena: Arena { strategy, ..arena.clone() }, objective }
    }

    /// The variables that a barrier may read.
    pub fn position(&self) -> Vec<Var> {
        let traces = self.arena.claim.traces.iter();
        let readable = |var: &Var| {
            self.arena
                .claim
                .trace(&var.trace)
                .is_some_and(|t| t.system.states.contains(&var.declared()))
        };
        traces.flat_map(|trace| self.arena.position_variables(trace)).filter(readable).collect()
    }

    /// For each mode, facts that hold whenever a play under the strategy is in it.
    pub fn invariants(&self, richness: Richness, task: &mut Task) -> Step<Vec<Vec<Term>>> {
        let candidates = candidates::for_modes(self, richness, &task.hints);
        let count: usize = candidates.iter().map(Vec::len).sum();
        let facts = houdini::largest_inductive_subset(candidates, &self.obligations(), task)?;
        log::debug!(
            "of {count} candidates remain {:?}",
            facts.iter().cloned().map(Term::and).collect::<Vec<_>>()
        );
        Ok(facts)
    }

    /// Those of `invariants` that are needed to keep up what `goals` says of each mode.
    pub fn needed(
        &self,
        invariants: &[Vec<Term>],
        goals: &[Term],
        task: &mut Task,
    ) -> Step<Vec<Vec<Term>>> {
        houdini::needed(invariants, goals, &self.obligations(), task)
    }

    /// That both players keep to the rules, and the existential one to its strategy.
    pub fn course(turn: &Turn) -> Term {
        let takes = |option: &Substitution| {
            Term::and(option.iter().map(|(var, value)| var.term().equals(value)))
        };
        let guided = turn.prefix.iter().filter(|block| !block.options.is_empty());
        let follows = guided.map(|block| Term::or(block.options.iter().map(takes)));
        Term::and([turn.premise.clone(), turn.legal.clone()].into_iter().chain(follows))
    }

    fn obligations(&self) -> Vec<Obligation> {
        let start = Term::and([
            Game::course(&self.arena.start()),
            self.objective.assumed.clone(),
            self.objective.at_start.clone(),
        ]);
        let (step, automaton) = (Game::course(&self.arena.step()), &self.objective.automaton);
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

    /// `values` holds each mode's barrier, as a number or a Boolean.
    pub fn barriers(&self, values: &[Term]) -> Barriers {
        let closures = self
            .arena
            .lookaheads()
            .map(|(trace, closure)| (trace.system.name.clone(), closure.clone()));
        let form = self.objective.form(values.iter().map(Barrier::of).collect());
        Barriers {
            closures: closures.collect(),
            strategy: self.arena.strategy.clone(),
            ..Barriers::new(form)
        }
    }

    /// Leaves out the facts that hold in every position.
    pub fn certificate(&self, values: &[Term]) -> Certificate {
        let positions = self.arena.positions();
        let is_news = |fact: &Term| Term::and([positions.clone(), fact.clone()]) != positions;
        let brief = |value: &Term| match value.kind() {
            Kind::And(facts) => Term::and(facts.iter().filter(|fact| is_news(fact)).cloned()),
            _ => value.clone(),
        };
        Certificate::new(Argument::Barriers(
            self.barriers(&values.iter().map(brief).collect::<Vec<_>>()),
        ))
    }
}

/// The condition as one formula whose free variables are all universal; `None` if a choice is left
/// that cannot be expanded. It is equivalent if the strategy fixes every block but the last.
pub fn universal_form(condition: &Condition) -> Option<Term> {
    let mut conclusion = condition.conclusion.clone();
    let mut premise = condition.premise.clone();
    for block in
        condition.prefix.iter().rev().filter(|block| block.quantifier == Quantifier::Exists)
    {
        let chosen: Set<&Var> = block.vars.iter().collect();
        let (late, early): (Vec<_>, Vec<_>) = premise
            .conjuncts()
            .into_iter()
            .partition(|c| c.variables().iter().any(|v| chosen.contains(v)));
        (premise, conclusion) = (Term::and(early), Term::and(late).implies(&conclusion));
        let options =
            if block.options.is_empty() { vec![Map::default()] } else { block.options.clone() };
        conclusion = Term::or(options.iter().map(|option| {
            quantify(Quantifier::Exists, &block.vars, &conclusion.substitute(option))
        }));
    }
    Some(premise.implies(&conclusion)).filter(|form| !form.has_quantifier())
}
