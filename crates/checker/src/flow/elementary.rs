//! Elementary functions on affine forms: by a linear relaxation, or for Taylor models by an
//! expansion. The kernel works in rationals, which is slow, so each is cached and
//! serves many nearby ranges.

use super::affine::Affine;
use super::expansion::{Expansion, PRECISION_BITS, ROUGH_BITS};
use super::fixed::{Fixed, ONE};
use super::interval::{FixedInterval, coarsened, on_grid, to_rational};
use super::monomials::Monomials;
use super::zonotope::AbstractValue;
use kernel::logic::{Band, Function, Rational};
use std::collections::HashMap;

/// Caches by function and range. The low bits of the keys are all zero, which makes the project's
/// fast hasher collide.
#[derive(Default)]
pub struct Elementary {
    /// The slope and the remainder of each relaxation.
    relaxations: HashMap<(Function, FixedInterval), Option<[Affine; 2]>>,
    slopes: HashMap<(Function, FixedInterval), Option<Affine>>,
    expansions: HashMap<(Function, FixedInterval), Option<Expansion>>,
}

/// A range is widened to a grid with about 2 to this power points in it, so that nearby ranges
/// share an entry.
const GRID_BITS: u32 = 3;
/// An expansion serves a range of at least 2 to minus this power. For a function with a pole or a
/// root at 0, that is relative to the distance from there.
const MIN_CELL_BITS: u32 = 4;
/// No relaxation is tried if the error of an expansion is below its radius divided by this.
const TIGHT_ERROR_DIVISOR: Fixed = 64;
/// On a narrower range, a relaxation is tight without subdivision.
const NARROW_WIDTH: Fixed = ONE / 64;
/// On a range of such a width, an expansion takes the place of a relaxation. On a thinner one, its remainder would show.
const EXPANDED_WIDTHS: std::ops::Range<Fixed> = ONE >> 24..ONE / 16;
/// Near a pole, the range must also be this many times narrower than its distance from it.
const NARROW_DIVISOR: u128 = 16;
/// A wider range is subdivided into this many parts.
const PARTS_OF_WIDE: usize = 4;
/// A fuller cache is emptied, to bound its memory.
const MAX_ENTRIES: usize = 200_000;

impl Elementary {
    /// The best of the function's expansion, its linear relaxation and its global bounds.
    pub fn apply(
        &mut self,
        function: Function,
        argument: &AbstractValue,
        monomials: &Monomials,
    ) -> Option<Affine> {
        // At the first order, a chord is closer than a tangent, but a narrow range seldom finds one in the cache.
        let expands = monomials.degree > 1
            || argument.interval.is_some_and(|range| is_narrow(function, range));
        let expansion = if expands { self.expansion(function, argument.interval) } else { None };
        let expanded =
            expansion.and_then(|series| series.value(argument.form.as_ref()?, monomials));
        let is_tight =
            |form: &Affine| form.error < form.radius().unwrap_or(0) / TIGHT_ERROR_DIVISOR;
        if expanded.as_ref().is_some_and(is_tight) {
            return expanded;
        }
        let bounded = function.bounds().and_then(|bounds| Affine::around(&bounds));
        [self.by_relaxation(function, argument), expanded, bounded]
            .into_iter()
            .flatten()
            .min_by_key(|form| (form.radius().unwrap_or(Fixed::MAX) / 2).saturating_add(form.error))
    }

    /// The derivative at the argument, if the function is smooth on its whole interval.
    pub fn slope_at(
        &mut self,
        function: Function,
        argument: &AbstractValue,
        monomials: &Monomials,
    ) -> Option<Affine> {
        self.expansion(function, argument.interval)?.slope(argument.form.as_ref()?, monomials)
    }

    fn expansion(
        &mut self,
        function: Function,
        range: Option<FixedInterval>,
    ) -> Option<&Expansion> {
        let (low, high) = coarsened(range?, GRID_BITS)?;
        let size = scale(function, (low, high));
        let cell = on_grid((low, high), size.checked_ilog2()?.checked_sub(MIN_CELL_BITS)?)?;
        let entry = with_room(&mut self.expansions).entry((function, cell));
        entry.or_insert_with(|| Expansion::on(function, cell)).as_ref()
    }

    /// Encloses the slope between any two points of the range.
    pub fn slopes(&mut self, function: Function, range: FixedInterval) -> Option<Affine> {
        if is_narrow(function, range)
            && let Some(expansion) = self.expansion(function, Some(range))
            && let Some(slope) = expansion.slope(&Affine::on_axis(range, 0)?, &Monomials::default())
        {
            return slope.range().and_then(|(low, high)| Affine::between(low, high));
        }
        let range = coarsened(range, GRID_BITS)?;
        let slopes = || Affine::around(&function.slopes(&to_rational(range), PRECISION_BITS)?);
        with_room(&mut self.slopes).entry((function, range)).or_insert_with(slopes).clone()
    }

    fn by_relaxation(&mut self, function: Function, argument: &AbstractValue) -> Option<Affine> {
        let range = coarsened(argument.interval?, GRID_BITS)?;
        let entry = with_room(&mut self.relaxations).entry((function, range));
        let [slope, offset] = entry.or_insert_with(|| relaxation(function, range)).as_ref()?;
        offset.clone().plus(slope, argument.form.as_ref()?)
    }
}

/// Whether an expansion is as tight as a relaxation on the range.
fn is_narrow(function: Function, (low, high): FixedInterval) -> bool {
    EXPANDED_WIDTHS.contains(&high.saturating_sub(low))
        && high.abs_diff(low) < scale(function, (low, high)) / NARROW_DIVISOR
}

/// The distance over which the function's slope changes much, near the range.
fn scale(function: Function, (low, high): FixedInterval) -> u128 {
    let is_relative = matches!(function, Function::Reciprocal | Function::Sqrt | Function::Log);
    if is_relative { low.unsigned_abs().min(high.unsigned_abs()) } else { ONE as u128 }
}

fn with_room<K, V>(cache: &mut HashMap<K, V>) -> &mut HashMap<K, V> {
    if cache.len() > MAX_ENTRIES {
        cache.clear();
    }
    cache
}

fn relaxation(function: Function, (low, high): FixedInterval) -> Option<[Affine; 2]> {
    let range = to_rational((low, high));
    let is_narrow = high.checked_sub(low)? < NARROW_WIDTH;
    let (parts, bits) = if is_narrow { (1, PRECISION_BITS) } else { (PARTS_OF_WIDE, ROUGH_BITS) };
    let Band { slope, offset } = if low == high {
        Band { slope: Rational::ZERO, offset: function.over(&range, PRECISION_BITS)? }
    } else {
        function.band(&range, parts, bits)?
    };
    Some([Affine::of(&slope)?, Affine::around(&offset)?])
}
