#!/usr/bin/env bash
# mpirun for tests, which start many jobs at once on few cores. It has a time-out.
# shellcheck source=scripts/mpi-env.sh
source "$(dirname "$0")/mpi-env.sh"
export OMPI_MCA_mpi_yield_when_idle=1 OMPI_MCA_hwloc_base_binding_policy=none OMPI_MCA_odls_base_sigkill_timeout=0

# Jobs that share a temporary folder race to make and remove Open MPI's session folder in it.
TMPDIR=$(mktemp -d) || exit
export TMPDIR
trap 'rm -rf "$TMPDIR"' EXIT
timeout --kill-after=5 200 "${MPIRUN:-mpirun}" "$@"
