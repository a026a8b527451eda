//! From a counterexample to induction to a new conjecture, or else to a new reachable state.

use super::reached::{Literal, Reached, State};
use super::session::Outcome;
use super::{Failure, GOAL, Learner, equations, predicates};
use kernel::logic::{Assignment, Evaluator, Map, Set, Term, Var};
use numeric::Tape;

/// A longer clause is too likely to be false to be copied to other threads.
const MAX_COPIED_LITERALS: usize = 4;
/// A counterexample often breaks all equations of a cube, of which the first are the simplest.
const MAX_NEW_EQUATIONS: usize = 2;

/// Why a step breaks a lemma: a cube around its first state, within the preimage of the lemma's cube.
struct Cause {
    /// The literals by what they compare. There are none if the step exists only in the linear relaxation.
    literals: Map<Term, Vec<Term>>,
    test: Tape<f64>,
    /// The variables that the new conjecture may read.
    vars: Set<Var>,
    /// That of the predicates which are taken from it.
    generation: usize,
}

/// The predicates from which the cube of a counterexample is made, the fewest first.
#[derive(Clone, Copy, PartialEq)]
enum Width {
    /// Those that its cause entails.
    Cause,
    /// All on the variables of its cause.
    Variables,
    /// Also new ones: equations of the reached states, and the atoms of its cause.
    Refined,
}

impl Cause {
    /// Whether it entails `literal`, as far as their forms show.
    fn entails(&self, literal: &Term) -> bool {
        let known = self.literals.get(predicates::subject(literal));
        known.is_some_and(|known| Term::and(known.iter().cloned().chain([!literal])).is_false())
    }
}

