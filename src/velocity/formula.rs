//! Velocity from formulas.

use super::Source;
use crate::error::Result;
use crate::expression::{Graph, Id, Program, Variable};
use crate::grid::{Grid, Place, Window};
use crate::parallel::Team;

#[derive(Clone)]
pub struct Formula {
    /// u and v, without the factor `amplitude` if there is one.
    components: Program,
    amplitude: Option<Program>,
    /// ∂u/∂x and ∂v/∂y, if samples of them can show that the flow is solenoidal.
    expansion: Option<Program>,
    keeps_volume: Option<(Grid, bool)>,
    coordinates: [Vec<f64>; 2],
}

impl Formula {
    pub fn new(mut graph: Graph, roots: [Id; 2]) -> Self {
        let separated = graph.separate_time(roots);
        let [u, v] = separated.map_or_else(|| graph.separate_axes(roots), |(_, pattern)| pattern);
        let expansion = (separated.is_some() && graph.is_analytic(u) && graph.is_analytic(v)).then(|| {
            let slopes = [graph.derivative(u, Variable::X), graph.derivative(v, Variable::Y)];
            Program::new(&graph, &slopes)
        });
        let amplitude = separated.map(|(amplitude, _)| Program::new(&graph, &[amplitude]));
        Self {
            components: Program::new(&graph, &[u, v]),
            amplitude,
            expansion,
            keeps_volume: None,
            coordinates: Default::default(),
        }
    }

    /// u = −∂Ψ/∂y and v = ∂Ψ/∂x, differentiated exactly. Stokes's has them over x.
    pub fn from_stream_function(mut graph: Graph, stream: Id, is_stokes: bool) -> Self {
        let [along_x, along_y] = [Variable::X, Variable::Y].map(|variable| {
            let slope = graph.derivative(stream, variable);
            if is_stokes { graph.over_x(slope) } else { slope }
        });
        let u = graph.negate(along_y);
        Self::new(graph, [u, along_x])
    }

    /// Whether the divergence and the net flow through the walls vanish, to round-off, on a lattice.
    fn is_closed_and_solenoidal(&mut self, grid: &Grid) -> bool {
        const POINTS: usize = 128;
        let Some(expansion) = &mut self.expansion else { return false };
        // Unevenly spaced, so that no wave has its nodes on all of them.
        let fraction = |k: usize| if k == POINTS - 1 { 1.0 } else { (k as f64 * 0.618_033_988_749_895).fract() };
        let [xs, ys] = [0, 1].map(|axis| {
            (0..POINTS)
                .map(|k| grid.lower[axis] + fraction(k) * (grid.upper()[axis] - grid.lower[axis]))
                .collect::<Vec<_>>()
        });
        let mut xs = xs;
        if grid.is_axisymmetric {
            xs[0] = 1e-3 * grid.spacing;
        }
        let [mut u, mut v, mut u_x, mut v_y] = [(); 4].map(|()| vec![0.0; POINTS * POINTS]);
        self.components.over(&xs, &ys, 0.0, [&mut u, &mut v]);
        expansion.over(&xs, &ys, 0.0, [&mut u_x, &mut v_y]);
        if grid.is_axisymmetric {
            u_x.iter_mut().zip(&u).zip(xs.iter().cycle()).for_each(|((slope, u), x)| *slope += u / x);
        }
        let round_off = |a: &[f64], b: &[f64]| 1e-12 * a.iter().chain(b).fold(0.0, |most, value| value.abs().max(most));
        let (speed, rate) = (round_off(&u, &v), round_off(&u_x, &v_y));
        let is_closed = |axis: usize, low: f64, high: f64| match grid.periodic[axis] {
            true => (high - low).abs() <= speed,
            false => low.abs().max(high.abs()) <= speed,
        };
        u_x.iter().zip(&v_y).all(|(a, b)| (a + b).abs() <= rate)
            && (0..POINTS).all(|k| {
                is_closed(0, if grid.is_axisymmetric { 0.0 } else { u[k * POINTS] }, u[k * POINTS + POINTS - 1])
                    && is_closed(1, v[k], v[(POINTS - 1) * POINTS + k])
            })
    }
}

impl Source for Formula {
    fn sample(&mut self, grid: &Grid, window: Window, time: f64, mut result: [&mut [f64]; 2]) {
        if let ([1, 1], [[u], [v]]) = (window.size(), &mut result) {
            [*u, *v] = self.components.all_at(grid.center(window.lower()), time);
            return;
        }
        for (axis, coordinates) in self.coordinates.iter_mut().enumerate() {
            coordinates.clear();
            coordinates.extend(window.along(axis).map(|index| grid.center_along(axis, index)));
        }
        self.components.over(&self.coordinates[0], &self.coordinates[1], time, result);
    }

    fn amplitude(&mut self, time: f64) -> Option<f64> {
        Some(self.amplitude.as_mut()?.at([0.0; 2], time))
    }

    fn prepare(&mut self, _: &Team, _: &Grid, _: &mut Vec<Window>, _: &mut dyn Iterator<Item = Place>) -> Result<()> {
        self.components.forget_lines();
        Ok(())
    }

    fn may_be_singular(&self) -> bool {
        true
    }

    fn keeps_volume(&mut self, grid: &Grid) -> bool {
        if self.keeps_volume.is_none_or(|(known, _)| known != *grid) {
            self.keeps_volume = Some((*grid, self.is_closed_and_solenoidal(grid)));
        }
        self.keeps_volume.is_some_and(|(_, keeps)| keeps)
    }
}
