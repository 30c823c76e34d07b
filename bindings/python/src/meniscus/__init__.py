"""Two-phase flow in 2D, and an interface for other solvers to host, by a conservative level-set method.

Arrays are NumPy's, and indexed [j, i]. Pairs are along x and y.
"""

from ._calls import Error, InputError, RunError
from ._flow import Flow, FlowDiagnostics, Fluid, Fluids
from ._interface import Diagnostics, FieldPlan, Interface, Scheme
from ._native import ffi as _ffi
from ._native import lib as _lib
from ._result import Result
from ._result import open as open
from ._running import run, sweep
from ._shape import Shape
from ._types import Boundary, Grid, Quantity, Window
from ._velocity import Arrays, Velocity

__version__: str = _ffi.string(_lib.meniscus_version()).decode()

# Without open, which would hide Python's own after `from meniscus import *`.
__all__ = [
    "Arrays",
    "Boundary",
    "Diagnostics",
    "Error",
    "FieldPlan",
    "Flow",
    "FlowDiagnostics",
    "Fluid",
    "Fluids",
    "Grid",
    "InputError",
    "Interface",
    "Quantity",
    "Result",
    "RunError",
    "Scheme",
    "Shape",
    "Velocity",
    "Window",
    "run",
    "sweep",
]
