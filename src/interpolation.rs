//! Interpolation along one axis of a user's data, with two continuous derivatives.
//!
//! Between two nodes it blends the polynomials centred on each. They agree at both nodes, so a
//! cubic blend is enough to join the pieces smoothly, and curvature sees no kinks.

use crate::error::{Result, refuse};

#[derive(Clone)]
pub struct Axis {
    /// Ascending.
    nodes: Vec<f64>,
    is_descending: bool,
    period: Option<f64>,
}

/// The weights of consecutive nodes.
#[derive(Clone, Copy)]
pub struct Weights {
    pub first: isize,
    count: usize,
    values: [f64; 6],
}

/// Of four even nodes, for a point that is a `part` of the way from the second to the third.
#[inline(always)]
pub fn cubic_weights(part: f64) -> [f64; 4] {
    let (outer, inner) = (part * (part - 1.0) / 6.0, (part + 1.0) * (part - 2.0) / 2.0);
    [outer * (2.0 - part), inner * (part - 1.0), -inner * part, outer * (part + 1.0)]
}

impl Weights {
    pub const SINGLE: Self = Self { first: 0, count: 1, values: [1.0; 6] };

    pub fn end(&self) -> isize {
        self.first + self.count as isize
    }

    pub fn terms(self) -> impl Iterator<Item = (isize, f64)> {
        (self.first..self.end()).zip(self.values)
    }

    /// Over the values from the first node on.
    #[inline]
    pub fn sum_over(&self, values: &[f64]) -> f64 {
        let sum = |weights: &[f64]| weights.iter().zip(&values[..weights.len()]).fold(0.0, |sum, (a, b)| sum + a * b);
        self.exactly::<6>().map_or_else(|| sum(&self.values[..self.count]), |weights| sum(&weights))
    }

    /// If there are so many. Loops over them can then be unrolled.
    #[inline(always)]
    pub fn exactly<const COUNT: usize>(&self) -> Option<[f64; COUNT]> {
        self.values[..self.count].try_into().ok()
    }
}

impl Axis {
    /// `name` is for the error.
    pub fn new(name: &str, mut nodes: Vec<f64>) -> Result<Self> {
        let is_descending = nodes.first() > nodes.last();
        if is_descending {
            nodes.reverse();
        }
        if nodes.is_empty() || !nodes.iter().all(|node| node.is_finite()) || !nodes.is_sorted_by(|a, b| a < b) {
            refuse!("the values of `{name}` must be finite, and strictly ascending or descending");
        }
        Ok(Self { nodes, is_descending, period: None })
    }

    /// The centres of `count` equal cells.
    pub fn of_cells(count: usize, from: f64, to: f64) -> Result<Self> {
        Self::new("lower, upper", (0..count).map(|k| from + (to - from) * (k as f64 + 0.5) / count as f64).collect())
    }

    /// Joins the ends, if the nodes fill one period with a gap of about one spacing.
    pub fn wrapped(self, period: Option<f64>) -> Self {
        let spacing = self.end_spacings()[0].max(self.end_spacings()[1]);
        let fills = |period: &f64| (0.25 * spacing..1.5 * spacing).contains(&(period - (self.last() - self.first())));
        Self { period: period.filter(fills), ..self }
    }

    pub fn len(&self) -> usize {
        self.nodes.len()
    }

    pub fn first(&self) -> f64 {
        self.nodes[0]
    }

    pub fn last(&self) -> f64 {
        self.nodes[self.len() - 1]
    }

    fn end_spacings(&self) -> [f64; 2] {
        let last = self.len() - 1;
        [self.nodes[last.min(1)] - self.first(), self.last() - self.nodes[last.saturating_sub(1)]]
    }

    /// From half a spacing before the first node to half after the last, with room for f32 round-off.
    /// A single node, or a period, covers everything.
    pub fn extent(&self) -> [f64; 2] {
        match self.period.is_some() || self.len() == 1 {
            true => [f64::NEG_INFINITY, f64::INFINITY],
            false => [self.first() - 0.501 * self.end_spacings()[0], self.last() + 0.501 * self.end_spacings()[1]],
        }
    }

    /// Where a node is in the user's array. Past the ends that is its periodic image, or the end.
    pub fn position(&self, node: isize) -> usize {
        let count = self.len() as isize;
        let node = if self.period.is_some() { node.rem_euclid(count) } else { node.clamp(0, count - 1) };
        (if self.is_descending { count - 1 - node } else { node }) as usize
    }

    /// A node's [`Self::position`], the step to the next node's, and for how many nodes that step holds.
    pub fn run(&self, node: isize) -> (usize, isize, usize) {
        let (position, is_inside) =
            (self.position(node), self.period.is_some() || (0..self.len() as isize).contains(&node));
        let (step, left) = if self.is_descending { (-1, position + 1) } else { (1, self.len() - position) };
        (position, step, if is_inside { left } else { 1 })
    }

    fn node(&self, node: isize) -> f64 {
        let count = self.len() as isize;
        self.nodes[node.rem_euclid(count) as usize] + node.div_euclid(count) as f64 * self.period.unwrap_or(0.0)
    }

    /// The node before a coordinate, and how far it is from there to the next.
    pub fn locate(&self, coordinate: f64) -> (isize, f64) {
        if self.len() == 1 {
            return (0, 0.0);
        }
        let (periods, shift) =
            self.period.map_or((0.0, 0.0), |period| (((coordinate - self.first()) / period).floor(), period));
        let before = self.nodes.partition_point(|&node| node <= coordinate - periods * shift) as isize - 1;
        let node = if self.period.is_some() {
            before + periods as isize * self.len() as isize
        } else {
            before.clamp(0, self.len() as isize - 2)
        };
        (node, (coordinate - self.node(node)) / (self.node(node + 1) - self.node(node)))
    }

