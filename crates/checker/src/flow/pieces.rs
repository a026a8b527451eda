//! Bisection of the initial set. If an assertion is not shown, the initial box is halved along the
//! axis that is most to blame, and each piece is propagated again.

use super::Precision;
use super::drift::in_relative_coordinates;
use super::interval::to_rational;
use super::propagation::{Piece, Propagation, Trail};
use super::stepping::ExplicitSystem;
use crate::bisection::{self, Limits, halves};
use kernel::logic::{Interval, Term};
use kernel::lower::BoundedReach;

/// Bisection stops if the centre of a piece fails, which is tested once in this many levels.
const LEVELS_PER_PROBE: usize = 4;

/// Proves the assertions. The initial set is bisected to a depth of at most `cuts`.
pub fn prove(
    reach: &BoundedReach,
    stepping: &ExplicitSystem,
    precision: Precision,
    cuts: usize,
) -> Result<(), Trail> {
    let (reach, stepping) = in_relative_coordinates(reach, stepping);
    bisect(&Propagation::new(reach, stepping, precision), cuts)
}

/// The same for paths that end at an exit. Each piece is followed only until it is there.
pub fn prove_until_exit(
    reach: &BoundedReach,
    stepping: ExplicitSystem,
    exit: &Term,
    cuts: usize,
) -> Result<(), Trail> {
    let propagation = Propagation::new(reach.clone(), stepping, Precision::HigherOrder);
    bisect(&propagation.until(exit), cuts)
}

fn bisect(propagation: &Propagation, cuts: usize) -> Result<(), Trail> {
    let test = |piece: &Piece| propagation.check(piece);
    let split = |piece: &Piece, depth: usize, trail: &Trail| {
        let axis = propagation.axis_to_split(trail)?;
        if (cuts - depth).is_multiple_of(LEVELS_PER_PROBE) && test(&centre(piece)).is_err() {
            return None;
        }
        Some(halves(piece, axis))
    };
    bisection::prove(propagation.whole(), Limits { depth: cuts, ..Limits::NONE }, test, split)
}

/// Whether a zonotope shows the assertions on the paths from the centre of the initial set. If so, it
/// is the width of that set that fails.
pub fn proves_centre(reach: &BoundedReach, stepping: &ExplicitSystem) -> bool {
    let (reach, stepping) = in_relative_coordinates(reach, stepping);
    let propagation = Propagation::new(reach, stepping, Precision::Quick);
    propagation.check(&centre(&propagation.whole())).is_ok()
}

fn centre(piece: &Piece) -> Piece {
    piece.iter().map(|(low, high)| low.midpoint(*high)).map(|middle| (middle, middle)).collect()
}

/// For a search: passes the range of each assertion, which may be any term, to `goes_on`, step by
/// step while that returns `true`. The initial set is halved along each axis in `cuts`, and bit `i`
/// of `piece` selects the upper half of cut `i`.
pub fn watch(
    (reach, stepping, precision): (&BoundedReach, &ExplicitSystem, Precision),
    (piece, cuts): (usize, &[usize]),
    goes_on: &mut dyn FnMut(Vec<Option<Interval>>) -> bool,
) {
    let (reach, relative) = in_relative_coordinates(reach, stepping);
    let propagation = Propagation::new(reach, relative, precision);
    let mut start = propagation.whole();
    for (cut, axis) in cuts.iter().enumerate() {
        let Some(axis) = propagation.index_of(&stepping.start.axes[*axis]) else { continue };
        let [lower, upper] = halves(&start, axis);
        start = if piece >> cut & 1 == 1 { upper } else { lower };
    }
    propagation.ranges(&start, &mut |ranges| {
        goes_on(ranges.into_iter().map(|range| range.map(to_rational)).collect())
    });
}
