//! The front end as users meet it: the model, with its warnings and the uses of each name.

mod doubts;
mod index;

pub use index::Declaration;

use crate::diagnostic::{Diagnostic, Sources, Span};
use crate::logic::{Map, Term};
use crate::model::{Elaborated, Model, Role, System, Watcher, elaborate};
use crate::recovery::recover;
use crate::syntax::ast::{Expr, File, Name};
use index::Index;
use std::sync::Arc;

const MOST_DOUBTS: usize = 100;

/// The model is whole only if there are no errors.
pub struct Analysis {
    pub files: Vec<File>,
    pub model: Model,
    pub index: Index,
    pub diagnostics: Vec<Diagnostic>,
    /// The numbers of each data file.
    pub loaded: Vec<Arc<[Term]>>,
}

#[derive(Default)]
struct Notes {
    index: Index,
    /// By place and message, since a loop meets the same text again.
    doubts: Map<(Option<Span>, String), Diagnostic>,
}

/// Reads the files as one, in order.
pub fn analyse(sources: &Sources) -> Analysis {
    let mut notes = Notes::default();
    let Elaborated { files, model, mut diagnostics, loaded } =
        elaborate(sources, recover, &mut notes);
    diagnostics.extend(notes.doubts.into_values().take(MOST_DOUBTS));
    if !diagnostics.iter().any(Diagnostic::is_error) {
        diagnostics.extend(index::unused_names(&notes.index, !model.properties.is_empty()));
    }
    diagnostics.sort_by_key(Diagnostic::span);
    diagnostics.dedup_by(|a, b| a.span() == b.span() && a.message == b.message);
    Analysis { files, model, index: notes.index, diagnostics, loaded }
}

impl Analysis {
    pub fn has_errors(&self) -> bool {
        self.diagnostics.iter().any(Diagnostic::is_error)
    }
}

impl Notes {
    fn warn(&mut self, warnings: impl IntoIterator<Item = Diagnostic>) {
        for warning in warnings {
            self.doubts.entry((warning.span(), warning.message.clone())).or_insert(warning);
        }
    }
}

impl Watcher for Notes {
    fn declared(&mut self, name: &Name, role: Role) {
        let unused = || Declaration { name: name.text.clone(), role, uses: vec![], is_read: false };
        self.index.entry(name.span).or_insert_with(unused);
    }

    fn mentioned(&mut self, declaration: Span, at: Span, is_expanded: bool) {
        if let Some(own) = self.index.get_mut(&declaration)
            && !(is_expanded && own.uses.contains(&at))
        {
            own.uses.push(at);
        }
    }

    fn read(&mut self, declaration: Span) {
        self.index.entry(declaration).and_modify(|own| own.is_read = true);
    }

    fn compared_with_itself(&mut self, at: Span, holds: bool, has_traces: bool) {
        // In `X(x[a]) >= x[a]`, the warning on `X` has said it better.
        if self.doubts.last().is_none_or(|((earlier, _), _)| *earlier != Some(at)) {
            self.warn([doubts::self_comparison(at, holds, has_traces)]);
        }
    }

    fn moved_a_step_on(&mut self, operand: &Expr) {
        self.warn(doubts::next_value(operand));
    }

    fn passed_over_closure(&mut self, at: Span, reads_lookahead: bool) {
        self.warn([doubts::spare_closure(at, reads_lookahead)]);
    }

    fn finished_system(&mut self, system: &System) {
        self.warn(doubts::clipped_starts(system));
    }
}
