"""Reads a run's output folder. A file that cannot be read is bad input; what it says is judged elsewhere."""

import json
from collections.abc import Iterator
from dataclasses import fields
from pathlib import Path
from typing import Any

from dayrunner.tables.cells import shown
from dayrunner.verification.cells import read_rows, read_text
from dayrunner.verification.results import RecomputedFigures
from dayrunner.verification.terms import axes
from dayrunner.verification.written import WrittenOutcome, WrittenRun, WrittenStop, split_notes
from dayrunner_core.errors import InputError
from dayrunner_core.limits import MAX_COORDINATE_KM
from dayrunner_core.settings import Settings

KINDS = ("pickup", "delivery", "reposition", "break", "end")
STATUSES = ("served", "unserved", "cancelled", "rejected", "waiting", "assigned", "aboard")
LATER_FIGURES = (
    "working_hours",
    "door_min_mean",
    "asap_served",
    "asap_door_min_mean",
    "waiting_cost",
    "work_spread",
)
"""The first release did not write them."""
MAX_LATE_MINUTES = 10**9
MAX_FIGURE = 1e30


def read_run(out: Path, settings: Settings) -> WrittenRun:
    if not out.is_dir():
        raise InputError(f"{out}: no such folder; give the folder that a run wrote with --out")
    return WrittenRun(
        list(_stops(out / "stops.csv", settings)),
        list(_outcomes(out / "outcomes.csv", settings)),
        _summary(out / "summary.json"),
    )


def _stops(path: Path, settings: Settings) -> Iterator[WrittenStop]:
    zone, (first, second) = settings.zone, axes(settings)
    limits = (90, 180) if settings.travel.geographic else (MAX_COORDINATE_KM, MAX_COORDINATE_KM)
    times = ("set_off_at", "arrived_at", "service_start", "service_end")
    for row in read_rows(path, ("vehicle_id", "request_id", "kind", first, second, *times, "note")):
        yield WrittenStop(
            row=row.number,
            vehicle_id=row.text("vehicle_id"),
            request_id=row.optional_text("request_id"),
            kind=row.choice("kind", KINDS),
            place=(row.number_within(first, limits[0]), row.number_within(second, limits[1])),
            set_off_at=row.time("set_off_at", zone),
            arrived_at=row.time("arrived_at", zone),
            service_start=row.time("service_start", zone),
            service_end=row.time("service_end", zone),
            notes=split_notes(row.cells["note"]),
        )


def _outcomes(path: Path, settings: Settings) -> Iterator[WrittenOutcome]:
    zone = settings.zone
    for row in read_rows(path, WrittenOutcome._fields):
        yield WrittenOutcome(
            id=row.text("id"),
            status=row.choice("status", STATUSES),
            reason=row.optional_text("reason") or "",
            vehicle_id=row.optional_text("vehicle_id"),
            created_at=row.optional_time("created_at", zone),
            due_at=row.optional_time("due_at", zone),
            picked_up_at=row.optional_time("picked_up_at", zone),
            delivered_at=row.optional_time("delivered_at", zone),
            closed_at=row.optional_time("closed_at", zone),
            late_min=row.number_within("late_min", MAX_LATE_MINUTES),
            reassignments=row.count("reassignments"),
        )


def _summary(path: Path) -> dict[str, Any]:
    text = read_text(path)
    try:
        summary = json.loads(text)
    except json.JSONDecodeError as error:
        raise InputError(f"{path}, line {error.lineno}: not valid JSON: {error.msg}") from None
    except (ValueError, RecursionError):
        raise InputError(f"{path}: a number is too long, or the nesting too deep") from None
    if not isinstance(summary, dict):
        raise InputError(f"{path}: expected a JSON object")
    for name in (field.name for field in fields(RecomputedFigures)):
        if name not in summary and name in LATER_FIGURES:
            continue
        if name not in summary:
            raise InputError(f"{path}, {name}: missing")
        value = summary[name]
        if name == "unserved_by_reason":
            if not isinstance(value, dict):
                raise InputError(f"{path}, {name}: expected an object, found {shown(json.dumps(value))}")
        elif type(value) not in (int, float) or not abs(value) <= MAX_FIGURE:
            raise InputError(f"{path}, {name}: expected a finite number, found {shown(json.dumps(value))}")
    return summary
