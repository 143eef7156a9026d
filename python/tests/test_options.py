"""Keywords and hints."""

import numpy as np
import pytest
import scipy.sparse as sparse
from scipy.spatial import KDTree
from systems import S_RHS, S, System, flow

import saddlepoint


def residual(system, x):
    return np.linalg.norm(system.b - system.W @ x) / np.linalg.norm(system.b)


def test_keywords_of_numpy_types(large):
    solver = saddlepoint.Solver(large.W, rtol=np.float32(1e-12), fallback=np.False_, threads=np.int64(1))
    assert residual(large, solver.solve(large.b)) <= 1e-12
    assert (solver.stats["threads"], solver.stats["used_fallback"]) == (1, 0)


def test_one_triangle():
    system = flow(8)
    system.check(saddlepoint.solve(sparse.tril(system.W), system.b, storage="triangle"))


def test_options_of_one_solve_do_not_last_but_those_that_are_set_do(large):
    solver = saddlepoint.Solver(large.W, rtol=1e-11, fallback=False)
    assert residual(large, solver.solve(large.b, rtol=1e-3)) > 1e-8
    assert residual(large, solver.solve(large.b)) <= 1e-11
    with pytest.raises(ValueError, match="fixed at the setup"):
        solver.set_options(rtol=1e-3, method="direct")
    assert residual(large, solver.solve(large.b)) <= 1e-11
    solver.set_options(rtol=1e-3)
    assert residual(large, solver.solve(large.b)) > 1e-8


@pytest.mark.parametrize(
    "rows", ["last:2", "2-3", [3, 2], (-1, -2), range(2, 4), slice(2, None), np.arange(4) > 1, np.uint8([2, 3])]
)
def test_ways_to_name_the_constraints(rows):
    W = np.kron([[2, 1], [1, 3]], np.eye(2))
    assert saddlepoint.Solver(W, constraints=None).constraints.size == 0
    solver = saddlepoint.Solver(W, constraints=rows)
    assert solver.constraints.tolist() == [2, 3]
    np.testing.assert_allclose(solver.solve([1, 2, 3, 4]), np.linalg.solve(W, [1, 2, 3, 4]), atol=1e-8)


def test_verification_is_a_live_option_with_a_count(small):
    solver = saddlepoint.Solver(small.W, method="schur", verify=False)
    for options in ({}, {"verify": True}, {}):
        small.check(solver.solve(small.b, **options))
        steps = solver.stats["verification_steps"]
        assert isinstance(steps, int)
        assert (steps > 0) == bool(options)


def test_an_empty_list_names_no_constraints():
    assert saddlepoint.Solver(S, constraints=[]).constraints.size == 0


def test_the_schur_hint_is_used():
    system = flow(8)
    dense, n = system.W.toarray(), system.unknowns
    hint = sparse.block_diag([sparse.csr_array((n, n)), dense[n:, :n] @ np.linalg.solve(dense[:n, :n], dense[:n, n:])])
    iterations = []
    for given in (None, hint):
        solver = saddlepoint.Solver(system.W, method="schur", inner="exact", schur_hint=given)
        system.check(solver.solve(system.b))
        iterations.append(solver.stats["iterations"])
    assert iterations[1] < iterations[0]


def test_coordinates_and_rigid_body_modes_help_a_slender_truss():
    nodes = np.array([(x, y) for x in range(400) for y in range(6)], float)
    ends = np.array(sorted(KDTree(nodes).query_pairs(1.5)))
    along = nodes[ends[:, 1]] - nodes[ends[:, 0]]
    columns = (2 * ends[:, :, None] + [0, 1]).ravel()
    strain = sparse.csr_array((np.hstack([-along, along]).ravel(), (np.arange(len(columns)) // 4, columns)))
    clamps = sparse.eye(12, nodes.size)
    W = sparse.csr_array(sparse.bmat([[strain.T @ strain, clamps.T], [clamps, None]]))
    system = System(W, np.random.default_rng(0).standard_normal(W.shape[0]), nodes.size)
    motions = [np.broadcast_to(motion, nodes.shape).ravel() for motion in ([1, 0], [0, 1], nodes[:, ::-1] * [-1, 1])]
    modes = np.vstack([np.transpose(motions), np.zeros((12, 3))])
    iterations = []
    for hint in ({}, {"coordinates": np.asfortranarray(nodes)}, {"near_nullspace": modes}):
        solver = saddlepoint.Solver(W, method="basis", inner="multigrid", **hint)
        system.check(solver.solve(system.b))
        iterations.append(solver.stats["iterations"])
    assert max(iterations[1:]) < iterations[0]


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"tol": 1e-3}, ValueError, "unknown option `tol`; the options are method"),
        ({"tol": None}, ValueError, "unknown option `tol`"),
        ({"rtol": -1}, ValueError, "a real number >= 0"),
        ({"method": "%s{0}\0"}, ValueError, "it takes auto"),
        ({"max_iterations": 1.5}, ValueError, "an integer"),
        ({"constraints": [3]}, ValueError, "out of bounds"),
        ({"constraints": [True]}, ValueError, "constraints"),
        ({"constraints": 1}, TypeError, "row indices"),
        ({"constraints": [2.0]}, TypeError, "row indices"),
        ({"near_nullspace": np.ones((2, 3))}, ValueError, "order 3"),
        ({"coordinates": np.ones(2)}, ValueError, "a row for each node"),
        ({"coordinates": np.ones((1, 4))}, ValueError, "must be 2 or 3"),
        ({"schur_hint": np.eye(1)}, ValueError, "Schur hint has order 1"),
        ({"schur_hint": 1j * np.eye(3)}, TypeError, "Schur hint is complex"),
    ],
)
def test_bad_options_are_named(options, error, message):
    with pytest.raises(error, match=message):
        saddlepoint.solve(S, S_RHS, **options)


def test_too_little_memory_is_a_memory_error(large):
    with pytest.raises(MemoryError, match="memory_limit"):
        saddlepoint.Solver(large.W, method="direct", memory_limit=1)
