//! A plot of the quantities that a property compares between runs, or wants to settle, each with
//! the band that it allows.

use super::Figure;
use super::timeline::{Bands, banded};
use crate::table::{Column, ColumnRole, Entry, RunTable};
use kernel::logic::{Kind, Map, Relation, Set, Sort, Term, number};
use kernel::model::{Claim, Goals};
use numeric::{Layout, Tape};

/// With more panels, more lines in a panel or longer titles, the plot is hard to read.
const MAX_QUANTITIES: usize = 6;
const MAX_PLAYS: usize = 4;
const MAX_NAME_CHARS: usize = 80;

pub fn goals(claim: &Claim, plays: &[RunTable]) -> Option<Figure> {
    let goals = Goals::of(claim).filter(|_| claim.pacing.is_none())?;
    let mut relations = bounds(&goals.always);
    relations.retain(|term, _| {
        Set::from_iter(term.variables().iter().map(|var| var.trace.clone())).len() > 1
    });
    let labelled =
        [(relations, "at each step"), (bounds(&goals.at_last), "in the end")].into_iter();
    let quantities = labelled.flat_map(|(bounded, when)| {
        bounded.into_iter().map(move |(term, band)| {
            (
                format!(
                    "{}, {when}",
                    term.to_string().chars().take(MAX_NAME_CHARS).collect::<String>()
                ),
                term,
                band,
            )
        })
    });
    let quantities = Vec::from_iter(quantities.take(MAX_QUANTITIES));
    let table = |play: &RunTable| {
        let drawn = quantities.iter().map(|(name, term, _)| column(name, term, play));
        let ranks = play.columns.iter().filter(|column| column.role == ColumnRole::Rank);
        Some(RunTable {
            columns: drawn.chain(ranks.cloned().map(Some)).collect::<Option<_>>()?,
            ..RunTable::default()
        })
    };
    let tables = plays.iter().take(MAX_PLAYS).map(table).collect::<Option<Vec<_>>>()?;
    let bands: Bands = quantities.iter().map(|(name, _, band)| (name.clone(), *band)).collect();
    let caption =
        "Random plays. The property allows the green band, wherever its premise holds.".into();
    (!bands.is_empty()).then(|| Figure { svg: banded(&Vec::from_iter(&tables), &bands), caption })
}

/// The lower and upper bound that the formula's conjuncts put on each term.
fn bounds(formula: &Term) -> Map<Term, (f64, f64)> {
    let mut found: Map<Term, (f64, f64)> = Map::default();
    for conjunct in formula.negation_normal_form().conjuncts() {
        let Kind::Compare(left, relation, bound) = conjunct.kind() else { continue };
        let bound = number::to_f64(bound);
        let (term, low, high) = match left.kind() {
            Kind::Max(a, b) if relation.is_upper_bound() && *a == -b => (a, -bound, bound),
            _ if *relation == Relation::Equal => (left, bound, bound),
            _ if relation.is_upper_bound() => (left, f64::NEG_INFINITY, bound),
            _ if relation.is_lower_bound() => (left, bound, f64::INFINITY),
            _ => continue,
        };
        let band = found.entry(term.clone()).or_insert((low, high));
        *band = (band.0.max(low), band.1.min(high));
    }
    found
}

fn column(name: &str, term: &Term, play: &RunTable) -> Option<Column> {
    let read = term.variables();
    let by_name = play.by_name();
    let columns = read.iter().map(|var| by_name.get(&(&*var.name, &*var.trace)));
    let (columns, tape) = (
        columns.collect::<Option<Vec<_>>>()?,
        Tape::<f64>::new(term, &Layout::of(read.iter().cloned())),
    );
    let value = |step: usize| {
        let point = columns.iter().map(|column| Some(column.values[step].as_ref()?.to_f64()));
        Some(Entry::Rounded(tape.value(&point.collect::<Option<Vec<_>>>()?)))
    };
    let values = (0..play.len()).map(value).collect();
    Some(Column {
        name: name.into(),
        shape: vec![],
        trace: String::new(),
        role: ColumnRole::Let,
        sort: Sort::Real,
        values,
    })
}
