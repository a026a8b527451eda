//! From text to a syntax tree.

pub mod ast;
mod explain;
pub mod format;
pub mod lexer;
mod recover;
mod repair;

lalrpop_util::lalrpop_mod!(
    #[allow(clippy::all, clippy::unwrap_used, clippy::panic)]
    grammar,
    "/hyp.rs"
);

pub use recover::{parse, starts_item};
