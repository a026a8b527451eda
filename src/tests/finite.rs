//! What the oracle of `tests/suite/random` cannot reach: arithmetic, and each tuning.

use crate::elaborate::Model;
use crate::tests::samples;
use checker::finite::domain::Domain;
use checker::finite::encoding::Encoding;
use checker::finite::isolate::Tuning;
use checker::finite::order::Order;
use checker::finite::{assignments, counterexample};
use fastrand::Rng;
use kernel::logic::{Ltl, Map, Moment, Term};
use kernel::lower::run_condition;
use kernel::model::{Claim, Run, Trace};

const USUAL: Tuning = Tuning {
    order: Order::Interleaved,
    ranking: prover::ranking::by_neighbours,
    cache_entries: 1 << 12,
    cluster: 250,
    merged_nodes: 0,
    first_look: 64,
};

#[test]
fn diagrams_compute_as_plain_arithmetic_does() {
    let model = Model::of_text(samples::SYSTEM);
    let (system, claim) = (&model.systems[0], Claim::about(&model.systems[0], Ltl::constant(true)));
    let trace = &claim.traces[0];
    let encoding = Encoding::new(&claim, USUAL, |trace| trace.inputs(0));
    for seed in 0..testing::rounds(400) {
        let formula = samples::sample(seed, 2).0;
        let diagram = encoding.formula(&trace.at(&formula, 0));
        for point in [seed, seed + 1, seed + 2].map(|seed| samples::sample(seed, 0).1) {
            let at_point = point.0.iter().fold(diagram.clone(), |rest, (var, value)| {
                let domain = Domain::of(system, var).unwrap();
                let index =
                    (0..domain.count()).find(|index| domain.value(*index, &var.sort) == *value);
                let bits = encoding.bits(&[var.on(&trace.name, var.moment)]);
                rest.given(&encoding.spelling(&bits, index.unwrap()))
            });
            assert_eq!(at_point.is_full(), point.satisfies(&formula), "seed {seed}: {formula}");
        }
        encoding.diagrams.collect_garbage();
    }
}

fn random_claim(random: &mut Rng) -> Claim {
    let mut few = || format!("{{{}, {}}}", random.u8(..5), random.u8(..5));
    let arms: String = (0..4).map(|n| format!("n == {n} => {}, ", few())).collect();
    let (last, first, low, high) = (few(), few(), few(), few());
    let prefix =
        ["exists b.", "exists b.", "exists b, c.", "exists b. forall c.", "forall b. exists c."];
    let model = Model::of_text(&format!(
        "system S {{ state n: int in [0, 4]; init n in {first}; n' in case {{ {arms}_ => {last} }}; }}
         property p: forall a. {} true;",
        prefix[random.usize(..prefix.len())]
    ));
    let claim = model.properties[0].claim.clone();
    let labels = [low, high].map(|set| model.condition(&format!("n in {set}")));
    let read =
        claim.traces.iter().flat_map(|trace| labels.each_ref().map(|label| trace.at(label, 0)));
    Claim { body: crate::tests::inputs::formula(&read.collect::<Vec<Term>>(), 3, random), ..claim }
}

/// Whether the claim holds. A counterexample must be made of runs that do refute it.
fn holds(claim: &Claim, tuning: Tuning) -> bool {
    let Some(found) = counterexample(claim, tuning) else { return true };
    let mut runs = Map::default();
    for (trace, (steps, loop_start)) in claim.traces.iter().zip(found.runs) {
        let run = Run::new(assignments(&trace.system, steps), Some(loop_start));
        let condition = run_condition(trace, &run, false);
        let values = trace.path_variables(run.steps.len()).into_iter().map(|var| {
            let Moment::Step(step) = var.moment else { unreachable!("a path has steps only") };
            let value = run.at(step).constant(&var.declared());
            (var, value)
        });
        assert!(
            condition.conclusion.substitute(&values.collect()).is_true(),
            "no run for {}",
            claim.body
        );
        runs.insert(trace.name.clone(), run);
    }
    assert!(counterexample(&claim.negated().pinned(&runs), USUAL).is_none(), "{}", claim.body);
    false
}

