//! The settling rule: one barrier, a rank that leads to its core, and bounded reachability before
//! and after it.
//!
//! The core is the part of the barrier where the rank is negative. A play is a tuple of runs that
//! follows the strategy.

use super::barriers::{NO_MOVE, NO_START};
use super::{Arena, Block, BoundedReach, Condition, ConditionKind, Subclaim, UnboundedReach};
use crate::logic::{Moment, Rational, Relation, Term, Var};
use crate::model::{Clause, Goals, Settling};

/// The settling rule, for one game and one certificate.
pub struct SettlingRule<'a> {
    arena: &'a Arena<'a>,
    form: &'a Settling,
    goals: Goals,
}

impl<'a> SettlingRule<'a> {
    pub fn new(arena: &'a Arena, form: &'a Settling) -> SettlingRule<'a> {
        let goals = Goals::of(arena.claim).expect("the front end checks the body's shape");
        SettlingRule { arena, form, goals }
    }

    pub fn conditions(&self, margin: &Rational) -> Vec<Condition> {
        let Settling { transient, delay, stride, depth, .. } = *self.form;
        let mut conditions = vec![self.initial()];
        let takes_plays = transient > 0 || !self.form.is_stepwise();
        if takes_plays && self.arena.claim.existential().next().is_some() {
            conditions.push(self.playable());
        }
        if !self.form.grid.is_empty() {
            let statement = "boxes on the grid hold each play, and meet the goals";
            conditions.push(Condition::of_unbounded_reach(
                "grid",
                statement,
                self.unbounded_reach(),
            ));
            return conditions;
        } else if self.form.is_recurrent {
            conditions.extend(self.recurrence());
            return conditions;
        }
        if transient > 0 || depth > 1 {
            conditions.push(self.transient());
        }
        if delay > 0 && !self.goals.always.is_true() {
            conditions.push(self.early());
        }
        conditions.push(match (depth, stride) {
            (2.., _) => self.depth(),
            (_, 2..) => self.stride(),
            _ => self.step(margin),
        });
        let statement = "wherever the barrier holds, so does the property's invariant";
        let always = [self.goals.always.clone(), Term::bool(true)];
        conditions.extend(self.goals_condition("safe", statement, Term::bool(true), always));
        let statement = "in the barrier's core, what must hold at last holds";
        let at_last = [self.goals.staying.clone(), Term::and(self.goals.recurring.clone())];
        conditions.extend(self.goals_condition("settled", statement, self.in_core(), at_last));
        conditions
    }

    fn assumed_at_start(&self) -> Term {
        Term::and([self.goals.premise.clone(), self.goals.standing.clone()])
    }

    fn in_core(&self) -> Term {
        let is_negative = |rank: &Clause| rank.term.compare(Relation::Less, &Term::number(0));
        self.form.rank.as_ref().map_or(Term::bool(true), is_negative)
    }

    pub fn initial(&self) -> Condition {
        let (start, assumed) = (self.arena.start(), self.assumed_at_start());
        let mut assertions = vec![Clause::unplaced(self.goals.at_start.clone())];
        if self.form.transient + self.form.delay > 0 {
            assertions.push(Clause::unplaced(self.goals.always.clone()));
        }
        if self.form.transient == 0 {
            assertions.extend(self.form.barrier.set.iter().cloned());
        }
        let (assumed, influenced) = self.without_existential(&assumed);
        let complaint = "this does not hold at the start";
        let mut stages = vec![Subclaim::new(start.legal, None, NO_START)];
        stages.extend(Subclaim::each(&assertions, |term| influenced.implies(term), complaint));
        let premise = Term::and([start.premise, assumed]);
        Condition::staged("initial", "the start is as it must be", start.prefix, premise, stages)
            .with_kind(ConditionKind::Initial)
    }

    /// The conjuncts that read only universal traces, and the others.
    fn without_existential(&self, formula: &Term) -> (Term, Term) {
        let is_universal =
            |var: &Var| self.arena.claim.trace(&var.trace).is_some_and(|t| t.is_universal());
        let (fixed, influenced): (Vec<_>, Vec<_>) =
            formula.conjuncts().into_iter().partition(|c| c.variables().iter().all(is_universal));
        (Term::and(fixed), Term::and(influenced))
    }

    /// That the strategy always has a legal move. One that would leave X may count as legal, since
    /// no run of a well-formed system has one.
    fn playable(&self) -> Condition {
        let step = self.arena.step();
        let moves = self.arena.claim.existential().map(|t| t.at(&t.system.unrestricted_step(), 0));
        Condition::staged(
            "playable",
            "the strategy has a legal move in every position",
            step.prefix,
            Term::and([step.premise, self.goals.standing.clone()]),
            vec![Subclaim::new(Term::and(moves), None, NO_MOVE)],
        )
    }

    pub fn step(&self, margin: &Rational) -> Condition {
        let step = self.arena.step();
        let (assumed, influenced) = self.without_existential(&self.goals.standing.later(1));
        let after = |term: &Term| influenced.implies(&term.later(1));
        let mut stages = vec![Subclaim::new(step.legal, None, NO_MOVE)];
        stages.extend(Subclaim::each(
            &self.form.barrier.set,
            after,
            "this does not hold after the step",
        ));
        if let Some(Clause { term: rank, span }) = &self.form.rank {
            let falls = rank.later(1).at_most(&(rank - &Term::number(margin.clone())));
            let descends = influenced.implies(&rank.nonnegative().implies(&falls));
            stages.push(Subclaim::new(descends, *span, "this rank does not fall by the margin"));
            let stays = self.in_core().implies(&after(&self.in_core()));
            stages.push(Subclaim::new(stays, *span, "this rank does not stay negative"));
        }
        let premise =
            [step.premise, self.form.barrier.holds(), self.goals.standing.clone(), assumed];
        let statement = "each step keeps the barrier, and the rank falls until it is negative";
        Condition::staged("step", statement, step.prefix, Term::and(premise), stages)
            .with_kind(ConditionKind::Step(None))
    }

    /// The conjuncts of the barrier that need a proof. Those on variables that never change are
    /// kept anyway.
    fn to_keep(&self) -> Term {
        let is_fixed = |var: &Var| {
            let (declared, trace) = (var.declared(), self.arena.claim.trace(&var.trace));
            trace.is_some_and(|trace| trace.system.next_value(&declared) == Some(declared.term()))
        };
        let parts = self.form.barrier.holds().conjuncts().into_iter();
        Term::and(parts.filter(|part| !part.variables().iter().all(is_fixed)))
    }

    /// That the barrier is inductive for the system that takes `stride` steps at once.
    fn stride(&self) -> Condition {
        let steps = self.form.stride;
        let statement = format!("each play from the barrier is back in it {steps} steps later");
        let reach = self.plays(self.in_barrier(), steps, vec![(steps, self.to_keep())]);
        Condition::of_bounded_reach("stride", &statement, reach)
    }

    /// That each play comes to the barrier, and back to it again and again, and meets the goals on the way.
    fn recurrence(&self) -> Vec<Condition> {
        let Settling { transient, stride, .. } = *self.form;
        let Goals { always, staying, recurring, .. } = &self.goals;
        let visit = |name: &str, statement: &str, mut plays: BoundedReach, set: Term| {
            let statement = format!("{statement} within {} steps", plays.steps);
            plays.assertions.push((plays.steps, Term::bool(false)));
            Condition::of_bounded_reach(name, &statement, BoundedReach { exit: Some(set), ..plays })
        };
        let mut conditions = vec![];
        if transient > 0 {
            let plays = self.initial_plays(transient, vec![(1, always.clone())]);
            let statement = "each play is safe until it is in the barrier, which it is";
            conditions.push(visit("transient", statement, plays, self.form.barrier.holds()));
        }
        let goals = vec![(0, Term::and([always.clone(), staying.clone()]))];
        let statement = "each play from the barrier meets the goals until it is back, which it is";
        let plays = self.plays(self.in_barrier(), stride, goals);
        conditions.push(visit("stride", statement, plays, self.to_keep()));
        for (index, goal) in recurring.iter().enumerate() {
            let statement = "each play from the barrier meets a recurring goal";
            let plays = self.plays(self.in_barrier(), stride, vec![]);
            conditions.push(visit(&format!("recurs-{index}"), statement, plays, goal.clone()));
        }
        conditions
    }

    /// That the barrier is k-inductive, with `depth` as k.
    fn depth(&self) -> Condition {
        let steps = self.form.depth;
        let statement = format!(
            "each play that is in the barrier at {steps} steps in a row is in it at the next"
        );
        Condition::of_bounded_reach("depth", &statement, self.plays_within(steps))
    }

    /// The plays that are in the barrier at each step before the last.
    pub fn plays_within(&self, steps: usize) -> BoundedReach {
        let reach = self.plays(self.in_barrier(), steps, vec![(steps, self.to_keep())]);
        BoundedReach { step: Term::and([reach.step, self.form.barrier.holds()]), ..reach }
    }

    /// That a position is in the barrier, and meets the standing premise.
    pub fn in_barrier(&self) -> Term {
        Term::and([self.arena.positions(), self.form.barrier.holds(), self.goals.standing.clone()])
    }

    /// All plays of `steps` steps from `start`, for as long as the standing premise holds.
    pub fn plays(&self, start: Term, steps: usize, assertions: Vec<(usize, Term)>) -> BoundedReach {
        let traces = &self.arena.claim.traces;
        let moves = traces.iter().map(|trace| trace.at(&trace.system.unrestricted_step(), 0));
        let standing = &self.goals.standing;
        let rules = [self.arena.step().follows_strategy(), standing.clone(), standing.later(1)];
        BoundedReach {
            states: traces.iter().flat_map(|trace| trace.states(Moment::Step(0))).collect(),
            start,
            step: Term::and(moves.chain(rules)),
            given: vec![],
            steps,
            tail: 0,
            assertions,
            exit: None,
        }
    }

    /// The plays from the start of the game.
    pub fn initial_plays(&self, steps: usize, assertions: Vec<(usize, Term)>) -> BoundedReach {
        let start = Term::and([self.arena.start().course(), self.assumed_at_start()]);
        self.plays(start, steps, assertions)
    }

    /// The obligation of a certificate with a grid.
    pub fn unbounded_reach(&self) -> UnboundedReach {
        UnboundedReach {
            plays: self.initial_plays(self.form.stride, vec![]),
            terms: self.form.grid.clone(),
            always: self.goals.always.clone(),
            staying: self.goals.staying.clone(),
            transient: self.form.transient,
            recurring: self.goals.recurring.clone(),
            delay: self.form.delay,
        }
    }

    /// That each play is safe until it is in the barrier.
    fn transient(&self) -> Condition {
        let (first, last) = (self.form.transient, self.form.transient + self.form.depth - 1);
        let assertions = vec![(1, self.goals.always.clone()), (first, self.form.barrier.holds())];
        let statement = if last > first {
            format!("each play is safe until step {last}, and in the barrier from step {first}")
        } else {
            format!("each play is safe until step {last}, when the barrier holds")
        };
        Condition::of_bounded_reach("transient", &statement, self.initial_plays(last, assertions))
    }

    /// That each play is safe during the first delay, which the barrier does not cover.
    fn early(&self) -> Condition {
        let Settling { transient, delay, .. } = *self.form;
        let last = transient + delay - 1;
        let reach = self.initial_plays(last, vec![(transient + 1, self.goals.always.clone())]);
        Condition::of_bounded_reach("early", &format!("each play is safe until step {last}"), reach)
    }

    /// That the goals hold, after the delay, wherever the barrier and `within` hold. The second is
    /// needed only once in each stride.
    fn goals_condition(
        &self,
        name: &str,
        statement: &str,
        within: Term,
        goals: [Term; 2],
    ) -> Option<Condition> {
        let goal = Term::and(goals.iter().rev().cloned());
        if goal.is_true() {
            return None;
        }
        let (start, delay) = (Term::and([self.in_barrier(), within]), self.form.delay);
        let last = delay + self.form.stride - 1;
        if last > 0 {
            // The standing premise at later steps can constrain earlier ones.
            let tail = if self.goals.standing.is_true() { 0 } else { delay };
            let assertions =
                [delay, last].into_iter().zip(goals).filter(|assertion| !assertion.1.is_true());
            let reach = BoundedReach { tail, ..self.plays(start, last, assertions.collect()) };
            let until = if last > delay { format!(" to {last}") } else { String::new() };
            return Some(Condition::of_bounded_reach(
                name,
                &format!("{statement}, {delay}{until} steps later"),
                reach,
            ));
        }
        let vars = self.arena.claim.traces.iter().flat_map(|t| t.states(Moment::Step(0)));
        let stages = vec![Subclaim::new(goal, None, "the property's condition is false here")];
        Some(Condition::staged(name, statement, vec![Block::forall(vars.collect())], start, stages))
    }
}
