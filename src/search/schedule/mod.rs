//! Runs the engines side by side, cheap ones first, until the judge accepts something.

use super::engines::{ENGINES, Engine};
use crate::backend::{Backend, Budget, Solver, threads};
use crate::check::finite::is_finite;
use crate::model::{Claim, Hints};
use crate::search::shared::task::{Judge, Task};
use crate::witness::sos;
use std::sync::{Arc, Mutex, PoisonError, mpsc};
use std::time::{Duration, Instant};

pub struct Problem<'a> {
    pub claim: &'a Claim,
    pub hints: &'a Hints,
    /// Run this engine alone.
    pub only: Option<&'a str>,
    pub backend: &'a Backend,
    pub sdp_sink: Option<sos::Sink>,
}

/// How far one engine got on one side.
#[derive(Clone, Debug)]
pub struct Attempt {
    pub engine: &'static str,
    pub refutes: bool,
    pub status: String,
    /// False if it was still at work when the time ran out.
    pub is_exhausted: bool,
}

struct Job {
    engine: &'static Engine,
    refutes: bool,
    start: Duration,
    is_long_shot: bool,
    status: Arc<Mutex<String>>,
    is_exhausted: bool,
}

/// On finite systems the complete engine gets this long before it must share the cores.
const FINITE_HEAD_START: Duration = Duration::from_millis(1500);
/// An engine that starts this late runs at a low priority.
const LONG_SHOT: Duration = Duration::from_millis(500);
const COUNTEREXAMPLE_HEAD_START: Duration = Duration::from_millis(250);
/// How long to wait for the engines to put their solvers away.
const GRACE: Duration = Duration::from_millis(150);

/// Returns once `judge` has accepted a proposal, all engines are done, or the budget is spent.
pub fn race(
    problem: &Problem,
    judge: Judge,
    budget: &Budget,
    progress: &dyn Fn(&[Attempt]),
) -> Vec<Attempt> {
    let budget = budget.at_most(Duration::MAX);
    let stopper = budget.clone();
    let judge: Judge = Arc::new(move |engine, proposal, solver| {
        let is_accepted = judge(engine, proposal, solver);
        if is_accepted {
            stopper.cancel();
        }
        is_accepted
    });
    let is_finite =
        problem.only.is_none() && problem.claim.systems().iter().all(|system| is_finite(system));
    let cores =
        if is_finite { 1 } else { std::thread::available_parallelism().map_or(1, usize::from) };
    let mut jobs = jobs(problem, is_finite);
    let (started, (sender, finished)) = (Instant::now(), mpsc::channel());
    let (mut next, mut running) = (0, 0);
    while !budget.is_spent() && (next < jobs.len() || running > 0) {
        let is_due = |job: &&Job| {
            // A counterexample reads better than a barrier for the negation, so that waits a little.
            let wait = if running >= cores {
                job.start
            } else if job.refutes && running > 0 {
                job.start.min(COUNTEREXAMPLE_HEAD_START)
            } else {
                Duration::ZERO
            };
            wait <= started.elapsed()
        };
        if let Some(job) = jobs.get(next).filter(is_due) {
            let mut task = Task {
                claim: problem.claim.side(job.refutes),
                hints: problem.hints.clone(),
                solver: Solver::new(problem.backend, &budget),
                refutes: job.refutes,
                engine: job.engine.name,
                judge: judge.clone(),
                status: job.status.clone(),
                sdp_sink: problem.sdp_sink.clone(),
            };
            let (search, sender, index) = (job.engine.search, sender.clone(), next);
            let is_long_shot = job.is_long_shot;
            let thread = threads::spawn(move || {
                if is_long_shot {
                    threads::step_back();
                }
                let outcome =
                    std::panic::catch_unwind(std::panic::AssertUnwindSafe(|| search(&mut task)));
                if outcome.is_err() {
                    task.report("it crashed, which is a defect of hyp");
                }
                drop(task);
                sender.send((index, !matches!(outcome, Ok(Err(_)))))
            });
            running += usize::from(thread.is_ok());
            next += 1;
        } else if let Ok((index, is_exhausted)) = finished.recv_timeout(Duration::from_millis(10)) {
            jobs[index].is_exhausted = is_exhausted;
            running -= 1;
        } else {
            progress(&attempts(&jobs));
        }
    }
    budget.cancel();
    let grace = Budget::new(GRACE);
    for _ in 0..running {
        let _ = finished.recv_timeout(grace.remaining());
    }
    attempts(&jobs)
}

fn jobs(problem: &Problem, is_finite: bool) -> Vec<Job> {
    // On a large model even the cheap engines need a while.
    let size = problem.claim.systems().iter().map(|system| system.step().size()).max();
    let stretch = if is_finite { 1 } else { (size.unwrap_or(0) / 500).clamp(1, 100) };
    let mut jobs = vec![];
    for engine in
        ENGINES.iter().filter(|engine| problem.only.is_none_or(|name| name == engine.name))
    {
        for (refutes, start) in [false, true].into_iter().zip(engine.starts) {
            let Some(mut start) = start.map(|ms| Duration::from_millis(ms) * stretch) else {
                continue;
            };
            if is_finite && engine.name != "finite" {
                start += FINITE_HEAD_START;
            }
            jobs.push(Job {
                engine,
                refutes,
                start,
                is_long_shot: start >= LONG_SHOT * stretch,
                status: Arc::default(),
                is_exhausted: false,
            });
        }
    }
    jobs.sort_by_key(|job| job.start);
    jobs
}

/// An engine that has reported nothing did not apply.
fn attempts(jobs: &[Job]) -> Vec<Attempt> {
    let attempt = |job: &Job| Attempt {
        engine: job.engine.name,
        refutes: job.refutes,
        status: job.status.lock().unwrap_or_else(PoisonError::into_inner).clone(),
        is_exhausted: job.is_exhausted,
    };
    jobs.iter().map(attempt).filter(|attempt| !attempt.status.is_empty()).collect()
}
