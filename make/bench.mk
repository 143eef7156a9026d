# The comparison with other solvers (Linux only). `make bench-deps` installs the peers' Debian packages.
#
#   make bench            every solver on the standard set; writes RESULTS, and its tables beside it as .md
#   make bench-ranks      the same with this library inside PETSc, on THREADS ranks; by default on the systems in 3D,
#                         large 2D Stokes and networks
#   make bench-growth     this library on systems of two sizes
#   make bench-threads    this library on THREADS threads and on one, above 100,000 unknowns
#   make bench-choice     this library with no option beside its best forced method and inner; by default on the
#                         standard, other and ngsolve sets
#   make bench-costs      caches the systems, and fits the planner's nanoseconds per operation on all that are cached
#   make record-choices   prints the profile and the first plan of each small system, to compare across a change
#   make bench-sequence   an update and solve beside a fresh setup and solve
#   make bench-kernels    the bandwidth of the product and the smoother beside a triad's
#   make bench-accuracy   each field's error and its estimate, on a small system of every family
#   make bench-python     the Python package beside spsolve, pypardiso and the C interface; by default REPEATS=3 TIMEOUT=15
#   make bench-cache      only generates or converts the systems
#   make bench-tables     prints the tables of RESULTS again
#   make bench-chart      draws RESULTS as CHART
#
#   SET=other             one or more of standard, other, ngsolve, unseen, laplacians, large, small, and for bench-growth
#                         growth, fivefold and unseen-fivefold (benches/problems/catalogue.py); unseen is never for tuning
#   NAMES="mac3d_40 ..."  systems, in place of a set
#   FOLDER=path           NAME.mtx[.gz], with NAME_b.mtx[.gz] if there is one, in place of generated systems
#   SOLVERS="mumps ..."   of saddlepoint pardiso mumps umfpack selfp selfp-jacobi lsc
#   OPTIONS="name=value"  for this library
#   THREADS=1             threads, or a field split's ranks; default: every core
#   REPEATS=3             the fastest run counts; default 1
#   TIMEOUT=100           seconds for one setup and solve; default 40
#   CUTOFF=2              stops a peer at this multiple of the fastest peer's time; a direct solver goes on for as long
#                         as it may be the leanest
#   KEEP=1                keeps the runs in RESULTS that are not made again

BENCH_DIR := $(BUILD)/bench
BENCH_CACHE ?= $(BENCH_DIR)/cache
BENCH_VENV := $(BENCH_DIR)/venv
# MKL, NGSolve and matplotlib are large, so they have an environment of their own that no test needs.
BENCH_PYTHON ?= $(BENCH_VENV)/bin/python
BENCH_MODE := peers
RESULTS ?= $(BENCH_DIR)/$(BENCH_MODE).json
CHART ?= docs/benchmark.svg

TESTS += test-bench

$(BENCH_VENV)/installed: benches/requirements.txt make/requirements.txt
	$(HOST_PYTHON) -m venv $(BENCH_VENV)
	$(BENCH_VENV)/bin/python -m pip install --quiet --no-compile --requirement $<
	touch $@

$(BENCH_VENV)/bin/python: | $(BENCH_VENV)/installed ;

$(BENCH_DIR):
	mkdir -p $@

BENCH_MAIN := benches/drivers/main.c benches/drivers/driver.h
BENCH_COMPILE = -std=c11 $(CFLAGS) $(WARNINGS) $(filter %.c,$^) -o $@

# Linked every time, so that it never measures the library of an earlier CARGO_RELEASE.
$(BENCH_DIR)/saddlepoint: benches/drivers/saddlepoint.c $(BENCH_MAIN) library | $(BENCH_DIR)
	$(CC) -Iinclude $(BENCH_COMPILE) $(LINK_SHARED)

# MKL uses libm without naming it.
$(BENCH_DIR)/pardiso: benches/drivers/pardiso.c $(BENCH_MAIN) | $(BENCH_DIR)
	$(CC) $(BENCH_COMPILE) -ldl -Wl,--no-as-needed -lm

$(BENCH_DIR)/petsc: benches/drivers/petsc.c $(BENCH_MAIN) | $(BENCH_DIR)
	mpicc -DWITH_MPI $(patsubst -I%,-isystem %,$(shell pkg-config --cflags PETSc)) $(BENCH_COMPILE) $(shell pkg-config --libs PETSc)

BENCH_OWN_DRIVERS := saddlepoint pardiso
BENCH_DRIVERS := $(addprefix $(BENCH_DIR)/,$(if $(SOLVERS),$(filter $(BENCH_OWN_DRIVERS),$(SOLVERS)) \
    $(if $(filter-out $(BENCH_OWN_DRIVERS),$(SOLVERS)),petsc),$(BENCH_OWN_DRIVERS) petsc))
BENCH_NEEDS := $(filter $(BUILD)/%,$(BENCH_PYTHON))

bench_word = '$(subst ','\'',$(1))'
bench_flag = $(if $(2),--$(1) $(call bench_word,$(2)))
bench_list = $(if $(2),--$(1) $(foreach item,$(2),$(call bench_word,$(item))))