    /// For polynomials through `2 * half + 1` nodes, with `half` 1 or 2.
    pub fn weights(&self, coordinate: f64, half: isize) -> Weights {
        let (node, fraction) = self.locate(coordinate);
        let count = if self.period.is_some() { 2 * half + 1 } else { (2 * half + 1).min(self.len() as isize) };
        let start = |center: isize| {
            if self.period.is_some() { center - half } else { (center - half).clamp(0, self.len() as isize - count) }
        };
        let (first, second) = (start(node), start(node + 1));
        let blend = if first == second { 0.0 } else { fraction * fraction * (3.0 - 2.0 * fraction) };
        let mut weights = Weights { first, count: (second - first + count) as usize, values: [0.0; 6] };
        let nodes: [f64; 6] = std::array::from_fn(|k| self.node(first + k as isize));
        for (start, share) in [(0, 1.0 - blend), ((second - first) as usize, blend)] {
            let stencil = start..start + count as usize;
            for k in stencil.clone() {
                let others = stencil.clone().filter(|&other| other != k);
                weights.values[k] += share
                    * others.map(|other| (coordinate - nodes[other]) / (nodes[k] - nodes[other])).product::<f64>();
            }
        }
        weights
    }

    /// [`Self::weights`] of quartics, for nodes at the centres of cells that are 1 wide and start at 0. Off the ends it needs no search.
    pub fn weights_of_cells(&self, coordinate: f64) -> Weights {
        let node = (coordinate + 0.5) as isize - 1;
        if node < 2 || node + 3 >= self.len() as isize {
            return self.weights(coordinate, 2);
        }
        let quartic = |s: f64| {
            let (near, far) = (s * s - 1.0, s * s - 4.0);
            let (outer, inner) = (s * near * (1.0 / 24.0), s * far * (-1.0 / 6.0));
            [outer * (s - 2.0), inner * (s - 1.0), near * far * 0.25, inner * (s + 1.0), outer * (s + 2.0)]
        };
        let fraction = coordinate - 0.5 - node as f64;
        let (blend, mut values) = (fraction * fraction * (3.0 - 2.0 * fraction), [0.0; 6]);
        for (k, (before, after)) in quartic(fraction).into_iter().zip(quartic(fraction - 1.0)).enumerate() {
            values[k] += (1.0 - blend) * before;
            values[k + 1] += blend * after;
        }
        Weights { first: node - 2, count: 6, values }
    }

    /// Of the two nodes around a coordinate, or of the one that it is on.
    pub fn linear_weights(&self, coordinate: f64) -> Weights {
        match self.locate(coordinate) {
            (node, fraction) if fraction.abs() < 1e-9 => Weights { first: node, ..Weights::SINGLE },
            (node, fraction) if (fraction - 1.0).abs() < 1e-9 => Weights { first: node + 1, ..Weights::SINGLE },
            (first, fraction) => Weights { first, count: 2, values: [1.0 - fraction, fraction, 0.0, 0.0, 0.0, 0.0] },
        }
    }

    /// A cubic B-spline. It smooths where [`Self::weights`] would ring, as at the edge of a mask.
    pub fn smoothing_weights(&self, coordinate: f64) -> Weights {
        let (node, fraction) = self.locate(coordinate);
        let s = fraction - fraction.floor();
        let (outer, inner) = (|s: f64| s.powi(3) / 6.0, |s: f64| (4.0 + s * s * (3.0 * s - 6.0)) / 6.0);
        Weights {
            first: node + fraction.floor() as isize - 1,
            count: 4,
            values: [outer(1.0 - s), inner(s), inner(1.0 - s), outer(s), 0.0, 0.0],
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn interpolate(axis: &Axis, values: &[f64], x: f64) -> f64 {
        axis.weights(x, 2).terms().map(|(node, weight)| weight * values[axis.position(node)]).sum()
    }

    #[test]
    fn quartics_are_exact_on_an_uneven_descending_axis() {
        let nodes = vec![3.0, 2.2, 2.0, 1.1, 0.7, 0.1, -0.3, -1.0];
        let values: Vec<_> = nodes.iter().map(|x: &f64| x.powi(4) - x).collect();
        let axis = Axis::new("x", nodes).unwrap();
        for x in [-1.2, -1.0, 0.0, 0.9, 2.1, 3.3] {
            assert!((interpolate(&axis, &values, x) - (x.powi(4) - x)).abs() < 1e-11, "at {x}");
        }
    }

    #[test]
    fn the_second_derivative_of_rough_periodic_data_is_continuous() {
        let axis = Axis::of_cells(7, 0.0, 7.0).unwrap().wrapped(Some(7.0));
        let values = [0.3, -1.0, 2.0, 0.0, 0.7, -0.4, 1.1];
        let bend = |x: f64| {
            (interpolate(&axis, &values, x + 1e-4) - 2.0 * interpolate(&axis, &values, x)
                + interpolate(&axis, &values, x - 1e-4))
                / 1e-8
        };
        for node in [-0.5, 0.5, 3.5, 6.5] {
            assert!((bend(node - 1e-4) - bend(node + 1e-4)).abs() < 0.02, "at {node}");
        }
    }
}
