//! Tables of numbers, as spreadsheets, digitizers, PIV tools and other solvers save them.
//!
//! A line that is not a row is a title, a marker or a remark. One that looks like a spoiled row is an error.

mod headings;
mod lines;
mod numbers;

use std::fmt::Display;

use rustc_hash::FxHashMap;

pub use self::headings::Heading;
use self::lines::{SPREADSHEET_ERRORS, Splitter, comment};
pub use self::numbers::{Cell, DecimalMark};
use self::numbers::{Marks, is_number};
use super::text::LOST;

/// The error names the line.
pub type Parsed<T> = Result<T, String>;

/// What lies between a row and the one before.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Gap {
    None,
    /// Blank lines or comments.
    Blank,
    /// Words, on this line.
    Text(usize),
    /// A row of NaN, or a count of the rows that follow.
    Marker,
}

pub struct Row {
    pub line: usize,
    pub gap: Gap,
    cells: Vec<Cell>,
}

pub struct Table {
    /// Empty without a header.
    pub headings: Vec<Heading>,
    /// At least one.
    pub rows: Vec<Row>,
    /// The columns that most rows have, and those of them that hold numbers.
    pub width: usize,
    pub numeric_columns: Vec<usize>,
}

impl Row {
    pub fn cell(&self, column: usize) -> &Cell {
        self.cells.get(column).unwrap_or(&Cell::Missing)
    }

    pub fn error(&self, problem: impl Display) -> String {
        format!("line {}: {problem}", self.line)
    }

    /// NaN if it is missing.
    pub fn number(&self, column: usize) -> Parsed<f64> {
        match self.cell(column) {
            Cell::Number(number) => Ok(*number),
            Cell::Missing => Ok(f64::NAN),
            Cell::Text(text) => Err(self.not_a_number(column, text)),
            Cell::Doubtful(text) if text.contains(LOST) => Err(self.not_a_number(column, text)),
            Cell::Doubtful(text) => Err(self.error(format_args!(
                "the other numbers leave open whether `{text:.40}` has a decimal or a thousands mark; \
                 set decimal_mark = \"point\" or \"comma\""
            ))),
        }
    }

    pub fn not_a_number(&self, column: usize, found: &str) -> String {
        let found = if found.is_empty() { "NaN or nothing".into() } else { format!("`{found:.40}`") };
        self.error(format_args!("expected a finite number in column {}, found {found}", column + 1))
    }

    fn numbers(&self) -> usize {
        self.cells.iter().filter(|cell| cell.is_numeric()).count()
    }

    fn count_of_decimals(&self) -> usize {
        self.cells.iter().filter(|cell| matches!(cell, Cell::Number(number) if number.fract() != 0.0)).count()
    }

    /// Its only cell, if that could be a count.
    fn count(&self) -> Option<usize> {
        if let [Cell::Number(count)] = self.cells[..] { (count.fract() == 0.0).then_some(count as usize) } else { None }
    }

    /// Whether a line that is no row may have been meant for one. Between spaces, "Figure 3" and "NACA 24.1" are not.
    fn is_spoiled(&self, width: usize, has_spaces: bool) -> bool {
        let is_whole = |cell: &Cell| !matches!(cell, Cell::Number(number) if number.fract() != 0.0);
        let is_acronym =
            matches!(self.cell(0), Cell::Text(it) if it.len() > 3 && it.bytes().all(|c| c.is_ascii_uppercase()));
        let is_title = has_spaces && !self.cell(0).is_numeric() && (is_acronym || self.cells.iter().all(is_whole));
        let has_failed = |cell: &Cell| matches!(cell, Cell::Text(text) if SPREADSHEET_ERRORS.contains(&&**text));
        let starts_as_row = self.cell(0).is_numeric() && !is_whole(self.cell(0));
        self.cells.iter().any(has_failed)
            || starts_as_row
            || self.cells.len() <= width && self.numbers() > 0 && !is_title
    }
}

/// Every line that is neither blank nor a comment.
fn split(text: &str, splitter: &mut Splitter, decimal_mark: Option<DecimalMark>) -> Vec<Row> {
    let mut marks = Marks::given(decimal_mark);
    let lines = (1..).zip(text.lines()).filter(|(_, line)| comment(line).is_none());
    for cells in lines.clone().map(|(_, line)| splitter.cells(line)) {
        let numbers: Vec<_> = cells.iter().filter(|cell| is_number(cell)).collect();
        numbers.iter().filter(|_| numbers.len() >= 2 && 2 * numbers.len() >= cells.len()).for_each(|it| marks.note(it));
    }
    let mut rows: Vec<Row> = Vec::new();
    for (line, text) in lines {
        let has_semicolons = splitter.delimiter == b';';
        let cells: Vec<_> = splitter.cells(text).iter().map(|cell| marks.cell(cell, has_semicolons)).collect();
        let gap = if rows.last().is_some_and(|last| last.line + 1 < line) { Gap::Blank } else { Gap::None };
        rows.extend((!cells.is_empty()).then_some(Row { line, gap, cells }));
    }
    rows
}

/// The most common count of cells among the lines with two numbers, and the columns that mostly hold numbers.
fn columns(lines: &[Row]) -> (usize, Vec<usize>) {
    let (mut widths, mut numbers, mut count) = (FxHashMap::<usize, usize>::default(), Vec::new(), 0);
    for line in lines.iter().filter(|line| line.numbers() >= 2) {
        *widths.entry(line.cells.len()).or_default() += 1;
        numbers.resize(numbers.len().max(line.cells.len()), 0);
        numbers.iter_mut().zip(&line.cells).for_each(|(sum, cell)| *sum += usize::from(!matches!(cell, Cell::Text(_))));
        count += 1;
    }
    let width = widths.into_iter().max_by_key(|&(width, count)| (count, usize::MAX - width)).map_or(0, |most| most.0);
    let holds_number = |column: usize| lines.iter().any(|line| line.cell(column).is_numeric());
    (width, (0..width).filter(|&column| 2 * numbers[column] > count && holds_number(column)).collect())
}

