//! A separable Lyapunov function for a polynomial plant: a weighted sum of the squares and the fourth powers of
//! the states. It serves where the linearisation says nothing, as for `x' = x - x³`, and where the right weights
//! make the cross terms cancel.
//!
//! A linear program fits the weights so that the function's change is negative even if each monomial with an odd
//! power has its worst sign, which is what the checker can show quickly. It is solved by cutting planes, at
//! sampled magnitudes of the states.

use super::proof::Proof;
use crate::shared::plant::runs::in_floats;
use crate::shared::plant::{Dynamics, Plant};
use fastrand::Rng;
use kernel::logic::{
    Enclosure, Interval, Map, Monomial, Polynomial, Rational, Sort, Substitution, Term, Var,
    interrupt, number,
};
use kernel::model::{Barrier, Clause, Settling};
use prover::simplex::{HalfSpace, dot, maximum};

const SEED: u64 = 17;
const POWERS: [i32; 2] = [2, 4];
/// The checker's pieces grow with this power of their fineness.
const MAX_STATES: usize = 7;
const RESTING_STEPS: usize = 5000;
/// The equilibrium is sought among the simplest numbers this near to the end of a run, as a share of the start's size.
const EQUILIBRIUM_TOLERANCES: [f64; 2] = [0.1, 0.001];
const ROUNDS: usize = 40;
const SAMPLES_PER_ROUND: usize = 2000;
/// The samples that fall least are added to the program, up to this many.
const ADDED_PER_ROUND: usize = 20;
/// The function must fall by this share of what its summands change, or the checker would need too many pieces.
const MIN_FALL_SHARE: f64 = 1e-4;
/// The fit is good enough once the samples fall by this share of what the program promises.
const KEPT_SHARE: f64 = 0.9;
/// A step of a higher degree has too many monomials in its fourth power.
const MAX_STEP_DEGREE: u32 = 5;
/// A coordinate of a sample is up to this many powers of ten below its range.
const DECADES: f64 = 2.5;
/// The samples go up to this multiple of the level that holds the start.
const RIM_FACTOR: f64 = 1.15;
/// With a smaller weight, a level that holds the start reaches too far in that state.
const MIN_WEIGHT: f64 = 0.2;
/// A monomial with an odd power counts this many times, so that the fit cancels it where it can.
const ODD_FACTOR: f64 = 1.6;
const WEIGHT_DIGITS: i32 = 3;
/// The rank's margin, as a share of the level at which the goals hold.
const MARGIN_SHARE: f64 = 1e-7;
/// The level of the goals is sought down to 2 to minus this power of the start's.
const MAX_HALVINGS: i32 = 40;

struct Fit<'a> {
    plant: &'a Plant,
    states: Vec<Var>,
    centre: Vec<Rational>,
    /// How far the start reaches from the centre, in each state.
    reaches: Vec<f64>,
    /// For each monomial in the distances from the centre and the axes, its coefficient in the change of each power.
    changes: Map<Monomial, Vec<f64>>,
    /// For each state, those of its powers.
    weights: Vec<f64>,
}

/// `None` unless the plant is polynomial, with a rational equilibrium, and some such function fits.
pub fn proof(plant: &Plant) -> Option<Proof> {
    let (mut fit, random) = (Fit::new(plant)?, &mut Rng::with_seed(SEED));
    let (size, mut constraints) = (fit.weights.len(), vec![]);
    let unit = |index: usize, entry: f64| {
        Vec::from_iter((0..=size).map(|j| if j == index { entry } else { 0.0 }))
    };
    // The last unknown is the share by which it falls. The weights lie in [0, 1], and each state has some.
    for index in 0..size {
        constraints.extend(
            [(-1.0, 0.0), (1.0, 1.0)]
                .map(|(entry, bound)| HalfSpace { weights: unit(index, entry), bound }),
        );
    }
    for state in 0..fit.states.len() {
        let weights = (0..=size).map(|index| -f64::from(index / POWERS.len() == state)).collect();
        constraints.push(HalfSpace { weights, bound: -MIN_WEIGHT });
    }
    let mut promised = f64::INFINITY;
    for _ in 0..ROUNDS {
        interrupt::poll();
        let (region, target) = fit.levels()?;
        let mut changes = Vec::from_iter(
            (0..SAMPLES_PER_ROUND).filter_map(|_| fit.sample(region, target, random)),
        );
        changes.sort_by(|a, b| dot(b, &fit.weights).total_cmp(&dot(a, &fit.weights)));
        if dot(changes.first()?, &fit.weights) < -KEPT_SHARE * promised {
            return Some(fit.proof(region, target));
        }
        let rows =
            changes.into_iter().take(ADDED_PER_ROUND).map(|changes| [changes, vec![1.0]].concat());
        constraints.extend(rows.map(|weights| HalfSpace { weights, bound: 0.0 }));
        let best = maximum(&unit(size, 1.0), &Vec::from_iter(&constraints), 1.0, MIN_FALL_SHARE);
        log::debug!(
            "a separable function falls by the share {:.1e}: {:.3?}",
            best.value,
            best.vertex
        );
        promised = Some(best.value).filter(|share| *share > MIN_FALL_SHARE)?;
        let short = |weight: &f64| number::to_f64(&number::round(weight.max(0.0), WEIGHT_DIGITS));
        fit.weights = best.vertex[..size].iter().map(short).collect();
    }
    None
}

