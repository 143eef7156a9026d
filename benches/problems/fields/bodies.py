"""Shapes with named boundaries. Their sides are "west" and "east" (x), "south" and "north" (y), "floor" and "roof"."""

from typing import Any, TypeAlias

from netgen import occ

Shape: TypeAlias = Any  # Netgen ships no usable types


def brick(length: float, width: float, height: float) -> Shape:
    shape = occ.Box((0, 0, 0), (length, width, height))
    for face, name in zip(shape.faces, ("west", "east", "south", "north", "floor", "roof"), strict=True):
        face.name = name
    return shape


def sheet(length: float, width: float) -> Shape:
    shape = occ.Rectangle(length, width).Face()
    for edge, name in zip(shape.edges, ("south", "east", "north", "west"), strict=True):
        edge.name = name
    return shape


def facets(shape: Shape) -> Any:
    return shape.faces if len(shape.solids) else shape.edges


def bounded_by(name: str, shape: Shape) -> Shape:
    facets(shape).name = name
    return shape


def disc(x: float, y: float, radius: float, boundary: str = "hole") -> Shape:
    return bounded_by(boundary, occ.Circle((x, y), radius).Face())


def post(x: float, y: float, radius: float, bottom: float, top: float, boundary: str = "hole") -> Shape:
    """An upright cylinder."""
    return bounded_by(boundary, occ.Cylinder((x, y, bottom), occ.Z, radius, top - bottom))


def ball(centre: tuple[float, float, float], radius: float, boundary: str = "hole") -> Shape:
    return bounded_by(boundary, occ.Sphere(centre, radius))


def embedded(host: Shape, **materials: Shape) -> Shape:
    """The host with parts of other materials, whose meshes match on the interfaces."""
    for name, part in materials.items():
        (part.solids if len(part.solids) else part.faces).name = name
        host = host - part
    return occ.Glue([host, *materials.values()])


def channel() -> Shape:
    """Of width 1, with a cylinder of diameter 1/4 a little off its axis."""
    return sheet(5, 1) - disc(0.8, 0.47, 0.125)


def duct() -> Shape:
    """Of unit cross-section, with a post of diameter 0.3 from floor to roof."""
    return brick(5, 1, 1) - post(1.3, 0.47, 0.15, -1, 2)


def u_bend() -> Shape:
    """A pipe of diameter 1 that starts at the origin along x and ends along -x."""
    leg, radius = 7.0, 2.0
    section = occ.Cylinder((0, 0, 0), occ.X, 0.5, leg)
    turn = section.faces.Max(occ.X).Revolve(occ.Axis((leg, radius, 0), occ.Z), 180)
    shape = bounded_by("wall", section + turn + occ.Cylinder((-1, 2 * radius, 0), occ.X, 0.5, leg + 1))
    shape.faces.Nearest((0, 0, 0)).name = "inlet"
    shape.faces.Min(occ.X).name = "outlet"
    return shape
