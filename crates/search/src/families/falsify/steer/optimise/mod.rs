//! Falsification by optimising the robustness of the formula (Annpureddy, Liu, Fainekos and Sankaranarayanan,
//! *S-TaLiRo*, 2011), for any body and any mix of real, integer and Boolean choices.
//!
//! The starts and the inputs of all traces are one genome. Many are drawn at random, the best few are improved by
//! local search, and at each stage the worse half is dropped (successive halving).

mod circuit;
mod climber;
mod encoding;
mod ending;
mod exact;
pub mod followers;
mod genome;
mod lasso;
mod orbit;
mod problem;
mod robustness;

use crate::families::falsify::conjunction::Conjunction;
use crate::task::{Outlook, Priority, Profile, Step, Task};
use climber::{Climber, Landscape};
use ending::{Ending, Finisher};
use fastrand::Rng;
use genome::Genome;
use kernel::model::Claim;

/// The first rounds: the steps of a run, and the millions of operations to spend on such runs.
const FIRST_ROUNDS: [(usize, usize); 5] = [(12, 1), (40, 1), (120, 3), (800, 12), (5000, 40)];
/// The later rounds have runs of these multiples of the length that has mattered so far.
const LATER_ROUNDS: [(f64, usize); 10] = [
    (1.5, 40),
    (4.0, 60),
    (1.5, 100),
    (0.5, 100),
    (15.0, 200),
    (1.5, 300),
    (4.0, 400),
    (0.5, 400),
    (50.0, 600),
    (1.5, 800),
];
/// The checker takes too long over a longer run, and a shorter one saves little.
const HORIZONS: (usize, usize) = (16, 30_000);
/// The priority falls after these rounds, unless some run has seemed to meet a goal.
const LAST_LIKELY_ROUND: usize = 2;
const LAST_PLAUSIBLE_ROUND: usize = 7;
/// A longer run counts as better than a shorter one only if it makes up this share of what that lacks.
const MIN_GAIN_SHARE: f64 = 0.05;
/// A tournament simulates at least and at most this many runs. A larger budget goes into more tournaments.
const MIN_RUNS: usize = 24;
const MAX_RUNS: usize = 6000;
/// With few genes, further runs find nothing new. A round has at most this many for each, and for each round so far.
const RUNS_PER_GENE: usize = 40;
/// One run in this many is a random one.
const RUNS_PER_DRAW: usize = 3;
/// The number of genomes that are improved, and the stages that halve it to one.
const FINALISTS: usize = 8;
const STAGES: usize = 4;
/// A round ends once so many runs of positive robustness have come to nothing.
const MAX_FAILED_ENDINGS: usize = 3;
const MAX_UNPROVED_ENDINGS: usize = 16;

/// The search for runs that meet one goal.
struct Optimiser<'a> {
    finisher: Finisher<'a>,
    random: Rng,
    /// The length of the runs of this round, and what has come of those with positive robustness.
    horizon: usize,
    endings: Vec<Ending>,
    /// The best robustness so far.
    record: f64,
    /// The step at which the best run comes closest, or by which the transients are over.
    relevant_steps: usize,
}

/// Seeks runs of all traces that meet one of the goals.
pub fn search(claim: &Claim, goals: &[&Conjunction], task: &mut Task) -> Step<()> {
    let mut optimisers = Vec::from_iter(goals.iter().map(|goal| Optimiser::new(claim, goal)));
    for round in 0..FIRST_ROUNDS.len() + LATER_ROUNDS.len() {
        for optimiser in &mut optimisers {
            optimiser.round(round, goals.len(), task)?;
        }
        if round == LAST_LIKELY_ROUND {
            task.lower_priority(Priority::Likely);
            goals.iter().try_for_each(|goal| super::breadth::search(claim, goal, task))?;
        }
        if round >= LAST_LIKELY_ROUND
            && !optimisers.iter().any(|optimiser| optimiser.finisher.has_seen_it)
        {
            if !goals.is_empty() && !Profile::of(claim).suits_solvers() {
                task.note_outlook(Outlook::Unlikely);
            }
            task.lower_priority(if round < LAST_PLAUSIBLE_ROUND {
                Priority::Plausible
            } else {
                Priority::LongShot
            });
        }
    }
    Ok(())
}

