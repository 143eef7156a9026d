/* A host near its limit on threads. `ulimit -u` does not bind root, so this program's pthread_create() refuses. */
#define _GNU_SOURCE
#include <dlfcn.h>
#include <errno.h>
#include <pthread.h>

#include "../problems.h"

static int threads_left;

int pthread_create(pthread_t *thread, const pthread_attr_t *attributes, void *(*run)(void *), void *context) {
    if (threads_left == 0) return EAGAIN;
    threads_left--;
    __typeof__(pthread_create) *create;
    *(void **)&create = dlsym(RTLD_NEXT, "pthread_create");
    return create(thread, attributes, run, context);
}

TEST(NATIVE, the_threads_that_could_start_do_the_work) {
    problem p = band(20000, 12);
    const int working[] = {1, 1, 2, 3, 4, 4};
    for (size_t allowed = 0; allowed < COUNT(working); allowed++) {
        threads_left = (int)allowed;
        sp_solver *solver = set_up(&p, "threads=4");
        solve_checked(solver, &p);
        CHECK(statistic(solver, "threads") == working[allowed]);
        sp_free(solver);
    }
    free_problem(p);
}

typedef struct {
    problem p;
    sp_solver *solver;
} inheritance;

static int solve_on_two_threads(void *context) {
    inheritance *old = context;
    threads_left = 2;
    solve_checked(old->solver, &old->p);
    scale_diagonal(&old->p, 2);
    CHECK_OK(sp_update(old->solver, &old->p.w));
    solve_checked(old->solver, &old->p);
    return (int)statistic(old->solver, "threads");
}

TEST(NATIVE, a_setup_for_more_threads_serves_a_child_with_fewer) {
    const char *settings[] = {"threads=4", "threads=4 method=direct"};
    for (size_t k = 0; k < COUNT(settings); k++) {
        threads_left = 4;
        inheritance old = {channel(130, 0), NULL};
        old.solver = set_up(&old.p, settings[k]);
        CHECK(statistic(old.solver, "threads") == 4);
        CHECK(in_child(solve_on_two_threads, &old) == 2);
        sp_free(old.solver);
        free_problem(old.p);
    }
}
