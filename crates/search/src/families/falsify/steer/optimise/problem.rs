//! The objective of the optimiser: from a genome to a run and its robustness, and back to the gradient by
//! the adjoint equations.
//!
//! Genes that break a constraint are first moved toward it. If that fails, the run goes on all the same,
//! and each later atom counts as false by as much as the constraints have been broken.

use super::circuit::Circuit;
use super::encoding::{Encoding, largest_constant};
use super::genome::{self, Genome, Shape};
use super::robustness::{Formula, Future, HOPELESS, Robustness};
use crate::families::falsify::conjunction::Conjunction;
use crate::shared::floats::OVERFLOW;
use fastrand::Rng;
use kernel::logic::{Ltl, Moment, Sort, Substitution, Term, Var, interrupt};
use kernel::model::{Clause, Trace};

/// The moves toward the constraints of a start, and toward those of a step.
const START_REPAIRS: usize = 40;
const STEP_REPAIRS: usize = 24;
/// The repair of a step goes on only while each move leaves at most this share of what is lacking.
const REPAIR_SHARE: f64 = 0.9;
/// A repair goes this much further than a linear constraint needs, as a share and in the genes' own units.
const OVERSHOOT_SHARE: f64 = 1e-3;
const OVERSHOOT: f64 = 1e-7;
/// A constraint binds a choice that takes up to this many steps to act on it.
const MAX_RELATIVE_DEGREE: usize = 2;
/// The operations that a step takes beside those of its terms.
const STEP_OVERHEAD: usize = 10;
/// Slopes are scaled down once they are this large, since those of a chaotic run would overflow.
const MAX_SLOPE: f64 = 1e100;

/// The start or the step. Its circuit reads what is known and then the genes. It gives the robustness of the
/// constraint, the new states, and then the choices.
pub struct Stage {
    pub encoding: Encoding,
    circuit: Circuit,
    known: usize,
}

pub struct Problem<'a> {
    pub traces: &'a [Trace],
    pub states: Vec<Var>,
    /// The inputs, and the next states that no update computes.
    pub choices: Vec<Var>,
    /// The next value of each state, over the states and the choices.
    pub next: Substitution,
    pub start: Stage,
    pub step: Stage,
    pub formula: Formula,
    atoms: Circuit,
    /// Whether the formula must be judged on the run's late steps, as if they repeated.
    pub is_infinite: bool,
    /// The number of states of the runs that it is given.
    given: usize,
    is_plain: bool,
}

/// A simulated run. Each list has the values of step 0, then those of step 1, and so on.
#[derive(Default)]
pub struct Rollout {
    pub states: Vec<f64>,
    pub choices: Vec<f64>,
    /// The robustness of each atom, with the penalty.
    pub readings: Vec<f64>,
    /// The genes as they were repaired.
    genes: Vec<f64>,
    /// The robustness of the constraint of the start, and of each step.
    legality: Vec<f64>,
    pub steps: usize,
    /// The operations that it took.
    pub cost: usize,
}

impl Rollout {
    /// The first step that breaks a constraint, or one past the last.
    pub fn legal_steps(&self) -> usize {
        self.legality.iter().take_while(|robustness| **robustness > 0.0).count()
    }
}

impl Stage {
    fn new(encoding: Encoding, known: &[Var], outputs: impl Iterator<Item = Term>) -> Stage {
        let values = outputs.map(|term| term.substitute(&encoding.values));
        let outputs = Vec::from_iter([encoding.constraint.clone()].into_iter().chain(values));
        Stage {
            circuit: Circuit::new(known, &encoding.genes, &outputs),
            encoding,
            known: known.len(),
        }
    }

    pub fn genes(&self) -> usize {
        self.encoding.genes.len()
    }

