"""Copies the frozen records of the state. The fold does this dozens of times for each request."""

from collections.abc import Callable
from functools import cache
from typing import Any, TypeVar

_Record = TypeVar("_Record")


def replace(record: _Record, /, **changes: Any) -> _Record:
    """`dataclasses.replace` for a dataclass with slots, in an eighth of the time."""
    thawed_copy_of, post_init = _helpers(kind := type(record))  # type: ignore[arg-type]
    copy = thawed_copy_of(record)
    for name, value in changes.items():
        setattr(copy, name, value)
    copy.__class__ = kind
    if post_init:
        post_init(copy)
    return copy  # type: ignore[no-any-return]


@cache
def _helpers(kind: Any) -> tuple[Callable[[Any], Any], Callable[[Any], None] | None]:
    """The copy begins as a class with the same slots that is not frozen, since only plain assignment is fast.

    Its constructor is written out as source, as `dataclasses` does it.
    """
    assignments = "; ".join(f"self.{name} = other.{name}" for name in kind.__slots__)
    members = {"__slots__": kind.__slots__}
    exec(f"def __init__(self, other): {assignments}", {}, members)
    return type(f"Thawed{kind.__name__}", (), members), getattr(kind, "__post_init__", None)
