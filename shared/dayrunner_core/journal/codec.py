"""Entries and snapshots as bytes. Older versions are upgraded on reading, one version at a time."""

import json
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeVar

from pydantic import TypeAdapter, ValidationError

from dayrunner_core.errors import JournalError, NewerFormatError, explain
from dayrunner_core.journal.events import FORMAT_VERSION, Entry
from dayrunner_core.model import LOAD_TOLERANCE, add_load
from dayrunner_core.state import State

Upgrades = dict[int, Callable[[dict[str, Any]], dict[str, Any]]]
"""Maps a format version to the function that converts its data to the next version."""


def _with_collected_loads(snapshot: dict[str, Any]) -> dict[str, Any]:
    """Version 1 did not tell collections apart. They are what a load holds beside the requests aboard."""
    state = snapshot["state"]
    for courier in state["couriers"].values():
        load = courier["load"]
        for request_id in courier["aboard"]:
            load = add_load(load, state["jobs"][request_id]["request"]["load"], -1)
        if any(amount > LOAD_TOLERANCE for amount in load.values()):
            courier["collected"] = {"": load}
    return snapshot


ENTRY_UPGRADES: Upgrades = {1: lambda entry: entry}  # Version 2 only adds fields and events.
SNAPSHOT_UPGRADES: Upgrades = {1: _with_collected_loads}


@dataclass(frozen=True, slots=True, kw_only=True)
class Snapshot:
    version: int = FORMAT_VERSION
    offset: int  # The offset of the last journal record that is folded into `state`.
    state: State


ENTRY = TypeAdapter(Entry)
SNAPSHOT = TypeAdapter(Snapshot)
_CURRENT_PREFIX = b'{"version":%d,' % FORMAT_VERSION
_Decoded = TypeVar("_Decoded")


def encode_entry(entry: Entry) -> bytes:
    return ENTRY.dump_json(entry)


def decode_entry(data: bytes) -> Entry:
    return _decode(data, ENTRY, ENTRY_UPGRADES, "journal entry")


def encode_snapshot(snapshot: Snapshot) -> bytes:
    return SNAPSHOT.dump_json(snapshot)


def decode_snapshot(data: bytes) -> Snapshot:
    return _decode(data, SNAPSHOT, SNAPSHOT_UPGRADES, "snapshot")


def _decode(data: bytes, adapter: TypeAdapter[_Decoded], upgrades: Upgrades, what: str) -> _Decoded:
    try:
        if data.startswith(_CURRENT_PREFIX):
            return adapter.validate_json(data)
        stored = json.loads(data)
        if stored["version"] > FORMAT_VERSION:
            raise NewerFormatError(
                f"{what} has format version {stored['version']}, but this release reads up to "
                f"{FORMAT_VERSION}; upgrade Dayrunner"
            )
        while (version := stored["version"]) < FORMAT_VERSION:
            stored = upgrades[version](stored) | {"version": version + 1}
        return adapter.validate_python(stored)
    except ValidationError as error:
        raise JournalError(f"damaged {what}: {explain(error)}") from None
    except (ValueError, KeyError, TypeError, RecursionError) as error:
        raise JournalError(f"damaged {what}: {error!r}") from None
