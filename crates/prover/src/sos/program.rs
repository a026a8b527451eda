//! Polynomial identities with unknown sums of squares, and their exact linear equations.

use kernel::logic::{LinearEquation, Map, Monomial, Polynomial, Rational, number};
use numeric::sdp::{Sdp, triangle};

/// Far more than the solver takes, even after a reduction. Their equations would fill the memory.
const MAX_UNKNOWNS: usize = 200_000;

/// `fixed + Σ freeₖ · polynomialₖ + Σ weight · (basisᵀ G basis) = 0`.
#[derive(Clone, Default)]
pub struct Identity {
    pub fixed: Polynomial,
    pub free: Vec<(usize, Polynomial)>,
    pub squares: Vec<Square>,
}

/// A known polynomial `weight` times an unknown sum of squares over `basis`.
#[derive(Clone)]
pub struct Square {
    pub weight: Polynomial,
    pub basis: Vec<Polynomial>,
    /// The index of the product of hypotheses that the weight is.
    pub product: usize,
    /// Whether it is one of the constants that must add up to 1, which rules out the zero solution.
    pub is_normalising: bool,
}

/// A sum-of-squares program, with `free` unknowns of any sign.
#[derive(Default)]
pub struct Program {
    pub identities: Vec<Identity>,
    pub free: usize,
}

impl Program {
    pub fn squares(&self) -> impl Iterator<Item = &Square> {
        self.identities.iter().flat_map(|identity| &identity.squares)
    }

    pub fn squares_mut(&mut self) -> impl Iterator<Item = &mut Square> {
        self.identities.iter_mut().flat_map(|identity| &mut identity.squares)
    }

    /// One equation for each monomial of each identity. Unknowns are numbered as in [`Sdp`].
    fn equations(&self) -> Option<Vec<LinearEquation>> {
        let (mut equations, mut unknown) = (vec![], self.free);
        for identity in &self.identities {
            let mut rows: Map<Monomial, LinearEquation> =
                identity.fixed.terms().map(|(m, c)| (m.clone(), (Map::default(), -c))).collect();
            let mut add = |unknown: usize, polynomial: &Polynomial, factor: i32| {
                for (monomial, coefficient) in polynomial.terms() {
                    *rows.entry(monomial.clone()).or_default().0.entry(unknown).or_default() +=
                        coefficient * Rational::from(factor);
                }
            };
            identity.free.iter().for_each(|(free, polynomial)| add(*free, polynomial, 1));
            let mut total = Map::default();
            for square in &identity.squares {
                if square.is_normalising {
                    total.insert(unknown, Rational::ONE);
                }
                for (i, left) in square.basis.iter().enumerate() {
                    let weighted = left.times(&square.weight)?;
                    for (j, right) in square.basis[..=i].iter().enumerate() {
                        add(unknown, &weighted.times(right)?, if i == j { 1 } else { 2 });
                        unknown += 1;
                    }
                }
            }
            equations.extend(
                rows.into_values().chain((!total.is_empty()).then_some((total, Rational::ONE))),
            );
        }
        for (parts, _) in &mut equations {
            parts.retain(|_, weight| !weight.is_zero());
        }
        equations.retain(|(parts, constant)| !parts.is_empty() || !constant.is_zero());
        equations.iter().all(|(parts, _)| !parts.is_empty()).then_some(equations)
    }

    /// Drops each basis element whose diagonal entry the equations force to zero, as the Newton
    /// polytope would, and gives what is left. `None` if that plainly has no solution, or is too large.
    pub fn reduce(&mut self) -> Option<(Vec<LinearEquation>, Sdp)> {
        if self.squares().map(|square| triangle(square.basis.len())).sum::<usize>() > MAX_UNKNOWNS {
            return None;
        }
        self.identities
            .iter_mut()
            .for_each(|identity| identity.squares.retain(|square| !square.basis.is_empty()));
        let equations = self.equations()?;
        let mut sdp = Sdp {
            free: self.free,
            blocks: self.squares().map(|square| square.basis.len()).collect(),
            equations: vec![],
        };
        let entries: Vec<_> = sdp.entries().collect();
        let mut dropped: Vec<Vec<bool>> =
            sdp.blocks.iter().map(|size| vec![false; *size]).collect();
        let mut is_reduced = true;
        while let forced @ [_, ..] = &equations
            .iter()
            .flat_map(|e| forced_to_zero(e, &sdp, &entries, &dropped))
            .collect::<Vec<_>>()[..]
        {
            forced.iter().for_each(|(block, index)| dropped[*block][*index] = true);
            is_reduced = false;
        }
        if !is_reduced {
            for (square, dropped) in self.squares_mut().zip(dropped) {
                let mut dropped = dropped.into_iter();
                square.basis.retain(|_| dropped.next() == Some(false));
            }
            return self.reduce();
        }
        let rounded = |(parts, constant): &LinearEquation| {
            let size =
                parts.values().map(|weight| number::to_f64(weight).abs()).fold(0.0, f64::max);
            (
                parts.iter().map(|(unknown, w)| (*unknown, number::to_f64(w) / size)).collect(),
                number::to_f64(constant) / size,
            )
        };
        sdp.equations = equations.iter().map(rounded).collect();
        Some((equations, sdp))
    }

    /// Each square's lower triangle, from values of all the unknowns.
    pub fn triangles<T: Clone>(&self, values: &[T]) -> Vec<Vec<Vec<T>>> {
        let mut start = self.free;
        let of_square = |square: &Square| {
            let rows = (0..square.basis.len())
                .map(|i| values[start + triangle(i)..][..=i].to_vec())
                .collect();
            start += triangle(square.basis.len());
            rows
        };
        self.squares().map(of_square).collect()
    }
}

/// The diagonal entries that an equation forces to zero: those of one sign that add up to zero.
fn forced_to_zero(
    (parts, constant): &LinearEquation,
    sdp: &Sdp,
    entries: &[(usize, usize, usize)],
    dropped: &[Vec<bool>],
) -> Vec<(usize, usize)> {
    let (mut forced, mut sign) = (vec![], None);
    for (unknown, weight) in parts {
        let Some((block, i, j)) = unknown.checked_sub(sdp.free).map(|index| entries[index]) else {
            return vec![];
        };
        if dropped[block][i] || dropped[block][j] {
            continue;
        } else if i != j
            || !constant.is_zero()
            || *sign.get_or_insert(weight.sign()) != weight.sign()
        {
            return vec![];
        }
        forced.push((block, i));
    }
    forced
}
