//! The interface between a tactic and the scheduler: the claim, a solver, and the way to the checker.
//!
//! A tactic is a plain function on a thread of its own. The scheduler pauses it wherever it checks its
//! budget, and each time limit in it counts only the time for which it has had a core.

pub mod memo;
mod profile;
mod status;

pub use profile::{Feature, Profile, Requirement};
pub use status::{JobStatus, Outlook, Priority, SharedStatus};

use checker::finite::Decided;
use kernel::logic::{Assignment, Sort, Term};
use kernel::model::{Certificate, Claim, Hints, Strategy};
use memo::{Entry, Memo};
use solver::{Answer, Solver};
use std::any::TypeId;
use std::sync::Arc;
use std::time::Duration;

/// The search is over: its time is up, or some tactic has succeeded.
pub struct Stop;

pub type Step<T> = Result<T, Stop>;

pub enum Proposal {
    Certificate(Box<Certificate>),

    /// The answer of the trusted decision procedure for finite systems.
    Decided(Box<Decided>),
}

/// Checks a proposal. It is given the tactic's name, and says whether the proposal ends the search.
pub type Judge = Arc<dyn Fn(&'static str, Proposal, &mut Solver) -> bool + Send + Sync>;

/// A tactic's entry point. It returns `Ok` when it has nothing more to try.
pub type Search = fn(&mut Task) -> Step<()>;

/// A tactic that works on the subgoals of another.
#[derive(Clone, Copy)]
pub struct Delegate {
    pub search: Search,
    pub requires: &'static [Requirement],
    pub role: Role,
}

/// What a delegate is good for, by which its caller picks it and sets its time.
#[derive(Clone, Copy, PartialEq)]
pub enum Role {
    /// It finds a proof at once, or not at all.
    QuickProof,
    /// It gets no special turn or time.
    Ordinary,
    /// It is slow, but finds nonlinear barriers, ranks and closures.
    GeneralProof,
    /// It finds the shortest runs, in round numbers, if they are very short.
    ShortRun,
}

pub struct Task {
    pub claim: Claim,
    pub hints: Hints,
    /// The existential choices that a reduction has fixed. Their values may read the choices that are left.
    pub sketch: Strategy,
    pub solver: Solver,
    /// Whether the claim is the negation of the property.
    pub refutes: bool,
    pub tactic: &'static str,
    pub judge: Judge,
    pub delegates: &'static [Delegate],
    pub status: Arc<SharedStatus>,
    pub memo: Arc<Memo>,
    /// Where the SOS tactic writes its programs, if anywhere.
    pub sdp_sink: Option<prover::sos::Sink>,
}

/// The answer to a query for a solution.
pub enum Found {
    /// Has a value for every variable of the formula; an irrational one is rounded.
    Example(Assignment),
    Nothing,
    Undecided,
}

/// The usual limit of one SMT query: enough for almost any that is ever answered, and little enough to move on after.
pub const QUERY_TIME: Duration = Duration::from_millis(1500);
/// A check may take this long, even if that is most of the time that is left.
const MIN_CHECK_TIME: Duration = Duration::from_secs(5);
/// How often a job looks whether another has finished the result that it waits for.
const POLLING_INTERVAL: Duration = Duration::from_millis(1);

impl Task {
    pub fn check_budget(&self) -> Step<()> {
        if self.solver.budget.is_spent() { Err(Stop) } else { Ok(()) }
    }

    /// Says what the tactic is doing, for the progress line and for `unknown`.
    pub fn report(&self, activity: impl Into<String>) {
        let activity = activity.into();
        log::debug!("{}: {activity}", self.label());
        self.status.edit().activity = activity;
    }

    /// Says that what the tactic has left to try is no more promising than this.
    pub fn lower_priority(&self, priority: Priority) {
        let mut status = self.status.edit();
        if priority < status.priority {
            status.priority = priority;
        }
    }

    /// Says how the claim looks, so that the cores go to the side that seems right.
    pub fn note_outlook(&self, outlook: Outlook) {
        self.status.edit().outlook = Some(outlook);
    }

    /// Says that the claim may need foresight, so that the tactic for that gets an early turn.
    pub fn note_need_for_foresight(&self) {
        self.status.edit().needs_foresight = true;
    }

    /// The result of `compute`, from whichever job first asked for a `T` with this `key`.
    pub fn memoised<T: Clone + Send + Sync + 'static>(
        &mut self,
        key: Vec<Term>,
        compute: impl FnOnce(&mut Task) -> Step<T>,
    ) -> Step<T> {
        let key = (TypeId::of::<T>(), key);
        loop {
            let entry = self.memo.look_up(&key, &self.status);
            self.status.edit().is_waiting = matches!(entry, Ok(Entry::Underway(_)));
            match entry {
                Ok(Entry::Done(result)) => return result.downcast_ref().cloned().ok_or(Stop),
                Ok(Entry::Underway(owner)) => owner.edit().is_awaited = true,
                Err(reservation) => {
                    return compute(self).inspect(|result| reservation.fulfil(result.clone()));
                }
            }
            std::thread::sleep(POLLING_INTERVAL);
            self.check_budget().inspect_err(|_| self.status.edit().is_waiting = false)?;
        }
    }

    /// Ends the tactic, with a reason that `unknown` can show, such as "the start is not bounded".
    pub fn does_not_apply(&self, reason: &str) -> Step<()> {
        log::debug!("{}: does not apply, since {reason}", self.label());
        self.status.edit().obstacle = Some(reason.into());
        Ok(())
    }

    /// The tactics that the table gives this one for its subgoals, as far as they apply to `claim`.
    pub fn delegates(&self, claim: &Claim) -> Vec<Delegate> {
        let profile = Profile::of(claim);
        let applies = |delegate: &&Delegate| profile.unmet(delegate.requires).is_none();
        self.delegates.iter().filter(applies).copied().collect()
    }

    fn label(&self) -> String {
        format!("{}{}", if self.refutes { "!" } else { "" }, self.tactic)
    }

    /// Ends the search if the certificate is accepted.
    pub fn submit(&mut self, certificate: Certificate) -> Step<()> {
        log::debug!(
            "{}: submits {}",
            self.label(),
            kernel::print::summary(&certificate, "_", &self.claim)
        );
        self.propose(Proposal::Certificate(
            Certificate { refutes: self.refutes, ..certificate }.into(),
        ))
    }

    /// Has the proposal checked, in two thirds of the time that is left, or in `MIN_CHECK_TIME`.
    pub fn propose(&mut self, proposal: Proposal) -> Step<()> {
        let whole = self.solver.budget.clone();
        self.solver.budget = whole.at_most((whole.remaining() * 2 / 3).max(MIN_CHECK_TIME));
        self.status.edit().is_checking = true;
        let is_accepted = (self.judge)(self.tactic, proposal, &mut self.solver);
        self.status.edit().is_checking = false;
        self.solver.budget = whole;
        if is_accepted { Err(Stop) } else { self.check_budget() }
    }

    /// Lets `search` work on another claim for at most `time`. `convert` turns what it finds into certificates
    /// of this one, which are tried in order.
    pub fn solve_subgoal(
        &mut self,
        claim: &Claim,
        time: Duration,
        convert: impl Fn(Certificate) -> Vec<Certificate> + Send + Sync + 'static,
        search: impl FnOnce(&mut Task) -> Step<()>,
    ) -> Step<()> {
        let (judge, budget, status) =
            (self.judge.clone(), self.solver.budget.clone(), self.status.read());
        let (outer, outer_claim) =
            (judge.clone(), std::mem::replace(&mut self.claim, claim.clone()));
        self.solver.budget = budget.at_most(time);
        let whole = budget.clone();
        self.judge = Arc::new(move |tactic, proposal, solver| match proposal {
            Proposal::Certificate(found) => {
                // A certificate that is found at the last moment still gets its check.
                let for_checks = whole.at_most(solver.budget.remaining().max(QUERY_TIME));
                let for_search = std::mem::replace(&mut solver.budget, for_checks);
                let mut certificates = convert(*found).into_iter();
                let is_accepted = certificates.any(|converted| {
                    outer(tactic, Proposal::Certificate(converted.into()), solver)
                });
                solver.budget = for_search;
                is_accepted
            }
            Proposal::Decided(_) => false,
        });
        // The end of `time` is no reason to stop. Success shows in the whole budget.
        let _ = search(self);
        (self.claim, self.judge, self.solver.budget) = (outer_claim, judge, budget);
        *self.status.edit() = status;
        self.check_budget()
    }

    pub fn find(&mut self, formula: &Term) -> Step<Found> {
        self.find_within(formula, QUERY_TIME)
    }

    pub fn find_within(&mut self, formula: &Term, limit: Duration) -> Step<Found> {
        let answer = self.solver.solve(formula, limit);
        log::trace!("{}: {formula} gives {answer:?}", self.label());
        self.check_budget()?;
        Ok(match answer {
            Answer::Sat(solution) => {
                let mut values = solution.values;
                // An integer that the query split on comes back as a real of the same name.
                let reals = values.0.iter().filter(|(var, _)| var.sort == Sort::Real);
                let reals: Vec<_> =
                    reals.map(|(var, value)| (var.with_sort(Sort::Int), value.clone())).collect();
                for (var, value) in reals {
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
        self.check_budget()?;
        Ok(match answer {
            Answer::Unsat(core) => core.into_iter().map(|index| facts[index].clone()).collect(),
            _ => facts.to_vec(),
        })
    }
}
