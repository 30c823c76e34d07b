#!/usr/bin/env bash
# Builds against Debian's MPICH, in a target folder of its own, and runs the tests of ranks and bad input.
set -euo pipefail
cd "$(dirname "$0")/.."

# With an HDF5 that was built for Open MPI, the program would link two MPIs.
export MPICC=mpicc.mpich
HDF5_DIR=$(pkg-config --libs-only-L hdf5-serial | grep -o '/[^ ]*hdf5/serial')
export HDF5_DIR MPIRUN=mpirun.mpich CARGO_TARGET_DIR=${CARGO_TARGET_DIR:-target}/mpich

# MPICH's waiting ranks spin, so tests with more ranks than cores are slow, and run one at a time.
cargo test --release --locked --test suite -- --test-threads=1 ranks::the_default ranks::ranks_that bad_input:: storage::a_folder
