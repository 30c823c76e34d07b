//! A polygon's points from a table, as spreadsheets and digitizers save them.

use std::path::Path;

use crate::error::{Context, Result};

/// A space stands for any run of white space.
const DELIMITERS: [u8; 5] = *b";\t,| ";
/// They start like comments, but stand where a number should.
const SPREADSHEET_ERRORS: [&str; 7] = ["#DIV/0!", "#N/A", "#NAME?", "#NULL!", "#NUM!", "#REF!", "#VALUE!"];
/// The delimiter is chosen on this many lines.
const SAMPLE_LINES: usize = 200;

pub fn read(path: &Path) -> Result<Vec<[f64; 2]>> {
    parse(&super::text::read(path)?).or_refuse(path.display())
}

struct Row {
    line: usize,
    is_comment: bool,
    cells: Vec<String>,
}

impl Row {
    fn numbers(&self) -> usize {
        self.cells.iter().filter(|cell| number(cell).is_some()).count()
    }

    fn is_data(&self) -> bool {
        !self.is_comment && self.numbers() >= 2
    }

    /// The columns headed x and y, with or without a unit.
    fn named_columns(&self) -> Option<[usize; 2]> {
        let is_named = |cell: &String, axis: &str| {
            cell.split(|c: char| !c.is_alphanumeric()).next().is_some_and(|word| word.eq_ignore_ascii_case(axis))
        };
        // Between spaces, a unit is a cell of its own that heads no column.
        let headings = || self.cells.iter().filter(|cell| !cell.starts_with(['(', '[']));
        Some([headings().position(|cell| is_named(cell, "x"))?, headings().position(|cell| is_named(cell, "y"))?])
    }

    fn error(&self, problem: impl std::fmt::Display) -> String {
        format!("line {}: {problem}", self.line)
    }
}

/// With a decimal point or comma, and Fortran's exponent too.
fn number(cell: &str) -> Option<f64> {
    let plain = cell.replace(['−', '–'], "-").replace(',', ".").replace(['d', 'D'], "e");
    plain.parse().ok().filter(|value: &f64| value.is_finite() && !cell.ends_with(','))
}

/// The lines that are not blank.
fn rows(text: &str, delimiter: u8) -> impl Iterator<Item = Row> {
    let mut reader = csv_core::ReaderBuilder::new().delimiter(delimiter).build();
    text.lines().enumerate().filter_map(move |(index, line)| {
        let is_failed_formula = SPREADSHEET_ERRORS.iter().any(|error| line.trim_start().starts_with(error));
        let content = line.trim_start().strip_prefix(['#', '%']).map(str::trim_start).filter(|_| !is_failed_formula);
        let line = content.unwrap_or(line);
        let mut cells = match delimiter {
            b' ' => line.split_whitespace().map(str::to_owned).collect(),
            _ => split(&mut reader, line),
        };
        for cell in &mut cells {
            *cell = cell
                .trim_matches(|c: char| c.is_whitespace() || matches!(c, '"' | '\'' | '\u{feff}' | '\u{200b}'))
                .to_owned();
        }
        cells.truncate(cells.iter().rposition(|cell| !cell.is_empty())? + 1);
        Some(Row { line: index + 1, is_comment: content.is_some(), cells })
    })
}

/// One line at a time, so that a stray quote in a title cannot swallow the points.
fn split(reader: &mut csv_core::Reader, line: &str) -> Vec<String> {
    reader.reset();
    let (mut bytes, mut ends) = (vec![0; line.len() + 1], vec![0; line.len() + 2]);
    let (_, _, written, ended) = reader.read_record(line.as_bytes(), &mut bytes, &mut ends);
    let (_, _, _, last) = reader.read_record(&[], &mut bytes[written..], &mut ends[ended..]);
    let mut start = 0;
    ends[..ended + last]
        .iter()
        .map(|&end| String::from_utf8_lossy(&bytes[std::mem::replace(&mut start, end)..end]).into_owned())
        .collect()
}

