//! From a genome to exact runs, which give only their first states and their choices. The checker computes
//! the other states.

use super::genome::Genome;
use super::problem::{Problem, Rollout, Stage};
use crate::families::falsify::candidate::Candidate;
use crate::shared::runs::Runs;
use kernel::logic::{Assignment, Moment, Sort, Value, Var, number};
use kernel::model::Run;

/// The decimal places of the genes that are tried, since a short counterexample reads better.
const GENE_PLACES: [i32; 6] = [1, 2, 3, 5, 8, 12];
/// The digits of a value that depends on the state, and so is known only in floating point.
const VALUE_DIGITS: i32 = 13;
/// A loop starts this many steps late, so that the variables that remember the inputs repeat too.
const SETTLING_STEPS: usize = 2;

/// A genome with short decimal genes, and its run.
pub struct Rounded {
    pub genome: Genome,
    pub rollout: Rollout,
    places: i32,
}

impl Rounded {
    /// With the fewest places at which the run of `steps` steps `is_good`, and needs no repair.
    pub fn new(
        problem: &Problem,
        genome: &Genome,
        steps: usize,
        is_good: impl Fn(&Genome, &Rollout) -> bool,
    ) -> Option<Rounded> {
        GENE_PLACES.into_iter().find_map(|places| {
            let (mut rounded, unit) = (genome.clone(), 10f64.powi(places));
            rounded.genes_mut().for_each(|gene| *gene = (*gene * unit).round() / unit);
            let mut genome = rounded.clone();
            let rollout = problem.simulate(&mut genome, steps, &[]);
            let is_kept = genome.start == rounded.start && genome.steps == rounded.steps;
            (is_kept && is_good(&genome, &rollout)).then_some(Rounded { genome, rollout, places })
        })
    }

    /// The first states and the choices themselves as a genome. Its loop is the last period of the rollout, or one
    /// from which on they repeat, but starts no sooner than `earliest`.
    pub fn choices(&self, problem: &Problem, earliest: usize) -> Genome {
        let (rollout, period) = (&self.rollout, self.genome.period());
        let (latest, width) = (rollout.steps - period, problem.choices.len());
        let repeats =
            |time: &usize| problem.chosen(rollout, *time) == problem.chosen(rollout, time + period);
        let loop_start = (earliest..latest).rev().take_while(repeats).last().unwrap_or(latest);
        let (start, length) = (problem.state(rollout, 0).to_vec(), loop_start + period);
        Genome {
            start,
            steps: rollout.choices[..length * width].to_vec(),
            width,
            length,
            loop_start,
            earliest: 0,
        }
    }

    /// The runs that make those `choices` for ever.
    pub fn held(&self, problem: &Problem, choices: &Genome) -> Runs {
        let runs = self.runs(problem, choices.length + SETTLING_STEPS, |time| choices.index(time));
        Candidate::held(runs, choices.loop_start + SETTLING_STEPS)
    }

    /// The first `steps` steps. Step `time` makes the choices that the rollout makes at `source(time)`.
    pub fn runs(&self, problem: &Problem, steps: usize, source: impl Fn(usize) -> usize) -> Runs {
        let first = self.values(
            &problem.start,
            &self.genome.start,
            &problem.states,
            problem.state(&self.rollout, 0),
        );
        let mut values = vec![vec![]; steps + 1];
        values[0] = first;
        for time in 0..steps {
            let [genes, floats] = [Problem::genes, Problem::chosen]
                .map(|read| read(problem, &self.rollout, source(time)));
            for (var, value) in self.values(&problem.step, genes, &problem.choices, floats) {
                values[time + usize::from(var.moment == Moment::Step(1))].push((var, value));
            }
        }
        let run = |name: &str| {
            let step = |values: &Vec<(Var, Value)>| {
                let on_trace = values.iter().filter(|(var, _)| *var.trace == *name);
                Assignment(on_trace.map(|(var, value)| (var.declared(), value.clone())).collect())
            };
            Run::new(values.iter().map(step).collect(), None)
        };
        problem.traces.iter().map(|trace| (trace.name.clone(), run(&trace.name))).collect()
    }

    /// The values of `vars`: exact if the genes alone give them, and else near the `floats`.
    fn values(
        &self,
        stage: &Stage,
        genes: &[f64],
        vars: &[Var],
        floats: &[f64],
    ) -> Vec<(Var, Value)> {
        let exact = genes.iter().map(|gene| Value::Number(number::round(*gene, self.places)));
        let genes = Assignment(stage.encoding.genes.iter().cloned().zip(exact).collect());
        let mut evaluator = genes.evaluator();
        let value = |(var, float): (&Var, &f64)| {
            let exact = evaluator.value(&stage.encoding.values[var]);
            (var.clone(), exact.unwrap_or_else(|| near(var, *float)))
        };
        vars.iter().zip(floats).map(value).collect()
    }
}

/// The value of a variable that a float stands for.
pub fn near(var: &Var, float: f64) -> Value {
    match var.sort {
        Sort::Bool => Value::Bool(float > 0.0),
        Sort::Real => Value::Number(number::significant(float, VALUE_DIGITS)),
        _ => Value::Number(number::round(float, 0)),
    }
}
