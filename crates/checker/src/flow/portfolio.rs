//! The methods for bounded reachability, in the order in which they are tried. Each is sound
//! alone, so the order affects only the time.

use super::duality::{self, FindMultipliers};
use super::stepping::{Axes, ExplicitSystem};
use super::{Precision, backward, cells, linear, marginals, pieces, simplify, slices};
use kernel::lower::BoundedReach;
use std::cell::LazyCell;

/// The methods for a whole problem, the cheapest first.
const METHODS: [Method; 6] = [
    Method::SupportFunctions,
    Method::Linearised,
    Method::SupportFunctionsOnInputs,
    Method::Duality,
    Method::Boxes,
    Method::Slices,
];

/// Subdivided boxes evaluate each nonlinear update on 2 to this power cells.
const CUTS_PER_UPDATE: usize = 8;
/// A piece of the initial set that still fails at this depth of bisection is not failing for its
/// size.
const MAX_BISECTION_DEPTH: usize = 26;
/// With no more states, backward bounds cost less than one thorough zonotope.
const FEW_STATES: usize = 3;
/// An update with more subterms, such as a network, takes too long to relax.
const LONG_UPDATE_SIZE: u32 = 800;

/// "On inputs" means with [`Axes::Inputs`] in place of [`Axes::Narrowest`], if that differs.
enum Method {
    SupportFunctions,
    /// One zonotope, for the system that the assumed remainders make linear.
    Linearised,
    SupportFunctionsOnInputs,
    Duality,
    Boxes,
    /// The methods of [`proves_slice`], on each case of the start and each cone of influence.
    Slices,
}

/// Whether the assertions are proved. `false` says only that the enclosures were too wide.
pub fn proves_assertions(reach: &BoundedReach, find: FindMultipliers) -> bool {
    let narrowest = ExplicitSystem::of(reach, Axes::Narrowest);
    if let Some(cases) = simplify::cases_of_parameters(reach, &narrowest) {
        return cases.iter().all(|case| proves_assertions(case, find));
    } else if let Some(exit) = &reach.exit {
        return match simplify::cases_of_start(reach) {
            Some(cases) => cases.iter().all(|case| proves_assertions(case, find)),
            None => slices::of(reach, [&narrowest; 2]).iter().all(|slice| {
                pieces::prove_until_exit(slice, narrowest.clone(), exit, MAX_BISECTION_DEPTH)
                    .is_ok()
            }),
        };
    }
    let reach = &simplify::without_conserved(reach, &narrowest);
    let on_inputs = LazyCell::new(|| ExplicitSystem::of(reach, Axes::Inputs));
    let by_support_functions = |stepping: &ExplicitSystem| {
        linear::proves_assertions(reach, &stepping.relaxed()) == Some(true)
    };
    METHODS.iter().any(|method| match method {
        Method::SupportFunctions => by_support_functions(&narrowest),
        Method::Linearised => narrowest
            .linearised()
            .is_some_and(|stepping| pieces::prove(reach, &stepping, Precision::Quick, 0).is_ok()),
        Method::SupportFunctionsOnInputs => {
            differ(&narrowest, &on_inputs) && by_support_functions(&on_inputs)
        }
        Method::Duality => duality::proves_assertions(reach, &on_inputs.relaxed(), find),
        Method::Boxes => cells::proves_assertions(reach, &on_inputs, 0),
        Method::Slices if let Some(cases) = simplify::cases_of_start(reach) => {
            cases.iter().all(|case| proves_assertions(case, find))
        }
        Method::Slices => slices::of(reach, [&narrowest, &on_inputs])
            .iter()
            .all(|slice| proves_slice(slice, &narrowest, &on_inputs)),
    })
}

fn proves_slice(
    slice: &BoundedReach,
    narrowest: &ExplicitSystem,
    on_inputs: &ExplicitSystem,
) -> bool {
    let Err(quick) = pieces::prove(slice, narrowest, Precision::Quick, 0) else { return true };
    let bisects = |stepping: &ExplicitSystem, precision: Precision| {
        pieces::prove(slice, stepping, precision, MAX_BISECTION_DEPTH).is_ok()
    };
    let by_taylor_models = || {
        marginals::proves_assertions(slice, narrowest, MAX_BISECTION_DEPTH) == Some(true)
            || bisects(narrowest, Precision::HigherOrder)
    };
    // Where only the start varies, bisection makes Taylor models as tight as is needed.
    let step = &narrowest.step;
    let prefers_taylor_models = step.axes.is_empty() && step.rest.is_empty()
        || step.values.values().any(|value| value.size() > LONG_UPDATE_SIZE);
    if prefers_taylor_models && by_taylor_models() {
        return true;
    }
    let by_backward_bounds =
        || !step.axes.is_empty() && backward::proves_assertions(slice, narrowest);
    let blames_inputs =
        LazyCell::new(|| !step.rest.is_empty() || !pieces::proves_centre(slice, narrowest));
    let is_small = slice.states.len() <= FEW_STATES;
    if is_small && *blames_inputs && by_backward_bounds() {
        return true;
    }
    let Err(thorough) = pieces::prove(slice, narrowest, Precision::Thorough, 0) else {
        return true;
    };
    // A thorough piece takes several times as long, so it must promise far fewer pieces.
    let is_promising = thorough.lasted > quick.lasted + quick.lasted / 2;
    !is_small && *blames_inputs && by_backward_bounds()
        || is_promising && bisects(narrowest, Precision::Thorough)
        || slice.step.degree() > 1 && cells::proves_assertions(slice, on_inputs, CUTS_PER_UPDATE)
        || !prefers_taylor_models && by_taylor_models()
        || !*blames_inputs && by_backward_bounds()
        || differ(narrowest, on_inputs) && bisects(on_inputs, Precision::HigherOrder)
        || !is_promising && bisects(narrowest, Precision::Thorough)
}

fn differ(first: &ExplicitSystem, second: &ExplicitSystem) -> bool {
    first.step.values != second.step.values
}
