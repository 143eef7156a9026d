# The PETSc plug-in, example and tests. PETSc is the one in PETSC_DIR and PETSC_ARCH, or else pkg-config's.
# The tests find SLEPc in the same way, by SLEPC_DIR.
#
#   make test-petsc           the C and Fortran tests, SLEPc, and PETSc's tutorials
#   make test-petsc-clients   FEniCSx scripts through petsc4py, beside MUMPS; CLIENT_PYTHON must have both
#   make test-petsc-conda     the C tests on conda-forge's PETSc; needs micromamba or CONDA=conda, and takes PETSC_VERSION
#   make bench-petsc          the tutorials beside tuned field splits, and a Newton solve beside MUMPS

PACKAGES += pkg-config gfortran openmpi-bin libopenblas0-pthread libpetsc-real-dev libpetsc64-real3.18-dev \
    libpetsc3.18-dev-examples libslepc-real-dev python3-dolfinx-real
TESTS += test-petsc test-petsc-clients
LINTS += lint-petsc

PETSC_BUILD := $(BUILD)/petsc
PETSC_PLUGIN := $(PETSC_BUILD)/libsaddlepoint_petsc.so
PETSC_HEADERS := $(wildcard include/*.h include/saddlepoint_petsc/*.h)
PETSC_TEST_SHARED := petsc/tests/systems.c $(wildcard petsc/tests/*.h)
PETSC_TEST_SOURCES := petsc/tests/main.c $(PETSC_TEST_SHARED)
PETSC_TUTORIALS := $(addprefix $(PETSC_BUILD)/,ex2 ex62 ex70)

# These are expanded in recipes only, since `make deps` may install PETSc after this file is read.
PETSC_PACKAGE = $(if $(PETSC_DIR),$(PETSC_DIR)/$(PETSC_ARCH)/lib/pkgconfig/PETSc.pc,PETSc)
SLEPC_PACKAGE = $(if $(SLEPC_DIR),$(SLEPC_DIR)/$(PETSC_ARCH)/lib/pkgconfig/slepc.pc,slepc)
petsc_query = $(shell pkg-config $(1) $(PETSC_PACKAGE))
# SLEPc's package file requires PETSc's.
slepc_query = $(shell $(if $(PETSC_DIR),PKG_CONFIG_PATH=$(dir $(PETSC_PACKAGE))) pkg-config $(1) $(SLEPC_PACKAGE))
PETSC_CC = $(or $(call petsc_query,--variable=ccompiler),$(error PETSc was not found: set PETSC_DIR, or run `make deps`))
PETSC_INCLUDES = -Iinclude $(patsubst -I%,-isystem %,$(call petsc_query,--cflags-only-I))
PETSC_LIBS = -Wl,-rpath,$(call petsc_query,--variable=libdir) $(call petsc_query,--libs) -lm
PETSC_EXAMPLES ?= $(or $(if $(PETSC_DIR),$(wildcard $(PETSC_DIR)/src)),$(call petsc_query,--variable=prefix)/share/petsc/examples/src)
# No -Werror: a user's newer PETSc may deprecate a call. lint-petsc denies warnings.
PETSC_LINK_PLUGIN = $(PETSC_CC) $(CFLAGS) $(PETSC_INCLUDES) -shared -fPIC petsc/plugin.c $(LDFLAGS) $(PETSC_LIBS) \
    -Wl,-soname,libsaddlepoint_petsc.so

.PHONY: petsc install-petsc test-petsc test-petsc-clients test-petsc-conda lint-petsc bench-petsc
petsc: $(PETSC_PLUGIN)

$(PETSC_BUILD):
	mkdir -p $@

$(PETSC_PLUGIN): petsc/plugin.c $(PETSC_HEADERS) $(SHARED_LIB) | $(PETSC_BUILD)
	$(PETSC_LINK_PLUGIN) $(LINK_SHARED) -o $@

# Linked afresh, for this PETSc, and to find the library beside it and not in the build folder.
install-petsc: install
	$(PETSC_LINK_PLUGIN) -L$(STAGE)/lib -lsaddlepoint -Wl,-rpath,'$$ORIGIN' -o "$$INSTALL_LIBDIR/libsaddlepoint_petsc.so"

$(PETSC_BUILD)/tests64: private PETSC_PACKAGE = PETSc64
$(PETSC_BUILD)/tests $(PETSC_BUILD)/tests64: $(PETSC_TEST_SOURCES) $(PETSC_HEADERS) $(SHARED_LIB) | $(PETSC_BUILD)
	$(PETSC_CC) -g $(WARNINGS) $(PETSC_INCLUDES) $(filter %.c,$^) $(PETSC_LIBS) $(LINK_SHARED) -o $@

$(PETSC_BUILD)/eigenvalues: petsc/tests/eigenvalues.c $(PETSC_TEST_SHARED) $(PETSC_HEADERS) $(SHARED_LIB) | $(PETSC_BUILD)
	$(PETSC_CC) -g $(WARNINGS) $(PETSC_INCLUDES) $(patsubst -I%,-isystem %,$(call slepc_query,--cflags-only-I)) $(filter %.c,$^) \
	    -Wl,-rpath,$(call slepc_query,--variable=libdir) $(call slepc_query,--libs) $(PETSC_LIBS) $(LINK_SHARED) -o $@

$(PETSC_BUILD)/pcshell: petsc/pcshell.c $(SHARED_LIB) | $(PETSC_BUILD)
	$(PETSC_CC) $(CFLAGS) $(WARNINGS) $(PETSC_INCLUDES) $< $(PETSC_LIBS) $(LINK_SHARED) -o $@

$(PETSC_BUILD)/fortran: petsc/tests/fortran.F90 $(PETSC_PLUGIN)
	$(call petsc_query,--variable=fcompiler) -Wall -Werror -ffree-line-length-none $(call petsc_query,--cflags-only-I) $< \
	    -L$(PETSC_BUILD) -Wl,-rpath,$(PETSC_BUILD) -lsaddlepoint_petsc $(PETSC_LIBS) -o $@

$(PETSC_BUILD)/ex2: private FOLDER = dm/impls/stag/tutorials
$(PETSC_BUILD)/ex62 $(PETSC_BUILD)/ex70: private FOLDER = snes/tutorials
$(PETSC_TUTORIALS): | $(PETSC_BUILD)
	$(PETSC_CC) -O1 $(PETSC_INCLUDES) $(PETSC_EXAMPLES)/$(FOLDER)/$(@F).c $(PETSC_LIBS) -o $@

test-petsc: $(PETSC_PLUGIN) $(PETSC_TUTORIALS) $(addprefix $(PETSC_BUILD)/,tests tests64 eigenvalues pcshell fortran) $(STAGE)/complete
	rm -rf $(PETSC_BUILD)/installed
	$(MAKE) --no-print-directory install-petsc DESTDIR=$(PETSC_BUILD) PREFIX=/installed LIBDIR=lib
	$(PETSC_CC) -I$(PETSC_BUILD)/installed/include $(call petsc_query,--cflags) -fsyntax-only petsc/plugin.c
	cd $(PETSC_BUILD) && $(CURDIR)/petsc/tests/run.sh

CLIENT_PYTHON ?= /usr/bin/python3
test-petsc-clients bench-petsc: export CLIENT_PYTHON := $(CLIENT_PYTHON)
test-petsc-clients: $(PETSC_PLUGIN)
	cd $(PETSC_BUILD) && $(CURDIR)/petsc/tests/clients.sh

PETSC_CONDA := $(PETSC_BUILD)/conda$(PETSC_VERSION:%=-%)
$(PETSC_CONDA)/lib/libpetsc.so: | $(PETSC_BUILD)
	$(CONDA) create --quiet --yes --prefix $(PETSC_CONDA) --override-channels --channel conda-forge \
	    'petsc=$(or $(PETSC_VERSION),*)=*real*' mpich

# The host's compiler builds against that environment's PETSc and MPI.
CONDA_COMPILE = $(CC) -std=c99 -O1 $(WARNINGS) -Iinclude -isystem $(PETSC_CONDA)/include
CONDA_LIBS = -L$(PETSC_CONDA)/lib -Wl,-rpath,$(PETSC_CONDA)/lib -lpetsc -lmpi $(LINK_SHARED)
test-petsc-conda: $(PETSC_CONDA)/lib/libpetsc.so $(SHARED_LIB)
	$(CONDA_COMPILE) -shared -fPIC petsc/plugin.c $(CONDA_LIBS) -o $(PETSC_CONDA)/libsaddlepoint_petsc.so
	$(CONDA_COMPILE) $(filter %.c,$(PETSC_TEST_SOURCES)) $(CONDA_LIBS) -o $(PETSC_CONDA)/tests
	for ranks in 1 2; do OMP_NUM_THREADS=1 timeout 600 $(PETSC_CONDA)/bin/mpiexec -n $$ranks $(PETSC_CONDA)/tests || exit; done

$(PETSC_BUILD)/timer.so: petsc/timer.c | $(PETSC_BUILD)
	$(PETSC_CC) $(CFLAGS) $(WARNINGS) $(PETSC_INCLUDES) -shared -fPIC $< $(PETSC_LIBS) -ldl -o $@

bench-petsc: $(PETSC_PLUGIN) $(PETSC_TUTORIALS) $(PETSC_BUILD)/timer.so
	cd $(PETSC_BUILD) && $(CURDIR)/petsc/bench.sh

lint-petsc:
	$(PETSC_CC) -std=c99 -O2 $(WARNINGS) -Wshadow $(PETSC_INCLUDES) -c petsc/plugin.c -o /dev/null
	$(call petsc_query,--variable=cxxcompiler) -x c++ -std=c++11 $(WARNINGS) $(PETSC_INCLUDES) -fsyntax-only petsc/plugin.c
