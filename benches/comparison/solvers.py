"""The solvers, and how each is set up."""

import importlib.metadata
import os
from collections.abc import Sequence
from pathlib import Path

TOLERANCE = 1e-8
OURS = "saddlepoint"
DIRECT = ("pardiso", "mumps", "umfpack")
# In running order: those that are most often fastest or leanest go first, so the cutoff stops the rest early.
PEERS = ("pardiso", "selfp-jacobi", "selfp", "mumps", "lsc", "umfpack")
ALL = (OURS, *PEERS)
TITLES = {
    OURS: OURS,
    "pardiso": "PARDISO",
    "mumps": "MUMPS",
    "umfpack": "UMFPACK",
    "selfp": "PETSc selfp",
    "selfp-jacobi": "PETSc selfp-jacobi",
    "lsc": "PETSc lsc",
}


def _boomeramg(prefix: str) -> str:
    settings = ("coarsen_type HMIS", "interp_type ext+i", "P_max 4", "strong_threshold 0.5")
    return f"-{prefix}pc_type hypre " + " ".join(f"-{prefix}pc_hypre_boomeramg_{setting}" for setting in settings)


_KRYLOV = f"-ksp_type fgmres -ksp_rtol {TOLERANCE} -ksp_max_it 400"
_RESTART = "-ksp_gmres_restart 100"
_SPLIT = f"""{_RESTART} -pc_type fieldsplit -pc_fieldsplit_detect_saddle_point -pc_fieldsplit_type schur
    -pc_fieldsplit_schur_fact_type upper -fieldsplit_0_ksp_type preonly -fieldsplit_1_ksp_type preonly
    {_boomeramg("fieldsplit_0_")} -pc_fieldsplit_schur_precondition"""
_PETSC_OPTIONS = {
    "mumps": "-pc_factor_mat_solver_type mumps -mat_mumps_icntl_14 200",
    "umfpack": "-pc_type lu -pc_factor_mat_solver_type umfpack",
    "selfp": f"{_SPLIT} selfp {_boomeramg('fieldsplit_1_')}",
    "selfp-jacobi": f"{_SPLIT} selfp -fieldsplit_1_pc_type jacobi",
    "lsc": f"{_SPLIT} self -fieldsplit_1_pc_type lsc -fieldsplit_1_pc_lsc_scale_diag {_boomeramg('fieldsplit_1_lsc_')}",
}


def driver(solver: str) -> str:
    """The name of the program in drivers/ that runs the solver."""
    return "petsc" if solver in _PETSC_OPTIONS else solver


def arguments(solver: str, symmetric: bool, our_options: Sequence[str]) -> list[str]:
    if solver == OURS:
        return list(our_options)
    if solver == "pardiso":
        return [str(_mkl())]
    factorization = ["-pc_type", "cholesky" if symmetric else "lu"] if solver == "mumps" else []
    return [*_KRYLOV.split(), *_PETSC_OPTIONS[solver].split(), *factorization]


def plugin_arguments(plugin: Path, our_options: Sequence[str]) -> list[str]:
    """Ours as a PETSc preconditioner, under the field splits' Krylov method."""
    options = [word for option in our_options for word in f"-pc_saddlepoint_{option}".split("=", 1)]
    return [*_KRYLOV.split(), *_RESTART.split(), "-dll_append", str(plugin), "-pc_type", OURS, *options]


def ranks(solver: str, threads: int) -> int:
    """A field split has no threads, so it gets a process for each."""
    return threads if solver in PEERS and solver not in DIRECT else 1


def launcher(count: int) -> list[str]:
    as_root = ["--allow-run-as-root"] * (os.geteuid() == 0)
    return ["mpiexec", *as_root, "--use-hwthread-cpus", "--bind-to", "none", "-n", str(count)] * (count > 1)


def environment(threads: int, rank_count: int = 1) -> dict[str, str]:
    counts = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), str(threads // rank_count))
    # One machine needs no network and one rank no daemon, which take longer to start than most solves take.
    transport = {"OMPI_MCA_pml": "ob1", "OMPI_MCA_btl": "self,vader" if rank_count > 1 else "self"}
    return counts | transport | {"OMPI_MCA_ess_singleton_isolated": "1"}


def _mkl() -> Path:
    try:
        files = importlib.metadata.files("mkl") or []
        return next(Path(str(file.locate())).resolve() for file in files if file.name.startswith("libmkl_rt.so"))
    except (importlib.metadata.PackageNotFoundError, StopIteration):
        raise ValueError("PARDISO needs the MKL that pypardiso installs: install it, or leave pardiso out") from None
