//! From a run of positive robustness to a certificate: a prefix if that settles the claim, or else an exact
//! lasso, or else held inputs with a proof of what they lead to.

use super::climber::Climber;
use super::exact::Rounded;
use super::genome::Genome;
use super::lasso;
use super::orbit::{self, Fate};
use super::problem::{Problem, Rollout};
use super::robustness::Future;
use crate::families::falsify::candidate::{Candidate, prove_with_fixed_runs, seek_short_runs};
use crate::families::falsify::conjunction::Conjunction;
use crate::shared::runs::Runs;
use crate::task::{Outlook, Step, Task};
use kernel::logic::{Ltl, Term, cone_of_influence};
use kernel::model::Claim;
use std::cell::OnceCell;

/// A prefix ends once its robustness is this share of the best, or of 1 if that is less. A tie might not
/// survive exact arithmetic.
const MARGIN_SHARE: f64 = 1e-3;
/// To keep a premise for ever, a prefix may have to calm down before it holds its last choices. It first undoes
/// its mean genes for some steps, and then keeps its genes at 0 for some.
const COOLING_STEPS: [(usize, usize); 10] =
    [(0, 0), (0, 1), (0, 4), (0, 16), (8, 8), (0, 64), (64, 16), (0, 256), (256, 64), (1024, 64)];
/// A solver finds a prefix of this many steps at once.
const SHORT_STEPS: usize = 8;
/// The number of searches for a proof about runs with no stable orbit.
const MAX_PROOFS: usize = 2;
/// The steps that the checker may have to enclose for an orbit. It doubles with each orbit that needs more, as
/// another may be cheaper.
const FIRST_ORBIT_STEPS: usize = 8000;

/// What came of a run that did not end the search.
#[derive(Clone, Copy, PartialEq)]
pub enum Ending {
    /// It does not last, or its prefix was not accepted.
    Fails,
    /// It seems to last, but that was not shown.
    Unproved,
}

pub struct Finisher<'a> {
    claim: &'a Claim,
    goal: &'a Conjunction,
    pub problem: Problem<'a>,
    plain: OnceCell<Problem<'a>>,
    /// The states that bear on what must hold for ever.
    watched: Vec<usize>,
    /// The first runs that seemed to last with no stable orbit.
    wandering: Option<Runs>,
    proofs_tried: usize,
    max_orbit_steps: usize,
    /// Whether some run seemed to meet the goal.
    pub has_seen_it: bool,
}

