//! Tunes the coefficients of a policy by random search, a (1+1) evolution strategy. It raises the least margin
//! by which simulated plays meet the goals, against opponents that swing their inputs between extremes.

use super::margin::{FIRM_MARGIN, margin, shortfall};
use super::policies::{Coefficient, Policy};
use crate::shared::floats::{DIVERGED, NOISE};
use crate::task::{Step, Task};
use fastrand::Rng;
use kernel::logic::{Moment, Rational, Substitution, Term, Var, number};
use kernel::model::{Claim, Clause, Goals, Strategy, Trace};
use numeric::{Layout, Sampler, SamplingMode, Tape};

/// Enough to meet most corners of a few starts and inputs.
const PLAYS: u64 = 48;
/// Long enough for most plants to settle. The goals that must hold in the end are tested on the last quarter.
const STEPS: usize = 240;
const LATE_STEPS: usize = STEPS / 4;
/// A plainer strategy must keep this share of the best score.
const KEPT_SHARE: f64 = 0.9;
/// A round of trials is judged on the few plays that went worst before it, and its result on all.
const TRIALS_PER_ROUND: usize = 40;
const WORST_PLAYS: usize = 6;
/// The search ends after this many rounds without progress, and half a round more for each coefficient. Once the
/// plays are won, a wider margin only eases the proof, and one such round ends it.
const MAX_IDLE_ROUNDS: usize = 3;
const MAX_ROUNDS: usize = 60;
/// A smaller gain in the score is no progress.
const LEAST_PROGRESS: f64 = 0.01;
/// Of the regulators that win, this many are handed on.
const MAX_REGULATORS: usize = 4;
/// The weight of the late margin in the score, which favours loops that settle.
const LATE_WEIGHT: f64 = 0.1;
/// A change is the coefficient's scale times a power of ten from this range.
const CHANGE_DECADES: std::ops::Range<f64> = -2.5..1.0;
/// The digits of a coefficient below the leading one of its scale.
const EXTRA_DIGITS: i32 = 2;
const SAMPLING_ATTEMPTS: usize = 100;
/// One play in this many has random inputs. The others have square waves.
const PLAYS_PER_RANDOM_PLAY: u64 = 4;

/// How the traces of one block choose.
enum Mover {
    Opponent(Sampler<f64>),
    /// The slot and the value of each variable, in the order of evaluation.
    Policy(Vec<(usize, Tape<f64>)>),
}

/// The claim under a policy, compiled. A point holds the coefficients first.
struct Trial {
    layout: Layout,
    starts: Vec<Mover>,
    moves: Vec<Mover>,
    premise: Tape<f64>,
    /// The margins at the start, at each step and in the end.
    goals: [Tape<f64>; 3],
    /// The slot of each state variable, and that of its next value.
    shifts: Vec<(usize, usize)>,
    /// The seeds of the hardest plays. One that has just sunk a trial comes first.
    seeds: Vec<u64>,
}

#[derive(Clone, Copy)]
struct Outcome {
    score: f64,
    is_won: bool,
}

/// An instance of a policy that wins each simulated play.
pub struct Winner {
    pub clamped: Strategy,
    /// Only if it wins too.
    pub unclamped: Option<Strategy>,
}

/// A lone policy is tuned. Of several, those are taken that win as they are, with the most room in their inputs and
/// goals. If none does, the best is tuned.
pub fn winners(claim: &Claim, policies: &[Policy], task: &Task) -> Step<Vec<Winner>> {
    if let [only] = policies {
        return Ok(Vec::from_iter(tune(claim, only, task)?));
    }
    let mut rated = vec![];
    for policy in policies {
        task.check_budget()?;
        let outcome =
            |strategy, rule| Trial::new(claim, strategy, policy, rule)?.rank_plays(&policy.first());
        let outcomes = outcome(&policy.unclamped, margin).filter(|outcome| outcome.is_won);
        let outcome = outcomes
            .map(|spare| (true, spare))
            .or_else(|| Some((false, outcome(&policy.clamped, shortfall)?)));
        rated.extend(outcome.map(|(has_room, outcome)| (has_room, outcome, policy)));
    }
    // Of those that saturate, the gentlest is the easiest to prove.
    let merit = |(has_room, outcome, _): &(bool, Outcome, _)| {
        if outcome.is_won && !has_room { 0.0 } else { outcome.score }
    };
    rated.sort_by(|a, b| merit(b).total_cmp(&merit(a)));
    let winners = rated.iter().filter(|(_, outcome, _)| outcome.is_won).take(MAX_REGULATORS);
    let winners =
        Vec::from_iter(winners.filter_map(|(.., policy)| policy.winner(claim, &policy.first())));
    match rated.first() {
        Some((.., policy)) if winners.is_empty() => Ok(Vec::from_iter(tune(claim, policy, task)?)),
        _ => Ok(winners),
    }
}

