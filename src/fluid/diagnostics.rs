//! What is measured of the flow after every step.

use super::krylov::Failure;
use super::sweep::{At, CENTERS, Largest, Sums, sweep};
use super::{Flow, Step};
use crate::error::Result;
use crate::parallel::Phase;
use crate::simd::{Simd, Wide};

/// The same on every rank. Those of the interface are [`Interface::diagnostics`](crate::Interface::diagnostics).
#[derive(Clone, Copy, Debug, Default, PartialEq, serde::Serialize, serde::Deserialize)]
#[non_exhaustive]
pub struct FlowDiagnostics {
    /// The length of the last step.
    pub time_step: f64,
    /// The largest (|u| + |v|)·Δt/h at its start.
    pub courant: f64,
    /// That of the inside fluid, in the box. Unlike that of α, it gives no weight to the halo of a thin filament.
    pub centroid: [f64; 2],
    /// The mean over the inside fluid.
    pub velocity: [f64; 2],
    /// ∫ρ|u|²/2.
    pub kinetic_energy: f64,
    /// The largest |u| at a cell's centre.
    pub max_speed: f64,
    /// The largest |∇·u|.
    pub divergence: f64,
    /// In the last step's solve for the pressure.
    pub pressure_iterations: u64,
    /// In its solve for viscosity.
    pub viscous_iterations: u64,
}

impl FlowDiagnostics {
    /// The names of the time series that a flow adds to a result, with their values.
    pub(crate) fn columns(&self) -> [(&'static str, f64); 7] {
        [
            ("velocity_x", self.velocity[0]),
            ("velocity_y", self.velocity[1]),
            ("kinetic_energy", self.kinetic_energy),
            ("max_speed", self.max_speed),
            ("divergence", self.divergence),
            ("pressure_iterations", self.pressure_iterations as f64),
            ("viscous_iterations", self.viscous_iterations as f64),
        ]
    }
}

/// A component at the cells' centres, to fourth order.
#[inline(always)]
pub fn at_center<S: Simd>(at: At<S>, component: &[f64], axis: usize) -> Wide<S> {
    let (near, far) = (
        at.get(component) + at.by(axis, 1).get(component),
        at.by(axis, -1).get(component) + at.by(axis, 2).get(component),
    );
    near.mul_add(9.0 / 16.0, far * (-1.0 / 16.0))
}

impl Flow {
    /// Also fills the velocity's ghosts, and returns the highest of the ranks' alarms. Collective.
    pub(super) fn measure(&mut self, step: &Step, iterations: [usize; 2], alarm: u8) -> Result<u8> {
        let (patch, share, [density_x, density_y]) = (&self.patch, &self.properties.share, &self.properties.density);
        patch.team.profile.enter(Phase::Properties);
        let ([u, v], [along_x, along_y], spacing) =
            (&mut self.fields.velocity, &self.fields.acceleration, patch.grid.spacing);
        let (mut sums, mut largest) = (Sums::new(patch.cells()), [Largest::default(); 4]);
        patch.with_ghosts([u, v], (2, self.sides.mirrors()), |[u, v], region| {
            sweep!(region, [u, v, share, density_x, density_y, along_x, along_y], [], |at| {
                let (right, above, center) = (at.by(0, 1), at.by(1, 1), [at_center(at, u, 0), at_center(at, v, 1)]);
                let faces = [at.get(u), right.get(u), at.get(v), above.get(v)];
                let energy = (at.weigh(0, at.get(density_x) * faces[0] * faces[0])
                    + right.weigh(0, right.get(density_x) * faces[1] * faces[1]))
                    + at.weigh(1, at.get(density_y) * faces[2] * faces[2] + above.get(density_y) * faces[3] * faces[3]);
                let share = at.weigh(CENTERS, at.get(share));
                let [x, y] = at.position();
                sums.add(at, [energy, share, share * center[0], share * center[1], share * x, share * y]);
                largest[0].add(at, center[0] * center[0] + center[1] * center[1]);
                largest[1].add(at, at.unweigh(at.outflow(u, v)));
                largest[2].add(at, faces[0].abs().max(faces[1].abs()) + faces[2].abs().max(faces[3].abs()));
                largest[3].add(at, at.get(along_x).abs() + at.get(along_y).abs());
            });
        });
        let [energy, inside, sum_x, sum_y, x, y] = sums.total(&patch.team);
        let [square, divergence, speed, acceleration] = largest.map(Largest::value);
        let [square, divergence, speed, acceleration, alarm] =
            patch.team.max([square, divergence, speed.max(self.sides.fastest()), acceleration, alarm.into()]);
        if !(energy + speed + acceleration).is_finite() {
            return Err(self.explain("pressure", Failure::NotFinite));
        }
        (self.state.speed, self.state.acceleration) = (speed, acceleration);
        self.state.diagnostics = FlowDiagnostics {
            time_step: step.size,
            courant: step.courant,
            centroid: if inside > 0.0 {
                patch.grid.to_world([x / inside, y / inside])
            } else {
                self.interface.diagnostics().centroid
            },
            velocity: [sum_x, sum_y].map(|sum| if inside > 0.0 { sum / inside } else { 0.0 }),
            kinetic_energy: energy / 4.0 * patch.grid.unit_volume() / patch.per_radius().unwrap_or(1.0),
            max_speed: square.sqrt(),
            divergence: divergence / spacing,
            pressure_iterations: iterations[0] as u64,
            viscous_iterations: iterations[1] as u64,
        };
        Ok(alarm as u8)
    }
}