impl<'a> Optimiser<'a> {
    fn new(claim: &'a Claim, goal: &'a Conjunction) -> Optimiser<'a> {
        let (finisher, random) = (Finisher::new(claim, goal), Rng::with_seed(0));
        Optimiser {
            finisher,
            random,
            horizon: 0,
            endings: vec![],
            record: f64::MIN,
            relevant_steps: 0,
        }
    }

    /// `sharers` is the number of optimisers among which the round's operations are divided.
    fn round(&mut self, round: usize, sharers: usize, task: &mut Task) -> Step<()> {
        let (horizon, millions) = FIRST_ROUNDS.get(round).copied().unwrap_or_else(|| {
            let (factor, millions) = LATER_ROUNDS[round - FIRST_ROUNDS.len()];
            let steps = factor * self.relevant_steps.max(HORIZONS.0) as f64;
            ((steps as usize).min(HORIZONS.1), millions)
        });
        (self.horizon, self.endings) = (horizon, vec![]);
        let (shape, cost) = (self.finisher.problem.shape(horizon), self.finisher.problem.cost());
        if shape.start_genes + shape.step_genes == 0 {
            self.draw(1, task)?;
        } else {
            let genes = shape.start_genes + shape.step_genes * horizon;
            let affordable = millions * 1_000_000 / sharers / (horizon * cost);
            let runs = affordable.min(RUNS_PER_GENE * genes * (round + 1)).max(MIN_RUNS);
            let tournaments = runs.div_ceil(MAX_RUNS);
            (0..tournaments).try_for_each(|_| self.tournament(runs / tournaments, task))?;
        }
        log::debug!("the best robustness is {:.3e} after runs of {horizon} steps", self.record);
        if round > FIRST_ROUNDS.len() { self.finisher.prove_wandering(task) } else { Ok(()) }
    }

    fn tournament(&mut self, runs: usize, task: &mut Task) -> Step<()> {
        let mut climbers = self.draw(runs / RUNS_PER_DRAW, task)?;
        let stage =
            (runs - runs / RUNS_PER_DRAW) / STAGES * self.horizon * self.finisher.problem.cost();
        while !climbers.is_empty() {
            let (count, mut open) = (climbers.len(), vec![]);
            for mut climber in climbers {
                let landscape = Landscape {
                    problem: &self.finisher.problem,
                    horizon: self.horizon,
                    given: &[],
                };
                climber.climb(landscape, stage / count, &mut self.random);
                open.extend(self.unless_finished(climber, task)?);
            }
            open.sort_by(|a, b| b.robustness.total_cmp(&a.robustness));
            if let Some(best) = open.first().filter(|_| count == 1) {
                self.note(best);
            }
            open.truncate(count / 2);
            climbers = open;
        }
        Ok(())
    }

    /// Keeps the record, and the length of run that it takes.
    fn note(&mut self, best: &Climber) {
        let problem = &self.finisher.problem;
        if best.robustness > self.record + MIN_GAIN_SHARE * self.record.abs() {
            self.record = best.robustness;
            let (_, last) = problem.gradient(&best.genome, &best.rollout, &[]);
            self.relevant_steps =
                if problem.is_infinite { self.relevant_steps.max(self.horizon) } else { last };
        }
    }

    /// The best random genome in each of some niches. Half of those are for visits that come late.
    fn draw(&mut self, count: usize, task: &mut Task) -> Step<Vec<Climber>> {
        let mut best: [Option<Climber>; FINALISTS] = Default::default();
        for index in 0..count {
            if self.is_over() {
                break;
            }
            let (problem, horizon, half) = (&self.finisher.problem, self.horizon, FINALISTS / 2);
            let genome = Genome::random(problem.shape(horizon), &mut self.random);
            let niche = match genome.earliest {
                0 => index % half,
                step => half + (step * half / horizon).min(half - 1),
            };
            let climber = Climber::new(genome, Landscape { problem, horizon, given: &[] });
            if let Some(climber) = self.unless_finished(climber, task)?
                && best[niche]
                    .as_ref()
                    .is_none_or(|incumbent| climber.robustness > incumbent.robustness)
            {
                best[niche] = Some(climber);
            }
        }
        Ok(best.into_iter().flatten().collect())
    }

    /// Submits a run of positive robustness, and gives back any other while the round lasts.
    fn unless_finished(&mut self, climber: Climber, task: &mut Task) -> Step<Option<Climber>> {
        task.check_budget()?;
        if self.is_over() {
            return Ok(None);
        } else if climber.robustness <= 0.0 {
            return Ok(Some(climber));
        }
        let ending = self.finisher.submit(&climber, task)?;
        if ending == Ending::Fails && self.finisher.problem.is_infinite {
            self.relevant_steps = self.relevant_steps.max(self.horizon);
        }
        self.endings.push(ending);
        Ok(None)
    }

    fn is_over(&self) -> bool {
        let unproved = self.endings.iter().filter(|ending| **ending == Ending::Unproved).count();
        unproved >= MAX_UNPROVED_ENDINGS
            || self.endings.len() - unproved >= MAX_FAILED_ENDINGS + unproved
    }
}
