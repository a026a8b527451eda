//! Polynomial bounds that are propagated backward, for nonlinear steps with inputs.
//!
//! A zonotope treats the curvature of each step as one more disturbance, with the worst sign. Under
//! lasting inputs that excess feeds on itself. Here each linear term of interest, a *face*, is
//! instead bounded by a polynomial in the state `j` steps earlier (`recursion`), in which the
//! curvature keeps its sign. That is dynamic programming on Taylor models. The polynomials hold
//! while the states stay in a *domain*, which is a range for each face.
//!
//! 1. A domain is guessed (`choices`). By induction on time, it holds as long as the bounds from
//!    the start stay inside it. If the bounds from the whole domain come to lie inside it too, they
//!    are *lasting*: they hold at each later step.
//! 2. Lasting bounds are the next domain. It is narrower, and so its polynomials are tighter.

mod choices;
mod faces;
mod lifted;
mod precision;
mod recursion;

use super::Precision;
use super::interval::{FixedInterval, to_rational};
use super::linear::influence;
use super::program::Program;
use super::propagation::Propagation;
use super::simplify::without_conserved;
use super::stepping::ExplicitSystem;
use super::zonotope::Zonotope;
use choices::Progress;
use faces::{Faces, Facts, Ranges, hull, is_inside, meet};
use kernel::logic::{Interval, Set, Sort, Term, Var};
use kernel::lower::BoundedReach;
use recursion::{Recursion, System};

/// A guessed domain that the bounds leave is grown at most this often.
const MAX_GROWTHS: usize = 4;

/// A problem compiled for backward propagation.
pub struct Backward {
    /// Its states are those in the cone of influence of the assertions.
    reach: BoundedReach,
    stepping: ExplicitSystem,
    system: System,
    /// The ranges that a step assumes of the state before it.
    assumed: Ranges,
    assertions: Program,
    facts: Facts,
}

/// What is known of the states at one step.
pub struct Bounds<'a> {
    pub time: usize,
    /// Whether it is known of each later step too.
    pub is_lasting: bool,
    /// For each assertion, whether it is shown.
    pub shown: Vec<bool>,
    ranges: &'a Ranges,
}

/// Is passed the step, the ranges, and whether they last. It returns whether to go on.
type Observer<'a> = &'a mut dyn FnMut(usize, &Ranges, bool) -> bool;

/// Whether the assertions are proved.
pub fn proves_assertions(reach: &BoundedReach, stepping: &ExplicitSystem) -> bool {
    let Some(backward) = Backward::new(reach, stepping) else { return false };
    let mut is_proved = false;
    backward.follow(&mut |bounds| {
        let due = |time: usize| {
            let mut each = reach.assertions.iter().zip(&bounds.shown);
            each.all(|((first, _), is_shown)| *is_shown || *first > time)
        };
        is_proved = due(reach.steps) && (bounds.is_lasting || bounds.time == reach.steps);
        !is_proved && due(bounds.time)
    });
    is_proved
}

impl Backward {
    /// `None` if there are fixed runs, or no real states, or too many.
    pub fn new(reach: &BoundedReach, stepping: &ExplicitSystem) -> Option<Backward> {
        let mut reach = without_conserved(reach, stepping);
        let cone = influence(reach.assertions.iter().map(|(_, term)| term), &reach, stepping);
        reach.states.retain(|var| cone.contains(var));
        let assertions = Program::new(reach.assertions.iter().map(|(_, term)| term));
        let faces = Faces::new(&reach, stepping, &assertions).filter(|_| reach.given.is_empty())?;
        Some(Backward {
            assumed: faces.assumed(&stepping.step.rest),
            facts: faces.facts(&assertions, &[]),
            system: System::new(faces, &reach, stepping),
            stepping: stepping.clone(),
            assertions,
            reach,
        })
    }

    pub fn faces(&self) -> &Set<Term> {
        &self.system.faces.terms
    }

    /// Passes the bounds of each step to `goes_on` while that returns `true`. It ends early if no
    /// domain is found, or if the bounds do not last.
    pub fn follow(&self, goes_on: &mut dyn FnMut(&Bounds) -> bool) {
        let (counters, counts) = self.counters();
        self.ranges(&mut |time, ranges, is_lasting| {
            let mut zonotope = Zonotope { facts: self.facts.on(ranges), ..Zonotope::default() };
            for (counter, range) in counters.iter().zip(counts.get(time).into_iter().flatten()) {
                zonotope.narrow(counter, *range);
            }
            let values = self.assertions.run(&mut zonotope);
            let is_shown = |(_, term): &(usize, Term)| values.decide(term) == Some(true);
            let shown = self.reach.assertions.iter().map(is_shown).collect();
            goes_on(&Bounds { time, is_lasting: is_lasting && counters.is_empty(), shown, ranges })
        });
    }

