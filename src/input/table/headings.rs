//! A table's header, in the lines before its first row.

use super::lines::{Splitter, comment};
use super::numbers::is_number;

#[derive(Clone, Default)]
pub struct Heading {
    /// As written.
    pub text: String,
    /// In lower case and without the unit. ParaView's `Points:0` is `x`, and its `U:0` is `u_x`.
    pub name: String,
    pub unit: Option<String>,
}

impl Heading {
    pub fn new(text: &str) -> Self {
        let text = text.trim_matches([',', ';', '"', '\'', ' ']);
        let in_brackets = text.split_once(['[', '(']).map(|(name, unit)| (name, unit.trim_end_matches([']', ')'])));
        let after_letter = text.split_once([' ', '/']).filter(|(name, unit)| name.len() == 1 && !is_number(unit));
        let (name, unit) = in_brackets.or(after_letter).unwrap_or((text, ""));
        let mut name = name.trim().to_lowercase();
        for (number, axis) in ["x", "y", "z"].into_iter().enumerate() {
            if [':', '_'].iter().any(|mark| name == format!("points{mark}{number}")) {
                name = axis.into();
            } else if let Some(vector) = name.strip_suffix(&format!(":{number}")) {
                name = format!("{vector}_{axis}");
            }
        }
        Self { text: text.into(), name, unit: Some(unit.trim().to_owned()).filter(|unit| !unit.is_empty()) }
    }

    /// The rest of the name, if one of its words is that of an axis, as in `x2` or `drop_x`.
    pub fn beside_axis(&self, axis: char) -> Option<String> {
        let is_word = |&(at, _): &(usize, &str)| {
            !self.name[..at].ends_with(char::is_alphabetic) && !self.name[at + 1..].starts_with(char::is_alphabetic)
        };
        let (at, _) = self.name.match_indices(axis).find(is_word)?;
        Some([&self.name[..at], &self.name[at + 1..]].concat())
    }
}

/// Those of Tecplot's `VARIABLES`, which may go on over several lines.
fn of_tecplot(preamble: &str) -> Result<Option<Vec<Heading>>, String> {
    let capitals = preamble.to_ascii_uppercase();
    let packed = capitals.replace(char::is_whitespace, "");
    let Some(start) = capitals.find("VARIABLES").filter(|_| packed.contains("VARIABLES=")) else { return Ok(None) };
    if ["F=BLOCK", "DATAPACKING=BLOCK", "F=FE", "ZONETYPE=FE"].iter().any(|mark| packed.contains(mark)) {
        return Err("it is a Tecplot file of blocks or finite elements; write an ordered zone in POINT format".into());
    }
    let end = ["ZONE", "DATASETAUXDATA"].iter().filter_map(|word| capitals[start..].find(word)).min();
    let list = preamble[start..end.map_or(preamble.len(), |end| start + end)].split_once('=').unwrap_or_default().1;
    Ok(Some(match list.contains('"') {
        true => list.split('"').skip(1).step_by(2).map(Heading::new).collect(),
        false => list.split([',', ' ', '\t', '\n']).filter(|name| !name.is_empty()).map(Heading::new).collect(),
    }))
}

/// The last line that names x and y, or else the last that has a word for each of `width` columns.
pub fn find(preamble: &[&str], splitter: &mut Splitter, width: usize) -> Result<Vec<Heading>, String> {
    if let Some(headings) = of_tecplot(&preamble.join("\n"))? {
        return Ok(headings);
    }
    let mut of_line = |line: &&str| {
        let line = comment(line).unwrap_or(line);
        let mut cells = splitter.cells(line);
        if cells.len() == 1 || splitter.delimiter == b' ' {
            // Between spaces, a unit is a word of its own that heads no column.
            let glued = line.split_whitespace().collect::<Vec<_>>().join(" ").replace(" [", "[").replace(" (", "(");
            cells = glued.split([' ', ',', ';']).filter(|cell| !cell.is_empty()).map(str::to_owned).collect();
            // As in "columns: x y".
            cells.drain(..usize::from(cells.first().is_some_and(|cell| cell.ends_with(':'))));
        }
        cells
            .iter()
            .all(|cell| !is_number(cell))
            .then(|| cells.iter().map(|cell| Heading::new(cell)).collect::<Vec<_>>())
    };
    let candidates: Vec<_> = preamble.iter().rev().take(200).filter_map(&mut of_line).collect();
    let names_axes = |headings: &&Vec<Heading>| {
        ['x', 'y'].iter().all(|&axis| headings.iter().take(width).any(|heading| heading.beside_axis(axis).is_some()))
    };
    let fits = |headings: &&Vec<Heading>| headings.len() == width;
    Ok(candidates.iter().find(names_axes).or(candidates.first().filter(fits)).cloned().unwrap_or_default())
}
