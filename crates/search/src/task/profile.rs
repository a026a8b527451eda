//! What kind of problem a claim is, by which each tactic is rated.

use checker::finite::domain::Domain;
use checker::finite::is_finite;
use kernel::logic::{Kind, Sort, Term, number};
use kernel::model::{Claim, Trace};

pub struct Profile {
    pub is_finite: bool,
    /// Piecewise linear, in the dynamics and in the property.
    pub is_linear: bool,
    /// Most state variables are real.
    pub is_continuous: bool,
    pub has_reals: bool,
    /// A step applies a function beyond polynomials.
    pub has_function: bool,
    /// Some trace has `observe`.
    pub has_observe: bool,
    pub is_safety: bool,
    /// The claim has traces of both quantifiers.
    pub alternates: bool,
    /// The prefix is ∃∀.
    pub starts_with_a_plan: bool,
    /// More than two.
    pub has_many_traces: bool,
    pub is_small: bool,
    /// Few variables on each trace, however many traces there are.
    has_small_systems: bool,
    /// A step has coefficients that a computer made, and a solver's exact numbers soon grow long.
    has_long_numbers: bool,
    /// So large that one query on all its variables is slow.
    pub is_large: bool,
    /// All its states together have at most `FEW_BITS`.
    has_few_bits: bool,
    /// Its proof is to be written as SMT-LIB.
    pub is_for_export: bool,
    /// It is observed only where its runs rest, and the property itself has no `observe`.
    pub is_at_rest: bool,
}

/// A fact about a claim that the table can ask for.
#[derive(Clone, Copy)]
pub enum Feature {
    Finite,
    FewBits,
    Linear,
    Continuous,
    Reals,
    Functions,
    Observed,
    Safety,
    Alternating,
    Planning,
    ManyTraces,
    Small,
    Large,
    SmallLinearGame,
    ForExport,
    AtRest,
}

#[derive(Clone, Copy)]
pub enum Requirement {
    Is(Feature),
    Not(Feature),
}

impl Feature {
    fn description(self) -> &'static str {
        match self {
            Feature::Finite => "finite systems",
            Feature::FewBits => "systems with few states",
            Feature::Linear => "piecewise linear steps and goals",
            Feature::Continuous => "systems whose states are mostly real",
            Feature::Reals => "systems with a real state",
            Feature::Functions => "steps that are not polynomial",
            Feature::Observed => "systems with `observe`",
            Feature::Safety => "properties of the form `P -> Q && G I`",
            Feature::Alternating => "properties with both `forall` and `exists`",
            Feature::Planning => "properties that start with `exists` and go on with `forall`",
            Feature::ManyTraces => "properties of more than two traces",
            Feature::Small => "claims with few state variables",
            Feature::Large => "claims with many state variables or long updates",
            Feature::SmallLinearGame => "small linear games",
            Feature::ForExport => "proofs that are to be exported",
            Feature::AtRest => "goals about final states",
        }
    }
}

impl Requirement {
    /// Why a tactic with this requirement does not apply to a claim that fails it.
    pub fn obstacle(self) -> String {
        match self {
            Requirement::Is(feature) => format!("it is only for {}", feature.description()),
            Requirement::Not(feature) => format!("it is not for {}", feature.description()),
        }
    }
}

const FEW_BITS: usize = 16;
/// Up to this many state variables, on all traces together, an exact query on a whole step is quick.
const FEW_VARIABLES: usize = 8;
const MANY_VARIABLES: usize = 24;
/// In nodes of its term.
const LONG_STEP: u32 = 1500;
const LONG_NUMBER_BITS: usize = 40;

