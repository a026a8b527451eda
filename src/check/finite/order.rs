//! The order of variables in diagrams. It affects their size, never their meaning.

use crate::logic::{Set, Term};
use crate::model::Claim;
use std::sync::Arc;

/// The names of all variables, with those that occur together close to each other (FORCE).
pub fn names(claim: &Claim) -> Vec<Arc<str>> {
    let systems = claim.systems();
    let declared = systems.iter().flat_map(|system| system.inputs.iter().chain(&system.states));
    let names: Set<Arc<str>> = declared.map(|var| var.name.clone()).collect();
    let clauses =
        systems.iter().flat_map(|s| s.updates.values().chain(&s.requires)).map(|c| c.term.clone());
    let related = clauses
        .chain(claim.body.atoms())
        .flat_map(|term| term.subterms())
        .filter(|t| t.size() < 400);
    let members = |term: Term| -> Vec<usize> {
        let indices: Set<usize> =
            term.variables().iter().filter_map(|v| names.get_index_of(&v.name)).collect();
        let mut indices: Vec<usize> = indices.into_iter().collect();
        indices.sort_unstable();
        indices
    };
    let cliques: Set<Vec<usize>> =
        related.collect::<Set<Term>>().into_iter().map(members).filter(|c| c.len() > 1).collect();
    let weight = |clique: &[usize]| 1.0 / (clique.len() * clique.len()) as f64;
    let mut order: Vec<usize> = (0..names.len()).collect();
    let mut best = (f64::INFINITY, order.clone());
    for _ in 0..40 {
        let mut place = vec![0.0; names.len()];
        order.iter().enumerate().for_each(|(at, name)| place[*name] = at as f64);
        let mut pull: Vec<(f64, f64)> = place.iter().map(|at| (at * 1e-3, 1e-3)).collect();
        let mut cost = 0.0;
        for clique in &cliques {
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
    best.1.into_iter().map(|index| names[index].clone()).collect()
}
