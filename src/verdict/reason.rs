//! Why a claim or a stage is undecided: a message, and the causes that advice is chosen by.
//! No verdict depends on these causes.

use std::fmt;

#[derive(Clone, Debug, PartialEq)]
pub struct Reason {
    pub text: String,
    /// The limit that was hit, if raising it may help.
    pub limit: Option<Limit>,
    pub cause: Cause,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Limit {
    Time,
    Memory,
}

/// What stands in the way. Where several do, the last in this order is the one to mend first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Cause {
    Other,
    /// The tactics that `--engine` names do not apply.
    EngineDoesNotApply,
    /// A trace may outrun its lookahead.
    LookaheadOutrun,
    /// The boxes on a certificate's grid do not show its goals.
    GridTooCoarse,
    /// There are too many boxes on a certificate's grid.
    GridTooFine,
    /// A system is not shown to be well-formed.
    WellFormedness,
    /// The same, because some state has an undefined step.
    UndefinedStep,
    /// The solver gave no usable answer.
    SolverFault,
    /// Z3 is needed, and cannot be loaded.
    NoSolver,
}

impl Reason {
    pub fn new(text: impl Into<String>, cause: Cause) -> Reason {
        Reason { text: text.into(), limit: None, cause }
    }

    pub fn at_limit(text: impl Into<String>, limit: Limit) -> Reason {
        Reason { limit: Some(limit), ..Reason::new(text, Cause::Other) }
    }

    pub fn out_of_time(stage: &str) -> Reason {
        Reason::at_limit(format!("the time ran out during {stage}"), Limit::Time)
    }

    /// Classifies a reason of the checker or its solver, which give only text.
    pub fn from_checker(text: String) -> Reason {
        const LIMITS: [(&str, Limit); 2] = [("of memory", Limit::Memory), (" time", Limit::Time)];
        const CAUSES: [(&str, Cause); 7] = [
            ("HYP_Z3", Cause::NoSolver),
            ("the solver `", Cause::SolverFault),
            ("the solver said", Cause::SolverFault),
            ("the solver gave", Cause::SolverFault),
            ("too many boxes", Cause::GridTooFine),
            ("on its grid", Cause::GridTooCoarse),
            ("outrun", Cause::LookaheadOutrun),
        ];
        let limit = LIMITS.into_iter().find(|(phrase, _)| text.contains(phrase));
        let cause = CAUSES.into_iter().find(|(phrase, _)| text.contains(phrase));
        let cause = cause.map_or(Cause::Other, |(_, cause)| cause);
        Reason { text, limit: limit.map(|(_, limit)| limit), cause }
    }

    /// This reason, with `detail` after a colon and the causes of both.
    pub fn because(self, detail: &Reason) -> Reason {
        Reason {
            text: format!("{self}: {detail}"),
            limit: self.limit.max(detail.limit),
            cause: self.cause.max(detail.cause),
        }
    }
}

impl From<&str> for Reason {
    fn from(text: &str) -> Reason {
        Reason::new(text, Cause::Other)
    }
}

impl fmt::Display for Reason {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.text)
    }
}
