"""Changes as server-sent events.

A stream remembers which things changed, not each change, and sends them as they are when the reader is
ready. So a slow reader skips states in between, and costs no more memory than a quick one.
"""

import asyncio
import contextlib
import time
from collections.abc import AsyncIterator, Callable, Iterator
from dataclasses import dataclass, field
from itertools import islice

from pydantic import BaseModel

from dayrunner_core.fold import Change
from dayrunner_core.itinerary import itinerary_of
from dayrunner_core.journal.events import Claimed, OperationClosed
from dayrunner_core.state import State
from dayrunner_monitor.answers import job_status, operation_status
from dayrunner_monitor.backend import Backend, UnavailableError
from dayrunner_monitor.estimates import Estimates, find_job

MAX_STREAMS_A_TOPIC = 100
HEARTBEAT_S = 15
_EVENTS_A_TURN = 50
"""A long backlog goes out in parts, so that dispatch gets its turns in between."""

Channel = tuple[str, str | None]
"""An operation and one of its vehicles, or None for the whole of it."""
Subject = tuple[str, str]
"""An event's name, and the id of what it shows."""


@dataclass(eq=False)
class _Subscriber:
    changed: dict[Subject, None]
    woken: asyncio.Event = field(default_factory=asyncio.Event)


class Streams:
    def __init__(self, backend: Backend, reasons_to_wait: Callable[[], list[str]]) -> None:
        self._backend = backend
        self._reasons_to_wait = reasons_to_wait
        self._readers: dict[Channel, set[_Subscriber]] = {}

    def observe(self, change: Change) -> None:
        if not self._readers:
            return
        operation = change.state.operation
        for courier in change.couriers.values():
            vehicle_id = courier.shift.vehicle_id
            self._tell((operation, vehicle_id), [("itinerary", vehicle_id)])
        if (operation, None) in self._readers:
            self._tell((operation, None), list(_subjects_of(change)))

    def is_full(self, topic: Channel) -> bool:
        return len(self._readers.get(topic, ())) >= MAX_STREAMS_A_TOPIC

    async def follow(
        self, topic: Channel, since: int | None, expired: Callable[[], bool]
    ) -> AsyncIterator[bytes]:
        """Begins with how things stand, and with the requests that ended at `since` or later."""
        operation, vehicle_id = topic
        if (state := self._backend.states.get(operation)) is None:
            return
        present = _subjects_now(state, since) if vehicle_id is None else [("itinerary", vehicle_id)]
        reader = _Subscriber(dict.fromkeys(present))
        self._readers.setdefault(topic, set()).add(reader)
        sent_at = time.monotonic()
        try:
            # A host that rebuilds a state tells nobody what changed, so the reader has to start over.
            while self._backend.states.get(operation) is state and not (expired() or self._reasons_to_wait()):
                if reader.changed or time.monotonic() - sent_at > HEARTBEAT_S:
                    chunk = _next_events(state, reader.changed)
                    await self._backend.flush()
                    yield chunk or b": still here\n\n"
                    sent_at = time.monotonic()
                    await asyncio.sleep(0)
                elif state.closed:
                    return
                else:
                    reader.woken.clear()
                    with contextlib.suppress(TimeoutError):
                        await asyncio.wait_for(reader.woken.wait(), 1)
        except UnavailableError:
            return
        finally:
            self._readers[topic].discard(reader)
            if not self._readers[topic]:
                del self._readers[topic]

    def _tell(self, topic: Channel, subjects: list[Subject]) -> None:
        for reader in self._readers.get(topic, ()) if subjects else ():
            reader.changed |= dict.fromkeys(subjects)
            reader.woken.set()


def _subjects_of(change: Change) -> Iterator[Subject]:
    yield from (("request", request_id) for request_id in change.jobs)
    yield from (("itinerary", courier.shift.vehicle_id) for courier in change.couriers.values())
    if any(isinstance(event, Claimed | OperationClosed) for event in change.events):
        yield "operation", change.state.operation


def _subjects_now(state: State, since: int | None) -> Iterator[Subject]:
    yield "operation", state.operation
    if since is not None:
        yield from (("request", job.id) for job in state.finished.values() if (job.closed_at or 0) >= since)
    yield from (("request", request_id) for request_id in state.jobs)
    yield from (("itinerary", vehicle_id) for vehicle_id in state.shifts_of)


def _next_events(state: State, changed: dict[Subject, None]) -> bytes:
    estimates, lines = Estimates(state), []
    for name, key in list(islice(changed, _EVENTS_A_TURN)):
        del changed[name, key]
        if answer := _answer(state, name, key, estimates):
            # Only a reader who has everything up to now may resume from now.
            resume = "" if changed else f"id: {state.now}\n"
            lines.append(f"event: {name}\n{resume}data: {answer.model_dump_json()}\n\n")
    return "".join(lines).encode()


def _answer(state: State, name: str, key: str, estimates: Estimates) -> BaseModel | None:
    if name == "request":
        job = find_job(state, key)
        return job_status(state, job, estimates) if job else None
    return itinerary_of(state, key) if name == "itinerary" else operation_status(state)
