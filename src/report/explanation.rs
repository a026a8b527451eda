//! The explanation of a verdict: the sentences and tables of runs that the text, JSON and HTML
//! outputs share.

use super::blame::FailingPart;
use crate::table::{RunTable, Table};
use crate::verify::{Cause, ClaimResult, Evidence, Reason, Verified};
use checker::Rejection;
use diagnostic::Attempt;
use diagnostic::{Sources, counted, quoted_list, render_excerpt};
use kernel::logic::{Map, Set, Term};
use kernel::lower;
use kernel::model::{Argument, Claim, Property, Rest, Trace, View};

/// How the verdict was reached, in a few words.
pub fn route(verified: &Verified) -> &'static str {
    let evidence = match &verified.result {
        _ if verified.is_vacuous() => return "it holds whatever its conclusion is",
        ClaimResult::Proved(evidence) | ClaimResult::Refuted(evidence) => evidence,
        ClaimResult::Rejected(_) => return "the certificate is wrong",
        ClaimResult::Unknown { .. } => return "neither proved nor refuted",
    };
    match (&evidence.certificate.argument, evidence.certificate.refutes, evidence.found.is_some()) {
        (Argument::Exhaustive, ..) => "decided exhaustively",
        (Argument::Unroll(_) | Argument::Replay, true, _) => "counterexample checked",
        (_, true, _) => "certificate for the negation checked",
        (_, false, true) => "certificate found and checked",
        (_, false, false) => "certificate checked",
    }
}

/// A sentence that introduces the runs of a certificate, and the runs.
pub fn runs(property: &Property, evidence: &Evidence) -> Option<(String, RunTable)> {
    let (certificate, names, property) =
        (&evidence.certificate, &property.reads, &as_shown(&property.claim, evidence));
    let (given, others): (Vec<_>, Vec<_>) =
        property.traces.iter().partition(|t| certificate.runs.contains_key(&t.name));
    let table = RunTable::new(
        given.iter().map(|t| (t.name.as_str(), &*t.system, &certificate.runs[&t.name])),
    )
    .featuring(&property.body_on_steps().atoms(), names);
    let these = match given.len() {
        0 => return None,
        1 => "this run",
        _ => "these runs",
    };
    let rest = quoted_list(others.iter().map(|trace| &trace.name), "and");
    let (sentence, mark) = match (certificate.refutes, &others[..]) {
        (true, []) => (format!("the property fails on {these}"), "it fails here"),
        (true, _) if others.iter().all(|t| !t.is_universal()) => {
            (format!("no run of {rest} can match {these}"), "the last candidate drops out")
        }
        (true, _) => {
            (format!("against {these}, the rest of the property fails for {rest}"), "it fails here")
        }
        (false, _) => (format!("the property holds with {these}"), "it is settled here"),
    };
    let sentence = if certificate.view == View::Sampled {
        sentence + ", with one row for each observation"
    } else if table.observations.is_empty() || table.observations.len() == table.len() {
        sentence
    } else {
        sentence + ", with `.` for a step between observations"
    };
    let is_silent = |trace: &&&Trace| {
        trace.system.observe.is_some()
            && certificate.runs[&trace.name].observations(&trace.system).rest == Rest::Silent
    };
    let sentence = match Vec::from_iter(given.iter().filter(is_silent).map(|trace| &trace.name)) {
        silent if silent.is_empty() => sentence,
        silent => {
            format!("{sentence}; the observations of {} then end", quoted_list(silent, "and"))
        }
    };
    let step = match certificate.argument {
        Argument::Unroll(steps) => Some(steps),
        _ if others.is_empty() => {
            first_settling_step(&property.side(certificate.refutes), evidence, table.steps())
        }
        _ => evidence.settled_at,
    };
    let step = step.filter(|step| *step < table.steps());
    let mut table = if let Some(step) = step { table.marked(step, mark) } else { table };
    let blamed = failing_part(property, evidence, &table).map(|part| part.term.variables());
    let blamed = blamed.into_iter().flatten().map(|var| var.to_string());
    table.featured = names.iter().cloned().chain(blamed).chain(table.featured).collect();
    Some((sentence, table))
}

