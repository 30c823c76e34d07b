//! Results and checkpoints: what they hold, reading them, and writing them.

pub mod migration;
#[cfg(feature = "hdf5")]
pub mod raw;
#[cfg(feature = "hdf5")]
mod reader;
#[cfg(feature = "command")]
mod writing;

#[cfg(feature = "hdf5")]
pub use reader::Reader;
#[cfg(feature = "command")]
pub use writing::{Folder, Loaded, Mode, Recorder, SUMMARY, Saved, Writer, last_note};

use crate::grid::{Grid, SIDE};
use crate::interface::Origins;
use crate::scheme::Quantity;

/// The version of the layout of `fields.vtkhdf`. Every earlier one must stay readable. The second added graded grids, and the third
/// [`STEP_SCALE`], the provenance and axes that move.
const FORMAT_VERSION: i64 = 3;
/// The dimension of the series, which holds their times. In xarray's trees a group cannot have a `time` of another length than the root's.
const STEP_SCALE: &str = "t";
pub const RESULT_FILE: &str = "fields.vtkhdf";

#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Layout {
    Dense,
    Band,
}

impl Layout {
    pub const MAX_DENSE_CELLS: f64 = (1u64 << 30) as f64;

    pub fn default_for(grid: &Grid) -> Self {
        if grid.cell_count() <= 4096.0 * 4096.0 { Self::Dense } else { Self::Band }
    }
}

/// By the key that names each file.
pub type Checksums = std::collections::BTreeMap<String, String>;

/// What a run has taken from other files.
#[derive(Clone, Default, serde::Serialize, serde::Deserialize)]
pub struct Provenance {
    pub checksums: Checksums,
    /// How many frames the result had that it starts from.
    pub frames_of_start: usize,
    /// What its sides inherit from that.
    pub origins: Origins,
}

/// What a result says of itself.
#[derive(Clone)]
pub struct Header {
    pub grid: Grid,
    pub layout: Layout,
    pub quantities: Vec<Quantity>,
    /// A flow's fields, which are dense in either layout.
    pub flow_fields: Vec<String>,
    /// Whether it holds a flow's budgets, which those of the first release lack.
    pub has_budgets: bool,
    /// The series of probes and forces.
    pub readings: Vec<String>,
    pub has_drops: bool,
    /// Whether its run keeps a journal, from which it can be written again.
    pub has_journal: bool,
    /// ε, and |ψ| beyond the band, in the grid's unit of length.
    pub epsilon: f64,
    pub plateau: f64,
    /// The resolved case, as TOML.
    pub case: String,
    pub provenance: Provenance,
}

impl Header {
    /// A field's value beyond the band: outside the phase, and inside.
    pub fn on_plateau(&self, quantity: Quantity) -> [f64; 2] {
        quantity.on_plateau(self.plateau)
    }

    fn path_of(&self, quantity: Quantity) -> String {
        format!("{}/{}", if self.layout == Layout::Band { "band" } else { "" }, quantity.name())
    }

    pub fn has_flow(&self) -> bool {
        !self.flow_fields.is_empty()
    }

    pub fn has_field(&self, name: &str) -> bool {
        self.flow_fields.iter().any(|known| known == name)
    }

    /// Whether its grid follows the inside fluid.
    pub fn follows(&self) -> bool {
        let case = self.case.parse::<toml::Table>().unwrap_or_default();
        case.get("frame").and_then(|it| it.get("follow")?.as_str()).is_some_and(|axes| axes != "none")
    }

    /// The names of the scalars.
    pub fn scalars(&self) -> impl Iterator<Item = &str> {
        self.flow_fields.iter().map(String::as_str).filter(|name| self.readings.contains(&format!("total_{name}")))
    }

    /// The path and the layout of each field: the quantities, and then the flow's.
    fn fields(&self) -> impl Iterator<Item = (String, Layout)> {
        let of_flow = self.flow_fields.iter().map(|name| (format!("/{name}"), Layout::Dense));
        self.quantities.iter().map(|&quantity| (self.path_of(quantity), self.layout)).chain(of_flow)
    }

    /// Of a field. Larger chunks hold more plateau to compress, and smaller ones make a longer index.
    fn chunk_shape(&self, layout: Layout) -> [usize; 3] {
        let side = ((self.grid.cell_count().sqrt() / 32.0) as usize).next_power_of_two().clamp(64, 256);
        match layout {
            Layout::Dense => [1, side.min(self.grid.cells[1]), side.min(self.grid.cells[0])],
            Layout::Band => [32, SIDE, SIDE],
        }
    }

    /// The names of the time series, in the order of a row.
    pub fn series(&self) -> Vec<&str> {
        let always = crate::Diagnostics::default().columns().map(|(name, _)| name);
        let of_flow =
            crate::FlowDiagnostics::default().columns().map(|(name, _)| name).into_iter().filter(|_| self.has_flow());
        let budgets = Self::budget_names().into_iter().filter(|_| self.has_budgets);
        let fixed = always.into_iter().chain(of_flow).chain(budgets).map(|name| -> &str { name });
        let integrals = self.integrated().map(|quantity| -> &str { quantity.name() });
        fixed.chain(self.readings.iter().map(String::as_str)).chain(integrals).collect()
    }

    fn budget_names() -> [&'static str; 7] {
        crate::FlowDiagnostics::default().budget_columns(&Default::default()).map(|(name, _)| name)
    }

    /// A row of the journal as this result has it. One from before the budgets gets NaN for them.
    fn complete_row(&self, row: &[f64]) -> Vec<f64> {
        let (missing, (first, last)) =
            (self.series().len() - row.len(), row.split_at(row.len() - self.integrated().count()));
        [first, &vec![f64::NAN; missing], last].concat()
    }

    /// The fields whose size is also integrated over the domain at every step.
    pub fn integrated(&self) -> impl Iterator<Item = Quantity> + '_ {
        self.quantities.iter().copied().filter(|quantity| matches!(quantity, Quantity::Energy | Quantity::Residual))
    }
}
