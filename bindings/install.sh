#!/usr/bin/env bash
# Installs the C library that has been built, and the Fortran module if there is a compiler for it.
# Usage: bindings/install.sh FOLDER_OF_THE_BUILD PREFIX, with DESTDIR, FC and MENISCUS_MPI_LIBS from the environment.
set -euo pipefail
here=$(cd "$(dirname "$0")" && pwd)
built=$1 root=${DESTDIR:-}$2 fortran=${FC:-gfortran}
version=$(sed -n 's/^version = "\(.*\)"$/\1/p' "$here/c/Cargo.toml")
system_libraries="${MENISCUS_MPI_LIBS:-} -lpthread -ldl -lm"

mkdir -p "$root"/{include,lib/pkgconfig,lib/cmake/meniscus}
install -m 644 "$here/c/include/meniscus.h" "$here/fortran/meniscus.f90" "$root/include"
install -m 644 "$built/libmeniscus_c.a" "$root/lib/libmeniscus.a"
ending=so shared=libmeniscus.so.0
if [[ -e $built/libmeniscus_c.dylib ]]; then ending=dylib shared=libmeniscus.0.dylib; fi
install "$built/libmeniscus_c.$ending" "$root/lib/$shared"
ln -sf "$shared" "$root/lib/libmeniscus.$ending"

libraries=-lmeniscus
if command -v "$fortran" >/dev/null; then
  work=$(mktemp -d)
  trap 'rm -rf "$work"' EXIT
  (cd "$work" && "$fortran" -O2 -fPIC -c "$here/fortran/meniscus.f90" && ar rcs libmeniscus_fortran.a meniscus.o)
  install -m 644 "$work/meniscus.mod" "$root/include"
  install -m 644 "$work/libmeniscus_fortran.a" "$root/lib"
  libraries="-lmeniscus_fortran $libraries"
else
  echo "There is no $fortran, so Fortran users compile include/meniscus.f90 themselves; or set FC." >&2
fi

# Both find the prefix from their own place, so it may be moved.
cat >"$root/lib/pkgconfig/meniscus.pc" <<FILE
prefix=\${pcfiledir}/../..
Name: meniscus
Description: Conservative level-set interface capturing in 2D
Version: $version
Cflags: -I\${prefix}/include
Libs: -L\${prefix}/lib -Wl,-rpath,\${prefix}/lib $libraries
Libs.private: $system_libraries
FILE
read -ra words <<<"$system_libraries"
sed -e "s|@SYSTEM_LIBRARIES@|${words[*]}|" -e "s|@SHARED_LIBRARY@|$shared|" "$here/c/meniscus-config.cmake.in" \
  >"$root/lib/cmake/meniscus/meniscus-config.cmake"
cat >"$root/lib/cmake/meniscus/meniscus-config-version.cmake" <<FILE
set(PACKAGE_VERSION $version)
if(NOT PACKAGE_FIND_VERSION VERSION_GREATER PACKAGE_VERSION)
  set(PACKAGE_VERSION_COMPATIBLE TRUE)
endif()
FILE
