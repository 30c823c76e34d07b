//! The runs of points in a table: which columns hold them, and which rows part them.

use rustc_hash::{FxHashMap, FxHashSet};

use super::Line;
use crate::input::table::{Cell, Gap, Parsed, Row, Table};

/// Headings of a column that tells outlines apart.
const GROUPS: [&str; 16] = [
    "line", "outline", "contour", "curve", "loop", "ring", "polygon", "path", "part", "group", "shape", "body", "drop",
    "bubble", "regionid", "object",
];

pub struct Pieces {
    /// None is empty.
    pub lines: Vec<Line>,
    /// Whether they are surely apart. Blank rows, for one, may also stand within an outline.
    pub are_apart: bool,
    /// A line of words among the rows.
    pub text_line: Option<usize>,
}

pub fn bits(point: &[f64; 2]) -> [u64; 2] {
    point.map(|coordinate| (coordinate + 0.0).to_bits())
}

/// The pairs of columns that are headed as x and y of one outline, or of several side by side.
fn headed_pairs(table: &Table) -> Parsed<Vec<[usize; 2]>> {
    let (mut pairs, headings) = (Vec::<(String, [usize; 2])>::new(), &table.headings);
    for (x, rest) in headings.iter().enumerate().filter_map(|(x, heading)| Some((x, heading.beside_axis('x')?))) {
        let is_free = |y: &usize| pairs.iter().all(|(_, pair)| pair[1] != *y);
        let y = (0..headings.len()).filter(is_free).find(|&y| headings[y].beside_axis('y').as_ref() == Some(&rest));
        // Others of the same name but for a number, in the same unit, are further outlines.
        let kind =
            rest.replace(|c: char| !c.is_alphabetic(), "") + " " + headings[x].unit.as_deref().unwrap_or_default();
        pairs.extend(y.map(|y| (kind, [x, y])));
    }
    let plain = pairs.iter().map(|pair| &pair.0).find(|kind| kind.starts_with(' '));
    let Some(kind) = plain.or(pairs.first().map(|pair| &pair.0)) else { return Ok(Vec::new()) };
    if plain.is_none() && pairs.iter().any(|pair| pair.0 != *kind) {
        return Err(
            table.rows[0].error("several pairs of headings could be x and y; name the outlines' with `columns`")
        );
    }
    Ok(pairs.iter().filter(|pair| pair.0 == *kind).map(|pair| pair.1).collect())
}

/// Whether a column keeps its value over runs of rows, as a name or number of each outline does.
fn is_in_runs(table: &Table, column: usize) -> bool {
    let is_label = |row: &Row| !matches!(row.cell(column), Cell::Number(number) if number.fract() != 0.0);
    let mut runs = table.rows.chunk_by(|a, b| a.cell(column) == b.cell(column));
    table.rows.iter().all(is_label) && runs.all(|run| run.len() >= 2)
}

/// Without a header: the columns of numbers that are left beside a row count, a constant z, or an outline's number.
fn unheaded_pairs(table: &Table) -> Parsed<Vec<[usize; 2]>> {
    let mut columns = table.numeric_columns.clone();
    if columns.len() > 2 && table.rises_by(columns[0], 1.0) {
        columns.remove(0);
    }
    while let Some(spare) = [columns.len() - 1, 0]
        .into_iter()
        .find(|&k| columns.len() > 2 && (k > 0 && table.rises_by(columns[k], 0.0) || is_in_runs(table, columns[k])))
    {
        columns.remove(spare);
    }
    let pairs = columns.as_chunks().0.to_vec();
    if columns.len() == 2 || columns.len() == 4 && are_segments(table, &pairs) {
        return Ok(pairs);
    }
    Err(table.rows[0].error(format_args!(
        "there are {} columns of numbers; say which are x and y with `columns`, such as [1, 2], or [1, 2, 3, 4] for two \
         outlines. With decimal commas, separate the columns by `;`",
        columns.len()
    )))
}

/// Both are NaN if both are missing.
fn point(row: &Row, pair: [usize; 2]) -> Parsed<[f64; 2]> {
    let point = [row.number(pair[0])?, row.number(pair[1])?];
    match point.map(f64::is_nan) {
        [true, false] => Err(row.not_a_number(pair[0], "")),
        [false, true] => Err(row.not_a_number(pair[1], "")),
        _ => Ok(point),
    }
}

/// Whether each row holds both ends of a segment: most points then come twice.
fn are_segments(table: &Table, pairs: &[[usize; 2]]) -> bool {
    let [first, second] = pairs else { return false };
    let ends = table.rows.iter().flat_map(|row| [point(row, *first), point(row, *second)]).flatten();
    let distinct: FxHashSet<_> = ends.map(|end| bits(&end)).collect();
    table.rows.len() >= 3 && 4 * distinct.len() <= 5 * table.rows.len()
}

