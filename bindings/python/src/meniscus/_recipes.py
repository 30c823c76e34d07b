"""Pickling for the objects that hold a handle: each remembers the call that has made it."""

from collections.abc import Callable
from functools import wraps
from typing import ParamSpec, TypeVar

from ._calls import InputError

Arguments = ParamSpec("Arguments")
Kind = TypeVar("Kind", bound="Made")
Recipe = tuple[type, str, tuple[object, ...], dict[str, object]]


def follow(kind: type, name: str, arguments: tuple[object, ...], options: dict[str, object]) -> object:
    return getattr(kind, name)(*arguments, **options)


class Made:
    _recipe: Recipe | None = None

    def __reduce__(self) -> tuple[Callable[..., object], Recipe]:
        if self._recipe is None:
            raise InputError(f"a {type(self).__name__} that spans several ranks cannot be pickled")
        return follow, self._recipe


def remembered(method: Callable[Arguments, Kind]) -> Callable[Arguments, Kind]:
    @wraps(method)
    def make(*arguments: Arguments.args, **options: Arguments.kwargs) -> Kind:
        made = method(*arguments, **options)
        made._recipe = type(made), method.__name__, arguments, options
        return made

    return make
