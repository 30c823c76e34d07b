//! Properties that are formulas, and the scalars that those may read.

mod fault;
mod law;
mod scalar;
mod variables;

pub use fault::Fault;
pub use law::{Law, Laws};
pub use scalar::{Scalar, Stored};
pub use variables::{Seen, Variable, Variables, interpolate};
