/* Usage: host PLUGIN
 * An unmodified Ipopt, from C. It minimises the sum of (x^2 - 1)^2, which is concave at the start, under constraints on
 * differences of the variables. The optimum is 0. */
#define _GNU_SOURCE
#include <IpStdCInterface.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/resource.h>
#include <unistd.h>

enum { MOST = 150000 };

/* Constraint k is on x[ends[2 k]] - x[ends[2 k + 1]]. */
static int ends[2 * MOST];
/* Any other value spoils the Jacobian. */
static double slope = 1;

static bool objective(int n, double *x, bool is_new, double *value, void *data) {
    (void)is_new, (void)data;
    *value = 0;
    for (int i = 0; i < n; i++) *value += pow(x[i] * x[i] - 1, 2);
    return true;
}

static bool gradient(int n, double *x, bool is_new, double *values, void *data) {
    (void)is_new, (void)data;
    for (int i = 0; i < n; i++) values[i] = 4 * x[i] * (x[i] * x[i] - 1);
    return true;
}

static bool constraints(int n, double *x, bool is_new, int m, double *values, void *data) {
    (void)n, (void)is_new, (void)data;
    for (int k = 0; k < m; k++) values[k] = x[ends[2 * k]] - x[ends[2 * k + 1]];
    return true;
}

static bool jacobian(int n, double *x, bool is_new, int m, int count, int *rows, int *columns, double *values,
                     void *data) {
    (void)n, (void)x, (void)is_new, (void)m, (void)data;
    for (int at = 0; at < count; at++) {
        if (values) values[at] = at % 2 ? -slope : 1;
        else rows[at] = at / 2, columns[at] = ends[at];
    }
    return true;
}

static bool hessian(int n, double *x, bool is_new, double weight, int m, double *multipliers, bool are_new, int count,
                    int *rows, int *columns, double *values, void *data) {
    (void)is_new, (void)m, (void)multipliers, (void)are_new, (void)count, (void)data;
    for (int i = 0; i < n; i++) {
        if (values) values[i] = weight * (12 * x[i] * x[i] - 4);
        else rows[i] = columns[i] = i;
    }
    return true;
}

/* Whether Ipopt, with each difference at most `gap`, does as expected twice over. */
static bool runs(const char *what, char *plugin, int n, int m, double gap, bool should_solve) {
    static double x[MOST], low[MOST], high[MOST], least[MOST], most[MOST];
    for (int i = 0; i < MOST; i++) low[i] = -3, high[i] = 3, least[i] = -gap, most[i] = gap;
    IpoptProblem problem = CreateIpoptProblem(n, low, high, m, least, most, 2 * m, n, 0, objective, constraints,
                                              gradient, jacobian, hessian);
    bool is_right = AddIpoptStrOption(problem, "linear_solver", "ma97") &&
                    AddIpoptStrOption(problem, "hsllib", plugin) && AddIpoptStrOption(problem, "sb", "yes") &&
                    AddIpoptIntOption(problem, "print_level", 0);
    for (int round = 0; round < 2; round++) {
        double value = NAN;
        for (int i = 0; i < n; i++) x[i] = 0.3 + 0.1 * sin(i);
        const int status = IpoptSolve(problem, x, NULL, &value, NULL, NULL, NULL, NULL);
        printf("%s: status %d, objective %.1e\n", what, status, value);
        is_right &= should_solve ? status == Solve_Succeeded && value < 1e-10 : status < Maximum_Iterations_Exceeded;
    }
    FreeIpoptProblem(problem);
    return is_right;
}

static bool limit_address_space(rlim_t spare_bytes) {
    unsigned long pages = 0;
    FILE *file = fopen("/proc/self/statm", "r");
    if (!file || fscanf(file, "%lu", &pages) != 1 || fclose(file)) return false;
    const rlim_t limit = pages * (rlim_t)getpagesize() + spare_bytes;
    return setrlimit(RLIMIT_AS, &(struct rlimit){limit, limit}) == 0;
}

int main(int count, char **arguments) {
    if (count != 2) return 2;
    char *plugin = arguments[1];
    for (int k = 0; k < 1000; k++) ends[2 * k] = k, ends[2 * k + 1] = (k + 1) % 1000;
    bool is_right = runs("a ring, whose last equation is redundant", plugin, 1002, 1000, 0, true);

    for (int k = 0; k < 20000; k++) ends[2 * k] = k / 2, ends[2 * k + 1] = (k / 2 + (k % 2 ? 100 : 1)) % 10000;
    is_right &= runs("a grid of inequalities", plugin, 10000, 20000, 0.5, true);

    slope = NAN;
    is_right &= runs("a Jacobian that is not a number", plugin, 10000, 20000, 0.5, false);
    slope = 1;

    for (int k = 0; k < MOST; k++) ends[2 * k] = k / 5, ends[2 * k + 1] = (k / 5 + 1 + rand() % 29999) % 30000;
    is_right &= limit_address_space(500 << 20) && runs("a factor beyond the memory", plugin, 30000, MOST, 0.5, false);
    return !is_right;
}
