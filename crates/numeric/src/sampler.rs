//! Random solutions of a formula. Each variable in turn is drawn from the interval that the formula
//! leaves it, and a point that still fails the formula is rejected.
//!
//! Values are short decimals. The ends of an interval come up often, since most violations lie
//! there.

use super::draw_order::{DrawOrder, NextVariable};
use super::{Layout, Scalar, Tape};
use checker::flow::{Axes, Choice};
use fastrand::Rng;
use kernel::logic::eliminate::{definition, isolate};
use kernel::logic::{Assignment, Kind, Relation, Set, Side, Sort, Term, Var};

/// A disjunction or branch with more variables is not compiled anew for each one that an equation
/// fixes. The final test of the whole formula covers it.
const MAX_VARIABLES_OF_BRANCH: usize = 32;
/// A larger formula is too costly to take apart, and is only tested.
const MAX_FORMULA_NODES: u32 = 100_000;
/// One run in this many keeps to extremes.
const RUNS_PER_EXTREME_RUN: u8 = 3;
/// In a mixed run, one value in this many is an end of its interval.
const DRAWS_PER_END: u8 = 4;
/// How far an unbounded interval reaches if the formula has no constant to give a scale.
const DEFAULT_SCALE: f64 = 2.0;
/// One of these multiplies the scale, so that some values lie well beyond the formula's constants.
const SCALE_FACTORS: [f64; 4] = [1.0, 1.0, 3.0, 10.0];
/// A real has this many digits below the leading one of its interval's width. Short ones keep exact
/// runs cheap.
const EXTRA_REAL_DIGITS: i32 = 2;
/// The same for an integer, where it only keeps the digits within an `i64`.
const EXTRA_INTEGER_DIGITS: i32 = 14;
/// Keeps a power of ten within a float.
const MAX_DECIMAL_EXPONENT: f64 = 300.0;
/// Keeps the digits of a decimal within an `i64`.
const MAX_MANTISSA: f64 = 1e17;

/// A formula, compiled to draw values of some of its variables.
pub struct Sampler<S> {
    draws: Vec<Draw<S>>,
    pub(crate) formula: Term,
    pub(crate) vars: Vec<Var>,
    /// What is left to test of the formula once the variables are drawn.
    test: Tape<S>,
    is_random: bool,
}

/// How one variable is drawn.
struct Draw<S> {
    slot: usize,
    sort: Sort,
    limits: Limits<S>,
    /// Constants that the formula compares the variable with, which set the scale of an open range.
    landmarks: Vec<f64>,
}

/// What the formula says of one variable, given those drawn before it.
enum Limits<S> {
    Free,
    Test(Tape<S>),
    Bound(Relation, Tape<S>),
    All(Vec<Limits<S>>),
    Any(Vec<Limits<S>>),
    Branch(Tape<S>, Box<[Limits<S>; 2]>),
}

/// An interval to draw from. A missing end is unbounded.
#[derive(Clone, Default)]
struct Allowed<S> {
    low: Option<S>,
    high: Option<S>,
    /// Whether a test on a rounded value led to it.
    is_derived: bool,
}

/// How the values of one run are drawn. Holding it steady drives a system to its extremes.
#[derive(Clone, Copy, PartialEq)]
pub enum SamplingMode {
    /// Each value is drawn afresh, from the inside of its interval or from an end.
    Mixed,
    /// Each variable keeps to the end of its range that its bit of this mask names.
    Extreme(u64),
}

impl SamplingMode {
    pub fn random(random: &mut Rng) -> SamplingMode {
        if random.u8(..RUNS_PER_EXTREME_RUN) == 0 {
            SamplingMode::Extreme(random.u64(..))
        } else {
            SamplingMode::Mixed
        }
    }
}

