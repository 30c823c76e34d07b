"""Calling the C interface: its errors, objects and arrays."""

from collections.abc import Callable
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


def text(given: str) -> bytes:
    if "\0" in given:
        raise InputError("a text holds a null character")
    return given.encode()


def view(values: Array, to_write: bool = False) -> dict[str, object]:
    """One that cannot be used has no data, so that the call refuses it on all ranks."""
    is_fit = isinstance(values, np.ndarray) and values.ndim == 2 and values.dtype == np.float64
    if not (is_fit and values.flags.aligned and (values.flags.writeable or not to_write)):
        return {}
    strides = [stride // values.itemsize for stride in values.strides]
    return {"data": ffi.cast("double *", values.ctypes.data), "size": values.shape[::-1], "strides": strides[::-1]}
