//! The schedule, as one table: which claims each tactic is for, and what share of the cores it gets on
//! the property and on its negation.

mod tactic;

pub use tactic::{Rating, Tactic};

use crate::families::{bits, falsify, induct, lyapunov, reach, template};
use crate::reductions::{pace, prophecy, strategy};
use crate::task::Feature::*;
use crate::task::Priority::*;
use crate::task::Requirement::{Is, Not};
use crate::task::{Delegate, Role};
use tactic::{Work, otherwise, when};

/// What `--engine` takes: each family, and each tactic.
pub fn engine_names() -> Vec<&'static str> {
    let families = TACTICS.iter().map(|tactic| tactic.family);
    let names = families.chain(TACTICS.iter().map(|tactic| tactic.name));
    Vec::from_iter(kernel::logic::Set::from_iter(names))
}

/// Among equally rated jobs, the earlier row goes first.
pub const TACTICS: &[Tactic] = &[
    Tactic {
        name: "finite",
        family: "bits",
        search: bits::finite::search,
        requires: &[Is(Finite)],
        proving: &[otherwise(Certain)],
        reads_observe: true,
        slices: true,
        ..PLAIN
    },
    Tactic {
        name: "sat",
        family: "bits",
        search: bits::sat::search,
        requires: &[Is(Finite), Not(Functions)],
        proving: SAT_RULES,
        refuting: SAT_RULES,
        ..PLAIN
    },
    // A goal about final states is mostly proved in lockstep. If not, nothing else will prove it.
    Tactic {
        name: "pace",
        family: "pace",
        search: pace::search,
        work: Work::SmtQueries,
        requires: &[Is(Observed)],
        proving: &[when(&[Is(AtRest)], Likely).weight(3.0).delay(12.0), otherwise(Likely)],
        refuting: &[otherwise(Plausible)],
        delegates: &[BACKWARD_GAME],
        aligns_runs: true,
        reads_observe: true,
        ..PLAIN
    },
    Tactic {
        name: "sample",
        family: "falsify",
        search: falsify::sample::search,
        requires: &[Is(Observed), Not(Alternating)],
        proving: &[otherwise(Plausible)],
        refuting: &[otherwise(Likely)],
        delegates: &[UNROLL],
        reads_observe: true,
        ..PLAIN
    },
    // Most linear loops are proved from their matrices, in less time than a round of turns takes.
    Tactic {
        name: "lyapunov",
        family: "lyapunov",
        search: lyapunov::search,
        requires: &[Is(Reals)],
        proving: &[
            when(&[Is(Continuous), Is(Linear), Not(Alternating)], Likely).delay(0.0),
            when(&[Is(Continuous)], Likely),
            otherwise(Plausible),
        ],
        refuting: &[when(&[Is(Continuous), Not(Safety)], Plausible)],
        ..PLAIN
    },
    Tactic {
        name: "boxes",
        family: "reach",
        search: reach::boxes::search,
        requires: &[Is(Continuous)],
        proving: &[otherwise(Likely)],
        ..PLAIN
    },
    Tactic {
        name: "horizon",
        family: "reach",
        search: reach::horizon::search,
        proving: &[when(&[Is(Continuous)], Likely), otherwise(Plausible)],
        ..PLAIN
    },
    // Other solvers stall on the export of a long stride.
    Tactic {
        name: "stride",
        family: "reach",
        search: reach::stride::search,
        requires: &[Is(Reals)],
        proving: &[
            when(&[Is(ForExport)], LongShot),
            when(&[Is(Large), Is(Linear)], LongShot),
            when(&[Is(Functions)], Likely),
            when(&[Is(Continuous)], Likely),
            otherwise(Plausible),
        ],
        refuting: &[
            when(&[Is(Safety), Is(Functions), Not(Large)], LongShot),
            when(&[Not(Safety), Is(Continuous), Not(Large)], Plausible),
        ],
        ..PLAIN
    },
    Tactic {
        name: "recurrent",
        family: "reach",
        search: reach::recurrent::search,
        requires: &[Is(Continuous), Not(ForExport)],
        proving: &[
            when(&[Is(Small), Not(Alternating)], Likely).delay(2.0),
            otherwise(Plausible).delay(3.0),
        ],
        ..PLAIN
    },
    // A grid costs the most and reads worst, so it starts late.
    Tactic {
        name: "grid",
        family: "reach",
        search: reach::grid::search,
        requires: &[Is(Reals), Not(ForExport)],
        proving: &[
            when(&[Is(Small), Is(Continuous), Not(Alternating)], Likely).delay(6.0),
            otherwise(LongShot).delay(3.0),
        ],
        ..PLAIN
    },
    Tactic {
        name: "invariant",
        family: "induct",
        search: induct::invariant::search,
        work: Work::SmtQueries,
        proving: &[when(&[Is(Large), Is(Continuous), Not(Small)], Plausible), otherwise(Likely)],
        refuting: &[otherwise(LongShot)],
        ..PLAIN
    },
    // On a large finite system it starts beside the diagrams, which bytes and arrays defeat. On other programs it
    // starts late, but is the likeliest to win once the quick guesses have failed. With many variables those are slow.
    Tactic {
        name: "clauses",
        family: "induct",
        search: induct::clauses::search,
        work: Work::SmtQueries,
        proving: &[
            when(&[Is(Finite), Not(FewBits), Not(Alternating)], Certain).weight(3.0).delay(6.0),
            when(&[Is(Continuous)], LongShot),
            when(&[Not(Linear)], Plausible).delay(2.0),
            when(&[Not(Alternating), Not(Small)], Likely).weight(4.0).delay(7.0),
            when(&[Not(Alternating)], Likely).weight(4.0).delay(16.0),
            otherwise(Likely).delay(4.0),
        ],
        ..PLAIN
    },
    Tactic {
        name: "halting",
        family: "induct",
        search: induct::halting::search,
        work: Work::SmtQueries,
        requires: &[Not(Continuous), Not(Alternating)],
        proving: &[otherwise(Plausible).delay(2.0)],
        ..PLAIN
    },
    Tactic {
        name: "ranks",
        family: "induct",
        search: induct::ranks::search,
        work: Work::SmtQueries,
        requires: &[Not(FewBits), Not(Large)],
        proving: &[when(&[Not(Safety), Is(Continuous)], LongShot), when(&[Not(Safety)], Likely)],
        refuting: &[
            when(&[Is(Alternating), Not(Finite)], Plausible),
            when(&[Not(Safety)], LongShot),
        ],
        ..PLAIN
    },
    Tactic {
        name: "unroll",
        family: "falsify",
        search: falsify::unroll::search,
        work: Work::SmtQueries,
        proving: &[when(&[Is(Planning)], Likely), otherwise(LongShot)],
        refuting: &[when(&[Is(Large), Is(Continuous)], Plausible), otherwise(Likely)],
        delegates: FOR_FIXED_RUNS,
        ..PLAIN
    },
    Tactic {
        name: "steer",
        family: "falsify",
        search: falsify::steer::search,
        proving: &[when(&[Is(Continuous)], Plausible), when(&[Not(Finite)], LongShot)],
        refuting: &[
            when(&[Is(Continuous)], Likely),
            when(&[Not(Finite), Is(Alternating)], Plausible),
            when(&[Is(Finite), Not(Small), Not(FewBits), Not(Alternating)], Immediate),
            when(&[Not(Alternating)], Likely).delay(2.0),
        ],
        delegates: FOR_FIXED_RUNS,
        ..PLAIN
    },
    // It solves a small linear game soonest, unless the first guess of a strategy is right.
    Tactic {
        name: "backward",
        family: "induct",
        search: induct::backward::search,
        work: Work::SmtQueries,
        requires: &[Is(Linear)],
        proving: &[
            when(&[Is(Large)], LongShot),
            when(&[Is(SmallLinearGame)], Likely).weight(2.0).delay(3.5),
            when(&[Is(Alternating)], Likely),
            otherwise(Plausible),
        ],
        refuting: &[
            when(&[Is(SmallLinearGame)], LongShot).weight(2.0).delay(3.5),
            otherwise(LongShot),
        ],
        ..PLAIN
    },
    Tactic {
        name: "horn",
        family: "induct",
        search: induct::horn::search,
        work: Work::SmtQueries,
        requires: &[Is(Linear), Not(Finite)],
        proving: &[when(&[Not(Large), Not(Continuous)], Likely), otherwise(LongShot)],
        refuting: &[otherwise(LongShot)],
        ..PLAIN
    },
    Tactic {
        name: "prophecy",
        family: "prophecy",
        search: prophecy::search,
        work: Work::SmtQueries,
        requires: &[Is(Alternating), Not(Finite), Not(Large)],
        proving: &[otherwise(Likely)],
        delegates: &[INVARIANT, HORN, RANKS, BACKWARD_GAME, CEGIS],
        gives_foresight: true,
        ..PLAIN
    },
    // The first guess of a strategy is mostly right, so the others start sooner. On a large finite system, its quick
    // first part waits for a short lasso, but not for the diagrams.
    Tactic {
        name: "strategy",
        family: "strategy",
        search: strategy::search,
        requires: &[Is(Alternating)],
        proving: &[
            when(&[Is(Finite), Not(FewBits)], Certain).delay(6.0),
            otherwise(Likely).delay(3.0),
        ],
        delegates: STRATEGY_DELEGATES,
        ..PLAIN
    },
    Tactic {
        name: "cegis",
        family: "template",
        search: template::cegis::search,
        work: Work::SmtQueries,
        proving: &[when(&[Is(Large)], LongShot), when(&[Is(Safety)], Plausible), otherwise(Likely)],
        refuting: &[otherwise(LongShot)],
        ..PLAIN
    },
    Tactic {
        name: "sos",
        family: "template",
        search: template::sos::search,
        work: Work::SmtQueries,
        proving: &[when(&[Is(Continuous), Not(Large)], Plausible), otherwise(LongShot)],
        ..PLAIN
    },
];

