"""What a solver offers after its setup."""

import copy
import doctest
import importlib.metadata
import inspect
import threading
import weakref

import numpy as np
import pytest
import scipy
import scipy.sparse as sparse
from scipy.sparse.linalg import LinearOperator, bicg, bicgstab, gmres
from systems import TWICE, S, flow

import saddlepoint


@pytest.mark.parametrize("trans", ["T", "H"])
def test_transposed_solves(small, trans):
    expected = small.x + 1j * small.x[::-1]
    small.check(saddlepoint.Solver(small.W).solve(small.W.T @ expected, trans), expected)


def test_an_update_may_change_the_pattern_and_the_format(either):
    solver = saddlepoint.Solver(either.W)
    either.W = (either.W + sparse.coo_array(([0.5], ([0], [5])), either.W.shape)).tocoo()
    solver.update(either.W)
    either.check(solver.solve(either.b))


def test_a_failed_update_keeps_the_matrix(either):
    solver = saddlepoint.Solver(either.W)
    for W, message in [(S, "has order 3"), (either.W * np.nan, "NaN")]:
        with pytest.raises(ValueError, match=message):
            solver.update(W)
    either.check(solver.solve(either.b))


def test_a_guess_serves_its_own_solve_alone(either):
    solver = saddlepoint.Solver(either.W)
    x = solver.solve(either.b)
    either.check(solver.solve(either.b, x0=x))
    assert solver.stats["iterations"] == 0
    either.check(solver.solve(either.b))
    assert solver.stats["iterations"] > 0


def test_a_guess_of_several_complex_columns(small):
    expected = np.outer(small.x, [1 + 2j, 3 - 1j])
    x = saddlepoint.solve(small.W, small.W @ expected, x0=expected, max_iterations=0)
    small.check(x, expected)


@pytest.mark.parametrize(
    ("keywords", "error", "message"),
    [
        ({"trans": True}, ValueError, "'N', 'T' or 'H'"),
        ({"x0": np.ones((3, 1))}, ValueError, "initial guess has the shape"),
        ({"x0": [1j, 0, 0]}, TypeError, "initial guess is complex"),
        ({"x0": [np.inf, 0, 0]}, ValueError, "entry 0 of the initial guess"),
        ({"callback": 3}, TypeError, "callable"),
    ],
)
def test_bad_arguments_of_a_solve(keywords, error, message):
    with pytest.raises(error, match=message):
        saddlepoint.Solver(S).solve([1, 2, 2], **keywords)


@pytest.mark.parametrize("method", [gmres, bicgstab, bicg])
def test_the_operator_preconditions_scipy(method):
    system = flow(24, wind=1)
    M = saddlepoint.Solver(system.W, fallback=False).as_operator()
    assert isinstance(M, LinearOperator)
    # The relative tolerance changed its name in SciPy 1.12.
    tolerance = "rtol" if "rtol" in inspect.signature(method).parameters else "tol"
    x, info = method(system.W, system.b, M=M, atol=0, maxiter=100, **{tolerance: 1e-11})
    assert info == 0
    system.check(x)


def test_the_operator_is_linear_and_has_its_adjoint(small):
    M = saddlepoint.Solver(small.W, fallback=False).as_operator()
    identity, vector = np.eye(len(small.x)), small.x + 1j * small.b
    dense = M @ identity
    small.check(M @ vector, dense @ vector)
    small.check(M.H @ vector, dense.T @ vector)
    small.check(M.T @ identity[:, :2], dense.T[:, :2])


@pytest.mark.parametrize("batch", [(), (1,), (2,), (3,), (3, 3), (2, 1, 3), (0,)])
def test_the_operator_takes_batches_even_of_as_many_vectors_as_its_order(batch):
    M = saddlepoint.Solver(np.array([[2, 1, 1], [0, 3, 1], [1, 2, 0]])).as_operator()
    dense, random = M @ np.eye(3), np.random.default_rng(0)
    vectors, matrices = random.random((*batch, 3)) * (1 + 2j), random.random((*batch, 3, 3))
    # Before 1.18, SciPy's public methods refuse a batch instead of handing it on.
    hook = "" if np.lib.NumpyVersion(scipy.__version__) >= "1.18.0" else "_"
    for name, given, expected in [
        ("matvec", vectors, vectors @ dense.T),
        ("rmatvec", vectors, vectors @ dense),
        ("matmat", matrices, dense @ matrices),
        ("rmatmat", matrices, dense.T @ matrices),
    ]:
        found = getattr(M, hook + name)(given)
        assert found.shape == expected.shape and np.allclose(found, expected, atol=1e-6), name
    assert np.allclose(M @ np.ones((3, 1)), dense @ np.ones((3, 1)), atol=1e-6)


def test_the_inertia_is_that_of_the_eigenvalues():
    system = flow(6)
    for W in (system.W.toarray() - np.diag(np.arange(len(system.x)) < system.unknowns) * 3.3, TWICE):
        eigenvalues = np.linalg.eigvalsh(W).round(9)
        inertia = saddlepoint.Solver(W).inertia()
        assert inertia == (sum(eigenvalues > 0), sum(eigenvalues < 0), sum(eigenvalues == 0))
    assert (inertia.positive, inertia.negative, inertia.zero) == (2, 1, 1)


def test_the_inertia_needs_symmetry_and_a_factor(small):
    with pytest.raises(ValueError, match="symmetric"):
        saddlepoint.Solver(small.W).inertia()
    with pytest.raises(ValueError, match="fallback"):
        saddlepoint.Solver(S, fallback=False).inertia()


def test_statistics(small):
    solver = saddlepoint.Solver(small.W)
    stats = solver.stats
    assert stats["iterations"] == 0
    solver.solve(small.b)
    assert stats["iterations"] > 0 and 0 < stats["error_estimate"] < 1e-5
    assert (stats["order"], stats["nonzeros"]) == (len(small.x), small.W.nnz)
    assert type(stats["constraints"]) is int and type(stats["lsqr_iterations"]) is float
    assert "'order': 432" in repr(stats) and "rank_deficiency" not in repr(stats)
    assert dict(saddlepoint.Solver(TWICE).stats)["rank_deficiency"] == 1
    with pytest.raises(KeyError, match="memory_bytes"):
        stats["memory"]


def test_it_describes_itself(small):
    solver = saddlepoint.Solver(small.W, method="schur", inner="exact")
    assert (
        repr(solver)
        == f"<saddlepoint.Solver of order 432, {small.W.nnz} nonzeros, 144 constraints, method schur/exact>"
    )
    assert solver.shape == small.W.shape
    assert solver.constraints.tolist() == list(range(288, 432))
    assert "288 unknowns, 144 constraints" in solver.summary()


def test_it_is_freed_with_its_last_name(either):
    solver = saddlepoint.Solver(either.W)
    solver.solve(either.b)
    for thread in threading.enumerate():
        if thread.name == "saddlepoint":
            thread.join()
    alive = weakref.ref(solver)
    del solver
    assert alive() is None


def test_it_says_why_it_cannot_be_copied():
    with pytest.raises(TypeError, match="send the matrix"):
        copy.deepcopy(saddlepoint.Solver(S))


def test_the_package_is_the_installed_wheel():
    package = importlib.metadata.distribution("saddlepoint")
    assert package.version == saddlepoint.__version__
    assert "Tag: cp310-abi3-" in package.read_text("WHEEL")
    assert {"py.typed", "_native.pyi", "LICENSE-MIT"} <= {file.name for file in package.files}
    assert doctest.testmod(saddlepoint) == (0, 2)
