//! A box that the runs return to. The checker's enclosures are followed from the box until they are back
//! inside it, which gives the stride, and until they meet the goals, which gives the delay.

use super::late::{Bounds, LateRuns, joined};
use crate::families::reach::{LoopProblem, Transient};
use crate::shared::plant::Plant;
use crate::task::{Step, Task};
use checker::flow::{self, Axes, ExplicitSystem, Precision};
use kernel::logic::{Interval, Rational, Sort, Term, number};
use kernel::lower::{BoundedReach, SettlingRule};
use kernel::model::{Barrier, Settling};
use std::ops::ControlFlow;

/// A box that its image does not fit into is grown at most this often.
const MAX_GROWTHS: usize = 3;
/// A whole box is followed for up to this many times as long as the runs were, while its enclosures shrink.
const MAX_LENGTH_FACTOR: usize = 4;
/// An enclosure is wider than the runs already, so a grown box gets little room.
const GROWN_ROOM_SHARE: f64 = 0.04;
/// Enclosures still shrink if half the length of the runs takes them to this share of their size.
const SHRINKING_SHARE: f64 = 0.97;
/// A box that is cut is bisected this often, into 32 pieces.
const BISECTIONS: usize = 5;
/// An enclosure this many times wider than the box has exploded.
const EXPLODED_FACTOR: i32 = 2000;
/// But a box may be tiny, so the enclosure must also be this many times wider than all runs.
const EXPLODED_RUNS_FACTOR: f64 = 10.0;

/// Is shown the enclosure of each step, and whether it meets the goals.
pub type Observer<'a> = &'a mut dyn FnMut(Bounds, bool) -> ControlFlow<()>;

/// The pieces in which a box is followed.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Cuts {
    None,
    /// A parameter that multiplies a state widens each step, so its cuts help most.
    OfParameters,
    OfAll,
}

/// The search for a box in one set of coordinates, those of `runs`.
pub struct BoxSearch<'a> {
    pub(super) problem: &'a LoopProblem<'a>,
    pub plant: &'a Plant,
    pub runs: LateRuns,
    /// What the enclosures must meet after the delay.
    pub goal: Term,
    /// Whether its boxes bound remainders, which then stand in for the nonlinear terms.
    pub is_linearised: bool,
    pub precision: Precision,
}

/// What became of the enclosures from a box.
#[derive(Default)]
struct Excursion {
    /// For how long they were followed.
    steps: usize,
    /// The first step at which they were back inside the box, in phase with the discrete states.
    stride: Option<usize>,
    /// The step from which they met the goals.
    delay: usize,
    last_in_phase: Option<Bounds>,
}

impl<'a> BoxSearch<'a> {
    pub(super) fn new(problem: &'a LoopProblem, runs: LateRuns, goal: &Term) -> BoxSearch<'a> {
        let (plant, goal) = (&problem.closed_loop.plain, goal.clone());
        BoxSearch { problem, plant, runs, goal, is_linearised: false, precision: Precision::Quick }
    }

    /// The same search with other enclosures.
    pub fn at(&self, precision: Precision) -> BoxSearch<'a> {
        BoxSearch { precision, ..BoxSearch::new(self.problem, self.runs.clone(), &self.goal) }
    }

    /// A box around `bounds` that the runs return to, with its stride and its delay.
    pub fn returning(&self, mut bounds: Bounds, cuts: Cuts) -> Option<(Bounds, Settling)> {
        for _ in 0..=MAX_GROWTHS {
            let form = Settling::of(self.barrier(&bounds));
            let Excursion { steps, stride, delay, last_in_phase } =
                self.excursion(&form, &bounds, cuts);
            log::debug!(
                "a box returns after {stride:?} of {steps} steps, with the delay {delay} and cuts {cuts:?} at {:?}: {}",
                self.precision,
                form.barrier.holds()
            );
            match stride {
                Some(stride) if steps >= delay + stride => {
                    return Some((bounds, Settling { stride, delay, ..form }));
                }
                None if steps > self.runs.length && (delay < steps || self.goal.is_true()) => {
                    bounds = joined(&bounds, &self.runs.around(&last_in_phase?, GROWN_ROOM_SHARE))
                }
                _ => return None,
            }
        }
        None
    }

