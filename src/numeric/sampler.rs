//! Random solutions of a formula, one variable after another, with rejection for the rest.
//!
//! Values are short decimals, and the ends of a range come up often: violations live there.

use super::{Layout, Scalar, Tape};
use crate::check::flow::{Axes, Choice};
use crate::logic::eliminate::{definition, isolate};
use crate::logic::{Assignment, Kind, Relation, Set, Side, Sort, Term, Var, number};
use fastrand::Rng;
use std::cell::OnceCell;

pub struct Sampler<S> {
    draws: Vec<Draw<S>>,
    formula: Tape<S>,
    is_random: bool,
}

struct Draw<S> {
    slot: usize,
    sort: Sort,
    limits: Limits<S>,
    /// Constants that the formula compares the variable with, which set the scale of an open range.
    landmarks: Vec<f64>,
}

struct Conjunct {
    term: Term,
    read: Set<Var>,
    /// Whether it is an equation for the last of its variables to be drawn.
    defines_last: OnceCell<bool>,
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

#[derive(Clone, Default)]
struct Range<S> {
    low: Option<S>,
    high: Option<S>,
}

/// How the values of one run are drawn. Holding it steady drives a system to its extremes.
#[derive(Clone, Copy, PartialEq)]
pub enum Mood {
    Mixed,
    /// Each variable keeps to the end of its range that its bit of this mask names.
    Extreme(u64),
}

impl Mood {
    pub fn random(random: &mut Rng) -> Mood {
        if random.u8(..3) == 0 { Mood::Extreme(random.u64(..)) } else { Mood::Mixed }
    }
}

impl<S: Scalar> Sampler<S> {
    /// The formula's other variables are read from the point.
    pub fn new(formula: &Term, vars: &[Var], layout: &Layout) -> Sampler<S> {
        let normal = formula.negation_normal_form().with_rational_bounds(Side::Inner);
        let conjunct =
            |term: Term| Conjunct { read: term.variables(), term, defines_last: OnceCell::new() };
        let conjuncts = Vec::from_iter(normal.conjuncts().into_iter().map(conjunct));
        let mut open: Set<Var> = vars.iter().cloned().collect();
        let mut draws = vec![];
        while !open.is_empty() {
            let var = open
                .shift_remove_index(next_to_draw(&open, &conjuncts))
                .expect("the index is in range");
            let about: Vec<Term> = conjuncts
                .iter()
                .filter(|c| c.read.contains(&var))
                .map(|c| c.term.clone())
                .collect();
            let landmarks =
                about.iter().flat_map(Term::atoms).filter_map(|atom| match atom.kind() {
                    Kind::Compare(left, _, bound) if left.mentions(&var) => {
                        let value = number::to_f64(
                            &isolate(&var, &atom)
                                .map_or(bound.clone(), |(_, b)| b.linear_parts().0),
                        );
                        Some(
                            value.abs().powf(1.0 / f64::from(left.degree().max(1))).copysign(value),
                        )
                    }
                    _ => None,
                });
            let landmarks = landmarks.collect();
            let limits = Limits::All(
                about.iter().map(|conjunct| Limits::of(conjunct, &var, &open, layout)).collect(),
            );
            draws.push(Draw {
                slot: layout.index(&var),
                sort: var.sort.clone(),
                limits,
                landmarks,
            });
        }
        let is_fixed = |draw: &Draw<S>| matches!(&draw.limits, Limits::All(all) if all.iter().any(|l| matches!(l, Limits::Bound(Relation::Equal, _))));
        Sampler {
            is_random: !draws.iter().all(is_fixed),
            draws,
            formula: Tape::new(formula, layout),
        }
    }

