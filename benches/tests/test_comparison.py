"""The harness, with this library as its only real solver. No assertion is about speed."""

import gzip
import os
import subprocess
import sys
import tempfile
import unittest
from pathlib import Path

import numpy as np
import scipy.sparse as sparse

from comparison import cache
from comparison.measure import judge, out_of_the_running
from comparison.process import observe
from comparison.results import Results, Run, Status
from comparison.tables import markdown
from problems.system import System

LOWER_TRIANGLE = "%%MatrixMarket matrix coordinate real symmetric\n3 3 4\n1 1 2\n2 2 3\n3 1 1\n3 2 1\n"
# Frees 200 MiB before the measured part, and in it briefly holds 50 MiB.
MOCK_DRIVER = """
len(b"x" * (200 << 20))
print("\\n@ready", flush=True); input()
len(b"x" * (50 << 20))
{}
print("\\n@done", flush=True); input()
print("@method mock")
"""


def run(system: str, solver: str, seconds: float, mib: float, status: Status = "solved") -> Run:
    return Run(system, 10, 100, solver, 2, status, seconds, mib)


class Judging(unittest.TestCase):
    def test_only_a_right_answer_passes(self) -> None:
        plain = System(sparse.csr_matrix(np.identity(2)), np.array([3.0, 4.0]))
        self.assertEqual(judge(plain, plain.rhs), (0.0, ""))
        self.assertEqual(judge(plain, np.array([3.0, 4.000001]))[1], "residual 2.0e-07")
        self.assertEqual(judge(plain, np.array([3.0, np.nan])), (None, "not finite"))
        penalised = System(sparse.csr_matrix(np.diag([1e30, 1.0])), np.array([1e30, 1.0]))
        self.assertIn("wrong", judge(penalised, np.array([1.0, 0.0]))[1])

    def test_cutoff_spares_whatever_may_still_be_best(self) -> None:
        earlier = [run("a", "saddlepoint", 0.1, 1), run("a", "pardiso", 9, 500), run("a", "selfp", 2, 100)]
        self.assertFalse(out_of_the_running("lsc", earlier, 2, seconds=3.9, mib=900))
        self.assertTrue(out_of_the_running("lsc", earlier, 2, seconds=4.1, mib=1))
        self.assertFalse(out_of_the_running("mumps", earlier, 2, seconds=30, mib=499))
        self.assertTrue(out_of_the_running("mumps", earlier, 2, seconds=4.1, mib=501))
        self.assertFalse(out_of_the_running("saddlepoint", earlier, 2, seconds=30, mib=900))

    def test_summary_compares_with_the_best_peer_that_solved(self) -> None:
        runs = [run("a", "saddlepoint", 1, 10), run("a", "mumps", 8, 90), run("a", "lsc", 0.1, 1, "failed")]
        runs += [run("b", "saddlepoint", 4, 10), run("b", "selfp", 2, 1), run("b", "mumps", 40, 40, "timeout")]
        runs += [run("c", "saddlepoint", 1, 1, "failed"), run("c", "mumps", 9, 9)]
        text = markdown(Results("peers", {}, runs))
        self.assertIn("| time over the fastest peer | 0.500 | 2.00 (b) | 2 of 3 |", text)
        self.assertIn("| peak memory over the leanest direct solver | 0.167 | 0.250 (b) | 2 of 3 |", text)
        self.assertIn("< 0.250 (MUMPS)", text)
        self.assertIn("Not solved by saddlepoint: c.", text)


class Watching(unittest.TestCase):
    def test_memory_is_the_peak_added_while_solving(self) -> None:
        seen = observe([sys.executable, "-c", MOCK_DRIVER.format("")], {}, lambda *_: False)
        self.assertAlmostEqual(seen.mib, 50, delta=10)
        self.assertEqual(seen.report["method"], "mock")

    def test_a_hung_solver_is_stopped(self) -> None:
        seen = observe([sys.executable, "-c", MOCK_DRIVER.format("input()")], {}, lambda seconds, _: seconds > 0.1)
        self.assertEqual((seen.stopped, seen.report), (True, {}))

    def test_a_crash_is_reported(self) -> None:
        seen = observe([sys.executable, "-c", MOCK_DRIVER.format("raise SystemExit('no pivot')")], {}, lambda *_: False)
        self.assertEqual((seen.stopped, seen.report, seen.last_words), (False, {}, "no pivot"))


class Folders(unittest.TestCase):
    def setUp(self) -> None:
        self.folder = Path(self.enterContext(tempfile.TemporaryDirectory()))
        (self.folder / "tiny.mtx.gz").write_bytes(gzip.compress(LOWER_TRIANGLE.encode()))

    def test_cache_follows_the_files(self) -> None:
        cached = cache.converted(self.folder / "cache", self.folder, "tiny")
        self.assertTrue(cached.symmetric)
        self.assertEqual(cached.load().rhs.tolist(), [3, 4, 2])
        (self.folder / "tiny_b.mtx").write_text("%%MatrixMarket matrix array real general\n3 1\n7\n8\n9\n")
        self.assertEqual(cache.names_in(self.folder), ["tiny"])
        self.assertEqual(cache.converted(self.folder / "cache", self.folder, "tiny").load().rhs.tolist(), [7, 8, 9])

    def benchmark(self, *arguments: str) -> list[Run]:
        results = self.folder / "results.json"
        command = [sys.executable, "-m", "comparison", "run", str(results), "--solvers", "saddlepoint", *arguments]
        places = ["--drivers", os.environ["BENCH_DRIVERS"], "--cache", str(self.folder / "cache")]
        subprocess.run(command + places, check=True, stdout=subprocess.DEVNULL)
        return Results.load(results).runs

    def test_a_folder_is_solved(self) -> None:
        (only,) = self.benchmark("--folder", str(self.folder))
        self.assertEqual((only.system, only.unknowns, only.nonzeros, only.status), ("tiny", 3, 6, "solved"))
        self.assertTrue(only.method)

    def test_a_loose_answer_is_not_taken_on_trust(self) -> None:
        (only,) = self.benchmark("--names", "stokes2d_16", "--options", "method=projection", "rtol=0.5")
        self.assertEqual(only.status, "failed")
        self.assertIn("residual", only.note)
