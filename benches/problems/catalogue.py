"""Problems by name. A name is FAMILY_SIZE, or FAMILY_SIZE_reREYNOLDS where the family has a Reynolds number."""

import inspect
import re
from collections.abc import Callable
from functools import partial

from . import element_pairs, finite_volumes, flow, mechanisms, meshes, optimisation, potentials, solids, staggered
from .cavity import Cavity
from .fields import catalogue as fields
from .system import System, shuffled

FAMILIES: dict[str, Callable[..., System]] = {
    "stokes2d": partial(flow.stokes, 2),
    "stokes3d": partial(flow.stokes, 3),
    "oseen2d": partial(flow.oseen, 2),
    "oseen3d": partial(flow.oseen, 3),
    "unsteady2d": lambda cells: flow.oseen(2, cells, reynolds=1000, step=0.01),
    "darcy2d": partial(potentials.darcy, 2),
    "darcy3d": partial(potentials.darcy, 3),
    "tied3d": solids.tied,
    "control2d": optimisation.poisson_control,
    "chain": mechanisms.linked_chain,
    "unstructured2d": lambda cells: Cavity.taylor_hood(meshes.unstructured(cells)).stokes(),
    "shuffled2d": lambda cells: shuffled(Cavity.taylor_hood(meshes.unstructured(cells)).stokes()),
    "distorted3d": lambda cells: Cavity.taylor_hood(meshes.shaken(meshes.simplices(3, cells), 0.4 / cells)).stokes(),
    "stretched2d": lambda cells: Cavity.taylor_hood(meshes.stretched(cells)).stokes(),
    "mac2d": partial(staggered.marker_and_cell, 2),
    "mac3d": partial(staggered.marker_and_cell, 3),
    "crowded3d": finite_volumes.crowded_cube,
    "slab3d": finite_volumes.slab,
    "jump2d": finite_volumes.viscosity_jump,
    "collocated2d": finite_volumes.collocated_channel,
    "mini2d": element_pairs.mini,
    "crouzeix2d": element_pairs.crouzeix_raviart,
    "p2p0": element_pairs.p2_p0,
    "q2p1disc": element_pairs.q2_p1_discontinuous,
    "p1p1stokes": element_pairs.stabilised_stokes,
    "p1p1oseen": partial(element_pairs.stabilised_oseen, 2),
    "p1p1oseen3d": partial(element_pairs.stabilised_oseen, 3),
    "channel2d": flow.channel,
    "graddiv2d": flow.grad_div,
    "poroelastic2d": flow.poroelastic,
    "viscosity2d": partial(flow.variable_viscosity, 2),
    "viscosity3d": partial(flow.variable_viscosity, 3),
    "sinkers2d": flow.sinkers,
    "timestep2d": flow.stokes_step,
    "newton2d": flow.newton,
    "floating2d": flow.floating_pressure,
    "meanvalue2d": flow.mean_value,
    "rowsonly2d": flow.dirichlet_rows,
    "penalty2d": flow.dirichlet_penalty,
    "periodic2d": partial(solids.periodic, 2),
    "periodic3d": partial(solids.periodic, 3),
    "mortar2d": solids.mortar_contact,
    "network": potentials.pipe_network,
    "resistors3d": potentials.resistor_lattice,
    "scattered3d": potentials.scattered_network,
    "plug3d": staggered.porous_plug,
    "interiorpoint": optimisation.interior_point,
    **fields.FAMILIES,
}

