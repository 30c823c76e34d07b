//! Seeded random drops among random solids keep their books, and a mirrored case does the same.

use std::f64::consts::PI;

use meniscus::{Flow, Window};
use ndarray::s;
use proptest::prelude::*;

use crate::harness::{assert_below, assert_worst_below, seeded_flows};

const STEPS: usize = 40;

#[derive(Clone, Debug)]
struct Solid {
    is_sharp: bool,
    center: [f64; 2],
    radii: [f64; 2],
    turn: f64,
    contact_angle: f64,
    wall: &'static str,
}

/// A drop that starts to move, in a box of 4 by 5. The tension and the larger density are 1.
#[derive(Clone, Debug)]
struct Case {
    /// The logarithms of the inside over the outside density and viscosity, and of the Bond and Ohnesorge numbers.
    decades: [f64; 4],
    grid: &'static str,
    center: [f64; 2],
    velocity: [f64; 2],
    solids: Vec<Solid>,
}

const ROUND: &str = "axisymmetric=true";

fn case() -> impl Strategy<Value = Case> {
    let wall = prop::sample::select(&["slip=true", "slip=false", "slip_length=0.1"][..]);
    let solid = (any::<bool>(), [0.0..4.0, 0.3..2.2], [0.4..1.2, 0.3..0.7], 0.0..PI, 30.0..150.0, wall).prop_map(
        |(is_sharp, center, radii, turn, contact_angle, wall)| Solid {
            is_sharp,
            center,
            radii,
            turn,
            contact_angle,
            wall,
        },
    );
    let grids = &[ROUND, "periodic=[false,false]", "periodic=[true,false]", "fine={lower=[1,1.5],upper=[3,3.5]}"];
    let drop = ([1.4..2.6, 2.0..3.0], [-1.5..1.5, -1.5..1.0]);
    let decades = [-3.0..3.0, -3.0..3.0, -2.0..1.5, -3.5..1.0];
    (decades, prop::sample::select(&grids[..]), drop, prop::collection::vec(solid, 1..3)).prop_map(
        |(decades, grid, ([x, y], [u, v]), solids)| {
            let across = f64::from(grid != ROUND);
            Case { decades, grid, center: [across * x, y], velocity: [across * u, v], solids }
        },
    )
}

impl Solid {
    fn table(&self, place: impl Fn([f64; 2]) -> [f64; 2], up: f64) -> String {
        let Self { center, radii, turn, contact_angle, wall, .. } = self;
        let corners = [[-1.0, -1.0], [1.0, -1.0], [1.0, 1.0], [-1.0, 1.0]].map(|[i, j]| {
            let (along, across) = (i * radii[0], j * radii[1]);
            place([
                center[0] + along * turn.cos() - across * turn.sin(),
                center[1] + along * turn.sin() + across * turn.cos(),
            ])
        });
        let shape = match self.is_sharp {
            true => format!("kind='polygon',points={corners:?}"),
            false => {
                format!("kind='ellipse',center={:?},radii={radii:?},angle={}", place(*center), up * turn.to_degrees())
            }
        };
        format!("{{{shape},contact_angle={contact_angle},{wall}}}")
    }
}

impl Case {
    /// With `up` = −1 it is mirrored.
    fn text(&self, up: f64) -> String {
        let place = |[x, y]: [f64; 2]| [x, 2.5 + up * (y - 2.5)];
        let [density, viscosity, bond, ohnesorge] = self.decades.map(|decades| 10f64.powf(decades));
        let [inside, outside] = [1.0, -1.0].map(|sign| {
            format!(
                "{{density={:?},viscosity={:?}}}",
                density.powf(sign).min(1.0),
                ohnesorge * viscosity.powf(sign).min(1.0)
            )
        });
        let (grid, [x, y], [u, v]) = (self.grid, place(self.center), self.velocity);
        let near = format!("exp(-(hypot(x-{x},y-{y})/1.3)^8)");
        let solids: Vec<_> = self.solids.iter().map(|it| it.table(place, up)).collect();
        [
            format!("grid={{cells=[40,50],upper=[4,5],{grid}}}\nsolid=[{}]", solids.join(",")),
            format!("shape={{kind='circle',center=[{x},{y}],radius=1.1}}\ntime.end=1000"),
            format!("fluids={{inside={inside},outside={outside},surface_tension=1,gravity=[0,{}]}}", -up * bond),
            format!("velocity={{u='{u}*{near}',v='{}*{near}'}}", up * v),
        ]
        .join("\n")
    }

