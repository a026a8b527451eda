//! Simulated runs as text, CSV and JSON.

use crate::simulate::Simulated;
use crate::table::Column;
use kernel::logic::{Set, interrupt};
use serde_json::{Value as Json, json};

pub fn text(runs: &[Simulated]) -> String {
    let one = |(index, run): (usize, &Simulated)| {
        let title = if runs.len() > 1 { format!("run {}\n", index + 1) } else { String::new() };
        let note = rounding(run).map(|note| note + "\n").unwrap_or_default();
        format!("{title}{}\n{note}", run.table.table(false))
    };
    runs.iter().enumerate().map(one).collect::<Vec<_>>().join("\n")
}

fn rounding(run: &Simulated) -> Option<String> {
    let step = run.table.rounded_from()?;
    Some(format!("from step {step} on, some values are rounded, or computed from rounded ones"))
}

/// What a table of numbers cannot say: where rounding starts, and how the run ends.
pub fn remarks(run: &Simulated) -> Vec<String> {
    let marks = run.table.marks.iter().map(|(step, mark)| format!("step {step}: {mark}"));
    rounding(run).into_iter().chain(marks).collect()
}

/// One row for each step of each run. Every number is a decimal, for other tools to read. If some cell
/// is not the exact value, a last column names the columns of such cells in each row.
pub fn csv(runs: &[Simulated]) -> Vec<u8> {
    let columns = runs.first().map_or(&[][..], |run| &run.table.columns);
    let is_inexact = |column: &Column| {
        interrupt::poll_now();
        column.values.iter().flatten().any(|entry| !entry.decimal(&column.sort).1)
    };
    let has_marks = runs.iter().flat_map(|run| &run.table.columns).any(is_inexact);
    let (first, last) =
        (["run", "step"].map(String::from), has_marks.then(|| "rounded".to_string()));
    let headings = distinct_headings(columns, first.iter().chain(&last).cloned().collect());
    let mut writer = csv::Writer::from_writer(vec![]);
    let heading = first.into_iter().chain(headings.clone()).chain(last);
    writer.write_record(heading).expect("memory takes any text");
    let (mut row, mut rounded) = (csv::ByteRecord::new(), String::new());
    for (index, run) in runs.iter().enumerate() {
        let number = (index + 1).to_string();
        for step in 0..run.table.len() {
            interrupt::poll();
            row.clear();
            rounded.clear();
            row.extend([&number, &step.to_string()]);
            for (column, heading) in run.table.columns.iter().zip(&headings) {
                let entry = column.values[step].as_ref();
                let (text, is_exact) =
                    entry.map_or((String::new(), true), |entry| entry.decimal(&column.sort));
                row.push_field(text.as_bytes());
                if !is_exact {
                    rounded.extend([if rounded.is_empty() { "" } else { ";" }, heading]);
                }
            }
            row.extend(has_marks.then_some(&rounded));
            writer.write_byte_record(&row).expect("rows have one length");
        }
    }
    writer.into_inner().expect("memory takes any text")
}

/// The columns' headings. One that is `taken` gets a `_`, or as many as make it new.
fn distinct_headings(columns: &[Column], mut taken: Set<String>) -> Vec<String> {
    let (plain, mut headings) = (Set::from_iter(columns.iter().map(Column::heading)), vec![]);
    for heading in columns.iter().map(Column::heading) {
        let mut name = heading.clone();
        while taken.contains(&name) || name != heading && plain.contains(&name) {
            name.push('_');
        }
        taken.insert(name.clone());
        headings.push(name);
    }
    headings
}

pub fn json(runs: &[Simulated]) -> Json {
    let one = |run: &Simulated| {
        let mut object = super::json::runs(&run.table);
        object["ending"] = json!(run.ending.describe().0);
        object["rounded_from"] = json!(run.table.rounded_from());
        object
    };
    runs.iter().map(one).collect()
}
