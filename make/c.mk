# The command-line program, the C examples and the C tests.

SOLVE := $(BUILD)/saddlepoint-solve
SOLVE_SOURCES := $(wildcard programs/*.c)
C_EXAMPLES := $(patsubst c_examples/%.c,$(BUILD)/c_examples/%,$(wildcard c_examples/*.c))
C_TEST_OBJECTS := $(patsubst tests/c/%.c,$(BUILD)/c_tests/%.o,$(wildcard tests/c/*.c))
C_TESTS := $(BUILD)/c_tests
COMPILE_C = $(CC) -std=c11 $(WARNINGS) -Iinclude $(CPPFLAGS) $(CFLAGS)
# Rust's thread handles and rayon's queues stay reachable at exit through interior pointers, which is no leak.
VALGRIND := valgrind --quiet --error-exitcode=99 --leak-check=full --show-leak-kinds=definite,indirect \
    --errors-for-leak-kinds=definite,indirect

PACKAGES += valgrind bsdutils
TESTS += test-c test-c-hosts test-c-examples test-program

.PHONY: programs run test-c test-c-hosts test-c-examples test-program
all: programs
programs: $(SOLVE) $(C_EXAMPLES)

# Linked statically, so that it works wherever it is copied.
$(SOLVE): $(SOLVE_SOURCES) $(wildcard programs/*.h) include/saddlepoint.h $(STATIC_LIB) | $(BUILD)
	$(COMPILE_C) $(LDFLAGS) -o $@ $(SOLVE_SOURCES) $(STATIC_LIB) $(STATIC_DEPS)

$(BUILD)/c_examples/%: c_examples/%.c include/saddlepoint.h $(SHARED_LIB)
	@mkdir -p $(@D)
	$(COMPILE_C) $(LDFLAGS) -o $@ $< $(LINK_SHARED)

# File names reach the program through the environment, unexpanded, so neither make nor the shell interprets them.
# make would expand a command-line variable in order to export it.
unexport MATRIX RHS
run: export RUN_MATRIX := $(value MATRIX)
run: export RUN_RHS := $(value RHS)
ifeq ($(value MATRIX),)
run: $(BUILD)/c_examples/stokes3d $(SOLVE)
	@$<
else
run: $(SOLVE)
	@$< -- "$$RUN_MATRIX" $${RUN_RHS:+"$$RUN_RHS"}
endif

$(C_TESTS)/%.o: tests/c/%.c $(wildcard tests/c/*.h) include/saddlepoint.h include/saddlepoint_backend.h
	@mkdir -p $(@D)
	$(COMPILE_C) -g -frounding-math -pthread -c -o $@ $<

$(C_TESTS)/shared: $(C_TEST_OBJECTS) $(SHARED_LIB)
	$(CC) $(LDFLAGS) -pthread -o $@ $(C_TEST_OBJECTS) $(LINK_SHARED)

$(C_TESTS)/static: $(C_TEST_OBJECTS) $(STATIC_LIB)
	$(CC) $(LDFLAGS) -pthread -o $@ $^ $(STATIC_DEPS)

test-c: $(C_TESTS)/shared $(C_TESTS)/static
	$(C_TESTS)/static portable native
	$(C_TESTS)/shared native long
	$(VALGRIND) $(C_TESTS)/shared portable

# Hosts that differ in how they are compiled or linked, so that each is a program of its own.
HOSTS := $(C_TESTS)/hosts
HOST_NEEDS := $(C_TESTS)/check.o $(C_TESTS)/problems.o $(SHARED_LIB) $(STATIC_LIB)
BUILD_HOST = mkdir -p $(@D) && $(COMPILE_C) $(LDFLAGS) -pthread -o $@ $< $(filter %.o,$^)
LINK_shared := $(LINK_SHARED) -ldl
LINK_static := $(STATIC_LIB) $(STATIC_DEPS)
LINK_standalone := -static -Wl,--gc-sections $(LINK_static)
# With 2028 KiB, a stack of the usual 2 MiB is accepted and then overflows.
THREAD_LOCAL_BUILDS := $(foreach kib,2028 2048 8192 65536,$(kib)/shared $(kib)/static) 8192/standalone
THREAD_LOCAL_HOSTS := $(THREAD_LOCAL_BUILDS:%=$(HOSTS)/thread_locals/%)
MOCKING_HOSTS := $(HOSTS)/few_threads $(HOSTS)/large_cache
OPENMP_HOSTS := $(HOSTS)/openmp_plugin $(addprefix $(HOSTS)/openmp/,standalone static shared)

$(HOSTS)/thread_locals/%: tests/c/hosts/thread_locals.c $(HOST_NEEDS)
	$(BUILD_HOST) -DTHREAD_LOCAL_KIB=$(*D) $(LINK_$(*F))

$(MOCKING_HOSTS): $(HOSTS)/%: tests/c/hosts/%.c $(HOST_NEEDS)
	$(BUILD_HOST) $(LINK_shared)

$(HOSTS)/openmp/%: tests/c/hosts/openmp.c $(HOST_NEEDS)
	$(BUILD_HOST) -fopenmp $(LINK_$*)

$(HOSTS)/openmp_plugin: tests/c/hosts/openmp.c $(HOST_NEEDS)
	$(BUILD_HOST) $(LINK_shared)

test-c-hosts: $(THREAD_LOCAL_HOSTS) $(MOCKING_HOSTS) $(OPENMP_HOSTS)
	for host in $(THREAD_LOCAL_HOSTS) $(MOCKING_HOSTS); do $$host || { echo "in $$host"; exit 1; }; done
	tests/c/hosts/openmp.sh $(OPENMP_HOSTS)

# The two larger examples check their own results.
test-c-examples: $(C_EXAMPLES)
	test "$$($(VALGRIND) $(BUILD)/c_examples/minimal || echo failed)" = 'x = (0.5, 1.5, 0.5)'
	$(VALGRIND) $(BUILD)/c_examples/stokes3d 6
	$(BUILD)/c_examples/stokes3d
	$(BUILD)/c_examples/mass_spring

test-program: $(SOLVE)
	tests/c/program.sh $(SOLVE)
