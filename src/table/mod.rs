//! Runs and witnesses as tables, in the model's own names.

mod aligned;
mod entry;

pub use entry::{Entry, cell, solution_cell};

use kernel::logic::{
    Assignment, Enclosure, Map, Moment, Set, Sort, Term, Var, interrupt, split_index,
};
use kernel::model::{Role, Run, System, Trace, array_text};
use solver::Solution;
use std::fmt;

/// Rows of text. The first row is the heading.
#[derive(Clone, Default)]
pub struct Table(pub Vec<Vec<String>>);

/// Runs side by side: a column for each variable of each trace, and a row for each step.
#[derive(Clone, Default)]
pub struct RunTable {
    pub columns: Vec<Column>,
    pub loop_start: Option<usize>,
    /// In the loop, only the inputs of some run repeat.
    pub is_held: bool,
    /// If the runs are lined up at their observations: the row of each. The other rows are steps between.
    pub observations: Vec<usize>,
    /// Remarks, each with its row.
    pub marks: Vec<(usize, String)>,
    /// The headings of the columns that matter, the most important first.
    pub featured: Set<String>,
}

#[derive(Clone)]
pub struct Column {
    /// With its index, if it is an element.
    pub name: String,
    /// The shape of the array that it is an element of; empty for a scalar.
    pub shape: Vec<usize>,
    pub trace: String,
    pub role: ColumnRole,
    pub sort: Sort,
    /// One for each step. The last step of a finite run has no inputs.
    pub values: Vec<Option<Entry>>,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum ColumnRole {
    State,
    Input,
    Label,
    Let,
    /// This and the next two are those of a certificate, along a play.
    Mode,
    Barrier,
    Rank,
}

/// The rows kept at each end of a run that is too long for a screen.
const ROWS_AT_ENDS: usize = 20;
/// A still longer run keeps fewer at its ends, and about this many spread over its middle.
const SAMPLED_ROWS: usize = 20;
/// A wider table keeps its featured columns, and then inputs and states up to this many.
const MAX_COLUMNS: usize = 14;
/// A longer array has a column for each element, so that only those that matter are shown.
const MAX_JOINED_ELEMENTS: usize = 8;

impl RunTable {
    /// Each run comes with its trace's name and its system.
    pub fn new<'a>(runs: impl IntoIterator<Item = (&'a str, &'a System, &'a Run)>) -> RunTable {
        let runs: Vec<_> = runs.into_iter().collect();
        if let Some(table) = aligned::table(&runs) {
            return table;
        }
        let lasso = Run::common_lasso(runs.iter().map(|(.., run)| *run));
        let finite = runs.iter().filter(|(.., run)| run.loop_start.is_none() || lasso.is_none());
        let length = lasso.map_or_else(
            || finite.map(|(.., run)| run.steps.len()).max().unwrap_or(0),
            |(length, _)| length,
        );
        let mut table = RunTable {
            loop_start: lasso.map(|(_, start)| start),
            is_held: runs.iter().any(|(.., run)| run.is_held),
            ..RunTable::default()
        };
        for (trace, system, run) in runs {
            let mut steps = run.enclosed(system);
            for (column, term) in Column::all_of(system, trace) {
                let entry = |step: usize| Entry::of(&steps[run.index(step)].of(term)?, term.sort());
                table.columns.push(Column { values: (0..length).map(entry).collect(), ..column });
            }
        }
        table
    }

    /// The paths of `steps` steps that a solution describes, some of whose values may be
    /// irrational.
    pub fn of_solution(traces: &[Trace], steps: usize, solution: &Solution) -> RunTable {
        let (mut table, mut values) = (RunTable::default(), solution.values.clone());
        values
            .complete(&Vec::from_iter(traces.iter().flat_map(|trace| trace.path_variables(steps))));
        let mut enclosure = Enclosure::of_point(&values, None);
        for trace in traces {
            for (column, term) in Column::all_of(&trace.system, &trace.name) {
                let entry = |step: usize| {
                    let term = trace.at(term, step);
                    let entry = Entry::of(&enclosure.of(&term)?, &column.sort)?;
                    let is_exact = term.variables().iter().all(|var| solution.is_exact(var));
                    Some(if is_exact { entry } else { entry.inexact(&column.sort) })
                };
                table.columns.push(Column { values: (0..=steps).map(entry).collect(), ..column });
            }
        }
        table
    }

    /// The first row with a value that is not exact.
    pub fn rounded_from(&self) -> Option<usize> {
        let first = |column: &Column| {
            column
                .values
                .iter()
                .position(|entry| entry.as_ref().is_some_and(|entry| !entry.is_exact()))
        };
        self.columns.iter().filter_map(first).min()
    }

    /// Each column by its variable and its trace.
    pub fn by_name(&self) -> Map<(&str, &str), &Column> {
        self.columns.iter().rev().map(|column| ((&*column.name, &*column.trace), column)).collect()
    }

    pub fn len(&self) -> usize {
        self.columns.first().map_or(0, |column| column.values.len())
    }

    /// The number of steps that the property sees.
    pub fn steps(&self) -> usize {
        if self.observations.is_empty() { self.len() } else { self.observations.len() }
    }

    /// The property's step in this row, unless it lies between two.
    pub fn step_of(&self, row: usize) -> Option<usize> {
        if self.observations.is_empty() {
            Some(row)
        } else {
            self.observations.binary_search(&row).ok()
        }
    }

    /// With a remark at this step of the property.
    pub fn marked(mut self, step: usize, text: &str) -> RunTable {
        self.marks.push((self.observations.get(step).copied().unwrap_or(step), text.into()));
        self
    }

    pub fn remarks(&self, step: usize) -> String {
        let mut remarks: Vec<String> =
            self.marks.iter().filter(|mark| mark.0 == step).map(|mark| mark.1.clone()).collect();
        match self.loop_start {
            Some(start) if self.is_held && start == step => {
                remarks.push("from here on, the inputs repeat".into())
            }
            Some(start) if start == step && step + 1 == self.len() => {
                remarks.push("repeats for ever".into())
            }
            Some(start) if start == step => remarks.push("the loop starts".into()),
            Some(start) if step + 1 == self.len() => {
                remarks.push(format!("then back to step {}", self.step_of(start).unwrap_or(start)))
            }
            _ => {}
        }
        remarks.join("; ")
    }

    /// Puts first the columns that a property's text names, and then those that its `terms` read.
    /// Drops each `let` that it does not name.
    pub fn featuring(mut self, terms: &[Term], named: &Set<String>) -> RunTable {
        self.columns.retain(|column| {
            column.role != ColumnRole::Let || named.contains(&column.array_heading())
        });
        let read = terms.iter().flat_map(Term::variables).map(|var| var.to_string());
        let featured = named.iter().cloned().chain(read).collect();
        RunTable { featured, ..self }
    }

    /// The columns in groups: an array of at most `max_elements` is one group, and any other column
    /// stands alone.
    pub fn groups(&self, max_elements: usize) -> Vec<&[Column]> {
        let is_whole = |column: &Column| {
            !column.shape.is_empty() && column.shape.iter().product::<usize>() <= max_elements
        };
        self.columns
            .chunk_by(|a, b| is_whole(a) && a.array_heading() == b.array_heading())
            .collect()
    }

    fn filled_groups(&self) -> Vec<&[Column]> {
        let mut groups = self.groups(MAX_JOINED_ELEMENTS);
        groups.retain(|group| group[0].values.iter().any(Option::is_some));
        groups
    }

    fn shown_groups(&self) -> Vec<&[Column]> {
        let mut groups = Vec::from_iter(self.filled_groups().into_iter().enumerate());
        groups.sort_by_cached_key(|(_, group)| {
            let varies = |column: &Column| {
                column.values.iter().flatten().any(|value| Some(value) != column.values[0].as_ref())
            };
            let rank = group
                .iter()
                .filter_map(|column| self.featured.get_index_of(&column.heading()))
                .min();
            (
                rank.unwrap_or(usize::MAX),
                group[0].role == ColumnRole::State,
                !group.iter().any(varies),
            )
        });
        groups.truncate(if groups.len() > MAX_COLUMNS + 4 { MAX_COLUMNS } else { groups.len() });
        groups.sort_by_key(|(place, _)| *place);
        groups.into_iter().map(|(_, group)| group).collect()
    }

    fn is_shown(&self, step: usize) -> bool {
        let stride = self.len() / SAMPLED_ROWS;
        let is_long = self.len() > 4 * ROWS_AT_ENDS;
        let at_ends = if is_long { ROWS_AT_ENDS / 4 } else { ROWS_AT_ENDS };
        step < at_ends
            || step + at_ends >= self.len()
            || is_long && step.is_multiple_of(stride)
            || self.observations.iter().take(ROWS_AT_ENDS).any(|row| *row == step)
            || !self.remarks(step).is_empty()
    }

    /// With `abridged`, a long or wide run is shown by some of its steps and columns.
    pub fn table(&self, abridged: bool) -> Table {
        let groups = if abridged { self.shown_groups() } else { self.groups(MAX_JOINED_ELEMENTS) };
        let is_array = |group: &[Column]| group.len() == group[0].shape.iter().product::<usize>();
        let headings = groups.iter().map(|group| {
            if is_array(group) && !group[0].shape.is_empty() {
                group[0].array_heading()
            } else {
                group[0].heading()
            }
        });
        let mut rows = vec![["step".into()].into_iter().chain(headings).collect()];
        let is_shown = |step: usize| !abridged || self.is_shown(step);
        for step in 0..self.len() {
            interrupt::poll();
            if is_shown(step) {
                let cells = groups.iter().map(|group| {
                    let texts = group.iter().map(|column| {
                        Some(column.values[step].as_ref()?.text(&column.sort, abridged))
                    });
                    let shape = if is_array(group) { &group[0].shape[..] } else { &[] };
                    texts
                        .collect::<Option<Vec<_>>>()
                        .map_or(String::new(), |texts| array_text(shape, &texts))
                });
                let remark = Some(self.remarks(step))
                    .filter(|remark| !remark.is_empty())
                    .map(|remark| format!("<- {remark}"));
                let number = self.step_of(step).map_or(".".into(), |step| step.to_string());
                rows.push([number].into_iter().chain(cells).chain(remark).collect());
            } else if is_shown(step - 1) && step > 1 && is_shown(step - 2) {
                rows.push(vec!["...".into()]);
            }
        }
        Table(rows)
    }
}

