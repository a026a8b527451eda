//! The linear-quadratic regulator of the terms that the goals bound, with feedforward of the universal traces'
//! inputs. An existential step is linearised where each variable is in the middle of its first range. A universal
//! run may go anywhere, so its nonlinear terms count as disturbances.

use crate::shared::floats::NOISE;
use kernel::logic::eliminate::constant_bounds;
use kernel::logic::{
    Kind, Map, Rational, Set, Sort, Substitution, Term, Var, cone_of_influence, number,
};
use kernel::model::{Claim, Goals, Trace};
use numeric::matrix::{self, Matrix};
use numeric::{Layout, Tape, riccati};

/// Enough for slow plants to converge.
const RICCATI_STEPS: usize = 1500;
/// The gains are dense, so larger strategies are too slow to check.
const MAX_STATES: usize = 40;
/// Few digits, so that gains which should cancel, as on two positions, do so exactly.
const GAIN_DIGITS: i32 = 4;

/// The system `z' = effects · signals + b u`, where the signals start with `z`, and each input `u` is in `[-1, 1]`.
pub struct Regulator {
    /// The states, the constant 1, and the universal inputs, scaled like `u`.
    signals: Vec<Term>,
    /// Each control, with the middle and the radius of its range.
    controls: Vec<(Var, [Rational; 2])>,
    effects: Matrix,
    b: Matrix,
    state_cost: Matrix,
}

impl Regulator {
    /// The controls are the real existential choices that `fixed` leaves open. `None` if none bears on a band.
    pub fn new(claim: &Claim, goals: &Goals, fixed: &Substitution) -> Option<Regulator> {
        let bands = bands(&Term::and([goals.always.clone(), goals.at_last.clone()]));
        let computed: Substitution =
            claim.traces.iter().flat_map(|trace| trace.next_values(0)).collect();
        let next = |var: &Var| {
            let next =
                var.later(1).term().substitute(&computed).substitute(fixed).substitute(&computed);
            if var.sort == Sort::Real && claim.trace(&var.trace).is_some_and(Trace::is_universal) {
                affine_part(&next)
            } else {
                next
            }
        };
        let states = Set::from_iter(
            claim.traces.iter().flat_map(|trace| trace.states(kernel::logic::Moment::Step(0))),
        );
        let mut read = cone_of_influence(bands.keys().flat_map(Term::variables), |var| {
            if states.contains(var) { next(var).variables() } else { Set::default() }
        });
        read.retain(|var| var.sort == Sort::Real);
        let rules = Term::and(claim.traces.iter().map(|trace| trace.initial_path(1)))
            .negation_normal_form();
        let ranged = |traces: Vec<&Trace>| {
            let choices =
                traces.into_iter().flat_map(Trace::choices).filter(|var| read.contains(var));
            Vec::from_iter(choices.map(|var| (var.clone(), middle_and_radius(&var, &rules))))
        };
        let (controls, pushes) =
            (ranged(claim.existential().collect()), ranged(claim.universal().collect()));
        let moving = Vec::from_iter(states.iter().filter(|var| read.contains(*var)));
        if controls.is_empty() || moving.len() > MAX_STATES {
            return None;
        }

        let layout = Layout::of(claim.traces.iter().flat_map(|trace| trace.path_variables(1)));
        let middle = |var: &Var| number::to_f64(&middle_and_radius(var, &rules)[0]);
        let point = Vec::from_iter(layout.0.iter().map(middle));
        // The row of a term has a column for each signal, and then one for each control.
        let row = |term: Term| {
            let tape = Tape::new(&term, &layout);
            let slopes: Map<usize, f64> = tape.gradient(&point).collect();
            let slope = |var: &Var| slopes.get(&layout.index(var)).copied().unwrap_or(0.0);
            let at_origin = moving
                .iter()
                .fold(tape.value(&point), |value, var| value - slope(var) * middle(var));
            let inputs = pushes
                .iter()
                .chain(&controls)
                .map(|(var, [_, radius])| slope(var) * number::to_f64(radius));
            Vec::from_iter(moving.iter().map(|var| slope(var)).chain([at_origin]).chain(inputs))
        };
        let (size, signals) = (moving.len() + 1, moving.len() + 1 + pushes.len());
        let rows = |terms: Vec<Term>| {
            matrix::of_rows(&Vec::from_iter(terms.into_iter().map(row)), signals + controls.len())
        };
        let step = rows(moving.iter().map(|var| next(var)).chain([Term::number(1)]).collect());
        let outputs = rows(bands.iter().map(|(term, range)| in_unit_range(term, range)).collect());
        let outputs = outputs.subcols(0, size);
        let inputs = pushes.iter().map(|(var, range)| in_unit_range(&var.term(), range));
        Some(Regulator {
            signals: moving
                .iter()
                .map(|var| var.term())
                .chain([Term::number(1)])
                .chain(inputs)
                .collect(),
            effects: step.subcols(0, signals).to_owned(),
            b: step.subcols(signals, controls.len()).to_owned(),
            state_cost: outputs.transpose() * outputs,
            controls,
        })
    }

