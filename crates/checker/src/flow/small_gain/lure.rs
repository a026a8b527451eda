//! A step in Lur'e form: a linear system, in feedback with the remainders of its nonlinear terms.
//!
//! Each nonlinear term is split into a *nominal* affine term and the rest. With the nominal `u`, the
//! remainder of `clamp(u, -1, 1)` is a dead zone, which is 0 for as long as the clamp does not act.
//! Any nominal is sound, so an untrusted helper picks it.

use crate::bisection::halves;
use crate::flow::affine::Affine;
use crate::flow::fixed::Fixed;
use crate::flow::guards::{GuardedTerms, range_under};
use crate::flow::interval::{self, FixedInterval};
use crate::flow::zonotope::Zonotope;
use crate::frame::is_affine;
use kernel::logic::{
    Interval, Kind, Map, Rational, Set, Sort, Substitution, Term, Var, equations, number,
};

/// A curved remainder is enclosed on about this many cells, which costs little beside the steps.
const CELLS: usize = 16;
/// Nested branches are walked as a tree, which can be exponentially larger than their graph.
const MAX_BRANCH_NODES: u32 = 20_000;

/// The nominal of a nonlinear term. `None` gives the method up.
pub type Nominal<'a> = &'a dyn Fn(&Term) -> Option<Term>;

#[derive(Default)]
pub struct Lure {
    /// The next value of each state that matters, affine in the states, the axes and the remainders.
    pub next: Substitution,
    /// The axes of the step, and one for the fraction that each `floor` drops.
    pub axes: Vec<Var>,
    /// Each reads only earlier ones.
    pub remainders: Map<Var, Remainder>,
    done: Map<Term, Term>,
}

/// A function of a few arguments.
pub struct Remainder {
    /// Affine terms with no constant, each with the variable that stands for it.
    pub arguments: Map<Term, Var>,
    cases: GuardedTerms,
    is_curved: bool,
}

impl Lure {
    /// The states that bear on `forms`, of a system with these `updates`.
    pub fn new(
        updates: &Substitution,
        axes: &[Var],
        forms: &Set<Term>,
        nominal: Nominal,
    ) -> Option<Lure> {
        let mut lure = Lure { axes: axes.to_vec(), ..Lure::default() };
        let mut pending = Vec::from_iter(forms.iter().flat_map(Term::variables));
        while let Some(var) = pending.pop() {
            if let Some(remainder) = lure.remainders.get(&var) {
                pending.extend(remainder.arguments.keys().flat_map(Term::variables));
            } else if let Some(update) = updates.get(&var).filter(|_| !lure.next.contains_key(&var))
            {
                let next = lure.affine(update, nominal)?;
                pending.extend(next.variables());
                lure.next.insert(var, next);
            }
        }
        // A remainder whose multiples cancel may read states that were left out.
        let mut read: Set<Var> = lure.next.values().flat_map(Term::variables).collect();
        for (var, remainder) in lure.remainders.iter().rev() {
            if read.contains(var) {
                read.extend(remainder.arguments.keys().flat_map(Term::variables));
            }
        }
        lure.remainders.retain(|var, _| read.contains(var));
        Some(lure)
    }

    /// The part of an affine term that reads the states.
    pub fn of_states(&self, term: &Term) -> Term {
        let is_state = |part: &Term| part.as_var().is_some_and(|var| self.next.contains_key(&var));
        Term::linear(term.linear_parts().1.into_iter().filter(|(part, _)| is_state(part)))
    }

    /// The directions of the states that the remainders read.
    pub fn directions(&self) -> Set<Term> {
        let arguments = self.remainders.values().flat_map(|remainder| remainder.arguments.keys());
        arguments.filter_map(|argument| Some(direction(&self.of_states(argument))?.0)).collect()
    }

    /// An affine term that equals `term`, given the meaning of the remainders and of the new axes.
    fn affine(&mut self, term: &Term, nominal: Nominal) -> Option<Term> {
        if is_affine(term) {
            return term.sort().is_numeric().then(|| term.clone());
        } else if let Some(known) = self.done.get(term) {
            return Some(known.clone());
        }
        let result = match term.kind() {
            Kind::Sum(..) => map_children(term, &mut |part| self.affine(part, nominal))?,
            Kind::Floor(inner) => {
                let inner = self.affine(inner, nominal)?;
                let axis = Var::new(&format!("fraction {:04}", self.axes.len()), Sort::Real);
                self.axes.push(axis.clone());
                &inner - &(&axis.term() + &Term::number(1)).scaled(&number::ratio(1, 2))
            }
            _ if !term.sort().is_numeric() => return None,
            _ => {
                let simple = self.with_affine_leaves(term, nominal)?;
                let is_fit = |linear: &Term| {
                    linear.sort().is_numeric()
                        && is_affine(linear)
                        && linear.variables().is_subset(&simple.variables())
                };
                let linear = nominal(&simple).filter(is_fit)?;
                let remainder = Remainder::new(&simple, &linear);
                let var = Var::new(&format!("remainder {:04}", self.remainders.len()), Sort::Real);
                self.remainders.insert(var.clone(), remainder);
                &linear + &var.term()
            }
        };
        self.done.insert(term.clone(), result.clone());
        Some(result)
    }

