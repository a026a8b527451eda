//! The checker's answer on one claim. It is a verdict only if the claim's systems are well-formed.

use super::{Cause, Reason};
use crate::elaborate::Model;
use checker::finite::Decided;
use checker::{Checker, Decision, Rejection};
use diagnostic::Attempt;
use kernel::lower;
use kernel::model::{Argument, Certificate, Claim, Property, View, Witness};
use solver::Solution;

/// `Rejected` means that a given certificate is wrong, which says nothing about the claim.
#[derive(Clone)]
pub enum ClaimResult {
    Proved(Evidence),
    Refuted(Evidence),
    Rejected(Box<Rejection>),
    Unknown { reason: Reason, attempts: Vec<Attempt> },
}

/// A checked proof or refutation, tied to the claim that it is about.
#[derive(Clone)]
pub struct Evidence {
    pub certificate: Certificate,
    pub decisions: Vec<Decision>,
    /// The engine and the certificate's text, unless the user gave the certificate.
    pub found: Option<(&'static str, String)>,
    /// The step by which the certificate's runs leave the other traces no answer, if known.
    pub settled_at: Option<usize>,
    /// Paths that no certificate can give, since some of their values are irrational.
    pub example: Option<Solution>,
    claim: Claim,
    claim_holds: bool,
}

impl ClaimResult {
    /// Checks a certificate that has met the rules for a user's file, such as what a strategy may
    /// read.
    pub fn of_certificate(
        claim: &Claim,
        certificate: Certificate,
        checker: &mut Checker,
    ) -> ClaimResult {
        let checked = checker.certificate(claim, &certificate);
        match checked.outcome {
            checker::Outcome::Valid => {
                let found = checked.new_witnesses.into_iter().filter(Witness::can_be_written);
                let witnesses = certificate.witnesses.into_iter().chain(found).collect();
                let evidence = Evidence::new(
                    claim,
                    Certificate { witnesses, ..certificate },
                    checked.decisions,
                );
                Evidence { example: checked.example, ..evidence }.into_result()
            }
            checker::Outcome::Rejected(rejection) => ClaimResult::Rejected(rejection),
            checker::Outcome::Undecided(text) => ClaimResult::unknown(Reason::from_checker(text)),
        }
    }

    /// Reads and checks a certificate. What a tactic finds comes as text, so that it meets those
    /// rules too.
    pub fn of_text(
        model: &Model,
        property: &Property,
        text: &str,
        checker: &mut Checker,
    ) -> ClaimResult {
        match model.read_certificate(property, text) {
            Ok(certificate) => ClaimResult::of_certificate(&property.claim, certificate, checker),
            Err(error) => ClaimResult::unknown(Reason::new(error, Cause::Other)),
        }
    }

    /// Accepts the exhaustive decision of a finite claim, if it is about this claim and its runs
    /// replay.
    pub fn of_decision(claim: &Claim, decided: &Decided, checker: &mut Checker) -> ClaimResult {
        let on_view = |view: View| {
            let subject = claim.viewed(view)?;
            Some((view, decided.on(&subject)?, subject))
        };
        let Some((view, ruling, subject)) = on_view(View::Plain).or_else(|| on_view(View::Counted))
        else {
            return ClaimResult::unknown("the decision is about another claim");
        };
        let (refutes, runs) = (!ruling.holds, ruling.runs.clone());
        let side = subject.side(refutes);
        let given = side.traces.iter().filter_map(|trace| Some((trace, runs.get(&trace.name)?)));
        let mut replays: Vec<_> = given
            .map(|(trace, run)| lower::run_condition(trace, run, side.accepts_silent_runs()))
            .collect();
        if runs.len() == side.traces.len() {
            replays.push(lower::replay(&side, &runs));
        }
        if !checker.conditions(&replays, &[], None).is_valid() {
            return ClaimResult::unknown("a run does not replay");
        }
        let certificate =
            Certificate { refutes, view, runs, ..Certificate::new(Argument::Exhaustive) };
        let evidence = Evidence::new(claim, certificate, vec![ruling.decision()]);
        Evidence { settled_at: ruling.settled_at, ..evidence }.into_result()
    }

    pub fn unknown(reason: impl Into<Reason>) -> ClaimResult {
        ClaimResult::Unknown { reason: reason.into(), attempts: vec![] }
    }

    pub fn verdict(&self) -> &'static str {
        match self {
            ClaimResult::Proved(_) => "proved",
            ClaimResult::Refuted(_) => "refuted",
            ClaimResult::Rejected(_) => "rejected",
            ClaimResult::Unknown { .. } => "unknown",
        }
    }

    pub fn evidence(&self) -> Option<&Evidence> {
        match self {
            ClaimResult::Proved(evidence) | ClaimResult::Refuted(evidence) => Some(evidence),
            _ => None,
        }
    }

    /// This result, if its evidence is about `claim`. The variant is made again from the private
    /// fields, since anyone can put evidence in either.
    pub(super) fn about(self, claim: &Claim) -> ClaimResult {
        match self {
            ClaimResult::Proved(evidence) | ClaimResult::Refuted(evidence)
                if evidence.claim.is_same_as(claim) =>
            {
                evidence.into_result()
            }
            ClaimResult::Proved(_) | ClaimResult::Refuted(_) => {
                ClaimResult::unknown("the check was of another claim")
            }
            undecided => undecided,
        }
    }
}

impl Evidence {
    fn new(claim: &Claim, certificate: Certificate, decisions: Vec<Decision>) -> Evidence {
        let (claim, claim_holds) = (claim.clone(), !certificate.refutes);
        Evidence {
            certificate,
            decisions,
            found: None,
            settled_at: None,
            example: None,
            claim,
            claim_holds,
        }
    }

    fn into_result(self) -> ClaimResult {
        if self.claim_holds { ClaimResult::Proved(self) } else { ClaimResult::Refuted(self) }
    }
}
