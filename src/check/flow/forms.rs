//! What is known of values, and of the variables that a program reads.

use super::fixed::{Affine, ONE};
use super::span::Span;
use crate::logic::{Map, Var};

/// What is known of a value. Either part may be missing, for want of bounds.
#[derive(Clone, Default)]
pub struct Enclosed {
    pub form: Option<Affine>,
    pub span: Option<Span>,
}

/// The forms of some variables, and the number of `ε` in use.
#[derive(Clone, Default)]
pub struct Forms {
    pub of: Map<Var, Affine>,
    /// What else is known of their ranges.
    pub spans: Map<Var, Span>,
    pub count: usize,
}

impl Forms {
    /// Lets the variable be any number in `[-1, 1]`.
    pub fn add_axis(&mut self, axis: &Var) {
        let mut form = Affine { error: ONE, ..Affine::default() };
        form.name_error(self.count);
        self.count += 1;
        self.of.insert(axis.clone(), form);
    }
}
