//! Tables as MATLAB, NumPy, pandas, R and spreadsheets save them. What has two readings is refused.

use super::{Numbers, Problem};
use crate::logic::{Rational, number};

struct Row {
    /// Of the file, from 1.
    line: usize,
    /// Each with its column in the file, from 1.
    cells: Vec<(usize, String)>,
}

pub fn read(text: &str) -> Result<Numbers, Problem> {
    let text =
        text.replace("\r\n", "\n").replace('\r', "\n").replace('−', "-").replace('\u{a0}', " ");
    let is_remark = |line: &str| {
        line.starts_with(['#', '%']) && !is_spreadsheet_error(line) || line.starts_with("sep=")
    };
    let lines = (1..).zip(text.lines()).filter(|(_, line)| !is_remark(line.trim_start()));
    let lines: Vec<_> = lines
        .filter(|(_, line)| line.contains(|c: char| !c.is_whitespace() && !",;\"".contains(c)))
        .collect();
    let delimiter = lines.last().map_or(b',', |(_, line)| delimiter(line));
    let mut rows: Vec<Row> =
        lines.iter().map(|(line, text)| Row::of(*line, text, delimiter)).collect();
    let has_number = |row: &Row| row.cells.iter().any(|(_, cell)| is_data(cell));
    let titles = rows.iter().take_while(|row| !has_number(row)).count();
    let mut header = rows.drain(..titles).next_back();
    if rows.len() > 1
        && rows[0].is_numbering(1)
        && rows[0].cells[0].1.is_empty()
        && !rows[1].cells[0].1.is_empty()
    {
        header = Some(rows.remove(0));
    }
    drop_empty_edges(&mut rows);
    let Some(width) = rows.first().map(|row| row.cells.len()) else {
        return Ok(Numbers { shape: vec![], values: vec![], are_whole: true });
    };
    if let Some(other) = rows.iter().find(|row| row.cells.len() != width) {
        let counts = format!(
            "line {} has {} cells, but line {} has {width}",
            other.line,
            other.cells.len(),
            rows[0].line
        );
        return Err((counts, "every row must be as long as the first"));
    }
    if has_index(&rows, header.as_ref()) {
        rows.iter_mut().for_each(|row| drop(row.cells.remove(0)));
    } else if header.is_none() {
        refuse_bare_numbering(&rows)?;
    }
    refuse_doubtful_commas(&rows, delimiter)?;
    let cells = || rows.iter().flat_map(|row| row.cells.iter().map(move |cell| (row, cell)));
    let value = |(row, (column, cell)): (&Row, &(usize, String))| {
        decimal(cell).ok_or_else(|| {
            row.problem(*column, cell, "is not a number", "every cell must hold one finite number")
        })
    };
    let shape = [rows.len(), rows[0].cells.len()];
    Ok(Numbers {
        shape: if shape.contains(&1) { vec![shape[0] * shape[1]] } else { shape.into() },
        values: cells().map(value).collect::<Result<_, _>>()?,
        are_whole: cells().all(|(_, (_, cell))| !cell.contains(['.', ',', 'e', 'E'])),
    })
}

/// A space stands for any run of white space.
fn delimiter(line: &str) -> u8 {
    let words: Vec<&str> = line.split_whitespace().collect();
    let is_spaced = words.len() > 1 && words.iter().all(|word| decimal(word).is_some());
    let found = [b';', b'\t', b','].into_iter().find(|own| line.contains(char::from(*own)));
    found.filter(|own| !is_spaced || *own == b'\t' && !line.trim().contains(' ')).unwrap_or(b' ')
}

fn decimal(cell: &str) -> Option<Rational> {
    let plain = cell.strip_prefix('+').unwrap_or(cell).replacen(',', ".", 1);
    let mantissa = plain.strip_prefix('-').unwrap_or(&plain).split(['e', 'E']).next()?;
    let is_plain = mantissa.chars().all(|c| c.is_ascii_digit() || c == '.') && !cell.ends_with(',');
    number::parse_decimal(&plain).filter(|_| is_plain)
}

/// A row of such cells is no title.
fn is_data(cell: &str) -> bool {
    let word = cell.trim_start_matches(['-', '+']).to_lowercase();
    decimal(cell).is_some()
        || ["nan", "na", "inf"].contains(&word.as_str())
        || is_spreadsheet_error(cell)
}

