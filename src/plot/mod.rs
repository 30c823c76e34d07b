//! Pictures, drawn without Python or a display.

mod draw;
mod figure;
pub(crate) mod result;
mod scale;

pub use figure::{Figure, Mark, Panel, Series};
pub use scale::Axis;
