//! Polynomial equations that the sampled plays suggest for integer programs.

use super::game::Game;
use super::locations::is_control_variable;
use super::samples::Samples;
use kernel::logic::{Kind, Moment, Monomial, Sort, Substitution, Term, Var};

/// With more variables in a trace, the samples are too few for its quadratic equations.
const MAX_QUADRATIC_VARIABLES: usize = 7;
/// With more locations in a trace, each has too few samples, and they are split no further.
const MAX_LOCATIONS: usize = 32;
/// The degree to try, by the number of variables that change. It keeps the monomials below about 35.
const DEGREE_BY_VARIABLES: [u32; 7] = [0, 1, 4, 3, 3, 2, 2];
/// Further ones are mostly powers and products of the first.
const MAX_QUANTITIES_PER_TRACE: usize = 2;

/// Facts about the nonlinear polynomials of one trace that its sampled steps keep, and about their
/// differences between traces.
pub fn conserved(game: &Game) -> Vec<Term> {
    let points = game.plays.points.concat();
    let (samples, mut found) = (Samples::new(&game.plays.layout, &points), vec![]);
    for trace in &game.arena.claim.traces {
        let mut vars = trace.states(Moment::Step(0));
        vars.retain(|var| {
            var.sort == Sort::Int && !samples.satisfy(&var.later(1).term().equals(&var.term()))
        });
        let degree = DEGREE_BY_VARIABLES.get(vars.len()).copied().unwrap_or(0);
        let monomials = Monomial::up_to(&vars, degree);
        let changes = Vec::from_iter(
            monomials[1..].iter().map(|monomial| &monomial.term().later(1) - &monomial.term()),
        );
        let at_zero: Substitution = vars.iter().map(|var| (var.clone(), Term::number(0))).collect();
        let quantity = |equation: &Term| match equation.kind() {
            Kind::Compare(change, _, drift) if drift.is_zero() && change.degree() > 1 => {
                Some(change.substitute(&at_zero).rename(|var| var.on(&var.trace, Moment::Step(0))))
            }
            _ => None,
        };
        found.extend(
            samples.equations(&changes).iter().filter_map(quantity).take(MAX_QUANTITIES_PER_TRACE),
        );
    }
    let pairs = found.iter().enumerate().flat_map(|(i, a)| found[..i].iter().map(move |b| (b, a)));
    let counterparts = pairs.filter(|(a, b)| a.rename(Var::declared) == b.rename(Var::declared));
    let facts = |quantity: Term| {
        let level = samples
            .range(&quantity)
            .filter(|(low, high)| low == high)
            .map_or(0, |(low, _)| low as i64);
        [quantity.at_least(&Term::number(level)), quantity.at_most(&Term::number(level))]
    };
    counterparts
        .map(|(a, b)| a - b)
        .chain(found.iter().cloned())
        .flat_map(facts)
        .filter(|fact| samples.satisfy(fact))
        .collect()
}

/// For each trace and each of its locations, the quadratic equations between its integers.
pub fn by_location(game: &Game) -> Vec<Term> {
    let (points, claim) = (game.plays.points.concat(), game.arena.claim);
    let (samples, mut found) = (Samples::new(&game.plays.layout, &points), vec![]);
    for trace in &claim.traces {
        let mut vars = trace.states(Moment::Step(0));
        vars.retain(|var| {
            claim.pacing.is_none() || trace.system.states.last() != Some(&var.declared())
        });
        let (locations, numbers): (Vec<Var>, _) =
            vars.into_iter().partition(|var| is_control_variable(var, claim));
        if numbers.iter().any(|var| var.sort == Sort::Real) && claim.pacing.is_none() {
            continue;
        }
        let mut reached = vec![Term::bool(true)];
        for var in &locations {
            let values = var.sort.values().unwrap_or_default();
            let at = |location: &Term| {
                Vec::from_iter(
                    values
                        .iter()
                        .map(|value| Term::and([location.clone(), var.term().equals(value)])),
                )
            };
            if !values.is_empty() && reached.len() <= MAX_LOCATIONS {
                reached = reached
                    .iter()
                    .flat_map(at)
                    .filter(|location| !samples.satisfy(&!location))
                    .collect();
            }
        }
        for location in reached {
            let equations = quadratic_equations(&samples.within(&location), &numbers);
            found.push(location.implies(&Term::and(equations)));
        }
    }
    found
}

/// The affine equations, and the quadratic ones between the variables that those leave free.
fn quadratic_equations(samples: &Samples, vars: &[Var]) -> Vec<Term> {
    let (mut free, mut affine): (Vec<Var>, _) = (vec![], vec![]);
    for var in vars.iter().filter(|var| var.sort == Sort::Int) {
        let terms = Vec::from_iter(free.iter().chain([var]).map(Var::term));
        match samples.equations(&terms).pop() {
            Some(equation) => affine.push(equation),
            None => free.push(var.clone()),
        }
    }
    if free.len() > MAX_QUADRATIC_VARIABLES {
        return affine;
    }
    // Each equation is solved for its last term, and a solver does best with one that defines a variable.
    let mut terms = Vec::from_iter(Monomial::up_to(&free, 2)[1..].iter().map(Monomial::term));
    terms.sort_by_key(|monomial| monomial.degree() == 1);
    [affine, samples.equations(&terms)].concat()
}
