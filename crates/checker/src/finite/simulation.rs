//! Fair simulation: the pairs of states from which the inner machine can answer the outer one step
//! by step, and accept whenever it does. This is a GR(1) game.

use super::diagram::{Bdd, fixpoint};
use super::encoding::Encoding;
use super::machine::Machine;
use super::order::Order;

/// The pairs from which the inner machine wins. `fair` holds the outer states that have an accepted
/// run, and `known` holds pairs that win anyway.
pub fn winning_pairs(
    outer: &Machine,
    fair: &Bdd,
    inner: &Machine,
    known: &Bdd,
    order: Order,
    encoding: &Encoding,
) -> Bdd {
    let outer = &outer.within(fair, encoding).0;
    let both = Machine::product([outer.clone(), inner.clone()], encoding);
    let start = &both.initial & fair;
    // Any set that no step leaves will do. Each order has one that is small in it.
    let arena = if order == Order::Interleaved {
        both.moves(encoding).reachable(&start, fair)
    } else {
        let (mut alone, guards) = inner.split(encoding);
        let letters =
            encoding.diagrams.set(&[outer.bits.clone(), encoding.next_bits(&outer.bits)].concat());
        alone.constrain(guards.iter().map(|guard| guard.exists(&letters)).collect(), encoding);
        fair & &alone.moves(encoding).reachable(
            &start.exists(&encoding.diagrams.set(&outer.bits)),
            &encoding.diagrams.constant(true),
        )
    };
    log::debug!("{order:?}: the arena takes {} nodes", arena.size());
    let (inner, arena) = inner.within(&arena, encoding);
    let (outer_steps, inner_steps) = (outer.backward(encoding), inner.backward(encoding));
    let fair_next = encoding.to_next(fair);
    let known = known & &arena;
    let controllable_predecessors = |target: &Bdd| {
        encoding.diagrams.collect_garbage();
        let answered = inner_steps.apply(&encoding.to_next(target));
        &arena.without(&outer_steps.apply(&fair_next.without(&answered))) | &known
    };
    let safe = fixpoint(arena.clone(), |set| set & &controllable_predecessors(set));
    fixpoint(safe, |winning| {
        inner.justice.iter().fold(winning.clone(), |winning, goal| {
            let reached = &(&(goal & &controllable_predecessors(&winning)) & &winning) | &known;
            fixpoint(reached, |near| {
                let progress = near | &(&controllable_predecessors(near) & &winning);
                // Waiting is allowed for as long as the outer run neglects one of its own goals.
                outer.justice.iter().fold(progress, |progress, outer_goal| {
                    let waiting = winning.without(outer_goal);
                    fixpoint(&waiting | &progress, |set| {
                        &progress | &(&waiting & &controllable_predecessors(set))
                    })
                })
            })
        })
    })
}
