//! The complete decision procedure for finite systems, for any quantifier prefix. It works on
//! binary decision diagrams, in a worker process, and is trusted.
//!
//! Traces and temporal subformulas become symbolic Büchi automata (`machine`, `tableau`). The
//! innermost quantifiers are removed by complementation (`safra`), and the last alternation is a
//! language inclusion (`inclusion`) that a fair simulation (`simulation`) settles or prunes.

pub mod blast;
pub mod diagram;
pub mod domain;
pub mod encoding;
mod inclusion;
pub mod isolate;
mod machine;
mod observed;
pub mod order;
mod reach;
mod reduce;
mod retiming;
mod safra;
mod simulation;
mod tableau;
mod turns;
pub mod word;

pub use reach::{Exploration, explore};

use super::{Decision, Method};
use diagram::Bdd;
use domain::Domain;
use encoding::Encoding;
use isolate::{Entrant, FIRST, Tuning, isolated};
use kernel::logic::Term;
use kernel::logic::{Assignment, Map, Moment, Var};
use kernel::model::{Claim, Clause, Run, Silence, System, Trace};
use machine::{Lasso, Machine};
use order::{Order, Ranking};
use serde::{Deserialize, Serialize};
use solver::Budget;
use std::time::{Duration, Instant};
use tableau::Testers;

/// The first variable order runs alone while the systems are explored, which is the same work in
/// each order. This also gives a small job the same result on any machine.
const HEAD_START_PER_VARIABLE: Duration = Duration::from_millis(3);
/// A smaller claim gets the head start of one with this many variables.
const MIN_COUNTED_VARIABLES: usize = 15;
/// With more variables, the attempt with a small cache is skipped.
const MAX_SMALL_VARIABLES: usize = 50;

/// The result of the procedure for one claim. Nothing outside this module can make one, or change
/// it.
pub struct Decided {
    claim: Claim,
    ruling: Ruling,
}

pub struct Ruling {
    pub holds: bool,
    time: Duration,
    /// Lassos for the leading block: witnesses if it is existential and the claim holds,
    /// counterexamples if it is universal and the claim fails.
    pub runs: Map<String, Run>,
    /// The step by which the runs leave the other traces no way to answer.
    pub settled_at: Option<usize>,
}

impl Decided {
    /// The only way to the ruling is to name the claim that it is about.
    pub fn on(&self, claim: &Claim) -> Option<&Ruling> {
        self.claim.is_same_as(claim).then_some(&self.ruling)
    }
}

impl Ruling {
    pub fn decision(&self) -> Decision {
        let statement = "the finite systems were explored in full".into();
        Decision {
            name: "exhaustive".into(),
            statement,
            method: Method::Exhaustion,
            time: self.time,
        }
    }
}

/// A counterexample as the worker sends it. For each leading trace, it has the indices of the
/// values at each step, and the start of the loop.
#[derive(Serialize, Deserialize)]
pub struct Counterexample {
    pub runs: Vec<(Vec<Vec<u64>>, usize)>,
    settled_at: Option<usize>,
}

/// Whether each variable has a finite domain, and all arithmetic is rational.
pub fn is_finite(system: &System) -> bool {
    system.states.iter().chain(&system.inputs).all(|var| Domain::of(system, var).is_some())
        && ![system.initial_set(), system.step()]
            .iter()
            .chain(system.observe.iter().map(|clause| &clause.term))
            .any(Term::is_irrational)
}

/// Decides the claim. Fails only for lack of time or memory, or if a system is not finite. A claim
/// that needs no runs to be shown is decided on its slice, and only that must be finite.
pub fn decide(claim: &Claim, ranking: Ranking, budget: &Budget) -> Result<Decided, String> {
    let started = Instant::now();
    let is_negated = !claim.traces[0].is_universal();
    let universal = reduce::with_fewer_traces(&claim.with_announced_silence().side(is_negated));
    let found = match universal.sliced().filter(|slice| is_much_easier(slice, &universal)) {
        Some(slice) if race(&slice, ranking, budget)?.is_none() => None,
        _ => race(&universal, ranking, budget)?,
    };
    let mut decided = Ruling {
        holds: found.is_none() != is_negated,
        time: started.elapsed(),
        runs: Map::default(),
        settled_at: None,
    };
    if let Some(Counterexample { runs, settled_at }) = found {
        for (trace, (steps, loop_start)) in universal.traces.iter().zip(runs) {
            let mut steps = assignments(&trace.system, steps);
            steps.iter_mut().for_each(|step| step.0.retain(|var, _| *var != Silence::marker()));
            decided.runs.insert(trace.name.clone(), Run::new(steps, Some(loop_start)));
        }
        decided.settled_at = settled_at;
    }
    Ok(Decided { claim: claim.clone(), ruling: decided })
}

/// Whether a slice is worth a try, given that the whole must follow if it has a counterexample.
fn is_much_easier(slice: &Claim, whole: &Claim) -> bool {
    slice.traces.iter().zip(&whole.traces).any(|(slice, whole)| {
        let (less, all) = (slice.system.step(), whole.system.step());
        !is_finite(&whole.system) || less.degree() < all.degree() || less.size() < all.size() / 2
    })
}

