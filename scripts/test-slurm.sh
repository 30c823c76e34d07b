#!/usr/bin/env bash
# Submits the jobs to a one-node SLURM. The production job is signalled, requeues itself and must finish
# with the contour of a run that was never stopped.
set -euo pipefail
root=$(cd "$(dirname "$0")/.." && pwd)
# shellcheck source=jobs/site.sh
source "$root/jobs/site.sh"
work=$(mktemp -d)
trap '"$root/jobs/local-slurm.sh" stop "$work/slurm"; cat "$work"/slurm-*.out; rm -rf "$work"' EXIT
"$root/jobs/local-slurm.sh" start "$work/slurm"
export SLURM_CONF=$work/slurm/slurm.conf
cd "$work"

wait_until() {
  for _ in {1..1500}; do
    if "$@"; then return; fi
    sleep 0.2
  done
  echo "timed out waiting for: $*" >&2
  return 1
}
has_started() { [[ -e "a result/fields.vtkhdf" ]]; }
has_ended() { [[ -z $(squeue --noheader --jobs="$1") ]]; }
finish() { wait_until has_ended "$1" && [[ $(scontrol show job "$1") == *JobState=COMPLETED* ]]; }

settings=(--set 'grid.cells=[512,512]')
job=$("$root/jobs/submit.sh" --parsable --ntasks=2 --time=10 production "$root/cases/vortex8.toml" "a result" "${settings[@]}")
wait_until has_started
scancel --signal=USR1 "$job"
finish "$job"
grep -q 'resuming from step' "slurm-$job.out"
"$MENISCUS" run "$root/cases/vortex8.toml" --output unbroken "${settings[@]}" 2>/dev/null
cmp <("$MENISCUS" export "a result") <("$MENISCUS" export unbroken)

for study in strong weak; do
  job=$("$root/jobs/submit.sh" --parsable --ntasks=2 --time=10 "$study-scaling" --cells 1024 --repeats 1)
  finish "$job"
  test -s "results/scaling-$job/$study.csv" -a -s "results/scaling-$job/$study.png"
done
# A command that is typed into the shell of an interactive step runs by itself.
typed="'$MENISCUS' run rotation --output typed && '$MENISCUS' sweep rotation --set time.end=0.1,0.2 --output swept; exit"
timeout 60 script --quiet --return --command "srun --mpi=pmix -n2 --pty bash" /dev/null <<<"$typed" >/dev/null
grep -q '"ranks": 1' typed/summary.json
test "$(grep -c ,finished, swept/sweep.csv)" = 2

# Three runs are dealt to two tasks, and each has the ranks that sbatch is given.
"$MENISCUS" sweep rotation --set time.end=0.1,0.2,0.3 --output "an array" --slurm --tasks 2
finish "$(sbatch --parsable --ntasks=2 --time=10 "an array/sweep.sbatch")"
test "$(grep -c ,finished, "an array/sweep.csv")" = 3
test "$(cat "an array"/*/summary.json | grep -c '"ranks": 2')" = 3
echo "6 passed, 0 failed"
