//! What is to be shown: a quantifier prefix and a temporal body.

use super::{AuxiliaryKind, Clause, Run, Silence, System, View};
use crate::logic::{Assignment, Ltl, Map, Moment, Quantifier, Substitution, Term, Var};
use std::sync::Arc;

#[derive(Clone, Debug)]
pub struct Claim {
    pub traces: Vec<Trace>,
    pub body: Ltl,
    /// The conjuncts of the body's atoms as they were written, to underline the one that fails.
    pub conjuncts: Map<Term, Vec<Clause>>,
    /// Equivalent forms of the body, if the property has a horizon or reads a step.
    pub variants: Option<Arc<BodyVariants>>,
    /// How the traces keep time, if they pause as a schedule says.
    pub pacing: Option<Pacing>,
    /// How runs that stop being observed are treated, if they bear on the claim. Otherwise it is
    /// about the runs that are observed infinitely often.
    pub silence: Option<Silence>,
    /// The same claim with counters, if it has a long horizon under `G`.
    pub counted: Option<Arc<Claim>>,
}

/// How the traces of a claim that is under a schedule keep time.
#[derive(Clone, Debug)]
pub struct Pacing {
    /// That each trace waits, so that the states are those of one joint observation.
    pub all_wait: Term,
    /// That no universal trace steps in a move, and no trace comes to wait. Such moves might go on
    /// for ever.
    pub is_catching_up: Term,
    /// That a move lies within a round, and no trace comes to wait in it.
    pub is_stalling: Term,
}

/// Formulas that hold on the same runs as the body.
#[derive(Clone, Debug)]
pub struct BodyVariants {
    /// The form whose atoms read inputs and next values, as those of the property do.
    pub on_steps: Ltl,
    /// The form in which a prefix settles each horizon, one way or the other.
    pub for_prefixes: Ltl,
}

#[derive(Clone, Debug)]
pub struct Trace {
    pub name: String,
    pub quantifier: Quantifier,
    pub system: Arc<System>,
}

/// A body of the shape `premise -> at_start && G always`.
#[derive(Clone, Debug)]
pub struct Safety {
    pub premise: Term,
    pub at_start: Vec<Clause>,
    pub always: Vec<Clause>,
}

impl Claim {
    /// `forall run: system. body`, where the body reads the trace [`Claim::ONLY_TRACE`] at every step.
    pub fn about(system: &Arc<System>, body: Ltl) -> Claim {
        let trace = Trace {
            name: Claim::ONLY_TRACE.into(),
            quantifier: Quantifier::Forall,
            system: match system.observe {
                Some(_) => System { observe: None, ..(**system).clone() }.into(),
                None => system.clone(),
            },
        };
        Claim::new(vec![trace], body)
    }

    /// Whether it has the same prefix, on the very same systems, and the same body.
    pub fn is_same_as(&self, other: &Claim) -> bool {
        let is_same = |(a, b): (&Trace, &Trace)| {
            (&a.name, a.quantifier) == (&b.name, b.quantifier) && Arc::ptr_eq(&a.system, &b.system)
        };
        self.traces.len() == other.traces.len()
            && self.traces.iter().zip(&other.traces).all(is_same)
            && self.body == other.body
            && self.silence == other.silence
    }

    pub fn new(traces: Vec<Trace>, body: Ltl) -> Claim {
        let (conjuncts, variants, pacing, silence, counted) = Default::default();
        Claim { traces, body, conjuncts, variants, pacing, silence, counted }
    }

    /// The claim in another view. `None` if it has no such form.
    pub fn viewed(&self, view: View) -> Option<Claim> {
        match view {
            View::Plain => Some(self.clone()),
            View::Sampled => self.sampled(),
            View::Counted => self.counted.as_deref().cloned(),
            View::AtRest => self.at_rest(),
        }
    }

    pub fn body_on_steps(&self) -> &Ltl {
        self.variants.as_ref().map_or(&self.body, |variants| &variants.on_steps)
    }

    pub fn body_for_prefixes(&self) -> &Ltl {
        self.variants.as_ref().map_or(&self.body, |variants| &variants.for_prefixes)
    }

    /// Whether the term reads an input or a next value.
    pub fn reads_step(&self, term: &Term) -> bool {
        let inputs = self.traces.iter().flat_map(|trace| trace.inputs(0));
        let read = term.variables();
        read.iter().any(|var| var.moment == Moment::Step(1))
            || inputs.into_iter().any(|var| read.contains(&var))
    }