    fn genes_in<'v>(&self, values: &'v mut [f64]) -> &'v mut [f64] {
        &mut values[self.known..][..self.genes()]
    }

    /// Evaluates it, after up to `repairs` of Polyak's steps toward its constraint. A gene is drawn anew where
    /// there is no slope. Returns the operations that this took.
    fn evaluate(&self, values: &mut [f64], repairs: usize, random: &mut Rng) -> usize {
        let (circuit, legal) = (&self.circuit, self.circuit.outputs[0]);
        circuit.forward(values);
        let mut passes = 1;
        for _ in 0..repairs {
            if values[legal] > 0.0 || self.genes() == 0 {
                break;
            }
            let (mut slopes, lack) = (circuit.blank(), -values[legal]);
            slopes[legal] = 1.0;
            circuit.backward(values, &mut slopes);
            let (genes, slopes) = (self.genes_in(values), self.genes_in(&mut slopes));
            let is_stuck = |(gene, slope): &(&f64, &mut f64)| **gene * slope.signum() >= 1.0;
            genes.iter().zip(&mut *slopes).filter(is_stuck).for_each(|(_, slope)| *slope = 0.0);
            let norm = slopes.iter().map(|slope| slope * slope).sum::<f64>().sqrt();
            if norm.is_normal() {
                let distance = lack / norm * (1.0 + OVERSHOOT_SHARE) + OVERSHOOT;
                for (gene, slope) in genes.iter_mut().zip(slopes) {
                    *gene = (*gene + distance * *slope / norm).clamp(-1.0, 1.0);
                }
            } else if repairs == START_REPAIRS {
                genes[random.usize(..genes.len())] = genome::value(random);
            } else {
                break;
            }
            circuit.forward(values);
            passes += 3;
            if repairs == STEP_REPAIRS && -values[legal] > REPAIR_SHARE * lack {
                break;
            }
        }
        passes * circuit.cost
    }
}

