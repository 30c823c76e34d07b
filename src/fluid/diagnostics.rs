//! What is measured of the flow after every step.

use super::domain::Domain;
use super::failure::Failure;
use super::mesh::{Largest, Node, Sums, sweep};
use super::state::Fields;
use super::time_step::Step;
use crate::parallel::Phase;

/// What is measured of a flow, the same on every rank. The diagnostics of the interface are [`Interface::diagnostics`](crate::Interface::diagnostics).
#[derive(Clone, Copy, Debug, Default, PartialEq, serde::Serialize, serde::Deserialize)]
#[non_exhaustive]
pub struct FlowDiagnostics {
    /// The length of the last step.
    pub time_step: f64,
    /// The largest (|u| + |v|)·Δt/h at its start.
    pub courant: f64,
    /// The centroid of the inside fluid, in the box. Unlike that of α, it gives no weight to the halo of a thin filament.
    pub centroid: [f64; 2],
    /// The mean velocity of the inside fluid.
    pub velocity: [f64; 2],
    /// ∫ρ|u|²/2.
    pub kinetic_energy: f64,
    /// The largest |u| at a cell's centre.
    pub max_speed: f64,
    /// The largest |∇·u|.
    pub divergence: f64,
    /// The iterations of the last step's solves for the pressure.
    pub pressure_iterations: u64,
    /// The iterations of its solves for viscosity.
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

/// The largest values in the domain, which limit the next step.
#[derive(Clone, Copy, Debug, Default, serde::Serialize, serde::Deserialize)]
pub struct Extremes {
    /// The largest |u| + |v|.
    pub speed: f64,
    /// The same of the acceleration.
    pub acceleration: f64,
}

/// What the solves of a step have cost.
#[derive(Clone, Copy, Default)]
pub struct Iterations {
    pub pressure: usize,
    pub viscous: usize,
}

/// Measures the fields at the end of a step, and fills two layers of the velocity's ghosts. `centroid` stands in if there
/// is no inside fluid. It also returns the highest of the ranks' alarms, which saves a collective of their own. Collective.
pub fn measure(
    Domain { patch, sides, material, .. }: Domain,
    (step, iterations): (&Step, Iterations),
    Fields { velocity, acceleration: [along_x, along_y], .. }: &mut Fields,
    centroid: [f64; 2],
    alarm: u8,
) -> Result<(FlowDiagnostics, Extremes, u8), Failure> {
    patch.team.profile.enter(Phase::Properties);
    let (heaviside, [density_x, density_y]) = (&material.heaviside, &material.density);
    let (mut sums, mut largest) = (Sums::new(patch.cells()), [Largest::default(); 4]);
    patch.with_ghosts(velocity.each_mut(), (2, sides.mirrors()), |[u, v], region| {
        sweep!(region, [u, v, heaviside, density_x, density_y, along_x, along_y], [], |at| {
            let (right, above, center) = (at.by(0, 1), at.by(1, 1), [at.centered(u, 0), at.centered(v, 1)]);
            let faces = [at.get(u), right.get(u), at.get(v), above.get(v)];
            let across_y = at.get(density_y) * faces[2] * faces[2] + above.get(density_y) * faces[3] * faces[3];
            let energy = (at.weigh(Node::Face(0), at.get(density_x) * faces[0] * faces[0])
                + right.weigh(Node::Face(0), right.get(density_x) * faces[1] * faces[1]))
                + at.weigh(Node::Face(1), across_y);
            let (inside, [x, y]) = (at.weigh(Node::Center, at.get(heaviside)), at.position());
            sums.add(at, [energy, inside, inside * center[0], inside * center[1], inside * x, inside * y]);
            largest[0].add(at, center[0] * center[0] + center[1] * center[1]);
            largest[1].add(at, at.unweigh(at.net_flux(u, v)));
            largest[2].add(at, faces[0].abs().max(faces[1].abs()) + faces[2].abs().max(faces[3].abs()));
            largest[3].add(at, at.get(along_x).abs() + at.get(along_y).abs());
        });
    });
    let [energy, inside, sum_x, sum_y, x, y] = sums.total(&patch.team);
    let [square, net_flux, speed, acceleration] = largest.map(Largest::value);
    let [square, net_flux, speed, acceleration, alarm] =
        patch.team.max([square, net_flux, speed.max(sides.fastest()), acceleration, alarm.into()]);
    if !(energy + speed + acceleration).is_finite() {
        return Err(Failure::NotFinite);
    }
    let diagnostics = FlowDiagnostics {
        time_step: if step.is_start() { 0.0 } else { step.size },
        courant: step.courant,
        centroid: if inside > 0.0 { patch.grid.to_world([x / inside, y / inside]) } else { centroid },
        velocity: [sum_x, sum_y].map(|sum| if inside > 0.0 { sum / inside } else { 0.0 }),
        // Each face was counted from both of its cells.
        kinetic_energy: patch.metric.integral(energy / 4.0),
        max_speed: square.sqrt(),
        divergence: net_flux / patch.metric.spacing(),
        pressure_iterations: iterations.pressure as u64,
        viscous_iterations: iterations.viscous as u64,
    };
    Ok((diagnostics, Extremes { speed, acceleration }, alarm as u8))
}
