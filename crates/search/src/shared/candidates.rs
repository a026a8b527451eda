//! Candidate invariants for Houdini: the facts that hold on all sampled points, as in Daikon (Ernst et al.,
//! 2001).

use super::game::Game;
use super::samples::Samples;
use kernel::logic::{Kind, Map, Moment, Monomial, Rational, Set, Substitution, Term, Var};
use kernel::model::Hints;

/// All candidates are repeated on both sides of each of these tests.
const MAX_CASE_SPLITS: usize = 12;
/// With more numeric variables, the pairs would be too many, and only counterparts are compared.
const MAX_PAIRED_NUMBERS: usize = 6;
/// The same for variables of finite types.
const MAX_PAIRED_FINITE: usize = 8;

/// How many kinds of candidate facts are tried, from the cheapest up.
#[derive(Clone, Copy, Debug, PartialEq, PartialOrd)]
pub enum CandidateLevel {
    /// The property's own conditions, equations, and bounds on single variables.
    Plain,
    /// Also the signs and values of polynomials that no step changes.
    Conserved,
    /// Also sums and differences, and all of it for each value of the finite variables.
    Relational,
    /// Also under each guard of the model, and quadratic equations.
    Guarded,
}

impl CandidateLevel {
    pub const ALL: [CandidateLevel; 3] =
        [CandidateLevel::Plain, CandidateLevel::Relational, CandidateLevel::Guarded];
}

/// With more, a single query on them all takes seconds.
const MAX_CANDIDATES_PER_MODE: usize = 2500;

/// The candidates of each mode.
pub fn for_modes(game: &Game, level: CandidateLevel, hints: &Hints) -> Vec<Vec<Term>> {
    let vars = game.position();
    let goals: Vec<Term> = game
        .objective
        .modes()
        .flat_map(|mode| game.objective.enabled(mode).negation_normal_form().conjuncts())
        .collect();
    let (atoms, guards) = (game.objective.atoms(), game.guards());
    let at_start = game.arena.claim.traces.iter().flat_map(|trace| trace.initial_path(0).atoms());
    let tests: Vec<Term> = hints.predicates.iter().chain(&atoms).chain(&guards).cloned().collect();
    let mentioned: Set<Term> = tests.iter().cloned().chain(at_start).collect();
    let literals = mentioned.iter().flat_map(|atom| [atom.clone(), !atom]);
    let starts =
        game.arena.strategy.starts.iter().flatten().map(|(var, value)| var.term().equals(value));
    let given: Set<Term> =
        goals.into_iter().chain(finite_equalities(&vars)).chain(literals).chain(starts).collect();
    let numeric: Vec<Term> =
        vars.iter().filter(|var| var.sort.is_numeric()).map(Var::term).collect();
    let related =
        Vec::from_iter(clamped_prophecies(game).into_iter().chain(numeric.iter().cloned()));
    let mut directions = Directions::default();
    numeric.iter().chain(&hints.template).for_each(|term| directions.add(term, None));
    for atom in &mentioned {
        if let Kind::Compare(left, _, bound) = atom.kind() {
            directions.add(left, Some(bound));
        }
    }
    if level >= CandidateLevel::Relational {
        pairs(&vars).iter().for_each(|term| directions.add(term, None));
    }
    let for_mode = |mode: usize| {
        if game.objective.is_won(mode) {
            return vec![];
        }
        let all = Samples::new(&game.plays.layout, &game.plays.points[mode]);
        let mut found: Set<Term> = given.iter().filter(|fact| all.satisfy(fact)).cloned().collect();
        let mut cells = vec![Term::bool(true)];
        if level >= CandidateLevel::Relational {
            cells.extend(all.finite_cells(&vars).into_iter().chain(
                hints.predicates.iter().flat_map(|predicate| [predicate.clone(), !predicate]),
            ));
        }
        if level >= CandidateLevel::Guarded {
            cells.extend(tests.iter().take(MAX_CASE_SPLITS).flat_map(|test| [test.clone(), !test]));
        }
        for cell in cells.into_iter().collect::<Set<_>>() {
            let samples = all.within(&cell);
            let mut facts: Vec<Term> = samples.equations(&related);
            facts.extend(
                given
                    .iter()
                    .filter(|fact| !found.contains(*fact) && samples.satisfy(fact))
                    .cloned(),
            );
            facts.extend(samples.finite_values(&vars));
            if level >= CandidateLevel::Guarded && numeric.len() <= MAX_PAIRED_NUMBERS {
                let numeric: Vec<Var> = numeric.iter().filter_map(Term::as_var).collect();
                facts.extend(
                    samples.equations(
                        &Monomial::up_to(&numeric, 2)[1..]
                            .iter()
                            .map(Monomial::term)
                            .collect::<Vec<_>>(),
                    ),
                );
            }
            facts.extend(directions.0.iter().flat_map(|(term, marks)| samples.bounds(term, marks)));
            if samples.points.is_empty() {
                facts.push(Term::bool(false));
            }
            facts.retain(|fact| !found.contains(fact));
            found.extend(facts.iter().map(|fact| cell.implies(fact)));
        }
        found.into_iter().filter(|fact| !fact.is_true()).take(MAX_CANDIDATES_PER_MODE).collect()
    };
    game.objective.modes().map(for_mode).collect()
}

