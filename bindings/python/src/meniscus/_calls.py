"""Calling the C interface: its errors, objects and arrays."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import Any, Protocol, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ._native import ffi, lib

Array = NDArray[np.float64]
# A pointer or structure of cffi's, which has no static types.
Native: TypeAlias = Any


class Communicator(Protocol):
    """One of mpi4py's."""

    def py2f(self) -> int: ...


class Error(Exception):
    """Any error of meniscus. A collective call raises the same one on every rank."""


class InputError(Error, ValueError):
    """The input was refused, and nothing was changed."""


class RunError(Error, RuntimeError):
    """The computation failed on the way."""


def check(status: int) -> None:
    if status != lib.MENISCUS_OK:
        message = ffi.string(lib.meniscus_last_error()).decode()
        raise (InputError if status == lib.MENISCUS_INPUT_ERROR else RunError)(message)


def result_of(kind: str, function: Callable[..., int], *arguments: object) -> Native:
    """Calls a function whose last argument points to its result."""
    result = ffi.new(f"Meniscus{kind} *")
    check(function(*arguments, result))
    return result[0]


def make(kind: str, free: Callable[..., None], function: Callable[..., int], *arguments: object) -> Native:
    return ffi.gc(result_of(f"{kind} *", function, *arguments), free)


def members(structure: Native) -> dict[str, Native]:
    """With tuples for its arrays."""
    values = {name: getattr(structure, name) for name in dir(structure)}
    return {name: value if isinstance(value, int | float) else tuple(value) for name, value in values.items()}


def bytes_of(function: Callable[..., int], *arguments: object) -> bytes:
    made = result_of("Bytes", function, *arguments)
    try:
        return bytes(ffi.buffer(made.data, made.size))
    finally:
        lib.meniscus_bytes_free(made)


def lines_of(data: bytes) -> list[Array]:
    """From points, with a NaN after each line."""
    points = np.frombuffer(data).reshape(-1, 2)
    return [line[:-1].copy() for line in np.split(points, np.flatnonzero(np.isnan(points[:, 0])) + 1)[:-1]]


def text(given: str) -> bytes:
    if not isinstance(given, str):
        raise InputError(f"expected a str, not {given!r}")
    if "\0" in given:
        raise InputError("a text holds a null character")
    return given.encode()


def unfitness(values: object, to_write: bool = False) -> str | None:
    """Why an array cannot be passed, if it cannot."""
    if not isinstance(values, np.ndarray):
        return f"expected a NumPy array, not a {type(values).__name__}"
    if values.ndim != 2 or values.dtype != np.float64:
        return f"expected a 2D array of float64, not one of {values.dtype} with the shape {values.shape}"
    if to_write and not values.flags.writeable:
        return "the array must be writeable"
    return None if values.flags.aligned else "the array must be aligned in memory"


@contextmanager
def naming_unfit(arrays: Iterable[object], to_write: bool = False) -> Iterator[None]:
    """A call knows an unfit array only as an empty one, so its refusal gives way to the real cause."""
    try:
        yield
    except InputError:
        if cause := next(filter(None, (unfitness(array, to_write) for array in arrays)), None):
            raise InputError(cause) from None
        raise


def view(values: Array, to_write: bool = False) -> dict[str, object]:
    """One that cannot be used has no data, so that the call refuses it on all ranks."""
    if unfitness(values, to_write):
        return {}
    strides = [stride // values.itemsize for stride in values.strides]
    return {"data": ffi.cast("double *", values.ctypes.data), "size": values.shape[::-1], "strides": strides[::-1]}
