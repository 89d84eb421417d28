"""Reads a solved case: the cells of the plane mesh, the flow in them, and what the study asks about it."""

import re
from dataclasses import dataclass
from pathlib import Path

Point = tuple[float, ...]


@dataclass(frozen=True)
class Cell:
    corners: list[Point]  # (x, y)
    velocity: Point
    pressure: float  # over density, as in all of OpenFOAM's incompressible solvers

    @property
    def area(self) -> float:
        (ax, ay), (bx, by), (cx, cy), (dx, dy) = self.corners
        return abs((cx - ax) * (dy - by) - (dx - bx) * (cy - ay)) / 2


@dataclass(frozen=True)
class Flow:
    cells: list[Cell]
    inlet: list[Cell]
    outlet: list[Cell]

    @property
    def loss(self) -> float:
        """The total pressure lost, in dynamic pressures of the inlet, where the speed is 1."""
        return 2 * (_total_pressure(self.inlet) - _total_pressure(self.outlet))

    @property
    def area(self) -> float:
        return sum(cell.area for cell in self.cells)

    @property
    def imbalance(self) -> float:
        """How much more of the flow leaves by one half of the outlet than by the other, as a share of all."""
        speeds = [cell.velocity[0] for cell in sorted(self.outlet, key=lambda cell: cell.corners[0][1])]
        half = len(speeds) // 2
        return abs(sum(speeds[:half]) - sum(speeds[-half:])) / sum(speeds)


def _total_pressure(section: list[Cell]) -> float:
    """Weighted by mass flow. The cells of a section are equally high."""
    carried = sum(c.velocity[0] * (c.pressure + sum(u * u for u in c.velocity) / 2) for c in section)
    return carried / sum(c.velocity[0] for c in section)


def _first_list(path: Path) -> list[str]:
    """The entries, one a line, of the first long list in an OpenFOAM text file."""
    return path.read_text().split("\n(\n", 1)[1].split("\n)", 1)[0].splitlines()


def _numbers(entry: str) -> list[str]:
    return entry[entry.index("(") + 1 : -1].split()


def read_flow(case: Path) -> Flow:
    mesh = case / "constant" / "polyMesh"
    latest = max((path for path in case.iterdir() if path.name.isdigit()), key=lambda path: int(path.name))
    points, faces, owners = (_first_list(mesh / name) for name in ("points", "faces", "owner"))
    velocities, pressures = _first_list(latest / "U"), _first_list(latest / "p")
    extents = re.findall(
        r"(\w+)\s+\{[^{}]*nFaces\s+(\d+);\s+startFace\s+(\d+);", (mesh / "boundary").read_text()
    )
    patches = {name: range(int(first), int(first) + int(count)) for name, count, first in extents}
    cells = {}
    for face in patches["front"]:  # the mesh is one cell deep, so each cell has one face here
        owner = int(owners[face])
        corners = [tuple(map(float, _numbers(points[int(i)])[:2])) for i in _numbers(faces[face])]
        velocity = tuple(map(float, _numbers(velocities[owner])))
        cells[owner] = Cell(corners, velocity, float(pressures[owner]))
    inlet, outlet = ([cells[int(owners[face])] for face in patches[name]] for name in ("inlet", "outlet"))
    return Flow(list(cells.values()), inlet, outlet)