impl<S: Scalar> Sampler<S> {
    /// A sampler of `vars`. The other variables of the formula are read from the point.
    pub fn new(formula: &Term, vars: &[Var], layout: &Layout) -> Sampler<S> {
        let normal = formula.negation_normal_form().with_rational_bounds(Side::Inner);
        let (mut order, mut draws) = (DrawOrder::new(normal.conjuncts(), vars), vec![]);
        // The equations that hold by the way in which their variables are drawn.
        let mut met = Set::default();
        while let Some(NextVariable { var, is_fixed, readers }) = order.next_variable() {
            let (mut limits, mut landmarks) = (vec![], vec![]);
            let mut equation = None;
            for conjunct in readers.iter().map(|index| &order.conjuncts[*index]) {
                landmarks.extend(&conjunct.landmarks[&var]);
                let is_skipped = match conjunct.term.kind() {
                    Kind::Compare(..) => conjunct.open > 0,
                    Kind::Or(_) | Kind::Ite(..) => {
                        is_fixed && conjunct.landmarks.len() > MAX_VARIABLES_OF_BRANCH
                    }
                    _ => false,
                };
                if !is_skipped {
                    let limit = Limits::of(&conjunct.term, &var, &order, layout);
                    if matches!(limit, Limits::Bound(Relation::Equal, _)) {
                        equation = Some(conjunct.term.clone());
                    }
                    limits.push(limit);
                }
            }
            // An integer is rounded down after it is drawn, which may break an equation with a real.
            let is_whole = |equation: &Term| {
                definition(&var, equation).is_some_and(|value| *value.sort() == Sort::Int)
            };
            met.extend(equation.filter(|equation| var.sort != Sort::Int || is_whole(equation)));
            let (slot, sort) = (layout.index(&var), var.sort.clone());
            draws.push(Draw { slot, sort, limits: Limits::All(limits), landmarks });
        }
        let unmet = formula.conjuncts().into_iter().filter(|conjunct| !met.contains(conjunct));
        Sampler {
            is_random: draws.iter().any(|draw| draw.equation().is_none()),
            draws,
            formula: formula.clone(),
            vars: vars.into(),
            test: Tape::new(&Term::and(unmet), layout),
        }
    }

    /// Fills in the sampler's variables; false if no attempt met the formula.
    pub fn sample(
        &self,
        point: &mut [S],
        attempts: usize,
        mode: SamplingMode,
        random: &mut Rng,
    ) -> bool {
        for attempt in 0..if self.is_random { attempts } else { 1 } {
            kernel::logic::interrupt::poll();
            let mode = if attempt == 0 { mode } else { SamplingMode::Mixed };
            if self.draw_each(point, mode, random) && self.test.holds(point) {
                return true;
            }
        }
        false
    }

    /// Draws each variable once; false if the earlier ones leave some variable no value.
    fn draw_each(&self, point: &mut [S], mode: SamplingMode, random: &mut Rng) -> bool {
        for (index, draw) in self.draws.iter().enumerate() {
            let side = match mode {
                SamplingMode::Extreme(mask) => Some(mask.rotate_right(index as u32) & 1 == 1),
                SamplingMode::Mixed => None,
            };
            let Some(value) = draw.at(point, side, random).filter(has_not_overflowed) else {
                return false;
            };
            point[draw.slot] = if draw.sort == Sort::Int { value.floor() } else { value };
        }
        true
    }

    /// Marks each value as rounded that an equation computes from a rounded one. It is for a point
    /// that was not sampled.
    pub(crate) fn mark_what_is_derived(&self, point: &mut [S]) {
        for draw in &self.draws {
            let is_derived = draw.equation().is_some_and(|value| value.value(point).is_rounded());
            point[draw.slot] = point[draw.slot].clone().derived_if(is_derived);
        }
    }
}

fn has_not_overflowed<S: Scalar>(value: &S) -> bool {
    value.bits() > 0 || value.to_f64().is_finite()
}

