"""Keeps the assignments topic in step with the journal: one record for each vehicle, under compaction."""

import asyncio
from collections.abc import Callable

from dayrunner_core.fold import Change
from dayrunner_core.itinerary import VehicleItinerary, itinerary_of
from dayrunner_core.journal.events import Claimed, Entry, OperationClosed
from dayrunner_core.limits import MAX_MESSAGE_BYTES
from dayrunner_core.state import State
from dayrunner_hosts.kafka.journal import Journal
from dayrunner_hosts.kafka.topics import partition_of

SWEEP_EVERY_S = 60
HAND_OVER_S = 8
_RECORDS_AT_ONCE = 200

_Key = tuple[str, str]
"""The operation and the vehicle."""


class Assignments:
    """It writes what is true now, so nothing needs to be remembered over a restart."""

    def __init__(self, journal: Journal, responsible: Callable[[State], bool]) -> None:
        self._journal, self._responsible = journal, responsible
        self._stale: dict[_Key, None] = {}
        self._written: dict[_Key, int | None] = {}
        """A hash of the last record, or None if another writer may have replaced it."""
        self._woken = asyncio.Event()
        journal.observers.append(self._observe)

    def refresh(self) -> None:
        """Call when the share of partitions has changed."""
        for operation in self._journal.states:
            self._take_over(operation)

    async def run(self) -> None:
        """Until cancelled."""
        async with asyncio.TaskGroup() as tasks:
            tasks.create_task(self._sweep())
            while True:
                await self._woken.wait()
                self._woken.clear()
                keys, self._stale = list(self._stale), {}
                for start in range(0, len(keys), _RECORDS_AT_ONCE):
                    await asyncio.gather(*map(self._write, keys[start : start + _RECORDS_AT_ONCE]))

    def _observe(self, entry: Entry, change: Change | None) -> None:
        if change is None or not self._responsible(change.state):
            return
        for event in change.events:
            if isinstance(event, Claimed) and event.role == "scheduling":
                self._take_over(entry.operation)
            elif isinstance(event, OperationClosed):
                self._rewrite(entry.operation)
        for courier in change.couriers.values():
            self._mark((entry.operation, courier.shift.vehicle_id))

    def _take_over(self, operation: str) -> None:
        """The last writer may have stopped half way, and its last records may yet land on top of ours."""
        self._rewrite(operation)
        asyncio.get_running_loop().call_later(HAND_OVER_S, self._rewrite, operation)

    def _rewrite(self, operation: str) -> None:
        state = self._journal.states.get(operation)
        for vehicle_id in state.shifts_of if state and self._responsible(state) else ():
            self._written[operation, vehicle_id] = None
            self._mark((operation, vehicle_id))

    def _mark(self, key: _Key) -> None:
        self._stale[key] = None
        self._woken.set()

    async def _sweep(self) -> None:
        """Time alone makes the state forget a vehicle, or moves one on to its next shift."""
        while True:
            await asyncio.sleep(SWEEP_EVERY_S)
            for operation, vehicle_id in self._written:
                state = self._journal.states.get(operation)
                if state is None or len(state.shifts_of.get(vehicle_id, ())) != 1:
                    self._mark((operation, vehicle_id))

    async def _write(self, key: _Key) -> None:
        operation, vehicle_id = key
        state, value = self._journal.states.get(operation), None
        if state is not None and not self._responsible(state):
            self._written.pop(key, None)
            return
        if state is not None and (itinerary := itinerary_of(state, vehicle_id)):
            # Between a new route and its timing the itinerary has holes. Scheduling's entry marks it again.
            if state.owes("scheduling") and not state.unscheduled.keys().isdisjoint(
                state.shifts_of[vehicle_id]
            ):
                return
            value = _encode(itinerary)
            if self._written.get(key) == hash(value):
                return
            self._written[key] = hash(value)
        else:
            self._written.pop(key, None)
        bus, name = self._journal.bus, f"{operation}/{vehicle_id}"
        await bus.write("assignments", partition_of(bus, "assignments", name), name, value)


def _encode(itinerary: VehicleItinerary) -> bytes:
    """Drivers' apps read plain records, so one that would not fit lists only the first of its stops."""
    while len(value := itinerary.model_dump_json().encode()) > MAX_MESSAGE_BYTES:
        stops, aboard = itinerary.stops, itinerary.aboard
        cut = {"stops": stops[: len(stops) // 2]} if stops else {"aboard": aboard[: len(aboard) // 2]}
        itinerary = itinerary.model_copy(update=cut)
    return value
