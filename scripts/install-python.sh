#!/usr/bin/env bash
# Builds the Python package for the tests: without MPI into a virtual environment, and with it into TARGET/python-mpi.
# Usage: scripts/install-python.sh VENV TARGET
set -euo pipefail
venv=$(cd "$1" && pwd) target=$2
wheels=$(mktemp -d)
trap 'rm -rf "$wheels"' EXIT
cd "$(dirname "$0")/../bindings/python"

for features in "" mpi; do
  "$venv/bin/maturin" build --quiet --release --auditwheel skip --interpreter "$venv/bin/python" \
    --features "$features" --target-dir "$target/c-$features" --out "$wheels/$features"
done
install=("$venv/bin/python" -m pip install --quiet --disable-pip-version-check --no-deps --force-reinstall --upgrade)
"${install[@]}" "$wheels"/*.whl
"${install[@]}" --target "$target/python-mpi" "$wheels"/mpi/*.whl
