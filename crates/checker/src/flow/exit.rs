//! Whether a zonotope lies in a set with many faces. The face that failed last is likely to fail again,
//! so it is tested first.

use super::affine::Affine;
use super::program::Program;
use super::zonotope::Zonotope;
use kernel::logic::Term;
use std::cell::Cell;

pub struct Exit {
    conjuncts: Vec<(Term, Program)>,
    last_failed: Cell<usize>,
}

impl Exit {
    pub fn new(set: &Term) -> Exit {
        let compiled = |conjunct: Term| (conjunct.clone(), Program::new([&conjunct]));
        let conjuncts = set.negation_normal_form().conjuncts().into_iter().map(compiled).collect();
        Exit { conjuncts, last_failed: Cell::new(0) }
    }

    /// `Ok` if the set is shown to contain the zonotope, which is left as it was. The error has the form of
    /// a face that the zonotope may cross, if there is one.
    pub fn contains(&self, zonotope: &mut Zonotope) -> Result<(), Option<Affine>> {
        let (first, symbols) = (self.last_failed.get(), zonotope.symbols);
        let result = (first..self.conjuncts.len()).chain(0..first).try_for_each(|index| {
            let (conjunct, program) = &self.conjuncts[index];
            let values = program.run(zonotope);
            if values.decide(conjunct) == Some(true) {
                return Ok(());
            }
            self.last_failed.set(index);
            Err(values.excess(conjunct))
        });
        zonotope.symbols = symbols;
        result
    }
}
