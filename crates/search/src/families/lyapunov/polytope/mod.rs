//! Safety and settling of a switched or uncertain linear loop, by a polytope for each mode. Unlike an
//! ellipsoid, a polytope can be as tight as the reachable set, and some polytope is a Lyapunov function of
//! each such loop that is stable. But it needs many faces in many dimensions.
//!
//! This file turns the plant into matrices, and the polytopes of [`contractive`] into a proof.

mod contractive;
mod slopes;

use super::modes::{Branch, Edge, Graph, Transition};
use super::proof::Proof;
use super::sector::function_states;
use crate::shared::plant::runs::{Runs, Window};
use crate::shared::plant::{Dynamics, Plant, matrices};
use checker::flow::Choice;
use checker::frame::is_affine;
use checker::vertices::bounded_reals;
use contractive::{AffineEdge, AffineMap, Failure, Polytope, Purpose};
use kernel::logic::{Kind, Rational, Set, Substitution, Term, Var, number};
use kernel::model::{Barrier, Clause, Settling};
use numeric::matrix::{self, Matrix};
use prover::simplex::HalfSpace;
use std::rc::Rc;

/// With more states, the faces are too many.
const MAX_STATES: usize = 10;
/// The contractions to ask for, each as a share of that of the mean loop. More gives fewer faces, but a
/// smaller polytope.
const GAP_SHARES: [f64; 3] = [0.1, 0.025, 0.004];
/// A mean loop that contracts by less is taken to be unstable.
const MIN_GAP: f64 = 1e-4;
/// Rounding may use up one part in this many of the contraction.
const GAP_PER_ERROR: f64 = 12.0;
/// The margin of the rank is one part in this many of the contraction.
const GAP_PER_MARGIN: f64 = 5.0;
/// The faces of a goal are moved in by this share, so that rounding does not move them out.
const GOAL_ROOM_SHARE: f64 = 1e-3;
/// Nearly all that floating point has, since an error in the centre acts as a disturbance.
const CENTRE_DIGITS: i32 = 12;
const SEED: u64 = 10;
/// The runs give only the scale of each state, so few will do.
const RUN_COUNT: usize = 6;
const RUN_STEPS: usize = 200;

/// The plant's edges, with affine values and guards.
struct Switched<'a> {
    plant: &'a Plant,
    states: Vec<Var>,
    graph: Graph,
    /// That each parameter is in its range.
    support: Term,
    /// For each edge, the next states over the states and some axes.
    steps: Vec<(Vec<Term>, Set<Var>)>,
    /// The equilibrium of the mean edge.
    centre: Vec<Rational>,
    /// By how much that edge contracts.
    gap: f64,
    runs: Runs,
}

/// `None` if the plant is not piecewise affine, or no polytopes are found.
pub fn proof(plant: &Plant) -> Option<Proof> {
    let switched = Switched::new(plant)?;
    let mut barrier = vec![switched.support.clone(), switched.graph.is_in_any()];
    let (mut rank, mut margin) = (None, Rational::ONE);
    if !plant.always.is_true() {
        let (faces, _) = switched.faces(&plant.always, true)?;
        let inside =
            |faces: &Vec<Term>| Term::and(faces.iter().map(|face| face.at_most(&Term::number(1))));
        barrier.push(switched.graph.select(&Vec::from_iter(faces.iter().map(inside)))?);
    }
    if !plant.at_last.is_true() {
        let (faces, gap) = switched.faces(&plant.at_last, false)?;
        let gauge =
            switched.graph.select(&Vec::from_iter(faces.iter().map(|faces| largest_of(faces))))?;
        rank = Some(Clause::unplaced(&gauge - &Term::number(1)));
        margin = number::significant(gap / GAP_PER_MARGIN, 1);
    }
    Some(Proof {
        form: Settling { rank, ..Settling::of(Barrier::of(&Term::and(barrier))) },
        margin,
    })
}

/// The maximum, as a balanced tree.
fn largest_of(terms: &[Term]) -> Term {
    match terms {
        [] => Term::number(0),
        [only] => only.clone(),
        _ => largest_of(&terms[..terms.len() / 2]).max(&largest_of(&terms[terms.len() / 2..])),
    }
}

