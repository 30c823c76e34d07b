//! An acceleration f that depends on the scalars, as in Boussinesq's approximation.

use super::model::{Model, Stage};
use crate::error::Result;
use crate::fluid::cut::CutMesh;
use crate::fluid::domain::Medium;
use crate::fluid::laws::{Fault, Law, Laws, Seen, Variables};
use crate::fluid::mesh::{Largest, Mirror, Node, sweep};
use crate::simd::Simd;

/// A step follows an internal wave through at most this many radians.
const BUOYANT_PHASE: f64 = 0.3;
#[derive(Clone)]
pub struct Buoyancy {
    laws: [Law; 2],
    /// It follows the waves that f bears.
    longest_step: f64,
}

impl Buoyancy {
    pub fn new(laws: &Laws) -> Result<Option<Self>> {
        let Some([x, y]) = &laws.buoyancy else { return Ok(None) };
        Ok(Some(Self {
            laws: [laws.law("fluids.acceleration", x)?, laws.law("fluids.acceleration", y)?],
            longest_step: f64::INFINITY,
        }))
    }
}

impl Model for Buoyancy {
    fn longest_step(&self) -> f64 {
        self.longest_step
    }

    fn follow_contour(&mut self, stage: &mut Stage) -> Result<()> {
        let Medium { patch, cut: CutMesh { psi, walls, .. }, material, forces, .. } = stage.medium;
        let (patch, psi, laws, mut fault) = (&*patch, &*psi, &self.laws, Fault::default());
        let variables = Variables { patch, time: stage.interface.time(), scalars: stage.variables };
        let (fields, mut steepest) = (forces.on_faces.get_or_insert_with(|| patch.zeros()), Largest::default());
        for (axis, (law, field)) in laws.iter().zip(&mut *fields).enumerate() {
            law.over(
                (variables, Seen::Present(psi)),
                (Node::Face(axis), [0, 1].map(|k| patch.span(k, [1; 2]))),
                &[],
                field,
            );
        }
        // The slope of f is the square of the waves' frequency. Its jumps at the contour and at a wall do not count.
        let (near, depth, [along_x, along_y]) = (2.0 * patch.metric.spacing(), walls.depths(), &*fields);
        sweep!(patch.cells(), [along_x, along_y, psi], [], |at| {
            let mut slope = at.simd.splat(0.0);
            for axis in 0..2 {
                let change = at.forward(along_x, axis).abs().max(at.forward(along_y, axis).abs());
                slope = slope.max(at.per_width(Node::Center, axis, change));
            }
            if let Some(depth) = depth {
                slope = slope.only(at.get(depth).below(-2.0), 0.0);
            }
            steepest.add(at, slope.only(at.get(psi).abs().above(near), 0.0));
        });
        walls.clear_both(fields);
        patch.clear_sides(fields);
        for (axis, cell) in (0..2).flat_map(|axis| patch.window.cells().map(move |cell| (axis, cell))) {
            let point = || Node::Face(axis).of(cell.map(|index| index as isize));
            fault.check(&laws[axis].key, (fields[axis][patch.index(cell)], f64::MIN), point);
        }
        fault.stop(patch, variables.time)?;
        patch.fill_ghosts(fields.each_mut(), (1, [Mirror::NONE; 2]));
        self.longest_step = BUOYANT_PHASE * (patch.metric.spacing() / patch.team.max([steepest.value()])[0]).sqrt();
        forces.bound(patch, material);
        Ok(())
    }
}
