//! Families of affine strategies for the real choices, whose coefficients are left to tune.

use crate::shared::strategies::regulator::Regulator;
use crate::shared::strategies::{completed, constants, is_open};
use crate::shared::{Game, Samples};
use kernel::logic::eliminate::{constant_bounds, definition};
use kernel::logic::{Map, Moment, Rational, Set, Sort, Substitution, Term, Var, number};
use kernel::model::{Claim, Goals, Strategy, Trace};

/// A random search makes no headway on more.
const MAX_COEFFICIENTS: usize = 100;
/// A start that must lie beyond a bound does so by one part in this many of its scale.
const CLEARANCE_PARTS: u64 = 1000;
/// For the regulators: the cost of an input at the end of its range, against that of a term at its bound.
const INPUT_COSTS: [f64; 7] = [100.0, 10.0, 3.0, 1.0, 0.3, 0.05, 0.002];
/// An offset is mostly far smaller than the range of its input.
const OFFSETS_PER_SCALE: f64 = 30.0;
/// A blend starts as a plain copy, and a change of its share by this much has a large effect.
const SHARE_SCALE: f64 = 0.3;

/// A strategy that reads unknown coefficients.
pub struct Policy {
    pub clamped: Strategy,
    /// The same without the clamps of its moves, which is easier to prove where they never act.
    pub unclamped: Strategy,
    /// The one at index `i` is `Var::coefficient(i)`.
    pub coefficients: Vec<Coefficient>,
}

pub struct Coefficient {
    pub first: f64,
    /// The size of a change that has a large effect.
    pub scale: f64,
}

/// Except in a blend, the start is the nearest legal copy, and its other variables make up for the difference.
#[derive(Clone, Copy)]
enum Family<'a> {
    /// Copied moves, with feedback of the gap between the two runs.
    CorrectedCopy,
    /// A convex combination of a universal trace and a run with constant inputs, such as a scaled copy.
    Blend,
    /// These moves, or else copies, plus constants, as of an attack that holds a residual just short of the alarm.
    Offset(&'a Substitution),
    /// These moves plus feedback of the states.
    Feedback(&'a Substitution),
}

/// What all policies of a game have in common.
pub struct Policies<'a> {
    claim: &'a Claim,
    goals: Goals,
    /// It has the choices that are not tuned.
    base: &'a Strategy,
    /// The choices that the goal's equations fix.
    sketch: &'a Strategy,
    /// What the existential moves must meet, and what the starts must.
    rules: [Term; 2],
    constants: Set<Var>,
    /// The range of each variable at the starts of simulated plays.
    seen: Map<Var, (f64, f64)>,
}

