//! An interface as bytes, and its copies.

use bytemuck::{cast_slice, cast_slice_mut};
use serde::{Deserialize, Serialize};

use super::{BlockData, Boundaries, Interface, State, fresh_identity};
use crate::container::{self, Items};
use crate::error::{Context, Result, refuse};
use crate::grid::{Cells, Grid, Place, SIDE};
use crate::parallel::Team;
use crate::scheme::Scheme;
use crate::solid::Solids;
use crate::velocity::Samples;

const BLOCK_WORDS: usize = SIDE * SIDE;

#[derive(Serialize, Deserialize)]
struct Note {
    grid: Grid,
    scheme: Scheme,
    boundaries: [crate::Boundary; 4],
    state: State,
    /// Whether a record of solids follows.
    #[serde(default)]
    has_solids: bool,
}

/// Which of a block's ψ, memory and target α are kept.
#[derive(Clone, Copy)]
pub struct Contents([bool; 3]);

impl Contents {
    pub const PSI: Self = Self([true, false, false]);

    pub fn to_resume(scheme: &Scheme) -> Self {
        Self([true, scheme.has_history(), scheme.corrects_volume()])
    }

    pub fn item_words(self) -> usize {
        1 + BLOCK_WORDS * self.0.into_iter().filter(|&kept| kept).count()
    }

    fn kept<T>(self, arrays: [T; 3]) -> impl Iterator<Item = T> {
        arrays.into_iter().zip(self.0).filter_map(|(array, kept)| kept.then_some(array))
    }

    /// An item is the block's column and row as two u32, then its arrays.
    pub fn pack(self, arrivals: impl Iterator<Item = BlockData>) -> Items {
        let mut items = Items::new(self.item_words());
        for data in arrivals {
            let arrays =
                self.kept([&data.psi, &data.memory, &data.target]).map(|cells| cast_slice(cells.0.as_flattened()));
            items.push(std::iter::once(&[bytemuck::cast(data.place)][..]).chain(arrays));
        }
        items
    }

    pub fn unpack(self, items: &Items) -> Result<Vec<BlockData>> {
        if items.item_words() != self.item_words() {
            refuse!("the saved blocks do not fit this scheme");
        }
        let data = |item: &[u64]| {
            let mut data = BlockData::new(bytemuck::cast::<u64, Place>(item[0]), Cells::ZERO);
            data.is_busy[0] = 1;
            for (cells, words) in
                self.kept([&mut data.psi, &mut data.memory, &mut data.target]).zip(item[1..].chunks(BLOCK_WORDS))
            {
                cast_slice_mut(cells.0.as_flattened_mut()).copy_from_slice(words);
            }
            data
        };
        Ok(items.iter().map(data).collect())
    }
}

impl Interface {
    /// All that is needed to go on with the same bits, on any number of ranks. Collective: every rank gets all of it,
    /// about 4 kB for each block of 16² cells in the band. Later releases will read it.
    pub fn save(&mut self) -> Vec<u8> {
        let mut items = Contents::to_resume(&self.scheme).pack(self.busy_blocks());
        items.words = self.team.gather(&items.words);
        let note = Note {
            grid: self.grid,
            scheme: self.scheme,
            boundaries: self.boundaries.given.clone(),
            state: self.state.clone(),
            has_solids: self.solids().is_some(),
        };
        [
            container::encode(&note, items.iter().len(), &items),
            self.solids().map(|it| it.save(&self.team)).unwrap_or_default(),
        ]
        .concat()
    }

    /// From what [`Self::save`] returned, which every rank passes. Collective.
    ///
    /// # Errors
    /// If the bytes are damaged, or from a later release.
    #[cfg(feature = "mpi")]
    pub fn restore(communicator: &impl mpi::traits::Communicator, bytes: &[u8]) -> Result<Self> {
        Self::from_bytes(Team::new(communicator), bytes)
    }

    /// Like `restore`, in one process that need not have MPI running.
    ///
    /// # Errors
    /// If the bytes are damaged, or from a later release.
    pub fn restore_serial(bytes: &[u8]) -> Result<Self> {
        Self::from_bytes(Team::alone(), bytes)
    }

    fn from_bytes(team: Team, bytes: &[u8]) -> Result<Self> {
        let record = team.agree(container::read(&team, bytes, 0).or_refuse("cannot restore the interface"))?;
        let Note { grid, scheme, boundaries, state, has_solids } = record.note;
        let solids = has_solids.then(|| Solids::restore(grid, &bytes[record.end as usize..])).transpose()?;
        let blocks = Contents::to_resume(&scheme).unpack(&record.items)?;
        Self::from_blocks(
            team,
            grid,
            scheme,
            Boundaries::new(boundaries, &grid)?.with_solids(solids.map(Into::into))?,
            state,
            &blocks,
        )
    }
}

/// A copy to go back to, as when a host rejects a step. Making it needs no communication. It shares the original's
/// communicator, so the two must not be used from two threads at once.
impl Clone for Interface {
    fn clone(&self) -> Self {
        Self {
            boundaries: self.boundaries.clone(),
            team: self.team.duplicate(),
            state: self.state.clone(),
            band: self.band.clone(),
            identity: fresh_identity(),
            widths: self.widths.clone(),
            hosts: self.hosts.clone(),
            samples: Samples::new(self.simd, self.grid),
            extended: Default::default(),
            bodies: Default::default(),
            regrid_buffers: Default::default(),
            ..*self
        }
    }
}
