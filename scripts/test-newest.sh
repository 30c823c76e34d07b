#!/usr/bin/env bash
# Builds against the newest Open MPI and HDF5 of conda-forge, as a cluster would have them: outside the system's folders, and
# with HDF5 in lib64. Then it runs the tests of launching, ranks, storage and formats with them.
set -euo pipefail
cd "$(dirname "$0")/.."
# shellcheck source=scripts/conda.sh
source scripts/conda.sh
mkdir -p "${CARGO_TARGET_DIR:-target}/newest"
work=$(cd "${CARGO_TARGET_DIR:-target}/newest" && pwd)
[[ -x $work/mpi/bin/mpicc ]] || create "$work/mpi" openmpi
if [[ ! -d $work/hdf5/lib64 ]]; then
  create "$work/hdf5" 'hdf5=*=nompi*'
  mv "$work/hdf5/lib" "$work/hdf5/lib64"
fi

# The mpicc of conda-forge would otherwise ask for conda's own compiler.
export MPICC=$work/mpi/bin/mpicc OMPI_CC=cc MPIRUN=$work/mpi/bin/mpirun CARGO_TARGET_DIR=$work/target
unset LD_LIBRARY_PATH
HDF5_DIR=$work/hdf5 make build install PREFIX="$work/prefix"
loaded=$(ldd "$CARGO_TARGET_DIR/release/meniscus")
grep -F "$work/mpi/lib/libmpi.so" <<<"$loaded"
grep -F "$work/hdf5/lib64/libhdf5.so" <<<"$loaded"
ldd "$work/prefix/lib/libmeniscus.so" | grep -F "$work/mpi/lib/libmpi.so"

HDF5_DIR=$(scripts/hdf5-prefix.sh "$work/hdf5" "$CARGO_TARGET_DIR")
export HDF5_DIR
cargo test --release --locked --test suite -- --include-ignored launching:: ranks:: storage:: formats:: restarts:: files::