_SETS = {
    "standard": """stokes2d_64 stokes2d_192 oseen2d_64_re100 oseen2d_128_re500 unsteady2d_128 stokes3d_12 stokes3d_20
        oseen3d_16_re100 darcy2d_256 darcy3d_24 tied3d_16 tied3d_28 control2d_128 chain_100000""",
    "other": """unstructured2d_80 shuffled2d_80 distorted3d_12 stretched2d_80 mac2d_192 mac3d_28 mini2d_96
        crouzeix2d_96 p2p0_80 q2p1disc_72 p1p1stokes_160 p1p1oseen_160_re500 viscosity2d_72 viscosity3d_11 sinkers2d_72
        timestep2d_80 newton2d_64_re200 floating2d_80 meanvalue2d_80 rowsonly2d_80 penalty2d_80 periodic2d_160
        periodic3d_22 mortar2d_112 network_200 interiorpoint_128 p1p1oseen3d_24_re200 channel2d_60
        graddiv2d_64_re200 poroelastic2d_72 resistors3d_36 crowded3d_30 slab3d_64 jump2d_192 collocated2d_192""",
    # Gram matrices that are large graph Laplacians.
    "laplacians": "network_500 resistors3d_60 scattered3d_58 plug3d_44",
    "large": "stokes3d_28 stokes2d_384",
    # Each standard system is followed by one with ten times its nonzeros.
    "growth": "stokes2d_64 stokes2d_200 stokes3d_12 stokes3d_25 darcy3d_24 darcy3d_52 tied3d_16 tied3d_38",
    # The three-dimensional families of `ngsolve`, and of `unseen`, each at one size and at five times that.
    "fivefold": """bend3d_67 bend3d_335 obstacle3d_70 obstacle3d_350 wake3d_52 wake3d_260 wakestep3d_52 wakestep3d_260
        brinkman3d_106 brinkman3d_530 inclusions3d_53 inclusions3d_265 rubber3d_55 rubber3d_275 glued3d_55 glued3d_275
        freebeam3d_50 freebeam3d_250 biot3d_85 biot3d_425 mixedpoisson3d_67 mixedpoisson3d_335 reservoir3d_96
        reservoir3d_480 magnet3d_58 magnet3d_290 heating3d_62 heating3d_310""",
    "unseen-fivefold": "junction3d_80 junction3d_400 totalpressure3d_55 totalpressure3d_275",
    # Every regular family, small enough for a reference solution.
    "accuracy": """stokes2d_32 oseen2d_40_re500 unsteady2d_36 stokes3d_7 oseen3d_7_re100 darcy2d_56 darcy3d_10
        tied3d_8 control2d_60 chain_8000 unstructured2d_36 shuffled2d_36 distorted3d_6 stretched2d_36 mac2d_64
        mac3d_13 mini2d_40 crouzeix2d_36 p2p0_32 q2p1disc_28 p1p1stokes_56 p1p1oseen_56_re500 viscosity2d_32
        viscosity3d_6 sinkers2d_32 timestep2d_32 newton2d_32_re200 meanvalue2d_24 rowsonly2d_32 penalty2d_32
        periodic2d_64 periodic3d_10 mortar2d_48 network_60 interiorpoint_48 p1p1oseen3d_11_re200 channel2d_20
        graddiv2d_32_re200 poroelastic2d_32 resistors3d_14 crowded3d_13 slab3d_24 jump2d_60 collocated2d_56""",
    "small": "stokes2d_16 oseen2d_16_re100 darcy3d_5 tied3d_4 chain_1000",
    **fields.SETS,
}
SETS = {name: members.split() for name, members in _SETS.items()}


def generator(name: str) -> Callable[[], System]:
    """What builds the named problem. Raises ValueError for a name that stands for none."""
    match = re.fullmatch(r"([a-z0-9]+)_([1-9]\d*)(?:_re([1-9]\d*))?", name)
    if not match or match[1] not in FAMILIES:
        raise ValueError(f"{name!r} is not FAMILY_SIZE[_reREYNOLDS] with a family among: {', '.join(FAMILIES)}")
    family, numbers = FAMILIES[match[1]], [int(number) for number in match.groups()[1:] if number]
    has_reynolds = "reynolds" in inspect.signature(family).parameters
    if has_reynolds != (len(numbers) == 2):
        raise ValueError(f"{name!r} should have the form {match[1]}_SIZE{'_reREYNOLDS' * has_reynolds}")
    return partial(family, *numbers)
