//! A box that a plant never leaves. It grows until each face is met from inside, which works where
//! the plant is monotone, or contracts in a maximum norm.

use super::closed_loop::{Plant, expanded};
use crate::logic::{Interval, Map, Rational, Term, Var, interrupt, number};
use crate::numeric::{Bounder, Layout, Range};

/// A face that moves gets this share of the width as room, which lets the box be rounded.
const ROOM: f64 = 2e-6;
/// An excess below this share is taken for a face that the image touches exactly.
const TOUCH: f64 = 1e-12;
/// About so many operations are spent on one box.
const WORK: usize = 3_000_000;
/// The faces jump ahead to where they are heading after each so many rounds.
const STRIDE: usize = 12;

struct Growth {
    next: Vec<Bounder>,
    /// For the states, and then for the axes.
    limits: Vec<Range>,
}

/// Ranges for those of `states` that have one. They hold the first states, and the `least` ranges.
pub fn invariant_box(
    plant: &Plant,
    states: &[Var],
    least: &Map<Var, Interval>,
) -> Option<Map<Var, Interval>> {
    let layout = Layout::of(states.iter().chain(&plant.axes).cloned());
    let declared = plant.declared_ranges();
    let in_floats = |range: Option<&Interval>| {
        range.map_or((f64::NEG_INFINITY, f64::INFINITY), |own| {
            (number::to_f64(&own.low), number::to_f64(&own.high))
        })
    };
    let limits = states
        .iter()
        .map(|var| in_floats(declared.get(var)))
        .chain(plant.axes.iter().map(|_| (-1.0, 1.0)));
    let next: Vec<Term> = states.iter().map(|var| expanded(&plant.next[var])).collect();
    let growth = Growth {
        next: next.iter().map(|term| Bounder::new(term, &layout)).collect(),
        limits: limits.collect(),
    };
    let seed = |var: &Var| {
        let first = plant.first_range(&var.term())?;
        Some(least.get(var).map_or(first.clone(), |least| least.hull(&first)))
    };
    let seeds: Vec<Option<Interval>> = states.iter().map(seed).collect();
    let first: Vec<Range> = seeds.iter().map(|seed| in_floats(seed.as_ref())).collect();
    let size: usize = next.iter().map(|term| term.size() as usize).sum();
    let grown = growth.grow(&first, (WORK / size.max(1)).clamp(10 * STRIDE, 3000))?;

    [2, 3, 4, 6, 9].into_iter().find_map(|digits| {
        let rounded = |(index, (low, high)): (usize, &Range)| {
            let places = digits - 1 - (high - low).max(1e-300).log10().floor() as i32;
            let unit = 10f64.powi(-places);
            let end = |value: f64, start: f64, exact: Option<&Rational>, outward: f64| match exact {
                Some(exact) if value == start => exact.clone(),
                _ => number::round(value + outward * unit / 2.0, places),
            };
            let seed = seeds[index].as_ref().filter(|_| (high - low).is_finite())?;
            Some(Interval {
                low: end(*low, first[index].0, Some(&seed.low), -1.0),
                high: end(*high, first[index].1, Some(&seed.high), 1.0),
            })
        };
        let ranges: Vec<Option<Interval>> = grown.iter().enumerate().map(rounded).collect();
        let floats: Vec<Range> = ranges.iter().map(|range| in_floats(range.as_ref())).collect();
        let bounded =
            states.iter().zip(ranges).filter_map(|(var, range)| Some((var.clone(), range?)));
        (growth.widened(&floats, 0.0) == floats).then(|| bounded.collect())
    })
}

impl Growth {
    fn grow(&self, first: &[Range], rounds: usize) -> Option<Vec<Range>> {
        let (mut ranges, mut last_growth) = (first.to_vec(), f64::INFINITY);
        let width = |range: &Range| range.1 - range.0;
        for round in 1..rounds {
            interrupt::poll_now();
            let mut wider = self.widened(&ranges, ROOM);
            let finite = ranges
                .iter()
                .zip(&wider)
                .filter(|(_, wider)| width(wider).is_finite() && width(wider) > 0.0);
            let growth =
                finite.map(|(own, wider)| 1.0 - width(own) / width(wider)).fold(0.0, f64::max);
            let has_escaped = ranges
                .iter()
                .zip(&wider)
                .any(|(own, wider)| width(own).is_finite() != width(wider).is_finite());
            if growth < ROOM / 2.0 && !has_escaped {
                return Some(wider);
            }
            let ratio = growth / std::mem::replace(&mut last_growth, growth);
            if round % STRIDE == 0 && ratio < 1.0 {
                let ahead = (ratio / (1.0 - ratio)).min(300.0);
                for (wider, own) in
                    wider.iter_mut().zip(&ranges).filter(|(wider, _)| width(wider).is_finite())
                {
                    *wider =
                        (wider.0 + ahead * (wider.0 - own.0), wider.1 + ahead * (wider.1 - own.1));
                }
            }
            ranges = wider;
        }
        None
    }

    /// The box with its image. The plant is well-formed, so both lie within the limits.
    fn widened(&self, ranges: &[Range], room: f64) -> Vec<Range> {
        let within = |range: Range, limit: &Range| (range.0.max(limit.0), range.1.min(limit.1));
        let mut all = self.limits.clone();
        all.iter_mut().zip(ranges).for_each(|(limit, range)| *limit = within(*range, limit));
        let widen = |((bounder, (low, high)), limit): ((&Bounder, &Range), &Range)| {
            let image = within(bounder.range(&all), limit);
            let width = image.1.max(*high) - image.0.min(*low);
            let size = low.abs().max(high.abs());
            if width.is_nan() || width >= 1e30 {
                return (f64::NEG_INFINITY, f64::INFINITY);
            }
            let has_moved = |excess: f64| excess > TOUCH * size;
            (
                if has_moved(low - image.0) { image.0 - room * width } else { *low },
                if has_moved(image.1 - high) { image.1 + room * width } else { *high },
            )
        };
        self.next.iter().zip(ranges).zip(&self.limits).map(widen).collect()
    }
}
