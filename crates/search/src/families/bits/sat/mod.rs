//! Lassos of finite systems for a prefix ∃*∀*, by bounded model checking with a SAT solver.
//!
//! The universal traces are handled by counterexample-guided refinement. The solver proposes a
//! candidate for the leading existential traces. A second query looks for a counterexample to it,
//! which gives a blocking clause. A candidate with no short counterexample goes to the checker.

mod body;
mod circuit;
mod clauses;
mod lassos;
mod machine;
mod refinement;

use crate::task::{Priority, Step, Task};
use body::Body;
use circuit::Wire;
use clauses::Problem;
use fastrand::Rng;
use kernel::logic::{Kind, Map, Term};
use kernel::model::{Argument, Certificate, Claim, Trace};
use lassos::Lassos;
use machine::Machine;
use refinement::Leading;
use std::cell::Cell;
use std::time::Duration;

/// The largest unrolling that is tried, which bounds the memory.
const MAX_GATES: usize = 3_000_000;
/// The lengths of the candidates, in steps. A lasso can be unrolled, so not every length is needed.
const LENGTHS: [usize; 14] = [1, 2, 3, 4, 6, 8, 11, 15, 20, 27, 36, 48, 64, 96];
/// The candidates tried for each length, in each pass over the lengths.
const CANDIDATES_PER_PASS: [usize; 3] = [40, 400, 4000];
/// For leading traces that never move, and so have only one length.
const ALL_CANDIDATES: usize = usize::MAX;
/// After these, each candidate has `RANDOM_BITS` fixed at random, to move it away from the last one.
const PLAIN_CANDIDATES: usize = 8;
const RANDOM_BITS: usize = 2;
/// At first, a counterexample is at most this much longer than the candidate.
const EXTRA_STEPS: usize = 8;
/// A lasso up to this length is often found before decision diagrams could be built.
const SHORT_LASSO_STEPS: usize = 16;
/// If there is a lasso, it is mostly among the first few candidates of its length.
const LIKELY_CANDIDATES: usize = 5;
/// The work for which the tactic keeps its core once a short lasso seems unlikely.
const HEAD_START_TIME: Duration = Duration::from_millis(120);

/// The claim, as circuits.
struct Circuits<'a> {
    leading: &'a [&'a Machine],
    universal: &'a [&'a Machine],
    body: Body,
    /// What the body asks of the leading traces, whatever the others do.
    necessary: Body,
    has_met_counterexample: Cell<bool>,
}

pub fn search(task: &mut Task) -> Step<()> {
    let claim = task.claim.clone();
    let count = claim.traces.iter().take_while(|trace| !trace.is_universal()).count();
    if count == 0 || claim.blocks().len() > 2 {
        return task.does_not_apply(
            "it needs `exists` before any `forall`, in the property or its negation",
        );
    } else if claim.body.atoms().iter().any(Term::has_function) {
        return task.does_not_apply("the property is not polynomial");
    }
    let systems =
        claim.systems().into_iter().map(|system| Some((&system.name, Machine::of(system)?)));
    let Some(by_system) = systems.collect::<Option<Map<_, _>>>() else {
        return task.does_not_apply("a variable has infinitely many values");
    };
    let machines = Vec::from_iter(claim.traces.iter().map(|trace| &by_system[&trace.system.name]));
    let gates: usize = machines.iter().map(|machine| machine.gates()).sum();
    let (leading, universal) = machines.split_at(count);
    let weakened =
        |atom: &Term| without_traces(&claim.traces[count..], &atom.negation_normal_form());
    let circuits = Circuits {
        body: Body::new(&claim.body, &claim.traces, &machines, &Term::clone),
        necessary: Body::new(&claim.body, &claim.traces, leading, &weakened),
        leading,
        universal,
        has_met_counterexample: false.into(),
    };
    let stays = |trace: &Trace| {
        trace.system.states.iter().all(|var| trace.system.next_value(var) == Some(var.term()))
    };
    let (mut lengths, passes) = if claim.traces[..count].iter().all(stays) {
        (vec![1], &[ALL_CANDIDATES][..])
    } else {
        (LENGTHS.to_vec(), &CANDIDATES_PER_PASS[..])
    };
    lengths.retain(|length| (length + EXTRA_STEPS) * gates <= MAX_GATES);
    if lengths.is_empty() {
        return task.does_not_apply("the circuit of a step is too large to unroll");
    }
    for candidates in passes.iter().copied() {
        for length in std::mem::take(&mut lengths) {
            if length > SHORT_LASSO_STEPS {
                yield_after(Duration::ZERO, task);
            }
            task.report(format!("no lasso of under {length} steps is found"));
            if !circuits.exhausts(&claim, length, candidates, task)? {
                lengths.push(length);
            }
        }
        task.lower_priority(Priority::Plausible);
    }
    Ok(())
}

/// Lowers the priority when there seems to be no short lasso, and further after `work` on a core.
fn yield_after(work: Duration, task: &Task) {
    let is_over = task.solver.budget.work_done() >= work;
    task.lower_priority(if is_over { Priority::Likely } else { Priority::Certain });
}

