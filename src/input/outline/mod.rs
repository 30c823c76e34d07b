//! Outlines from a table of points.

mod chain;
mod crossing;
mod pieces;

use std::path::Path;

pub use self::chain::Order;
use self::chain::{assemble, is_nearly_closed};
use self::crossing::first_crossing;
use self::pieces::Pieces;
use super::Remarks;
use super::format::Format;
use super::table::{DecimalMark, Parsed, Table};
use crate::error::{Context, Result, refuse};
use crate::geometry::Shape;
use crate::grid::Grid;

type Line = Vec<[f64; 2]>;

/// An end this share of the domain from a wall is at that wall.
const AT_WALL: f64 = 0.03;

/// Which side of the lines the phase is on.
#[derive(Clone, Copy, Default, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Side {
    /// The left for what `export` wrote, and otherwise within.
    #[default]
    Auto,
    /// By the even-odd rule.
    Within,
    Left,
    Right,
}

#[derive(Default)]
pub struct OutlineFile {
    /// Pairs of x and y, each a heading or a number from 1. Empty to find them.
    pub columns: Vec<String>,
    pub decimal_mark: Option<DecimalMark>,
    pub order: Order,
    pub side: Side,
}

/// Whether `meniscus export` wrote it: few other programs write numbers just as Rust does.
fn is_export(text: &str) -> bool {
    let is_ours = |cell: &str| cell.parse::<f64>().is_ok_and(|number| format!("{number:e}") == cell);
    let rows = text.strip_prefix("x,y,line\n");
    rows.is_some_and(|rows| rows.lines().all(|row| row.split(',').take(2).all(is_ours)))
}

/// Twice the area, positive for an anticlockwise line.
fn turning_area(line: &Line) -> f64 {
    let from_first = |point: &[f64; 2]| [point[0] - line[0][0], point[1] - line[0][1]];
    line.windows(2).map(|ends| [&ends[0], &ends[1]].map(from_first)).map(|[a, b]| a[0] * b[1] - a[1] * b[0]).sum()
}

pub fn warn_of_crossing(outlines: &[Line], remarks: &mut Remarks) {
    remarks.warnings.extend(first_crossing(outlines, false).map(|[x, y]| {
        format!("the outline crosses itself at x = {x:.6e}, y = {y:.6e}; what it encloses twice is outside")
    }));
}

impl OutlineFile {
    pub fn read(&self, path: &Path, grid: &Grid, remarks: &mut Remarks) -> Result<Shape> {
        let text = match Format::of(path)? {
            Format::Text => super::text::read(path)?,
            other => return Err(other.mismatch(path, "a table of points")),
        };
        let side = if self.side == Side::Auto && is_export(&text) { Side::Left } else { self.side };
        let is_directed = matches!(side, Side::Left | Side::Right);
        let mut lines = self.parse(&text, is_directed && self.side == Side::Auto, remarks).or_refuse(path.display())?;
        let points: usize = lines.iter().map(Vec::len).sum();
        remarks.notes.push(format!("{points} points in {} outline(s)", lines.len()));
        if is_directed {
            lines.iter_mut().filter(|_| side == Side::Right).for_each(|line| line.reverse());
            lines.iter_mut().filter(|_| self.side != Side::Auto).for_each(|line| close_if_off_walls(line, grid));
            return Shape::left_of(lines, grid);
        }
        warn_of_crossing(&lines, remarks);
        if side == Side::Auto {
            check_ends(&lines, grid, remarks)?;
            if text.starts_with("x,y,line\n") && lines.iter().map(turning_area).sum::<f64>() < 0.0 {
                let advice = "if they came from `meniscus export` they are bubbles, and need side = \"left\"";
                remarks.warnings.push(format!("the lines run clockwise; {advice}"));
            }
        }
        Shape::polygons(lines)
    }

    /// `is_tidy` tells that each piece of the table is a whole line.
    pub fn parse(&self, text: &str, is_tidy: bool, remarks: &mut Remarks) -> Parsed<Vec<Line>> {
        let table = Table::parse(text, self.decimal_mark)?;
        let pieces = Pieces::of(&table, &self.columns)?;
        if is_tidy {
            Ok(pieces.lines)
        } else {
            assemble(pieces, self.order, remarks).map_err(|why| table.rows[0].error(why))
        }
    }
}

/// One bit for each side of the domain that a point is at, or beyond.
fn walls_at(point: [f64; 2], grid: &Grid) -> u8 {
    let cells = grid.to_cells(point);
    let is_at = |k: usize| {
        let share = cells[k / 2] / grid.cells[k / 2] as f64;
        (if k.is_multiple_of(2) { share } else { 1.0 - share }) < AT_WALL
    };
    (0..4).fold(0, |bits, k| bits | u8::from(is_at(k)) << k)
}

fn close_if_off_walls(line: &mut Line, grid: &Grid) {
    if line.len() > 2 && [line[0], line[line.len() - 1]].iter().any(|&end| walls_at(end, grid) == 0) {
        line.push(line[0]);
    }
}

/// An open line is closed by a straight one. That is surely meant only along a wall, or if the gap is like its edges.
fn check_ends(lines: &[Line], grid: &Grid, remarks: &mut Remarks) -> Result<()> {
    for line in lines.iter().filter(|line| line.len() > 1 && !is_nearly_closed(line)) {
        let ends = [line[0], line[line.len() - 1]];
        let [from, to] = ends.map(|[x, y]| format!("({x:.6e}, {y:.6e})"));
        match ends.map(|end| walls_at(end, grid)) {
            [first, last] if first & last != 0 => {}
            [first, last] if first != 0 && last != 0 => refuse!(
                "a line runs from one wall at {from} to another at {to}; say where the phase is, looking along it, with \
                 side = \"left\" or \"right\", or join its ends with side = \"within\""
            ),
            _ => {
                remarks.warnings.push(format!("an outline is open, and a straight line closes it from {to} to {from}"))
            }
        }
    }
    Ok(())
}
