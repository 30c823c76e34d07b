"""What an interface and a flow share: a handle for one caller at a time, to be saved, copied and asked by name."""

import signal
import threading
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import ClassVar, TypeVar

import numpy as np

from ._calls import Array, Communicator, InputError, Native, bytes_of, check, make, text, view
from ._case import Overrides, case_texts
from ._native import ffi, lib
from ._types import Window, as_struct

Self = TypeVar("Self", bound="Saved")


@contextmanager
def interrupts_held_back() -> Iterator[None]:
    """Ctrl-C within a velocity's function would spoil the step, so it waits for its end."""
    handler = signal.getsignal(signal.SIGINT)
    if not callable(handler) or threading.current_thread() is not threading.main_thread():
        yield
        return
    pending = []
    signal.signal(signal.SIGINT, lambda *arguments: pending.append(arguments))
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, handler)
        if pending:
            handler(*pending[0])


class Saved:
    _kind: ClassVar[str]

    def _function(self, name: str) -> Native:
        return getattr(lib, f"meniscus_{self._kind.lower()}_{name}")

    def _take(self: Self, function: Callable[..., int], *arguments: object) -> Self:
        self._handle, self._lock = make(self._kind, self._function("free"), function, *arguments), threading.Lock()
        return self

    @contextmanager
    def _own(self) -> Iterator[Native]:
        """C runs without Python's lock, and calls back into Python."""
        if not self._lock.acquire(blocking=False):
            raise InputError(f"the {self._kind.lower()} is in use, by another thread or by the step that called this")
        try:
            yield self._handle
        finally:
            self._lock.release()

    @classmethod
    def from_case(
        cls: type[Self],
        case: str | Mapping[str, object],
        overrides: Overrides = (),
        communicator: Communicator | None = None,
    ) -> Self:
        """From a case's text or tables. Its files are found from the working directory, and it needs no time.end."""
        new, texts = cls.__new__(cls), case_texts(case, overrides)
        if communicator is None:
            return new._take(new._function("from_case_serial"), *texts)
        return new._take(new._function("from_case"), communicator.py2f(), *texts)

    def diagnostic(self, name: str) -> float:
        """The value after the last step of one of the diagnostic_names."""
        value = ffi.new("double *")
        with self._own() as handle:
            check(self._function("diagnostic")(handle, text(name), value))
        return float(value[0])

    def _names(self, kind: str) -> list[str]:
        with self._own() as handle:
            return bytes_of(self._function(f"{kind}_names"), handle).decode().splitlines()

    @property
    def diagnostic_names(self) -> list[str]:
        """Those of a result's time series, and a few more."""
        return self._names("diagnostic")

    @property
    def field_names(self) -> list[str]:
        """Those of the fields that a result may have."""
        return self._names("field")

    def _named_field(self, name: str, window: Window) -> Array:
        values = np.empty(window.shape)
        with self._own() as handle:
            check(self._function("named_field")(handle, text(name), as_struct(window), view(values)))
        return values

    @classmethod
    def restore(cls: type[Self], saved: bytes, communicator: Communicator | None = None) -> Self:
        """From what save returned, on any number of ranks."""
        new, data = cls.__new__(cls), ffi.from_buffer("uint8_t[]", saved)
        if communicator is None:
            return new._take(new._function("restore_serial"), data, len(data))
        return new._take(new._function("restore"), communicator.py2f(), data, len(data))

    def save(self) -> bytes:
        """All that is needed to go on with the same bits. Every rank gets all of it."""
        with self._own() as handle:
            return bytes_of(self._function("save"), handle)

    def clone(self: Self) -> Self:
        """A copy to go back to, as when a host rejects a step."""
        with self._own() as handle:
            return type(self).__new__(type(self))._take(self._function("clone"), handle)

    def __copy__(self: Self) -> Self:
        return self.clone()

    def __deepcopy__(self: Self, _: object) -> Self:
        return self.clone()

    def __reduce__(self) -> tuple[Callable[..., "Saved"], tuple[bytes]]:
        """Pickling is collective, and what is unpickled lives in one process."""
        return type(self).restore, (self.save(),)
