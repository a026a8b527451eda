//! The S-procedure: an inequality on a quadratic function, wherever some quadratic facts hold, becomes one
//! block of a linear matrix inequality. A plant with branches has one case, and one block, for each.

use crate::families::lyapunov::modes::Branch;
use checker::Relaxation;
use checker::frame::{Frame, linear_slabs};
use kernel::logic::{Interval, Kind, Map, Polynomial, Relation, Set, Sort, Term, Var};
use numeric::lmi::Lmi;
use numeric::matrix::Matrix;
use numeric::squares::{Entries, Squares};
use prover::quadratic::forms::{self, Places};
use prover::quadratic::lifting::{self, Fact, Lifting};

/// One case, in which each nonlinear term is lifted to a new variable that quadratic facts constrain.
#[derive(Clone)]
pub struct LiftedCase {
    /// The vectors that the function is applied to, such as the present and the next state.
    values: Vec<Vec<Term>>,
    /// The mode of each vector.
    modes: Vec<usize>,
    facts: Vec<Fact>,
    pub lifting: Lifting,
    /// The box that its linear facts make.
    frame: Frame,
}

/// The unknown function is `Σ weightᵢⱼ ηᵢ ηⱼ`, where `η = whitening · states`.
pub struct UnknownFunction {
    /// Each `(i, j)`, with the number of its weight among the unknowns.
    pub pairs: Vec<(usize, usize, usize)>,
}

/// A case in floating point.
pub struct Block {
    /// For each list of values, the vector of each `η`.
    etas: Vec<Vec<Vec<(usize, f64)>>>,
    modes: Vec<usize>,
    facts: Vec<(Squares, Relation)>,
    basis: Matrix,
}

impl LiftedCase {
    /// The values of the branch are a vector for each of the `modes`. `None` if a term cannot be lifted.
    pub fn new(
        branch: &Branch,
        modes: &[usize],
        states: &Set<Var>,
        differences: &Set<Var>,
    ) -> Option<LiftedCase> {
        let mut relaxation = Relaxation::of(&branch.facts);
        let mut polynomials =
            |terms: &[Term]| terms.iter().map(|term| relaxation.polynomial(term)).collect();
        let vectors = branch.values.chunks(branch.values.len() / modes.len());
        let values: Vec<Vec<Term>> = vectors.map(&mut polynomials).collect::<Option<_>>()?;
        let real =
            |vars: &Set<Var>| vars.iter().map(|var| var.with_sort(Sort::Real)).collect::<Set<_>>();
        let mut lifting = Lifting::new(real(states));
        let counterparts = lifting.name_all(&relaxation, &Map::default(), &real(differences))?;
        let mut lifted = |terms: &Vec<Term>| {
            terms.iter().map(|term| lifting.affine(&term.substitute(&counterparts))).collect()
        };
        let values = values.iter().map(&mut lifted).collect::<Option<_>>()?;
        let mut facts = vec![];
        for literal in &relaxation.literals {
            let Kind::Compare(left, relation, bound) = literal.kind() else { continue };
            let difference = (left - &Term::number(bound.clone())).substitute(&counterparts);
            let (difference, relation) = if relation.is_upper_bound() {
                (-&difference, relation.mirrored())
            } else {
                (difference, *relation)
            };
            facts.extend(lifting.quadratic(&difference).map(|form| Fact::given(form, relation)));
        }
        let bounds =
            facts.iter().filter(|fact| fact.form.degree() == 1 && fact.relation != Relation::Equal);
        let bounds = Vec::from_iter(bounds.map(|fact| fact.form.nonnegative()));
        let frame = Frame::new(linear_slabs(&bounds), &|_| true, "axis");
        facts.extend([lifting::products(&facts), lifting.global_facts()].concat());
        Some(LiftedCase { values, modes: modes.to_vec(), facts, lifting, frame })
    }

    /// The mode of the present state.
    pub fn mode(&self) -> usize {
        self.modes[0]
    }

