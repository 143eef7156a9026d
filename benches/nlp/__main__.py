"""Prints Ipopt's steps and whole time with this library and with MUMPS."""

import argparse
from statistics import geometric_mean

from .catalogue import PROBLEMS, TUNING, UNSEEN


def compare(name: str, plugin: str, repeats: int) -> float:
    """Prints a row, and returns the ratio of the fastest runs."""
    model = PROBLEMS[name].build(PROBLEMS[name].large)
    solvers = [model.solver(plugin), model.solver(None)]
    rounds = [[model.run(solver) for solver in solvers] for _ in range(repeats)]
    ours, theirs = (min(runs, key=lambda run: run.seconds) for runs in zip(*rounds, strict=True))
    gap = abs(ours.objective - theirs.objective) / max(1, abs(theirs.objective))
    remark = "" if ours.status == theirs.status == "Solve_Succeeded" else f" {ours.status}, {theirs.status}"
    ratio = ours.seconds / theirs.seconds
    print(
        f"| {name} | {model.order():,} | {ours.iterations} / {theirs.iterations} "
        f"| {ours.seconds:.2f} / {theirs.seconds:.2f} | {ratio:.2f} | {gap:.0e}{remark} |",
        flush=True,
    )
    return ratio


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("plugin", help="the path of libsaddlepoint_ipopt.so")
    parser.add_argument("--names", nargs="+", choices=PROBLEMS)
    parser.add_argument("--repeats", type=int, default=1)
    arguments = parser.parse_args()
    for title, names in (
        {"named": arguments.names} if arguments.names else {"tuning": TUNING, "unseen": UNSEEN}
    ).items():
        print(
            f"| {title} | order | steps, ours / MUMPS | seconds | ratio | optima differ by |\n|---|---|---|---|---|---|"
        )
        ratios = [compare(name, arguments.plugin, arguments.repeats) for name in names]
        print(f"\nGeometric mean: {geometric_mean(ratios):.2f}\n")


if __name__ == "__main__":
    main()
