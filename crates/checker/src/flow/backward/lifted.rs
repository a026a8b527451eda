//! Substitution of forms for the axes of a polynomial, as a product with a matrix (Carleman, 1932).
//! This is the inner loop, so its numbers are cut to machine words.

use crate::flow::affine::Affine;
use crate::flow::fixed::{Fixed, PLACES, times_above};
use crate::flow::monomials::Monomials;

/// The binary places of an entry, and the bits that are kept of a coefficient. A product of the two
/// has at most 111 bits, so sums of thousands of them fit an `i128`.
const BITS: u32 = 48;

/// The value of each monomial, as a form over other symbols.
pub struct Lifted {
    /// The nonzero entries by their columns. Column 0 is the centre, and the others are generators.
    rows: Vec<Vec<(usize, i64)>>,
    errors: Vec<Fixed>,
    columns: usize,
}

impl Lifted {
    /// The `monomials` of some values, which are forms `over` other monomials. They are
    /// brought down to the degree of the first.
    pub fn new(values: &[Affine], monomials: &Monomials, over: &Monomials) -> Option<Lifted> {
        let mut forms = values.to_vec();
        for index in values.len()..monomials.count() {
            let (last, others) = monomials.factors(index).split_last()?;
            forms.push(forms[monomials.index_of(others)?].product(&values[*last], false, over)?);
        }
        let mut lifted = Lifted { rows: vec![], errors: vec![], columns: 1 };
        for form in forms {
            let Affine { centre, generators, error } = over.economised(form, monomials.degree)?;
            let entries = [centre].into_iter().chain(generators).enumerate();
            let (mut row, mut error) = (vec![], error);
            for (column, entry) in entries {
                let short = entry / (1 << (PLACES - BITS));
                error = error.checked_add((entry - (short << (PLACES - BITS))).abs())?;
                if short != 0 {
                    row.push((column, i64::try_from(short).ok()?));
                    lifted.columns = lifted.columns.max(column + 1);
                }
            }
            lifted.rows.push(row);
            lifted.errors.push(error);
        }
        Some(lifted)
    }

    /// The polynomial of the values, wherever each of these lies in `[-1, 1]`.
    pub fn substituted(&self, polynomial: &Affine) -> Option<Affine> {
        let cut = (polynomial.radius()?.max(1).ilog2() + 1).saturating_sub(BITS);
        let shift = BITS.checked_sub(cut)?;
        // Each coefficient loses less than `2^cut`, and each column less than one unit.
        let lost = (polynomial.generators.len() as Fixed) << cut;
        let mut error = polynomial.error.checked_add(lost + self.columns as Fixed)?;
        let mut sums = vec![0; self.columns];
        for (index, coefficient) in polynomial.generators.iter().enumerate() {
            let short = (coefficient / (1 << cut)) as i64;
            if short != 0 {
                for (column, entry) in self.rows.get(index)? {
                    sums[*column] += Fixed::from(short) * Fixed::from(*entry);
                }
                error = error.checked_add(times_above(coefficient.abs(), self.errors[index])?)?;
            }
        }
        let centre = polynomial.centre.checked_add(sums[0] >> shift)?;
        Some(Affine {
            centre,
            generators: sums[1..].iter().map(|sum| sum >> shift).collect(),
            error,
        })
    }
}