/// Whether the text starts with a word such as `#DIV/0!`, which is no comment.
fn is_spreadsheet_error(text: &str) -> bool {
    let word = text.split([',', ';', '\t', ' ']).next().and_then(|word| word.strip_prefix('#'));
    word.is_some_and(|word| {
        word == word.to_uppercase() && word.ends_with(['!', '?']) || ["N/A", "NV"].contains(&word)
    })
}

impl Row {
    fn of(line: usize, text: &str, delimiter: u8) -> Row {
        let cells: Vec<String> = if delimiter == b' ' {
            text.split_whitespace().map(|cell| cell.trim_matches('"').into()).collect()
        } else {
            let mut format = csv::ReaderBuilder::new();
            let mut reader = format
                .delimiter(delimiter)
                .has_headers(false)
                .buffer_capacity(256)
                .from_reader(text.as_bytes());
            let record = reader.records().next().and_then(Result::ok).unwrap_or_default();
            record.iter().map(|cell| cell.trim().trim_matches('"').into()).collect()
        };
        Row { line, cells: (1..).zip(cells).collect() }
    }

    /// Whether its cells, but for the first so many, are 0, 1, 2 and so on.
    fn is_numbering(&self, skipped: usize) -> bool {
        self.cells.len() > skipped
            && counts_from(0, self.cells[skipped..].iter().map(|(_, cell)| cell))
    }

    fn problem(&self, column: usize, cell: &str, flaw: &str, advice: &'static str) -> Problem {
        let place = format!("line {}, column {column}", self.line);
        match cell.chars().take(40).collect::<String>() {
            shown if shown.is_empty() => (format!("the cell at {place} is empty"), advice),
            shown => (format!("`{}` at {place} {flaw}", shown.escape_debug()), advice),
        }
    }
}

fn counts_from<'a>(first: usize, cells: impl Iterator<Item = &'a String>) -> bool {
    cells.zip(first..).all(|(cell, number)| *cell == number.to_string())
}

fn drop_empty_edges(rows: &mut [Row]) {
    let empty = |row: &Row, from_end: bool| {
        let is_empty = |(_, cell): &&(usize, String)| cell.is_empty();
        if from_end {
            row.cells.iter().rev().take_while(is_empty).count()
        } else {
            row.cells.iter().take_while(is_empty).count()
        }
    };
    let [left, right] =
        [false, true].map(|end| rows.iter().map(|row| empty(row, end)).min().unwrap_or(0));
    for row in rows {
        row.cells.truncate(row.cells.len() - right);
        row.cells.drain(..left.min(row.cells.len()));
    }
}

/// Whether the first column names or numbers the rows.
fn has_index(rows: &[Row], header: Option<&Row>) -> bool {
    let firsts = || rows.iter().filter_map(|row| row.cells.first()).map(|(_, cell)| cell);
    let [(column, _), _, ..] = rows[0].cells[..] else { return false };
    let is_label = |cell: &String| cell.starts_with(char::is_alphabetic) && !is_data(cell);
    let is_unnamed = header.is_some_and(|header| {
        let heading =
            header.cells.get(column - 1).map(|(_, own)| own.to_lowercase()).unwrap_or_default();
        header.cells.len() + 1 == rows[0].cells.len()
            || ["", "index", "id", "row", "unnamed: 0"].contains(&heading.as_str())
    });
    firsts().all(is_label) || is_unnamed && (counts_from(0, firsts()) || counts_from(1, firsts()))
}

/// pandas numbers its rows and columns unless it is told not to, and writes every float with a point.
fn refuse_bare_numbering(rows: &[Row]) -> Result<(), Problem> {
    let (height, width) = (rows.len(), rows[0].cells.len());
    let others = |top: usize, left: usize| {
        rows[top..].iter().flat_map(move |row| &row.cells[left..]).map(|(_, cell)| cell)
    };
    let are_floats = |top, left| others(top, left).all(|cell| cell.contains(['.', ',', 'e']));
    let what = if height == width || height == 1 {
        return Ok(());
    } else if rows[0].is_numbering(0)
        && are_floats(1, 0)
        && (width > 1 || others(1, 0).any(|cell| cell.ends_with(".0")))
    {
        format!("line {} may be a header or a row of numbers", rows[0].line)
    } else if width > 1
        && counts_from(0, rows.iter().map(|row| &row.cells[0].1))
        && are_floats(0, 1)
    {
        "the first column may be an index or numbers".into()
    } else {
        return Ok(());
    };
    Err((
        what,
        "in pandas, save with `header=False, index=False`; if they are numbers, write the first as `0.0`",
    ))
}