/// As [`runs`], for a counterexample that holds only if the systems are well-formed.
pub fn conditional_refutation(verified: &Verified) -> Option<(String, RunTable)> {
    let (sentence, table) = runs(&verified.property, verified.conditional_refutation.as_ref()?)?;
    Some((format!("if each system is well-formed, {sentence}"), table))
}

/// A sentence, and the runs that come closest to matching those `shown`.
pub fn closest_match(verified: &Verified, shown: &RunTable) -> Option<(String, RunTable)> {
    let (property, runs) = (&verified.property, verified.closest_match.as_ref()?);
    let with_system =
        |(name, run)| Some((String::as_str(name), &*property.claim.trace(name)?.system, run));
    let table = RunTable::new(runs.iter().filter_map(with_system))
        .featuring(&property.claim.body_on_steps().atoms(), &property.reads)
        .marked(shown.marks.first()?.0, "it ends here");
    Some((format!("the best attempt of {}", quoted_list(runs.keys(), "and")), table))
}

/// The conjunct that is false on a counterexample, if every trace has a run. `table` is what
/// [`runs`] gives.
pub fn failing_part(
    property: &Claim,
    evidence: &Evidence,
    table: &RunTable,
) -> Option<FailingPart> {
    let (certificate, settled) =
        (&evidence.certificate, table.marks.first().and_then(|mark| table.step_of(mark.0)));
    let has_run = |trace: &Trace| certificate.runs.contains_key(&trace.name);
    let is_whole = certificate.refutes && property.traces.iter().all(has_run);
    is_whole.then(|| FailingPart::of(&as_shown(property, evidence), &certificate.runs, settled))?
}

/// The claim that the runs are shown against. Counters are of no help to a reader.
fn as_shown(property: &Claim, evidence: &Evidence) -> Claim {
    match evidence.certificate.view {
        View::Counted | View::AtRest => property.clone(),
        View::Plain | View::Sampled => evidence.certificate.subject(property),
    }
}

/// A sentence that introduces values which no run of a certificate can hold, and the values.
pub fn irrational_example(evidence: &Evidence) -> Option<(String, Table)> {
    let verb = if evidence.certificate.refutes { "fails" } else { "holds" };
    let sentence = format!("the property {verb} with these values; each `'` is one step later");
    Some((sentence, Table::of_witness(evidence.example.as_ref()?)))
}

/// The first step by which the runs make the claim true, whatever follows.
fn first_settling_step(claim: &Claim, evidence: &Evidence, length: usize) -> Option<usize> {
    let given = lower::GivenRuns::of(claim, &evidence.certificate.runs, usize::MAX);
    let mut known = Map::default();
    let read = &mut |atom: &Term, step: usize| {
        known.entry((atom.clone(), step)).or_insert_with(|| given.read(atom, step)).clone()
    };
    let steps: Vec<usize> = (0..length).collect();
    Some(steps.partition_point(|step| !claim.body_for_prefixes().settled_by(*step, read).is_true()))
        .filter(|step| *step < length)
}

/// The sentence for a refutation that has no runs to show.
pub fn without_runs(evidence: &Evidence) -> String {
    match evidence.certificate.argument {
        Argument::Unroll(steps) => format!(
            "whatever the existential traces do, the property fails within {}",
            counted(steps, "step")
        ),
        Argument::Exhaustive => "no choice of the leading existential traces works".into(),
        _ => "the negated property has this certificate:".into(),
    }
}

/// The values or the word on which a rejected certificate fails.
pub fn witness(rejection: &Rejection) -> Option<Table> {
    match &rejection.evidence {
        checker::Counterexample::Values(solution) => {
            Some(Table::of_witness(solution)).filter(|table| table.0.len() > 1)
        }
        checker::Counterexample::Word { letters, loop_start } => {
            Some(Table::of_word(letters, *loop_start)).filter(|table| table.0.len() > 1)
        }
        checker::Counterexample::None => None,
    }
}

