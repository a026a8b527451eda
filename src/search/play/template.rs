//! Barriers with unknown coefficients, for a learner or an SDP to fill in.

use super::Game;
use super::candidates::Samples;
use crate::logic::{Kind, Monomial, Rational, Set, Sort, Substitution, Term, Var, number};
use crate::model::Hints;

/// What a barrier is a polynomial in.
#[derive(Clone, Copy, PartialEq)]
pub enum Basis {
    /// The terms that the property compares.
    Observed,
    /// The differences of namesakes on different traces.
    Differences,
    /// Every numeric variable.
    Variables,
    Hinted,
}

/// What a barrier has one piece for.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
pub enum Pieces {
    One,
    /// Each combination of the finite variables.
    Finite,
    /// Also each side of the property's comparisons.
    Atoms,
    /// Also each side of the model's guards, and of what a step makes of those comparisons.
    Guards,
}

#[derive(Default)]
pub struct Coefficients(pub Vec<Var>);

impl Coefficients {
    pub fn fresh(&mut self) -> Term {
        self.0.push(Var::new(&format!("#{}", self.0.len()), Sort::Real));
        self.0[self.0.len() - 1].term()
    }

    pub fn combination(&mut self, terms: &[Term]) -> Term {
        Term::sum(terms.iter().map(|term| &self.fresh() * term))
    }

    /// A combination of its own for each way in which the `tests` come out, among those `within` allows.
    pub fn piecewise(&mut self, tests: &[Term], within: &Term, terms: &[Term]) -> Term {
        let Some((test, rest)) = tests.split_first() else { return self.combination(terms) };
        let sides = [test.clone(), !test].map(|side| Term::and([within.clone(), side]));
        if sides.iter().any(|side| !crate::automata::may_hold(side)) {
            return self.piecewise(rest, within, terms);
        }
        Term::ite(
            test,
            &self.piecewise(rest, &sides[0], terms),
            &self.piecewise(rest, &sides[1], terms),
        )
    }

    pub fn filled(&self, values: impl IntoIterator<Item = Rational>) -> Substitution {
        self.0.iter().cloned().zip(values.into_iter().map(Term::number)).collect()
    }
}

/// All products of up to `degree` of the features, 1 included.
pub fn products(features: &[Term], degree: u32) -> Vec<Term> {
    let placeholders: Vec<Var> =
        (0..features.len()).map(|index| Var::new(&format!("#{index:04}"), Sort::Real)).collect();
    let meaning: Substitution =
        placeholders.iter().cloned().zip(features.iter().cloned()).collect();
    Monomial::up_to(&placeholders, degree)
        .iter()
        .map(|monomial| monomial.term().substitute(&meaning))
        .collect()
}

impl Game<'_> {
    /// The terms of the basis that vary independently on the plays, scaled to about `[-1, 1]`.
    pub fn features(&self, basis: Basis, hints: &Hints) -> Vec<Term> {
        let vars: Vec<Var> =
            self.position().into_iter().filter(|var| var.sort.is_numeric()).collect();
        let terms: Set<Term> = match basis {
            Basis::Hinted => hints.template.iter().cloned().collect(),
            Basis::Variables => vars.iter().map(Var::term).collect(),
            Basis::Observed => {
                let atoms = self.objective.modes().flat_map(|mode| {
                    self.objective.automaton.states[mode].edges.iter().flat_map(|e| e.0.atoms())
                });
                atoms
                    .filter_map(|atom| {
                        if let Kind::Compare(left, ..) = atom.kind() {
                            Some(left.clone())
                        } else {
                            None
                        }
                    })
                    .collect()
            }
            Basis::Differences => {
                let first =
                    |var: &Var| vars.iter().find(|other| other.name == var.name).map(Var::term);
                vars.iter()
                    .filter_map(|var| Some(&first(var)? - &var.term()))
                    .filter(|gap| !gap.is_constant())
                    .collect()
            }
        };
        let points = self.plays.points.concat();
        let samples = Samples::new(&self.plays.layout, &points);
        terms
            .iter()
            .map(|term| {
                normalised(
                    term,
                    samples.range(term),
                    basis != Basis::Variables && term.as_var().is_none(),
                )
            })
            .collect()
    }

    /// The tests that cut the state set into `pieces`; the first few matter most.
    pub fn cuts(&self, pieces: Pieces, hints: &Hints) -> Vec<Term> {
        const MOST_CUTS: usize = 5;
        let mut cuts: Vec<Term> = hints.predicates.clone();
        let points = self.plays.points.concat();
        let samples = Samples::new(&self.plays.layout, &points);
        if pieces >= Pieces::Finite {
            cuts.extend(
                samples
                    .finite_cells(&self.position())
                    .into_iter()
                    .filter(|cell| cell.conjuncts().len() == 1),
            );
        }
        let sides = |atom: Term| match atom.kind() {
            Kind::Compare(left, relation, bound) if relation.mirrored() == *relation => {
                vec![atom.clone(), left.at_most(&Term::number(bound.clone()))]
            }
            _ => vec![atom],
        };
        let watched: Vec<Term> = self
            .objective
            .automaton
            .states
            .iter()
            .flat_map(|s| &s.edges)
            .flat_map(|edge| edge.0.atoms())
            .collect();
        if pieces >= Pieces::Atoms {
            cuts.extend(watched.iter().cloned().flat_map(sides));
        }
        if pieces >= Pieces::Guards {
            let position: Set<Var> = self.position().into_iter().collect();
            let before = watched
                .iter()
                .flat_map(|atom| atom.later(1).substitute(&self.next_values()).atoms());
            cuts.extend(
                self.guards()
                    .into_iter()
                    .chain(before.filter(|atom| atom.variables().is_subset(&position))),
            );
        }
        let mut distinct = Set::default();
        for cut in cuts.into_iter().filter(|cut| !samples.satisfy(cut) && !samples.satisfy(&!cut)) {
            if !distinct.contains(&!&cut) {
                distinct.insert(cut);
            }
        }
        distinct.into_iter().take(MOST_CUTS).collect()
    }

    /// The next state of each trace, as far as it is a function of the current step.
    pub fn next_values(&self) -> Substitution {
        let of_trace = self.arena.claim.traces.iter().flat_map(|trace| {
            let functions = trace
                .system
                .states
                .iter()
                .filter_map(|var| Some((var, trace.system.next_value(var)?)));
            functions.map(|(var, value)| {
                (var.on(&trace.name, crate::logic::Moment::Step(1)), trace.at(&value, 0))
            })
        });
        of_trace.collect()
    }
}

/// Shifted and scaled by round numbers. A range around zero is not shifted.
pub fn normalised(term: &Term, range: Option<(f64, f64)>, keeps_zero: bool) -> Term {
    let (low, high) = range.unwrap_or((-1.0, 1.0));
    let centre = if keeps_zero || low * high <= 0.0 { 0.0 } else { (low + high) / 2.0 };
    let radius = (high - centre).max(centre - low);
    let radius = if radius > 1e-9 * centre.abs() && radius > 1e-100 {
        radius
    } else {
        centre.abs().max(1.0)
    };
    let centre = number::round(centre, -radius.log10().floor() as i32);
    let decade = 10f64.powf(radius.log10().floor());
    let round = [1.0, 2.0, 5.0, 10.0]
        .into_iter()
        .find(|step| step * decade >= 0.8 * radius)
        .unwrap_or(10.0)
        * decade;
    (term - &Term::number(centre)).scaled(&number::significant(1.0 / round, 1))
}
