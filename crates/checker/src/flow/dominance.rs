//! Refuting polynomial comparisons of a high degree, by interval arithmetic on their monomials.
//!
//! Along a Lyapunov function, the large terms cancel once the step is multiplied out, and negative even powers
//! outweigh what is left. So each monomial with an odd power is replaced by its magnitude. Only the magnitudes of
//! the variables then matter, and few pieces of their box suffice, even where the function hardly falls.

use super::affine::Affine;
use super::fixed::{Fixed, ONE};
use super::interval::{self, FixedInterval};
use crate::bisection::{self, Limits, halves};
use crate::cases::hypothesis;
use crate::frame::{Frame, linear_slabs, square_slabs};
use kernel::logic::{Monomial, Polynomial, Rational, Term, interrupt, number};

/// The most monomials that are evaluated in all, which takes a second or two.
const MAX_WORK: usize = 20_000_000;
/// With more variables the pieces are too many.
const MAX_AXES: usize = 8;
/// A piece that is cut more often for each axis is failing for want of a margin.
const MAX_CUTS_PER_AXIS: usize = 14;

/// A polynomial in the magnitudes of the axes that is at least 0: each coefficient, with the axes and the powers of its monomial.
struct Nonnegative(Vec<(FixedInterval, Vec<(usize, u32)>)>);

/// Whether the comparisons, over real variables, are shown to have no solution. The last is a negated goal.
pub fn refutes(literals: &[Term]) -> bool {
    let frame = Frame::new(
        [linear_slabs(literals), square_slabs(literals)].concat(),
        &|_| true,
        "dominance",
    );
    let is_named_apart =
        literals.iter().flat_map(Term::variables).all(|var| !frame.axes.contains(&var));
    if frame.axes.len() > MAX_AXES || !is_named_apart {
        return false;
    }
    let expanded = |literal: &Term| {
        Polynomial::of(&hypothesis(literal)?.polynomial.term().substitute(&frame.values))
    };
    let Some((goal, others)) =
        literals.split_last().and_then(|(goal, others)| Some((expanded(goal)?, others)))
    else {
        return false;
    };
    let others =
        Vec::from_iter(others.iter().filter_map(expanded).filter(|other| other.degree() > 1));
    let changes = Vec::from_iter(others.iter().filter_map(|other| without_constant(&goal, other)));
    let all = others.iter().chain(&changes).chain([&goal]);
    let all = Vec::from_iter(all.filter_map(|polynomial| Nonnegative::new(polynomial, &frame)));
    let degree = others.iter().fold(goal.degree(), |degree, other| degree.max(other.degree()));
    let test = |piece: &Vec<FixedInterval>| {
        interrupt::poll();
        let mut blame = vec![0.0; piece.len()];
        let powers = Vec::from_iter(piece.iter().map(|range| powers_up_to(degree, *range)));
        if all.iter().any(|polynomial| polynomial.is_negative(&powers, &mut blame) == Some(true)) {
            Ok(())
        } else {
            Err(blame)
        }
    };
    let split = |piece: &Vec<FixedInterval>, _, blame: &Vec<f64>| {
        Some(halves(piece, (0..piece.len()).max_by(|a, b| blame[*a].total_cmp(&blame[*b]))?))
    };
    let size = all.iter().map(|polynomial| polynomial.0.len()).sum::<usize>().max(1);
    let limits =
        Limits { splits: MAX_WORK / size / 2, depth: MAX_CUTS_PER_AXIS * frame.axes.len() };
    bisection::prove(vec![(0, ONE); frame.axes.len()], limits, test, split).is_ok()
}

/// The powers of a range, from the first, as far as they do not overflow.
fn powers_up_to(degree: u32, range: FixedInterval) -> Vec<FixedInterval> {
    let powers = std::iter::successors(Some(range), |power| interval::product(*power, range));
    powers.take(degree.max(1) as usize).collect()
}

/// A sum of positive multiples whose constants cancel. From `V <= c` and `V' > c`, that is `V' - V`.
fn without_constant(a: &Polynomial, b: &Polynomial) -> Option<Polynomial> {
    let [first, second] = [a, b].map(|polynomial| polynomial.coefficient(&Monomial::default()));
    if !number::is_negative(&(&first * &second)) {
        return None;
    }
    let mut sum = a.clone();
    sum.add(b, &(-first / second));
    Some(sum)
}

impl Nonnegative {
    /// One that is no smaller, scaled to a largest coefficient of 1. `None` if it reads anything but the axes.
    fn new(polynomial: &Polynomial, frame: &Frame) -> Option<Nonnegative> {
        let largest = polynomial.terms().map(|(_, coefficient)| number::abs(coefficient)).max()?;
        let summand = |(monomial, coefficient): (&Monomial, &Rational)| {
            let powers = monomial
                .powers()
                .iter()
                .map(|(var, power)| Some((frame.axes.get_index_of(var)?, *power)));
            let is_even = monomial.powers().iter().all(|(_, power)| power % 2 == 0);
            let coefficient = if is_even { coefficient.clone() } else { number::abs(coefficient) };
            Some((Affine::of(&(coefficient / &largest))?.range()?, powers.collect::<Option<_>>()?))
        };
        polynomial.terms().map(summand).collect::<Option<_>>().map(Nonnegative)
    }

    /// Whether it is shown to be negative on the piece, given by the powers of its ranges. If it may be negative there, each axis is blamed for its
    /// share of the width. Any blame is sound.
    fn is_negative(&self, piece: &[Vec<FixedInterval>], blame: &mut [f64]) -> Option<bool> {
        let (mut sum, mut shares) = ((0, 0), vec![0.0; piece.len()]);
        let looseness = |(low, high): FixedInterval| {
            (high - low) as f64 / low.abs().max(high.abs()).max(1) as f64
        };
        let loosenesses = Vec::from_iter(piece.iter().map(|powers| looseness(powers[0])));
        for (coefficient, powers) in &self.0 {
            let times = |product, (axis, power): &(usize, u32)| {
                interval::product(product, *piece[*axis].get(*power as usize - 1)?)
            };
            let range: (Fixed, Fixed) = powers.iter().try_fold(*coefficient, times)?;
            sum = interval::sum(sum, range)?;
            // Through 64 bits, since a wider number is converted slowly.
            let size = (range.0.abs().max(range.1.abs()) >> 1) as u64 as f64;
            for (axis, power) in powers {
                shares[*axis] += size * (f64::from(*power) * loosenesses[*axis]).min(2.0);
            }
        }
        // The nearer its range lies to being negative, the more a cut promises.
        let promise = (-sum.0 as f64 / (sum.1 - sum.0).max(1) as f64).max(0.0).powi(4);
        let total = shares.iter().sum::<f64>().max(1.0);
        blame.iter_mut().zip(shares).for_each(|(blame, share)| *blame += promise * share / total);
        Some(sum.1 < 0)
    }
}
