"""Print the paper's tables beside this library's results, or the growth of SAROC's time."""

import argparse
import sys
from pathlib import Path

from library import Library, LibraryError

from problems.system import System

from . import systems
from .baseline import incomplete_lu
from .growth import growth
from .results import Published, Result, published
from .runs import measured
from .tables import Runs, report


def options(variant: str) -> dict[str, object]:
    if variant == "auto":
        return {}
    if variant == "gram":
        return {"method": "paper", "least_squares": "gram"}
    return {"method": "paper", "preset": variant.removesuffix("+M"), "m_orthogonalize": int(variant.endswith("+M"))}


def run_all(library: Library, system: System, paper: Published, arguments: argparse.Namespace) -> dict[str, Result]:
    def run(variant: str) -> Result:
        if variant.startswith("ilu "):
            return incomplete_lu(system, float(variant.removeprefix("ilu ")))
        common = {"constraints": paper.constraints, "threads": arguments.threads}
        try:
            return measured(library, system, common | options(variant), arguments.timeout)
        except LibraryError as error:
            print(f"  {variant}: {error}", file=sys.stderr)
            return Result("error")

    return {variant: run(variant) for variant in [*paper.results, "gram", "auto"]}


def publish(text: str, command: str, page: Path | None) -> None:
    """Prints the text, and puts it between the page's comments `<!-- COMMAND -->` and `<!-- end -->`."""
    print(text, end="")
    if page:
        before, mark, rest = page.read_text(encoding="utf-8").partition(f"<!-- {command} -->\n")
        _, end, after = rest.partition("<!-- end -->")
        if not end:
            sys.exit(f"{page} has no <!-- {command} --> followed by <!-- end -->")
        page.write_text(f"{before}{mark}\n{text}\n{end}{after}", encoding="utf-8")


def main() -> None:
    paper = published()
    parser = argparse.ArgumentParser(prog="paper", description=__doc__)
    parser.add_argument("library", type=Path, help="libsaddlepoint.so")
    parser.add_argument("--page", type=Path, help="a page whose copy of the output is replaced")
    commands = parser.add_subparsers(dest="command", required=True)
    tables = commands.add_parser("tables")
    tables.add_argument("folder", type=Path, help="holds NAME.mtx[.gz], and NAME_b.mtx[.gz] where there is one")
    tables.add_argument("--names", nargs="+", choices=list(paper), default=list(paper), metavar="NAME")
    tables.add_argument("--threads", type=int, default=1)
    tables.add_argument("--timeout", type=float, default=120, help="seconds for one setup and solve")
    commands.add_parser("growth").add_argument("--sizes", nargs="+", type=int, default=[12_500 << k for k in range(7)])
    arguments = parser.parse_args()
    library = Library(arguments.library)
    if arguments.command == "growth":
        publish(growth(library, arguments.sizes), "growth", arguments.page)
        return
    if not arguments.folder.is_dir():
        parser.error(f"{arguments.folder} is not a folder")
    runs: Runs = {}
    for name in arguments.names:
        system = systems.find(arguments.folder, name)
        print(name if system else f"{name}: no file, left out", file=sys.stderr, flush=True)
        if system:
            runs[name] = run_all(library, system, paper[name], arguments)
    publish(report(runs, paper), "tables", arguments.page)


if __name__ == "__main__":
    main()
