//! Results as people and programs read them: tables, terminal text and JSON.

pub mod json;
mod story;

pub mod text;
