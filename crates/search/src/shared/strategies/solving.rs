//! Solves the goal's equations for the existential choices, as the zero dynamics algorithm does for a plant's
//! inputs (Isidori, *Nonlinear Control Systems*). An equation between states must hold again after a step, so
//! the updates are put into it, branch by branch. The result is either solved for a choice, or is one more
//! equation between states. At the end, those are solved for the starts.

use super::equation::{Equation, parity_normal_form, solve_by_cases};
use super::regulator::bands;
use crate::task::{Step, Task};
use checker::frame::is_affine;
use kernel::logic::eliminate::{constant_bounds, definition, possible_values};
use kernel::logic::{Kind, Map, Moment, Rational, Relation, Set, Sort, Substitution, Term, Var};
use kernel::model::{Claim, Clause, Goals, Strategy, Trace};

/// The size of all branches of all equations together, which bounds the time.
const MAX_TOTAL_NODES: u32 = 60_000;
/// A longer equation comes of nonlinear steps, and its solution could not be checked.
const MAX_EQUATION_NODES: u32 = 3000;
/// A variable with more values is no control location.
const MAX_LOCATIONS: usize = 32;

pub struct Solution {
    pub sketch: Strategy,
    /// The equations between states that it means to keep.
    pub relation: Vec<Term>,
    /// Whether it also aims at the middle of each band in the goal, as of `abs(x[a] - x[b]) <= 1`.
    pub centres_bands: bool,
}

/// The distinct sketches of a claim with a prefix ∀*∃*.
pub fn solutions(claim: &Claim, task: &Task) -> Step<Vec<Solution>> {
    let Some(goals) = Goals::of(claim).filter(|_| claim.is_forall_exists()) else {
        return Ok(vec![]);
    };
    let goal = Term::and([goals.always.clone(), goals.at_last.clone()]).negation_normal_form();
    let (exact, centres) = (equations(&goal), band_centres(&goal));
    let (mut solutions, mut nodes) = (Vec::<Solution>::new(), 0);
    for style in [Style::Aligned, Style::ByLocation, Style::ByCases] {
        let mut solver = Regression { nodes, ..Regression::new(claim, &goals, style) };
        for (centres_bands, wanted) in [(false, &exact), (true, &centres)] {
            solver.require(wanted.clone(), task)?;
            nodes = solver.nodes;
            if nodes > MAX_TOTAL_NODES {
                return Ok(solutions);
            }
            let sketch = super::strategy(solver.starts(), solver.moves.clone());
            if !wanted.is_empty() && solutions.iter().all(|known| known.sketch != sketch) {
                let relation =
                    solver.relation.iter().map(|(location, kept)| location.implies(kept)).collect();
                solutions.push(Solution { sketch, relation, centres_bands });
            }
        }
    }
    Ok(solutions)
}

/// The equations that make a formula true. Of an alternative, only those count that relate two traces.
fn equations(formula: &Term) -> Vec<Term> {
    match formula.kind() {
        Kind::And(parts) => parts.iter().flat_map(equations).collect(),
        Kind::Or(parts) => parts.iter().flat_map(equations).filter(relates_traces).collect(),
        Kind::Compare(_, Relation::Equal, _) | Kind::Same(..) | Kind::Var(_) => {
            vec![formula.clone()]
        }
        Kind::Not(inner) if inner.as_var().is_some() => vec![formula.clone()],
        _ => vec![],
    }
}

/// For each term of two traces that the formula keeps in a band, that it lies in the middle.
fn band_centres(formula: &Term) -> Vec<Term> {
    let centred = |(term, [middle, _]): (Term, [Rational; 2])| {
        let middle = Term::number(middle);
        term.equals(&if *term.sort() == Sort::Int { middle.floor() } else { middle })
    };
    bands(formula).into_iter().map(centred).filter(relates_traces).collect()
}

fn relates_traces(term: &Term) -> bool {
    Set::from_iter(term.variables().iter().map(|var| var.trace.clone())).len() > 1
}

/// How branches are treated. A test of the states is always made to agree with its counterpart, if it has one.
#[derive(Clone, Copy, PartialEq)]
enum Style {
    /// So is a test of a choice.
    Aligned,
    /// A choice is solved for through the tests that read it.
    ByCases,
    /// Like `Aligned`, but an equation between states is kept only at the control locations that need it, so that
    /// a variable can serve different ends at different locations.
    ByLocation,
}

