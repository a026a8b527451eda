//! Asynchronous runs, reduced to synchronous ones by stuttering. Under a schedule each system may
//! pause, and each trace waits at an observed state until all do.

use super::{
    Argument, Barriers, Binding, Certificate, Claim, Clause, Form, Pacing, System, Trace,
    fresh_name,
};
use crate::logic::{Map, Moment, Quantifier, Sort, Substitution, Term, Var};

/// Which traces step. It reads the current states, `waits` and `beat`.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Schedule {
    /// When each trace steps, by its name. One that has no test always steps, and so do all if no
    /// test holds. None steps while it waits for the others.
    pub advances: Map<String, Term>,
    /// The period of the counter `beat`, which exists if this is above 1. It is 0 at the start and
    /// 1 after a move in which all waited, and otherwise counts the moves modulo this. With
    /// `beats = 2` and `advance b if beat == 0`, trace `a` steps twice for each step of `b`.
    pub beats: usize,
    /// A lexicographic rank, which falls while the existential traces step alone.
    pub catch_up: Vec<Term>,
}

impl Claim {
    pub fn has_observe(&self) -> bool {
        self.traces.iter().any(|trace| trace.system.observe.is_some())
    }

    /// The variable that a schedule with several beats adds.
    pub fn beat(&self) -> Var {
        let name = fresh_name("beat", |name| self.trace(name).is_some());
        Var::new(&name, Sort::Int).on(&name, Moment::Step(0))
    }

    /// The synchronous claim whose systems pause as the schedule says.
    pub fn paced(&self, schedule: &Schedule) -> Claim {
        let all_wait = Term::and(self.traces.iter().map(|trace| trace.waits().term()));
        let may_step = |trace: &Trace| Term::or([!trace.waits().term(), all_wait.clone()]);
        let is_named = |trace: &Trace| {
            Term::and(
                [may_step(trace)].into_iter().chain(schedule.advances.get(&trace.name).cloned()),
            )
        };
        let none_is_named = Term::and(self.traces.iter().map(|trace| !is_named(trace)));
        let steps = |trace: &Trace| match schedule.advances.get(&trace.name) {
            Some(test) => {
                Term::and([may_step(trace), Term::or([test.clone(), none_is_named.clone()])])
            }
            None => may_step(trace),
        };
        let makes_progress = |trace: &Trace| {
            Term::and([
                steps(trace),
                Term::or([Term::bool(trace.is_universal()), trace.waits().later(1).term()]),
            ])
        };
        let is_catching_up =
            Term::and(self.traces.iter().map(|trace| !makes_progress(trace)).chain([!&all_wait]));
        let arrives = |trace: &Trace| Term::and([steps(trace), trace.waits().later(1).term()]);
        let is_stalling =
            Term::and(self.traces.iter().map(|trace| !arrives(trace)).chain([!&all_wait]));
        let pausing = |trace: &Trace| Trace {
            system: pausing(trace, &steps(trace), &all_wait).into(),
            ..trace.clone()
        };
        let beat = (schedule.beats > 1).then(|| counter(&self.beat(), schedule.beats, &all_wait));
        let traces = beat.into_iter().chain(self.traces.iter().map(pausing)).collect();
        Claim {
            traces,
            pacing: Some(Pacing { all_wait, is_catching_up, is_stalling }),
            ..self.clone()
        }
    }
}

impl Trace {
    /// The Boolean that a schedule adds to the trace: whether it waits at an observed state.
    pub fn waits(&self) -> Var {
        let name = fresh_name("waits", |name| self.system.names.contains_key(name));
        Var::new(&name, Sort::Bool).on(&self.name, Moment::Step(0))
    }
}

