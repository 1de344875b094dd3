"""Splits commands or rows over as many messages as the limits need."""

from collections.abc import Iterable, Iterator
from typing import TypeVar

from pydantic import BaseModel

from dayrunner_core import limits

_Item = TypeVar("_Item", bound=BaseModel)


def batches(items: Iterable[_Item], max_bytes: int) -> Iterator[list[_Item]]:
    """Splits by size and count. Each batch leaves room in its message for one more command."""
    batch: list[_Item] = []
    size = 0
    for item in items:
        item_bytes = len(item.model_dump_json().encode())
        if batch and (size + item_bytes > max_bytes or len(batch) + 1 == limits.MAX_BATCH_COMMANDS):
            yield batch
            batch, size = [], 0
        batch.append(item)
        size += item_bytes
    if batch:
        yield batch
