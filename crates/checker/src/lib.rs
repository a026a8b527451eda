//! The trusted checker: whether the proof conditions of a certificate hold.
//!
//! Each condition goes to the first method that suits it: reachability analysis ([`flow`]),
//! evaluation at a point, decomposition ([`parts`]), or polynomial witnesses ([`cases`]) and then
//! an SMT solver. Claims about finite systems are decided by [`finite`].

pub mod bisection;
pub mod boxes;
pub mod cases;
mod definite;
mod derivation;
mod faces;
pub mod finite;
pub mod flow;
pub mod forced;
pub mod frame;
mod helper;
mod identity;
pub mod parts;
mod rejection;
mod relaxation;
pub mod vertices;
pub mod well_formed;

pub use cases::{Case, open_cases, split_alternatives, split_branch, without_refuted_cases};
pub use definite::is_positive_semidefinite;
pub use helper::{Combination, Derivation, Expanded, Helper, Lemma, Support};
pub use identity::find_flaw;
pub use rejection::{Counterexample, Rejection};
pub use relaxation::{Named, Relaxation};

use kernel::logic::eliminate::definition;
use kernel::logic::{Assignment, Quantifier, Term};
use kernel::lower::{self, Block, BoundedReach, Condition, Obligation, OnFailure};
use kernel::model::{Argument, Certificate, Claim, Witness};
use solver::{Answer, Backend, Solution, Solver};
use std::time::{Duration, Instant};

/// The result of checking some conditions.
pub struct Checked {
    pub outcome: Outcome,
    /// The conditions that were shown to hold.
    pub decisions: Vec<Decision>,
    /// The witnesses that the helper found, and that were used.
    pub new_witnesses: Vec<Witness>,
    /// The irrational values, if any, that show a claim of existence.
    pub example: Option<Solution>,
}

pub enum Outcome {
    Valid,
    Rejected(Box<Rejection>),
    Undecided(String),
}

/// A condition that holds, and how that was shown.
#[derive(Clone, Debug)]
pub struct Decision {
    pub name: String,
    pub statement: String,
    pub method: Method,
    pub time: Duration,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Method {
    Simplification,
    Solver,
    Identity,
    IdentityAndSolver,
    Parts,
    PartsAndSolver,
    Enclosure,
    Exhaustion,
}

pub struct Checker<'a> {
    pub solver: &'a mut Solver,
    pub helper: &'a dyn Helper,
}

/// A condition that waits for the solver.
struct Pending<'a> {
    condition: &'a Condition,
    /// Unsatisfiable if the condition holds; for an existence claim, satisfiable.
    query: Term,
    method: Method,
    time: Duration,
    /// How often the solver has answered `unknown`.
    refusals: usize,
    last_refusal: Option<String>,
}

/// The solver's first slice of time for each condition. Each round of attempts doubles it.
const FIRST_SLICE: Duration = Duration::from_millis(200);
/// The slice stops growing long after any budget is spent, so that it cannot overflow.
const MAX_DOUBLINGS: usize = 20;
/// A solver that has answered `unknown` this often is not asked again.
const MAX_REFUSALS: usize = 3;
/// A linear query gets one slice for each this many subterms, within the limits below.
const TERMS_PER_SLICE: u32 = 500;
const MIN_LINEAR_SLICES: u32 = 10;
const MAX_LINEAR_SLICES: u32 = 200;
/// Unrolled paths with more subterms only stall the solver; far fewer do if the start is nonlinear.
const MAX_UNROLLED_TERMS: usize = 4000;
const MAX_UNROLLED_TERMS_NONLINEAR: usize = 500;
/// A solver takes far more in a short run of a linear program, which has no real states whose digits could grow.
const MAX_UNROLLED_TERMS_DISCRETE: usize = 400_000;
const MAX_DISCRETE_STEPS: usize = 70;

/// The size of an equation like `x == 3`.
const MAX_ASSIGNMENT_SIZE: u32 = 4;

