//! A settling form with its margin, and proofs for pieces of a constant parameter's range joined into one.
//! No step leads from one piece to another, so each may have any Lyapunov function.

use crate::shared::plant::Plant;
use crate::task::{Step, Task};
use checker::vertices::control_points;
use kernel::logic::{Interval, Rational, Sort, Term, Var};
use kernel::model::{Barrier, Clause, Settling};

/// The checker goes through each piece, and there are up to 2 to this power.
const MAX_HALVINGS: usize = 6;

/// A form over the coordinates of a plant.
pub struct Proof {
    pub form: Settling,
    pub margin: Rational,
}

/// A search for a proof.
pub type Prover<'a> = &'a dyn Fn(&Plant) -> Option<Proof>;

impl Proof {
    pub fn submit(self, plant: &Plant, task: &mut Task) -> Step<()> {
        task.submit(plant.certificate(&task.claim, plant.over_variables(self.form), self.margin))
    }

    /// Halves the ranges of the parameters, each in turn, until `prover` succeeds on each piece. `None` also
    /// if the plant has no parameter that multiplies a state.
    pub fn by_pieces(plant: &Plant, prover: Prover) -> Option<Proof> {
        let states = plant.influence([&plant.always, &plant.at_last]);
        let next = Vec::from_iter(
            states.iter().filter(|var| var.sort == Sort::Real).map(|var| plant.next[var].clone()),
        );
        let with_range = |var: &Var| {
            let range = plant.first_range(&var.term()).filter(|_| plant.is_constant(var))?;
            control_points(&next, var, &range).map(|_| (var.clone(), range))
        };
        let ranges = Vec::from_iter(states.iter().filter_map(with_range));
        Proof::by_halves(plant, &ranges, prover, MAX_HALVINGS)
    }

    /// Splits the first of the `ranges`, and goes on with the next on a half that has no proof.
    fn by_halves(
        plant: &Plant,
        ranges: &[(Var, Interval)],
        prover: Prover,
        halvings: usize,
    ) -> Option<Proof> {
        let ((var, whole), others) = ranges.split_first().filter(|_| halvings > 0)?;
        let on_half = |half: Interval| {
            let ranges = [others, &[(var.clone(), half)]].concat();
            prover(&plant.starting_in(&ranges))
                .or_else(|| Proof::by_halves(plant, &ranges, prover, halvings - 1))
        };
        let mut halves: Vec<Proof> =
            whole.parts(2).into_iter().map(on_half).collect::<Option<_>>()?;
        let (upper, lower) = (halves.pop()?, halves.pop()?);
        let is_lower = var.term().at_most(&Term::number(whole.middle()));
        let barrier =
            Term::ite(&is_lower, &lower.form.barrier.holds(), &upper.form.barrier.holds());
        let ranks = lower.form.rank.zip(upper.form.rank);
        let rank = ranks
            .map(|(lower, upper)| Clause::unplaced(Term::ite(&is_lower, &lower.term, &upper.term)));
        let form = Settling { rank, ..Settling::of(Barrier::of(&barrier)) };
        Some(Proof { form, margin: lower.margin.min(upper.margin) })
    }
}
