//! The velocity summed along rows, from which the table of drops takes its means.

use crate::fluid::domain::Domain;
use crate::fluid::mesh::{Dense, Node};
use crate::parallel::Exact;

/// Sums over some of the fluid of the region that holds a cell.
#[derive(Clone, Copy, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub struct VelocitySum {
    pub cell: [usize; 2],
    limbs: [[i64; 3]; 3],
}

impl VelocitySum {
    /// Of the weight, and of that times each component.
    pub fn sums(&self) -> [Exact; 3] {
        self.limbs.map(Exact::from_limbs)
    }
}

/// For this rank's cells, in units of `speed`. A cut cell counts for both fluids, as in the diagnostics. The velocity needs two
/// layers of ghosts.
pub fn velocity_sums(
    domain @ Domain { patch, psi, .. }: Domain,
    velocity: &[Dense; 2],
    speed: f64,
) -> Vec<VelocitySum> {
    let mut centers = patch.lend::<2>();
    domain
        .solids
        .iter()
        .for_each(|it| (0..2).for_each(|axis| it.write_centers(patch, velocity, axis, &mut centers[axis])));
    let (grid, mut all) = (&patch.grid, Vec::new());
    let mut add = |cell: [usize; 2], sums: [Exact; 3]| all.push(VelocitySum { cell, limbs: sums.map(Exact::limbs) });
    for j in patch.window.along(1) {
        let mut run = [Exact::default(); 3];
        for i in patch.window.along(0).filter(|&i| !domain.is_near_solid(patch.index([i, j]), 0.0)) {
            let (index, weight) =
                (patch.index([i, j]), patch.metric.relative_weight(Node::Center, [i as isize, j as isize]));
            let [u, v] = [0, 1].map(|axis| {
                let at = |k: isize| velocity[axis][index.wrapping_add_signed(k * patch.frame.steps(axis)[0])];
                let plain = || (9.0 * (at(0) + at(1)) - (at(-1) + at(2))) / (16.0 * speed);
                if domain.solids.is_some() { centers[axis][index] / speed } else { plain() }
            });
            let (is_inside, terms) =
                (psi[index] > 0.0, |part: f64| [1.0, u, v].map(|it| Exact::from(part * weight * it)));
            let foreign = (0.5 - psi[index].abs() * patch.metric.per_spacing()).max(0.0);
            run.iter_mut().zip(terms(1.0 - foreign)).for_each(|(sum, term)| *sum += term);
            if foreign > 0.0 {
                let steps = [[1, 0], [-1, 0], [0, 1], [0, -1], [1, 1], [-1, 1], [1, -1], [-1, -1]];
                let mut around = steps.into_iter().map(|[right, up]| [i as isize + right, j as isize + up]);
                let is_in_domain = |cell: &[isize; 2]| {
                    (0..2).all(|k| grid.periodic[k] || (0..grid.cells[k] as isize).contains(&cell[k]))
                };
                let other = around.find(|it| is_in_domain(it) && (psi[patch.frame.index(*it)] > 0.0) != is_inside);
                other.into_iter().for_each(|it| {
                    add([0, 1].map(|k| it[k].rem_euclid(grid.cells[k] as isize) as usize), terms(foreign))
                });
            }
            if i + 1 == patch.window.along(0).end
                || (psi[index + 1] > 0.0) != is_inside
                || domain.is_near_solid(index + 1, 0.0)
            {
                add([i, j], std::mem::take(&mut run));
            }
        }
    }
    all
}
