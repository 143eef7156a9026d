"""Runs a driver (see drivers/main.c) and watches its memory from outside, the same way for every solver. Linux only."""

import os
import select
import signal
import subprocess
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

# Seldom enough to take no measurable time from the solver.
POLL_SECONDS = 0.05
# For the parts that are not measured: loading the system and writing the solution.
PATIENCE_SECONDS = 120.0


class StartFailure(ValueError):
    """A driver ended before its measured part, as it does on an option that its solver refuses."""


@dataclass(frozen=True)
class Observation:
    report: dict[str, str]  # the driver's "@name value" lines; empty if it was stopped or died
    stopped: bool
    seconds: float
    mib: float
    on_openblas: bool
    last_words: str


class _Driver:
    def __init__(self, process: subprocess.Popen[bytes]) -> None:
        self.process = process
        self.folders = [Path(f"/proc/{process.pid}")]
        self.output = b""
        self.ended = False

    def listen(self, seconds: float) -> None:
        assert self.process.stdout
        if select.select([self.process.stdout], [], [], seconds)[0]:
            text = os.read(self.process.stdout.fileno(), 1 << 16)
            self.output += text
            self.ended = not text

    def said(self, word: str) -> bool:
        return f"\n@{word}\n".encode() in self.output

    def wait_for(self, word: str) -> None:
        deadline = time.monotonic() + PATIENCE_SECONDS
        while not (self.said(word) or self.ended) and time.monotonic() < deadline:
            self.listen(1.0)

    def resume(self) -> None:
        assert self.process.stdin
        self.process.stdin.write(b"\n")

    def follow_ranks(self) -> None:
        """Watches the children of a launcher in its place."""
        children = [pid for path in self.folders[0].glob("task/*/children") for pid in path.read_text().split()]
        self.folders = [Path(f"/proc/{pid}") for pid in children] or self.folders

    def peak_mib(self) -> float:
        """Peak resident memory less the pages of code, over all ranks; 0 once they have died."""
        total = 0
        for folder in self.folders:
            with suppress(FileNotFoundError, ProcessLookupError):
                fields = dict(line.split(":", 1) for line in (folder / "status").read_text().splitlines())
                peak, code = (int(fields.get(name, "0").split()[0]) for name in ("VmHWM", "RssFile"))
                total += peak - code
        return total / 1024

    def reset_peak(self) -> None:
        for folder in self.folders:
            (folder / "clear_refs").write_text("5")

    def stop(self) -> None:
        if self.process.poll() is None:
            for folder in self.folders:
                with suppress(ProcessLookupError):
                    os.kill(int(folder.name), signal.SIGKILL)
            self.process.terminate()

    def last_words(self) -> str:
        lines = [line for line in self.output.decode(errors="replace").splitlines() if line and line[0] != "@"]
        return lines[0] if lines else f"exit status {self.process.wait()}"


def observe(
    command: Sequence[str], environment: dict[str, str], should_stop: Callable[[float, float], bool]
) -> Observation:
    """Runs the command until it ends, or until `should_stop(seconds, added MiB)`."""
    pipe = subprocess.PIPE
    with subprocess.Popen(
        command, bufsize=0, stdin=pipe, stdout=pipe, stderr=subprocess.STDOUT, env=os.environ | environment
    ) as process:
        driver = _Driver(process)
        try:
            return _watch(driver, should_stop)
        finally:
            driver.stop()


def _watch(driver: _Driver, should_stop: Callable[[float, float], bool]) -> Observation:
    driver.wait_for("ready")
    if not driver.said("ready"):
        driver.stop()
        raise StartFailure(f"a driver could not start: {driver.last_words()}")
    driver.follow_ranks()
    on_openblas = "openblas" in (driver.folders[0] / "maps").read_text()
    driver.reset_peak()
    before, start = driver.peak_mib(), time.monotonic()
    seconds = mib = 0.0
    driver.resume()
    while not (driver.said("done") or driver.ended):
        if should_stop(seconds, mib):
            return Observation({}, True, seconds, mib, on_openblas, "")
        driver.listen(POLL_SECONDS)
        seconds, mib = time.monotonic() - start, max(mib, driver.peak_mib() - before)
    if not driver.ended:
        driver.resume()
    driver.process.wait(PATIENCE_SECONDS)
    while not driver.ended:
        driver.listen(1.0)
    if driver.process.returncode != 0:
        return Observation({}, False, seconds, mib, on_openblas, driver.last_words())
    lines = [line[1:].partition(" ") for line in driver.output.decode(errors="replace").splitlines() if line[:1] == "@"]
    return Observation({name: value for name, _, value in lines}, False, seconds, mib, on_openblas, "")