/// The [`counterexample`] that the quickest variable order finds.
fn race(
    claim: &Claim,
    ranking: Ranking,
    budget: &Budget,
) -> Result<Option<Counterexample>, String> {
    if let Some(system) = claim.systems().into_iter().find(|system| !is_finite(system)) {
        return Err(format!("system `{}` is not finite", system.name));
    } else if claim.body.atoms().iter().any(Term::is_irrational) {
        return Err("the property reads an irrational function".into());
    }
    // The orders differ only in how they mix traces, and a fixed run has just its position.
    let wide = claim.traces.iter().filter(|trace| trace.system.states.len() > 1).count();
    let variables: usize = claim.systems().iter().map(|system| system.states.len()).sum();
    let delay = HEAD_START_PER_VARIABLE * variables.max(MIN_COUNTED_VARIABLES) as u32;
    let entrants = [
        Entrant { may_be_small: variables <= MAX_SMALL_VARIABLES, ..FIRST },
        Entrant { order: Order::ByTrace, delay, may_be_small: false },
    ];
    isolated(budget, &entrants[..wide.clamp(1, 2)], ranking, |tuning| counterexample(claim, tuning))
}

/// Whether the claim holds, if that can be decided within the budget.
pub fn holds(claim: &Claim, ranking: Ranking, budget: &Budget) -> Option<bool> {
    Some(decide(claim, ranking, budget).ok()?.on(claim)?.holds)
}

/// Runs that refute a claim that starts with `forall`; `None` if it holds.
pub fn counterexample(original: &Claim, tuning: Tuning) -> Option<Counterexample> {
    let claim = &retiming::retimed(original);
    let blocks = claim.blocks();
    let innermost = (blocks.len() - 1).max(1);
    let mut encoding = Encoding::new(claim, tuning, |trace| {
        let origin = trace.system.observe.as_ref().map(|_| trace.states(Moment::Ahead));
        [trace.path_variables(1), origin.unwrap_or_default()].concat()
    });
    let Testers { by_block, mut universal_states } =
        tableau::testers(claim, innermost, &mut encoding);
    let with_traces = |(block, testers): (usize, Machine)| {
        let traces = blocks.get(block).into_iter().copied().flatten();
        Machine::product(
            traces.map(|trace| observed::machine(trace, &encoding)).chain([testers]),
            &encoding,
        )
    };
    let blocks_with_inputs = Vec::from_iter(by_block.into_iter().enumerate().map(with_traces));
    let mut machines =
        Vec::from_iter(blocks_with_inputs.iter().map(|block| block.with_merged_choices(&encoding)));
    // `inner` accepts the runs of the earlier blocks against which its own block has a winning run.
    let mut inner = machines.pop()?;
    while machines.len() > 1 {
        let complement = safra::complement(
            &inner,
            &Machine::product(machines.clone(), &encoding),
            &mut encoding,
        );
        inner = Machine::product([machines.pop()?, complement], &encoding);
        universal_states = encoding.diagrams.constant(false);
    }
    let (free, schedulers) =
        (encoding.bits(&records_for_fairness(claim)), turns::scheduler_bits(claim, &encoding));
    let closure = |start: &Bdd, encoding: &Encoding| {
        if free.is_empty() && schedulers.is_empty() {
            return machines[0].moves(encoding).reachable(start, &encoding.diagrams.constant(true));
        }
        let start = start.exists(&encoding.diagrams.set(&free));
        turns::reachable(
            &blocks_with_inputs[0].with_free(&free, encoding),
            &schedulers,
            start,
            encoding,
        )
    };
    let outer = (&machines[0], closure);
    let (lasso, settled_at) =
        inclusion::counterexample(outer, &inner, &universal_states, tuning, &mut encoding)?;
    let with_inputs = |machine: &Machine, lasso: &Lasso| {
        let step = |(state, next)| machine.with_inputs(state, next, &encoding);
        (Vec::from_iter(lasso.steps().map(step)), lasso.loop_start)
    };
    let joint = with_inputs(&blocks_with_inputs[0], &lasso);
    let run = |trace: &Trace| {
        let expanded = observed::with_steps_between(trace, &lasso, &encoding)
            .map(|expanded| with_inputs(&Machine::of_trace(trace, &encoding), &expanded));
        let (steps, loop_start) = expanded.as_ref().unwrap_or(&joint);
        let vars = [trace.states(Moment::Step(0)), trace.inputs(0)].concat();
        (steps.iter().map(|step| encoding.indices(step, &vars)).collect(), *loop_start)
    };
    Some(Counterexample { runs: original.blocks()[0].iter().map(run).collect(), settled_at })
}

/// The variables of the first block that record a scheduler's last choice, and that no standing premise reads. They
/// multiply the reachable states, and no other state depends on them.
fn records_for_fairness(claim: &Claim) -> Vec<Var> {
    let (mut records, assumed) = (vec![], claim.standing_premise().variables());
    for Trace { name, system, .. } in claim.blocks()[0] {
        let in_fairness = Clause::all(&system.fairness).variables();
        let is_record = |var: &&Var| {
            let source = system.next_value(var).and_then(|value| value.as_var());
            system.auxiliary.contains_key(*var)
                && source.is_some_and(|source| in_fairness.contains(&source))
        };
        records.extend(
            system.states.iter().filter(is_record).map(|var| var.on(name, Moment::Step(0))),
        );
    }
    records.retain(|var| !assumed.contains(var));
    records
}

/// Decodes the indices of a [`Counterexample`] into values.
pub fn assignments(system: &System, steps: Vec<Vec<u64>>) -> Vec<Assignment> {
    let vars = system.states.iter().chain(&system.inputs);
    let domains: Vec<_> = vars.filter_map(|var| Some((var, Domain::of(system, var)?))).collect();
    let value = |((var, domain), index): (&(&Var, Domain), u64)| {
        ((*var).clone(), domain.value(index, &var.sort))
    };
    steps
        .into_iter()
        .map(|indices| Assignment(domains.iter().zip(indices).map(value).collect()))
        .collect()
}