    /// The discrete states that the assertions read, such as a clock, and their ranges at each step.
    fn counters(&self) -> (Vec<Var>, Vec<Vec<Option<FixedInterval>>>) {
        let read = self.assertions.terms().filter_map(Term::as_var);
        let counters = Vec::from_iter(read.filter(|var| var.sort != Sort::Real));
        let mut counts = vec![];
        if !counters.is_empty() {
            let mut reach = self.reach.clone();
            reach.states.retain(|var| var.sort != Sort::Real);
            reach.assertions = counters.iter().map(|var| (0, var.term())).collect();
            let propagation = Propagation::new(reach, self.stepping.clone(), Precision::Quick);
            propagation.ranges(&propagation.whole(), &mut |ranges| {
                counts.push(ranges);
                true
            });
        }
        (counters, counts)
    }

    fn ranges(&self, goes_on: Observer) -> Option<()> {
        let (early, lasting) = self.with_guessed_domain()?;
        let mut time = early.len() - 1;
        for (step, ranges) in early.iter().enumerate() {
            goes_on(step, ranges, false).then_some(())?;
        }
        let mut known = lasting?;
        let mut narrowing: Option<(Recursion, Progress)> = None;
        let mut last_domain: Option<Ranges> = None;
        while time < self.reach.steps {
            time += 1;
            let domain = meet(&known, &self.assumed);
            // The first of these steps only repeats what is known, which may be enough.
            if time > early.len()
                && narrowing.is_none()
                && last_domain.as_ref().is_none_or(|last| choices::is_narrower(&domain, last))
            {
                let roomy = Some(choices::with_room(&domain, 0.0));
                let roomy = roomy.filter(|roomy| is_inside(&domain, roomy));
                let recursion = roomy.and_then(|roomy| Recursion::new(&self.system, &roomy));
                narrowing = recursion.map(|recursion| (recursion, Progress::default()));
                last_domain = Some(domain);
            }
            narrowing = narrowing.and_then(|(mut recursion, mut progress)| {
                known = meet(&known, &recursion.on_domain()?);
                if progress.has_settled(&recursion) {
                    return None;
                }
                recursion.step()?;
                Some((recursion, progress))
            });
            goes_on(time, &known, true).then_some(())?;
        }
        Some(())
    }

    /// The ranges at the first steps, and lasting ones for all later steps, if there are any.
    fn with_guessed_domain(&self) -> Option<(Vec<Ranges>, Option<Ranges>)> {
        let mut domain = choices::first_domain(self)?;
        for _ in 0..=MAX_GROWTHS {
            let (early, lasting) = self.assuming(&domain)?;
            let reached = early.iter().chain(&lasting).map(|ranges| meet(ranges, &self.assumed));
            let reached = reached.reduce(|a, b| hull(&a, &b))?;
            if is_inside(&reached, &domain) {
                return Some((early, lasting));
            }
            domain = choices::grown(&domain, &reached, &self.assumed)?;
        }
        None
    }

    /// The same, if no state that takes a step is outside the domain. `None` if they are far outside.
    fn assuming(&self, domain: &Ranges) -> Option<(Vec<Ranges>, Option<Ranges>)> {
        let mut recursion = Recursion::new(&self.system, domain)?;
        let (start, mut progress) = (recursion.start()?, Progress::default());
        let mut early = vec![self.system.first_ranges()?];
        while early.len() <= self.reach.steps {
            let ranges = recursion.on_start(&start)?;
            if choices::is_far_outside(&meet(&ranges, &self.assumed), domain) {
                return None;
            }
            early.push(ranges);
            if progress.has_settled(&recursion) {
                return Some((early, Some(recursion.on_domain()?)));
            }
            recursion.step()?;
        }
        Some((early, None))
    }
}

impl Bounds<'_> {
    /// The range of each of the [`Backward::faces`].
    pub fn ranges(&self) -> Vec<Interval> {
        self.ranges.iter().copied().map(to_rational).collect()
    }
}