# The harness's own BLAS gets one thread, whose idle siblings would otherwise spin beside the solver.
BENCH_HARNESS = PYTHONPATH=benches OPENBLAS_NUM_THREADS=1 $(BENCH_PYTHON) -m comparison
BENCH_RUN = $(strip $(BENCH_HARNESS) run $(call bench_word,$(RESULTS)) --mode $(BENCH_MODE) --drivers $(BENCH_DIR) \
    $(call bench_flag,cache,$(BENCH_CACHE)) $(call bench_list,set,$(SET)) $(call bench_list,names,$(NAMES)) \
    $(call bench_list,options,$(OPTIONS)) $(call bench_flag,threads,$(THREADS)) $(call bench_flag,repeats,$(REPEATS)) \
    $(call bench_flag,timeout,$(TIMEOUT)) $(call bench_flag,cutoff,$(CUTOFF)) $(if $(filter-out 0,$(KEEP)),--keep)) \
    $(call bench_flag,folder,$(FOLDER))

.PHONY: bench-accuracy bench-sequence bench-kernels bench bench-growth bench-threads bench-choice bench-cache bench-tables bench-chart bench-deps test-bench
bench: $(BENCH_DRIVERS) $(BENCH_NEEDS)
	@$(BENCH_RUN) $(call bench_list,solvers,$(SOLVERS))

RANKS_NAMES := stokes2d_192 stokes3d_12 stokes3d_20 oseen3d_16_re100 darcy3d_24 tied3d_16 tied3d_28 bend3d_67 obstacle3d_70 \
    wake3d_52 wakestep3d_52 brinkman3d_106 inclusions3d_53 rubber3d_55 glued3d_55 freebeam3d_127 biot3d_85 mixedpoisson3d_67 \
    reservoir3d_96 magnet3d_58 heating3d_62 network_500

.PHONY: bench-ranks
bench-ranks: NAMES = $(if $(SET)$(FOLDER),,$(RANKS_NAMES))
bench-ranks: RESULTS = $(BENCH_DIR)/ranks.json
bench-ranks: $(BENCH_DIR)/pardiso $(BENCH_DIR)/petsc petsc $(BENCH_NEEDS)
	@$(BENCH_RUN) --plugin $(PETSC_PLUGIN) $(call bench_list,solvers,$(SOLVERS))

bench-growth: BENCH_MODE := growth
bench-threads: BENCH_MODE := threads
bench-choice: BENCH_MODE := choice
bench-growth bench-threads bench-choice: $(BENCH_DIR)/saddlepoint $(BENCH_NEEDS)
	@$(BENCH_RUN) --solvers saddlepoint

SEQUENCE := $(BENCH_DIR)/unsteady2d_96
$(SEQUENCE).mtx: | $(PYTHON)
	PYTHONPATH=benches $(PYTHON) -m problems $(@D) $(notdir $(SEQUENCE))

bench-sequence: $(SEQUENCE).mtx
	$(CARGO) bench --bench sequence -- $< $(SEQUENCE)_b.mtx

bench-accuracy: $(SHARED_LIB) $(PYTHON)
	@PYTHONPATH=benches OPENBLAS_NUM_THREADS=1 $(PYTHON) -m accuracy $(SHARED_LIB) $(call bench_list,names,$(NAMES))

.PHONY: bench-python
bench-python: wheel $(BENCH_DIR)/saddlepoint $(BENCH_NEEDS)
	$(PYTHON) -m pip install --quiet --no-deps --upgrade --target $(BENCH_DIR)/package $(WHEELS)/*.whl
	@PYTHONPATH=benches:$(BENCH_DIR)/package OPENBLAS_NUM_THREADS=1 $(BENCH_PYTHON) -m from_python --drivers $(BENCH_DIR) \
	    $(call bench_flag,cache,$(BENCH_CACHE)) $(call bench_list,names,$(NAMES)) $(call bench_flag,repeats,$(REPEATS)) \
	    $(call bench_flag,timeout,$(TIMEOUT))

.PHONY: bench-costs record-choices
bench-costs: bench-cache
	$(CARGO) bench --bench costs -- $(call bench_word,$(BENCH_CACHE))/generated/*/*.bin

record-choices: $(PYTHON)
	$(MAKE) bench-cache SET=accuracy BENCH_CACHE=$(BENCH_DIR)/choices BENCH_PYTHON=$(PYTHON)
	$(CARGO) bench --bench costs -- --profiles $(BENCH_DIR)/choices/generated/*/*.bin

bench-kernels:
	$(CARGO) bench --bench kernels

bench-cache: BENCH_MODE := cache
bench-cache: $(BENCH_NEEDS)
	@$(BENCH_RUN)

bench-tables: $(BENCH_NEEDS)
	@$(BENCH_HARNESS) report $(call bench_word,$(RESULTS))

bench-chart: $(BENCH_NEEDS)
	$(BENCH_HARNESS) report $(call bench_word,$(RESULTS)) --chart $(call bench_word,$(CHART))

bench-deps:
	$(MAKE) deps PACKAGES="build-essential pkg-config python3-venv libpetsc-real-dev libopenblas0-pthread"

test-bench: $(BENCH_DIR)/saddlepoint $(PYTHON)
	PYTHONPATH=benches BENCH_LIBRARY=$(SHARED_LIB) BENCH_DRIVERS=$(BENCH_DIR) $(PYTHON) -m unittest discover --start-directory benches/tests
