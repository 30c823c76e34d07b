#!/usr/bin/env bash
# Installs the committed tree from its git URL and from its packaged crate, and each binding, and uses them outside the checkout.
set -euo pipefail
root=$(cd "$(dirname "$0")/.." && pwd)
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
export CARGO_TARGET_DIR=${CARGO_TARGET_DIR:-$root/target}/install

cargo package --quiet --locked --no-verify --manifest-path "$root/Cargo.toml"
cd "$work"
tar xf "$CARGO_TARGET_DIR"/package/meniscus-*.crate
cargo install --quiet --locked --root from-crate --path meniscus-*
cargo install --quiet --locked --root from-git --git "file://$root" meniscus
rm -r meniscus-*

for source in from-crate from-git; do
  "$source/bin/meniscus" init zalesak >"$source.toml"
  "$source/bin/meniscus" run "$source.toml"
  "$source/bin/meniscus" plot "results/$source"
  test -s "results/$source/plots/animation.gif"
done

make --silent -C "$root" install PREFIX="$work/prefix"
cp "$root"/bindings/{c/example.c,fortran/example.f90,python/example.py} .
cat >CMakeLists.txt <<'FILE'
cmake_minimum_required(VERSION 3.16)
project(host C Fortran)
find_package(MPI REQUIRED)
find_package(meniscus 0.1 REQUIRED)
add_executable(shared example.c)
add_executable(static example.c)
add_executable(fortran example.f90)
target_link_libraries(shared meniscus::meniscus MPI::MPI_C)
target_link_libraries(static meniscus::static MPI::MPI_C)
target_link_libraries(fortran meniscus::fortran MPI::MPI_Fortran)
FILE
{ cmake -B hosts -DCMAKE_PREFIX_PATH="$work/prefix" && cmake --build hosts; } >/dev/null
read -ra flags <<<"$(PKG_CONFIG_PATH=$work/prefix/lib/pkgconfig pkg-config --cflags --libs meniscus)"
mpicc example.c -o hosts/by-pkg-config "${flags[@]}"

python3 -m venv venv
pip=(venv/bin/python -m pip --quiet --disable-pip-version-check)
# A cluster sets HDF5_DIR for the command, and the package must not heed it.
HDF5_DIR=/usr "${pip[@]}" install "meniscus-flow @ git+file://localhost$root#subdirectory=bindings/python"
as_numbers() { awk '{ printf "%.17g %.17g %.17g %.17g\n", $1, $2, $3, $4 }'; }
expected=$(venv/bin/python example.py | as_numbers)
"${pip[@]}" wheel --no-deps --wheel-dir wheels "$root/bindings/python"
"${pip[@]}" install --force-reinstall --no-deps wheels/*.whl
test "$(venv/bin/python example.py | as_numbers)" = "$expected"

# The wheel serves a machine that has no Rust, MPI or HDF5: nothing is on the path, and it links none of them.
python3 -m venv bare
bare/bin/python -m pip --quiet --disable-pip-version-check install "$(echo wheels/*.whl)[all]"
if ldd bare/lib/python*/site-packages/meniscus/_native/*.so | grep -E 'mpi|hdf5'; then exit 1; fi
alone=(env -i PATH="$work/bare/bin")
"${alone[@]}" meniscus run bubble --set 'grid.cells=[16,64]'
"${alone[@]}" meniscus plot results/bubble
test -s results/bubble/plots/snapshots.png
"${alone[@]}" python -c 'import meniscus; assert meniscus.run("rotation").fields.psi.shape[0] == 9'
"${alone[@]}" python -c 'import meniscus, re; assert not re.search("libmpi|hdf5", open("/proc/self/maps").read())'
refusal=$("$root/scripts/mpirun.sh" -n 2 bare/bin/meniscus run rotation -o twice 2>&1) || status=$?
[[ ${status:-0} == 2 && $refusal == *MPI* ]]

for host in shared static fortran by-pkg-config; do
  test "$("$root/scripts/mpirun.sh" -n 2 "hosts/$host" | as_numbers)" = "$expected"
done
echo "9 passed, 0 failed"
