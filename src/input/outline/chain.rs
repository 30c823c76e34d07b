//! From a table's pieces to whole outlines: joining what belongs together, and parting what does not.

use rstar::RTree;
use rstar::primitives::GeomWithData;
use rustc_hash::FxHashSet;

use super::crossing::first_crossing;
use super::pieces::{Pieces, bits};
use super::{Line, turning_area};
use crate::geometry::{Bounds, Point};
use crate::input::Remarks;

/// Fewer points than this are never put in another order unasked.
const FEWEST_TO_ORDER: usize = 12;

#[derive(Clone, Copy, Default, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Order {
    #[default]
    Auto,
    /// Each piece of the table is an outline as it stands.
    Given,
    /// The points are in no order, and each is joined to its nearest.
    Nearest,
}

fn distance(a: [f64; 2], b: [f64; 2]) -> f64 {
    (Point::from(a) - b.into()).length()
}

fn edges(line: &[[f64; 2]]) -> impl Iterator<Item = f64> + Clone {
    line.windows(2).map(|ends| distance(ends[0], ends[1]))
}

fn gap(line: &[[f64; 2]]) -> f64 {
    distance(line[0], line[line.len() - 1])
}

fn perimeter(lines: &[Line]) -> f64 {
    lines.iter().map(|line| edges(line).sum::<f64>() + gap(line)).sum()
}

fn longest_edge(line: &[[f64; 2]]) -> f64 {
    edges(line).fold(0.0, f64::max)
}

/// Whether the gap between its ends is like one of its edges.
pub fn is_nearly_closed(line: &[[f64; 2]]) -> bool {
    line.len() > 2 && (gap(line) <= 3.0 * longest_edge(line) || gap(line) < 0.05 * edges(line).sum::<f64>())
}

pub fn assemble(pieces: Pieces, order: Order, remarks: &mut Remarks) -> Result<Vec<Line>, String> {
    let Pieces { mut lines, are_apart, text_line } = pieces;
    let whole = lines.concat();
    if order == Order::Nearest {
        return Ok(by_nearest(&whole));
    }
    if let Some(airfoil) = from_two_surfaces(&whole).filter(|_| lines.len() <= 2 && order == Order::Auto) {
        remarks.notes.push("two surfaces that each start at the leading edge, as in Lednicer's format".into());
        return Ok(vec![airfoil]);
    }
    if lines.len() > 1 && !are_apart && is_one_outline(&lines, &whole) {
        lines = vec![whole];
        remarks.warnings.extend(text_line.map(|line| format!("line {line} holds no point, and was passed over")));
    }
    if order == Order::Given {
        return Ok(lines);
    }
    let mut lines: Vec<_> = lines.iter().flat_map(|line| parted(line)).collect();
    lines.dedup();
    let mut outlines = Vec::new();
    for line in chained(lines)? {
        outlines.extend(in_order(line, remarks)?);
    }
    Ok(outlines)
}

/// One outline, if the points run from the least x to the most twice.
fn from_two_surfaces(points: &Line) -> Option<Line> {
    let Bounds { lower: [least, _], upper: [most, _] } = Bounds::of(points);
    let falls = |by: f64| (1..points.len()).filter(move |&k| points[k - 1][0] - points[k][0] > by * (most - least));
    let (first, second) = points.split_at(falls(0.9).next().filter(|_| falls(0.01).count() == 1)?);
    let spans = |run: &[[f64; 2]]| run.len() >= 5 && run[run.len() - 1][0] - run[0][0] > 0.9 * (most - least);
    let meet = distance(first[0], second[0]) <= 0.05 * (most - least);
    (spans(first) && spans(second) && meet).then(|| first.iter().rev().chain(second).copied().collect())
}

/// Whether the pieces make a shorter outline, and one that does not touch itself, when each runs on into the next.
fn is_one_outline(lines: &[Line], whole: &Line) -> bool {
    let whole = std::slice::from_ref(whole);
    let is_shorter = lines.iter().any(|line| line.len() < 3) || perimeter(whole) < 0.999 * perimeter(lines);
    lines.iter().all(|line| line.len() == 1) || is_shorter && first_crossing(whole, true).is_none()
}

