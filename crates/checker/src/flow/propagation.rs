//! Zonotope reachability (Girard, 2005) for any system: the states of each step are enclosed in a
//! zonotope, or in a Taylor model over the axes of the initial set.

use super::Precision;
use super::affine::Affine;
use super::blame::Blame;
use super::exit::Exit;
use super::fixed::{Fixed, ONE};
use super::forks;
use super::interval::{self, FixedInterval};
use super::linear_relaxation::{RelaxedProgram, Roots, Selection};
use super::monomials::Monomials;
use super::order_reduction::reduce_order;
use super::stepping::ExplicitSystem;
use super::zonotope::Zonotope;
use crate::frame::linear_slabs;
use kernel::logic::{Interval, Kind, Map, Set, Sort, Term, Var};
use kernel::lower::BoundedReach;
use std::rc::Rc;

/// The multiplications in a product of Taylor models. Five axes then have the degree 5, and twelve the degree 3.
const MAX_PAIRS: usize = 4000;
/// Inputs cause errors that no degree removes.
const MAX_PAIRS_WITH_INPUTS: usize = 200;
/// A piece that forks more often is chattering. From then on, both outcomes are enclosed together.
const MAX_FORKS: usize = 200;
/// The number of generators is chosen so that a step takes about this many multiplications.
const PRODUCTS_PER_STEP: usize = 6000;
/// With fewer generators, order reduction loses what linear relaxations gain.
const GENERATORS_WITH_RELAXATIONS: usize = 100;
/// Whatever they cost, the generators number at least this many times the states.
const MIN_ORDER: usize = 8;
/// Without inputs they are only errors, and this many times will do.
const LOW_ORDER: usize = 8;
/// Taylor models with inputs are bisected into many pieces, so they get only this many times.
const ORDER_OF_TAYLOR_MODELS: usize = 16;
/// On the way to an exit, its faces are blamed at each step, and the states only once in this many.
const STEPS_PER_BLAME: usize = 4;

/// A problem compiled for propagation.
pub struct Propagation {
    reach: BoundedReach,
    /// Its start has only the axes that some state reads.
    stepping: ExplicitSystem,
    first: Vec<Term>,
    next: Vec<Term>,
    start: RelaxedProgram,
    step: RelaxedProgram,
    assertions: RelaxedProgram,
    exit: Option<Exit>,
    monomials: Rc<Monomials>,
    max_generators: usize,
    precision: Precision,
    /// Whether a step has a comparison at which to fork.
    may_fork: bool,
    /// For each real state of a later trace, the same state on the first.
    counterparts: Map<Var, Var>,
    /// The ranges that a step assumes of the states before it.
    assumed: Map<Var, FixedInterval>,
}

/// How the propagation of a piece went.
pub struct Trail {
    /// Whether each path was followed to its end.
    pub is_complete: bool,
    /// The number of steps at which no form had overflowed.
    pub lasted: usize,
    blame: Blame,
    /// Whether both outcomes of some test were enclosed together.
    has_open_test: bool,
}

/// A part of the initial set: the range of each of its axes.
pub type Piece = Vec<FixedInterval>;

impl Propagation {
    pub fn new(
        reach: BoundedReach,
        mut stepping: ExplicitSystem,
        precision: Precision,
    ) -> Propagation {
        let first: Vec<Term> = reach.states.iter().map(|var| stepping.start.value(var)).collect();
        let next: Vec<Term> =
            reach.states.iter().map(|var| stepping.step.value(&var.later(1))).collect();
        let read = Set::from_iter(first.iter().flat_map(Term::variables));
        stepping.start.axes.retain(|axis| read.contains(axis));
        let mut counterparts = reach.counterparts();
        counterparts.retain(|var, _| var.sort == Sort::Real);
        let assumed = if precision == Precision::Thorough {
            assumed(&reach, &stepping)
        } else {
            Map::default()
        };
        let if_thorough =
            |selection: Selection| (precision == Precision::Thorough).then_some(selection);
        let selection =
            if assumed.is_empty() { Selection::Compounds } else { Selection::AllNonlinear };
        let step =
            RelaxedProgram::new(next.iter().chain(&stepping.step.rest), if_thorough(selection))
                .with_counterparts(stepping.on_first_trace(&reach));
        let (axes, is_higher) = (stepping.start.axes.len(), precision == Precision::HigherOrder);
        let generators = if precision != Precision::Thorough && stepping.step.axes.is_empty() {
            LOW_ORDER * next.len()
        } else if is_higher {
            ORDER_OF_TAYLOR_MODELS * next.len()
        } else if step.has_relaxed_terms() {
            GENERATORS_WITH_RELAXATIONS.max(MIN_ORDER * next.len())
        } else {
            (PRODUCTS_PER_STEP / step.program.size().max(1)).max(MIN_ORDER * next.len())
        };
        let max_pairs =
            if stepping.step.axes.is_empty() { MAX_PAIRS } else { MAX_PAIRS_WITH_INPUTS };
        let is_curved = is_higher && step.program.is_curved();
        let monomials =
            if is_curved { Monomials::affordable(axes, max_pairs) } else { Monomials::default() };
        Propagation {
            may_fork: is_higher && step.program.terms().any(is_comparison),
            start: RelaxedProgram::new(first.iter().chain(&stepping.start.rest), None),
            assertions: RelaxedProgram::new(
                reach.assertions.iter().map(|assertion| &assertion.1),
                if_thorough(Selection::Compounds),
            ),
            exit: None,
            max_generators: axes.max(monomials.count()) + generators,
            monomials: monomials.into(),
            reach,
            stepping,
            first,
            next,
            step,
            counterparts,
            assumed,
            precision,
        }
    }

