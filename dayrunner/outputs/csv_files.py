"""Writes `stops.csv` and `outcomes.csv`."""

from datetime import datetime
from pathlib import Path
from zoneinfo import ZoneInfo

from dayrunner.outputs.results import Outcome, RunResult, StopRow
from dayrunner.tables.writing import write_table
from dayrunner_core.clock import to_datetime

_STOP_TIMES = ("set_off_at", "arrived_at", "service_start", "service_end")
_OUTCOME_TIMES = ("created_at", "due_at", "picked_up_at", "delivered_at", "closed_at")


def write_stops(result: RunResult, path: Path) -> None:
    def row(stop: StopRow) -> list[object]:
        times = _local_times(stop, _STOP_TIMES, result.settings.zone)
        return [stop.vehicle_id, stop.request_id, stop.kind, *stop.place, *times, stop.note]

    columns = ("vehicle_id", "request_id", "kind", *result.settings.travel.axes, *_STOP_TIMES, "note")
    write_table(path, columns, map(row, result.stops))


def write_outcomes(result: RunResult, path: Path) -> None:
    def row(outcome: Outcome) -> list[object]:
        times = _local_times(outcome, _OUTCOME_TIMES, result.settings.zone)
        figures = round(outcome.late_s / 60, 2), outcome.reassignments
        return [outcome.id, outcome.status, outcome.reason, outcome.vehicle_id, *times, *figures]

    columns = ("id", "status", "reason", "vehicle_id", *_OUTCOME_TIMES, "late_min", "reassignments")
    write_table(path, columns, map(row, result.outcomes))


def _local_times(row: object, names: tuple[str, ...], zone: ZoneInfo) -> list[datetime | None]:
    times = (getattr(row, name) for name in names)
    return [None if at is None else to_datetime(at, zone) for at in times]
