//! The solutions of a formula as functions of *genes*, which are numbers in `[-1, 1]`.
//!
//! Equations are solved, each pair of bounds on a linear term or each ellipsoid is solved for as many
//! variables, and a variable with a few values looks them up. So `0 <= u <= 4 && abs(v - u) <= 1` becomes
//! `u = 2 + 2 g` and `v = 2 + 2 g + h`. What is left over stays as a constraint.

use checker::frame::{Frame, Slabs, slabs};
use kernel::logic::eliminate::{constant_bounds, possible_values};
use kernel::logic::{
    Enclosure, Interval, Kind, Monomial, Polynomial, Rational, Relation, Set, Side, Sort,
    Substitution, Term, Var, equations, number,
};

/// A variable with more values than this counts as a number in a range.
const MAX_LISTED_VALUES: usize = 16;
/// A variable with no bound is sought within this multiple of the largest constant in sight.
const RANGE_FACTOR: i64 = 10;
/// That multiple is at least of this, for an integer.
const MIN_INTEGER_SCALE: i64 = 10;
/// A range that depends on the state loses one part in this many, so that rounded choices keep to it.
const PARTS_PER_SAFETY_MARGIN: u64 = 1_000_000;

pub struct Encoding {
    pub genes: Vec<Var>,
    /// The value of each chosen variable, over the genes and the variables that are not chosen.
    pub values: Substitution,
    /// What the genes must meet besides.
    pub constraint: Term,
}

impl Encoding {
    /// Each variable as its own gene, with no range.
    pub fn plain(formula: &Term, chosen: &[Var]) -> Encoding {
        let values = chosen.iter().map(|var| (var.clone(), var.term())).collect();
        Encoding { genes: chosen.into(), values, constraint: formula.clone() }
    }

    /// Bounds that read the trace of a `given` variable stay constraints. `scale` is the size of the numbers that
    /// matter to the claim.
    pub fn new(formula: &Term, chosen: &[Var], given: &[Var], scale: &Rational) -> Encoding {
        let formula = formula.negation_normal_form().with_rational_bounds(Side::Inner);
        let all = Set::from_iter(chosen);
        let solved = equations::solve(&formula, &|var| all.contains(var));
        let open =
            Set::from_iter(chosen.iter().filter(|var| !solved.values.contains_key(*var)).cloned());
        let mut encoding = Encoding {
            genes: vec![],
            values: Substitution::default(),
            constraint: Term::bool(true),
        };
        let about =
            |var: &Var| Term::and(solved.rest.iter().filter(|part| part.mentions(var)).cloned());

        let listed = encoding.listed(&open, &about);
        let is_ranged = |var: &Var| open.contains(var) && !listed.contains_key(var);
        let mut ranges = [slabs(&solved.rest), ellipsoid_slabs(&solved.rest, &is_ranged)].concat();
        ranges.retain(|(form, _)| {
            let is_linear = |(part, _): &(Term, _)| {
                part.as_var().is_some() || !part.variables().iter().any(is_ranged)
            };
            form.linear_parts().1.iter().all(is_linear)
                && !form.variables().iter().any(|var| {
                    listed.contains_key(var) || given.iter().any(|given| given.trace == var.trace)
                })
        });
        let ranges = ranges.into_iter().map(|(form, range)| with_margin(form, range, &open));
        let frame = Frame::new(ranges.collect(), &is_ranged, "axis");
        encoding.genes.extend(frame.axes);

        // Each value is put in only once those that it reads are there.
        let unbounded =
            open.iter().filter(|var| is_ranged(var) && !frame.values.contains_key(*var));
        for var in unbounded {
            let value = far_reaching(var, &about(var), scale, &encoding.new_gene());
            encoding.define(var, &value);
        }
        for (var, value) in frame.values.iter().chain(listed.iter().rev()).chain(&solved.values) {
            encoding.define(var, value);
        }
        let rest = solved.rest.iter().map(|part| part.substitute(&encoding.values));
        encoding.constraint = Term::and(rest.filter(|part| !encoding.implies(part)));
        encoding
    }

    fn new_gene(&mut self) -> Term {
        self.genes.push(Var::new(&format!("gene {:04}", self.genes.len()), Sort::Real));
        self.genes[self.genes.len() - 1].term()
    }

    fn define(&mut self, var: &Var, value: &Term) {
        let mut value = value.substitute(&self.values);
        if var.sort == Sort::Int && *value.sort() != Sort::Int {
            value = (&value + &Term::number(number::ratio(1, 2))).floor();
        }
        self.values.insert(var.clone(), value);
    }

    /// Whether the formula holds for all genes.
    fn implies(&self, formula: &Term) -> bool {
        let read = formula.variables().into_iter().filter(|var| self.genes.contains(var));
        let known = read.map(|gene| (gene.term(), Interval::between(-1, 1))).collect();
        Enclosure { known, precision: None }.decide(formula) == Some(true)
    }

