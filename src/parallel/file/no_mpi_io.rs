//! Without MPI there is one rank, which writes alone.

use std::path::Path;
use std::sync::mpsc::Sender;

use super::{Part, SharedFile};
use crate::error::Result;
use crate::parallel::Team;

pub enum Handle {}

impl Handle {
    pub fn open(_: &Team, _: &Path) -> Result<Option<Self>> {
        Ok(None)
    }

    pub fn write(&self, _: &SharedFile, _: &Part) -> (Result<()>, Option<Sender<()>>) {
        match *self {}
    }
}
