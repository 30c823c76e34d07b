//! The pressure's equation, −∇·(∇p/m) = b.
//!
//! On an outflow p is 0, as what lies beyond it enters as a force. On all other sides 1/m is 0, so no ghost has any weight.

use crate::fluid::linear::Multigrid;
use crate::fluid::linear::conjugate_gradients::System;
use crate::fluid::mesh::{At, Dense, Mirror, Node, Patch, Scaled, sweep};
use crate::simd::{Simd, Wide};

/// −h²∇·(∇p/m), times the cells' weights.
#[inline(always)]
pub fn laplacian<S: Simd>(at: At<S>, pressure: &[f64], [along_x, along_y]: [&[f64]; 2]) -> Wide<S> {
    let (right, above) = (at.by(0, 1), at.by(1, 1));
    let across_y = at.get(along_y) * at.slope(pressure, 1) - above.get(along_y) * above.slope(pressure, 1);
    (at.through(0, at.get(along_x) * at.slope(pressure, 0))
        - right.through(0, right.get(along_x) * right.slope(pressure, 0)))
        + at.through(1, across_y)
}

pub struct Poisson<'a> {
    pub patch: &'a Patch,
    pub inverse_mass: &'a [Dense; 2],
    pub multigrid: &'a mut Multigrid,
}

impl Poisson<'_> {
    /// Sets up the multigrid. Collective.
    pub fn prepare(&mut self, least_density: f64, has_outflow: bool) {
        let (patch, [along_x, along_y]) = (self.patch, self.inverse_mass);
        let [link_x, link_y, reaction] = &mut *patch.lend();
        sweep!(patch.cells(), [along_x, along_y], [link_x, link_y], |at| {
            let (right, above) = (at.by(0, 1), at.by(1, 1));
            at.set(link_x, right.through(0, right.per_width(Node::Face(0), 0, right.get(along_x))));
            at.set(link_y, at.through(1, above.per_width(Node::Face(1), 1, above.get(along_y))));
        });
        if has_outflow {
            reaction.fill(0.0);
            for side in patch.sides() {
                for (face, cell) in patch.faces_on(side, 0).zip(patch.cells_beside(side)) {
                    reaction[cell] += 2.0
                        * self.inverse_mass[side.axis][face]
                        * patch.area(side.axis, face)
                        * patch.per_gap(side.axis, face);
                    (if side.axis == 0 { &mut *link_x } else { &mut *link_y })[cell] *= f64::from(!side.is_upper);
                }
            }
        }
        self.multigrid.prepare(&patch.team, [link_x, link_y, reaction], least_density, has_outflow);
    }
}

impl System<1> for Poisson<'_> {
    fn precondition(&mut self, [residual]: &[Dense; 1], largest: f64, [result]: &mut [Dense; 1]) {
        self.multigrid.apply(&self.patch.team, Scaled(residual, 1.0 / largest), result);
    }

    fn apply(&mut self, [values]: &mut [Dense; 1], [image]: &mut [Dense; 1]) {
        let [along_x, along_y] = self.inverse_mass;
        self.patch.with_ghosts([values], (1, [Mirror::ODD]), |[values], region| {
            sweep!(region, [values, along_x, along_y], [image], |at| {
                at.set(image, laplacian(at, values, [along_x, along_y]));
            });
        });
    }
}
