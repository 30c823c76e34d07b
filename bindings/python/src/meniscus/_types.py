"""The grid, its windows and sides, and the fields on it."""

from dataclasses import dataclass
from enum import IntEnum
from numbers import Integral
from typing import Literal

import numpy as np

from ._calls import Array, InputError, text
from ._native import ffi

Pair = tuple[float, float]
# A number, or a formula in x, y and t.
Formula = str | float | None
KINDS = ("slip", "wall", "inflow", "outflow")


class Quantity(IntEnum):
    """A field. Those of faces are on each cell's left and lower one."""

    PSI = 0
    ALPHA = 1
    KAPPA = 2
    NORMAL_X = 3
    NORMAL_Y = 4
    GRAD_ALPHA_X = 5
    GRAD_ALPHA_Y = 6
    LAPLACIAN_ALPHA = 7
    DELTA = 8
    SHARP_FRACTION = 9
    ENERGY = 10
    RESIDUAL = 11
    FACE_FRACTION_X = 12
    FACE_FRACTION_Y = 13
    FACE_KAPPA_X = 14
    FACE_KAPPA_Y = 15


def as_quantity(given: Quantity | str) -> Quantity:
    """It may be given by its name."""
    try:
        return Quantity[given.upper()] if isinstance(given, str) else Quantity(given)
    except (KeyError, ValueError):
        names = ", ".join(quantity.name.lower() for quantity in Quantity)
        raise InputError(f"there is no field {given!r}; there are {names}") from None


@dataclass(frozen=True)
class Grid:
    """A uniform grid of square cells. Its sides are walls, which fluid may cross, unless they are periodic."""

    cells: tuple[int, int]
    lower: Pair = (0.0, 0.0)
    upper: Pair = (1.0, 1.0)
    periodic: tuple[bool, bool] = (False, False)
    # Whether x is the radius of a body of revolution, and the left side its axis.
    axisymmetric: bool = False

    def __post_init__(self) -> None:
        if {len(pair) for pair in (self.cells, self.lower, self.upper, self.periodic)} != {2} or min(self.cells) < 1:
            raise InputError(f"a grid needs pairs, and at least one cell along each side: {self}")
        if not all(isinstance(count, Integral) for count in self.cells):
            raise InputError(f"a grid's counts of cells must be integers, not {self.cells}")

    @property
    def spacing(self) -> float:
        """The width of a cell."""
        long = int(self.cells[1] > self.cells[0])
        return (self.upper[long] - self.lower[long]) / self.cells[long]

    def centers(self) -> tuple[Array, Array]:
        """x and y of every cell's centre."""
        sides = zip(self.cells, self.lower, self.upper, strict=True)
        x, y = np.meshgrid(*(low + (np.arange(count) + 0.5) * ((high - low) / count) for count, low, high in sides))
        return x, y


@dataclass(frozen=True)
class Window:
    """The cells with i in x and j in y. It may be empty."""

    x: range
    y: range

    def __post_init__(self) -> None:
        if any(along.step != 1 or along.start < 0 for along in (self.x, self.y)):
            raise InputError(f"a window's ranges must start from 0 or later, and rise by 1: {self}")

    @staticmethod
    def whole(grid: Grid) -> "Window":
        return Window(range(grid.cells[0]), range(grid.cells[1]))

    @property
    def shape(self) -> tuple[int, int]:
        """Of an array on it."""
        return len(self.y), len(self.x)


def as_struct(given: Grid | Window) -> dict[str, object]:
    if isinstance(given, Grid):
        return {name: list(value) if np.ndim(value) else bool(value) for name, value in vars(given).items()}
    return {"lower": [given.x.start, given.y.start], "size": given.shape[::-1]}


@dataclass(frozen=True)
class Boundary:
    """A side of the domain, with the keys of a case's [boundary]. Its kind matters only to a Flow."""

    kind: Literal["slip", "wall", "inflow", "outflow"] = "slip"
    u: Formula = None
    v: Formula = None
    phase: Formula = None
    contact_angle: Formula = None
    slip_length: float = 0.0

    def __post_init__(self) -> None:
        if self.kind not in KINDS:
            raise InputError(f"a boundary's kind is one of {KINDS}, not {self.kind!r}")

    def _members(self) -> list[object]:
        """Its texts last as long as the list."""
        formulas = (self.u, self.v, self.phase, self.contact_angle)
        texts = [ffi.NULL if it is None else ffi.new("char[]", text(str(it))) for it in formulas]
        return [KINDS.index(self.kind), *texts, self.slip_length]