/// Whether the unrolled paths are too large for the solver.
fn is_beyond_solver(reach: &BoundedReach) -> bool {
    let is_short_program = reach.steps + reach.tail <= MAX_DISCRETE_STEPS
        && reach.step.degree() <= 1
        && reach.states.iter().all(|var| var.sort != kernel::logic::Sort::Real);
    let max_terms = if reach.start.degree() > 1 {
        MAX_UNROLLED_TERMS_NONLINEAR
    } else if is_short_program {
        MAX_UNROLLED_TERMS_DISCRETE
    } else {
        MAX_UNROLLED_TERMS
    };
    (reach.step.degree() > 1 || reach.given.is_empty())
        && (reach.steps + reach.tail) * reach.step.size() as usize > max_terms
}

impl Checker<'_> {
    /// `Valid` means that the certificate settles the property, if its systems are well-formed.
    pub fn certificate(&mut self, property: &Claim, certificate: &Certificate) -> Checked {
        let flawed =
            certificate.witnesses.iter().find_map(|witness| Some((witness, find_flaw(witness)?)));
        if let Some((witness, flaw)) = flawed {
            return Checked::only(Outcome::Rejected(Rejection::of_witness(witness, flaw).into()));
        }
        let claim = certificate.subject(property).side(certificate.refutes);
        let mut checked = match lower::conditions(property, certificate) {
            Ok(conditions) => {
                let extended = match &certificate.argument {
                    Argument::Barriers(barriers) => barriers.extending(&claim),
                    _ => claim.clone(),
                };
                self.conditions(&conditions, &certificate.witnesses, Some(&extended))
            }
            Err(too_large) => return Checked::only(Outcome::Undecided(too_large.to_string())),
        };
        if let (Outcome::Valid, Argument::Exhaustive) = (&checked.outcome, &certificate.argument) {
            let pinned = claim.tabulated(&certificate.runs);
            match finite::decide(&pinned, self.helper.ranking(), &self.solver.budget) {
                Ok(decided) => match decided.on(&pinned).filter(|ruling| ruling.holds) {
                    Some(ruling) => checked.decisions.push(ruling.decision()),
                    None => checked.outcome = Outcome::Rejected(Rejection::by_exhaustion().into()),
                },
                Err(reason) => checked.outcome = Outcome::Undecided(reason),
            }
        }
        checked
    }

    /// Shows what can be shown by enclosures, by parts or by a guessed example.
    fn without_whole_query(
        &mut self,
        condition: &Condition,
        witnesses: &[Witness],
    ) -> Option<Method> {
        let share = self.solver.budget.at_most(self.solver.budget.remaining() * 3 / 4);
        if let Obligation::Bounded(reach) = &condition.obligation {
            return share
                .enforce(|| {
                    let (helper, reach) = (self.helper, &forced::without_forced_equations(reach));
                    let rest = flow::small_gain::unproved(reach, &|term, bounds, axes| {
                        helper.nominal(term, bounds, axes)
                    });
                    rest.assertions.is_empty()
                        || flow::proves_assertions(&rest, &|paths| {
                            helper.multipliers(paths, &share)
                        })
                })
                .ok()?
                .then_some(Method::Enclosure);
        } else if seeks_example(condition) {
            let query = condition.premise.implies(&condition.conclusion);
            let values = self.helper.example(&query)?;
            return (values.is_well_sorted() && values.satisfies(&query))
                .then_some(Method::Simplification);
        } else if holds_at_its_only_point(condition) {
            return Some(Method::Simplification);
        } else if !parts::is_suited(condition) || !witnesses.is_empty() {
            return None;
        }
        let mut parts = parts::Parts::new(self.solver, self.helper);
        let is_shown = share.enforce(|| parts.show(condition)).ok()?;
        is_shown.then_some(if parts.has_asked_solver {
            Method::PartsAndSolver
        } else {
            Method::Parts
        })
    }

    /// Checks the conditions round-robin, so that a hard one never hides another that plainly
    /// fails.
    pub fn conditions(
        &mut self,
        conditions: &[Condition],
        witnesses: &[Witness],
        claim: Option<&Claim>,
    ) -> Checked {
        let mut checked = Checked::only(Outcome::Valid);
        let (mut doubts, mut open) = (vec![], vec![]);
        for condition in conditions {
            let started = Instant::now();
            assert_eq!(condition.unbound_variable(), None, "`{}` is not closed", condition.name);
            if let Obligation::Unbounded(reach) = &condition.obligation {
                let met = self.solver.budget.enforce(|| flow::meets_goals(reach));
                match met.map_or(Err("the time ran out"), |result| {
                    result.map_err(flow::GridFailure::reason)
                }) {
                    Ok(()) => checked.decisions.push(Decision::of(
                        condition,
                        Method::Enclosure,
                        started.elapsed(),
                    )),
                    Err(why) => doubts
                        .push(format!("condition `{}` was not decided: {why}", condition.name)),
                }
                continue;
            }
            match (self.without_whole_query(condition, witnesses), &condition.obligation) {
                (Some(method), _) => {
                    checked.decisions.push(Decision::of(condition, method, started.elapsed()))
                }
                (None, Obligation::Bounded(reach)) if is_beyond_solver(reach) => {
                    doubts.push(format!(
                        "condition `{}` was not decided: the enclosures of its paths are too wide",
                        condition.name
                    ))
                }
                (None, _) => open.push(condition.written_out()),
            }
        }
        let mut pending: Vec<Pending> = open.iter().map(|c| Pending::new(c, witnesses)).collect();
        for attempt in 0.. {
            let is_alone =
                pending.len() == 1 && matches!(self.solver.backend(), Backend::Command(_));
            let slice = if is_alone {
                Duration::MAX
            } else {
                FIRST_SLICE * (1 << (attempt / 2).min(MAX_DOUBLINGS))
            };
            for mut task in std::mem::take(&mut pending) {
                let started = Instant::now();
                let guess = (attempt == 1).then(|| self.helper.solution(&task.query)).flatten();
                let solution =
                    guess.filter(|values| values.is_well_sorted() && values.satisfies(&task.query));
                if attempt == 1 && solution.is_none() && !task.seeks_example() {
                    let budget = self.solver.budget.at_most(self.solver.budget.remaining() / 2);
                    checked
                        .new_witnesses
                        .extend(task.apply(self.helper.witnesses(&task.query, &budget)));
                }
                let answer = match solution {
                    Some(values) => Answer::Sat(Solution { values, ..Solution::default() }),
                    None => self.solver.ask(
                        &task.query,
                        &[],
                        attempt,
                        slice.saturating_mul(task.weight()),
                    ),
                };
                task.time += started.elapsed();
                let failure = match (answer, task.seeks_example()) {
                    (Answer::Unsat(_), false) => {
                        checked.decisions.push(task.decision());
                        continue;
                    }
                    (Answer::Sat(found), true) => {
                        checked.decisions.push(task.decision());
                        checked.example = Some(found).filter(|solution| !solution.is_rational());
                        continue;
                    }
                    (Answer::Sat(solution), false) => solution,
                    (Answer::Unsat(_), true) => Solution::default(),
                    (other, _) => {
                        if let Answer::Unknown(reason) = other {
                            task.refusals += 1;
                            task.last_refusal = Some(reason);
                        }
                        if task.refusals < MAX_REFUSALS && !self.solver.budget.is_spent() {
                            pending.push(task)
                        } else {
                            doubts.push(task.doubt())
                        }
                        continue;
                    }
                };
                if let OnFailure::NotShown(reason) = &task.condition.failure {
                    doubts.insert(
                        0,
                        format!("condition `{}` is not met: {reason}", task.condition.name),
                    );
                } else {
                    let rejection =
                        self.helper.explain(task.condition, failure, claim, self.solver);
                    return Checked { outcome: Outcome::Rejected(rejection.into()), ..checked };
                }
            }
            if pending.is_empty() {
                break;
            }
        }
        checked
            .decisions
            .sort_by_key(|decision| conditions.iter().position(|c| c.name == decision.name));
        Checked {
            outcome: doubts.into_iter().next().map_or(Outcome::Valid, Outcome::Undecided),
            ..checked
        }
    }
}

