"""The paper's baseline: GMRES(10) with a pivoted threshold ILU after reverse Cuthill-McKee, here SciPy's."""

import numpy as np
import scipy.sparse.linalg as linalg
from scipy.sparse.csgraph import reverse_cuthill_mckee

from problems.system import System

from .results import MAX_ITERATIONS, RTOL, Result

RESTART = 10


def incomplete_lu(system: System, tolerance: float) -> Result:
    order = reverse_cuthill_mckee(system.matrix)
    matrix, rhs = system.matrix[order][:, order].tocsc(), system.rhs[order]
    try:
        # Only the tolerance drops, as in MATLAB's ILUTP; the fill factor then merely sizes the first allocation.
        factors = linalg.spilu(matrix, drop_tol=tolerance, drop_rule="basic", permc_spec="NATURAL", diag_pivot_thresh=1)
    except RuntimeError:
        return Result("pivot")
    # From the right, so that GMRES minimises the true residual.
    operator = linalg.LinearOperator(matrix.shape, lambda v: matrix @ factors.solve(v), dtype=float)
    steps: list[float] = []
    with np.errstate(all="ignore"):
        solution, _ = linalg.gmres(
            operator,
            rhs,
            rtol=RTOL,
            restart=RESTART,
            maxiter=MAX_ITERATIONS // RESTART,
            callback=steps.append,
            callback_type="pr_norm",
        )
        converged = np.linalg.norm(rhs - matrix @ factors.solve(solution)) <= RTOL * np.linalg.norm(rhs)
    failure = "limit" if len(steps) >= MAX_ITERATIONS else "residual"
    return Result(len(steps) if converged else failure, factors.L.nnz + factors.U.nnz)
