//! A proof obligation with a name: quantifiers in order, then a premise and a conclusion.

use super::reach::{BoundedReach, UnboundedReach};
use crate::logic::{Quantifier, Set, Substitution, Term, Var};
use crate::model::{Clause, Progress};
use diagnostic::Span;
use std::fmt;

#[derive(Clone, Debug)]
pub struct Condition {
    /// What reports and exported files call it. Code goes by `kind`.
    pub name: String,
    pub kind: ConditionKind,
    /// What it states, in words.
    pub statement: String,
    pub prefix: Vec<Block>,
    pub premise: Term,
    pub conclusion: Term,
    /// Consequences of the conclusion, used only to say which part of it fails.
    pub stages: Vec<Subclaim>,
    pub failure: OnFailure,
    pub obligation: Obligation,
}

/// What must be shown for a condition.
#[derive(Clone, Debug)]
pub enum Obligation {
    /// The formula of its prefix, premise and conclusion.
    Formula,
    /// The formula reads as `false` until [`Condition::written_out`] fills it in.
    Bounded(Box<BoundedReach>),
    /// The formula reads as `false`, and there is no finite one.
    Unbounded(Box<UnboundedReach>),
}

/// The part that a condition plays in its rule, where a caller needs to know.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ConditionKind {
    /// The start of a game.
    Initial,
    /// One step of a game: from a mode with this progress, or with `None` from any barrier.
    Step(Option<Progress>),
    /// That a system has an initial state.
    Nonempty,
    /// That each step of a system is defined.
    Defined,
    /// That each state of a system has a successor.
    Successor,
    Other,
}

/// Variables under one quantifier.
#[derive(Clone, Debug)]
pub struct Block {
    pub quantifier: Quantifier,
    pub vars: Vec<Var>,
    /// The strategy's choices. If there are any, an existential block must follow one of them.
    pub options: Vec<Substitution>,
}

/// A part of a conclusion, which a rejection can point to.
#[derive(Clone, Debug)]
pub struct Subclaim {
    pub clause: Clause,
    /// What to say if this is the first stage that fails.
    pub complaint: String,
}

/// What it means if the condition is false.
#[derive(Clone, Debug, PartialEq)]
pub enum OnFailure {
    /// The certificate is wrong, as the values of the leading variables show.
    Witnessed,
    /// The automaton is wrong, as a word shows.
    Word(Box<super::word::Encoding>),
    /// The certificate may be right, but this rule cannot show it, for the given reason.
    NotShown(String),
}

impl Condition {
    pub fn new(
        name: &str,
        statement: &str,
        prefix: Vec<Block>,
        premise: Term,
        conclusion: Term,
    ) -> Condition {
        let (name, statement) = (name.into(), statement.into());
        Condition {
            name,
            kind: ConditionKind::Other,
            statement,
            prefix,
            premise,
            conclusion,
            stages: vec![],
            failure: OnFailure::Witnessed,
            obligation: Obligation::Formula,
        }
    }

    pub(super) fn with_kind(self, kind: ConditionKind) -> Condition {
        Condition { kind, ..self }
    }

    /// A false condition, for a rule that does not apply.
    pub(super) fn never(name: &str, reason: &str) -> Condition {
        let never = Condition::new(name, reason, vec![], Term::bool(true), Term::bool(false));
        Condition { failure: OnFailure::NotShown(reason.into()), ..never }
    }

    pub(super) fn of_bounded_reach(name: &str, statement: &str, reach: BoundedReach) -> Condition {
        let never = Condition::new(name, statement, vec![], Term::bool(true), Term::bool(false));
        Condition { obligation: Obligation::Bounded(reach.into()), ..never }
    }

    pub(super) fn of_unbounded_reach(
        name: &str,
        statement: &str,
        reach: UnboundedReach,
    ) -> Condition {
        Condition {
            obligation: Obligation::Unbounded(reach.into()),
            ..Condition::never(name, statement)
        }
    }

    /// The same condition, with a bounded reachability obligation unrolled into a formula.
    pub fn written_out(&self) -> Condition {
        let Obligation::Bounded(reach) = &self.obligation else { return self.clone() };
        let (vars, premise, conclusion) = reach.written_out();
        let prefix = vec![Block::forall(vars)];
        let unrolled = Condition::new(&self.name, &self.statement, prefix, premise, conclusion);
        Condition { failure: self.failure.clone(), ..unrolled }
    }

