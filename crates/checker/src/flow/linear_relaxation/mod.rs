//! Programs in which nonlinear subterms are enclosed by linear relaxations.
//!
//! `compounds` replaces each such subterm by a variable, and `term` encloses that variable before
//! each run. It gets the relaxation from `function`, through a `cache`.

mod cache;
mod compounds;
mod function;
mod term;

pub use compounds::{Selection, has_compound, nonlinear_sums};

use super::affine::Affine;
use super::interval::FixedInterval;
use super::program::{Program, Values};
use super::zonotope::Zonotope;
use kernel::logic::{Map, Substitution, Term};
use term::RelaxedTerm;

pub struct RelaxedProgram {
    relaxed_terms: Vec<RelaxedTerm>,
    /// Each root, rewritten over the variables of the relaxed terms.
    roots: Map<Term, Term>,
    pub program: Program,
}

/// The values of the roots, looked up by the original terms.
pub struct Roots<'a> {
    roots: &'a Map<Term, Term>,
    /// By the rewritten terms, which are the original ones if nothing is relaxed.
    pub rewritten: Values<'a>,
}

impl RelaxedProgram {
    /// Without a `selection`, nothing is relaxed.
    pub fn new<'t>(
        roots: impl IntoIterator<Item = &'t Term>,
        selection: Option<Selection>,
    ) -> RelaxedProgram {
        let given = Vec::from_iter(roots.into_iter().cloned());
        let (roots, relaxed_terms) = match selection {
            Some(selection) => compounds::extract(&given, selection),
            None => (given.clone(), vec![]),
        };
        let program = Program::new(&roots);
        RelaxedProgram { relaxed_terms, roots: given.into_iter().zip(roots).collect(), program }
    }

    pub fn has_relaxed_terms(&self) -> bool {
        !self.relaxed_terms.is_empty()
    }

    /// Links each term to its counterpart. `first` maps each variable to the same one on the first
    /// trace.
    pub fn with_counterparts(mut self, mut first: Substitution) -> RelaxedProgram {
        for index in 0..self.relaxed_terms.len() {
            let (earlier, later) = self.relaxed_terms.split_at_mut(index);
            let counterpart = later[0].pair(earlier, &first);
            first.extend(counterpart.map(|var| (later[0].var.clone(), var.term())));
        }
        RelaxedProgram { program: self.program.with_counterparts(&first), ..self }
    }

    pub fn run(&self, zonotope: &mut Zonotope) -> Roots<'_> {
        self.relaxed_terms.iter().for_each(|term| term.add_to(zonotope));
        Roots { roots: &self.roots, rewritten: self.program.run(zonotope) }
    }
}

impl Roots<'_> {
    pub fn of(&self, root: &Term) -> Option<&Affine> {
        self.rewritten.of(self.roots.get(root)?)
    }

    pub fn interval(&self, root: &Term) -> Option<FixedInterval> {
        self.rewritten.interval(self.roots.get(root)?)
    }

    pub fn decide(&self, root: &Term) -> Option<bool> {
        self.rewritten.decide(self.roots.get(root)?)
    }
}
