//! Refutes a ∀∃ safety property by runs of the *leading* traces that no runs of the others, the *followers*, can
//! match.
//!
//! It is a min-max search. For each genome of the leading traces, the optimiser seeks followers. The genomes that
//! they miss by most are mutated, and go to the checker, which bounds all followers at once.

use super::climber::{Climber, Landscape};
use super::exact::Rounded;
use super::genome::{Genome, Shape};
use super::problem::Problem;
use crate::families::falsify::candidate::{Candidate, prove_with_fixed_runs, shortest};
use crate::families::falsify::conjunction::Conjunction;
use crate::shared::runs::{Runs, leading, restricted_to};
use crate::task::Priority::{Likely, LongShot, Plausible};
use crate::task::{Found, Priority, Profile, Step, Task};
use checker::{Helper, flow};
use fastrand::Rng;
use kernel::logic::{Ltl, Term};
use kernel::lower;
use kernel::model::{Claim, Clause};
use prover::FINDER;
use std::time::Duration;

/// The steps of a run, the random genomes, how many of them are checked, and the priority if that fails.
const ROUNDS: [(usize, usize, usize, Priority); 9] = [
    (12, 8, 2, Likely),
    (40, 8, 2, Plausible),
    (100, 8, 2, Plausible),
    (250, 8, 2, Plausible),
    (4, 48, 4, Plausible),
    (16, 64, 6, Plausible),
    (40, 96, 6, LongShot),
    (100, 96, 6, LongShot),
    (400, 48, 4, LongShot),
];
/// A program may leak only at its end, so it first gets a round in which most programs end.
const PROGRAM_ROUND: (usize, usize, usize, Priority) = (400, 12, 6, Likely);
/// The runs that the followers of a genome get at first. That doubles with each halving of the genomes.
const FOLLOWER_RUNS: usize = 24;
/// The operations that they get before a check, which takes far longer.
const LAST_OPERATIONS: usize = 3_000_000;
/// Many runs are checked, so each gets only this long, and as much again for each second round.
const CHECK_TIME: Duration = Duration::from_millis(400);
/// Where each follower fails in the end, but none by a fixed step, the leaders hold their inputs and the proof tactics
/// take over. That is tried so often, on inputs that repeat this soon, from this round on.
const MAX_PROOFS: usize = 2;
const MAX_HELD_STEPS: usize = 6;
const FIRST_LATE_ROUND: usize = 4;

pub struct MinMax<'a> {
    claim: &'a Claim,
    leaders: Problem<'a>,
    followers: Problem<'a>,
    /// A premise must hold for ever, so no prefix settles the claim.
    needs_loop: bool,
    random: Rng,
    /// The states of the runs that have been checked.
    checked: Vec<Vec<f64>>,
}

/// Runs of the leading traces, with the best followers so far.
struct Challenge {
    leader: Rounded,
    follower: Climber,
}

impl Challenge {
    fn is_like(&self, other: &Challenge) -> bool {
        self.leader.rollout.states == other.leader.rollout.states
    }
}

