//! The predicates that clauses are made of: the model's own atoms, the values of its finite variables, and
//! the order of numbers that it compares or copies.

use super::system::TransitionSystem;
use crate::shared::Game;
use kernel::logic::{Kind, Map, Rational, Relation, Set, Sort, Term, Var, number};
use kernel::model::Hints;

/// With more numbers of one kind, the pairs would be too many.
const MAX_PAIRED_NUMBERS: usize = 10;
/// An integer with at most this many values is likely a location or an index.
const MAX_LISTED_VALUES: i64 = 12;

/// The predicates that may well be invariants as they stand: the goal, the hints, the conditions on the start,
/// and that a variable or a quotient equals its counterpart. For `latches` that is split in two, since one run
/// often only gets there first.
pub fn conjectures(
    game: &Game,
    system: &TransitionSystem,
    hints: &Hints,
    latches: &[Var],
) -> Vec<Term> {
    let hinted = hints.predicates.iter().flat_map(|hint| hint.negation_normal_form().conjuncts());
    let quotients =
        system.step.subterms().into_iter().filter(|part| matches!(part.kind(), Kind::Floor(_)));
    let on_one_trace =
        |term: &Term| Set::from_iter(term.variables().iter().map(|var| &var.trace)).len() == 1;
    let terms =
        usable(system.state.iter().map(Var::term).chain(quotients.filter(on_one_trace)), system);
    let mut by_declaration = Map::<Term, Vec<Term>>::default();
    let mut counterparts = vec![];
    for term in terms {
        let earlier = by_declaration.entry(term.rename(Var::declared)).or_default();
        for other in earlier.iter() {
            if term.as_var().is_some_and(|var| latches.contains(&var)) {
                counterparts.extend([other.implies(&term), term.implies(other)]);
            } else {
                counterparts.push(other.equals(&term));
            }
        }
        earlier.push(term);
    }
    let premises = [game.arena.claim.premise_and_conclusion().0, game.objective.at_start.clone()];
    let premises =
        premises.into_iter().flat_map(|premise| premise.negation_normal_form().conjuncts());
    let all = system.goals.iter().cloned().chain(hinted).chain(premises).chain(counterparts);
    usable(all.chain(without_ranges(system.start.atoms(), game)), system)
}

/// The atoms of the model and the hints, and the values of the finite variables.
pub fn of_model(game: &Game, system: &TransitionSystem, hints: &Hints) -> Vec<Term> {
    let formulas = [&system.start, &system.step].into_iter().chain(&system.goals);
    let atoms = without_ranges(formulas.chain(&hints.predicates).flat_map(Term::atoms), game);
    let atoms = atoms.chain(game.guards());
    let values = system.state.iter().flat_map(|var| {
        let is_value = |value: Term| var.term().equals(&value);
        Vec::from_iter(values(var, game).into_iter().map(is_value))
    });
    let simple = values.chain(atoms).flat_map(|atom| with_neighbours(&atom));
    usable(simple.chain(hints.predicates.clone()), system)
}

fn without_ranges(
    atoms: impl IntoIterator<Item = Term>,
    game: &Game,
) -> impl Iterator<Item = Term> {
    let ranges = Set::from_iter(game.arena.positions().conjuncts());
    atoms.into_iter().filter(move |atom| !ranges.contains(atom))
}

/// What a predicate is about: for a comparison, the term that it compares with a constant.
pub fn subject(predicate: &Term) -> &Term {
    match predicate.kind() {
        Kind::Compare(left, ..) | Kind::Not(left) => left,
        _ => predicate,
    }
}

/// A comparison of integers in the form that predicates have, with `<=` or `>`.
pub fn tightened(literal: &Term) -> Term {
    match literal.kind() {
        Kind::Compare(left, relation @ (Relation::Less | Relation::AtLeast), bound)
            if *left.sort() == Sort::Int =>
        {
            let below = left.at_most(&Term::number(bound - Rational::ONE));
            if *relation == Relation::Less { below } else { !below }
        }
        _ => literal.clone(),
    }
}

/// `formula` with `x < y` in place of `x - y <= -1`, and likewise its negation.
pub fn readable(formula: &Term) -> Term {
    formula.rewrite(&mut |part| match part.kind() {
        Kind::Compare(left, relation @ (Relation::AtMost | Relation::Greater), bound)
            if *left.sort() == Sort::Int && *bound == Rational::NEG_ONE =>
        {
            Some(if *relation == Relation::AtMost {
                !left.nonnegative()
            } else {
                left.nonnegative()
            })
        }
        _ => None,
    })
}

/// Whether `atom` compares a sum of variables and their negations. There are only finitely many such sums.
pub fn is_plain_sum(atom: &Term) -> bool {
    let Kind::Compare(left, ..) = atom.kind() else { return false };
    left.linear_parts()
        .1
        .iter()
        .all(|(part, weight)| part.as_var().is_some() && number::abs(weight).is_one())
}

