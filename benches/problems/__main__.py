"""Write problems as NAME.mtx and NAME_b.mtx."""

import argparse
from pathlib import Path

import scipy.io

from .catalogue import SETS, generator


def main() -> None:
    parser = argparse.ArgumentParser(prog="problems", description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("names", nargs="+", help=f"problems, such as stokes2d_64, or sets: {', '.join(SETS)}")
    arguments = parser.parse_args()
    try:
        chosen = {name: generator(name) for word in arguments.names for name in SETS.get(word, [word])}
    except ValueError as error:
        parser.error(str(error))
    arguments.folder.mkdir(parents=True, exist_ok=True)
    for name, generate in chosen.items():
        system = generate()
        scipy.io.mmwrite(arguments.folder / f"{name}.mtx", system.matrix.sorted_indices(), symmetry="general")
        scipy.io.mmwrite(arguments.folder / f"{name}_b.mtx", system.rhs.reshape(-1, 1))
        print(f"{name}: {len(system.rhs)} unknowns, {system.matrix.nnz} nonzeros", flush=True)


if __name__ == "__main__":
    main()
