"""What NumPy users pass."""

import pickle
from fractions import Fraction

import numpy as np
import pytest
import scipy.sparse as sparse
from scipy.sparse.linalg import aslinearoperator, splu, spsolve
from systems import S_RHS, S_SOLUTION, S

import saddlepoint

FORMATS = ["csr", "csc", "coo", "bsr", "dia", "lil", "dok"]


def strided(array):
    view = np.repeat(array, 2, axis=0)[::2]
    view.flags.writeable = False
    return view


def unaligned(array):
    return np.frombuffer(b"\0" + array.tobytes(), array.dtype, offset=1)


def swapped(array):
    return array.astype(array.dtype.newbyteorder())


@pytest.mark.filterwarnings("ignore:Constructing a DIA matrix")
@pytest.mark.parametrize("kind", ["array", "matrix"])
@pytest.mark.parametrize("name", FORMATS)
@pytest.mark.parametrize("dtype", [np.float64, np.float32, np.int8, np.longdouble])
def test_every_sparse_format(small, name, kind, dtype):
    x = saddlepoint.solve(getattr(sparse, f"{name}_{kind}")(small.W.astype(dtype)), small.b)
    assert x.dtype == np.float64
    small.check(x)


@pytest.mark.parametrize("dtype", [bool, np.uint8, np.int64, np.float16, np.float32, ">f8", object])
def test_dense_arrays(dtype):
    np.testing.assert_allclose(saddlepoint.solve(S.astype(dtype), S_RHS.astype(np.float32)), S_SOLUTION)


@pytest.mark.parametrize("convert", [np.ndarray.tolist, np.asfortranarray, strided, lambda a: a * Fraction(1)])
def test_other_dense_forms(small, convert):
    small.check(saddlepoint.solve(convert(small.W.toarray()), convert(small.b)))


def test_the_numpy_matrices_of_todense(small):
    x = saddlepoint.solve(sparse.csr_matrix(small.W).todense(), sparse.csr_matrix(small.b).T.todense())
    assert type(x) is np.ndarray
    small.check(x)


def test_one_column_is_a_vector_as_in_spsolve_and_a_column_as_in_splu(small):
    W, b = sparse.csc_matrix(small.W), small.b[:, None]
    small.check(saddlepoint.solve(W, b, x0=b), spsolve(W, b))
    small.check(saddlepoint.Solver(W).solve(b), splu(W).solve(b))


@pytest.mark.parametrize("name", ["csr", "csc"])
@pytest.mark.parametrize("widths", [(np.int64, np.int64), (np.int64, np.int32), (np.int32, np.int64)])
@pytest.mark.parametrize("convert", [np.copy, strided, unaligned, swapped])
def test_index_widths_and_layouts(small, name, widths, convert):
    W = small.W.asformat(name, copy=True)
    W.indptr, W.indices = convert(W.indptr.astype(widths[0])), convert(W.indices.astype(widths[1]))
    W.data = convert(W.data)
    small.check(saddlepoint.solve(W, convert(small.b)))


@pytest.mark.parametrize("dtype", [np.float64, np.float32])
@pytest.mark.parametrize("name", ["csr", "csc", "coo"])
def test_unsorted_duplicates_are_summed_and_no_argument_changes(small, name, dtype):
    tidy = small.W.asformat("csc" if name == "csc" else "csr")
    lines = [slice(*ends) for ends in zip(tidy.indptr, tidy.indptr[1:], strict=False)]
    data, indices = (np.concatenate([np.tile(a[line][::-1], 2) for line in lines]) for a in (tidy.data, tidy.indices))
    W = type(tidy)((data.astype(dtype) / 2, indices, 2 * tidy.indptr), tidy.shape).asformat(name)
    b, x0 = small.b, np.ones(len(small.x))
    before = pickle.dumps((W, b, x0))
    solver = saddlepoint.Solver(W, schur_hint=W)
    solver.update(W)
    small.check(solver.solve(b, x0=x0))
    assert solver.stats["duplicates_summed"] == tidy.nnz
    assert pickle.dumps((W, b, x0)) == before


@pytest.mark.parametrize("order", ["C", "F"])
@pytest.mark.parametrize("count", [0, 1, 3])
@pytest.mark.parametrize("weights", [(1, 0), (1, 2j), (0, 1j)])
def test_columns_real_and_complex(small, count, order, weights):
    expected = np.random.default_rng(1).standard_normal((len(small.x), count, 2)) @ weights
    x = saddlepoint.Solver(small.W).solve(np.asarray(small.W @ expected, order=order))
    assert x.dtype == expected.dtype
    small.check(x, expected)


def test_a_complex_vector(small):
    b = (small.b + 1j * small.b[::-1]).astype(np.complex64)
    small.check(saddlepoint.solve(small.W, b), np.linalg.solve(small.W.toarray(), b))


