//! Assertions that relate independent parts of a system, such as two runs from unrelated starts.
//!
//! To bound `x[a] − x[b]` at some step, it is enough to know the range of each at that step. So
//! each part is bisected alone, and the pieces add up instead of multiplying. Parts that are alike
//! share their pieces. The states lie in the product of the parts' sets whether or not these are
//! independent, so only the precision rests on that.

use super::Precision;
use super::fixed::Fixed;
use super::interval::{FixedInterval, hull};
use super::program::Program;
use super::propagation::{Piece, Propagation};
use super::stepping::{Choice, ExplicitSystem};
use super::zonotope::Zonotope;
use crate::bisection::halves;
use kernel::logic::{Kind, Map, Rational, Set, Sort, Substitution, Term, Var, number};
use kernel::lower::BoundedReach;

/// Bounds the memory: the most ranges that the pieces of one part keep, over all steps.
const MAX_RANGES: usize = 4_000_000;

/// A part of the system, over variables that say nothing of its trace.
#[derive(PartialEq)]
struct Shape {
    states: Vec<Var>,
    stepping: ExplicitSystem,
}

/// The states of a part, and its place among the shapes.
struct Part {
    renaming: Substitution,
    shape: usize,
}

/// The pieces that cover the start of a shape.
struct Cover {
    propagation: Propagation,
    leaves: Vec<Leaf>,
}

struct Leaf {
    piece: Piece,
    depth: usize,
    axis_to_split: Option<usize>,
    /// At each step, the range of each observed term.
    ranges: Vec<Vec<Option<FixedInterval>>>,
    /// Whether the ranges end only where the paths do. If not, the later ones are unknown.
    is_complete: bool,
}

/// Whether the ranges of the parts imply the assertions, with pieces of at most `cuts` bisections.
/// `None` unless two parts have a start to bisect.
pub fn proves_assertions(
    reach: &BoundedReach,
    stepping: &ExplicitSystem,
    cuts: usize,
) -> Option<bool> {
    let (parts, shapes) = independent_parts(reach, stepping)?;
    // The terms that are observed in each shape, and the shape and the term of each placeholder.
    let mut observed = vec![Set::<Term>::default(); shapes.len()];
    let mut placeholders = Map::<Var, (usize, usize)>::default();
    let mut placeholder = |part: usize, term: &Term| {
        let Part { renaming, shape } = &parts[part];
        let index = observed[*shape].insert_full(term.substitute(renaming)).0;
        let var = Var::new(&format!("part {part} term {index}"), term.sort().clone());
        placeholders.insert(var.clone(), (*shape, index));
        var.term()
    };
    let mut assertions = vec![];
    for (first, all) in &reach.assertions {
        let each = separated(all, &parts, &mut placeholder).conjuncts().into_iter();
        assertions.extend(each.map(|conjunct| (*first, conjunct)));
    }
    let cover = |(shape, terms): (Shape, Set<Term>)| {
        let assertions = terms.into_iter().map(|term| (0, term)).collect();
        let reach = BoundedReach { states: shape.states, assertions, ..reach.clone() };
        Cover::new(Propagation::new(reach, shape.stepping, Precision::HigherOrder))
    };
    let mut covers = Vec::from_iter(shapes.into_iter().zip(observed).map(cover));
    let program = Program::new(assertions.iter().map(|(_, assertion)| assertion));
    for time in 0..=reach.steps {
        loop {
            let range = |(var, (shape, term)): (&Var, &(usize, usize))| {
                Some((var.clone(), covers[*shape].range(time, *term)?))
            };
            let ranges = placeholders.iter().filter_map(range).collect();
            let values = program.run(&mut Zonotope::of_box(&ranges));
            let mut due = assertions.iter().filter(|(first, _)| *first <= time);
            let Some((_, open)) = due.find(|(_, term)| values.decide(term) != Some(true)) else {
                break;
            };
            let read = open.variables().into_iter().filter_map(|var| placeholders.get(&var));
            let outermost = read.flat_map(|(shape, term)| {
                covers[*shape].outermost(time, *term).map(|(width, leaf)| (width, *shape, leaf))
            });
            let widest = outermost.max();
            if widest.and_then(|(_, shape, leaf)| covers[shape].split(leaf, cuts)).is_none() {
                return Some(false);
            }
        }
    }
    Some(true)
}

