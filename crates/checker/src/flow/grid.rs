//! Unbounded reachability, by abstract interpretation with one box in each cell of a grid.
//!
//! A round propagates each box for some steps, and cuts the image along the cells. The cells only
//! decide which pieces are joined, so soundness does not rest on them.

use super::affine::Affine;
use super::fixed::{Fixed, NOISE, ONE};
use super::guards::{GuardedTerms, Leaf, OVERHEAD_GENERATORS, range_under};
use super::interval::{self, FixedInterval};
use super::stepping::{Axes, Choice, ExplicitSystem};
use super::zonotope::{AbstractValue, Zonotope};
use crate::bisection::halves;
use kernel::logic::{Map, Set, Sort, Substitution, Term, Var, equations, interrupt};
use kernel::lower::UnboundedReach;

/// Bounds the memory of a region.
const MAX_CELLS: usize = 1_000_000;
/// An image that spans more cells along one coordinate has exploded.
const MAX_WIDTH_CELLS: Fixed = 1 << 16;
/// A round ends early for a box that has forked more often than this, or rests on more guards.
const MAX_FORKS: usize = 2;
/// A start with a curved boundary is bisected to this depth at most.
const MAX_START_CUTS: usize = 14;
/// Widening: a box that grows is rounded outward by up to `2^-WIDENING_BITS` of its width, so that
/// the iteration ends.
const WIDENING_BITS: u32 = 4;

type Ranges = Vec<FixedInterval>;

/// A union of boxes, by their cells.
#[derive(Clone, Default)]
pub struct Region(Map<Vec<i64>, Ranges>);

/// Why the goals were not shown.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum GridFailure {
    /// An enclosure has no bounds, or far too wide ones.
    TooWide,
    MissesGoal,
    /// Some paths may avoid a recurring goal for longer than the delay.
    Waits,
    TooMuchWork,
}

/// A system in the coordinates of a grid, where each cell is a unit cube.
pub struct Grid {
    coordinates: Vec<Var>,
    /// The states as terms over the coordinates, as far as these determine them.
    states: Substitution,
    stepping: ExplicitSystem,
    first: Vec<Term>,
    next: Vec<Term>,
    stride: usize,
    /// About how many more operations may be spent.
    pub work: usize,
    /// For a search: the cells beyond which an enclosure counts as too wide.
    pub fence: Vec<std::ops::RangeInclusive<i64>>,
}

/// What a round assumes of each state that it leaves, and what it proves of it.
pub struct RoundSpec {
    step: GuardedTerms,
    violation: GuardedTerms,
}

/// Proves the invariant, then the persistence goal after the transient, and then each recurring
/// goal.
pub fn meets_goals(reach: &UnboundedReach) -> Result<(), GridFailure> {
    let mut grid = Grid::new(reach, usize::MAX).ok_or(GridFailure::TooWide)?;
    let (mut region, anywhere) = (grid.start()?, Term::bool(true));
    let early = grid.course(&anywhere, &reach.always);
    for _ in 0..reach.transient {
        region = grid.round(&region, &early)?;
    }
    let late = Term::and([reach.always.clone(), reach.staying.clone()]);
    let region = grid.closure(&region, &grid.course(&anywhere, &late))?;
    for goal in &reach.recurring {
        let (mut waiting, course) = (region.clone(), grid.course(&!goal, &anywhere));
        for _ in 0..reach.delay {
            waiting = grid.round(&waiting, &course)?;
        }
        if waiting.cells() > 0 {
            return Err(GridFailure::Waits);
        }
    }
    Ok(())
}

impl GridFailure {
    pub fn reason(self) -> &'static str {
        match self {
            GridFailure::TooWide => "the boxes on its grid have no bounds, or explode",
            GridFailure::MissesGoal => "a box on its grid may miss a goal",
            GridFailure::Waits => {
                "some boxes on its grid avoid a recurring goal for longer than the delay"
            }
            GridFailure::TooMuchWork => "there are too many boxes on its grid",
        }
    }
}

