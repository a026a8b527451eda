//! A row of the table, and the rating that it gives a claim.

use crate::task::{Delegate, Priority, Profile, Requirement, Search};

pub struct Tactic {
    pub name: &'static str,
    pub family: &'static str,
    pub search: Search,
    pub work: Work,
    pub requires: &'static [Requirement],
    /// On each side, the first rule that fits counts. If none fits, that side gets no job.
    pub proving: &'static [Rule],
    pub refuting: &'static [Rule],
    /// The tactics for its subgoals, in the order in which to try them.
    pub delegates: &'static [Delegate],
    /// Whether it reads `observe`. The others get only systems that step together, or sampled ones.
    pub reads_observe: bool,
    /// Whether it proves a goal about final states as if the runs were observed only there.
    pub aligns_runs: bool,
    /// Whether it takes the slice of the claim itself, and so must get the whole claim.
    pub slices: bool,
    /// Whether it gets an early turn once a job finds that the claim needs foresight.
    pub gives_foresight: bool,
}

/// What a tactic spends most of its time on.
#[derive(PartialEq)]
pub enum Work {
    SmtQueries,
    Computation,
}

#[derive(Clone, Copy)]
pub struct Rule {
    when: &'static [Requirement],
    rating: Rating,
}

/// A job's claim on the cores.
#[derive(Clone, Copy)]
pub struct Rating {
    pub priority: Priority,
    /// A factor of its share.
    pub weight: f64,
    /// A factor of the work that it counts as having done before it starts. With more, it starts later.
    pub delay: f64,
}

pub const fn when(when: &'static [Requirement], priority: Priority) -> Rule {
    Rule { when, rating: Rating { priority, weight: 1.0, delay: 1.0 } }
}

pub const fn otherwise(priority: Priority) -> Rule {
    when(&[], priority)
}

impl Rule {
    pub const fn weight(self, weight: f64) -> Rule {
        Rule { rating: Rating { weight, ..self.rating }, ..self }
    }

    pub const fn delay(self, delay: f64) -> Rule {
        Rule { rating: Rating { delay, ..self.rating }, ..self }
    }
}

/// The weight of SMT queries on a plant that is nonlinear or has long coefficients. There the numerical
/// tactics mostly win, and soon end if they do not.
const WEIGHT_ON_A_HARD_PLANT: f64 = 1.0 / 3.0;
/// The same with many states, or with functions, on which each query takes many rounds.
const WEIGHT_ON_A_VERY_HARD_PLANT: f64 = 1.0 / 6.0;

impl Tactic {
    /// For the property and for its negation. The error says why it applies to neither.
    pub fn ratings(&self, profile: &Profile) -> Result<[Option<Rating>; 2], String> {
        if profile.has_observe && !self.reads_observe {
            return Err("it is not for systems that are observed at varying rates".into());
        } else if let Some(requirement) = profile.unmet(self.requires) {
            return Err(requirement.obstacle());
        }
        let ratings = [self.proving, self.refuting].map(|rules| {
            let rule = rules.iter().find(|rule| profile.unmet(rule.when).is_none())?;
            Some(self.adjusted(rule.rating, profile))
        });
        let first_rule = self.proving.iter().chain(self.refuting).next();
        match first_rule.and_then(|rule| profile.unmet(rule.when)) {
            Some(requirement) if ratings.iter().all(Option::is_none) => Err(requirement.obstacle()),
            _ => Ok(ratings),
        }
    }

    /// Solvers lose ground on hard plants, and all else does on small linear games.
    fn adjusted(&self, mut rating: Rating, profile: &Profile) -> Rating {
        let is_hard_plant =
            profile.is_continuous && !profile.has_observe && !profile.suits_solvers();
        match self.work {
            Work::SmtQueries if is_hard_plant && (profile.has_function || !profile.is_small) => {
                rating.weight *= WEIGHT_ON_A_VERY_HARD_PLANT;
            }
            Work::SmtQueries if is_hard_plant => rating.weight *= WEIGHT_ON_A_HARD_PLANT,
            Work::Computation
                if profile.is_small_linear_game() && rating.priority == Priority::Likely =>
            {
                rating.priority = Priority::Plausible;
            }
            _ => {}
        }
        rating
    }
}
