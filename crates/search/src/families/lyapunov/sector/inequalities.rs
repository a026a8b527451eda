//! The linear matrix inequalities for one region. They ask that the function falls at each step, that a
//! level of it holds the start and lies inside the region, and that a lower one meets the goals.

use super::SectorProblem;
use super::blocks::{Block, LiftedCase, UnknownFunction};
use super::equilibrium::Equilibrium;
use super::region::SectorRegion;
use crate::families::lyapunov::proof::Proof;
use crate::families::lyapunov::quadratic::{Levels, Quadratic};
use kernel::logic::{Interval, Map, Set, Var, number};
use kernel::model::{Barrier, Settling};
use numeric::lmi::Lmi;
use numeric::matrix::{self, Matrix};
use numeric::squares::Squares;

/// The function is below this multiple of the region's level at the start, which leaves room for rounding.
const START_LEVEL_FACTOR: f64 = 0.999;
/// It is above this multiple of that level outside the region, and where a state is unsafe.
const OUTSIDE_LEVEL_FACTOR: f64 = 1.02;
/// It is above this multiple of the target level where a state has not settled.
const UNSETTLED_LEVEL_FACTOR: f64 = 1.001;
/// It falls to this multiple of the lowest level, so that it passes that level in finite time.
const LIMIT_LEVEL_FACTOR: f64 = 0.98;
/// The program is solved no further than this share of its best margin.
const ENOUGH_MARGIN_SHARE: f64 = 0.3;
/// Rounding may use up one part in this many of the margin.
const MARGIN_PER_ERROR: f64 = 30.0;
/// Nor may it move the form by more than this share of a length.
const MAX_ROUNDING_SHARE: f64 = 1e-4;
/// Enclosures overrate a sum of squares, by up to its number of terms. So a transient lasts until the runs
/// are below one of these shares of the region's level, divided by that number.
const ARRIVAL_SHARES_PER_STATE: [f64; 2] = [0.2, 0.5];
/// If inputs keep the runs from getting that low, this share of the level must do.
const LOOSE_ARRIVAL_SHARE: f64 = 0.7;
/// A transient gets one part in this many to spare, for runs that were not simulated.
const SPARE_TRANSIENT_DIVISOR: usize = 20;

/// Which weights of the function are unknowns.
#[derive(Clone, Copy, PartialEq)]
pub enum Sparsity {
    Diagonal,
    /// Those between the states of the same or of neighbouring ages in a delay line. They make a
    /// Lyapunov–Krasovskii functional, with sums of squares of the old values and of their increments.
    Banded,
    Dense,
    /// A dense function for each mode.
    ByMode,
}

/// The blocks of the program, for any rate.
pub struct Inequalities<'a> {
    problem: &'a SectorProblem<'a>,
    has_transient: bool,
    sparsity: Sparsity,
    /// A change of basis in which the identity is a fair guess of the function.
    whitening: Matrix,
    steps: Vec<Block>,
    starts: Vec<Block>,
    /// The states that are outside the region, or unsafe.
    outside: Vec<Block>,
    unsettled: Vec<Block>,
}

