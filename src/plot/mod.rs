//! Pictures, drawn without Python or a display.

mod arrows;
mod draw;
mod figure;
mod flow;
pub(crate) mod result;
mod scale;
pub(crate) mod start;

pub use figure::{Figure, Mark, Panel, Series};
pub use scale::Axis;