    /// The volume that is lost, the energy that is gained, and how far the mirror image differs. The dissipation at a moving
    /// contact line is not resolved, so the energy is the mechanical one.
    fn errors(&self) -> meniscus::Result<[f64; 3]> {
        let (mut flow, mut image) =
            (Flow::from_case_serial(&self.text(1.0), &[])?, Flow::from_case_serial(&self.text(-1.0), &[])?);
        let energies = |flow: &Flow| {
            let it = flow.diagnostics();
            [it.kinetic_energy, it.potential_energy, it.surface_energy, it.dissipated_energy]
        };
        let (volume, first) = (flow.interface().diagnostics().sharp_volume, [energies(&flow), energies(&image)]);
        let changes = |flow: &Flow, k: usize| [0, 1, 2, 3].map(|e| energies(flow)[e] - first[k][e]);
        let (mut lost, mut largest) = (0.0f64, first[0][0]);
        for _ in 0..STEPS {
            // A little less than the longest step is one step for both.
            let mut trial = flow.clone();
            trial.step(1e3)?;
            let duration = 0.9 * (trial.time() - flow.time());
            flow.advance(duration)?;
            image.advance(duration)?;
            largest = changes(&flow, 0).iter().fold(largest, |most, change| most.max(change.abs()));
            lost = lost.max((flow.interface().diagnostics().sharp_volume / volume - 1.0).abs());
        }
        let (own, mirrored) = (changes(&flow, 0), changes(&image, 1));
        assert!(own.iter().chain(&mirrored).all(|it| it.is_finite()));
        let apart = (0..4).map(|e| (own[e] - mirrored[e]).abs()).fold(0.0, f64::max);
        Ok([lost, own[..3].iter().sum::<f64>() / largest, apart / largest])
    }
}

#[test]
fn random_flows_among_solids_keep_their_books() {
    let limits = [("volume", 1e-6), ("energy", 2e-2), ("mirror image", 1e-2)];
    assert_worst_below(seeded_flows(26, 6), case(), Case::errors, limits);
}

#[test]
fn the_first_pressure_is_mirrored_where_unlike_walls_and_two_contact_lines_are_close() {
    let block =
        |center, radii, turn, contact_angle, wall| Solid { is_sharp: true, center, radii, turn, contact_angle, wall };
    let case = Case {
        decades: [-0.1, -0.24, 0.01, -1.83],
        grid: "periodic=[true,false]",
        center: [2.261, 2.901],
        velocity: [0.5, 0.93],
        solids: vec![
            block([2.0, 1.87], [0.93, 0.54], 1.34, 51.0, "slip_length=0.1"),
            block([0.04, 2.04], [1.08, 0.49], 0.14, 110.0, "slip=false"),
        ],
    };
    let [own, mirrored] = [1.0, -1.0].map(|up| {
        let mut flow = Flow::from_case_serial(&case.text(up), &[]).unwrap();
        let [_, _, pressure] = flow.velocity_and_pressure(Window::new(0..40, 0..50)).unwrap();
        pressure
    });
    // The viscous solve is in single precision, and the pressure is about 1.
    assert_below!((own - mirrored.slice(s![..;-1, ..])).fold(0.0, |most: f64, it| most.max(it.abs())), 1e-5);
}
