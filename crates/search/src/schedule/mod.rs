//! Runs the tactics side by side, with no more busy jobs than cores, until the judge accepts
//! something. A job is one tactic on the property or on its negation.

mod claims;
mod shares;

use crate::table::{TACTICS, Tactic};
use crate::task::memo::Memo;
use crate::task::{Judge, Priority, SharedStatus, Task};
use claims::Claims;
use diagnostic::Attempt;
use kernel::model::{Claim, Hints};
use prover::sos;
use shares::Share;
use solver::{Backend, Budget, Clock, threads};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::{Arc, mpsc};
use std::thread::Thread;
use std::time::{Duration, Instant};

pub struct Problem<'a> {
    pub claim: &'a Claim,
    pub hints: &'a Hints,
    /// The name of the one tactic or family that may run.
    pub only: Option<&'a str>,
    /// Whether the proof is to be written as SMT-LIB.
    pub is_for_export: bool,
    pub backend: &'a Backend,
    pub sdp_sink: Option<sos::Sink>,
}

struct Job {
    tactic: &'static Tactic,
    status: Arc<SharedStatus>,
    clock: Arc<Clock>,
    share: Share,
    thread: Option<Thread>,
    is_exhausted: bool,
}

/// What all jobs of one race have in common.
struct Race<'a> {
    problem: &'a Problem<'a>,
    claims: Arc<Claims>,
    judge: Judge,
    budget: Budget,
    memo: Arc<Memo>,
    /// Takes the index of a job that has ended, and whether it had no more to try.
    endings: mpsc::Sender<(usize, bool)>,
}

/// How often the cores are dealt out anew.
const TICK: Duration = Duration::from_millis(10);
/// Once a job finds that the claim needs foresight, the tactic for that is favoured for this much work.
const TURN_FOR_FORESIGHT: Duration = Duration::from_millis(250);
/// How long to wait for the tactics to put their solvers away.
const TIME_TO_CLEAN_UP: Duration = Duration::from_millis(150);

/// Returns once `judge` has accepted a proposal, all tactics are done, or the budget is spent.
pub fn race(
    problem: &Problem,
    judge: Judge,
    budget: &Budget,
    progress: &dyn Fn(&[Attempt]),
) -> Vec<Attempt> {
    let budget = budget.at_most(Duration::MAX);
    let (stopper, claims) = (budget.clone(), Arc::new(Claims::of(problem)));
    let shared = claims.clone();
    let judge: Judge = Arc::new(move |tactic, proposal, solver| {
        let is_accepted = judge(tactic, shared.exact(tactic, proposal), solver);
        if is_accepted {
            stopper.cancel();
        }
        is_accepted
    });
    let (endings, ended) = mpsc::channel();
    let race = Race { problem, claims, judge, budget, memo: Arc::default(), endings };
    let cores = threads::cores();
    let ((mut jobs, excluded), started) = (jobs(problem, &race.claims), Instant::now());
    while !race.budget.is_spent() && jobs.iter().any(|job| !job.share.is_over) {
        jobs.iter_mut().for_each(|job| job.share.status = job.status.read());
        let shares: Vec<&Share> = jobs.iter().map(|job| &job.share).collect();
        let chosen = shares::choose(&shares, cores, started.elapsed());
        for (index, job) in jobs.iter_mut().enumerate() {
            job.clock.set_paused(!chosen.contains(&index));
            if chosen.contains(&index) {
                race.resume(job, index);
            }
        }
        let tick = Instant::now();
        // The others wait for an immediate job, so they should soon learn that its priority has dropped.
        let is_awaited =
            chosen.iter().any(|index| jobs[*index].share.status.priority == Priority::Immediate);
        match ended.recv_timeout(if is_awaited { TICK / 5 } else { TICK }) {
            Ok((index, is_exhausted)) => {
                (jobs[index].share.is_over, jobs[index].is_exhausted) = (true, is_exhausted)
            }
            Err(_) => progress(&attempts(&jobs)),
        }
        charge(&mut jobs, &chosen, tick.elapsed());
    }
    race.budget.cancel();
    for job in jobs.iter().filter(|job| job.thread.is_some()) {
        let side = if job.share.refutes { "!" } else { "" };
        log::info!("{side}{} had {} ms", job.tactic.name, job.clock.reading().as_millis());
    }
    let running =
        jobs.iter().filter(|job| !job.share.is_over).filter_map(|job| job.thread.as_ref());
    let (running, grace) = (running.collect::<Vec<_>>(), Budget::new(TIME_TO_CLEAN_UP));
    running.iter().for_each(|thread| thread.unpark());
    for _ in running {
        let _ = ended.recv_timeout(grace.remaining());
    }
    [attempts(&jobs), excluded].concat()
}

