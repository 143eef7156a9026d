"""The sweep of forced settings, on scripted times and once through the driver. No assertion is about speed."""

import math
import os
import subprocess
import sys
import tempfile
import unittest
from pathlib import Path
from unittest import mock

from comparison import cache, choice
from comparison.measure import Settings
from comparison.results import Results, Run, Status
from comparison.tables import markdown


def run(system: str, setting: str, seconds: float, status: Status = "solved") -> Run:
    return Run(system, 10, 100, setting, 2, status, seconds, 30, iterations=7, method="schur/exact")


class Sweeping(unittest.TestCase):
    def sweep(self, script: dict[str, list[float | None]], repeats: int) -> dict[str, Run]:
        """Each setting takes its listed times in turn. None, or an unlisted setting, fails at once."""
        self.allowed: dict[str, list[float]] = {}

        def attempt(setting: str, allowed: float) -> Run:
            self.allowed.setdefault(setting, []).append(allowed)
            seconds = script.get(setting, [None]).pop(0)
            if seconds is None:
                return run("a", setting, 0.001, "failed")
            return run("a", setting, seconds) if seconds <= allowed else run("a", setting, allowed + 0.01, "cutoff")

        return {one.solver: one for one in choice.sweep(attempt, repeats)}

    def test_the_limit_follows_the_best_run_that_solved(self) -> None:
        runs = self.sweep({"auto": [8], "direct": [4], "basis/exact": [6], "schur/exact": [2]}, repeats=1)
        limits = [self.allowed[name] for name in ("auto", "direct", "basis/exact", "schur/exact", "schur/augmented")]
        self.assertEqual(limits, [[math.inf], [10], [5], [5], [2.5]])
        self.assertEqual((len(runs), runs["basis/exact"].status), (25, "cutoff"))

    def test_only_auto_and_close_settings_are_repeated(self) -> None:
        script: dict[str, list[float | None]] = {"auto": [8, 7, 9], "direct": [4], "basis/exact": [2.4, 1.9, 5]}
        runs = self.sweep(script | {"schur/exact": [2, None]}, repeats=3)
        repeated = {setting: len(limits) for setting, limits in self.allowed.items() if len(limits) > 1}
        self.assertEqual(repeated, {"auto": 3, "basis/exact": 3, "schur/exact": 2})
        self.assertEqual(runs["schur/exact"].status, "failed")
        self.assertEqual(choice.Verdict.of(list(runs.values())).ratio, 7 / 1.9)


class Reporting(unittest.TestCase):
    def test_each_set_has_its_mean_and_its_worst(self) -> None:
        runs = [run("a", "auto", 4), run("a", "direct", 1), run("a", "basis/exact", 0.1, "failed")]
        runs += [run("b", "auto", 1), run("b", "schur/exact", 1), run("b", "direct", 0.9, "cutoff")]
        runs += [run("c", "auto", 1), run("c", "direct", 2, "cutoff")]
        runs += [run("d", "auto", 1, "failed"), run("d", "direct", 2)]
        text = markdown(Results("choice", {}, runs, {"first": ["a", "b"], "second": ["c", "d"]}))
        self.assertIn("| a | schur/exact | 7 | 4.00 | 30 | direct | 1.00 | 4.00 |", text)
        self.assertIn("| none finished | > 2.00 | < 0.500 |", text)
        self.assertIn("| first | 2.00 | 4.00 (a) | 2 of 2 |", text)
        self.assertIn("| second | 0.500 | 0.500 (c) | 1 of 2 |", text)
        self.assertIn("| all | 1.26 | 4.00 (a) | 3 of 4 |", text)
        self.assertIn("Not solved by auto: d.", text)


class ThroughTheDriver(unittest.TestCase):
    def setUp(self) -> None:
        self.folder = Path(self.enterContext(tempfile.TemporaryDirectory()))

    def command(self, *arguments: str) -> subprocess.CompletedProcess[str]:
        command = [sys.executable, "-m", "comparison", "run", str(self.folder / "choice.json"), "--mode", "choice"]
        places = ["--drivers", os.environ["BENCH_DRIVERS"], "--cache", str(self.folder)]
        return subprocess.run([*command, *places, *arguments], capture_output=True, text=True)

    def test_every_setting_is_run_and_written(self) -> None:
        self.assertEqual(self.command("--names", "stokes2d_4").stderr, "")
        runs = Results.load(self.folder / "choice.json").runs
        self.assertEqual([one.solver for one in runs], ["auto", *choice.FORCED])
        self.assertIn("| stokes2d_4 |", (self.folder / "choice.md").read_text())

    def test_options_are_refused(self) -> None:
        self.assertIn("no options", self.command("--names", "stokes2d_4", "--options", "rtol=0.1").stderr)

    def test_settings_reach_the_library_and_a_refused_one_does_not_count(self) -> None:
        tiny = cache.generated(self.folder, "stokes2d_4")
        with mock.patch.multiple(choice, FORCED=("basis/unheard-of", "projection/diagonal"), MARGIN=math.inf):
            runs = choice.contest(tiny, 1, Settings(Path(os.environ["BENCH_DRIVERS"]), tiny))
        self.assertEqual([one.status for one in runs], ["solved", "failed", "solved"])
        self.assertIn("unheard-of", runs[1].note)
        self.assertEqual(runs[2].method, "projection/diagonal")
