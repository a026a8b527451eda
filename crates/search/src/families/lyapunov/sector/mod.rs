//! A quadratic Lyapunov function for a nonlinear plant, from linear matrix inequalities. Nonlinear terms are
//! bounded by sectors, as in the circle criterion.
//!
//! This file splits the plant into cases. [`region`] says where the sectors must hold, [`inequalities`] sets
//! up and solves the program, and [`linearised`] is a guess that needs none.

mod blocks;
mod equilibrium;
mod inequalities;
mod linearised;
mod region;

use super::modes::{Branch, Edge, Graph, Transition, branches};
use super::proof::Proof;
use crate::shared::plant::{BoxGrowth, Plant, StateBox};
use crate::task::{Step, Task};
use blocks::LiftedCase;
use checker::frame::is_affine;
use equilibrium::Equilibrium;
use inequalities::{Inequalities, Sparsity};
use kernel::logic::{Interval, Map, Rational, Set, Sort, Substitution, Term, Var, number};
use numeric::matrix;
use region::{LOCAL_REGIONS, SectorRegion};

/// Nearly all that floating point has, since an error in the equilibrium acts as a disturbance.
const EQUILIBRIUM_DIGITS: i32 = 13;
/// The rates to try, each as a share of the way from 1 to that of the linearisation.
const GAP_SHARES: [f64; 5] = [0.4, 0.15, 0.7, 0.04, 0.005];
/// The same where a failure is cheaper to mend by a split than by further rates.
const FEW_GAP_SHARES: [f64; 2] = [0.4, 0.03];
/// The length of that way if the linearisation is not stable, as it may not be at a kink.
const DEFAULT_RATE_GAP: f64 = 0.5;
/// A run that only creeps towards its equilibrium leaves a pole at least this large.
const MARGINAL_RADIUS: f64 = 0.9999;
/// With more states, a diagonal function is tried first, since it has far fewer unknowns.
const MAX_STATES_DENSE_ONLY: usize = 6;
/// With more, only a diagonal one is.
const MAX_DENSE_STATES: usize = 20;
/// With more weights in all, the modes share one function.
const MAX_WEIGHTS_BY_MODE: usize = 600;
/// With more states, even a diagonal one takes too long.
const MAX_STATES: usize = 120;

/// A plant in cases, with each real variable measured from its centre.
pub struct SectorProblem<'a> {
    plant: &'a Plant,
    /// The states that the function reads.
    states: Vec<Var>,
    /// For each, the steps by which it only repeats another.
    ages: Vec<usize>,
    equilibrium: Equilibrium,
    /// Each variable plus its centre, which turns a term of the plant into one of the cases.
    centred: Substitution,
    /// What the barrier says of the other states.
    support: Term,
    /// The ranges that hold without the function's help, measured from the centres.
    known: Map<Term, Interval>,
    graph: Graph,
    steps: Vec<LiftedCase>,
    /// `None` if the start has no bound.
    starts: Option<Vec<LiftedCase>>,
    /// The cases that break `always`.
    unsafe_states: Vec<LiftedCase>,
    /// The cases that break `at_last`.
    unsettled_states: Vec<LiftedCase>,
}

