//! The C interface of meniscus. `include/meniscus.h` is generated from it, with these comments.
//!
//! Every pointer must be null or valid for what its type and any count beside it say. That is the one condition on which
//! the functions here are safe, and it is not repeated at each.

mod boundary;
mod case;
/// cbindgen:ignore
mod floating_point;
mod flow;
mod interface;
mod python;
mod shape;
mod status;
mod types;
mod velocity;
pub mod version;