impl Grid {
    /// `None` if a term reads anything but the states.
    pub fn new(reach: &UnboundedReach, work: usize) -> Option<Grid> {
        let (paths, terms) = (&reach.plays, &reach.terms);
        if terms.iter().flat_map(Term::variables).any(|var| !paths.states.contains(&var)) {
            return None;
        }
        let coordinate = |(index, term): (usize, &Term)| match term.as_var() {
            Some(var) => Some(var),
            None if term.sort().is_numeric() => {
                Some(Var::new(&format!("cell {index:04}"), Sort::Real))
            }
            None => None,
        };
        let coordinates: Vec<Var> =
            terms.iter().enumerate().map(coordinate).collect::<Option<_>>()?;
        let named = coordinates.iter().zip(terms).map(|(var, term)| var.term().equals(term));
        let is_open = |var: &Var| {
            var.sort == Sort::Real && paths.states.contains(var) && !coordinates.contains(var)
        };
        let states = equations::solve(&Term::and(named), &is_open).values;
        let stepping = ExplicitSystem::of(paths, Axes::Narrowest);
        let at = |value: &dyn Fn(&Var) -> Term| {
            let values = paths.states.iter().map(|var| (var.clone(), value(var))).collect();
            Vec::from_iter(terms.iter().map(|term| term.substitute(&values)))
        };
        let first = at(&|var| stepping.start.value(var));
        let next = at(&|var| stepping.step.value(&var.later(1)).substitute(&states));
        Some(Grid {
            coordinates,
            states,
            stepping,
            first,
            next,
            stride: paths.steps,
            work,
            fence: vec![],
        })
    }

    /// For rounds that follow only the states where `assumed` holds, and prove `shown` of each
    /// state that they leave.
    pub fn course(&self, assumed: &Term, shown: &Term) -> RoundSpec {
        let assumed = Term::and(self.stepping.step.rest.iter().chain([assumed]).cloned());
        RoundSpec {
            step: GuardedTerms::new(assumed.substitute(&self.states), &self.next),
            violation: GuardedTerms::new(!shown.substitute(&self.states), &[]),
        }
    }

    /// A region that contains every first state.
    pub fn start(&mut self) -> Result<Region, GridFailure> {
        let Choice { axes, rest, .. } = self.stepping.start.clone();
        // A curved constraint cuts off no cell, unless the pieces are as small as the cells.
        let max_cuts = if rest.iter().any(|term| term.degree() > 1) { MAX_START_CUTS } else { 0 };
        let case = GuardedTerms::new(Term::and(rest), &self.first);
        let is_wide = |value: &AbstractValue| {
            value.interval.is_some_and(|(low, high)| high.saturating_sub(low) > ONE)
        };
        let (mut region, mut pieces) =
            (Region::default(), vec![(vec![(-ONE, ONE); axes.len()], 0)]);
        while let Some((piece, cuts)) = pieces.pop() {
            let leaves = self.split(&case, &mut Zonotope::of_axes(&axes, &piece), &[])?;
            if cuts < max_cuts
                && !axes.is_empty()
                && leaves.iter().flat_map(|leaf| &leaf.values).any(is_wide)
            {
                pieces.extend(halves(&piece, cuts % axes.len()).map(|half| (half, cuts + 1)));
                continue;
            }
            for leaf in leaves {
                self.cut(&leaf, &mut |cell, ranges| _ = region.join(cell, ranges))?;
                region.require_room()?;
            }
        }
        Ok(region)
    }

    /// The image of `region`. Each path from it that meets the assumption is in the image one or
    /// more steps later, and meets the goal until then.
    pub fn round(&mut self, region: &Region, course: &RoundSpec) -> Result<Region, GridFailure> {
        let mut next = Region::default();
        for ranges in region.0.values() {
            self.propagate(ranges, course, &mut |cell, ranges| _ = next.join(cell, ranges))?;
            next.require_room()?;
        }
        Ok(next)
    }