    /// Lets each zonotope end that lies in the set, after step 0. The set is over the states.
    pub fn until(self, exit: &Term) -> Propagation {
        Propagation { exit: Some(Exit::new(exit)), ..self }
    }

    pub fn whole(&self) -> Piece {
        vec![(-ONE, ONE); self.stepping.start.axes.len()]
    }

    /// The side of a piece that belongs to this axis of the start.
    pub fn index_of(&self, axis: &Var) -> Option<usize> {
        self.stepping.start.axes.iter().position(|known| known == axis)
    }

    /// `None` if no bisection promises much. Without inputs, the errors of a Taylor model all
    /// shrink with the piece.
    pub fn axis_to_split(&self, trail: &Trail) -> Option<usize> {
        let converges =
            self.precision == Precision::HigherOrder && self.stepping.step.axes.is_empty();
        // On the way to an exit, the first steps matter most, whatever the inputs add later.
        trail
            .blame
            .axis()
            .filter(|_| converges || self.exit.is_some() || !trail.blame.spares_the_start())
    }

    fn assertions_hold_at(&self, time: usize, zonotope: &Zonotope) -> bool {
        let mut due = self.reach.assertions.iter().filter(|(first, _)| *first <= time).peekable();
        due.peek().is_none() || {
            let values = self.assertions.run(&mut zonotope.clone());
            due.all(|(_, assertion)| values.decide(assertion) == Some(true))
        }
    }

    /// Proves the assertions on one piece, without splitting it.
    pub fn check(&self, piece: &Piece) -> Result<(), Trail> {
        let is_met = &mut |time, zonotope: &Zonotope| self.assertions_hold_at(time, zonotope);
        let mut trail = self.propagate(piece, 0, is_met);
        if !trail.is_complete && trail.has_open_test {
            trail = self.propagate(piece, MAX_FORKS, is_met);
        }
        if trail.is_complete { Ok(()) } else { Err(trail) }
    }

    /// Passes the range of each assertion, which may be any term, to `goes_on`, step by step while
    /// that returns `true`.
    pub fn ranges(
        &self,
        piece: &Piece,
        goes_on: &mut dyn FnMut(Vec<Option<FixedInterval>>) -> bool,
    ) -> Trail {
        self.propagate(piece, 0, &mut |_, zonotope| {
            let values = self.assertions.run(&mut zonotope.clone());
            goes_on(self.reach.assertions.iter().map(|(_, term)| values.interval(term)).collect())
        })
    }

    /// Propagates a piece of the initial set through all steps, or until `is_met` rejects the
    /// zonotope of one. After a fork, the zonotopes of a step cover its states only together.
    fn propagate(
        &self,
        piece: &Piece,
        mut forks: usize,
        is_met: &mut dyn FnMut(usize, &Zonotope) -> bool,
    ) -> Trail {
        let axes = Zonotope::of_axes(&self.stepping.start.axes, piece);
        let (mut pending, mut known) = (vec![(0, axes.with_monomials(self.monomials.clone()))], 0);
        let blame = Blame::new(piece.len());
        let mut trail = Trail { is_complete: false, lasted: 0, blame, has_open_test: false };
        while let Some((time, mut zonotope)) = pending.pop() {
            let (program, rest, terms) = match time {
                0 => (&self.start, &self.stepping.start.rest, &self.first),
                _ => (&self.step, &self.stepping.step.rest, &self.next),
            };
            let values = program.run(&mut zonotope);
            if rest.iter().any(|assumed| values.decide(assumed) == Some(false)) {
                continue;
            }
            if self.may_fork
                && let Some(test) = values.rewritten.open_test(terms, is_comparison)
                && let Some(excess) = values.rewritten.excess(test)
            {
                if forks > 0 {
                    forks -= 1;
                    pending
                        .extend(forks::both_ways(zonotope, test, &excess).map(|side| (time, side)));
                    continue;
                }
                trail.has_open_test = true;
            }
            self.advance(&mut zonotope, terms, &values);
            match self.exit.as_ref().filter(|_| time > 0).map(|exit| exit.contains(&mut zonotope)) {
                Some(Ok(())) => continue,
                Some(Err(Some(face))) => trail.blame.add(&self.monomials, [&face]),
                _ => {}
            }
            if self.exit.is_none() || time % STEPS_PER_BLAME == 0 {
                trail.blame.add(&self.monomials, zonotope.forms.values());
            }
            known = known.max(zonotope.forms.len());
            let has_overflowed = zonotope.forms.len() < known;
            trail.lasted += usize::from(!has_overflowed);
            // Intervals outlive the forms, but lower precisions follow them as well.
            if !is_met(time, &zonotope)
                || has_overflowed && self.precision == Precision::HigherOrder
            {
                return trail;
            }
            if time < self.reach.steps {
                self.add_inputs(time, &mut zonotope);
                self.narrow(&mut zonotope);
                pending.push((time + 1, zonotope));
            }
        }
        Trail { is_complete: true, ..trail }
    }

