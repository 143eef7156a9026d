/* Matrix Market files through the C interface; tests/matrix_market.rs covers the format itself. */
#include <float.h>
#include <math.h>
#include <stdio.h>
#include <string.h>

#include "problems.h"

static void put(const char *path, const char *text) {
    FILE *file = fopen(path, "w");
    CHECK(file && fputs(text, file) >= 0 && fclose(file) == 0);
}

static void check_file_holds(const char *path, const problem *p) {
    sp_matrix *matrix;
    sp_csr w;
    CHECK_OK(sp_read_matrix(path, &matrix));
    CHECK_OK(sp_matrix_csr(matrix, &w));
    CHECK(w.rows == p->order && w.cols == p->order);
    for (int32_t i = 0; i <= p->order; i++) CHECK(index_at(w.row_ptr, w.row_ptr_size, i) == p->row_ptr[i] + 1);
    const int32_t entries = p->row_ptr[p->order];
    for (int32_t at = 0; at < entries; at++) CHECK(index_at(w.col_idx, w.col_idx_size, at) == p->col_idx[at] + 1);
    CHECK(memcmp(w.values, p->values, entries * sizeof(double)) == 0);
    sp_matrix_free(matrix);
}

TEST(PORTABLE, a_file_is_read_and_solved_with_rows_counted_from_one) {
    put("w.mtx", "%%MatrixMarket matrix coordinate real symmetric\n3 3 4\n1 1 1\n2 2 1\n3 1 1\n3 2 1\n");
    put("b.txt", "1\n2\n2\n");
    sp_matrix *matrix;
    sp_solver *solver;
    sp_options *options = options_from("constraints=3");
    sp_csr w;
    double x[3];
    CHECK_OK(sp_read_matrix("w.mtx", &matrix));
    CHECK_OK(sp_matrix_csr(matrix, &w));
    CHECK_OK(sp_setup(&w, options, &solver));
    sp_matrix_free(matrix);
    CHECK_OK(sp_read_vector("b.txt", 3, x));
    CHECK_OK(sp_solve(solver, x, x, NULL));
    CHECK(solves_tiny(x));
    sp_free(solver);
    sp_options_free(options);
}

TEST(PORTABLE, what_is_written_reads_back_bit_for_bit) {
    const char *names[] = {"plain.mtx", "packed.mtx.gz", "caf\xe9 %s $(x).mtx"};
    const double values[] = {0.1, -0.0, 1.0 / 3, DBL_MAX, DBL_MIN, 5e-324, -INFINITY};
    problem p = channel(6, 1.0 / 7);
    for (size_t k = 0; k < COUNT(names); k++) {
        CHECK_OK(sp_write_matrix(names[k], &p.w));
        check_file_holds(names[k], &p);
        CHECK_OK(sp_write_vector(names[k], COUNT(values), values));
        CHECK_OK(sp_read_vector(names[k], COUNT(values), p.x));
        CHECK(memcmp(p.x, values, sizeof values) == 0);
    }
    free_problem(p);
}

TEST(PORTABLE, a_solver_writes_its_latest_system) {
    problem p = channel(6, 1.0 / 7);
    sp_solver *solver = set_up(&p, "");
    scale_diagonal(&p, 1e21 / 3);
    CHECK_OK(sp_update(solver, &p.w));
    CHECK_OK(sp_write_system(solver, p.b, "w.mtx", "b.mtx"));
    check_file_holds("w.mtx", &p);
    CHECK_OK(sp_read_vector("b.mtx", p.order, p.x));
    CHECK(memcmp(p.x, p.b, p.order * sizeof *p.x) == 0);
    CHECK_OK(sp_write_system(solver, NULL, "alone.mtx", NULL));
    check_file_holds("alone.mtx", &p);
    CHECK_FAILS(sp_write_system(solver, p.b, "w.mtx", "w.mtx"), SP_ERROR_ARGUMENT, "same");
    sp_free(solver);
    free_problem(p);
}

TEST(PORTABLE, a_failed_read_gives_file_and_line_and_changes_nothing) {
    sp_matrix *matrix = (sp_matrix *)&matrix;
    CHECK_FAILS(sp_read_matrix("absent.mtx", &matrix), SP_ERROR_FILE, "absent.mtx");
    CHECK(!matrix);
    put("huge.mtx", "%%MatrixMarket matrix coordinate real general\n9 9 1000000000000\n");
    CHECK_FAILS(sp_read_matrix("huge.mtx", &matrix), SP_ERROR_LIMIT, "huge.mtx, line 2");
    put("b.txt", "1\n2\nthree\n");
    double values[] = {7, 7, 7};
    CHECK_FAILS(sp_read_vector("b.txt", 3, values), SP_ERROR_FILE, "b.txt, line 3", "three");
    CHECK(values[0] == 7 && values[1] == 7);
    CHECK(sp_read_vector("b.txt", -1, values) < 0);
}

TEST(PORTABLE, a_warning_describes_the_latest_read) {
    double values[2];
    sp_matrix *matrix;
    put("cut.txt", "1\n2.5");
    put("whole.txt", "1\n2.5\n");
    CHECK_OK(sp_read_vector("cut.txt", 2, values));
    CHECK(values[1] == 2.5 && strstr(sp_read_warning(), "cut.txt, line 2: the last line has no line end"));
    CHECK_OK(sp_read_vector("whole.txt", 2, values));
    CHECK(!*sp_read_warning());
    CHECK_OK(sp_read_vector("cut.txt", 2, values));
    CHECK_FAILS(sp_read_matrix("cut.txt", &matrix), SP_ERROR_FILE, "banner");
    CHECK(!*sp_read_warning());
}

TEST(PORTABLE, a_failed_write_keeps_the_old_file) {
    problem p = tiny(), broken = tiny();
    CHECK_OK(sp_write_matrix("w.mtx", &p.w));
    broken.col_idx[5] = 3;
    CHECK_FAILS(sp_write_matrix("w.mtx", &broken.w), SP_ERROR_MATRIX, "row 2");
    check_file_holds("w.mtx", &p);
    CHECK_FAILS(sp_write_vector("absent/b.mtx", 3, p.b), SP_ERROR_FILE, "absent/b.mtx");
    free_problem(p);
    free_problem(broken);
}
