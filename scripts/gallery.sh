#!/usr/bin/env bash
# Runs each case of docs/gallery.md, and draws it by the command that the page states.
# Usage: scripts/gallery.sh MENISCUS [FOLDER]. A folder keeps the runs for the next time.
set -euo pipefail
meniscus=$1 docs=$(cd "$(dirname "$0")/../docs" && pwd)
work=${2:-$(mktemp -d)}
if (($# < 2)); then trap 'rm -rf "$work"' EXIT; fi
cd "$work"

grep '^    meniscus plot ' "$docs/gallery.md" | while read -ra words; do
  name=$(basename "${words[2]}")
  RUST_LOG=error "$meniscus" run "$name" --resume
  "$meniscus" "${words[@]:1}" --only snapshots
  cp "results/$name/plots/snapshots.png" "$docs/figures/$name.png"
done
