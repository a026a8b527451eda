//! Linear programs with few unknowns and many constraints, by the dual simplex method (Lemke, 1954). Each
//! iterate bounds the maximum from above, so it can stop as soon as that is low enough.

/// A constraint that is broken by less than this counts as met.
const TOLERANCE: f64 = 1e-9;
/// The method needs about two pivots for each unknown, and only cycles need this many.
const MAX_PIVOTS_PER_UNKNOWN: usize = 30;

/// `weights · z <= bound`.
#[derive(Clone)]
pub struct HalfSpace {
    pub weights: Vec<f64>,
    pub bound: f64,
}

pub struct Maximum {
    pub value: f64,
    /// The point at which the objective has that value.
    pub vertex: Vec<f64>,
    /// The indices of the constraints that make it.
    pub active: Vec<usize>,
}

pub fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

/// An upper bound of `objective · z` on the points of `[-radius, radius]ⁿ` that meet the constraints. It is the
/// maximum, unless it is at most `enough`.
pub fn maximum(objective: &[f64], constraints: &[&HalfSpace], radius: f64, enough: f64) -> Maximum {
    let size = objective.len();
    let mut vertex = Vec::from_iter(objective.iter().map(|weight| radius.copysign(*weight)));
    // The columns of the inverse of the active constraints, which at first are faces of the cube.
    let unit =
        |k: usize| Vec::from_iter((0..size).map(|j| f64::from(j == k).copysign(objective[k])));
    let mut edges = Vec::from_iter((0..size).map(unit));
    let mut active = vec![None; size];
    for _ in 0..MAX_PIVOTS_PER_UNKNOWN * size {
        let excesses =
            constraints.iter().map(|half| dot(&half.weights, &vertex) - half.bound).zip(0..);
        let worst = excesses.max_by(|a, b| a.0.total_cmp(&b.0));
        let Some((excess, entering)) = worst.filter(|(excess, _)| *excess > TOLERANCE) else {
            break;
        };
        if dot(objective, &vertex) <= enough {
            break;
        }
        let slopes =
            Vec::from_iter(edges.iter().map(|edge| dot(&constraints[entering].weights, edge)));
        let costs = (0..size)
            .filter(|k| slopes[*k] > TOLERANCE)
            .map(|k| (dot(objective, &edges[k]) / slopes[k], k));
        let Some((_, leaving)) = costs.min_by(|a, b| a.0.total_cmp(&b.0)) else {
            return Maximum { value: f64::NEG_INFINITY, vertex, active: vec![] };
        };
        let pivot = Vec::from_iter(edges[leaving].iter().map(|entry| entry / slopes[leaving]));
        let subtract = |vector: &mut Vec<f64>, factor: f64| {
            vector.iter_mut().zip(&pivot).for_each(|(entry, along)| *entry -= factor * along);
        };
        subtract(&mut vertex, excess);
        edges.iter_mut().zip(slopes).for_each(|(edge, slope)| subtract(edge, slope));
        (edges[leaving], active[leaving]) = (pivot, Some(entering));
    }
    Maximum {
        value: dot(objective, &vertex),
        vertex,
        active: active.into_iter().flatten().collect(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// In the plane, the maximum is at a crossing of two constraints.
    #[test]
    fn the_maximum_is_that_of_the_best_vertex() {
        let random = &mut fastrand::Rng::with_seed(0);
        for _ in 0..500 {
            let mut vector = || vec![random.f64() - 0.5, random.f64() - 0.5];
            let sides = [[0.1, 0.0], [-0.1, 0.0], [0.0, 0.1], [0.0, -0.1]].map(Vec::from);
            let (objective, normals) =
                (vector(), sides.into_iter().chain([(); 8].map(|()| vector())));
            let all = Vec::from_iter(normals.map(|weights| HalfSpace { weights, bound: 1.0 }));
            let pairs = all.iter().flat_map(|a| all.iter().map(move |b| (&a.weights, &b.weights)));
            let crossings = pairs.map(|(a, b)| {
                [b[1] - a[1], a[0] - b[0]].map(|entry| entry / (a[0] * b[1] - a[1] * b[0]))
            });
            let vertices = crossings
                .filter(|point| all.iter().all(|half| dot(&half.weights, point) < 1.0 + 1e-9));
            let best = vertices.map(|point| dot(&objective, &point)).fold(f64::MIN, f64::max);
            let found = maximum(&objective, &Vec::from_iter(&all), 20.0, f64::MIN).value;
            assert!((found - best).abs() < 1e-6, "{found} is not {best}");
        }
    }
}