/// The diagrams go first on few bits, where they give a proof that can be exported. With two large
/// traces, a short lasso is often found before the diagrams are built.
const SAT_RULES: &[tactic::Rule] = &[
    when(&[Is(FewBits)], Likely),
    when(&[Not(Small), Not(ManyTraces)], Immediate),
    otherwise(Certain),
];

/// What proves a claim once its leading runs are fixed. On linear steps, a rank is found sooner than a
/// quadratic function is ruled out. The first is for finding runs that read better.
const FOR_FIXED_RUNS: &[Delegate] = &[
    Delegate { role: Role::ShortRun, ..UNROLL },
    INVARIANT,
    Delegate { requires: &[Is(Linear)], ..RANKS },
    LYAPUNOV,
    Delegate { requires: &[Not(Linear)], ..RANKS },
    CEGIS,
];

/// The general ones get the whole goal, and the others only the part that is no equation.
const STRATEGY_DELEGATES: &[Delegate] = &[
    Delegate { requires: &[Is(Continuous)], role: Role::QuickProof, ..LYAPUNOV },
    Delegate { search: reach::boxes::search, requires: &[Is(Continuous)], role: Role::Ordinary },
    Delegate { search: reach::stride::search, requires: &[Is(Continuous)], role: Role::Ordinary },
    Delegate { role: Role::GeneralProof, ..INVARIANT },
    Delegate {
        search: induct::clauses::search,
        requires: &[Not(Continuous)],
        role: Role::GeneralProof,
    },
    Delegate { requires: &[Is(Linear)], role: Role::GeneralProof, ..HORN },
    Delegate { requires: &[Not(Safety)], role: Role::GeneralProof, ..RANKS },
];

const PLAIN: Tactic = Tactic {
    name: "",
    family: "",
    search: |_| Ok(()),
    work: Work::Computation,
    requires: &[],
    proving: &[],
    refuting: &[],
    delegates: &[],
    reads_observe: false,
    aligns_runs: false,
    slices: false,
    gives_foresight: false,
};

const INVARIANT: Delegate =
    Delegate { search: induct::invariant::search, requires: &[], role: Role::QuickProof };
const HORN: Delegate =
    Delegate { search: induct::horn::search, requires: &[], role: Role::Ordinary };
const RANKS: Delegate =
    Delegate { search: induct::ranks::search, requires: &[], role: Role::Ordinary };
const LYAPUNOV: Delegate =
    Delegate { search: lyapunov::search, requires: &[], role: Role::Ordinary };
const BACKWARD_GAME: Delegate =
    Delegate { search: induct::backward::search, requires: &[Is(Linear)], role: Role::Ordinary };
const CEGIS: Delegate =
    Delegate { search: template::cegis::search, requires: &[], role: Role::GeneralProof };
const UNROLL: Delegate =
    Delegate { search: falsify::unroll::search, requires: &[], role: Role::Ordinary };