    /// A condition whose conclusion is the conjunction of its stages.
    pub(super) fn staged(
        name: &str,
        statement: &str,
        prefix: Vec<Block>,
        premise: Term,
        stages: Vec<Subclaim>,
    ) -> Condition {
        let conclusion = Term::and(stages.iter().map(|stage| stage.clause.term.clone()));
        Condition { stages, ..Condition::new(name, statement, prefix, premise, conclusion) }
    }

    /// A variable that it reads and no quantifier binds. A condition that is well made has none.
    pub fn unbound_variable(&self) -> Option<Var> {
        let mut bound = Set::default();
        let unbound = |term: &Term, bound: &Set<&Var>| {
            term.free_variables().into_iter().find(|var| !bound.contains(var))
        };
        for block in &self.prefix {
            bound.extend(&block.vars);
            let mut choices = block.options.iter().flat_map(Substitution::values);
            if let Some(var) = choices.find_map(|choice| unbound(choice, &bound)) {
                return Some(var);
            }
        }
        unbound(&self.premise, &bound).or_else(|| unbound(&self.conclusion, &bound))
    }

    /// The universal variables that come before any existential one, and the blocks after them.
    pub fn split_prefix(&self) -> (Vec<Var>, &[Block]) {
        let count = self.prefix.iter().take_while(|b| b.quantifier == Quantifier::Forall).count();
        let (leading, rest) = self.prefix.split_at(count);
        (leading.iter().flat_map(|block| block.vars.clone()).collect(), rest)
    }
}

impl Block {
    pub fn forall(vars: Vec<Var>) -> Block {
        Block { quantifier: Quantifier::Forall, vars, options: vec![] }
    }

    pub fn exists(vars: Vec<Var>) -> Block {
        Block { quantifier: Quantifier::Exists, vars, options: vec![] }
    }
}

impl Subclaim {
    pub fn new(term: Term, span: Option<Span>, complaint: impl Into<String>) -> Subclaim {
        Subclaim { clause: Clause { term, span }, complaint: complaint.into() }
    }

    /// One stage for each clause, as `place` reads it.
    pub fn each(
        clauses: &[Clause],
        place: impl Fn(&Term) -> Term,
        complaint: &str,
    ) -> Vec<Subclaim> {
        clauses
            .iter()
            .map(|clause| Subclaim::new(place(&clause.term), clause.span, complaint))
            .collect()
    }
}

impl fmt::Display for Condition {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "{}: {}", self.name, self.statement)?;
        if let Obligation::Unbounded(reach) = &self.obligation {
            let UnboundedReach { plays, always, staying, recurring, .. } = &**reach;
            writeln!(f, "  on each endless path\n  from {}\n    by {}", plays.start, plays.step)?;
            let goals = [(always, "at each step"), (staying, "from some step on")].into_iter();
            let goals = goals.chain(recurring.iter().map(|goal| (goal, "again and again")));
            let mut goals = goals.filter(|(goal, _)| !goal.is_true());
            return goals.try_for_each(|(goal, when)| writeln!(f, "  show {goal} {when}"));
        }
        if let Obligation::Bounded(reach) = &self.obligation {
            writeln!(f, "  on each path of {} steps", reach.steps)?;
            writeln!(f, "  from {}\n    by {}", reach.start, reach.step)?;
            reach.exit.iter().try_for_each(|exit| writeln!(f, " until {exit}"))?;
            return reach.assertions.iter().try_for_each(|(first, assertion)| {
                writeln!(f, "  show {assertion} from step {first} on")
            });
        }
        for block in self.prefix.iter().filter(|block| !block.vars.is_empty()) {
            let vars: Vec<_> = block.vars.iter().map(Var::to_string).collect();
            writeln!(f, "  {} {}.", block.quantifier.keyword(), vars.join(", "))?;
            for (index, option) in block.options.iter().enumerate() {
                let values: Vec<_> =
                    option.iter().map(|(var, value)| format!("{var} = {value}")).collect();
                writeln!(
                    f,
                    "    {} {}",
                    if index == 0 { "with" } else { "or" },
                    values.join(", ")
                )?;
            }
        }
        let verb = if self.premise.is_true() { "show" } else { "then" };
        for (keyword, conjuncts) in
            [("if", self.premise.conjuncts()), (verb, self.conclusion.conjuncts())]
        {
            for (index, conjunct) in conjuncts.iter().enumerate() {
                let is_loose = conjuncts.len() > 1 && conjunct.disjuncts().len() > 1;
                let text = if is_loose { format!("({conjunct})") } else { conjunct.to_string() };
                writeln!(f, "  {:>4} {text}", if index == 0 { keyword } else { "and" })?;
            }
        }
        if self.conclusion.is_true() { writeln!(f, "  {verb} true") } else { Ok(()) }
    }
}
