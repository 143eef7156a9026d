"""Markdown tables in which each cell is ours, then the paper's in parentheses."""

from collections.abc import Callable, Iterable, Sequence

from .results import ILU_TOLERANCES, PRESETS, Published, Result, iterations_agree, nonzeros_agree
from .systems import RANDOM

Runs = dict[str, dict[str, Result]]  # by system and variant


def markdown(title: str, header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return f"### {title}\n\n" + "".join(f"| {' | '.join(line)} |\n" for line in lines)


def number(value: float | str | None) -> str:
    if value is None:
        return "–"
    return value if isinstance(value, str) else f"{value:,.0f}" if value >= 100 else f"{value:.1f}".removesuffix(".0")


def inner(result: Result) -> str:
    averages = (average for average in (result.inner, result.lsqr, result.mrs) if average is not None)
    return " / ".join(map(number, averages)) or "–"


def seconds(result: Result) -> str:
    return "–" if result.seconds is None else f"{result.seconds:.3f}" if result.seconds < 1 else f"{result.seconds:.1f}"


def outer_and_nonzeros(result: Result) -> str:
    return number(result.outer) + (f" / {number(result.nonzeros)}" if isinstance(result.outer, int) else "")


def agreement(runs: Runs, paper: dict[str, Published], suffix: str) -> list[str]:
    """Counts over the named systems; the random ones are other draws than the paper's."""
    pairs = {
        (name, preset): (results[preset + suffix], paper[name].results[preset + suffix])
        for name, results in runs.items()
        for preset in PRESETS
        if name not in RANDOM and preset + suffix in results
    }
    small = {key[0]: iterations_agree(*pair) and nonzeros_agree(*pair) for key, pair in pairs.items() if "small" in key}
    cells = {" ".join(key): iterations_agree(*pair) for key, pair in pairs.items() if isinstance(pair[1].outer, int)}
    missed = [name for name, agrees in cells.items() if not agrees]
    missed += [
        f"{name} small (nonzeros)" for name, agrees in small.items() if not agrees and cells.get(f"{name} small")
    ]
    return [*(f"{sum(found.values())} of {len(found)}" for found in (small, cells)), ", ".join(missed) or "–"]


def report(runs: Runs, paper: dict[str, Published]) -> str:
    def table(title: str, variants: Sequence[str], cell: Callable[[Result], str], compare: bool = True) -> str:
        def both(name: str, variant: str) -> str:
            if variant not in runs[name]:
                return ""
            return cell(runs[name][variant]) + (f" ({cell(paper[name].results[variant])})" if compare else "")

        rows = ([name, *(both(name, variant) for variant in variants)] for name in runs)
        return markdown(title, ["system", *variants], (row for row in rows if any(row[1:])))

    orthogonalized = [f"{preset}+M" for preset in PRESETS]
    variants = [*PRESETS, *orthogonalized]
    auto = ((name, results["auto"]) for name, results in runs.items())
    parts = [
        markdown(
            "Agreement",
            ["", "small: iterations and nonzeros", "all presets: iterations", "outside the bounds"],
            ([label, *agreement(runs, paper, suffix)] for label, suffix in (("plain", ""), ("+M", "+M"))),
        ),
        table("Outer iterations", variants, lambda result: number(result.outer)),
        table("Nonzeros", variants, lambda result: number(result.nonzeros)),
        table("Average inner iterations: CG or fGMRES / LSQR / MRS", PRESETS, inner),
        table("Average inner iterations with M-orthogonalization", orthogonalized, inner),
        table("Safeguards used", variants, lambda result: result.remark, compare=False),
        table("Seconds for setup and solve", [*variants, "gram", "auto"], seconds, compare=False),
        markdown(
            "Beyond the paper: outer iterations / nonzeros",
            ["system", "gram", "auto", "auto's choice"],
            ([name, outer_and_nonzeros(runs[name]["gram"]), outer_and_nonzeros(run), run.remark] for name, run in auto),
        ),
        table("Incomplete LU: iterations / nonzeros", [f"ilu {size}" for size in ILU_TOLERANCES], outer_and_nonzeros),
    ]
    return "\n".join(parts)
