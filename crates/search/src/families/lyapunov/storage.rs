//! Disturbances of bounded energy, by a storage function (Willems, *Dissipative Dynamical Systems*, 1972). A model
//! adds up the squares of its inputs in a state, and the goal or a premise bounds that sum. The barrier says
//! that a quadratic function of the other states is at most the energy so far.
//!
//! The function is the inverse of the controllability Gramian, which is tight for each output of a linear loop.
//! It is measured from the equilibrium, or under a horizon from the undisturbed run.

use super::quadratic::Quadratic;
use crate::shared::plant::{Dynamics, Plant, expanded, pulled_back};
use crate::task::{Step, Task};
use kernel::logic::eliminate::isolate;
use kernel::logic::{Rational, Sort, Substitution, Term, Var, number};
use kernel::model::{Barrier, Settling};
use numeric::matrix::{self, Matrix};

/// The undisturbed run is at rest after this many steps, if the loop is of any use.
const RESTING_STEPS: usize = 4000;
/// The checker takes each step of a horizon as a case.
const MAX_HORIZON_STEPS: usize = 64;
/// The room for rounding, as a share of the loop's contraction, of the inputs' effect and of the energy.
const ROOM_SHARE: f64 = 0.003;
/// Rounding may use up one part in this many of that room.
const ROOM_PER_ERROR: f64 = 10.0;
const LEVEL_DIGITS: i32 = 3;

/// A state that adds up squares of the axes.
struct Energy {
    var: Var,
    /// The weight of the square of each axis.
    weights: Vec<f64>,
    /// The bound that the property puts on it.
    limit: Rational,
}

/// Submits the barrier, if the plant has a state for the energy.
pub fn prove(plant: &Plant, task: &mut Task) -> Step<()> {
    let Some(barrier) = barrier(plant) else { return Ok(()) };
    let form = plant.over_variables(Settling::of(Barrier::of(&barrier)));
    task.submit(plant.certificate(&task.claim, form, Rational::ONE))
}

fn barrier(plant: &Plant) -> Option<Term> {
    let energy = plant
        .next
        .keys()
        .find_map(|var| Energy::of(plant, var))
        .filter(|_| plant.at_last.is_true())?;
    let (mut states, discrete): (Vec<Var>, Vec<Var>) =
        plant.influence([&plant.always]).into_iter().partition(|var| var.sort == Sort::Real);
    states.retain(|var| *var != energy.var && !plant.frozen.contains_key(var));
    let dynamics = Dynamics::of(plant);
    let first = dynamics.first(&vec![0.0; dynamics.start_choices()])?;
    let run = Vec::from_iter(dynamics.coasting(first).take(RESTING_STEPS));
    let rest = run.last()?;
    let (factor, gap) = energy.gramian_factor(plant, &dynamics, &states, rest)?;

    let forms = Vec::from_iter(states.iter().map(Var::term));
    let (start, spread) = plant.first_zonotope(forms.iter().cloned())?;
    let limit = number::to_f64(&energy.limit);
    let centre = |point: &[f64]| {
        Matrix::from_fn(states.len(), 1, |i, _| point[dynamics.layout.index(&states[i])])
    };
    let function = |point: &[f64]| {
        let quadratic =
            Quadratic { forms: forms.clone(), centre: centre(point), factor: factor.clone() };
        quadratic.rounded(gap * ROOM_SHARE.sqrt() / ROOM_PER_ERROR, limit.sqrt())
    };
    // The function starts at up to some level, which counts as energy that is spent.
    let at_most_energy = |function: Term, first: &[f64], guard: Term| {
        let offsets = &factor * faer::concat![[&start - centre(first), &spread]];
        let radius: f64 = offsets.col_iter().map(|column| column.norm_l2()).sum();
        let level = number::significant(
            radius.powi(2) * (1.0 + 3.0 * ROOM_SHARE) + ROOM_SHARE * limit,
            LEVEL_DIGITS,
        );
        let spent = energy.var.term();
        let guard = Term::and([guard, spent.at_most(&Term::number(energy.limit.clone()))]);
        Term::and([
            spent.nonnegative(),
            guard.implies(&function.at_most(&(&spent + &Term::number(level)))),
        ])
    };
    let horizon = |clock: &Var| Some((clock.clone(), limit_on(plant, clock)?));
    let horizon =
        discrete.iter().find_map(horizon).filter(|(_, last)| *last < MAX_HORIZON_STEPS.into());
    let Some((clock, last)) = horizon else {
        return Some(at_most_energy(function(rest)?, rest, Term::bool(true)));
    };
    let time = |point: &[f64]| number::round(point[dynamics.layout.index(&clock)], 0);
    let steps = run.iter().take(MAX_HORIZON_STEPS).take_while(|point| time(point) <= last).count();
    let (final_point, earlier) = run[..steps].split_last()?;
    let case = |later: Term, point: &Vec<f64>| {
        Some(Term::ite(&clock.term().equals(&Term::number(time(point))), &function(point)?, &later))
    };
    let by_step = earlier.iter().try_rfold(function(final_point)?, case)?;
    let in_time =
        at_most_energy(by_step, &run[0], clock.term().at_most(&Term::number(last.clone())));
    Some(Term::and([clock.term().at_least(&Term::number(time(&run[0]))), in_time]))
}

