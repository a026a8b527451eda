//! The images that an existential variable may have under a symmetry.

use crate::shared::strategies::constants;
use kernel::logic::eliminate::{constant_bounds, definition, possible_values};
use kernel::logic::{Map, Moment, Rational, Set, Sort, Term, Var, split_index};
use kernel::model::{Claim, Clause, Goals, Trace};

/// A variable with at most this many values may have them permuted.
const MAX_PERMUTED_VALUES: usize = 16;
/// With more, the search would take seconds.
const MAX_VARIABLES: usize = 120;
/// Each renaming of processes is a fresh start of the search.
const MAX_RENAMINGS: usize = 4;

#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Image {
    source: Term,
    /// Each value of the source that is replaced, with its replacement.
    table: Vec<(Term, Term)>,
}

/// An existential state or input.
pub struct Unknown {
    pub var: Var,
    pub is_state: bool,
    /// The first is a plain copy.
    pub candidates: Vec<Term>,
    /// Its values, if they may be permuted.
    pub values: Vec<Term>,
}

/// `None` if they are too many, or if one has no candidate.
pub fn unknowns(claim: &Claim, goals: &Goals) -> Option<Vec<Unknown>> {
    let variables = |trace: &Trace| {
        let states = trace.states(Moment::Step(0)).into_iter().map(|var| (var, true));
        Vec::from_iter(states.chain(trace.inputs(0).into_iter().map(|var| (var, false))))
    };
    let sources = Vec::from_iter(claim.universal().flat_map(variables));
    let targets = Vec::from_iter(claim.existential().flat_map(variables));
    if targets.len() > MAX_VARIABLES {
        return None;
    }
    let all = |rule: &dyn Fn(&Trace) -> Term| {
        Term::and(claim.traces.iter().map(rule)).negation_normal_form()
    };
    let ranges = all(&|trace| {
        trace.at(&Term::and([trace.system.state_set(), Clause::all(&trace.system.requires)]), 0)
    });
    let initial = all(&|trace| trace.initial_path(0));
    let atoms =
        Term::and([&goals.at_start, &goals.always, &goals.at_last].map(Term::clone)).atoms();
    let defined = |var: &Var| {
        let values = atoms.iter().filter_map(|atom| definition(var, atom));
        let is_source = |read: &Var| sources.iter().any(|(source, _)| source == read);
        Vec::from_iter(values.filter(|value| value.variables().iter().all(is_source)))
    };
    let mut factors = Set::from_iter([Rational::ONE, Rational::NEG_ONE]);
    for value in
        targets.iter().filter(|(var, _)| var.sort.is_numeric()).flat_map(|(var, _)| defined(var))
    {
        factors.extend(value.linear_parts().1.into_iter().map(|(_, weight)| weight));
    }
    let constants = constants(claim);
    let unknown = |(var, is_state): &(Var, bool)| {
        let is_alike = |(source, kind): &&(Var, bool)| {
            kind == is_state
                && source.sort == var.sort
                && constants.contains(source) == constants.contains(var)
        };
        let mut alike = Vec::from_iter(sources.iter().filter(is_alike).map(|(source, _)| source));
        alike.sort_by_key(|source| source.name != var.name);
        let mut candidates = Set::from_iter(alike.iter().map(|source| source.term()));
        candidates.extend(defined(var));
        for source in alike.iter().map(|source| source.term()) {
            if var.sort == Sort::Bool {
                candidates.insert(!source);
            } else if var.sort.is_numeric() {
                candidates.extend(factors.iter().map(|factor| source.scaled(factor)));
                for rules in [&ranges, &initial] {
                    let (low, high) = constant_bounds(var, rules);
                    candidates.extend(
                        low.zip(high).map(|(low, high)| &Term::number(low + high) - &source),
                    );
                }
            }
        }
        candidates.retain(|candidate| var.sort != Sort::Int || *candidate.sort() == Sort::Int);
        let values = possible_values(var, &ranges, MAX_PERMUTED_VALUES).unwrap_or_default();
        (!candidates.is_empty()).then(|| Unknown {
            var: var.clone(),
            is_state: *is_state,
            candidates: candidates.into_iter().collect(),
            values: if var.sort != Sort::Bool && values.iter().all(Term::is_constant) {
                values
            } else {
                vec![]
            },
        })
    };
    targets.iter().map(unknown).collect()
}