/// The trace's system, which stays as it is unless `steps` holds.
fn pausing(trace: &Trace, steps: &Term, all_wait: &Term) -> System {
    let (original, waits) = (&*trace.system, trace.waits().declared());
    let mut system = System { observe: None, reads_traces: true, ..original.clone() };
    // What reads inputs alone can always be met, since the system has some step.
    let reads_state = |clause: &&mut Clause| {
        !clause.term.variables().iter().all(|var| original.inputs.contains(var))
    };
    for clause in system.requires.iter_mut().filter(reads_state) {
        clause.term = steps.implies(&clause.term);
    }
    let mut computed = Substitution::default();
    for (var, update) in &mut system.updates {
        let (now, next) = (var.term(), var.later(1).term());
        update.term = match original.next_value(var) {
            Some(value) => {
                computed.insert(var.later(1), value.clone());
                next.equals(&Term::ite(steps, &value, &now))
            }
            None => Term::ite(steps, &update.term, &next.equals(&now)),
        };
    }
    let arrives = original
        .observe
        .as_ref()
        .map_or(Term::bool(true), |observe| observe.term.later(1).substitute(&computed));
    let goes_on_waiting = Term::and([waits.term(), !all_wait]);
    add_state(
        &mut system,
        &waits,
        &Term::bool(true),
        &Term::ite(steps, &arrives, &goes_on_waiting),
    );
    system
}

/// The trace of the variable `beat`.
fn counter(beat: &Var, beats: usize, all_wait: &Term) -> Trace {
    let (declared, mut system) = (
        beat.declared(),
        System { name: "the beat".into(), is_value: true, reads_traces: true, ..System::default() },
    );
    let [now, zero, one, last] =
        [declared.term(), Term::number(0), Term::number(1), Term::number(beats - 1)];
    let next = Term::ite(all_wait, &one, &Term::ite(&now.at_least(&last), &zero, &(&now + &one)));
    system.domain.push(Clause::unplaced(Term::and([now.nonnegative(), now.at_most(&last)])));
    add_state(&mut system, &declared, &zero, &next);
    Trace { name: beat.name.to_string(), quantifier: Quantifier::Forall, system: system.into() }
}

fn add_state(system: &mut System, var: &Var, first: &Term, next: &Term) {
    system.names.insert(var.name.to_string(), Binding::of_added_scalar(var));
    system.init.push(Clause::unplaced(var.term().equals(first)));
    system.updates.insert(var.clone(), Clause::unplaced(var.later(1).term().equals(next)));
    system.states.push(var.clone());
}

impl Certificate {
    /// The part of the certificate that needs synchronous runs, if the property has `observe` and
    /// there is one.
    pub fn lockstep_part(&self, property: &Claim) -> Option<&'static str> {
        let subject = Some(self.subject(property)).filter(|subject| subject.has_observe())?;
        let claim = subject.side(self.refutes).pinned(&self.runs);
        match &self.argument {
            Argument::Replay | Argument::Exhaustive => None,
            Argument::Unroll(_)
                if claim.accepts_silent_runs() && self.runs.len() == claim.traces.len() =>
            {
                None
            }
            Argument::Unroll(_) => Some("`unroll`"),
            Argument::Persistence { .. } => Some("a `closure`"),
            Argument::Barriers(barriers) => barriers.lockstep_part(&claim),
        }
    }
}

impl Barriers {
    fn lockstep_part(&self, claim: &Claim) -> Option<&'static str> {
        let chosen = |options: &[Substitution]| {
            Vec::from_iter(
                options.iter().flat_map(|option| option.values()).flat_map(Term::variables),
            )
        };
        let is_input = |var: &Var| {
            claim
                .trace(&var.trace)
                .is_some_and(|trace| trace.system.inputs.contains(&var.declared()))
        };
        let is_state = |var: &Var| var.moment == Moment::Step(0) && !is_input(var);
        let of_states =
            [chosen(&self.strategy.starts), self.guards().flat_map(Term::variables).collect()];
        let is_of_step = |var: &Var| {
            var.moment == Moment::Step(0) || var.moment == Moment::Step(1) && !is_input(var)
        };
        let reads_ahead =
            !self.positions_read(claim).iter().chain(of_states.iter().flatten()).all(is_state)
                || !chosen(&self.strategy.moves).iter().all(is_of_step);
        match self.form {
            _ if !claim.is_forall_exists() => Some("a barrier for an `exists` before a `forall`"),
            _ if !self.prophecies.is_empty() || !self.recurrences.is_empty() => Some("a prophecy"),
            _ if reads_ahead => Some("a window, a lookahead or an edge that reads a step"),
            Form::Settling(_) => Some("the settling form"),
            // Where the premise is false, it would not show that those traces have a run that counts.
            Form::Short(_) if claim.existential().any(|trace| trace.system.observe.is_some()) => {
                Some("a lone `barrier` for an observed `exists` trace")
            }
            Form::Short(_) | Form::Modes(_) => None,
        }
    }
}
