/* The calls as Ipopt makes them, without Ipopt. */
#define _GNU_SOURCE
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>

#include "check.h"
#include "interface.h"

/* The offsets in Ipopt's headers. */
#ifdef __LP64__
_Static_assert(offsetof(ipopt_control, print_level) == 28 && offsetof(ipopt_control, scaling) == 32, "control");
_Static_assert(offsetof(ipopt_control, pivot_tolerance) == 48 && sizeof(ipopt_control) == 216, "control");
_Static_assert(offsetof(ipopt_info, rank) == 16 && offsetof(ipopt_info, delays) == 36, "info");
_Static_assert(offsetof(ipopt_info, negative) == 56 && sizeof(ipopt_info) == 176, "info");
#endif

typedef struct {
    int order;
    const int *starts, *rows;
    void *analysis, *factor;
    ipopt_control control;
    ipopt_info info;
} session;

/* [h 0 1 2; 0 k 1 2; 1 1 -d 0; 2 2 0 -d], whose second constraint repeats the first. */
static const int STARTS[] = {1, 4, 7, 8, 9}, ROWS[] = {1, 3, 4, 2, 3, 4, 3, 4};
#define VALUES(h, k, d) ((double[]){h, 1, 2, k, 1, 2, -(d), -(d)})

static int analyse(session *s, int order, const int *starts, const int *rows) {
    s->order = order, s->starts = starts, s->rows = rows;
    ma97_default_control_d(&s->control);
    s->control.index_base = 1, s->control.accepts_singular = 0, s->control.print_level = -1;
    s->control.pivot_tolerance = 1e-8;
    ma97_analyse_d(0, order, starts, rows, NULL, &s->analysis, &s->control, &s->info, NULL);
    return s->info.flag;
}

static int factor(session *s, const double *values) {
    ma97_factor_d(4, s->starts, s->rows, values, &s->analysis, &s->factor, &s->control, &s->info, NULL);
    return s->info.flag;
}

static int solve(session *s, int count, double *x, int stride) {
    ma97_solve_d(0, count, x, stride, &s->analysis, &s->factor, &s->control, &s->info);
    return s->info.flag;
}

static void finish(session *s) {
    ma97_finalise_d(&s->analysis, &s->factor);
    CHECK(!s->analysis && !s->factor);
}

static int is_fatal(int flag) { return flag < 0 && flag != FLAG_SINGULAR; }

TEST(PORTABLE, shifts_come_and_go_on_one_analysis) {
    session s = {0};
    CHECK(analyse(&s, 4, STARTS, ROWS) == 0);
    CHECK(factor(&s, VALUES(0, 0, 0)) == FLAG_SINGULAR);
    CHECK(factor(&s, VALUES(1, 3, 0)) == FLAG_SINGULAR && s.info.rank < 4);
    CHECK(factor(&s, VALUES(1, -3, 1e-9)) == 0 && s.info.negative == 3 && s.info.rank == 4);
    CHECK(factor(&s, VALUES(0, 0, 1e-9)) == FLAG_SINGULAR);
    CHECK(factor(&s, VALUES(5, -3, 1e-9)) == 0 && s.info.negative == 2);
    CHECK(solve(&s, 1, (double[]){1, 1, 1, 2}, 4) == 0 && s.info.negative == 2);
    finish(&s);
}

/* The third constraint is 0.6 times the first less 0.1 times the second, to rounding. Over these Hessians, what is left
 * of its pivot has either sign, and may be far above the rounding unit. */