#[test]
fn no_tuning_changes_an_answer() {
    for seed in 0..testing::rounds(250) {
        let claim = random_claim(&mut Rng::with_seed(seed));
        let expected = holds(&claim, USUAL);
        for order in [Order::Interleaved, Order::ByTrace] {
            let tuning = Tuning { order, first_look: 0, ..USUAL };
            assert_eq!(holds(&claim, tuning), expected, "seed {seed}: {}", claim.body);
        }
    }
}

/// The same system twice: with `pick` chosen afresh at each step, and with a clause that says nothing
/// but ties it to `n`, so that it stays a state.
#[test]
fn retiming_changes_no_answer() {
    let prefixes = ["", "forall b.", "exists b.", "exists b. forall c.", "forall b. exists c."];
    for seed in 0..testing::rounds(300) {
        let claim = |tie: &str| {
            let random = &mut Rng::with_seed(seed);
            let (factor, shift, first) = (random.u8(..3), random.u8(..3), random.u8(..3));
            let picks = ["[1, 3]", "{1, 2, 3}", "{1, 3}"][random.usize(..3)];
            let model = Model::of_text(&format!(
                "system S {{ state n: int in [0, 2]; state pick: int in [1, 3]; init n == {first}; {tie}
                   pick' in {picks}; n' = ({factor} * n + n * pick + {shift}) % 3; }}
                 property p: forall a. {} true;",
                prefixes[random.usize(..prefixes.len())]
            ));
            let claim = model.properties[0].claim.clone();
            let labels = ["n == 1", "pick == 2", "pick > n + 1"].map(|text| model.condition(text));
            let read = |trace: &Trace| labels.each_ref().map(|label| trace.at(label, 0));
            let atoms = Vec::from_iter(claim.traces.iter().flat_map(read));
            Claim { body: crate::tests::inputs::formula(&atoms, 3, random), ..claim }
        };
        let (free, tied) = (claim(""), claim("init n + pick >= 0;"));
        let tuning = Tuning {
            first_look: seed as usize % 2 * USUAL.first_look,
            merged_nodes: [0, 20, 10_000][seed as usize % 3],
            ..USUAL
        };
        assert_eq!(holds(&free, tuning), holds(&tied, USUAL), "seed {seed}: {}", free.body);
    }
}

/// Three processes take turns, and each reads its neighbour. A search of their 64 states gives the truth.
#[test]
fn interleaved_processes_reach_the_same_states_by_turns() {
    for seed in 0..40 {
        let random = &mut fastrand::Rng::with_seed(seed);
        let rules = [(); 3].map(|()| [(); 3].map(|()| random.usize(..4)));
        let (mut seen, mut next) = (vec![[0; 3]], 0);
        while let Some(state) = seen.get(next).copied() {
            for (who, [barred, factor, shift]) in rules.into_iter().enumerate() {
                let (mut after, other) = (state, state[(who + 1) % 3]);
                after[who] = (factor * state[who] + other + shift) % 4;
                if other != barred && !seen.contains(&after) {
                    seen.push(after);
                }
            }
            next += 1;
        }
        let update = |(who, [barred, factor, shift]): (usize, [usize; 3])| {
            let (own, other) = (format!("n[{who}]"), format!("n[{}]", (who + 1) % 3));
            format!(
                "{own}' = if who == {who} && {other} != {barred}
                   then ({factor} * {own} + {other} + {shift}) % 4 else {own};"
            )
        };
        let updates = String::from_iter(rules.into_iter().enumerate().map(update));
        let fairness =
            if seed % 2 == 0 { "fair who == 0; fair who == 1; fair who == 2;" } else { "" };
        let anywhere = [(); 3].map(|()| random.usize(..4));
        for target in [seen[seen.len() - 1], anywhere] {
            let model = Model::of_text(&format!(
                "system S {{ state n: int[3] in [0, 3]; input who: int in [0, 2]; init n == [0, 0, 0]; {updates} {fairness} }}
                 property p: forall a. G !(n[a] == {target:?});"
            ));
            let is_avoided = holds(&model.properties[0].claim, USUAL);
            assert_eq!(is_avoided, !seen.contains(&target), "seed {seed}: {target:?}");
        }
    }
}
