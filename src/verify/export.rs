//! A proof as SMT-LIB files. If all files of a property are `unsat`, its certificate is valid.

use super::{Observer, Settings, Standing, establish_systems, supervised};
use crate::backend::{Answer, Solver, old_z3_warning, standalone_script};
use crate::diagnostic::{Code, Diagnostic};
use crate::logic::{Set, Term};
use crate::lower::{self, Aids, Condition};
use crate::model::{Argument, Clause, Model, Property, System};
use crate::witness::find_aids;
use std::sync::Arc;
use std::time::Duration;

/// Each file starts with this, by which a later export knows it for its own.
const SIGNATURE: &str = "Written by hyp compile.";

/// A nonlinear condition gets aids if the solver needs longer than this without them.
const PATIENCE: Duration = Duration::from_millis(500);

#[derive(Default)]
pub struct Export {
    /// Each property, with the name and text of each of its files.
    pub properties: Vec<(String, Vec<(String, String)>)>,
    pub skipped: Vec<String>,
    pub diagnostics: Vec<Diagnostic>,
}

impl Export {
    pub fn wrote(text: &[u8]) -> bool {
        text.starts_with(format!("; {SIGNATURE}").as_bytes())
    }
}

pub fn export(model: &Model, settings: &Settings, observer: &dyn Observer) -> Export {
    let (properties, verification) = match establish_systems(model, settings, true, observer) {
        Ok(ready) => ready,
        Err(diagnostics) => return Export { diagnostics, ..Export::default() },
    };
    let mut export = Export::default();
    let any_certified = properties.iter().any(|property| property.certificate.is_some());
    for property in properties {
        let invariant = |system: &&Arc<System>| match &verification.systems[&system.name] {
            Standing::WellFormed { invariant, .. } => Some(invariant.clone()),
            Standing::Undecided(_) => model.invariants.get(&system.name).cloned(),
        };
        let invariants: Vec<_> = model
            .systems_of(property)
            .iter()
            .map(|own| (Arc::clone(own), invariant(own)))
            .collect();
        let own = property.clone();
        let work = move |settings: &Settings, _: &dyn Observer| files(&own, &invariants, settings);
        let advice = "raise `--timeout` or `--memory`, or give a smaller certificate";
        match supervised("the export", settings, observer, work)
            .unwrap_or_else(|why| Err((why, advice)))
        {
            Ok(files) => export.properties.push((property.name.clone(), files)),
            Err((problem, advice)) => {
                let code = if any_certified && property.certificate.is_none() {
                    Code::Empty
                } else {
                    Code::NothingToExport
                };
                export.skipped.push(property.name.clone());
                let message = format!("property `{}` cannot be exported", property.name);
                export
                    .diagnostics
                    .push(Diagnostic::new(code, message).at(property.span, problem).note(advice));
            }
        }
    }
    export
}

/// What stands in the way, and what to do about it.
type Obstacle = (String, &'static str);

fn files(
    property: &Property,
    invariants: &[(Arc<System>, Option<Clause>)],
    settings: &Settings,
) -> Result<Vec<(String, String)>, Obstacle> {
    let (own, whole_state_set) = (conditions(property)?, Clause::unplaced(Term::bool(true)));
    let well_formedness = invariants.iter().flat_map(|(system, invariant)| {
        lower::well_formed::conditions(system, invariant.as_ref().unwrap_or(&whole_state_set))
    });
    // Aids are optional, so they must leave time for the files themselves.
    let budget = settings.budget.at_most(settings.timeout * 3 / 4);
    let solver = &mut Solver::new(&settings.backend, &budget);
    Ok(with_file_names(well_formedness.chain(own).map(|each| file(property, &each, solver))))
}

fn conditions(property: &Property) -> Result<Vec<Condition>, Obstacle> {
    match &property.certificate {
        None => Err((
            "it has no certificate".into(),
            "find one with `hyp verify --save FILE`, and give FILE to this command too",
        )),
        Some(certificate) if matches!(certificate.argument, Argument::Exhaustive) => Err((
            "it rests on the exhaustive decision, which has no conditions".into(),
            "look for a certificate with another `--engine`, or choose other properties with `--property`",
        )),
        Some(certificate) => lower::conditions(&property.claim, certificate)
            .map_err(|limit| (limit.to_string(), "split the property")),
    }
}

fn file(property: &Property, condition: &Condition, solver: &mut Solver) -> (String, String) {
    let refutes = property.certificate.as_ref().is_some_and(|certificate| certificate.refutes);
    let (prefix, subject) =
        if refutes { ("refutation-", "the REFUTATION of") } else { ("", "the proof of") };
    let mut comment = format!(
        "{SIGNATURE}\nCondition `{}` in {subject} `{}`:\n{}.\n`unsat` means that the condition holds, and `sat` that it fails.",
        condition.name, property.name, condition.statement
    );
    comment += &format!("\n{}", old_z3_warning());
    let violation = condition.violation();
    let aids = aids(property, &violation, solver);
    for description in aids.descriptions() {
        comment += &format!("\nAid, which cannot change the answer: {description}.");
    }
    (format!("{prefix}{}", condition.name), standalone_script(&comment, &aids.added_to(&violation)))
}

fn aids(property: &Property, violation: &Term, solver: &mut Solver) -> Aids {
    if violation.degree() <= 1
        || matches!(solver.solve(violation, PATIENCE), Answer::Sat(_) | Answer::Unsat(_))
    {
        return Aids::default();
    }
    let known = property.certificate.as_ref().map_or(&[][..], |own| &own.witnesses);
    find_aids(violation, known, &solver.budget.at_most(solver.budget.remaining() / 4))
}

/// On a disk that ignores case, `step-q` would replace `step-Q`, and the proof would lack a part.
fn with_file_names(files: impl Iterator<Item = (String, String)>) -> Vec<(String, String)> {
    let mut taken = Set::default();
    let named = |(mut name, text): (String, String)| {
        while !taken.insert(name.to_lowercase()) {
            name.push('_');
        }
        (name + ".smt2", text)
    };
    files.map(named).collect()
}