/// The equations found so far, and their solutions.
struct Regression<'a> {
    claim: &'a Claim,
    /// What the existential starts must meet, and what the existential moves must.
    start_rules: Term,
    move_rules: Term,
    /// The existential states and choices.
    states: Set<Var>,
    choices: Set<Var>,
    /// The states that the goal confines at the start by more than an equation, as it does a secret.
    confined: Set<Var>,
    constants: Set<Var>,
    next_values: Substitution,
    /// What the premise says of the constants.
    premise: Term,
    /// The universal states that may be control locations, with their values.
    counters: Map<Var, Vec<Term>>,
    style: Style,
    /// Equations between states, each after the location at which it is kept, which may be `true`.
    relation: Set<(Term, Term)>,
    /// The relation in solved form, by location.
    images: Map<Term, Substitution>,
    moves: Substitution,
    /// Each is to hold at the location before it.
    pending: Vec<(Term, Term)>,
    nodes: u32,
}

impl<'a> Regression<'a> {
    fn new(claim: &'a Claim, goals: &Goals, style: Style) -> Regression<'a> {
        let all = |rule: &dyn Fn(&Trace) -> Term| Term::and(claim.existential().map(rule));
        let at_start = goals.at_start.negation_normal_form();
        let (given, constants) = (equations(&at_start), super::constants(claim));
        let others = at_start.conjuncts().into_iter().filter(|part| !given.contains(part));
        let requires = all(&|trace| trace.at(&Clause::all(&trace.system.requires), 0));
        let mut pending = equations(&requires.negation_normal_form());
        pending.extend(given.iter().filter(|part| part.variables().is_subset(&constants)).cloned());
        let mut premise = goals.premise.negation_normal_form().conjuncts();
        premise.retain(|fact| fact.variables().is_subset(&constants));
        let ranges =
            Term::and(claim.universal().map(|trace| trace.at(&trace.system.state_set(), 0)))
                .negation_normal_form();
        let counter = |var: Var| {
            let values = possible_values(&var, &ranges, MAX_LOCATIONS)
                .filter(|values| values.iter().all(Term::is_constant))?;
            (style == Style::ByLocation && var.sort != Sort::Bool && !constants.contains(&var))
                .then_some((var, values))
        };
        Regression {
            claim,
            premise: Term::and(premise),
            counters: claim
                .universal()
                .flat_map(|trace| trace.states(Moment::Step(0)))
                .filter_map(counter)
                .collect(),
            confined: others.flat_map(|part| part.variables()).collect(),
            start_rules: Term::and([all(&|trace| trace.initial_path(0)), at_start])
                .negation_normal_form(),
            move_rules: all(&|trace| trace.path(1)).negation_normal_form(),
            states: claim.existential().flat_map(|trace| trace.states(Moment::Step(0))).collect(),
            choices: claim.existential().flat_map(Trace::choices).collect(),
            constants,
            next_values: claim.traces.iter().flat_map(|trace| trace.next_values(0)).collect(),
            style,
            relation: Set::default(),
            images: Map::from_iter([(Term::bool(true), Substitution::default())]),
            moves: Substitution::default(),
            pending: pending.into_iter().map(everywhere).collect(),
            nodes: 0,
        }
    }

    /// Adds the equations, and all that keep them true. The shortest goes first, as it leaves the least choice.
    fn require(&mut self, equations: Vec<Term>, task: &Task) -> Step<()> {
        self.pending.extend(equations.into_iter().map(everywhere));
        while let Some(index) =
            (0..self.pending.len()).min_by_key(|index| self.pending[*index].1.size())
        {
            task.check_budget()?;
            let (location, equation) = self.pending.remove(index);
            self.split(&equation, &location);
        }
        Ok(())
    }

    /// Solves each branch of an equation that is to hold where `guard` does.
    fn split(&mut self, equation: &Term, guard: &Term) {
        if self.nodes > MAX_TOTAL_NODES {
            return;
        }
        // Reals are left as they are, so that a move also corrects an error in them.
        let mut discrete = self.images[&Term::bool(true)].clone();
        discrete.retain(|var, _| var.sort != Sort::Real);
        let equation = given(&equation.substitute(&self.moves).substitute(&discrete), guard);
        let equation = equation.assuming(&self.premise);
        self.nodes = self.nodes.saturating_add(equation.size());
        if equation.is_constant() || equation.size() > MAX_EQUATION_NODES {
            return;
        }
        for test in branch_tests(&equation) {
            let read = test.variables();
            let is_chosen = !read.is_disjoint(&self.choices);
            if read.is_subset(&self.constants) {
                continue;
            } else if (self.style != Style::ByCases || !is_chosen)
                && let Some(counterpart) = self.counterpart(&test, &equation)
            {
                self.pending.push(everywhere(match (test.kind(), counterpart.kind()) {
                    (Kind::Compare(a, ..), Kind::Compare(b, ..)) => a.equals(b),
                    (Kind::Same(a, member), Kind::Same(b, _)) if member.is_constant() => {
                        a.equals(b)
                    }
                    _ => test.equals(&counterpart),
                }));
                let aligned =
                    equation.rewrite(&mut |part| (*part == test).then(|| counterpart.clone()));
                return self.split(&aligned, guard);
            } else if !is_chosen {
                for case in [test.clone(), !test] {
                    self.split(&given(&equation, &case), &Term::and([guard.clone(), case]));
                }
                return;
            }
        }
        self.solve(&equation, guard);
    }

    /// The term on a universal trace in place of the existential ones, if `formula` has it too.
    fn counterpart(&self, term: &Term, formula: &Term) -> Option<Term> {
        let parts = formula.subterms();
        let on = |leader: &Trace| {
            let is_existential =
                |var: &Var| self.states.contains(var) || self.choices.contains(var);
            let moved = |var: &Var| var.on(&leader.name, var.moment);
            term.rename(|var| if is_existential(var) { moved(var) } else { var.clone() })
        };
        self.claim.universal().map(on).find(|moved| moved != term && parts.contains(moved))
    }

    fn solve(&mut self, equation: &Term, guard: &Term) {
        let chosen = unknowns(equation, &self.choices);
        if !chosen.is_empty() {
            match pivot(equation, chosen.clone(), &self.move_rules) {
                Some((var, value)) => {
                    let value = Term::ite(guard, &value, &var.term());
                    define(&mut self.moves, var.clone(), value);
                    self.nodes = self.nodes.saturating_add(self.moves[&var].size());
                }
                None => self.copy(equation),
            }
            return;
        }
        let is_state = |var: &Var| {
            let trace = self.claim.trace(&var.trace);
            var.moment == Moment::Step(0)
                && trace.is_some_and(|trace| trace.system.states.contains(&var.declared()))
        };
        let is_location = |fact: &Term| {
            self.counters
                .keys()
                .any(|var| definition(var, fact).is_some_and(|value| value.is_constant()))
        };
        let location = guard.conjuncts().into_iter().find(is_location).unwrap_or(Term::bool(true));
        let rest = equation.substitute(&self.images[&Term::bool(true)]);
        let images = self.images.entry(location.clone()).or_default();
        let rest = rest.substitute(images);
        let open = unknowns(&rest, &self.states);
        if open.is_empty() || !equation.variables().iter().all(is_state) {
            return;
        }
        match pivot(&rest, open, &self.start_rules) {
            Some((var, value)) if !value.mentions(&var) => define(images, var, value),
            Some(_) => {}
            None => return self.copy(equation),
        }
        if self.relation.insert((location.clone(), equation.clone())) {
            let before = equation.later(1).substitute(&self.next_values);
            self.pending.extend(
                self.predecessors(&location).into_iter().map(|from| (from, before.clone())),
            );
        }
    }

    /// The locations from which a step may lead to this one.
    fn predecessors(&self, location: &Term) -> Vec<Term> {
        let Some((var, values)) = self.counters.iter().find(|(var, _)| location.mentions(var))
        else {
            return vec![Term::bool(true)];
        };
        let arrives = location.later(1).substitute(&self.next_values);
        let sources = values.iter().filter(|value| !arrives.assign(var, value).is_false());
        sources.map(|value| var.term().equals(value)).collect()
    }

    /// Meets an equation that cannot be solved, by equal arguments on both sides. Those are its largest affine parts.
    fn copy(&mut self, equation: &Term) {
        let mut parts = Set::from_iter([equation.clone()]);
        for index in 0.. {
            let Some(part) = parts.get_index(index).cloned() else { break };
            let is_plain = part.as_var().is_some() || part.sort().is_numeric() && is_affine(&part);
            match is_plain.then(|| self.counterpart(&part, equation)).flatten() {
                Some(other) if part.equals(&other) == *equation => {}
                Some(other) => self.pending.push(everywhere(part.equals(&other))),
                None => parts.extend(part.children().into_iter().cloned()),
            }
        }
    }

    /// The starts that meet the initial equations, and then as much of the relation as they can.
    fn starts(&self) -> Substitution {
        let mut starts = Substitution::default();
        let free = &self.states - &self.confined;
        let initial = Term::and(self.claim.universal().map(|trace| trace.initial_path(0)));
        let kept =
            self.relation.iter().filter(|(location, _)| !given(location, &initial).is_false());
        let forced = equations(&self.start_rules).into_iter().map(|forced| (forced, &self.states));
        for (equation, vars) in forced.chain(kept.map(|(_, kept)| (kept.clone(), &free))) {
            let equation = equation.substitute(&starts);
            if let Some((var, value)) =
                pivot(&equation, unknowns(&equation, vars), &self.start_rules)
            {
                define(&mut starts, var, value);
            }
        }
        starts
    }
}

/// The equation, to hold at each location.
fn everywhere(equation: Term) -> (Term, Term) {
    (Term::bool(true), equation)
}

/// Those of `vars` that do not cancel in the equation.
fn unknowns(equation: &Term, vars: &Set<Var>) -> Vec<Var> {
    let read = Equation::of(equation, &|var| vars.contains(var)).variables();
    vars.iter().rev().filter(|var| read.contains(*var)).cloned().collect()
}

/// One of the unknowns, with its value. It prefers a wide range, and a value without cases.
fn pivot(formula: &Term, mut unknowns: Vec<Var>, rules: &Term) -> Option<(Var, Term)> {
    unknowns.sort_by_cached_key(|var| {
        let (low, high) = constant_bounds(var, rules);
        low.zip(high).map(|(low, high)| low - high)
    });
    let equation = Equation::of(formula, &|var| unknowns.contains(var));
    let direct = |var: &Var| Some((var.clone(), equation.solve(var, rules)?));
    let by_cases = |var: &Var| Some((var.clone(), solve_by_cases(var, formula, rules)?));
    unknowns.iter().find_map(direct).or_else(|| unknowns.iter().find_map(by_cases))
}

/// Adds a definition to a solved form.
fn define(solved: &mut Substitution, var: Var, value: Term) {
    let value = if var.sort == Sort::Int { value.floor() } else { value };
    for earlier in solved.values_mut() {
        *earlier = cancelled(&earlier.assign(&var, &value));
    }
    solved.entry(var).or_insert(value);
}

/// The value, without the tests that cancel in a sum modulo 2.
pub(super) fn cancelled(value: &Term) -> Term {
    match value.kind() {
        Kind::Ite(test, a, b) => {
            Term::ite(test, &cancelled(&given(a, test)), &cancelled(&given(b, &!test)))
        }
        _ if *value.sort() == Sort::Bool => parity_normal_form(value),
        _ => value.clone(),
    }
}

/// The term, simplified where `case` holds.
fn given(term: &Term, case: &Term) -> Term {
    let value = |fact: &Term| {
        let var = fact.variables().pop()?;
        Some((var.clone(), definition(&var, fact).filter(Term::is_constant)?))
    };
    term.assuming(case).substitute(&case.conjuncts().iter().filter_map(value).collect())
}

/// The atoms that select a branch, the outermost first.
fn branch_tests(formula: &Term) -> Set<Term> {
    let tests = |part: Term| match part.kind() {
        Kind::Ite(test, ..) => test.atoms(),
        Kind::And(parts) | Kind::Or(parts) => {
            let literals = parts.iter().flat_map(|part| [part.clone(), !part]);
            literals.filter(|literal| literal.is_atom() && part.atoms().contains(literal)).collect()
        }
        _ => vec![],
    };
    formula.subterms().into_iter().rev().flat_map(tests).collect()
}