impl<'a> SectorProblem<'a> {
    /// `None` if the plant has no suitable states, or too many cases.
    pub fn new(plant: &'a Plant) -> Option<SectorProblem<'a>> {
        let read = plant
            .influence([&plant.always, &plant.at_last].into_iter().chain(&plant.step_constraints));
        let states = function_states(plant, &read)?;
        let equilibrium = Equilibrium::new(plant, &states)?;

        let others = read.iter().filter(|var| !states.contains(var) && var.sort.is_numeric());
        let mut ranges = plant.declared_ranges();
        let supporting = supporting_box(plant, &Vec::from_iter(others.cloned()), &ranges);
        let support = Term::and(supporting.iter().map(|(var, range)| range.holds_of(&var.term())));
        ranges.extend(supporting);
        ranges.extend(plant.axes.iter().map(|axis| (axis.clone(), Interval::between(-1, 1))));

        let centre = |var: &Var| match ranges.get(var) {
            _ if states.contains(var) => {
                number::significant(equilibrium.value(var), EQUILIBRIUM_DIGITS)
            }
            Some(range) if var.sort == Sort::Real => range.middle(),
            _ => Rational::ZERO,
        };
        let reals = read.iter().filter(|var| var.sort == Sort::Real);
        let centred: Substitution =
            reals.map(|var| (var.clone(), &var.term() + &Term::number(centre(var)))).collect();
        let known = ranges
            .iter()
            .map(|(var, range)| (var.with_sort(Sort::Real).term(), range.shifted(&-centre(var))));

        let state_set: Set<Var> = states.iter().cloned().collect();
        let differences: Set<Var> = plant.meaning.0.keys().cloned().collect();
        let present: Vec<Term> = states.iter().map(Var::term).collect();
        let offsets = |values: &Substitution| {
            Vec::from_iter(states.iter().map(|var| &values[var] - &Term::number(centre(var))))
        };
        let mut domain = plant.domain.negation_normal_form().conjuncts();
        domain.retain(|conjunct| conjunct.variables().iter().all(|var| read.contains(var)));
        let domain = Term::and(domain.into_iter().chain([support.clone()]));

        let next = offsets(&plant.next).into_iter().map(|term| term.substitute(&centred));
        let transition = Transition {
            formula: &Term::and([plant.legal_step(), domain.clone()]).substitute(&centred),
            values: &Vec::from_iter(present.iter().cloned().chain(next)),
            states: &states,
            splits_maxima: false,
        };
        let graph = Graph::new(plant, &transition, &centred)?;
        let lifted = |branch: &Branch, modes: &[usize]| {
            LiftedCase::new(branch, modes, &state_set, &differences)
        };
        let of_edge = |edge: &Edge| lifted(&edge.branch, &[edge.from, edge.to]);
        let steps = graph.edges.iter().map(of_edge).collect::<Option<_>>()?;

        let start = Term::and(
            plant.start_constraints.iter().cloned().chain([in_unit_box(&plant.start_axes)]),
        );
        let is_start_bounded = states.iter().all(|var| plant.first_range(&var.term()).is_some());
        let starts = branches(&start, &offsets(&plant.first), true).and_then(|branches| {
            let pairs = branches
                .iter()
                .flat_map(|branch| (0..graph.starts).map(move |mode| (branch, mode)));
            pairs
                .map(|(branch, mode)| {
                    LiftedCase::new(branch, &[mode], &Set::default(), &Set::default())
                })
                .collect()
        });

        let breaking = |goal: &Term| {
            let (formula, mut cases) =
                (Term::and([!goal, domain.clone()]).substitute(&centred), vec![]);
            for mode in (0..graph.mode_count()).filter(|_| !goal.is_true()) {
                for branch in branches(&formula.substitute(&graph.values_in(mode)), &present, true)?
                {
                    cases.push(lifted(&branch, &[mode])?);
                }
            }
            Some(cases)
        };
        Some(SectorProblem {
            steps,
            starts: starts.filter(|_| is_start_bounded),
            unsafe_states: breaking(&plant.always)?,
            unsettled_states: breaking(&plant.at_last)?,
            known: known.collect(),
            ages: states.iter().map(|var| age(plant, var, &states)).collect(),
            plant,
            states,
            equilibrium,
            centred,
            support: Term::and([support, graph.is_in_any()]),
            graph,
        })
    }

    /// Submits the first function that is found for each region and each sparsity.
    pub fn prove(&self, task: &mut Task) -> Step<()> {
        self.prove_globally(task)?;
        self.prove_locally(task)
    }

    /// The same, for the sectors that hold everywhere.
    pub fn prove_globally(&self, task: &mut Task) -> Step<()> {
        self.proofs(SectorRegion::Everywhere, &GAP_SHARES)
            .try_for_each(|proof| proof.submit(self.plant, task))
    }

    /// The same, for the narrower ones.
    pub fn prove_locally(&self, task: &mut Task) -> Step<()> {
        let is_nonlinear = self.steps.len() > 1
            || self.steps.iter().any(|case| !self.local_terms(case).is_empty());
        let regions = LOCAL_REGIONS.into_iter().filter(|_| is_nonlinear);
        regions
            .flat_map(|region| self.proofs(region, &GAP_SHARES))
            .try_for_each(|proof| proof.submit(self.plant, task))
    }

    /// Whether the linearisation at the equilibrium hardly contracts, so that higher terms decide.
    pub fn is_marginal(&self) -> bool {
        matrix::spectral_radius(&self.equilibrium.jacobian) > MARGINAL_RADIUS
    }

    /// Whether a step multiplies variables that are no parameters.
    pub fn has_products(&self) -> bool {
        self.steps.iter().any(|case| !case.lifting.factors().is_empty())
    }

    /// The first proof that is found with the sectors that hold everywhere, at a few rates.
    pub fn quick_proof(&self) -> Option<Proof> {
        self.proofs(SectorRegion::Everywhere, &FEW_GAP_SHARES).next()
    }

    /// For each sparsity, the proof at the first rate that has one.
    fn proofs(&self, region: SectorRegion, shares: &[f64]) -> impl Iterator<Item = Proof> {
        let (size, modes) = (self.states.len(), self.graph.mode_count());
        let present = self.ages.iter().filter(|age| **age == 0).count();
        let is_delay_line =
            size > MAX_STATES_DENSE_ONLY && present <= MAX_DENSE_STATES && 2 * present < size;
        let sparsities = [
            (Sparsity::Diagonal, size > MAX_STATES_DENSE_ONLY && !is_delay_line),
            (Sparsity::Banded, is_delay_line),
            (Sparsity::Dense, size <= MAX_DENSE_STATES),
            (Sparsity::ByMode, modes > 1 && modes * size * (size + 1) / 2 <= MAX_WEIGHTS_BY_MODE),
        ];
        let radius = matrix::spectral_radius(&self.equilibrium.jacobian);
        let gap = if radius < 1.0 { 1.0 - radius * radius } else { DEFAULT_RATE_GAP };
        let is_safe = self.equilibrium.runs.always_holds(&self.plant.always);
        let suited = sparsities.into_iter().filter(move |(_, suits)| is_safe && *suits);
        suited.filter_map(move |(sparsity, _)| {
            let inequalities = Inequalities::new(self, region, sparsity)?;
            log::debug!("a quadratic function for {region:?}");
            shares.iter().find_map(|share| inequalities.solve(1.0 - share * gap))
        })
    }
}

/// The real states among `read` that move. Of a nonlinear plant in differences, only the differences count,
/// and the goals must read nothing else.
pub fn function_states(plant: &Plant, read: &[Var]) -> Option<Vec<Var>> {
    let is_difference = |var: &Var| plant.meaning.replaces(var);
    let reads_only_differences = [&plant.always, &plant.at_last].iter().all(|goal| {
        goal.variables().iter().all(|var| var.sort != Sort::Real || is_difference(var))
    });
    let mut states = read.to_vec();
    states.retain(|var| var.sort == Sort::Real && !plant.is_constant(var));
    if !read.iter().all(|var| is_affine(&plant.next[var])) {
        if reads_only_differences {
            states.retain(is_difference);
        } else if !plant.meaning.0.is_empty() {
            return None;
        }
    }
    (1..=MAX_STATES).contains(&states.len()).then_some(states)
}

/// The steps since the value of a state was computed, if it has only been passed down a delay line since.
fn age(plant: &Plant, var: &Var, states: &[Var]) -> usize {
    let source = |var: &Var| plant.next[var].as_var().filter(|source| states.contains(source));
    std::iter::successors(source(var), source).take(states.len()).count()
}

/// Invariant ranges for the states that the function does not read.
fn supporting_box(plant: &Plant, others: &[Var], declared: &StateBox) -> StateBox {
    let constant = others.iter().filter(|var| plant.is_constant(var));
    let mut found: StateBox =
        constant.filter_map(|var| Some((var.clone(), plant.first_range(&var.term())?))).collect();
    if others.iter().any(|var| plant.next[var].degree() > 1 && !declared.contains_key(var)) {
        let cone = plant.influence(&Vec::from_iter(others.iter().map(Var::term)));
        found.extend(
            BoxGrowth::new(plant, &cone).invariant_box(&Map::default()).unwrap_or_default(),
        );
    }
    found.retain(|var, _| others.contains(var));
    found
}

fn in_unit_box(axes: &[Var]) -> Term {
    Term::and(axes.iter().map(|axis| axis.term().abs().at_most(&Term::number(1))))
}
