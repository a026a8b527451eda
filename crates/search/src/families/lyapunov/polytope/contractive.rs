//! The largest contractive polytopes of a switched affine system, one for each mode (Blanchini, *Ultimate
//! Boundedness Control for Uncertain Discrete-Time Systems via Set-Induced Lyapunov Functions*, 1994).
//!
//! It starts from the faces of the goal. The preimage of each face under each edge is a further face, unless
//! the others imply it. This ends if the system contracts faster than is asked.

use kernel::logic::interrupt;
use prover::simplex::{HalfSpace, dot, maximum};
use std::collections::VecDeque;

/// Each polytope lies in the cube of this radius, in coordinates in which the runs reach about 1.
pub const CUBE_RADIUS: f64 = 30.0;
/// The checker takes seconds on more.
const MAX_FACES: usize = 1200;
/// The work of the linear programs, as their constraints times the square of their unknowns.
const MAX_WORK: usize = 20_000_000;
/// A polytope with a face this near to the origin is shrinking to a point.
const MIN_DISTANCE: f64 = 1e-5;

/// `z ↦ offset + linear z + inputs w`, for `w` in a unit cube. Each vector has an entry for each value.
pub struct AffineMap {
    pub offset: Vec<f64>,
    pub linear: Vec<Vec<f64>>,
    pub inputs: Vec<Vec<f64>>,
}

pub struct AffineEdge {
    pub from: usize,
    pub to: usize,
    pub map: AffineMap,
    /// Where it may be taken.
    pub guards: Vec<HalfSpace>,
}

/// Faces with the bound 1.
pub type Polytope = Vec<HalfSpace>;

/// Why there are no polytopes.
#[derive(Debug, PartialEq)]
pub enum Failure {
    /// They shrink past the start or to nothing. With less contraction they may not.
    TooSmall,
    TooManyFaces,
}

/// What the polytopes are for.
pub enum Purpose<'a> {
    /// No step leaves them. They hold the image of `start`, in the modes below `modes`.
    Barrier { start: &'a AffineMap, modes: usize },
    /// Each step shrinks all their multiples too, so that their gauge is a Lyapunov function.
    Rank,
}

impl AffineMap {
    /// The most that the offset and the inputs add to a linear function of the values.
    fn push(&self, weights: &[f64]) -> f64 {
        let swing: f64 = self.inputs.iter().map(|input| dot(weights, input).abs()).sum();
        dot(weights, &self.offset) + swing
    }
}

/// Polytopes inside the `goals`, which each edge takes to at most `1 - gap / 2` times their size.
pub fn largest(
    goals: &[Polytope],
    edges: &[AffineEdge],
    purpose: &Purpose,
    gap: f64,
) -> Result<Vec<Polytope>, Failure> {
    let size = edges[0].map.offset.len();
    let side = |index: usize| {
        let weight = [1.0, -1.0][index % 2] / CUBE_RADIUS;
        HalfSpace {
            weights: (0..size).map(|j| if j == index / 2 { weight } else { 0.0 }).collect(),
            bound: 1.0,
        }
    };
    let mut search =
        Search { faces: vec![vec![]; goals.len()], pending: VecDeque::new(), purpose, work: 0 };
    for (mode, goal) in goals.iter().enumerate() {
        goal.iter()
            .cloned()
            .chain((0..2 * size).map(side))
            .try_for_each(|face| search.add(mode, face))?;
    }
    while let Some((mode, index)) = search.pending.pop_front() {
        search.drop_if_implied(mode, index);
        let Some(face) = search.faces[mode][index].clone() else { continue };
        for edge in edges.iter().filter(|edge| edge.to == mode) {
            let weights =
                Vec::from_iter(edge.map.linear.iter().map(|column| dot(&face.weights, column)));
            let (push, guards) = match purpose {
                Purpose::Barrier { .. } => (edge.map.push(&face.weights), &edge.guards[..]),
                Purpose::Rank => (edge.map.push(&face.weights).max(0.0), &[][..]),
            };
            let bound = 1.0 - gap - push;
            if search.exceeds(edge.from, &weights, guards, bound + gap / 2.0) {
                let weights = Vec::from_iter(weights.iter().map(|weight| weight / bound));
                if bound <= 0.0 || dot(&weights, &weights).sqrt() * MIN_DISTANCE > 1.0 {
                    return Err(Failure::TooSmall);
                } else if search.work > MAX_WORK {
                    return Err(Failure::TooManyFaces);
                }
                search.add(edge.from, HalfSpace { weights, bound: 1.0 })?;
            }
        }
    }
    for mode in 0..goals.len() {
        (0..search.faces[mode].len()).for_each(|index| search.drop_if_implied(mode, index));
    }
    let polytopes = Vec::from_iter(
        search.faces.into_iter().map(|faces| Vec::from_iter(faces.into_iter().flatten())),
    );
    let count = polytopes.iter().map(Vec::len).sum::<usize>();
    log::debug!("the polytopes have {count} faces, after the work {}", search.work);
    if count <= MAX_FACES { Ok(polytopes) } else { Err(Failure::TooManyFaces) }
}

/// How far the polytope reaches from the origin along a coordinate.
pub fn extent(polytope: &Polytope, coordinate: usize) -> f64 {
    let along = |sign: f64| {
        let objective = Vec::from_iter(
            (0..polytope[0].weights.len()).map(|j| if j == coordinate { sign } else { 0.0 }),
        );
        maximum(&objective, &Vec::from_iter(polytope), 2.0 * CUBE_RADIUS, 0.0).value
    };
    along(1.0).max(along(-1.0))
}

struct Search<'a> {
    /// The faces of each mode. `None` is one that was dropped.
    faces: Vec<Vec<Option<HalfSpace>>>,
    /// The faces whose preimages are still to be taken.
    pending: VecDeque<(usize, usize)>,
    purpose: &'a Purpose<'a>,
    work: usize,
}

impl Search<'_> {
    /// Fails if the face cuts off a start.
    fn add(&mut self, mode: usize, face: HalfSpace) -> Result<(), Failure> {
        if matches!(self.purpose, Purpose::Barrier { start, modes } if mode < *modes && start.push(&face.weights) > 1.0)
        {
            return Err(Failure::TooSmall);
        }
        self.pending.push_back((mode, self.faces[mode].len()));
        self.faces[mode].push(Some(face));
        Ok(())
    }

    /// Whether a linear function passes `bound` in the guarded part of a mode's polytope.
    fn exceeds(&mut self, mode: usize, weights: &[f64], guards: &[HalfSpace], bound: f64) -> bool {
        interrupt::poll();
        let constraints = Vec::from_iter(self.faces[mode].iter().flatten().chain(guards));
        self.work += constraints.len() * weights.len().pow(2);
        maximum(weights, &constraints, 2.0 * CUBE_RADIUS, bound).value > bound
    }

    fn drop_if_implied(&mut self, mode: usize, index: usize) {
        let face = self.faces[mode][index].take();
        self.faces[mode][index] = face.filter(|face| self.exceeds(mode, &face.weights, &[], 1.0));
    }
}
