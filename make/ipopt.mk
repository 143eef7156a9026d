# The linear solver for Ipopt, its tests and its benchmark.
#
#   make test-ipopt         the calls without Ipopt, and CasADi's Ipopt from C and from Python
#   make test-ipopt-conda   a C program on conda-forge's Ipopt; needs micromamba or CONDA=conda, and takes IPOPT_VERSION
#   make bench-ipopt        CasADi's Ipopt with this library and with MUMPS; takes NAMES and REPEATS

IPOPT_BUILD := $(BUILD)/ipopt
IPOPT_PLUGIN := $(IPOPT_BUILD)/libsaddlepoint_ipopt.so
IPOPT_PLUGIN_SOURCES := $(wildcard ipopt/*.[ch]) include/saddlepoint.h include/saddlepoint_backend.h
IPOPT_LINK_PLUGIN = $(CC) -std=c11 -Iinclude $(CPPFLAGS) $(CFLAGS) -shared -fPIC ipopt/plugin.c $(LDFLAGS)
# CasADi is large, so it has an environment of its own.
IPOPT_VENV := $(IPOPT_BUILD)/venv
IPOPT_PYTHON := PYTHONPATH=benches $(IPOPT_VENV)/bin/python
CONDA ?= micromamba
IPOPT_VERSION ?= 3.14
IPOPT_CONDA := $(IPOPT_BUILD)/conda-$(IPOPT_VERSION)

PACKAGES += python3-venv valgrind
TESTS += test-ipopt

.PHONY: ipopt test-ipopt test-ipopt-conda bench-ipopt
ipopt: $(IPOPT_PLUGIN)

$(IPOPT_BUILD):
	mkdir -p $@

$(IPOPT_PLUGIN): $(IPOPT_PLUGIN_SOURCES) $(SHARED_LIB) | $(IPOPT_BUILD)
	$(IPOPT_LINK_PLUGIN) $(WARNINGS) $(LINK_SHARED) -o $@

$(IPOPT_VENV)/installed: ipopt/requirements.txt | $(IPOPT_BUILD)
	$(HOST_PYTHON) -m venv $(IPOPT_VENV)
	$(IPOPT_VENV)/bin/python -m pip install --quiet --no-compile --requirement $<
	touch $@

$(IPOPT_BUILD)/calls: tests/ipopt/calls.c $(C_TESTS)/check.o $(IPOPT_PLUGIN)
	$(COMPILE_C) -Iipopt -Itests/c $(LDFLAGS) -o $@ $^ $(LINK_SHARED)

# $(call run_ipopt_host,INCLUDE_FOLDER,LIBRARY_FOLDER)
define run_ipopt_host
$(COMPILE_C) -isystem $(1)/coin-or $(LDFLAGS) -o $(IPOPT_BUILD)/$@ tests/ipopt/host.c -L$(2) -Wl,-rpath,$(2) -lipopt -lm
$(IPOPT_BUILD)/$@ $(IPOPT_PLUGIN)
endef

test-ipopt: CASADI = $(shell echo $(IPOPT_VENV)/lib/python*/site-packages/casadi)
test-ipopt: $(IPOPT_BUILD)/calls $(IPOPT_VENV)/installed
	$(VALGRIND) $< portable
	$< native
	$(call run_ipopt_host,$(CASADI)/include,$(CASADI))
	IPOPT_PLUGIN=$(IPOPT_PLUGIN) $(IPOPT_PYTHON) -m unittest discover --start-directory tests/ipopt

$(IPOPT_CONDA)/lib/libipopt.so: | $(IPOPT_BUILD)
	$(CONDA) create --quiet --yes --prefix $(IPOPT_CONDA) --override-channels --channel conda-forge ipopt=$(IPOPT_VERSION)

test-ipopt-conda: $(IPOPT_CONDA)/lib/libipopt.so $(IPOPT_PLUGIN)
	$(call run_ipopt_host,$(IPOPT_CONDA)/include,$(IPOPT_CONDA)/lib)

bench-ipopt: $(IPOPT_PLUGIN) $(IPOPT_VENV)/installed
	@$(IPOPT_PYTHON) -m nlp $< $(call bench_list,names,$(NAMES)) $(call bench_flag,repeats,$(REPEATS))