@pytest.mark.parametrize("kind", [sparse.csc_array, sparse.csc_matrix])
def test_sparse_right_hand_sides_as_in_spsolve(small, kind):
    W, b = kind(small.W), kind(np.eye(len(small.x), 3))
    x, expected = saddlepoint.solve(W, b, "COLAMD", use_umfpack=False), spsolve(W, b)
    assert type(x) is type(expected)
    small.check(x.toarray(), expected.toarray())
    small.check(saddlepoint.solve(W, b[:, [0]]), spsolve(W, b[:, [0]]))


@pytest.mark.parametrize("kind", [np.zeros, sparse.csr_array, sparse.coo_matrix])
def test_an_empty_system_has_an_empty_solution(kind):
    W = kind((0, 0))
    for b, shape in [([], (0,)), (np.zeros((0, 1)), (0,)), (np.zeros((0, 2), complex), (0, 2))]:
        x = saddlepoint.solve(W, b, x0=b, rtol=1e-10)
        assert (x.shape, x.dtype) == (shape, np.asarray(b).dtype)
    assert sparse.issparse(saddlepoint.solve(W, sparse.csc_array((0, 2))))

    solver = saddlepoint.Solver(W)
    solver.update(W)
    assert solver.solve([], "T", max_iterations=1).shape == (solver.as_operator() @ np.zeros(0)).shape == (0,)
    assert (solver.inertia(), solver.constraints.tolist(), solver.stats["order"]) == ((0, 0, 0), [], 0)
    assert "order 0" in repr(solver) and "order 0" in solver.summary()
    with pytest.raises(ValueError, match="order 3"):
        solver.update(S)
    for options, message in [({"rtol": -1}, "rtol"), ({"threads": 1}, "fixed at the setup")]:
        with pytest.raises(ValueError, match=message):
            solver.set_options(**options)


def test_a_bad_last_column_is_found_before_the_first_is_solved(small):
    solver, good = saddlepoint.Solver(small.W), np.outer(small.b, [1, 2, 3])
    bad = good.copy()
    bad[5, 2] = np.nan
    for b, x0, name in [(bad, None, "right-hand side"), (good, bad, "initial guess")]:
        with pytest.raises(ValueError, match=rf"entry \(5, 2\) of the {name}"):
            solver.solve(b, x0=x0, callback=lambda *_: pytest.fail("a column was solved"))


def test_the_solver_keeps_no_reference_to_the_matrix(small):
    b, solver = small.b, saddlepoint.Solver(small.W)
    small.W.data[:] = np.nan
    small.check(solver.solve(b))


@pytest.mark.parametrize(
    ("W", "b", "error", "message"),
    [
        (S + 0j, S_RHS, TypeError, "matrix is complex"),
        (sparse.csr_array(S * 1j), S_RHS, TypeError, "matrix is complex"),
        (sparse.lil_array(S * 1j), S_RHS, TypeError, "matrix is complex"),
        ((S * 1j).astype(object), S_RHS, TypeError, "matrix is complex"),
        (None, S_RHS, TypeError, "NoneType"),
        (aslinearoperator(S), S_RHS, TypeError, "LinearOperator"),
        (S, ["1", "2", "2"], TypeError, "must hold numbers"),
        (S[0], S_RHS, ValueError, "two dimensions"),
        (sparse.coo_array(S[:2]), S_RHS, ValueError, "not square: 2 rows, 3 columns"),
        (np.zeros((0, 0)), [1], ValueError, "1 entries, but the matrix has order 0"),
        (np.triu(S), S_RHS, ValueError, "storage=triangle"),
        (np.where(np.eye(3, k=2), np.nan, S), S_RHS, ValueError, "row 0, column 2 is NaN"),
        (S, [1, 2], ValueError, "2 entries, but the matrix has order 3"),
        (S, np.ones((1, 3)), ValueError, "1 rows, but the matrix has order 3"),
        (S, np.ones((3, 1, 1)), ValueError, "one or two dimensions"),
        (S, 1.0, ValueError, "one or two dimensions"),
        (S, [1, np.nan, 2], ValueError, "entry 1 of the right-hand side is NaN"),
        (S, [[1, 1], [2, 2], [2, np.inf]], ValueError, r"entry \(2, 1\) of the right-hand side is inf"),
    ],
)
def test_bad_input_is_named(W, b, error, message):
    with pytest.raises(error, match=message) as caught:
        saddlepoint.solve(W, b)
    assert caught.type is error


@pytest.mark.parametrize(
    ("array", "value", "message"),
    [("indices", 7, "outside 0 to 2"), ("indices", -1, "outside 0 to 2"), ("indptr", 99, "decreases")],
)
def test_a_corrupt_matrix_is_named(array, value, message):
    W = sparse.csr_array(S)
    getattr(W, array)[1] = value
    with pytest.raises(ValueError, match=message):
        saddlepoint.Solver(W)
