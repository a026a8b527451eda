//! A stable linear loop, proved from its matrices: by an invariant [`ellipsoid`], and where the best one
//! is too wide, by a [`delay`].

mod delay;
mod ellipsoid;

pub use delay::NoDelay;

use crate::shared::plant::{Linear, Plant, matrices};
use kernel::logic::{Enclosure, Interval, Rational, Set, Substitution, Term, Var, equations};
use numeric::matrix::{self, Matrix};

/// A pole nearer than this to the unit circle may be on it, but for rounding.
const MIN_STABILITY_MARGIN: f64 = 1e-7;
/// The equilibrium's dependence on parameters is solved for exactly, which takes long beyond this.
const MAX_STATES_FOR_EXACT_EQUILIBRIUM: usize = 24;

/// The loop `z' = a z + inputs w`, where `z = forms - centre` and `w` is in `[-1, 1]`. A parameter is a
/// state that no step changes.
pub struct StableLoop<'a> {
    plant: &'a Plant,
    /// The linear terms that the goals read.
    outputs: Set<Term>,
    /// The loop in the plant's states, with the parameters among them.
    whole: Linear,
    /// That each parameter is in its range.
    parameter_ranges: Term,
    /// Each other state, less the part of its equilibrium that the parameters give.
    forms: Vec<Term>,
    /// The equilibrium of the forms.
    centre: Matrix,
    a: Matrix,
    inputs: Matrix,
    /// The generators of a zonotope around 0 that holds the first `z`. `None` if that has no bound.
    start: Option<Matrix>,
    /// The weights of `z` in each output.
    rows: Matrix,
    /// Each output at the equilibrium: its centre, and the radius that the parameters give it.
    at_rest: Vec<(f64, f64)>,
    spectral_radius: f64,
}

impl<'a> StableLoop<'a> {
    /// `None` unless the states that bear on the goals are linear and stable.
    pub fn new(plant: &'a Plant) -> Option<StableLoop<'a>> {
        let outputs = plant.goal_terms();
        let whole = Linear::of(plant, plant.influence([&plant.always, &plant.at_last]))?;
        let (parameters, moving): (Vec<Var>, Vec<Var>) =
            whole.states.iter().cloned().partition(|var| plant.is_constant(var));
        let shifts = equilibrium_shifts(plant, &moving, &parameters);
        let shift = |var: &Var| shifts.get(var).cloned().unwrap_or(Term::number(0));
        let forms: Vec<Term> = moving.iter().map(|var| &var.term() - &shift(var)).collect();

        // From here on, the name of a moving state stands for its form, and that of a parameter for an axis.
        let with_range = |var: &Var| Some((var.clone(), plant.first_range(&var.term())?));
        let ranges = Vec::from_iter(parameters.iter().filter_map(with_range));
        let scaled = Substitution::from_iter(ranges.iter().map(|(var, range)| {
            let swing = var.term().scaled(&(range.width() / Rational::from(2)));
            (var.clone(), &swing + &Term::number(range.middle()))
        }));
        let unshifted = shifts
            .iter()
            .map(|(var, shift)| (var.clone(), (&var.term() + shift).substitute(&scaled)));
        let into: Substitution = unshifted.chain(scaled.clone()).collect();
        let columns: Set<Var> =
            moving.iter().chain(&plant.axes).chain(scaled.keys()).cloned().collect();
        let next: Vec<Term> =
            moving.iter().map(|var| (&plant.next[var] - &shift(var)).substitute(&into)).collect();
        let (offset, step) = matrices(&next, &columns)?;
        let renamed = Vec::from_iter(outputs.iter().map(|output| output.substitute(&into)));
        let (constants, rows) = matrices(&renamed, &columns)?;

        let (size, axes) = (moving.len(), columns.len() - moving.len());
        let a = step.subcols(0, size).to_owned();
        let spectral_radius = matrix::spectral_radius(&a);
        let is_stable = size > 0 && spectral_radius < 1.0 - MIN_STABILITY_MARGIN;
        if !is_stable {
            return None;
        }
        let centre = matrix::solve(&(matrix::identity(size) - &a), &offset)?;
        let start = plant.first_zonotope(forms.iter().cloned());
        let centres = constants + rows.subcols(0, size) * &centre;
        let at_rest = |k: usize| (centres[(k, 0)], rows.subcols(size, axes).row(k).norm_l1());
        Some(StableLoop {
            at_rest: (0..outputs.len()).map(at_rest).collect(),
            start: start.map(|(first, spread)| faer::concat![[first - &centre, spread]]),
            inputs: step.subcols(size, axes).to_owned(),
            rows: rows.subcols(0, size).to_owned(),
            parameter_ranges: Term::and(
                ranges.iter().map(|(var, range)| range.holds_of(&var.term())),
            ),
            plant,
            outputs,
            whole,
            forms,
            centre,
            a,
            spectral_radius,
        })
    }

    /// The number of states that move.
    pub fn size(&self) -> usize {
        self.forms.len()
    }

    /// Whether the goals only bound single linear terms, so that the ranges of the outputs decide them.
    pub fn has_only_bounds(&self) -> bool {
        let is_bound = |goal: Term| goal.is_atom() && goal.degree() <= 1;
        [&self.plant.always, &self.plant.at_last]
            .iter()
            .all(|goal| goal.negation_normal_form().conjuncts().into_iter().all(is_bound))
    }

    /// Whether `goal` holds wherever each output lies within its radius of its centre.
    fn holds_on(&self, goal: &Term, ranges: &[(f64, f64)]) -> bool {
        let interval = |(centre, radius): &(f64, f64)| {
            let [low, high] =
                [centre - radius, centre + radius].map(|end| Rational::try_from(end).ok());
            Some(Interval { low: low?, high: high? })
        };
        let outputs = self.outputs.iter().zip(ranges);
        let known = outputs.filter_map(|(term, range)| Some((term.clone(), interval(range)?)));
        goal.is_true()
            || Enclosure { known: known.collect(), precision: None }.decide(goal) == Some(true)
    }
}

/// For each moving state, the part of its equilibrium that depends on the parameters.
fn equilibrium_shifts(plant: &Plant, moving: &[Var], parameters: &[Var]) -> Substitution {
    if parameters.is_empty() || moving.len() > MAX_STATES_FOR_EXACT_EQUILIBRIUM {
        return Substitution::default();
    }
    let is_state =
        |(part, _): &(Term, _)| part.as_var().is_some_and(|var| plant.next.contains_key(&var));
    let at_rest = |var: &Var| {
        var.term()
            .equals(&Term::linear(plant.next[var].linear_parts().1.into_iter().filter(is_state)))
    };
    equations::solve(&Term::and(moving.iter().map(at_rest)), &|var| moving.contains(var)).values
}
