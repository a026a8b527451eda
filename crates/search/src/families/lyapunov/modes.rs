//! A switched loop as a graph. A *mode* is a reachable valuation of the finite states, such as a dwell
//! timer. An *edge* is one branch of a step, at one vertex of the uncertain parameters. Each mode then
//! gets a Lyapunov function of its own (Branicky, 1998; Daafouz, Riedinger and Iung, 2002).

use crate::shared::plant::Plant;
use checker::vertices::{bounded_reals, control_points};
use checker::{split_alternatives, split_branch};
use kernel::logic::{
    Interval, Map, Moment, Set, Sort, Substitution, Term, Var, equations, interrupt, number,
};

/// The formulas that a split into branches may visit: about four for each of the 256 cases of eight tests.
const MAX_SPLIT_STEPS: usize = 1040;
/// The checker goes through each mode, and through each edge.
const MAX_MODES: usize = 64;
const MAX_EDGES: usize = 300;
/// With more vertices in a branch, its further parameters stay as they are.
const MAX_VERTICES: usize = 16;

/// One way in which a formula can hold, with no test left in it.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Branch {
    pub facts: Vec<Term>,
    /// What some terms are in it.
    pub values: Vec<Term>,
}

#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Edge {
    pub from: usize,
    pub to: usize,
    pub branch: Branch,
}

pub struct Graph {
    /// The finite states that bear on the goals. Without any, there is one mode.
    vars: Vec<Var>,
    /// Their values in each mode.
    modes: Set<Vec<Term>>,
    /// The number of modes in which a run may start. They come first.
    pub starts: usize,
    pub edges: Set<Edge>,
}

/// A step, to be split into edges.
pub struct Transition<'a> {
    /// What is known of it.
    pub formula: &'a Term,
    /// The terms whose values each edge gives.
    pub values: &'a [Term],
    /// The states of the Lyapunov function. Each other bounded variable is an uncertain parameter.
    pub states: &'a [Var],
    pub splits_maxima: bool,
}

impl Graph {
    /// The modes of the finite states, or one mode if they have too many. `in_step` takes a term of the plant
    /// to the variables of the transition. `None` if there are too many edges.
    pub fn new(plant: &Plant, transition: &Transition, in_step: &Substitution) -> Option<Graph> {
        let mut vars = plant.influence([&plant.always, &plant.at_last]);
        vars.retain(|var| var.sort != Sort::Real);
        let explore = |vars: Vec<Var>| Graph::explore(plant, vars, transition, in_step);
        if vars.is_empty() { explore(vars) } else { explore(vars).or_else(|| explore(vec![])) }
    }

    fn explore(
        plant: &Plant,
        vars: Vec<Var>,
        transition: &Transition,
        in_step: &Substitution,
    ) -> Option<Graph> {
        let mut graph = Graph { vars, modes: Set::default(), starts: 0, edges: Set::default() };
        let codes =
            |values: &Substitution| Vec::from_iter(graph.vars.iter().map(|var| code(&values[var])));
        let (first, next, ranges) =
            (codes(&plant.first), codes(&plant.next), plant.declared_ranges());
        let is_finite = |fact: &&Term| fact.variables().iter().all(|var| graph.vars.contains(var));
        let start = Term::and(plant.start_constraints.iter().filter(is_finite).cloned());
        for branch in branches(&start, &first, false)? {
            graph.add_modes(&branch.values, &ranges)?;
        }
        graph.starts = graph.modes.len();
        let next = next.iter().map(|code| code.substitute(in_step));
        let values = Vec::from_iter(transition.values.iter().cloned().chain(next));
        let mut from = 0;
        while from < graph.modes.len() {
            let mode = graph.values_in(from);
            let values = Vec::from_iter(values.iter().map(|value| value.substitute(&mode)));
            let formula = transition.formula.substitute(&mode);
            for mut branch in branches(&formula, &values, transition.splits_maxima)? {
                let targets =
                    graph.add_modes(&branch.values.split_off(transition.values.len()), &ranges)?;
                for branch in branch.at_vertices(transition.states) {
                    let edge = |to: &usize| Edge { from, to: *to, branch: branch.clone() };
                    graph.edges.extend(targets.iter().map(edge));
                }
            }
            if graph.edges.len() > MAX_EDGES {
                return None;
            }
            from += 1;
        }
        Some(graph)
    }

