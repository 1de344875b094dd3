"""`stops.csv` and `outcomes.csv`."""

from collections.abc import Iterator
from pathlib import Path

from dayrunner.outputs.results import RunResult
from dayrunner.tables.writing import write_table
from dayrunner_core.clock import to_datetime

_STOP_TIMES = ("set_off_at", "arrived_at", "service_start", "service_end")
_OUTCOME_TIMES = ("created_at", "due_at", "picked_up_at", "delivered_at", "closed_at")


def write_stops(result: RunResult, path: Path) -> None:
    axes = ("lat", "lon") if result.settings.travel.geographic else ("x", "y")
    rows = (
        (
            stop.vehicle_id,
            stop.request_id,
            stop.kind,
            *stop.place,
            *_times(stop, _STOP_TIMES, result),
            stop.note,
        )
        for stop in result.stops
    )
    write_table(path, ("vehicle_id", "request_id", "kind", *axes, *_STOP_TIMES, "note"), rows)


def write_outcomes(result: RunResult, path: Path) -> None:
    rows = (
        (
            outcome.id,
            outcome.status,
            outcome.reason,
            outcome.vehicle_id,
            *_times(outcome, _OUTCOME_TIMES, result),
            round(outcome.late_s / 60, 2),
            outcome.reassignments,
        )
        for outcome in result.outcomes
    )
    write_table(
        path, ("id", "status", "reason", "vehicle_id", *_OUTCOME_TIMES, "late_min", "reassignments"), rows
    )


def _times(row: object, names: tuple[str, ...], result: RunResult) -> Iterator[object]:
    zone = result.settings.zone
    for name in names:
        at = getattr(row, name)
        yield None if at is None else to_datetime(at, zone)
