//! Zonotope order reduction, which bounds the number of generators over many steps.
//!
//! The least important generators are merged into others (`plan`), and what is left of them is
//! boxed, that is, moved into the errors (Girard, 2005).

mod plan;
mod simplex;

use super::Precision;
use super::affine::Affine;
use super::fixed::{Fixed, times};
use super::zonotope::Zonotope;
use plan::Merge;

/// In more dimensions, merging takes longer than the steps do, so generators are only boxed.
const MAX_MERGED_DIMENSION: usize = 26;

/// Reduces the zonotope to about `max_generators`, and then gives each error a noise symbol. The
/// first `protected` generators, those of the initial set, stay as they are.
pub fn reduce_order(
    zonotope: &mut Zonotope,
    protected: usize,
    max_generators: usize,
    precision: Precision,
) {
    // The slack lets one reduction serve several steps.
    if zonotope.symbols > max_generators + max_generators / 4 {
        if zonotope.forms.len() <= MAX_MERGED_DIMENSION {
            box_smallest(zonotope, protected, usize::MAX);
            if zonotope.symbols > max_generators + max_generators / 8 {
                let merges =
                    plan::plan(zonotope, protected, zonotope.symbols - max_generators, precision);
                // A merge redefines the symbol that it keeps, which an axis or a monomial must not be.
                for merge in merges.iter().filter(|merge| merge.kept >= protected) {
                    apply(zonotope, merge);
                }
                box_smallest(zonotope, protected, max_generators);
            }
        } else {
            box_smallest(zonotope, protected, max_generators);
        }
    }
    for (var, form) in &mut zonotope.forms {
        if form.error > 0 && var.sort.is_numeric() {
            form.error_to_generator(zonotope.symbols);
            zonotope.symbols += 1;
        }
    }
}

/// Applies the merge to every form. One that overflows is forgotten.
fn apply(zonotope: &mut Zonotope, merge: &Merge) {
    zonotope.forms.retain(|_, form| merge_in(form, merge).is_some());
}

/// With `h` kept, `g` dropped and `c` the weight, `h·ε + g·η` is `(1 + |c|)·h·ε′ + (g − c·h)·η`,
/// where `ε′ = (ε + c·η) / (1 + |c|)` is again in `[-1, 1]`. So any `c` is sound, if all forms use
/// the same.
fn merge_in(form: &mut Affine, &Merge { dropped, kept, weight }: &Merge) -> Option<()> {
    let Some(&generator) =
        form.generators.get(kept).filter(|generator| **generator != 0 && kept != dropped)
    else {
        return Some(());
    };
    let (moved, lost) = times(weight, generator)?;
    form.generators.resize(form.generators.len().max(dropped + 1), 0);
    form.generators[dropped] = form.generators[dropped].checked_sub(moved)?;
    form.generators[kept] =
        if weight < 0 { generator.checked_sub(moved)? } else { generator.checked_add(moved)? };
    form.error = form.error.checked_add(2 * lost)?;
    Some(())
}

/// Boxes the generators that lose least by it, down to `max_generators`, and any that are mere
/// rounding. A form that overflows is forgotten.
fn box_smallest(zonotope: &mut Zonotope, protected: usize, max_generators: usize) {
    let losses = boxing_losses(zonotope);
    let mut order =
        Vec::from_iter((protected..zonotope.symbols).map(|index| (-losses[index], index)));
    order.sort_unstable();
    let significant = order.partition_point(|(loss, _)| -loss > 0);
    let (large, small) = order.split_at(significant.min(max_generators - protected));
    let reduced = |form: &Affine| {
        let generator =
            |(_, index): &(Fixed, usize)| form.generators.get(*index).copied().unwrap_or(0);
        let boxed = Affine {
            centre: 0,
            generators: small.iter().map(generator).collect(),
            error: form.error,
        };
        let generators = (0..protected)
            .map(|index| generator(&(0, index)))
            .chain(large.iter().map(generator))
            .collect();
        Some(Affine { centre: form.centre, generators, error: boxed.radius()? })
    };
    let before = std::mem::take(&mut zonotope.forms);
    zonotope.forms =
        before.into_iter().filter_map(|(var, form)| Some((var, reduced(&form)?))).collect();
    zonotope.symbols = protected + large.len();
}

