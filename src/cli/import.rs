//! `hyp import`.

use super::arguments::Import;
use super::{Console, Failure, Status, files};
use crate::backend::Budget;
use crate::check::finite::{Exploration, explore, holds, is_finite};
use crate::diagnostic::{Code, Diagnostic, Sources, counted};
use crate::import::import;
use crate::model::{Claim, Model, analyse};
use std::time::Duration;

/// How long to look for a deadlock or an overflow. `hyp verify` looks again in any case.
const PATIENCE: Duration = Duration::from_secs(2);

pub fn run(arguments: &Import, console: &mut Console) -> Result<Status, Failure> {
    let inputs = [&arguments.models[..], std::slice::from_ref(&arguments.formula)].concat();
    console.sources = files::read_all(&inputs)?;
    let models: Vec<usize> = (0..arguments.models.len()).collect();
    let imported = import(
        &console.sources,
        &models,
        models.len(),
        arguments.infinite_runs_only,
        arguments.dialect,
    )
    .map_err(|error| vec![*error])?;
    console.diagnose(imported.warnings);
    let mut result = Sources::default();
    result.add("the imported model", &(imported.text.clone() + &imported.some_run_counts));
    let analysis = analyse(&result);
    if let Some(error) = analysis.diagnostics.iter().find(|diagnostic| diagnostic.is_error()) {
        let excerpt = error
            .span()
            .map_or("", |span| result.slice(span))
            .chars()
            .take(200)
            .collect::<String>();
        let error = Diagnostic::new(
            Code::Import,
            format!("the model has no meaning in `.hyp`: {}", error.message),
        );
        return Err(vec![error.note(format!("it would read `{excerpt}`"))]);
    }
    let flaws = ill_formed_systems(&analysis.model);
    console.diagnose(if flaws.is_empty() { systems_without_runs(&analysis.model) } else { flaws });
    match &arguments.output {
        Some(path) => {
            files::check_output(path, &inputs)?;
            if let Some(copy) = files::back_up(path, imported.text.as_bytes())? {
                console.remark(&format!(
                    "what `{}` held is now in `{}`\n",
                    path.display(),
                    copy.display()
                ));
            }
            files::write(path, imported.text.as_bytes())?;
            console
                .print(&format!("the formula was read in {}'s dialect\n", imported.dialect.name()));
        }
        None => console.print(&imported.text),
    }
    Ok(Status::Success)
}

fn ill_formed_systems(model: &Model) -> Vec<Diagnostic> {
    let budget = Budget::new(PATIENCE);
    let flawed = model.systems.iter().filter(|system| is_finite(system)).filter_map(|system| {
        let (problem, advice) = match budget.enforce(|| explore(system, &budget)).ok()?.ok()? {
            Exploration::WellFormed => return None,
            Exploration::NoInitialState => ("has no initial state".into(), "check its `init` assignments and `INIT` sections"),
            Exploration::Reaches(run) => (
                format!("gets stuck or leaves a range after {}", counted(run.steps.len() - 1, "step")),
                "other tools drop such runs silently; to do the same, import with `--infinite-runs-only`",
            ),
        };
        let warning = Diagnostic::new(Code::ImportedMeaning, format!("system `{}` {problem}", system.name));
        Some(warning.note("`hyp verify` will refuse it, and show why").note(advice))
    });
    flawed.collect()
}

/// Each property but the first says that some run of its system counts.
fn systems_without_runs(model: &Model) -> Vec<Diagnostic> {
    let budget = Budget::new(PATIENCE);
    let claims = model.properties.iter().skip(1).map(|property| &property.claim);
    let fails = |claim: &&Claim| holds(claim, &budget) == Some(false);
    let warning = |claim: &Claim| {
        let name = &claim.traces[0].system.name;
        Diagnostic::new(Code::ImportedMeaning, format!("system `{name}` has no fair, infinite run"))
            .note("so every `forall` over it holds, and every `exists` fails")
    };
    claims.filter(fails).map(warning).collect()
}
