"""Time this library beside other solvers (run), or make tables and a chart from the results file (report)."""

import argparse
import math
import os
import sys
from collections.abc import Iterable
from pathlib import Path

from problems.catalogue import SETS, generator

from . import cache, choice, solvers
from .measure import Settings, contest
from .results import Results, Run, machine
from .tables import figure, markdown

WARM_UP = "stokes2d_4"
# Below this a second thread is not expected to pay.
FEWEST_UNKNOWNS_FOR_THREADS = 100_000
DEFAULT_SETS = {"growth": ["growth"], "choice": ["standard", "other", "ngsolve"]}


def parse() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="comparison", description=__doc__)
    commands = parser.add_subparsers(required=True)
    run = commands.add_parser("run")
    run.set_defaults(command=benchmark)
    run.add_argument("results", type=Path, help="the JSON file to write; the tables go beside it")
    run.add_argument("--drivers", type=Path, required=True, help="the folder of the compiled drivers")
    run.add_argument("--cache", type=Path, required=True, help="the folder for the systems' binary files")
    run.add_argument("--mode", choices=["peers", "growth", "threads", "choice", "cache"], default="peers")
    run.add_argument("--folder", type=Path, help="take Matrix Market files from here instead of generating systems")
    run.add_argument("--set", nargs="+", choices=SETS, help="default: the whole folder, or else the mode's own sets")
    run.add_argument("--names", nargs="+", help="systems, in place of a set")
    run.add_argument("--solvers", nargs="+", choices=solvers.ALL, default=solvers.ALL)
    run.add_argument("--options", nargs="+", default=[], metavar="NAME=VALUE", help=f"for {solvers.OURS}")
    run.add_argument("--plugin", type=Path, help=f"run {solvers.OURS} through this PETSc plug-in, a rank a thread")
    run.add_argument("--threads", type=int, default=len(os.sched_getaffinity(0)))
    run.add_argument("--repeats", type=int, default=1, help="runs of each solver, of which the fastest counts")
    run.add_argument("--timeout", type=float, default=40.0, help="seconds for one setup and solve")
    run.add_argument("--cutoff", type=float, default=math.inf, help="stop a peer at this multiple of the fastest one")
    run.add_argument("--keep", action="store_true", help="keep the results file's runs that are not made again")
    report = commands.add_parser("report")
    report.set_defaults(command=present)
    report.add_argument("results", type=Path)
    report.add_argument("--chart", type=Path, help="draw a chart (.svg or .png) instead of printing tables")
    return parser.parse_args()


def chosen_sets(arguments: argparse.Namespace) -> dict[str, list[str]]:
    if arguments.names:
        return {}
    default = [] if arguments.folder else DEFAULT_SETS.get(arguments.mode, ["standard"])
    return {name: SETS[name] for name in arguments.set or default}


def systems(arguments: argparse.Namespace) -> list[cache.CachedSystem]:
    """Caches them all before any timing, so that bad input shows at once."""
    names = arguments.names or [name for members in chosen_sets(arguments).values() for name in members]
    if not arguments.folder:
        for name in names:
            generator(name)
        return [cache.generated(arguments.cache, name) for name in dict.fromkeys(names)]
    names = names or cache.names_in(arguments.folder)
    if not names:
        raise ValueError(f"{arguments.folder} has no .mtx or .mtx.gz file")
    return [cache.converted(arguments.cache, arguments.folder, name) for name in dict.fromkeys(names)]


def conditions(arguments: argparse.Namespace) -> dict[str, str]:
    described = {
        "machine": machine(),
        "threads": str(arguments.threads),
        "tolerance": f"{solvers.TOLERANCE:g}",
        "runs of each": str(arguments.repeats),
        "timeout": f"{arguments.timeout:g} s",
        "options": " ".join(arguments.options) or "none",
    }
    if arguments.plugin:
        described[solvers.OURS] = "inside PETSc, a rank for each thread"
    if math.isfinite(arguments.cutoff):
        described["cutoff"] = f"{arguments.cutoff:g} times the fastest peer"
    return described


def progress(run: Run) -> str:
    times = f"{figure(run.seconds):>8} s = {figure(run.setup_seconds)} + {figure(run.solve_seconds)}"
    iterations = "" if run.iterations is None else f"{run.iterations} iterations"
    details = " ".join(filter(None, (iterations, run.method, "fallback" * run.used_fallback, run.note)))
    return f"{run.system:26} {run.solver:20} {run.status:7} {times:32} {run.mib:5.0f} MiB  {details}"


def benchmark(arguments: argparse.Namespace) -> None:
    if min(arguments.threads, arguments.repeats, arguments.cutoff) < 1 or not arguments.timeout > 0:
        raise ValueError("threads, repeats and cutoff must be at least 1, and the timeout positive")
    if arguments.mode == "choice" and (arguments.options or math.isfinite(arguments.cutoff)):
        raise ValueError("the sweep of forced settings takes no options and no cutoff: it sets its own")
    chosen, thread_counts = systems(arguments), [arguments.threads]
    warm_up = cache.generated(arguments.cache, WARM_UP)
    if arguments.mode == "cache":
        return
    if arguments.mode == "threads":
        thread_counts = sorted({1, arguments.threads})
        chosen = [system for system in chosen if arguments.names or system.order > FEWEST_UNKNOWNS_FOR_THREADS]
    limits = (arguments.timeout, arguments.cutoff, arguments.repeats)
    settings = Settings(arguments.drivers, warm_up, *limits, arguments.options, arguments.plugin)
    results = Results(arguments.mode, conditions(arguments), [], chosen_sets(arguments))
    if arguments.keep:
        earlier = Results.load(arguments.results)
        results.conditions = earlier.conditions | results.conditions | {"merged": "from several runs"}
        results.runs, results.sets = earlier.runs, earlier.sets | results.sets
    for system in chosen:
        for threads in thread_counts:
            here = [run for run in results.runs if (run.system, run.threads) == (system.name, threads)]
            kept = [run for run in here if run.solver not in arguments.solvers]
            runs: Iterable[Run]
            if arguments.mode == "choice":
                runs = choice.contest(system, threads, settings)
            else:
                runs = contest(system, arguments.solvers, threads, settings, kept)
            for run in runs:
                print(progress(run), flush=True)
                results.record(run)
                results.save(arguments.results)
    tables = arguments.results.with_suffix(".md")
    tables.parent.mkdir(parents=True, exist_ok=True)
    tables.write_text(markdown(results))
    print(f"\n{markdown(results)}\nWritten to {arguments.results} and {tables}")


def present(arguments: argparse.Namespace) -> None:
    results = Results.load(arguments.results)
    if arguments.chart:
        from .chart import draw  # only the chart needs matplotlib

        draw(results, arguments.chart)
    else:
        print(markdown(results), end="")


def main() -> None:
    arguments = parse()
    try:
        arguments.command(arguments)
    except (ValueError, OSError) as error:
        sys.exit(f"error: {error}")


if __name__ == "__main__":
    main()
