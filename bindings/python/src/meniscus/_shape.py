"""Shapes."""

from collections.abc import Callable, Sequence
from functools import reduce

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._calls import Array, Communicator, InputError, Native, make, naming_unfit, text, view
from ._native import ffi, lib
from ._recipes import Made, remembered
from ._types import Grid, Pair, Quantity, Window, as_quantity, as_struct

# A function that says only yes or no is asked at so many points along each side of a cell.
SAMPLES = 8


def handle_of(function: Callable[..., int], *arguments: object) -> Native:
    return make("Shape", lib.meniscus_shape_free, function, *arguments)


def sampled(inside: Callable[[Array, Array], ArrayLike], grid: Grid) -> "Shape":
    def at(x: Array, y: Array) -> NDArray[np.generic]:
        try:
            return np.broadcast_to(inside(x, y), x.shape)
        except (TypeError, ValueError):
            return np.asarray(np.vectorize(inside)(x, y))

    x, y = grid.centers()
    if (values := at(x, y)).dtype != bool:
        return Shape.array(grid, Quantity.PSI, values)
    offsets = ((np.arange(SAMPLES) + 0.5) / SAMPLES - 0.5) * grid.spacing
    covered = sum((at(x + right, y + up).astype(float) for right in offsets for up in offsets), np.zeros(x.shape))
    return Shape.array(grid, Quantity.SHARP_FRACTION, covered / SAMPLES**2)


class Shape(Made):
    """The region that the phase fills at the start. Make one with the static methods. Threads may share it."""

    # Of a combination: its first shape, and what is done with each of the others.
    _first: "Shape | None" = None
    _steps: Sequence[tuple[Callable[..., int], "Shape"]] = ()

    def __init__(self, function: Callable[..., int], *arguments: object) -> None:
        handle = handle_of(function, *arguments)
        self._on: Callable[[Grid], Native] = lambda _: handle

    @staticmethod
    def _later(handle_on: Callable[[Grid], Native]) -> "Shape":
        """One that is made when its grid is known."""
        shape = Shape.__new__(Shape)
        shape._on = handle_on
        return shape

    def _joined(self, function: Callable[..., int], other: "Shape") -> "Shape":
        if not isinstance(other, Shape):
            raise InputError(f"expected a Shape, not {other!r}")
        first, steps = self._first or self, [*self._steps, (function, other)]
        # A loop rather than recursion, as a union may have thousands of parts.
        shape = Shape._later(
            lambda grid: reduce(lambda so_far, it: handle_of(it[0], so_far, it[1]._on(grid)), steps, first._on(grid))
        )
        shape._first, shape._steps = first, steps
        return shape

    @staticmethod
    @remembered
    def function(inside: Callable[[Array, Array], ArrayLike], grid: Grid | None = None) -> "Shape":
        """Where f(x, y) is positive, or True. It is sampled on all cells of this grid, or else of the interface's.

        A smooth level set gives a far better curvature than True and False do.
        """
        return sampled(inside, grid) if grid else Shape._later(lambda grid: sampled(inside, grid)._on(grid))

    @staticmethod
    @remembered
    def circle(center: Pair, radius: float) -> "Shape":
        return Shape(lib.meniscus_shape_circle, *center, radius)

    @staticmethod
    @remembered
    def rectangle(lower: Pair, upper: Pair) -> "Shape":
        return Shape(lib.meniscus_shape_rectangle, *lower, *upper)

    @staticmethod
    @remembered
    def ellipse(center: Pair, radii: Pair, degrees: float = 0.0) -> "Shape":
        """The first radius lies at some degrees anticlockwise from the x axis."""
        return Shape(lib.meniscus_shape_ellipse, *center, *radii, degrees)

    @staticmethod
    @remembered
    def half_plane(point: Pair, normal: Pair) -> "Shape":
        """The normal points out of the phase."""
        return Shape(lib.meniscus_shape_half_plane, *point, *normal)

    @staticmethod
    @remembered
    def polygon(points: ArrayLike) -> "Shape":
        rows = np.ascontiguousarray(points, np.float64)
        if rows.ndim != 2 or rows.shape[1] != 2:
            raise InputError(f"a polygon's points must have the shape (count, 2), not {rows.shape}")
        return Shape(lib.meniscus_shape_polygon, ffi.from_buffer("double[]", rows), len(rows))

    @staticmethod
    @remembered
    def expression(inside: str) -> "Shape":
        """Where a formula in x and y is positive."""
        return Shape(lib.meniscus_shape_expression, text(inside))

    @staticmethod
    @remembered
    def array(grid: Grid, quantity: Quantity | str, values: ArrayLike) -> "Shape":
        """From a level set (PSI), or a fraction or a mask (ALPHA), at all of a grid's cells."""
        numbers = np.asarray(values, np.float64)
        with naming_unfit([numbers]):
            return Shape(lib.meniscus_shape_array, as_struct(grid), as_quantity(quantity), view(numbers))

    @staticmethod
    def distributed_array(
        communicator: Communicator, grid: Grid, quantity: Quantity | str, window: Window, values: ArrayLike
    ) -> "Shape":
        """The same from a window on each rank. Collective."""
        numbers, function = np.asarray(values, np.float64), lib.meniscus_shape_distributed_array
        with naming_unfit([numbers]):
            return Shape(
                function, communicator.py2f(), as_struct(grid), as_quantity(quantity), as_struct(window), view(numbers)
            )

    @remembered
    def union(self, other: "Shape") -> "Shape":
        return self._joined(lib.meniscus_shape_union, other)

    @remembered
    def subtract(self, other: "Shape") -> "Shape":
        return self._joined(lib.meniscus_shape_subtract, other)

    @remembered
    def intersect(self, other: "Shape") -> "Shape":
        return self._joined(lib.meniscus_shape_intersect, other)
