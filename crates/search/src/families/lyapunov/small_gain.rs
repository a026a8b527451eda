//! Safety and settling of a stable linear loop with a few nonlinear terms, by the small-gain theorem in
//! the ℓ¹ norm (Dahleh and Pearson, 1987).
//!
//! Bounds on the arguments of those terms bound their remainders, and the impulse responses then bound the
//! arguments again. A fixed point of that circle is a box that follows from itself by k-induction. If a
//! clamp never acts, its remainder is 0, and the box is as tight as that of the linear loop.

use crate::shared::floats::{DIVERGED, NOISE};
use crate::shared::plant::coordinates::observable_forms;
use crate::shared::plant::runs::{Runs, Window, in_floats, width};
use crate::shared::plant::{Dynamics, Plant, matrices};
use crate::task::{Step, Task};
use checker::Helper;
use checker::flow::small_gain::{self, Bounds, Lure, direction, lapse, pinned};
use checker::frame::is_affine;
use kernel::logic::{
    Enclosure, Interval, Map, Rational, Relation, Set, Sort, Substitution, Term, Var, interrupt,
    number,
};
use kernel::lower::{Arena, BoundedReach, SettlingRule};
use kernel::model::{Barrier, Settling};
use numeric::Range;
use numeric::matrix::{self, Matrix};
use std::cell::RefCell;
use std::rc::Rc;

const SEED: u64 = 9;
/// The runs give only the first guess of the bounds, so few will do.
const RUN_COUNT: usize = 6;
const RUN_STEPS: usize = 400;
/// The checker's work grows with the cube of the states.
const MAX_STATES: usize = 40;
/// It also grows with the steps.
const MAX_MEMORY_STEPS: f64 = 16_000.0;
/// The feedback of the remainders slows the loop, so its runs are followed for this many times as long.
const MEMORIES_FOLLOWED: usize = 4;
/// An impulse response is summed over this many time constants, after which it hardly counts.
const TIME_CONSTANTS: f64 = 12.0;
/// Each bound is wider than it must be by this share, so that the box is reached in finite time.
const ROOM_SHARE: f64 = 0.012;
/// It is also wider by one of these shares of its simulated width. The largest that meets the goals is
/// taken, since the runs get into a wide box sooner.
const SLACK_SHARES: [f64; 5] = [1e-7, 1e-5, 1e-3, 0.01, 0.05];
/// Each growth of the box may change the nominals, and so the linear loop.
const MAX_NOMINALS: usize = 6;
/// The circle converges in fewer rounds unless its gain is above 0.97.
const MAX_ROUNDS: usize = 150;
/// The ends of a bound are rounded this many digits below its width.
const END_DIGITS: i32 = 3;

/// A box on which the circle closes, and which meets the goals.
struct ClosedBox {
    set: Term,
    /// The steps after which the linear part has forgotten its start.
    memory: usize,
    /// Whether each remainder is constant on it, so that the loop is linear there.
    is_linear: bool,
}

/// Submits a box if there is one, with the depth and the transient that the checker needs.
pub fn prove(plant: &Plant, task: &mut Task) -> Step<()> {
    let Some(closed) = closed_box(plant) else { return Ok(()) };
    let form = plant.over_variables(Settling::of(Barrier::of(&closed.set)));
    let (claim, steps) = (task.claim.clone(), MEMORIES_FOLLOWED * closed.memory);
    let arena = Arena { strategy: plant.strategy.clone(), ..Arena::new(&claim) };
    let rule = SettlingRule::new(&arena, &form);
    let mut within = rule.plays_within(steps);
    within.assertions[0].0 = 2;
    let depth = first_stay(&within, 1);
    let from_start = rule.initial_plays(2 * steps, vec![(0, form.barrier.holds())]);
    let transient = depth.and_then(|depth| first_stay(&from_start, depth));
    log::debug!("a box of small gain has the depth {depth:?} and the transient {transient:?}");
    let Some((depth, transient)) = depth.zip(transient) else { return Ok(()) };
    task.submit(plant.certificate(&claim, Settling { transient, depth, ..form }, Rational::ONE))
}

