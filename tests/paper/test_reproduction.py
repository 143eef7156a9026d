"""The reproduction of the paper's tables, on systems that need no download."""

import os
import subprocess
import sys
import tempfile
import unittest
from pathlib import Path

import numpy as np
import scipy.io
from library import Library

from paper import systems
from paper.results import Result, iterations_agree, nonzeros_agree, published
from paper.runs import Monitor, measured
from paper.tables import agreement

LIBRARY = os.environ["PAPER_LIBRARY"]


def command(*arguments: str) -> str:
    return subprocess.run(
        [sys.executable, "-m", "paper", LIBRARY, *arguments], check=True, capture_output=True, text=True
    ).stdout


class Reproduction(unittest.TestCase):
    def test_the_cavities_have_the_papers_sizes_and_spectra(self) -> None:
        for reynolds, least in ((100, 7.6e-4), (900, -9.1e-3)):
            matrix = systems.driven_cavity(reynolds).matrix.toarray()
            a, b = matrix[:578, :578], matrix[:578, 578:]
            self.assertEqual((b.shape, np.linalg.matrix_rank(b)), ((578, 81), 80))
            np.testing.assert_allclose(matrix[578:, :578], -b.T)
            # The paper's largest eigenvalue is 1, so its figures are those of the symmetric part.
            self.assertAlmostEqual(np.linalg.eigvalsh(a + a.T)[0] / 2 / least, 1, delta=0.5)

    def test_the_cavities_agree_with_the_paper(self) -> None:
        with tempfile.TemporaryDirectory() as folder:
            output = command("tables", folder, "--names", "cavity_8_re100", "cavity_8_re700", "random1", "garon1")
        self.assertIn("| plain | 2 of 2 | 6 of 6 | – |", output)
        self.assertIn("| random1 |", output)
        self.assertNotIn("garon1", output)

    def test_a_run_stops_at_the_first_iterate_within_the_tolerance(self) -> None:
        # Some of these tolerances lie just below the residual at a restart, where the next cycle has little to gain.
        library, system = Library(Path(LIBRARY)), systems.random_system(*systems.RANDOM["random1"])
        residuals: list[float] = []
        monitor = Monitor(lambda _iteration, residual, _context: residuals.append(residual) or 0)
        options = {"method": "paper", "preset": "mix", "constraints": "last:90", "restart": 4}
        for rtol in np.geomspace(1e-2, 1e-4, 20):
            residuals.clear()
            with library.solver(system.matrix, options | {"rtol": float(rtol)}) as solver:
                library.checked(library.c.sp_set_monitor(solver, monitor, None))
                self.assertEqual(library.solve(solver, system.rhs)[0], 0)
            self.assertEqual([residual for residual in residuals if residual <= rtol], residuals[-1:])

    def test_a_file_wins_over_the_recipe(self) -> None:
        with tempfile.TemporaryDirectory() as name:
            folder = Path(name) / "random1"
            folder.mkdir()
            scipy.io.mmwrite(folder / "random1.mtx", np.array([[1, 2], [3, 0]]))
            self.assertEqual(list(systems.find(Path(name), "random1").rhs), [3, 3])
            scipy.io.mmwrite(folder / "random1_b.mtx", np.array([[5.0], [6.0]]))
            self.assertEqual(list(systems.find(Path(name), "random1").rhs), [5, 6])

    def test_misses_are_counted_and_named(self) -> None:
        self.assertEqual([iterations_agree(Result(n), Result(2)) for n in (5, 6, "limit")], [True, False, False])
        self.assertEqual([nonzeros_agree(Result(1, n), Result(1, 100)) for n in (59, 140, 141)], [False, True, False])
        runs = {"reorientation_1": {"large": Result(28), "mix": Result(3), "small": Result(2, 1000)}}
        missed = "reorientation_1 large, reorientation_1 small (nonzeros)"
        self.assertEqual(agreement(runs, published(), ""), ["0 of 1", "1 of 2", missed])

    def test_a_run_out_of_time_does_not_count(self) -> None:
        result = measured(Library(Path(LIBRARY)), systems.driven_cavity(100), {"method": "paper"}, timeout=0)
        self.assertEqual(result.outer, "time")

    def test_the_growth_table_has_a_row_for_each_size_and_replaces_its_copy(self) -> None:
        with tempfile.TemporaryDirectory() as folder:
            page = Path(folder) / "page.md"
            page.write_text("before\n<!-- growth -->\nold\n<!-- end -->\nafter\n")
            output = command("--page", str(page), "growth", "--sizes", "100", "200")
            self.assertEqual(page.read_text(), f"before\n<!-- growth -->\n\n{output}\n<!-- end -->\nafter\n")
        rows = [row.split(" | ")[:2] for row in output.splitlines()[-2:]]
        self.assertEqual(rows, [["| chain_100", "219"], ["| chain_200", "439"]])
