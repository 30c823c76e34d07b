# Every target first installs what it needs, or says what is missing.

export PATH := $(PATH):$(HOME)/.cargo/bin

CASE ?= cases/rotation.toml
RANKS ?= 2
FLOWS ?= 300
OUTPUT ?= results/$(basename $(notdir $(CASE)))
TARGET := $(or $(CARGO_TARGET_DIR),target)
MENISCUS := $(TARGET)/release/meniscus
VENV := .venv
MPI := . scripts/mpi-env.sh &&

.PHONY: run build test lint bench scaling test-flows test-slurm test-mpich test-paraview test-install setup

# Runs CASE on RANKS ranks, replacing the result in OUTPUT, and draws it.
run: build
	$(MPI) mpirun -n $(RANKS) $(MENISCUS) run "$(CASE)" --output "$(OUTPUT)" --overwrite
	$(MENISCUS) plot "$(OUTPUT)"

setup:
	@scripts/setup.sh build

build: setup
	cargo build --release --locked

test: setup $(VENV)/installed
	cargo build --release --locked --bins --examples
	$(MPI) cargo test --release --locked --no-fail-fast
	$(MPI) MENISCUS_BUILD="$(abspath $(TARGET))/release" $(VENV)/bin/python -m pytest -q tests/python

lint: setup $(VENV)/installed
	cargo fmt --check
	cargo clippy --all-targets -- -D warnings
	$(VENV)/bin/ruff check examples tests
	$(VENV)/bin/ruff format --check examples tests
	$(VENV)/bin/mypy examples
	$(VENV)/bin/shellcheck -x .ci/run scripts/*.sh jobs/*.sh jobs/*.sbatch

# Time to accuracy, and each kernel beside its limit.
bench: setup
	cargo bench --bench speed

scaling: setup
	$(MPI) cargo bench --bench scaling -- strong
	$(MPI) cargo bench --bench scaling -- weak

# Hundreds of random flows against markers; it prints the errors of each.
test-flows: setup
	MENISCUS_FLOWS=$(FLOWS) cargo test --release --locked --test suite random_flows -- --nocapture

# Submits the scripts in jobs/ to a one-node SLURM on loopback.
test-slurm: build
	@scripts/setup.sh slurm
	cargo bench --locked --bench scaling --no-run
	scripts/test-slurm.sh

test-mpich:
	@scripts/setup.sh mpich
	scripts/test-mpich.sh

# Opens a result in the system's ParaView, with each of its readers.
test-paraview: build
	@scripts/setup.sh paraview
	timeout 300 pvpython tests/paraview/open_result.py "$(abspath $(MENISCUS))"

# Installs from git and from the packaged crate, and uses each outside the checkout.
test-install: setup
	scripts/test-install.sh

$(VENV)/installed: tests/python/requirements.txt
	@scripts/setup.sh python
	python3 -m venv $(VENV)
	$(VENV)/bin/python -m pip install --quiet --disable-pip-version-check -r $<
	touch $@
