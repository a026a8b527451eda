//! Finds a symmetry: an image for each variable of the existential traces, such that the image of a step is a
//! step, and the image of a run meets the goal. An image is a variable of a universal trace, which may be
//! mirrored or scaled, or have its few values permuted. So it covers mirror images, and renamed processes. The
//! conditions are tested on sampled points.

mod breakout;
mod images;

use crate::shared::Samples;
use crate::shared::simulation::{Simulator, universal_part};
use crate::shared::strategies::{constants, strategy};
use crate::task::{Step, Task};
use breakout::Breakout;
use fastrand::Rng;
use images::{Image, Unknown};
use kernel::logic::{Moment, Set, Sort, Substitution, Term};
use kernel::model::{Claim, Goals, Strategy, Trace};
use numeric::{Layout, Sampler, SamplingMode};

/// Enough to take a branch that has four or five conditions.
const SAMPLED_STEPS: usize = 400;
/// The points of simulated runs on which the goal is tested.
const GOAL_POINTS: usize = 300;
const SAMPLING_ATTEMPTS: usize = 50;
/// Sampled reals are short decimals, which would often lie on a switching plane. They are moved by this share.
const JITTER_SHARE: f64 = 1e-4;

pub struct Symmetry {
    pub strategy: Strategy,
    /// That each state is its image.
    pub relation: Vec<Term>,
    /// The same, or else that the runs are equal. Mirror images may meet on the mirror, and then stay together.
    pub loose_relation: Vec<Term>,
}

pub fn find(simulator: &Simulator, claim: &Claim, task: &Task) -> Step<Option<Symmetry>> {
    let Some(goals) = Goals::of(claim).filter(|_| claim.is_forall_exists()) else {
        return Ok(None);
    };
    let Some(unknowns) = images::unknowns(claim, &goals) else { return Ok(None) };
    let layout = &simulator.monitor.layout;
    let runs = Vec::from_iter(simulator.opponents.iter().flatten());
    let points = [
        simulator.opponents.iter().filter_map(|run| run.first().cloned()).collect(),
        runs.iter().step_by(runs.len() / GOAL_POINTS + 1).map(|point| point.to_vec()).collect(),
        sampled_steps(claim, &goals, layout),
    ];
    let step = claim.existential().map(|trace| trace.at(&trace.system.unrestricted_step(), 0));
    let rules = [
        Term::and([goals.at_start.clone(), initial_rules(claim)]),
        goals.always.clone(),
        Term::and(step),
    ];
    let mut search = Breakout::new(&unknowns, rules, points, layout);
    let copies = unknowns.iter().map(|unknown| Image::of(&unknown.candidates[0])).collect();
    let renamings = images::renamings(&unknowns, &goals).into_iter().map(|images| (images, false));
    for (first, may_change_sources) in renamings.chain([(copies, true)]) {
        if search.solve(first, may_change_sources, task)? {
            return Ok(Some(Symmetry::new(&unknowns, &search.images, claim, &goals, layout)));
        }
    }
    Ok(None)
}

/// What the existential starts must meet. History variables are left out, since their first values are arbitrary.
fn initial_rules(claim: &Claim) -> Term {
    let rules = Term::and(claim.existential().map(|trace| trace.initial_path(0))).conjuncts();
    Term::and(rules.into_iter().filter(|rule| !claim.reads_history(rule)))
}

/// Steps of the universal traces from any states, with parameters that they may start with.
fn sampled_steps(claim: &Claim, goals: &Goals, layout: &Layout) -> Vec<Vec<f64>> {
    let starts = claim.universal().map(|trace| trace.initial_path(0));
    let start = Term::and(starts.chain([universal_part(&goals.premise, claim)]));
    let (mut rules, constants) = (start.negation_normal_form().conjuncts(), constants(claim));
    rules.retain(|rule| rule.variables().is_subset(&constants));
    rules.extend(claim.universal().map(|trace| trace.at(&trace.system.state_set(), 0)));
    let states = Vec::from_iter(claim.universal().flat_map(|trace| trace.states(Moment::Step(0))));
    let moves = Vec::from_iter(claim.universal().flat_map(|trace| trace.move_variables(0)));
    let step = Term::and(claim.universal().map(|trace| trace.path(1)));
    let [state, step] = [(Term::and(rules), &states), (step, &moves)]
        .map(|(rules, vars)| Sampler::<f64>::new(&rules, vars, layout));
    let reals = states.iter().filter(|var| var.sort == Sort::Real && !constants.contains(*var));
    let reals = Vec::from_iter(reals.map(|var| layout.index(var)));
    let random = &mut Rng::with_seed(4);
    let sample = |_| {
        let mut point = layout.blank();
        let has_state = state.sample(&mut point, SAMPLING_ATTEMPTS, SamplingMode::Mixed, random);
        for slot in &reals {
            let value = point[*slot];
            point[*slot] -= JITTER_SHARE * random.f64() * if value == 0.0 { 1.0 } else { value };
        }
        (has_state && step.sample(&mut point, SAMPLING_ATTEMPTS, SamplingMode::Mixed, random))
            .then_some(point)
    };
    (0..SAMPLED_STEPS).filter_map(sample).collect()
}

impl Symmetry {
    fn new(
        unknowns: &[Unknown],
        images: &[Image],
        claim: &Claim,
        goals: &Goals,
        layout: &Layout,
    ) -> Symmetry {
        let choices = Set::from_iter(claim.existential().flat_map(Trace::choices));
        let [mut states, mut copies, mut moves] = [(); 3].map(|()| Substitution::default());
        for (Unknown { var, is_state, candidates, .. }, image) in unknowns.iter().zip(images) {
            let step = usize::from(*is_state);
            if choices.contains(&var.later(step)) {
                moves.insert(var.later(step), image.term().later(step));
            }
            if *is_state {
                states.insert(var.clone(), image.term());
                copies.insert(var.clone(), candidates[0].clone());
            }
        }
        let mut starts = states.clone();
        starts.retain(|var, _| !claim.reads_history(&var.term()));
        // A start must be legal also where the premise is false.
        if !Samples::new(layout, &sampled_starts(claim, layout))
            .satisfy(&initial_rules(claim).substitute(&starts))
        {
            let premise = universal_part(&goals.premise, claim);
            for (var, image) in &mut starts {
                *image = Term::ite(&premise, image, &copies[var]);
            }
        }
        let [relation, equal] = [states, copies].map(|images| {
            Set::from_iter(images.iter().map(|(var, image)| var.term().equals(image)))
        });
        let either = Term::or([Term::and(&relation - &equal), Term::and(&equal - &relation)]);
        Symmetry {
            strategy: strategy(starts, moves),
            loose_relation: (&relation & &equal).into_iter().chain([either]).collect(),
            relation: relation.into_iter().collect(),
        }
    }
}

/// First states of the universal traces, whatever the premise says.
fn sampled_starts(claim: &Claim, layout: &Layout) -> Vec<Vec<f64>> {
    let states = Vec::from_iter(claim.universal().flat_map(|trace| trace.states(Moment::Step(0))));
    let initial = Term::and(claim.universal().map(|trace| trace.initial_path(0)));
    let (sampler, random) = (Sampler::new(&initial, &states, layout), &mut Rng::with_seed(5));
    let mut points = vec![layout.blank(); GOAL_POINTS];
    points
        .retain_mut(|point| sampler.sample(point, SAMPLING_ATTEMPTS, SamplingMode::Mixed, random));
    points
}
