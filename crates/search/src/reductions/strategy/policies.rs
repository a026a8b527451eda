//! Families of affine strategies for the real choices, whose coefficients are left to tune.

use crate::shared::strategies::{completed, constants, is_open};
use crate::shared::{Game, Samples};
use kernel::logic::eliminate::{constant_bounds, definition};
use kernel::logic::{Map, Moment, Rational, Set, Sort, Substitution, Term, Var, number};
use kernel::model::{Claim, Goals, Strategy, Trace};

/// A random search makes no headway on more.
const MAX_COEFFICIENTS: usize = 60;
/// A start that must lie beyond a bound does so by one part in this many of its scale.
const CLEARANCE_PARTS: u64 = 1000;

/// A strategy that reads unknown coefficients.
pub struct Policy {
    pub strategy: Strategy,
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

#[derive(Clone, Copy, PartialEq)]
enum Family {
    /// A copy of a universal trace from the nearest legal start. The other starts and the moves make up for the
    /// difference.
    CorrectedCopy,
    /// A convex combination of a universal trace and a run with constant inputs, such as a scaled copy.
    Blend,
    /// Feedback from all states that it can read, and feedforward of the inputs.
    Feedback,
}

struct PolicyMaker<'a> {
    claim: &'a Claim,
    start_rules: Term,
    move_rules: Term,
    constants: Set<Var>,
    /// The range of each numeric variable in simulated plays.
    seen: &'a Map<Var, (f64, f64)>,
    coefficients: Vec<Coefficient>,
}

/// The policies that complete the sketch. The choices that they do not tune are those of the game's strategy.
pub fn all(game: &Game, sketch: &Strategy) -> Vec<Policy> {
    let claim = game.arena.claim;
    let Some(goals) = Goals::of(claim) else { return vec![] };
    let points = Samples::new(&game.plays.layout, &game.plays.starts);
    let range = |var: &Var| Some((var.clone(), points.range(&var.term())?));
    let seen = game.plays.layout.0.iter().filter_map(range).collect();
    let all = |rule: &dyn Fn(&Trace) -> Term| Term::and(claim.existential().map(rule));
    let mut policies: Vec<Policy> = vec![];
    for family in [Family::CorrectedCopy, Family::Blend, Family::Feedback] {
        let maker = PolicyMaker {
            claim,
            start_rules: Term::and([all(&|trace| trace.initial_path(0)), goals.at_start.clone()])
                .negation_normal_form(),
            move_rules: all(&|trace| trace.path(1)).negation_normal_form(),
            constants: constants(claim),
            seen: &seen,
            coefficients: vec![],
        };
        let policy = maker.policy(family, &game.arena.strategy, sketch);
        policies.extend(
            policy.filter(|new| policies.iter().all(|known| known.strategy != new.strategy)),
        );
    }
    policies
}

