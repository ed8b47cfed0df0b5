# make demo    a diagram on two ranks, and its picture
# make test    the whole suite
# make test-bounds    the tests of the kernels again, with Numba's bounds checks
# make test-cluster   jobs on two nodes of a real Slurm, in network namespaces; needs root
# make lint    ruff, mypy and the direction of imports
# make bench   the benchmark; DATA=folder adds the real fields, BENCH="..." chooses its parts

PYTHON ?= python3
VENV ?= .venv
SYSTEM_PATH := $(subst $(abspath $(VENV))/bin:,,$(PATH))
export PATH := $(abspath $(VENV))/bin:$(SYSTEM_PATH)
PIP = $(VENV)/bin/python -m pip --quiet --disable-pip-version-check

# Open MPI otherwise refuses root, and more ranks than cores. Other MPIs ignore these.
export OMPI_ALLOW_RUN_AS_ROOT = 1
export OMPI_ALLOW_RUN_AS_ROOT_CONFIRM = 1
export OMPI_MCA_rmaps_base_oversubscribe = 1
export PRTE_MCA_rmaps_default_mapping_policy = :oversubscribe

.PHONY: demo test test-bounds test-cluster lint bench mpi system-packages

demo: mpi
	mkdir -p build
	$(VENV)/bin/python benchmarks/fields.py turbulence 128 build/turbulence.npy
	env mpiexec -n 2 ddms compute build/turbulence.npy -o build/turbulence.vtu
	$(VENV)/bin/ddms plot build/turbulence.vtu

test: system-packages $(VENV)/.dev
	@$(MAKE) --no-print-directory mpi
	$(VENV)/bin/pytest --numprocesses auto --maxprocesses 4 --dist loadfile $(TESTS)
	@tools/system-packages

test-bounds: $(VENV)/.dev
	NUMBA_BOUNDSCHECK=1 $(VENV)/bin/pytest --numprocesses auto --maxprocesses 4 --dist worksteal \
		tests/engine/test_properties.py tests/grid/test_values.py tests/grid/test_memoised_walls.py \
		tests/features/test_regions.py tests/features/test_cycles.py tests/features/test_places.py \
		tests/features/test_structure.py::test_seeded_grids_on_any_tiles \
		tests/functions/test_small_images.py tests/files/test_fuzz.py tests/mesh/test_pairs.py::test_pairs \
		tests/mesh/test_regions.py::test_the_functions_on_a_grid_as_a_mesh $(TESTS)

test-cluster: $(VENV)/.dev
	@tools/system-packages slurmctld slurmd slurm-client libpmix-dev
	@$(MAKE) --no-print-directory mpi
	$(VENV)/bin/pytest tests/cluster

lint: $(VENV)/.dev
	$(VENV)/bin/ruff check .
	$(VENV)/bin/ruff format --check .
	$(VENV)/bin/mypy
	$(VENV)/bin/lint-imports --no-cache

bench: mpi $(VENV)/.bench
	$(VENV)/bin/python benchmarks/bench.py $(if $(DATA),--data "$(DATA)") $(BENCH)

system-packages:
	@tools/system-packages

# PyPI's MPI only while the system has none: its mpiexec would hide the one that ParaView needs.
mpi: $(VENV)/.cli
	@if ! (PATH="$(SYSTEM_PATH)"; command -v mpiexec >/dev/null); then \
		test -e $(VENV)/bin/mpiexec || $(PIP) install mpich; \
	elif test -e $(VENV)/bin/mpiexec; then \
		echo "The system has an MPI: removing PyPI's mpich from $(VENV)."; \
		$(PIP) uninstall --yes mpich; \
	fi

$(VENV)/.cli: pyproject.toml
	tools/make-venv $(PYTHON) $(VENV)
	$(PIP) install --editable ".[cli]"
	@touch $@

$(VENV)/.dev $(VENV)/.bench: $(VENV)/.%: $(VENV)/.cli
	$(PIP) install --editable ".[cli,$*]"
	@touch $@