/// The widest box on which the loop is linear, or else the widest.
fn closed_box(plant: &Plant) -> Option<ClosedBox> {
    let read = plant.influence([&plant.always, &plant.at_last]);
    let is_bounded = |var: &Var| !var.sort.is_numeric() || plant.first_range(&var.term()).is_some();
    if read.len() > MAX_STATES
        || !read.iter().all(is_bounded)
        || read.iter().all(|var| is_affine(&plant.next[var]))
    {
        return None;
    }
    let random = &mut fastrand::Rng::with_seed(SEED);
    let runs = Runs::simulate(&Rc::new(Dynamics::of(plant)), RUN_COUNT, RUN_STEPS, random);
    if !runs.always_holds(&plant.always) {
        return None;
    }
    let stays = |(var, first): &(&Var, &Term)| {
        var.sort != Sort::Real
            && read.contains(var)
            && first.is_constant()
            && runs.always_holds(&var.term().equals(first))
    };
    let pins: Substitution =
        plant.first.iter().filter(stays).map(|(var, first)| (var.clone(), first.clone())).collect();
    let mut circle =
        Circle { plant: with_pins(plant, &pins), runs, bounds: RefCell::default(), gains: None };
    let closed = |slack: f64| {
        let mut bounds = circle.fixed_point(slack)?;
        bounds.shift_remove(&lapse().term());
        let bounds = bounds.iter().map(|(form, range)| range.holds_of(form));
        let set = Term::and(pins.iter().map(|(var, value)| var.term().equals(value)).chain(bounds));
        let Gains { lure, memory, .. } = circle.gains.as_ref()?;
        let is_linear = circle.remainders(lure)?.into_iter().all(|range| width(range) < NOISE);
        Some(ClosedBox { set, memory: *memory, is_linear })
    };
    SLACK_SHARES.into_iter().map_while(closed).max_by_key(|found| found.is_linear)
}

/// The plant for as long as some states keep their first values, with the further goal that they do.
fn with_pins(plant: &Plant, pins: &Substitution) -> Plant {
    let mut plant = plant.clone();
    plant.next = pinned(&plant.next, pins);
    plant.always = Term::and([
        plant.always.substitute(pins),
        lapse().term().compare(Relation::Less, &Term::number(1)),
    ]);
    plant.at_last = plant.at_last.substitute(pins);
    plant
}

/// The first step from which the checker shows the one assertion `length` times in a row.
fn first_stay(reach: &BoundedReach, length: usize) -> Option<usize> {
    let (mut first, mut found) = (reach.assertions[0].0, None);
    let nominal =
        |term: &Term, bounds: &Bounds, axes: &[Var]| prover::FINDER.nominal(term, bounds, axes);
    small_gain::follow(reach, &nominal, &mut |time, are_shown| {
        if !are_shown[0] {
            first = first.max(time + 1);
        }
        found = (time + 1 >= first + length).then_some(first);
        found.is_none()
    });
    found
}

/// The search for a fixed point. Its bounds only grow.
struct Circle {
    plant: Plant,
    runs: Runs,
    bounds: RefCell<Bounds>,
    gains: Option<Gains>,
}

/// How the late range of each of some directions depends on the remainders.
struct Gains {
    lure: Lure,
    /// The steps over which the impulse responses are summed.
    memory: usize,
    outputs: Map<Term, Gain>,
}

/// The linear part of a Lur'e form, in some coordinates.
struct LinearPart {
    states: Set<Var>,
    /// The number of states that are not constant. They come first.
    moving: usize,
    /// The columns are the states, the remainders, the axes and the offset.
    step: Matrix,
    memory: usize,
}

struct Gain {
    /// The range if each remainder is 0.
    alone: Range,
    /// For each remainder, the sum of the positive entries of its impulse response, and of the negative ones.
    sums: Vec<(f64, f64)>,
    /// The width of the simulated runs.
    size: f64,
}

impl Circle {
    /// Bounds that follow from themselves, under the nominals that they give.
    fn fixed_point(&mut self, slack: f64) -> Option<Bounds> {
        for round in 0..=MAX_NOMINALS {
            let (lure, outputs) = self.lure()?;
            let is_known = |gains: &Gains| {
                gains.lure.next == lure.next
                    && outputs.iter().all(|output| gains.outputs.contains_key(output))
            };
            let gains = match self.gains.take().filter(is_known) {
                Some(gains) if round > 0 => {
                    let bounds = gains
                        .outputs
                        .keys()
                        .map(|output| Some((output.clone(), self.bound(output)?)))
                        .collect();
                    self.gains = Some(gains);
                    return bounds;
                }
                Some(gains) => gains,
                None => Gains::new(&self.plant, lure, outputs, &self.runs)?,
            };
            self.grow(&gains, slack)?;
            self.gains = Some(gains);
        }
        None
    }