/// A piece as the segments or the closed outlines that follow each other in it, with nothing between them.
fn parted(line: &[[f64; 2]]) -> Vec<Line> {
    let distinct = |points: &mut dyn Iterator<Item = &[f64; 2]>| points.map(bits).collect::<FxHashSet<_>>().len();
    let mut segments = line.chunks(2).map(|ends| [bits(&ends[0]), bits(&ends[ends.len() - 1])]).collect::<Vec<_>>();
    segments.iter_mut().for_each(|ends| ends.sort_unstable());
    let are_distinct =
        segments.iter().filter(|[a, b]| a != b).collect::<FxHashSet<_>>().len() * 10 > segments.len() * 9;
    if line.len() >= 8
        && line.len().is_multiple_of(2)
        && 8 * distinct(&mut line.iter()) <= 5 * line.len()
        && are_distinct
    {
        return line.chunks(2).map(Vec::from).collect();
    }
    let (mut outlines, mut rest) = (Vec::new(), line);
    while let Some(back) = (3..rest.len().saturating_sub(3))
        .find(|&k| rest[k] == rest[0] && rest[k + 1] != rest[0] && rest[k - 1] != rest[0])
    {
        outlines.push(rest[..=back].to_vec());
        // It may go on from the same point, as a figure of eight does.
        rest = &rest[back + usize::from(rest.last() != Some(&rest[0]))..];
    }
    outlines.into_iter().chain([rest.to_vec()]).collect()
}

/// Joins the ends of open pieces: any that coincide, and near ones where a piece is no outline by itself.
fn chained(lines: Vec<Line>) -> Result<Vec<Line>, String> {
    if lines.len() == 1 {
        return Ok(lines);
    }
    let round_off = 1e-6 * Bounds::of(&lines.concat()).size().length();
    let (mut outlines, open): (Vec<_>, Vec<_>) = lines.into_iter().partition(|line| line.len() > 3 && gap(line) == 0.0);
    let mut lengths: Vec<_> = open.iter().map(|line| longest_edge(line)).collect();
    lengths.sort_unstable_by(f64::total_cmp);
    let usual = lengths.get(lengths.len() / 2).copied().unwrap_or(0.0);
    let reach = |line: &Line| match line.len() {
        ..=2 => usual,
        _ if is_nearly_closed(line) => round_off,
        _ => 3.0 * longest_edge(line),
    };
    let are_segments = open.len() > 8 && open.iter().all(|line| line.len() <= 2);
    for line in link(&open, reach, 2) {
        // A sliver of a segment may be left over between two that were joined directly.
        let is_sliver = are_segments && edges(&line).sum::<f64>() < usual;
        outlines.extend((!is_sliver).then_some(line));
    }
    match outlines.iter().find(|line| line.len() < 3).map(|line| line[0]) {
        Some([x, y]) => Err(format!(
            "the segment from ({x:e}, {y:e}) joins no other; if the points are in no order, set order = \"nearest\""
        )),
        None => Ok(outlines),
    }
}