/// Some of `bits`, each as it is or negated.
fn random_literals(bits: &[Wire], random: &mut Rng) -> Vec<Wire> {
    let chosen = random.choose_multiple(bits.iter().copied(), RANDOM_BITS);
    chosen.into_iter().map(|bit| if random.bool() { bit } else { !bit }).collect()
}

/// A weaker formula, which reads none of `traces`. `formula` is in negation normal form.
fn without_traces(traces: &[Trace], formula: &Term) -> Term {
    let reads = || {
        formula.variables().iter().any(|var| traces.iter().any(|trace| *trace.name == *var.trace))
    };
    match formula.kind() {
        Kind::And(_) | Kind::Or(_) => {
            formula.map_children(&mut |part| without_traces(traces, part))
        }
        _ if reads() => Term::bool(true),
        _ => formula.clone(),
    }
}

impl Circuits<'_> {
    /// Tries up to `candidates` lassos of this length, and says whether none is left.
    fn exhausts(
        &self,
        claim: &Claim,
        length: usize,
        candidates: usize,
        task: &mut Task,
    ) -> Step<bool> {
        let (budget, mut max_extra) = (task.solver.budget.clone(), EXTRA_STEPS);
        let mut problem = Problem::new(&budget);
        let (unknown, are_runs) =
            Lassos::any(self.leading, &vec![true; length], &mut problem.circuit);
        let states = Vec::from_iter((0..length).map(|step| unknown.state(step)));
        let may_hold = self.necessary.holds(&states, &unknown.loops, &mut problem.circuit);
        problem.require(are_runs);
        problem.require(may_hold);
        // A run that comes to rest is the easiest to read, and to refine.
        let (mut may_rest, random) = (true, &mut Rng::with_seed(length as u64));
        for count in 0..candidates {
            let comes_to_rest = unknown.loops[length - 1];
            let mut preferred = vec![];
            if count >= PLAIN_CANDIDATES {
                preferred = random_literals(&states.concat(), random);
            }
            preferred.extend(may_rest.then_some(comes_to_rest));
            if preferred.len() < RANDOM_BITS || !problem.is_satisfiable(&preferred)? {
                may_rest = may_rest && problem.is_satisfiable(&[comes_to_rest])?;
                if !may_rest && !problem.is_satisfiable(&[])? {
                    return Ok(true);
                }
            }
            // With all candidates, the search is complete and so keeps its priority.
            if count >= LIKELY_CANDIDATES && candidates != ALL_CANDIDATES {
                yield_after(HEAD_START_TIME, task);
            }
            let candidate = unknown.map(&problem.solution());
            let mut found = None;
            for extra in self.extra_steps(count, candidates, length, max_extra) {
                found = self.counterexample(&candidate, length + extra, &budget)?;
                if found.is_some() {
                    break;
                }
            }
            let clause = match found {
                Some(counterexample) => {
                    self.has_met_counterexample.set(true);
                    task.lower_priority(Priority::Certain);
                    let leading = Leading { candidate: &candidate, unknown: &unknown };
                    self.blocking_clause(&leading, &counterexample, &mut problem.circuit)
                }
                None => {
                    log::debug!("candidate {count} has no short counterexample");
                    task.submit(self.certificate(claim, &candidate))?;
                    yield_after(HEAD_START_TIME / 4, task);
                    max_extra = (2 * max_extra).min(LENGTHS[LENGTHS.len() - 1]);
                    let taken = Vec::from_iter((0..length).flat_map(|step| candidate.state(step)));
                    !problem.circuit.same(&states.concat(), &taken)
                }
            };
            problem.require_without_branching(clause);
        }
        Ok(false)
    }

    /// By how many steps a counterexample to candidate number `count` may be longer, in the order
    /// tried. A short one depends on less of the candidate, and so blocks more.
    fn extra_steps(
        &self,
        count: usize,
        candidates: usize,
        length: usize,
        max: usize,
    ) -> Vec<usize> {
        // The first candidate is often right, so it gets few queries.
        match count {
            _ if self.universal.is_empty() => vec![],
            0 if candidates == ALL_CANDIDATES => vec![max],
            0 if length < EXTRA_STEPS || self.has_met_counterexample.get() => vec![0, max],
            0 => vec![0],
            _ => std::iter::successors(Some(0), |extra| Some(extra + 1 + extra / 3))
                .take_while(|extra| *extra <= max)
                .collect(),
        }
    }

    fn certificate(&self, claim: &Claim, lassos: &Lassos) -> Certificate {
        let runs = self
            .leading
            .iter()
            .zip(&lassos.paths)
            .map(|(machine, path)| machine.run(path, lassos.loop_start()));
        let runs = claim.traces.iter().map(|trace| trace.name.clone()).zip(runs).collect();
        let argument =
            if self.universal.is_empty() { Argument::Replay } else { Argument::Exhaustive };
        Certificate { runs, ..Certificate::new(argument) }
    }
}
