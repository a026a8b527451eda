//! Keeping the number of `ε` in bounds over many steps.

use super::fixed::{Affine, Fixed};
use super::forms::Forms;

/// Moves the least important parts into the errors, and then names the errors. The first `kept`
/// parts are those of the start.
pub fn tidy(forms: &mut Forms, kept: usize, most_parts: usize) {
    if forms.count > most_parts + most_parts / 4 {
        let mut order: Vec<usize> = (kept..forms.count).collect();
        let weights = slants(forms);
        order.sort_by_key(|index| std::cmp::Reverse(weights[*index]));
        let (large, small) = order.split_at(most_parts - kept);
        forms.of.retain(|_, form| {
            let part = |index: &usize| form.parts.get(*index).copied().unwrap_or(0);
            let dropped =
                Affine { centre: 0, parts: small.iter().map(part).collect(), error: form.error };
            let parts = (0..kept).chain(large.iter().copied()).map(|index| part(&index)).collect();
            dropped.radius().map(|error| (form.parts, form.error) = (parts, error)).is_some()
        });
        forms.count = most_parts;
    }
    for (var, form) in &mut forms.of {
        if form.error > 0 && var.sort.is_numeric() {
            form.name_error(forms.count);
            forms.count += 1;
        }
    }
}

/// A part as a share of its form's radius, in units of 2⁻³².
pub fn shares(form: &Affine) -> impl Iterator<Item = Fixed> {
    let unit = (form.radius().unwrap_or(Fixed::MAX) >> 32).max(1);
    form.parts.iter().map(move |part| part.saturating_abs() / unit)
}

/// For each `ε`, how much is lost by treating its parts as independent.
fn slants(forms: &Forms) -> Vec<Fixed> {
    let mut sizes = vec![(0, 0); forms.count];
    for form in forms.of.values() {
        for ((sum, largest), share) in sizes.iter_mut().zip(shares(form)) {
            (*sum, *largest) = (*sum + share, share.max(*largest));
        }
    }
    // A part of one variable alone loses nothing now, but does once it is turned.
    sizes.into_iter().map(|(sum, largest)| sum - largest / 2).collect()
}