impl<S: Scalar> Limits<S> {
    fn of(formula: &Term, var: &Var, order: &DrawOrder, layout: &Layout) -> Limits<S> {
        let is_known =
            |term: &Term| term.variables().iter().all(|read| read != var && !order.is_open(read));
        let part = |part: &Term| Limits::of(part, var, order, layout);
        match formula.kind() {
            _ if formula.size() > MAX_FORMULA_NODES => Limits::Free,
            _ if is_known(formula) => Limits::Test(Tape::new(formula, layout)),
            Kind::And(parts) => Limits::All(parts.iter().map(part).collect()),
            Kind::Or(parts) => Limits::Any(parts.iter().map(part).collect()),
            Kind::Ite(test, a, b) if is_known(test) => {
                Limits::Branch(Tape::new(test, layout), [part(a), part(b)].into())
            }
            Kind::Ite(_, a, b) => Limits::Any(vec![part(a), part(b)]),
            _ => match isolate(var, formula)
                .or_else(|| Some((Relation::Equal, definition(var, formula)?)))
            {
                Some((relation, bound)) if is_known(&bound) => {
                    Limits::Bound(relation, Tape::new(&bound, layout))
                }
                _ => Limits::Free,
            },
        }
    }

    /// One interval inside `range` that the limits allow.
    fn narrow(
        &self,
        mut range: Allowed<S>,
        point: &[S],
        sort: &Sort,
        side: Option<bool>,
        random: &mut Rng,
    ) -> Option<Allowed<S>> {
        match self {
            Limits::Free | Limits::Bound(Relation::Unequal, _) => Some(range),
            Limits::Test(test) => {
                let truth = test.value(point);
                range.is_derived |= truth.is_rounded();
                truth.is_set().then_some(range)
            }
            Limits::Branch(test, arms) => {
                let truth = test.value(point);
                range.is_derived |= truth.is_rounded();
                arms[usize::from(!truth.is_set())].narrow(range, point, sort, side, random)
            }
            Limits::All(parts) => {
                // Plain bounds go first, so that a choice is made among what they leave.
                let is_plain = |part: &&Limits<S>| matches!(part, Limits::Bound(..));
                let mut ordered = parts
                    .iter()
                    .filter(is_plain)
                    .chain(parts.iter().filter(|part| !is_plain(part)));
                ordered.try_fold(range, |range, part| part.narrow(range, point, sort, side, random))
            }
            Limits::Any(parts) => {
                let first = side.map_or_else(
                    || random.usize(..parts.len()),
                    |high| usize::from(high) * (parts.len() - 1),
                );
                (0..parts.len()).find_map(|i| {
                    parts[(first + i) % parts.len()].narrow(
                        range.clone(),
                        point,
                        sort,
                        side,
                        random,
                    )
                })
            }
            Limits::Bound(relation, bound) => {
                let (bound, minus_one) = (bound.value(point), S::whole(-1));
                let gap = i64::from(*sort == Sort::Int && relation.is_strict());
                if !relation.is_upper_bound() && range.low.as_ref().is_none_or(|low| *low < bound) {
                    range.low = Some(bound.plus(&S::whole(gap)));
                }
                if !relation.is_lower_bound()
                    && range.high.as_ref().is_none_or(|high| *high > bound)
                {
                    range.high = Some(bound.plus(&S::whole(-gap)));
                }
                let width = range
                    .low
                    .as_ref()
                    .zip(range.high.as_ref())
                    .map(|(l, h)| S::sign_of_sum(h, [(l, &minus_one)].into_iter()));
                if *relation == Relation::Equal {
                    range = Allowed { low: Some(bound.clone()), high: Some(bound), ..range };
                }
                width.is_none_or(|width| width.is_ge()).then_some(range)
            }
        }
    }
}

impl<S: Scalar> Draw<S> {
    /// The value, if an equation fixes it.
    fn equation(&self) -> Option<&Tape<S>> {
        let Limits::All(limits) = &self.limits else { return None };
        limits.iter().find_map(|limit| match limit {
            Limits::Bound(Relation::Equal, value) => Some(value),
            _ => None,
        })
    }

    /// A value that the limits allow at `point`, if they leave one.
    fn at(&self, point: &[S], side: Option<bool>, random: &mut Rng) -> Option<S> {
        if let Limits::All(limits) = &self.limits
            && let [Limits::Bound(Relation::Equal, value)] = &limits[..]
        {
            return Some(value.value(point));
        }
        let range = self.limits.narrow(Allowed::default(), point, &self.sort, side, random)?;
        let is_derived = range.is_derived;
        Some(self.value(range, side, random).derived_if(is_derived))
    }

