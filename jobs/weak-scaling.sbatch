#!/usr/bin/env bash
# Weak scaling: one wavy interface, with a wavelength for each of 1, 2, 4, … of the job's ranks. Arguments go to the benchmark.
#SBATCH --job-name=meniscus-weak
#SBATCH --ntasks=64
#SBATCH --time=01:00:00
#SBATCH --exclusive
exec "${MENISCUS_ROOT:-$SLURM_SUBMIT_DIR}/jobs/scaling.sh" weak "$@"