impl Column {
    /// Each column that a run of `system` has, still empty, with its term.
    pub fn all_of<'a>(
        system: &'a System,
        trace: &'a str,
    ) -> impl Iterator<Item = (Column, &'a Term)> {
        system.shown().flat_map(move |(name, role, value)| {
            let role = match role {
                Role::State => ColumnRole::State,
                Role::Input => ColumnRole::Input,
                Role::Label => ColumnRole::Label,
                _ => ColumnRole::Let,
            };
            value.indexed().map(move |(index, term)| {
                let (name, shape, sort) =
                    (format!("{name}{index}"), value.shape.clone(), term.sort().clone());
                let trace = if system.is_value { "" } else { trace }.into();
                (Column { name, shape, trace, role, sort, values: vec![] }, term)
            })
        })
    }

    pub fn heading(&self) -> String {
        self.array_heading() + split_index(&self.name).1
    }

    pub fn array_heading(&self) -> String {
        let name = split_index(&self.name).0;
        if self.trace.is_empty() { name.into() } else { format!("{name}[{}]", self.trace) }
    }
}

impl Table {
    /// One column for each trace, and one row for each variable, its next values and its lookahead.
    pub fn of_witness(solution: &Solution) -> Table {
        let vars: Map<&Var, ()> = solution
            .values
            .0
            .keys()
            .chain(solution.irrational.keys())
            .map(|var| (var, ()))
            .collect();
        let traces: Set<&str> = vars.keys().map(|var| &*var.trace).collect();
        let mut vars: Vec<&Var> = vars.into_keys().collect();
        vars.sort_by_key(|var| (var.moment == Moment::Ahead, var.moment));
        let mut rows: Map<String, Vec<String>> = Map::default();
        for var in vars {
            let name = match var.moment {
                Moment::Step(step) => format!("{}{}", var.name, "'".repeat(step)),
                _ => format!("{} ahead", var.name),
            };
            let row = rows
                .entry(name.clone())
                .or_insert_with(|| [vec![name], vec![String::new(); traces.len()]].concat());
            row[1 + traces.get_index_of(&*var.trace).unwrap_or(0)] = solution_cell(solution, var);
        }
        let heading = [""].into_iter().chain(traces).map(String::from).collect();
        Table([heading].into_iter().chain(rows.into_values()).collect())
    }

