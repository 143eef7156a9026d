/* A processor with a very large level 3 cache, twice which faer's product allocates. This program's
 * open64() makes the kernel's files tell that size, and its posix_memalign() makes the buffer take that room. */
#define _GNU_SOURCE
#undef _FORTIFY_SOURCE
#include <errno.h>
#include <fcntl.h>
#include <fnmatch.h>
#include <malloc.h>
#include <stdarg.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/resource.h>
#include <unistd.h>

#include "../problems.h"

int open64(const char *path, int flags, ...) {
    va_list rest;
    va_start(rest, flags);
    const mode_t mode = flags & O_CREAT ? va_arg(rest, mode_t) : 0;
    va_end(rest);
    const bool is_size = fnmatch("/sys/devices/system/cpu/cpu*/cache/index3/size", path, 0) == 0;
    return openat(AT_FDCWD, is_size ? "size" : path, flags, mode);
}

static size_t cache_mib;
static atomic_bool has_buffer;

/* Nothing else is aligned to a page. */
int posix_memalign(void **block, size_t alignment, size_t bytes) {
    if (alignment == 4096) bytes = 2 * cache_mib << 20, has_buffer = true;
    return (*block = memalign(alignment, bytes)) ? 0 : ENOMEM;
}

typedef struct {
    problem p;
    long spare_mib;
} confinement;

enum { WITH_BUFFER = 10, WITHOUT_BUFFER };

/* Three dense blocks in a cycle. No pivot of order one or two lies on the diagonal, so it takes faer's row interchanges. */
static problem cycle_of_blocks(void) {
    enum { BLOCK = 200, ORDER = 3 * BLOCK };
    static double entries[ORDER][ORDER], b[ORDER];
    for (int i = 0; i < ORDER; i++) {
        for (int k = 0; k < BLOCK; k++) entries[i][(i / BLOCK + 1) % 3 * BLOCK + k] = (i * 37 + k * k) % 101 - 50.5;
        entries[i][(i + BLOCK) % ORDER] = 2000;
        /* Without a mirror image, the equations would be put in another order. */
        entries[(i + BLOCK) % ORDER][i] = 1e-6;
        b[i] = 1;
    }
    return dense(ORDER, 0, (const double *)entries, b);
}

static int factorize_confined(void *context) {
    confinement *given = context;
    struct rlimit limit;
    CHECK(getrlimit(RLIMIT_AS, &limit) == 0);
    limit.rlim_cur = (rlim_t)(process_status("VmSize") + (given->spare_mib << 10)) << 10;
    CHECK(setrlimit(RLIMIT_AS, &limit) == 0);
    sp_solver *solver = set_up(&given->p, "threads=1 method=direct max_iterations=20");
    if (has_buffer) solve_checked(solver, &given->p);
    if (!has_buffer) CHECK(sp_solve(solver, given->p.b, given->p.x, NULL) >= 0);
    return has_buffer ? WITH_BUFFER : WITHOUT_BUFFER;
}

/* faer has that buffer only with AVX2, and not every kernel lists the caches. */
static bool can_be_mocked(void) {
#ifdef __x86_64__
    return __builtin_cpu_supports("avx2") && access("/sys/devices/system/cpu/cpu0/cache/index3/size", R_OK) == 0;
#else
    return false;
#endif
}

/* Raises the limit until faer's product is used. */
TEST(NATIVE, a_factorization_lives_when_the_buffer_does_not_fit) {
    if (!can_be_mocked()) return;
    FILE *size = fopen("size", "w");
    CHECK(size && fprintf(size, "%zuK\n", (cache_mib = 768) << 10) > 0 && fclose(size) == 0);
    confinement given = {cycle_of_blocks(), 1200};
    for (int outcome; (outcome = in_child(factorize_confined, &given)) != WITH_BUFFER; given.spare_mib *= 2)
        if (outcome != WITHOUT_BUFFER || given.spare_mib > 1 << 20)
            FAIL("with %ld MiB to spare, the process ends with %d", given.spare_mib, outcome);
    free_problem(given.p);
}
