# Every target first installs what it needs, or says what is missing.

# With its own default, the make of macOS would not look for programs on this path.
SHELL := bash
export PATH := $(PATH):$(HOME)/.cargo/bin

CASE ?= cases/rotation.toml
RANKS ?= 2
FLOWS ?= 300
OUTPUT ?= results/$(basename $(notdir $(CASE)))
TARGET := $(or $(CARGO_TARGET_DIR),target)
MENISCUS := $(TARGET)/release/meniscus
VENV := .venv
PREFIX ?= /usr/local
# Of the C library: mpi, hdf5, both with a comma between, or nothing.
FEATURES ?= mpi
MPICC ?= mpicc
HYPRE_FLAGS ?= -isystem /usr/include/hypre -lHYPRE
MPI := . scripts/mpi-env.sh &&
CARGO_TEST := cargo test --release --locked
HEADER := cargo run --quiet --locked -p meniscus-header --config profile.dev.opt-level=0
ifneq ($(shell scripts/can-lock.sh "$(TARGET)" && echo yes),yes)
export CARGO_INCREMENTAL := 0
endif
ifdef HDF5_DIR
override HDF5_DIR := $(shell scripts/hdf5-prefix.sh "$(HDF5_DIR)" "$(abspath $(TARGET))")
export HDF5_DIR
endif

.PHONY: run build install bindings header test test-one test-unit test-arm lint bench bench-hypre scaling validate gallery test-flows test-slurm test-mpich test-newest test-paraview test-install setup

# Runs CASE on RANKS ranks, replacing the result in OUTPUT, and draws it.
run: build
	$(MPI) mpirun -n $(RANKS) $(MENISCUS) run "$(CASE)" --output "$(OUTPUT)" --overwrite
	$(MENISCUS) plot "$(OUTPUT)"

setup:
	@scripts/setup.sh build

build: setup
	cargo build --release --locked

# The C library with its header, the Fortran module, and files for pkg-config and CMake.
install:
	@scripts/setup.sh $(if $(findstring hdf5,$(FEATURES)),build,$(if $(FEATURES),mpi,rust))
	cargo build --release --locked -p meniscus-c --features "$(FEATURES)"
	MENISCUS_MPI_LIBS="$(if $(findstring mpi,$(FEATURES)),$(filter -L% -l% -Wl%,$(shell $(MPICC) -show)))" \
	  bindings/install.sh "$(TARGET)/release" "$(PREFIX)"

# Installs every binding where the tests look for it. With the command's features they all share its build of the library.
bindings: setup $(VENV)/installed
	@scripts/setup.sh bindings
	$(MAKE) install PREFIX="$(abspath $(TARGET))/prefix" FEATURES=mpi,cli DESTDIR=
	CARGO_TARGET_DIR="$(abspath $(TARGET))" scripts/install-python.sh $(VENV)

header:
	$(HEADER) >bindings/c/include/meniscus.h

test: bindings
	$(HEADER) | diff bindings/c/include/meniscus.h -
	cargo build --release --locked --bins --examples
	$(MPI) $(CARGO_TEST) --no-fail-fast -p meniscus -p meniscus-c --features meniscus-c/cli
	$(MPI) MENISCUS_BUILD="$(abspath $(TARGET))/release" $(VENV)/bin/python -m pytest -q -n 2 tests/python

# The tests of tests/suite, or those within src, whose names hold TEST.
test-one: setup
	$(MPI) $(CARGO_TEST) --test suite -- --include-ignored $(TEST)

test-unit: setup
	$(MPI) $(CARGO_TEST) --lib -- $(TEST)

lint: setup $(VENV)/installed
	@scripts/setup.sh bindings
	cargo fmt --check --all
	cargo clippy --all-targets -- -D warnings
	cargo clippy --all-targets --no-default-features -- -D warnings
	cargo clippy --all-targets -p meniscus-c -- -D warnings
	cargo clippy -p meniscus-header -- -D warnings
	cargo clippy -p meniscus-c --features command -- -D warnings
	cargo clippy -p meniscus-c --features mpi,hdf5 -- -D warnings
	gfortran -std=f2018 -Wall -Wextra -Werror -fsyntax-only -J "$(TARGET)" bindings/fortran/meniscus.f90
	$(VENV)/bin/ruff check bindings examples tests
	$(VENV)/bin/ruff format --check bindings examples tests
	MYPYPATH=bindings/python/src $(VENV)/bin/mypy examples bindings/python
	$(VENV)/bin/shellcheck -x .ci/run bindings/*.sh scripts/*.sh jobs/*.sh jobs/*.sbatch

# Time to accuracy, and each kernel beside its limit.
bench: setup
	cargo bench --bench speed
	$(MPI) cargo bench --bench coupling

# The pressure solve beside hypre's, which nothing else needs.
bench-hypre: setup
	@scripts/setup.sh hypre
	mkdir -p "$(TARGET)"
	$(MPICC) -O2 -Wall -Wextra -Werror benches/pressure/pfmg.c $(HYPRE_FLAGS) -o "$(TARGET)/pfmg"
	$(MPI) PFMG="$(abspath $(TARGET))/pfmg" cargo bench --bench pressure

scaling: setup
	$(MPI) cargo bench --bench scaling -- strong
	$(MPI) cargo bench --bench scaling -- weak
	$(MPI) cargo bench --bench scaling -- strong --flow --steps 30
	$(MPI) cargo bench --bench scaling -- weak --flow --steps 30

# The flow solver's benchmarks, each figure beside its limit, and the tests that take long.
validate: build $(VENV)/installed
	status=0; $(MPI) $(CARGO_TEST) --test suite -- --ignored || status=1; \
	$(VENV)/bin/python -B tests/validation/validate.py $(MENISCUS) || status=1; exit $$status

# Draws the manual's pictures again, by the commands that docs/gallery.md states.
gallery: build
	scripts/gallery.sh "$(abspath $(MENISCUS))"

# Hundreds of random flows against markers and against their budgets; it prints the errors of each.
test-flows: setup
	MENISCUS_FLOWS=$(FLOWS) $(CARGO_TEST) --test suite random_ -- --nocapture

# Submits the scripts in jobs/ to a one-node SLURM on loopback.
test-slurm: build
	@scripts/setup.sh slurm
	cargo bench --locked --bench scaling --no-run
	scripts/test-slurm.sh

test-mpich:
	@scripts/setup.sh mpich
	scripts/test-mpich.sh

# Builds against the newest Open MPI and HDF5 of conda-forge, and tests with them.
test-newest:
	scripts/test-newest.sh

# Builds for aarch64, and runs tests under emulation.
test-arm:
	@scripts/setup.sh arm
	scripts/test-arm.sh

# Opens a result in the system's ParaView, with each of its readers.
test-paraview: build
	@scripts/setup.sh paraview
	timeout 300 pvpython tests/paraview/open_result.py "$(abspath $(MENISCUS))"

# Installs from git and from the packaged crate, and every binding, and uses each outside the checkout.
test-install: setup
	@scripts/setup.sh bindings
	@scripts/setup.sh python
	@scripts/setup.sh cmake
	scripts/test-install.sh

$(VENV)/installed: tests/python/requirements.txt
	@scripts/setup.sh python
	python3 -m venv --clear $(VENV)
	$(VENV)/bin/python -m pip install --quiet --disable-pip-version-check -r $<
	touch $@
