"""Fields that the caller labels, and those that the library finds."""

import numpy as np
import pytest
from systems import S_RHS, S_SOLUTION, S, flow

import saddlepoint


@pytest.mark.parametrize(
    "labels", [[7, 0, 2**31 - 1], (1, 1, 0), range(3), np.uint8([2, 1, 0]), np.arange(6)[::2], np.arange(3) > 1]
)
def test_the_labels_that_were_given_come_back(labels):
    solver = saddlepoint.Solver(S, fields=labels)
    assert solver.fields.tolist() == list(labels)
    solver.update(2 * S)
    assert solver.fields.tolist() == list(labels)
    np.testing.assert_allclose(saddlepoint.solve(S, S_RHS, fields=labels), S_SOLUTION)


def test_without_labels_the_fields_are_found():
    solver = saddlepoint.Solver(S, fields=None)
    assert (solver.fields.tolist(), solver.fields.dtype) == ([0, 0, 1], np.int32)


def test_an_empty_system_has_no_labels():
    assert saddlepoint.Solver(np.zeros((0, 0)), fields=[]).fields.size == 0
    with pytest.raises(ValueError, match="1 labels"):
        saddlepoint.Solver(np.zeros((0, 0)), fields=[0])


def test_a_labelled_field_is_judged_by_its_own_size():
    system = flow(16)
    labels = np.arange(len(system.x)) // 16**2
    small = labels == 1
    system.x[small] *= 1e-7
    errors = []
    for fields in (None, labels):
        x = saddlepoint.solve(system.W, system.b, fields=fields, method="schur", inner="multigrid", verify=False)
        errors.append(np.linalg.norm((x - system.x)[small]) / np.linalg.norm(system.x[small]))
    assert errors[0] > 1e-3
    assert errors[1] < 1e-5


def test_wrong_labels_never_cost_the_answer(small):
    rows = np.arange(len(small.x))
    for labels in (0 * rows, rows, rows % 3, np.roll(rows >= small.unknowns, 50)):
        small.check(saddlepoint.solve(small.W, small.b, fields=labels))


@pytest.mark.parametrize(
    ("labels", "error", "message"),
    [
        ([0, 1], ValueError, "2 labels, but the matrix has order 3"),
        ([], ValueError, "0 labels"),
        ([0, -1, 1], ValueError, "offset 1 is -1"),
        ([0, 2**32, 1], ValueError, "offset 1 is 4294967296"),
        ([0, 1, -(2**32)], ValueError, "offset 2 is -4294967296"),
        ([0.0, 0.0, 1.0], TypeError, "an integer for each unknown"),
        ([[0, 0, 1]], TypeError, "an integer for each unknown"),
        ("0,0,1", TypeError, "an integer for each unknown"),
    ],
)
def test_bad_labels_are_named(labels, error, message):
    with pytest.raises(error, match=message):
        saddlepoint.solve(S, S_RHS, fields=labels)


def test_labels_are_fixed_at_the_setup():
    solver = saddlepoint.Solver(S, fields=[2, 1, 0])
    with pytest.raises(ValueError, match="`fields` is fixed at the setup"):
        solver.set_options(fields=[0, 0, 1])
    with pytest.raises(ValueError, match="`fields` is fixed at the setup"):
        solver.solve(S_RHS, fields=[0, 0, 1])
    assert solver.fields.tolist() == [2, 1, 0]
    np.testing.assert_allclose(solver.solve(S_RHS), S_SOLUTION)