impl<'a> Problem<'a> {
    /// The runs of `traces` that meet the conjunction. It may read the `given` states of other runs at the start
    /// and in its invariant.
    pub fn new(traces: &'a [Trace], goal: &Conjunction, given: &[Var]) -> Problem<'a> {
        let atoms = goal.others.iter().flat_map(Ltl::atoms).chain([goal.invariant.clone()]);
        let scale = atoms.map(|atom| largest_constant(&atom)).max().unwrap_or_default();
        Problem::encoded(traces, goal, given, &|formula, chosen| {
            Encoding::new(formula, chosen, given, &scale)
        })
    }

    /// The same with the first states and the choices themselves as genes, which are never repaired.
    pub fn plain(traces: &'a [Trace], goal: &Conjunction) -> Problem<'a> {
        Problem { is_plain: true, ..Problem::encoded(traces, goal, &[], &Encoding::plain) }
    }

    fn encoded(
        traces: &'a [Trace],
        goal: &Conjunction,
        given: &[Var],
        encode: &dyn Fn(&Term, &[Var]) -> Encoding,
    ) -> Problem<'a> {
        let states = Vec::from_iter(traces.iter().flat_map(|trace| trace.states(Moment::Step(0))));
        let choices = Vec::from_iter(traces.iter().flat_map(Trace::choices));
        let computed =
            Substitution::from_iter(traces.iter().flat_map(|trace| trace.next_values(0)));
        let rules = |trace: &Trace| {
            let free =
                trace.system.updates.iter().filter(|(var, _)| !trace.system.is_computed(var));
            let rules = free
                .map(|(_, update)| update.term.clone())
                .chain([Clause::all(&trace.system.requires)]);
            trace.at(&Term::and(rules), 0)
        };
        let mut step = Term::and(traces.iter().map(rules).chain([goal.invariant.later(1)]))
            .substitute(&computed);
        // A part of the invariant that no choice bears on at once may bind the choices one step earlier.
        for _ in 0..if given.is_empty() { MAX_RELATIVE_DEGREE - 1 } else { 0 } {
            let is_settled = |part: &Term| part.variables().iter().all(|var| states.contains(var));
            let settled = step.negation_normal_form().conjuncts().into_iter().filter(is_settled);
            step = Term::and([Term::and(settled).later(1).substitute(&computed), step]);
        }
        let starts = traces.iter().map(|trace| trace.initial_path(0));
        let start = Term::and(starts.chain([goal.at_start.clone(), goal.invariant.clone()]));
        let next = |var: &Var| (var.clone(), var.later(1).term().substitute(&computed));
        let next = Substitution::from_iter(states.iter().map(next));
        let known =
            [&states[..], given, &Vec::from_iter(given.iter().map(|var| var.later(1)))].concat();
        let formula = Formula::new(&Ltl::And(goal.others.clone()));
        Problem {
            start: Stage::new(encode(&start, &states), given, states.iter().map(Var::term)),
            step: Stage::new(
                encode(&step, &choices),
                &known,
                next.values().cloned().chain(choices.iter().map(Var::term)),
            ),
            atoms: Circuit::new(&states, &[], &Vec::from_iter(formula.atoms.iter().cloned())),
            is_infinite: !formula.can_be_settled()
                || goal.others.is_empty() && !goal.invariant.is_true(),
            given: given.len(),
            is_plain: false,
            traces,
            states,
            choices,
            next,
            formula,
        }
    }

    pub fn shape(&self, horizon: usize) -> Shape {
        let (start_genes, step_genes) = (self.start.genes(), self.step.genes());
        Shape { start_genes, step_genes, horizon, is_periodic: self.is_infinite && self.given == 0 }
    }

    /// About how many operations a step takes.
    pub fn cost(&self) -> usize {
        self.step.circuit.cost + self.atoms.cost + self.formula.cost() + STEP_OVERHEAD
    }

    /// Whether all genes in their ranges give runs.
    pub fn is_unconstrained(&self) -> bool {
        self.start.encoding.constraint.is_true() && self.step.encoding.constraint.is_true()
    }

    /// The states of a rollout at one step.
    pub fn state<'r>(&self, rollout: &'r Rollout, time: usize) -> &'r [f64] {
        &rollout.states[time * self.states.len()..][..self.states.len()]
    }

    /// The genes of one step of a rollout, as they were repaired.
    pub fn genes<'r>(&self, rollout: &'r Rollout, time: usize) -> &'r [f64] {
        &rollout.genes[time * self.step.genes()..][..self.step.genes()]
    }

    /// The choices of one step of a rollout. A Boolean is 1 or -1.
    pub fn chosen<'r>(&self, rollout: &'r Rollout, time: usize) -> &'r [f64] {
        &rollout.choices[time * self.choices.len()..][..self.choices.len()]
    }

    /// The values that one state takes in a rollout.
    pub fn course<'r>(
        &self,
        rollout: &'r Rollout,
        slot: usize,
    ) -> impl Iterator<Item = f64> + use<'r> {
        rollout.states.iter().copied().skip(slot).step_by(self.states.len())
    }

    /// The width of their range.
    pub fn swing(&self, rollout: &Rollout, slot: usize) -> f64 {
        self.course(rollout, slot).fold(f64::MIN, f64::max)
            - self.course(rollout, slot).fold(f64::MAX, f64::min)
    }

    /// Whether no step changes the state.
    pub fn is_parameter(&self, state: &Var) -> bool {
        self.next[state] == state.term()
    }

    /// The run of `steps` steps, or up to where it overflows. Repairs are written into the genome.
    pub fn simulate(&self, genome: &mut Genome, steps: usize, given: &[f64]) -> Rollout {
        let (size, random) = (self.states.len(), &mut Rng::with_seed(0));
        let (mut rollout, mut values) = (Rollout::default(), self.start.circuit.blank());
        let repairs = |count: usize| if self.is_plain { 0 } else { count };
        values[..self.given].copy_from_slice(&given[..self.given]);
        self.start.genes_in(&mut values).copy_from_slice(&genome.start);
        rollout.cost = self.start.evaluate(&mut values, repairs(START_REPAIRS), random);
        genome.start.copy_from_slice(self.start.genes_in(&mut values));
        rollout.legality.push(values[self.start.circuit.outputs[0]]);
        rollout.states.extend(self.start.circuit.outputs[1..].iter().map(|node| values[*node]));

        let (outputs, mut values) = (&self.step.circuit.outputs, self.step.circuit.blank());
        for time in 0..steps {
            interrupt::poll();
            self.load(
                &mut values,
                self.state(&rollout, time),
                &given[time * self.given..],
                genome.at(time),
            );
            rollout.cost += self.step.evaluate(&mut values, repairs(STEP_REPAIRS), random);
            if !outputs[1..=size].iter().all(|node| values[*node].abs() < OVERFLOW) {
                break;
            }
            rollout.genes.extend_from_slice(self.step.genes_in(&mut values));
            rollout.legality.push(values[outputs[0]]);
            rollout.states.extend(outputs[1..=size].iter().map(|node| values[*node]));
            let chosen = self.choices.iter().zip(&outputs[size + 1..]);
            let chosen = chosen.map(|(var, node)| (var.sort == Sort::Bool, values[*node]));
            rollout.choices.extend(
                chosen.map(|(is_test, value)| if is_test { value.signum() } else { value }),
            );
            rollout.steps += 1;
        }
        let repaired = rollout.genes.len().min(genome.steps.len());
        genome.steps[..repaired].copy_from_slice(&rollout.genes[..repaired]);
        self.read(&mut rollout);
        rollout
    }

    fn load(&self, values: &mut [f64], state: &[f64], given: &[f64], genes: &[f64]) {
        values[..state.len()].copy_from_slice(state);
        values[state.len()..self.step.known].copy_from_slice(&given[..2 * self.given]);
        self.step.genes_in(values).copy_from_slice(genes);
    }

    fn read(&self, rollout: &mut Rollout) {
        let (mut values, mut penalty) = (self.atoms.blank(), 0.0);
        for time in 0..=rollout.steps {
            values[..self.states.len()].copy_from_slice(self.state(rollout, time));
            self.atoms.forward(&mut values);
            penalty += rollout.legality[time].min(0.0);
            let penalised =
                |value: f64| if penalty < 0.0 { value.min(0.0) + penalty } else { value };
            let readings = self.atoms.outputs.iter().map(|node| penalised(values[*node]));
            rollout.readings.extend(readings.map(|value| value.max(HOPELESS)));
        }
        rollout.cost += rollout.steps * (self.cost() - self.step.circuit.cost);
    }

    /// The robustness of the formula, for which the last quarter of an infinite run stands for all that follows.
    pub fn robustness(&self, genome: &Genome, rollout: &Rollout) -> Robustness {
        let future = if self.is_infinite {
            Future::Loop(rollout.steps - rollout.steps / 4)
        } else {
            Future::Unknown { earliest: genome.earliest }
        };
        self.formula.robustness(&rollout.readings, future)
    }

    /// The gradient of the robustness by the genes up to a positive factor, and the last step that bears on it.
    pub fn gradient(&self, genome: &Genome, rollout: &Rollout, given: &[f64]) -> (Genome, usize) {
        let (size, atoms) = (self.states.len(), self.atoms.outputs.len());
        let weights = self.robustness(genome, rollout).slopes();
        let last = weights.iter().rposition(|weight| *weight != 0.0).unwrap_or(0) / atoms;
        let mut gradient = genome.clone();
        gradient.genes_mut().for_each(|slope| *slope = 0.0);
        let first_illegal = rollout.legal_steps();
        let (mut by_state, mut by_penalty, mut factor) = (vec![0.0; size], 0.0, 1.0);
        for time in (0..=last).rev() {
            let weights = &weights[time * atoms..][..atoms];
            if weights.iter().any(|weight| *weight != 0.0) {
                let (mut values, mut slopes) = (self.atoms.blank(), self.atoms.blank());
                values[..size].copy_from_slice(self.state(rollout, time));
                self.atoms.forward(&mut values);
                for (node, weight) in self.atoms.outputs.iter().zip(weights) {
                    if time < first_illegal || values[*node] < 0.0 {
                        slopes[*node] += factor * weight;
                    }
                    by_penalty += factor * weight;
                }
                self.atoms.backward(&values, &mut slopes);
                by_state.iter_mut().zip(slopes).for_each(|(sum, slope)| *sum += slope);
            }
            let stage = if time == 0 { &self.start } else { &self.step };
            let (mut values, mut slopes) = (stage.circuit.blank(), stage.circuit.blank());
            let by_genes = if let Some(before) = time.checked_sub(1) {
                let genes = self.genes(rollout, before);
                self.load(
                    &mut values,
                    self.state(rollout, before),
                    &given[before * self.given..],
                    genes,
                );
                &mut gradient.steps[genome.index(before) * genome.width..][..genome.width]
            } else {
                values[..self.given].copy_from_slice(&given[..self.given]);
                stage.genes_in(&mut values).copy_from_slice(&genome.start);
                &mut gradient.start[..]
            };
            stage.circuit.forward(&mut values);
            slopes[stage.circuit.outputs[0]] +=
                if rollout.legality[time] < 0.0 { by_penalty } else { 0.0 };
            stage.circuit.outputs[1..]
                .iter()
                .zip(&by_state)
                .for_each(|(node, slope)| slopes[*node] += slope);
            stage.circuit.backward(&values, &mut slopes);
            by_genes
                .iter_mut()
                .zip(stage.genes_in(&mut slopes))
                .for_each(|(sum, slope)| *sum += *slope);
            by_state.iter_mut().zip(slopes).for_each(|(old, slope)| *old = slope);
            if by_state.iter().any(|slope| slope.abs() > MAX_SLOPE) {
                let all =
                    gradient.genes_mut().chain(&mut by_state).chain([&mut by_penalty, &mut factor]);
                all.for_each(|slope| *slope /= MAX_SLOPE);
            }
        }
        gradient.genes_mut().filter(|slope| !slope.is_finite()).for_each(|slope| *slope = 0.0);
        (gradient, last)
    }
}
