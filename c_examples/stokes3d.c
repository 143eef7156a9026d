/* Stokes flow in the unit cube, -laplace(u) + grad(p) = f and div(u) = 0, with u = 0 on the walls.
 *
 * The grid is staggered (marker and cell): pressures in the cells, each velocity component on the faces normal to it.
 * The force belongs to a known flow, so the error can be measured. The pressure is fixed only up to a constant, and
 * the solver is told neither that nor which rows are constraints.
 *
 * usage: stokes3d [CELLS]    with 30 cells along an edge there are 105,300 unknowns
 */
#include <inttypes.h>
#include <math.h>
#include <saddlepoint.h>
#include <stdio.h>
#include <stdlib.h>

#define PI 3.14159265358979323846

/* Fields 0 to 2 are the velocity's components. A velocity at a cell lies on that cell's upper face. */
enum { PRESSURE = 3, FIELDS = 4, LONGEST_ROW = 9, MOST_CELLS = 300 };

typedef struct {
    int at[3];
} cell;

typedef struct {
    int cells;
    int32_t rows, entries, *row_ptr, *col_idx;
    double *values, *b, *exact;
} problem;

static int extent(const problem *p, int field, int axis) { return p->cells - (field == axis); }

/* The unknown of `field` at `c`, or -1 on and beyond the walls. */
static int32_t unknown(const problem *p, int field, cell c) {
    int32_t index = 0;
    for (int axis = 2; axis >= 0; axis--) {
        if (c.at[axis] < 0 || c.at[axis] >= extent(p, field, axis)) return -1;
        index = index * extent(p, field, axis) + c.at[axis];
    }
    return field * (p->cells - 1) * p->cells * p->cells + index;
}

static cell moved(cell c, int axis, int steps) {
    c.at[axis] += steps;
    return c;
}

static void add_entry(problem *p, int32_t col, double value) {
    if (col < 0) return;
    p->col_idx[p->entries] = col;
    p->values[p->entries++] = value;
}

/* A derivative of sin^2(pi t), of order 0 to 3. */
static double bump(int order, double t) {
    return (order == 0) / 2.0 - pow(2 * PI, order) * cos(2 * PI * t + order * PI / 2) / 2;
}

/* The flow is the curl of (0, 0, bump(x) bump(y) bump(z)). Returns a component, differentiated twice along
 * `twice` if that is an axis. */
static double flow(int field, const double x[3], int twice) {
    double product = field == 0 ? 1 : field == 1 ? -1 : 0;
    for (int axis = 0; axis < 3; axis++) product *= bump((axis == 1 - field) + 2 * (axis == twice), x[axis]);
    return product;
}

static void add_momentum_row(problem *p, int field, cell c) {
    const double h = 1.0 / p->cells;
    double x[3], diagonal = 6, force = 0;
    for (int axis = 0; axis < 3; axis++) x[axis] = h * (c.at[axis] + (axis == field ? 1 : 0.5));
    for (int axis = 0; axis < 3; axis++) {
        force -= flow(field, x, axis);
        for (int side = -1; side <= 1; side += 2) {
            const int32_t neighbour = unknown(p, field, moved(c, axis, side));
            add_entry(p, neighbour, -1 / (h * h));
            /* A wall half a cell away: the value beyond it is the negative of this one. */
            diagonal += neighbour < 0 && axis != field;
        }
    }
    add_entry(p, p->rows, diagonal / (h * h));
    add_entry(p, unknown(p, PRESSURE, c), -1 / h);
    add_entry(p, unknown(p, PRESSURE, moved(c, field, 1)), 1 / h);
    p->b[p->rows] = force + x[(field + 1) % 3] * x[(field + 2) % 3]; /* the pressure is xyz */
    p->exact[p->rows] = flow(field, x, -1);
}

static void add_continuity_row(problem *p, cell c) {
    for (int axis = 0; axis < 3; axis++) {
        add_entry(p, unknown(p, axis, moved(c, axis, -1)), p->cells);
        add_entry(p, unknown(p, axis, c), -p->cells);
    }
}

static void *allocate(size_t count, size_t size) {
    void *array = calloc(count, size);
    if (!array) {
        fputs("out of memory\n", stderr);
        exit(EXIT_FAILURE);
    }
    return array;
}

static problem assemble(int cells) {
    const size_t most_rows = (size_t)FIELDS * cells * cells * cells;
    problem p = {.cells = cells,
                 .row_ptr = allocate(most_rows + 1, sizeof(int32_t)),
                 .col_idx = allocate(most_rows * LONGEST_ROW, sizeof(int32_t)),
                 .values = allocate(most_rows * LONGEST_ROW, sizeof(double)),
                 .b = allocate(most_rows, sizeof(double)),
                 .exact = allocate(most_rows, sizeof(double))};
    for (int field = 0; field < FIELDS; field++) {
        for (int k = 0; k < cells * cells * cells; k++) {
            const cell c = {{k % cells, k / cells % cells, k / cells / cells}};
            if (unknown(&p, field, c) < 0) continue;
            if (field == PRESSURE)
                add_continuity_row(&p, c);
            else
                add_momentum_row(&p, field, c);
            p.row_ptr[++p.rows] = p.entries;
        }
    }
    return p;
}

static double velocity_error(const problem *p, const double *x) {
    double error = 0, size = 0;
    for (int32_t i = 0; i < unknown(p, PRESSURE, (cell){{0, 0, 0}}); i++) {
        error += (x[i] - p->exact[i]) * (x[i] - p->exact[i]);
        size += p->exact[i] * p->exact[i];
    }
    return sqrt(error / size);
}

int main(int argc, char **argv) {
    char *end = "";
    const long cells = argc > 1 ? strtol(argv[1], &end, 10) : 30;
    if (argc > 2 || *end || cells < 4 || cells > MOST_CELLS) {
        fprintf(stderr, "usage: stokes3d [CELLS], with 4 to %d cells along an edge\n", MOST_CELLS);
        return EXIT_FAILURE;
    }
    problem p = assemble((int)cells);
    printf("Stokes flow in a cube of %ld^3 cells\n", cells);

    const sp_csr w = {.rows = p.rows, .cols = p.rows, .row_ptr = p.row_ptr, .col_idx = p.col_idx, .values = p.values};
    double *x = allocate((size_t)p.rows, sizeof *x);
    sp_solver *solver;
    sp_result result;
    sp_status status = sp_setup(&w, NULL, &solver);
    if (status == SP_OK) status = sp_solve(solver, p.b, x, &result);

    /* The scheme is of second order, and misses this flow by about 3.3 h^2. */
    const double error = velocity_error(&p, x), allowed = 4.0 / (double)(cells * cells);
    if (status == SP_OK) {
        fputs(sp_summary(solver), stdout);
        printf("solved in %" PRId64 " iterations to a residual of %.1e\n", result.iterations, result.residual);
        printf("the velocity differs from the exact flow by %.2e; the grid allows %.2e\n", error, allowed);
    } else {
        fprintf(stderr, "%s\n", sp_last_error());
    }
    sp_free(solver);
    free(x);
    free(p.row_ptr);
    free(p.col_idx);
    free(p.values);
    free(p.b);
    free(p.exact);
    return status == SP_OK && error <= allowed ? EXIT_SUCCESS : EXIT_FAILURE;
}