/// Each generator as a share of the form's radius, in units of 2⁻³².
pub fn shares(form: &Affine) -> impl Iterator<Item = Fixed> {
    let unit = (form.radius().unwrap_or(Fixed::MAX) >> 32).max(1);
    let scale = 1.0 / unit as f64;
    form.generators.iter().map(move |generator| match generator {
        0 => 0,
        _ => Fixed::from((generator.unsigned_abs() as f64 * scale) as u64),
    })
}

/// For each generator, a measure of what is lost by boxing it.
fn boxing_losses(zonotope: &Zonotope) -> Vec<Fixed> {
    let mut sizes = vec![(0, 0); zonotope.symbols];
    for form in zonotope.forms.values() {
        for ((sum, largest), share) in sizes.iter_mut().zip(shares(form)) {
            (*sum, *largest) = (*sum + share, share.max(*largest));
        }
    }
    // Boxing an axis-parallel generator loses nothing at once, but does after later steps rotate
    // it.
    sizes.into_iter().map(|(sum, largest)| sum - largest / 2).collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::flow::fixed::ONE;
    use kernel::logic::{Sort, Var};

    /// The range of a weighted sum of the forms.
    fn extent(zonotope: &Zonotope, weights: &[Fixed]) -> (Fixed, Fixed) {
        let mut sum = Affine::default();
        for (form, weight) in zonotope.forms.values().zip(weights) {
            sum.add(&Affine::exactly(weight * ONE), form).unwrap();
        }
        sum.range().unwrap()
    }

    #[test]
    fn a_reduction_narrows_the_zonotope_in_no_direction() {
        let random = &mut fastrand::Rng::with_seed(0);
        for precision in [Precision::Quick, Precision::Thorough].repeat(300) {
            let (size, symbols, bits) =
                (random.usize(1..6), random.usize(30..60), random.u32(58..126));
            let mut zonotope = Zonotope { symbols, ..Zonotope::default() };
            for row in 0..size {
                let generators =
                    (0..random.usize(..=symbols)).map(|_| random.i128(..) >> bits).collect();
                let var = Var::new(&format!("x{row}"), Sort::Real);
                zonotope.forms.insert(var, Affine { centre: ONE, generators, error: 0 });
            }
            let mut reduced = zonotope.clone();
            reduce_order(&mut reduced, 2, 12, precision);
            assert!(reduced.symbols <= 13 + size);
            for _ in 0..50 {
                let weights = Vec::from_iter((0..size).map(|_| random.i128(-20..=20)));
                let (before, after) = (extent(&zonotope, &weights), extent(&reduced, &weights));
                assert!(after.0 <= before.0 && before.1 <= after.1, "{before:?} to {after:?}");
            }
        }
    }

    #[test]
    fn a_thin_slanted_set_stays_thin() {
        let mut zonotope = Zonotope { symbols: 40, ..Zonotope::default() };
        for (name, slant) in [("x", 0), ("y", ONE >> 20)] {
            let generators = (0..40).map(|index| ONE + index * slant).collect();
            zonotope
                .forms
                .insert(Var::new(name, Sort::Real), Affine { centre: 0, generators, error: 0 });
        }
        let before = extent(&zonotope, &[1, -1]).1;
        reduce_order(&mut zonotope, 0, 20, Precision::Quick);
        assert!(extent(&zonotope, &[1, -1]).1 < before + before / 4);
    }

    #[test]
    fn a_thorough_merge_of_a_disc_loses_less_than_a_hundredth() {
        let mut zonotope = Zonotope { symbols: 60, ..Zonotope::default() };
        for (name, phase) in [("x", 0.0), ("y", 1.0)] {
            let generator =
                |index: i32| ((f64::from(index) / 19.0 + phase).sin() * ONE as f64) as Fixed;
            let generators = (0..60).map(generator).collect();
            zonotope
                .forms
                .insert(Var::new(name, Sort::Real), Affine { centre: 0, generators, error: 0 });
        }
        let mut reduced = zonotope.clone();
        reduce_order(&mut reduced, 0, 45, Precision::Thorough);
        assert!(reduced.symbols <= 47);
        for weights in [[1, 0], [0, 1], [1, 1], [1, -1], [3, -2]] {
            let (before, after) = (extent(&zonotope, &weights).1, extent(&reduced, &weights).1);
            assert!(after < before + before / 100, "{before} to {after}");
        }
    }
}
