//! Asking a solver. It runs in a worker, which is killed when it overstays.

use super::circuit::Circuit;
use super::process::{Lost, Worker};
use super::{Budget, external, z3_library, z3_session};
use crate::logic::{Assignment, Map, Rational, Term, Value, Var, number};
use serde::{Deserialize, Serialize};
use std::time::Duration;

#[derive(Clone, Debug, Default)]
pub enum Backend {
    #[default]
    Z3,
    /// A program and its arguments.
    Command(Vec<String>),
}

pub struct Solver {
    backend: Backend,
    pub budget: Budget,
    worker: Option<Worker<(Circuit, usize), Reply>>,
}

#[derive(Debug)]
pub enum Answer {
    Sat(Solution),
    /// With the indices of assumptions that suffice for it.
    Unsat(Vec<usize>),
    OutOfTime,
    Unknown(String),
}

#[derive(Clone, Debug, Default)]
pub struct Solution {
    pub values: Assignment,
    /// The variables whose value is only close, with the solver's exact description of it.
    pub irrational: Map<Var, String>,
}

/// What a worker answers.
#[derive(Serialize, Deserialize)]
pub(super) enum Reply {
    Sat(Vec<Reading>),
    Unsat(Vec<usize>),
    Unknown(String),
}

#[derive(Serialize, Deserialize)]
pub(super) struct Reading {
    /// In SMT-LIB syntax.
    pub exact: String,
    /// A nearby decimal, if `exact` is not rational.
    pub nearby: Option<String>,
}

impl Backend {
    /// Says why it cannot be used, if so.
    pub fn probe(&self) -> Result<(), String> {
        match self {
            Backend::Z3 => z3_library::z3_version().map(drop),
            Backend::Command(words) => external::probe(words),
        }
    }
}

impl Solver {
    pub fn new(backend: &Backend, budget: &Budget) -> Solver {
        Solver { backend: backend.clone(), budget: budget.clone(), worker: None }
    }

    pub fn backend(&self) -> &Backend {
        &self.backend
    }

    /// Lets the solver set itself up while the caller does something else.
    pub fn warm_up(&mut self) {
        self.worker = self.worker.take().or_else(|| self.start().ok());
    }

    pub fn solve(&mut self, formula: &Term, limit: Duration) -> Answer {
        self.ask(formula, &[], 0, limit)
    }

    /// Each `attempt` takes another method or seed: what stalls one often yields to the next.
    pub fn ask(
        &mut self,
        formula: &Term,
        assumptions: &[Term],
        attempt: usize,
        limit: Duration,
    ) -> Answer {
        if formula.is_false() {
            return Answer::Unsat(vec![]);
        } else if formula.is_true() && assumptions.is_empty() {
            return Answer::Sat(Solution::default());
        } else if self.budget.is_spent() {
            return Answer::OutOfTime;
        }
        let (circuit, vars) = Circuit::new(formula, assumptions);
        let mut worker = match self.worker.take().map_or_else(|| self.start(), Ok) {
            Ok(worker) => worker,
            Err(reason) => return Answer::Unknown(reason),
        };
        let reply = match worker.ask(&(circuit, attempt), &self.budget.at_most(limit)) {
            Ok(reply) => reply,
            Err(Lost::OutOfTime) => return Answer::OutOfTime,
            Err(Lost::Died) => return Answer::Unknown("the solver's process died".into()),
        };
        self.worker = Some(worker);
        match reply {
            Reply::Unsat(core) => Answer::Unsat(core),
            Reply::Unknown(reason) => Answer::Unknown(reason),
            Reply::Sat(readings) if readings.len() < vars.len() => {
                Answer::Unknown("the solver said `sat`, but gave no values".into())
            }
            Reply::Sat(readings) => {
                let solution = Solution::read(&vars, readings);
                let is_false = solution.values.evaluate(formula) == Some(Value::Bool(false))
                    || !solution.values.is_well_sorted();
                if is_false && solution.irrational.is_empty() {
                    return Answer::Unknown(
                        "the solver said `sat` with values that are no solution".into(),
                    );
                }
                Answer::Sat(solution)
            }
        }
    }

    fn start(&self) -> Result<Worker<(Circuit, usize), Reply>, String> {
        let worker = match &self.backend {
            Backend::Z3 => {
                z3_library::z3_version()?;
                Worker::spawn(z3_session::start)
            }
            Backend::Command(words) => Worker::spawn(|| external::start(words)),
        };
        worker.map_err(|error| format!("no process could be started for the solver: {error}"))
    }
}

impl Solution {
    fn read(vars: &[Var], readings: Vec<Reading>) -> Solution {
        let mut solution = Solution::default();
        for (var, reading) in vars.iter().zip(readings) {
            let value = match reading.exact.as_str() {
                "true" | "false" => Some(Value::Bool(reading.exact == "true")),
                text => rational(text).map(Value::Number),
            };
            let value = value.or_else(|| {
                solution.irrational.insert(var.clone(), reading.exact);
                rational(&reading.nearby?).map(Value::Number)
            });
            solution.values.0.extend(value.map(|value| (var.clone(), value)));
        }
        solution
    }
}

/// Reads `2`, `0.5`, `(- 2)`, `(/ 1 3)` and their combinations.
fn rational(text: &str) -> Option<Rational> {
    let words = text.split([' ', '\n', '(', ')', '-', '/']).filter(|word| !word.is_empty());
    let magnitude = match &words.map(number::parse_decimal).collect::<Option<Vec<_>>>()?[..] {
        [whole] => whole.clone(),
        [numerator, denominator] if text.contains('/') && !denominator.is_zero() => {
            numerator / denominator
        }
        _ => return None,
    };
    Some(if text.matches('-').count() % 2 == 1 { -magnitude } else { magnitude })
}
