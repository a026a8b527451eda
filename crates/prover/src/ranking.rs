//! A variable order that keeps decision diagrams small: control variables first, and the rest by
//! the FORCE heuristic (Aloul, Markov and Sakallah, 2003).

use kernel::logic::{Kind, Moment, Relation, Set, Term, Var};
use kernel::model::{Claim, System};
use std::sync::Arc;

/// A larger term does not make neighbours of its variables.
const MAX_TERM_NODES: u32 = 400;
/// A `case` that picks among at least this many variables counts as a look-up in an array.
const MIN_ARRAY_ELEMENTS: usize = 3;
const FORCE_ROUNDS: usize = 40;
/// How hard a variable holds to its place, so that one with no neighbour stays.
const INERTIA: f64 = 1e-3;
/// A free variable is a hub if more than one in this many variables is its neighbour.
const VARIABLES_PER_HUB_NEIGHBOUR: usize = 3;

/// The names of the variables, in order.
///
/// Free variables that occur with many others, such as a scheduler's choice, come first. So do the
/// position in a fixed run, the index of an array, and copies of those.
pub fn by_neighbours(claim: &Claim) -> Set<Arc<str>> {
    let systems = claim.systems();
    let declared = || {
        systems.iter().flat_map(|system| {
            system.inputs.iter().chain(&system.states).map(move |var| (system, var))
        })
    };
    let names: Set<Arc<str>> = declared().map(|(_, var)| var.name.clone()).collect();
    let clauses =
        systems.iter().flat_map(|s| s.updates.values().chain(&s.requires)).map(|c| c.term.clone());
    let subterms: Set<Term> =
        clauses.chain(claim.body.atoms()).flat_map(|term| term.subterms()).collect();
    let related = subterms.iter().filter(|term| term.size() < MAX_TERM_NODES);
    let members = |term: &Term| {
        let mut indices: Vec<usize> =
            term.variables().iter().filter_map(|v| names.get_index_of(&v.name)).collect();
        indices.sort_unstable();
        indices.dedup();
        indices
    };
    let cliques: Set<Vec<usize>> = related.map(members).collect();
    let is_hub = |name: &usize| {
        let neighbours: Set<&usize> =
            cliques.iter().filter(|clique| clique.contains(name)).flatten().collect();
        VARIABLES_PER_HUB_NEIGHBOUR * neighbours.len() > names.len() || neighbours.len() == 1
    };
    let free = declared().filter(|(system, var)| is_free(system, var));
    let place = |(_, var): (_, &Var)| names.get_index_of(&var.name);
    let alone =
        declared().filter(|(system, _)| system.states.len() == 1 && system.inputs.is_empty());
    let indices = subterms.iter().filter_map(|term| array_index(term).or_else(|| selector(term)));
    let mut hubs: Set<usize> = alone
        .filter_map(place)
        .chain(free.filter_map(place).filter(is_hub))
        .chain(indices.filter_map(|index| names.get_index_of(&index.name)))
        .collect();
    let copies_a_hub = |(system, var): &(&&Arc<System>, &Var)| {
        let source = system.next_value(var).and_then(|value| value.as_var());
        source
            .and_then(|source| names.get_index_of(&source.name))
            .is_some_and(|at| hubs.contains(&at))
    };
    hubs.extend(Vec::from_iter(declared().filter(copies_a_hub).filter_map(place)));
    let without_hubs = |clique: &Vec<usize>| {
        clique.iter().copied().filter(|name| !hubs.contains(name)).collect::<Vec<_>>()
    };
    let cliques: Set<Vec<usize>> =
        cliques.iter().map(without_hubs).filter(|clique| clique.len() > 1).collect();
    hubs.iter().chain(&force(names.len(), &cliques)).map(|index| names[*index].clone()).collect()
}

/// The `i` of `case { i == 0 => a, i == 1 => b, _ => c }`. Below the elements, a diagram would have to
/// remember all their values until it reads the index.
fn array_index(term: &Term) -> Option<Var> {
    let (mut rest, mut tests) = (term, vec![]);
    while let Kind::Ite(test, element, otherwise) = rest.kind() {
        element.as_var()?;
        tests.push(test);
        rest = otherwise;
    }
    if tests.len() + 1 < MIN_ARRAY_ELEMENTS || rest.as_var().is_none() {
        return None;
    }
    let read = Set::from_iter(tests.into_iter().flat_map(Term::variables));
    read.first().filter(|_| read.len() == 1).cloned()
}

/// The same for `any(i == k && v[k] for k in …)`, and for `sum(if i == k then v[k] else 0 for k in …)`.
fn selector(term: &Term) -> Option<Var> {
    let parts = match term.kind() {
        Kind::Or(parts) => Vec::from_iter(parts),
        Kind::Sum(_, parts) => parts.iter().map(|(part, _)| part).collect(),
        _ => return None,
    };
    let index = |part: &&Term| match part.children().first()?.kind() {
        Kind::Compare(index, Relation::Equal, _) => index.as_var(),
        _ => None,
    };
    let indices = parts.iter().map(index).collect::<Option<Set<Var>>>()?;
    let is_look_up = parts.len().min(term.variables().len() - 1) >= MIN_ARRAY_ELEMENTS;
    indices.first().filter(|_| is_look_up && indices.len() == 1).cloned()
}

/// An input, or a state variable that is chosen afresh at each step.
fn is_free(system: &System, var: &Var) -> bool {
    system.updates.get(var).is_none_or(|update| {
        update.term.variables().iter().all(|read| read.moment != Moment::Step(0))
            && !system.requires.iter().any(|clause| clause.term.mentions(&var.later(1)))
    })
}

/// The FORCE heuristic: each member moves to the centre of its cliques, again and again.
fn force(count: usize, cliques: &Set<Vec<usize>>) -> Vec<usize> {
    let weight = |clique: &[usize]| 1.0 / (clique.len() * clique.len()) as f64;
    let mut order: Vec<usize> = (0..count).collect();
    let mut best = (f64::INFINITY, order.clone());
    for _ in 0..FORCE_ROUNDS {
        let mut place = vec![0.0; count];
        order.iter().enumerate().for_each(|(at, name)| place[*name] = at as f64);
        let mut pull: Vec<(f64, f64)> = place.iter().map(|at| (at * INERTIA, INERTIA)).collect();
        let mut cost = 0.0;
        for clique in cliques {
            let centre = clique.iter().map(|name| place[*name]).sum::<f64>() / clique.len() as f64;
            for name in clique {
                cost += weight(clique) * (place[*name] - centre).abs();
                pull[*name] =
                    (pull[*name].0 + centre * weight(clique), pull[*name].1 + weight(clique));
            }
        }
        if cost < best.0 {
            best = (cost, order.clone());
        }
        order.sort_by(|a, b| (pull[*a].0 / pull[*a].1).total_cmp(&(pull[*b].0 / pull[*b].1)));
    }
    best.1
}
