//! Tests of the command and the library from outside. Run them with `make test`, which sets MPI up.

mod accuracy;
mod bad_input;
mod commands;
mod files;
mod flows;
mod formats;
mod harness;
mod library;
mod ranks;
mod reference;
mod restarts;
mod shapes;
mod symmetry;
