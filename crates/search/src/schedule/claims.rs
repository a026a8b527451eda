//! The claim as each tactic gets it, and the way back from what a tactic finds. Tactics work with
//! rationals, and most with runs that step together. Proofs are sought on the claim's slice.

use super::Problem;
use crate::table::{TACTICS, Tactic};
use crate::task::{Profile, Proposal};
use kernel::model::{Claim, Trace, View};
use numeric::functions::with_decimal_constants;
use std::sync::Arc;

pub struct Claims {
    /// With counters, if the claim has long horizons.
    main: Subject,
    /// Only if its systems are observed at a fixed rate.
    sampled: Option<Subject>,
    /// Only if its goal is about the states in which its runs come to rest.
    at_rest: Option<Subject>,
}

struct Subject {
    view: View,
    exact: Claim,
    rounded: Profiled,
    /// Without the variables that cannot matter, if that is a problem of an easier kind.
    slice: Option<Profiled>,
}

pub struct Profiled {
    pub claim: Claim,
    pub profile: Profile,
}

impl Claims {
    pub fn of(problem: &Problem) -> Claims {
        let claim = problem.claim;
        let subject =
            |view: View| claim.viewed(view).map(|exact| Subject::new(view, exact, problem));
        let plain = || Subject::new(View::Plain, claim.clone(), problem);
        Claims {
            main: subject(View::Counted).unwrap_or_else(plain),
            sampled: subject(View::Sampled),
            at_rest: subject(View::AtRest).filter(|_| claim.traces.len() > 1),
        }
    }

    /// The claim that a job gets, before any negation.
    pub fn for_job(&self, tactic: &Tactic, refutes: bool) -> &Claim {
        let Subject { rounded, .. } = self.subject(tactic, refutes);
        &if tactic.slices { rounded } else { self.rated(tactic, refutes) }.claim
    }

    /// The claim by which a job is rated. A run or a strategy must cover all variables, so only a
    /// certificate with no existential trace carries over from a slice.
    pub fn rated(&self, tactic: &Tactic, refutes: bool) -> &Profiled {
        let Subject { rounded, slice, .. } = self.subject(tactic, refutes);
        let carries_over = tactic.slices || rounded.claim.existential().next().is_none();
        slice.as_ref().filter(|_| carries_over && !refutes).unwrap_or(rounded)
    }

    fn subject(&self, tactic: &Tactic, refutes: bool) -> &Subject {
        let sampled = self.sampled.as_ref().filter(|_| !tactic.reads_observe);
        let at_rest = self.at_rest.as_ref().filter(|_| tactic.aligns_runs && !refutes);
        sampled.or(at_rest).unwrap_or(&self.main)
    }

    /// Without the states that the tactic has rounded, which the checker computes again.
    pub fn exact(&self, tactic: &str, mut proposal: Proposal) -> Proposal {
        let tactic = TACTICS.iter().find(|row| row.name == tactic);
        if let (Proposal::Certificate(certificate), Some(tactic)) = (&mut proposal, tactic) {
            let subject = self.subject(tactic, certificate.refutes);
            certificate.view = subject.view;
            for trace in &subject.exact.traces {
                if let Some(run) = certificate.runs.get_mut(&trace.name) {
                    *run = std::mem::take(run).without_irrational_states(&trace.system);
                }
            }
        }
        proposal
    }
}

impl Subject {
    /// In the updates `exp(-0.1) * x` becomes linear. Sets and goals stay exact, since a run may touch their bounds.
    fn new(view: View, exact: Claim, problem: &Problem) -> Subject {
        let mut rounded = exact.clone();
        for Trace { system, .. } in &mut rounded.traces {
            if system.updates.values().any(|update| update.term.is_irrational()) {
                let updates = Arc::make_mut(system).updates.values_mut();
                updates.for_each(|update| update.term = with_decimal_constants(&update.term));
            }
        }
        let profiled = |claim: Claim| {
            let mut profile = Profile::of(&claim);
            profile.is_for_export = problem.is_for_export;
            profile.is_at_rest = view == View::AtRest;
            Profiled { claim, profile }
        };
        let rounded = profiled(rounded);
        // A dropped variable can still help a proof, by its range or in a hint, so a slice must pay.
        let has_hint = !problem.hints.predicates.is_empty() || !problem.hints.template.is_empty();
        let slice = rounded.claim.sliced().filter(|_| !has_hint).map(profiled);
        let slice = slice.filter(|slice| slice.profile.is_easier_than(&rounded.profile));
        Subject { view, exact, rounded, slice }
    }
}
