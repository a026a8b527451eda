//! The part of a page that shows a certificate at work on random runs.

use super::markup::{figure, heading};
use crate::report::pictures::{self, Figure};
use crate::simulate::{self, Dice, Request};
use crate::table::{Column, ColumnRole, RunTable};
use diagnostic::quoted_list;
use kernel::model::{Barriers, Claim, Goals};

/// Enough to set the scale of the pictures.
const PLAY_COUNT: usize = 6;
/// The length of a play for an `F G` goal, which needs time to show.
const STEPS_TO_SETTLE: usize = 120;

pub fn section(claim: &Claim, barriers: &Barriers, request: &Request, dice: &mut Dice) -> String {
    let settles = Goals::of(claim).is_some_and(|goals| !goals.at_last.is_true());
    let steps = if settles { STEPS_TO_SETTLE } else { request.steps };
    let request = &Request { steps, init: request.init.clone(), inputs: vec![] };
    let plays = (0..PLAY_COUNT).map_while(|_| simulate::play(claim, barriers, request, dice));
    let plays = Vec::from_iter(plays.map(|play| play.table));
    let Some(first) = plays.first() else { return String::new() };
    let goals = pictures::goals(claim, &plays);
    let slice = pictures::slice(claim, barriers, &Vec::from_iter(&plays));
    let titled = |title, picture: Option<Figure>| {
        picture.map_or(String::new(), |picture| heading(title) + &figure(&picture))
    };
    sample(claim, first.clone())
        + &titled("The property on these runs", goals)
        + &titled("The barrier's set", slice)
}

fn sample(claim: &Claim, mut play: RunTable) -> String {
    let answering = quoted_list(claim.existential().map(|trace| &trace.name), "and");
    let (title, caption) = if answering.is_empty() {
        ("A sample run", "A random run.".to_string())
    } else {
        (
            "Matched runs",
            format!("The certificate's strategy chooses {answering}; the rest is random."),
        )
    };
    let is_barrier = |column: &Column| column.role == ColumnRole::Barrier;
    let values = play
        .columns
        .iter()
        .filter(|column| is_barrier(column))
        .flat_map(|column| column.values.iter().flatten());
    let values = Vec::from_iter(values.map(|entry| entry.to_f64()));
    let remark = if values.iter().any(|value| *value < 0.0) {
        "The barrier is negative only where the proof does not need it: under a false premise, in a transient, or within a stride."
    } else if values.iter().any(|value| *value > 0.0) {
        "The barrier's value is never negative."
    } else {
        // A barrier that is a formula has the value 0 wherever it holds.
        play.columns.retain(|column| !is_barrier(column));
        "The barrier holds at each step."
    };
    heading(title)
        + &figure(&Figure {
            svg: pictures::timeline(&[&play]),
            caption: format!("{caption} {remark}"),
        })
}
