//! Parses the foreign formats into one syntax tree.

pub mod ast;
pub mod dialect;
mod explicit;
mod expression;
mod model;
pub mod operator;
mod other_formats;
pub mod reading;
pub mod tokens;
pub mod word_type;
