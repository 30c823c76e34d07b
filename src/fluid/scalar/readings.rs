//! The scalars as users and formulas see them: their series, their fields, and their values at a point.

use super::Scalars;
use super::carried::Carried;
use super::share::find_centers;
use crate::fluid::domain::Domain;
use crate::fluid::mesh::{Dense, Patch};
use crate::grid::{Grid, Side};
use crate::interface::Probe;
use crate::parallel::LongSum;
use crate::solid::Solids;

fn walls(grid: &Grid) -> impl Iterator<Item = Side> {
    Side::ALL.into_iter().filter(|side| !(grid.periodic[side.axis] || side.is_axis(grid)))
}

/// In the order of [`Scalars::series`].
pub fn series_names<'a>(
    scalars: impl Iterator<Item = &'a str>,
    (grid, solids): (&Grid, Option<&Solids>),
    probes: &[Probe],
) -> Vec<String> {
    let bodies = solids.into_iter().flat_map(|it| &it.bodies).map(|body| body.name.as_str());
    let places: Vec<_> =
        ["contour"].into_iter().chain(walls(grid).map(|side| -> &str { side.name() })).chain(bodies).collect();
    let of_one = |name: &str| {
        let always = ["total", "inside", "entered", "min", "max"].map(|what| format!("{what}_{name}"));
        let fluxes = places.iter().map(|place| format!("flux_{name}_{place}"));
        let points = probes.iter().filter(|it| it.point().is_some()).map(|probe| format!("{name}_{}", probe.name));
        Vec::from_iter(always.into_iter().chain(fluxes).chain(points))
    };
    scalars.flat_map(of_one).collect()
}

/// A field at a point in cells, which lies within 3 cells of this rank's. Beside a side, the line through two centres goes on to it.
fn interpolate(patch: &Patch, field: &Dense, point: [f64; 2]) -> f64 {
    let [(i, across), (j, up)] = [0, 1].map(|axis| {
        let (first, count) = ((point[axis] - 0.5).floor(), patch.grid.cells[axis] as f64);
        let first = if patch.grid.periodic[axis] { first } else { first.min(count - 2.0).max(0.0) };
        (first as isize, point[axis] - 0.5 - first)
    });
    let row = |index: usize| field[index] + across * (field[index + 1] - field[index]);
    let (lower, upper) = (row(patch.frame.index([i, j])), row(patch.frame.index([i, j + 1])));
    lower + up * (upper - lower)
}

impl Carried {
    /// The least and the largest value in any fluid.
    fn extremes(&self) -> [f64; 2] {
        let present = (0..2).filter(|&fluid| self.ledger.ranges[fluid][0] <= self.ledger.ranges[fluid][1]);
        let ranges = present.map(|fluid| self.ledger.ranges[fluid].map(|it| it * self.given.solubility()[fluid]));
        ranges.reduce(|a, b| [a[0].min(b[0]), a[1].max(b[1])]).unwrap_or_default()
    }
}

impl Scalars {
    /// The value of the scalar with some `number` at a point of the contour, in cells. It is the inside fluid's, unless only the
    /// outside one conducts.
    pub fn on_contour(&self, patch: &Patch, number: usize, point: [f64; 2]) -> f64 {
        let scalar @ Carried { given, .. } = &self.all[number];
        let unit = if given.crosses() { 1.0 } else { given.solubility()[given.leader()] };
        unit * interpolate(patch, &scalar.centers()[given.leader()], point)
    }

    /// Writes a scalar at this rank's centres, if there is one of that name. It is 0 in the solids.
    pub fn write_centers(
        &self,
        domain @ Domain { patch, psi, .. }: Domain,
        name: &str,
        centers: &mut Dense,
    ) -> Option<()> {
        let Carried { shares, given, ledger, .. } = self.all.iter().find(|it| it.given.name == name)?;
        let own = &mut *patch.lend();
        find_centers((patch, &self.cells[1]), shares, ledger.ranges, own);
        for cell in patch.window.cells().map(|cell| patch.index(cell)) {
            let fluid = usize::from(psi[cell] <= 0.0);
            let value = own[fluid][cell].max(ledger.ranges[fluid][0]).min(ledger.ranges[fluid][1]);
            let is_held = ledger.ranges[fluid][0] <= ledger.ranges[fluid][1] && !domain.is_near_solid(cell, 0.0);
            centers[cell] = if is_held { value * given.solubility()[fluid] } else { 0.0 };
        }
        Some(())
    }

    /// In the order of [`series_names`]. Collective.
    pub(super) fn series(&self, patch: &Patch, probes: &[Probe]) -> Vec<f64> {
        let (grid, mut all) = (&patch.grid, Vec::new());
        for scalar @ Carried { ledger, given, .. } in &self.all {
            let amounts = [ledger.totals[0] + ledger.totals[1], ledger.totals[0], ledger.entered];
            all.extend(amounts.map(|it| patch.metric.integral(it)).into_iter().chain(scalar.extremes()));
            let fluxes = walls(grid).map(|side| &ledger.fluxes[side.number()]).chain(&ledger.fluxes[4..]);
            all.extend([&ledger.across_contour].into_iter().chain(fluxes).map(|&it| patch.metric.integral(it)));
            let at_probe = |(point, psi): ([f64; 2], f64)| {
                let (point, fluid, mut sum) = (grid.to_cells(point), usize::from(psi <= 0.0), LongSum::ZERO);
                if patch.owns([0, 1].map(|axis| (point[axis] as isize).clamp(0, grid.cells[axis] as isize - 1))) {
                    sum += interpolate(patch, &scalar.centers()[fluid], point) * given.solubility()[fluid];
                }
                sum
            };
            let sums: Vec<_> =
                probes.iter().filter_map(|probe| probe.point().zip(probe.reading)).map(at_probe).collect();
            if !sums.is_empty() {
                all.extend(patch.team.long_sums_each(&sums));
            }
        }
        all
    }
}
