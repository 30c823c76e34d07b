"""Velocities."""

import threading
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ._calls import Array, InputError, Native, check, make, naming_unfit, text, view
from ._case import Overrides, case_texts
from ._native import ffi, lib
from ._recipes import Made, remembered
from ._types import Window, as_struct

Function = Callable[[Any, Any, float], tuple[ArrayLike, ArrayLike]]


@dataclass(frozen=True)
class Arrays:
    """A host's u and v on one rank's window, in any memory order. Arrays of float64 are not copied."""

    window: Window
    u: Array
    v: Array
    on_faces: bool = False
    ghost_cells: int = 0

    @staticmethod
    def centers(window: Window, u: ArrayLike, v: ArrayLike) -> "Arrays":
        return Arrays(window, np.asarray(u, np.float64), np.asarray(v, np.float64))

    @staticmethod
    def faces(window: Window, u: ArrayLike, v: ArrayLike) -> "Arrays":
        """u on each cell's left face and v on its lower one, with one more column and row for the other walls."""
        return replace(Arrays.centers(window, u, v), on_faces=True)

    def ghosts(self, count: int) -> "Arrays":
        """Tells that the arrays have this many more cells on every side. Those need not be up to date."""
        return replace(self, ghost_cells=count)

    def _as_struct(self) -> list[object]:
        return [as_struct(self.window), view(self.u), view(self.v), self.ghost_cells, self.on_faces]


class Sampler(threading.local):
    """Calls a user's function from C, and keeps what it raises. Each thread has its own attributes."""

    def __init__(self, function: Function) -> None:
        self.function, self.takes_arrays = function, True
        self.raised: BaseException | None = None

    def on_lattice(self, xs: Array, ys: Array, time: float) -> tuple[ArrayLike, ArrayLike]:
        if self.takes_arrays:
            try:
                x, y = np.meshgrid(xs, ys)
                return self.function(x, y, time)
            except (TypeError, ValueError):
                self.takes_arrays = False
        values = np.array([[self.function(x, y, time) for x in xs.tolist()] for y in ys.tolist()], np.float64)
        return values[..., 0], values[..., 1]

    def __call__(
        self, xs: Native, columns: int, ys: Native, rows: int, time: float, u: Native, v: Native, _: Native
    ) -> None:
        try:
            if self.raised is None and columns * rows == 1:
                u[0], v[0] = self.function(np.float64(xs[0]), np.float64(ys[0]), time)
            elif self.raised is None:
                values = self.on_lattice(numbers(xs, columns), numbers(ys, rows), time)
                numbers(u, rows * columns).reshape(rows, -1)[:], numbers(v, rows * columns).reshape(rows, -1)[:] = (
                    values
                )
        except BaseException as error:
            self.raised = error


def numbers(pointer: Native, count: int) -> Array:
    return np.frombuffer(ffi.buffer(pointer, 8 * count))


class Own(threading.local):
    """A step changes its velocity, so each thread gets one of its own from the C interface."""

    handle: Native = None
    is_in_use = False


class Velocity(Made):
    """The velocity that carries an interface. Use the static methods, and make a new one when its values change.

    Threads may share it.
    """

    def __init__(self, function: Callable[..., int], *arguments: object, borrowed: object = None) -> None:
        self._function, self._arguments, self._borrowed = function, arguments, borrowed
        self._traits: dict[Callable[..., int], object] = {}
        self._mine = Own()
        self._renew()

    def _renew(self) -> None:
        handle = make("Velocity", lib.meniscus_velocity_free, self._function, *self._arguments)
        for function, argument in self._traits.items():
            check(function(handle, argument))
        self._mine.handle = handle

    def _with(self, function: Callable[..., int], argument: object) -> "Velocity":
        changed = Velocity.__new__(Velocity)
        vars(changed).update(vars(self))
        changed._traits, changed._mine = {**self._traits, function: argument}, Own()
        changed._renew()
        return changed

    @contextmanager
    def _own(self) -> Iterator[Native]:
        """What the user's function has raised takes the place of the call's own error."""
        if self._mine.is_in_use:
            raise InputError("the velocity is in use by the step that called this")
        if self._mine.handle is None:
            self._renew()
        self._mine.is_in_use = True
        try:
            with naming_unfit(self._arrays()):
                yield self._mine.handle
        finally:
            self._mine.is_in_use = False
            self._raise_pending()

    @remembered
    def solenoidal(
        self, *, left: bool = False, right: bool = False, bottom: bool = False, top: bool = False
    ) -> "Velocity":
        """Tells that it has no divergence on the host's own grid, and which sides it may cross."""
        return self._with(lib.meniscus_velocity_solenoidal, [left, right, bottom, top])

    @remembered
    def driven(self, smoothing: float) -> "Velocity":
        """Tells that the interface drives it. Bare films then vanish, and ripples two cells long fade at this rate."""
        return self._with(lib.meniscus_velocity_driven, smoothing)

    def _arrays(self) -> list[Array]:
        levels = [level[1] for level in self._borrowed] if isinstance(self._borrowed, tuple) else [self._borrowed]
        return [component for level in levels if isinstance(level, Arrays) for component in (level.u, level.v)]

    def _raise_pending(self) -> None:
        if isinstance(self._borrowed, Sampler) and (error := self._borrowed.raised):
            # The interface must not keep the samples of the failed call.
            self._borrowed.raised = None
            self._renew()
            raise error from error.__cause__

    @staticmethod
    @remembered
    def function(function: Function) -> "Velocity":
        """From f(x, y, t), which returns (u, v). It is called only near the interface, with arrays if it takes them."""
        sampler = Sampler(function)
        return Velocity(
            lib.meniscus_velocity_batches, ffi.callback("MeniscusBatch", sampler), ffi.NULL, borrowed=sampler
        )

    @staticmethod
    @remembered
    def expressions(u: str, v: str) -> "Velocity":
        """From formulas in x, y and t. This is far faster than a Python function."""
        return Velocity(lib.meniscus_velocity_expressions, text(u), text(v))

    @staticmethod
    @remembered
    def from_case(case: str | Mapping[str, object], overrides: Overrides = ()) -> "Velocity":
        """The [velocity] of a case, to carry the interface that was made from the same text."""
        return Velocity(lib.meniscus_velocity_from_case, *case_texts(case, overrides))

    @staticmethod
    @remembered
    def constant(arrays: Arrays) -> "Velocity":
        return Velocity(lib.meniscus_velocity_constant, arrays._as_struct(), borrowed=arrays)

    @staticmethod
    @remembered
    def between(first: tuple[float, Arrays], second: tuple[float, Arrays]) -> "Velocity":
        """From arrays at two times. It is linear in time between them, and beyond."""
        levels = (first[0], first[1]._as_struct(), second[0], second[1]._as_struct())
        return Velocity(lib.meniscus_velocity_between, *levels, borrowed=(first, second))
