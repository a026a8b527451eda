//! Candidate schedules: lockstep, fixed ratios of steps, one trace at a time, waiting at a guard, and
//! stepping whichever counter is behind.

use crate::shared::{Game, Samples};
use kernel::logic::{Kind, Moment, Set, Sort, Term, Var, number};
use kernel::model::{Claim, Schedule, Trace};

/// The steps of one trace, to those of the other. Loops are mostly unrolled by small factors.
const STEP_RATIOS: [(usize, usize); 5] = [(2, 1), (3, 1), (4, 1), (3, 2), (5, 1)];
/// The factors by which one counter may run ahead of the other, the simplest first.
const COUNTER_RATIOS: [(i64, u64); 5] = [(1, 1), (2, 1), (1, 2), (3, 1), (1, 3)];
/// Each is simulated before any is tried.
const MAX_SCHEDULES: usize = 90;
/// Schedules are tried by cost. Counters that are no counterparts cost more than a factor of 2 does.
const COST_OF_UNLIKE_COUNTERS: usize = 3;

/// The schedule in which the existential traces step only once the universal ones have reached their
/// observations, when they can choose best.
pub fn in_turn(claim: &Claim) -> Option<Schedule> {
    let universal_ones_wait = Term::and(claim.universal().map(|trace| trace.waits().term()));
    let is_second = Term::and([universal_ones_wait, !all_wait(claim)]);
    let advances =
        claim.existential().map(|trace| (trace.name.clone(), is_second.clone())).collect();
    claim.universal().next().map(|_| Schedule { advances, ..Schedule::default() })
}

/// The schedules for a claim with existential traces, the likeliest first.
pub fn for_a_game(claim: &Claim) -> Vec<Schedule> {
    let in_turn = in_turn(claim);
    let others =
        if in_turn.is_some() { [ratios(claim), by_counterparts(claim)].concat() } else { vec![] };
    [Schedule::default()].into_iter().chain(in_turn).chain(others).collect()
}

/// The schedules for universal traces alone, the simplest first. `game` has plays in lockstep.
pub fn for_runs(game: &Game) -> Vec<Schedule> {
    let claim = game.arena.claim;
    let others = [by_counters(game), ratios(claim), by_tests(game), one_at_a_time(claim)];
    [Schedule::default()].into_iter().chain(others.concat()).take(MAX_SCHEDULES).collect()
}

fn runs(claim: &Claim) -> Vec<&Trace> {
    claim.traces.iter().filter(|trace| !trace.system.is_value).collect()
}

fn all_wait(claim: &Claim) -> Term {
    Term::and(claim.traces.iter().map(|trace| trace.waits().term()))
}

/// Each pair of traces, both ways round.
fn pairs(claim: &Claim) -> Vec<[&Trace; 2]> {
    let runs = runs(claim);
    let all = runs.iter().flat_map(|first| runs.iter().map(move |second| [*first, *second]));
    all.filter(|[first, second]| first.name != second.name).collect()
}

/// The schedule in which each of two traces advances when its test holds.
fn of_two([first, second]: [&Trace; 2], tests: [Term; 2]) -> Schedule {
    let advances = [first, second].map(|trace| trace.name.clone()).into_iter().zip(tests);
    Schedule {
        advances: advances.filter(|(_, test)| !test.is_true()).collect(),
        ..Schedule::default()
    }
}

fn ratios(claim: &Claim) -> Vec<Schedule> {
    let with = |(beats, slow): (usize, usize), pair| {
        let is_due =
            Term::or([all_wait(claim), claim.beat().term().at_most(&Term::number(slow - 1))]);
        Schedule { beats, ..of_two(pair, [Term::bool(true), is_due]) }
    };
    STEP_RATIOS
        .into_iter()
        .flat_map(|ratio| pairs(claim).into_iter().map(move |pair| with(ratio, pair)))
        .collect()
}

fn one_at_a_time(claim: &Claim) -> Vec<Schedule> {
    let after = |pair @ [first, _]: [&Trace; 2]| {
        of_two(pair, [Term::bool(true), Term::and([first.waits().term(), !all_wait(claim)])])
    };
    pairs(claim).into_iter().map(after).collect()
}

