//! The candidate terms for each existential choice: copies, values that balance a comparison of the property,
//! constants and tests.

use super::equation::root;
use crate::shared::objective::Objective;
use crate::shared::ranks::distance_to_bound;
use kernel::logic::eliminate::{definition, isolate, possible_values};
use kernel::logic::{Kind, Moment, Rational, Relation, Set, Sort, Substitution, Term, Var, number};
use kernel::lower::Arena;
use kernel::model::Trace;
use std::cell::OnceCell;

/// Each option costs a trial in each sweep.
const MAX_OPTIONS_PER_CHOICE: usize = 28;
/// A choice with at most this many legal values gets each as an option.
const MAX_LISTED_VALUES: usize = 12;
/// Distances at which a choice is out of any likely range.
const FAR_DISTANCES: [i32; 3] = [10, 1000, 1_000_000];

pub struct Choice {
    pub var: Var,
    pub is_start: bool,
    /// The likeliest first.
    pub options: Vec<Term>,
}

/// The choices of all existential traces, but for those that follow from the others.
pub fn choices(arena: &Arena, objective: &Objective) -> Vec<Choice> {
    let traces = arena.claim.existential();
    traces.flat_map(|trace| OptionMaker::new(arena, objective, trace).choices()).collect()
}

/// Makes the options of one existential trace.
struct OptionMaker<'a> {
    arena: &'a Arena<'a>,
    trace: &'a Trace,
    /// The traces of earlier blocks.
    earlier: Vec<&'a Trace>,
    atoms: Vec<Term>,
    /// What a move must meet, and what a start must.
    rules: [Term; 2],
    /// The terms that a move may bring to zero, and those that a start may.
    gaps: [OnceCell<Vec<Term>>; 2],
    /// The variables that a move may read, and those that a start may.
    readable: [OnceCell<Set<Var>>; 2],
}

