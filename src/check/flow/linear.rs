//! The range of each linear term of the demands, at each step of a linear flow. It follows the term
//! backward through the steps in whole numbers, so the ranges are tight.

use super::stepping::Stepping;
use crate::check::frame::is_affine;
use crate::logic::{Enclosure, Interval, Kind, Map, Rational, Set, Term, Var, interrupt, number};
use crate::lower::Flow;
use dashu_base::{Abs, BitTest};
use dashu_int::{IBig, UBig};

/// The significant bits of a range that is too long to keep exact.
const PRECISION: usize = 192;

/// Affine terms as rows of whole numbers over one denominator. Column 0 is the constant.
struct Matrix {
    rows: Vec<Vec<(usize, IBig)>>,
    columns: Set<Var>,
    denominator: UBig,
}

/// A term as `(weights · (1, states) ± swing) / denominator`, with each weight off by at most its error.
#[derive(Clone)]
struct Row {
    weights: Vec<IBig>,
    errors: Vec<IBig>,
    swing: IBig,
    denominator: UBig,
}

/// The binary places of the weights, each tried if the one before is too few. Only exact weights
/// cancel, as they must on a state without bounds.
const PLACES: [Option<usize>; 4] = [Some(512), Some(2048), Some(8192), None];

/// `None` if the demands depend on a variable whose start or step is not linear.
pub fn meets_demands(flow: &Flow, stepping: &Stepping) -> Option<bool> {
    let forms: Set<Term> =
        flow.demands.iter().flat_map(|(_, demand)| linear_terms(demand)).collect();
    let states = influence(&forms, flow, stepping)?;
    let next = states.iter().map(|var| stepping.step.value(&var.later(1)));
    let step = Matrix::of(&Vec::from_iter(next), states.clone())?;
    let first = states.iter().map(|var| stepping.start.value(var));
    let start = Matrix::of(&Vec::from_iter(first), Set::default())?;
    let from = flow.demands.iter().map(|(first, _)| *first).min()?;

    let mut ranges = vec![Enclosure::default(); (flow.steps + 1).saturating_sub(from)];
    for form in forms {
        let row = Row::of(&form, &states)?;
        let follow = |places: &Option<usize>| {
            let (mut row, mut ranges) = (row.clone(), vec![]);
            for time in 0..=flow.steps {
                if time >= from {
                    ranges.push(row.range(&start, &stepping.start.axes)?);
                }
                row = row.one_step_back(&step, &stepping.step.axes)?.rounded(*places)?;
            }
            Some(ranges)
        };
        for (known, range) in
            ranges.iter_mut().zip(PLACES.iter().find_map(follow).unwrap_or_default())
        {
            known.known.insert(form.clone(), range);
        }
    }
    let holds = |(first, demand): &(usize, Term)| {
        (*first..=flow.steps).all(|time| ranges[time - from].decide(demand) == Some(true))
    };
    Some(flow.demands.iter().all(holds))
}

impl Row {
    fn of(form: &Term, states: &Set<Var>) -> Option<Row> {
        let Matrix { rows, denominator, .. } =
            Matrix::of(std::slice::from_ref(form), states.clone())?;
        let errors = vec![IBig::ZERO; states.len() + 1];
        let mut weights = errors.clone();
        rows[0].iter().for_each(|(column, entry)| weights[*column] = entry.clone());
        Some(Row { weights, errors, swing: IBig::ZERO, denominator })
    }

    /// The same term, over the variables of `matrix`. Those after the first `kept` are bounded away.
    fn through(&self, matrix: &Matrix, kept: usize, axes: &[Var]) -> Option<Row> {
        let mut weights = matrix.applied(&self.weights, |entry| entry.clone());
        let mut errors = matrix.applied(&self.errors, |entry| entry.abs());
        let mut swing = &self.swing * &matrix.denominator;
        let dropped = weights.split_off(kept + 1).into_iter().zip(errors.split_off(kept + 1));
        for (var, (weight, error)) in matrix.columns.iter().skip(kept).zip(dropped) {
            let size = weight.abs() + error;
            if !size.is_zero() && !axes.contains(var) {
                return None;
            }
            swing += size;
        }
        Some(Row { weights, errors, swing, denominator: &self.denominator * &matrix.denominator })
    }

