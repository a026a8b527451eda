//! Joint random runs of some traces, on steps that may leave the state set.

use super::probe::Probe;
use super::{Ending, Point, Request, Simulated};
use crate::table::{Column, ColumnRole, RunTable};
use kernel::logic::{Sort, Term, Var, interrupt, number};
use kernel::model::{Need, Trace};
use numeric::{Chooser, DrawResult, Exactness, Layout, Scalar, Stepper, Tracked};
use std::ops::ControlFlow::{Break, Continue};

/// A real beyond this ends the run. An integer may be as long as any number of a model.
const MAX_REAL_MAGNITUDE: f64 = 1e100;

/// A run of some traces in lockstep. Each point but the last has its inputs and its next state.
pub struct Walk {
    pub layout: Layout,
    pub points: Vec<Point>,
    pub ending: Ending,
}

/// `None` if no initial states are found that meet the request.
pub fn walk(traces: &[Trace], request: &Request, chooser: &mut Chooser) -> Option<Walk> {
    let of_all = |part: &dyn Fn(&Trace) -> Term| Term::and(traces.iter().map(part));
    let start = Term::and([of_all(&|trace| trace.initial_path(0)), request.init.clone()]);
    let step = of_all(&|trace| trace.at(&trace.system.unrestricted_step(), 0));
    let stepper = Stepper::new(traces, &start, &step);
    let layout = &stepper.layout;
    let inside = Probe::new(&of_all(&|trace| trace.at(&trace.system.state_set(), 0)), layout);
    let defined =
        Probe::new(&of_all(&|trace| trace.at(&Need::all(&trace.system.step_needs), 0)), layout);
    let requested =
        Vec::from_iter(request.inputs.iter().map(|inputs| stepper.restricted_step(inputs)));

    let (points, ending) = stepper.drive(stepper.draw_start(chooser)?, |time, point| {
        interrupt::poll_now();
        if !inside.holds(point) {
            return Break(Ending::LeftStateSet);
        } else if time == request.steps {
            return Break(Ending::Complete);
        } else if layout.0.iter().zip(&*point).any(is_too_large) {
            return Break(Ending::Overflow);
        }
        let drawn = match requested.get(time).or(requested.last()) {
            Some(step) => stepper.draw(step, point, chooser),
            None => stepper.draw_step(point, chooser),
        };
        match drawn {
            DrawResult::Found if defined.holds(point) => Continue(()),
            DrawResult::Found => Break(Ending::Undefined),
            DrawResult::Undecided => Break(Ending::NoStepFound),
            DrawResult::Impossible => match stepper.draw_step(&mut point.to_vec(), chooser) {
                DrawResult::Found => Break(Ending::InputsRefused),
                _ => Break(Ending::Deadlock),
            },
        }
    });
    Some(Walk { layout: stepper.layout, points, ending })
}

fn is_too_large((var, value): (&Var, &Tracked)) -> bool {
    if var.sort == Sort::Int && value.exactness() != Exactness::Rounded {
        return value.bits() > number::MAX_BITS;
    }
    !(..=MAX_REAL_MAGNITUDE).contains(&value.to_f64().abs())
}

/// The table of a run, with a column for each variable and output of each trace.
pub fn tabulate(traces: &[Trace], layout: &Layout, points: &[Point], ending: Ending) -> Simulated {
    let mut table = RunTable::default();
    for trace in traces {
        for (column, term) in Column::all_of(&trace.system, &trace.name) {
            let probe = Probe::new(&trace.at(term, 0), layout);
            // The inputs of an undefined step show why it is.
            let is_known = |step: usize| {
                column.role != ColumnRole::Input
                    || step + 1 < points.len()
                    || ending == Ending::Undefined
            };
            let values = points
                .iter()
                .enumerate()
                .map(|(step, point)| is_known(step).then(|| probe.entry(point)));
            let values = values.collect();
            table.columns.push(Column { values, ..column });
        }
    }
    if ending != Ending::Complete {
        table.marks.push((points.len() - 1, ending.describe().1.into()));
    }
    Simulated { table, ending }
}