    /// A lasso of assignments.
    pub fn of_word(letters: &[Assignment], loop_start: usize) -> Table {
        let column = |var: &Var| Column {
            name: var.name.to_string(),
            shape: vec![],
            trace: var.trace.to_string(),
            role: ColumnRole::State,
            sort: var.sort.clone(),
            values: letters
                .iter()
                .map(|letter| letter.0.get(var).cloned().map(Entry::Exact))
                .collect(),
        };
        let vars: Set<&Var> = letters.iter().flat_map(|letter| letter.0.keys()).collect();
        RunTable {
            columns: vars.into_iter().map(column).collect(),
            loop_start: Some(loop_start),
            ..RunTable::default()
        }
        .table(true)
    }
}

impl fmt::Display for Table {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let count = self.0.first().map_or(0, Vec::len);
        let width = |column: usize| {
            self.0
                .iter()
                .filter_map(|row| row.get(column))
                .map(|cell| cell.chars().count())
                .max()
                .unwrap_or(0)
        };
        let widths: Vec<usize> = (0..count).map(width).collect();
        let mut line = String::new();
        for (index, row) in self.0.iter().enumerate() {
            interrupt::poll();
            line.clear();
            for (column, cell) in row.iter().enumerate() {
                let gap = widths.get(column).unwrap_or(&0).saturating_sub(cell.chars().count());
                line.push_str(cell);
                line.extend(std::iter::repeat_n(' ', gap + 2));
            }
            write!(f, "{}{}", if index > 0 { "\n" } else { "" }, line.trim_end())?;
        }
        Ok(())
    }
}

impl fmt::Display for RunTable {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.table(true).fmt(f)?;
        match self.filled_groups().len() - self.shown_groups().len() {
            0 => Ok(()),
            hidden => write!(f, "\n({hidden} more columns are left out; `--json` has them all)"),
        }
    }
}