impl Profile {
    pub fn of(claim: &Claim) -> Profile {
        let steps: Vec<_> = claim.systems().iter().map(|system| system.step()).collect();
        let states: Vec<_> = claim
            .traces
            .iter()
            .flat_map(|trace| {
                trace.system.states.iter().filter(|var| !trace.system.auxiliary.contains_key(*var))
            })
            .collect();
        let reals = states.iter().filter(|var| var.sort == Sort::Real).count();
        let bits = |trace: &Trace| {
            let width = |var| Some(Domain::of(&trace.system, var)?.width());
            trace.system.states.iter().map(width).sum::<Option<usize>>()
        };
        let bits = claim.traces.iter().map(bits).sum::<Option<usize>>();
        Profile {
            has_few_bits: bits.is_some_and(|bits| bits <= FEW_BITS),
            is_for_export: false,
            is_at_rest: false,
            is_finite: claim.systems().iter().all(|system| is_finite(system))
                && !claim.body.atoms().iter().any(Term::is_irrational),
            is_linear: steps.iter().chain(&claim.body.atoms()).all(|term| term.degree() <= 1),
            is_continuous: 2 * reals > states.len(),
            has_reals: reals > 0,
            has_function: steps.iter().any(Term::has_function),
            has_observe: claim.has_observe(),
            is_safety: claim.as_safety().is_some(),
            alternates: claim.blocks().len() > 1,
            starts_with_a_plan: claim.blocks().len() == 2 && !claim.traces[0].is_universal(),
            has_many_traces: claim.traces.len() > 2,
            is_small: states.len() <= FEW_VARIABLES,
            has_small_systems: claim
                .systems()
                .iter()
                .all(|system| 2 * system.states.len() <= FEW_VARIABLES),
            has_long_numbers: steps
                .iter()
                .flat_map(Term::subterms)
                .any(|term| has_long_number(&term)),
            is_large: states.len() > MANY_VARIABLES || steps.iter().any(|s| s.size() > LONG_STEP),
        }
    }

    /// The first of `requirements` that the claim fails.
    pub fn unmet(&self, requirements: &[Requirement]) -> Option<Requirement> {
        requirements.iter().copied().find(|requirement| match *requirement {
            Requirement::Is(feature) => !self.has(feature),
            Requirement::Not(feature) => self.has(feature),
        })
    }

    fn has(&self, feature: Feature) -> bool {
        match feature {
            Feature::Finite => self.is_finite,
            Feature::FewBits => self.has_few_bits,
            Feature::Linear => self.is_linear,
            Feature::Continuous => self.is_continuous,
            Feature::Reals => self.has_reals,
            Feature::Functions => self.has_function,
            Feature::Observed => self.has_observe,
            Feature::Safety => self.is_safety,
            Feature::Alternating => self.alternates,
            Feature::Planning => self.starts_with_a_plan,
            Feature::ManyTraces => self.has_many_traces,
            Feature::Small => self.is_small,
            Feature::Large => self.is_large,
            Feature::SmallLinearGame => self.is_small_linear_game(),
            Feature::ForExport => self.is_for_export,
            Feature::AtRest => self.is_at_rest,
        }
    }

    /// Whether it is of a kind for which there are better tactics.
    pub fn is_easier_than(&self, other: &Profile) -> bool {
        let eases = |profile: &Profile| {
            [profile.is_finite, profile.is_linear, !profile.has_function, !profile.is_large]
        };
        eases(self).into_iter().zip(eases(other)).any(|(here, there)| here && !there)
    }

    /// Such a game is solved exactly, and sooner than its strategy is guessed.
    pub fn is_small_linear_game(&self) -> bool {
        self.suits_solvers() && self.is_linear && self.alternates && !self.has_observe
    }

    /// Whether exact queries on whole steps are quick.
    pub fn suits_solvers(&self) -> bool {
        (self.is_small || self.has_small_systems)
            && !self.has_long_numbers
            && (self.is_linear || self.alternates)
    }
}

fn has_long_number(term: &Term) -> bool {
    let Kind::Sum(_, parts) = term.kind() else { return false };
    parts.iter().any(|(_, weight)| number::bits(weight) > LONG_NUMBER_BITS)
}
