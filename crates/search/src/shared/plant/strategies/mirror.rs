//! Strategies that need no search: an existential trace copies an earlier universal one, as far as the
//! constraints on it allow.

use crate::shared::strategies::strategy;
use kernel::logic::eliminate::{constant_bounds, definition, isolate};
use kernel::logic::{Moment, Rational, Sort, Substitution, Term, Var, number};
use kernel::model::{Claim, Clause, Goals, Strategy, Trace};
use numeric::{SamplingMode, Stepper};

/// What a start does if the copy would break a bound on it.
#[derive(Clone, Copy)]
enum Repair {
    /// It is clamped to the bound.
    Nearest,
    /// It is shifted by a constant, so that the gap to the original is the same on all runs.
    Shifted,
}

/// A start that must lie beyond a bound does so by this share of the range that it is taken from.
const CLEARANCE_SHARE: f64 = 0.01;
/// Enough to meet most corners of a few inputs.
const CONSTANT_STRATEGY_DRAWS: usize = 12;
const SEED: u64 = 6;

/// The copying strategies. With no existential trace, that is the empty one.
pub fn strategies(claim: &Claim, goals: &Goals) -> Vec<Strategy> {
    if claim.existential().next().is_none() {
        return vec![Strategy::default()];
    } else if claim.universal().next().is_none() {
        return constants(claim, goals);
    }
    let mut strategies: Vec<_> = [Repair::Nearest, Repair::Shifted]
        .into_iter()
        .filter_map(|repair| copying(claim, goals, repair))
        .collect();
    strategies.dedup();
    strategies
}

/// Strategies for a claim with no trace to copy: one start, and the same extreme inputs for ever.
fn constants(claim: &Claim, goals: &Goals) -> Vec<Strategy> {
    let stepper =
        Stepper::<Rational>::of_systems(&claim.traces, &goals.at_start, &Term::bool(true));
    let (random, mut strategies) = (&mut fastrand::Rng::with_seed(SEED), vec![]);
    for _ in 0..CONSTANT_STRATEGY_DRAWS {
        let Some(mut point) = stepper.start(random) else { break };
        stepper.choose(&mut point, SamplingMode::Extreme(random.u64(..)), random);
        let values = stepper.layout.assignment(&point);
        let starts: Vec<Var> =
            claim.traces.iter().flat_map(|trace| trace.states(Moment::Step(0))).collect();
        let moves: Vec<Var> = claim.traces.iter().flat_map(Trace::choices).collect();
        let found = strategy(values.substitution(&starts), values.substitution(&moves));
        if !strategies.contains(&found) {
            strategies.push(found);
        }
    }
    strategies
}

/// Each existential trace copies an earlier universal one, of its system if it can. `None` if there is none.
fn copying(claim: &Claim, goals: &Goals, repair: Repair) -> Option<Strategy> {
    let (mut starts, mut moves) = (Substitution::default(), Substitution::default());
    for (index, trace) in claim.traces.iter().enumerate().filter(|(_, trace)| !trace.is_universal())
    {
        let earlier = claim.traces[..index].iter().filter(|other| other.is_universal());
        let leader = earlier.min_by_key(|other| other.system.name != trace.system.name)?;
        let given = Constraints::of(&Term::and([leader.initial_path(0), goals.premise.clone()]));
        let wanted = Constraints::of(&Term::and([trace.initial_path(0), goals.at_start.clone()]));
        let originals = leader.states(Moment::Step(0));
        for var in trace.states(Moment::Step(0)) {
            let original = originals.iter().find(|other| other.declared() == var.declared());
            starts.insert(var.clone(), wanted.copy(&var, original, &given, repair));
        }
        let (choices, originals) = (trace.choices(), leader.choices());
        let rules =
            |trace: &Trace| Constraints::of(&trace.at(&Clause::all(&trace.system.requires), 0));
        let (wanted, given) = (rules(trace), rules(leader));
        for (place, var) in choices.iter().enumerate() {
            let counterpart = originals.iter().find(|other| other.declared() == var.declared());
            let in_place = originals
                .get(place)
                .filter(|other| choices.len() == originals.len() && other.sort == var.sort);
            moves.insert(
                var.clone(),
                wanted.copy(var, counterpart.or(in_place), &given, Repair::Nearest),
            );
        }
    }
    Some(strategy(starts, moves))
}

/// The conjuncts of a formula that read just one variable, by that variable.
struct Constraints(kernel::logic::Map<Var, Vec<Term>>);

impl Constraints {
    fn of(formula: &Term) -> Constraints {
        let mut bounds = Constraints(Default::default());
        for conjunct in formula.negation_normal_form().conjuncts() {
            if let [only] = &Vec::from_iter(conjunct.variables())[..] {
                bounds.0.entry(only.clone()).or_default().push(conjunct);
            }
        }
        bounds
    }

    fn conjuncts(&self, var: &Var) -> &[Term] {
        self.0.get(var).map_or(&[], Vec::as_slice)
    }

    fn range(&self, var: &Var) -> (Option<Rational>, Option<Rational>) {
        constant_bounds(var, &Term::and(self.conjuncts(var).to_vec()))
    }

    /// The value of `var` that meets these constraints and is most like `original`, which meets `given`.
    fn copy(&self, var: &Var, original: Option<&Var>, given: &Constraints, repair: Repair) -> Term {
        if let Some(forced) =
            self.conjuncts(var).iter().find_map(|conjunct| definition(var, conjunct))
        {
            return forced;
        }
        let (low, high) = self.range(var);
        let Some(original) = original else {
            let ends: Vec<Rational> = low.into_iter().chain(high).collect();
            let middle =
                ends.iter().fold(Rational::ZERO, |sum, end| sum + end / Rational::from(ends.len()));
            let middle = if var.sort == Sort::Real { middle } else { middle.floor().into() };
            return var
                .sort
                .values()
                .map_or(Term::number(middle), |mut values| values.swap_remove(0));
        };
        let (from, to) = given.range(original);
        let widths = [(&low, &high), (&from, &to)]
            .map(|(low, high)| Some(number::to_f64(&(high.as_ref()? - low.as_ref()?))));
        let width = widths
            .into_iter()
            .flatten()
            .filter(|width| *width > 0.0)
            .reduce(f64::min)
            .unwrap_or(1.0);
        let clearance = if var.sort == Sort::Int {
            Rational::ONE
        } else {
            number::significant(CLEARANCE_SHARE * width, 1)
        };
        let mut value = original.term();
        for (relation, bound) in
            self.conjuncts(var).iter().filter_map(|conjunct| isolate(var, conjunct))
        {
            let Some(bound) = bound.as_number().filter(|_| relation.mirrored() != relation) else {
                continue;
            };
            // Each upper bound is treated as the lower bound of the negated value.
            let sign = if relation.is_lower_bound() { Rational::ONE } else { Rational::NEG_ONE };
            let least = bound * &sign
                + if relation.is_strict() { clearance.clone() } else { Rational::ZERO };
            let (near, far) = if relation.is_lower_bound() { (&to, &from) } else { (&from, &to) };
            let [near, far] = [near, far].map(|end| end.as_ref().map(|end| end * &sign));
            let signed = match (repair, far) {
                (_, Some(far)) if far >= least => continue,
                (Repair::Shifted, Some(far)) => &value.scaled(&sign) + &Term::number(least - far),
                _ if near.is_some_and(|near| near <= least) => Term::number(least),
                _ => value.scaled(&sign).max(&Term::number(least)),
            };
            value = signed.scaled(&sign);
        }
        value
    }
}
