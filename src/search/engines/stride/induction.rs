//! A box that also bounds what each nonlinear term has beyond its tangent. While a run stays in it, the plant is
//! linear with a few more inputs, and so it forgets the box's corners, from which plain enclosures explode.

use super::late::{Bounds, LateRuns, joined};
use super::returning::{Cuts, PATIENCE, Search};
use crate::check::frame::is_affine;
use crate::logic::{Interval, Map, Rational, Set, Sort, Term, Var, number};
use crate::lower::{Flow, Rule};
use crate::model::{Barrier, Settling};
use crate::numeric::{Layout, Tape};
use crate::search::shared::plant::pulled_back;

/// Room around a remainder acts as a disturbance, so there is little.
const ROOM: f64 = 0.02;
const GROWTHS: usize = 16;
/// Enclosures are steady if their size changes by less than this share, in a fifth of their steps.
const STEADY: f64 = 0.003;
const SLOPE_DIGITS: i32 = 6;
const CENTRE_DIGITS: i32 = 8;

/// How enclosures end, if they meet the goals and do not explode.
enum End {
    /// In the box, at this step.
    Inside(usize),
    Steady(Bounds),
}

/// `None` unless the terms of `plain` are the states themselves.
pub fn proof<'a>(plain: &Search<'a>) -> Option<(Search<'a>, Bounds, Settling)> {
    let (plant, runs) = (plain.plant, &plain.runs);
    let states: Set<Var> = runs.terms.iter().map(Term::as_var).collect::<Option<_>>()?;
    let updates = states.iter().filter_map(|var| plant.moves.get(&var.later(1)).cloned());
    let (layout, mut centre) = (&runs.source.layout, runs.source.layout.blank());
    states.iter().zip(runs.centre()).for_each(|(var, own)| centre[layout.index(var)] = own);
    let sums = nonlinear_sums(updates.collect(), &states);
    sums.first().filter(|_| runs.period == 1)?;
    let remainders = sums.iter().map(|sum| Some(sum - &tangent(sum, layout, &centre)?));
    let terms = [runs.terms.clone(), remainders.collect::<Option<_>>()?].concat();
    let runs = LateRuns::new(plant, terms, &runs.source, runs.length);
    let search =
        Search { linearises: true, ..Search::new(plain.arena.claim, plant, runs, &plain.goal) };
    let (bounds, form) = closed(&search, widest_from_rest(&search)?)?;
    Some((search, bounds, form))
}

/// The nonlinear parts of the updates that read only states. Those that always come together are added up.
fn nonlinear_sums(mut rows: Set<Term>, states: &Set<Var>) -> Vec<Term> {
    let (mut columns, mut done) = (Map::<Term, Vec<(usize, Rational)>>::default(), 0);
    while let Some(row) = rows.get_index(done).cloned() {
        let parts = match row.sort().is_numeric() {
            true => row.linear_parts().1,
            false => vec![(row, Rational::ONE)],
        };
        for (part, weight) in parts.into_iter().filter(|(part, _)| !is_affine(part)) {
            if *part.sort() == Sort::Real && part.variables().is_subset(states) {
                columns.entry(part).or_default().push((done, weight));
            } else {
                rows.extend(part.children().into_iter().cloned());
            }
        }
        done += 1;
    }
    let mut sums = Map::<Vec<(usize, Rational)>, Vec<(Term, Rational)>>::default();
    for (part, column) in columns {
        let first = column[0].1.clone();
        let direction = column.into_iter().map(|(row, weight)| (row, weight / &first)).collect();
        sums.entry(direction).or_default().push((part, first));
    }
    sums.into_values().map(Term::linear).collect()
}

/// Without its constant.
fn tangent(term: &Term, layout: &Layout, point: &[f64]) -> Option<Term> {
    let slots = Vec::from_iter(term.variables().iter().map(|var| layout.index(var)));
    let slopes = pulled_back([(&Tape::new(term, layout), &slots[..])], point, &[1.0]);
    let reals = slots.iter().filter(|slot| layout.0[**slot].sort == Sort::Real);
    let part =
        |slot: &usize| (layout.0[*slot].term(), number::significant(slopes[*slot], SLOPE_DIGITS));
    slopes.iter().all(|own| own.is_finite()).then(|| Term::linear(reals.map(part)))
}

/// What plain enclosures come to from the centre. They must lead into the box, so it can be no smaller.
fn widest_from_rest(search: &Search) -> Option<Bounds> {
    let (runs, late) = (&search.runs, search.runs.boxes().pop()?);
    let at_rest =
        |((term, range), centre): ((&Term, &Option<Interval>), f64)| match term.as_var()?.sort
            == Sort::Real
            && !search.plant.is_fixed(term)
        {
            true => Some(Interval::point(number::significant(centre, CENTRE_DIGITS))),
            false => range.clone(),
        };
    let start = runs.terms.iter().zip(&late).zip(runs.centre()).map(at_rest).collect();
    let form = Settling::of(search.barrier(&start));
    let rule = Rule::new(&search.arena, &form);
    let flow = rule.plays(rule.in_barrier(), PATIENCE * runs.length, vec![]);
    let End::Steady(image) = end(search, flow, &late, false)? else { return None };
    Some(runs.around(&image, ROOM))
}

/// A box around `bounds`, with the depth at which it follows from itself.
fn closed(search: &Search, mut bounds: Bounds) -> Option<(Bounds, Settling)> {
    for _ in 0..GROWTHS {
        let set = Term::and([search.barrier(&bounds).holds(), search.goal.clone()]);
        log::debug!("an induction on {set}");
        let form = Settling::of(Barrier::of(&set));
        let flow = Rule::new(&search.arena, &form).plays_within(PATIENCE * search.runs.length);
        match end(search, flow, &bounds, true)? {
            End::Inside(depth) => return Some((bounds, Settling { depth, ..form })),
            End::Steady(image) => bounds = joined(&bounds, &search.runs.around(&image, ROOM)),
        }
    }
    None
}

fn end(search: &Search, flow: Flow, bounds: &Bounds, may_fit: bool) -> Option<End> {
    let (mut time, mut due, mut earlier_size) = (0, search.runs.length / 8, f64::INFINITY);
    let mut end = None;
    search.watch(flow, bounds, Cuts::None, &mut |image, meets_goal| {
        if may_fit && time > 1 && meets_goal && search.fits(&image, bounds) {
            end = Some(End::Inside(time));
        } else if time == due {
            let size = search.runs.size(&image, bounds);
            if (size - std::mem::replace(&mut earlier_size, size)).abs() <= STEADY * size {
                end = meets_goal.then_some(End::Steady(image));
                return false;
            }
            due += due / 4;
        }
        time += 1;
        end.is_none()
    });
    log::debug!("enclosures have the size {earlier_size} after {time} steps");
    end
}
