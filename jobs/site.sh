# shellcheck shell=bash
# Everything that differs from one cluster to the next. The other scripts here read it.

# The modules that meniscus was built with, for example:
#   module load gcc openmpi hdf5

# sbatch reads these two itself:
#   export SBATCH_PARTITION=compute SBATCH_ACCOUNT=my-project

# Open MPI needs --mpi=pmix, and MPICH --mpi=pmi2.
: "${MENISCUS_SRUN:=srun --mpi=pmix}"

# The checkout, and the command built in it.
: "${MENISCUS_ROOT:=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)}"
: "${MENISCUS:=${CARGO_TARGET_DIR:-$MENISCUS_ROOT/target}/release/meniscus}"

export MENISCUS_SRUN MENISCUS_ROOT MENISCUS
