"""A miss is never silent."""

import pickle

import numpy as np
import pytest
from systems import CONTRADICTION, TWICE

import saddlepoint
from saddlepoint import ConvergenceError, RoundingWarning, Status


def test_the_iteration_limit_carries_the_best_iterate(either):
    with pytest.raises(np.linalg.LinAlgError, match="iteration limit") as caught:
        saddlepoint.solve(either.W, either.b, max_iterations=3, method="schur")
    miss = pickle.loads(pickle.dumps(caught.value))
    assert (miss.status, miss.iterations, miss.columns) == (Status.ITERATION_LIMIT, 3, (0,))
    assert miss.residual == pytest.approx(np.linalg.norm(either.b - either.W @ miss.x) / np.linalg.norm(either.b))
    assert miss.residual < 1 and miss.error_estimate > 1e-5


def test_contradictory_constraints():
    with pytest.raises(ConvergenceError, match="contradict") as caught:
        saddlepoint.solve(TWICE, CONTRADICTION)
    assert caught.value.status is Status.INCONSISTENT
    np.testing.assert_allclose(caught.value.x[:2], [0.75, 1.75])


@pytest.mark.parametrize(("factor", "message"), [(1, "column 1: the"), (1j, "column 1: imaginary part: the")])
def test_the_other_columns_are_solved(factor, message):
    b = factor * np.transpose([[1, 2, 2, 2], CONTRADICTION, [2, 4, 4, 4]])
    with pytest.raises(ConvergenceError, match=message) as caught:
        saddlepoint.solve(TWICE, b)
    assert caught.value.columns == (1,)
    np.testing.assert_allclose(caught.value.x[:2, ::2], factor * np.array([[0.5, 1], [1.5, 3]]))


@pytest.mark.parametrize("solve", [saddlepoint.solve, lambda W, b, **k: saddlepoint.Solver(W).solve(b, **k)])
def test_the_rounding_limit_warns_where_each_field_is_good(small, solve):
    with pytest.warns(RoundingWarning, match="The solution is good") as caught:
        small.check(solve(small.W, small.b, rtol=1e-20))
    assert [warning.filename for warning in caught] == [__file__]


def test_the_rounding_limit_is_a_miss_where_a_field_is_not(small):
    with pytest.raises(ConvergenceError, match="rounding") as caught:
        saddlepoint.solve(small.W, small.b, rtol=1e-20, error_tolerance=1e-19)
    assert caught.value.status is Status.ROUNDING_LIMIT
    small.check(caught.value.x)


def test_a_solution_that_overflows_is_a_miss(small):
    with pytest.raises(ConvergenceError) as caught:
        saddlepoint.solve(small.W * 1e-200, small.b * 1e200)
    assert np.isfinite(caught.value.x).all()
