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
    /// It changes its sign, if the two must lie on opposite sides of 0.
    Reflected,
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
    } else if claim.blocks().len() <= 2 && !claim.traces[0].is_universal() {
        return constants(claim, goals);
    }
    let mut strategies = vec![];
    for repair in [Repair::Nearest, Repair::Shifted, Repair::Reflected] {
        let found = copying(claim, goals, repair).filter(|found| !strategies.contains(found));
        strategies.extend(found);
    }
    strategies
}

/// Strategies for leading existential traces, which have none to copy: one start, and the same extreme inputs for ever.
fn constants(claim: &Claim, goals: &Goals) -> Vec<Strategy> {
    let traces = claim.blocks()[0];
    let is_own = |var: &Var| traces.iter().any(|trace| *trace.name == *var.trace);
    let mut at_start = goals.at_start.conjuncts();
    at_start.retain(|conjunct| conjunct.variables().iter().all(is_own));
    let stepper = Stepper::<Rational>::of_systems(traces, &Term::and(at_start), &Term::bool(true));
    let (random, mut strategies) = (&mut fastrand::Rng::with_seed(SEED), vec![]);
    for _ in 0..CONSTANT_STRATEGY_DRAWS {
        let Some(mut point) = stepper.start(random) else { break };
        stepper.choose(&mut point, SamplingMode::Extreme(random.u64(..)), random);
        let values = stepper.layout.assignment(&point);
        let starts: Vec<Var> =
            traces.iter().flat_map(|trace| trace.states(Moment::Step(0))).collect();
        let moves: Vec<Var> = traces.iter().flat_map(Trace::choices).collect();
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
            let apart = original.and_then(|original| wanted.apart(&var, original, &goals.at_start));
            starts.insert(
                var.clone(),
                apart.unwrap_or_else(|| wanted.copy(&var, original, &given, repair)),
            );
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

    /// The nearest value to `original` whose distance from it meets `goal`, as for a secret that must differ by
    /// some amount. If both sides will do, it goes toward the middle of its range. `None` if a copy will do.
    fn apart(&self, var: &Var, original: &Var, goal: &Term) -> Option<Term> {
        let shifted = |conjunct: &Term| conjunct.assign(var, &(&original.term() + &var.term()));
        let conjuncts =
            Some(goal).filter(|_| var.sort == Sort::Real)?.negation_normal_form().conjuncts();
        let is_of_distance = |rule: &Term| Vec::from_iter(rule.variables()) == [var.clone()];
        let related = conjuncts.iter().filter(|conjunct| conjunct.mentions(original));
        let rule = Term::and(related.map(shifted).filter(is_of_distance));
        let is_allowed =
            |distance: &Rational| rule.assign(var, &Term::number(distance.clone())).is_true();
        if is_allowed(&Rational::ZERO) {
            return None;
        }
        let bounds =
            rule.atoms().into_iter().filter_map(|atom| isolate(var, &atom)?.1.as_number().cloned());
        let beyond = Rational::ONE + number::significant(CLEARANCE_SHARE, 1);
        let distances = bounds.flat_map(|bound| [&bound * &beyond, bound]).filter(is_allowed);
        let (down, up): (Vec<_>, Vec<_>) = distances.partition(number::is_negative);
        let [down, up] = [down.into_iter().max(), up.into_iter().min()]
            .map(|distance| distance.map(Term::number));
        let distance = match (down, up, self.range(var)) {
            (Some(down), Some(up), (Some(low), Some(high))) => {
                let middle = Term::number((low + high) / Rational::from(2));
                Term::ite(&original.term().at_most(&middle), &up, &down)
            }
            (Some(down), _, (None, _)) | (Some(down), None, _) => down,
            (_, up, _) => up?,
        };
        Some(&original.term() + &distance)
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
        let (mut from, mut to) = given.range(original);
        let mut value = original.term();
        let is_apart = |low: &Option<Rational>, high: &Option<Rational>| {
            low.as_ref()
                .zip(high.as_ref())
                .is_some_and(|(low, high)| *low >= Rational::ZERO && *high <= Rational::ZERO)
        };
        if matches!(repair, Repair::Reflected) && (is_apart(&low, &to) || is_apart(&from, &high)) {
            (value, from, to) = (-&value, to.map(|end| -end), from.map(|end| -end));
        }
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
