//! Conduction that reaches over few cells in a step: Chebyshev iteration in single precision, with each row divided by its diagonal.

use std::ops::Range;

use super::diffusion::{Conduction, REDUCTION};
use crate::fluid::linear::Breakdown;
use crate::fluid::linear::chebyshev::{self, Iterates};
use crate::fluid::mesh::{Dense, Largest, Mirror, Patch, Plane, VectorRange, sweep};
use crate::simd::{NARROW_LANES, Narrow, Simd, vectorized};

/// One fluid's part of the system. Its solution is `rhs` and `scale` times the sum of each link with the value beyond it.
#[derive(Clone)]
struct Planes {
    links: [Plane; 2],
    /// Both are 0 where there is no unknown.
    scale: Plane,
    rhs: Plane,
    latest: Plane,
    earlier: Plane,
}

#[derive(Clone)]
pub struct Relaxation([Planes; 2]);

struct Solve<'a> {
    planes: &'a mut [Planes; 2],
    patch: &'a Patch,
    lines: [Vec<VectorRange>; 2],
    /// Each cell with a contact, and the part that each fluid there gets of the other's value.
    couplings: Vec<(usize, [f32; 2])>,
    /// 1 over the largest eigenvalue.
    damping: f64,
}

impl Relaxation {
    pub fn new(patch: &Patch) -> Self {
        Self([(); 2].map(|()| {
            let [along_x, along_y, scale, rhs, latest, earlier] = [(); 6].map(|()| Plane::zeros(patch.frame));
            Planes { links: [along_x, along_y], scale, rhs, latest, earlier }
        }))
    }

    /// Adds the change that leaves no `residual` to the `solution`, unless that is within `round_off`. Collective.
    pub fn solve(
        &mut self,
        conduction @ &Conduction { patch, cells, windows, ref diagonal, .. }: &Conduction,
        residual: &[Dense; 2],
        solution: &mut [Dense; 2],
        round_off: f64,
    ) -> Result<(), Breakdown> {
        let mut largest = Largest::default();
        for ((residual, diagonal), windows) in residual.iter().zip(&**diagonal).zip(windows) {
            sweep!(in (patch, windows), [residual, diagonal], [], |at| {
                largest.add(at, (at.get(residual) / at.get(diagonal)).only(at.get(diagonal).above(0.0), 0.0));
            });
        }
        let ([unit], [least, most]) = (patch.team.max([largest.value()]), conduction.spectrum());
        if !unit.is_finite() {
            return Err(Breakdown::NotFinite);
        } else if unit <= round_off.max(f64::MIN_POSITIVE) {
            return Ok(());
        }
        let line = |it: &Range<usize>| VectorRange {
            start: it.start * NARROW_LANES,
            count: it.len(),
            stride: patch.frame.stride,
        };
        let lines = [0, 1].map(|fluid| {
            Vec::from_iter(cells.cover.lines[fluid].iter().filter(|_| !windows[fluid].is_empty()).map(line))
        });
        for (fluid, planes) in self.0.iter_mut().enumerate() {
            planes.round((conduction, fluid), &lines[fluid], (&residual[fluid], 1.0 / unit));
        }
        let [[a, b], [c, d]] = self.0.each_mut().map(|planes| &mut planes.links);
        patch.fill_ghosts([a, b, c, d], (1, [Mirror::NONE; 4]));
        let contacts = cells.contacts.iter().zip(&conduction.conductances);
        let couplings =
            contacts.map(|(it, conductance)| (it.cell, [0, 1].map(|k| (conductance / diagonal[k][it.cell]) as f32)));
        let mut solve =
            Solve { planes: &mut self.0, patch, lines, couplings: couplings.collect(), damping: 1.0 / most };
        chebyshev::solve(&mut solve, most / least, REDUCTION);
        for ((Planes { latest, .. }, solution), windows) in self.0.iter().zip(solution).zip(windows) {
            sweep!(in (patch, windows), [latest], [solution], |at| at.add(solution, at.widen(latest) * unit));
        }
        Ok(())
    }
}

