//! What is measured of the flow after every step.

use super::energy;
use crate::fluid::cut::Openings;
use crate::fluid::domain::Domain;
use crate::fluid::failure::Failure;
use crate::fluid::mesh::{Dense, Largest, Node, Sums, sweep};
use crate::fluid::momentum::Viscosities;
use crate::fluid::state::Fields;
use crate::fluid::time::Extremes;
use crate::fluid::time::Follower;
use crate::fluid::time::Step;
use crate::interface::Diagnostics;
use crate::parallel::Phase;
use crate::simd::Simd;

/// What is measured of a flow, the same on every rank. The diagnostics of the interface are [`Interface::diagnostics`](crate::Interface::diagnostics).
#[derive(Clone, Copy, Debug, Default, PartialEq, serde::Serialize, serde::Deserialize)]
#[non_exhaustive]
#[serde(default)]
pub struct FlowDiagnostics {
    /// The length of the last step.
    pub time_step: f64,
    /// The largest (|u| + |v|)·Δt/h at its start.
    pub courant: f64,
    /// The centroid of the inside fluid in the box, and with any motion of the box. Unlike that of α, it gives no weight to the halo of a thin filament.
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
    /// ∫ρu over both fluids.
    pub momentum: [f64; 2],
    /// −∫ρ g·x. Along a periodic axis it is instead the negative of the work of gravity and the mean pressure gradient, and
    /// so it is for the changes of gravity and for any other acceleration.
    pub potential_energy: f64,
    /// σ times the contour's area, less σ cos θ times the area of wall that the inside fluid wets.
    pub surface_energy: f64,
    /// The viscous dissipation since the start.
    pub dissipated_energy: f64,
    /// The rates of that dissipation and of that work along periodic axes, and the work so far.
    dissipation: f64,
    power: f64,
    work: f64,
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

    /// The same for the budgets, which the results of the first release of the flow solver lack.
    pub(crate) fn budget_columns(&self, of_interface: &Diagnostics) -> [(&'static str, f64); 7] {
        [
            ("sharp_volume", of_interface.sharp_volume),
            ("entered_volume", of_interface.entered_volume),
            ("momentum_x", self.momentum[0]),
            ("momentum_y", self.momentum[1]),
            ("potential_energy", self.potential_energy),
            ("surface_energy", self.surface_energy),
            ("dissipated_energy", self.dissipated_energy),
        ]
    }
}

/// What the solves of a step have cost.
#[derive(Clone, Copy, Default)]
pub struct Iterations {
    pub pressure: usize,
    pub viscous: usize,
}

/// What the fluids' own velocities tell, where they have those.
#[derive(Clone, Copy, Default)]
pub struct OwnBudgets {
    /// Its rate.
    pub dissipation: f64,
    /// Beyond those of the joint velocity.
    pub more_energy: f64,
    pub more_momentum: [f64; 2],
    /// The weighted sums of the inside fluid's velocity.
    pub velocity: [f64; 2],
    /// Those of 1, x and y that the inside fluid has beyond H.
    pub more_moments: [f64; 3],
}

/// What is known at the end of a step, before the fields are measured.
pub struct Known<'a> {
    pub step: &'a Step,
    pub iterations: Iterations,
    pub own: Option<OwnBudgets>,
    pub of_interface: &'a Diagnostics,
    pub last: &'a FlowDiagnostics,
    /// This rank's terms of ∫ cos θ dA over the wetted walls.
    pub wetted: Vec<f64>,
    /// The mean of σ over the contour.
    pub tension: f64,
    /// Gravity at the start. What it has changed by since then counts by its work.
    pub first_gravity: [f64; 2],
    pub follower: Follower,
    pub alarm: u8,
}

