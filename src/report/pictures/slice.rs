//! A barrier's set over the initial and the unsafe states, in the plane of two variables.

use super::{ALARM, Area, COLOURS, Drawn, FONT, Figure, canvas, padded, tick};
use crate::table::{RunTable, cell};
use kernel::logic::{Assignment, Kind, Moment, Relation, Set, Sort, Term, Var, number};
use kernel::model::{Barriers, Claim, Clause, Form};
use numeric::{Layout, Tape};
use plotters::prelude::*;

/// The resolution. It is odd, so that a symmetric range has a cell at its centre.
const CELLS_PER_AXIS: usize = 121;
/// The view is the first of these multiples of the plays' range that holds the whole barrier.
const ZOOMS: [f64; 5] = [1.0, 1.5, 2.5, 4.0, 7.0];

struct Axis {
    var: Var,
    low: f64,
    cell: f64,
    count: usize,
}

/// `plays` give the scale. The first state of the first play fixes the variables that are not
/// drawn.
pub fn slice(claim: &Claim, barriers: &Barriers, plays: &[&RunTable]) -> Option<Figure> {
    let start = Term::and(claim.traces.iter().map(|trace| trace.initial_path(0)));
    let (subject, barrier, start, safe) = match &barriers.form {
        Form::Short(barrier) => {
            let safety = claim.as_safety()?;
            let start = Term::and([start, safety.premise, Clause::all(&safety.at_start)]);
            ("The barrier".to_string(), barrier.holds(), start, Clause::all(&safety.always))
        }
        // After a transient or before a delay, the barrier need not lie between the two sets.
        Form::Settling(form) if form.transient + form.delay > 0 || !form.grid.is_empty() => {
            return None;
        }
        Form::Settling(form) => {
            let goals = kernel::model::Goals::of(claim)?;
            let start = Term::and([start, goals.premise, goals.at_start]);
            ("The barrier".to_string(), form.barrier.holds(), start, goals.always)
        }
        Form::Modes(modes) => {
            let mode = modes.iter().find(|mode| mode.is_initial)?;
            let enabled = Term::or(mode.edges.iter().map(|(guard, _)| guard.clone()));
            (format!("The barrier of mode {}", mode.name), mode.barrier.holds(), start, enabled)
        }
    };
    // Its picture would be a thin line in a square that is all unsafe.
    let ties_reals = |conjunct: &Term| matches!(conjunct.kind(), Kind::Compare(left, Relation::Equal, _) if *left.sort() == Sort::Real && left.variables().len() > 1);
    if barrier.conjuncts().iter().any(ties_reals) {
        return None;
    }
    let read: Set<Var> = [&safe, &barrier, &start].into_iter().flat_map(Term::variables).collect();
    let mut candidates: Vec<&Var> =
        read.iter().filter(|var| var.moment == Moment::Step(0)).collect();
    let in_barrier = barrier.variables();
    candidates.sort_by_key(|var| (!in_barrier.contains(*var), !var.sort.is_numeric()));
    candidates.truncate(2);
    let (mut fixed, columns) = (Assignment::default(), plays.first()?.by_name());
    for var in read.iter().filter(|var| !candidates.contains(var)) {
        let column = columns.get(&(&*var.name, &*var.trace))?;
        let step = if let Moment::Step(step) = var.moment { step } else { usize::MAX };
        fixed.0.insert(
            var.clone(),
            column.values[step.min(column.values.len() - 1)].as_ref()?.to_value(),
        );
    }
    let (layout, landmarks) =
        (Layout::of(candidates.iter().copied().cloned()), Term::and([start.clone(), !&safe]));
    let in_slice = |set: &Term| set.substitute(&fixed.substitution(fixed.0.keys()));
    let view = |zoom| {
        Vec::from_iter(candidates.iter().map(|var| Axis::new(var, claim, plays, &landmarks, zoom)))
    };
    let inside = Tape::new(&in_slice(&barrier), &layout);
    let axes =
        ZOOMS.into_iter().map(view).find(|axes| !border(axes).any(|point| inside.holds(&point)));
    let axes = axes.unwrap_or_else(|| view(1.0));
    // An existential trace may have unsafe initial states too, which it never chooses.
    let chooses = claim.existential().next().is_some();
    let starts = Term::and([start, barrier.clone()]);
    let in_view = |set: &Term| Tape::new(&thickened(&in_slice(set), &axes), &layout);
    // With no initial state in it, the slice shows nothing of the proof.
    let is_start = in_view(&starts);
    if !grid(&axes).any(|point| is_start.holds(&point)) {
        return None;
    }
    let layers = [
        ("unsafe", !safe, ALARM.mix(0.4)),
        ("the barrier holds", barrier, COLOURS[0].mix(0.6)),
        (
            if chooses { "initial states to choose from" } else { "initial" },
            starts,
            COLOURS[3].to_rgba(),
        ),
    ];
    let layers = layers
        .into_iter()
        .filter(|(_, set, _)| !set.is_false())
        .map(|(name, set, colour)| (name, in_view(&set), colour));
    let layers: Vec<_> = layers.collect();
    let legend: Vec<_> =
        layers.iter().map(|(name, _, colour)| (name.to_string(), *colour)).collect();
    let (across, up) = (axes.first()?, axes.get(1));
    let svg = canvas(if up.is_some() { 420 } else { 150 }, &legend, |area| {
        draw(area, across, up, &layers)
    });
    let values: Vec<String> =
        fixed.0.iter().map(|(var, value)| format!("{var} = {}", cell(value, &var.sort))).collect();
    let place = if values.is_empty() {
        String::new()
    } else {
        format!(", in the slice where {}", values.join(", "))
    };
    let reading = if chooses {
        "The existential traces can choose an initial state inside it, and can keep the play there"
    } else {
        "It has the initial states inside, and no step leaves the certificate's sets"
    };
    Some(Figure {
        svg,
        caption: format!(
            "{subject}{place}. {reading}; no unsafe state is inside. Thin sets are drawn one cell wide."
        ),
    })
}