    /// Follows the box until it has returned and met the goals for a whole stride, or has stopped shrinking.
    fn excursion(&self, form: &Settling, bounds: &Bounds, cuts: Cuts) -> Excursion {
        let rule = SettlingRule::new(&self.problem.arena, form);
        let length = self.runs.length * if cuts == Cuts::None { MAX_LENGTH_FACTOR } else { 1 };
        let flow = rule.plays(rule.in_barrier(), length, vec![]);
        let (mut seen, mut earlier_size, mut is_steady) =
            (Excursion::default(), f64::INFINITY, false);
        self.follow(flow, bounds, cuts, &mut |image, meets_goal| {
            let time = seen.steps;
            seen.steps += 1;
            if !meets_goal {
                seen.delay = seen.steps;
            }
            if time > 0 && time % (self.runs.length / 2) == 0 {
                let size = relative_size(&image, bounds);
                is_steady = size > SHRINKING_SHARE * earlier_size;
                earlier_size = size;
            }
            if time > 0 && time % self.runs.period == 0 {
                if seen.stride.is_none() && self.fits(&image, bounds) {
                    seen.stride = Some(time);
                }
                seen.last_in_phase = Some(image);
            }
            continue_if(match seen.stride {
                Some(stride) if meets_goal => seen.steps < seen.delay + stride,
                Some(_) => seen.steps < 2 * self.runs.length,
                None => !is_steady,
            })
        });
        seen
    }

    /// The box as a set.
    pub fn barrier(&self, bounds: &Bounds) -> Barrier {
        let each = self.runs.terms.iter().zip(bounds).filter_map(|(term, range)| {
            let range = range.as_ref()?;
            Some(match term.sort() {
                Sort::Int | Sort::Real => self.without_declared(term, range),
                sort => term.equals(&range.as_value(sort)?.term(sort)),
            })
        });
        Barrier::of(&Term::and(each))
    }

    /// That `term` lies in `range`. A bound that the state set implies is left out: runs may touch it,
    /// which no enclosure could show.
    fn without_declared(&self, term: &Term, range: &Interval) -> Term {
        if range.as_point().is_some() {
            return range.holds_of(term);
        }
        let declared = term.as_var().and_then(|var| self.plant.declared_ranges().swap_remove(&var));
        let mut faces = vec![];
        if declared.as_ref().is_none_or(|declared| declared.low < range.low) {
            faces.push(term.at_least(&Term::number(range.low.clone())));
        }
        if declared.is_none_or(|declared| declared.high > range.high) {
            faces.push(term.at_most(&Term::number(range.high.clone())));
        }
        Term::and(faces)
    }

    /// Whether `image` lies inside `bounds`, in each term that moves.
    pub fn fits(&self, image: &Bounds, bounds: &Bounds) -> bool {
        self.runs.is_conserved.iter().zip(image).zip(bounds).all(|((stays, image), range)| {
            let Some(range) = range.as_ref().filter(|_| !stays) else {
                return true;
            };
            image.as_ref().is_some_and(|image| image.hull(range) == *range)
        })
    }