/// Measures the fields at the end of a step, and fills two layers of the velocity's ghosts. It also returns the highest of
/// the ranks' alarms, which saves a collective of their own. Collective.
pub fn measure(domain: Domain, known: Known, fields: &mut Fields) -> Result<(FlowDiagnostics, Extremes, u8), Failure> {
    let (Domain { patch, sides, material, psi, .. }, Known { step, iterations, of_interface, last, .. }) =
        (domain, &known);
    patch.team.profile.enter(Phase::Properties);
    let (Fields { velocity, acceleration: [along_x, along_y], .. }, fluids) = (fields, &material.fluids);
    let (heaviside, [density_x, density_y]) = (&material.heaviside, &material.density);
    let Viscosities { at_centers, at_corners, hoop } = Viscosities::of(material);
    let drift = known.follower.velocity();
    let (mut sums, mut largest) = (Sums::new(patch.cells()), [Largest::default(); 5]);
    patch.with_ghosts(velocity.each_mut(), (2, sides.mirrors()), |[u, v], region| {
        sweep!(
            region,
            [u, v, psi, heaviside, density_x, density_y, along_x, along_y, at_centers, at_corners, hoop],
            [],
            |at| {
                let (right, above, center) = (at.by(0, 1), at.by(1, 1), [at.centered(u, 0), at.centered(v, 1)]);
                let faces = [at.get(u), right.get(u), at.get(v), above.get(v)];
                let momenta = [
                    at.weigh(Node::Face(0), at.get(density_x) * faces[0]),
                    right.weigh(Node::Face(0), right.get(density_x) * faces[1]),
                    at.weigh(Node::Face(1), at.get(density_y) * faces[2]),
                    above.weigh(Node::Face(1), above.get(density_y) * faces[3]),
                ];
                let energy =
                    (momenta[0] * faces[0] + momenta[1] * faces[1]) + (momenta[2] * faces[2] + momenta[3] * faces[3]);
                let (inside, [x, y]) = (at.weigh(Node::Center, at.get(heaviside)), at.middle());
                // The velocity has a kink at the contour, so its mean is over the sharp volume.
                let sharp = at.weigh(Node::Center, at.simd.splat(1.0).only(at.get(psi).above(0.0), 0.0));
                let dissipation = energy::dissipation(at, Viscosities { at_centers, at_corners, hoop }, [u, v]);
                let driving = center[0].mul_add(fluids.pressure_gradient[0], center[1] * fluids.pressure_gradient[1]);
                let [momentum_x, momentum_y] = [momenta[0] + momenta[1], momenta[2] + momenta[3]];
                sums.add(
                    at,
                    [
                        dissipation,
                        at.simd.splat(0.0),
                        energy,
                        momentum_x,
                        momentum_y,
                        at.weigh(Node::Center, driving),
                        inside,
                        inside * x,
                        inside * y,
                        sharp,
                        sharp * center[0],
                        sharp * center[1],
                    ],
                );
                largest[0].add(at, center[0] * center[0] + center[1] * center[1]);
                largest[1].add(at, at.unweigh(at.net_flux(u, v)));
                let across = (faces[0] - drift[0]).abs().max((faces[1] - drift[0]).abs());
                let upwards = (faces[2] - drift[1]).abs().max((faces[3] - drift[1]).abs());
                largest[2].add(at, at.per_width(Node::Center, 0, across) + at.per_width(Node::Center, 1, upwards));
                largest[3].add(at, at.get(along_x));
                largest[4].add(at, at.get(along_y));
            }
        );
    });
    domain.cut.cells.iter().for_each(|cell| sums.add_term(9, domain.cut.excess(cell)));
    add_cut_velocities(domain, velocity, &mut sums, 10);
    if let Some(openings) = &domain.walls.openings {
        [largest[0], largest[2]] = leave_out(domain, openings, velocity, &mut sums);
    }
    energy::add_other_dissipation(domain, velocity, &mut sums, 0);
    energy::subtract_power(domain, velocity, &mut sums, 5);
    known.wetted.iter().for_each(|&term| sums.add_term(1, term));
    let [dissipation, wetted, energy, momentum_x, momentum_y, driving, inside, x, y, sharp, sum_x, sum_y] =
        sums.total(&patch.team);
    let mut largest = largest.map(Largest::value);
    // The sweep has seen each cell's lower faces only, and a mirrored case must take the same steps.
    for side in patch.sides().filter(|side| side.is_upper) {
        let (along, most) = ([&*along_x, &*along_y][side.axis], &mut largest[3 + side.axis]);
        patch.faces_on(side, 0).for_each(|face| *most = most.max(along[face].abs()));
    }
    let [square, net_flux, speed, most_x, most_y] = largest;
    let [square, net_flux, speed, most_x, most_y, alarm] =
        patch.team.max([square, net_flux, speed.max(domain.fastest_wall()), most_x, most_y, known.alarm.into()]);
    let acceleration = most_x + most_y;
    if !(energy + speed + acceleration).is_finite() {
        return Err(Failure::NotFinite);
    }
    // Each face was counted from both of its cells.
    let (metric, time_step) = (&patch.metric, if step.is_start() { 0.0 } else { step.size });
    let OwnBudgets { more_energy, more_momentum, more_moments, .. } = known.own.unwrap_or_default();
    let (inside, x, y) = (inside + more_moments[0], x + more_moments[1], y + more_moments[2]);
    let kinetic_energy = metric.integral(energy / 4.0) + more_energy;
    let momentum = [0, 1].map(|axis| metric.integral([momentum_x, momentum_y][axis] / 2.0) + more_momentum[axis]);
    let centroid = if inside > 0.0 { patch.grid.at_offsets([x / inside, y / inside]) } else { of_interface.centroid };
    let centroid = [0, 1].map(|axis| centroid[axis] + known.follower.displacement[axis]);
    let with_potential = |axis: usize| if patch.grid.periodic[axis] { 0.0 } else { known.first_gravity[axis] };
    let falling = (0..2).map(|axis| (fluids.gravity[axis] - with_potential(axis)) * momentum[axis]);
    let (dissipation, power) = (
        known.own.map_or(metric.integral(dissipation) / metric.cell_area(), |own| own.dissipation),
        falling.sum::<f64>() - metric.integral(driving),
    );
    // A first velocity may jump across the sliver of a cut cell, and that dissipates for far less than a step.
    let earlier = if (domain.walls.openings.is_some() || known.own.is_some()) && step.number == 1 {
        dissipation
    } else {
        last.dissipation
    };
    let work = last.work + time_step * power.midpoint(last.power);
    let diagnostics = FlowDiagnostics {
        time_step,
        courant: step.courant,
        centroid,
        velocity: known
            .own
            .map_or([sum_x, sum_y], |own| own.velocity)
            .map(|sum| if sharp > 0.0 { sum / sharp } else { 0.0 }),
        kinetic_energy,
        max_speed: square.sqrt(),
        divergence: net_flux / metric.spacing(),
        pressure_iterations: iterations.pressure as u64,
        viscous_iterations: iterations.viscous as u64,
        momentum,
        potential_energy: energy::potential(domain, known.first_gravity, of_interface.sharp_volume, centroid) - work,
        surface_energy: known.tension * (of_interface.surface - metric.integral(wetted)),
        dissipated_energy: last.dissipated_energy + time_step * dissipation.midpoint(earlier),
        dissipation,
        power,
        work,
    };
    Ok((diagnostics, Extremes { speed, acceleration }, alarm as u8))
}

