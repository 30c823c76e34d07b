//! A flow as bytes.

use serde::{Deserialize, Serialize};

use super::{Flow, FlowState, Fluids};
use crate::container::{self, Items};
use crate::error::{Context, Result};
use crate::interface::Interface;
use crate::parallel::Team;

#[derive(Serialize, Deserialize)]
struct Note {
    fluids: Fluids,
    state: FlowState,
}

impl Flow {
    /// All that is needed to go on with the same bits, on any number of ranks. Collective: every rank gets all of it,
    /// about 66 bytes a cell. Later releases will read it.
    pub fn save(&mut self) -> Vec<u8> {
        let mut items = self.saved_fields();
        items.words = self.patch.team.gather(&items.words);
        let note = Note { fluids: self.fluids, state: self.state };
        [container::encode(&note, items.iter().len(), &items), self.interface.save()].concat()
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
        let record = team.agree(container::read::<Note>(&team, bytes, 0).or_refuse("cannot restore the flow"))?;
        let interface = Interface::from_bytes(team, &bytes[record.end as usize..])?;
        Self::resume(interface, record.note.fluids, record.note.state, &record.items)
    }

    /// Collective.
    pub(crate) fn resume(interface: Interface, fluids: Fluids, state: FlowState, fields: &Items) -> Result<Self> {
        let mut flow = Self::unstarted(interface, fluids, state)?;
        flow.load_fields(fields)?;
        flow.sides.update(&flow.patch, [flow.time(); 2]);
        flow.patch.fill_ghosts(flow.fields.velocity.each_mut(), (2, flow.sides.mirrors()));
        Ok(flow)
    }
}
