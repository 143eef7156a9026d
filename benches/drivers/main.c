/* Times one solve: driver WARM_UP SYSTEM SOLUTION [solver's arguments].
 *
 * The driver prints "@ready" before the solve and "@done" after it, and each time waits for a line of input, so that
 * comparison/process.py can read its memory from outside. That also checks the solution. */
#define _POSIX_C_SOURCE 200809L
#include "driver.h"

#include <stdio.h>
#include <stdlib.h>
#include <time.h>

/* Under MPI each rank reads the whole system, and fills its own part of a solution that is zero elsewhere. */
#ifdef WITH_MPI
#include <mpi.h>

static int meet_as_first_rank(void) {
    int rank;
    MPI_Barrier(MPI_COMM_WORLD);
    MPI_Comm_rank(MPI_COMM_WORLD, &rank);
    return rank == 0;
}

static void join_ranks(double *x, int64_t order) {
    MPI_Allreduce(MPI_IN_PLACE, x, (int)order, MPI_DOUBLE, MPI_SUM, MPI_COMM_WORLD);
    MPI_Finalize();
}
#else
static int meet_as_first_rank(void) { return 1; }
static void join_ranks(double *x, int64_t order) { (void)x, (void)order; }
#endif

enum { SMALLEST_PAGE = 4096 };

static void require(int condition, const char *action, const char *object) {
    if (condition) return;
    fprintf(stderr, "cannot %s %s\n", action, object);
    exit(EXIT_FAILURE);
}

void *allocate(int64_t count, int64_t size) {
    char *memory = calloc((size_t)count + 1, (size_t)size);
    require(memory != NULL, "allocate", "an array");
    for (int64_t i = 0; i < count * size; i += SMALLEST_PAGE) ((volatile char *)memory)[i] = 0;
    return memory;
}

static void *read_array(FILE *file, int64_t count, int64_t size, const char *path) {
    void *array = allocate(count, size);
    require(fread(array, (size_t)size, (size_t)count, file) == (size_t)count, "read", path);
    return array;
}

/* The format of comparison/cache.py. */
static linear_system read_system(const char *path) {
    FILE *file = fopen(path, "rb");
    int64_t header[3];
    require(file && fread(header, sizeof header, 1, file) == 1, "read", path);
    linear_system system = {.order = header[0], .entries = header[1], .symmetric = header[2]};
    system.rhs = read_array(file, system.order, sizeof(double), path);
    system.values = read_array(file, system.entries, sizeof(double), path);
    system.row_ptr = read_array(file, system.order + 1, sizeof(int32_t), path);
    system.col_idx = read_array(file, system.entries, sizeof(int32_t), path);
    fclose(file);
    return system;
}

static double seconds(void) {
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (double)now.tv_sec + 1e-9 * (double)now.tv_nsec;
}

static void meet_harness(const char *word) {
    if (meet_as_first_rank()) {
        printf("\n@%s\n", word);
        fflush(stdout);
        require(getchar() != EOF, "hear from", "the harness");
    }
    meet_as_first_rank();
}

/* A tiny solve first loads the solver's code and starts its threads, which a long-lived program pays for once. */
static void warm_up(const char *path) {
    linear_system system = read_system(path);
    outcome result = {0};
    solver_prepare(&system, allocate(system.order, sizeof(double)));
    solver_setup(&result);
    if (!result.error[0]) solver_solve(&result);
    solver_release();
}

int main(int argc, char **argv) {
    require(argc >= 4, "run without", "WARM_UP SYSTEM SOLUTION");
    const char *warm_up_path = argv[1], *system_path = argv[2], *solution_path = argv[3];
    argv[3] = argv[0];
    solver_start(argc - 3, argv + 3);
    warm_up(warm_up_path);

    linear_system system = read_system(system_path);
    double *x = allocate(system.order, sizeof(double));
    outcome result = {0};
    solver_prepare(&system, x);

    meet_harness("ready");
    double start = seconds();
    solver_setup(&result);
    double set_up = seconds();
    if (!result.error[0]) solver_solve(&result);
    int is_first = meet_as_first_rank();
    double solved = seconds();
    meet_harness("done");
    join_ranks(x, system.order);
    if (!is_first) _Exit(EXIT_SUCCESS);

    FILE *file = fopen(solution_path, "wb");
    require(file && fwrite(x, sizeof *x, (size_t)system.order, file) == (size_t)system.order && fclose(file) == 0,
            "write", solution_path);
    printf("@setup %.9f\n@solve %.9f\n", set_up - start, solved - set_up);
    printf("@iterations %lld\n@fallback %d\n", (long long)result.iterations, result.used_fallback);
    printf("@method %s\n@error %s\n", result.method, result.error);
    fflush(stdout);
    _Exit(EXIT_SUCCESS); /* tearing down gigabytes of factors would only lengthen the benchmark */
}
