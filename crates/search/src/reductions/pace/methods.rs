//! The methods that are tried on a paced claim, and the effort that each gets in each round.

use crate::shared::CandidateLevel;
use std::time::Duration;

#[derive(Clone, Copy, Debug)]
pub enum Method {
    /// An affine hull for each control location, and a rank if the objective needs one.
    Cells(CandidateLevel),
    /// Hulls, with the polynomial equations that the plays suggest.
    Polynomials,
    Spacer,
    /// The delegates, which solve a safety game exactly.
    Delegates,
    /// Predicate abstraction, which finds a schedule itself.
    Refinement,
    /// Clauses that are learnt from counterexamples to induction.
    Clauses,
}

/// How many of the likeliest plans a method gets, and how long for each.
pub struct Effort {
    pub plans: usize,
    pub time: Duration,
}

pub struct RatedMethod {
    pub method: Method,
    first_effort: Effort,
    growth: Growth,
}

/// The factors by which an effort grows from one round to the next.
struct Growth {
    plans: usize,
    time: u32,
}

/// For a method that is quick under the right schedule.
const WIDER: Growth = Growth { plans: 4, time: 2 };
/// For a method that is slow under any schedule.
const LONGER: Growth = Growth { plans: 1, time: 4 };

/// The last round reaches all the candidate schedules.
pub const ROUNDS: u32 = 3;

/// The likeliest first, each with its plans and time in the first round.
pub const METHODS: [RatedMethod; 7] = [
    rated(Method::Cells(CandidateLevel::Plain), 6, Duration::from_millis(1500), WIDER),
    rated(Method::Spacer, 1, Duration::from_millis(500), WIDER),
    rated(Method::Polynomials, 1, Duration::from_millis(2500), LONGER),
    rated(Method::Refinement, 1, Duration::from_millis(2500), LONGER),
    rated(Method::Cells(CandidateLevel::Guarded), 3, Duration::from_millis(1500), WIDER),
    rated(Method::Delegates, 1, Duration::from_millis(700), LONGER),
    rated(Method::Clauses, 1, Duration::from_millis(400), WIDER),
];

/// The early turn of `Method::Clauses` on traces that run one after the other.
pub const EARLY_CLAUSES_TIME: Duration = Duration::from_millis(250);

/// A refutation has many pinned claims to get through, so each gets one round of the first methods.
pub const REFUTING_METHODS: usize = 2;

const fn rated(method: Method, plans: usize, time: Duration, growth: Growth) -> RatedMethod {
    RatedMethod { method, first_effort: Effort { plans, time }, growth }
}

impl RatedMethod {
    /// Rounds count from 0.
    pub fn effort(&self, round: u32) -> Effort {
        Effort {
            plans: self.first_effort.plans * self.growth.plans.pow(round),
            time: self.first_effort.time * self.growth.time.pow(round),
        }
    }
}