/// The error names the line.
pub fn parse(text: &str) -> std::result::Result<Vec<[f64; 2]>, String> {
    // The one that gives the most rows of numbers, and then leaves the fewest other cells in them.
    let fit = |&delimiter: &u8| {
        let data = rows(text, delimiter).take(SAMPLE_LINES).filter(Row::is_data);
        data.fold((0, 0), |(count, left), row| (count + 1, left + row.numbers() as isize - row.cells.len() as isize))
    };
    let delimiter = DELIMITERS.into_iter().rev().max_by_key(fit).unwrap_or(b',');
    let all: Vec<_> = rows(text, delimiter).collect();
    // A title may hold numbers, so the points start no earlier than under a header.
    let header = all.iter().take(SAMPLE_LINES).position(|row| row.numbers() == 0 && row.named_columns().is_some());
    let is_point = |row: &Row| row.is_data() && (header.is_some() || row.numbers() + 1 >= row.cells.len());
    let start = header
        .filter(|&header| !all[..header].iter().any(|row| row.is_data() && row.numbers() == row.cells.len()))
        .unwrap_or(0);
    let Some(first) = all[start..].iter().position(is_point).map(|first| start + first) else {
        return Err(all.last().map_or("the file is empty".into(), |row| {
            row.error("found no line with two numbers, x and y, up to here")
        }));
    };
    let data: Vec<_> = all[first..].iter().filter(|row| !row.is_comment).collect();
    // A spoiled first point must not pass for a title, though a title such as "Figure 3" may pass.
    let is_title = |row: &Row| {
        header.is_none()
            && delimiter == b' '
            && row.cells.iter().all(|cell| number(cell).is_none() || cell.parse::<u32>().is_ok())
    };
    let is_broken_point =
        |row: &&Row| !row.is_comment && row.cells.len() <= data[0].cells.len() && row.numbers() > 0 && !is_title(row);
    let columns = match header.filter(|&header| header < first).and_then(|header| all[header].named_columns()) {
        Some(columns) => columns,
        None => unnamed_columns(&data)?,
    };
    check_decimal_marks(&data, columns)?;
    let width = data[0].cells.len();
    let point = |row: &Row| {
        if row.cells.len() > width && row.numbers() > data[0].numbers() {
            return Err(row.error(format_args!(
                "it has {} columns, but line {} has {width}",
                row.cells.len(),
                data[0].line
            )));
        }
        let coordinate = |column: usize| {
            let cell = row.cells.get(column).map_or("", String::as_str);
            number(cell).ok_or_else(|| {
                row.error(format_args!("expected a finite number in column {}, found `{cell:.40}`", column + 1))
            })
        };
        Ok([coordinate(columns[0])?, coordinate(columns[1])?])
    };
    if let Some(header) =
        header.map(|header| &all[header]).filter(|header| delimiter == b',' && header.cells.len() < data[0].numbers())
    {
        return Err(data[0].error(format_args!(
            "it has more numbers than line {} has headings; with decimal commas, separate x and y by `;`",
            header.line
        )));
    }
    all[start..first].last().filter(is_broken_point).into_iter().chain(data.iter().copied()).map(point).collect()
}

/// Without a header: the two columns of numbers that are left beside a row count or a constant z.
fn unnamed_columns(data: &[&Row]) -> std::result::Result<[usize; 2], String> {
    let mut columns: Vec<_> =
        (0..data[0].cells.len()).filter(|&column| number(&data[0].cells[column]).is_some()).collect();
    let rises_by = |column: usize, rise: f64| {
        let value = |row: &Row| number(row.cells.get(column)?);
        data.windows(2).all(|pair| value(pair[1]).zip(value(pair[0])).is_some_and(|(next, this)| next - this == rise))
    };
    if columns.len() > 2 && rises_by(columns[0], 1.0) {
        columns.remove(0);
    }
    if columns.len() == 3 && rises_by(columns[2], 0.0) {
        columns.pop();
    }
    let count = columns.len();
    let advice = "add a header that names x and y, and with decimal commas separate them by `;`";
    columns.try_into().map_err(|_| data[0].error(format_args!("there are {count} columns of numbers; {advice}")))
}

/// Beside decimal points, a comma could as well mark thousands.
fn check_decimal_marks(data: &[&Row], columns: [usize; 2]) -> std::result::Result<(), String> {
    let has = |row: &Row, mark: char| {
        columns
            .iter()
            .filter_map(|&column| row.cells.get(column))
            .any(|cell| cell.contains(mark) && number(cell).is_some())
    };
    match [',', '.'].map(|mark| data.iter().find(|row| has(row, mark))) {
        [Some(comma), Some(point)] => Err(comma.error(format_args!(
            "a number has a comma, but one on line {} has a decimal point; use one decimal mark and no thousands marks",
            point.line
        ))),
        _ => Ok(()),
    }
}
