# The Fortran module, its example and its tests.

ifeq ($(origin FC),default)
FC := gfortran
endif

PACKAGES += gfortran python3 valgrind
TESTS += test-fortran

FORTRAN := $(BUILD)/fortran
# Each part stands after those it uses. They are installed as one file.
FORTRAN_PARTS := $(patsubst %,fortran/src/%.f90,c_api text errors views matrices handles settings setup update \
    queries solve files saddlepoint)
FORTRAN_SOURCE := $(FORTRAN)/saddlepoint.f90
FORTRAN_TESTS := $(patsubst %,$(CURDIR)/tests/fortran/%.f90,checks formats misuse solving strings main)
FORTRAN_STRICT := -std=f2008 -pedantic -Wall -Wextra -Wimplicit-interface -Werror
FORTRAN_CHECKED := -g -fcheck=all -ffpe-trap=invalid,zero,overflow

$(FORTRAN_SOURCE): $(FORTRAN_PARTS)
	@mkdir -p $(@D)
	cat $^ > $@

# The compiler writes its .mod files where it runs, so each program has a folder. The tests run optimised too,
# since that changes how array sections are passed.
$(FORTRAN)/checked/tests: private FORTRAN_FLAGS := $(FORTRAN_CHECKED)
$(FORTRAN)/optimised/tests: private FORTRAN_FLAGS := -O2 -fopenmp
$(FORTRAN)/%/tests: $(FORTRAN_SOURCE) $(FORTRAN_TESTS) $(SHARED_LIB)
	@mkdir -p $(@D)
	cd $(@D) && $(FC) $(FORTRAN_STRICT) $(FORTRAN_FLAGS) $(filter %.f90,$^) $(LINK_SHARED) -o $@

$(FORTRAN)/example/taylor_hood: $(FORTRAN_SOURCE) $(CURDIR)/fortran/examples/taylor_hood.f90 $(SHARED_LIB)
	@mkdir -p $(@D)
	cd $(@D) && $(FC) $(FORTRAN_STRICT) $(FORTRAN_CHECKED) $(filter %.f90,$^) $(LINK_SHARED) -o $@

.PHONY: run-fortran test-fortran
run-fortran: $(FORTRAN)/example/taylor_hood
	@$<

test-fortran: $(FORTRAN)/checked/tests $(FORTRAN)/optimised/tests run-fortran
	$(HOST_PYTHON) tests/fortran/drift.py include/saddlepoint.h $(FORTRAN_SOURCE)
	cd $(FORTRAN)/optimised && ./tests
	cd $(FORTRAN)/checked && $(CURDIR)/tests/fortran/run.sh
