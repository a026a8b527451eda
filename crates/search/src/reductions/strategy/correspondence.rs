//! The correspondence between the states of a refinement that plays suggest: which values of a finite variable go
//! with each of its counterpart's, and where two counterparts are equal. These are candidates for an invariant.

use crate::shared::{Game, Samples};
use kernel::logic::{Moment, Term, Var};

/// A case with fewer points says too little.
const MIN_POINTS_PER_CASE: usize = 8;
/// More facts would slow the search for an invariant that they are to help.
const MAX_FACTS: usize = 100;

pub fn facts(game: &Game) -> Vec<Term> {
    let claim = game.arena.claim;
    let points = game.plays.points.concat();
    let all = Samples::new(&game.plays.layout, &points);
    let concrete =
        Vec::from_iter(claim.universal().flat_map(|trace| trace.states(Moment::Step(0))));
    let cases_of = |var: &Var| {
        Vec::from_iter(var.sort.values().iter().flatten().map(|value| var.term().equals(value)))
    };
    let cases = concrete.iter().flat_map(cases_of).map(|case| (all.within(&case), case));
    let cases =
        Vec::from_iter(cases.filter(|(samples, _)| samples.points.len() >= MIN_POINTS_PER_CASE));
    let mut facts = vec![];
    for var in claim.existential().flat_map(|trace| trace.states(Moment::Step(0))) {
        for original in concrete.iter().filter(|other| other.declared() == var.declared()) {
            let same = var.term().equals(&original.term());
            if all.satisfy(&same) {
                facts.push(same);
                continue;
            }
            for (samples, case) in &cases {
                if var.sort.is_numeric() {
                    facts.extend(samples.satisfy(&same).then(|| case.implies(&same)));
                } else if case.mentions(original) {
                    let seen = cases_of(&var).into_iter().filter(|value| !samples.satisfy(&!value));
                    facts.push(case.implies(&Term::or(seen)));
                }
            }
        }
    }
    facts.truncate(MAX_FACTS);
    facts
}
