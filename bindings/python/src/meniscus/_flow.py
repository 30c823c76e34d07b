"""The flow solver."""

from dataclasses import astuple, dataclass
from functools import cached_property

import numpy as np

from ._calls import Array, check, members, result_of, view
from ._interface import Interface
from ._native import lib
from ._saved import Saved, interrupts_held_back
from ._types import Grid, Pair, Quantity, Window, as_quantity, as_struct
from ._velocity import Velocity


@dataclass(frozen=True)
class Fluid:
    density: float
    # The dynamic one, which may be 0.
    viscosity: float


@dataclass(frozen=True)
class Fluids:
    """With the keys of a case's [fluids]. A tolerance or max_iterations of 0 keeps the default."""

    inside: Fluid
    outside: Fluid
    surface_tension: float = 0.0
    gravity: Pair = (0.0, 0.0)
    pressure_gradient: Pair = (0.0, 0.0)
    tolerance: float = 0.0
    max_iterations: int = 0


@dataclass(frozen=True)
class FlowDiagnostics:
    """The state after the last step, the same on every rank. The centroid and the velocity are the inside fluid's."""

    time: float
    time_step: float
    courant: float
    centroid: Pair
    velocity: Pair
    kinetic_energy: float
    max_speed: float
    divergence: float
    pressure_iterations: int
    viscous_iterations: int
    steps: int


class Flow(Saved):
    """Two fluids and the interface between them. The methods that change it or read its fields are collective."""

    _kind = "Flow"

    def __init__(self, interface: Interface, fluids: Fluids, velocity: Velocity | None = None) -> None:
        """Starts from a copy of the interface, with its ranks, time and boundaries, and by default from rest."""
        velocity = velocity or Velocity.expressions("0", "0")
        with interrupts_held_back(), interface._own() as handle, velocity._own() as first:
            self._take(lib.meniscus_flow_new, handle, astuple(fluids), first)

    def step(self, until: float) -> None:
        """Takes one step towards a time."""
        with self._own() as handle:
            check(lib.meniscus_flow_step(handle, until))

    def advance(self, duration: float) -> None:
        """Moves on by a duration, in as many stable steps as that takes. Ctrl-C stops it between two."""
        until = self.time + duration
        if not self.time < until < np.inf:
            with self._own() as handle:
                check(lib.meniscus_flow_advance(handle, duration))
        while self.time < until:
            self.step(until)

    @property
    def time(self) -> float:
        return self.diagnostics.time

    @property
    def diagnostics(self) -> FlowDiagnostics:
        with self._own() as handle:
            return FlowDiagnostics(**members(result_of("FlowDiagnostics", lib.meniscus_flow_diagnostics, handle)))

    def interface(self) -> Interface:
        """A copy of the interface as it is now, for its fields, contours, diagnostics and warnings."""
        with self._own() as handle:
            return Interface.__new__(Interface)._take(lib.meniscus_flow_interface, handle)

    @cached_property
    def grid(self) -> Grid:
        return self.interface().grid

    def field(self, name: Quantity | str, window: Window | None = None) -> Array:
        """One of the field_names, in a new array. The window is the whole grid by default."""
        name = name if isinstance(name, str) else as_quantity(name).name.lower()
        return self._named_field(name, window or Window.whole(self.grid))

    def velocity_and_pressure(self, window: Window | None = None) -> list[Array]:
        """u, v and p at the cells' centres. The window is the whole grid by default."""
        window = window or Window.whole(self.grid)
        fields = [np.empty(window.shape) for _ in "uvp"]
        with self._own() as handle:
            check(lib.meniscus_flow_velocity_and_pressure(handle, as_struct(window), *map(view, fields)))
        return fields