/// Joins ends in the order of their distance, each within the `reach` of both pieces. A chain closes on itself only once
/// it has `fewest` pieces.
fn link(pieces: &[Line], reach: impl Fn(&Line) -> f64, fewest: usize) -> Vec<Line> {
    const CANDIDATES: usize = 24;
    // Piece k has the ends 2k and 2k + 1.
    let at = |end: usize| pieces[end / 2][end % 2 * (pieces[end / 2].len() - 1)];
    let (ends, reaches): (_, Vec<_>) = (0..2 * pieces.len(), pieces.iter().map(reach).collect());
    let tree = RTree::bulk_load(ends.clone().map(|end| GeomWithData::new(at(end), end)).collect());
    let mut pairs = Vec::new();
    for a in ends.clone() {
        let near = tree.nearest_neighbor_iter(at(a)).take(CANDIDATES).map(|b| (distance(at(a), at(b.data)), a, b.data));
        pairs.extend(near.filter(|&(gap, _, b)| a / 2 != b / 2 && gap <= reaches[a / 2].min(reaches[b / 2])));
    }
    pairs.sort_unstable_by(|a, b| a.partial_cmp(b).unwrap_or(std::cmp::Ordering::Equal));
    // For each free end: the other end of its chain, and the pieces in that chain.
    let (mut partners, mut chains): (_, Vec<_>) =
        (vec![None; ends.len()], ends.clone().map(|end| (end ^ 1, 1)).collect());
    for (_, a, b) in pairs {
        let ((far_a, count_a), (far_b, count_b)) = (chains[a], chains[b]);
        if partners[a].or(partners[b]).is_none() && (far_a != b || count_a >= fewest) {
            (partners[a], partners[b]) = (Some(b), Some(a));
            (chains[far_a], chains[far_b]) = ((far_b, count_a + count_b), (far_a, count_a + count_b));
        }
    }
    // The segments of a VOF code miss each other a little, and meet halfway.
    let joint = |end: usize| {
        let other = partners[end].filter(|other| pieces[other / 2].len() == 2).unwrap_or(end);
        [0, 1].map(|axis| at(end)[axis].midpoint(at(other)[axis]))
    };
    let (mut lines, mut is_used) = (Vec::new(), vec![false; pieces.len()]);
    let free = |parity: usize| ends.clone().skip(parity).step_by(2).filter(|&end| partners[end].is_none());
    for start in free(0).chain(free(1)).chain(ends.clone()) {
        let (mut line, mut next) = (Line::new(), Some(start));
        while let Some(end) = next.filter(|end| !std::mem::replace(&mut is_used[end / 2], true)) {
            let first = line.len();
            match pieces[end / 2].len() {
                2 => line.extend([end & !1, end | 1].map(joint)),
                _ => line.extend(&pieces[end / 2]),
            }
            if end % 2 == 1 {
                line[first..].reverse();
            }
            next = partners[end ^ 1];
        }
        line.extend(line.first().copied().filter(|_| next == Some(start)));
        line.dedup();
        lines.extend((!line.is_empty()).then_some(line));
    }
    lines
}

fn by_nearest(points: &[[f64; 2]]) -> Vec<Line> {
    let mut seen = FxHashSet::default();
    let singles: Vec<_> = points.iter().filter(|point| seen.insert(bits(point))).map(|&point| vec![point]).collect();
    link(&singles, |_| f64::INFINITY, singles.len().min(8))
}

/// Whether joining points to their nearest has made curves of them, and not a path through a cloud.
fn are_curves(lines: &[Line]) -> bool {
    let is_curve = |line: &Line| {
        let steps: Vec<_> = line.windows(2).map(|ends| (Point::from(ends[1]) - ends[0].into()).unit()).collect();
        let turning: f64 = steps.windows(2).map(|pair| pair[0].dot(pair[1]).clamp(-1.0, 1.0).acos()).sum();
        let (length, count) = (edges(line).sum::<f64>(), line.len() as f64);
        line.len() >= 8 && turning < 0.6 * count && turning_area(line).abs() > 1.5 * length * length / count
    };
    lines.iter().all(|line| is_curve(line) && (lines.len() == 1 || is_nearly_closed(line)))
        && first_crossing(lines, false).is_none()
}

/// The line as it is, unless it is much longer than a path from each point to its nearest, and crosses itself or is
/// sorted along an axis.
fn in_order(line: Line, remarks: &mut Remarks) -> Result<Vec<Line>, String> {
    let is_star =
        edges(&line).all(|edge| edge > 0.99 * longest_edge(&line[..2]) && edge < 1.01 * longest_edge(&line[..2]));
    let is_sorted = (0..2).any(|axis| line.is_sorted_by_key(|it| it[axis]) || line.is_sorted_by_key(|it| -it[axis]));
    let given = vec![line];
    if given[0].len() < FEWEST_TO_ORDER || is_star {
        return Ok(given);
    }
    let crosses = first_crossing(&given, false).is_some();
    if !(crosses || is_sorted) {
        return Ok(given);
    }
    let ordered = by_nearest(&given[0]);
    let ratio = perimeter(&given) / perimeter(&ordered);
    if ratio > if crosses { 1.1 } else { 2.0 } && are_curves(&ordered) {
        let advice = "so each was joined to its nearest; order = \"nearest\" or \"given\" settles it";
        remarks.warnings.push(format!("the points are not in order along the outline, {advice}"));
        return Ok(ordered);
    }
    if ratio > if crosses { 1.5 } else { 3.0 } {
        return Err(
            "the points from here on are not in order along an outline; sort them, or set order = \"nearest\" to \
                    join each to its nearest, or order = \"given\" to join them as they come"
                .into(),
        );
    }
    Ok(given)
}
