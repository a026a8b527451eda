//! Reading a term at a point, as an entry of a table.

use crate::table::Entry;
use kernel::logic::{Sort, Term, Value};
use numeric::{Exactness, Layout, Scalar, Tape, Tracked};

/// A term that can be read at a point.
pub struct Probe {
    tape: Tape<Tracked>,
    sort: Sort,
}

impl Probe {
    pub fn new(term: &Term, layout: &Layout) -> Probe {
        Probe { tape: Tape::new(term, layout), sort: term.sort().clone() }
    }

    pub fn holds(&self, point: &[Tracked]) -> bool {
        self.tape.holds(point)
    }

    pub fn entry(&self, point: &[Tracked]) -> Entry {
        kernel::logic::interrupt::poll();
        let value = self.tape.value(point).shortened();
        let typed = || match self.sort {
            Sort::Bool => Value::Bool(value.is_set()),
            _ => Value::Number(value.to_rational()),
        };
        match value.exactness() {
            Exactness::Exact => Entry::Exact(typed()),
            Exactness::Derived => Entry::Derived(typed()),
            Exactness::Rounded => Entry::Rounded(value.to_f64()),
        }
    }
}
