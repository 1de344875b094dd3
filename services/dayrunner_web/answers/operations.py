"""An operation's status, and its figures for one day."""

import time
from collections.abc import Callable
from datetime import date, datetime
from typing import Any

from dayrunner_core.clock import to_datetime
from dayrunner_core.inputs.commands import ClockMode
from dayrunner_core.itinerary import Answer
from dayrunner_core.rules.workdays import day_served
from dayrunner_core.settings import Settings
from dayrunner_core.state import DayTally, State


class OperationTotals(Answer):
    """Since the operation opened, under all strategies. The names are those of `summary.json`."""

    requests: int
    served: int
    late: int
    unserved: int
    cancelled: int
    lateness_min: float
    distance_km: float
    door_min_mean: float
    working_hours: float
    reassignments: int


class OperationStatus(Answer):
    operation: str
    closed: bool
    now: datetime
    clock: ClockMode
    simulated: bool
    strategy: str | None
    waiting_rule: str | None
    open_requests: int
    totals: OperationTotals
    settings: Settings
    clock_ahead_s: int
    """Not 0 if a server's clock was once ahead. Time then stands still until `POST /clock/reset`."""


class DayFigures(OperationTotals):
    """Of the requests that ended on the day or are open for it, and the legs driven. As in `summary.json`."""

    date: date
    open: int
    rejected: int
    unserved_by_reason: dict[str, int]
    failed_attempts: int
    empty_km: float
    driving_hours: float
    vehicles_used: int
    shifts_used: int
    cost: float


def operation_status(state: State) -> OperationStatus:
    scheduler = state.claims.get("scheduling")
    return OperationStatus(
        operation=state.operation,
        closed=state.closed,
        now=to_datetime(state.clock_reading(time.time()), state.settings.zone),
        clock=state.clock_mode,
        simulated=state.simulated,
        strategy=state.strategy or None,
        waiting_rule=scheduler.method if scheduler else None,
        open_requests=len(state.jobs),
        totals=_totals(state),
        settings=state.settings,
        clock_ahead_s=state.clock_ahead_s(time.time()),
    )


def _totals(state: State) -> OperationTotals:
    tallies, withdrawn = state.tallies.values(), state.withdrawn

    def total(name: str) -> int:
        return int(sum(getattr(tally, name) for tally in tallies) - getattr(withdrawn, name))

    unserved = sum(sum(tally.unserved.values()) for tally in tallies) - sum(withdrawn.unserved.values())
    return OperationTotals(requests=total("requests"), unserved=unserved, **_shared_figures(total))


def day_figures(state: State, day: date) -> DayFigures:
    tally, zone = state.days.get(day.toordinal()) or DayTally(), state.settings.zone
    still_open = [
        job for job in state.jobs.values() if day_served(job.terms, state.now, zone) == day.toordinal()
    ]
    unserved = sum(tally.unserved.values())
    figures = _shared_figures(lambda name: getattr(tally, name))
    figures["reassignments"] += sum(job.reassignments for job in still_open)
    return DayFigures(
        date=day,
        requests=tally.served + unserved + tally.cancelled + tally.rejected + len(still_open),
        open=len(still_open),
        unserved=unserved,
        rejected=tally.rejected,
        unserved_by_reason={reason: count for reason, count in tally.unserved.items() if count},
        failed_attempts=tally.failed_attempts + sum(len(job.attempts) for job in still_open),
        empty_km=tally.empty_metres / 1000,
        driving_hours=round(tally.driving_s / 3600, 3),
        vehicles_used=tally.vehicles_used,
        shifts_used=tally.shifts_used,
        cost=round(tally.cost, 3),
        **figures,
    )


def _shared_figures(total: Callable[[str], int]) -> dict[str, Any]:
    """From the fields that `Tally` and `DayTally` have in common."""
    return {
        **{name: total(name) for name in ("served", "late", "cancelled", "reassignments")},
        "lateness_min": round(total("lateness_s") / 60, 2),
        "distance_km": total("metres") / 1000,
        "door_min_mean": round(total("door_s") / max(total("served"), 1) / 60, 2),
        "working_hours": round(total("working_s") / 3600, 3),
    }