impl<'a> OptionMaker<'a> {
    fn new(arena: &'a Arena, objective: &Objective, trace: &'a Trace) -> OptionMaker<'a> {
        let blocks = arena.claim.blocks().into_iter();
        let earlier = blocks
            .take_while(|block| block.iter().all(|other| other.name != trace.name))
            .flatten()
            .collect();
        let rules = [trace.path(1).substitute(&trace.next_values(0)), trace.initial_path(0)];
        let rules = rules.map(|rules| rules.negation_normal_form());
        let (gaps, readable) = Default::default();
        OptionMaker { arena, trace, earlier, atoms: objective.atoms(), rules, gaps, readable }
    }

    fn choices(&self) -> Vec<Choice> {
        let starts = self.trace.states(Moment::Step(0)).into_iter().map(|var| (var, true));
        let moves = self.trace.choices().into_iter();
        let choices = starts.chain(moves.map(|var| (var, false)));
        let choices = choices.map(|(var, is_start)| Choice {
            options: self.of(&var, is_start),
            var,
            is_start,
        });
        choices.filter(|choice| !choice.options.is_empty()).collect()
    }

    /// The options for `var`, the likeliest first.
    fn of(&self, var: &Var, is_start: bool) -> Vec<Term> {
        let rules = &self.rules[usize::from(is_start)];
        let is_known =
            |term: &Term| term.variables().iter().all(|read| self.can_read(read, is_start));
        if let Some(forced) =
            rules.conjuncts().iter().find_map(|conjunct| definition(var, conjunct))
        {
            // Of the choices that an equation ties together, the checker solves for the last.
            let order =
                if is_start { self.trace.states(Moment::Step(0)) } else { self.trace.choices() };
            let later = Vec::from_iter(order.iter().skip_while(|choice| *choice != var).skip(1));
            if !later.iter().any(|choice| forced.mentions(choice)) {
                return if is_known(&forced) { vec![forced] } else { vec![] };
            }
        }
        let copies = self.copies(var, is_start);
        let listed = possible_values(var, rules, MAX_LISTED_VALUES)
            .map(|values| values.into_iter().filter(is_known).collect::<Vec<_>>());
        let mut options = vec![];
        if var.sort.is_numeric() {
            let limits: Vec<_> = rules
                .conjuncts()
                .iter()
                .filter_map(|rule| isolate(var, rule))
                .filter(|(_, b)| is_known(b))
                .collect();
            let balancing: Vec<Term> =
                self.balancing(var, is_start).into_iter().filter(is_known).collect();
            let (direct, mut indirect): (Vec<_>, Vec<_>) =
                balancing.into_iter().partition(|value| value.as_var().is_some());
            indirect.splice(
                0..0,
                copies
                    .iter()
                    .filter(|copy| copy.as_var().is_some_and(|var| self.is_announced(&var)))
                    .cloned(),
            );
            options.extend(direct.into_iter().chain(copies.clone()));
            if is_start && self.trace.system.is_value {
                options
                    .extend(far_bounds(options.iter().chain(&indirect).next().cloned(), &limits));
            }
            for value in indirect {
                options.extend([clamped(&value, &limits), value.clone()]);
                options.extend(listed.as_deref().and_then(|values| nearest(&value, values)));
            }
            options
                .extend(listed.clone().unwrap_or_else(|| self.notable_values(var, rules, &limits)));
            options.extend(combinations(&copies, &limits, &self.notable_values(var, rules, &[])));
        } else {
            let balancing =
                self.atoms.iter().filter_map(|atom| definition(var, atom)).filter(is_known);
            options.extend(
                copies.iter().cloned().chain(balancing).chain(listed.into_iter().flatten()),
            );
            options.extend(copies.iter().filter(|_| var.sort == Sort::Bool).map(|copy| !copy));
            let tests = self
                .progress_tests()
                .into_iter()
                .chain(self.atoms.iter().cloned())
                .chain(self.trace.path(1).atoms())
                .chain(self.tracking_tests())
                .filter(|test| is_known(test) && var.sort == Sort::Bool);
            options.extend(tests.flat_map(|test| [!&test, test]));
        }
        let fitting = options
            .into_iter()
            .map(|value| if var.sort == Sort::Int { value.floor() } else { value });
        // Booleans get more, since each test comes with its negation, and each comparison in three forms.
        let limit = if var.sort == Sort::Bool {
            3 * MAX_OPTIONS_PER_CHOICE
        } else {
            MAX_OPTIONS_PER_CHOICE
        };
        fitting.collect::<Set<_>>().into_iter().take(limit).collect()
    }

    fn can_read(&self, var: &Var, is_start: bool) -> bool {
        let readable = self.readable[usize::from(is_start)].get_or_init(|| {
            let mut vars = Set::from_iter(
                self.earlier.iter().flat_map(|trace| self.arena.position_variables(trace)),
            );
            if !is_start {
                let moves = |trace: &&Trace| trace.move_variables(self.arena.window(trace));
                vars.extend(self.earlier.iter().flat_map(moves));
                let block = self.partners().chain([self.trace]);
                vars.extend(block.flat_map(|trace| trace.states(Moment::Step(0))));
            }
            vars
        });
        readable.contains(var)
    }

    /// Whether it is a variable that a prophecy has added to an earlier trace.
    fn is_announced(&self, var: &Var) -> bool {
        let owner = self.arena.claim.trace(&var.trace);
        let changes = |trace: &Trace| !trace.system.is_computed(&var.declared());
        owner.is_some_and(|trace| {
            trace.system.announced.contains_key(&var.declared())
                && (var.moment == Moment::Step(0) || changes(trace))
        })
    }

    /// Tests on whether the trace is behind or ahead of where an earlier one is about to be, and on how the
    /// variables of the property compare with a prophecy.
    fn tracking_tests(&self) -> Vec<Term> {
        let is_on_trace = |var: &Var| *var.trace == *self.trace.name;
        let gaps = self
            .atoms
            .iter()
            .filter_map(distance_to_bound)
            .filter(|gap| gap.variables().iter().any(is_on_trace));
        let after_its_step = |gap: Term| gap.later(1).substitute(&self.trace.next_values(0));
        let arrivals =
            gaps.clone().filter(|_| self.trace.system.observe.is_some()).map(after_its_step);
        let soon = gaps
            .map(|gap| gap.rename(|var| if is_on_trace(var) { var.clone() } else { var.later(1) }));
        let soon = arrivals.chain(soon);
        let visible = self
            .earlier
            .iter()
            .flat_map(|trace| [0, 1].map(|step| trace.states(Moment::Step(step))))
            .flatten();
        let announced = visible.filter(|var| var.sort.is_numeric() && self.is_announced(var));
        let read = self
            .atoms
            .iter()
            .flat_map(Term::variables)
            .filter(|var| var.sort.is_numeric() && !is_on_trace(var));
        let read = Vec::from_iter(read.flat_map(|var| [var.later(1), var]));
        let awaited = announced
            .flat_map(|prophecy| read.iter().map(move |var| &prophecy.term() - &var.term()));
        let tests =
            |gap: Term| [gap.nonnegative(), (-&gap).nonnegative(), gap.equals(&Term::number(0))];
        Vec::from_iter(awaited).into_iter().chain(soon).flat_map(tests).collect()
    }

    /// The other traces of the same block.
    fn partners(&self) -> impl Iterator<Item = &Trace> {
        let later = self.arena.claim.traces[self.earlier.len()..].iter();
        later
            .take_while(|trace| !trace.is_universal())
            .filter(|trace| trace.name != self.trace.name)
    }

    /// Tests on whether, after this step, a variable is at most its counterpart on a partner.
    fn progress_tests(&self) -> Vec<Term> {
        let mut tests = vec![];
        for partner in self.partners() {
            for var in self.trace.system.states.iter().filter(|var| var.sort.is_numeric()) {
                let next = |trace: &Trace| Some(trace.at(&trace.system.next_value(var)?, 0));
                tests.extend(
                    next(self.trace)
                        .zip(next(partner))
                        .map(|(value, counterpart)| value.at_most(&counterpart)),
                );
            }
        }
        tests
    }

    /// Variables of earlier traces that `var` could copy: counterparts first, and the future before the
    /// present.
    fn copies(&self, var: &Var, is_start: bool) -> Vec<Term> {
        let visible = self.earlier.iter().flat_map(|trace| {
            [self.arena.position_variables(trace), trace.move_variables(self.arena.window(trace))]
                .concat()
        });
        let mut copies: Vec<Var> = visible
            .filter(|other| other.sort == var.sort && self.can_read(other, is_start))
            .collect();
        let is_input = |var: &Var| {
            self.arena
                .claim
                .trace(&var.trace)
                .is_some_and(|trace| trace.system.inputs.contains(&var.declared()))
        };
        let has_counterpart = copies.iter().any(|other| other.name == var.name);
        copies.retain(|other| {
            other.name == var.name
                || self.is_announced(other)
                || other.moment > var.moment && is_start
                || !has_counterpart && is_input(other) == is_input(var)
        });
        copies.sort_by_key(|other| (other.name != var.name, other.moment != var.moment));
        copies.iter().map(Var::term).collect()
    }

    /// Values that balance a comparison of the property, now or one or two steps on.
    fn balancing(&self, var: &Var, is_start: bool) -> Vec<Term> {
        let gaps = self.gaps[usize::from(is_start)].get_or_init(|| self.gaps(is_start));
        gaps.iter().filter(|gap| gap.mentions(var)).filter_map(|gap| root(var, gap)).collect()
    }

    fn gaps(&self, is_start: bool) -> Vec<Term> {
        let (system, unfolded) =
            (&self.trace.system, [0, 1].map(|step| self.trace.next_values(step)));
        let mut gaps = vec![];
        for atom in &self.atoms {
            let Kind::Compare(left, _, bound) = atom.kind() else { continue };
            let is_relational = left.variables().iter().any(|read| *read.trace != *self.trace.name);
            if is_relational {
                gaps.push(left.clone());
            }
            gaps.push(left - &Term::number(bound.clone()));
        }
        for other in &self.earlier {
            let shared = system
                .states
                .iter()
                .filter(|state| state.sort.is_numeric() && other.system.states.contains(state));
            gaps.extend(
                shared.map(|state| &other.at(&state.term(), 0) - &self.trace.at(&state.term(), 0)),
            );
        }
        let mut hidden: Substitution = self
            .earlier
            .iter()
            .flat_map(|trace| trace.next_values(usize::from(!is_start)))
            .collect();
        hidden.retain(|next, _| !self.can_read(next, is_start));
        let soon =
            |gap: &Term| if is_start { gap.clone() } else { gap.later(1).substitute(&unfolded[0]) };
        let later = |gap: &Term| {
            let gap = if is_start { gap.later(1) } else { gap.later(2).substitute(&unfolded[1]) };
            gap.substitute(&unfolded[0]).substitute(&hidden)
        };
        gaps.iter().map(soon).chain(gaps.iter().map(later)).collect()
    }

    /// The ends of the range, the constants that the model compares `var` with, and points between.
    fn notable_values(&self, var: &Var, rules: &Term, limits: &[(Relation, Term)]) -> Vec<Term> {
        let atoms = rules
            .atoms()
            .into_iter()
            .chain(self.atoms.iter().flat_map(|atom| [atom.clone(), atom.later(1)]));
        let mut marks: Vec<Rational> =
            atoms.filter_map(|atom| isolate(var, &atom)?.1.as_number().cloned()).collect();
        marks.sort();
        marks.dedup();
        let middles = marks.windows(2).map(|pair| (&pair[0] + &pair[1]) / Rational::from(2));
        let beyond = marks
            .first()
            .map(|low| low - Rational::ONE)
            .into_iter()
            .chain(marks.last().map(|high| high + Rational::ONE));
        let constants = marks
            .iter()
            .cloned()
            .chain(middles)
            .chain([Rational::ZERO])
            .chain(beyond)
            .map(Term::number);
        let is_allowed = |value: &Term| !rules.assign(var, value).is_false();
        limits.iter().map(|(_, bound)| bound.clone()).chain(constants).filter(is_allowed).collect()
    }
}

