//! Making an interface from a shape or from saved blocks, and packing blocks to move or save them.

use super::band::{Band, Work};
use super::tally::Tally;
use super::{Boundaries, Interface, Load, State};
use crate::error::Result;
use crate::geometry::{Distance, Shape};
use crate::grid::{Cells, FIRST_BLOCK, Grid, Place, SparseField, Widths};
use crate::parallel::{Partition, Team};
use crate::scheme::Scheme;
use crate::simd::InstructionSet;
use crate::velocity::Samples;

/// All of a block that outlasts a step.
#[derive(Clone, Copy, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub struct BlockData {
    pub place: Place,
    /// Whether `memory` and `target` hold anything. The rest is padding.
    pub is_busy: [u64; 7],
    pub psi: Cells,
    pub memory: Cells,
    pub target: Cells,
}

impl BlockData {
    pub fn new(place: Place, psi: Cells) -> Self {
        Self { place, psi, ..bytemuck::Zeroable::zeroed() }
    }

    pub(super) fn unpack(&self, spare: &mut Vec<Box<Work>>) -> Option<Box<Work>> {
        (self.is_busy[0] != 0).then(|| {
            let mut work = Work::reuse(spare);
            (work.memory, work.target) = (self.memory, self.target);
            work
        })
    }
}

/// This rank's even share of the blocks that may hold the first band. Collective, but a failure is this rank's alone.
///
/// The ranks search finer and finer squares along the curve, and share out those that they found before each round.
fn own_places(team: &Team, grid: &Grid, distance: &Distance, boundaries: &Boundaries) -> Result<Vec<Place>> {
    let within = |partition: &Partition, level: u32| {
        let keys = partition.keys_of(team.rank);
        let mut places = distance.squares(&keys, level);
        places.extend(boundaries.places(grid).filter(|place| level == 0 && keys.contains(&place.key())));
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
        boundaries: Boundaries,
    ) -> Result<Self> {
        grid.check()?;
        let scheme = scheme.for_grid(&grid);
        let (edge, slope) = (scheme.zones().edge, scheme.width / scheme.initial_width);
        let mut distance = Distance::new(shape, &grid, scheme.initial_reach())?;
        if let Some(solid) = boundaries.solids.as_ref().and_then(|solids| solids.shape.as_ref()) {
            distance = distance.beside(Distance::new(solid, &grid, scheme.initial_reach())?);
        }
        let mine = &team.agree(own_places(&team, &grid, &distance, &boundaries))?;
        let profile = |distances: Cells| Cells::from_fn(|cell| (distances[cell] * slope).clamp(-edge, edge));
        let arrivals: Vec<_> = mine
            .iter()
            .zip(distance.on_blocks(mine))
            .map(|(&place, distances)| BlockData::new(place, profile(distances)))
            .collect();
        let state = State { corner_inside: distance.is_inside(grid.cells.map(|count| count - 1)), ..State::default() };
        team.agree(distance.check())?;
        Self::from_blocks(team, grid, scheme, boundaries, state, &arrivals)?.started()
    }

    /// From the ψ of a result that has this very grid and width of band. Collective.
    pub(crate) fn from_band(team: Team, psi: &SparseField, scheme: Scheme, boundaries: Boundaries) -> Result<Self> {
        let (grid, scheme) = (psi.grid, scheme.for_grid(&psi.grid));
        let mut places = Vec::from_iter(psi.blocks.keys().copied().chain(boundaries.places(&grid)));
        places.sort_by_cached_key(|place| place.key());
        places.dedup();
        let (edge, plateau) = (scheme.zones().edge, psi.on_plateau[1]);
        let in_cells = |value: f64| if value.abs() < plateau { value / grid.spacing } else { edge.copysign(value) };
        let block = |&place: &Place| {
            let (window, mut cells) = (grid.window_of(place), Cells::ZERO);
            window.cells().for_each(|cell| cells[window.local(cell)] = in_cells(psi.value(cell)));
            BlockData::new(place, cells)
        };
        let arrivals = Vec::from_iter(places[team.share(places.len())].iter().map(block));
        let state = State { corner_inside: psi.value(grid.cells.map(|count| count - 1)) > 0.0, ..State::default() };
        Self::from_blocks(team, grid, scheme, boundaries, state, &arrivals)?.started()
    }

    /// Collective.
    fn started(mut self) -> Result<Self> {
        self.start_beside_solids();
        self.measure(Tally::default())?;
        self.team.profile.reset();
        Ok(self)
    }

    /// From arrivals that follow the curve over the ranks, and that hold at least the band. Collective.
    pub(crate) fn from_blocks(
        team: Team,
        grid: Grid,
        scheme: Scheme,
        boundaries: Boundaries,
        state: State,
        arrivals: &[BlockData],
    ) -> Result<Self> {
        let simd = team.agree(InstructionSet::choose())?;
        let mut interface = Self {
            grid,
            widths: Widths::of(&grid),
            scheme,
            boundaries,
            simd,
            team,
            state,
            band: Band::default(),
            samples: Samples::new(simd, grid),
            extended: Default::default(),
            identity: super::fresh_identity(),
            hosts: Vec::new(),
            bodies: Default::default(),
            regrid_buffers: Default::default(),
            load: Load::default(),
        };
        interface.adopt_blocks(arrivals);
        if interface.state.first_phases.is_none() {
            interface.state.first_phases = Some(interface.find_first_phases());
        }
        interface.regrid(true);
        (interface.load.regrids, interface.load.deals) = (0, 0);
        interface.team.profile.reset();
        Ok(interface)
    }

    pub(super) fn block_data(&self, index: usize) -> BlockData {
        let mut data = BlockData::new(self.band.subdomain.blocks[index].place, self.band.psi[FIRST_BLOCK + index]);
        if let Some(work) = &self.band.work[index] {
            (data.is_busy[0], data.memory, data.target) = (1, work.memory, work.target);
        }
        data
    }

    /// This rank's blocks that the next step will compute: all that is needed to go on.
    pub(crate) fn busy_blocks(&self) -> impl Iterator<Item = BlockData> {
        (0..self.band.work.len()).filter(|&index| self.band.work[index].is_some()).map(|index| self.block_data(index))
    }
}