impl Game<'_> {
    /// The tests on the current state that the dynamics and the strategy branch on.
    pub fn guards(&self) -> Vec<Term> {
        let position: Set<Var> = self.position().into_iter().collect();
        let updates = self.arena.claim.traces.iter().flat_map(|trace| {
            trace.system.updates.values().map(|update| trace.at(&update.term, 0))
        });
        let moves = self.arena.strategy.moves.iter().flat_map(Substitution::values).cloned();
        let tests =
            updates.chain(moves).flat_map(|term| term.subterms()).flat_map(|part| {
                match part.kind() {
                    Kind::Max(a, b) => a.at_least(b).atoms(),
                    _ if part.is_atom() => vec![part.clone()],
                    _ => vec![],
                }
            });
        let mut guards = Set::default();
        for test in tests.filter(|test| test.variables().is_subset(&position)) {
            if !guards.contains(&!&test) {
                guards.insert(test);
            }
        }
        guards.into_iter().collect()
    }
}

/// The prophecies as the strategy reads them, clamped to a range. A true prophecy is in range, so the samples
/// cannot tell the two apart.
fn clamped_prophecies(game: &Game) -> Set<Term> {
    let (claim, strategy) = (game.arena.claim, &game.arena.strategy);
    let is_announced = |var: &Var| {
        claim
            .trace(&var.trace)
            .is_some_and(|trace| trace.system.announced.contains_key(&var.declared()))
    };
    let chosen = strategy.starts.iter().chain(&strategy.moves).flat_map(Substitution::values);
    let clamped = chosen.filter(|value| {
        value.sort().is_numeric()
            && value.size() > 1
            && !value.is_constant()
            && value.variables().iter().all(is_announced)
    });
    clamped.map(|value| value.rename(|var| var.on(&var.trace, Moment::Step(0)))).collect()
}

fn finite_equalities(vars: &[Var]) -> Vec<Term> {
    let finite: Vec<&Var> = vars.iter().filter(|var| !var.sort.is_numeric()).collect();
    let pairs =
        finite.iter().enumerate().flat_map(|(i, a)| finite[..i].iter().map(move |b| (b, a)));
    let related = pairs.filter(|(a, b)| {
        a.sort == b.sort && (a.name == b.name || finite.len() <= MAX_PAIRED_FINITE)
    });
    related.map(|(a, b)| a.term().equals(&b.term())).flat_map(|same| [!&same, same]).collect()
}

/// Sums and differences: of counterparts always, and of any two variables if there are few.
fn pairs(vars: &[Var]) -> Vec<Term> {
    let numeric: Vec<&Var> = vars.iter().filter(|var| var.sort.is_numeric()).collect();
    let pairs =
        numeric.iter().enumerate().flat_map(|(i, a)| numeric[..i].iter().map(move |b| (b, a)));
    let is_current = |var: &Var| var.moment == Moment::Step(0);
    let related = pairs.filter(|(a, b)| {
        a.name == b.name || numeric.len() <= MAX_PAIRED_NUMBERS && is_current(a) && is_current(b)
    });
    related.flat_map(|(a, b)| [&a.term() - &b.term(), &a.term() + &b.term()]).collect()
}

/// Terms to bound, each with the constants that the model compares it with.
#[derive(Default)]
struct Directions(Map<Term, Vec<Rational>>);

impl Directions {
    fn add(&mut self, term: &Term, mark: Option<&Rational>) {
        self.0.entry(term.clone()).or_default().extend(mark.cloned());
    }
}
