"""Fails when the Fortran module and the C header disagree. Usage: drift.py HEADER MODULE_SOURCE

gfortran prints the module's interfaces as C, and those are compared with the header's: names, order and types of
arguments and fields, and the constants. A pointer matches any pointer, since type(c_ptr) has no target type.
"""

import re
import subprocess
import sys
import tempfile
from pathlib import Path

Variables = list[tuple[str, str]]
SCALARS = {"int": "int32_t", "long": "int64_t", "long_long": "int64_t", "sp_status": "int32_t", "sp_monitor": "*"}
# One call does the work of these, so that no other thread comes between setting a monitor and solving.
OFFERED_THROUGH = dict.fromkeys(["solve", "solve_many", "solve_transpose", "set_monitor"], "solve_with")


def variable(declaration: str) -> tuple[str, str]:
    """The name and the type of `const double *b` or the like."""
    words = re.findall(r"\w+", declaration)
    return words[-1], "*" if "*" in declaration else SCALARS.get(words[-2], words[-2])


def declarations(c: str) -> dict[str, Variables]:
    c = re.sub(r"/\*.*?\*/", "", c, flags=re.DOTALL)
    c = re.sub(r"\(\*(\w+)\)\(\)", r"*\1", c)
    found = {}
    for name, fields in re.findall(r"typedef struct (sp_\w+) \{(.*?)\}", c, flags=re.DOTALL):
        found[name] = [variable(field) for field in fields.split(";")[:-1]]
    for head, arguments in re.findall(r"^(\w[\w *]*\bsp_\w+) ?\(([^()]*)\);", c, flags=re.MULTILINE):
        name, result = variable(head)
        found[name] = [("result", result)] + [
            variable(each) for each in arguments.split(",") if each not in ("", "void")
        ]
    return found


def differences(header: str, module: str) -> list[str]:
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "module.f90").write_text(module)
        command = ["gfortran", "-fc-prototypes", "-fsyntax-only", "module.f90"]
        prototypes = subprocess.run(command, cwd=folder, check=True, stdout=subprocess.PIPE, text=True).stdout
    in_c, in_fortran = declarations(header), declarations(prototypes)
    found = [
        f"{name}: {in_c.get(name)} in C, {in_fortran.get(name)} in Fortran"
        for name in sorted(in_c.keys() | in_fortran.keys())
        if in_c.get(name) != in_fortran.get(name)
    ]
    found += [f"{name} was not parsed" for name in set(re.findall(r"\b(sp_\w+)\(", header)) - in_c.keys()]
    constants = set(re.findall(r"#define (SP_\w+) (\S+)", header))
    found += [
        f"{name} = {value} on one side only"
        for name, value in constants ^ set(re.findall(r":: (SP_\w+) = (\S+)", module))
    ]

    wrappers, public = module.split("end module", 1)[1], module.split("\nmodule saddlepoint\n")[1]
    for name in re.findall(r"name='sp_(\w+)'", module):
        if not re.search(rf"\bc_{OFFERED_THROUGH.get(name, name)}\(", wrappers):
            found.append(f"no Fortran procedure calls sp_{name}")
    return found + [f"{name} is not public" for name, _ in constants if name not in public]


def main() -> None:
    header, module = (Path(path).read_text() for path in sys.argv[1:])
    if found := differences(header, module):
        sys.exit("\n".join(found))
    for drifted in (
        header + "sp_status sp_novelty(void);\n",
        header.replace("int32_t side", "int64_t side"),
        header.replace("  int64_t entries;", ""),
        header.replace("SP_STALLED 2", "SP_STALLED 9"),
    ):
        assert differences(drifted, module), "a changed header went unnoticed"


if __name__ == "__main__":
    main()