impl<'a> Inequalities<'a> {
    /// `None` if the region adds nothing to the global sectors, or needs a bound on a start that has none.
    pub fn new(
        problem: &'a SectorProblem,
        region: SectorRegion,
        sparsity: Sparsity,
    ) -> Option<Inequalities<'a>> {
        let has_transient = matches!(region, SectorRegion::AfterTransient(_));
        if has_transient && problem.starts.is_none() {
            return None;
        }
        let innermost = if has_transient { region } else { SectorRegion::AroundStart(1.0) };
        let whitening = whitening(problem, innermost, sparsity);
        let (mut steps, mut outside, mut bounded) = (vec![], vec![], Set::default());
        for case in &problem.steps {
            let mut ranges = problem.known.clone();
            for term in problem.local_terms(case) {
                let meaning = case.lifting.meaning(&term);
                let is_narrower = |range: &Interval| {
                    ranges.get(&term).is_none_or(|known| range.width() < known.width())
                };
                let Some(range) = problem.assumed_range(&meaning, region).filter(is_narrower)
                else {
                    continue;
                };
                if bounded.insert((meaning, case.mode())) {
                    outside.push(case.leaving(&term, &range).block(&Map::default(), &whitening)?);
                }
                ranges.insert(term, range);
            }
            steps.push(case.block(&ranges, &whitening)?);
        }
        if matches!(region, SectorRegion::AroundStart(_)) && outside.is_empty() {
            return None;
        }
        let blocks = |cases: &[LiftedCase]| -> Option<Vec<Block>> {
            cases.iter().map(|case| case.block(&problem.known, &whitening)).collect()
        };
        outside.extend(blocks(&problem.unsafe_states)?);
        let holds_start = !outside.is_empty() && !has_transient;
        let starts = if holds_start { blocks(problem.starts.as_ref()?)? } else { vec![] };
        let unsettled = blocks(&problem.unsettled_states)?;
        Some(Inequalities {
            problem,
            has_transient,
            sparsity,
            whitening,
            steps,
            starts,
            outside,
            unsettled,
        })
    }

    /// The proof by a function that falls at this rate, if the program finds one.
    pub fn solve(&self, rate: f64) -> Option<Proof> {
        let (problem, mut lmi) = (self.problem, Lmi::default());
        let count = if self.sparsity == Sparsity::ByMode { problem.graph.mode_count() } else { 1 };
        let functions = Vec::from_iter((0..count).map(|_| self.positive_function(&mut lmi)));
        let region = if self.outside.is_empty() { None } else { Some(lmi.unknown(false)) };
        let target = if problem.plant.at_last.is_true() { None } else { Some(lmi.unknown(false)) };
        let (lowest, highest) = (target.or(region)?, region.or(target)?);
        if lowest != highest {
            let level = |unknown: usize, sign: f64| (unknown, Squares(vec![(sign, unit(0))]));
            lmi.require(&[level(highest, 1.0), level(lowest, -1.0)], &matrix::identity(1));
        }
        let mut require = |blocks: &[Block], weights: &[f64], level: usize, factor: f64| {
            for block in blocks {
                block.require(weights, (level, factor), &functions, &mut lmi);
            }
        };
        require(&self.steps, &[rate, -1.0], lowest, (1.0 - rate) * LIMIT_LEVEL_FACTOR);
        require(&self.starts, &[-1.0], highest, START_LEVEL_FACTOR);
        require(&self.outside, &[1.0], highest, -OUTSIDE_LEVEL_FACTOR);
        require(&self.unsettled, &[1.0], lowest, -UNSETTLED_LEVEL_FACTOR);
        let solution = lmi.solve(ENOUGH_MARGIN_SHARE)?;

        // The program is homogeneous, so its solution is scaled to make the lowest level 1.
        let value = |unknown: usize| solution.weights[unknown] / solution.weights[lowest];
        let quadratic = |function: &UnknownFunction| {
            let mut weights = Matrix::zeros(problem.states.len(), problem.states.len());
            for (i, j, unknown) in &function.pairs {
                weights[(*i, *j)] += value(*unknown) / 2.0;
                weights[(*j, *i)] += value(*unknown) / 2.0;
            }
            let factor = matrix::cholesky(&weights)?.transpose() * &self.whitening;
            Some(problem.equilibrium.quadratic(factor))
        };
        let quadratics: Vec<Quadratic> = functions.iter().map(quadratic).collect::<Option<_>>()?;
        let mut levels = Levels {
            rate,
            limit: LIMIT_LEVEL_FACTOR,
            target: target.map(value),
            region: region.map(value),
        };
        let mut form = Settling::of(Barrier::of(&problem.support));
        if self.has_transient {
            levels.region = Some(value(highest));
            for quadratic in &quadratics {
                let steps = transient(&problem.equilibrium, quadratic, value(highest))?;
                form.transient = form.transient.max(steps);
            }
        }
        let tolerance = (solution.margin / MARGIN_PER_ERROR).min(MAX_ROUNDING_SHARE);
        let rounded = |tolerance: f64, radius: f64| {
            let by_mode = quadratics.iter().map(|quadratic| quadratic.rounded(tolerance, radius));
            problem.graph.select(&by_mode.collect::<Option<Vec<_>>>()?)
        };
        levels.proof(&rounded, tolerance, form)
    }

    /// Adds the weights of the function to the unknowns, and asks that it be positive definite.
    fn positive_function(&self, lmi: &mut Lmi) -> UnknownFunction {
        let size = self.problem.states.len();
        let (mut pairs, mut products) = (vec![], vec![]);
        for i in 0..size {
            let is_unknown = |j: &usize| match self.sparsity {
                Sparsity::Diagonal => i == *j,
                Sparsity::Banded => self.problem.ages[i].abs_diff(self.problem.ages[*j]) <= 1,
                Sparsity::Dense | Sparsity::ByMode => true,
            };
            for j in (0..=i).filter(is_unknown) {
                let unknown = lmi.unknown(i != j);
                pairs.push((i, j, unknown));
                products.push((unknown, Squares::of_product(&unit(i), &unit(j), 1.0)));
            }
        }
        lmi.require(&products, &matrix::identity(size));
        UnknownFunction { pairs }
    }
}

/// A unit vector, in sparse form.
fn unit(index: usize) -> Vec<(usize, f64)> {
    vec![(index, 1.0)]
}

/// A basis in which lengths are about 1 where the innermost set ends. For a dense function, the linearised
/// plant also contracts in it.
fn whitening(problem: &SectorProblem, innermost: SectorRegion, sparsity: Sparsity) -> Matrix {
    let radius = |var: &Var| {
        let range = problem.assumed_range(&var.term(), innermost);
        range.map_or(1.0, |range| number::to_f64(&range.width()) / 2.0)
    };
    let radii = Vec::from_iter(problem.states.iter().map(radius));
    let scaling = problem.equilibrium.scaling(&problem.plant.at_last, &radii);
    if matches!(sparsity, Sparsity::Dense | Sparsity::ByMode)
        && let Some(weights) = problem.equilibrium.lyapunov_matrix(&scaling)
        && let Some(factor) = matrix::cholesky(&weights)
    {
        let trace: f64 = (0..radii.len()).map(|j| weights[(j, j)] / scaling[(j, j)].powi(2)).sum();
        return factor.transpose() * (radii.len() as f64 / trace).sqrt();
    }
    scaling
}

/// The steps after which the simulated runs are well below `level`.
fn transient(equilibrium: &Equilibrium, quadratic: &Quadratic, level: f64) -> Option<usize> {
    let arrival = |share: f64| {
        equilibrium
            .runs
            .arrival(|point| equilibrium.length(quadratic, point).powi(2) < share * level)
    };
    let shares = ARRIVAL_SHARES_PER_STATE.map(|share| share / quadratic.forms.len() as f64);
    let steps = shares.into_iter().chain([LOOSE_ARRIVAL_SHARE]).find_map(arrival)?;
    Some(steps + steps / SPARE_TRANSIENT_DIVISOR + 1)
}
