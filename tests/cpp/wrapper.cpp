#include <Eigen/SparseCore>
#include <algorithm>
#include <array>
#include <cmath>
#include <iostream>
#include <numeric>
#include <saddlepoint.hpp>
#include <string_view>

using namespace saddlepoint;
using Vector = std::vector<double>;

static_assert(!std::is_copy_constructible_v<Solver> && !std::is_copy_assignable_v<Solver>);
static_assert(std::is_nothrow_move_constructible_v<Solver> && std::is_nothrow_move_assignable_v<Solver>);
static_assert(!std::is_convertible_v<std::vector<float> &, Input>);
static_assert(!std::is_convertible_v<const Vector &, Output>);
static_assert(!std::is_convertible_v<std::vector<short> &, Indices>);

namespace {

int failures = 0;

void check(bool holds, int line) {
    if (holds) return;
    ++failures;
    std::cerr << "FAILED: line " << line << '\n';
}

template <class Call> bool throws(sp_status status, const char *words, Call call) {
    try {
        call();
    } catch (const Error &error) {
        if (error.status() == status && std::strstr(error.what(), words)) return true;
        std::cerr << "status " << error.status() << ": " << error.what() << '\n';
    }
    return false;
}

#define CHECK(...) check((__VA_ARGS__), __LINE__)
#define CHECK_THROWS(status, words, ...) CHECK(throws(status, words, [&] { __VA_ARGS__; }))

// [4 1 0 1; 2 5 1 1; 0 3 6 2; 1 1 2 0]
const std::vector<int> row_ptr{0, 3, 7, 10, 13}, col_idx{0, 1, 3, 0, 1, 2, 3, 1, 2, 3, 0, 1, 2};
const std::vector<int> row_idx{0, 0, 0, 1, 1, 1, 1, 2, 2, 2, 3, 3, 3};
const Vector values{4, 1, 1, 2, 5, 1, 1, 3, 6, 2, 1, 1, 2};
const Vector known{1, -2, 3, -4}, b{-2, -9, 4, 5}, transposed_b{-4, -4, 8, 5};

bool is_known(Input x) {
    return x.size == 4 && std::equal(known.begin(), known.end(), x.data,
                                     [](double left, double right) { return std::abs(left - right) < 1e-5; });
}

void containers() {
    CHECK(is_known(Solver(row_ptr, col_idx, values).solve(b)));
    const std::array<std::size_t, 5> wide{0, 3, 7, 10, 13};
    Solver solver(wide, {col_idx.data(), 13}, {values.data(), 13});
    double in_place[] = {-2, -9, 4, 5};
    const Result result = solver.solve(in_place, in_place);
    CHECK(is_known(in_place) && result.iterations > 0 && result.residual <= 1e-8);

    Vector x(4), y(4);
    solver.solve_transpose(transposed_b, x);
    CHECK(is_known(x));
    solver.apply(b, x);
    solver.apply_transpose(known, y);
    const auto dot = [](const Vector &u, const Vector &v) {
        return std::inner_product(u.begin(), u.end(), v.begin(), 0.0);
    };
    CHECK(std::abs(dot(known, x) - dot(y, b)) < 1e-5 && dot(x, x) > 0);
    CHECK(solver.order() == 4 && solver.constraints() == std::vector<std::int64_t>{3});
    CHECK(solver.summary().find('\n') != std::string::npos);
}

void inertia() {
    const std::vector<int> starts{0, 2, 4, 6}, columns{0, 2, 1, 2, 0, 1};
    const Vector ones(6, 1.0);
    const auto [positive, negative, zero] = Solver(Csr(starts, columns, ones)).inertia();
    CHECK(positive == 2 && negative == 1 && zero == 0);
}

void formats() {
    const std::vector<int> a_ptr{0, 2, 5, 7}, a_idx{0, 1, 0, 1, 2, 1, 2}, c_ptr{0, 3}, c_idx{0, 1, 2};
    const Vector a{4, 1, 2, 5, 1, 3, 6}, c{1, 1, 2};
    const Blocks blocks{Csr(a_ptr, a_idx, a), {}, Csr(c_ptr, c_idx, c, 3)};
    const Csc transposed(row_ptr, col_idx, values);
    const Coo triplets(4, row_idx, col_idx, values);
    CHECK(is_known(Solver(blocks).solve(b)));
    CHECK(is_known(Solver(triplets).solve(b)));
    Solver solver(transposed);
    CHECK(is_known(solver.solve(transposed_b)));
    for (const Matrix &next : {Matrix(blocks), Matrix(triplets)}) {
        solver.update(next);
        CHECK(is_known(solver.solve(b)));
        solver.update(transposed);
        CHECK(is_known(solver.solve(transposed_b)));
    }
    solver.update(row_ptr, col_idx, values);
    CHECK(is_known(solver.solve(b)));
}

void eigen() {
    const Eigen::Map<const Eigen::SparseMatrix<double, Eigen::RowMajor>> map(4, 4, 13, row_ptr.data(), col_idx.data(),
                                                                             values.data());
    Eigen::SparseMatrix<double> w = map;
    CHECK(is_known(Solver(map).solve(b)));
    Solver solver(w);
    Eigen::MatrixXd dense = Eigen::MatrixXd::Zero(4, 4);
    solver.solve(b, dense.col(1));
    CHECK(is_known(dense.col(1)));
    CHECK_THROWS(SP_ERROR_ARGUMENT, "strided", solver.solve(dense.row(1)));
    CHECK_THROWS(SP_ERROR_ARGUMENT, "strided", solver.solve(b, dense.topLeftCorner(2, 2)));
    CHECK_THROWS(SP_ERROR_MATRIX, "not square", solver.update(Eigen::SparseMatrix<double>(4, 3)));
    w.uncompress();
    CHECK_THROWS(SP_ERROR_ARGUMENT, "makeCompressed", solver.update(w));
}

void refusals() {
    Solver solver(row_ptr, col_idx, values);
    Vector x(3);
    CHECK_THROWS(SP_ERROR_ARGUMENT, "row_ptr is empty", Solver(std::vector<int>(), col_idx, values));
    CHECK_THROWS(SP_ERROR_ARGUMENT, "col_idx has 5 elements, but must have 13", Solver(row_ptr, row_ptr, values));
    CHECK_THROWS(SP_ERROR_ARGUMENT, "values has 4", solver.update(row_ptr, col_idx, b));
    CHECK_THROWS(SP_ERROR_ARGUMENT, "cols has 5", Coo(4, row_idx, row_ptr, values));
    CHECK_THROWS(SP_ERROR_ARGUMENT, "integer type", Coo(4, row_idx, std::vector<std::int64_t>(13), values));
    CHECK_THROWS(SP_ERROR_MATRIX, "triplet 1", solver.update(Coo(4, row_idx, col_idx, values, 1)));
    CHECK_THROWS(SP_ERROR_ARGUMENT, "b has 3", solver.solve(x));
    CHECK_THROWS(SP_ERROR_ARGUMENT, "x has 3", solver.solve(b, x));
    CHECK_THROWS(SP_ERROR_ARGUMENT, "z has 3", solver.apply(b, x));
    CHECK_THROWS(SP_ERROR_OPTION, "colour", solver.stat("colour"));

    Solver moved = std::move(solver);
    CHECK_THROWS(SP_ERROR_ARGUMENT, "NULL", solver.solve(b));
    CHECK(is_known(moved.solve(b)));
    moved = Solver(Csc(row_ptr, col_idx, values));
    CHECK(is_known(moved.solve(transposed_b)));
}

struct DecimalComma : std::numpunct<char> {
    char do_decimal_point() const override { return ','; }
};

void options() {
    std::locale::global(std::locale(std::locale::classic(), new DecimalComma));
    Options options;
    options.set("method", std::string_view("direct")).set("rtol", 1.5e-10).set("initial_guess", true);
    options.set_constraints(std::array{3, 2});
    Solver solver(row_ptr, col_idx, values, options);
    Vector x = known;
    CHECK(solver.solve(b, x).iterations == 0 && solver.method().rfind("direct", 0) == 0);
    CHECK(solver.constraints() == std::vector<std::int64_t>{2, 3});
    CHECK_THROWS(SP_ERROR_OPTION, "-0.25", options.set("rtol", -0.25));
    CHECK_THROWS(SP_ERROR_ARGUMENT, "NUL", options.set("method", std::string("auto\0matic", 10)));
    CHECK_THROWS(SP_ERROR_ARGUMENT, "groups of 3", options.set_near_nullspace(3, known));
    CHECK_THROWS(SP_ERROR_ARGUMENT, "dimension is 4", options.set_coordinates(4, known));

    Options hints;
    hints.set_near_nullspace(4, known).set_schur_hint(Csr(std::array{0, 0, 0, 0, 1}, std::array{3}, std::array{1.0}));
    CHECK(is_known(Solver(row_ptr, col_idx, values, hints).solve(b)));
}

void fields() {
    using Labels = std::vector<std::int32_t>;
    CHECK(Solver(row_ptr, col_idx, values).fields() == Labels{0, 0, 0, 1});
    const Labels given{4, 4, 0, 2};
    CHECK(Solver(row_ptr, col_idx, values, Options().set_fields(given)).fields() == given);

    // These put the multiplier in one field with a primal unknown.
    Options options;
    options.set_fields(std::vector<std::size_t>{1, 0, 0, 1});
    CHECK_THROWS(SP_ERROR_ARGUMENT, "offset 2 is -1", options.set_fields(std::array{0, 0, -1, 1}));
    CHECK_THROWS(SP_ERROR_ARGUMENT, "offset 1 is 4294967296",
                 options.set_fields(std::array<std::int64_t, 4>{0, std::int64_t{1} << 32, 0, 1}));
    CHECK_THROWS(SP_ERROR_ARGUMENT, "NULL", options.set_fields({static_cast<const std::int64_t *>(nullptr), 4}));
    CHECK_THROWS(SP_ERROR_ARGUMENT, "no labels", options.set_fields(Labels()));
    Solver solver(row_ptr, col_idx, values, options);
    CHECK(solver.fields() == Labels{1, 0, 0, 1} && is_known(solver.solve(b)));
    CHECK_THROWS(SP_ERROR_OPTION, "5 labels", Solver(row_ptr, col_idx, values, options.set_fields(row_ptr)));
}

void missed_tolerances() {
    // A weak preconditioner, so that one iteration is not enough.
    Solver solver(row_ptr, col_idx, values, Options().set("method", "schur").set("inner", "diagonal"));
    Vector x(4);
    std::int64_t calls = 0;
    const Result result = solver.solve(b, x, [&](std::int64_t iteration, double) { return iteration != ++calls; });
    CHECK(calls > 1 && calls == result.iterations);
    CHECK_THROWS(SP_STOPPED, "monitor", solver.solve(b, x, [](std::int64_t, double) { return true; }));
    CHECK_THROWS(99, "mine", solver.solve(b, x, [](std::int64_t, double) -> bool { throw Error(99, "mine"); }));
    CHECK(is_known(solver.solve(b)));
    solver.set_option("max_iterations", 1);
    try {
        solver.solve(b);
        CHECK(false);
    } catch (const NotConverged &missed) {
        CHECK(missed.status() == SP_ITERATION_LIMIT && missed.result().iterations == 1);
    }
}

void busy_solvers() {
    Solver solver(row_ptr, col_idx, values, Options().set("method", "schur").set("inner", "diagonal"));
    Vector x(4), other(4);
    std::int64_t calls = 0;
    const Result result = solver.solve(b, x, [&](std::int64_t, double) {
        CHECK_THROWS(SP_ERROR_BUSY, "another call", solver.solve(b, other, [](std::int64_t, double) { return true; }));
        CHECK_THROWS(SP_ERROR_BUSY, "another call", solver.update(row_ptr, col_idx, values));
        CHECK_THROWS(SP_ERROR_BUSY, "another call", solver.constraints());
        return ++calls == 0;
    });
    CHECK(calls > 1 && calls == result.iterations && is_known(x) && other == Vector(4));
    solver.solve_transpose(transposed_b, x, [&](std::int64_t, double) { return ++calls == 0; });
    CHECK(calls > result.iterations && is_known(x));
}

}  // namespace

int main() {
    for (auto test : {containers, inertia, formats, eigen, refusals, options, fields, missed_tolerances, busy_solvers})
        test();
    return failures != 0;
}
