#!/usr/bin/env bash
# The body of the two scaling jobs. Build first, where there is a network: cargo bench --bench scaling --no-run
set -euo pipefail
# shellcheck source=jobs/site.sh
source "$(dirname "$0")/site.sh"

ranks=1
for ((count = 2; count <= SLURM_NTASKS; count *= 2)); do
  ranks+=,$count
done
exec cargo bench --offline --quiet --manifest-path "$MENISCUS_ROOT/Cargo.toml" --bench scaling -- \
  "$@" --ranks "$ranks" --launcher "$MENISCUS_SRUN --distribution=block,Pack -n" --output "$PWD/results/scaling-$SLURM_JOB_ID"