    /// The Lur'e form for the present bounds, and the directions that it and the goals read.
    fn lure(&self) -> Option<(Lure, Set<Term>)> {
        let (plant, asked) = (&self.plant, RefCell::new(Set::default()));
        let bound = |direction: &Term| {
            asked.borrow_mut().insert(direction.clone());
            self.bound(direction)
        };
        let nominal = |term: &Term| prover::nominal::within(term, &bound, &plant.axes);
        let lure = Lure::new(&plant.next, &plant.axes, &plant.goal_terms(), &nominal)?;
        let mut outputs: Set<Term> =
            plant.goal_terms().iter().filter_map(|form| Some(direction(form)?.0)).collect();
        outputs.extend(lure.directions().into_iter().chain(asked.take()));
        (!lure.remainders.is_empty()).then_some((lure, outputs))
    }

    /// The bound of a direction. At first that is a point in the middle of the late runs.
    fn bound(&self, direction: &Term) -> Option<Interval> {
        if let Some(known) = self.bounds.borrow().get(direction) {
            return Some(known.clone());
        }
        let first = if self.plant.is_fixed(direction) {
            self.plant.first_range(direction)?
        } else {
            let (low, high) = self.runs.range(direction, Window::LastQuarter);
            rounded((low.midpoint(high), low.midpoint(high)))?
        };
        self.bounds.borrow_mut().insert(direction.clone(), first.clone());
        Some(first)
    }

    /// Replaces the bounds by the least that follow from themselves. `None` if they come to break a goal.
    fn grow(&self, gains: &Gains, slack: f64) -> Option<()> {
        let moving = || gains.outputs.iter().filter(|(output, _)| !self.plant.is_fixed(output));
        for round in 0..MAX_ROUNDS {
            interrupt::poll();
            let remainders = self.remainders(&gains.lure)?;
            let mut is_closed = true;
            for (output, gain) in moving() {
                let (low, high) = gain.range(&remainders);
                let room = ROOM_SHARE * (high - low) + slack * gain.size;
                let bound = self.bound(output)?;
                let (least, most) = in_floats(&bound);
                if low - room / 2.0 < least || most < high + room / 2.0 {
                    let wider = rounded((low - room, high + room))?;
                    let is_guess = round == 0 && bound.as_point().is_some();
                    let wider = if is_guess { wider } else { wider.hull(&bound) };
                    self.bounds.borrow_mut().insert(output.clone(), wider);
                    is_closed = false;
                }
            }
            if is_closed {
                return self.meets_goals().then_some(());
            }
        }
        None
    }

    /// The range of each remainder within the bounds.
    fn remainders(&self, lure: &Lure) -> Option<Vec<Range>> {
        let axes = lure.axes.iter().map(|axis| (axis.term(), Interval::between(-1, 1)));
        let mut others = Enclosure { known: axes.collect(), precision: None };
        let mut ranges = vec![];
        for (var, remainder) in &lure.remainders {
            let range = |argument: &Term| {
                let of_states = lure.of_states(argument);
                Some(self.range(&of_states)?.plus(&others.of(&(argument - &of_states))?))
            };
            let arguments: Vec<_> = remainder.arguments.keys().map(range).collect::<Option<_>>()?;
            let range = remainder.range(&arguments)?;
            ranges.push(in_floats(&range));
            others.known.insert(var.term(), range);
        }
        Some(ranges)
    }

    fn range(&self, form: &Term) -> Option<Interval> {
        let constant = form.linear_parts().0;
        let Some((direction, factor)) = direction(form) else {
            return Some(Interval::point(constant));
        };
        Some(self.bound(&direction)?.scaled(&factor).shifted(&constant))
    }

    fn meets_goals(&self) -> bool {
        let forms = self.plant.goal_terms().into_iter();
        let known = forms.filter_map(|form| Some((form.clone(), self.range(&form)?))).collect();
        let goals = Term::and([self.plant.always.clone(), self.plant.at_last.clone()]);
        Enclosure { known, precision: None }.decide(&goals) == Some(true)
    }
}

/// The range with short ends. `None` if it has diverged.
fn rounded((low, high): Range) -> Option<Interval> {
    let length = (high - low).max(NOISE * high.abs()).max(NOISE * NOISE);
    let places = END_DIGITS - length.log10().floor() as i32;
    (low.abs() + high.abs() < DIVERGED)
        .then(|| Interval { low: number::round(low, places), high: number::round(high, places) })
}

