//! Safety by a box, around one run or around the difference of two. Each face is found and checked
//! on its own, so a network costs as much as its units.

use crate::check::frame::linear_slabs;
use crate::logic::{Enclosure, Interval, Map, Rational, Term, Var};
use crate::model::{Barrier, Settling};
use crate::search::shared::plant::{self, Plant};
use crate::search::shared::task::{Step, Task};
use crate::search::shared::{Profile, Promise};

pub fn promise(profile: &Profile, refutes: bool) -> Promise {
    if refutes || !profile.is_continuous { Promise::None } else { Promise::Likely }
}

pub fn search(task: &mut Task) -> Step<()> {
    for index in 0.. {
        let Some(plants) = plant::closed_loops(index, task)? else { break };
        for plant in plants.iter().filter(|plant| plant.at_last.is_true()) {
            task.report("no box is both invariant and safe");
            prove(plant, task)?;
        }
    }
    Ok(())
}

fn prove(plant: &Plant, task: &mut Task) -> Step<()> {
    let mut states = plant.influence([&plant.always]);
    states.retain(|var| var.sort.is_numeric());
    let slabs = linear_slabs(&plant.always.negation_normal_form().conjuncts());
    let allowed: Map<Var, Interval> =
        slabs.into_iter().filter_map(|(form, range)| Some((form.as_var()?, range))).collect();
    // The property's own box is the likeliest, and the best to read.
    let seeds = if allowed.is_empty() { vec![allowed] } else { vec![allowed, Map::default()] };
    let declared = plant.declared_ranges();
    for least in seeds {
        let Some(mut ranges) = plant::invariant_box(plant, &states, &least) else { continue };
        let known = declared.iter().chain(&ranges).map(|(var, range)| (var.term(), range.clone()));
        if (Enclosure { known: known.collect(), precision: None }).decide(&plant.always)
            == Some(true)
        {
            ranges
                .retain(|var, range| declared.get(var).is_none_or(|own| own.hull(range) != *range));
            let barrier = Barrier::of(&Term::and(
                ranges.iter().map(|(var, range)| range.holds_of(&var.term())),
            ));
            task.submit(plant.certificate(&task.claim, Settling::of(barrier), Rational::ONE))?;
        }
        task.go_on()?;
    }
    Ok(())
}
