#include <saddlepoint.h>
#include <stdio.h>

int main(void) {
    /* [1 0 1; 0 1 1; 1 1 0] x = b, whose last row is a constraint */
    int32_t row_ptr[] = {0, 2, 4, 6}, col_idx[] = {0, 2, 1, 2, 0, 1};
    double values[] = {1, 1, 1, 1, 1, 1}, b[] = {1, 2, 2}, x[3];
    sp_csr w = {.rows = 3, .cols = 3, .row_ptr = row_ptr, .col_idx = col_idx, .values = values};

    sp_solver *solver;
    sp_status status = sp_setup(&w, NULL, &solver);
    if (status == SP_OK) status = sp_solve(solver, b, x, NULL);
    if (status == SP_OK)
        printf("x = (%g, %g, %g)\n", x[0], x[1], x[2]);
    else
        fprintf(stderr, "%s\n", sp_last_error());
    sp_free(solver);
    return status != SP_OK;
}
