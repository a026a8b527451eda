//! Solves constraints on images by the breakout method (Morris, *The Breakout Method for Escaping from Local
//! Minima*, 1993). It changes one image at a time to mend the heaviest broken constraint, and raises that
//! constraint's weight, so that its neighbours yield to it.

use super::images::{Image, Unknown};
use crate::reductions::strategy::margin::margin;
use crate::task::{Step, Task};
use kernel::logic::{Moment, Set, Term};
use numeric::{Layout, Tape};

/// Each round changes one image, and most images change once or not at all.
const ROUNDS_PER_VARIABLE: usize = 2;
const SPARE_ROUNDS: usize = 2;
/// The weight of the goal and of the start, so that they are met first.
const GOAL_WEIGHT: f64 = 64.0;
/// Only this many are tested on the other constraints.
const MAX_CHANGES_PER_UNKNOWN: usize = 3;
/// The error at a point is at least this, and grows with the logarithm of the miss over the other.
const LEAST_ERROR: f64 = 0.5;
const ERROR_UNIT: f64 = 1e-4;

/// The points on which a constraint is tested.
#[derive(Clone, Copy, PartialEq)]
enum Points {
    Starts,
    Runs,
    /// Any steps, reachable or not.
    Steps,
}

impl Points {
    const ALL: [Points; 3] = [Points::Starts, Points::Runs, Points::Steps];
}

struct Constraint {
    test: Tape<f64>,
    margin: Tape<f64>,
    points: Points,
    /// The indices of the unknowns that it reads.
    reads: Vec<usize>,
    weight: f64,
    error: f64,
}

/// A new image for one unknown.
struct Change {
    unknown: usize,
    image: Image,
    /// The rise in the weighted error of the other constraints, over the fall in the error of the one it mends.
    price: f64,
}

pub struct Breakout<'a> {
    layout: &'a Layout,
    unknowns: &'a [Unknown],
    /// One for each unknown.
    pub images: Vec<Image>,
    constraints: Vec<Constraint>,
    /// By [`Points`]. The existential slots hold the current images.
    points: [Vec<Vec<f64>>; 3],
    /// The combinations of images that it has had.
    visited: Set<Vec<Image>>,
}