    /// An inductive region: it contains `seed`, and its image under a round.
    pub fn closure(&mut self, seed: &Region, course: &RoundSpec) -> Result<Region, GridFailure> {
        let mut region = seed.clone();
        let mut pending: Set<usize> = (0..region.cells()).collect();
        while !pending.is_empty() {
            for index in pending.clone() {
                pending.swap_remove(&index);
                let ranges = region.0[index].clone();
                self.propagate(&ranges, course, &mut |cell, ranges| {
                    if let Some(grown) = region.join(cell, ranges) {
                        for side in &mut region.0[grown] {
                            *side = interval::coarsened(*side, WIDENING_BITS).unwrap_or(*side);
                        }
                        pending.insert(grown);
                    }
                })?;
                region.require_room()?;
            }
        }
        Ok(region)
    }

    /// Takes one box through a round, and passes each piece of its image to `arrive`.
    fn propagate(
        &mut self,
        from: &Ranges,
        course: &RoundSpec,
        arrive: Arrival,
    ) -> Result<(), GridFailure> {
        let values = from
            .iter()
            .map(|side| AbstractValue {
                form: Affine::between(side.0, side.1),
                interval: Some(*side),
            })
            .collect();
        let mut open = vec![(0, 0, Leaf { values, guards: vec![], symbols: 0 })];
        while let Some((steps, forks, leaf)) = open.pop() {
            if steps > 0 && (steps >= self.stride || forks.max(leaf.guards.len()) > MAX_FORKS) {
                self.cut(&leaf, arrive)?;
                continue;
            }
            let mut zonotope = Zonotope { symbols: leaf.symbols, ..Zonotope::default() };
            for (coordinate, AbstractValue { form, interval }) in
                self.coordinates.iter().zip(leaf.values)
            {
                let mut form = form.ok_or(GridFailure::TooWide)?;
                if form.error > NOISE && coordinate.sort.is_numeric() {
                    form.error_to_generator(zonotope.symbols);
                    zonotope.symbols += 1;
                }
                zonotope.forms.insert(coordinate.clone(), form);
                zonotope.intervals.extend(interval.map(|interval| (coordinate.clone(), interval)));
            }
            if !self.split(&course.violation, &mut zonotope, &leaf.guards)?.is_empty() {
                return Err(GridFailure::MissesGoal);
            }
            self.stepping.step.axes.iter().for_each(|axis| zonotope.add_axis(axis));
            let after = self.split(&course.step, &mut zonotope, &leaf.guards)?;
            let forks = forks + usize::from(after.len() > 1);
            open.extend(after.into_iter().map(|next| (steps + 1, forks, next)));
        }
        Ok(())
    }

    fn split(
        &mut self,
        case: &GuardedTerms,
        zonotope: &mut Zonotope,
        known: &[Affine],
    ) -> Result<Vec<Leaf>, GridFailure> {
        let mut leaves = vec![];
        self.spend(case.split(zonotope, known, &mut leaves))?;
        Ok(leaves)
    }

    fn spend(&mut self, work: usize) -> Result<(), GridFailure> {
        interrupt::poll();
        self.work = self.work.checked_sub(work).ok_or(GridFailure::TooMuchWork)?;
        Ok(())
    }

