//! The velocity summed over each body, from which the table of drops takes its means.

use crate::fluid::domain::Domain;
use crate::fluid::mesh::Node;
use crate::fluid::state::Fields;
use crate::parallel::Exact;

#[derive(Clone, Copy, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub struct BodyVelocity {
    /// One of the body's cells.
    pub cell: [usize; 2],
    pub id: u64,
    /// Its mean.
    pub velocity: [f64; 2],
}

/// Each body is told by one rank. `speed` is about the largest. The velocity needs two layers of ghosts. Collective.
pub fn body_velocities(
    domain @ Domain { patch, cut, walls, psi, .. }: Domain,
    fields: &Fields,
    speed: f64,
) -> Vec<BodyVelocity> {
    let (mut centers, mut sums) =
        ([(); 2].map(|()| patch.lend::<2>()), vec![[Exact::default(); 3]; cut.bodies.all.len()]);
    for (fluid, centers) in centers.iter_mut().enumerate() {
        (0..2).for_each(|axis| domain.write_centers(fields.velocity_of(fluid), axis, &mut centers[axis]));
    }
    let mut add = |body: usize, cell: usize, volume: f64| {
        let centers = &centers[usize::from(!cut.bodies.all[body].is_inside)];
        let terms = [1.0, centers[0][cell] / speed, centers[1][cell] / speed]
            .map(|it| it * volume * f64::from(walls.depth(cell) < 0.0));
        sums[body].iter_mut().zip(terms).for_each(|(sum, term)| *sum += term);
    };
    for run in &cut.bodies.runs {
        run.cells.clone().for_each(|cell| add(run.body, cell, patch.weight(Node::Center, cell) * walls.open(cell)));
    }
    for (cell, own) in cut.cells.iter().map(|cell| (cell, usize::from(psi[cell.index] <= 0.0))) {
        [(own, -1.0), (1 - own, 1.0)].into_iter().for_each(|(fluid, sign)| {
            add(cut.body_near(cell.index, fluid), cell.index, sign * cell.parts[1 - own].volume)
        });
    }
    patch.team.add_by_group(&cut.bodies.groups(), &mut sums);
    let told = cut.bodies.all.iter().zip(sums).filter(|it| it.0.group.ranks[0] == patch.team.rank).filter_map(
        |(body, sums)| {
            let [volume, u, v] = sums.map(Exact::value);
            Some(BodyVelocity {
                cell: body.center?,
                id: body.id,
                velocity: [u, v].map(|sum| if volume > 0.0 { sum / volume * speed } else { 0.0 }),
            })
        },
    );
    told.collect()
}
