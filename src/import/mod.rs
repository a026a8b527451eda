//! `hyp import`: NuSMV and explicit-state models with HyperLTL formulas, as `.hyp` text.

mod ast;
mod dialect;
mod explicit;
mod expression;
mod flatten;
mod members;
mod names;
mod operators;
mod parse_expression;
mod parse_model;
mod reading;
mod sets;
mod system;
mod text;
mod tokens;
mod write;

pub use dialect::Dialect;

use crate::diagnostic::{Code, Diagnostic, Sources, Span, counted};
use crate::logic::Map;
use crate::syntax::format::tidy;
use ast::Formula;
use expression::{Place, Translator};
use flatten::Flat;
use names::{Names, Symbols};
use text::{Level, Text};
use tokens::Parser;

type Fallible<T> = Result<T, Box<Diagnostic>>;

pub struct Imported {
    pub text: String,
    pub dialect: Dialect,
    /// Properties to read after the text: one for each system of which only some runs count.
    pub some_run_counts: String,
    pub warnings: Vec<Diagnostic>,
}

/// `models` and `formula` are files of `sources`. With `infinite_runs_only`, a run that gets stuck
/// or leaves a range is ignored, as other tools do, and not an error.
pub fn import(
    sources: &Sources,
    models: &[usize],
    formula: usize,
    infinite_runs_only: bool,
    dialect: Option<Dialect>,
) -> Fallible<Imported> {
    let readings = reading::readings(formula, sources.text(formula), dialect)?;
    let parsed = &readings[0].formula;
    if models.len() != 1 && models.len() != parsed.prefix.len() {
        let message = format!(
            "{} given for {}",
            counted(models.len(), "model"),
            counted(parsed.prefix.len(), "quantifier")
        );
        return Err(error(
            message,
            parsed.prefix[0].1.span,
            "the first quantifier",
            "give one model, or one for each quantifier, in order",
        ));
    }
    let mut warnings = vec![];
    let mut modules = Map::default();
    for file in models {
        if !modules.contains_key(sources.text(*file)) {
            let mut parser = Parser::new(*file, sources.text(*file))?;
            modules.insert(
                sources.text(*file),
                (
                    *file,
                    if parser.is_explicit() {
                        parser.explicit()?
                    } else {
                        parser.modules(&mut warnings)?
                    },
                ),
            );
        }
    }
    let flats = modules
        .values()
        .map(|(file, modules)| Flat::new(modules, *file))
        .collect::<Fallible<Vec<_>>>()?;
    let mut globals = Names::default();
    let symbols = Symbols::new(&flats, &mut globals);
    let mut system_names = Names::default();
    let systems = flats.iter().zip(modules.values()).map(|(flat, (file, _))| {
        let name = system_names.fresh(&capitalised(stem(sources.name(*file))));
        system::System::new(name, flat, &symbols, globals.clone(), infinite_runs_only)
    });
    let systems: Vec<_> = systems.collect();
    let of_trace = |index: usize| {
        &systems[modules.get_index_of(sources.text(models[index % models.len()])).unwrap_or(0)]
    };
    let origins: Vec<_> = modules
        .values()
        .map(|(file, _)| file)
        .chain([&formula])
        .map(|file| format!("`{}`", file_name(sources.name(*file))))
        .collect();
    let name = Names::default().fresh(stem(sources.name(formula)));
    // First, since a system must define what the formula reads.
    let owners: Vec<_> = (0..parsed.prefix.len()).map(of_trace).collect();
    let chosen =
        reading::chosen(&readings, |own| property(&name, own, owners.clone(), systems.len() > 1));
    let written = systems.iter().map(|system| write::system(system, sources));
    let (written, (reading, property)) = (written.collect::<Fallible<String>>()?, chosen?);
    warnings.extend(reading::doubts(&reading.formula, sources));
    let text = format!(
        "// Imported from {}, in {}'s dialect.\n\n{}{written}{property}",
        crate::diagnostic::list(origins, "and"),
        reading.dialect.name(),
        symbols.declarations()
    );
    let has_runs = |(index, system): (usize, &system::System)| {
        let counts = system.runs_that_count("a")?;
        Some(format!("property {name}_{index}: exists a: {}. {counts};\n", system.name))
    };
    Ok(Imported {
        text: tidy(&text),
        dialect: reading.dialect,
        some_run_counts: systems.iter().enumerate().filter_map(has_runs).collect(),
        warnings,
    })
}

fn property(
    name: &str,
    formula: &Formula,
    systems: Vec<&system::System>,
    names_systems: bool,
) -> Fallible<String> {
    let (mut names, mut traces, mut prefix) = (Names::default(), Map::default(), String::new());
    for ((is_universal, trace), system) in formula.prefix.iter().zip(systems) {
        let written = names.fresh(&trace.text);
        let owner = if names_systems { format!(": {}", system.name) } else { String::new() };
        prefix +=
            &format!("{} {written}{owner}. ", if *is_universal { "forall" } else { "exists" });
        if traces.insert(trace.text.as_str(), (written, system)).is_some() {
            return Err(error(
                format!("trace `{}` is quantified twice", trace.text),
                trace.span,
                "again here",
                "rename one of them",
            ));
        }
    }
    let mut body = Translator::for_formula(&traces).boolean(&formula.body, Place::default())?;
    for ((is_universal, _), (trace, system)) in formula.prefix.iter().zip(traces.values()).rev() {
        if let Some(counts) = system.runs_that_count(trace) {
            let (operator, level) =
                if *is_universal { ("->", Level::Implication) } else { ("&&", Level::And) };
            body = Text::boolean(format!("{counts} {operator} {}", body.at(level)), level);
        }
    }
    Ok(format!("property {name}: {prefix}{};\n", body.text))
}

fn error(
    message: impl Into<String>,
    span: Span,
    label: &str,
    note: impl Into<String>,
) -> Box<Diagnostic> {
    Diagnostic::new(Code::Import, message).at(span, label).note(note).into()
}

fn file_name(path: &str) -> String {
    path.rsplit('/').next().unwrap_or(path).replace(char::is_control, " ")
}

fn stem(path: &str) -> &str {
    let name = path.rsplit('/').next().unwrap_or(path);
    name.rsplit_once('.').map_or(name, |(stem, _)| stem)
}

fn capitalised(name: &str) -> String {
    name.chars().take(1).flat_map(char::to_uppercase).chain(name.chars().skip(1)).collect()
}
