//! Simulated plays under a schedule. Which universal traces step depends on the play, so their moves are drawn
//! as it goes. Each schedule meets the same starts and the same inputs.

use crate::shared::floats::MAX_EXACT_INTEGER;
use crate::shared::player::{Chance, Monitor, Opening, Player};
use crate::shared::runs::Coupling;
use crate::shared::simulation::{solved_start, universal_part};
use crate::shared::{Objective, Plays};
use crate::task::{Step, Task};
use fastrand::Rng;
use kernel::logic::{Assignment, Moment, Term};
use kernel::lower::Arena;
use kernel::model::{Claim, Strategy, Trace};
use numeric::{Sampler, SamplingMode, Stepper, Tape};

/// Enough points in most control locations to fit equations to.
const PLAYS: usize = 60;
/// Enough for several observations of a program with small loop bounds.
const STEPS_PER_PLAY: usize = 90;
/// Hundreds of strategies are compared, so each gets few plays.
const TRIAL_PLAYS: usize = 16;
/// Existential traces that step alone for longer are taken never to arrive.
const MAX_CATCH_UP_STEPS: usize = 150;
/// A play in which nothing has changed for longer is over.
const MAX_IDLE_STEPS: usize = 8;
/// Every fourth play ignores the premise, if an existential trace is observed.
const FALSE_PREMISE_PERIOD: usize = 4;
/// The random draws for a universal state or move, before there counts as being none.
const OPPONENT_ATTEMPTS: usize = 100;
/// A lost play scores for starting, and for its observations. That is less than any play that survives.
const SCORE_FOR_STARTING: f64 = 0.1;
const SCORE_FOR_OBSERVATIONS: f64 = 0.5;
const SCORE_FOR_SURVIVING: f64 = 0.7;

pub struct PacedSimulator {
    /// First states of the universal traces.
    starts: Vec<Assignment>,
}

/// A paced game, compiled.
pub struct PacedPlayer<'a> {
    monitor: Monitor<'a>,
    player: Player,
    /// The moves of each universal trace.
    opponents: Vec<Sampler<f64>>,
    /// The slot of each `waits`.
    waits: Vec<usize>,
    all_wait: Tape<f64>,
    is_catching_up: Tape<f64>,
    /// The slot of each state variable, and that of its next value.
    shifts: Vec<(usize, usize)>,
}

/// How a play went.
struct PlayScore {
    is_lost: bool,
    /// From 0 to 1.
    score: f64,
}

const WON: PlayScore = PlayScore { is_lost: false, score: 1.0 };

impl PacedSimulator {
    pub fn new(claim: &Claim, task: &mut Task) -> Step<PacedSimulator> {
        let universal: Vec<Trace> = claim.universal().cloned().collect();
        let states =
            Vec::from_iter(universal.iter().flat_map(|trace| trace.states(Moment::Step(0))));
        let given = Term::and([claim.premise_and_conclusion().0, claim.standing_premise()]);
        let premise = universal_part(&given.negation_normal_form(), claim);
        let random = &mut Rng::with_seed(11);
        let mut draw = |premise: &Term, count: usize| {
            let stepper = Stepper::<f64>::of_systems(&universal, premise, &Term::bool(true));
            let starts = (0..count).map_while(|_| stepper.start_in(SamplingMode::Mixed, random));
            Vec::from_iter(starts.map(|point| {
                let mut values = stepper.layout.assignment(&point);
                values.0.retain(|var, _| states.contains(var));
                values
            }))
        };
        let mut starts = draw(&premise, PLAYS);
        if starts.is_empty() {
            starts.extend(solved_start(&universal, &premise, task)?);
        }
        // An observed existential trace needs a run that counts, also where the premise is false.
        if !premise.is_true() && super::has_to_catch_up(claim) {
            let others = draw(&Term::bool(true), PLAYS / FALSE_PREMISE_PERIOD);
            for (index, start) in others.into_iter().enumerate() {
                starts.insert((FALSE_PREMISE_PERIOD * (index + 1) - 1).min(starts.len()), start);
            }
        }
        Ok(PacedSimulator { starts })
    }

    /// Enough plays to seed the search for an invariant, or those up to the first that is lost.
    pub fn plays(&self, paced: &Claim, objective: &Objective, strategy: &Strategy) -> Plays {
        self.play(paced, objective, strategy, (self.starts.len().max(PLAYS), STEPS_PER_PLAY), true)
    }

    /// Enough plays to compare schedules by.
    pub fn schedule_trial(&self, paced: &Claim, objective: &Objective) -> Plays {
        self.play(paced, objective, &Strategy::default(), (PLAYS / 2, STEPS_PER_PLAY / 2), false)
    }

    /// Enough plays to compare strategies by. They last twice `steps`, since traces take turns.
    pub fn strategy_trial(
        &self,
        paced: &Claim,
        objective: &Objective,
        strategy: &Strategy,
        steps: usize,
    ) -> Plays {
        self.play(paced, objective, strategy, (TRIAL_PLAYS, 2 * steps), false)
    }