    /// Fills in the sampler's variables; false if no attempt met the formula.
    pub fn sample(&self, point: &mut [S], attempts: usize, mood: Mood, random: &mut Rng) -> bool {
        (0..if self.is_random { attempts } else { 1 }).any(|attempt| {
            crate::logic::interrupt::poll();
            let mood = if attempt == 0 { mood } else { Mood::Mixed };
            for (index, draw) in self.draws.iter().enumerate() {
                let side = match mood {
                    Mood::Extreme(mask) => Some(mask >> (index % 64) & 1 == 1),
                    Mood::Mixed => None,
                };
                let Some(range) =
                    draw.limits.narrow(Range::default(), point, &draw.sort, side, random)
                else {
                    return false;
                };
                let value = draw.value(range, side, random);
                point[draw.slot] = if draw.sort == Sort::Int { value.floor() } else { value };
            }
            self.formula.holds(point)
        })
    }
}

/// One that an equation fixes already; else a finite one; else the first that no equation awaits.
fn next_to_draw(open: &Set<Var>, conjuncts: &[Conjunct]) -> usize {
    let is_ready = |var: &Var| {
        let alone = |read: &Set<Var>| {
            read.contains(var) && read.iter().all(|other| other == var || !open.contains(other))
        };
        let defines =
            |own: &Conjunct| *own.defines_last.get_or_init(|| definition(var, &own.term).is_some());
        conjuncts.iter().any(|own| alone(&own.read) && defines(own))
    };
    let first = &open[0];
    let is_peer = |var: &Var| {
        !var.sort.is_numeric() && (var.moment, &var.trace) == (first.moment, &first.trace)
    };
    open.iter().position(is_ready).or_else(|| open.iter().position(is_peer)).unwrap_or(0)
}

impl<S: Scalar> Limits<S> {
    fn of(formula: &Term, var: &Var, open: &Set<Var>, layout: &Layout) -> Limits<S> {
        let is_known =
            |term: &Term| term.variables().iter().all(|read| read != var && !open.contains(read));
        let part = |part: &Term| Limits::of(part, var, open, layout);
        match formula.kind() {
            _ if formula.size() > 100_000 => Limits::Free,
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
        mut range: Range<S>,
        point: &[S],
        sort: &Sort,
        side: Option<bool>,
        random: &mut Rng,
    ) -> Option<Range<S>> {
        match self {
            Limits::Free | Limits::Bound(Relation::Unequal, _) => Some(range),
            Limits::Test(test) => test.holds(point).then_some(range),
            Limits::Branch(test, arms) => {
                arms[usize::from(!test.holds(point))].narrow(range, point, sort, side, random)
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
                    .map(|(l, h)| S::sign_of_sum([h.clone(), l.times(&minus_one)].into_iter()));
                if *relation == Relation::Equal {
                    range = Range { low: Some(bound.clone()), high: Some(bound) };
                }
                width.is_none_or(|width| width.is_ge()).then_some(range)
            }
        }
    }
}

impl<S: Scalar> Draw<S> {
    fn value(&self, range: Range<S>, side: Option<bool>, random: &mut Rng) -> S {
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

    fn number(&self, range: Range<S>, side: Option<bool>, random: &mut Rng) -> S {
        let side = side.or_else(|| (random.u8(..4) == 0).then(|| random.bool()));
        if let Some(end) =
            side.and_then(|high| if high { range.high.clone() } else { range.low.clone() })
        {
            return end;
        }
        let landmark = random.choice(&self.landmarks).copied().unwrap_or(0.0);
        let scale = if landmark == 0.0 { 2.0 } else { landmark.abs() }
            * [1.0, 1.0, 3.0, 10.0][random.usize(..4)];
        let (low, high) =
            match (range.low.as_ref().map(S::to_f64), range.high.as_ref().map(S::to_f64)) {
                (Some(low), Some(high)) => (low, high),
                (Some(low), None) => (low, low + scale),
                (None, Some(high)) => (high - scale, high),
                (None, None) => (-scale, scale),
            };
        let exponent = ((high - low).log10().floor().clamp(-300.0, 300.0) as i32).saturating_sub(2);
        let exponent = if self.sort == Sort::Int { (exponent - 12).max(0) } else { exponent };
        let unit = f64::decimal(1, exponent);
        let (first, last) = ((low / unit).ceil(), (high / unit).floor());
        if first.abs().max(last.abs()) < 1e17 && first <= last {
            return S::decimal(random.i64(first as i64..=last as i64), exponent);
        }
        range.low.or(range.high).unwrap_or_default()
    }
}

/// An exact solution of a nonlinear formula, if chance finds one sooner than a solver would.
pub fn chance_solution(formula: &Term) -> Option<Assignment> {
    if formula.degree() <= 1 || formula.has_quantifier() {
        return None;
    }
    let mut vars: Vec<Var> = formula.variables().into_iter().collect();
    vars.sort_by_key(|var| var.moment);
    let layout = Layout::of(vars.clone());
    let (sampler, mut point) = (Sampler::new(formula, &vars, &layout), layout.blank::<f64>());
    let random = &mut Rng::with_seed(5);
    (0..8).find_map(|_| {
        if !sampler.sample(&mut point, 100, Mood::Mixed, random) {
            return None;
        }
        Some(layout.assignment(&point)).filter(|values| values.satisfies(formula))
    })
}

/// The centre of the box that the formula's linear conjuncts make. The rest may not hold there.
pub fn plain_example(formula: &Term) -> Option<Assignment> {
    let choice = Choice::new(formula, &|_| true, Axes::Narrowest, "example");
    let mut free = Assignment::default();
    free.complete(choice.axes.iter().chain(&formula.variables()));
    let value = |var: Var| Some((var.clone(), free.evaluate(&choice.value(&var))?));
    formula.variables().into_iter().map(value).collect::<Option<_>>().map(Assignment)
}