TEST(PORTABLE, too_few_negative_eigenvalues_are_reported_as_a_singular_matrix) {
    const int starts[] = {1, 4, 8, 12, 13, 14, 15}, rows[] = {1, 5, 6, 2, 4, 5, 6, 3, 4, 5, 6, 4, 5, 6};
    for (double h = 1; h < 1e9; h *= 10) {
        session s = {0};
        double values[] = {1, -0.9, 0.1 * 0.9, 1, 90, -0.4, 54.04, h, -0.008, 5, -0.5048, 0, 0, 0};
        CHECK(analyse(&s, 6, starts, rows) == 0);
        CHECK(factor(&s, values) == FLAG_SINGULAR || (s.info.flag == 0 && s.info.negative == 3));
        values[11] = values[12] = values[13] = -1e-8;
        CHECK(factor(&s, values) == 0 && s.info.negative == 3);
        finish(&s);
    }
}

TEST(PORTABLE, a_count_is_that_of_the_latest_matrix) {
    session s = {0};
    CHECK(analyse(&s, 3, (int[]){1, 2, 3, 4}, (int[]){1, 2, 3}) == 0);
    CHECK(factor(&s, (double[]){-1, -1, -1}) == 0 && s.info.negative == 3);
    CHECK(factor(&s, (double[]){1, 1, 1}) == 0 && s.info.negative == 0);
    CHECK(factor(&s, (double[]){-1, 1, -1}) == 0 && s.info.negative == 2);
    CHECK(factor(&s, (double[]){1, 0, 1}) == FLAG_SINGULAR && s.info.negative <= 1);
    CHECK(factor(&s, (double[]){-1, -1, 1}) == 0 && is_fatal(factor(&s, (double[]){NAN, 1, 1})));
    CHECK(is_fatal(solve(&s, 1, (double[3]){0}, 3)) && s.info.negative == 0);
    finish(&s);
}

TEST(PORTABLE, several_right_hand_sides_are_solved_at_their_stride) {
    session s = {0};
    double x[] = {12, 17, 0, 2, 99, 1, 0, 1, 2, 99}, scale[4] = {0};
    const double expected[] = {1, 2, 3, 4, 99, 1, 0, 0, 0, 99};
    CHECK(analyse(&s, 4, STARTS, ROWS) == 0);
    s.control.scaling = 1;
    ma97_factor_solve_d(4, STARTS, ROWS, VALUES(1, 3, 1), 2, x, 5, &s.analysis, &s.factor, &s.control, &s.info, scale);
    CHECK(s.info.flag == 0 && scale[0] == 1 && scale[3] == 1);
    for (size_t i = 0; i < COUNT(x); i++) CHECK_AT_MOST(fabs(x[i] - expected[i]), 1e-13);
    finish(&s);
}

TEST(PORTABLE, a_new_analysis_takes_a_new_pattern_and_loses_nothing) {
    session s = {0};
    double x[] = {6, 8};
    for (int k = 0; k < 2; k++) CHECK(analyse(&s, 4, STARTS, ROWS) == 0 && factor(&s, VALUES(1, 3, 1)) == 0);
    CHECK(analyse(&s, 2, (int[]){1, 2, 3}, (int[]){1, 2}) == 0 && factor(&s, (double[]){1, 1}) == 0);
    CHECK(analyse(&s, 2, (int[]){1, 2, 3}, (int[]){2, 2}) == 0 && factor(&s, (double[]){2, 0}) == 0);
    CHECK(solve(&s, 1, x, 2) == 0 && s.info.negative == 1 && x[0] == 4 && x[1] == 3);
    finish(&s);
}

/* [1e-5 0 1; 0 1e-5 1; 1 1 0] has pivots of order one, but they lose five digits. */
TEST(PORTABLE, a_higher_tolerance_gives_stabler_pivots) {
    session s = {0};
    const double values[] = {1e-5, 1, 1e-5, 1, 0};
    double x[] = {0.7 + 1e-6, 0.7 + 3e-6, 0.4};
    CHECK(analyse(&s, 3, (int[]){1, 3, 5, 6}, (int[]){1, 3, 2, 3, 3}) == 0);
    CHECK(factor(&s, values) == 0 && s.info.pairs == 0);
    s.control.pivot_tolerance = 1e-4;
    CHECK(factor(&s, values) == 0 && s.info.pairs == 1 && solve(&s, 1, x, 3) == 0);
    CHECK_AT_MOST(fabs(x[0] + x[1] - 0.4), 1e-15);
    finish(&s);
}