/// The connected components of the graph in which a state is linked to all that its first and its
/// next value read, and the variables of a constraint to each other.
fn independent_parts(
    reach: &BoundedReach,
    ExplicitSystem { start, step }: &ExplicitSystem,
) -> Option<(Vec<Part>, Vec<Shape>)> {
    let values = |var: &Var| vec![var.term(), start.value(var), step.value(&var.later(1))];
    let constraints = start.rest.iter().chain(&step.rest).map(|term| vec![term.clone()]);
    let mut groups: Vec<Set<Var>> = vec![];
    for terms in reach.states.iter().map(values).chain(constraints) {
        if terms.iter().any(Term::has_quantifier) {
            return None;
        }
        let read = Set::from_iter(terms.iter().flat_map(Term::variables));
        let linked = groups.extract_if(.., |group| !group.is_disjoint(&read)).flatten();
        let group = linked.chain(read.clone()).collect();
        groups.push(group);
    }
    groups.retain(|group| reach.states.iter().any(|var| group.contains(var)));
    let has_start = |group: &&Set<Var>| start.axes.iter().any(|axis| group.contains(axis));
    let has_quantifier = reach.assertions.iter().any(|(_, term)| term.has_quantifier());
    if groups.iter().filter(has_start).count() < 2 || !reach.given.is_empty() || has_quantifier {
        return None;
    }
    let (mut parts, mut shapes) = (vec![], vec![]);
    for group in groups {
        let names = anonymous(&group, [start, step]);
        let renaming = names.iter().map(|(var, name)| (var.clone(), name.term())).collect();
        let states = Vec::from_iter(reach.states.iter().filter(|var| group.contains(*var)));
        let restricted = |choice: &Choice, later: usize| {
            let value = |var: &&Var| {
                (names[*var].later(later), choice.value(&var.later(later)).substitute(&renaming))
            };
            let rest = choice.rest.iter().filter(|term| term.variables().is_subset(&group));
            Choice {
                values: states.iter().map(value).collect(),
                axes: choice.axes.iter().filter_map(|axis| names.get(axis).cloned()).collect(),
                rest: rest.map(|term| term.substitute(&renaming)).collect(),
            }
        };
        let shape = Shape {
            states: states.iter().map(|var| names[*var].clone()).collect(),
            stepping: ExplicitSystem { start: restricted(start, 0), step: restricted(step, 1) },
        };
        let place = shapes.iter().position(|known| *known == shape).unwrap_or(shapes.len());
        if place == shapes.len() {
            shapes.push(shape);
        }
        parts.push(Part { renaming, shape: place });
    }
    Some((parts, shapes))
}

/// A distinct name for each variable of the group. The axes are numbered afresh, and the others
/// lose their trace if they all have the same.
fn anonymous(group: &Set<Var>, choices: [&Choice; 2]) -> Map<Var, Var> {
    let axes = choices.into_iter().flat_map(|choice| &choice.axes);
    let numbered = axes.filter(|axis| group.contains(*axis)).enumerate();
    let mut names =
        Map::from_iter(numbered.map(|(index, axis)| {
            (axis.clone(), Var::new(&format!("axis {index:04}"), Sort::Real))
        }));
    let others = Vec::from_iter(group.iter().filter(|var| !names.contains_key(*var)));
    for var in &others {
        let is_alone = others.iter().all(|other| other.trace == var.trace);
        names.insert((*var).clone(), var.on(if is_alone { "" } else { &var.trace }, var.moment));
    }
    names
}

