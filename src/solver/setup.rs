//! Making an interface from a shape or from saved blocks, and packing blocks to move or save them.

use super::survey::Tally;
use super::{Boundary, Interface, Load, State, Work};
use crate::error::Result;
use crate::flow::{Links, Samples};
use crate::geometry::{Distance, Shape};
use crate::grid::{Cells, FIRST_BLOCK, Grid, Place, VECTORS};
use crate::parallel::{Layout, Partition, Team};
use crate::scheme::extension::Extended;
use crate::scheme::reinitialization::{Progress, Tiles};
use crate::scheme::{Scheme, Zones};
use crate::simd::{InstructionSet, vectorized};

/// All of a block that outlasts a step.
#[derive(Clone, Copy, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub struct Parcel {
    pub place: Place,
    /// Whether `memory` and `due` hold anything. The rest is padding.
    pub is_busy: [u64; 7],
    pub psi: Cells,
    pub memory: Cells,
    pub due: Cells,
}

impl Parcel {
    pub fn new(place: Place, psi: Cells) -> Self {
        Self { place, psi, ..bytemuck::Zeroable::zeroed() }
    }

    pub(super) fn unpack(&self, spare: &mut Vec<Box<Work>>) -> Option<Box<Work>> {
        (self.is_busy[0] != 0).then(|| {
            let mut work = Work::reuse(spare);
            (work.memory, work.due) = (self.memory, self.due);
            work
        })
    }
}

impl Work {
    fn reuse(spare: &mut Vec<Box<Self>>) -> Box<Self> {
        let fresh = || Self {
            memory: Cells::ZERO,
            due: Cells::ZERO,
            share: Cells::ZERO,
            progress: Progress::NEW,
            velocity: Links::NONE,
            speed: Cells::ZERO,
            walls: Vec::with_capacity(1),
        };
        let mut work = spare.pop().unwrap_or_else(|| Box::new(fresh()));
        work.velocity = Links::NONE;
        work
    }

    /// For a block that has no past.
    pub(super) fn for_block(spare: &mut Vec<Box<Self>>, set: InstructionSet, zones: Zones, psi: &Cells) -> Box<Self> {
        let mut work = Self::reuse(spare);
        work.memory = Cells::ZERO;
        vectorized!(set, |simd| for vector in 0..VECTORS {
            let psi = psi.load(simd, vector);
            work.due.store(vector, Zones::excess(psi, zones.minority(psi)));
        });
        work
    }
}

/// This rank's even share of the blocks that may hold the first band. Collective, but a failure is this rank's alone.
///
/// The ranks search finer and finer squares along the curve, and share out those that they found before each round.
fn own_places(team: &Team, grid: &Grid, distance: &Distance, boundary: &Boundary) -> Result<Vec<Place>> {
    let within = |partition: &Partition, level: u32| {
        let keys = partition.keys_of(team.rank);
        let mut places = distance.squares(&keys, level);
        places.extend(boundary.places(grid).filter(|place| level == 0 && keys.contains(&place.key())));
        places.sort_by_cached_key(|place| place.key());
        places.dedup();
        places
    };
    let mut partition = Partition::from_first_keys(team, team.is_root().then_some(0));
    for level in (0..grid.levels()).step_by(2).rev().filter(|_| team.size > 1) {
        let squares = within(&partition, level);
        let [counts] = team.scan([squares.len()]);
        Distance::check_size(counts.total)?;
        partition = Partition::balanced(team, counts, squares.iter().map(|&place| (place.keys(level).start, 1)));
    }
    let places = within(&partition, 0);
    Distance::check_size(places.len()).and(distance.check()).map(|()| places)
}

impl Interface {
    pub(crate) fn from_shape(
        team: Team,
        grid: Grid,
        shape: &Shape,
        scheme: Scheme,
        boundary: Boundary,
    ) -> Result<Self> {
        let scheme = scheme.for_grid(&grid);
        let (edge, slope) = (scheme.zones().edge, scheme.width / scheme.initial_width);
        let distance = Distance::new(shape, &grid, scheme.initial_reach())?;
        let mine = &team.agree(own_places(&team, &grid, &distance, &boundary))?;
        let profile = |distances: Cells| Cells::from_fn(|cell| (distances[cell] * slope).clamp(-edge, edge));
        let parcels: Vec<_> = mine
            .iter()
            .zip(distance.on_blocks(mine))
            .map(|(&place, distances)| Parcel::new(place, profile(distances)))
            .collect();
        let state = State { corner_inside: distance.is_inside(grid.cells.map(|count| count - 1)), ..State::default() };
        team.agree(distance.check())?;
        let mut interface = Self::restore(team, grid, scheme, boundary, state, &parcels)?;
        interface.measure(Tally::default())?;
        interface.team.profile.reset();
        Ok(interface)
    }

    /// From parcels that follow the curve over the ranks, and that hold at least the band. Collective.
    pub(crate) fn restore(
        team: Team,
        grid: Grid,
        scheme: Scheme,
        boundary: Boundary,
        state: State,
        parcels: &[Parcel],
    ) -> Result<Self> {
        let simd = team.agree(InstructionSet::choose())?;
        let mut interface = Self {
            grid,
            scheme,
            boundary,
            simd,
            team,
            state,
            layout: Layout::default(),
            psi: Vec::new(),
            stage: Vec::new(),
            next: Vec::new(),
            trust: Vec::new(),
            outlines: Vec::new(),
            is_stirred: Vec::new(),
            work: Vec::new(),
            spare_work: Vec::new(),
            tiles: Box::new(Tiles::NEW),
            samples: Samples::new(simd, grid),
            extended: Box::new(Extended::ZERO),
            bodies: Default::default(),
            regrid_buffers: Default::default(),
            load: Load::default(),
        };
        interface.adopt_parcels(parcels);
        if interface.state.first_phases.is_none() {
            interface.state.first_phases = Some(interface.find_first_phases());
        }
        interface.regrid(true);
        (interface.load.regrids, interface.load.deals) = (0, 0);
        interface.team.profile.reset();
        Ok(interface)
    }

    pub(crate) fn parcel(&self, index: usize) -> Parcel {
        let mut parcel = Parcel::new(self.layout.blocks[index].place, self.psi[FIRST_BLOCK + index]);
        if let Some(work) = &self.work[index] {
            (parcel.is_busy[0], parcel.memory, parcel.due) = (1, work.memory, work.due);
        }
        parcel
    }

    /// The indices of this rank's blocks that hold part of the band.
    pub(crate) fn band_blocks(&self) -> impl Iterator<Item = usize> + Clone + '_ {
        (0..self.outlines.len()).filter(|&index| !self.outlines[index].band.is_empty())
    }
}
