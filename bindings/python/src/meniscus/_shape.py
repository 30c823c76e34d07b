"""Shapes."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from ._calls import Communicator, InputError, make, text, view
from ._native import ffi, lib
from ._types import Grid, Pair, Quantity, Window, as_struct


class Shape:
    """The region that the phase fills at the start. Make one with the static methods. Threads may share it."""

    def __init__(self, function: Callable[..., int], *arguments: object) -> None:
        self._handle = make("Shape", lib.meniscus_shape_free, function, *arguments)

    @staticmethod
    def circle(center: Pair, radius: float) -> "Shape":
        return Shape(lib.meniscus_shape_circle, *center, radius)

    @staticmethod
    def rectangle(lower: Pair, upper: Pair) -> "Shape":
        return Shape(lib.meniscus_shape_rectangle, *lower, *upper)

    @staticmethod
    def ellipse(center: Pair, radii: Pair, degrees: float = 0.0) -> "Shape":
        """The first radius lies at some degrees anticlockwise from the x axis."""
        return Shape(lib.meniscus_shape_ellipse, *center, *radii, degrees)

    @staticmethod
    def half_plane(point: Pair, normal: Pair) -> "Shape":
        """The normal points out of the phase."""
        return Shape(lib.meniscus_shape_half_plane, *point, *normal)

    @staticmethod
    def polygon(points: ArrayLike) -> "Shape":
        rows = np.ascontiguousarray(points, np.float64)
        if rows.ndim != 2 or rows.shape[1] != 2:
            raise InputError(f"a polygon's points must have the shape (count, 2), not {rows.shape}")
        return Shape(lib.meniscus_shape_polygon, ffi.from_buffer("double[]", rows), len(rows))

    @staticmethod
    def expression(inside: str) -> "Shape":
        """Where a formula in x and y is positive."""
        return Shape(lib.meniscus_shape_expression, text(inside))

    @staticmethod
    def array(grid: Grid, quantity: Quantity, values: ArrayLike) -> "Shape":
        """From a level set (PSI), or a fraction or a mask (ALPHA), at all of a grid's cells."""
        numbers = np.asarray(values, np.float64)
        return Shape(lib.meniscus_shape_array, as_struct(grid), quantity, view(numbers))

    @staticmethod
    def distributed_array(
        communicator: Communicator, grid: Grid, quantity: Quantity, window: Window, values: ArrayLike
    ) -> "Shape":
        """The same from a window on each rank. Collective."""
        numbers, function = np.asarray(values, np.float64), lib.meniscus_shape_distributed_array
        return Shape(function, communicator.py2f(), as_struct(grid), quantity, as_struct(window), view(numbers))

    def union(self, other: "Shape") -> "Shape":
        return Shape(lib.meniscus_shape_union, self._handle, other._handle)

    def subtract(self, other: "Shape") -> "Shape":
        return Shape(lib.meniscus_shape_subtract, self._handle, other._handle)

    def intersect(self, other: "Shape") -> "Shape":
        return Shape(lib.meniscus_shape_intersect, self._handle, other._handle)
