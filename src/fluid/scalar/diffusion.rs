//! The implicit part of a step: conduction within each fluid, across the contour and from the walls.
//!
//! Each flux is a conductance times the difference of φ between two centroids. Where the line between those is askew, the gradient
//! of the last step takes that part out. The system is then symmetric, and exact for a φ that is linear in each fluid.

use super::cells::{Cells, Contact};
use super::given::Scalar;
use super::share::Share;
use super::walls::Exchange;
use crate::fluid::linear::conjugate_gradients::{ConjugateGradients, System};
use crate::fluid::linear::{Breakdown, Multigrid};
use crate::fluid::mesh::{At, Dense, Largest, Lent, Mirror, Node, Patch, Scaled, sweep};
use crate::simd::{Simd, Wide};

/// The residual shrinks by this factor, and by the contrast between the fluids. The first guess is of second order already.
const REDUCTION: f64 = 1e-3;
/// From this κΔt/h² on, a multigrid is quicker than the diagonal alone.
const STIFF: f64 = 2.0;

/// The weighted operator, times h²: capacity·φ/Δt less the conduction.
pub struct Conduction<'a> {
    patch: &'a Patch,
    cells: &'a Cells,
    scalar: &'a Scalar,
    walls: &'a [Exchange],
    /// For each fluid: the factor on the volumes, and that on the links.
    inertia: [f64; 2],
    conductivity: [f64; 2],
    /// Of each of the cells' contacts.
    conductances: Vec<f64>,
    per_diagonal: Lent<2>,
    /// It sees both fluids of a cut cell as one.
    multigrid: Option<&'a mut Multigrid>,
}

/// What leaves each cell through its faces, for a unit of conductivity.
#[inline(always)]
fn leaving<S: Simd>(at: At<S>, values: &[f64], [along_x, along_y]: [&[f64]; 2]) -> Wide<S> {
    let across = at.get(along_x) * at.backward(values, 0) - at.by(0, 1).get(along_x) * at.forward(values, 0);
    across + (at.get(along_y) * at.backward(values, 1) - at.by(1, 1).get(along_y) * at.forward(values, 1))
}

impl<'a> Conduction<'a> {
    /// `per_step` is h² over the step's length, times the factor of the rule in time. Collective.
    pub fn new(
        (patch, cells): (&'a Patch, &'a Cells),
        (scalar, walls): (&'a Scalar, &'a [Exchange]),
        per_step: f64,
        multigrid: &'a mut Option<Multigrid>,
    ) -> Self {
        let ([capacity, conductivity], mut per_diagonal) = (scalar.coefficients(), patch.lend::<2>());
        let inertia = capacity.map(|it| it * per_step);
        let conductance = |it: &Contact| it.area / (0..2).map(|k| it.distances[k] / conductivity[k]).sum::<f64>();
        let conductances: Vec<_> = cells.contacts.iter().filter(|_| scalar.crosses()).map(conductance).collect();
        for (fluid, diagonal) in per_diagonal.iter_mut().enumerate() {
            let (volumes, [along_x, along_y]) = (&cells.volumes[fluid], &cells.links[fluid]);
            sweep!(patch.cells(), [volumes, along_x, along_y], [diagonal], |at| {
                let links = at.by(0, 1).between(along_x, 0) + at.by(1, 1).between(along_y, 1);
                at.set(diagonal, links.mul_add(2.0 * conductivity[fluid], at.get(volumes) * inertia[fluid]));
            });
            cells.contacts.iter().zip(&conductances).for_each(|(it, conductance)| diagonal[it.cell] += conductance);
            walls.iter().filter(|it| it.fluid == fluid).for_each(|it| diagonal[it.cell] += it.conductance);
            sweep!(patch.cells(), [], [diagonal], |at| {
                at.set(diagonal, (1.0 / at.get(diagonal)).only(at.get(diagonal).above(0.0), 0.0));
            });
        }
        let is_stiff = (0..2).any(|fluid| conductivity[fluid] > STIFF * inertia[fluid] && cells.totals[fluid] > 0.0);
        let multigrid = is_stiff.then(|| multigrid.get_or_insert_with(|| Multigrid::new(patch)));
        let mut all =
            Self { patch, cells, scalar, walls, inertia, conductivity, conductances, per_diagonal, multigrid };
        all.prepare_multigrid();
        all
    }

    /// The size of each fluid's diagonal, and NaN for one that has none of the scalar.
    fn sizes(&self) -> [f64; 2] {
        let size = |fluid: usize| {
            Some(self.inertia[fluid] + self.conductivity[fluid]).filter(|_| self.cells.totals[fluid] > 0.0)
        };
        [0, 1].map(|fluid| size(fluid).filter(|&it| it > 0.0).unwrap_or(f64::NAN))
    }

    fn strongest(&self) -> f64 {
        self.sizes()[0].max(self.sizes()[1])
    }

    fn prepare_multigrid(&mut self) {
        let (scale, Self { patch, cells, walls, inertia, conductivity, .. }) = (1.0 / self.strongest(), &*self);
        if self.multigrid.is_none() {
            return;
        }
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
        let team = &self.patch.team;
        self.multigrid.iter_mut().for_each(|it| it.prepare(team, [link_x, link_y, reaction], scale, true));
    }

    /// What passes into the inside fluid at each contact, with the cell.
    pub fn across_contour(&self, shares: &[Share; 2]) -> impl Iterator<Item = (usize, f64)> {
        let contacts = self.cells.contacts.iter().zip(&self.conductances);
        contacts.map(|(&Contact { cell, skew, .. }, conductance)| {
            let [x, y] = shares[self.scalar.leader()].gradient(cell);
            (cell, conductance * (shares[1].values[cell] - shares[0].values[cell] + (x * skew[0] + y * skew[1])))
        })
    }