fn grid(axes: &[Axis]) -> impl Iterator<Item = [f64; 2]> {
    let ticks = |index: usize| {
        axes.get(index).map_or(vec![0.0], |axis| {
            Vec::from_iter((0..axis.count).map(|cell| axis.at(cell as f64)))
        })
    };
    ticks(1).into_iter().flat_map(move |y| ticks(0).into_iter().map(move |x| [x, y]))
}

fn border(axes: &[Axis]) -> impl Iterator<Item = [f64; 2]> {
    let is_end = |(axis, value): (&Axis, &f64)| {
        [0, axis.count - 1].iter().any(|end| axis.at(*end as f64) == *value)
    };
    grid(axes).filter(move |point| axes.iter().zip(point).any(is_end))
}

impl Axis {
    /// A variable and its counterparts get the same grid, so that their diagonal runs through its
    /// points.
    fn new(var: &Var, claim: &Claim, plays: &[&RunTable], landmarks: &Term, zoom: f64) -> Axis {
        let columns =
            plays.iter().flat_map(|play| &play.columns).filter(|column| *column.name == *var.name);
        let seen =
            columns.flat_map(|column| column.values.iter().flatten().map(|entry| entry.to_f64()));
        let marks = landmarks.atoms().into_iter().filter_map(|atom| match atom.kind() {
            Kind::Compare(left, _, bound) if left.as_var()?.name == var.name => {
                Some(number::to_f64(bound))
            }
            _ => None,
        });
        let range = padded(seen.chain(marks));
        let room = (zoom - 1.0) * (range.end - range.start) / 2.0;
        let mut range = range.start - room..range.end + room;
        if let Some(trace) = claim.trace(&var.trace) {
            let (low, high) = trace.system.bounds(&var.declared());
            let [low, high] = [low, high].map(|bound| bound.map(|bound| number::to_f64(&bound)));
            range = if low < high || high.is_none() {
                low.unwrap_or(range.start)..high.unwrap_or(range.end)
            } else {
                range
            };
        }
        let (low, cell, count) = match (&var.sort, var.sort.values()) {
            (_, Some(values)) => (0.0, 1.0, values.len()),
            (Sort::Int, _) => {
                let cell = ((range.end - range.start) / CELLS_PER_AXIS as f64).ceil().max(1.0);
                (range.start.floor(), cell, ((range.end - range.start.floor()) / cell) as usize + 1)
            }
            _ => (
                range.start,
                (range.end - range.start) / (CELLS_PER_AXIS - 1) as f64,
                CELLS_PER_AXIS,
            ),
        };
        Axis { var: var.clone(), low, cell, count }
    }