impl<'a> Policies<'a> {
    pub fn new(game: &'a Game, sketch: &'a Strategy) -> Option<Policies<'a>> {
        let (claim, points) =
            (game.arena.claim, Samples::new(&game.plays.layout, &game.plays.starts));
        let goals = Goals::of(claim)?;
        let range = |var: &Var| Some((var.clone(), points.range(&var.term())?));
        let initial =
            claim.existential().map(|trace| trace.initial_path(0)).chain([goals.at_start.clone()]);
        let rules = [Term::and(claim.existential().map(|trace| trace.path(1))), Term::and(initial)];
        Some(Policies {
            claim,
            goals,
            base: &game.arena.strategy,
            sketch,
            rules: rules.map(|rules| rules.negation_normal_form()),
            constants: constants(claim),
            seen: game.plays.layout.0.iter().filter_map(range).collect(),
        })
    }

    /// Groups of policies, the likeliest first. The `centred` sketches aim at the middle of each band.
    pub fn groups(&self, centred: &[Strategy]) -> Vec<Vec<Policy>> {
        let moves = centred.iter().flat_map(|sketch| &sketch.moves).take(1);
        let families = moves.map(Family::Offset).chain([Family::CorrectedCopy, Family::Blend]);
        let mut groups = Vec::from_iter(families.map(|family| Vec::from_iter(self.policy(family))));
        let has_one_system = self.claim.systems().len() == 1;
        groups.insert(if has_one_system { groups.len() } else { 0 }, self.around_regulators());
        let mut seen = vec![];
        for group in &mut groups {
            group.retain(|policy| !seen.contains(&policy.clamped));
            seen.extend(group.iter().map(|policy| policy.clamped.clone()));
        }
        groups
    }

    /// Feedback around each regulator, and around constant moves. The gentlest is first.
    fn around_regulators(&self) -> Vec<Policy> {
        let mut fixed = self.base.moves.first().cloned().unwrap_or_default();
        fixed.retain(|var, _| !self.is_tuned(var, false));
        let regulator = Regulator::new(self.claim, &self.goals, &fixed);
        let moves =
            regulator.iter().flat_map(|regulator| INPUT_COSTS.map(|cost| regulator.moves(cost)));
        let moves = moves.flatten().chain([Substitution::default()]);
        moves.filter_map(|moves| self.policy(Family::Feedback(&moves))).collect()
    }

    fn policy(&self, family: Family) -> Option<Policy> {
        let [mut starts, mut clamped] = [&self.base.starts, &self.base.moves]
            .map(|options| options.first().cloned().unwrap_or_default());
        let (mut unclamped, mut maker) =
            (clamped.clone(), PolicyMaker { of: self, coefficients: vec![] });
        let share = matches!(family, Family::Blend).then(|| maker.coefficient(1.0, SHARE_SCALE));
        for trace in self.claim.existential() {
            let mut states = trace.states(Moment::Step(0));
            states.retain(|var| self.is_tuned(var, true));
            let shifts =
                states.iter().filter_map(|var| Some((var.clone(), self.shift(var)?))).collect();
            for var in &states {
                let value = match &share {
                    Some(share) => maker.blend(var, share, true)?,
                    None => self.clamped(var, &maker.start(var, &shifts), true),
                };
                starts
                    .insert(var.clone(), if var.sort == Sort::Int { value.floor() } else { value });
            }
            for var in trace.choices().into_iter().filter(|var| self.is_tuned(var, false)) {
                let value = match &share {
                    Some(share) => maker.blend(&var, share, false)?,
                    None => maker.feedback(&var, trace, family)?,
                };
                clamped.insert(
                    var.clone(),
                    if share.is_some() { value.clone() } else { self.clamped(&var, &value, false) },
                );
                unclamped.insert(var, value);
            }
        }
        let [clamped, unclamped] =
            [clamped, unclamped].map(|moves| completed(self.sketch, [starts.clone(), moves]));
        let count = maker.coefficients.len() - usize::from(share.is_some());
        (1..=MAX_COEFFICIENTS).contains(&count).then_some(Policy {
            clamped,
            unclamped,
            coefficients: maker.coefficients,
        })
    }

    /// Whether it is a real or a quantified number, and no equation fixes it.
    fn is_tuned(&self, var: &Var, is_start: bool) -> bool {
        let fixes = |rule: &Term| {
            definition(var, rule).is_some()
                && rule.variables().iter().all(|read| read.moment <= var.moment)
        };
        let is_value = self.claim.trace(&var.trace).is_some_and(|trace| trace.system.is_value);
        (var.sort == Sort::Real || var.sort == Sort::Int && is_value)
            && is_open(self.sketch, var, is_start)
            && !self.rules[usize::from(is_start)].conjuncts().iter().any(fixes)
    }

    /// The way from the counterpart to the nearest legal start. `None` if that is legal itself.
    fn shift(&self, var: &Var) -> Option<Term> {
        let original = self.counterpart(var)?;
        let ((low, high), (least, most)) = (self.bounds(var, true), self.seen.get(&original)?);
        let is_cut = low.is_some_and(|low| number::to_f64(&low) > *least)
            || high.is_some_and(|high| number::to_f64(&high) < *most);
        is_cut.then(|| &self.clamped(var, &original.term(), true) - &original.term())
    }

    /// The same variable on the first universal trace that has it, if that is quantified earlier.
    fn counterpart(&self, var: &Var) -> Option<Var> {
        let earlier = self.claim.traces.iter().take_while(|trace| *trace.name != *var.trace);
        let mut originals =
            earlier.filter(|trace| trace.is_universal()).flat_map(|trace| trace.path_variables(1));
        originals.find(|other| other.declared() == var.declared() && other.moment == var.moment)
    }

    fn bounds(&self, var: &Var, is_start: bool) -> (Option<Rational>, Option<Rational>) {
        constant_bounds(var, &self.rules[usize::from(is_start)])
    }

    /// Half the width of its range, or else of the range that it was seen in, or else 1.
    fn scale(&self, var: &Var, is_start: bool) -> f64 {
        let (low, high) = self.bounds(var, is_start);
        let declared = low.zip(high).map(|(low, high)| number::to_f64(&(high - low)));
        let seen = self.seen.get(var).into_iter().flat_map(|(low, high)| [high - low, high.abs()]);
        declared.into_iter().chain(seen).find(|width| *width > 0.0).map_or(1.0, |width| width / 2.0)
    }

    /// The value, within the choice's bounds.
    fn clamped(&self, var: &Var, value: &Term, is_start: bool) -> Term {
        let clearance =
            number::significant(self.scale(var, is_start), 1) * number::ratio(1, CLEARANCE_PARTS);
        let inside = |bound: Rational, inwards: &Rational| {
            let rules = self.rules[usize::from(is_start)].assign(var, &Term::number(bound.clone()));
            if rules.is_false() { bound + inwards } else { bound }
        };
        let (low, high) = self.bounds(var, is_start);
        let (low, high) =
            (low.map(|low| inside(low, &clearance)), high.map(|high| inside(high, &-clearance)));
        // A copy needs no clamp at a bound that its original has too.
        let given = |original: Var| {
            let initial = self.claim.trace(&original.trace)?.initial_path(0).negation_normal_form();
            Some(constant_bounds(&original, &initial))
        };
        let (least, most) = value.as_var().and_then(given).unwrap_or_default();
        let low = low.filter(|low| least.is_none_or(|least| least < *low));
        let high = high.filter(|high| most.is_none_or(|most| most > *high));
        let value = low.map_or(value.clone(), |low| value.max(&Term::number(low)));
        high.map_or(value.clone(), |high| value.min(&Term::number(high)))
    }
}