    /// Whether the term reads a history variable.
    pub fn reads_history(&self, term: &Term) -> bool {
        let is_history = |var: &Var| {
            self.trace(&var.trace).and_then(|trace| trace.system.auxiliary_kind(&var.declared()))
                == Some(AuxiliaryKind::History)
        };
        term.variables().iter().any(is_history)
    }

    /// The name of the trace in [`Claim::about`].
    pub const ONLY_TRACE: &str = "run";

    pub fn negated(&self) -> Claim {
        let dual = |trace: &Trace| Trace { quantifier: trace.quantifier.dual(), ..trace.clone() };
        let variants = self.variants.as_ref().map(|variants| {
            Arc::new(BodyVariants {
                on_steps: variants.on_steps.clone().negated(),
                for_prefixes: variants.for_prefixes.clone().negated(),
            })
        });
        Claim {
            variants,
            silence: self.silence.as_ref().map(Silence::negated),
            ..Claim::new(self.traces.iter().map(dual).collect(), self.body.clone().negated())
        }
    }

    /// The claim, or its negation if `refutes`.
    pub fn side(&self, refutes: bool) -> Claim {
        if refutes { self.negated() } else { self.clone() }
    }

    /// Replaces existential traces by the given lassos. With one run, `forall` and `exists` agree.
    /// If all runs are held, the result starts at the last step before their loops.
    pub fn pinned(&self, runs: &Map<String, Run>) -> Claim {
        let (first, mut claim) = match self.after_prefix(runs) {
            Some((first, body)) => (first, Claim::new(self.traces.clone(), body)),
            None => (0, self.clone()),
        };
        for trace in &mut claim.traces {
            let Some(run) = runs.get(&trace.name) else { continue };
            trace.quantifier = Quantifier::Forall;
            trace.system = Arc::new(if run.is_held {
                trace.system.following(run, &trace.name, first)
            } else {
                trace.system.pinned_to(run, &trace.name)
            });
        }
        claim
    }

    /// The quantifier blocks: the longest stretches of traces with one quantifier.
    pub fn blocks(&self) -> Vec<&[Trace]> {
        self.traces.chunk_by(|a, b| a.quantifier == b.quantifier).collect()
    }

    pub fn universal(&self) -> impl Iterator<Item = &Trace> {
        self.traces.iter().filter(|trace| trace.is_universal())
    }

    pub fn existential(&self) -> impl Iterator<Item = &Trace> {
        self.traces.iter().filter(|trace| !trace.is_universal())
    }

    /// Whether no existential trace comes before a universal one.
    pub fn is_forall_exists(&self) -> bool {
        self.traces.is_sorted_by_key(|trace| !trace.is_universal())
    }

    pub fn trace(&self, name: &str) -> Option<&Trace> {
        self.traces.iter().find(|trace| trace.name == name)
    }

    /// Each system once.
    pub fn systems(&self) -> Vec<&Arc<System>> {
        let systems: Map<_, _> = self.traces.iter().map(|t| (&t.system.name, &t.system)).collect();
        systems.into_values().collect()
    }

    /// What the body assumes of the initial states, and what it then claims.
    pub fn premise_and_conclusion(&self) -> (Term, Ltl) {
        let (mut escapes, mut conclusion) = (vec![], &self.body);
        while let Ltl::Or(parts) = conclusion {
            let main = parts.iter().rposition(|p| p.as_atom().is_none()).unwrap_or(parts.len() - 1);
            let others = parts.iter().enumerate().filter(|(index, _)| *index != main);
            let atoms: Option<Vec<_>> = others.map(|(_, part)| part.as_atom().cloned()).collect();
            let Some(atoms) = atoms else { break };
            escapes.extend(atoms);
            conclusion = &parts[main];
        }
        (Term::and(escapes.iter().map(|escape| !escape)), conclusion.clone())
    }

    /// What the body assumes of every step, as in `G p -> q`.
    pub fn standing_premise(&self) -> Term {
        fn escapes(body: &Ltl) -> Vec<Term> {
            match body {
                Ltl::Or(parts) => parts.iter().flat_map(escapes).collect(),
                _ => body.as_eventually().and_then(Ltl::as_atom).cloned().into_iter().collect(),
            }
        }
        if matches!(self.body, Ltl::Or(_)) {
            !Term::or(escapes(&self.body))
        } else {
            Term::bool(true)
        }
    }