    /// The modes with these codes. A code that is not constant stands for each value in its variable's range.
    fn add_modes(&mut self, codes: &[Term], ranges: &Map<Var, Interval>) -> Option<Vec<usize>> {
        let mut modes = vec![vec![]];
        for (var, code) in self.vars.iter().zip(codes) {
            let range = code.as_number().map(|code| Interval::point(code.clone()));
            let Interval { low, high } = range.or_else(|| ranges.get(var).cloned())?;
            let (low, high) = (number::to_i64(&low)?, number::to_i64(&high)?);
            if (high - low + 1) as usize * modes.len() > MAX_MODES {
                return None;
            }
            let members = var.sort.values();
            let value = |code: i64| {
                members.as_ref().map_or(Term::number(code), |all| all[code as usize].clone())
            };
            let extended = |mode: &Vec<Term>| {
                Vec::from_iter((low..=high).map(|code| [mode.clone(), vec![value(code)]].concat()))
            };
            modes = modes.iter().flat_map(extended).collect();
        }
        let indices = modes.into_iter().map(|mode| self.modes.insert_full(mode).0).collect();
        (self.modes.len() <= MAX_MODES).then_some(indices)
    }

    pub fn mode_count(&self) -> usize {
        self.modes.len()
    }

    /// The values of the finite states in a mode.
    pub fn values_in(&self, mode: usize) -> Substitution {
        self.vars.iter().cloned().zip(self.modes[mode].iter().cloned()).collect()
    }

    fn is_in(&self, mode: usize) -> Term {
        Term::and(self.values_in(mode).iter().map(|(var, value)| var.term().equals(value)))
    }

    /// That the finite states are in some mode.
    pub fn is_in_any(&self) -> Term {
        Term::or((0..self.modes.len()).map(|mode| self.is_in(mode)))
    }

    /// The term that is `by_mode[q]` in the mode `q`. The last one serves for all further modes.
    pub fn select(&self, by_mode: &[Term]) -> Option<Term> {
        let (last, others) = by_mode.split_last()?;
        let chosen =
            |rest: Term, (mode, term): (usize, &Term)| Term::ite(&self.is_in(mode), term, &rest);
        Some(others.iter().enumerate().rfold(last.clone(), chosen))
    }
}

/// A finite value as a number: an integer as itself, and another by its place in its sort.
fn code(value: &Term) -> Term {
    let members = value.sort().values().unwrap_or_default().into_iter().enumerate();
    let last = if value.sort().is_numeric() { value.clone() } else { Term::number(0) };
    members.rfold(last, |rest, (index, member)| {
        Term::ite(&value.equals(&member), &Term::number(index), &rest)
    })
}

/// The ways in which `formula` can hold, with what the numeric `values` are in each. `splits_all` also takes
/// disjunctions and maxima apart. `None` if there are too many.
pub fn branches(formula: &Term, values: &[Term], splits_all: bool) -> Option<Set<Branch>> {
    // The values go through the splits as equations, so that their branches are split too.
    let holder =
        |index: usize| Var::new(&format!("holder {index}"), Sort::Real).on("~", Moment::Ahead);
    let defined = values.iter().enumerate().map(|(index, term)| holder(index).term().equals(term));
    let mut pending = vec![Term::and(defined.chain([formula.negation_normal_form()]))];
    let mut branches = Set::default();
    for _ in 0..MAX_SPLIT_STEPS {
        interrupt::poll();
        let Some(formula) = pending.pop() else { return Some(branches) };
        let alternatives = || splits_all.then(|| split_alternatives(&formula)).flatten();
        if let Some(parts) = split_branch(&formula, splits_all).or_else(alternatives) {
            pending.extend(parts.into_iter().filter(|part| !part.is_false()));
            continue;
        }
        let solved = equations::solve(&formula, &|_| true);
        if !solved.rest.iter().any(Term::is_false) {
            let values = (0..values.len()).map(|index| solved.values.get(&holder(index)).cloned());
            branches.insert(Branch { values: values.collect::<Option<_>>()?, facts: solved.rest });
        }
    }
    None
}

impl Branch {
    /// The branch at each vertex of the bounded variables that multiply others, but for the `states`.
    fn at_vertices(self, states: &[Var]) -> Vec<Branch> {
        let mut vertices = vec![self.values];
        for (var, range) in bounded_reals(&self.facts) {
            let is_tied = |fact: &Term| fact.mentions(&var) && fact.variables().len() > 1;
            if states.contains(&var) || self.facts.iter().any(is_tied) {
                continue;
            }
            let split = vertices.iter().map(|values| control_points(values, &var, &range));
            let split = split.collect::<Option<Vec<_>>>().map(|split| split.concat());
            if let Some(split) = split.filter(|split| split.len() <= MAX_VERTICES) {
                vertices = split;
            }
        }
        vertices.into_iter().map(|values| Branch { facts: self.facts.clone(), values }).collect()
    }
}
