//! The scalars as users see them: their series and their fields.

use super::carried::Carried;
use super::cells::Cells;
use super::share::find_centers;
use crate::fluid::domain::Domain;
use crate::fluid::laws::Variable;
use crate::fluid::mesh::{Dense, Patch};
use crate::grid::{Grid, Side};
use crate::interface::Probe;
use crate::parallel::LongSum;

fn walls(grid: &Grid) -> impl Iterator<Item = Side> {
    Side::ALL.into_iter().filter(|side| !(grid.periodic[side.axis] || side.is_axis(grid)))
}

/// In the order of each one's [`series`].
pub fn series_names<'a>(
    scalars: impl Iterator<Item = &'a str>,
    (grid, bodies): (&Grid, impl Iterator<Item = &'a str>),
    probes: &[Probe],
) -> Vec<String> {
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

impl Carried {
    /// The least and the largest value in any fluid.
    fn extremes(&self) -> [f64; 2] {
        let present = (0..2).filter(|&fluid| self.ledger.ranges[fluid][0] <= self.ledger.ranges[fluid][1]);
        let ranges = present.map(|fluid| self.ledger.ranges[fluid].map(|it| it * self.given.solubility()[fluid]));
        ranges.reduce(|a, b| [a[0].min(b[0]), a[1].max(b[1])]).unwrap_or_default()
    }
}

/// Writes a scalar at this rank's centres. It is 0 where those are covered.
pub fn write_centers(
    domain @ Domain { patch, psi, .. }: Domain,
    (Carried { shares, given, ledger, .. }, cells): (&Carried, &Cells),
    centers: &mut Dense,
) {
    let own = &mut *patch.lend();
    find_centers((patch, cells), shares, ledger.ranges, own);
    for cell in patch.window.cells().map(|cell| patch.index(cell)) {
        let fluid = usize::from(psi[cell] <= 0.0);
        let value = own[fluid][cell].max(ledger.ranges[fluid][0]).min(ledger.ranges[fluid][1]);
        let is_held = ledger.ranges[fluid][0] <= ledger.ranges[fluid][1] && domain.walls.depth(cell) < 0.0;
        centers[cell] = if is_held { value * given.solubility()[fluid] } else { 0.0 };
    }
}

/// In the order of [`series_names`]. Collective.
pub fn series(
    patch: &Patch,
    (scalar @ Carried { ledger, .. }, variable): (&Carried, &Variable),
    probes: &[Probe],
) -> Vec<f64> {
    let (grid, mut all) = (&patch.grid, Vec::new());
    let amounts = [ledger.totals[0] + ledger.totals[1], ledger.totals[0], ledger.entered];
    all.extend(amounts.map(|it| patch.metric.integral(it)).into_iter().chain(scalar.extremes()));
    let fluxes = walls(grid).map(|side| &ledger.fluxes[side.number()]).chain(&ledger.fluxes[4..]);
    all.extend([&ledger.across_contour].into_iter().chain(fluxes).map(|&it| patch.metric.integral(it)));
    let at_probe = |(point, psi): ([f64; 2], f64)| {
        let (point, fluid, mut sum) = (grid.to_cells(point), usize::from(psi <= 0.0), LongSum::ZERO);
        if patch.owns([0, 1].map(|axis| (point[axis] as isize).clamp(0, grid.cells[axis] as isize - 1))) {
            sum += variable.at(patch, fluid, point);
        }
        sum
    };
    let sums: Vec<_> = probes.iter().filter_map(|probe| probe.point().zip(probe.reading)).map(at_probe).collect();
    if !sums.is_empty() {
        all.extend(patch.team.long_sums_each(&sums));
    }
    all
}
