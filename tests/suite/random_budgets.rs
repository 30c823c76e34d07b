//! Seeded random flows of two fluids keep their books, and do not depend on how the case is laid out. `make test-flows` runs
//! hundreds, and prints the figures of each.

use meniscus::{Boundary, Flow, FlowDiagnostics, Fluid, Fluids, Grid, Interface, Scheme, Shape, Velocity};
use proptest::prelude::*;

use crate::harness::{assert_worst_below, seeded_flows};

const CELLS: [usize; 2] = [32, 40];
const STEPS: usize = 40;

/// The sides across one axis.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Sides {
    Periodic,
    Slip,
    Walls,
    /// Fluid enters below and leaves above.
    Through,
}

/// Another way to lay the same case out.
#[derive(Clone, Copy, Debug)]
enum Layout {
    AsGiven,
    Mirrored,
    Turned,
    Shifted,
    Rescaled,
}

/// An oval drop of unit radius that starts to move. The tension and the larger density are 1.
#[derive(Clone, Debug)]
struct Case {
    /// The logarithms of the inside over the outside density and viscosity, and of the Bond and Ohnesorge numbers.
    decades: [f64; 4],
    sides: [Sides; 2],
    is_round: bool,
    center: [f64; 2],
    stretch: f64,
    velocity: [f64; 2],
    layout: Layout,
}

fn case() -> impl Strategy<Value = Case> {
    use {Layout::*, Sides::*};
    let sides = (
        prop::sample::select(&[Periodic, Slip, Walls][..]),
        prop::sample::select(&[Periodic, Slip, Walls, Through][..]),
    );
    let shape = (prop::bool::weighted(0.35), [1.6..2.4, 2.0..3.0], 0.8..1.25, [-1.5..1.5, -1.5..1.5]);
    (
        [-3.0..3.0, -3.0..3.0, -4.0..2.0, -4.0..2.0],
        sides,
        shape,
        prop::sample::select(&[Mirrored, Turned, Shifted, Rescaled][..]),
    )
        .prop_map(|(decades, (across, along), (is_round, [x, y], stretch, [u, v]), layout)| Case {
            decades,
            sides: [if is_round && across == Periodic { Slip } else { across }, along],
            is_round,
            center: [if is_round { 0.0 } else { x }, y],
            stretch,
            velocity: [if is_round { 0.0 } else { u }, v],
            layout: if is_round && matches!(layout, Turned) { Mirrored } else { layout },
        })
}

/// What a step left, in the case's own units and directions.
struct Row {
    time: f64,
    /// The volume less what has entered.
    volume: f64,
    momentum: [f64; 2],
    /// The kinetic, potential, surface and dissipated energy.
    energies: [f64; 4],
}

impl Case {
    fn fluids(&self) -> [Fluid; 2] {
        let [density, viscosity, _, ohnesorge] = self.decades.map(|decades| 10f64.powf(decades));
        [1.0, -1.0].map(|sign| Fluid {
            density: density.powf(sign).min(1.0),
            viscosity: ohnesorge * viscosity.powf(sign).min(1.0),
        })
    }

