//! `hyp compile`.

use super::arguments::Compile;
use super::{Console, Failure, Status, files};
use crate::diagnostic::{Diagnostic, counted};
use crate::verify::{Export, export};
use std::fs;
use std::path::Path;

pub fn run(arguments: &Compile, console: &mut Console) -> Result<Status, Failure> {
    let settings = arguments.solving.settings(&arguments.inputs.property);
    let model = console.load(&arguments.inputs.files, &settings.backend)?;
    let Export { properties, skipped, diagnostics } = export(&model, &settings, console);
    if diagnostics.iter().any(Diagnostic::is_error) {
        return Err(diagnostics);
    }
    console.diagnose(diagnostics);
    for property in skipped {
        remove_stale(&arguments.output.join(property), &[])?;
    }
    let mut written = vec![];
    for (property, scripts) in properties {
        let folder = arguments.output.join(&property);
        fs::create_dir_all(&folder).map_err(|error| files::failure("create", &folder, &error))?;
        for (name, text) in &scripts {
            files::write(&folder.join(name), text.as_bytes())?;
            written.push(folder.join(name).display().to_string());
        }
        remove_stale(&folder, &scripts)?;
        console.print(&format!(
            "{property}: {} in {}\n",
            counted(scripts.len(), "condition"),
            folder.display()
        ));
    }
    console.extra.push(("files", written.into()));
    Ok(Status::Success)
}

/// A condition of an earlier certificate would pass for a part of the proof.
fn remove_stale(folder: &Path, scripts: &[(String, String)]) -> Result<(), Failure> {
    for path in fs::read_dir(folder).into_iter().flatten().flatten().map(|entry| entry.path()) {
        let is_stale = path.extension() == Some("smt2".as_ref())
            && scripts.iter().all(|(name, _)| !path.ends_with(name));
        if is_stale && fs::read(&path).is_ok_and(|text| Export::wrote(&text)) {
            fs::remove_file(&path).map_err(|error| files::failure("remove", &path, &error))?;
        }
    }
    Ok(())
}