impl<'a> Finisher<'a> {
    pub fn new(claim: &'a Claim, goal: &'a Conjunction) -> Finisher<'a> {
        let problem = Problem::new(&claim.traces, goal, &[]);
        let atoms = goal.others.iter().filter(|_| problem.is_infinite).flat_map(Ltl::atoms);
        let read = atoms.chain([goal.invariant.clone()]).flat_map(|atom| atom.variables());
        let cone = cone_of_influence(read, |var| {
            problem.next.get(var).map(Term::variables).unwrap_or_default()
        });
        Finisher {
            watched: (0..problem.states.len())
                .filter(|slot| cone.contains(&problem.states[*slot]))
                .collect(),
            plain: OnceCell::new(),
            wandering: None,
            proofs_tried: 0,
            max_orbit_steps: FIRST_ORBIT_STEPS,
            has_seen_it: false,
            claim,
            goal,
            problem,
        }
    }

    pub fn submit(&mut self, found: &Climber, task: &mut Task) -> Step<Ending> {
        let problem = &self.problem;
        if !problem.is_infinite {
            return self.submit_prefix(found, task);
        }
        let is_good = |genome: &Genome, rollout: &Rollout| {
            rollout.steps >= genome.length && problem.robustness(genome, rollout).value > 0.0
        };
        match Rounded::new(problem, &found.genome, found.rollout.steps, is_good) {
            Some(rounded) => self.submit_endless(&rounded, task),
            None => Ok(Ending::Fails),
        }
    }

    /// The run is cut at the first step that settles all but the invariant.
    fn submit_prefix(&mut self, found: &Climber, task: &mut Task) -> Step<Ending> {
        let margin = MARGIN_SHARE * found.robustness.min(1.0);
        let settles = |problem: &Problem, rollout: &Rollout, steps: usize| {
            let readings = rollout.readings.get(..(steps + 1) * problem.formula.atoms.len());
            let future = Future::Unknown { earliest: 0 };
            readings
                .is_some_and(|readings| problem.formula.robustness(readings, future).value > margin)
        };
        let lengths = Vec::from_iter(0..found.rollout.steps);
        let steps =
            lengths.partition_point(|steps| !settles(&self.problem, &found.rollout, *steps));
        if steps <= SHORT_STEPS && !self.has_seen_it {
            seek_short_runs(task)?;
        }
        task.note_outlook(Outlook::Holds);
        self.has_seen_it = true;
        for (undoing, resting) in COOLING_STEPS {
            let (problem, mut genome) =
                (&self.problem, found.genome.calmed(steps, undoing, resting));
            let length = genome.length;
            problem.simulate(&mut genome, length, &[]);
            let is_good = |_: &Genome, rollout: &Rollout| {
                rollout.steps == length && settles(problem, rollout, steps)
            };
            let Some(rounded) = Rounded::new(problem, &genome, length, is_good) else { break };
            if self.goal.invariant.is_true() {
                Candidate::Prefixes { runs: rounded.runs(problem, steps, |time| time), steps }
                    .submit(task)?;
                break;
            }
            let ending = self.submit_endless(&rounded, task)?;
            if ending == Ending::Unproved || genome.width == 0 || self.follows_from_choices() {
                return Ok(ending);
            }
        }
        Ok(Ending::Fails)
    }

    /// Submits the runs that go on to repeat the last choices of the rollout.
    fn submit_endless(&mut self, rounded: &Rounded, task: &mut Task) -> Step<Ending> {
        let (problem, choices) =
            (&self.problem, rounded.choices(&self.problem, rounded.genome.loop_start));
        let held = || rounded.held(problem, &choices);
        if self.follows_from_choices() {
            return Candidate::Lassos(held()).submit(task).map(|()| Ending::Fails);
        }
        // A sum of the inputs so far stays where it is once they are 0, and the checker sees that.
        let [before, last] = [1, 0].map(|back| {
            problem.state(&rounded.rollout, rounded.rollout.steps.saturating_sub(back))
        });
        if !problem.is_infinite
            && choices.period() == 1
            && self.watched.iter().all(|slot| before[*slot] == last[*slot])
        {
            Candidate::Lassos(held()).submit(task)?;
        }
        if let Some(lasso) = lasso::repeating(problem, &rounded.genome) {
            if !self.has_seen_it {
                seek_short_runs(task)?;
            }
            lasso.submit(task)?;
        }
        let plain = self.plain.get_or_init(|| Problem::plain(&self.claim.traces, self.goal));
        let fate = orbit::fate(plain, choices.clone(), &self.watched, rounded.rollout.steps);
        log::debug!(
            "inputs of period {} from step {} give a run that {fate}",
            choices.period(),
            choices.loop_start
        );
        if matches!(fate, Fate::Fails) {
            return Ok(Ending::Fails);
        } else if !self.has_seen_it {
            seek_short_runs(task)?;
        }
        task.note_outlook(Outlook::Holds);
        self.has_seen_it = true;
        // With no input to choose, another run is no more likely to have a stable orbit.
        let is_last_resort = matches!(fate, Fate::Diverges) || choices.width == 0;
        if let Fate::Periodic(orbit) = fate {
            if orbit.steps() > self.max_orbit_steps {
                self.max_orbit_steps *= 2;
                return Ok(Ending::Unproved);
            } else if let Some(certificate) = orbit.certificate(self.claim, held()) {
                task.submit(certificate)?;
            }
        }
        if let Some(lasso) = lasso::closed(problem, &rounded.genome) {
            lasso.submit(task)?;
        }
        if is_last_resort && self.proofs_tried < MAX_PROOFS {
            self.proofs_tried += 1;
            prove_with_fixed_runs(&held(), task)?;
        } else if self.wandering.is_none() {
            self.wandering = Some(held());
        }
        Ok(Ending::Unproved)
    }

    /// Whether each watched state is a parameter, or only remembers a choice.
    fn follows_from_choices(&self) -> bool {
        let Problem { states, next, .. } = &self.problem;
        self.watched.iter().map(|slot| &states[*slot]).all(|var| {
            self.problem.is_parameter(var)
                || !next[var].variables().iter().any(|read| next.contains_key(read))
        })
    }

    /// Leaves it to the proof tactics to show that runs with no stable orbit last, as on a circle.
    pub fn prove_wandering(&mut self, task: &mut Task) -> Step<()> {
        let Some(runs) = self.wandering.take().filter(|_| self.proofs_tried < MAX_PROOFS) else {
            return Ok(());
        };
        self.proofs_tried += 1;
        prove_with_fixed_runs(&runs, task)
    }
}