    /// Takes its own steps, or goes to the times of an `earlier` run.
    fn run(&self, layout: Layout, earlier: &[Row]) -> meniscus::Result<Vec<Row>> {
        let (is_turned, up) =
            (matches!(layout, Layout::Turned), if matches!(layout, Layout::Mirrored) { -1.0 } else { 1.0 });
        let [length, time, density] = if matches!(layout, Layout::Rescaled) { [3e-5, 7e-4, 900.0] } else { [1.0; 3] };
        let shift =
            if matches!(layout, Layout::Shifted) { [f64::from(!self.is_round) * 17.3, -41.9] } else { [0.0; 2] };
        let (speed, turn) = (length / time, |[x, y]: [f64; 2]| if is_turned { [y, x] } else { [x, y] });
        let place = |[x, y]: [f64; 2]| turn([(x + shift[0]) * length, (up * y + shift[1]) * length]);
        let [first, second] = [place([0.0; 2]), place([4.0, 5.0])];
        let axes = if is_turned { [1, 0] } else { [0, 1] };
        let (lower, upper) = ([0, 1].map(|k| first[k].min(second[k])), [0, 1].map(|k| first[k].max(second[k])));
        let grid = Grid::new(axes.map(|axis| CELLS[axis]), lower, upper)?
            .periodic(axes.map(|axis| self.sides[axis] == Sides::Periodic));
        let grid = if self.is_round { grid.axisymmetric()? } else { grid };

        let (center, radii) = (place(self.center), turn([length * self.stretch, length / self.stretch]));
        let mut interface =
            Interface::serial(grid, &Shape::ellipse(center, radii, 0.0)?, Scheme::robust().conserving_sharp_volume())?;
        let [u, v] = turn([0.0, up * speed]).map(|it| it.to_string());
        let mut sides = [(); 4].map(|()| Boundary::slip());
        for (pair, axis) in sides.chunks_mut(2).zip(axes) {
            match self.sides[axis] {
                Sides::Walls => pair[usize::from(self.is_round && axis == 0)..].fill(Boundary::wall()),
                Sides::Through => pair.clone_from_slice(&[Boundary::inflow(&u, &v)?, Boundary::outflow()]),
                Sides::Periodic | Sides::Slip => {}
            }
            pair.rotate_left(usize::from(up < 0.0 && axis == 1));
        }
        interface.set_boundaries(sides)?;

        let [inside, outside] = self
            .fluids()
            .map(|it| Fluid { density: it.density * density, viscosity: it.viscosity * density * length * speed });
        let mut fluids = Fluids::new(inside, outside);
        // Along a period all would fall freely, and the momentum would not be kept.
        let gravity = f64::from(self.sides[1] != Sides::Periodic) * 10f64.powf(self.decades[2]);
        (fluids.surface_tension, fluids.gravity) =
            (density * length * speed * speed, turn([0.0, -up * gravity * speed / time]));
        let kick = turn([self.velocity[0], up * self.velocity[1]]);
        let near = |x: f64, y: f64| (-((x - center[0]).hypot(y - center[1]) / (1.3 * length)).powi(8)).exp();
        let mut flow =
            Flow::new(interface, fluids, &mut Velocity::function(|x, y, _| kick.map(|it| it * speed * near(x, y))))?;

        let volume = length.powi(2 + i32::from(self.is_round));
        let row = |flow: &Flow| {
            let FlowDiagnostics {
                kinetic_energy, potential_energy, surface_energy, dissipated_energy, momentum, ..
            } = *flow.diagnostics();
            let ([along_x, along_y], now) =
                (turn(momentum).map(|it| it / (density * volume * speed)), flow.interface().diagnostics());
            Row {
                time: flow.time() / time,
                volume: (now.sharp_volume - now.entered_volume) / volume,
                momentum: [along_x, up * along_y],
                energies: [kinetic_energy, potential_energy, surface_energy, dissipated_energy]
                    .map(|it| it / (density * volume * speed * speed)),
            }
        };
        let mut rows = vec![row(&flow)];
        for k in 1..=STEPS {
            match earlier.get(k) {
                Some(row) => flow.advance(row.time * time - flow.time())?,
                None => flow.step(1e3 * time)?,
            }
            rows.push(row(&flow));
        }
        Ok(rows)
    }

    /// The errors of the volume, the momentum, the energy and the other layout. The second and third are 0 where sides add to them.
    fn errors(&self) -> meniscus::Result<[f64; 4]> {
        let rows = self.run(Layout::AsGiven, &[])?;
        let other = self.run(self.layout, &rows)?;
        let most = |size: &dyn Fn(&Row) -> f64| rows.iter().map(size).fold(0.0, f64::max);
        let change = |rows: &[Row], k: usize| rows[STEPS].energies[k] - rows[0].energies[k];
        let largest =
            most(&|row| (1..4).map(|k| (row.energies[k] - rows[0].energies[k]).abs()).fold(row.energies[0], f64::max));
        let volume = most(&|row| (row.volume / rows[0].volume - 1.0).abs());

        // This is the momentum that the largest kinetic energy would give to all the mass.
        let ([inside, outside], whole) =
            (self.fluids(), if self.is_round { 80.0 * std::f64::consts::PI } else { 20.0 });
        let mass = inside.density * rows[0].volume + outside.density * (whole - rows[0].volume);
        let is_free = |axis: usize| {
            self.sides[axis] == Sides::Periodic && matches!(self.sides[1 - axis], Sides::Periodic | Sides::Slip)
        };
        let drift = |row: &Row| {
            (0..2).filter(|&k| is_free(k)).map(|k| (row.momentum[k] - rows[0].momentum[k]).abs()).fold(0.0, f64::max)
        };
        let momentum = most(&drift) / (2.0 * mass * most(&|row| row.energies[0])).sqrt();

        let total = |row: &Row| row.energies.iter().sum::<f64>();
        let gain = f64::from(self.sides[1] != Sides::Through) * most(&|row| total(row) - total(&rows[0])) / largest;
        let apart = (0..4).map(|k| (change(&rows, k) - change(&other, k)).abs() / largest);
        Ok([volume, momentum, gain, apart.fold(0.0, f64::max)])
    }
}

#[test]
fn random_flows_keep_their_books_in_any_layout() {
    let limits = [("volume", 1e-9), ("momentum", 1e-2), ("energy", 2e-2), ("layout", 1e-2)];
    assert_worst_below(seeded_flows(21, 12), case(), Case::errors, limits);
}
