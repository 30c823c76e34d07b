#!/usr/bin/env bash
# Builds the Python package for the tests: as users get it into a virtual environment, and with MPI into TARGET/python-mpi.
# Usage: scripts/install-python.sh VENV TARGET
set -euo pipefail
venv=$(cd "$1" && pwd) target=$2
wheels=$(mktemp -d)
trap 'rm -rf "$wheels"' EXIT
cd "$(dirname "$0")/../bindings/python"

# The package holds an HDF5 of its own, whatever the command is built with. That takes the environment's CMake.
build=(env -u HDF5_DIR PATH="$venv/bin:$PATH" "$venv/bin/maturin" build --quiet --release --auditwheel skip --interpreter "$venv/bin/python")
"${build[@]}" --target-dir "$target/c-wheel" --out "$wheels"
"${build[@]}" --features mpi --target-dir "$target/c-mpi" --out "$wheels/mpi"
install=("$venv/bin/python" -m pip install --quiet --disable-pip-version-check --no-deps --force-reinstall --upgrade)
"${install[@]}" "$wheels"/*.whl
"${install[@]}" --target "$target/python-mpi" "$wheels"/mpi/*.whl
