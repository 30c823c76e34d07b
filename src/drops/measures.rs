//! The volume, surface, centroid and velocity of each region.

use super::Row;
use crate::fluid::BodyVelocity;
use crate::grid::way_between;
use crate::interface::{Mark, Regions};
use crate::solid::Solids;

/// Integrals over a region, in cells. About an axis they are weighted by the radius.
#[derive(Clone, Copy, Default)]
struct Sums {
    volume: f64,
    moments: [f64; 2],
    /// The centre of one of its cells.
    somewhere: [f64; 2],
    area: f64,
    /// Over its contour: ∮u dS and ∮u·n dS, ∮n dS, and the last two times each coordinate.
    velocity: [f64; 2],
    flux: f64,
    normal: [f64; 2],
    flux_moments: [f64; 2],
    normal_moments: [[f64; 2]; 2],
}

impl Sums {
    fn add_volume(&mut self, volume: f64, center: [f64; 2]) {
        self.volume += volume;
        (0..2).for_each(|axis| self.moments[axis] += volume * center[axis]);
    }

    /// A speck may hold a cell's centre and yet no volume that can be measured.
    fn centroid(&self) -> [f64; 2] {
        if self.volume > 0.0 { self.moments.map(|moment| moment / self.volume) } else { self.somewhere }
    }

    /// `sign` is 1 on the side of the mark's own cell.
    fn add_area(&mut self, &Mark { size, normal, velocity, .. }: &Mark, sign: f64, point: [f64; 2]) {
        let (normal, flux) =
            (normal.map(|it| sign * size * it), sign * size * (normal[0] * velocity[0] + normal[1] * velocity[1]));
        (self.area, self.flux) = (self.area + size, self.flux + flux);
        for axis in 0..2 {
            self.velocity[axis] += size * velocity[axis];
            self.normal[axis] += normal[axis];
            self.flux_moments[axis] += point[axis] * flux;
            (0..2).for_each(|k| self.normal_moments[axis][k] += point[axis] * normal[k]);
        }
    }

    /// A given velocity is known only near the contour, so this is ū + ∮(x − x_c)(u − ū)·n dS/V, with its mean ū on the contour.
    /// That is the mean over the volume, if the velocity is solenoidal and the contour closed.
    fn velocity_from_contour(&self, centroid: [f64; 2], is_axisymmetric: bool) -> [f64; 2] {
        let mut mean = self.velocity.map(|sum| if self.area > 0.0 { sum / self.area } else { 0.0 });
        // A uniform radial velocity is not solenoidal.
        mean[0] = if is_axisymmetric { 0.0 } else { mean[0] };
        let of_mean = |normal: [f64; 2]| mean[0] * normal[0] + mean[1] * normal[1];
        [0, 1].map(|axis| {
            let moment = self.flux_moments[axis] - of_mean(self.normal_moments[axis]);
            let excess = moment - centroid[axis] * (self.flux - of_mean(self.normal));
            mean[axis] + if self.volume > 0.0 { excess / self.volume } else { 0.0 }
        })
    }
}

/// Takes away what the solids cover of the cells that they cut.
fn cover_cut_cells(all: &Regions, solids: &Solids, sums: &mut [Sums]) {
    let grid = &all.grid;
    for (cell @ [i, j], open) in solids.rows.cut_cells.iter().map(|it| (it.cell.map(|index| index as usize), it.part)) {
        let Some(run) = all.run_at(cell) else { continue };
        let whole = grid.measure_box(i + 1, [j, j + 1])[1] - grid.measure_box(i, [j, j + 1])[1];
        let center = [0, 1].map(|axis| grid.offset(axis, all.center(run, i)[axis]));
        sums[run.region].add_volume((open - 1.0) * whole, center);
    }
}

/// A row for each region that has an id, in the order of those. A flow gives the body that each is.
pub fn rows(
    (all, ids): (&Regions, &[Option<u64>]),
    (marks, solids): (&[Mark], Option<&Solids>),
    of_flow: Option<&[Option<BodyVelocity>]>,
    frame: usize,
) -> Vec<Row> {
    let (grid, mut sums) = (&all.grid, vec![Sums::default(); all.regions.len()]);
    for run in &all.runs {
        let [left, y] = all.center(run, run.columns[0]);
        let [from, to] =
            [left - 0.5, left - 0.5 + (run.columns[1] - run.columns[0]) as f64].map(|it| grid.offset(0, it));
        let [bottom, top] = [y - 0.5, y + 0.5].map(|it| grid.offset(1, it));
        let (length, x) = match grid.is_axisymmetric {
            true => ((to * to - from * from) / 2.0, (to * to + to * from + from * from) / (1.5 * (to + from))),
            false => (to - from, from.midpoint(to)),
        };
        sums[run.region].somewhere = [grid.offset(0, left), grid.offset(1, y)];
        sums[run.region].add_volume(length * (top - bottom), [x, bottom.midpoint(top)]);
    }
    for mark in marks.iter().filter(|mark| mark.kind >= Mark::VOLUME) {
        let sides = [(mark.cell, 1.0), (mark.other, -1.0)].into_iter();
        for (cell, sign, run) in sides.filter_map(|(cell, sign)| Some((cell, sign, all.run_at(cell)?))) {
            let way = way_between(grid, cell.map(|it| it as f64), mark.cell.map(|it| it as f64));
            let point =
                [0, 1].map(|axis| grid.offset(axis, all.center(run, cell[0])[axis] + way[axis] + mark.offset[axis]));
            match mark.kind {
                Mark::AREA => sums[run.region].add_area(mark, sign, point),
                _ => sums[run.region].add_volume(sign * mark.size, point),
            }
        }
    }
    solids.into_iter().for_each(|solids| cover_cut_cells(all, solids, &mut sums));
    let row = |(region, id): (usize, u64)| {
        let (sums, is_inside) = (&sums[region], all.regions[region].is_inside);
        let centroid = sums.centroid();
        let [x, y] = grid.wrap(grid.at_offsets(centroid));
        let [u, v] = match of_flow {
            Some(bodies) => bodies[region].map_or([0.0; 2], |body| body.velocity),
            None => sums.velocity_from_contour(centroid, grid.is_axisymmetric),
        };
        let (volume, surface) = (sums.volume * grid.unit_volume(), sums.area * grid.unit_volume() / grid.spacing);
        [frame as f64, id as f64, f64::from(is_inside), volume, surface, x, y, u, v]
    };
    let listed = ids.iter().enumerate().filter_map(|(region, id)| Some((region, (*id)?)));
    let mut rows: Vec<_> = listed.map(row).collect();
    rows.sort_by(|a, b| a[1].total_cmp(&b[1]));
    rows
}