    /// The variables that have a few values, each of which gets an equal share of a gene's range. A value
    /// may read the later variables of the list.
    fn listed(&mut self, open: &Set<Var>, about: &dyn Fn(&Var) -> Term) -> Substitution {
        let mut listed = Substitution::default();
        for var in open {
            let rules = about(var);
            // An integer in a plain range is better rounded, which gives it a gradient.
            let cases = rules
                .conjuncts()
                .into_iter()
                .filter(|rule| !matches!(rule.kind(), Kind::Compare(..)));
            let is_acyclic = |values: &Vec<Term>| {
                let mut read = values.iter().flat_map(Term::variables);
                !values.is_empty() && !read.any(|var| listed.contains_key(&var))
            };
            let values =
                possible_values(var, &Term::and(cases), MAX_LISTED_VALUES).filter(is_acyclic);
            let Some(values) = values.or_else(|| var.sort.values()) else { continue };
            let (gene, count) = (self.new_gene(), values.len() as u64);
            let value = (1..values.len()).fold(values[0].clone(), |lower, index| {
                let threshold = Term::number(number::ratio(2 * index as i64 - count as i64, count));
                Term::ite(&gene.compare(Relation::Greater, &threshold), &values[index], &lower)
            });
            listed.insert(var.clone(), value);
        }
        listed
    }
}

/// The slab, widened if it is of integers so that its ends are as likely as the rest.
fn with_margin(form: Term, range: Interval, open: &Set<Var>) -> (Term, Interval) {
    let margin = if *form.sort() == Sort::Int {
        number::ratio(49, 100)
    } else if form.variables().iter().all(|var| open.contains(var)) {
        Rational::ZERO
    } else {
        -range.width() * number::ratio(1, PARTS_PER_SAFETY_MARGIN)
    };
    (form, Interval { low: range.low - &margin, high: range.high + margin })
}

/// A value for a variable that lacks a bound. It is cubic in the gene, so that both small and large ones come up.
fn far_reaching(var: &Var, rules: &Term, scale: &Rational, gene: &Term) -> Term {
    let least = Rational::from(if var.sort == Sort::Int { MIN_INTEGER_SCALE } else { 1 });
    let far = largest_constant(rules).max(scale.clone()).max(least) * Rational::from(RANGE_FACTOR);
    let stretched =
        |share: &Term| (&share.power(3) + &share.scaled(&number::ratio(1, 100))).scaled(&far);
    let share = (gene + &Term::number(1)).scaled(&number::ratio(1, 2));
    match constant_bounds(var, rules) {
        (Some(low), _) => &Term::number(low) + &stretched(&share),
        (None, Some(high)) => &Term::number(high) - &stretched(&share),
        (None, None) => stretched(gene),
    }
}

/// The largest number that the formula compares something with, in units of that thing's largest weight.
pub fn largest_constant(formula: &Term) -> Rational {
    let constant = |atom: &Term| {
        let Kind::Compare(left, _, bound) = atom.kind() else { return None };
        Some(
            number::abs(bound)
                / left.linear_parts().1.iter().map(|(_, weight)| number::abs(weight)).max()?,
        )
    };
    formula.atoms().iter().filter_map(constant).max().unwrap_or_default()
}

/// For each bound on a convex quadratic function of the open variables, the slabs of a box around it. They
/// come of completing the squares, so that the ellipsoid is a ball in their genes.
fn ellipsoid_slabs(conjuncts: &[Term], is_open: &dyn Fn(&Var) -> bool) -> Slabs {
    let of = |conjunct: &Term| {
        let Kind::Compare(left, relation, bound) = conjunct.kind() else { return None };
        let sign = Rational::from(
            i8::from(relation.is_upper_bound()) - i8::from(relation.is_lower_bound()),
        );
        let excess = (left - &Term::number(bound.clone())).scaled(&sign);
        let (mut rest, mut squares) =
            (Polynomial::of(Some(&excess).filter(|term| term.degree() == 2)?)?, vec![]);
        for var in excess.variables().into_iter().filter(is_open) {
            let square = Monomial::of([(var.clone(), 2)]);
            let weight = rest.coefficient(&square);
            if weight > Rational::ZERO {
                // It is the derivative by the variable, divided by twice the weight.
                let lowered = |(monomial, coefficient): (&Monomial, &Rational)| {
                    let (_, power) = monomial.powers().iter().find(|(read, _)| *read == var)?;
                    let powers = monomial.powers().iter();
                    let lower =
                        powers.map(|(read, power)| (read.clone(), power - u32::from(*read == var)));
                    Some((
                        Monomial::of(lower),
                        coefficient * number::ratio((*power).into(), 2) / &weight,
                    ))
                };
                let form = Polynomial::from_iter(rest.terms().filter_map(lowered));
                rest.add(&form.times(&form)?, &-&weight);
                squares.push((form.term(), weight));
            }
        }
        let room = -rest.term().as_number().filter(|rest| number::is_negative(rest))?;
        let slab = |(form, weight): (Term, Rational)| {
            let radius = number::root_above(&(&room / weight));
            (form, Interval { low: -&radius, high: radius })
        };
        Some(Vec::from_iter(squares.into_iter().map(slab)))
    };
    conjuncts.iter().filter_map(of).flatten().collect()
}