    /// Adds all that is conducted into each cell at the `shares`' values, whose ghosts it fills. Collective among neighbours.
    pub fn add_gains(&self, shares: &mut [Share; 2], gains: &mut [Dense; 2]) {
        let Self { patch, cells, conductivity, .. } = *self;
        for (fluid, (share, gain)) in
            shares.iter_mut().zip(&mut *gains).enumerate().filter(|it| conductivity[it.0] > 0.0)
        {
            let (links @ [along_x, along_y], volumes) = (&cells.links[fluid], &cells.volumes[fluid]);
            patch.with_ghosts([&mut share.values], (1, [Mirror::even(Node::Center)]), |[values], region| {
                sweep!(region, [values, along_x, along_y], [gain], |at| {
                    at.add(gain, leaving(at, values, [along_x, along_y]) * -conductivity[fluid]);
                });
            });
            let askew = |axis: usize, face: usize| {
                let (before, offsets, gradients) =
                    (patch.frame.before(face, axis), &cells.offsets[fluid][1 - axis], &share.gradients[1 - axis]);
                if offsets[face] == offsets[before] || links[axis][face] == 0.0 {
                    return 0.0;
                }
                let mean = volumes[face] * gradients[face] + volumes[before] * gradients[before];
                links[axis][face] * mean / (volumes[face] + volumes[before]) * (offsets[face] - offsets[before])
            };
            for &cell in cells.beside.iter().filter(|&&cell| volumes[cell] > 0.0) {
                let net =
                    (askew(0, cell) - askew(0, cell + 1)) + (askew(1, cell) - askew(1, cell + patch.frame.stride));
                gain[cell] += conductivity[fluid] * net;
            }
        }
        for (cell, flux) in self.across_contour(shares) {
            (gains[0][cell], gains[1][cell]) = (gains[0][cell] + flux, gains[1][cell] - flux);
        }
        self.walls.iter().for_each(|it| gains[it.fluid][it.cell] += it.gain(shares));
    }

    /// Adds the change that leaves no `residual` to the `solution`. `size` is that of φ. Collective.
    pub fn solve(
        &mut self,
        residual: Lent<2>,
        solution: &mut [Dense; 2],
        (size, most): (f64, usize),
    ) -> Result<(), Breakdown> {
        let (patch, mut largest, [inside, outside]) = (self.patch, Largest::default(), &*residual);
        sweep!(patch.cells(), [inside, outside], [], |at| largest
            .add(at, at.get(inside).abs().max(at.get(outside).abs())));
        let ([first], weakest) = (patch.team.max([largest.value()]), self.sizes()[0].min(self.sizes()[1]));
        let goal = (REDUCTION * first * weakest / self.strongest()).max(1e-14 * size * weakest);
        if first <= goal {
            return Ok(());
        }
        ConjugateGradients::new(patch, residual).solve(self, solution, first, (goal, most)).map(drop)
    }
}

impl System<2> for Conduction<'_> {
    fn precondition(&mut self, [inside, outside]: &[Dense; 2], largest: f64, [of_inside, of_outside]: &mut [Dense; 2]) {
        let (patch, unit, [per_inside, per_outside]) = (self.patch, largest / self.strongest(), &*self.per_diagonal);
        let Some(multigrid) = &mut self.multigrid else {
            return sweep!(patch.cells(), [inside, outside, per_inside, per_outside], [of_inside, of_outside], |at| {
                at.set(of_inside, at.get(inside) * at.get(per_inside));
                at.set(of_outside, at.get(outside) * at.get(per_outside));
            });
        };
        let [both, shared] = &mut *patch.lend();
        sweep!(patch.cells(), [inside, outside], [both], |at| at.set(both, at.get(inside) + at.get(outside)));
        multigrid.apply(&patch.team, Scaled(both, 1.0 / largest), shared);
        sweep!(patch.cells(), [shared, per_inside, per_outside], [of_inside, of_outside], |at| {
            at.set(of_inside, (at.get(shared) * unit).only(at.get(per_inside).above(0.0), 0.0));
            at.set(of_outside, (at.get(shared) * unit).only(at.get(per_outside).above(0.0), 0.0));
        });
        for &cell in self.cells.beside.iter().filter(|&&cell| per_inside[cell] > 0.0 && per_outside[cell] > 0.0) {
            of_inside[cell] += inside[cell] * per_inside[cell];
            of_outside[cell] += outside[cell] * per_outside[cell];
        }
    }

    fn apply(&mut self, values: &mut [Dense; 2], image: &mut [Dense; 2]) {
        let Self { patch, cells, inertia, conductivity, .. } = *self;
        patch.with_ghosts(values.each_mut(), (1, [Mirror::even(Node::Center); 2]), |values, region| {
            for (fluid, (values, image)) in values.into_iter().zip(&mut *image).enumerate() {
                let (volumes, [along_x, along_y]) = (&cells.volumes[fluid], &cells.links[fluid]);
                sweep!(region, [values, volumes, along_x, along_y], [image], |at| {
                    let stored = at.get(volumes) * at.get(values) * inertia[fluid];
                    at.set(image, leaving(at, values, [along_x, along_y]).mul_add(conductivity[fluid], stored));
                });
            }
        });
        for (&Contact { cell, .. }, conductance) in cells.contacts.iter().zip(&self.conductances) {
            let flux = conductance * (values[0][cell] - values[1][cell]);
            (image[0][cell], image[1][cell]) = (image[0][cell] + flux, image[1][cell] - flux);
        }
        self.walls.iter().for_each(|it| image[it.fluid][it.cell] += it.conductance * values[it.fluid][it.cell]);
    }
}
