//! Simulated plays of a synchronous game. The universal traces are run first, so that windows and lookaheads
//! are there to read, and so that every strategy meets the same opponents.

use super::floats::MAX_EXACT_INTEGER;
use super::objective::Objective;
use super::player::{Chance, Monitor, Opening, PlayResult, Player, Plays};
use crate::task::{Found, Step, Task};
use fastrand::Rng;
use kernel::logic::{Assignment, Moment, Sort, Term, Var};
use kernel::lower::Arena;
use kernel::model::{Claim, Strategy, Trace};
use numeric::{Layout, SamplingMode, Stepper, Tape};

/// Enough to meet most branches, and few enough to try hundreds of strategies.
const OPPONENTS: usize = 48;
/// The lengths of the runs, in turn. Every eighth is long, to see where a slow system settles.
const RUN_STEPS: [usize; 8] = [200, 40, 12, 40, 12, 40, 12, 12];
/// A lookahead is the state this far beyond the play, where the run has likely settled.
const SETTLING_STEPS: usize = 200;
/// Every third opponent ignores a premise about all steps, so that the modes after its failure get points.
const DISOBEDIENT_PERIOD: usize = 3;
/// A play with a larger value is lost to rounding errors, which says nothing against the strategy.
const MAX_TRUSTED_MAGNITUDE: f64 = 1e50;
/// The three parts of a play's score add up to 1.
const SCORE_FOR_STARTING: f64 = 0.1;
const SCORE_FOR_SURVIVING: f64 = 0.6;
const SCORE_FOR_PROGRESS: f64 = 0.3;

pub struct Simulator<'a> {
    pub(super) arena: Arena<'a>,
    pub monitor: Monitor<'a>,
    /// The slots of the universal traces.
    universal_slots: Vec<usize>,
    /// Runs of points in which those slots are filled in.
    pub opponents: Vec<Vec<Vec<f64>>>,
}

/// The conjuncts of `premise` that read only universal traces.
pub fn universal_part(premise: &Term, claim: &Claim) -> Term {
    let is_universal = |var: &Var| claim.trace(&var.trace).is_some_and(Trace::is_universal);
    Term::and(
        premise
            .conjuncts()
            .into_iter()
            .filter(|conjunct| conjunct.variables().iter().all(is_universal)),
    )
}

/// That the premise about all steps still holds after a step of the universal traces. The updates are put in, so
/// that a sampler draws inputs that meet it, where it would otherwise reject nearly all.
pub fn obedience(claim: &Claim) -> Term {
    let standing = universal_part(&claim.standing_premise().negation_normal_form(), claim);
    let next_values = claim.universal().flat_map(|trace| trace.next_values(0)).collect();
    standing.later(1).substitute(&next_values)
}

/// First states that meet `premise`, from the solver. It is for premises that no random draw meets.
pub fn solved_start(traces: &[Trace], premise: &Term, task: &mut Task) -> Step<Option<Assignment>> {
    let start =
        Term::and(traces.iter().map(|trace| trace.initial_path(0)).chain([premise.clone()]));
    Ok(if let Found::Example(values) = task.find(&start)? { Some(values) } else { None })
}

