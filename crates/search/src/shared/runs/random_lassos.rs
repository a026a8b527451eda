//! Random runs of traces with `observe`. Each has random inputs for some steps, and is then continued
//! to a lasso.

use super::{Coupling, Looper, Runs, Silence, Simulator, leading, restricted_to};
use crate::task::{Step, Task};
use fastrand::Rng;
use kernel::logic::{Assignment, Moment, Rational, Set, Term};
use kernel::model::{Claim, Trace};
use numeric::SamplingMode;

/// Some random runs of one length.
pub struct Batch {
    /// After these, the inputs are held.
    pub random_steps: usize,
    pub seeds: std::ops::Range<u64>,
}

pub struct RandomLassos<'a> {
    starts: Simulator<'a, Rational>,
    loopers: Vec<Looper<'a>>,
}

impl<'a> RandomLassos<'a> {
    /// These take next to no time.
    pub const SHORT: [Batch; 3] = [
        Batch { random_steps: 1, seeds: 0..30 },
        Batch { random_steps: 4, seeds: 1000..1040 },
        Batch { random_steps: 10, seeds: 2000..2060 },
    ];
    pub const LONG: [Batch; 3] = [
        Batch { random_steps: 24, seeds: 3000..3060 },
        Batch { random_steps: 60, seeds: 4000..4060 },
        Batch { random_steps: 200, seeds: 5000..5040 },
    ];

    /// For the leading traces, from first states that the claim allows.
    pub fn new(claim: &'a Claim) -> RandomLassos<'a> {
        let (traces, negated) = (leading(claim), claim.negated());
        let premise = [negated.premise_and_conclusion().0, negated.standing_premise()];
        let premise = Term::and(premise.into_iter().chain(claim.body.as_atom().cloned()));
        let premise = restricted_to(traces, &premise.negation_normal_form());
        let loopers = traces.iter().map(Looper::new).collect();
        RandomLassos { starts: Simulator::new(traces, &premise), loopers }
    }

    pub fn draw(&self, seed: u64, random_steps: usize, silence: Silence) -> Option<Runs> {
        let Simulator { traces, stepper, .. } = &self.starts;
        let start = stepper.start_in(SamplingMode::Mixed, &mut Rng::with_seed(seed))?;
        let start = stepper.layout.assignment(&start);
        let run = |(index, trace): (usize, &Trace)| {
            let states = trace.states(Moment::Step(0)).into_iter();
            let first = states.map(|var| (var.declared(), start.0[&var].clone()));
            let generator = |time| Coupling::for_seed(seed).generator(seed, index, time);
            let steps = vec![Assignment(first.collect())];
            let run = self.loopers[index].continued(steps, random_steps, silence, &generator)?;
            Some((trace.name.clone(), run))
        };
        traces.iter().enumerate().map(run).collect()
    }
}

/// About `count` exact lassos of the leading traces, the shortest first. It draws none that is in `known`, and adds
/// them to it.
pub fn lassos(
    claim: &Claim,
    count: usize,
    known: &mut Set<String>,
    task: &mut Task,
) -> Step<Vec<Runs>> {
    let (random, mut found) = (RandomLassos::new(claim), vec![]);
    let completed = |runs: Runs| {
        let run =
            |trace: &Trace| Some((trace.name.clone(), runs[&trace.name].completed(&trace.system)?));
        leading(claim).iter().map(run).collect::<Option<Runs>>()
    };
    for Batch { random_steps, seeds } in RandomLassos::SHORT {
        task.check_budget()?;
        let drawn = seeds.filter_map(|seed| random.draw(seed, random_steps, Silence::Forbidden));
        let exact = drawn.filter(|runs| !runs.is_empty() && runs.values().all(|run| !run.is_held));
        let new = exact.filter_map(completed).filter(|runs| known.insert(format!("{runs:?}")));
        found.extend(new.take(count.div_ceil(RandomLassos::SHORT.len())));
    }
    Ok(found)
}