impl PolicyMaker<'_> {
    fn policy(mut self, family: Family, base: &Strategy, sketch: &Strategy) -> Option<Policy> {
        let [mut starts, mut moves] =
            [&base.starts, &base.moves].map(|options| options.first().cloned().unwrap_or_default());
        let mut unclamped = moves.clone();
        let share = (family == Family::Blend).then(|| self.coefficient(1.0, 0.3));
        for trace in self.claim.existential() {
            let mut states = trace.states(Moment::Step(0));
            states.retain(|var| {
                is_tunable(var, trace, &self.start_rules) && is_open(sketch, var, true)
            });
            let shifts = Vec::from_iter(
                states.iter().filter_map(|var| Some((var.clone(), self.shift(var)?))),
            );
            for var in &states {
                starts.insert(var.clone(), self.start(var, share.as_ref(), &shifts)?);
            }
            for var in trace.choices() {
                if is_tunable(&var, trace, &self.move_rules) && is_open(sketch, &var, false) {
                    let value = match &share {
                        Some(share) => self.blend(&var, share, false)?,
                        None => self.feedback(&var, trace, family)?,
                    };
                    let clamped = if share.is_some() {
                        value.clone()
                    } else {
                        self.clamped(&var, &value, false)
                    };
                    moves.insert(var.clone(), clamped);
                    unclamped.insert(var, value);
                }
            }
        }
        let [strategy, unclamped] =
            [moves, unclamped].map(|moves| completed(sketch, [starts.clone(), moves]));
        let count = self.coefficients.len() - usize::from(share.is_some());
        (1..=MAX_COEFFICIENTS).contains(&count).then_some(Policy {
            strategy,
            unclamped,
            coefficients: self.coefficients,
        })
    }

    fn start(&mut self, var: &Var, share: Option<&Term>, shifts: &[(Var, Term)]) -> Option<Term> {
        let value = match (share, self.counterpart(var)) {
            (Some(share), _) => return self.blend(var, share, true),
            (None, None) => self.constant(var, true),
            (None, Some(original)) if shifts.iter().any(|(shifted, _)| shifted == var) => {
                original.term()
            }
            (None, Some(original)) => {
                let parts =
                    shifts.iter().map(|(shifted, shift)| self.gain(var, true, shifted, shift));
                &Term::sum(Vec::from_iter(parts)) + &original.term()
            }
        };
        Some(if var.sort == Sort::Int {
            self.clamped(var, &value, true).floor()
        } else {
            self.clamped(var, &value, true)
        })
    }

    /// The way from the counterpart to the nearest legal start. `None` if that is legal itself.
    fn shift(&self, var: &Var) -> Option<Term> {
        let original = self.counterpart(var)?;
        let ((low, high), (least, most)) =
            (constant_bounds(var, &self.start_rules), self.seen.get(&original)?);
        let is_cut = low.is_some_and(|low| number::to_f64(&low) > *least)
            || high.is_some_and(|high| number::to_f64(&high) < *most);
        is_cut.then(|| &self.clamped(var, &original.term(), true) - &original.term())
    }

    fn blend(&mut self, var: &Var, share: &Term, is_start: bool) -> Option<Term> {
        let original = self.counterpart(var)?.term();
        let constant = self.constant(var, is_start);
        Some(
            &(share * &original)
                + &(&(&Term::number(1) - share) * &self.clamped(var, &constant, is_start)),
        )
    }

    fn feedback(&mut self, var: &Var, trace: &Trace, family: Family) -> Option<Term> {
        let mut states = trace.states(Moment::Step(0));
        let mut parts = vec![];
        if family == Family::CorrectedCopy {
            parts.push(self.counterpart(var)?.term());
        } else {
            parts.push(self.constant(var, false));
            states.extend(
                self.earlier(trace)
                    .flat_map(|other| [other.states(Moment::Step(0)), other.choices()].concat()),
            );
        }
        states.retain(|state| state.sort == Sort::Real && !self.claim.reads_history(&state.term()));
        for state in &states {
            if family == Family::CorrectedCopy
                && let Some(original) = self.counterpart(state)
            {
                parts.push(self.gain(var, false, state, &(&original.term() - &state.term())));
            } else if family == Family::Feedback && !self.constants.contains(state) {
                parts.push(self.gain(var, false, state, &state.term()));
            }
        }
        Some(Term::sum(parts))
    }

    /// The universal traces that are quantified before this one.
    fn earlier<'t>(&'t self, trace: &'t Trace) -> impl Iterator<Item = &'t Trace> {
        self.claim
            .traces
            .iter()
            .take_while(|other| other.name != trace.name)
            .filter(|other| other.is_universal())
    }

    fn counterpart(&self, var: &Var) -> Option<Var> {
        let mut originals =
            self.earlier(self.claim.trace(&var.trace)?).flat_map(|other| other.path_variables(1));
        originals.find(|other| other.declared() == var.declared() && other.moment == var.moment)
    }

    fn coefficient(&mut self, first: f64, scale: f64) -> Term {
        self.coefficients.push(Coefficient { first, scale });
        Var::coefficient(self.coefficients.len() - 1).term()
    }

    /// A coefficient that starts in the middle of the choice's range.
    fn constant(&mut self, var: &Var, is_start: bool) -> Term {
        let (low, high) = self.bounds(var, is_start);
        let ends = Vec::from_iter(low.iter().chain(&high).map(number::to_f64));
        self.coefficient(
            ends.iter().sum::<f64>() / ends.len().max(1) as f64,
            self.scale(var, is_start),
        )
    }

    /// The `signal`, which is of the size of `source`, times a coefficient that starts at zero.
    fn gain(&mut self, var: &Var, is_start: bool, source: &Var, signal: &Term) -> Term {
        &self.coefficient(0.0, self.scale(var, is_start) / self.scale(source, true)) * signal
    }

    fn bounds(&self, var: &Var, is_start: bool) -> (Option<Rational>, Option<Rational>) {
        constant_bounds(var, if is_start { &self.start_rules } else { &self.move_rules })
    }

    /// Half the width of its range, or else of the range that it was seen in, or else 1.
    fn scale(&self, var: &Var, is_start: bool) -> f64 {
        let (low, high) = self.bounds(var, is_start);
        let declared = low.zip(high).map(|(low, high)| number::to_f64(&(high - low)));
        let seen = self.seen.get(var).into_iter().flat_map(|(low, high)| [high - low, high.abs()]);
        declared.into_iter().chain(seen).find(|width| *width > 0.0).map_or(1.0, |width| width / 2.0)
    }

    fn clamped(&self, var: &Var, value: &Term, is_start: bool) -> Term {
        let rules = if is_start { &self.start_rules } else { &self.move_rules };
        let clearance =
            number::significant(self.scale(var, is_start), 1) * number::ratio(1, CLEARANCE_PARTS);
        let inside = |bound: Rational, inwards: Rational| {
            let is_excluded = rules.assign(var, &Term::number(bound.clone())).is_false();
            Term::number(if is_excluded { bound + inwards } else { bound })
        };
        let (low, high) = self.bounds(var, is_start);
        let value = low.map_or(value.clone(), |low| value.max(&inside(low, clearance.clone())));
        high.map_or(value.clone(), |high| value.min(&inside(high, -clearance)))
    }
}

/// Whether it is a real or a quantified number, and no equation fixes it.
fn is_tunable(var: &Var, trace: &Trace, rules: &Term) -> bool {
    let is_fixed = |rule: &Term| {
        definition(var, rule).is_some()
            && rule.variables().iter().all(|read| read.moment <= var.moment)
    };
    (var.sort == Sort::Real || var.sort == Sort::Int && trace.system.is_value)
        && !rules.conjuncts().iter().any(is_fixed)
}

impl Policy {
    /// The strategy with these values for the coefficients.
    pub fn instance(strategy: &Strategy, values: &[Rational]) -> Strategy {
        let values = values.iter().enumerate();
        let values: Substitution = values
            .map(|(index, value)| (Var::coefficient(index), Term::number(value.clone())))
            .collect();
        let fill = |option: &Substitution| {
            option.iter().map(|(var, term)| (var.clone(), term.substitute(&values))).collect()
        };
        Strategy {
            starts: strategy.starts.iter().map(fill).collect(),
            moves: strategy.moves.iter().map(fill).collect(),
        }
    }
}