    fn at(&self, index: f64) -> f64 {
        self.low + index * self.cell
    }

    fn range(&self) -> std::ops::Range<f64> {
        self.at(-0.5)..self.at(self.count as f64 - 0.5)
    }
}

/// Widens each linear equation over the reals to the width of a cell, so that it can be seen.
fn thickened(set: &Term, axes: &[Axis]) -> Term {
    set.negation_normal_form().rewrite(&mut |term| {
        let Kind::Compare(left, Relation::Equal, bound) = term.kind() else { return None };
        let width = |(part, weight): &(Term, _)| {
            let axis =
                axes.iter().find(|axis| axis.var.term() == *part && axis.var.sort == Sort::Real)?;
            Some(axis.cell * number::to_f64(weight).abs())
        };
        let width = left.linear_parts().1.iter().filter_map(width).reduce(f64::max)?;
        Some(
            (left - &Term::number(bound.clone()))
                .abs()
                .at_most(&Term::number(number::significant(0.6 * width, 3))),
        )
    })
}

/// With one variable, each set gets a strip of its own.
fn draw(
    area: &Area,
    across: &Axis,
    up: Option<&Axis>,
    layers: &[(&str, Tape<f64>, RGBAColor)],
) -> Drawn {
    let mut chart = ChartBuilder::on(area)
        .margin(10)
        .margin_right(20)
        .x_label_area_size(42)
        .y_label_area_size(if up.is_some() { 84 } else { 0 })
        .build_cartesian_2d(across.range(), up.map_or(0.0..layers.len() as f64, Axis::range))?;
    chart
        .configure_mesh()
        .disable_mesh()
        .label_style(FONT)
        .x_desc(across.var.to_string())
        .y_desc(up.map_or(String::new(), |axis| axis.var.to_string()))
        .x_label_formatter(&|value| tick(*value, &across.var.sort))
        .y_label_formatter(&|value| up.map_or(String::new(), |axis| tick(*value, &axis.var.sort)))
        .draw()?;
    for (layer, (_, set, colour)) in layers.iter().enumerate() {
        for row in (0..up.map_or(1, |axis| axis.count)).map(|row| row as f64) {
            let strip = (layers.len() - layer) as f64;
            let (bottom, top) = up.map_or((strip - 0.9, strip - 0.1), |axis| {
                (axis.at(row - 0.5), axis.at(row + 0.5))
            });
            let holds = |column: &usize| {
                set.holds(&[across.at(*column as f64), up.map_or(0.0, |axis| axis.at(row))])
            };
            let inside: Vec<usize> = (0..across.count).filter(holds).collect();
            chart.draw_series(inside.chunk_by(|a, b| a + 1 == *b).map(|stretch| {
                let (left, right) =
                    (stretch[0] as f64 - 0.5, stretch[stretch.len() - 1] as f64 + 0.5);
                Rectangle::new(
                    [(across.at(left), top), (across.at(right), bottom)],
                    colour.filled(),
                )
            }))?;
        }
    }
    Ok(())
}
