//! `hyp verify`.

use super::arguments::Verify;
use super::save::SavedFile;
use super::{Console, Failure, Status, files};
use crate::report::html;
use crate::verify::{self, Outcome, Settings};
use crate::witness::sos::Sink;
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

pub fn run(arguments: &Verify, console: &mut Console) -> Result<Status, Failure> {
    let settings = Settings {
        engine: arguments.engine.clone(),
        sdp_sink: arguments.export_sdp.as_deref().map(sdp_sink).transpose()?,
        ..arguments.solving.settings(&arguments.inputs.property)
    };
    console.style.verbose = arguments.verbose;
    let model = console.load(&arguments.inputs.files, &settings.backend)?;
    // A file that cannot be saved to should not cost a search first.
    arguments.save.as_deref().map(SavedFile::open).transpose()?;
    let others = [&arguments.inputs.files[..], arguments.save.as_slice()].concat();
    arguments
        .report
        .as_deref()
        .map(|path| files::check_illustration(path, "html", &others))
        .transpose()?;
    let mut verification = verify::verify(&model, &settings, console);
    if !verification.diagnostics.is_empty() {
        return Err(verification.diagnostics);
    }
    verification.diagnostics = std::mem::take(&mut console.verification.diagnostics);
    console.verification = verification;
    if let Some(path) = &arguments.save {
        SavedFile::open(path)?.add(&model, &console.verification, &settings)?;
    }
    if let Some(path) = &arguments.report {
        files::write(
            path,
            html::page(&model, &console.verification, &console.sources, &settings).as_bytes(),
        )?;
    }
    let outcomes = || console.verification.properties.iter().map(|verified| &verified.outcome);
    Ok(if outcomes().any(|outcome| matches!(outcome, Outcome::Refuted(_) | Outcome::Rejected(_))) {
        Status::Negative
    } else if outcomes().any(|outcome| matches!(outcome, Outcome::Unknown { .. })) {
        Status::Unknown
    } else {
        Status::Success
    })
}

fn sdp_sink(folder: &Path) -> Result<Sink, Failure> {
    std::fs::create_dir_all(folder).map_err(|error| files::failure("create", folder, &error))?;
    let (folder, count) = (folder.to_path_buf(), AtomicUsize::new(1));
    Ok(Arc::new(move |text| {
        let name = format!("{:03}.dat-s", count.fetch_add(1, Ordering::Relaxed));
        if let Err(failure) = files::write(&folder.join(name), text.as_bytes()) {
            eprintln!("warning: {}", failure[0].message);
        }
    }))
}
