//! Conduction that reaches over many cells in a step: conjugate gradients, with a multigrid that sees both fluids of a cut cell as one.

use super::cells::Contact;
use super::diffusion::{Conduction, REDUCTION, leaving};
use crate::fluid::linear::conjugate_gradients::{ConjugateGradients, System};
use crate::fluid::linear::{Breakdown, Multigrid};
use crate::fluid::mesh::{Dense, Largest, Lent, Mirror, Node, Scaled, sweep};

struct Stiff<'a> {
    conduction: &'a Conduction<'a>,
    multigrid: &'a mut Multigrid,
    /// The size of the larger of the fluids' diagonals, which is the multigrid's unit.
    strongest: f64,
}

/// Adds the change that leaves no `residual` to the `solution`, unless that is within `round_off`. Collective.
pub fn solve(
    (conduction, multigrid): (&Conduction, &mut Multigrid),
    residual: Lent<2>,
    solution: &mut [Dense; 2],
    (round_off, most_iterations): (f64, usize),
) -> Result<(), Breakdown> {
    let (&Conduction { patch, windows, inertia, conductivity, .. }, mut largest) = (conduction, Largest::default());
    for (residual, windows) in residual.iter().zip(windows) {
        sweep!(in (patch, windows), [residual], [], |at| largest.add(at, at.get(residual)));
    }
    let sizes = || conduction.fluids().map(|fluid| inertia[fluid] + conductivity[fluid]);
    let (weakest, strongest) = (sizes().fold(f64::MAX, f64::min), sizes().fold(0.0, f64::max));
    let [first] = patch.team.max([largest.value()]);
    let goal = (REDUCTION * first / strongest).max(round_off) * weakest;
    if first <= goal {
        return Ok(());
    }
    let mut system = Stiff { conduction, multigrid, strongest };
    system.prepare();
    let solver = ConjugateGradients::new(patch, residual).within(windows);
    solver.solve(&mut system, solution, first, (goal, most_iterations)).map(drop)
}

impl Stiff<'_> {
    /// Collective.
    fn prepare(&mut self) {
        let &Conduction { patch, cells, walls, inertia, conductivity, .. } = self.conduction;
        let ([inside, outside], [[inside_x, inside_y], [outside_x, outside_y]]) = (&cells.volumes, &cells.links);
        let [link_x, link_y, reaction] = &mut *patch.lend();
        sweep!(
            patch.cells(),
            [inside, outside, inside_x, inside_y, outside_x, outside_y],
            [link_x, link_y, reaction],
            |at| {
                let (right, above) = (at.by(0, 1), at.by(1, 1));
                at.set(link_x, right.get(inside_x) * conductivity[0] + right.get(outside_x) * conductivity[1]);
                at.set(link_y, above.get(inside_y) * conductivity[0] + above.get(outside_y) * conductivity[1]);
                at.set(reaction, at.get(inside) * inertia[0] + at.get(outside) * inertia[1]);
            }
        );
        walls.iter().for_each(|it| reaction[it.cell] += it.conductance);
        self.multigrid.prepare(&patch.team, [link_x, link_y, reaction], 1.0 / self.strongest, true);
    }
}

impl System<2> for Stiff<'_> {
    fn precondition(&mut self, residual: &[Dense; 2], largest: f64, result: &mut [Dense; 2]) {
        let &Conduction { patch, cells, windows, inertia, ref diagonal, .. } = self.conduction;
        let ([both], [shared]) = (&mut *patch.lend_zeros(), &mut *patch.lend());
        for (residual, windows) in residual.iter().zip(windows) {
            sweep!(in (patch, windows), [residual], [both], |at| at.add(both, at.get(residual)));
        }
        self.multigrid.apply(&patch.team, Scaled(both, 1.0 / largest), shared);
        for (fluid, result) in result.iter_mut().enumerate() {
            let (volumes, unit) = (&cells.volumes[fluid], f64::from(inertia[fluid] > 0.0) * largest / self.strongest);
            sweep!(patch.cells(), [shared, volumes], [result], |at| {
                at.set(result, (at.get(shared) * unit).only(at.get(volumes).above(0.0), 0.0));
            });
        }
        let is_shared = |&&cell: &&usize| (0..2).all(|fluid| inertia[fluid] * cells.volumes[fluid][cell] > 0.0);
        for &cell in cells.cut.iter().filter(is_shared) {
            (0..2).for_each(|fluid| result[fluid][cell] += residual[fluid][cell] / diagonal[fluid][cell]);
        }
    }

    fn apply(&mut self, values: &mut [Dense; 2], image: &mut [Dense; 2]) {
        let &Conduction { patch, cells, walls, windows, inertia, conductivity, ref conductances, .. } = self.conduction;
        patch.fill_ghosts(values.each_mut(), (1, [Mirror::even(Node::Center); 2]));
        for (fluid, (values, image)) in values.iter().zip(&mut *image).enumerate() {
            let (volumes, [along_x, along_y]) = (&cells.volumes[fluid], &cells.links[fluid]);
            sweep!(in (patch, windows[fluid]), [values, volumes, along_x, along_y], [image], |at| {
                let stored = at.get(volumes) * at.get(values) * inertia[fluid];
                at.set(image, leaving(at, values, [along_x, along_y]).mul_add(conductivity[fluid], stored));
            });
        }
        for (&Contact { cell, .. }, conductance) in cells.contacts.iter().zip(conductances) {
            let flux = conductance * (values[0][cell] - values[1][cell]);
            (image[0][cell], image[1][cell]) = (image[0][cell] + flux, image[1][cell] - flux);
        }
        walls.iter().for_each(|it| image[it.fluid][it.cell] += it.conductance * values[it.fluid][it.cell]);
    }
}
