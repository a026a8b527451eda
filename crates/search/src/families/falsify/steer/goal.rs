//! Reachability goals for linear programs: a claim read as "start in a set, keep an invariant, and visit a target", with
//! all its traces as one plant. Also the way back, from input sequences of that plant to runs.

use crate::families::falsify::candidate::Candidate;
use crate::families::falsify::conjunction::{Conjunction, as_term};
use crate::shared::plant::{Dynamics, InputSequence, Plant};
use crate::shared::runs::Runs;
use checker::flow::{Axes, Choice};
use kernel::logic::{
    Assignment, Interval, Ltl, Moment, Rational, Set, Side, Sort, Term, Value, Var, number,
};
use kernel::lower::BoundedReach;
use kernel::model::{Claim, Run, Trace};

/// The further digits for a choice that depends on the state, so that its rounding matters little.
const GUARD_DIGITS: i32 = 3;
/// A choice without bounds is sought within this multiple of the property's largest constant.
const RANGE_FACTOR: i64 = 4;

pub struct Goal<'a> {
    pub claim: &'a Claim,
    pub plant: Plant,
    pub dynamics: Dynamics,
    pub target: Term,
    /// How often the run must be in the target.
    pub visits: Visits,
    /// A finite run will not do, since something must hold for ever.
    pub needs_loop: bool,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Visits {
    Once,
    InfinitelyOften,
    EventuallyAlways,
}

