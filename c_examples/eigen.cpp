// A chain hangs between two posts under gravity, and a multiplier holds every tenth link at a given height.
// The matrix goes to the solver as Eigen stores it, by columns or by rows, and a dense LU checks the answer.

#include <Eigen/Dense>
#include <Eigen/SparseCore>
#include <iostream>
#include <saddlepoint.hpp>
#include <vector>

namespace {

constexpr int links = 200, spacing = 10, holds = links / spacing, order = links + holds;

Eigen::SparseMatrix<double> assemble() {
    std::vector<Eigen::Triplet<double>> entries;
    for (int i = 0; i < links; ++i) {
        entries.emplace_back(i, i, 2.0);
        if (i > 0) entries.emplace_back(i, i - 1, -1.0);
        if (i + 1 < links) entries.emplace_back(i, i + 1, -1.0);
    }
    // The constraint rows have the opposite sign, so the matrix differs from its transpose.
    for (int k = 0; k < holds; ++k) {
        entries.emplace_back(k * spacing, links + k, 1.0);
        entries.emplace_back(links + k, k * spacing, -1.0);
    }
    Eigen::SparseMatrix<double> w(order, order);
    w.setFromTriplets(entries.begin(), entries.end());
    return w;
}

template <class SparseMatrix> bool solves(const char *storage, const SparseMatrix &w) {
    Eigen::VectorXd b(order), x(order);
    b << Eigen::VectorXd::Constant(links, -0.01), Eigen::VectorXd::LinSpaced(holds, 0, 1);

    saddlepoint::Solver solver(w, saddlepoint::Options().set("rtol", 1e-12));
    const saddlepoint::Result result = solver.solve(b, x);

    const double error = (x - Eigen::MatrixXd(w).lu().solve(b)).norm() / x.norm();
    std::cout << storage << ": " << result.iterations << " iterations, " << error << " from a dense solve\n";
    return error < 1e-8;
}

}  // namespace

int main() try {
    const Eigen::SparseMatrix<double> by_columns = assemble();
    const Eigen::SparseMatrix<double, Eigen::RowMajor> by_rows = by_columns;
    return solves("column-major", by_columns) && solves("row-major", by_rows) ? 0 : 1;
} catch (const saddlepoint::Error &error) {
    std::cerr << error.what() << '\n';
    return 1;
}
