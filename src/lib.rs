mod automata;
mod backend;
mod check;
mod cli;
mod diagnostic;
mod import;
mod logic;
mod lower;
mod model;
mod numeric;
mod report;
mod search;
mod syntax;
mod verify;

/// Runs the `hyp` command on this process's arguments.
#[doc(hidden)]
pub fn command_line() -> std::process::ExitCode {
    cli::main()
}