/// The premise of a condition on given runs fixes each value, so evaluating it spares the start of a solver.
fn holds_at_its_only_point(condition: &Condition) -> bool {
    let [Block { quantifier: Quantifier::Forall, vars, .. }] = &condition.prefix[..] else {
        return false;
    };
    let conjuncts = condition.premise.conjuncts();
    let fixed = |conjunct: &Term| {
        let var =
            Some(conjunct).filter(|term| term.size() <= MAX_ASSIGNMENT_SIZE)?.variables().pop()?;
        let value = Assignment::default().evaluate(&definition(&var, conjunct)?)?;
        Some((var, value))
    };
    let point = Assignment(conjuncts.iter().map_while(fixed).collect());
    point.0.len() == vars.len() && point.satisfies(&condition.conclusion)
}

/// Whether the condition is purely existential, so that one solution proves it.
fn seeks_example(condition: &Condition) -> bool {
    let is_empty_forall =
        |block: &&Block| block.vars.is_empty() && block.quantifier == Quantifier::Forall;
    let blocks: Vec<&Block> = condition.prefix.iter().skip_while(is_empty_forall).collect();
    matches!(blocks[..], [only] if only.quantifier == Quantifier::Exists && only.options.is_empty())
}

impl Decision {
    fn of(condition: &Condition, method: Method, time: Duration) -> Decision {
        Decision {
            name: condition.name.clone(),
            statement: condition.statement.clone(),
            method,
            time,
        }
    }
}

