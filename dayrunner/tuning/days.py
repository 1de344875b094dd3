"""Splits a scenario's history into tuning days and held-out days, each run with the scenario's fleet."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import date, datetime, timedelta
from typing import NamedTuple
from zoneinfo import ZoneInfo

import numpy as np

from dayrunner_core.clock import midnight, to_datetime, to_seconds
from dayrunner_core.errors import InputError
from dayrunner_core.inputs.rows import RequestRow
from dayrunner_core.inputs.scenario import Scenario
from dayrunner_core.model import DAY_S, Span
from dayrunner_simulation.script import created_at, moved

Day = tuple[RequestRow, ...]


class Split(NamedTuple):
    tuning: list[Scenario]  # Each has the other days that are not held out as its history.
    held_out: list[Scenario]  # The latest days. Each has all the days that are not held out as its history.


def split(scenario: Scenario, max_days: int, held_out: int) -> Split:
    zone = scenario.settings.zone
    days = sorted(filter(None, scenario.history), key=lambda day: _date_of(day, zone))
    if len(days) <= held_out:
        raise InputError(
            f"history: tuning needs at least {held_out + 1} files with requests, one to tune on and "
            f"{held_out} to hold out, and the scenario has {len(days)}"
        )
    # A breakdown belongs to the scenario's own day, like its requests.
    fleet = tuple(row.model_copy(update={"fails_at": None}) for row in scenario.shifts)
    duty = [span for row in fleet if (span := _span((row.shift_start, row.break_after, row.shift_end), zone))]
    # A fleet with no times of its own works on the date of its depots' hours.
    duty = duty or [span for row in scenario.depots if (span := _span((row.opens_at, row.closes_at), zone))]

    def as_scenario(day: Day, history: Sequence[Day]) -> Scenario:
        requests = _moved_to_fleet_date(day, duty, zone)
        return replace(scenario, requests=requests, shifts=fleet, history=tuple(history), rejected=())

    known = days[:-held_out]
    tuning = [as_scenario(known[n], known[:n] + known[n + 1 :]) for n in range(len(known))[-max_days:]]
    return Split(tuning, [as_scenario(day, known) for day in days[-held_out:]])


def _date_of(day: Day, zone: ZoneInfo) -> date:
    return to_datetime(min(created_at(row, zone) for row in day), zone).date()


def _moved_to_fleet_date(day: Day, duty: Sequence[Span], zone: ZoneInfo) -> Day:
    """Move the requests by whole days to where most couriers are on duty. Either may span midnight."""
    if not duty:
        return day
    starts, ends = np.sort(duty, axis=0).T
    times = np.array([created_at(row, zone) for row in day])
    apart = (to_datetime(int(starts[0]), zone).date() - _date_of(day, zone)).days

    def on_duty(days_later: int) -> int:
        then = times + days_later * DAY_S
        return int((np.searchsorted(starts, then, "right") - np.searchsorted(ends, then)).sum())

    by = timedelta(days=max((apart, apart + 1, apart - 1), key=on_duty))
    return tuple(
        moved(row, by, zone).model_copy(update={"cancelled_at": row.cancelled_at and row.cancelled_at + by})
        for row in day
    )


def _span(given: Sequence[datetime | str | None], zone: ZoneInfo) -> Span | None:
    """From the first of these to the last. A missing one is taken to be midnight; daily hours give none."""
    times = [to_seconds(at, zone) for at in given if isinstance(at, datetime)]
    if not times:
        return None
    return (
        times[0] if given[0] else midnight(times[0], zone),
        times[-1] if given[-1] else midnight(times[-1], zone, 1),
    )
