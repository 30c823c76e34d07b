//! The command without MPI, which is one process.

use super::{Team, launcher};
use crate::error::{Result, refuse};

pub struct Job {
    pub team: Team,
}

/// Each run that it starts on several ranks is refused, with the reason.
pub fn srun() -> &'static str {
    "srun"
}

impl Job {
    pub fn start() -> Result<Self> {
        if launcher::needs_mpi()? && launcher::stated_size().is_none_or(|(_, size)| size > 1) {
            refuse!(
                "this meniscus was built without MPI, as that of the Python package is, so it runs in one process. Install \
                 the command with cargo for more ranks. For a farm of separate runs, set MENISCUS_MPI=no"
            );
        }
        Ok(Self { team: Team::alone() })
    }
}
