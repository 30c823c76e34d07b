"""Carries a two-phase interface through a 2D flow, by a conservative level-set method.

Arrays are NumPy's, and indexed [j, i]. Pairs are along x and y.
"""

from ._calls import Error, InputError, RunError
from ._interface import Diagnostics, FieldPlan, Interface, Scheme
from ._shape import Shape
from ._types import Grid, Quantity, Window
from ._velocity import Arrays, Velocity

__all__ = [
    "Arrays",
    "Diagnostics",
    "Error",
    "FieldPlan",
    "Grid",
    "InputError",
    "Interface",
    "Quantity",
    "RunError",
    "Scheme",
    "Shape",
    "Velocity",
    "Window",
]
