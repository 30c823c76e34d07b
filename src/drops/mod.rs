//! The table of drops and bubbles.
//!
//! For each frame the ranks send the contour's changes of sign to rank 0, which finds the regions of both fluids. A flow tells which
//! of its bodies each is. With a given velocity rank 0 also looks between frames, whenever the drops may have moved by a good
//! part of their size, so that each keeps its id.

mod identity;
mod measures;

use serde::{Deserialize, Serialize};

use self::identity::Roster;
use crate::fluid::BodyVelocity;
use crate::interface::{Mark, Regions};
use crate::simulation::Simulation;

/// The first [`WHOLE_COLUMNS`] hold whole numbers.
pub const COLUMNS: [&str; 9] =
    ["frame", "id", "inside", "volume", "surface", "centroid_x", "centroid_y", "velocity_x", "velocity_y"];
pub const WHOLE_COLUMNS: usize = 3;
const CENTROID: usize = 5;

pub type Row = [f64; COLUMNS.len()];

/// Its methods are collective.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Tracker {
    /// The time of the last step, and the most that the contour has moved since the last look, in cells.
    time: f64,
    travel: f64,
    /// [`Roster::patience`], and the count of bodies at that look.
    patience: f64,
    bodies: u64,
    /// Whether the roster knows a flow's ids, which last by themselves.
    #[serde(default)]
    has_bodies: bool,
    /// Only rank 0's is kept up.
    roster: Roster,
}

impl Tracker {
    /// Looks at the drops if they could otherwise be mixed up.
    pub fn follow_step(&mut self, simulation: &dyn Simulation) {
        let now = simulation.interface().diagnostics();
        let duration = now.time - std::mem::replace(&mut self.time, now.time);
        if now.time_step > 0.0 && !self.has_bodies {
            self.travel += now.courant * duration / now.time_step;
            if self.travel > self.patience || now.bodies != self.bodies {
                self.look(simulation, Vec::new(), |_, _, _| {});
            }
        }
    }

    /// The rows of a frame, on rank 0.
    pub fn measure(&mut self, simulation: &dyn Simulation, frame: usize) -> Vec<Row> {
        let (interface, mut rows) = (simulation.interface(), Vec::new());
        self.look(simulation, interface.cuts(true), |regions, marks, bodies| {
            rows = measures::rows(regions, (marks, interface.solids().map(|it| &**it)), bodies, frame);
        });
        let moved = simulation.displacement();
        rows.iter_mut().for_each(|row| (0..2).for_each(|axis| row[CENTROID + axis] += moved[axis]));
        rows
    }

    /// Rank 0 passes the regions with their ids, all ranks' `marks`, and the body of a flow that each region is, to `then`.
    fn look(
        &mut self,
        simulation: &dyn Simulation,
        mut marks: Vec<Mark>,
        then: impl FnOnce((&Regions, &[Option<u64>]), &[Mark], Option<&[Option<BodyVelocity>]>),
    ) {
        let interface = simulation.interface();
        let bodies = simulation.measure_drops(&mut marks).map(|own| interface.team().gather_on_root(own));
        self.has_bodies = bodies.is_some();
        marks.extend(interface.sign_changes());
        let finish = |mut marks: Vec<Mark>| {
            // Sums then have one order on any ranks.
            marks.sort_unstable_by_key(|it| (it.kind, it.cell[1], it.cell[0], it.other, it.offset.map(f64::to_bits)));
            let regions = Regions::new(interface, &marks);
            let bodies = bodies.map(|mut all| {
                let mut of_regions = vec![None; regions.regions.len()];
                all.sort_unstable_by_key(|body| std::cmp::Reverse(body.id));
                all.into_iter()
                    .filter_map(|body| Some((regions.run_at(body.cell)?.region, body)))
                    .for_each(|(region, body)| of_regions[region] = Some(body));
                of_regions
            });
            let lasting = bodies.as_ref().map(|all| Vec::from_iter(all.iter().map(|body| body.map(|it| it.id))));
            then((&regions, &self.roster.follow(&regions, self.travel, lasting.as_deref())), &marks, bodies.as_deref());
            vec![self.roster.patience()]
        };
        self.patience = interface.team().fold(marks, Vec::extend_from_slice, finish)[0];
        (self.travel, self.bodies) = (0.0, interface.diagnostics().bodies);
    }
}
