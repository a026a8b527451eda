//! Slicing by cone of influence: the assertions are shared out among smaller problems. The
//! bisections that independent subsystems need then add up instead of multiplying, and each
//! subsystem gets the method that suits it.

use super::stepping::ExplicitSystem;
use kernel::logic::{Map, Set, Term, Var, cone_of_influence};
use kernel::lower::BoundedReach;

/// Problems that together have all the assertions. Each has only the states that influence its
/// assertions under either of the `steppings`.
pub fn of(reach: &BoundedReach, steppings: [&ExplicitSystem; 2]) -> Vec<BoundedReach> {
    let reads = |var: &Var| {
        let [one, other] = steppings.map(|stepping| stepping.step.value(&var.later(1)).variables());
        (var.clone(), &one | &other)
    };
    let reads: Map<Var, Set<Var>> = reach.states.iter().map(reads).collect();
    let assumed =
        Set::from_iter(steppings[0].step.rest.iter().chain(&reach.exit).flat_map(Term::variables));
    let with_cone = |first: usize, assertion: Term| {
        let roots = &assertion.variables() | &assumed;
        let cone = cone_of_influence(roots, |var| reads.get(var).into_iter().flatten().cloned());
        (
            Vec::from_iter(reach.states.iter().filter(|var| cone.contains(*var)).cloned()),
            (first, assertion),
        )
    };
    let each = reach.assertions.iter().flat_map(|(first, all)| {
        all.conjuncts().into_iter().map(|conjunct| with_cone(*first, conjunct))
    });
    let (mut each, mut slices) = (Vec::from_iter(each), Vec::<BoundedReach>::new());
    each.sort_by_key(|(states, _)| std::cmp::Reverse(states.len()));
    for (states, assertion) in each {
        match slices.iter_mut().find(|slice| states.iter().all(|var| slice.states.contains(var))) {
            Some(slice) => slice.assertions.push(assertion),
            None => {
                slices.push(BoundedReach { states, assertions: vec![assertion], ..reach.clone() })
            }
        }
    }
    slices
}
