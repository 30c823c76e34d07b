//! Whether a machine can hold a flow's dense fields.

use bytesize::ByteSize;
use sysinfo::{MemoryRefreshKind, RefreshKind, System};

use super::Flow;
use crate::error::{Error, Result};
use crate::fluid::laws::Laws;
use crate::grid::Grid;
use crate::parallel::Team;

/// The address space over the memory that is touched, as measured.
const RESERVED: f64 = 1.4;

impl Flow {
    /// What the sharp method needs besides, mostly for the vectors of its solve.
    pub(crate) const SHARP_BYTES_PER_CELL: f64 = 950.0;

    /// The peak of memory, as measured on a large grid. The scalars share the cells that the contour cuts.
    pub(crate) fn bytes_per_cell(laws: &Laws) -> f64 {
        360.0 + if laws.scalars.is_empty() { 0.0 } else { 220.0 + 110.0 * laws.scalars.len() as f64 }
    }

    /// Refuses fields that would bring a node down, or that this process may not have. Collective.
    pub(crate) fn check_memory(team: &Team, grid: &Grid, bytes_per_cell: f64) -> Result<()> {
        let of_rank = (grid.cell_count() * bytes_per_cell / team.size as f64) as usize;
        let reserved = (RESERVED * of_rank as f64) as usize;
        let of_node = of_rank.saturating_mul(team.ranks_on_node()) as u64;
        let system =
            System::new_with_specifics(RefreshKind::nothing().with_memory(MemoryRefreshKind::nothing().with_ram()));
        let held = system.total_memory();
        // A system that does not tell gives 0.
        let problem = if (1..of_node).contains(&held) {
            format!("{} on a node that has {}; take fewer cells or more nodes", ByteSize(of_node), ByteSize(held))
        } else if std::hint::black_box(&mut Vec::<u8>::new()).try_reserve_exact(reserved).is_err() {
            // Untouched pages cost nothing, and only the system knows all its limits.
            format!(
                "{} in one process, which a limit such as `ulimit -v` forbids; raise it, or take fewer cells or more ranks",
                ByteSize(reserved as u64)
            )
        } else {
            return team.agree(Ok(()));
        };
        team.agree(Err(Error::Input(format!("grid.cells: with [fluids] the fields are dense, and need {problem}"))))
    }
}