    fn play(
        &self,
        paced: &Claim,
        objective: &Objective,
        strategy: &Strategy,
        (count, steps): (usize, usize),
        stops_at_a_loss: bool,
    ) -> Plays {
        let player =
            PacedPlayer::new(&Arena { strategy: strategy.clone(), ..Arena::new(paced) }, objective);
        let mut plays = player.monitor.empty_record();
        for (start, seed) in self.starts.iter().cycle().take(count).zip(0..) {
            let played = player.play_from_start(start, seed, steps, &mut plays);
            plays.is_safe &= !played.is_lost;
            plays.score += played.score / count as f64;
            if played.is_lost && stops_at_a_loss {
                break;
            }
        }
        plays
    }
}

impl<'a> PacedPlayer<'a> {
    pub fn new(arena: &Arena, objective: &'a Objective) -> PacedPlayer<'a> {
        let (claim, monitor) = (arena.claim, Monitor::new(arena, objective));
        let (pacing, layout) =
            (claim.pacing.as_ref().expect("the claim is paced"), &monitor.layout);
        let moves = |trace: &Trace| Sampler::new(&trace.path(1), &trace.move_variables(0), layout);
        let states = claim.traces.iter().flat_map(|trace| trace.states(Moment::Step(0)));
        PacedPlayer {
            player: Player::new(arena, &monitor),
            opponents: claim.universal().map(moves).collect(),
            waits: pacing.all_wait.variables().iter().map(|var| layout.index(var)).collect(),
            all_wait: Tape::new(&pacing.all_wait, layout),
            is_catching_up: Tape::new(&pacing.is_catching_up, layout),
            shifts: states.map(|var| (layout.index(&var), layout.index(&var.later(1)))).collect(),
            monitor,
        }
    }

    /// Whether some play is lost that starts in the mode, at a random one of the `positions`.
    pub fn loses_from(&self, positions: &Term, mode: usize) -> bool {
        let layout = &self.monitor.layout;
        let states = Vec::from_iter(self.shifts.iter().map(|(now, _)| layout.0[*now].clone()));
        let sampler = Sampler::<f64>::new(positions, &states, layout);
        let plays = &mut self.monitor.empty_record();
        (0..TRIAL_PLAYS as u64).any(|seed| {
            let chance =
                &mut Chance { sampling: SamplingMode::Mixed, random: &mut Rng::with_seed(seed) };
            let mut point = layout.blank();
            sampler.sample(&mut point, OPPONENT_ATTEMPTS, chance.sampling, chance.random)
                && self.play((&mut point, &[mode]), seed, STEPS_PER_PLAY, chance, plays).is_lost
        })
    }

    fn play_from_start(
        &self,
        start: &Assignment,
        seed: u64,
        steps: usize,
        plays: &mut Plays,
    ) -> PlayScore {
        let mut point = self.monitor.layout.point(start);
        for slot in &self.waits {
            point[*slot] = 1.0;
        }
        let chance =
            &mut Chance { sampling: SamplingMode::Mixed, random: &mut Rng::with_seed(seed) };
        match self.player.open(&self.monitor, &mut point, chance, plays) {
            Opening::Stuck => PlayScore { is_lost: true, score: 0.0 },
            Opening::Vacuous => WON,
            Opening::Started => {
                let modes = &self.monitor.objective.automaton.initial;
                self.play((&mut point, modes), seed, steps, chance, plays)
            }
        }
    }

    /// Plays for `steps`, and then until the existential traces have caught up.
    fn play(
        &self,
        start: (&mut [f64], &[usize]),
        seed: u64,
        steps: usize,
        chance: &mut Chance,
        plays: &mut Plays,
    ) -> PlayScore {
        let coupling = Coupling::for_seed(seed);
        let (mut time, mut observations, mut alone, mut idle) = (0, 0usize, 0, 0);
        let mut is_opponent_stuck = false;
        let opponent = |previous: Option<&[f64]>, point: &mut [f64]| {
            if let Some(previous) = previous {
                for (now, next) in &self.shifts {
                    point[*now] = previous[*next];
                }
                let is_idle = self.shifts.iter().all(|(now, _)| point[*now] == previous[*now]);
                time += 1;
                idle = if is_idle { idle + 1 } else { 0 };
                alone = if self.is_catching_up.holds(previous) { alone + 1 } else { 0 };
            }
            if alone > MAX_CATCH_UP_STEPS || alone == 0 && (time >= steps || idle > MAX_IDLE_STEPS)
            {
                return false;
            }
            observations += usize::from(self.all_wait.holds(point));
            is_opponent_stuck = !self.opponents.iter().enumerate().all(|(trace, moves)| {
                let dice = &mut coupling.generator(seed, trace, (time, observations));
                moves.sample(point, OPPONENT_ATTEMPTS, SamplingMode::Mixed, dice)
                    && !point.iter().any(|value| value.abs() > MAX_EXACT_INTEGER)
            });
            !is_opponent_stuck
        };
        let result = self.player.play(&self.monitor, start, chance, plays, opponent);
        if is_opponent_stuck {
            WON
        } else if result.is_stuck || alone > MAX_CATCH_UP_STEPS {
            let passed = observations.saturating_sub(1) as f64;
            PlayScore {
                is_lost: true,
                score: SCORE_FOR_STARTING + SCORE_FOR_OBSERVATIONS * passed / (passed + 2.0),
            }
        } else {
            let progress = result.last_progress as f64 / result.steps as f64;
            PlayScore {
                is_lost: false,
                score: SCORE_FOR_SURVIVING + (1.0 - SCORE_FOR_SURVIVING) * progress,
            }
        }
    }
}
