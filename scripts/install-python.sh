#!/usr/bin/env bash
# Installs the Python package for the tests. It has the command's features, so the library is not compiled again.
# Usage: scripts/install-python.sh VENV
set -euo pipefail
venv=$(cd "$1" && pwd)
cd "$(dirname "$0")/../bindings/python"

PATH=$venv/bin:$PATH MATURIN_PEP517_ARGS="--features cli --auditwheel skip" \
  python -m pip install --quiet --disable-pip-version-check --no-build-isolation --no-deps --force-reinstall .
