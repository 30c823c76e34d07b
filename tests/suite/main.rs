//! Tests of the command and the library from outside. Run them with `make test`, which sets MPI up.

mod accuracy;
mod bad_input;
mod commands;
mod crowds;
mod files;
mod flow_runs;
mod flows;
mod formats;
mod harness;
mod launching;
mod library;
mod random_flows;
mod ranks;
mod reference;
mod restarts;
mod rough_flows;
mod shapes;
mod sliding;
mod storage;
mod symmetry;
mod traffic;
mod two_phase;
mod walls;
mod warnings;
