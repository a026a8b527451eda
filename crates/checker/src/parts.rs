//! Proving a nonlinear condition by decomposition: each conjunct of the conclusion is proved from
//! the few facts that share its variables. So a network costs as much as its units, and a quadratic
//! form is one matrix.
//!
//! Facts are only ever left out, so what is shown here holds. What is not shown is left to the
//! solver.

use super::boxes;
use super::cases::{hypothesis, split_alternatives, split_branch};
use super::derivation::is_sound;
use super::faces::{is_polytope, without_gauges, without_refuted_faces};
use super::flow::{cover, dominance};
use super::helper::{Expanded, Helper};
use super::relaxation::Relaxation;
use super::vertices::split_parameters;
use kernel::logic::{Kind, Map, Quantifier, Set, Term, Var, equations};
use kernel::lower::{Block, Condition};
use solver::{Answer, Solver};
use std::time::Duration;

/// The most cases for each conjunct. A condition with more is better left to the solver.
const MAX_CASES: usize = 200;
/// A solver that can refute a nonlinear part at all does so at once.
const NONLINEAR_TIMEOUT: Duration = Duration::from_millis(100);
/// A linear part only needs time.
const LINEAR_TIMEOUT: Duration = Duration::from_secs(2);
/// With more variables, a nonlinear query is not worth the solver's time.
const MAX_NONLINEAR_VARIABLES: usize = 12;
/// The work for bisection: before a witness is sought, and when all else has failed.
const SHORT_BISECTION_OPERATIONS: usize = 20_000;
const LONG_BISECTION_OPERATIONS: usize = 3_000_000;
/// A smaller comparison is expanded again sooner than it is worth storing.
const MAX_UNCACHED_SIZE: u32 = 100;

/// The prover for one condition.
pub struct Parts<'a> {
    solver: &'a mut Solver,
    helper: &'a dyn Helper,
    /// The parts share most of their comparisons, which can be slow to expand.
    expansions: Expanded,
    pub has_asked_solver: bool,
}

/// Which methods are worth trying, given how many of the facts are in use.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Effort {
    /// No solver is asked, but about what is left of a polytope after its faces.
    Quick,
    Solver,
    /// Maxima are split into cases, too.
    Full,
}

/// The rules for refuting one formula, in the order in which they are tried.
const RULES: [Rule; 14] = [
    Rule::Faces,
    Rule::Bounds,
    Rule::ShortBisection,
    Rule::LinearSolver,
    Rule::SplitBranch,
    Rule::Vertices { degree: 1 },
    Rule::Dominance,
    Rule::Derivation,
    Rule::Vertices { degree: 2 },
    Rule::SolverOnFunctions,
    Rule::LongBisection,
    Rule::SplitDisjunction,
    Rule::SplitMaximum,
    Rule::NonlinearSolver,
];

enum Rule {
    /// Farkas' lemma for each face of a polytope, in each branch.
    Faces,
    /// Exact bounds on a box.
    Bounds,
    /// Affine arithmetic on pieces of a box, for a formula with elementary functions.
    ShortBisection,
    /// The last rule for a linear formula.
    LinearSolver,
    SplitBranch,
    /// The ends of each uncertain parameter's range, if the cases have this degree.
    Vertices {
        degree: u32,
    },
    /// Intervals on the monomials, where a fact has a higher degree than a derivation takes.
    Dominance,
    /// Lemmas and a polynomial witness from the helper.
    Derivation,
    SolverOnFunctions,
    LongBisection,
    SplitDisjunction,
    SplitMaximum,
    NonlinearSolver,
}

/// What a rule makes of a formula.
enum Step {
    Refuted,
    /// The formula is refuted if each of these is. No later rule is tried.
    Cases(Vec<Term>),
    /// The same, but they may be satisfiable although the formula is not. So the next rule is tried then.
    WiderCases(Vec<Term>),
    NextRule,
    GiveUp,
}

/// Conjuncts, and for each variable those that read it.
#[derive(Default)]
struct Facts {
    all: Vec<(Term, Set<Var>)>,
    readers: Map<Var, Vec<usize>>,
}

/// Whether decomposition is worth trying. A solver does well on a whole linear condition, unless
/// that has many branches.
pub fn is_suited(condition: &Condition) -> bool {
    // Up to these counts, the solver does better on the whole condition.
    const FEW_CONJUNCTS: usize = 8;
    const FEW_BRANCHES: usize = 24;
    const FEW_VARIABLES: usize = 16;
    // A choice that no strategy makes is a disjunction, which a solver takes better while it is small.
    let is_open = |block: &Block| {
        block.quantifier == Quantifier::Exists && block.options.is_empty() && !block.vars.is_empty()
    };
    let variables: usize = condition.prefix.iter().map(|block| block.vars.len()).sum();
    if variables <= FEW_VARIABLES && condition.prefix.iter().any(is_open) {
        return false;
    }
    let is_branch = |part: &Term| {
        part.sort().is_numeric() && matches!(part.kind(), Kind::Max(..) | Kind::Ite(..))
    };
    let branches = || condition.premise.subterms().into_iter().filter(is_branch).count();
    let has_parts =
        condition.conclusion.conjuncts().len() > FEW_CONJUNCTS && !condition.premise.has_integers();
    condition.premise.degree().max(condition.conclusion.degree()) > 1
        || has_parts && branches() > FEW_BRANCHES
        || [&condition.premise, &condition.conclusion]
            .iter()
            .any(|side| side.subterms().iter().any(is_polytope))
}