/// The best instance of the policy, if it wins each simulated play.
fn tune(claim: &Claim, policy: &Policy, task: &Task) -> Step<Option<Winner>> {
    let Some(mut trial) = Trial::new(claim, &policy.clamped, policy, shortfall) else {
        return Ok(None);
    };
    let (random, mut values) = (&mut Rng::with_seed(8), policy.first());
    let (mut best, mut idle) = ((f64::NEG_INFINITY, values.clone()), 0);
    for _ in 0..MAX_ROUNDS {
        let Some(Outcome { mut score, is_won }) = trial.rank_plays(&values) else { break };
        idle = if score > best.0 + LEAST_PROGRESS { 0 } else { idle + 1 };
        if score > best.0 + LEAST_PROGRESS {
            best = (score, values.clone());
        } else if is_won || idle > MAX_IDLE_ROUNDS + values.len() / 2 {
            break;
        }
        let mut momentum = None;
        for _ in 0..TRIALS_PER_ROUND {
            task.check_budget()?;
            let change =
                momentum.take().unwrap_or_else(|| mutation(&policy.coefficients, &values, random));
            let moved = policy.coefficients.iter().zip(&values).zip(&change);
            let moved = Vec::from_iter(
                moved.map(|((known, value), change)| known.rounded(number::to_f64(value) + change)),
            );
            if let Some(better) = trial.score_above(&moved, score) {
                (values, score) = (moved, better);
                momentum = Some(Vec::from_iter(change.iter().map(|change| 2.0 * change)));
            }
        }
    }
    // A coefficient that hardly helps goes back to its first value, which is far easier to prove.
    for (index, first) in policy.first().into_iter().enumerate() {
        task.check_budget()?;
        let mut plainer = best.1.clone();
        plainer[index] = first;
        let is_enough = |outcome: Outcome| outcome.is_won && outcome.score > KEPT_SHARE * best.0;
        if best.0 > 0.0 && plainer != best.1 && trial.rank_plays(&plainer).is_some_and(is_enough) {
            best.1 = plainer;
        }
    }
    log::debug!("{:?} has the margin {:.3}", instance(&policy.clamped, &best.1), best.0);
    Ok(policy.winner(claim, &best.1))
}

impl Policy {
    fn first(&self) -> Vec<Rational> {
        self.coefficients.iter().map(|known| known.rounded(known.first)).collect()
    }

    fn winner(&self, claim: &Claim, values: &[Rational]) -> Option<Winner> {
        let winning = |strategy: &Strategy| {
            let outcome = Trial::new(claim, strategy, self, shortfall)?.rank_plays(values)?;
            outcome.is_won.then(|| instance(strategy, values))
        };
        Some(Winner { clamped: winning(&self.clamped)?, unclamped: winning(&self.unclamped) })
    }
}

fn instance(strategy: &Strategy, values: &[Rational]) -> Strategy {
    let values = values.iter().enumerate();
    let values: Substitution = values
        .map(|(index, value)| (Var::coefficient(index), Term::number(value.clone())))
        .collect();
    let fill = |option: &Substitution| {
        option.iter().map(|(var, term)| (var.clone(), term.substitute(&values))).collect()
    };
    Strategy {
        starts: strategy.starts.iter().map(fill).collect(),
        moves: strategy.moves.iter().map(fill).collect(),
    }
}

/// A change of one coefficient or of about half of them, in proportion to their scales or to their values.
fn mutation(coefficients: &[Coefficient], values: &[Rational], random: &mut Rng) -> Vec<f64> {
    let size = 10f64
        .powf(CHANGE_DECADES.start + random.f64() * (CHANGE_DECADES.end - CHANGE_DECADES.start));
    let (chosen, is_alone, is_relative) =
        (random.usize(..values.len()), random.bool(), random.bool());
    let change = |(index, (known, value)): (usize, (&Coefficient, &Rational))| {
        let unit =
            if is_relative && !value.is_zero() { number::to_f64(value) } else { known.scale };
        let is_changed = index == chosen || !is_alone && random.bool();
        if is_changed { size * unit * (2.0 * random.f64() - 1.0) } else { 0.0 }
    };
    coefficients.iter().zip(values).enumerate().map(change).collect()
}