/// One line on how far a tactic got.
pub fn attempt(attempt: &Attempt) -> String {
    if !attempt.applies {
        return format!("{}, which does not apply: {}", attempt.engine, attempt.status);
    }
    let goal = if attempt.refutes { "refute" } else { "prove" };
    let ending = if attempt.is_exhausted { "" } else { " (out of time)" };
    format!("{}, to {goal}: {}{ending}", attempt.engine, attempt.status)
}

/// Why tactics that met the table's requirements did not apply after all: a line for each distinct
/// obstacle, in the order of the table, but none for one that `reason` has given.
pub fn obstacles(reason: &Reason, attempts: &[Attempt]) -> Vec<String> {
    /// `--verbose` lists every attempt, so the plain output can stay short.
    const MAX_LINES: usize = 3;
    let mut tactics: Map<&str, Set<&str>> = Map::default();
    for attempt in attempts.iter().filter(|attempt| attempt.has_declined) {
        tactics.entry(&attempt.status).or_default().insert(attempt.engine);
    }
    if let (Cause::EngineDoesNotApply, Some(quoted)) = (reason.cause, attempts.first()) {
        tactics.shift_remove(quoted.status.as_str());
    }
    let line = |(obstacle, names): (&str, Set<&str>)| {
        let verb = if names.len() == 1 { "does" } else { "do" };
        format!("{} {verb} not apply: {obstacle}", quoted_list(names, "and"))
    };
    tactics.into_iter().take(MAX_LINES).map(line).collect()
}

pub const VACUOUS: &str = "the property also holds with `false` in place of its conclusion";

/// The premises of a vacuous property, underlined.
pub fn unmet_premises(verified: &Verified, sources: &Sources, colour: bool) -> Vec<String> {
    const MAX_PREMISES_SHOWN: usize = 4;
    let premises = verified.property.vacuity.iter().flat_map(|vacuity| &vacuity.premises);
    let label = if premises.clone().count() > 1 { "one of the premises" } else { "the premise" };
    premises
        .take(MAX_PREMISES_SHOWN)
        .map(|span| render_excerpt(sources, *span, label, colour))
        .collect()
}

pub fn meaning(verified: &Verified) -> &'static str {
    match verified.result {
        _ if verified.is_vacuous() => "the property holds of the model, but says nothing of it",
        ClaimResult::Proved(_) => {
            "the property holds of the model; the evidence was checked in exact arithmetic"
        }
        ClaimResult::Refuted(_) => {
            "the property is false of the model; the evidence was checked in exact arithmetic"
        }
        ClaimResult::Rejected(_) => {
            "the given certificate breaks a condition; the property itself may be true or false"
        }
        ClaimResult::Unknown { .. } => {
            "the property was neither proved nor refuted; it may be true or false"
        }
    }
}

/// The names of the tactics that have not given up yet.
pub fn running_tactics(attempts: &[Attempt]) -> String {
    let engines: Set<&str> =
        attempts.iter().filter(|a| !a.is_exhausted).map(|a| a.engine).collect();
    Vec::from_iter(engines).join(", ")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_obstacles_met_while_running_are_shown_each_once_and_three_at_most() {
        let declined = [("b", "one"), ("c", "two"), ("d", "one"), ("e", "three"), ("f", "four")];
        let mut attempts =
            Vec::from(declined.map(|(name, why)| Attempt::declined(name, why.into())));
        attempts.insert(1, Attempt::not_applicable("a", "a requirement".into()));
        assert_eq!(
            obstacles(&"the search ended".into(), &attempts),
            [
                "`b` and `d` do not apply: one",
                "`c` does not apply: two",
                "`e` does not apply: three"
            ]
        );
        let quoting = Reason::new("the engine `b` does not apply: one", Cause::EngineDoesNotApply);
        assert_eq!(obstacles(&quoting, &attempts[..3]), ["`c` does not apply: two"]);
    }
}