/// Takes what is covered out of the inside fluid's `sums`, and adds the energy that the cut faces have beyond that of their fluxes. Returns
/// the largest square of the speed and the largest speed for the step, which are those in the openings.
fn leave_out(domain: Domain, openings: &Openings, [u, v]: &[Dense; 2], sums: &mut Sums<12>) -> [Largest; 2] {
    /// A smaller opening counts as this one, so that it cannot shorten the step.
    const LEAST_APERTURE: f64 = 0.25;
    let (Domain { patch, material, psi, .. }, mut largest) = (domain, [Largest::default(); 2]);
    let (heaviside, open, [across_x, across_y]) = (&material.heaviside, &openings.open, &openings.apertures);
    let mut covered = Sums::new(patch.cells());
    sweep!(patch.cells(), [u, v, psi, heaviside, open, across_x, across_y], [], |at| {
        let (closed, [x, y]) = (at.weigh(Node::Center, at.get(open) - 1.0), at.middle());
        let inside = closed * at.get(heaviside);
        covered.add(at, [inside, inside * x, inside * y, closed.only(at.get(psi).above(0.0), 0.0)]);
        let (mut square, mut speed) = (at.simd.splat(0.0), at.simd.splat(0.0));
        for (axis, flux, aperture) in [(0, u, across_x), (1, v, across_y)] {
            let next = at.by(axis, 1);
            let [before, after] = [at.get(aperture).max(LEAST_APERTURE), next.get(aperture).max(LEAST_APERTURE)];
            let mean = (at.get(flux) + next.get(flux)) / (before + after);
            square += mean * mean;
            speed += at.per_width(Node::Center, axis, (at.get(flux).abs() / before).max(next.get(flux).abs() / after));
        }
        largest[0].add(at, square);
        largest[1].add(at, speed);
    });
    sums.add_sums(6, &covered);
    for (axis, flux) in [u, v].into_iter().enumerate() {
        for &(face, aperture) in &domain.walls.narrowed[axis] {
            let cells = 2.0 - f64::from(domain.patch.is_on_side(axis, face));
            let mass = material.density[axis][face] * patch.weight(Node::Face(axis), face);
            sums.add_term(2, cells * mass * flux[face] * flux[face] * (1.0 / aperture - 1.0));
        }
    }
    largest
}

/// Adds what the inside fluid has beyond the cells whose centres it holds, to two sums of its velocity from the `first` on.
pub fn add_cut_velocities<const N: usize>(
    Domain { patch, cut, walls, .. }: Domain,
    velocity: &[Dense; 2],
    sums: &mut Sums<N>,
    first: usize,
) {
    for (cell, excess) in cut.cells.iter().map(|it| (it.index, cut.excess(it))) {
        for (axis, component) in velocity.iter().enumerate() {
            let face = |way: isize| component[cell.wrapping_add_signed(way * patch.frame.steps(axis)[0])];
            sums.add_term(
                first + axis,
                excess / walls.open(cell) * (9.0 * (face(0) + face(1)) - (face(-1) + face(2))) / 16.0,
            );
        }
    }
}
