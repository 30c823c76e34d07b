"""A case and its overrides, as the C interface takes them."""

import json
import os
from collections.abc import Iterable, Mapping
from numbers import Integral, Real
from typing import TypeAlias

import numpy as np

from ._calls import InputError, text

# Each is KEY=VALUE as the command's --set takes it, or else a key such as "grid.cells" with its value.
Overrides: TypeAlias = Mapping[str, object] | Iterable[str]


def as_toml(value: object) -> str:
    """On one line."""
    if isinstance(value, np.ndarray | np.generic):
        return as_toml(value.tolist())
    if isinstance(value, bool | str | os.PathLike):
        # TOML takes JSON's escapes, but for the pairs that stand for one letter.
        return json.dumps(value if isinstance(value, bool) else os.fspath(value), ensure_ascii=False)
    if isinstance(value, Real):
        return repr(int(value) if isinstance(value, Integral) else float(value))
    if isinstance(value, Mapping):
        return "{" + ", ".join(f"{as_toml(str(key))} = {as_toml(item)}" for key, item in value.items()) + "}"
    if isinstance(value, list | tuple):
        return "[" + ", ".join(map(as_toml, value)) + "]"
    raise InputError(f"a case holds numbers, texts, lists and dicts, not {value!r}")


def case_as_text(case: str | Mapping[str, object]) -> str:
    if isinstance(case, Mapping):
        return "".join(f"{as_toml(str(key))} = {as_toml(value)}\n" for key, value in case.items())
    if not isinstance(case, str):
        raise InputError(f"give the text of a case, as from Path(...).read_text(), or a dict, not {case!r}")
    return case


def settings_of(overrides: Overrides) -> list[str]:
    if isinstance(overrides, Mapping):
        return [f"{key}={as_toml(value)}" for key, value in overrides.items()]
    return [overrides] if isinstance(overrides, str) else list(overrides)


def case_texts(case: str | Mapping[str, object], overrides: Overrides) -> tuple[bytes, bytes]:
    lines = settings_of(overrides)
    if any("\n" in line.strip() for line in lines):
        raise InputError("an override must be on one line")
    return text(case_as_text(case)), text("\n".join(lines))