    /// Covers the leaf with boxes, each within a cell.
    fn cut(&mut self, leaf: &Leaf, arrive: Arrival) -> Result<(), GridFailure> {
        let enclosed = |value: &AbstractValue| {
            let (guarded, interval) =
                (range_under(value.form.as_ref()?, &leaf.guards)?, value.interval?);
            Some((guarded.0.max(interval.0), guarded.1.min(interval.1)))
        };
        let whole: Option<Ranges> = leaf.values.iter().map(enclosed).collect();
        let forms = Vec::from_iter(leaf.values.iter().filter_map(|value| value.form.as_ref()));
        let mut room = MAX_CELLS;
        let mut open = vec![(vec![], whole.ok_or(GridFailure::TooWide)?)];
        while let Some((cell, ranges)) = open.pop() {
            if ranges.iter().any(|(low, high)| low > high) {
                continue;
            }
            let index = cell.len();
            let Some(range) = ranges.get(index) else {
                if self.fence.iter().zip(&cell).any(|(fence, number)| !fence.contains(number)) {
                    return Err(GridFailure::TooWide);
                }
                room = room.checked_sub(1).ok_or(GridFailure::TooMuchWork)?;
                arrive(cell, ranges);
                continue;
            };
            let slices =
                slices(*range, &self.coordinates[index].sort).ok_or(GridFailure::TooWide)?;
            for (number, slice) in slices {
                let mut ranges = ranges.clone();
                ranges[index] = slice;
                if slice != *range {
                    // Two guards, each on both ends of every form.
                    self.spend(4 * forms.len() * (leaf.symbols + OVERHEAD_GENERATORS))?;
                    narrow(&mut ranges, &forms, index).ok_or(GridFailure::TooWide)?;
                }
                open.push(([&cell[..], &[number]].concat(), ranges));
            }
        }
        Ok(())
    }
}

/// A callback that takes a cell, and a box in it.
type Arrival<'a> = &'a mut dyn FnMut(Vec<i64>, Ranges);

/// The cells that cover the range, each with its part of it. Each discrete value has a separate
/// cell.
fn slices((low, high): FixedInterval, sort: &Sort) -> Option<Vec<(i64, FixedInterval)>> {
    let (floor, ceiling) = (|end: Fixed| end.div_euclid(ONE), |end: Fixed| -(-end).div_euclid(ONE));
    if low.checked_abs()?.max(high.checked_abs()?) > Fixed::MAX / 4
        || high - low > MAX_WIDTH_CELLS * ONE
    {
        return None;
    }
    let part = |cell: Fixed| (cell as i64, (low.max(cell * ONE), high.min((cell + 1) * ONE)));
    let point = |cell: Fixed| (cell as i64, (cell * ONE, cell * ONE));
    Some(match sort {
        Sort::Real => (floor(low)..ceiling(high).max(floor(low) + 1)).map(part).collect(),
        _ => (ceiling(low)..=floor(high)).map(point).collect(),
    })
}

/// Narrows the other ranges, given that the form with index `by` lies in its range.
fn narrow(ranges: &mut Ranges, forms: &[&Affine], by: usize) -> Option<()> {
    let (low, high) = (Affine::exactly(ranges[by].0), Affine::exactly(ranges[by].1));
    let guards = [forms[by].minus(&low)?, high.minus(forms[by])?];
    for index in (0..forms.len()).filter(|index| *index != by) {
        let (low, high) = range_under(forms[index], &guards)?;
        ranges[index] = (low.max(ranges[index].0), high.min(ranges[index].1));
    }
    Some(())
}

impl Region {
    pub fn cells(&self) -> usize {
        self.0.len()
    }

    /// For a search: the ends of each box, in units of 2⁻⁶⁴ cells.
    pub fn boxes(&self) -> impl Iterator<Item = &[FixedInterval]> {
        self.0.values().map(Vec::as_slice)
    }

    /// Joins a box to that of its cell. Returns the index of the cell if its box grew.
    fn join(&mut self, cell: Vec<i64>, ranges: Ranges) -> Option<usize> {
        let Some((index, _, known)) = self.0.get_full_mut(&cell) else {
            return Some(self.0.insert_full(cell, ranges).0);
        };
        let both: Ranges = known.iter().zip(ranges).map(|(a, b)| interval::hull(*a, b)).collect();
        if both == *known {
            return None;
        }
        *known = both;
        Some(index)
    }

    fn require_room(&self) -> Result<(), GridFailure> {
        if self.cells() > MAX_CELLS { Err(GridFailure::TooMuchWork) } else { Ok(()) }
    }
}
