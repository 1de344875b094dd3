"""Changes as server-sent events.

A stream remembers which things changed, not each change, and sends them as they are when the reader is
ready. So a slow reader skips states in between, and costs no more memory than a quick one.
"""

import asyncio
import contextlib
import re
import time
from collections.abc import AsyncIterator, Callable, Iterator
from dataclasses import dataclass, field
from itertools import islice

from pydantic import BaseModel
from starlette.requests import Request
from starlette.responses import Response

from dayrunner_core.fold import Change
from dayrunner_core.journal.events import Claimed, ClockSetBack, OperationClosed, SettingsChanged
from dayrunner_core.rules.activity import vehicle_of
from dayrunner_core.rules.estimates import Estimates
from dayrunner_core.state import State
from dayrunner_hosts.private.details import DetailBook
from dayrunner_web.answers.itineraries import detailed_itinerary
from dayrunner_web.answers.operations import operation_status
from dayrunner_web.answers.requests import job_status, with_details
from dayrunner_web.backend import Backend, UnavailableError
from dayrunner_web.problems import ProblemError

EVENT_STREAM = "text/event-stream"
MAX_STREAMS_PER_KEY = 100
HEARTBEAT_S = 15
_RECHECK_EVERY_S = 1
_EVENTS_PER_CHUNK = 50
"""A long backlog is sent in chunks, so that it does not block the event loop."""
_STREAM_PATH = re.compile(r"/v1/operations/[^/]+/(vehicles/.+/)?events")

StreamKey = tuple[str, str | None]
"""An operation and one of its vehicles, or None for the whole of it."""
Subject = tuple[str, str]
"""An event's name, and the id of what it shows."""


def is_stream_route(request: Request) -> bool:
    return request.method == "GET" and _STREAM_PATH.fullmatch(request.scope["path"]) is not None


def asks_for_stream(request: Request) -> bool:
    """True only if `Accept` names the type, as an `EventSource` does. `*/*` does not count."""
    accepted = (each.partition(";")[0].strip() for each in request.headers.get("accept", "").split(","))
    return is_stream_route(request) and EVENT_STREAM in map(str.lower, accepted)


def refusal_for(request: Request, problem: ProblemError) -> Response:
    """An `EventSource` stops for good at any status but 200, so it gets `Retry-After` as a stream."""
    wait_s = (problem.headers or {}).get("Retry-After")
    if wait_s is None or not asks_for_stream(request):
        return problem.response()
    return Response(f"retry: {1_000 * int(wait_s)}\n\n", media_type=EVENT_STREAM)


@dataclass(eq=False)
class _Subscriber:
    changed: dict[Subject, None]
    woken: asyncio.Event = field(default_factory=asyncio.Event)


class Streams:
    def __init__(
        self, backend: Backend, details: DetailBook, reasons_to_wait: Callable[[], list[str]]
    ) -> None:
        self._backend, self._details = backend, details
        self._reasons_to_wait = reasons_to_wait
        self._subscribers: dict[StreamKey, set[_Subscriber]] = {}

    def observe(self, change: Change) -> None:
        if not self._subscribers:
            return
        operation = change.state.operation
        for courier in change.couriers.values():
            vehicle_id = courier.shift.vehicle_id
            self._notify((operation, vehicle_id), [("itinerary", vehicle_id)])
        if (operation, None) in self._subscribers:
            self._notify((operation, None), list(_subjects_of(change)))

    def note_details(self, state: State, request_id: str) -> None:
        """Call when only a request's details have changed, since those are no part of the journal."""
        subjects, job = [("request", request_id)], state.jobs.get(request_id)
        if job and (vehicle_id := vehicle_of(job, state)):
            subjects.append(("itinerary", vehicle_id))
            self._notify((state.operation, vehicle_id), subjects[1:])
        self._notify((state.operation, None), subjects)

    def is_full(self, stream: StreamKey) -> bool:
        return len(self._subscribers.get(stream, ())) >= MAX_STREAMS_PER_KEY

    async def follow(
        self, stream: StreamKey, since: int | None, expired: Callable[[], bool], with_prices: bool
    ) -> AsyncIterator[bytes]:
        """Starts with the current state, plus the requests that ended at `since` or later."""
        operation, vehicle_id = stream
        if (state := self._backend.states.get(operation)) is None:
            return
        present = _subjects_now(state, since) if vehicle_id is None else [("itinerary", vehicle_id)]
        subscriber = _Subscriber(dict.fromkeys(present))
        self._subscribers.setdefault(stream, set()).add(subscriber)
        sent_at = time.monotonic()
        try:
            # A rebuilt state comes with no list of changes, so the stream ends and the client starts over.
            while self._backend.states.get(operation) is state and not (expired() or self._reasons_to_wait()):
                if subscriber.changed or time.monotonic() - sent_at > HEARTBEAT_S:
                    chunk = _next_events(state, self._details, subscriber.changed, with_prices)
                    await self._backend.flush()
                    yield chunk or b": still here\n\n"
                    sent_at = time.monotonic()
                    await asyncio.sleep(0)
                elif state.closed:
                    return
                else:
                    subscriber.woken.clear()
                    with contextlib.suppress(TimeoutError):
                        await asyncio.wait_for(subscriber.woken.wait(), _RECHECK_EVERY_S)
        except UnavailableError:
            return
        finally:
            self._subscribers[stream].discard(subscriber)
            if not self._subscribers[stream]:
                del self._subscribers[stream]

    def _notify(self, stream: StreamKey, subjects: list[Subject]) -> None:
        for subscriber in self._subscribers.get(stream, ()) if subjects else ():
            subscriber.changed |= dict.fromkeys(subjects)
            subscriber.woken.set()


def _subjects_of(change: Change) -> Iterator[Subject]:
    yield from (("request", request_id) for request_id in change.jobs)
    yield from (("itinerary", courier.shift.vehicle_id) for courier in change.couriers.values())
    if any(
        isinstance(event, Claimed | OperationClosed | SettingsChanged | ClockSetBack)
        for event in change.events
    ):
        yield "operation", change.state.operation


def _subjects_now(state: State, since: int | None) -> Iterator[Subject]:
    yield "operation", state.operation
    if since is not None:
        yield from (("request", job.id) for job in state.finished.values() if (job.closed_at or 0) >= since)
    yield from (("request", request_id) for request_id in state.jobs)
    yield from (("itinerary", vehicle_id) for vehicle_id in state.shifts_of)


def _next_events(state: State, details: DetailBook, changed: dict[Subject, None], with_prices: bool) -> bytes:
    estimates, lines = Estimates(state), []
    for name, key in list(islice(changed, _EVENTS_PER_CHUNK)):
        del changed[name, key]
        if payload := _payload(state, details, name, key, estimates, with_prices):
            # Only the last pending event carries an id, so that resuming from it skips nothing.
            resume = "" if changed else f"id: {state.now}\n"
            lines.append(f"event: {name}\n{resume}data: {payload.model_dump_json()}\n\n")
    return "".join(lines).encode()


def _payload(
    state: State, details: DetailBook, name: str, key: str, estimates: Estimates, with_prices: bool
) -> BaseModel | None:
    if name == "request":
        job = state.find_job(key)
        return (
            with_details(job_status(state, job, estimates), details.of(state.operation, key)) if job else None
        )
    return (
        detailed_itinerary(state, key, details, with_prices)
        if name == "itinerary"
        else operation_status(state)
    )