/// Those of `predicates` that are linear, and read only the state.
pub fn usable(predicates: impl Iterator<Item = Term>, system: &TransitionSystem) -> Vec<Term> {
    let is_state =
        |var: &Var| system.layout.0.get_index_of(var).is_some_and(|slot| slot < system.state.len());
    let is_usable = |term: &Term| {
        !term.is_constant()
            && term.degree() <= 1
            && !term.has_quantifier()
            && term.variables().iter().all(is_state)
    };
    Set::from_iter(predicates).into_iter().filter(is_usable).collect()
}

/// For a comparison, the three ways to compare its sides. Any other atom stays as it is.
pub fn with_neighbours(atom: &Term) -> Vec<Term> {
    let Kind::Compare(left, _, bound) = atom.kind() else { return vec![atom.clone()] };
    let compared = |relation, bound: Rational| left.compare(relation, &Term::number(bound));
    // Over the integers `x >= 1` is the negation of `x <= 0`, and one of them is enough.
    let below = match left.sort() {
        Sort::Int => compared(Relation::AtMost, bound - Rational::ONE),
        _ => compared(Relation::Less, bound.clone()),
    };
    vec![compared(Relation::Equal, bound.clone()), compared(Relation::AtMost, bound.clone()), below]
}

/// The values of `var`, if it has few.
fn values(var: &Var, game: &Game) -> Vec<Term> {
    let range = || {
        let (low, high) = game.arena.claim.trace(&var.trace)?.system.bounds(&var.declared());
        let (low, high) = (number::to_i64(&low?)?, number::to_i64(&high?)?);
        let is_short = var.sort == Sort::Int && high.checked_sub(low)? < MAX_LISTED_VALUES;
        is_short.then(|| (low..=high).map(Term::number).collect())
    };
    var.sort.values().or_else(range).unwrap_or_default()
}

pub struct Vocabulary {
    /// The hints, and the sides of equivalences in the property, such as that two arrays are equal. Any clause may
    /// use these, whatever variables it is about.
    pub of_property: Set<Term>,
    /// A partition of the declared numbers. Two are of one kind if the model compares them, adds them, or
    /// copies one to the other (compare Guo, Perkins, McCamant and Ernst, 2006).
    kinds: Map<Var, usize>,
}

impl Vocabulary {
    pub fn of(game: &Game, system: &TransitionSystem, hints: &Hints) -> Vocabulary {
        let parts = game.arena.claim.body.atoms().into_iter().flat_map(|atom| atom.subterms());
        let compared = parts.flat_map(|part| match part.kind() {
            Kind::Same(a, b) if *a.sort() == Sort::Bool => vec![a.clone(), b.clone()],
            _ => vec![],
        });
        let compound = compared.filter(|side| side.variables().len() > 1);
        let of_property = Set::from_iter(usable(compound.chain(hints.predicates.clone()), system));
        let mut kinds = Map::<Var, usize>::default();
        let formulas = [&system.start, &system.step, &system.failure];
        for (fresh, atom) in
            Set::from_iter(formulas.into_iter().flat_map(Term::atoms)).iter().enumerate()
        {
            let Kind::Compare(left, ..) = atom.kind() else { continue };
            let operands = operands(left);
            let merged = Set::from_iter(operands.iter().filter_map(|var| kinds.get(var).copied()));
            kinds.values_mut().filter(|kind| merged.contains(*kind)).for_each(|kind| *kind = fresh);
            kinds.extend(operands.into_iter().map(|var| (var, fresh)));
        }
        Vocabulary { of_property, kinds }
    }

    /// The order of any two of `vars` that are of one kind, unless those are many.
    pub fn comparisons<'a>(&self, vars: impl IntoIterator<Item = &'a Var>) -> Vec<Term> {
        let mut by_kind = Map::<usize, Vec<Term>>::default();
        for var in vars {
            if let Some(kind) = self.kinds.get(&var.declared()) {
                by_kind.entry(*kind).or_default().push(var.term());
            }
        }
        let mut comparisons = vec![];
        for numbers in by_kind.values().filter(|numbers| numbers.len() <= MAX_PAIRED_NUMBERS) {
            for (index, second) in numbers.iter().enumerate() {
                let equations = numbers[..index].iter().map(|first| first.equals(second));
                comparisons.extend(equations.flat_map(|equation| with_neighbours(&equation)));
            }
        }
        comparisons
    }
}

/// The declared variables whose values `term` is computed from, apart from those that only pick a branch.
fn operands(term: &Term) -> Set<Var> {
    let (mut parts, mut done) = (Set::from_iter([term]), 0);
    while let Some(part) = parts.get_index(done).copied() {
        parts.extend(part.children().into_iter().filter(|child| child.sort().is_numeric()));
        done += 1;
    }
    parts.into_iter().filter_map(Term::as_var).map(|var| var.declared()).collect()
}