impl<'a> Fit<'a> {
    fn new(plant: &'a Plant) -> Option<Fit<'a>> {
        let states = plant.influence([&plant.always, &plant.at_last]);
        let is_polynomial = |var: &Var| {
            var.sort == Sort::Real
                && !plant.is_constant(var)
                && plant.next[var].degree() <= MAX_STEP_DEGREE
                && Polynomial::of(&plant.next[var]).is_some()
        };
        let is_nonlinear = states.iter().any(|var| plant.next[var].degree() > 1);
        (states.len() <= MAX_STATES && is_nonlinear && states.iter().all(is_polynomial))
            .then_some(())?;
        let ranges: Vec<_> = states
            .iter()
            .map(|var| plant.first_range(&var.term()).as_ref().map(in_floats))
            .collect::<Option<_>>()?;
        let dynamics = Dynamics::of(plant);
        let rest = dynamics
            .coasting(dynamics.first(&vec![0.0; dynamics.start_choices()])?)
            .nth(RESTING_STEPS)?;
        let size = ranges.iter().map(|(low, high)| low.abs().max(high.abs())).fold(0.0, f64::max);
        let near = |share: f64| {
            let value = |var: &Var| {
                Some(rest[dynamics.layout.index(var)]).filter(|value| value.is_finite())
            };
            let centre: Vec<_> = states
                .iter()
                .map(|var| Some(number::simplest_within(value(var)?, share * size)))
                .collect::<Option<_>>()?;
            let still = plant.axes.iter().map(|axis| (axis.clone(), Term::number(0)));
            let at = Substitution::from_iter(
                states.iter().cloned().zip(centre.iter().cloned().map(Term::number)).chain(still),
            );
            states.iter().all(|var| plant.next[var].substitute(&at) == at[var]).then_some(centre)
        };
        let centre = EQUILIBRIUM_TOLERANCES.into_iter().find_map(near)?;
        let reach = |((low, high), centre): (&(f64, f64), &Rational)| {
            (high - number::to_f64(centre)).max(number::to_f64(centre) - low)
        };
        let reaches = ranges.iter().zip(&centre).map(reach).collect();
        let shifts = states.iter().cloned().zip(centre.iter().cloned().map(Term::number));
        let shifts = Substitution::from_iter(shifts);
        let centred = Substitution::from_iter(
            shifts.iter().map(|(var, shift)| (var.clone(), &var.term() + shift)),
        );
        let (mut changes, count) =
            (Map::<Monomial, Vec<f64>>::default(), POWERS.len() * states.len());
        for (index, (var, power)) in states
            .iter()
            .flat_map(|var| POWERS.map(|power| (var, power.unsigned_abs())))
            .enumerate()
        {
            let next = &plant.next[var].substitute(&centred) - &shifts[var];
            for (monomial, coefficient) in
                Polynomial::of(&(&next.power(power) - &var.term().power(power)))?.terms()
            {
                changes.entry(monomial.clone()).or_insert_with(|| vec![0.0; count])[index] =
                    number::to_f64(coefficient);
            }
        }
        Some(Fit { weights: vec![1.0; count], plant, states, centre, reaches, changes })
    }

    /// The powers of each distance from the centre.
    fn powers(distances: impl Iterator<Item = f64>) -> Vec<f64> {
        distances.flat_map(|distance| POWERS.map(|power| distance.powi(power))).collect()
    }

    /// How far each state goes below a level, by the summand that bounds it most.
    fn radii(&self, level: f64) -> Vec<f64> {
        let radius = |weights: &[f64]| {
            let each = weights
                .iter()
                .zip(POWERS)
                .map(|(weight, power)| (level / weight).powf(1.0 / f64::from(power)));
            each.fold(f64::INFINITY, f64::min)
        };
        self.weights.chunks(POWERS.len()).map(radius).collect()
    }

    /// A level that holds the start, and one below which the goals hold. `None` if the first breaks the invariant.
    fn levels(&self) -> Option<(f64, f64)> {
        let meets = |goal: &Term, level: f64| {
            let range = |((var, centre), radius): ((&Var, &Rational), f64)| {
                let radius = Rational::try_from(radius * 1.01).ok()?;
                Some((var.term(), Interval::between(centre - &radius, centre + &radius)))
            };
            let known = self
                .states
                .iter()
                .zip(&self.centre)
                .zip(self.radii(level))
                .filter_map(range)
                .collect();
            Enclosure { known, precision: None }.decide(goal) == Some(true)
        };
        let region = 1.02 * dot(&Fit::powers(self.reaches.iter().copied()), &self.weights);
        let mut levels = (0..MAX_HALVINGS).map(|halvings| region * 0.5_f64.powi(halvings));
        let target = levels.find(|level| meets(&self.plant.at_last, *level))?;
        // With nothing to settle, it need fall only near the rim.
        meets(&self.plant.always, region).then_some((region, target.min(region / 2.0)))
    }

    /// At random magnitudes between the levels, the worst change of each power, as a share of all changes together.
    fn sample(&self, region: f64, target: f64, random: &mut Rng) -> Option<Vec<f64>> {
        // The checker cannot tell a state just outside a level from one inside.
        let (is_large, region) = (random.bool(), RIM_FACTOR * region);
        let mut share =
            || if is_large { random.f64() } else { 10f64.powf(-DECADES * random.f64()) };
        let mut magnitudes =
            Vec::from_iter(self.radii(region).into_iter().map(|radius| radius * share()));
        let level =
            |magnitudes: &[f64]| dot(&Fit::powers(magnitudes.iter().copied()), &self.weights);
        while level(&magnitudes) > region {
            magnitudes.iter_mut().for_each(|magnitude| *magnitude /= RIM_FACTOR.sqrt());
        }
        (level(&magnitudes) > target / 2.0).then_some(())?;
        let factor = |(var, power): &(Var, u32)| {
            self.states
                .iter()
                .position(|state| state == var)
                .map_or(1.0, |place| magnitudes[place].powi(*power as i32))
        };
        let (mut worst, mut total) = (vec![0.0; self.weights.len()], 0.0);
        for (monomial, coefficients) in &self.changes {
            let size: f64 = monomial.powers().iter().map(factor).product();
            let is_even = monomial.powers().iter().all(|(_, power)| power % 2 == 0);
            let value = if is_even {
                size
            } else {
                (ODD_FACTOR * size).copysign(dot(coefficients, &self.weights))
            };
            for (sum, coefficient) in worst.iter_mut().zip(coefficients) {
                (*sum, total) = (*sum + value * coefficient, total + size * coefficient.abs());
            }
        }
        total.is_normal().then(|| worst.iter().map(|change| change / total).collect())
    }

    fn proof(&self, region: f64, target: f64) -> Proof {
        let distances = self
            .states
            .iter()
            .zip(&self.centre)
            .map(|(var, centre)| &var.term() - &Term::number(centre.clone()));
        let powers =
            distances.flat_map(|distance| POWERS.map(|power| distance.power(power.unsigned_abs())));
        let function = Term::linear(
            powers.zip(self.weights.iter().map(|weight| number::round(*weight, WEIGHT_DIGITS))),
        );
        let level = |level: f64| Term::number(number::significant(level, WEIGHT_DIGITS));
        let rank =
            (!self.plant.at_last.is_true()).then(|| Clause::unplaced(&function - &level(target)));
        let form =
            Settling { rank, ..Settling::of(Barrier::of(&function.at_most(&level(region)))) };
        Proof { form, margin: number::significant(MARGIN_SHARE * target, 1) }
    }
}
