"""CasADi's Ipopt with this library, against the same with MUMPS and against known optima."""

import os
import unittest

from nlp import programs, trajectories
from nlp.catalogue import PROBLEMS

PLUGIN = os.environ["IPOPT_PLUGIN"]


class Ipopt(unittest.TestCase):
    def solved(self, model, plugin=PLUGIN, **options):
        run = model.run(model.solver(plugin, **options))
        self.assertEqual(run.status, "Solve_Succeeded")
        return run

    def test_optimum_and_steps_are_those_with_mumps(self):
        for name, entry in PROBLEMS.items():
            with self.subTest(name):
                model = entry.build(entry.small)
                ours, theirs = self.solved(model), self.solved(model, None)
                tolerance = 1e-2 if entry.has_many_minima else 1e-6
                self.assertAlmostEqual(ours.objective, theirs.objective, delta=tolerance * (1 + abs(theirs.objective)))
                self.assertLessEqual(ours.iterations, 1.2 * theirs.iterations + 2)

    def test_known_optima(self):
        icosahedron = 49.165253058
        for model, optimum in [
            (trajectories.car(100), 2),
            (programs.electrons(12), icosahedron),
            (programs.assignment(20), 0),
            (programs.shortest_paths(15), 28),
        ]:
            self.assertAlmostEqual(self.solved(model).objective, optimum, delta=1e-4)

    def test_options_that_change_the_calls(self):
        model = trajectories.cart_pole(50)
        expected = self.solved(model, None).objective
        for options in [
            {"ma97_order": "best"},
            {"ma97_order": "matched-auto"},
            {"ma97_order": "matched-metis", "ma97_scaling": "mc64"},
            {"ma97_u": 0.0},
            {"ma97_u": 0.5, "ma97_umax": 0.5},
            {"hessian_approximation": "limited-memory", "tol": 1e-6},
            {"mu_strategy": "adaptive"},
            {"warm_start_init_point": "yes"},
            {"start_with_resto": "yes"},
        ]:
            with self.subTest(**options):
                self.assertAlmostEqual(self.solved(model, **options).objective, expected, delta=1e-5)