impl<'a> Parts<'a> {
    pub fn new(solver: &'a mut Solver, helper: &'a dyn Helper) -> Parts<'a> {
        Parts { solver, helper, expansions: Map::default(), has_asked_solver: false }
    }

    /// Whether the condition is proved.
    pub fn show(&mut self, condition: &Condition) -> bool {
        let (premise, goal) = condition.sequent();
        !premise.has_quantifier()
            && !goal.has_quantifier()
            && self.entails(&premise.with_clamps(), &goal)
    }

    fn entails(&mut self, premise: &Term, goal: &Term) -> bool {
        let solved = equations::solve(premise, &|_| true);
        let goal = goal.substitute(&solved.values).negation_normal_form();
        solved.rest.iter().any(Term::is_false) || self.follows(&Facts::of(solved.rest), &[], &goal)
    }

    /// Whether `goal` follows from the facts and the `extra` ones.
    fn follows(&mut self, facts: &Facts, extra: &[Term], goal: &Term) -> bool {
        let mut alternatives = goal.disjuncts();
        let conjunction = alternatives
            .iter()
            .rposition(|part| matches!(part.kind(), Kind::And(_)) && !is_polytope(part));
        let Some(conjunction) = conjunction.map(|index| alternatives.remove(index)) else {
            let negated_goal =
                Term::and(extra.iter().cloned().chain([(!goal).negation_normal_form()]));
            return negated_goal.is_false() || self.contradicts(facts, &negated_goal);
        };
        let denied = (!Term::or(alternatives)).negation_normal_form();
        if !equations::solve(&denied, &|_| true).values.is_empty() {
            let known = facts.all.iter().map(|(fact, _)| fact).chain(extra).cloned();
            return self.entails(&Term::and(known.chain([denied])), &conjunction);
        }
        let extra = [extra, &denied.conjuncts()].concat();
        conjunction.conjuncts().iter().all(|part| self.follows(facts, &extra, part))
    }

    /// Refutes the negated goal from the facts about its variables, then about their neighbours
    /// too, and then from all facts.
    fn contradicts(&mut self, facts: &Facts, negated_goal: &Term) -> bool {
        let read = negated_goal.variables();
        let (mut tried, mut neighbourhood) = (None, read.clone());
        for round in 0..3 {
            let slice = if round < 2 {
                facts.within(&neighbourhood)
            } else {
                Vec::from_iter(0..facts.all.len())
            };
            if tried != Some(slice.len()) {
                tried = Some(slice.len());
                let known = slice.iter().map(|index| facts.all[*index].0.clone());
                let formula = Term::and(known.chain([negated_goal.clone()]));
                let is_last = slice.len() == facts.all.len();
                // A solver would only find that the nonlinear facts are missed.
                let is_left_out =
                    |index: usize| facts.all[index].0.degree() > 1 && !slice.contains(&index);
                let effort = match round {
                    _ if is_last => Effort::Full,
                    0 if facts.touching(&read).any(is_left_out) => Effort::Quick,
                    _ => Effort::Solver,
                };
                let mut cases = MAX_CASES;
                if self.refute(&formula, effort, &mut cases) {
                    return true;
                }
            }
            neighbourhood
                .extend(facts.touching(&read).flat_map(|index| facts.all[index].1.iter().cloned()));
        }
        false
    }

    /// Whether the formula is shown to be unsatisfiable. `cases` counts down those that may still
    /// be tried.
    fn refute(&mut self, formula: &Term, effort: Effort, cases: &mut usize) -> bool {
        let formula = Term::and(equations::solve(formula, &|_| true).rest);
        if formula.is_false() {
            return true;
        } else if *cases == 0 {
            return false;
        }
        *cases -= 1;
        let relaxation = Relaxation::of(&formula.conjuncts());
        for rule in &RULES {
            match self.apply(rule, &formula, &relaxation, effort) {
                Step::Refuted => return true,
                Step::Cases(parts) => {
                    return parts.iter().all(|part| self.refute(part, effort, cases));
                }
                Step::WiderCases(parts) => {
                    if parts.iter().all(|part| {
                        self.refute(part, Effort::Solver.min(effort), &mut MAX_CASES.clone())
                    }) {
                        return true;
                    }
                }
                Step::NextRule => {}
                Step::GiveUp => break,
            }
        }
        false
    }

    fn apply(
        &mut self,
        rule: &Rule,
        formula: &Term,
        relaxation: &Relaxation,
        effort: Effort,
    ) -> Step {
        let tried = |is_refuted: bool| if is_refuted { Step::Refuted } else { Step::NextRule };
        let split = |cases: Option<Vec<Term>>| cases.map_or(Step::NextRule, Step::Cases);
        let (may_solve, is_full) = (effort != Effort::Quick, effort == Effort::Full);
        let is_small = || formula.variables().len() <= MAX_NONLINEAR_VARIABLES;
        let is_last_resort = || is_full && formula.has_function() && is_small();
        match rule {
            Rule::Faces if formula.degree() <= 1 && formula.subterms().iter().any(is_polytope) => {
                tried(self.by_faces(formula, &mut MAX_CASES.clone()))
            }
            Rule::Bounds => tried(self.by_bounds(relaxation)),
            Rule::ShortBisection if formula.has_function() => {
                tried(cover::refutes(formula, SHORT_BISECTION_OPERATIONS))
            }
            Rule::LinearSolver if formula.degree() <= 1 => {
                if may_solve && self.by_solver(formula) {
                    Step::Refuted
                } else {
                    Step::GiveUp
                }
            }
            Rule::SplitBranch => split(split_branch(formula, false)),
            Rule::Vertices { degree } => split_parameters(formula)
                .filter(|cases| cases.iter().map(Term::degree).max() == Some(*degree))
                .map_or(Step::NextRule, Step::WiderCases),
            Rule::Dominance
                if may_solve
                    && relaxation.names.is_empty()
                    && relaxation.literals.iter().rev().skip(1).any(|fact| fact.degree() > 2) =>
            {
                tried(dominance::refutes(&relaxation.literals))
            }
            Rule::Derivation => tried(self.by_derivation(relaxation)),
            Rule::SolverOnFunctions if is_last_resort() => tried(self.by_solver(formula)),
            Rule::LongBisection if is_last_resort() => {
                tried(cover::refutes(formula, LONG_BISECTION_OPERATIONS))
            }
            Rule::SplitDisjunction => split(split_alternatives(formula)),
            Rule::SplitMaximum if is_full => split(split_branch(formula, true)),
            Rule::NonlinearSolver if may_solve && is_small() => tried(self.by_solver(formula)),
            _ => Step::NextRule,
        }
    }

    fn by_faces(&mut self, formula: &Term, cases: &mut usize) -> bool {
        let formula = Term::and(equations::solve(formula, &|_| true).rest);
        let Some(fewer) = cases.checked_sub(1) else { return false };
        *cases = fewer;
        let flat = std::cell::LazyCell::new(|| without_gauges(&formula));
        match split_branch(&formula, false).or_else(|| split_branch(&flat, true)) {
            Some(parts) => parts.iter().all(|part| self.by_faces(part, cases)),
            None => {
                let rest = without_refuted_faces(&flat, self.helper);
                rest.is_false() || self.by_solver(&rest)
            }
        }
    }

    fn by_solver(&mut self, formula: &Term) -> bool {
        let timeout = if formula.degree() <= 1 { LINEAR_TIMEOUT } else { NONLINEAR_TIMEOUT };
        let is_unsat = matches!(self.solver.solve(formula, timeout), Answer::Unsat(_));
        self.has_asked_solver |= is_unsat;
        is_unsat
    }

    fn expanded(&mut self, literals: &[Term]) -> Expanded {
        let mut expanded = Expanded::default();
        for literal in literals {
            let known = self.expansions.get(literal).cloned().or_else(|| hypothesis(literal));
            expanded.extend(known.map(|known| (literal.clone(), known)));
        }
        let large = expanded.iter().filter(|(literal, _)| literal.size() > MAX_UNCACHED_SIZE);
        self.expansions.extend(large.map(|(literal, known)| (literal.clone(), known.clone())));
        expanded
    }

    /// Refutes the last literal, the negated goal, on the box that the others define.
    fn by_bounds(&mut self, relaxation: &Relaxation) -> bool {
        let Some((denied, others)) = relaxation.literals.split_last() else { return false };
        let expanded = self.expanded(std::slice::from_ref(denied));
        expanded.values().any(|denied| boxes::refutes(others, denied))
    }

    fn by_derivation(&mut self, relaxation: &Relaxation) -> bool {
        let known = self.expanded(&relaxation.all());
        let found = self.helper.derivation(relaxation, &known);
        let is_sound = found.map(|found| is_sound(&found, known, relaxation));
        log::trace!("a derivation for {:?} gives {is_sound:?}", relaxation.literals);
        is_sound == Some(true)
    }
}

impl Facts {
    fn of(conjuncts: Vec<Term>) -> Facts {
        let mut facts = Facts::default();
        for (index, fact) in conjuncts.into_iter().enumerate() {
            let read = fact.variables();
            read.iter().for_each(|var| facts.readers.entry(var.clone()).or_default().push(index));
            facts.all.push((fact, read));
        }
        facts
    }

    /// The facts that read any of the variables.
    fn touching(&self, vars: &Set<Var>) -> impl Iterator<Item = usize> {
        let readers = vars.iter().filter_map(|var| self.readers.get(var)).flatten();
        readers.copied().collect::<std::collections::BTreeSet<_>>().into_iter()
    }

    /// The facts that read only these variables.
    fn within(&self, vars: &Set<Var>) -> Vec<usize> {
        self.touching(vars).filter(|index| self.all[*index].1.is_subset(vars)).collect()
    }
}
