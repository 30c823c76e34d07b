//! The arithmetic in each kernel, counted by running it on an instruction set that only counts.

use std::cell::Cell;

use crate::error::Result;
use crate::geometry::Shape;
use crate::grid::{Cells, Grid, HALO};
use crate::interface::{BandBlock, Interface};
use crate::scheme::advection::{Advect, Given, Stage};
use crate::scheme::basins::Depths;
use crate::scheme::demands::Demands;
use crate::scheme::extension::Extended;
use crate::scheme::guard::Guard;
use crate::scheme::motion::Gradients;
use crate::scheme::reinitialization::{RK3_WEIGHTS, Reinitialize, Relaxation, Tiles};
use crate::scheme::survey::{Masks, contour_sums, profile_sums};
use crate::scheme::{Scheme, volume};
use crate::simd::{LANES, Portable, Simd};

/// Multiplications (fused or not), divisions, square roots, and all else.
pub type Operations = [f64; 4];

#[derive(Clone, Copy)]
struct Counting<'a>(&'a Cell<Operations>);

macro_rules! counted {
    ($($kind:literal: $name:ident($($argument:ident: $given:ident),*) -> $returned:ident;)*) => {$(
        fn $name(self, $($argument: Self::$given),*) -> Self::$returned {
            self.0.update(|mut counts| {
                counts[$kind] += LANES as f64;
                counts
            });
            Portable.$name($($argument),*)
        }
    )*};
}

impl Simd for Counting<'_> {
    type Raw = <Portable as Simd>::Raw;
    type Mask = <Portable as Simd>::Mask;

    counted! {
        0: mul(a: Raw, b: Raw) -> Raw;
        0: mul_add(a: Raw, b: Raw, c: Raw) -> Raw;
        1: div(a: Raw, b: Raw) -> Raw;
        2: sqrt(a: Raw) -> Raw;
        3: add(a: Raw, b: Raw) -> Raw;
        3: sub(a: Raw, b: Raw) -> Raw;
        3: min(a: Raw, b: Raw) -> Raw;
        3: max(a: Raw, b: Raw) -> Raw;
        3: and(a: Raw, b: Raw) -> Raw;
        3: xor(a: Raw, b: Raw) -> Raw;
        3: add_bits(a: Raw, b: Raw) -> Raw;
        3: sub_bits(a: Raw, b: Raw) -> Raw;
        3: to_exponent(a: Raw) -> Raw;
        3: exponent(a: Raw) -> Raw;
        3: less(a: Raw, b: Raw) -> Mask;
        3: select(mask: Mask, yes: Raw, no: Raw) -> Raw;
        0: mul_narrow(a: Raw, b: Raw) -> Raw;
        0: mul_add_narrow(a: Raw, b: Raw, c: Raw) -> Raw;
        1: div_narrow(a: Raw, b: Raw) -> Raw;
        3: add_narrow(a: Raw, b: Raw) -> Raw;
        3: sub_narrow(a: Raw, b: Raw) -> Raw;
        3: less_narrow(a: Raw, b: Raw) -> Raw;
    }

    fn mask(self, bits: u8) -> Self::Mask {
        Portable.mask(bits)
    }

    fn bits(self, mask: Self::Mask) -> u8 {
        Portable.bits(mask)
    }
}

/// For each kernel by its name in a summary: the operations of one step on a grid `cells` wide.
/// They are counted on a level interface, where every lane of a vector does useful work.
#[inline]
pub fn operations_per_band_cell(scheme: Scheme, cells: usize) -> Result<[(&'static str, Operations); 6]> {
    let grid = Grid::new([cells; 2], [0.0; 2], [1.0; 2])?;
    let interface = Interface::serial(grid, &Shape::half_plane([0.5, 0.51], [0.0, 1.0])?, scheme)?;
    let (scheme, zones) = (*interface.scheme(), interface.scheme().zones());
    let counts: [Cell<Operations>; 6] = Default::default();
    let [step_size, advection, guard, reinitialization, correction, survey] = counts.each_ref().map(Counting);
    let (speeds, gradients, mut tiles, mut relaxation) =
        ([Cells::ZERO; 2], Gradients::ZERO, Tiles::default(), Relaxation::NEW);
    let (mut extended, mut depths) = (Extended::default(), Depths::NEW);
    let [mut first, mut second] = [Cells::ZERO; 2];
    for at @ BandBlock { block, masks, psi, .. } in interface.band_blocks() {
        let live = &masks.live;
        at.gather(&mut tiles.psi, HALO);
        Demands::of(step_size, &scheme, masks, &speeds, Some(&gradients));
        for stage in (0..Stage::count(scheme.integrator)).map(|number| Stage::of(scheme.integrator, number, 1.0, 1.0)) {
            let mut given = Given { speeds: &speeds, growth: None, start: psi };
            if scheme.extends_velocity() {
                extended.by_series(advection, &tiles.psi, live, &gradients, zones.edge);
                given.growth = Some(&extended.growth);
            }
            Advect::new(&scheme, stage, 1.0, 1.0).apply(advection, &tiles.psi, live, given, &mut first, &mut second);
        }
        if scheme.has_mobility() {
            Guard::new(&scheme, 1.0, Default::default()).apply(
                guard,
                &tiles.psi,
                live,
                (&speeds[0], &gradients.strain),
                &mut first,
                &mut second,
            );
        }
        for _ in 0..scheme.pseudo_steps {
            relaxation.begin(reinitialization, zones, psi, live);
            let stages = RK3_WEIGHTS.map(|weight| Reinitialize::new(&scheme, scheme.pseudo_step, weight));
            stages[0].relax_skirt(reinitialization, &tiles.psi, &relaxation, &first, &mut second);
            stages.iter().for_each(|stage| {
                stage.apply(reinitialization, &mut tiles, &mut relaxation, (psi, Default::default()), &mut second)
            });
        }
        if scheme.corrects_volume() {
            depths.split(correction, zones, &tiles.psi, block, (live, None), &mut Vec::new());
            volume::settle(
                correction,
                (zones, scheme.conserved),
                (live, Default::default()),
                &tiles.psi,
                None,
                &mut first,
                &mut second,
            );
            volume::correct(
                correction,
                (zones, scheme.conserved),
                Default::default(),
                live,
                psi,
                &mut first,
                &mut second,
            );
        }
        Masks::of(survey, &tiles.psi, &block.cells, zones.edge, scheme.reach());
        profile_sums(survey, zones, psi, &masks.band, Default::default());
        contour_sums(survey, &tiles.psi, &masks.near, Default::default(), scheme.conserved);
    }
    Ok(std::array::from_fn(|k| {
        (crate::parallel::Phase::KERNELS[k].1, counts[k].get().map(|count| count / interface.load().band_cells))
    }))
}

/// The live cells over the lanes of the vectors that hold them.
pub fn lane_use(interface: &Interface) -> f64 {
    let total = |count: fn(&Masks) -> usize| interface.band_blocks().map(|at| count(at.masks)).sum::<usize>() as f64;
    total(|masks| masks.live.count()) / total(|masks| LANES * masks.live.vectors().count())
}