    /// The moves, if an input at the end of its range costs `input_cost` times as much as a term at its bound.
    pub fn moves(&self, input_cost: f64) -> Option<Substitution> {
        let input_cost = matrix::identity(self.controls.len()) * input_cost;
        let gains =
            riccati::gains(&self.effects, &self.b, [&self.state_cost, &input_cost], RICCATI_STEPS)
                .filter(matrix::is_finite)?;
        let least = NOISE * gains.norm_max();
        let value = |(row, (var, [middle, radius])): (usize, &(Var, [Rational; 2]))| {
            let parts = self
                .signals
                .iter()
                .zip(gains.row(row).iter())
                .filter(|(_, gain)| gain.abs() > least);
            let swing =
                Term::linear(parts.map(|(signal, gain)| {
                    (signal.clone(), number::significant(-gain, GAIN_DIGITS))
                }));
            (var.clone(), &swing.scaled(radius) + &Term::number(middle.clone()))
        };
        Some(self.controls.iter().enumerate().map(value).collect())
    }
}

/// The terms that the formula keeps between two bounds, each with the middle and the radius of its band.
pub fn bands(formula: &Term) -> Map<Term, [Rational; 2]> {
    let mut bounds: Map<Term, [Option<Rational>; 2]> = Map::default();
    for atom in formula.negation_normal_form().atoms() {
        if let Kind::Compare(left, relation, bound) = atom.kind()
            && relation.mirrored() != *relation
        {
            bounds.entry(left.clone()).or_default()[usize::from(relation.is_upper_bound())] =
                Some(bound.clone());
        }
    }
    let band =
        |(term, [low, high]): (Term, [Option<Rational>; 2])| Some((term, between(low?, high?)?));
    bounds.into_iter().filter_map(band).collect()
}

fn affine_part(term: &Term) -> Term {
    let (constant, mut parts) = term.linear_parts();
    parts.retain(|(part, _)| part.as_var().is_some());
    &Term::linear(parts) + &Term::number(constant)
}

fn between(low: Rational, high: Rational) -> Option<[Rational; 2]> {
    (low < high).then(|| [&low + &high, high - low].map(|twice| twice / Rational::from(2)))
}

/// A variable without two bounds counts as having the radius 1, around its one bound or else 0.
fn middle_and_radius(var: &Var, rules: &Term) -> [Rational; 2] {
    let (low, high) = constant_bounds(var, rules);
    let range = low.clone().zip(high.clone()).and_then(|(low, high)| between(low, high));
    range.unwrap_or([low.or(high).unwrap_or_default(), Rational::ONE])
}

fn in_unit_range(term: &Term, [middle, radius]: &[Rational; 2]) -> Term {
    (term - &Term::number(middle.clone())).scaled(&(Rational::ONE / radius))
}
