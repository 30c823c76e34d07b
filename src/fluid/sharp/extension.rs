//! Each fluid's fields go on across the contour, for the stencils that know nothing of it and for the nodes that it is about to reach.

use super::element::is_shared;
use super::system::System;
use super::terms::{PRESSURE, Unknowns};
use crate::fluid::domain::Domain;
use crate::fluid::mesh::{Dense, Lent, Mirror, Node, sweep};

/// So many nodes beyond the last that a fluid has, and so far from the contour at most.
pub const LAYERS: usize = 4;

const NODES: [Node; 3] = [Node::Face(0), Node::Face(1), Node::Center];

impl System<'_> {
    /// Whether each fluid may have a value of its own at a node of a cell.
    fn is_plain(&self, quantity: usize, cell: [isize; 2]) -> bool {
        let domain @ Domain { patch, walls, .. } = self.domain;
        let is_open = || {
            if quantity < 2 { !is_shared(domain, quantity, cell) } else { walls.open(patch.frame.index(cell)) > 0.0 }
        };
        patch.is_in_domain(NODES[quantity], cell) && is_open()
    }

    /// A fluid's value at a node, along the lines through those that it has. The others are NaN.
    fn extrapolate(&self, (fluid, quantity): (usize, usize), values: &Dense, index: usize) -> Option<f64> {
        let (Domain { patch, walls, .. }, level) = (self.domain, &self.quarters.levels[quantity][..]);
        let (values, up, cell, mut sums) = (&values[..], patch.frame.stride as isize, patch.cell_at(index), [0.0; 2]);
        for (axis, way, step) in [(0, -1, -1), (0, 1, 1), (1, -1, -up), (1, 1, up)] {
            let known = |steps: isize| {
                let (other, index) = (
                    [0, 1].map(|k| cell[k] + if k == axis { steps * way } else { 0 }),
                    index.wrapping_add_signed(steps * step),
                );
                let is_joined =
                    || quantity < 2 || walls.aperture(axis, index.max(index.wrapping_add_signed(-step))) > 0.0;
                Some(values[index]).filter(|value| !value.is_nan() && self.is_plain(quantity, other) && is_joined())
            };
            if let Some(near) = known(1) {
                let weight =
                    ((level[index.wrapping_add_signed(step)] - level[index]) * [1.0, -1.0][fluid]).max(0.0).powi(2)
                        + 1e-3;
                // The slope is bounded by the one behind it, so that nothing grows from a thin film or a ripple.
                let slope = known(2).and_then(|far| Some((near - far, far - known(3)?)));
                let slope = slope.map(|(first, second)| first.clamp((2.0 * second).min(0.0), (2.0 * second).max(0.0)));
                let (weight, value) = slope.map_or((1e-3 * weight, near), |slope| (weight, near + slope));
                sums = [sums[0] + weight, sums[1] + weight * value];
            }
        }
        (sums[0] > 0.0).then(|| sums[1] / sums[0])
    }

    /// Each fluid's u, v and p from a `solution`. Far beyond the contour they are the other's. Collective among neighbours.
    pub fn extend(&self, solution: &Unknowns) -> [Lent<3>; 2] {
        let Domain { patch, psi, .. } = self.domain;
        let (mut both, mut near, reach) =
            ([(); 2].map(|()| patch.lend::<3>()), Vec::new(), (LAYERS + 2) as f64 * patch.metric.spacing());
        sweep!(patch.cells(), [psi], [], |at| near.extend(at.indices(at.bits(at.get(psi).abs().below(reach)))));
        let (own, mut targets) = ([(0, 1.0), (1, 1.0), (PRESSURE, patch.metric.per_spacing())], Vec::new());
        for (quantity, (field, factor)) in own.into_iter().enumerate() {
            let ([inside, outside], level, own) =
                (both.each_mut().map(|it| &mut it[quantity]), &self.quarters.levels[quantity], &solution[field]);
            sweep!(patch.corners(), [level, own], [inside, outside], |at| {
                at.set(inside, (at.get(own) * factor).only(at.get(level).above(0.0), f64::NAN));
                at.set(outside, (at.get(own) * factor).only(at.get(level).below(0.0), f64::NAN));
            });
        }
        let is_empty = |fluid: usize, cell: usize| self.quarters.cell(cell).is_some_and(|it| it.volume(fluid) <= 0.0);
        for &ghost in &self.ghosts {
            let (fluid, index, quantity) = (self.fluid_of(ghost), ghost.index(), ghost.quantity());
            both[fluid][quantity][index] = solution[ghost.field()][index] * own[quantity].1;
        }
        for (index, cell) in near.into_iter().map(|index| (index, patch.cell_at(index))) {
            (0..2).filter(|&fluid| is_empty(fluid, index)).for_each(|fluid| both[fluid][2][index] = f64::NAN);
            let pairs = (0..3)
                .filter(|&quantity| self.is_plain(quantity, cell))
                .flat_map(|quantity| [(0, quantity), (1, quantity)]);
            targets.extend(
                pairs.filter(|&(fluid, quantity)| both[fluid][quantity][index].is_nan()).map(|pair| (pair, index)),
            );
        }
        let mut found = Vec::new();
        for _ in 0..LAYERS {
            let [[u, v, p], [other_u, other_v, other_p]] = both.each_mut().map(|it| it.each_mut());
            patch.fill_ghosts([u, v, p, other_u, other_v, other_p], (3, [Mirror::NONE; 6]));
            targets.retain(|&(pair, index)| {
                let value = self.extrapolate(pair, &both[pair.0][pair.1], index);
                found.extend(value.map(|value| (pair, index, value)));
                value.is_none()
            });
            found.drain(..).for_each(|((fluid, quantity), index, value)| both[fluid][quantity][index] = value);
        }
        for fields in &mut both {
            for (values, (field, factor)) in fields.iter_mut().zip(own) {
                let own = &solution[field];
                sweep!(patch.corners(), [own], [values], |at| {
                    at.set(
                        values,
                        at.get(values).only(at.get(values).abs().below(f64::INFINITY), at.get(own) * factor),
                    );
                });
            }
        }
        both
    }
}
