//! Decides one ∀∃ formula by counterexample-guided instantiation. Each counterexample that has an answer
//! gives a Skolem term by model-based projection, until those terms cover all cases.

use crate::shared::projection;
use crate::task::{Found, Step, Task};
use kernel::logic::{Assignment, Substitution, Term, Var};

/// With more, the strategy is too large to check.
const MAX_OPTIONS: usize = 96;
/// More options than this are mostly stale, so the next call starts without them.
const MAX_REUSED_OPTIONS: usize = MAX_OPTIONS / 3;

pub struct ForallExists {
    /// The constraint on the universal variables.
    pub given: Term,
    /// The existential variables.
    pub vars: Vec<Var>,
    /// The constraint on the existential variables.
    pub rules: Term,
    /// The Skolem terms found so far. They become the options of the strategy.
    pub options: Vec<Substitution>,
}

pub enum Coverage {
    Answered,
    /// A cube of universal values that have no answer, and one point in it.
    Unanswered(Vec<Term>, Assignment),
    Undecided,
}

impl ForallExists {
    /// Whether `term` reads no existential variable.
    pub fn is_given(&self, term: &Term) -> bool {
        !self.vars.iter().any(|var| term.mentions(var))
    }

    /// Whether each universal choice within `context` has an answer that meets `goal`.
    pub fn solve(&mut self, context: &Term, goal: &Term, task: &mut Task) -> Step<Coverage> {
        let wins = Term::and([self.rules.clone(), goal.clone()]);
        if self.vars.is_empty() {
            self.options = vec![Substitution::default()];
        } else if self.options.len() > MAX_REUSED_OPTIONS {
            self.options.clear();
        }
        let mut misses: Vec<Term> =
            self.options.iter().map(|option| !wins.substitute(option)).collect();
        while self.options.len() <= MAX_OPTIONS {
            let unanswered = Term::and([self.given.clone(), Term::and(misses.clone())]);
            let mut counterexample =
                match task.find(&Term::and([context.clone(), unanswered.clone()]))? {
                    Found::Example(counterexample) => counterexample,
                    Found::Nothing => return Ok(Coverage::Answered),
                    Found::Undecided => break,
                };
            counterexample.complete(&(&wins.variables() | &unanswered.variables()));
            let Some(cube) = projection::implicant(&unanswered, &counterexample) else { break };
            if self.vars.is_empty() {
                return Ok(Coverage::Unanswered(cube, counterexample));
            }
            // An answer to this very point is best. One to another point at least narrows the cube.
            let fixed = counterexample
                .substitution(counterexample.0.keys().filter(|var| !self.vars.contains(var)));
            let mut answer = match task.find(&wins.substitute(&fixed))? {
                Found::Example(answer) => {
                    Assignment(counterexample.0.clone().into_iter().chain(answer.0).collect())
                }
                _ => match task.find(&Term::and([
                    context.clone(),
                    Term::and(cube.clone()),
                    wins.clone(),
                ]))? {
                    Found::Example(answer) => answer,
                    Found::Nothing => {
                        return Ok(Coverage::Unanswered(
                            self.generalised(cube, context, &wins, &counterexample, task)?,
                            counterexample,
                        ));
                    }
                    Found::Undecided => break,
                },
            };
            answer.complete(&wins.variables());
            let Some(literals) = projection::implicant(&wins, &answer) else { break };
            let option = projection::solve_for(&self.vars, literals, &answer).0;
            if self.options.contains(&option) {
                break;
            }
            misses.push(!wins.substitute(&option));
            self.options.push(option);
        }
        Ok(Coverage::Undecided)
    }

    /// Keeps the literals that make the counterexample legal, and those that rule out every answer.
    fn generalised(
        &self,
        cube: Vec<Term>,
        context: &Term,
        wins: &Term,
        counterexample: &Assignment,
        task: &mut Task,
    ) -> Step<Vec<Term>> {
        let legal = projection::implicant(&self.given, counterexample).unwrap_or_default();
        let core = task
            .core(&Term::and([context.clone(), Term::and(legal.clone()), wins.clone()]), &cube)?;
        Ok([legal, core].concat())
    }
}