impl<'a> Simulator<'a> {
    pub fn new(
        arena: &Arena<'a>,
        objective: &'a Objective,
        task: &mut Task,
    ) -> Step<Simulator<'a>> {
        let (claim, monitor) = (arena.claim, Monitor::new(arena, objective));
        let universal: Vec<Trace> = claim.universal().map(unbound_by_announcements).collect();
        let mut values = task.sketch.starts.first().cloned().unwrap_or_default();
        values.retain(|_, value| value.is_constant());
        let premise = universal_part(&claim.premise_and_conclusion().0.substitute(&values), claim);
        let stepper = Stepper::<f64>::of_systems(&universal, &premise, &Term::bool(true));
        let random = &mut Rng::with_seed(1);
        let mut starts: Vec<_> = (0..OPPONENTS).map_while(|_| stepper.start(random)).collect();
        if starts.is_empty() {
            starts.extend(
                solved_start(&universal, &premise, task)?
                    .map(|values| stepper.layout.point(&values)),
            );
        }
        // Random runs would soon break a premise about every step, and show nothing after that.
        let standing = universal_part(&claim.standing_premise().negation_normal_form(), claim);
        let all = |part: fn(&Trace) -> Term| Term::and(universal.iter().map(part));
        let obedient = Stepper::<f64>::new(
            &universal,
            &Term::and([all(|trace| trace.initial_path(0)), premise, standing.clone()]),
            &Term::and([all(|trace| trace.path(1)), obedience(claim)]),
        );
        let window = universal.iter().map(|trace| arena.window(trace)).max().unwrap_or(0);
        let beyond = if arena.lookaheads().next().is_some() { SETTLING_STEPS } else { window };
        let mut opponents = vec![];
        for (start, length) in starts.iter().cycle().zip(RUN_STEPS.iter().cycle()).take(OPPONENTS) {
            let obeys = !standing.is_true() && (opponents.len() + 1) % DISOBEDIENT_PERIOD != 0;
            let obedient_start = if obeys { obedient.start(random) } else { None };
            let mut run = match obedient_start {
                Some(start) => obedient.run(start, length + beyond, random, |_| true),
                None => stepper.run(start.clone(), length + beyond, random, |_| true),
            };
            for trace in &universal {
                announce_the_truth(trace, &mut run, &stepper.layout);
            }
            let length = run.len().saturating_sub(window).min(*length);
            opponents.push(with_later_states(&run, &stepper.layout, &monitor.layout, length));
            task.check_budget()?;
        }
        let is_universal = |slot: &usize| {
            claim.trace(&monitor.layout.0[*slot].trace).is_some_and(Trace::is_universal)
        };
        let universal_slots = (0..monitor.layout.0.len()).filter(is_universal).collect();
        Ok(Simulator { arena: arena.clone(), monitor, universal_slots, opponents })
    }

    /// Plays at most `max_steps` against each opponent.
    pub fn play(&self, strategy: &Strategy, max_steps: usize) -> Plays {
        let monitor = &self.monitor;
        let player =
            Player::new(&Arena { strategy: strategy.clone(), ..self.arena.clone() }, monitor);
        let (mut plays, mut total, random) = (monitor.empty_record(), 0.0, &mut Rng::with_seed(2));
        for run in self.opponents.iter().filter(|run| !run.is_empty()) {
            let (mut point, length) = (run[0].clone(), run.len().min(max_steps));
            let chance = &mut Chance { sampling: SamplingMode::random(random), random };
            match player.open(monitor, &mut point, chance, &mut plays) {
                Opening::Stuck => plays.is_safe = false,
                Opening::Vacuous => total += 1.0,
                Opening::Started => {
                    let mut recorded = run[..length].iter();
                    let replay = |_: Option<&[f64]>, point: &mut [f64]| {
                        let Some(source) = recorded.next() else { return false };
                        for slot in &self.universal_slots {
                            point[*slot] = source[*slot];
                        }
                        true
                    };
                    let start = (&mut point[..], &monitor.objective.automaton.initial[..]);
                    let result = player.play(monitor, start, chance, &mut plays, replay);
                    let is_inexact = |(var, value): (&Var, &f64)| {
                        let most = if var.sort == Sort::Int {
                            MAX_EXACT_INTEGER
                        } else {
                            MAX_TRUSTED_MAGNITUDE
                        };
                        value.abs() > most
                    };
                    let has_diverged = monitor.layout.0.iter().zip(&point).any(is_inexact);
                    plays.is_safe &= !result.is_stuck || result.is_won || has_diverged;
                    total += score(&result, length);
                }
            }
        }
        Plays { score: total / self.opponents.len().max(1) as f64, ..plays }
    }
}

/// The score of a play that has started, and was to last `length` steps.
fn score(result: &PlayResult, length: usize) -> f64 {
    if result.is_won {
        return 1.0;
    }
    // Early steps count for most, so that mending one choice of several shows in the score.
    let survival = (result.steps as f64).ln_1p() / (length as f64).ln_1p();
    let progress = if result.is_stuck { 0.0 } else { result.last_progress as f64 / length as f64 };
    SCORE_FOR_STARTING + SCORE_FOR_SURVIVING * survival + SCORE_FOR_PROGRESS * progress
}

/// The trace without the rules of its prophecies. A run that had to keep to a random prophecy would soon be
/// stuck.
fn unbound_by_announcements(trace: &Trace) -> Trace {
    if trace.system.announced.is_empty() {
        return trace.clone();
    }
    let mut system = (*trace.system).clone();
    for clauses in [&mut system.domain, &mut system.requires] {
        clauses
            .retain(|clause| !trace.system.announced.keys().any(|var| clause.term.mentions(var)));
    }
    Trace { system: system.into(), ..trace.clone() }
}

/// Sets each prophecy in `run` to what the run goes on to do.
fn announce_the_truth(trace: &Trace, run: &mut [Vec<f64>], layout: &Layout) {
    for (var, rule) in &trace.system.announced {
        let [settles, value] =
            rule.each_ref().map(|term| Tape::<f64>::new(&trace.at(term, 0), layout));
        let [now, next] = [0, 1].map(|step| layout.index(&var.on(&trace.name, Moment::Step(step))));
        let mut later = None;
        for point in run.iter_mut().rev() {
            let truth =
                if settles.holds(point) { value.value(point) } else { later.unwrap_or(point[now]) };
            (point[now], point[next]) = (truth, later.replace(truth).unwrap_or(truth));
        }
    }
}

/// The first `length` points of `run`, each with the later states that `layout` has room for.
fn with_later_states(
    run: &[Vec<f64>],
    from: &Layout,
    layout: &Layout,
    length: usize,
) -> Vec<Vec<f64>> {
    let source = |var: &Var| {
        let at = |step| from.0.get_index_of(&var.on(&var.trace, Moment::Step(step)));
        match var.moment {
            Moment::Ahead | Moment::Timeless => Some((usize::MAX, at(0)?)),
            Moment::Step(step) if step > 0 && at(1).is_some() => Some((step - 1, at(1)?)),
            Moment::Step(step) => Some((step, at(0)?)),
        }
    };
    let sources: Vec<_> = layout.0.iter().map(source).collect();
    let value = |time: usize, (later, slot): (usize, usize)| {
        run[time.saturating_add(later).min(run.len() - 1)][slot]
    };
    (0..length)
        .map(|time| {
            sources.iter().map(|source| source.map_or(0.0, |source| value(time, source))).collect()
        })
        .collect()
}
