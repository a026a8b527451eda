//! What an engine works with: its claim, a solver, and the way to the judge.

use crate::backend::{Answer, Solver};
use crate::check::finite::Decided;
use crate::logic::{Assignment, Sort, Term};
use crate::model::{Certificate, Claim, Hints};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;

/// The search is over: its time is up, or some engine has succeeded.
pub struct Stop;

pub type Step<T> = Result<T, Stop>;

pub enum Proposal {
    Certificate(Certificate),
    /// The word of the trusted decision procedure on the property.
    Decided(Decided),
}

/// Is told the engine's name, and says whether the proposal ends the search.
pub type Judge = Arc<dyn Fn(&'static str, Proposal, &mut Solver) -> bool + Send + Sync>;

pub struct Task {
    pub claim: Claim,
    pub hints: Hints,
    pub solver: Solver,
    pub(in crate::search) refutes: bool,
    pub(in crate::search) engine: &'static str,
    pub(in crate::search) judge: Judge,
    pub(in crate::search) status: Arc<Mutex<String>>,
    /// Where the SOS engine writes its programs, if anywhere.
    pub(in crate::search) sdp_sink: Option<crate::witness::sos::Sink>,
}

pub enum Found {
    /// Has a value for every variable of the formula; an irrational one is rounded.
    Example(Assignment),
    Nothing,
    Undecided,
}

/// Enough for almost any query that is ever answered, and little enough to move on after.
pub const QUERY_TIME: Duration = Duration::from_millis(1500);

impl Task {
    pub fn go_on(&self) -> Step<()> {
        if self.solver.budget.is_spent() { Err(Stop) } else { Ok(()) }
    }

    /// Says what the engine is doing, for the progress line and for `unknown`.
    pub fn report(&self, status: impl Into<String>) {
        let status = status.into();
        log::debug!("{}: {status}", self.label());
        *self.status.lock().unwrap_or_else(PoisonError::into_inner) = status;
    }

    fn label(&self) -> String {
        format!("{}{}", if self.refutes { "!" } else { "" }, self.engine)
    }

    /// Ends the search if the certificate is accepted.
    pub fn submit(&mut self, certificate: Certificate) -> Step<()> {
        log::debug!("{}: submits {}", self.label(), certificate.summary("_"));
        self.propose(Proposal::Certificate(Certificate { refutes: self.refutes, ..certificate }))
    }

    pub fn propose(&mut self, proposal: Proposal) -> Step<()> {
        let whole = self.solver.budget.clone();
        self.solver.budget = whole.at_most((whole.remaining() * 2 / 3).max(2 * QUERY_TIME));
        let is_accepted = (self.judge)(self.engine, proposal, &mut self.solver);
        self.solver.budget = whole;
        if is_accepted { Err(Stop) } else { self.go_on() }
    }

    pub fn find(&mut self, formula: &Term) -> Step<Found> {
        self.find_within(formula, QUERY_TIME)
    }

    pub fn find_within(&mut self, formula: &Term, limit: Duration) -> Step<Found> {
        let answer = self.solver.solve(formula, limit);
        log::trace!("{}: {formula} gives {answer:?}", self.label());
        self.go_on()?;
        Ok(match answer {
            Answer::Sat(solution) => {
                let mut values = solution.values;
                // An integer that the query split on comes back as its real twin.
                let twins = values.0.iter().filter(|(var, _)| var.sort == Sort::Real);
                let twins: Vec<_> =
                    twins.map(|(var, value)| (var.with_sort(Sort::Int), value.clone())).collect();
                for (var, value) in twins {
                    values.0.entry(var).or_insert(value);
                }
                values.complete(&formula.variables());
                Found::Example(values)
            }
            Answer::Unsat(_) => Found::Nothing,
            Answer::OutOfTime | Answer::Unknown(_) => Found::Undecided,
        })
    }

    pub fn is_impossible(&mut self, formula: &Term) -> Step<bool> {
        Ok(matches!(self.find(formula)?, Found::Nothing))
    }

    /// Some of `facts` that already contradict `formula`; all of them if the solver cannot say.
    pub fn core(&mut self, formula: &Term, facts: &[Term]) -> Step<Vec<Term>> {
        let answer = self.solver.ask(formula, facts, 0, QUERY_TIME / 4);
        self.go_on()?;
        Ok(match answer {
            Answer::Unsat(core) => core.into_iter().map(|index| facts[index].clone()).collect(),
            _ => facts.to_vec(),
        })
    }
}
