"""The generators against independent answers."""

import sys
import unittest
from unittest import mock

import numpy as np
import skfem
from scipy.sparse.linalg import spsolve
from skfem.models.elasticity import linear_elasticity

from comparison.cache import sources_of
from comparison.measure import judge
from problems import finite_volumes, forms, meshes
from problems.catalogue import FAMILIES, SETS, generator
from problems.fields import catalogue as fields
from problems.system import Array

SINGULAR = {"floating2d"}


def solution(name: str) -> Array:
    system = generator(name)()
    return np.asarray(spsolve(system.matrix.tocsc(), system.rhs))


class Problems(unittest.TestCase):
    def test_every_family_is_in_a_set_and_has_a_solution(self) -> None:
        members = {name.split("_")[0]: name.split("_") for names in SETS.values() for name in names}
        self.assertEqual(members.keys(), FAMILIES.keys())
        for family, _, *reynolds in members.values():
            if family in fields.FAMILIES:
                continue  # the tests' environment has no NGSolve
            with self.subTest(family):
                system = generator("_".join([family, "2" if "3d" in family else "8", *reynolds]))()
                if family in SINGULAR:
                    x = np.linalg.lstsq(system.matrix.toarray(), system.rhs)[0]
                else:
                    x = np.linalg.solve(system.matrix.toarray(), system.rhs)
                self.assertTrue(system.rhs.any())
                self.assertEqual(judge(system, x)[1], "")

    def test_woven_elasticity_is_that_of_the_vector_element(self) -> None:
        basis = skfem.Basis(meshes.shaken(meshes.simplices(3, 2), 0.2), skfem.ElementTetP1())
        expected = linear_elasticity(Lambda=3.0, Mu=2.0).assemble(basis.with_element(skfem.ElementVector(basis.elem)))
        np.testing.assert_allclose(forms.strain_energy(basis, 2.0, 0.3).toarray(), expected.toarray(), atol=1e-12)

    def test_ways_to_impose_the_walls_give_one_flow(self) -> None:
        pressures = 9 * 9
        pinned = solution("stokes2d_8")
        velocities = len(pinned) - pressures + 1
        np.testing.assert_allclose(solution("meanvalue2d_8")[:velocities], pinned[:velocities], atol=1e-10)
        for name in ("rowsonly2d_8", "penalty2d_8"):
            np.testing.assert_allclose(solution(name)[1 - pressures :], pinned[velocities:], atol=1e-9)

    def test_staggered_cavity_has_the_known_vortex(self) -> None:
        cells = 32
        across = solution(f"mac2d_{cells}")[: (cells - 1) * cells].reshape(cells - 1, cells)
        stream_function = across.cumsum(axis=1) / cells
        self.assertAlmostEqual(stream_function.min(), -0.1001, delta=0.001)

    def test_finite_volumes_agree_with_differences_and_with_the_whole_stress(self) -> None:
        volumes = finite_volumes.staggered_box([np.linspace(0, 1, 5)] * 3).matrix
        np.testing.assert_allclose(volumes.toarray() * 4**3, generator("mac3d_4")().matrix.toarray(), atol=1e-10)
        ticks = [np.tanh(2 * meshes.ticks(cells)) for cells in (5, 4, 3)]
        plain, whole = (finite_volumes.staggered_box(ticks, nu) for nu in (None, lambda x: np.ones_like(x[0])))
        np.testing.assert_allclose(spsolve(whole.matrix, whole.rhs), spsolve(plain.matrix, plain.rhs), atol=1e-10)

    def test_collocated_channel_keeps_the_parabolic_profile(self) -> None:
        cells = 32
        outflow, height = solution(f"collocated2d_{cells}")[: cells**2][-cells:], (np.arange(cells) + 0.5) / cells
        np.testing.assert_allclose(outflow, 4 * height * (1 - height), atol=0.005)

    def test_clamp_carries_the_weight_of_the_cantilever(self) -> None:
        clamped, tied = 3 * 3 * 3, 3 * 6 * 6
        multipliers = solution("tied3d_2")[-(clamped + tied) :]
        self.assertAlmostEqual(multipliers[2:clamped:3].sum() / 7.7e4, -2)
        self.assertAlmostEqual(multipliers[clamped + 2 :: 3].sum() / 7.7e4, -1)

    def test_ngsolve_is_needed_only_to_generate(self) -> None:
        with mock.patch.dict(sys.modules, ngsolve=None):
            generate = generator("bend3d_4")
            with self.assertRaisesRegex(ValueError, "bend3d needs ngsolve"):
                generate()

    def test_a_cached_system_depends_on_its_own_package(self) -> None:
        plain, field = ({f"{p.parent.name}/{p.name}" for p in sources_of(name)} for name in ("mac2d_8", "bend3d_4"))
        self.assertEqual(plain & field, {"problems/system.py"})
        self.assertIn("problems/staggered.py", plain)
        self.assertLessEqual({"fields/creeping_flow.py", "fields/meshing.py"}, field)

    def test_bad_names_are_refused(self) -> None:
        for name in ("stokes2d", "stokes2d_0", "stokes2d_8_re100", "oseen2d_8", "unknown_8"):
            with self.subTest(name), self.assertRaises(ValueError):
                generator(name)