    /// Gives the states the values of the `terms`, and reduces the order.
    fn advance(&self, zonotope: &mut Zonotope, terms: &[Term], values: &Roots) {
        let updates = || self.reach.states.iter().zip(terms);
        let state = |(var, term): (&Var, &Term)| Some((var.clone(), values.of(term)?.clone()));
        zonotope.forms = updates().filter_map(state).collect();
        let interval = |(var, term): (&Var, &Term)| Some((var.clone(), values.interval(term)?));
        zonotope.intervals = updates().filter_map(interval).collect();
        // A test keeps its outcome if it reads only states that keep their values.
        let stays = |read: &Var| {
            updates().any(|(var, term)| var == read && values.rewritten.branch(term) == var.term())
        };
        zonotope.facts.retain(|test, _| test.variables().iter().all(stays));
        // Two close runs are reduced in the coordinates `x[a]` and `x[b] − x[a]`, so that what
        // they share is dropped from both alike.
        let is_close = |(var, first): &(&Var, &Var)| are_close(zonotope, var, first) == Some(true);
        let close = Vec::from_iter(self.counterparts.iter().filter(is_close));
        let protected = self.stepping.start.axes.len().max(self.monomials.count());
        shift(zonotope, &close, -ONE);
        reduce_order(zonotope, protected, self.max_generators, self.precision);
        shift(zonotope, &close, ONE);
    }

    /// Intersects the states with the ranges that the step assumes, directly or through a
    /// counterpart.
    fn narrow(&self, zonotope: &mut Zonotope) {
        self.assumed.iter().for_each(|(var, range)| zonotope.narrow(var, Some(*range)));
        for (var, first) in
            self.counterparts.iter().filter(|pair| self.assumed.contains_key(pair.1))
        {
            let gap = || zonotope.forms.get(var)?.minus(zonotope.forms.get(first)?)?.range();
            let by_difference =
                gap().and_then(|gap| interval::sum(*zonotope.intervals.get(first)?, gap));
            zonotope.narrow(var, by_difference);
        }
    }

    /// Adds the inputs of the step from `time`: its axes, and the values of fixed runs.
    fn add_inputs(&self, time: usize, zonotope: &mut Zonotope) {
        self.stepping.step.axes.iter().for_each(|axis| zonotope.add_axis(axis));
        for (later, values) in self.reach.given.iter().skip(time).take(2).enumerate() {
            let form = |value: &kernel::logic::Value| Affine::of(&value.clone().into_number());
            zonotope.forms.extend(
                values.0.iter().filter_map(|(var, value)| Some((var.later(later), form(value)?))),
            );
        }
    }
}

fn assumed(reach: &BoundedReach, stepping: &ExplicitSystem) -> Map<Var, FixedInterval> {
    let range = |(form, range): (Term, Interval)| {
        let var = form.as_var().filter(|state| reach.states.contains(state))?;
        Some((var, Affine::around(&range)?.range()?))
    };
    linear_slabs(&stepping.step.rest).into_iter().filter_map(range).collect()
}

/// Whether the difference of two variables is narrower than the first of them.
fn are_close(zonotope: &Zonotope, var: &Var, first: &Var) -> Option<bool> {
    let form = zonotope.forms.get(var)?;
    Some(form.minus(zonotope.forms.get(first)?)?.radius()? < form.radius()?)
}

/// Adds `factor` times the second form of each pair to the first, which is forgotten on overflow.
fn shift(zonotope: &mut Zonotope, pairs: &[(&Var, &Var)], factor: Fixed) {
    for (var, first) in pairs {
        let first = zonotope.forms.get(*first).cloned();
        let sum = zonotope.forms.get_mut(*var).zip(first);
        if sum.and_then(|(form, first)| form.add(&Affine::exactly(factor), &first)).is_none() {
            zonotope.forms.shift_remove(*var);
        }
    }
}

fn is_comparison(term: &Term) -> bool {
    matches!(term.kind(), Kind::Compare(..))
}
