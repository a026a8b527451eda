//! Finds a symmetry: an image for each variable of the existential traces, such that the image of a step is a
//! step, and the image of a run meets the goal. An image is a variable of a universal trace, which may be
//! mirrored or scaled, or have its few values permuted. So it covers mirror images, and swaps of processes.
//!
//! These are constraints on the images, which are tested on sampled points. They are solved by the breakout
//! method (Morris, *The Breakout Method for Escaping from Local Minima*, 1993): change one image at a time to
//! lessen the weighted error, and raise the weight of a constraint that no change helps.

use super::margin::margin;
use crate::shared::Samples;
use crate::shared::simulation::{Simulator, universal_part};
use crate::shared::strategies::{constants, strategy};
use crate::task::{Step, Task};
use fastrand::Rng;
use kernel::logic::eliminate::{constant_bounds, definition, possible_values};
use kernel::logic::{Map, Moment, Rational, Set, Sort, Substitution, Term, Var};
use kernel::model::{Claim, Clause, Goals, Strategy, Trace};
use numeric::{Layout, Sampler, SamplingMode, Tape};

/// Enough to take a branch that has four or five conditions.
const SAMPLED_STEPS: usize = 400;
/// The points of simulated runs on which the goal is tested.
const GOAL_POINTS: usize = 300;
const SAMPLING_ATTEMPTS: usize = 50;
/// Each variable needs a few rounds, in which a weight is raised or an image is changed.
const ROUNDS_PER_VARIABLE: usize = 12;
/// The goal starts out heavier than the steps, so that they yield to it.
const GOAL_WEIGHT: f64 = 64.0;
/// A weight grows beyond this only where two constraints undo each other's changes for ever.
const MAX_WEIGHT: f64 = 1e6;
/// A variable with at most this many values may have them permuted.
const MAX_PERMUTED_VALUES: usize = 16;
/// Only this many are tested on the other constraints.
const MAX_CHANGES_PER_UNKNOWN: usize = 3;
/// With more, the search would take seconds.
const MAX_VARIABLES: usize = 120;
/// Sampled reals are short decimals, which would often lie on a switching plane. They are moved by this share.
const JITTER_SHARE: f64 = 1e-4;
/// The error at a point is at least this, and grows with the logarithm of the miss over the other.
const LEAST_ERROR: f64 = 0.5;
const ERROR_UNIT: f64 = 1e-4;

pub struct Symmetry {
    pub strategy: Strategy,
    /// That each state is its image.
    pub relation: Vec<Term>,
    /// The same, or else that the runs are equal. Mirror images may meet on the mirror, and then stay together.
    pub loose_relation: Vec<Term>,
}

#[derive(Clone, PartialEq)]
struct Image {
    source: Term,
    /// Each value of the source that is replaced, with its replacement.
    table: Vec<(Term, Term)>,
}

/// An existential state or input.
struct Unknown {
    var: Var,
    is_state: bool,
    /// The first is the likeliest.
    candidates: Vec<Term>,
    /// Its values, if they may be permuted.
    values: Vec<Term>,
    image: Image,
}

/// The points on which a constraint is tested.
#[derive(Clone, Copy)]
enum Points {
    Starts,
    Runs,
    /// Any steps, reachable or not.
    Steps,
}

struct Constraint {
    test: Tape<f64>,
    margin: Tape<f64>,
    points: Points,
    /// The indices of the unknowns that it reads.
    reads: Vec<usize>,
    weight: f64,
    error: f64,
}

/// A new image for one unknown.
struct Change {
    unknown: usize,
    image: Image,
    /// By how much the error of one constraint falls, and the weighted error of the others rises.
    gain: f64,
    harm: f64,
}

struct Breakout<'a> {
    layout: &'a Layout,
    unknowns: Vec<Unknown>,
    constraints: Vec<Constraint>,
    /// By [`Points`]. The existential slots hold the current images.
    points: [Vec<Vec<f64>>; 3],
}

pub fn find(simulator: &Simulator, claim: &Claim, task: &Task) -> Step<Option<Symmetry>> {
    let Some(goals) = Goals::of(claim).filter(|_| claim.is_forall_exists()) else {
        return Ok(None);
    };
    let Some(unknowns) = unknowns(claim, &goals) else { return Ok(None) };
    let layout = &simulator.monitor.layout;
    let runs = Vec::from_iter(simulator.opponents.iter().flatten());
    let points = [
        simulator.opponents.iter().filter_map(|run| run.first().cloned()).collect(),
        runs.iter().step_by(runs.len() / GOAL_POINTS + 1).map(|point| point.to_vec()).collect(),
        sampled_steps(claim, &goals, layout),
    ];
    let constraints = constraints(claim, &goals, &unknowns, layout);
    let mut search = Breakout { layout, unknowns, constraints, points };
    Ok(search.solve(task)?.then(|| search.symmetry(claim, &goals)))
}