    fn one_step_back(&self, step: &Matrix, axes: &[Var]) -> Option<Row> {
        self.through(step, self.weights.len() - 1, axes)
    }

    fn range(&self, start: &Matrix, axes: &[Var]) -> Option<Interval> {
        let Row { weights, errors, swing, denominator } = self.through(start, 0, axes)?;
        let radius = swing + &errors[0];
        Some(Interval::of_fractions(
            &(&weights[0] - &radius),
            &(&weights[0] + radius),
            &denominator,
            PRECISION,
        ))
    }

    /// `None` once the errors have grown too large for so many places.
    fn rounded(self, places: Option<usize>) -> Option<Row> {
        let Some(places) = places.filter(|places| self.denominator.bit_len() > *places) else {
            return Some(self);
        };
        let shortened = |value: &IBig| (value << places) / &self.denominator;
        // One unit for cutting the bound short, and one for cutting the weight.
        let errors: Vec<IBig> = self.errors.iter().map(|error| shortened(error) + 2).collect();
        errors.iter().all(|error| error.bit_len() + PRECISION / 2 < places).then(|| Row {
            weights: self.weights.iter().map(shortened).collect(),
            swing: shortened(&self.swing) + 1,
            denominator: UBig::ONE << places,
            errors,
        })
    }
}

/// The largest linear subterms.
pub fn linear_terms(term: &Term) -> Set<Term> {
    let (mut found, mut seen, mut pending) = (Set::default(), Set::default(), vec![term]);
    while let Some(part) = pending.pop() {
        if is_affine(part) && part.sort().is_numeric() && !matches!(part.kind(), Kind::Number(_)) {
            found.insert(part.clone());
        } else if seen.insert(part) {
            pending.extend(part.children());
        }
    }
    found
}

/// The states on which the forms depend, now or through later steps.
fn influence(forms: &Set<Term>, flow: &Flow, stepping: &Stepping) -> Option<Set<Var>> {
    let all: Set<&Var> = flow.states.iter().collect();
    let mut states: Set<Var> = forms.iter().flat_map(Term::variables).collect();
    if !flow.given.is_empty() || states.iter().any(|var| !all.contains(var)) {
        return None;
    }
    let mut done = 0;
    while let Some(var) = states.get_index(done) {
        let read = stepping.step.value(&var.later(1)).variables();
        states.extend(read.into_iter().filter(|var| all.contains(var)));
        done += 1;
    }
    Some(states)
}

impl Matrix {
    /// The variables that are not among `columns` yet come after them.
    fn of(terms: &[Term], mut columns: Set<Var>) -> Option<Matrix> {
        let mut rows: Vec<Map<usize, Rational>> = vec![];
        for term in terms {
            let (constant, parts) = term.linear_parts();
            let mut row: Map<usize, Rational> = [(0, constant)].into_iter().collect();
            for (part, weight) in parts {
                row.insert(1 + columns.insert_full(part.as_var()?).0, weight);
            }
            rows.push(row);
        }
        let denominator = number::common_denominator(rows.iter().flat_map(Map::values));
        let whole = |row: Map<usize, Rational>| {
            row.iter()
                .map(|(column, entry)| (*column, number::numerator_over(entry, &denominator)))
                .collect()
        };
        Some(Matrix { rows: rows.into_iter().map(whole).collect(), columns, denominator })
    }

    /// The affine term `row`, with this matrix's terms put in for its variables.
    fn applied(&self, row: &[IBig], read: fn(&IBig) -> IBig) -> Vec<IBig> {
        let mut result = vec![IBig::ZERO; self.columns.len() + 1];
        result[0] = &row[0] * &self.denominator;
        for (weight, own) in row[1..].iter().zip(&self.rows).filter(|(weight, _)| !weight.is_zero())
        {
            interrupt::poll();
            own.iter().for_each(|(column, entry)| result[*column] += weight * read(entry));
        }
        result
    }
}
