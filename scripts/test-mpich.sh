#!/usr/bin/env bash
# Builds against Debian's MPICH, in a target folder of its own, and runs the tests of ranks and bad input.
set -euo pipefail
cd "$(dirname "$0")/.."

# Both must be set: with only one of them, the program links two MPIs.
export MPICC=mpicc.mpich
HDF5_DIR=$(pkg-config --libs-only-L hdf5-mpich | grep -o '/[^ ]*hdf5/mpich')
export HDF5_DIR MPIRUN=mpirun.mpich CARGO_TARGET_DIR=${CARGO_TARGET_DIR:-target}/mpich

# MPICH's waiting ranks spin, so tests with more ranks than cores are slow, and run one at a time.
cargo test --release --locked --test suite -- --test-threads=1 ranks::the_default ranks::ranks_that bad_input::