    /// The same operator on affine operands. Nested maxima and branches stay together, as a clamp's do.
    fn with_affine_leaves(&mut self, term: &Term, nominal: Nominal) -> Option<Term> {
        let is_choice = |term: &Term| matches!(term.kind(), Kind::Max(..) | Kind::Ite(..));
        if term.has_quantifier() || is_choice(term) && term.size() > MAX_BRANCH_NODES {
            return None;
        }
        map_children(term, &mut |child| {
            let is_nested = !child.sort().is_numeric()
                || !matches!(term.kind(), Kind::Product(_) | Kind::Apply(..) | Kind::Compare(..))
                    && matches!(&child.linear_parts().1[..], [(only, _)] if is_choice(only));
            if is_nested {
                self.with_affine_leaves(child, nominal)
            } else {
                self.affine(child, nominal)
            }
        })
    }
}

/// The updates for as long as some states have the values of the `pins`, with one for [`lapse`].
pub fn pinned(updates: &Substitution, pins: &Substitution) -> Substitution {
    let mut pinned: Substitution =
        updates.iter().map(|(var, update)| (var.clone(), update.substitute(pins))).collect();
    let stay = Term::and(pins.iter().map(|(var, value)| pinned[var].equals(value)));
    pinned.insert(lapse(), Term::ite(&stay, &Term::number(0), &Term::number(1)));
    pinned
}

/// A further state, which is 1 after a step that changes a pinned state, and else 0.
pub fn lapse() -> Var {
    Var::new("pin lapse", Sort::Real)
}

/// [`Term::map_children`], for a map that may fail.
fn map_children(term: &Term, map: &mut dyn FnMut(&Term) -> Option<Term>) -> Option<Term> {
    let mapped = term.children().into_iter().map(|child| Some((child.clone(), map(child)?)));
    let mapped: Map<Term, Term> = mapped.collect::<Option<_>>()?;
    Some(term.map_children(&mut |child| mapped[child].clone()))
}

/// A term's variable part as a multiple of a direction, whose first weight is positive and whose largest
/// is ±1. `None` for a constant.
pub fn direction(term: &Term) -> Option<(Term, Rational)> {
    let parts = term.linear_parts().1;
    let largest = parts.iter().map(|(_, weight)| number::abs(weight)).max()?;
    let factor = if number::is_negative(&parts[0].1) { -largest } else { largest };
    Some((Term::linear(parts).scaled(&(Rational::ONE / &factor)), factor))
}

impl Remainder {
    fn new(term: &Term, nominal: &Term) -> Remainder {
        let mut arguments = Map::default();
        let named = less(term, nominal, &mut arguments);
        let cases = GuardedTerms::new(Term::bool(true), &[named]);
        Remainder { arguments, cases, is_curved: term.degree() > 1 }
    }

    /// Its range where the arguments have these ranges.
    pub fn range(&self, ranges: &[Interval]) -> Option<Interval> {
        let ranges = ranges.iter().map(|range| Affine::around(range)?.range());
        self.on_box(&ranges.collect::<Option<Vec<_>>>()?).map(interval::to_rational)
    }

    pub(super) fn on_box(&self, ranges: &[FixedInterval]) -> Option<FixedInterval> {
        let cuts = if self.is_curved { CELLS.ilog2() as usize } else { 0 };
        let mut cells = vec![ranges.to_vec()];
        for axis in (0..ranges.len()).cycle().take(cuts) {
            cells = cells.iter().flat_map(|cell| halves(cell, axis)).collect();
        }
        let mut leaves = vec![];
        for cell in cells {
            let sides = self.arguments.values().cloned().zip(cell).collect();
            self.cases.split(&mut Zonotope::of_box(&sides), &[], &mut leaves);
        }
        let mut hull = (Fixed::MAX, Fixed::MIN);
        for leaf in &leaves {
            let value = &leaf.values[0];
            let guarded = value.form.as_ref().and_then(|form| range_under(form, &leaf.guards));
            hull = interval::hull(hull, interval::meet(guarded, value.interval)?);
        }
        (hull.0 <= hull.1).then_some(hull)
    }
}

/// `term - nominal` over arguments. It subtracts inside branches and maxima, where most of it cancels.
fn less(term: &Term, nominal: &Term, arguments: &mut Map<Term, Var>) -> Term {
    match term.kind() {
        _ if is_affine(term) => named(&(term - nominal), arguments),
        Kind::Ite(test, a, b) => {
            let test = named(test, arguments);
            Term::ite(&test, &less(a, nominal, arguments), &less(b, nominal, arguments))
        }
        Kind::Max(a, b) => less(a, nominal, arguments).max(&less(b, nominal, arguments)),
        Kind::Sum(constant, parts) if let [(part, weight)] = &parts[..] => {
            let inner = nominal - &Term::number(constant.clone());
            less(part, &inner.scaled(&(Rational::ONE / weight)), arguments).scaled(weight)
        }
        _ => {
            let term = named(term, arguments);
            let meanings = arguments.iter().map(|(argument, var)| var.term().equals(argument));
            let is_open = |var: &Var| arguments.values().all(|name| name != var);
            let by_arguments = equations::solve(&Term::and(meanings), &is_open).values;
            &term - &nominal.substitute(&by_arguments)
        }
    }
}

/// The term with an argument in place of each affine part that reads only reals. Other variables stay,
/// and may have any value.
fn named(term: &Term, arguments: &mut Map<Term, Var>) -> Term {
    term.rewrite(&mut |part| {
        if !is_affine(part) || part.variables().iter().any(|var| var.sort != Sort::Real) {
            return None;
        }
        let (direction, factor) = direction(part)?;
        let fresh = Var::new(&format!("argument {:04}", arguments.len()), Sort::Real);
        let multiple = arguments.entry(direction).or_insert(fresh).term().scaled(&factor);
        Some(&multiple + &Term::number(part.linear_parts().0))
    })
}