/// Images that rename processes. If the goal relates two elements of an array, these are the swap, the rotation and
/// the reflection that take one index to the other, in all arrays of that length.
pub fn renamings(unknowns: &[Unknown], goals: &Goals) -> Set<Vec<Image>> {
    let length = |var: &Var| {
        let is_element = |other: &&Unknown| {
            other.var.trace == var.trace
                && split_index(&other.var.name).0 == split_index(&var.name).0
        };
        unknowns.iter().filter(is_element).count()
    };
    let renamed = |count: usize, rename: &dyn Fn(usize) -> usize| {
        let image = |unknown: &Unknown| {
            let wanted = element(&unknown.var)
                .filter(|_| length(&unknown.var) == count)
                .map(|(array, index)| (array, rename(index)));
            let is_wanted = |source: &&Term| {
                wanted.is_some() && source.as_var().is_some_and(|source| element(&source) == wanted)
            };
            Image::of(unknown.candidates.iter().find(is_wanted).unwrap_or(&unknown.candidates[0]))
        };
        Vec::from_iter(unknowns.iter().map(image))
    };
    let mut starts = Set::default();
    for atom in [&goals.always, &goals.at_start].into_iter().flat_map(Term::subterms) {
        let Ok([a, b]) = <[Var; 2]>::try_from(Vec::from_iter(atom.variables())) else { continue };
        let (target, source) =
            if unknowns.iter().any(|unknown| unknown.var == a) { (a, b) } else { (b, a) };
        if let (Some((_, i)), Some((_, j)), count) =
            (element(&target), element(&source), length(&target))
            && i != j
            && i.max(j) < count
        {
            starts.insert(renamed(count, &|index| swapped(index, i, j)));
            starts.insert(renamed(count, &|index| (index + j + count - i) % count));
            starts.insert(renamed(count, &|index| (i + j + count - index) % count));
        }
    }
    starts.truncate(MAX_RENAMINGS);
    starts
}

/// The array and the index of an element of a vector.
fn element(var: &Var) -> Option<(&str, usize)> {
    let (array, index) = split_index(&var.name);
    Some((array, index.trim_matches(['[', ']']).parse().ok()?))
}

fn swapped(index: usize, a: usize, b: usize) -> usize {
    if index == a || index == b { a + b - index } else { index }
}

impl Image {
    pub fn of(source: &Term) -> Image {
        Image { source: source.clone(), table: vec![] }
    }

    pub fn term(&self) -> Term {
        let replace =
            |rest, (from, to): &(Term, Term)| Term::ite(&self.source.equals(from), to, &rest);
        self.table.iter().rfold(self.source.clone(), replace)
    }

    /// The image followed by a permutation of the indices of `values`.
    fn permuted(&self, values: &[Term], permutation: impl Fn(usize) -> usize) -> Image {
        let mut table: Map<Term, Term> =
            values.iter().map(|value| (value.clone(), value.clone())).collect();
        table.extend(self.table.iter().cloned());
        for value in table.values_mut() {
            let index = values.iter().position(|other| other == value);
            *value = index.map_or(value.clone(), |index| values[permutation(index)].clone());
        }
        let table = table.into_iter().filter(|(from, to)| from != to).collect();
        Image { source: self.source.clone(), table }
    }
}

impl Unknown {
    /// The images that differ from `image` by one change: of its table, or also of its source.
    pub fn neighbours(&self, image: &Image, may_change_source: bool) -> Set<Image> {
        let sources = if may_change_source { &self.candidates[..] } else { &[] };
        let mut images = Set::from_iter(sources.iter().map(Image::of));
        let plain = sources.iter().filter(|source| source.as_var().is_some());
        images.extend(plain.map(|source| Image { source: source.clone(), ..image.clone() }));
        // Swaps make any permutation, but each step towards a rotation or a reflection may look like a loss. Those
        // may leave out the first value or the last, which often stands for no process.
        let (count, plain) = (self.values.len(), Image::of(&image.source));
        for a in 0..count {
            images
                .extend((0..a).map(|b| image.permuted(&self.values, |index| swapped(index, a, b))));
            for ring in [0..count, 1..count, 0..count - 1].into_iter().filter(|ring| a < ring.len())
            {
                for step in [1, ring.len() - 1] {
                    let turned =
                        |index: usize| ring.start + (a + step * (index - ring.start)) % ring.len();
                    images.insert(plain.permuted(&self.values, |index| {
                        if ring.contains(&index) { turned(index) } else { index }
                    }));
                }
            }
        }
        images
    }
}
