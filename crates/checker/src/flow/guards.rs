//! Case splits on guards. Each test that an enclosure leaves undecided is taken both ways, and the
//! guards that a case assumes narrow the ranges of its affine forms.

use super::affine::Affine;
use super::fixed::Fixed;
use super::interval::{FixedInterval, meet};
use super::program::Program;
use super::zonotope::{AbstractValue, Zonotope};
use kernel::logic::{Kind, Map, Relation, Term};
use std::cell::RefCell;
use std::rc::Rc;

/// Beyond this many nested tests, both branches are enclosed together, as the cases double with
/// each.
const MAX_NESTED_TESTS: usize = 8;
/// The fixed cost of an operation on forms, counted in generators.
pub const OVERHEAD_GENERATORS: usize = 12;

/// Some terms, on the points where a formula holds and no guard is negative.
pub struct GuardedTerms {
    /// The formula, the terms, and the guards.
    roots: Vec<Term>,
    /// The number of terms among the roots.
    terms: usize,
    /// The number of tests that were split on the way here.
    tests: usize,
    program: Program,
    branches: RefCell<Map<Term, Rc<[GuardedTerms; 2]>>>,
}

/// Encloses the values of the terms at all points of one case.
pub struct Leaf {
    pub values: Vec<AbstractValue>,
    /// None of these is negative.
    pub guards: Vec<Affine>,
    /// The number of noise symbols in use.
    pub symbols: usize,
}

impl GuardedTerms {
    pub fn new(assumed: Term, terms: &[Term]) -> GuardedTerms {
        GuardedTerms::of([&[assumed], terms].concat(), terms.len(), 0)
    }

    fn of(roots: Vec<Term>, terms: usize, tests: usize) -> GuardedTerms {
        GuardedTerms {
            program: Program::new(&roots),
            roots,
            terms,
            tests,
            branches: RefCell::default(),
        }
    }

    /// Adds leaves that cover each point that meets the formula and the `known` guards. Returns the
    /// number of operations, roughly.
    pub fn split(
        &self,
        zonotope: &mut Zonotope,
        known: &[Affine],
        leaves: &mut Vec<Leaf>,
    ) -> usize {
        self.split_within(&vec![None; self.terms], zonotope, known, leaves)
    }

    /// `outer` are the ranges of the terms in the case that this is part of.
    fn split_within(
        &self,
        outer: &[Option<FixedInterval>],
        zonotope: &mut Zonotope,
        known: &[Affine],
        leaves: &mut Vec<Leaf>,
    ) -> usize {
        let before = zonotope.symbols;
        let values = self.program.run(zonotope);
        let symbols = std::mem::replace(&mut zonotope.symbols, before);
        let work = self.program.size() * (symbols + OVERHEAD_GENERATORS);
        if values.decide(&self.roots[0]) == Some(false) {
            return work;
        }
        let mut guards = known.to_vec();
        for guard in self.roots[1 + self.terms..].iter().filter_map(|term| values.of(term)) {
            match range_under(guard, &guards) {
                Some((_, high)) if high < 0 => return work,
                Some((low, _)) if low < 0 => guards.push(guard.clone()),
                _ => {}
            }
        }
        let terms = &self.roots[1..=self.terms];
        let intervals = Vec::from_iter(
            terms.iter().zip(outer).map(|(term, outer)| meet(values.interval(term), *outer)),
        );
        if let Some(test) =
            values.open_test(&self.roots, |_| true).filter(|_| self.tests < MAX_NESTED_TESTS)
        {
            let branches = self.branches_of(test);
            return branches.iter().fold(work, |sum, branch| {
                sum + branch.split_within(&intervals, zonotope, known, leaves)
            });
        }
        let values = terms
            .iter()
            .zip(intervals)
            .map(|(term, interval)| AbstractValue { form: values.of(term).cloned(), interval });
        leaves.push(Leaf { values: values.collect(), guards, symbols });
        work
    }

    fn branches_of(&self, test: &Term) -> Rc<[GuardedTerms; 2]> {
        let branch = |(settled, guards): (Map<Term, Term>, Vec<Term>)| {
            let roots =
                self.roots.iter().map(|root| root.rewrite(&mut |p| settled.get(p).cloned()));
            GuardedTerms::of(roots.chain(guards).collect(), self.terms, self.tests + 1)
        };
        let mut known = self.branches.borrow_mut();
        known.entry(test.clone()).or_insert_with(|| outcomes(test).map(branch).into()).clone()
    }
}

/// Two cases that cover all points. Each has replacements for the terms that it settles, and its
/// guards.
fn outcomes(test: &Term) -> [(Map<Term, Term>, Vec<Term>); 2] {
    if let Kind::Max(a, b) = test.kind() {
        let won = |larger: &Term| Map::from_iter([(test.clone(), larger.clone())]);
        return [(won(a), vec![a - b]), (won(b), vec![b - a])];
    }
    [test.clone(), !test].map(|holding| {
        let settled = [(!&holding, Term::bool(false)), (holding.clone(), Term::bool(true))];
        let mut guards = vec![];
        if let Kind::Compare(left, relation, bound) = holding.kind() {
            let excess = (left - &Term::number(bound.clone())).scaled(&super::program::scale(left));
            let is_equal = *relation == Relation::Equal;
            guards.extend((is_equal || relation.is_upper_bound()).then(|| -&excess));
            guards.extend((is_equal || relation.is_lower_bound()).then_some(excess));
        }
        (Map::from_iter(settled), guards)
    })
}

/// The range of the form where no guard is negative, by Lagrangian relaxation of one guard at a
/// time. If there is no such point, the ends may cross.
pub fn range_under(form: &Affine, guards: &[Affine]) -> Option<FixedInterval> {
    let (mut low, mut high) = form.range()?;
    for guard in guards {
        // Whatever the weight is, adding a guard can only raise a value, and subtracting it lower it.
        let moved = |sign: Fixed| {
            let mut sum = form.clone();
            sum.add(&Affine::exactly(sign * best_weight(form, sign, guard)?), guard)?;
            sum.range()
        };
        high = moved(1).map_or(high, |range| range.1.min(high));
        low = moved(-1).map_or(low, |range| range.0.max(low));
    }
    Some((low, high))
}

/// The positive weight that minimises the upper bound of `sign * form + weight * guard`, if any.
/// That bound is convex in the weight, and bends wherever a generator cancels.
fn best_weight(form: &Affine, sign: Fixed, guard: &Affine) -> Option<Fixed> {
    /// The quotient is taken with half the binary places, so that it cannot overflow.
    const HALF_PLACES: u32 = 32;
    let (mut slope, mut bends) = (guard.range()?.1, vec![]);
    for (entry, generator) in form.generators.iter().zip(&guard.generators) {
        if entry.signum() * sign * generator.signum() < 0 {
            let rise = generator.checked_abs()?.checked_mul(2)?;
            slope = slope.checked_sub(rise)?;
            bends.push((entry.checked_abs()? / (generator.abs() >> HALF_PLACES).max(1), rise));
        }
    }
    if slope >= 0 {
        return None;
    }
    bends.sort_unstable();
    let turns = |(_, rise): &&(Fixed, Fixed)| {
        slope += rise;
        slope >= 0
    };
    bends.iter().find(turns).or(bends.last())?.0.checked_mul(1 << HALF_PLACES)
}