impl<'a> Switched<'a> {
    fn new(plant: &'a Plant) -> Option<Switched<'a>> {
        let read = plant.influence([&plant.always, &plant.at_last]);
        let mut states = function_states(plant, &read)?;
        states.retain(|var| !plant.frozen.contains_key(var));
        let next = Vec::from_iter(states.iter().map(|var| plant.next[var].clone()));
        if !(1..=MAX_STATES).contains(&states.len()) || next.iter().all(is_affine) {
            return None;
        }
        let parameters = read.iter().filter(|var| var.sort.is_numeric() && plant.is_constant(var));
        let in_range = |var: &Var| Some(plant.first_range(&var.term())?.holds_of(&var.term()));
        let support = Term::and(parameters.filter_map(in_range));
        let (next, slopes) = slopes::between_runs(&next);
        let formula = &Term::and([plant.legal_step(), support.clone(), slopes]);
        let transition =
            Transition { formula, values: &next, states: &states, splits_maxima: true };
        let graph = Graph::new(plant, &transition, &Substitution::default())?;
        let steps = Vec::from_iter(graph.edges.iter().map(|edge| over_axes(&edge.branch, &states)));

        let size = states.len();
        let (mut mean, mut offset) = (Matrix::zeros(size, size), Matrix::zeros(size, 1));
        for (next, columns) in &steps {
            let (constants, weights) = matrices(next, columns)?;
            mean += weights.subcols(0, size) * (1.0 / steps.len() as f64);
            offset += constants * (1.0 / steps.len() as f64);
        }
        let gap = 1.0 - matrix::spectral_radius(&mean);
        let centre = matrix::solve(&(matrix::identity(size) - mean), &offset)
            .filter(|_| gap > MIN_GAP && !steps.is_empty())?;
        let centre =
            centre.col(0).iter().map(|entry| number::round(*entry, CENTRE_DIGITS)).collect();
        let random = &mut fastrand::Rng::with_seed(SEED);
        let runs = Runs::simulate(&Rc::new(Dynamics::of(plant)), RUN_COUNT, RUN_STEPS, random);
        Some(Switched { plant, states, graph, support, steps, centre, gap, runs })
    }

    /// For each mode, terms that are at most 1 on its polytope, and the contraction that was asked for.
    fn faces(&self, goal: &Term, is_barrier: bool) -> Option<(Vec<Vec<Term>>, f64)> {
        let scales = self.scales(goal, is_barrier);
        let centred = |j: usize| &self.states[j].term() - &Term::number(self.centre[j].clone());
        let plain = |j: usize| {
            &self.states[j].term().scaled(&scales[j]) + &Term::number(self.centre[j].clone())
        };
        // From here on, the name of a state stands for its scaled distance from the centre.
        let into: Substitution =
            self.states.iter().cloned().zip((0..scales.len()).map(plain)).collect();
        let map = |values: &[Term], columns: &Set<Var>, states: usize| {
            let scaled = |j: usize| {
                (&values[j] - &Term::number(self.centre[j].clone()))
                    .scaled(&(Rational::ONE / &scales[j]))
            };
            let (offset, weights) =
                matrices(&Vec::from_iter((0..scales.len()).map(scaled)), columns)?;
            let mut linear =
                Vec::from_iter(weights.col_iter().map(|column| column.iter().copied().collect()));
            let inputs = linear.split_off(states);
            Some(AffineMap { offset: offset.col(0).iter().copied().collect(), linear, inputs })
        };
        let edge = |(edge, (next, columns)): (&Edge, &(Vec<Term>, Set<Var>))| {
            let next = Vec::from_iter(next.iter().map(|value| value.substitute(&into)));
            let guards = edge
                .branch
                .facts
                .iter()
                .filter_map(|fact| self.half_space(&fact.substitute(&into)));
            Some(AffineEdge {
                from: edge.from,
                to: edge.to,
                map: map(&next, columns, scales.len())?,
                guards: guards.collect(),
            })
        };
        let edges: Vec<_> =
            self.graph.edges.iter().zip(&self.steps).map(edge).collect::<Option<_>>()?;
        let goal = goal.substitute(&into);
        let goals = (0..self.graph.mode_count())
            .map(|mode| self.polytope(&goal.substitute(&self.graph.values_in(mode))));
        let goals: Vec<Polytope> = goals.collect::<Option<_>>()?;
        let first = Vec::from_iter(self.states.iter().map(|var| self.plant.first[var].clone()));
        let start = map(&first, &self.plant.start_axes.iter().cloned().collect(), 0);
        let purpose = if is_barrier {
            Purpose::Barrier { start: start.as_ref()?, modes: self.graph.starts }
        } else {
            Purpose::Rank
        };

        let at_gap = |share: f64| {
            (contractive::largest(&goals, &edges, &purpose, share * self.gap), share * self.gap)
        };
        let (polytopes, gap) = GAP_SHARES
            .into_iter()
            .map(at_gap)
            .find(|(found, _)| !matches!(found, Err(Failure::TooSmall)))?;
        let polytopes =
            polytopes.inspect_err(|failure| log::debug!("no polytopes: {failure:?}")).ok()?;
        let tolerance = (gap / GAP_PER_ERROR).min(GOAL_ROOM_SHARE) / scales.len() as f64;
        let rounded = |polytope: &Polytope| {
            let places = |j: usize| {
                (contractive::extent(polytope, j) * number::to_f64(&scales[j]) / tolerance)
                    .log10()
                    .ceil() as i32
            };
            let places = Vec::from_iter((0..scales.len()).map(places));
            let face = |face: &HalfSpace| {
                let weight = |j: usize| {
                    number::round(face.weights[j] / number::to_f64(&scales[j]), places[j])
                };
                Term::linear((0..scales.len()).map(|j| (centred(j), weight(j))))
            };
            polytope.iter().map(face).collect()
        };
        Some((polytopes.iter().map(rounded).collect(), gap))
    }

    /// How far the runs take each state from the centre. For a rank, that shrinks until the goal holds.
    fn scales(&self, goal: &Term, is_barrier: bool) -> Vec<Rational> {
        let reach = |(var, centre): (&Var, &Rational)| {
            let ((low, high), centre) =
                (self.runs.range(&var.term(), Window::Whole), number::to_f64(centre));
            Some((high - centre).max(centre - low)).filter(|reach| reach.is_normal()).unwrap_or(1.0)
        };
        let reaches = Vec::from_iter(self.states.iter().zip(&self.centre).map(reach));
        let centred = self
            .states
            .iter()
            .zip(&self.centre)
            .map(|(var, centre)| (var.clone(), &var.term() + &Term::number(centre.clone())));
        let goal = goal.substitute(&centred.collect()).substitute(&self.graph.values_in(0));
        let largest = |face: &HalfSpace| {
            face.weights
                .iter()
                .zip(&reaches)
                .map(|(weight, reach)| weight.abs() * reach)
                .sum::<f64>()
        };
        let excess = self.polytope(&goal).iter().flatten().map(largest).fold(0.0, f64::max);
        let factor = if is_barrier || excess == 0.0 { 1.0 } else { 1.0 / excess };
        reaches.iter().map(|reach| number::significant(reach * factor, 1)).collect()
    }

    /// A conjunction of linear bounds that holds around the origin, as faces with the bound 1.
    fn polytope(&self, goal: &Term) -> Option<Polytope> {
        let face = |bound: &Term| {
            let HalfSpace { weights, bound } =
                self.half_space(bound).filter(|half| half.bound > 0.0)?;
            let weights = weights.iter().map(|weight| weight / bound * (1.0 + GOAL_ROOM_SHARE));
            Some(HalfSpace { weights: weights.collect(), bound: 1.0 })
        };
        goal.negation_normal_form().conjuncts().iter().map(face).collect()
    }

    /// `None` unless the formula is an inequality that is linear in the states.
    fn half_space(&self, formula: &Term) -> Option<HalfSpace> {
        let Kind::Compare(left, relation, bound) = formula.kind() else { return None };
        let (_, row) = matrices([left], &self.states.iter().cloned().collect())?;
        let sign = f64::from(relation.is_upper_bound()) - f64::from(relation.is_lower_bound());
        let factor = sign / row.norm_l2();
        let weights = row.row(0).iter().map(|weight| weight * factor).collect();
        (sign != 0.0).then(|| HalfSpace { weights, bound: number::to_f64(bound) * factor })
    }
}

/// The values of a branch, with an axis for each other bounded variable and each bounded nonlinear term.
/// With them come the states and the axes.
fn over_axes(branch: &Branch, states: &[Var]) -> (Vec<Term>, Set<Var>) {
    let mut others = bounded_reals(&branch.facts);
    others.retain(|(var, _)| !states.contains(var));
    let scaled = others.iter().map(|(var, range)| {
        let swing = var.term().scaled(&(range.width() / Rational::from(2)));
        (var.clone(), &swing + &Term::number(range.middle()))
    });
    let scaled: Substitution = scaled.collect();
    let values =
        states.iter().cloned().zip(branch.values.iter().map(|value| value.substitute(&scaled)));
    let axes = scaled.keys().cloned().collect();
    let Choice { values, axes, .. } =
        Choice { values: values.collect(), axes, rest: vec![] }.relaxed();
    (values.into_values().collect(), states.iter().cloned().chain(axes).collect())
}
