#!/usr/bin/env bash
# Installs the missing system packages on Debian or Ubuntu. Anywhere else it says what to install.
# macOS has bash 3.2, so this uses nothing newer.
# Usage: scripts/setup.sh rust|mpi|build|bindings|cmake|python|slurm|mpich|paraview|hypre|arm
set -euo pipefail
PATH=$PATH:/usr/sbin

has() { command -v "$1" >/dev/null 2>&1; }

has_libclang() {
  [[ -n ${LIBCLANG_PATH:-} ]] || compgen -G '/usr/lib/llvm-*/lib/libclang.so' >/dev/null ||
    compgen -G '/usr/lib*/libclang.so*' >/dev/null || [[ $(uname) == Darwin ]]
}

has_hdf5() { [[ -n ${HDF5_DIR:-} ]] || pkg-config --exists hdf5 2>/dev/null || has h5cc || has h5pcc; }

needs_rust() {
  if ! has cargo; then
    echo "Rust 1.89 or newer is needed. Install it from https://rustup.rs, or 'module load rust'." >&2
    exit 1
  fi
  has cc || missing+=(build-essential)
}

needs_mpi() {
  needs_rust
  has pkg-config || missing+=(pkg-config)
  has_libclang || missing+=(libclang-dev)
  # Debian's openmpi-bin has an mpicc that only works with the headers of libopenmpi-dev.
  "${MPICC:-mpicc}" -E -x c - <<<'#include <mpi.h>' >/dev/null 2>&1 || missing+=(libopenmpi-dev)
  has mpirun || has srun || missing+=(openmpi-bin)
}

missing=()
case ${1:-build} in
  rust) needs_rust ;;
  mpi) needs_mpi ;;
  build)
    needs_mpi
    has_hdf5 || missing+=(libhdf5-dev)
    ;;
  arm)
    "$0" build
    has qemu-aarch64 || missing+=(qemu-user)
    has aarch64-linux-gnu-gcc || missing+=(gcc-aarch64-linux-gnu libc6-dev-arm64-cross)
    ;;
  bindings)
    has gfortran || missing+=(gfortran)
    has pgrep || missing+=(procps)
    has timeout || missing+=(coreutils)
    ;;
  cmake) has cmake || missing+=(cmake) ;;
  python) python3 -c 'import ensurepip, venv' 2>/dev/null || missing+=(python3 python3-venv) ;;
  slurm) { has slurmctld && has slurmd && has sbatch && has munged; } || missing+=(slurmctld slurmd slurm-client munge) ;;
  mpich)
    "$0" build
    { has mpirun.mpich && pkg-config --exists hdf5-serial; } || missing+=(mpich libmpich-dev libhdf5-dev)
    ;;
  paraview) { has pvpython && pvpython -c "import paraview.simple" 2>/dev/null; } || missing+=(paraview python3-paraview) ;;
  hypre) [[ -n ${HYPRE_FLAGS:-} || -d /usr/include/hypre ]] || missing+=(libhypre-dev) ;;
  *) echo "usage: $0 rust|mpi|build|bindings|cmake|python|slurm|mpich|paraview|hypre|arm" >&2 && exit 2 ;;
esac
((${#missing[@]})) || exit 0

as_root=(env DEBIAN_FRONTEND=noninteractive)
if ((EUID != 0)); then
  # Ask for a password only if someone is there to type it.
  if [[ -t 0 ]]; then as_root=(sudo "${as_root[@]}"); else as_root=(sudo -n "${as_root[@]}"); fi
fi
if has apt-get && has "${as_root[0]}"; then
  echo "Installing ${missing[*]}"
  "${as_root[@]}" apt-get update -qq && "${as_root[@]}" apt-get install -y -qq --no-install-recommends "${missing[@]}" && exit 0
fi

cat >&2 <<MESSAGE
Some packages are missing, and could not be installed from here.

  Debian, Ubuntu:  sudo apt-get install ${missing[*]}
  Fedora, RHEL:    sudo dnf install gcc gcc-gfortran pkgconf clang-devel openmpi-devel hdf5-devel python3
                   module load mpi/openmpi-x86_64
  macOS:           xcode-select --install; brew install open-mpi hdf5 pkgconf gcc coreutils
  A cluster:       module load openmpi hdf5 llvm    ('module avail' has your site's names)
                   export HDF5_DIR=<that HDF5's prefix> LIBCLANG_PATH=<the folder with libclang.so>

HDF5 must be 1.10.7, 1.12.1 or newer. It may be serial; a parallel one must be built for the same MPI.
MESSAGE
exit 1
