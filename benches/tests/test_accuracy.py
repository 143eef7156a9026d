"""The reference against rational arithmetic, and the library against the reference."""

import os
import unittest
from fractions import Fraction
from pathlib import Path

import numpy as np
from accuracy.reference import Reference, exact_residual
from accuracy.trials import trials
from library import Library

from problems.catalogue import generator


class Accuracy(unittest.TestCase):
    def test_the_residual_of_a_solution_keeps_its_digits(self) -> None:
        system = generator("stokes2d_3")()
        x = Reference(system.matrix).exact(system.rhs)
        rational = [
            float(Fraction(entry) - sum(Fraction(a) * Fraction(b) for a, b in zip(row, x, strict=True)))
            for entry, row in zip(system.rhs, system.matrix.toarray(), strict=True)
        ]
        np.testing.assert_allclose(exact_residual(system.matrix, system.rhs, x), rational, rtol=1e-9, atol=1e-29)

    def test_finite_elements_are_right_under_every_load(self) -> None:
        library = Library(Path(os.environ["BENCH_LIBRARY"]))
        for name in ("stokes2d_16", "oseen3d_4_re100", "darcy3d_5", "tied3d_4", "control2d_24", "poroelastic2d_12"):
            for trial in trials(library, generator(name)()):
                with self.subTest(name, load=trial.load):
                    self.assertTrue(trial.is_right and trial.status in (0, 4), trial)
                    self.assertLessEqual(trial.error_over_estimate or 0, 10)