/// Options for a value that must bound something for ever: far above or below `aim`, and far from zero.
fn far_bounds(aim: Option<Term>, limits: &[(Relation, Term)]) -> Vec<Term> {
    let zero = Term::number(0);
    let beyond = |room: Term| {
        let aims = aim.iter().chain([&zero]);
        Vec::from_iter(aims.flat_map(|aim| [&aim.max(&zero) + &room, &aim.min(&zero) - &room]))
    };
    FAR_DISTANCES
        .map(Term::number)
        .into_iter()
        .flat_map(beyond)
        .map(|value| clamped(&value, limits))
        .collect()
}

fn clamped(value: &Term, limits: &[(Relation, Term)]) -> Term {
    limits.iter().fold(value.clone(), |value, (relation, bound)| match relation {
        Relation::AtLeast => value.max(bound),
        Relation::AtMost => value.min(bound),
        _ => value,
    })
}

/// The member of a finite set that is closest to `value`.
fn nearest(value: &Term, members: &[Term]) -> Option<Term> {
    let mut members = members.to_vec();
    members.sort_by_key(|member| member.linear_parts().0);
    let halfway = |pair: &[Term]| (&pair[0] + &pair[1]).scaled(&number::ratio(1, 2));
    let last = members.last()?.clone();
    Some(
        members
            .windows(2)
            .rfold(last, |rest, pair| Term::ite(&value.at_most(&halfway(pair)), &pair[0], &rest)),
    )
}

/// Mirror images, sums, differences and shifts of the copies.
fn combinations(
    copies: &[Term],
    limits: &[(Relation, Term)],
    notable_values: &[Term],
) -> Vec<Term> {
    let mut terms: Vec<Term> = copies.iter().take(1).map(|copy| -copy).collect();
    if let ([copy, ..], [(_, low), (_, high)]) = (copies, limits) {
        terms.push(&(low + high) - copy);
    }
    if let [a, b, ..] = copies {
        terms.extend([a + b, (a + b).scaled(&number::ratio(1, 2)), a - b, a.max(b), a.min(b)]);
    }
    for copy in copies.iter().take(1) {
        let steps = [Term::number(1)].into_iter().chain(notable_values.iter().cloned());
        terms.extend(steps.flat_map(|step| [copy + &step, copy - &step]));
    }
    terms
}
