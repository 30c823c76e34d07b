# The C interface, as maturin generates it for cffi.
from typing import Any

ffi: Any
lib: Any
