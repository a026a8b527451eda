//! The reachable states of interleaved processes, by chaining (Roig, Cortadella and Pastor, 1995): each process
//! runs alone until it finds nothing new. The sets on the way then stay far smaller than breadth-first layers.

use super::diagram::{Bdd, Bit, fixpoint};
use super::domain::Domain;
use super::encoding::Encoding;
use super::machine::Machine;
use kernel::logic::{Moment, Var};
use kernel::model::{Claim, System};

/// Each value of these many bits makes one machine.
const MAX_BITS: usize = 6;
/// An input is a scheduler if its values leave this share of the states as they are, on average.
const MIN_IDLE_SHARE: f64 = 0.3;

/// The bits of the first block's schedulers. Any choice of input bits is sound.
pub fn scheduler_bits(claim: &Claim, encoding: &Encoding) -> Vec<Bit> {
    let mut bits = vec![];
    for trace in claim.blocks()[0].iter().filter(|trace| trace.system.observe.is_none()) {
        for input in trace.system.inputs.iter().filter(|input| schedules(input, &trace.system)) {
            let own = encoding.bits(&[input.on(&trace.name, Moment::Step(0))]);
            if bits.len() + own.len() <= MAX_BITS {
                bits.extend(own);
            }
        }
    }
    bits
}

fn schedules(input: &Var, system: &System) -> bool {
    Domain::of(system, input).filter(|domain| domain.width() <= MAX_BITS).is_some_and(|domain| {
        let moving = system.states.iter().filter_map(|var| Some((var, system.next_value(var)?)));
        let moving = Vec::from_iter(moving.filter(|(var, next)| *next != var.term()));
        let idle = |index| {
            let value = domain.value(index, &input.sort).term(&input.sort);
            moving.iter().filter(|(var, next)| next.assign(input, &value) == var.term()).count()
        };
        let all = domain.count() as usize * moving.len();
        (0..domain.count()).map(idle).sum::<usize>() as f64 > MIN_IDLE_SHARE * all as f64
    })
}

/// The states that the machine reaches from `start`. It takes turns among the values of `inputs`.
pub fn reachable(machine: &Machine, inputs: &[Bit], start: Bdd, encoding: &Encoding) -> Bdd {
    let anywhere = encoding.diagrams.constant(true);
    let inputs = Vec::from_iter(inputs.iter().copied().filter(|bit| machine.inputs.contains(bit)));
    let turn = |index: u64| {
        encoding.diagrams.collect_garbage();
        let value = encoding.spelling(&inputs, index);
        let mut turn = Machine { step: vec![], ..machine.clone() };
        turn.constrain(machine.step.iter().map(|(part, _)| part.given(&value)).collect(), encoding);
        turn.with_merged_choices(encoding)
    };
    let turns = Vec::from_iter((0..1 << inputs.len()).map(turn));
    let has_steps = |turn: &&Machine| turn.step.iter().all(|(part, _)| !part.is_empty());
    let moves = Vec::from_iter(turns.iter().filter(has_steps).map(|turn| turn.moves(encoding)));
    fixpoint(start, |set| {
        moves.iter().fold(set.clone(), |set, moves| moves.reachable(&set, &anywhere))
    })
}