impl Coefficient {
    fn rounded(&self, value: f64) -> Rational {
        number::round(value, EXTRA_DIGITS - self.scale.log10().floor() as i32)
    }
}

impl Trial {
    /// `room` is the margin of a legal move. `None` if the strategy leaves a choice open that no equation fixes.
    fn new(
        claim: &Claim,
        strategy: &Strategy,
        policy: &Policy,
        room: fn(&Term) -> Term,
    ) -> Option<Trial> {
        let goals = Goals::of(claim)?;
        let vars = claim.traces.iter().flat_map(|trace| trace.path_variables(1));
        let layout = Layout::of((0..policy.coefficients.len()).map(Var::coefficient).chain(vars));
        let (mut starts, mut moves, mut known) = (vec![], vec![], vec![]);
        let mut legal = [vec![goals.at_start.clone()], vec![]];
        for block in claim.blocks() {
            known.extend(block.iter().map(|trace| trace.name.as_str()));
            let all = |rule: &dyn Fn(&Trace) -> Term| Term::and(block.iter().map(rule));
            let states =
                Vec::from_iter(block.iter().flat_map(|trace| trace.states(Moment::Step(0))));
            let chosen = Vec::from_iter(block.iter().flat_map(|trace| trace.move_variables(0)));
            let (initial, step) =
                (all(&|trace| trace.initial_path(0)), all(&|trace| trace.path(1)));
            if block[0].is_universal() {
                let assumed = |premise: &Term| {
                    let parts = premise.negation_normal_form().conjuncts().into_iter();
                    Term::and(parts.filter(|part| {
                        part.variables().iter().all(|var| known.contains(&&*var.trace))
                    }))
                };
                let initial =
                    Term::and([initial, assumed(&goals.premise), assumed(&goals.standing)]);
                let step = Term::and([step, assumed(&goals.standing).later(1)]);
                starts.push(Mover::Opponent(Sampler::new(&initial, &states, &layout)));
                moves.push(Mover::Opponent(Sampler::new(&step, &chosen, &layout)));
            } else {
                starts.push(Mover::of(&strategy.starts, &initial, &states, &layout)?);
                moves.push(Mover::of(&strategy.moves, &step, &chosen, &layout)?);
                legal[0].push(initial);
                legal[1].extend(block.iter().map(|trace| {
                    let system = &trace.system;
                    let ranges = system.domain.iter().map(|clause| clause.term.clone());
                    let unrecorded =
                        Term::and(ranges.filter(|range| !claim.reads_history(&trace.at(range, 0))));
                    let free = system.updates.iter().filter(|(var, _)| !system.is_computed(var));
                    let rules = free.map(|(_, update)| update.term.clone());
                    let rules = rules.chain([Clause::all(&system.requires), unrecorded.later(1)]);
                    trace.at(&Term::and(rules), 0)
                }));
            }
        }
        let [at_start, legal] = legal.map(Term::and);
        let margins = [
            shortfall(&at_start),
            margin(&goals.always).min(&room(&legal)),
            margin(&goals.at_last),
        ];
        let states = claim.traces.iter().flat_map(|trace| trace.states(Moment::Step(0)));
        Some(Trial {
            starts,
            moves,
            premise: Tape::new(&goals.premise, &layout),
            goals: margins.map(|margin| Tape::new(&margin, &layout)),
            shifts: states.map(|var| (layout.index(&var), layout.index(&var.later(1)))).collect(),
            seeds: vec![],
            layout,
        })
    }

    /// The outcome of the worst play, which goes first from now on. `None` if no play meets the premise.
    fn rank_plays(&mut self, values: &[Rational]) -> Option<Outcome> {
        let point = &mut self.point(values);
        let mut outcomes = Vec::from_iter(
            (0..PLAYS).filter_map(|seed| Some((seed, self.play(point, seed, f64::NEG_INFINITY)?))),
        );
        outcomes.sort_by(|a, b| a.1.score.total_cmp(&b.1.score));
        // Half of the plays that have been hard before stay, lest the search go in circles.
        self.seeds.truncate(WORST_PLAYS / 2);
        self.seeds.splice(0..0, outcomes.iter().take(WORST_PLAYS / 2).map(|(seed, _)| *seed));
        Some(outcomes.first()?.1)
    }

