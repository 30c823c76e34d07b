//! All that a run writes. It is the only writer of HDF5.

mod checkpoint;
mod chunks;
mod driver;
mod edit;
mod folder;
mod guard;
mod index;
mod inventory;
mod journal;
mod recorder;
mod shared_record;
mod skeleton;
mod undo;
mod writer;
mod xdmf;

pub use checkpoint::{Loaded, last_note};
pub use folder::{Folder, Mode, SUMMARY};
pub use recorder::{Recorder, Saved};
pub use writer::Writer;

use super::{FORMAT_VERSION, Header, Layout, Provenance, RESULT_FILE, STEP_SCALE};

const XDMF_FILE: &str = "fields.xdmf";
