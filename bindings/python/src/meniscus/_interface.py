"""The interface."""

import threading
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ._calls import Array, Communicator, Native, bytes_of, check, lines_of, make, members, naming_unfit, result_of, view
from ._native import ffi, lib
from ._saved import Saved, interrupts_held_back
from ._shape import Shape
from ._types import Boundary, Grid, Pair, Quantity, Window, as_quantity, as_struct
from ._velocity import Velocity

SLIP = Boundary()


@dataclass(frozen=True)
class Scheme:
    """The numerical method."""

    courant: float = 0.0
    is_paper: bool = False
    is_incompressible: bool = False

    @staticmethod
    def robust() -> "Scheme":
        """The default, for any shape in any flow."""
        return Scheme()

    @staticmethod
    def paper() -> "Scheme":
        """The published scheme, for smooth shapes in rigid motion."""
        return Scheme(is_paper=True)

    def with_courant(self, courant: float) -> "Scheme":
        return replace(self, courant=courant)

    def incompressible(self) -> "Scheme":
        """Keeps each body's volume even if the velocity has some divergence."""
        return replace(self, is_incompressible=True)


@dataclass(frozen=True)
class Diagnostics:
    """The state after the last step, and integrals over the domain. They are the same on every rank."""

    time: float
    time_step: float
    courant: float
    volume: float
    area: float
    perimeter: float
    centroid: Pair
    gradient_error: float
    epsilon: float
    plateau: float
    bodies: int
    steps: int


class FieldPlan:
    """Which fields a host wants on its window, and what its arrays already hold. See Interface.plan."""

    def __init__(self, handle: Native) -> None:
        # Threads that share it take turns.
        self._handle, self._lock = handle, threading.Lock()

    def forget(self) -> None:
        """Makes the next fill write every cell."""
        with self._lock:
            check(lib.meniscus_plan_forget(self._handle))


class Interface(Saved):
    """A two-phase interface. With a communicator, the methods that change it or read its fields are collective."""

    _kind = "Interface"

    def __init__(
        self, grid: Grid, shape: Shape, scheme: Scheme | None = None, communicator: Communicator | None = None
    ) -> None:
        """Starts at time 0, in this process or on the ranks of an mpi4py communicator."""
        arguments = (
            as_struct(grid),
            shape._on(grid),
            ffi.new("MeniscusScheme *", list(vars(scheme or Scheme()).values())),
        )
        if communicator is None:
            self._take(lib.meniscus_interface_serial, *arguments)
        else:
            self._take(lib.meniscus_interface_new, communicator.py2f(), *arguments)

    def _move(self, function: Callable[..., int], time: float, velocity: Velocity) -> None:
        with interrupts_held_back(), self._own() as handle, velocity._own() as carrier:
            check(function(handle, time, carrier))

    def step(self, until: float, velocity: Velocity) -> None:
        """Takes one step towards a time."""
        self._move(lib.meniscus_interface_step, until, velocity)

    def advance(self, duration: float, velocity: Velocity) -> None:
        """Moves on by a duration, in as many stable steps as that takes. Ctrl-C stops it between two."""
        until = self.time + duration
        if not self.time < until < np.inf:
            self._move(lib.meniscus_interface_advance, duration, velocity)
        while self.time < until:
            self.step(until, velocity)

    def set_time(self, time: float) -> None:
        with self._own() as handle:
            check(lib.meniscus_interface_set_time(handle, time))

    def set_boundaries(
        self, *, left: Boundary = SLIP, right: Boundary = SLIP, bottom: Boundary = SLIP, top: Boundary = SLIP
    ) -> None:
        """Sets all four sides."""
        sides = [side._members() for side in (left, right, bottom, top)]
        with self._own() as handle:
            check(lib.meniscus_interface_set_boundaries(handle, sides))

    @property
    def time(self) -> float:
        return self.diagnostics.time

    @property
    def diagnostics(self) -> Diagnostics:
        with self._own() as handle:
            now = result_of("Diagnostics", lib.meniscus_interface_diagnostics, handle)
        return Diagnostics(**members(now))

    @property
    def grid(self) -> Grid:
        with self._own() as handle:
            grid = result_of("Grid", lib.meniscus_interface_grid, handle)
        return Grid(**members(grid))

    @property
    def warnings(self) -> list[str]:
        """The first sign of each kind of trouble."""
        with self._own() as handle:
            return bytes_of(lib.meniscus_interface_warnings, handle).decode().splitlines()

    def plan(self, quantities: Sequence[Quantity | str], window: Window | None = None) -> FieldPlan:
        """A plan for fill, to be kept. The window is the whole grid by default."""
        arguments = list(map(as_quantity, quantities)), len(quantities), as_struct(window or Window.whole(self.grid))
        with self._own() as handle:
            return FieldPlan(make("FieldPlan", lib.meniscus_plan_free, lib.meniscus_interface_plan, handle, *arguments))

    def fill(self, plan: FieldPlan, arrays: Sequence[Array]) -> None:
        """Writes the plan's fields into arrays of float64. In those of the last call it writes only what changed."""
        views = [view(array, to_write=True) for array in arrays]
        with self._own() as handle, plan._lock, naming_unfit(arrays, to_write=True):
            check(lib.meniscus_interface_fill(handle, plan._handle, views, len(views)))

    def field(self, quantity: Quantity | str, window: Window | None = None) -> Array:
        """A quantity, or one of the field_names, in a new array. In a time loop, fill is far cheaper."""
        window = window or Window.whole(self.grid)
        if isinstance(quantity, str):
            return self._named_field(quantity, window)
        plan, values = self.plan([quantity], window), np.empty(window.shape)
        self.fill(plan, [values])
        return values

    def contours(self) -> list[Array]:
        """The lines of psi = 0, each as rows of x and y with the phase on its left."""
        with self._own() as handle:
            return lines_of(bytes_of(lib.meniscus_interface_contours, handle))
