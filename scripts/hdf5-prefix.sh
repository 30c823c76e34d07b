#!/bin/sh
# Prints a prefix under which an HDF5's libraries are in `lib`, which is the only place where its Rust crate looks.
# Usage: scripts/hdf5-prefix.sh HDF5_DIR FOLDER_FOR_LINKS
set -eu
if [ -e "$1/lib64/libhdf5.so" ] && [ ! -e "$1/lib/libhdf5.so" ]; then
  # Each HDF5 gets a name of its own, so that cargo notices a change.
  links=$2/hdf5-$(printf %s "$1" | cksum | cut -d' ' -f1)
  mkdir -p "$links"
  ln -sfn "$1/include" "$links/include"
  ln -sfn "$1/lib64" "$links/lib"
  echo "$links"
else
  echo "$1"
fi
