#!/usr/bin/env bash
# Submits one of the jobs here with the settings in site.sh. Options before the job's name go to sbatch:
#   jobs/submit.sh --nodes=4 --ntasks=512 --time=12:00:00 production case.toml results/big
#   jobs/submit.sh --ntasks=256 strong-scaling --cells 65536
set -euo pipefail
here=$(cd "$(dirname "$0")" && pwd)
# shellcheck source=jobs/site.sh
source "$here/site.sh"

options=()
while [[ ${1:-} == -* ]]; do
  options+=("$1")
  shift
done
if [[ ! -f $here/${1:-}.sbatch ]]; then
  echo "usage: $0 [--sbatch-option=value]... production|strong-scaling|weak-scaling [argument]..." >&2
  exit 2
fi
exec sbatch "${options[@]}" "$here/$1.sbatch" "${@:2}"
