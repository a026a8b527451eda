//! The region in which the sector bounds hold. The smaller it is, the tighter they are, but the function
//! must then keep the runs inside it.

use super::SectorProblem;
use super::blocks::LiftedCase;
use crate::shared::floats::DIVERGED;
use crate::shared::plant::runs::Window;
use kernel::logic::{Interval, Set, Substitution, Term, Var, number};

/// Enough to tell apart the ends of a thin range far from 0.
const RANGE_DIGITS: i32 = 10;
/// A late region is at least this many times as wide as the late runs, since an ellipsoid fits them loosely.
const LATE_ROOM_FACTOR: f64 = 2.0;
/// That factor grows by this much with the region's share, so that the late regions differ from each other.
const LATE_ROOM_PER_SHARE: f64 = 3.0;

#[derive(Clone, Copy, Debug)]
pub enum SectorRegion {
    Everywhere,
    /// This many times the ball around the reach of all simulated runs.
    AroundStart(f64),
    /// This share of that reach, but no less than the runs need in the end. A transient leads into it.
    AfterTransient(f64),
}

/// The bounded regions to try, from the one with the simplest certificate.
pub const LOCAL_REGIONS: [SectorRegion; 6] = [
    SectorRegion::AroundStart(1.12),
    SectorRegion::AroundStart(2.2),
    SectorRegion::AfterTransient(0.4),
    SectorRegion::AfterTransient(0.1),
    SectorRegion::AfterTransient(0.02),
    SectorRegion::AfterTransient(0.002),
];

impl SectorProblem<'_> {
    /// The terms of a case whose ranges set its sectors: factors of products, and arguments of functions.
    pub(super) fn local_terms(&self, case: &LiftedCase) -> Set<Term> {
        let lifting = &case.lifting;
        let is_state = |var: &Var| self.states.contains(var);
        let factors = lifting
            .factors()
            .into_iter()
            .filter(|term| term.as_var().is_some_and(|var| is_state(&var)));
        let of_functions = lifting.applications().flat_map(|(place, argument)| {
            let bases = lifting.bases(argument);
            if lifting.is_plain(argument)
                && !lifting.has_counterpart(place)
                && bases.iter().any(is_state)
            {
                return vec![argument.clone()];
            }
            bases.iter().filter(|var| is_state(var)).map(Var::term).collect()
        });
        factors.chain(lifting.arguments()).chain(of_functions).collect()
    }

    /// The range that a term over the centred variables is taken to have in the region.
    pub(super) fn assumed_range(&self, term: &Term, region: SectorRegion) -> Option<Interval> {
        let less_centre = |(var, plus_centre): (&Var, &Term)| {
            (var.clone(), &var.term().scaled(&2.into()) - plus_centre)
        };
        let term = term.substitute(&Substitution::from_iter(self.centred.iter().map(less_centre)));
        let (centre, whole) = self.equilibrium.reach(&term, Window::Whole);
        let radius = match region {
            SectorRegion::Everywhere => return None,
            SectorRegion::AroundStart(factor) => factor * whole * (self.states.len() as f64).sqrt(),
            SectorRegion::AfterTransient(share) => {
                let (_, late) = self.equilibrium.reach(&term, Window::LastQuarter);
                (share * whole).max((LATE_ROOM_FACTOR + LATE_ROOM_PER_SHARE * share) * late)
            }
        };
        let [low, high] =
            [centre - radius, centre + radius].map(|end| number::significant(end, RANGE_DIGITS));
        (radius > 0.0 && radius < DIVERGED).then_some(Interval { low, high })
    }
}
