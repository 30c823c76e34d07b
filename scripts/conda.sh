# shellcheck shell=bash
# Sourced by the scripts that take packages from conda-forge.
conda=$(command -v micromamba || command -v mamba || command -v conda) || {
  echo "This needs micromamba, mamba or conda: see https://conda-forge.org/download" >&2
  exit 1
}

# Usage: create FOLDER PACKAGE...
create() { "$conda" create -q -y --override-channels -c conda-forge -p "$@"; }