    /// The case in which `term`, which may read lifted variables, lies outside `range`. It keeps only the
    /// first vector of values, and the facts if the term needs them.
    pub fn leaving(&self, term: &Term, range: &Interval) -> LiftedCase {
        let [low, high] = [&range.low, &range.high].map(|end| term - &Term::number(end.clone()));
        let mut facts = if term.as_var().is_some() { vec![] } else { self.facts.clone() };
        facts.push(Fact::given(&low * &high, Relation::Greater));
        LiftedCase {
            values: self.values[..1].to_vec(),
            modes: self.modes[..1].to_vec(),
            facts,
            lifting: Lifting::default(),
            frame: Frame::default(),
        }
    }

    /// The case in floating point, with the sector bounds that hold on `ranges`.
    pub fn block(&self, ranges: &Map<Term, Interval>, whitening: &Matrix) -> Option<Block> {
        let mut places = Places::default();
        let mut vectors =
            |terms: &Vec<Term>| terms.iter().map(|term| places.vector(term)).collect();
        let values: Vec<Vec<Vec<(usize, f64)>>> =
            self.values.iter().map(&mut vectors).collect::<Option<_>>()?;
        let present: Set<usize> = values[0].iter().flatten().map(|(place, _)| *place).collect();
        let ranges = self.lifting.with_functions(ranges.clone(), &|term| self.frame.range(term));
        let cited =
            self.lifting.citations(&ranges).into_iter().flat_map(|citation| citation.facts());
        let all =
            self.facts.iter().cloned().chain(self.lifting.local_facts(&ranges).0).chain(cited);
        let all =
            all.map(|fact| Some((places.entries(&Polynomial::of(&fact.form)?)?, fact.relation)));
        let all: Vec<(Entries, Relation)> = all.collect::<Option<_>>()?;
        let read = values.iter().flatten().flatten().map(|(place, _)| *place).collect();
        let kept = forms::usable(&all, places.count(), &present, &read);

        let eta = |vectors: &Vec<Vec<(usize, f64)>>, row: usize| {
            let mut sum: Map<usize, f64> = Map::default();
            for (vector, weight) in
                vectors.iter().zip(whitening.row(row).iter()).filter(|(_, weight)| **weight != 0.0)
            {
                for (place, entry) in vector {
                    *sum.entry(*place).or_default() += weight * entry;
                }
            }
            Vec::from_iter(sum)
        };
        let etas: Vec<Vec<_>> = values
            .iter()
            .map(|vectors| (0..whitening.nrows()).map(|row| eta(vectors, row)).collect())
            .collect();
        // A typical inequality, `Σ |η|² - 1`, by which the block is scaled.
        let mut nominal: Map<(usize, usize), f64> = [((0, 0), -1.0)].into_iter().collect();
        for vector in etas.iter().flatten() {
            for ((i, a), (j, b)) in vector.iter().flat_map(|a| vector.iter().map(move |b| (a, b))) {
                *nominal.entry((*i.max(j), *i.min(j))).or_default() += a * b;
            }
        }
        let nominal: Entries = nominal.into_iter().map(|((i, j), weight)| (i, j, weight)).collect();
        let entries: Vec<Entries> =
            kept.iter().map(|index| all[*index].0.clone()).chain([nominal]).collect();
        let (squares, basis) = forms::scaled(&entries, places.count())?;
        let facts = squares
            .iter()
            .zip(&kept)
            .map(|(form, index)| (forms::negated(form), all[*index].1))
            .collect();
        Some(Block { etas, modes: self.modes.clone(), facts, basis })
    }
}

impl Block {
    /// Asks that `Σ weight · V(values) + share · level` be positive wherever the facts hold. There is
    /// one function for each mode, or one for all.
    pub fn require(
        &self,
        weights: &[f64],
        (level, share): (usize, f64),
        functions: &[UnknownFunction],
        lmi: &mut Lmi,
    ) {
        let mut terms = vec![(level, Squares(vec![(share, vec![(0, 1.0)])]))];
        for ((eta, weight), mode) in self.etas.iter().zip(weights).zip(&self.modes) {
            for (i, j, unknown) in &functions[mode % functions.len()].pairs {
                terms.push((*unknown, Squares::of_product(&eta[*i], &eta[*j], *weight)));
            }
        }
        for (form, relation) in &self.facts {
            terms.push((lmi.unknown(*relation == Relation::Equal), form.clone()));
        }
        lmi.require(&terms, &self.basis);
    }
}
