//! Whether a machine can hold a flow's dense fields.

use indicatif::HumanBytes;
use sysinfo::{MemoryRefreshKind, RefreshKind, System};

use crate::case::Case;
use crate::error::{Error, Result};
use crate::fluid::Flow;
use crate::parallel::Team;

/// Refuses fields that would bring a node down. Collective.
pub fn check(team: &Team, case: &Case) -> Result<()> {
    let Some(_) = case.flow else { return Ok(()) };
    let of_rank = case.grid.cell_count() * Flow::bytes_per_cell(&case.forces.laws) / team.size as f64;
    let needed = (of_rank * team.ranks_on_node() as f64) as u64;
    let system =
        System::new_with_specifics(RefreshKind::nothing().with_memory(MemoryRefreshKind::nothing().with_ram()));
    // A system that does not tell gives 0.
    team.agree(match Some(system.total_memory()).filter(|held| (1..needed).contains(held)) {
        Some(held) => Err(Error::Input(format!(
            "grid.cells: with [fluids] the fields are dense, and need {} on a node that has {}; take fewer cells or more nodes",
            HumanBytes(needed),
            HumanBytes(held)
        ))),
        None => Ok(()),
    })
}
