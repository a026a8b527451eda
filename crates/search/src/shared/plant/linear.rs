//! An affine plant as matrices, and the exact ranges of its outputs at each step, by support functions
//! (Le Guernic and Girard, 2010).

use super::model::Plant;
use checker::flow::Choice;
use kernel::logic::{Set, Term, Var, interrupt, number};
use numeric::matrix::{self, Matrix};

/// `x' = a x + b w + offset`, from `first + spread v`, with `w` and `v` in `[-1, 1]`.
pub struct Linear {
    pub states: Set<Var>,
    pub a: Matrix,
    pub b: Matrix,
    pub offset: Matrix,
    /// `(first, spread)`. `None` if the start is not bounded, or not affine.
    pub start: Option<(Matrix, Matrix)>,
}

/// The reach of the outputs `C x` after `t` steps, where `rows` is `C Aᵗ`.
pub struct OutputReach<'a> {
    plant: &'a Linear,
    pub rows: Matrix,
    /// The centre and the radius of what the steps so far add to each output.
    added: Vec<(f64, f64)>,
}

impl Linear {
    /// `None` if a step of one of the states is not affine, or has an input without bounds.
    pub fn of(plant: &Plant, states: Vec<Var>) -> Option<Linear> {
        let states: Set<Var> = states.into_iter().collect();
        let columns: Set<Var> = states.iter().chain(&plant.axes).cloned().collect();
        let (offset, step) = matrices(states.iter().map(|var| &plant.next[var]), &columns)?;
        let size = states.len();
        Some(Linear {
            a: step.subcols(0, size).to_owned(),
            b: step.subcols(size, plant.axes.len()).to_owned(),
            offset,
            start: plant.first_zonotope(states.iter().map(Var::term)),
            states,
        })
    }

    /// The reach after no steps. `None` if an output is not affine in the states.
    pub fn reach<'t>(
        &self,
        outputs: impl IntoIterator<Item = &'t Term>,
    ) -> Option<OutputReach<'_>> {
        let (constants, rows) = matrices(outputs, &self.states)?;
        Some(OutputReach {
            plant: self,
            rows,
            added: constants.col(0).iter().map(|constant| (*constant, 0.0)).collect(),
        })
    }
}

impl Plant {
    /// A zonotope around the first values of some terms, as its centre and its generators.
    pub fn first_zonotope(&self, terms: impl Iterator<Item = Term>) -> Option<(Matrix, Matrix)> {
        let named = terms
            .enumerate()
            .map(|(index, term)| (Var::coefficient(index), term.substitute(&self.first)));
        let Choice { values, axes, .. } =
            Choice { values: named.collect(), axes: self.start_axes.clone(), rest: vec![] }
                .relaxed();
        matrices(values.values(), &axes.into_iter().collect())
    }
}

/// The constants and the weights of terms, a row for each. `None` if one is not affine in `columns`.
pub fn matrices<'t>(
    terms: impl IntoIterator<Item = &'t Term>,
    columns: &Set<Var>,
) -> Option<(Matrix, Matrix)> {
    let (mut constants, mut rows) = (vec![], vec![]);
    for term in terms {
        let (constant, parts) = term.sort().is_numeric().then(|| term.linear_parts())?;
        let mut row = vec![0.0; columns.len()];
        for (part, weight) in parts {
            row[columns.get_index_of(&part.as_var()?)?] = number::to_f64(&weight);
        }
        constants.push(number::to_f64(&constant));
        rows.push(row);
    }
    Some((matrix::column(&constants), matrix::of_rows(&rows, columns.len())))
}

impl OutputReach<'_> {
    /// Takes one more step.
    pub fn advance(&mut self) {
        interrupt::poll();
        let (shift, swing) = (&self.rows * &self.plant.offset, &self.rows * &self.plant.b);
        for (index, (centre, radius)) in self.added.iter_mut().enumerate() {
            *centre += shift[(index, 0)];
            *radius += swing.row(index).norm_l1();
        }
        self.rows = &self.rows * &self.plant.a;
    }

    /// The centre and the radius of each output, if the steps began in `first + spread v`.
    pub fn ranges(&self, (first, spread): &(Matrix, Matrix)) -> Vec<(f64, f64)> {
        let (shift, swing) = (&self.rows * first, &self.rows * spread);
        let range = |(index, (centre, radius)): (usize, &(f64, f64))| {
            (centre + shift[(index, 0)], radius + swing.row(index).norm_l1())
        };
        self.added.iter().enumerate().map(range).collect()
    }
}
