//! Evaluation of formulas over rectangles of points.
//!
//! A part in t alone is computed once, a part in x once a column and a part in y once a row.
//! Only what mixes x and y is computed at every point, a whole rectangle for each operation.

use super::graph::{Graph, Id, Node, SPACE, Variable};
use super::interval::Interval;

/// The nodes that some formulas need, in order.
#[derive(Clone)]
pub struct Program {
    /// Each with the bits of the coordinates that it depends on.
    nodes: Vec<(Node, u8)>,
    roots: Vec<Id>,
    values: Vec<Vec<f64>>,
    widened: [Vec<f64>; 2],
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
        let roots = roots.iter().map(|&root| renamed[root]).collect();
        Self { values: vec![Vec::new(); nodes.len()], nodes, roots, widened: Default::default() }
    }

    /// Evaluates each formula at every (x, y) into its result, row by row.
    pub fn over<const N: usize>(&mut self, xs: &[f64], ys: &[f64], time: f64, results: [&mut [f64]; N]) {
        let counts = [1, xs.len(), ys.len(), xs.len() * ys.len()];
        for (id, &(node, extent)) in self.nodes.iter().enumerate() {
            let (earlier, later) = self.values.split_at_mut(id);
            let (value, count) = (&mut later[0], counts[usize::from(extent)]);
            value.resize(count, 0.0);
            match node {
                Node::Number(bits) => value[0] = f64::from_bits(bits),
                Node::Variable(Variable::T) => value[0] = time,
                Node::Variable(Variable::X) => value.copy_from_slice(xs),
                Node::Variable(Variable::Y) => value.copy_from_slice(ys),
                Node::Apply(operator, a, b) => {
                    let [first, second] = &mut self.widened;
                    let a = at_extent(&earlier[a], self.nodes[a].1, extent, count, first);
                    let b = if operator.is_binary() {
                        at_extent(&earlier[b], self.nodes[b].1, extent, count, second)
                    } else {
                        a
                    };
                    operator.apply_to_rows(a, b, value);
                }
            }
        }
        for (&root, result) in self.roots.iter().zip(results) {
            widen(&self.values[root], self.nodes[root].1, &mut result[..counts[3]]);
        }
    }

    /// The first formula at one point.
    pub fn at(&mut self, point: [f64; 2], time: f64) -> f64 {
        self.all_at::<1>(point, time)[0]
    }

    /// Each formula at one point.
    pub fn all_at<const N: usize>(&mut self, point: [f64; 2], time: f64) -> [f64; N] {
        let values = &mut self.widened[0];
        values.clear();
        for &(node, _) in &self.nodes {
            values.push(match node {
                Node::Number(bits) => f64::from_bits(bits),
                Node::Variable(Variable::X) => point[0],
                Node::Variable(Variable::Y) => point[1],
                Node::Variable(Variable::T) => time,
                Node::Apply(operator, a, b) => operator.apply(values[a], values[b]),
            });
        }
        std::array::from_fn(|k| values[self.roots[k]])
    }

    /// Bounds on the first formula over a box, at t = 0.
    pub fn bounds(&self, [x, y]: [Interval; 2]) -> Interval {
        let mut values: Vec<Interval> = Vec::with_capacity(self.nodes.len());
        for &(node, _) in &self.nodes {
            values.push(match node {
                Node::Number(bits) => Interval::point(f64::from_bits(bits)),
                Node::Variable(Variable::X) => x,
                Node::Variable(Variable::Y) => y,
                Node::Variable(Variable::T) => Interval::point(0.0),
                Node::Apply(operator, a, b) => Interval::apply(operator, values[a], values[b], a == b),
            });
        }
        values[self.roots[0]]
    }
}

/// The `count` values of an argument that may vary along fewer coordinates than its result.
#[inline]
fn at_extent<'a>(values: &'a [f64], own: u8, wanted: u8, count: usize, buffer: &'a mut Vec<f64>) -> &'a [f64] {
    if own == wanted || count == 1 {
        return values;
    }
    if buffer.len() < count {
        buffer.resize(count, 0.0);
    }
    widen(values, own, &mut buffer[..count]);
    &buffer[..count]
}

/// Repeats values that vary only along the coordinates in `extent` over all of `target`.
fn widen(values: &[f64], extent: u8, target: &mut [f64]) {
    if extent == Variable::Y as u8 {
        let columns = target.len() / values.len();
        target.chunks_exact_mut(columns).zip(values).for_each(|(row, &value)| row.fill(value));
    } else if let [value] = values {
        target.fill(*value);
    } else {
        target.chunks_exact_mut(values.len()).for_each(|row| row.copy_from_slice(values));
    }
}