impl Table {
    pub fn parse(text: &str, decimal_mark: Option<DecimalMark>) -> Parsed<Self> {
        let mut splitter = Splitter::for_text(text);
        let (lines, has_spaces) = (split(text, &mut splitter, decimal_mark), splitter.delimiter == b' ');
        let (width, numeric_columns) = columns(&lines);
        let is_row = |line: &Row| {
            let words = line.cells.iter().skip(width).filter(|cell| matches!(cell, Cell::Text(_))).count();
            let is_numeric = |&column: &usize| !matches!(line.cell(column), Cell::Text(_));
            numeric_columns.iter().take(2).all(is_numeric)
                && line.numbers() > 0
                && line.count().is_none()
                && (words < 2 || line.count_of_decimals() > 0)
        };
        let are_rows: Vec<_> = lines.iter().map(is_row).collect();
        let (Some(mut first), Some(last), 2..) =
            (are_rows.iter().position(|&is| is), are_rows.iter().rposition(|&is| is), numeric_columns.len())
        else {
            let lost = if text.contains(LOST) { format!(", but found {LOST}") } else { String::new() };
            let problem = format!("found no lines with two numbers, x and y, up to here{lost}");
            return Err(lines.last().map_or("the file is empty".into(), |line| line.error(problem)));
        };
        // An airfoil for MSES has the corners of its domain under its title.
        let has_domain =
            has_spaces && (first, width, lines[first].numbers()) == (1, 2, 4) && are_rows.get(2) == Some(&true);
        first += usize::from(has_domain);
        let preamble: Vec<_> = text.lines().take(lines[first].line - 1).collect();
        let headings =
            headings::find(&preamble, &mut splitter, width).map_err(|problem| lines[first].error(problem))?;

        let (mut rows, mut gap) = (Vec::new(), Gap::None);
        for (k, line) in lines.into_iter().enumerate() {
            gap = gap.max(line.gap);
            let is_remark = k > last && gap != Gap::None && !line.cell(0).is_numeric();
            let is_title = k + 1 < first || k < first && (has_domain || headings.is_empty() && line.count().is_some());
            if (first..=last).contains(&k) && are_rows[k] {
                rows.push(Row { gap: std::mem::replace(&mut gap, Gap::None), ..line });
            } else if line.cells.iter().all(|cell| *cell == Cell::Missing)
                || line
                    .count()
                    .is_some_and(|count| count > 0 && count == are_rows[k + 1..].iter().take_while(|&&is| is).count())
            {
                gap = Gap::Marker;
            } else if !(is_title || is_remark || k > last + 1) && line.is_spoiled(width, has_spaces) {
                let column =
                    numeric_columns.iter().copied().find(|&column| !line.cell(column).is_numeric()).unwrap_or(0);
                return Err(line.number(column).err().unwrap_or_else(|| line.not_a_number(column, "")));
            } else {
                gap = gap.max(Gap::Text(line.line));
            }
        }
        rows[0].gap = Gap::None;
        Self { headings, rows, width, numeric_columns }.checked()
    }

    /// Refuses rows with more numbers than the others, or than there are headings.
    fn checked(mut self) -> Parsed<Self> {
        // R leaves the column of row numbers without a heading.
        if self.headings.len() + 1 == self.width && self.rises_by(0, 1.0) {
            self.headings.insert(0, Heading::default());
        }
        let room = if self.headings.is_empty() { self.width } else { self.headings.len() };
        let is_unheaded =
            self.rows.iter().all(|row| row.numbers() > room) && self.rows.iter().any(|row| row.count_of_decimals() > 0);
        match self.rows.iter().find(|row| row.numbers() > if is_unheaded { self.width } else { room }) {
            Some(row) => Err(row.error(format_args!(
                "it has {} numbers, where the table has {room} columns; with decimal commas, separate the columns by `;`",
                row.numbers()
            ))),
            None => Ok(self),
        }
    }

    pub fn rises_by(&self, column: usize, rise: f64) -> bool {
        let step = |pair: &[Row]| Some(pair[1].number(column).ok()? - pair[0].number(column).ok()?);
        self.rows.windows(2).all(|pair| step(pair) == Some(rise))
    }

    /// By its heading, or by its number from 1.
    pub fn column(&self, name: &str) -> Option<usize> {
        let (by_text, by_name) =
            (self.headed(name, |it| &it.text), || self.headed(&name.to_lowercase(), |it| &it.name));
        let most = self.width.max(self.headings.len());
        let by_number =
            || name.parse().ok().filter(|it| (1.0..=most as f64).contains(it)).map(|it: f64| it as usize - 1);
        by_text.or_else(by_name).or_else(by_number)
    }

    /// A [`LOST`] sign stands for any that is not ASCII, as long as that fits only one column.
    fn headed(&self, name: &str, label: fn(&Heading) -> &String) -> Option<usize> {
        let (labels, blurred) = (self.headings.iter().map(label), |it: &str| it.replace(|c: char| !c.is_ascii(), "\0"));
        if !name.contains(LOST) && !labels.clone().any(|it| it.contains(LOST)) {
            return labels.into_iter().position(|it| it == name);
        }
        let mut fitting = labels.enumerate().filter(|(_, it)| blurred(it) == blurred(name));
        fitting.next().filter(|_| fitting.next().is_none()).map(|it| it.0)
    }
}