impl<'a> Goal<'a> {
    /// `None` unless the conjunction has one target.
    pub fn new(claim: &'a Claim, conjunction: &Conjunction) -> Option<Goal<'a>> {
        let Conjunction { at_start, invariant, others } = conjunction;
        let [part] = &others[..] else { return None };
        let (always, eventually) = (part.as_always(), part.as_eventually());
        let ([on_the_way, target], visits) = if let Some(parts) = as_until(part) {
            (parts, Visits::Once)
        } else if let Some(inner) = always {
            ([Term::bool(true), as_term(inner.as_eventually()?)?], Visits::InfinitelyOften)
        } else {
            ([Term::bool(true), as_term(eventually?.as_always()?)?], Visits::EventuallyAlways)
        };
        let needs_loop = visits != Visits::Once || !invariant.is_true();
        let (traces, invariant) = (&claim.traces, Term::and([invariant.clone(), on_the_way]));
        let start = Term::and(
            traces
                .iter()
                .map(|trace| trace.initial_path(0))
                .chain([at_start.clone(), invariant.clone()]),
        );
        let steps = traces.iter().map(|trace| trace.at(&trace.system.unrestricted_step(), 0));
        let step = Term::and(steps.chain([invariant.later(1)]));
        let states = Vec::from_iter(traces.iter().flat_map(|trace| trace.states(Moment::Step(0))));
        let moves = Vec::from_iter(traces.iter().flat_map(|trace| trace.move_variables(0)));
        let (start, step) =
            (with_default_bounds(start, &states, claim), with_default_bounds(step, &moves, claim));
        let reach = BoundedReach {
            states,
            start,
            step,
            given: vec![],
            steps: 1,
            tail: 0,
            exit: None,
            assertions: vec![],
        };
        let plant =
            Plant::of_flow(reach, [Term::bool(true), Term::bool(true), target], Axes::Narrowest);
        let (dynamics, target) = (Dynamics::of(&plant), plant.at_last.negation_normal_form());
        Some(Goal { claim, plant, dynamics, target, visits, needs_loop })
    }

    /// The runs under an input sequence, given by their choices alone and rounded to `digits`.
    /// `None` if a step is illegal.
    pub fn runs(&self, sequence: &InputSequence, digits: i32) -> Option<Runs> {
        let (plant, points) = (&self.plant, self.dynamics.run(sequence));
        if points.len() <= sequence.steps.len() {
            return None;
        }
        let exactly = |axes: &[Var], values: &[f64]| {
            let value = |value: &f64| Value::Number(number::round(value.clamp(-1.0, 1.0), digits));
            Assignment(axes.iter().cloned().zip(values.iter().map(value)).collect())
        };
        let chosen: Vec<Var> = self.claim.traces.iter().flat_map(Trace::choices).collect();
        let terms: Vec<Term> = chosen
            .iter()
            .map(|var| plant.moves.get(var).cloned().unwrap_or_else(|| var.term()))
            .collect();
        let tapes: Vec<_> =
            terms.iter().map(|term| numeric::Tape::new(term, &self.dynamics.layout)).collect();
        let mut values = vec![Assignment::default(); points.len()];
        let start = exactly(&plant.start_axes, &sequence.start);
        for (var, first) in &plant.first {
            values[0].0.insert(
                var.clone(),
                start.evaluate(first).unwrap_or_else(|| Value::any(&var.sort)),
            );
        }
        for (time, (choices, point)) in sequence.steps.iter().zip(&points).enumerate() {
            let axes = exactly(&plant.axes, choices);
            for ((var, term), tape) in chosen.iter().zip(&terms).zip(&tapes) {
                let rounded = || match var.sort {
                    Sort::Bool => Value::Bool(tape.holds(point)),
                    _ => {
                        Value::Number(number::significant(tape.value(point), digits + GUARD_DIGITS))
                    }
                };
                let step = time + usize::from(var.moment == Moment::Step(1));
                values[step].0.insert(
                    var.on(&var.trace, Moment::Step(0)),
                    axes.evaluate(term).unwrap_or_else(rounded),
                );
            }
        }
        let run = |trace: &Trace| {
            let on_trace = |step: &Assignment| {
                let entries = step.0.iter().filter(|(var, _)| *var.trace == *trace.name);
                let whole = |var: &Var, value: &Value| match value {
                    Value::Number(value) if var.sort != Sort::Real => {
                        Value::Number(value.round().into())
                    }
                    _ => value.clone(),
                };
                Assignment(
                    entries.map(|(var, value)| (var.declared(), whole(var, value))).collect(),
                )
            };
            (trace.name.clone(), Run::new(values.iter().map(on_trace).collect(), None))
        };
        Some(self.claim.traces.iter().map(run).collect())
    }

    /// The runs for an input sequence that ends in the target.
    pub fn after_one_visit(&self, sequence: InputSequence, digits: i32) -> Option<Candidate> {
        if self.needs_loop { self.held(sequence, digits) } else { self.prefix(&sequence, digits) }
    }

    /// Runs that hold their last inputs for ever. That is enough once the target is visited, if the
    /// invariant reads only inputs.
    fn held(&self, mut sequence: InputSequence, digits: i32) -> Option<Candidate> {
        let last = sequence.steps.last().cloned().unwrap_or(vec![0.0; self.dynamics.choices]);
        // One step fills the memories of the inputs, and one more gives the held step its inputs.
        sequence.steps.extend([last.clone(), last]);
        let runs = self.runs(&sequence, digits)?;
        Some(Candidate::Lassos(Candidate::held(runs, sequence.steps.len() - 1)))
    }

    pub fn prefix(&self, sequence: &InputSequence, digits: i32) -> Option<Candidate> {
        Some(Candidate::Prefixes {
            runs: self.runs(sequence, digits)?,
            steps: sequence.steps.len(),
        })
    }
}

/// The formula as `held U end` with no temporal operator inside. A missed deadline has this shape.
fn as_until(formula: &Ltl) -> Option<[Term; 2]> {
    match formula {
        Ltl::Until(held, end) => Some([as_term(held)?, as_term(end)?]),
        Ltl::Not(inner) if let Ltl::WeakUntil(held, end) = &**inner => {
            Some([!as_term(end)?, Term::and([!as_term(held)?, !as_term(end)?])])
        }
        _ => None,
    }
}

/// The formula, with wide bounds on each of `vars` that it leaves free.
fn with_default_bounds(formula: Term, vars: &[Var], claim: &Claim) -> Term {
    let formula = if formula.has_function() {
        formula.negation_normal_form().with_rational_bounds(Side::Inner)
    } else {
        formula
    };
    let open: Set<&Var> = vars.iter().collect();
    let choice = Choice::new(&formula, &|var| open.contains(var), Axes::Narrowest, "probe");
    let bounds =
        claim.body.atoms().into_iter().flat_map(|atom| atom.atoms()).filter_map(|atom| match atom
            .kind()
        {
            kernel::logic::Kind::Compare(_, _, bound) => Some(number::abs(bound)),
            _ => None,
        });
    let far = bounds.max().unwrap_or_default().max(Rational::ONE) * Rational::from(RANGE_FACTOR);
    let range = Interval { low: -&far, high: far };
    let free = vars.iter().filter(|var| var.sort.is_numeric() && !choice.values.contains_key(*var));
    Term::and([formula].into_iter().chain(free.map(|var| range.holds_of(&var.term()))))
}
