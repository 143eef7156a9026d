"""These families and their sets. SIZE is the number of unknowns aimed at, in thousands."""

import importlib
from collections.abc import Callable
from functools import partial

from ..system import System

# Each family is the function of its name. Modules are imported on use, so that only generating needs NGSolve.
_FAMILIES_BY_MODULE = {
    "creeping_flow": "bend3d obstacle3d brinkman3d inclusions3d",
    "flow_elements": "bubble2d vogelius2d hdg2d junction3d quadrilaterals2d backstep2d pspg3d",
    "inertial_flow": "wake2d wakegraddiv2d lid2d convection2d wake3d wakestep3d",
    "elasticity": "rubber3d glued3d freebeam3d unitcell2d plate2d",
    "porous_media": "biot3d threefield2d totalpressure3d mixedpoisson3d reservoir3d bdm2d",
    "magnetostatics": "magnet3d busbars2d",
    "heat_control": "heating3d boundarycontrol2d",
    "predictive_control": "predictive",
}


def _generate(module: str, family: str, thousands: int) -> System:
    try:
        source = importlib.import_module(f".{module}", __package__)
    except ModuleNotFoundError as error:
        raise ValueError(f"{family} needs {error.name}: install benches/requirements.txt") from error
    return getattr(source, family)(1000 * thousands)


FAMILIES: dict[str, Callable[..., System]] = {
    family: partial(_generate, module, family)
    for module, families in _FAMILIES_BY_MODULE.items()
    for family in families.split()
}

SETS = {
    "ngsolve": """bend3d_67 obstacle3d_70 wake2d_94 wakegraddiv2d_94 wake3d_52 lid2d_98 wakestep3d_52 bubble2d_113
        vogelius2d_92 hdg2d_99 brinkman3d_106 inclusions3d_53 convection2d_104 rubber3d_55 glued3d_55 freebeam3d_127
        biot3d_85 mixedpoisson3d_67 reservoir3d_96 magnet3d_58 heating3d_62 predictive_65""",
    # Not for tuning: these show how the library's choices carry over to systems that they were not fitted to.
    "unseen": """junction3d_80 quadrilaterals2d_120 backstep2d_150 pspg3d_50 unitcell2d_90 plate2d_110 threefield2d_130
        totalpressure3d_55 bdm2d_180 busbars2d_140 boundarycontrol2d_100""",
}