/// The largest number with which the goal or a premise compares the state.
fn limit_on(plant: &Plant, var: &Var) -> Option<Rational> {
    let limit = |formula: &Term| {
        formula.atoms().iter().filter_map(|atom| isolate(var, atom)?.1.as_number().cloned()).max()
    };
    limit(&plant.always).or_else(|| limit(&plant.domain))
}

impl Energy {
    /// `None` unless the state starts at 0, each step adds squares of the axes, and the property bounds it.
    fn of(plant: &Plant, var: &Var) -> Option<Energy> {
        let next = Some(&plant.next[var])
            .filter(|next| next.degree() == 2 && plant.first[var] == Term::number(0))?;
        let added = expanded(&(next - &var.term()));
        let weight = |axis: &Var| {
            let unit = plant
                .axes
                .iter()
                .map(|other| (other.clone(), Term::number(u8::from(other == axis))));
            added.substitute(&Substitution::from_iter(unit)).as_number().cloned()
        };
        let weights: Vec<Rational> = plant.axes.iter().map(weight).collect::<Option<_>>()?;
        let squares =
            plant.axes.iter().map(|axis| axis.term().power(2)).zip(weights.iter().cloned());
        let limit = limit_on(plant, var)?;
        (added == Term::linear(squares) && limit > Rational::ZERO).then(|| Energy {
            var: var.clone(),
            weights: weights.iter().map(number::to_f64).collect(),
            limit,
        })
    }

    /// The inverse of a Cholesky factor of the Gramian at a point, and the contraction that it keeps in hand.
    /// `None` if the loop is not stable there, or an input that costs no energy acts on it.
    fn gramian_factor(
        &self,
        plant: &Plant,
        dynamics: &Dynamics,
        states: &[Var],
        point: &[f64],
    ) -> Option<(Matrix, f64)> {
        let slot = |var: &Var| dynamics.layout.index(var);
        let a = dynamics.jacobian(point, &Vec::from_iter(states.iter().map(slot)));
        let per_energy = |var: &Var| {
            let slopes = pulled_back([&dynamics.tape(&plant.next[var])], point, &[1.0]);
            let scaled = |(axis, weight): (&Var, &f64)| match slopes[slot(axis)] {
                0.0 => 0.0,
                slope => slope / weight.sqrt(),
            };
            Vec::from_iter(plant.axes.iter().zip(&self.weights).map(scaled))
        };
        let b = matrix::of_rows(&Vec::from_iter(states.iter().map(per_energy)), plant.axes.len());
        let gap = Some(ROOM_SHARE * (1.0 - matrix::spectral_radius(&a).powi(2)))
            .filter(|gap| *gap > 0.0)?;
        let (a, forcing) = (a * (1.0 - gap).powf(-0.5), &b * b.transpose() * (1.0 + ROOM_SHARE));
        // A little noise on each state keeps the ellipsoid from being flat.
        let plain = matrix::lyapunov(&a, &forcing)?;
        let least = ROOM_SHARE * plain.norm_max();
        let padding = Vec::from_iter((0..states.len()).map(|j| gap * plain[(j, j)].max(least)));
        let gramian = matrix::lyapunov(&a, &(forcing + matrix::diagonal(&padding)))?;
        Some((matrix::solve(&matrix::cholesky(&gramian)?, &matrix::identity(states.len()))?, gap))
    }
}