impl<'a> Breakout<'a> {
    /// `rules` are tested on `points`, both in the order of [`Points`].
    pub fn new(
        unknowns: &'a [Unknown],
        rules: [Term; 3],
        points: [Vec<Vec<f64>>; 3],
        layout: &'a Layout,
    ) -> Breakout<'a> {
        let mut constraints = vec![];
        for (rule, points) in rules.iter().zip(Points::ALL) {
            for conjunct in rule.negation_normal_form().conjuncts() {
                let read = Set::from_iter(
                    conjunct.variables().iter().map(|var| var.on(&var.trace, Moment::Step(0))),
                );
                let reads = (0..unknowns.len())
                    .filter(|index| read.contains(&unknowns[*index].var))
                    .collect();
                let [test, margin] =
                    [&conjunct, &margin(&conjunct)].map(|term| Tape::new(term, layout));
                constraints.push(Constraint {
                    test,
                    margin,
                    points,
                    reads,
                    weight: 0.0,
                    error: 0.0,
                });
            }
        }
        Breakout { layout, unknowns, images: vec![], constraints, points, visited: Set::default() }
    }

    /// Whether the images come to meet all constraints.
    pub fn solve(
        &mut self,
        first: Vec<Image>,
        may_change_sources: bool,
        task: &Task,
    ) -> Step<bool> {
        self.images = first;
        for constraint in &mut self.constraints {
            constraint.weight = if constraint.points == Points::Steps { 1.0 } else { GOAL_WEIGHT };
        }
        for index in 0..self.unknowns.len() {
            self.write(index, &self.images[index].term());
        }
        self.measure(|_| true);
        // Under a renaming, only the variables that hold the number of a process are left to change.
        let is_open = |unknown: &&Unknown| {
            may_change_sources || unknown.var.sort.is_numeric() && !unknown.values.is_empty()
        };
        let open = self.unknowns.iter().filter(is_open).count();
        for _ in 0..ROUNDS_PER_VARIABLE * open + SPARE_ROUNDS {
            self.visited.insert(self.images.clone());
            let cost =
                |index: &usize| self.constraints[*index].weight * self.constraints[*index].error;
            let mut broken =
                Vec::from_iter((0..self.constraints.len()).filter(|index| cost(index) > 0.0));
            broken.sort_by(|a, b| cost(a).total_cmp(&cost(b)));
            let (mended, best) = loop {
                let Some(worst) = broken.pop() else { return Ok(self.is_solved()) };
                if let Some(best) = self.best_change(worst, may_change_sources, task)? {
                    break (worst, best);
                } else if self.constraints[worst].points != Points::Steps {
                    return Ok(false);
                }
            };
            // The weight is raised so far that the change pays.
            let weight = &mut self.constraints[mended].weight;
            *weight = 2.0 * weight.max(best.price);
            self.write(best.unknown, &best.image.term());
            self.images[best.unknown] = best.image;
            self.measure(|constraint| constraint.reads.contains(&best.unknown));
        }
        Ok(self.is_solved())
    }

    fn is_solved(&self) -> bool {
        self.constraints.iter().all(|constraint| constraint.error == 0.0)
    }

    /// The cheapest change that lessens the error of the constraint, and leads to new images.
    fn best_change(
        &mut self,
        broken: usize,
        may_change_sources: bool,
        task: &Task,
    ) -> Step<Option<Change>> {
        let mut changes = vec![];
        for unknown in self.constraints[broken].reads.clone() {
            let mut images = self.images.clone();
            let mut gains = vec![];
            for image in
                self.unknowns[unknown].neighbours(&self.images[unknown], may_change_sources)
            {
                task.check_budget()?;
                images[unknown] = image.clone();
                if !self.visited.contains(&images) {
                    self.write_into(&[self.constraints[broken].points], unknown, &image.term());
                    let constraint = &self.constraints[broken];
                    gains.push((constraint.error - self.error(constraint), image));
                }
            }
            gains.retain(|(gain, _)| *gain > 0.0);
            gains.sort_by(|a, b| b.0.total_cmp(&a.0));
            for (gain, image) in gains.into_iter().take(MAX_CHANGES_PER_UNKNOWN) {
                self.write(unknown, &image.term());
                changes.extend(self.harm(unknown, broken).map(|harm| Change {
                    unknown,
                    image,
                    price: harm / gain,
                }));
            }
            self.write(unknown, &self.images[unknown].term());
        }
        Ok(changes.into_iter().min_by(|a, b| a.price.total_cmp(&b.price)))
    }

    /// By how much the image in the points raises the weighted error of the constraints other than `spared`.
    /// `None` if it breaks the goal or the start.
    fn harm(&self, unknown: usize, spared: usize) -> Option<f64> {
        let others = self.constraints.iter().enumerate();
        let others =
            others.filter(|(index, other)| *index != spared && other.reads.contains(&unknown));
        let harm = |(_, other): (usize, &Constraint)| {
            let rise = self.error(other) - other.error;
            let is_firm =
                other.points != Points::Steps && other.error == 0.0 && other.reads.len() == 1;
            (!is_firm || rise == 0.0).then_some(other.weight * rise)
        };
        others.map(harm).sum()
    }

    /// Puts the value of an image into each point.
    fn write(&mut self, unknown: usize, image: &Term) {
        self.write_into(&Points::ALL, unknown, image);
    }

    fn write_into(&mut self, kinds: &[Points], unknown: usize, image: &Term) {
        let Unknown { var, is_state, .. } = &self.unknowns[unknown];
        for step in 0..=usize::from(*is_state) {
            let (slot, value) =
                (self.layout.index(&var.later(step)), Tape::new(&image.later(step), self.layout));
            for kind in kinds {
                for point in &mut self.points[*kind as usize] {
                    point[slot] = value.value(point);
                }
            }
        }
    }

    fn measure(&mut self, is_changed: impl Fn(&Constraint) -> bool) {
        for index in 0..self.constraints.len() {
            if is_changed(&self.constraints[index]) {
                self.constraints[index].error = self.error(&self.constraints[index]);
            }
        }
    }

    /// The mean error over the points.
    fn error(&self, constraint: &Constraint) -> f64 {
        let points = &self.points[constraint.points as usize];
        let misses = points.iter().filter(|point| !constraint.test.holds(point));
        let error = |point: &Vec<f64>| {
            let miss = (constraint.margin.value(point).abs() / ERROR_UNIT).ln_1p();
            LEAST_ERROR + (miss / -ERROR_UNIT.ln()).min(f64::MAX_EXP.into())
        };
        misses.map(error).sum::<f64>() / points.len().max(1) as f64
    }
}
