//! The gap between two runs of a saturated loop, as an uncertain linear system. By the mean value theorem,
//! `clamp(u) - clamp(v)` is `s · (u - v)` for some slope `s` between the least and the greatest of the clamp.

use crate::families::lyapunov::modes::branches;
use checker::flow::linear_terms;
use kernel::logic::{Interval, Kind, Map, Sort, Term, Var};

/// The terms with each such difference replaced, and the ranges of the slopes.
pub fn between_runs(terms: &[Term]) -> (Vec<Term>, Term) {
    let (mut replaced, mut ranges) = (Map::default(), vec![]);
    for sum in terms.iter().flat_map(Term::subterms) {
        let parts = if sum.sort().is_numeric() { sum.linear_parts().1 } else { vec![] };
        for (index, (first, weight)) in parts.iter().enumerate() {
            let Some((function, u)) = as_function(first).filter(|_| !replaced.contains_key(first))
            else {
                continue;
            };
            let mut opposite = parts[index + 1..].iter().filter(|(_, other)| *other == -weight);
            let second = opposite.find_map(|(second, _)| {
                Some((second, as_function(second).filter(|(other, _)| *other == function)?.1))
            });
            let Some(((second, v), range)) = second.zip(slopes(&function)) else { continue };
            let slope = Var::new(&format!("slope {:04}", ranges.len()), Sort::Real).term();
            ranges.push(range.holds_of(&slope));
            replaced.insert(first.clone(), second + &(&slope * &(&u - &v)));
        }
    }
    let terms = terms.iter().map(|term| term.rewrite(&mut |part| replaced.get(part).cloned()));
    (terms.collect(), Term::and(ranges))
}

fn argument() -> Term {
    Var::new("slope argument", Sort::Real).term()
}

/// A nest of maxima of one linear term, as a function of [`argument`], and that term.
fn as_function(term: &Term) -> Option<(Term, Term)> {
    let Kind::Max(..) = term.kind() else { return None };
    let [inner] = &Vec::from_iter(linear_terms(term))[..] else { return None };
    Some((term.rewrite(&mut |part| (part == inner).then(argument)), inner.clone()))
}

/// The hull of the slopes of a function's pieces.
fn slopes(function: &Term) -> Option<Interval> {
    let pieces = branches(&Term::bool(true), std::slice::from_ref(function), true)?;
    let slopes =
        pieces.iter().map(|piece| piece.values[0].linear_parts().1.pop().map(|part| part.1));
    slopes.map(|slope| Interval::point(slope.unwrap_or_default())).reduce(|a, b| a.hull(&b))
}
