//! Runs a job on decision diagrams in worker processes, since no operation on them can be
//! interrupted. Several variable orders may race.

use super::order::{Order, Ranking};
use serde::{Serialize, de::DeserializeOwned};
use solver::Budget;
use solver::process::{Lost, Worker};
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::mpsc;
use std::time::Duration;

/// Choices that affect time and memory, and never a result.
#[derive(Clone, Copy)]
pub struct Tuning {
    pub order: Order,
    pub ranking: Ranking,
    pub cache_entries: usize,
    /// Conjuncts of a step are merged up to this many nodes.
    pub cluster: usize,
    /// Conjuncts that share inputs are merged, and lose those inputs, up to this many nodes.
    pub merged_nodes: usize,
    /// The number of search steps before a simulation is computed. Many counterexamples are
    /// shallow.
    pub first_look: usize,
}

/// One attempt at a job, with its time limit.
struct Stage {
    cache_entries: usize,
    cluster: usize,
    merged_nodes: usize,
    time: Duration,
}

/// Setting up a large cache, large clusters and merged steps takes longer than a small job, so each job first
/// gets a short attempt without them.
const SMALL: Stage =
    Stage { cache_entries: 1 << 17, cluster: 1000, merged_nodes: 0, time: Duration::from_secs(1) };
const MIDDLING: Stage = Stage { cache_entries: 1 << 20, cluster: 2000, ..SMALL };
const LARGE: Stage =
    Stage { cache_entries: 1 << 23, merged_nodes: 40_000, time: Duration::MAX, ..MIDDLING };

/// One configuration in a race.
#[derive(Clone, Copy)]
pub struct Entrant {
    pub order: Order,
    pub delay: Duration,
    pub may_be_small: bool,
}

/// The default configuration, which starts at once.
pub const FIRST: Entrant =
    Entrant { order: Order::Interleaved, delay: Duration::ZERO, may_be_small: true };

/// See [`Tuning::first_look`].
const FIRST_LOOK_STEPS: usize = 64;

struct OverBudget(String);

/// The result of the first of `entrants` to finish.
pub fn isolated<T: Serialize + DeserializeOwned + Send>(
    budget: &Budget,
    entrants: &[Entrant],
    ranking: Ranking,
    job: impl Fn(Tuning) -> T + Sync,
) -> Result<T, String> {
    let (race, (sender, results)) = (budget.at_most(Duration::MAX), mpsc::channel());
    std::thread::scope(|scope| {
        for entrant in entrants {
            let (sender, race, job) = (sender.clone(), &race, &job);
            let _ = solver::threads::builder().spawn_scoped(scope, move || {
                sender.send(in_stages(race, *entrant, ranking, job)).is_ok()
            });
        }
        drop(sender);
        let mut outcome = Err("no thread could be started".into());
        while outcome.is_err()
            && let Ok(result) = results.recv()
        {
            outcome = result;
        }
        race.cancel();
        outcome
    })
}

fn in_stages<T: Serialize + DeserializeOwned>(
    budget: &Budget,
    Entrant { order, delay, may_be_small }: Entrant,
    ranking: Ranking,
    job: &impl Fn(Tuning) -> T,
) -> Result<T, String> {
    let head_start = budget.at_most(delay);
    while !head_start.is_spent() {
        std::thread::sleep(Duration::from_millis(1));
    }
    let stages = [if may_be_small { SMALL } else { MIDDLING }, LARGE];
    for Stage { cache_entries, cluster, merged_nodes, time } in
        stages.into_iter().take_while(|_| !budget.is_spent())
    {
        let slice = budget.at_most(time);
        let guarded = |()| {
            catch_unwind(AssertUnwindSafe(|| {
                job(Tuning {
                    order,
                    ranking,
                    cache_entries,
                    cluster,
                    merged_nodes,
                    first_look: FIRST_LOOK_STEPS,
                })
            }))
            .map_err(|payload| match payload.downcast::<OverBudget>() {
                Ok(reason) => reason.0,
                Err(_) => "the decision procedure failed, which is a defect of hyp".to_string(),
            })
        };
        let mut worker = Worker::spawn(|| guarded)
            .map_err(|error| format!("no process could be started: {error}"))?;
        match worker.ask(&(), &slice) {
            Ok(result) => return result,
            Err(Lost::Died) => {
                return Err("the process that explored the finite systems died".into());
            }
            Err(Lost::OutOfMemory) => return Err("exploring the states ran out of memory".into()),
            Err(Lost::OutOfTime) => {}
        }
    }
    Err("the finite systems could not be explored in time".into())
}

/// Aborts the job that [`isolated`] runs, because it needs more than `limit` of `what`.
pub fn exceed(what: &str, limit: usize) -> ! {
    resume_unwind(Box::new(OverBudget(format!(
        "the finite systems need more than the budget of {limit} {what}"
    ))))
}
