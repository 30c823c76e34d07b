//! Splitting a table's lines into cells, by the delimiter that fits it best.

use super::numbers::is_number;

/// A space stands for any run of white space.
const DELIMITERS: [u8; 5] = *b";\t,| ";
/// They start like comments, but stand where a number should.
pub const SPREADSHEET_ERRORS: [&str; 7] = ["#DIV/0!", "#N/A", "#NAME?", "#NULL!", "#NUM!", "#REF!", "#VALUE!"];
/// The delimiter is chosen on this many lines that hold digits.
const SAMPLE_LINES: usize = 400;

pub struct Splitter {
    pub delimiter: u8,
    reader: csv_core::Reader,
}

/// What follows the mark, if the line is a comment.
pub fn comment(line: &str) -> Option<&str> {
    let line = line.trim_start();
    let is_failed_formula = SPREADSHEET_ERRORS.iter().any(|error| line.starts_with(error));
    line.strip_prefix(['#', '%', '!']).or(line.strip_prefix("//")).map(str::trim_start).filter(|_| !is_failed_formula)
}

impl Splitter {
    fn new(delimiter: u8) -> Self {
        Self { delimiter, reader: csv_core::ReaderBuilder::new().delimiter(delimiter).build() }
    }

    /// The one that gives the most rows of numbers, and then leaves the fewest other cells in them.
    pub fn for_text(text: &str) -> Self {
        let lines = text.lines().filter(|line| comment(line).is_none() && line.contains(|c: char| c.is_ascii_digit()));
        let fit = |&delimiter: &u8| {
            let mut splitter = Self::new(delimiter);
            let counts = lines.clone().take(SAMPLE_LINES).map(|line| splitter.cells(line)).map(|cells| {
                // Between decimal commas, a space is no thousands mark.
                let is_whole = |cell: &&String| is_number(cell) && !(delimiter == b',' && cell.contains(' '));
                [cells.iter().filter(is_whole).count(), cells.len()].map(|count| count as isize)
            });
            counts
                .filter(|counts| counts[0] >= 2)
                .fold((0, 0), |(rows, left), [numbers, all]| (rows + 1, left + numbers - all))
        };
        Self::new(DELIMITERS.into_iter().rev().max_by_key(fit).unwrap_or(b','))
    }

    /// Without the empty ones at the end. A quote reaches only to the end of its line, so that a stray one in a title
    /// cannot swallow the table.
    pub fn cells(&mut self, line: &str) -> Vec<String> {
        let mut cells: Vec<_> = match self.delimiter {
            b' ' => line.split_whitespace().map(tidy).collect(),
            _ => {
                self.reader.reset();
                let (mut bytes, mut ends) = (vec![0; line.len() + 1], vec![0; line.len() + 2]);
                let (_, _, written, ended) = self.reader.read_record(line.as_bytes(), &mut bytes, &mut ends);
                let (_, _, _, last) = self.reader.read_record(&[], &mut bytes[written..], &mut ends[ended..]);
                let mut start = 0;
                let cell =
                    |&end: &usize| tidy(&String::from_utf8_lossy(&bytes[std::mem::replace(&mut start, end)..end]));
                ends[..ended + last].iter().map(cell).collect()
            }
        };
        cells.truncate(cells.iter().rposition(|cell| !cell.is_empty()).map_or(0, |last| last + 1));
        cells
    }
}

/// Without quotes, and without the brackets of a list or tuple around a number. A pair of them may stand for a minus.
fn tidy(cell: &str) -> String {
    let cell = cell.trim_matches(|c: char| c.is_whitespace() || matches!(c, '"' | '\'' | '\u{feff}' | '\u{200b}'));
    let bare = cell.trim_matches(['(', ')', '[', ']', '{', '}', ' ']);
    if !(cell.starts_with('(') && cell.ends_with(')')) && is_number(bare) { bare } else { cell }.to_owned()
}
