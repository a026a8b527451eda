//! An incremental Z3 session in a worker, for thousands of small queries on one formula. No verdict rests on
//! it: the invariant that comes of it is checked like any other candidate.

use kernel::logic::{Assignment, Map, Set, Sort, Term, Value, Var};
use serde::{Deserialize, Serialize};
use solver::circuit::{Circuit, Gate};
use solver::process::Worker;
use solver::z3_session::{build, record_errors};
use solver::{Budget, solution, z3_library};
use z3::ast::{Ast, Bool, Dynamic};
use z3::{SatResult, Solver};

pub struct Session {
    worker: Worker<Request, Option<Reply>>,
    /// The variables that a solution gives values to.
    vars: Vec<Var>,
    /// What is yet to be asserted.
    background: Option<Term>,
    /// The formulas that the worker knows, and can assume by their indices.
    known: Set<Term>,
}

pub enum Outcome {
    Solution(Assignment),
    /// The indices of some assumptions that contradict the background.
    Core(Vec<usize>),
}

#[derive(Serialize, Deserialize)]
struct Request {
    /// Its assertion is for good, and its assumptions get the next free indices.
    new: Circuit,
    assumed: Vec<usize>,
}

#[derive(Serialize, Deserialize)]
enum Reply {
    Values(Vec<String>),
    Core(Vec<usize>),
}

impl Session {
    /// `background` and all later assumptions must be linear.
    pub fn new(background: Term, vars: Vec<Var>) -> Option<Session> {
        z3_library::z3_version().ok()?;
        let gates = Vec::from_iter(vars.iter().map(Gate::variable));
        let worker = Worker::spawn(|| {
            let mut server = Server::new(&gates);
            move |request| server.answer(request)
        });
        let (background, known) = (Some(background), Set::default());
        Some(Session { worker: worker.ok()?, vars, background, known })
    }

    /// `None` if the solver gives up, after which the session is of no more use.
    pub fn solve(&mut self, assumptions: &[Term], budget: &Budget) -> Option<Outcome> {
        let count = self.known.len();
        let assumed = assumptions.iter().map(|term| self.known.insert_full(term.clone()).0);
        let assumed = Vec::from_iter(assumed);
        // With an integer in each circuit, all of them encode an enum as one.
        let integer = Var::new("an integer", Sort::Int).term().nonnegative();
        let assertion = Term::and(self.background.take().into_iter().chain([integer]));
        let new = Vec::from_iter(self.known.iter().skip(count).cloned());
        let request = Request { new: Circuit::new(&assertion, &new).0, assumed };
        Some(match self.worker.ask(&request, budget).ok()?? {
            Reply::Core(core) => Outcome::Core(core),
            Reply::Values(texts) => {
                let entry = |(var, text): (&Var, &String)| Some((var.clone(), value(text)?));
                let values = self.vars.iter().zip(&texts).map(entry);
                Outcome::Solution(Assignment(values.collect::<Option<_>>()?))
            }
        })
    }
}

fn value(text: &str) -> Option<Value> {
    match (text.parse::<bool>(), text.parse::<i64>()) {
        (Ok(truth), _) => Some(Value::Bool(truth)),
        (_, Ok(whole)) => Some(Value::Number(whole.into())),
        _ => solution::rational(text).map(Value::Number),
    }
}

/// The worker's side.
struct Server {
    solver: Solver,
    vars: Vec<Dynamic>,
    /// For each known formula, a Boolean that implies it.
    switches: Vec<Bool>,
    /// Z3 is slow to print a number, and the same few come up again and again. Equal ones have one address,
    /// for as long as they are held.
    texts: Map<usize, (String, Dynamic)>,
}

impl Server {
    fn new(vars: &[Gate]) -> Server {
        record_errors();
        // The older simplex solver is the quicker one on small queries, and on `floor`.
        z3::set_global_param("smt.arith.solver", "2");
        z3::set_global_param("smt.relevancy", "0");
        Server {
            solver: Solver::new_for_logic("ALL").unwrap_or_default(),
            vars: vars.iter().filter_map(|gate| build(gate, &[])).collect(),
            switches: vec![],
            texts: Map::default(),
        }
    }

    fn answer(&mut self, Request { new, assumed }: Request) -> Option<Reply> {
        let mut terms: Vec<Dynamic> = vec![];
        for gate in &new.gates {
            terms.push(build(gate, &terms)?);
        }
        if !new.assumptions.is_empty() {
            self.solver.assert(terms[new.assertion].as_bool()?);
        }
        for wire in &new.assumptions {
            let switch = Bool::new_const(format!("switch{}", self.switches.len()));
            self.solver.assert(switch.implies(terms[*wire].as_bool()?));
            self.switches.push(switch);
        }
        let switches = Vec::from_iter(assumed.iter().map(|index| self.switches[*index].clone()));
        match self.solver.check_assumptions(&switches) {
            SatResult::Unknown => None,
            SatResult::Unsat => {
                let core = self.solver.get_unsat_core();
                let is_in_core = |index: &usize| core.contains(&switches[*index]);
                Some(Reply::Core((0..switches.len()).filter(is_in_core).collect()))
            }
            SatResult::Sat => {
                let model = self.solver.get_model()?;
                let text = |var: &Dynamic| {
                    let value = model.eval(var, true)?;
                    let entry = self.texts.entry(value.get_z3_ast().as_ptr().addr());
                    Some(entry.or_insert_with(|| (value.to_string(), value)).0.clone())
                };
                self.vars.iter().map(text).collect::<Option<_>>().map(Reply::Values)
            }
        }
    }
}