impl Gains {
    /// The gains of the `outputs`, and of enough further directions to bound all that those depend on. `None`
    /// unless the linear part is stable there.
    fn new(plant: &Plant, lure: Lure, mut outputs: Set<Term>, runs: &Runs) -> Option<Gains> {
        let mut coordinates: Substitution =
            lure.next.keys().map(|var| (var.clone(), var.term())).collect();
        let mut linear = LinearPart::new(plant, &lure, &coordinates);
        if linear.is_none() {
            // The outputs may not see what drifts, such as the common position of a convoy.
            coordinates = observable_forms(&lure.next, &outputs)?.0;
            linear = LinearPart::new(plant, &lure, &coordinates);
        }
        let LinearPart { states, moving, step, memory } = linear?;
        outputs.extend(coordinates.values().filter_map(|form| Some(direction(form)?.0)));
        let rows = Vec::from_iter(outputs.iter().map(|output| over(&coordinates, &lure, output)));
        let (mut rows, count) = (matrices(&rows, &states)?.1, lure.remainders.len());
        let gain = |output: &Term| Gain {
            alone: (0.0, 0.0),
            sums: vec![(0.0, 0.0); count],
            size: width(runs.range(output, Window::Whole)).max(NOISE.sqrt()),
        };
        let mut gains = Vec::from_iter(outputs.iter().map(gain));
        for _ in 0..memory {
            interrupt::poll();
            let responses = &rows * &step;
            for (gain, row) in gains.iter_mut().zip(responses.row_iter()) {
                let mut entries = row.iter().skip(states.len());
                for (sums, entry) in gain.sums.iter_mut().zip(&mut entries) {
                    *sums = (sums.0 + entry.max(0.0), sums.1 + entry.min(0.0));
                }
                let swing: f64 = entries.take(lure.axes.len()).map(|entry| entry.abs()).sum();
                let shift = row[step.ncols() - 1];
                gain.alone = (gain.alone.0 + shift - swing, gain.alone.1 + shift + swing);
            }
            rows = responses.subcols(0, states.len()).to_owned();
        }
        for (column, var) in states.iter().enumerate().skip(moving) {
            let (low, high) = in_floats(&plant.first_range(&coordinates[var])?);
            for (gain, weight) in gains.iter_mut().zip(rows.col(column).iter()) {
                let [a, b] = [low, high].map(|end| weight * end);
                gain.alone = (gain.alone.0 + a.min(b), gain.alone.1 + a.max(b));
            }
        }
        Some(Gains { lure, memory, outputs: outputs.into_iter().zip(gains).collect() })
    }
}

impl LinearPart {
    /// `None` unless it is stable.
    fn new(plant: &Plant, lure: &Lure, coordinates: &Substitution) -> Option<LinearPart> {
        let (constant, mut states): (Set<Var>, Set<Var>) =
            coordinates.keys().cloned().partition(|var| plant.is_fixed(&coordinates[var]));
        let moving = states.len();
        states.extend(constant);
        let columns: Set<Var> =
            states.iter().chain(lure.remainders.keys()).chain(&lure.axes).cloned().collect();
        let next = states
            .iter()
            .map(|var| over(coordinates, lure, &coordinates[var].substitute(&lure.next)));
        let (offset, step) = matrices(&Vec::from_iter(next), &columns)?;
        let radius = matrix::spectral_radius(&step.submatrix(0, 0, moving, moving).to_owned());
        let steps = Some(TIME_CONSTANTS / (1.0 - radius))
            .filter(|steps| (0.0..MAX_MEMORY_STEPS).contains(steps))?;
        Some(LinearPart {
            memory: steps as usize + states.len(),
            states,
            moving,
            step: faer::concat![[step, offset]],
        })
    }
}

/// A term in the span of the coordinates, as one over them. Each has the name of a state that no other reads,
/// so the weight of that state is its own.
fn over(coordinates: &Substitution, lure: &Lure, term: &Term) -> Term {
    let others = lure.next.keys().filter(|var| !coordinates.contains_key(*var));
    term.substitute(&others.map(|var| (var.clone(), Term::number(0))).collect())
}

impl Gain {
    fn range(&self, remainders: &[Range]) -> Range {
        self.sums.iter().zip(remainders).fold(
            self.alone,
            |sum, ((positive, negative), (low, high))| {
                (sum.0 + positive * low + negative * high, sum.1 + positive * high + negative * low)
            },
        )
    }
}
