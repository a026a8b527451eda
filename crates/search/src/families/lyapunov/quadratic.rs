//! A quadratic function as a short sum of squares, and the proof that its levels make.

use super::proof::Proof;
use kernel::logic::{Rational, Term, number};
use kernel::model::{Barrier, Clause, Settling};
use numeric::matrix::{self, Matrix};

/// It bounds the decimal places of a coefficient.
const MIN_ROUNDING_STEP: f64 = 1e-40;
/// Rounding may use up one part in this many of the room.
const ROOM_PER_ERROR: f64 = 30.0;
/// The rank falls by this multiple of the margin that is claimed.
const FALL_PER_MARGIN: f64 = 4.0;

/// `|factor · (forms - centre)|²`, with a triangular factor.
pub struct Quadratic {
    pub forms: Vec<Term>,
    pub centre: Matrix,
    pub factor: Matrix,
}

/// Levels of a function `V`, with `V' <= rate · V + (1 - rate) · limit` wherever `V <= region`.
#[derive(Clone, Copy)]
pub struct Levels {
    pub rate: f64,
    /// The level to which `V` falls.
    pub limit: f64,
    /// The level below which the goals hold, so the rank is `V - target`. `None` if nothing has to settle.
    pub target: Option<f64>,
    /// The level of the barrier. `None` if the inequality holds everywhere.
    pub region: Option<f64>,
}

impl Quadratic {
    /// The function as a term, with the fewest digits that change no length by more than the share
    /// `tolerance`. The centre is rounded for lengths of about `radius`.
    pub fn rounded(&self, tolerance: f64, radius: f64) -> Option<Term> {
        let size = self.forms.len();
        let inverse = matrix::solve(&self.factor, &matrix::identity(size))?;
        let reach: Vec<f64> = (0..size).map(|j| inverse.row(j).norm_l2()).collect();
        let places = |step: f64| -step.max(MIN_ROUNDING_STEP).log10().floor() as i32;
        let spread = (size as f64).sqrt();
        let centred = |(j, form): (usize, &Term)| {
            let step = tolerance * radius / self.factor.col(j).norm_l2() / spread;
            form - &Term::number(number::round(self.centre[(j, 0)], places(step)))
        };
        let centred: Vec<Term> = self.forms.iter().enumerate().map(centred).collect();
        let square = |i: usize| {
            let weight = |j: usize| {
                number::round(self.factor[(i, j)], places(tolerance / reach[j] / spread))
            };
            Term::linear((0..size).map(|j| (centred[j].clone(), weight(j)))).power(2)
        };
        Some(Term::sum((0..size).map(square)))
    }

    /// The proof that adds the function's barrier and rank to `form`.
    pub fn proof(&self, levels: Levels, tolerance: f64, form: Settling) -> Option<Proof> {
        levels.proof(&|tolerance, radius| self.rounded(tolerance, radius), tolerance, form)
    }
}

impl Levels {
    /// The same for any function, which `rounded` gives as [`Quadratic::rounded`] does.
    pub fn proof(
        self,
        rounded: &dyn Fn(f64, f64) -> Option<Term>,
        tolerance: f64,
        form: Settling,
    ) -> Option<Proof> {
        let Levels { rate, limit, target, region } = self;
        let least = target.or(region)?;
        let room = 1.0 - limit / least;
        let value = rounded(tolerance.min((1.0 - rate) * room / ROOM_PER_ERROR), least.sqrt())?;
        let digits = (2.0 - tolerance.min(room / ROOM_PER_ERROR).log10()) as i32 - 1;
        let level = |level: f64| Term::number(number::significant(level, digits));
        let inside = region.map(|region| value.at_most(&level(region)));
        let barrier = Barrier::of(&Term::and([form.barrier.holds()].into_iter().chain(inside)));
        let rank = target.map(|target| Clause::unplaced(&value - &level(target)));
        let margin = target.map_or(Rational::ONE, |target| {
            number::significant((1.0 - rate) * (target - limit) / FALL_PER_MARGIN, 1)
        });
        Some(Proof { form: Settling { barrier, rank, ..form }, margin })
    }
}