fn charge(jobs: &mut [Job], chosen: &[usize], time: Duration) {
    let needs_foresight = jobs.iter().any(|job| job.share.status.needs_foresight);
    for index in chosen {
        jobs[*index].clock.advance(time);
        if jobs[*index].share.status.is_waiting {
            continue;
        }
        let payer = shares::payer(&Vec::from_iter(jobs.iter().map(|job| &job.share)), *index);
        let others = jobs.iter().enumerate().filter(|(other, _)| *other != payer);
        let doubt = jobs[payer].share.doubt(others.map(|(_, job)| &job.share));
        let job = &mut jobs[payer];
        let is_favoured = needs_foresight
            && job.tactic.gives_foresight
            && job.clock.reading() < TURN_FOR_FORESIGHT;
        job.share.charge(time, doubt, is_favoured);
    }
}

impl Race<'_> {
    fn resume(&self, job: &mut Job, index: usize) {
        if let Some(thread) = &job.thread {
            return thread.unpark();
        }
        let budget = self.budget.measured_by(&job.clock);
        let mut task = Task {
            claim: self.claims.for_job(job.tactic, job.share.refutes).side(job.share.refutes),
            hints: self.problem.hints.clone(),
            solver: prover::solver(self.problem.backend, &budget),
            delegates: job.tactic.delegates,
            refutes: job.share.refutes,
            tactic: job.tactic.name,
            judge: self.judge.clone(),
            status: job.status.clone(),
            memo: self.memo.clone(),
            sdp_sink: self.problem.sdp_sink.clone(),
            sketch: Default::default(),
        };
        let (search, endings) = (job.tactic.search, self.endings.clone());
        let spawned = threads::spawn(move || {
            let outcome = catch_unwind(AssertUnwindSafe(|| budget.enforce(|| search(&mut task))));
            if outcome.is_err() {
                task.report("it crashed, which is a defect of hyp");
            }
            drop(task);
            endings.send((index, matches!(outcome, Err(_) | Ok(Ok(Ok(()))))))
        });
        job.thread = spawned.ok().map(|handle| handle.thread().clone());
        job.share.is_over = job.thread.is_none();
    }
}

/// The jobs, and why each other tactic has none.
fn jobs(problem: &Problem, claims: &Claims) -> (Vec<Job>, Vec<Attempt>) {
    let is_wanted = |tactic: &&Tactic| {
        problem.only.is_none_or(|name| name == tactic.name || name == tactic.family)
    };
    let (mut jobs, mut excluded) = (vec![], vec![]);
    for tactic in TACTICS.iter().filter(is_wanted) {
        let ratings = [false, true].map(|refutes| {
            let ratings = tactic.ratings(&claims.rated(tactic, refutes).profile)?;
            Ok::<_, String>(ratings[usize::from(refutes)])
        });
        if let [Err(obstacle), Err(_) | Ok(None)] = &ratings {
            excluded.push(Attempt::not_applicable(tactic.name, obstacle.clone()));
        }
        for (refutes, rating) in [false, true].into_iter().zip(ratings) {
            let Ok(Some(rating)) = rating else { continue };
            let (status, share) = (Arc::new(SharedStatus::default()), Share::new(refutes, rating));
            status.edit().priority = rating.priority;
            let clock = Arc::default();
            jobs.push(Job { tactic, status, clock, share, thread: None, is_exhausted: false });
        }
    }
    (jobs, excluded)
}

/// Of the jobs that have something to report.
fn attempts(jobs: &[Job]) -> Vec<Attempt> {
    let attempt = |job: &Job| {
        let status = job.status.read();
        if status.activity.is_empty() {
            return Some(Attempt::declined(job.tactic.name, status.obstacle?));
        }
        Some(Attempt {
            engine: job.tactic.name,
            refutes: job.share.refutes,
            applies: true,
            has_declined: false,
            status: status.activity,
            is_exhausted: job.is_exhausted,
            is_promising: !job.is_exhausted && status.priority > Priority::LongShot,
            excluded: status.excluded,
        })
    };
    let mut attempts = Vec::from_iter(jobs.iter().filter_map(attempt));
    // A tactic that works on one side needs no excuse for the other.
    let at_work = Vec::from_iter(
        attempts.iter().filter(|attempt| attempt.applies).map(|attempt| attempt.engine),
    );
    attempts.retain(|attempt| attempt.applies || !at_work.contains(&attempt.engine));
    attempts.dedup_by(|later, earlier| !later.applies && later.engine == earlier.engine);
    attempts
}