impl<'a> MinMax<'a> {
    /// `None` unless the claim is the negation of a ∀∃ safety property, which may have temporal premises on its
    /// universal traces.
    pub fn new(claim: &'a Claim) -> Option<MinMax<'a>> {
        let traces = leading(claim);
        let is_premise = |part: &&Ltl| {
            part.temporal_operators() > 0
                && part.atoms().iter().all(|atom| restricted_to(traces, atom) == *atom)
        };
        let (premises, rest): (Vec<_>, Vec<_>) =
            conjuncts(&claim.body).into_iter().partition(is_premise);
        let rest = Claim::new(claim.traces.clone(), Ltl::And(rest.into_iter().cloned().collect()));
        let safety = rest.negated().as_safety()?;
        let always = Clause::all(&safety.always);
        if claim.blocks().len() != 2 || traces.is_empty() || always.is_true() {
            return None;
        }
        let premises = Conjunction::of(premises);
        let has_invariant = !premises.invariant.is_true();
        let at_start = restricted_to(traces, &safety.premise.negation_normal_form());
        let leaders = Problem::new(traces, &Conjunction { at_start, ..premises }, &[]);
        let needs_loop = has_invariant || leaders.is_infinite;
        let matching = Conjunction {
            at_start: Clause::all(&safety.at_start),
            invariant: always,
            others: vec![],
        };
        let followers = Problem::new(&claim.traces[traces.len()..], &matching, &leaders.states);
        Some(MinMax {
            claim,
            leaders,
            followers,
            needs_loop,
            random: Rng::with_seed(0),
            checked: vec![],
        })
    }

    pub fn search(&mut self, task: &mut Task) -> Step<()> {
        let mut proofs = 0;
        let for_programs = (!Profile::of(self.claim).is_continuous).then_some(PROGRAM_ROUND);
        for (index, (horizon, count, checks, priority)) in
            for_programs.into_iter().chain(ROUNDS).enumerate()
        {
            task.report(format!("other runs can follow the extreme ones for {horizon} steps"));
            for mut challenge in self.hardest(horizon, count, checks, task)? {
                self.follow(&mut challenge, LAST_OPERATIONS / (horizon * self.followers.cost()));
                if challenge.follower.robustness > 0.0 {
                    continue;
                }
                log::debug!("the followers miss by {:.3e}", -challenge.follower.robustness);
                self.checked.push(challenge.leader.rollout.states.clone());
                if !self.needs_loop {
                    self.check(&challenge, CHECK_TIME * (1 + index as u32 / 2), task)?;
                }
                let choices = challenge.leader.choices(&self.leaders, 0);
                if choices.length <= MAX_HELD_STEPS
                    && (self.needs_loop || index >= FIRST_LATE_ROUND)
                    && proofs < MAX_PROOFS
                {
                    proofs += 1;
                    prove_with_fixed_runs(&challenge.leader.held(&self.leaders, &choices), task)?;
                }
            }
            task.lower_priority(priority);
        }
        Ok(())
    }

    /// The challenges whose genes are all at one end of their ranges, which often do it. Then up to `kept` that no
    /// followers were found for, by successive halving from `count` random ones.
    fn hardest(
        &mut self,
        horizon: usize,
        count: usize,
        kept: usize,
        task: &mut Task,
    ) -> Step<Vec<Challenge>> {
        let (mut pool, mut runs) = (vec![], FOLLOWER_RUNS);
        let shape = self.leaders.shape(horizon);
        let corners = [[1.0, 1.0], [1.0, -1.0], [-1.0, 1.0], [-1.0, -1.0]];
        let mut extremes = vec![];
        for [start, step] in corners {
            let challenge =
                self.challenge((Genome::uniform(shape, start, step), horizon), None, runs);
            if let Some(challenge) =
                challenge.filter(|new| !extremes.iter().any(|old| new.is_like(old)))
            {
                extremes.push(challenge);
            }
        }
        for _ in 0..count {
            task.check_budget()?;
            let genome = Genome::random(shape, &mut self.random);
            pool.extend(self.challenge((genome, horizon), None, runs));
        }
        loop {
            pool.retain(|new| {
                new.follower.robustness <= 0.0 && !extremes.iter().any(|old| new.is_like(old))
            });
            pool.sort_by(|a, b| a.follower.robustness.total_cmp(&b.follower.robustness));
            pool.dedup_by(|a, b| a.is_like(b));
            if runs > FOLLOWER_RUNS && pool.len() <= kept {
                return Ok(extremes.into_iter().chain(pool).collect());
            }
            pool.truncate((pool.len() / 2).max(kept));
            runs *= 2;
            for challenge in &mut pool {
                task.check_budget()?;
                self.follow(challenge, runs);
                let genome = challenge.leader.genome.mutated(horizon, &mut self.random);
                let mutant =
                    self.challenge((genome, horizon), Some(&challenge.follower.genome), runs);
                if let Some(mutant) = mutant
                    .filter(|mutant| mutant.follower.robustness < challenge.follower.robustness)
                {
                    *challenge = mutant;
                }
            }
        }
    }

    /// `None` if the genome gives no run, or one that has been checked.
    fn challenge(
        &mut self,
        (mut genome, horizon): (Genome, usize),
        guess: Option<&Genome>,
        runs: usize,
    ) -> Option<Challenge> {
        let steps =
            self.leaders.simulate(&mut genome, horizon, &[]).legal_steps().checked_sub(1)?;
        let leader = Rounded::new(&self.leaders, &genome, steps, |genome, rollout| {
            let is_whole = rollout.legal_steps() > steps && (steps == horizon || !self.needs_loop);
            is_whole
                && steps >= genome.period()
                && self.leaders.robustness(genome, rollout).value > 0.0
        })?;
        if self.checked.contains(&leader.rollout.states) {
            return None;
        }
        let landscape = landscape(&self.followers, &leader);
        let shape = self.followers.shape(horizon);
        let mut guesses =
            Vec::from_iter(guess.cloned().into_iter().chain([Genome::uniform(shape, 0.0, 0.0)]));
        guesses.extend(mirrored(&genome, shape));
        guesses.push(Genome::random(shape, &mut self.random));
        let climbers = guesses.into_iter().map(|guess| Climber::new(guess, landscape));
        let follower = climbers.max_by(|a, b| a.robustness.total_cmp(&b.robustness))?;
        let mut challenge = Challenge { leader, follower };
        self.follow(&mut challenge, runs);
        Some(challenge)
    }

    /// Improves the followers for about this many runs.
    fn follow(&mut self, Challenge { leader, follower }: &mut Challenge, runs: usize) {
        let landscape = landscape(&self.followers, leader);
        follower.climb(
            landscape,
            runs * landscape.horizon * self.followers.cost(),
            &mut self.random,
        );
    }

    /// Submits the shortest prefix that no followers can match, if there is one.
    fn check(
        &self,
        Challenge { leader, follower }: &Challenge,
        time: Duration,
        task: &mut Task,
    ) -> Step<()> {
        // A program may leak only at its end, where its state stops changing.
        let state = |time: usize| self.leaders.state(&leader.rollout, time);
        let matched = follower.rollout.legal_steps();
        let end = (0..leader.rollout.steps)
            .rfind(|time| state(*time) != state(time + 1))
            .map_or(0, |time| time + 1);
        let steps = if Profile::of(self.claim).is_continuous {
            leader.rollout.steps
        } else {
            end.max(matched).min(leader.rollout.steps)
        };
        let unmatched = |steps: usize, task: &mut Task| {
            let runs = self.completed(leader.runs(&self.leaders, steps, |time| time));
            Ok(is_unmatched(self.claim, &runs, steps, time, task)?
                .then_some(Candidate::Prefixes { runs, steps }))
        };
        let Some(whole) = unmatched(steps, task)? else { return Ok(()) };
        shortest(matched, (steps, whole), |steps| unmatched(steps, task))?.1.submit(task)
    }

    /// The runs with their states, unless a step is nonlinear, which makes their numbers too long.
    fn completed(&self, mut runs: Runs) -> Runs {
        for (trace, run) in self.leaders.traces.iter().zip(runs.values_mut()) {
            let step = trace.system.step();
            if let Some(whole) =
                (step.degree() <= 1).then(|| run.completed(&trace.system)).flatten()
            {
                *run = whole;
            }
        }
        runs
    }
}

fn conjuncts(formula: &Ltl) -> Vec<&Ltl> {
    match formula {
        Ltl::And(parts) => parts.iter().flat_map(conjuncts).collect(),
        _ => vec![formula],
    }
}

fn landscape<'a>(followers: &'a Problem, leader: &'a Rounded) -> Landscape<'a> {
    Landscape { problem: followers, horizon: leader.rollout.steps, given: &leader.rollout.states }
}

/// Followers with the genes of the leaders, if they have as many. A start that differs in that is central.
fn mirrored(leaders: &Genome, shape: Shape) -> Option<Genome> {
    let mut start = leaders.start.clone();
    if start.len() != shape.start_genes {
        start = vec![0.0; shape.start_genes];
    }
    (leaders.width == shape.step_genes)
        .then(|| Genome { start, ..leaders.unrolled(shape.horizon, shape.horizon - 1) })
}

/// Whether no paths of the universal traces can follow the runs for this many steps.
fn is_unmatched(
    claim: &Claim,
    runs: &Runs,
    steps: usize,
    time: Duration,
    task: &mut Task,
) -> Step<bool> {
    task.check_budget()?;
    let unroll = lower::unrolling(claim, runs, steps);
    let query = if let lower::Obligation::Bounded(paths) = &unroll.obligation {
        let budget = task.solver.budget.at_most(time);
        let find = |paths: &flow::Paths| FINDER.multipliers(paths, &budget);
        return Ok(budget.enforce(|| flow::proves_assertions(paths, &find)).unwrap_or(false));
    } else if !Profile::of(claim).is_continuous && unroll.split_prefix().1.is_empty() {
        // Preparing the query of a long program takes far longer than answering it as it is.
        Term::and([unroll.premise.clone(), !&unroll.conclusion])
    } else {
        unroll.violation()
    };
    Ok(matches!(task.find_within(&query, 2 * time)?, Found::Nothing))
}
