//! A settling form with its margin, and proofs for pieces of a constant parameter's values joined into one.
//! No step leads from one piece to another, so each may have any Lyapunov function.

use crate::shared::plant::Plant;
use crate::task::{Step, Task};
use checker::vertices::control_points;
use kernel::logic::{Interval, Rational, Sort, Term, Var};
use kernel::model::{Barrier, Clause, Settling};

/// The checker goes through each piece, and there are up to 2 to this power.
const MAX_HALVINGS: usize = 6;
/// It takes no more values of the discrete parameters one by one.
const MAX_CASES: usize = 16;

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
            let within = Term::and(ranges.iter().map(|(var, range)| range.holds_of(&var.term())));
            prover(&plant.starting_in(&within))
                .or_else(|| Proof::by_halves(plant, &ranges, prover, halvings - 1))
        };
        let mut halves: Vec<Proof> =
            whole.parts(2).into_iter().map(on_half).collect::<Option<_>>()?;
        let (upper, lower) = (halves.pop()?, halves.pop()?);
        Some(Proof::either(&var.term().at_most(&Term::number(whole.middle())), lower, upper))
    }

    /// One proof for each value of the [`discrete_parameters`].
    pub fn by_values(plant: &Plant, parameters: &[Var], prover: Prover) -> Option<Proof> {
        let Some((var, others)) = parameters.split_first() else { return prover(plant) };
        let case = |value: Term| {
            let test = var.term().equals(&value);
            Some((test.clone(), Proof::by_values(&plant.starting_in(&test), others, prover)?))
        };
        let mut cases: Vec<_> =
            plant.first_values(var)?.into_iter().map(case).collect::<Option<_>>()?;
        let (_, last) = cases.pop()?;
        Some(cases.into_iter().rfold(last, |rest, (test, proof)| Proof::either(&test, proof, rest)))
    }

    /// The first proof where the test holds, which no step may change, and else the second.
    fn either(test: &Term, first: Proof, second: Proof) -> Proof {
        let barrier = Term::ite(test, &first.form.barrier.holds(), &second.form.barrier.holds());
        let [one, other] = [&first, &second].map(|proof| {
            proof.form.rank.as_ref().map_or(Term::number(-1), |rank| rank.term.clone())
        });
        let rank = Some(Term::ite(test, &one, &other))
            .filter(|rank| !rank.is_constant())
            .map(Clause::unplaced);
        let delay = first.form.delay.max(second.form.delay);
        let form = Settling { rank, delay, ..Settling::of(Barrier::of(&barrier)) };
        Proof { form, margin: first.margin.min(second.margin) }
    }
}

/// The discrete states that bear on the goals and that no step changes, if they have few values in all.
pub fn discrete_parameters(plant: &Plant) -> Option<Vec<Var>> {
    let mut states = plant.influence([&plant.always, &plant.at_last]);
    states.retain(|var| var.sort != Sort::Real && plant.is_constant(var));
    let times = |count: usize, var: &Var| count.checked_mul(plant.first_values(var)?.len());
    (2..=MAX_CASES).contains(&states.iter().try_fold(1, times)?).then_some(states)
}