/// `None` if they are too many, or if one has no candidate.
fn unknowns(claim: &Claim, goals: &Goals) -> Option<Vec<Unknown>> {
    let variables = |trace: &Trace| {
        let states = trace.states(Moment::Step(0)).into_iter().map(|var| (var, true));
        Vec::from_iter(states.chain(trace.inputs(0).into_iter().map(|var| (var, false))))
    };
    let sources = Vec::from_iter(claim.universal().flat_map(variables));
    let targets = Vec::from_iter(claim.existential().flat_map(variables));
    if targets.len() > MAX_VARIABLES {
        return None;
    }
    let all = |rule: &dyn Fn(&Trace) -> Term| {
        Term::and(claim.traces.iter().map(rule)).negation_normal_form()
    };
    let ranges = all(&|trace| {
        trace.at(&Term::and([trace.system.state_set(), Clause::all(&trace.system.requires)]), 0)
    });
    let initial = all(&|trace| trace.initial_path(0));
    let atoms =
        Term::and([&goals.at_start, &goals.always, &goals.at_last].map(Term::clone)).atoms();
    let defined = |var: &Var| {
        let values = atoms.iter().filter_map(|atom| definition(var, atom));
        let is_source = |read: &Var| sources.iter().any(|(source, _)| source == read);
        Vec::from_iter(values.filter(|value| value.variables().iter().all(is_source)))
    };
    let mut factors = Set::from_iter([Rational::ONE, Rational::NEG_ONE]);
    for value in
        targets.iter().filter(|(var, _)| var.sort.is_numeric()).flat_map(|(var, _)| defined(var))
    {
        factors.extend(value.linear_parts().1.into_iter().map(|(_, weight)| weight));
    }
    let constants = constants(claim);
    let unknown = |(var, is_state): &(Var, bool)| {
        let is_alike = |(source, kind): &&(Var, bool)| {
            kind == is_state
                && source.sort == var.sort
                && constants.contains(source) == constants.contains(var)
        };
        let mut alike = Vec::from_iter(sources.iter().filter(is_alike).map(|(source, _)| source));
        alike.sort_by_key(|source| source.name != var.name);
        let mut candidates = Set::from_iter(alike.iter().map(|source| source.term()));
        candidates.extend(defined(var));
        for source in alike.iter().map(|source| source.term()) {
            if var.sort == Sort::Bool {
                candidates.insert(!source);
            } else if var.sort.is_numeric() {
                candidates.extend(factors.iter().map(|factor| source.scaled(factor)));
                for rules in [&ranges, &initial] {
                    let (low, high) = constant_bounds(var, rules);
                    candidates.extend(
                        low.zip(high).map(|(low, high)| &Term::number(low + high) - &source),
                    );
                }
            }
        }
        candidates.retain(|candidate| var.sort != Sort::Int || *candidate.sort() == Sort::Int);
        let values = possible_values(var, &ranges, MAX_PERMUTED_VALUES).unwrap_or_default();
        Some(Unknown {
            var: var.clone(),
            is_state: *is_state,
            image: Image { source: candidates.first()?.clone(), table: vec![] },
            candidates: candidates.into_iter().collect(),
            values: if var.sort != Sort::Bool && values.iter().all(Term::is_constant) {
                values
            } else {
                vec![]
            },
        })
    };
    targets.iter().map(unknown).collect()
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

fn constraints(
    claim: &Claim,
    goals: &Goals,
    unknowns: &[Unknown],
    layout: &Layout,
) -> Vec<Constraint> {
    let mut rules = vec![
        (goals.at_start.clone(), Points::Starts, GOAL_WEIGHT),
        (goals.always.clone(), Points::Runs, GOAL_WEIGHT),
    ];
    for trace in claim.existential() {
        let mut initial = trace.initial_path(0).negation_normal_form().conjuncts();
        // The first value of a history variable is arbitrary.
        initial.retain(|rule| !claim.reads_history(rule));
        rules.push((Term::and(initial), Points::Starts, GOAL_WEIGHT));
        rules.push((trace.at(&trace.system.unrestricted_step(), 0), Points::Steps, 1.0));
    }
    let mut constraints = vec![];
    for (rule, points, weight) in rules {
        for conjunct in rule.negation_normal_form().conjuncts() {
            let read = Set::from_iter(
                conjunct.variables().iter().map(|var| var.on(&var.trace, Moment::Step(0))),
            );
            let reads = (0..unknowns.len()).filter(|index| read.contains(&unknowns[*index].var));
            let [test, margin] =
                [&conjunct, &margin(&conjunct)].map(|term| Tape::new(term, layout));
            constraints.push(Constraint {
                test,
                margin,
                points,
                reads: reads.collect(),
                weight,
                error: 0.0,
            });
        }
    }
    constraints
}

impl Image {
    fn term(&self) -> Term {
        let replace =
            |rest, (from, to): &(Term, Term)| Term::ite(&self.source.equals(from), to, &rest);
        self.table.iter().rfold(self.source.clone(), replace)
    }

    /// The image followed by a permutation of the indices of `values`.
    fn permuted(&self, values: &[Term], permutation: impl Fn(usize) -> usize) -> Image {
        let mut table: Map<Term, Term> =
            values.iter().map(|value| (value.clone(), value.clone())).collect();
        table.extend(self.table.iter().cloned());
        for value in table.values_mut() {
            let index = values.iter().position(|other| other == value);
            *value = index.map_or(value.clone(), |index| values[permutation(index)].clone());
        }
        let table = table.into_iter().filter(|(from, to)| from != to).collect();
        Image { source: self.source.clone(), table }
    }
}

impl Unknown {
    /// The images that differ from the current one by one change.
    fn neighbours(&self) -> Vec<Image> {
        let with_source = |source: &Term, table: &[(Term, Term)]| Image {
            source: source.clone(),
            table: table.into(),
        };
        let mut images =
            Vec::from_iter(self.candidates.iter().map(|source| with_source(source, &[])));
        if !self.image.table.is_empty() {
            let plain = self.candidates.iter().filter(|source| source.as_var().is_some());
            images.extend(plain.map(|source| with_source(source, &self.image.table)));
        }
        // Swaps make any permutation, but each step towards a rotation may look like a loss. A rotation may
        // leave out the first value or the last, which often stands for no process.
        let (count, plain) = (self.values.len(), with_source(&self.image.source, &[]));
        for a in 0..count {
            for b in 0..a {
                images.push(self.image.permuted(&self.values, |index| {
                    if index == a {
                        b
                    } else if index == b {
                        a
                    } else {
                        index
                    }
                }));
            }
            for ring in [0..count, 1..count, 0..count - 1].into_iter().filter(|ring| a < ring.len())
            {
                let turned = |index: usize| {
                    if ring.contains(&index) {
                        ring.start + (index - ring.start + a) % ring.len()
                    } else {
                        index
                    }
                };
                images.extend(
                    [&self.image, &plain].map(|image| image.permuted(&self.values, turned)),
                );
            }
        }
        images.retain(|image| *image != self.image);
        images
    }
}

impl Breakout<'_> {
    /// Whether images other than plain copies come to meet all constraints.
    fn solve(&mut self, task: &Task) -> Step<bool> {
        for index in 0..self.unknowns.len() {
            self.write(index, &self.unknowns[index].image.term());
        }
        self.measure(|_| true);
        for round in 0..ROUNDS_PER_VARIABLE * self.unknowns.len() {
            let cost =
                |index: &usize| self.constraints[*index].weight * self.constraints[*index].error;
            let broken = (0..self.constraints.len()).filter(|index| cost(index) > 0.0);
            let Some(worst) = broken.max_by(|a, b| cost(a).total_cmp(&cost(b))) else {
                log::debug!("a symmetry takes {round} rounds");
                return Ok(true);
            };
            let changes = self.helpful_changes(worst, task)?;
            // The weight is raised just so far that the best change pays.
            let price = |change: &Change| change.harm / change.gain;
            let Some(best) = changes.into_iter().min_by(|a, b| price(a).total_cmp(&price(b)))
            else {
                return Ok(false);
            };
            let weight = &mut self.constraints[worst].weight;
            *weight = (2.0 * *weight).max(2.0 * price(&best));
            if *weight > MAX_WEIGHT {
                break;
            }
            self.write(best.unknown, &best.image.term());
            self.unknowns[best.unknown].image = best.image;
            self.measure(|constraint| constraint.reads.contains(&best.unknown));
        }
        Ok(false)
    }

    /// For each unknown of the constraint, the changes that lessen its error the most.
    fn helpful_changes(&mut self, broken: usize, task: &Task) -> Step<Vec<Change>> {
        let mut changes = vec![];
        for unknown in self.constraints[broken].reads.clone() {
            let mut gains = vec![];
            for image in self.unknowns[unknown].neighbours() {
                task.check_budget()?;
                self.write(unknown, &image.term());
                let constraint = &self.constraints[broken];
                gains.push((constraint.error - self.error(constraint), image));
            }
            gains.retain(|(gain, _)| *gain > 0.0);
            gains.sort_by(|a, b| b.0.total_cmp(&a.0));
            for (gain, image) in gains.into_iter().take(MAX_CHANGES_PER_UNKNOWN) {
                self.write(unknown, &image.term());
                let others = self.constraints.iter().enumerate();
                let others = others
                    .filter(|(index, other)| *index != broken && other.reads.contains(&unknown));
                let harm =
                    others.map(|(_, other)| other.weight * (self.error(other) - other.error)).sum();
                changes.push(Change { unknown, image, gain, harm });
            }
            self.write(unknown, &self.unknowns[unknown].image.term());
        }
        Ok(changes)
    }

    /// Puts the value of an image into each point.
    fn write(&mut self, unknown: usize, image: &Term) {
        let Unknown { var, is_state, .. } = &self.unknowns[unknown];
        for step in 0..=usize::from(*is_state) {
            let (slot, value) =
                (self.layout.index(&var.later(step)), Tape::new(&image.later(step), self.layout));
            for point in self.points.iter_mut().flatten() {
                point[slot] = value.value(point);
            }
        }
    }

    fn measure(&mut self, is_changed: impl Fn(&Constraint) -> bool) {
        for index in 0..self.constraints.len() {
            if is_changed(&self.constraints[index]) {
                self.constraints[index].error = self.error(&self.constraints[index]);
            }
        }
    }

    /// The mean error over the points.
    fn error(&self, constraint: &Constraint) -> f64 {
        let points = &self.points[constraint.points as usize];
        let misses = points.iter().filter(|point| !constraint.test.holds(point));
        let error = |point: &Vec<f64>| {
            let miss = (constraint.margin.value(point).abs() / ERROR_UNIT).ln_1p();
            LEAST_ERROR + (miss / -ERROR_UNIT.ln()).min(f64::MAX_EXP.into())
        };
        misses.map(error).sum::<f64>() / points.len().max(1) as f64
    }

    fn symmetry(&self, claim: &Claim, goals: &Goals) -> Symmetry {
        let (mut starts, mut moves, mut relation) =
            (Substitution::default(), Substitution::default(), vec![]);
        let choices = Set::from_iter(claim.existential().flat_map(Trace::choices));
        for Unknown { var, is_state, image, .. } in &self.unknowns {
            let (image, step) = (image.term(), usize::from(*is_state));
            if choices.contains(&var.later(step)) {
                moves.insert(var.later(step), image.later(step));
            }
            if *is_state {
                relation.push(var.term().equals(&image));
            }
            if *is_state && !claim.reads_history(&var.term()) {
                starts.insert(var.clone(), image);
            }
        }
        if !self.starts_legally(claim, &starts) {
            let premise = universal_part(&goals.premise, claim);
            for Unknown { var, candidates, .. } in &self.unknowns {
                starts
                    .entry(var.clone())
                    .and_modify(|image| *image = Term::ite(&premise, image, &candidates[0]));
            }
        }
        let states = self.unknowns.iter().filter(|unknown| unknown.is_state);
        let copies =
            Vec::from_iter(states.map(|unknown| unknown.var.term().equals(&unknown.candidates[0])));
        let (mut loose_relation, mirrored): (Vec<_>, Vec<_>) =
            relation.iter().cloned().partition(|fact| copies.contains(fact));
        let equal = copies.into_iter().filter(|copy| !relation.contains(copy));
        loose_relation.push(Term::or([Term::and(mirrored), Term::and(equal)]));
        Symmetry { strategy: strategy(starts, moves), relation, loose_relation }
    }

    /// Whether the images are first states also where the premise is false.
    fn starts_legally(&self, claim: &Claim, starts: &Substitution) -> bool {
        let initial = |trace: &Trace| trace.initial_path(0);
        let states =
            Vec::from_iter(claim.universal().flat_map(|trace| trace.states(Moment::Step(0))));
        let sampler =
            Sampler::new(&Term::and(claim.universal().map(initial)), &states, self.layout);
        let random = &mut Rng::with_seed(5);
        let mut points = vec![self.layout.blank(); GOAL_POINTS];
        points.retain_mut(|point| {
            sampler.sample(point, SAMPLING_ATTEMPTS, SamplingMode::Mixed, random)
        });
        let mut rules = Term::and(claim.existential().map(initial)).conjuncts();
        rules.retain(|rule| !claim.reads_history(rule));
        Samples::new(self.layout, &points).satisfy(&Term::and(rules).substitute(starts))
    }
}
