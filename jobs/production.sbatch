#!/usr/bin/env bash
# Runs a case to its end, over as many submissions as that takes.
# Arguments: CASE.toml OUTPUT [--set KEY=VALUE]...
#
# SLURM signals the ranks two minutes before the time limit. They write a checkpoint and exit with 75,
# and the job puts itself back in the queue. The hourly checkpoints cover a node that fails.
#SBATCH --job-name=meniscus
#SBATCH --ntasks=64
#SBATCH --time=04:00:00
#SBATCH --signal=USR1@120
#SBATCH --requeue
#SBATCH --open-mode=append
set -uo pipefail
# shellcheck source=jobs/site.sh
source "${MENISCUS_ROOT:-$SLURM_SUBMIT_DIR}/jobs/site.sh" || exit

# SLURM kills what is left of a job once this script ends, so it waits for the ranks' checkpoint.
trap 'is_cancelled=1' TERM
read -ra launcher <<<"$MENISCUS_SRUN"
"${launcher[@]}" "$MENISCUS" run "${1:?give a case file}" --output "${2:?give an output folder}" --resume \
  --set output.checkpoint_every=1h "${@:3}"
status=$?

# After SIGTERM, it is for SLURM to say whether the job goes on.
if ((status == 75 && !${is_cancelled:-0})); then
  scontrol requeue "$SLURM_JOB_ID"
fi
exit "$status"