/// The rows that hold no point but look like one: 999 999 between outlines, the counts of a Lednicer airfoil's surfaces,
/// and the level and count before each line of MATLAB's contours. All lie far outside the points.
fn false_points(points: &[[f64; 2]]) -> Vec<bool> {
    let is_count = |number: f64| number.fract() == 0.0 && (2.0..=points.len() as f64).contains(&number);
    let is_marker =
        |[x, y]: [f64; 2]| x == y && (x.abs() >= 1e20 || format!("{}", x.abs()).replace('.', "").starts_with("99"));
    let counted_by = |column: usize| {
        let (mut marks, mut next) = (vec![false; points.len()], 0);
        while let Some(point) = points.get(next).filter(|point| is_count(point[column])) {
            (marks[next], next) = (true, next + 1 + point[column] as usize);
        }
        if next == points.len() { marks } else { Vec::new() }
    };
    let first_only = (0..points.len()).map(|k| k == 0 && points[0].iter().all(|&count| is_count(count))).collect();
    let readings = [counted_by(1), counted_by(0), first_only, points.iter().map(|&point| is_marker(point)).collect()];
    let stands_out = |marks: &Vec<bool>| {
        let of =
            |marked: bool| points.iter().zip(marks).filter(move |(_, mark)| **mark == marked).map(|(point, _)| point);
        let largest = of(false).flatten().fold(0.0, |most: f64, coordinate| most.max(coordinate.abs()));
        let has_decimals = of(false).flatten().any(|coordinate| coordinate.fract().abs() > 0.0);
        let is_far = |point: &[f64; 2]| {
            point[0].abs().max(point[1].abs()) > 3.0 * largest && (has_decimals || is_marker(*point))
        };
        // A Lednicer airfoil in per cent of its chord is known by its counts alone.
        let is_lednicer = points.len() > 12 && has_decimals && points[0][0] + points[0][1] + 1.0 == points.len() as f64;
        of(true).next().is_some()
            && of(false).count() >= 3
            && (of(true).all(is_far) || is_lednicer && of(true).count() == 1)
    };
    readings.into_iter().find(stands_out).unwrap_or(vec![false; points.len()])
}

impl Pieces {
    /// `columns` is the user's choice, if it is not empty.
    pub fn of(table: &Table, columns: &[String]) -> Parsed<Self> {
        let named = |name: &String| {
            let all = Vec::from_iter(table.headings.iter().take(40).map(|it| it.text.as_str())).join(", ");
            table
                .column(name)
                .ok_or_else(|| table.rows[0].error(format_args!("there is no column `{name}` among [{all}]")))
        };
        let mut pairs = columns.iter().map(named).collect::<Parsed<Vec<_>>>()?.as_chunks().0.to_vec();
        if pairs.is_empty() {
            pairs = headed_pairs(table)?;
        }
        let apart = |lines| Ok(Self { lines, are_apart: true, text_line: None });
        if let ([xs, ys], [], 5..) = (&table.rows[..], &pairs[..], table.numeric_columns.len()) {
            let point = |&k: &usize| Ok([xs.number(k)?, ys.number(k)?]);
            let line: Line = table.numeric_columns.iter().map(point).collect::<Parsed<_>>()?;
            return apart(
                line.split(|point| point.iter().any(|it| it.is_nan()))
                    .filter(|it| !it.is_empty())
                    .map(Vec::from)
                    .collect(),
            );
        } else if pairs.is_empty() {
            pairs = unheaded_pairs(table)?;
        }
        if are_segments(table, &pairs) {
            let segment = |row| pairs.iter().map(|&pair| point(row, pair)).collect::<Parsed<Line>>();
            let segments = table.rows.iter().map(segment).collect::<Parsed<Vec<_>>>()?;
            return apart(
                segments.into_iter().filter(|ends| !ends.as_flattened().iter().any(|it| it.is_nan())).collect(),
            );
        }
        let others = (0..table.width.max(table.headings.len())).filter(|column| !pairs.as_flattened().contains(column));
        let is_group = |column: &usize| {
            let words = |name: &str| name.split(|c: char| !c.is_alphabetic()).any(|word| GROUPS.contains(&word));
            let are_repeated = table.rows.iter().skip(1).any(|row| row.cell(*column) == table.rows[0].cell(*column));
            table.headings.get(*column).is_some_and(|heading| words(&heading.name)) && are_repeated
        };
        let (group, label) = (others.clone().find(is_group), others.clone().find(|&column| is_in_runs(table, column)));
        let mut pieces = Self { lines: Vec::new(), are_apart: pairs.len() > 1, text_line: None };
        for &pair in &pairs {
            pieces.add(table, pair, group, label)?;
        }
        pieces.lines.retain(|line| !line.is_empty());
        if pieces.lines.is_empty() {
            return Err(table.rows[0].error("the columns of x and y hold no numbers"));
        }
        Ok(pieces)
    }

    /// Rows of one `group` belong together wherever they stand. A change of `label` only may part them.
    fn add(&mut self, table: &Table, pair: [usize; 2], group: Option<usize>, label: Option<usize>) -> Parsed<()> {
        let points = table.rows.iter().map(|row| point(row, pair)).collect::<Parsed<Vec<_>>>()?;
        let (are_false, mut open) = (false_points(&points), FxHashMap::default());
        for (k, row) in table.rows.iter().enumerate() {
            let is_marker = points[k][0].is_nan() || are_false[k];
            let is_relabelled = label.is_some_and(|column| k > 0 && row.cell(column) != table.rows[k - 1].cell(column));
            let name = group.map(|column| format!("{:?}", row.cell(column)));
            if is_marker || group.is_none() && (row.gap != Gap::None || is_relabelled) {
                open.remove(&name);
            }
            self.are_apart |= k > 0 && (is_marker || row.gap == Gap::Marker) || open.len() > 1;
            if let Gap::Text(line) = row.gap {
                self.text_line.get_or_insert(line);
            }
            let line = *open.entry(name).or_insert(self.lines.len());
            self.lines.resize(self.lines.len().max(line + 1), Vec::new());
            self.lines[line].extend((!is_marker).then_some(points[k]));
        }
        Ok(())
    }
}
