//! Evaluation of formulas over rectangles of points.
//!
//! A part in t alone is computed once, a part in x once a column and a part in y once a row. The last two are
//! remembered for other rectangles in the same columns or rows. Only what mixes x and y is computed at every point,
//! a whole rectangle for each operation.

use rustc_hash::FxHashMap;

use super::graph::{Graph, Id, Node, SPACE, Variable};
use super::interval::Interval;
use super::rectangle::{self, Operand};
use crate::simd::InstructionSet;

/// The most values that are remembered.
const MOST_KEPT: usize = 1 << 17;

/// The nodes that some formulas need, in order.
#[derive(Clone)]
pub struct Program {
    /// Each with the bits of the coordinates that it depends on.
    nodes: Vec<(Node, u8)>,
    roots: Vec<Id>,
    /// By those bits.
    groups: [Vec<Id>; 4],
    /// For each axis, the nodes along it that a root or a mixed node reads.
    exports: [Vec<Id>; 2],
    values: Vec<Vec<f64>>,
    /// Where a line's coordinates, and then its exports, start in `kept`; by its axis, first coordinate and time.
    lines: FxHashMap<[u64; 3], (usize, usize)>,
    kept: Vec<f64>,
    scratch: [Vec<f64>; 2],
    simd: InstructionSet,
}

impl Program {
    pub fn new(graph: &Graph, roots: &[Id]) -> Self {
        let mut needed = vec![false; graph.nodes.len()];
        for id in (0..needed.len()).rev() {
            needed[id] |= roots.contains(&id);
            if let (true, Node::Apply(_, a, b)) = (needed[id], graph.nodes[id]) {
                (needed[a], needed[b]) = (true, true);
            }
        }
        let (mut nodes, mut renamed) = (Vec::new(), vec![0; needed.len()]);
        for id in (0..needed.len()).filter(|&id| needed[id]) {
            renamed[id] = nodes.len();
            let node = match graph.nodes[id] {
                Node::Apply(operator, a, b) => Node::Apply(operator, renamed[a], renamed[b]),
                leaf => leaf,
            };
            nodes.push((node, graph.depends[id] & SPACE));
        }
        let roots: Vec<_> = roots.iter().map(|&root| renamed[root]).collect();
        let groups = [0, 1, 2, 3].map(|extent| Vec::from_iter((0..nodes.len()).filter(|&id| nodes[id].1 == extent)));
        let mut is_read = vec![false; nodes.len()];
        roots.iter().for_each(|&root| is_read[root] = true);
        for &id in &groups[3] {
            if let Node::Apply(_, a, b) = nodes[id].0 {
                (is_read[a], is_read[b]) = (true, true);
            }
        }
        let exports = [1, 2].map(|extent| groups[extent].iter().copied().filter(|&id| is_read[id]).collect());
        let (values, (lines, kept, scratch)) = (vec![Vec::new(); nodes.len()], Default::default());
        // Plain arithmetic has the same bits on every set.
        let simd = InstructionSet::available()[0];
        Self { nodes, roots, groups, exports, values, lines, kept, scratch, simd }
    }

    /// Evaluates each formula at every (x, y) into its result, row by row.
    pub fn over<const N: usize>(&mut self, xs: &[f64], ys: &[f64], time: f64, results: [&mut [f64]; N]) {
        self.evaluate(0, [1, 1], &[time]);
        self.evaluate_line(0, xs, time);
        self.evaluate_line(1, ys, time);
        self.evaluate(3, [xs.len(), ys.len()], &[]);
        for (&root, result) in self.roots.iter().zip(results) {
            Operand { values: &self.values[root], extent: self.nodes[root].1 }
                .widen(&mut result[..xs.len() * ys.len()]);
        }
    }

    fn evaluate_line(&mut self, axis: usize, coordinates: &[f64], time: f64) {
        let (Some(first), count) = (coordinates.first(), coordinates.len()) else { return };
        let key = [axis as u64, first.to_bits(), time.to_bits()];
        if let Some(&(start, _)) = self.lines.get(&key).filter(|it| self.kept[it.0..it.1] == *coordinates) {
            for (&id, kept) in self.exports[axis].iter().zip(self.kept[start + count..].chunks_exact(count)) {
                kept.clone_into(&mut self.values[id]);
            }
            return;
        }
        self.evaluate(1 + axis, [count, 1], coordinates);
        if self.kept.len() > MOST_KEPT {
            self.forget_lines();
        }
        self.lines.insert(key, (self.kept.len(), self.kept.len() + count));
        self.kept.extend_from_slice(coordinates);
        self.exports[axis].iter().for_each(|&id| self.kept.extend_from_slice(&self.values[id]));
    }

    /// For when no earlier time will be asked for again.
    pub fn forget_lines(&mut self) {
        self.lines.clear();
        self.kept.clear();
    }

    /// The nodes of one extent, on a rectangle of a `size`, given the values of its variable.
    fn evaluate(&mut self, extent: usize, size: [usize; 2], variable: &[f64]) {
        for &id in &self.groups[extent] {
            let (earlier, later) = self.values.split_at_mut(id);
            let value = &mut later[0];
            value.resize(size[0] * size[1], 0.0);
            match self.nodes[id].0 {
                Node::Number(bits) => value[0] = f64::from_bits(bits),
                Node::Variable(_) | Node::Input(_) => value.copy_from_slice(variable),
                Node::Apply(operator, a, b) if extent == 0 => value[0] = operator.apply(earlier[a][0], earlier[b][0]),
                Node::Apply(operator, a, b) => {
                    // A line is a rectangle of one row, whichever way it runs.
                    let along_row = |own: u8| if usize::from(own) == extent { SPACE } else { own };
                    let operands =
                        [a, b].map(|id| Operand { values: &earlier[id], extent: along_row(self.nodes[id].1) });
                    rectangle::apply(self.simd, operator, operands, size[0], &mut self.scratch, value);
                }
            }
        }
    }

    /// The first formula at one point.
    pub fn at(&mut self, point: [f64; 2], time: f64) -> f64 {
        self.all_at::<1>(point, time)[0]
    }

    /// Each formula at one point.
    pub fn all_at<const N: usize>(&mut self, point: [f64; 2], time: f64) -> [f64; N] {
        let values = &mut self.scratch[0];
        values.clear();
        for &(node, _) in &self.nodes {
            values.push(match node {
                Node::Number(bits) => f64::from_bits(bits),
                Node::Variable(Variable::X) => point[0],
                Node::Variable(Variable::Y) => point[1],
                Node::Variable(Variable::T) | Node::Input(_) => time,
                Node::Apply(operator, a, b) => operator.apply(values[a], values[b]),
            });
        }
        std::array::from_fn(|k| values[self.roots[k]])
    }

    /// Bounds on the first formula over a box, at t = 0.
    pub fn bounds(&self, place: [Interval; 2]) -> Interval {
        self.bounds_during(place, Interval::point(0.0))
    }

    pub fn bounds_during(&self, [x, y]: [Interval; 2], time: Interval) -> Interval {
        let mut values: Vec<Interval> = Vec::with_capacity(self.nodes.len());
        for &(node, _) in &self.nodes {
            values.push(match node {
                Node::Number(bits) => Interval::point(f64::from_bits(bits)),
                Node::Variable(Variable::X) => x,
                Node::Variable(Variable::Y) => y,
                Node::Variable(Variable::T) | Node::Input(_) => time,
                Node::Apply(operator, a, b) => Interval::apply(operator, values[a], values[b], a == b),
            });
        }
        values[self.roots[0]]
    }
}