TEST(PORTABLE, bad_input_is_a_fatal_flag) {
    session s = {0};
    double x[4] = {0};
    finish(&s);
    CHECK(is_fatal(analyse(&s, 0, STARTS, ROWS)) && is_fatal(analyse(&s, -1, STARTS, ROWS)));
    CHECK(is_fatal(analyse(&s, 4, NULL, ROWS)) && is_fatal(analyse(&s, 4, STARTS, NULL)));
    CHECK(is_fatal(analyse(&s, 2, (int[]){1, 3, 2}, ROWS)) && is_fatal(analyse(&s, 2, STARTS, ROWS)));
    CHECK(is_fatal(analyse(&s, 2, (int[]){1, 2, 3}, (int[]){2, 1})));
    CHECK(is_fatal(factor(&s, x)) && is_fatal(solve(&s, 1, x, 4)));

    CHECK(analyse(&s, 4, STARTS, ROWS) == 0 && is_fatal(factor(&s, NULL)) && factor(&s, VALUES(1, 1, 1)) == 0);
    CHECK(is_fatal(solve(&s, 1, x, 3)) && is_fatal(solve(&s, 1, NULL, 4)));
    CHECK(is_fatal(factor(&s, VALUES(NAN, 1, 1))) && is_fatal(factor(&s, VALUES(1, INFINITY, 1))));
    CHECK(is_fatal(solve(&s, 1, x, 4)));
    CHECK(factor(&s, VALUES(1, 1, 1)) == 0 && solve(&s, 1, x, 4) == 0);
    finish(&s);
}

enum { SIDE = 120, ORDER = SIDE * SIDE, SOLVED = 10, REFUSED };

/* A grid's Laplacian, with so many KiB of address space to spare. */
static int run_confined(void *spare_kib) {
    static int starts[ORDER + 1] = {1}, rows[3 * ORDER];
    static double values[3 * ORDER], x[ORDER];
    for (int j = 0, count = 0; j < ORDER; starts[++j] = count + 1) {
        for (int k = 0; k < 3; k++) {
            const int i = j + (int[]){0, 1, SIDE}[k];
            if (i >= ORDER) continue;
            rows[count] = i + 1, values[count++] = k ? -1 : 5;
            x[i] += k ? -1 : 5, x[j] -= k > 0;
        }
    }
    struct rlimit usual;
    CHECK(getrlimit(RLIMIT_AS, &usual) == 0);
    const rlim_t limit = (rlim_t)(process_status("VmSize") + *(long *)spare_kib) << 10;
    CHECK(setrlimit(RLIMIT_AS, &(struct rlimit){limit, usual.rlim_max}) == 0);
    session s = {0};
    const int is_refused = analyse(&s, ORDER, starts, rows) || factor(&s, values) || solve(&s, 1, x, ORDER);
    CHECK(setrlimit(RLIMIT_AS, &usual) == 0);
    if (is_refused) CHECK(s.info.flag == FLAG_NO_MEMORY);
    for (int i = 0; i < ORDER && !is_refused; i++) CHECK_AT_MOST(fabs(x[i] - 1), 1e-12);
    finish(&s);
    return is_refused ? REFUSED : SOLVED;
}

TEST(NATIVE, any_address_space_limit_ends_in_a_solution_or_a_flag) {
    int solved = 0, refused = 0;
    for (long spare_kib = 256; spare_kib < 1 << 19; spare_kib += spare_kib / 10) {
        const int outcome = in_child(run_confined, &spare_kib);
        if (outcome != SOLVED && outcome != REFUSED) FAIL("with %ld KiB, the process ends with %d", spare_kib, outcome);
        ++*(outcome == SOLVED ? &solved : &refused);
    }
    CHECK(solved > 0 && refused > 0);
}