/// The trace that is behind steps, and both if neither is.
fn in_step(pair: [&Trace; 2], [first, second]: [&Term; 2]) -> Schedule {
    of_two(pair, [first.at_most(second), second.at_most(first)])
}

/// Schedules that keep an integer level with its counterpart.
fn by_counterparts(claim: &Claim) -> Vec<Schedule> {
    let mut schedules = vec![];
    for pair @ [first, second] in pairs(claim) {
        let moves =
            |var: &&Var| var.sort == Sort::Int && first.system.next_value(var) != Some(var.term());
        for var in first
            .system
            .states
            .iter()
            .filter(moves)
            .filter(|var| second.system.states.contains(var))
        {
            schedules.push(in_step(pair, pair.map(|trace| trace.at(&var.term(), 0)).each_ref()));
        }
    }
    schedules
}

/// Schedules that keep two counters level. A counter is a term that mostly rises, or mostly falls.
fn by_counters(game: &Game) -> Vec<Schedule> {
    let points = game.plays.points.concat();
    let samples = Samples::new(&game.plays.layout, &points);
    let counters = |trace: &Trace| {
        let gap = |guard: &Term| match guard.kind() {
            Kind::Compare(left, ..)
                if left.variables().iter().all(|var| *var.trace == *trace.name) =>
            {
                Some(left.clone())
            }
            _ => None,
        };
        let states = trace.states(Moment::Step(0)).into_iter().filter(|var| var.sort.is_numeric());
        let terms: Set<Term> =
            states.map(|var| var.term()).chain(game.guards().iter().filter_map(gap)).collect();
        let rising = |term: Term| {
            let changes = samples.values(&(&term.later(1) - &term));
            let [up, down] = [1.0, -1.0]
                .map(|sign| changes.iter().filter(|change| sign * **change > 0.0).count());
            (up.max(down) > 2 * up.min(down))
                .then(|| (if up > down { term } else { -&term }, up > down))
        };
        Vec::from_iter(terms.into_iter().filter_map(rising))
    };
    let mut found = vec![];
    for pair in
        pairs(game.arena.claim).into_iter().filter(|[first, second]| first.name < second.name)
    {
        let [firsts, seconds] = pair.map(counters);
        for ((first, rises), (second, also_rises)) in
            firsts.iter().flat_map(|a| seconds.iter().map(move |b| (a, b)))
        {
            let are_counterparts = first.rename(Var::declared) == second.rename(Var::declared);
            for (index, (above, below)) in
                COUNTER_RATIOS.into_iter().enumerate().filter(|_| rises == also_rises)
            {
                let schedule = in_step(pair, [first, &second.scaled(&number::ratio(above, below))]);
                found.push((
                    2 * index.div_ceil(2)
                        + COST_OF_UNLIKE_COUNTERS * usize::from(!are_counterparts),
                    schedule,
                ));
            }
        }
    }
    found.sort_by_key(|(cost, _)| *cost);
    found.into_iter().take(MAX_SCHEDULES / 2).map(|(_, schedule)| schedule).collect()
}

/// Schedules in which a trace that meets a guard waits there until the other does too.
fn by_tests(game: &Game) -> Vec<Schedule> {
    let mut schedules = vec![];
    for pair @ [first, second] in
        pairs(game.arena.claim).into_iter().filter(|[a, b]| a.name < b.name)
    {
        let is_shared =
            |var: &Var| *var.trace == *first.name && second.system.states.contains(&var.declared());
        let changes =
            |var: &Var| first.system.next_value(&var.declared()) != Some(var.declared().term());
        let shared = game.guards().into_iter().filter(|test| {
            test.variables().iter().all(is_shared) && test.variables().iter().any(changes)
        });
        for test in shared.flat_map(|test| [!&test, test]) {
            let other = test.rename(|var| var.on(&second.name, var.moment));
            schedules.push(of_two(pair, [test.implies(&other), other.implies(&test)]));
        }
    }
    schedules
}