impl Checked {
    fn only(outcome: Outcome) -> Checked {
        Checked { outcome, decisions: vec![], new_witnesses: vec![], example: None }
    }

    pub fn is_valid(&self) -> bool {
        matches!(self.outcome, Outcome::Valid)
    }
}

impl<'a> Pending<'a> {
    fn new(condition: &'a Condition, witnesses: &[Witness]) -> Pending<'a> {
        let started = Instant::now();
        let query = condition.premise.implies(&condition.conclusion);
        let mut task = Pending {
            condition,
            query,
            method: Method::Solver,
            time: Duration::ZERO,
            refusals: 0,
            last_refusal: None,
        };
        if !task.seeks_example() {
            task.query = condition.violation();
            task.apply(witnesses.to_vec());
        }
        Pending { time: started.elapsed(), ..task }
    }

    /// The number of time slices for each attempt. A linear query without quantifiers needs time,
    /// not another method.
    fn weight(&self) -> u32 {
        let is_plain = self.query.degree() <= 1 && !self.query.has_quantifier();
        if is_plain {
            (self.query.size() / TERMS_PER_SLICE).clamp(MIN_LINEAR_SLICES, MAX_LINEAR_SLICES)
        } else {
            1
        }
    }

    fn seeks_example(&self) -> bool {
        seeks_example(self.condition)
    }

    /// Removes the cases that sound witnesses refute, and returns those witnesses if any case was
    /// removed.
    fn apply(&mut self, mut witnesses: Vec<Witness>) -> Vec<Witness> {
        witnesses.retain(|witness| find_flaw(witness).is_none());
        let Some(rest) = without_refuted_cases(&self.query, &witnesses) else {
            return vec![];
        };
        self.method = if rest.is_false() { Method::Identity } else { Method::IdentityAndSolver };
        self.query = rest;
        witnesses
    }

    fn decision(&self) -> Decision {
        let is_trivial = self.method == Method::Solver && self.query.is_constant();
        Decision::of(
            self.condition,
            if is_trivial { Method::Simplification } else { self.method },
            self.time,
        )
    }

    fn doubt(&self) -> String {
        let reason = self.last_refusal.as_deref().unwrap_or("the solver ran out of time");
        format!("condition `{}` was not decided: {reason}", self.condition.name)
    }
}

impl Method {
    pub fn name(self) -> &'static str {
        match self {
            Method::Simplification => "simplification",
            Method::Solver => "SMT solver",
            Method::Identity => "polynomial identity",
            Method::IdentityAndSolver => "polynomial identity and SMT solver",
            Method::Parts => "bounds and identities",
            Method::PartsAndSolver => "bounds, identities and SMT solver",
            Method::Enclosure => "enclosure",
            Method::Exhaustion => "exhaustive decision",
        }
    }
}