fn refuse_doubtful_commas(rows: &[Row], delimiter: u8) -> Result<(), Problem> {
    let cells = || {
        rows.iter().flat_map(|row| row.cells.iter().map(move |(column, cell)| (row, *column, cell)))
    };
    let with = |mark: char| {
        cells().filter(move |(.., cell)| cell.contains(mark) && decimal(cell).is_some())
    };
    let may_group = |(.., cell): (&Row, usize, &String)| {
        let parts = cell.trim_start_matches('-').split_once(',');
        parts.is_some_and(|(whole, rest)| {
            whole.len() <= 3 && !whole.starts_with('0') && rest.len() == 3
        })
    };
    if let Some((row, column, cell)) = with(',').next()
        && (with('.').next().is_some() || delimiter != b';' && with(',').all(may_group))
    {
        let advice = "save the numbers with a decimal point, and no separator of thousands";
        return Err(row.problem(
            column,
            cell,
            "may have a decimal comma or a separator of thousands",
            advice,
        ));
    }
    let is_digits = |cell: &str| !cell.is_empty() && cell.bytes().all(|byte| byte.is_ascii_digit());
    let is_split = |row: &Row| matches!(&row.cells[..], [(_, whole), (_, rest)] if is_digits(whole.trim_start_matches('-')) && is_digits(rest));
    let betrays = |row: &&Row| {
        row.cells[0].1 == "-0" || row.cells[1].1.len() > 1 && row.cells[1].1.starts_with('0')
    };
    match (delimiter == b',' && rows.iter().all(is_split))
        .then(|| rows.iter().find(betrays))
        .flatten()
    {
        Some(row) => Err((
            format!("the comma in line {} may be a decimal comma", row.line),
            "save the numbers with a decimal point",
        )),
        None => Ok(()),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_way_to_save_a_matrix_gives_the_same_numbers() {
        let expected = read("0.6,-2,0.25\n1.5,1,0\n").unwrap();
        assert_eq!((&expected.shape[..], &expected.values[2]), (&[2, 3][..], &number::ratio(1, 4)));
        for text in [
            "0,6;-2;0,25\r\n1,5;1;0\r\n",
            "sep=;\n0,6;−2;0,25;\n;;;\n1,5;1;0;",
            "0.6\t-2\t.25\r1.5\t+1\t0\r",
            "# A\n6.000e-01 -2.000e+00  2.5E-1\n\n 1.5 1 0",
            "0,6 -2 0,25\n1,5 1 0",
            "\"0,6\",-2,\"0,25\"\n\"1,5\",1,0",
            "0.6, -2, 0.25\n1.5, 1, 0",
            ",0,1,2\n0,0.6,-2.0,0.25\n1,1.5,1.0,0.0",
            "The plant,,\n,,\nx1,x2,x3\n0.6,-2,0.25\n1.5,1,0",
            "\"\",\"V1\",\"V2\",\"V3\"\n\"1\",0.6,-2,0.25\n\"2\",1.5,1,0",
            ",a,b,c\nspeed,0.6,-2,0.25\nangle,1.5,1,0",
            ",,0.6,-2,0.25\n,,1.5,1,0",
        ] {
            assert_eq!(read(text).as_ref(), Ok(&expected), "{text}");
        }
        assert_eq!([read("0\n0.1\n2"), read("0,0.1,2")].map(|own| own.unwrap().shape), [[3], [3]]);
    }

    #[test]
    fn a_flaw_or_a_doubt_is_named_with_its_place() {
        for (text, message) in [
            ("1,2\n\n3,4,5", "line 3 has 3 cells, but line 1 has 2"),
            ("1,,2\n3,4,5", "the cell at line 1, column 2 is empty"),
            ("NaN,NaN\n3,4", "`NaN` at line 1, column 1 is not a number"),
            ("#DIV/0!,2\n3,4", "`#DIV/0!` at line 1, column 1 is not a number"),
            ("1,2\n3,1_0", "`1_0` at line 2, column 2 is not a number"),
            ("0,1\n0.6,0.3\n-0.3,0.6", "line 1 may be a header or a row of numbers"),
            ("0,0.6,0.3\n1,-0.3,0.6", "the first column may be an index or numbers"),
            ("0,5\n1,05", "the comma in line 2 may be a decimal comma"),
            (
                "1,250\t2\n3\t4",
                "`1,250` at line 1, column 1 may have a decimal comma or a separator of thousands",
            ),
        ] {
            assert_eq!(read(text).unwrap_err().0, message);
        }
    }
}