    /// The score on the hardest plays, if it is above `least`.
    fn score_above(&mut self, values: &[Rational], least: f64) -> Option<f64> {
        let (point, mut score) = (&mut self.point(values), f64::INFINITY);
        for index in 0..self.seeds.len() {
            score = score.min(self.play(point, self.seeds[index], least)?.score);
            if score <= least {
                self.seeds[..=index].rotate_right(1);
                return None;
            }
        }
        Some(score)
    }

    fn point(&self, values: &[Rational]) -> Vec<f64> {
        let mut point: Vec<f64> = values.iter().map(number::to_f64).collect();
        point.resize(self.layout.0.len(), 0.0);
        point
    }

    /// It ends early once its score cannot be above `to_beat`. `None` if the premise is false.
    fn play(&self, point: &mut [f64], seed: u64, to_beat: f64) -> Option<Outcome> {
        let random = &mut Rng::with_seed(seed);
        let (corner, half_period) =
            (random.u64(..), (2.0 * STEPS as f64).powf(random.f64()) as usize);
        let mode = |mask| {
            if seed % PLAYS_PER_RANDOM_PLAY == 1 {
                SamplingMode::Mixed
            } else {
                SamplingMode::Extreme(mask)
            }
        };
        let first = mode(random.u64(..));
        if !self.starts.iter().all(|mover| mover.choose(point, first, random))
            || !self.premise.holds(point)
        {
            return None;
        }
        let [at_start, always, at_last] = &self.goals;
        let (mut least, mut late) = (at_start.value(point), f64::from(FIRM_MARGIN));
        for time in 0..STEPS {
            let mode = mode(if (time / half_period).is_multiple_of(2) { corner } else { !corner });
            if !self.moves.iter().all(|mover| mover.choose(point, mode, random)) {
                break;
            } else if !point.iter().all(|value| value.abs() < DIVERGED) {
                // It is worse than any play that stays finite, and the worse the sooner.
                return Some(Outcome {
                    score: (time as f64 / STEPS as f64 - 4.0) * DIVERGED.ln(),
                    is_won: false,
                });
            }
            let mut margin = always.value(point);
            if time >= STEPS - LATE_STEPS {
                margin = margin.min(at_last.value(point));
                late = late.min(margin);
            }
            least = least.min(margin);
            if margin < 0.0 && Outcome::of(least, late).score <= to_beat {
                break;
            }
            for (now, next) in &self.shifts {
                point[*now] = point[*next];
            }
        }
        Some(Outcome::of(least, late))
    }
}

impl Outcome {
    /// From the least margin of a play, and that of its late steps. A loss costs 1.
    fn of(least: f64, late: f64) -> Outcome {
        let [least, late] = [least, late].map(|margin| margin.min(1.0).asinh());
        let is_won = least >= -NOISE;
        Outcome { score: least + LATE_WEIGHT * late - f64::from(!is_won), is_won }
    }
}

impl Mover {
    /// The strategy's values of `vars`, and then those that the equations of `rules` give to the others.
    fn of(options: &[Substitution], rules: &Term, vars: &[Var], layout: &Layout) -> Option<Mover> {
        let mut values = options.first().cloned().unwrap_or_default();
        values.retain(|var, _| vars.contains(var));
        let is_open = |var: &Var| vars.contains(var) && !values.contains_key(var);
        let computed = kernel::logic::equations::solve(rules, &is_open).values;
        values.extend(computed);
        let compile = |(var, value): (&Var, &Term)| (layout.index(var), Tape::new(value, layout));
        (values.len() == vars.len()).then(|| Mover::Policy(values.iter().map(compile).collect()))
    }

    /// False if an opponent has no choice.
    fn choose(&self, point: &mut [f64], mode: SamplingMode, random: &mut Rng) -> bool {
        match self {
            Mover::Opponent(sampler) => sampler.sample(point, SAMPLING_ATTEMPTS, mode, random),
            Mover::Policy(values) => {
                for (slot, value) in values {
                    point[*slot] = value.value(point);
                }
                true
            }
        }
    }
}