impl Planes {
    /// Takes over a fluid's rows, with the `residual` times a factor.
    fn round(
        &mut self,
        (conduction, fluid): (&Conduction, usize),
        lines: &[VectorRange],
        (residual, factor): (&Dense, f64),
    ) {
        let Self { links: [narrow_x, narrow_y], scale, rhs, .. } = self;
        for line in lines {
            line.of_mut(scale).fill([0.0; NARROW_LANES]);
            line.of_mut(rhs).fill([0.0; NARROW_LANES]);
        }
        let (diagonal, [along_x, along_y]) = (&conduction.diagonal[fluid], &conduction.cells.links[fluid]);
        let (parts, conductivity) = ((conduction.patch, conduction.windows[fluid]), conduction.conductivity[fluid]);
        sweep!(in parts, [residual, diagonal, along_x, along_y], [narrow_x, narrow_y, scale, rhs], |at| {
            let inverse = (1.0 / at.get(diagonal)).only(at.get(diagonal).above(0.0), 0.0);
            at.round(narrow_x, at.get(along_x));
            at.round(narrow_y, at.get(along_y));
            at.round(scale, inverse * conductivity);
            at.round(rhs, chebyshev::significant(at.simd, at.get(residual) * inverse * factor));
        });
    }

    #[inline(always)]
    fn start<S: Simd>(&mut self, simd: S, line: VectorRange, length: f32) {
        for (latest, rhs) in line.of_mut(&mut self.latest).iter_mut().zip(line.of(&self.rhs, 0)) {
            *latest = (Narrow::new(simd, *rhs) * Narrow::splat(simd, length)).to_array();
        }
        line.of_mut(&mut self.earlier).fill([0.0; NARROW_LANES]);
    }

    /// Replaces the earlier iterate by the next, but for the contacts.
    #[inline(always)]
    fn advance<S: Simd>(&mut self, simd: S, line: VectorRange, [weight, length]: [f32; 2]) {
        let (weight, length, up) = (Narrow::splat(simd, weight), Narrow::splat(simd, length), line.stride as isize);
        let Self { links: [along_x, along_y], scale, rhs, latest, earlier } = self;
        let links = [line.of(along_x, 0), line.of(along_x, 1), line.of(along_y, 0), line.of(along_y, up)];
        let near = [line.of(latest, -1), line.of(latest, 1), line.of(latest, -up), line.of(latest, up)];
        let (own, scale, rhs, next) = (line.of(latest, 0), line.of(scale, 0), line.of(rhs, 0), line.of_mut(earlier));
        for k in 0..line.count {
            let (own, earlier) = (Narrow::new(simd, own[k]), Narrow::new(simd, next[k]));
            let mut terms = [own; 4];
            for n in 0..4 {
                terms[n] = Narrow::new(simd, links[n][k]) * Narrow::new(simd, near[n][k]);
            }
            let sum = (terms[0] + terms[1]) + (terms[2] + terms[3]);
            let residual = Narrow::new(simd, scale[k]).mul_add(sum, Narrow::new(simd, rhs[k]) - own);
            next[k] = residual.mul_add(length, (own - earlier).mul_add(weight, earlier)).to_array();
        }
    }
}

impl Iterates for Solve<'_> {
    fn start(&mut self, length: f64) {
        let length = (length * self.damping) as f32;
        for (planes, lines) in self.planes.iter_mut().zip(&self.lines) {
            vectorized!(self.patch.simd, |simd| for &line in lines {
                planes.start(simd, line, length);
            });
        }
    }

    fn sweep(&mut self, weight: f64, length: f64) {
        let factors @ [_, length] = [weight as f32, (length * self.damping) as f32];
        self.patch.fill_ghosts(self.planes.each_mut().map(|it| &mut it.latest), (1, [Mirror::NONE; 2]));
        for (planes, lines) in self.planes.iter_mut().zip(&self.lines) {
            vectorized!(self.patch.simd, |simd| for &line in lines {
                planes.advance(simd, line, factors);
            });
        }
        let [inside, outside] = &mut *self.planes;
        for &(cell, parts) in &self.couplings {
            inside.earlier[cell] += length * parts[0] * outside.latest[cell];
            outside.earlier[cell] += length * parts[1] * inside.latest[cell];
        }
        self.planes.iter_mut().for_each(|it| std::mem::swap(&mut it.latest, &mut it.earlier));
    }
}
