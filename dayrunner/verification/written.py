"""What a run says that it did: the content of its three output files, believed in nothing yet."""

from collections.abc import Mapping
from dataclasses import asdict
from typing import Any, NamedTuple

from dayrunner.outputs.results import RunResult
from dayrunner.verification.terms import Point

FIRST_ROW = 2
"""Below the header."""


class WrittenStop(NamedTuple):
    row: int
    vehicle_id: str
    request_id: str | None
    kind: str
    place: Point
    set_off_at: int
    arrived_at: int
    service_start: int
    service_end: int
    notes: frozenset[str]


class WrittenOutcome(NamedTuple):
    id: str
    status: str
    reason: str
    vehicle_id: str | None
    created_at: int | None
    due_at: int | None
    picked_up_at: int | None
    delivered_at: int | None
    closed_at: int | None
    late_min: float
    reassignments: int


class WrittenRun(NamedTuple):
    stops: list[WrittenStop]
    outcomes: list[WrittenOutcome]
    summary: Mapping[str, Any]


def split_notes(note: str) -> frozenset[str]:
    return frozenset(filter(None, note.split("|")))


def as_written(result: RunResult) -> WrittenRun:
    """What the files of a run in memory would hold."""
    stops = [
        WrittenStop(
            row=row,
            vehicle_id=stop.vehicle_id,
            request_id=stop.request_id,
            kind=stop.kind,
            place=stop.place,
            set_off_at=stop.set_off_at,
            arrived_at=stop.arrived_at,
            service_start=stop.service_start,
            service_end=stop.service_end,
            notes=split_notes(stop.note),
        )
        for row, stop in enumerate(result.stops, start=FIRST_ROW)
    ]
    outcomes = [
        WrittenOutcome(
            id=outcome.id,
            status=outcome.status,
            reason=outcome.reason,
            vehicle_id=outcome.vehicle_id,
            created_at=outcome.created_at,
            due_at=outcome.due_at,
            picked_up_at=outcome.picked_up_at,
            delivered_at=outcome.delivered_at,
            closed_at=outcome.closed_at,
            late_min=outcome.late_s / 60,
            reassignments=outcome.reassignments,
        )
        for outcome in result.outcomes
    ]
    return WrittenRun(stops, outcomes, asdict(result.summary))