/// The term, with a `placeholder` for each greatest subterm, or share of a sum, that reads one part.
fn separated(
    term: &Term,
    parts: &[Part],
    placeholder: &mut dyn FnMut(usize, &Term) -> Term,
) -> Term {
    let owner = |term: &Term| {
        let read = term.variables();
        let reads_only = |part: &Part| read.iter().all(|var| part.renaming.contains_key(var));
        parts.iter().position(reads_only).filter(|_| !read.is_empty())
    };
    term.rewrite(&mut |subterm| {
        if let Some(part) = owner(subterm) {
            return Some(placeholder(part, subterm));
        }
        let Kind::Sum(constant, summands) = subterm.kind() else { return None };
        let mut shares = Map::<Option<usize>, Vec<(Term, Rational)>>::default();
        for summand in summands {
            shares.entry(owner(&summand.0)).or_default().push(summand.clone());
        }
        let mut sum = vec![(Term::number(1), constant.clone())];
        for (part, share) in shares {
            let Some(part) = part else {
                let inner = |(term, weight)| (separated(&term, parts, placeholder), weight);
                sum.extend(share.into_iter().map(inner));
                continue;
            };
            // With its largest weight at 1, the share fits fixed point, and is the same in each part.
            let unit = share.iter().map(|(_, weight)| weight.clone()).max_by_key(number::abs)?;
            let share = Term::linear(share).scaled(&(Rational::ONE / &unit));
            sum.push((placeholder(part, &share), unit));
        }
        Some(Term::linear(sum))
    })
}

impl Cover {
    fn new(propagation: Propagation) -> Cover {
        Cover { leaves: vec![Leaf::new(&propagation, propagation.whole(), 0)], propagation }
    }

    /// The range of a term at a step, on each leaf that may have a path so long.
    fn each(
        &self,
        time: usize,
        term: usize,
    ) -> impl Iterator<Item = (usize, Option<FixedInterval>)> {
        self.leaves.iter().enumerate().filter_map(move |(index, leaf)| {
            match leaf.ranges.get(time) {
                None if leaf.is_complete => None,
                ranges => Some((index, ranges.and_then(|ranges| ranges[term]))),
            }
        })
    }

    fn range(&self, time: usize, term: usize) -> Option<FixedInterval> {
        self.each(time, term).map(|(_, range)| range).reduce(|a, b| Some(hull(a?, b?)))?
    }

    /// The leaves that reach an end of the range and can be split, each after its width.
    fn outermost(&self, time: usize, term: usize) -> impl Iterator<Item = (Fixed, usize)> {
        let whole = self.range(time, term);
        self.each(time, term).filter_map(move |(index, range)| {
            self.leaves[index].axis_to_split?;
            let Some((low, high)) = range else { return Some((Fixed::MAX, index)) };
            let is_outermost = whole.is_some_and(|whole| whole.0 == low || whole.1 == high);
            (is_outermost && low < high).then(|| (high.saturating_sub(low), index))
        })
    }

    /// Replaces a leaf by its halves. `None` if that exceeds a limit.
    fn split(&mut self, index: usize, cuts: usize) -> Option<()> {
        let Leaf { piece, depth, axis_to_split, ranges, .. } = &self.leaves[index];
        let kept = self.leaves.len() * ranges.len() * ranges.first().map_or(0, Vec::len);
        let axis = axis_to_split.filter(|_| *depth < cuts && kept < MAX_RANGES)?;
        let [lower, upper] =
            halves(piece, axis).map(|half| Leaf::new(&self.propagation, half, depth + 1));
        self.leaves[index] = lower;
        self.leaves.push(upper);
        Some(())
    }
}

impl Leaf {
    fn new(propagation: &Propagation, piece: Piece, depth: usize) -> Leaf {
        let mut ranges = vec![];
        let trail = propagation.ranges(&piece, &mut |at_step| {
            ranges.push(at_step);
            true
        });
        let axis_to_split = propagation.axis_to_split(&trail);
        Leaf { piece, depth, axis_to_split, ranges, is_complete: trail.is_complete }
    }
}
