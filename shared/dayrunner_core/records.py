"""Copies the frozen records of the state. The fold does this dozens of times for each request."""

from collections.abc import Callable
from functools import cache
from operator import attrgetter
from typing import Any, TypeVar

_Record = TypeVar("_Record")
_Setter = Callable[[Any, Any], None]


def replace(record: _Record, /, **changes: Any) -> _Record:
    """`dataclasses.replace` for a dataclass with slots, in a third of the time."""
    copy = object.__new__(kind := type(record))
    values_of, setters, post_init = _accessors(kind)  # type: ignore[arg-type]
    for set_field, value in zip(setters.values(), values_of(record), strict=True):
        set_field(copy, value)
    for name, value in changes.items():
        setters[name](copy, value)
    if post_init:
        post_init(copy)
    return copy


@cache
def _accessors(kind: Any) -> tuple[Callable[[Any], Any], dict[str, _Setter], Callable[[Any], None] | None]:
    setters = {name: getattr(kind, name).__set__ for name in kind.__slots__}
    return attrgetter(*setters), setters, getattr(kind, "__post_init__", None)