    /// Shows `observer` the enclosures of `flow` step by step, until it has seen enough or they explode.
    pub fn follow(&self, flow: BoundedReach, bounds: &Bounds, cuts: Cuts, observer: Observer) {
        let assertions = self.runs.terms.iter().chain([&self.goal]).map(|term| (0, term.clone()));
        let flow = BoundedReach { assertions: assertions.collect(), ..flow };
        let limit = |range: &Option<Interval>| {
            Some(range.as_ref()?.width() * Rational::from(EXPLODED_FACTOR))
        };
        let limit = bounds
            .iter()
            .filter_map(limit)
            .max()
            .unwrap_or_default()
            .max(number::round(EXPLODED_RUNS_FACTOR * self.runs.widest(), 0));
        let mut stepping = ExplicitSystem::of(&flow, Axes::Narrowest);
        if self.is_linearised {
            stepping = stepping.linearised().unwrap_or(stepping);
        }
        let follow_piece = |piece: usize, axes: &[usize], observer: Observer| {
            flow::watch((&flow, &stepping, self.precision), (piece, axes), &mut |mut image| {
                let meets_goal =
                    image.pop().flatten().is_some_and(|truth| truth.as_truth() == Some(true));
                let is_tame = |(image, range): (&Option<Interval>, &Option<Interval>)| {
                    range.is_none() || image.as_ref().is_some_and(|image| image.width() <= limit)
                };
                image.iter().zip(bounds).all(is_tame) && observer(image, meets_goal).is_continue()
            })
        };
        if cuts == Cuts::None {
            return follow_piece(0, &[], observer);
        }
        let axes = self.axes_to_cut(cuts, &stepping);
        if axes.is_empty() {
            return;
        }
        // The hull of the pieces at each step, for as long as all of them last.
        let mut steps: Vec<(Bounds, bool)> = vec![];
        for piece in 0..1 << axes.len() {
            let mut time = 0;
            follow_piece(piece, &axes, &mut |image, meets_goal| {
                match steps.get_mut(time) {
                    Some(known) => *known = (joined(&known.0, &image), known.1 && meets_goal),
                    None => steps.push((image, meets_goal)),
                }
                time += 1;
                continue_if(piece == 0 || time < steps.len())
            });
            steps.truncate(time);
            // No other piece can make up for one that explodes, or that ends short of the goals.
            if time <= self.runs.length || steps.last().is_some_and(|(_, meets_goal)| !meets_goal) {
                return;
            }
        }
        for (image, meets_goal) in steps {
            if observer(image, meets_goal).is_break() {
                return;
            }
        }
    }

    /// The axis of the start for each bisection, taking those of the kind `cuts` in turn.
    fn axes_to_cut(&self, cuts: Cuts, stepping: &ExplicitSystem) -> Vec<usize> {
        let start = &stepping.start;
        let is_parameter = |term: &&Term| self.plant.is_fixed(term) && term.sort().is_numeric();
        let parameters = self.runs.terms.iter().filter(is_parameter);
        let read = Term::sum(parameters.map(|term| term.substitute(&start.values))).variables();
        let axes = (0..start.axes.len())
            .filter(|axis| cuts == Cuts::OfAll || read.contains(&start.axes[*axis]));
        axes.cycle().take(BISECTIONS).collect()
    }

    /// Submits the box, if a transient seems to lead into it.
    pub fn submit(&self, bounds: &Bounds, form: Settling, task: &mut Task) -> Step<()> {
        // If one enclosure of the whole start does not arrive, the checker's may, since it cuts the start. The
        // pieces that only just arrive would be cut without end, so they get one more round.
        let round = if form.stride > 1 { form.stride } else { form.depth - 1 };
        let by_runs = || Some(self.runs.arrival(bounds)? + round);
        match self.arrival(bounds, &form).or_else(by_runs) {
            Some(steps) => self.problem.submit(form, Transient::Known(steps), task),
            None => Ok(()),
        }
    }

    /// The first step from which the enclosure of the start is in the box for `form.depth` steps in a row.
    fn arrival(&self, bounds: &Bounds, form: &Settling) -> Option<usize> {
        let steps = 2 * (self.runs.length + form.depth);
        let flow = SettlingRule::new(&self.problem.arena, form).initial_plays(steps, vec![]);
        let (mut time, mut inside) = (0, 0);
        self.follow(flow, bounds, Cuts::None, &mut |image, meets_goal| {
            // The barrier of an induction includes the goals.
            let counts = time % self.runs.period == 0 && (meets_goal || form.depth == 1);
            inside = if counts && self.fits(&image, bounds) { inside + 1 } else { 0 };
            time += 1;
            continue_if(inside < form.depth)
        });
        (inside == form.depth).then(|| time - inside)
    }
}

/// The sum of the widths of an enclosure, each as a share of its width in `bounds`.
fn relative_size(image: &Bounds, bounds: &Bounds) -> f64 {
    let width = |range: &Option<Interval>| {
        range.as_ref().map_or(0.0, |range| number::to_f64(&range.width()))
    };
    let shares = image.iter().zip(bounds).map(|(range, whole)| width(range) / width(whole));
    shares.filter(|share| share.is_finite()).sum()
}

fn continue_if(condition: bool) -> ControlFlow<()> {
    if condition { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
}