impl Learner<'_> {
    /// `step` breaks a lemma. Conjectures that its first state is not reachable, or refutes the lemma.
    ///
    /// The cube of that state gets more literals until no reached state is in it. If one stays in it, and cannot
    /// take such a step, the variables that stand in its way are added.
    pub(super) fn exclude(&mut self, index: usize, step: &Assignment) -> Result<(), Failure> {
        let (mut cause, atoms) = self.cause(index, step);
        let (evaluator, mut width) = (&mut step.evaluator(), Width::Cause);
        while !self.budget.is_spent() {
            let cube = self.cube(&cause, width, evaluator);
            let is_cause = |state: &usize| cause.test.holds(&self.reached.states[*state].point);
            let culprit = self.reached.within(&cube).find(is_cause);
            let Some(state) = culprit.or(self.reached.within(&cube).next()) else {
                if self.conjecture_part_of(&cube)? || self.lemmas[index].is_refuted {
                    return Ok(());
                }
                continue;
            };
            if culprit.is_some() && self.refutes_concretely(index, state)? {
                return Ok(());
            } else if width == Width::Cause {
                width = Width::Variables;
            } else if width == Width::Variables && culprit.is_none() {
                width = Width::Refined;
                let mut new = equations(self.system, &self.reached, &cube, &[]);
                new.retain(|equation| !evaluator.holds(equation));
                new.truncate(MAX_NEW_EQUATIONS);
                new.extend(
                    atoms.iter().filter(|_| cause.generation <= self.max_generation).cloned(),
                );
                cause.vars.extend(new.iter().flat_map(Term::variables));
                self.add_predicates(&new, cause.generation);
            } else {
                let Some(obstacles) = self.obstacles(index, state)? else { return Ok(()) };
                let differs = obstacles.iter().find(|fact| !evaluator.holds(fact));
                cause.vars.extend(differs.ok_or(Failure::Hopeless)?.variables());
            }
        }
        Err(Failure::Hopeless)
    }

    /// The cause and its atoms. Those that are new sums become predicates at once. So do all if the cause has
    /// come up before, since the predicates then could not express it.
    fn cause(&mut self, index: usize, step: &Assignment) -> (Cause, Vec<Term>) {
        let (system, lemma) = (self.system, &self.lemmas[index]);
        let breaks =
            if index == GOAL { system.failure.clone() } else { system.leads_into(&!&lemma.clause) };
        let generations =
            lemma.cube.iter().map(|literal| self.reached.columns[*literal].generation);
        let generation = generations.max().unwrap_or(0);
        let cube = system.cause(&breaks, step).map(Term::and);
        log::trace!("clauses: {} breaks if {cube:?}", lemma.clause);
        let mut vars = cube.as_ref().unwrap_or(&breaks).variables();
        vars.retain(|var| system.state.contains(var));
        let cube = cube.unwrap_or(Term::bool(false));

        let (atoms, has_recurred) = (cube.atoms(), !self.causes.insert((index, cube.clone())));
        let known = Set::from_iter(self.reached.columns.keys().map(predicates::subject));
        let is_new_sum = |atom: &Term| {
            predicates::is_plain_sum(atom) && !known.contains(predicates::subject(atom))
        };
        let new =
            Vec::from_iter(atoms.iter().filter(|atom| has_recurred || is_new_sum(atom)).cloned());
        self.add_predicates(&new, generation);

        let mut literals = Map::<Term, Vec<Term>>::default();
        for literal in cube.conjuncts() {
            let alike = literals.entry(predicates::subject(&literal).clone()).or_default();
            alike.push(predicates::tightened(&literal));
        }
        let test = Tape::new(&cube, &system.layout);
        (Cause { literals, test, vars, generation: generation + 1 }, atoms)
    }

    fn add_predicates(&mut self, atoms: &[Term], generation: usize) {
        let all = atoms.iter().flat_map(predicates::with_neighbours);
        for predicate in predicates::usable(all, self.system) {
            self.reached.literal(&predicate, generation);
        }
    }

    /// The literals of that `width` which hold in the counterexample that `evaluator` reads.
    fn cube(&mut self, cause: &Cause, width: Width, evaluator: &mut Evaluator) -> Vec<Literal> {
        for comparison in self.vocabulary.comparisons(&cause.vars) {
            self.reached.literal(&comparison, 0);
        }
        let mut cube = vec![];
        for (literal, (term, column)) in self.reached.columns.iter().enumerate().step_by(2) {
            let is_shared = self.vocabulary.of_property.contains(term);
            if is_shared || column.vars.is_subset(&cause.vars) {
                let literal = literal + usize::from(!evaluator.holds(term));
                let is_finite = column.vars.len() == 1 && !column.vars[0].sort.is_numeric();
                if is_shared
                    || is_finite
                    || width != Width::Cause
                    || cause.entails(self.reached.term(literal))
                {
                    cube.push(literal);
                }
            }
        }
        cube
    }

    /// Conjectures that the shortest part of `cube` which no state has met is never reached. False if a
    /// simulation or an initial state refutes that.
    fn conjecture_part_of(&mut self, cube: &[Literal]) -> Result<bool, Failure> {
        let part = self.reached.unmet_part(cube);
        self.simulator.aim_at(&part, &mut self.reached);
        self.drop_refuted()?;
        let is_open = self.conjecture(vec![part.clone()])?;
        if is_open && part.len() <= MAX_COPIED_LITERALS {
            self.conjecture_images(&part)?;
        }
        Ok(is_open)
    }

    /// Literals of a reached state that keep any state from breaking the lemma. If there are none, the lemma
    /// is refuted as far as the predicates can tell, and the end of such a step is added.
    fn obstacles(&mut self, index: usize, state: usize) -> Result<Option<Vec<Term>>, Failure> {
        let literals =
            (0..self.reached.columns.len()).filter(|literal| self.reached.holds(*literal, state));
        let facts = Vec::from_iter(literals.map(|literal| self.reached.term(literal).clone()));
        match self.breaks(index, facts.clone())? {
            Outcome::Solution(_) if index == GOAL => Err(Failure::TooCoarse),
            Outcome::Solution(step) => self.reach(&step, 1, false).map(|()| None),
            Outcome::Core(core) => {
                Ok(Some(core.into_iter().filter_map(|place| facts.get(place).cloned()).collect()))
            }
        }
    }

    /// Whether a step from this very state breaks the lemma. If so, its end is added.
    fn refutes_concretely(&mut self, index: usize, state: usize) -> Result<bool, Failure> {
        let State { point, is_concrete } = &self.reached.states[state];
        let (values, is_concrete) = (self.system.layout.assignment(point), *is_concrete);
        let has_value = |var: &Var| var.term().equals(&values.constant(var));
        match self.breaks(index, vec![Term::and(self.system.state.iter().map(has_value))])? {
            Outcome::Core(_) => Ok(false),
            Outcome::Solution(step) => {
                // The solver has seen only the linear relaxation.
                let formula = if index == GOAL { &self.system.failure } else { &self.system.step };
                match (index, step.satisfies(formula)) {
                    (_, false) => Ok(false),
                    (GOAL, true) => Err(self.failure(state)),
                    (_, true) => self.reach(&step, 1, is_concrete).map(|()| true),
                }
            }
        }
    }

    /// Conjectures of the other threads what `cube` says of some.
    fn conjecture_images(&mut self, cube: &[Literal]) -> Result<(), Failure> {
        let terms = Vec::from_iter(cube.iter().map(|literal| self.reached.term(*literal).clone()));
        let literals = |image: &[Term], reached: &mut Reached| {
            Vec::from_iter(
                image.iter().map(|term| reached.literal(&predicates::tightened(term), 0)),
            )
        };
        let images = self.renamings.images(terms, |image| {
            let cube = literals(image, &mut self.reached);
            !self.reached.meets(&cube)
        });
        let cubes = images.iter().skip(1).map(|image| literals(image, &mut self.reached)).collect();
        self.conjecture(cubes).map(drop)
    }
}
