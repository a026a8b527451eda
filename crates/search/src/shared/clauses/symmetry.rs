//! The images of a cube under renamings that may be symmetries: of the indices of arrays, as for threads or the
//! nodes of a ring. Nothing rests on their being symmetries, since each image is only a conjecture.

use kernel::logic::{Map, Set, Substitution, Term, Var, split_index};

/// Enough for each ordered pair of six threads.
const MAX_IMAGES: usize = 30;

/// A rotation of the arrays of each length, and a swap of their first two elements.
pub struct Renamings(Vec<Substitution>);

impl Renamings {
    pub fn of(state: &[Var]) -> Renamings {
        let mut arrays = Map::<(&str, &str), Vec<&Var>>::default();
        for var in state {
            arrays.entry((split_index(&var.name).0, &var.trace)).or_default().push(var);
        }
        let lengths = Set::from_iter(arrays.values().map(Vec::len).filter(|length| *length > 1));
        let renaming = |length: usize, to: &dyn Fn(usize) -> usize| {
            let alike = arrays.values().filter(|array| array.len() == length);
            let entries = alike.flat_map(|array| {
                (0..length).map(|from| (array[from].clone(), array[to(from)].term()))
            });
            Substitution::from_iter(entries)
        };
        let both = |length: usize| {
            let rotation = renaming(length, &|from| (from + 1) % length);
            [rotation, renaming(length, &|from| if from < 2 { 1 - from } else { from })]
        };
        Renamings(lengths.into_iter().flat_map(both).collect())
    }

    /// The cubes that renamings lead to from `cube`, as far as each on the way `is_plausible`.
    pub fn images(
        &self,
        cube: Vec<Term>,
        mut is_plausible: impl FnMut(&[Term]) -> bool,
    ) -> Vec<Vec<Term>> {
        let (mut images, mut done) = (vec![cube], 0);
        while done < images.len() && images.len() < MAX_IMAGES {
            for renaming in &self.0 {
                let image =
                    Vec::from_iter(images[done].iter().map(|literal| literal.substitute(renaming)));
                let is_new =
                    !images.iter().any(|known| image.iter().all(|literal| known.contains(literal)));
                if is_new && is_plausible(&image) {
                    images.push(image);
                }
            }
            done += 1;
        }
        images
    }
}
