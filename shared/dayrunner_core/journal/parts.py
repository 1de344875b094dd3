"""Encodes a snapshot a little at a time, so that a host can do other work in between."""

from collections.abc import Iterator
from dataclasses import fields
from functools import cache
from itertools import islice
from typing import Any, get_args, get_origin

from pydantic import TypeAdapter

from dayrunner_core.forecast import Forecast
from dayrunner_core.inputs.matrix import Matrix
from dayrunner_core.journal.codec import Snapshot
from dayrunner_core.state import State

ITEMS_PER_PART = 8
_LARGE_RECORDS = (Snapshot, State, Forecast, Matrix)


def snapshot_parts(snapshot: Snapshot) -> Iterator[bytes]:
    """Joined, they equal `encode_snapshot`. The state must not change meanwhile, so pass a fork."""
    return _parts(snapshot, Snapshot)


def _parts(value: Any, annotation: Any) -> Iterator[bytes]:
    if annotation in _LARGE_RECORDS:
        for number, field in enumerate(fields(value)):
            yield b'%s"%s":' % (b"," if number else b"{", field.name.encode())
            yield from _parts(getattr(value, field.name), field.type)
        yield b"}"
    elif _is_collection(annotation) and len(value) > ITEMS_PER_PART:
        kind = get_origin(annotation)
        items, brackets = (iter(value.items()), b"{}") if kind is dict else (iter(value), b"[]")
        separator = brackets[:1]
        while some := kind(islice(items, ITEMS_PER_PART)):
            yield separator + _adapter(annotation).dump_json(some)[1:-1]
            separator = b","
        yield brackets[1:]
    else:
        yield _adapter(annotation).dump_json(value)


def _is_collection(annotation: Any) -> bool:
    return get_origin(annotation) in (dict, list) or ... in get_args(annotation)


@cache
def _adapter(annotation: Any) -> TypeAdapter[Any]:
    return TypeAdapter(annotation)
