//! An affine term, propagated backward through linear steps in long integers, with a bound on each
//! rounding error.

use dashu_base::{Abs, BitTest};
use dashu_int::{IBig, UBig};
use kernel::logic::{Assignment, Interval, Map, Rational, Set, Term, Var, interrupt, number};

/// Affine terms as rows of whole numbers over one denominator. Column 0 is the constant.
pub struct Matrix {
    rows: Vec<Vec<(usize, IBig)>>,
    columns: Set<Var>,
    denominator: UBig,
}

/// A term as `(weights · (1, states) ± input_radius) / denominator`, with each weight off by at
/// most its error.
#[derive(Clone)]
pub struct Row {
    weights: Vec<IBig>,
    errors: Vec<IBig>,
    input_radius: IBig,
    denominator: UBig,
}

/// The binary places of the weights, each tried if the one before is too few. `None` is exact: only
/// exact weights cancel, as they must on an unbounded state.
pub const PLACES: [Option<usize>; 4] = [Some(512), Some(2048), Some(8192), None];

/// The least binary places of a weight. A range has twice as many bits, if it is too long to keep exact.
const MIN_PLACES: usize = 192;

impl Matrix {
    /// `None` if a term is not affine. Variables that are not among `columns` are appended to them.
    pub fn of(terms: &[Term], mut columns: Set<Var>) -> Option<Matrix> {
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
        for (weight, entries) in
            row[1..].iter().zip(&self.rows).filter(|(weight, _)| !weight.is_zero())
        {
            interrupt::poll();
            entries.iter().for_each(|(column, entry)| result[*column] += weight * read(entry));
        }
        result
    }
}

impl Row {
    pub fn of(form: &Term, states: &Set<Var>) -> Option<Row> {
        let Matrix { rows, denominator, .. } =
            Matrix::of(std::slice::from_ref(form), states.clone())?;
        let errors = vec![IBig::ZERO; states.len() + 1];
        let mut weights = errors.clone();
        for (column, entry) in &rows[0] {
            *weights.get_mut(*column)? = entry << MIN_PLACES;
        }
        Some(Row {
            weights,
            errors,
            input_radius: IBig::ZERO,
            denominator: denominator << MIN_PLACES,
        })
    }

    /// The same term one step earlier, over the variables of `matrix`. Those after the first `kept`
    /// must be `axes`, or have a `given` value.
    pub fn through(
        &self,
        matrix: &Matrix,
        kept: usize,
        axes: &[Var],
        given: &Assignment,
    ) -> Option<Row> {
        let mut weights = matrix.applied(&self.weights, |entry| entry.clone());
        let mut errors = matrix.applied(&self.errors, |entry| entry.abs());
        let mut input_radius = &self.input_radius * &matrix.denominator;
        let dropped = weights.split_off(kept + 1).into_iter().zip(errors.split_off(kept + 1));
        for (var, (weight, error)) in matrix.columns.iter().skip(kept).zip(dropped) {
            if let Some(value) = given.0.get(var).map(|value| value.clone().into_number()) {
                weights[0] += weight * value.numerator() / value.denominator();
                input_radius += error * number::abs(&value).ceil() + 1;
            } else if axes.contains(var) {
                input_radius += weight.abs() + error;
            } else if !weight.is_zero() || !error.is_zero() {
                return None;
            }
        }
        Some(Row {
            weights,
            errors,
            input_radius,
            denominator: &self.denominator * &matrix.denominator,
        })
    }

    /// Appends weights for the constraint rows of the next matrix. They are near the multipliers,
    /// and never negative.
    pub fn extended(mut self, multipliers: &[Rational]) -> Row {
        for multiplier in multipliers {
            let weight = multiplier.numerator() * &self.denominator / multiplier.denominator();
            self.weights.push(weight.max(IBig::ZERO));
            self.errors.push(IBig::ZERO);
        }
        self
    }

    /// Whole numbers between which a weight lies, times `2^places`. That of the constant, in column 0,
    /// includes the inputs.
    pub fn scaled_ends(&self, column: usize, places: usize) -> (IBig, IBig) {
        let inputs = if column == 0 { &self.input_radius } else { &IBig::ZERO };
        let [centre, radius] = [&self.weights[column], &(&self.errors[column] + inputs)]
            .map(|value| (value << places) / &self.denominator);
        // Each division is off by less than 1.
        let radius = radius + IBig::from(2);
        (&centre - &radius, centre + radius)
    }

    /// The range of the term over the initial set.
    pub fn range(&self, start: &Matrix, axes: &[Var]) -> Option<Interval> {
        let Row { weights, errors, input_radius, denominator } =
            self.through(start, 0, axes, &Assignment::default())?;
        let radius = input_radius + &errors[0];
        Some(Interval::of_fractions(
            &(&weights[0] - &radius),
            &(&weights[0] + radius),
            &denominator,
            2 * MIN_PLACES,
        ))
    }

    /// Rounds the weights to `places` binary places. `None` once the errors have grown too large
    /// for that.
    pub fn rounded(self, places: Option<usize>) -> Option<Row> {
        let Some(places) = places.filter(|places| self.denominator.bit_len() > *places) else {
            return Some(self);
        };
        let shortened = |value: &IBig| (value << places) / &self.denominator;
        // One unit for cutting the bound short, and one for cutting the weight.
        let errors: Vec<IBig> = self.errors.iter().map(|error| shortened(error) + 2).collect();
        errors.iter().all(|error| error.bit_len() + MIN_PLACES / 2 < places).then(|| Row {
            weights: self.weights.iter().map(shortened).collect(),
            input_radius: shortened(&self.input_radius) + 1,
            denominator: UBig::ONE << places,
            errors,
        })
    }
}