    /// The parts of the body, if it has the shape of [`Safety`].
    pub fn as_safety(&self) -> Option<Safety> {
        let (premise, conclusion) = self.premise_and_conclusion();
        let mut safety = Safety { premise, at_start: vec![], always: vec![] };
        let mut pending = vec![&conclusion];
        while let Some(part) = pending.pop() {
            match part {
                Ltl::And(parts) => pending.extend(parts.iter().rev()),
                Ltl::Atom(term) => safety.at_start.extend(self.clauses(term)),
                _ => safety.always.extend(self.clauses(part.as_always()?.as_atom()?)),
            }
        }
        Some(safety)
    }

    /// `ok`, if this is `forall a. F G ok`.
    pub fn as_persistence(&self) -> Option<&Term> {
        let ok = self.body.as_eventually()?.as_always()?.as_atom()?;
        matches!(&self.traces[..], [only] if only.is_universal()).then_some(ok)
    }

    /// The conjuncts of an atom of the body, as they were written.
    pub fn clauses(&self, atom: &Term) -> Vec<Clause> {
        self.conjuncts.get(atom).cloned().unwrap_or_else(|| vec![Clause::unplaced(atom.clone())])
    }
}

impl Trace {
    pub fn is_universal(&self) -> bool {
        self.quantifier == Quantifier::Forall
    }

    /// A term of the system, read on this trace: `x` at `step`, and `x'` one later.
    pub fn at(&self, term: &Term, step: usize) -> Term {
        term.rename(|var| {
            let is_placed = self.system.reads_traces && !var.trace.is_empty();
            if is_placed { var.later(step) } else { var.on(&self.name, var.moment).later(step) }
        })
    }

    /// A term over the system's state, read at this trace's lookahead.
    pub fn ahead(&self, term: &Term) -> Term {
        term.rename(|var| var.on(&self.name, Moment::Ahead))
    }

    pub fn states(&self, moment: Moment) -> Vec<Var> {
        self.system.states.iter().map(|var| var.on(&self.name, moment)).collect()
    }

    pub fn inputs(&self, step: usize) -> Vec<Var> {
        self.system.inputs.iter().map(|var| var.on(&self.name, Moment::Step(step))).collect()
    }

    /// What the step from `step` chooses: its inputs, and the state that follows.
    pub fn move_variables(&self, step: usize) -> Vec<Var> {
        [self.inputs(step), self.states(Moment::Step(step + 1))].concat()
    }

    /// What the first step leaves to choose: its inputs, and the next states that no update computes.
    pub fn choices(&self) -> Vec<Var> {
        let free = self.system.states.iter().filter(|var| !self.system.is_computed(var));
        self.inputs(0)
            .into_iter()
            .chain(free.map(|var| var.on(&self.name, Moment::Step(1))))
            .collect()
    }

    /// The state after `step`, as far as the updates compute it and do not choose it.
    pub fn next_values(&self, step: usize) -> Substitution {
        let functions =
            self.system.states.iter().filter_map(|var| Some((var, self.system.next_value(var)?)));
        functions
            .map(|(var, value)| (var.on(&self.name, Moment::Step(step + 1)), self.at(&value, step)))
            .collect()
    }

    /// The variables of a path of `steps` steps.
    pub fn path_variables(&self, steps: usize) -> Vec<Var> {
        let moves = (0..steps).flat_map(|step| self.move_variables(step));
        self.states(Moment::Step(0)).into_iter().chain(moves).collect()
    }

    /// That the first `steps` steps are steps of the system.
    pub fn path(&self, steps: usize) -> Term {
        let step = self.system.step();
        Term::and((0..steps).map(|from| self.at(&step, from)))
    }

    /// A path that starts in an initial state.
    pub fn initial_path(&self, steps: usize) -> Term {
        Term::and([self.at(&self.system.initial_set(), 0), self.path(steps)])
    }

    /// The path of `steps` steps that `values` describes. With a loop, the last state is left out.
    pub fn run(&self, values: &Assignment, steps: usize, loop_start: Option<usize>) -> Run {
        let step = |step: usize| {
            let inputs = if step < steps { self.inputs(step) } else { vec![] };
            let vars = [self.states(Moment::Step(step)), inputs].concat();
            let known = vars.iter().filter_map(|v| Some((v.declared(), values.0.get(v)?.clone())));
            let mut state = Assignment(known.collect());
            state.complete(&vars.iter().map(Var::declared).collect::<Vec<_>>());
            state
        };
        Run::new((0..steps + usize::from(loop_start.is_none())).map(step).collect(), loop_start)
    }
}