    /// A value in `range`. With a `side`, it is the upper end (`true`) or the lower one.
    fn value(&self, range: Allowed<S>, side: Option<bool>, random: &mut Rng) -> S {
        let count = match &self.sort {
            _ if range.low.is_some() && range.low == range.high => {
                return range.low.unwrap_or_default();
            }
            Sort::Bool => 2,
            Sort::Enum(of) => of.members.len() as i64,
            _ => return self.number(range, side, random),
        };
        S::whole(side.map_or_else(|| random.i64(0..count), |high| i64::from(high) * (count - 1)))
    }

    fn number(&self, range: Allowed<S>, side: Option<bool>, random: &mut Rng) -> S {
        let side = side.or_else(|| (random.u8(..DRAWS_PER_END) == 0).then(|| random.bool()));
        if let Some(end) =
            side.and_then(|high| if high { range.high.clone() } else { range.low.clone() })
        {
            return end;
        }
        let landmark = random.choice(&self.landmarks).copied().unwrap_or(0.0);
        let scale = if landmark == 0.0 { DEFAULT_SCALE } else { landmark.abs() }
            * SCALE_FACTORS[random.usize(..SCALE_FACTORS.len())];
        let (low, high) =
            match (range.low.as_ref().map(S::to_f64), range.high.as_ref().map(S::to_f64)) {
                (Some(low), Some(high)) => (low, high),
                (Some(low), None) => (low, low + scale),
                (None, Some(high)) => (high - scale, high),
                (None, None) => (-scale, scale),
            };
        let decade = (high - low).log10().floor();
        let decade = decade.clamp(-MAX_DECIMAL_EXPONENT, MAX_DECIMAL_EXPONENT) as i32;
        let exponent = match self.sort {
            Sort::Int => (decade - EXTRA_INTEGER_DIGITS).max(0),
            _ => decade - EXTRA_REAL_DIGITS,
        };
        let unit = f64::decimal(1, exponent);
        let (first, last) = ((low / unit).ceil(), (high / unit).floor());
        if first.abs().max(last.abs()) < MAX_MANTISSA && first <= last {
            return S::decimal(random.i64(first as i64..=last as i64), exponent);
        }
        range.low.or(range.high).unwrap_or_default()
    }
}

/// An exact solution of a nonlinear formula, by a short random search that is often quicker than a
/// solver.
pub fn random_solution(formula: &Term) -> Option<Assignment> {
    const SEED: u64 = 5;
    // A solution in floats may fail the exact test, so a few are tried.
    const MAX_CANDIDATES: usize = 8;
    const ATTEMPTS_PER_CANDIDATE: usize = 100;
    if formula.degree() <= 1 || formula.has_quantifier() {
        return None;
    }
    let mut vars: Vec<Var> = formula.variables().into_iter().collect();
    vars.sort_by_key(|var| var.moment);
    let layout = Layout::of(vars.clone());
    let (sampler, mut point) = (Sampler::new(formula, &vars, &layout), layout.blank::<f64>());
    let random = &mut Rng::with_seed(SEED);
    (0..MAX_CANDIDATES).find_map(|_| {
        if !sampler.sample(&mut point, ATTEMPTS_PER_CANDIDATE, SamplingMode::Mixed, random) {
            return None;
        }
        Some(layout.assignment(&point)).filter(|values| values.satisfies(formula))
    })
}

/// The centre of the box that the formula's linear conjuncts make. The rest may not hold there.
pub fn box_centre(formula: &Term) -> Option<Assignment> {
    let choice = Choice::new(formula, &|_| true, Axes::Narrowest, "example");
    let mut free = Assignment::default();
    free.complete(choice.axes.iter().chain(&formula.variables()));
    let value = |var: Var| Some((var.clone(), free.evaluate(&choice.value(&var))?));
    formula.variables().into_iter().map(value).collect::<Option<_>>().map(Assignment)
}
