//! The abstract domain: a zonotope, intersected with a box.
//!
//! A zonotope is an affine image of the cube `[-1, 1]ⁿ`. It is stored as one affine form for each
//! variable, over shared noise symbols.

use super::affine::Affine;
use super::fixed::ONE;
use super::interval::{self, FixedInterval};
use super::monomials::Monomials;
use kernel::logic::{Map, Term, Var};
use std::rc::Rc;

/// Two enclosures of one value. Either is missing if the value has no known bounds.
#[derive(Clone, Default)]
pub struct AbstractValue {
    pub form: Option<Affine>,
    pub interval: Option<FixedInterval>,
}

/// A set of valuations. A variable that is missing may have any value.
#[derive(Clone, Default)]
pub struct Zonotope {
    pub forms: Map<Var, Affine>,
    /// Further bounds on the variables.
    pub intervals: Map<Var, FixedInterval>,
    /// The number of noise symbols in use.
    pub symbols: usize,
    /// What the first of them stand for.
    pub monomials: Rc<Monomials>,
    /// Known ranges of some terms, such as the outcomes of tests.
    pub facts: Map<Term, FixedInterval>,
}

impl Zonotope {
    /// The box, with one noise symbol for each variable, in order.
    pub fn of_box(ranges: &Map<Var, FixedInterval>) -> Zonotope {
        let form = |(index, (var, range)): (usize, (&Var, &FixedInterval))| {
            Some((var.clone(), Affine::on_axis(*range, index)?))
        };
        let by_variable = ranges.iter().enumerate().filter_map(form).collect();
        let (intervals, symbols) = (ranges.clone(), ranges.len());
        Zonotope { forms: by_variable, intervals, symbols, ..Zonotope::default() }
    }

    /// The box with a side for each of the `axes`, as forms alone, without intervals.
    pub fn of_axes(axes: &[Var], sides: &[FixedInterval]) -> Zonotope {
        let ranges = axes.iter().cloned().zip(sides.iter().copied()).collect();
        Zonotope { intervals: Map::default(), ..Zonotope::of_box(&ranges) }
    }

    /// The same set, with symbols for the monomials. All symbols so far must be their axes.
    pub fn with_monomials(self, monomials: Rc<Monomials>) -> Zonotope {
        Zonotope { symbols: self.symbols.max(monomials.count()), monomials, ..self }
    }

    /// Intersects the variable's interval with `range`.
    pub fn narrow(&mut self, var: &Var, range: Option<FixedInterval>) {
        let both = interval::meet(self.intervals.get(var).copied(), range);
        self.intervals.extend(both.map(|range| (var.clone(), range)));
    }

    /// Adds a variable that ranges over `[-1, 1]`, independently of the others.
    pub fn add_axis(&mut self, axis: &Var) {
        let mut form = Affine { error: ONE, ..Affine::default() };
        form.error_to_generator(self.symbols);
        self.symbols += 1;
        self.forms.insert(axis.clone(), form);
    }
}
