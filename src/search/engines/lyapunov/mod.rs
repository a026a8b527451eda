//! Safety and settling by one quadratic function: straight from the matrices of a linear loop, and
//! by sector bounds around the equilibrium of any other.

mod blocks;
mod design;
mod gramian;
mod quadratic;
mod survey;

use crate::search::shared::plant::{self, Plant};
use crate::search::shared::task::{Step, Task};
use crate::search::shared::{Profile, Promise};
use design::Design;
use gramian::Gramian;

pub fn promise(profile: &Profile, refutes: bool) -> Promise {
    match (profile.is_continuous, refutes) {
        (false, _) => Promise::None,
        (true, false) => Promise::Likely,
        (true, true) if profile.is_safety => Promise::None,
        (true, true) => Promise::LongShot,
    }
}

/// Up to this many states, an ellipsoid from a semidefinite program is tried before a delay, since
/// its conditions are easier for other solvers.
const FEW_STATES: usize = 8;

pub fn search(task: &mut Task) -> Step<()> {
    for index in 0.. {
        let Some(plants) = plant::closed_loops(index, task)? else { break };
        task.report("no quadratic function fits");
        if !prove_linear(&plants, task)? {
            for plant in plants.iter() {
                if let Some(design) = Design::new(plant) {
                    design.prove(task)?;
                }
            }
        }
        task.step_back(Promise::Plausible);
    }
    Ok(())
}

/// Whether there is no more to try, because the loop is linear and stable, and nothing else is known of it.
fn prove_linear(plants: &[Plant], task: &mut Task) -> Step<bool> {
    let Some(plant) = plants.first() else { return Ok(true) };
    let observable;
    let (plant, gramian) = match Gramian::new(plant) {
        Some(gramian) => (plant, gramian),
        None => {
            observable = plant.observable();
            let Some(found) = observable.as_ref().and_then(|own| Some((own, Gramian::new(own)?)))
            else {
                return Ok(false);
            };
            found
        }
    };
    gramian.prove_at_once(task)?;
    let is_exact = plant.start_rest.is_empty() && plant.step_rest.is_empty();
    let delayed = gramian.with_delay(task);
    if is_exact && delayed.is_none() && gramian.is_tight() {
        return Ok(true);
    }
    if gramian.size() <= FEW_STATES
        && let Some(design) = Design::new(plant)
    {
        design.prove(task)?;
    }
    delayed.map_or(Ok(()), |certificate| task.submit(certificate))?;
    Ok(gramian.size() <= FEW_STATES && plants.len() == 1)
}
