//! The command line. Help, completions and the manual page all come from these definitions.

use crate::backend::Backend;
use crate::search::ENGINES;
use crate::verify::{DEFAULT_TIMEOUT, Settings};
use clap::builder::PossibleValuesParser;
use clap::{Args, Parser, Subcommand};
use std::path::PathBuf;
use std::time::Duration;

/// Proves or refutes HyperLTL properties of polynomial and finite systems, exactly.
#[derive(Parser)]
#[command(name = "hyp", arg_required_else_help = true, disable_version_flag = true)]
#[command(
    after_help = "Exit codes: 0 all proved, 1 some refuted or rejected, 2 an error, 3 some unknown."
)]
pub struct Arguments {
    #[command(subcommand)]
    pub command: Option<Command>,
    /// Print the versions of hyp and of the Z3 that it uses
    #[arg(short = 'V', long)]
    pub version: bool,
}

#[derive(Subcommand)]
pub enum Command {
    /// Parse and type-check a model, and warn of likely mistakes
    Check(Check),
    /// Check each certificate, and search for a proof or a refutation of every other property
    Verify(Verify),
    /// Write each condition of each certificate as an SMT-LIB file
    Compile(Compile),
}

#[derive(Args)]
pub struct Inputs {
    /// The model, its properties and certificates; several files are read as one
    #[arg(required = true, value_name = "FILE")]
    pub files: Vec<PathBuf>,
    /// Look at this property only
    #[arg(long, value_name = "NAME")]
    pub property: Option<String>,
}

#[derive(Args)]
pub struct Solving {
    /// The time for each property, and for the well-formedness of each system
    #[arg(long, value_name = "SECONDS", default_value_t = DEFAULT_TIMEOUT.as_secs_f64(), value_parser = seconds)]
    pub timeout: f64,
    /// Use this SMT-LIB solver instead of Z3, such as "cvc5 --nl-cov"
    #[arg(long, value_name = "CMD", value_parser = command)]
    pub solver: Option<Backend>,
}

#[derive(Args)]
pub struct Check {
    #[command(flatten)]
    pub inputs: Inputs,
    /// Print the conditions of each certificate as formulas
    #[arg(long, conflicts_with = "json")]
    pub conditions: bool,
    /// Write one JSON object to standard output
    #[arg(long)]
    pub json: bool,
}

#[derive(Args)]
pub struct Verify {
    #[command(flatten)]
    pub inputs: Inputs,
    #[command(flatten)]
    pub solving: Solving,
    /// Search with this engine alone
    #[arg(long, value_name = "NAME", value_parser = PossibleValuesParser::new(ENGINES.iter().map(|engine| engine.name)))]
    pub engine: Option<String>,
    /// Write the certificates and refutations found to this file, keeping those that it has
    #[arg(long, value_name = "FILE")]
    pub save: Option<PathBuf>,
    /// Write each semidefinite program of the `sos` engine to this folder, in SDPA sparse format
    #[arg(long, value_name = "DIR")]
    pub export_sdp: Option<PathBuf>,
    /// Show each certificate, and how each of its conditions was decided
    #[arg(short, long)]
    pub verbose: bool,
    /// Write one JSON object to standard output
    #[arg(long)]
    pub json: bool,
}

#[derive(Args)]
pub struct Compile {
    #[command(flatten)]
    pub inputs: Inputs,
    /// The folder for PROPERTY/CONDITION.smt2
    #[arg(short, long, value_name = "DIR")]
    pub output: PathBuf,
    #[command(flatten)]
    pub solving: Solving,
    /// Write one JSON object to standard output
    #[arg(long)]
    pub json: bool,
}

impl Solving {
    pub fn settings(&self, inputs: &Inputs) -> Settings {
        Settings {
            timeout: Duration::from_secs_f64(self.timeout),
            property: inputs.property.clone(),
            backend: self.solver.clone().unwrap_or_default(),
            ..Settings::default()
        }
    }
}

fn seconds(text: &str) -> Result<f64, String> {
    let value = text.parse::<f64>().ok().filter(|value| *value > 0.0);
    value
        .map(|value| value.min(1e9))
        .ok_or_else(|| "give a positive number of seconds, such as 10 or 0.5".into())
}

fn command(text: &str) -> Result<Backend, String> {
    let words = if std::path::Path::new(text).is_file() {
        Some(vec![text.into()])
    } else {
        shlex::split(text)
    };
    words
        .filter(|words| !words.is_empty())
        .map(Backend::Command)
        .ok_or_else(|| "give a program and its arguments, with quotes closed".into())
}
