/* A constrained port-Hamiltonian system: a chain of masses, hardening springs and dampers, driven at its first mass.
 *
 * Spring i joins mass i to mass i - 1, or to the wall. Rigid bars tie pairs of distant masses together, G v = 0.
 * With the springs' extensions e = E q and the energy H = v'Mv/2 + sum of V(e),
 *
 *     de/dt = E v,    M dv/dt = -E'V'(e) - D v - G'lambda + (u, 0, ...),    G v = 0,
 *
 * so that dH/dt = u v[0] - v'Dv: the bars do no work. The midpoint rule keeps this balance exactly if a spring's force
 * over a step is its discrete gradient (V(e1) - V(e0)) / (e1 - e0). Newton's method for the midpoint velocity w solves
 *
 *     [2M/dt + D + E'KE dt   G'] [  dw  ]
 *     [          G           0 ] [lambda] = residual
 *
 * where K changes with every iteration: one sp_setup, then sp_update. The program fails unless the balance holds.
 */
#include <inttypes.h>
#include <math.h>
#include <saddlepoint.h>
#include <stdio.h>
#include <stdlib.h>

enum { MASSES = 1000, BAR_SPACING = 10, BAR_SPAN = 25, BARS = (MASSES - BAR_SPAN) / BAR_SPACING };
enum { ORDER = MASSES + BARS, MOST_ENTRIES = 5 * MASSES + 4 * BARS, STEPS = 200, MOST_NEWTON_STEPS = 20 };

static const double MASS = 4, STIFFNESS = 4, HARDENING = 2, DAMPING = 0.1, DT = 0.1;
static const double NEWTON_TOLERANCE = 1e-11, BALANCE_TOLERANCE = 1e-9;

/* The state, and a step's unknowns: the midpoint velocity, then the bars' forces. */
static double extension[MASSES], velocity[MASSES], w[ORDER];

/* The Jacobian as triplets, which may repeat a place, and the negated residual. */
static int32_t rows[MOST_ENTRIES], cols[MOST_ENTRIES];
static double values[MOST_ENTRIES], residual[ORDER];
static sp_coo jacobian = {.order = ORDER, .row_idx = rows, .col_idx = cols, .values = values, .index_size = 4};

static double energy(void) {
    double sum = 0;
    for (int i = 0; i < MASSES; i++) {
        const double square = extension[i] * extension[i];
        sum += MASS * velocity[i] * velocity[i] / 2 + STIFFNESS * square / 2 + HARDENING * square * square / 4;
    }
    return sum;
}

static double next_extension(int i) { return extension[i] + DT * (w[i] - (i > 0 ? w[i - 1] : 0)); }

static void add_entry(int row, int col, double value) {
    rows[jacobian.entries] = row;
    cols[jacobian.entries] = col;
    values[jacobian.entries++] = value;
}

/* Fills `jacobian` and `residual` at `w`, and returns the residual's largest entry. */
static double linearize(double input) {
    jacobian.entries = 0;
    for (int i = 0; i < MASSES; i++) {
        const double e0 = extension[i], e1 = next_extension(i);
        const double force = (e0 + e1) * (STIFFNESS / 2 + HARDENING * (e0 * e0 + e1 * e1) / 4);
        const double slope = DT * (STIFFNESS / 2 + HARDENING * (e0 * e0 + 2 * e0 * e1 + 3 * e1 * e1) / 4);
        residual[i] = (i == 0 ? input : 0) - 2 * MASS / DT * (w[i] - velocity[i]) - DAMPING * w[i] - force;
        add_entry(i, i, 2 * MASS / DT + DAMPING + slope);
        if (i == 0) continue;
        residual[i - 1] += force;
        add_entry(i - 1, i - 1, slope);
        add_entry(i - 1, i, -slope);
        add_entry(i, i - 1, -slope);
    }
    for (int bar = MASSES; bar < ORDER; bar++) {
        const int left = (bar - MASSES) * BAR_SPACING, right = left + BAR_SPAN;
        residual[bar] = w[right] - w[left];
        residual[left] -= w[bar];
        residual[right] += w[bar];
        add_entry(bar, left, 1);
        add_entry(left, bar, 1);
        add_entry(bar, right, -1);
        add_entry(right, bar, -1);
    }
    double largest = 0;
    for (int i = 0; i < ORDER; i++) largest = fmax(largest, fabs(residual[i]));
    return largest;
}

static void require(sp_status status) {
    if (status == SP_OK) return;
    fprintf(stderr, "%s\n", sp_last_error());
    exit(EXIT_FAILURE);
}

int main(void) {
    sp_solver *solver;
    linearize(0);
    require(sp_setup_coo(&jacobian, NULL, &solver));

    double supplied = 0, dissipated = 0, imbalance = 0, slip = 0;
    int64_t solves = 0, iterations = 0;
    printf("%6s %12s %12s %12s %10s\n", "time", "stored", "supplied", "dissipated", "imbalance");
    for (int step = 1; step <= STEPS; step++) {
        const double input = 10 * sin((step - 0.5) * DT);
        for (int newton = 0; linearize(input) > NEWTON_TOLERANCE; newton++, solves++) {
            if (newton == MOST_NEWTON_STEPS) {
                fprintf(stderr, "Newton's method does not converge in step %d\n", step);
                return EXIT_FAILURE;
            }
            sp_result result;
            require(sp_update_coo(solver, &jacobian));
            require(sp_solve(solver, residual, residual, &result));
            for (int i = 0; i < ORDER; i++) w[i] += residual[i];
            iterations += result.iterations;
        }
        supplied += DT * input * w[0];
        for (int i = 0; i < MASSES; i++) {
            dissipated += DT * DAMPING * w[i] * w[i];
            extension[i] = next_extension(i);
            velocity[i] = 2 * w[i] - velocity[i];
        }
        for (int left = 0; left < BARS * BAR_SPACING; left += BAR_SPACING)
            slip = fmax(slip, fabs(velocity[left + BAR_SPAN] - velocity[left]));
        imbalance = fmax(imbalance, fabs(energy() - supplied + dissipated));
        if (step % (STEPS / 5) == 0)
            printf("%6.1f %12.6f %12.6f %12.6f %10.1e\n", step * DT, energy(), supplied, dissipated, imbalance);
    }

    double rebuilds;
    require(sp_get_stat(solver, "rebuilds", &rebuilds));
    sp_free(solver);
    printf("%" PRId64 " solves, %" PRId64 " iterations, %.0f rebuilds of the preconditioner\n", solves, iterations,
           rebuilds);
    const int holds = supplied > 0 && imbalance <= BALANCE_TOLERANCE * supplied && slip <= BALANCE_TOLERANCE;
    printf("the energy balance %s: off by %.1e of the supply, and the bars slip by %.1e\n", holds ? "holds" : "FAILS",
           imbalance / supplied, slip);
    return holds ? EXIT_SUCCESS : EXIT_FAILURE;
}
