"""Keeps the assignments topic in step with the journal: one record for each vehicle, under compaction."""

import asyncio
from collections.abc import Callable
from itertools import islice

from dayrunner_core.fold import Change
from dayrunner_core.itinerary import VehicleItinerary, itinerary_of
from dayrunner_core.journal.events import Claimed, Entry, ItinerariesIssued, OperationClosed
from dayrunner_core.limits import MAX_MESSAGE_BYTES
from dayrunner_core.state import State
from dayrunner_hosts.kafka.journal import Journal
from dayrunner_hosts.kafka.topics import write_by_key

SWEEP_EVERY_S = 60
WATCH_EVERY_S = 2
HAND_OVER_S = 8
"""Longer than the session timeout, after which the previous writer has lost its partitions."""
_CONCURRENT_WRITES, _OTHERS_AT_ONCE = 200, 20

_VehicleKey = tuple[str, str]
"""The operation and the vehicle."""


class Assignments:
    """Always writes a vehicle's current itinerary, so it needs no state across restarts."""

    def __init__(self, journal: Journal, responsible: Callable[[State], bool]) -> None:
        self._journal, self._responsible = journal, responsible
        self._stale: dict[_VehicleKey, None] = {}
        self._reissued: dict[_VehicleKey, None] = {}
        self._written: dict[_VehicleKey, int | None] = {}
        """A hash of the last record, or None if another writer may have replaced it."""
        self._woken = asyncio.Event()
        journal.observers.append(self._observe)
        journal.on_moved.append(self._refresh)

    def _refresh(self) -> None:
        """Write every itinerary again, as after a rebalance."""
        for operation in self._journal.states:
            self._take_over(operation)

    async def run(self) -> None:
        async with asyncio.TaskGroup() as tasks:
            tasks.create_task(self._sweep())
            tasks.create_task(self._watch_topic())
            while True:
                await self._woken.wait()
                self._woken.clear()
                while keys := self._take_stale():
                    await asyncio.gather(*map(self._write, keys))

    def _take_stale(self) -> list[_VehicleKey]:
        """New itineraries first. The others mostly tell couriers what they have reported themselves."""
        keys = [*islice(self._reissued, _CONCURRENT_WRITES), *islice(self._stale, _OTHERS_AT_ONCE)]
        for key in keys:
            self._reissued.pop(key, None)
            self._stale.pop(key, None)
        return list(dict.fromkeys(keys))

    def _observe(self, entry: Entry, change: Change | None) -> None:
        if change is None or not self._responsible(change.state):
            return
        for event in change.events:
            if isinstance(event, Claimed) and event.role == "scheduling":
                self._take_over(entry.operation)
            elif isinstance(event, OperationClosed):
                self._rewrite(entry.operation)
        is_reissue = any(isinstance(event, ItinerariesIssued) for event in change.events)
        for courier in change.couriers.values():
            self._mark_stale(key := (entry.operation, courier.shift.vehicle_id))
            if is_reissue:
                self._reissued[key] = None

    def _take_over(self, operation: str) -> None:
        """Rewrites twice: the previous writer's records in flight may overwrite the first round."""
        self._rewrite(operation)
        asyncio.get_running_loop().call_later(HAND_OVER_S, self._rewrite, operation)

    def _rewrite(self, operation: str) -> None:
        state = self._journal.states.get(operation)
        for vehicle_id in state.shifts_of if state and self._responsible(state) else ():
            self._written[operation, vehicle_id] = None
            self._mark_stale((operation, vehicle_id))

    def _mark_stale(self, key: _VehicleKey) -> None:
        self._stale[key] = None
        self._woken.set()

    async def _sweep(self) -> None:
        """Catches changes caused by time alone: a vehicle is forgotten, or moves on to its next shift."""
        while True:
            await asyncio.sleep(SWEEP_EVERY_S)
            for operation, vehicle_id in self._written:
                state = self._journal.states.get(operation)
                if state is None or len(state.shifts_of.get(vehicle_id, ())) != 1:
                    self._mark_stale((operation, vehicle_id))

    async def _watch_topic(self) -> None:
        """A topic that was made again is empty, and with more partitions the keys move."""
        bus = self._journal.bus
        while True:
            known = bus.topics["assignments"]
            await asyncio.sleep(WATCH_EVERY_S)
            if bus.topics["assignments"] != known:
                self._refresh()

    async def _write(self, key: _VehicleKey) -> None:
        operation, vehicle_id = key
        state, value = self._journal.states.get(operation), None
        if not self._journal.holds(operation) or (state and not self._responsible(state)):
            self._written.pop(key, None)
            return
        if state is not None and (itinerary := itinerary_of(state, vehicle_id)):
            # A new route has no times yet. Scheduling's next entry marks the vehicle stale again.
            unscheduled = any(shift in state.unscheduled for shift in state.shifts_of[vehicle_id])
            if unscheduled and state.owes("scheduling"):
                return
            value = _encode(itinerary)
            if self._written.get(key) == hash(value):
                return
            self._written[key] = hash(value)
        else:
            self._written.pop(key, None)
        await write_by_key(self._journal.bus, "assignments", f"{operation}/{vehicle_id}", value)


def _encode(itinerary: VehicleItinerary) -> bytes:
    """Driver apps cannot reassemble fragments, so an oversized itinerary is cut to its first stops."""
    while len(value := itinerary.model_dump_json().encode()) > MAX_MESSAGE_BYTES:
        stops, aboard = itinerary.stops, itinerary.aboard
        cut = {"stops": stops[: len(stops) // 2]} if stops else {"aboard": aboard[: len(aboard) // 2]}
        itinerary = itinerary.model_copy(update=cut)
    return value