/// Makes the terms of one policy, and lists their coefficients.
struct PolicyMaker<'a> {
    of: &'a Policies<'a>,
    coefficients: Vec<Coefficient>,
}

impl PolicyMaker<'_> {
    fn start(&mut self, var: &Var, shifts: &Substitution) -> Term {
        let Some(original) = self.of.counterpart(var) else { return self.constant(var, true) };
        let others = shifts.iter().filter(|_| !shifts.contains_key(var));
        Term::sum(
            others
                .map(|(shifted, shift)| self.gain(var, true, shifted, shift))
                .chain([original.term()]),
        )
    }

    fn blend(&mut self, var: &Var, share: &Term, is_start: bool) -> Option<Term> {
        let (original, constant) = (self.of.counterpart(var)?.term(), self.constant(var, is_start));
        Some(
            &(share * &original)
                + &(&(&Term::number(1) - share) * &self.of.clamped(var, &constant, is_start)),
        )
    }

    fn feedback(&mut self, var: &Var, trace: &Trace, family: Family) -> Option<Term> {
        let mut states = trace.states(Moment::Step(0));
        states.retain(|state| {
            state.sort == Sort::Real && !self.of.claim.reads_history(&state.term())
        });
        let mut parts = vec![];
        match family {
            Family::CorrectedCopy | Family::Blend => {
                parts.push(self.of.counterpart(var)?.term());
                for (state, original) in
                    states.iter().filter_map(|state| Some((state, self.of.counterpart(state)?)))
                {
                    parts.push(self.gain(var, false, state, &(&original.term() - &state.term())));
                }
            }
            Family::Offset(moves) => {
                let is_solved =
                    |value: &&Term| trace.choices().iter().all(|choice| !value.mentions(choice));
                let copy = || self.of.counterpart(var).map(|original| original.term());
                parts.push(moves.get(var).filter(is_solved).cloned().or_else(copy)?);
                parts.push(self.coefficient(0.0, self.of.scale(var, false) / OFFSETS_PER_SCALE));
            }
            Family::Feedback(moves) => {
                parts.push(match moves.get(var) {
                    Some(value) => value + &self.coefficient(0.0, self.of.scale(var, false)),
                    None => self.constant(var, false),
                });
                for state in states.iter().filter(|state| !self.of.constants.contains(*state)) {
                    parts.push(self.gain(var, false, state, &state.term()));
                }
            }
        }
        Some(Term::sum(parts))
    }

    fn coefficient(&mut self, first: f64, scale: f64) -> Term {
        self.coefficients.push(Coefficient { first, scale });
        Var::coefficient(self.coefficients.len() - 1).term()
    }

    /// A coefficient that starts in the middle of the choice's range.
    fn constant(&mut self, var: &Var, is_start: bool) -> Term {
        let (low, high) = self.of.bounds(var, is_start);
        let ends = Vec::from_iter(low.iter().chain(&high).map(number::to_f64));
        self.coefficient(
            ends.iter().sum::<f64>() / ends.len().max(1) as f64,
            self.of.scale(var, is_start),
        )
    }

    /// The `signal`, which is of the size of `source`, times a coefficient that starts at zero.
    fn gain(&mut self, var: &Var, is_start: bool, source: &Var, signal: &Term) -> Term {
        &self.coefficient(0.0, self.of.scale(var, is_start) / self.of.scale(source, true)) * signal
    }
}
