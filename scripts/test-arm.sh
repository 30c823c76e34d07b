#!/usr/bin/env bash
# Builds for aarch64, with conda-forge's Rust and Debian's Open MPI and HDF5, and runs tests under QEMU.
# Arguments choose among the tests of tests/suite. All of them would take hours.
set -euo pipefail
cd "$(dirname "$0")/.."
# shellcheck source=scripts/conda.sh
source scripts/conda.sh
arm=aarch64-unknown-linux-gnu
mkdir -p "${CARGO_TARGET_DIR:-target}/arm"
work=$(cd "${CARGO_TARGET_DIR:-target}/arm" && pwd)
root=$work/root libraries=$work/root/usr/lib/aarch64-linux-gnu
[[ -x $work/rust/bin/cargo ]] || create "$work/rust" rust=1.94.0 "rust-std-$arm=1.94.0"

# The packages are only unpacked, as they would conflict with this machine's own.
if [[ ! -d $root ]]; then
  mkdir -p "$work"/apt/{lists,archives}/partial
  touch "$work/apt/status"
  apt=(apt-get -qq -o APT::Architecture=arm64 -o APT::Architectures=arm64 -o "Dir::State=$work/apt"
    -o "Dir::State::status=$work/apt/status" -o "Dir::Cache=$work/apt")
  "${apt[@]}" update
  "${apt[@]}" install --download-only --no-install-recommends libopenmpi-dev libhdf5-dev
  for package in "$work"/apt/archives/*.deb; do dpkg --extract "$package" "$root"; done
fi
cat >"$work/mpicc" <<FILE
#!/bin/sh
compiler="aarch64-linux-gnu-gcc -I$libraries/openmpi/include -L$libraries/openmpi/lib -lmpi"
if [ "\$1" = -show ]; then echo "\$compiler"; else exec \$compiler "\$@"; fi
FILE
chmod +x "$work/mpicc"

search=$libraries:$root/lib/aarch64-linux-gnu:$libraries/hdf5/serial
export PATH=$work/rust/bin:$PATH CARGO_TARGET_DIR=$work/target CARGO_INCREMENTAL=0
export CARGO_TARGET_AARCH64_UNKNOWN_LINUX_GNU_LINKER=aarch64-linux-gnu-gcc
export CARGO_TARGET_AARCH64_UNKNOWN_LINUX_GNU_RUSTFLAGS="-C link-arg=-Wl,-rpath-link,$search"
# The crate loads an HDF5 to ask for its version, so it gets this machine's too.
mkdir -p "$work/hdf5/bin"
ln -sf "/usr/lib/$(uname -m)-linux-gnu/hdf5/serial/libhdf5.so" "$work/hdf5/bin"
ln -sfn "$root/usr/include/hdf5/serial" "$work/hdf5/include"
ln -sfn "$libraries/hdf5/serial" "$work/hdf5/lib"
built=$(MPICC=$work/mpicc HDF5_DIR=$work/hdf5 BINDGEN_EXTRA_CLANG_ARGS=--sysroot=$root \
  cargo test --release --locked --target "$arm" --no-run --lib --test suite 2>&1 | tee >(cat >&2))
program() { sed -n "s|^ *Executable $1 (\(.*\))$|\1|p" <<<"$built"; }

# The tests start the command by its path, so a script that emulates it takes its place until they end.
command=$CARGO_TARGET_DIR/$arm/release/meniscus
emulator=(qemu-aarch64 -cpu neoverse-n1 -L "$root" -E "LD_LIBRARY_PATH=$search")
mv "$command" "$command.arm"
trap 'mv "$command.arm" "$command"' EXIT
{ echo '#!/usr/bin/env bash' && printf '%q ' exec "${emulator[@]}" "$command.arm" && echo '"$@"'; } >"$command"
chmod +x "$command"
(($#)) || set -- library:: reference:: formats:: symmetry:: shapes:: ranks::ranks_that
# That test starts its own program again, which the system cannot run.
"${emulator[@]}" "$(program 'unittests src/lib.rs')" --skip a_panic_on_one_rank
"${emulator[@]}" "$(program tests/suite/main.rs)" "$@"
