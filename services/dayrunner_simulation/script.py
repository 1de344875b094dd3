"""A scenario as commands: those that open the operation, and those that follow, each at its time."""

from collections.abc import Iterator, Sequence
from datetime import date, datetime, timedelta
from typing import NamedTuple
from zoneinfo import ZoneInfo

from dayrunner_core import limits
from dayrunner_core.clock import to_datetime, to_seconds
from dayrunner_core.errors import InputError
from dayrunner_core.inputs import commands
from dayrunner_core.inputs.batches import batches
from dayrunner_core.inputs.rows import RequestRow, ShiftRow
from dayrunner_core.inputs.scenario import Scenario
from dayrunner_core.model import DAY_S

_TIME_FIELDS = ("created_at", "ready_at", "pickup_by", "deliver_after", "due_at")


class ScenarioEvent(NamedTuple):
    at: int
    row: RequestRow | ShiftRow  # A request to submit or cancel, or a shift whose vehicle breaks down.
    cancels: bool = False


def timeline(scenario: Scenario) -> list[ScenarioEvent]:
    """In time order. Within a second, new requests come first, in the order of their file."""
    zone = scenario.settings.zone
    events = [ScenarioEvent(created_at(row, zone), row) for row in scenario.requests]
    for row in scenario.requests:
        if row.cancelled_at is not None:
            at = max(to_seconds(row.cancelled_at, zone), created_at(row, zone))
            events.append(ScenarioEvent(at, row, cancels=True))
    events += [ScenarioEvent(to_seconds(row.fails_at, zone), row) for row in scenario.shifts if row.fails_at]
    return sorted(events, key=lambda event: event.at)


def submission(row: RequestRow) -> commands.SubmitRequest:
    """Omits `cancelled_at`, so that no service learns of a cancellation early."""
    return commands.SubmitRequest(**row.model_dump(exclude_none=True, exclude={"type", "cancelled_at"}))


def setup_commands(scenario: Scenario, starts_at: int) -> Iterator[commands.Command]:
    """The travel matrix, the depots, the fleet, the history and the rows that could not be read."""
    first = 0
    for trips in batches(map(commands.TripsFrom.of, scenario.matrix.rows), limits.MAX_MESSAGE_BYTES // 4):
        yield commands.AddMatrixRows(first=first, rows=tuple(trips))
        first += len(trips)
    for depot in scenario.depots:
        yield commands.PutDepot(**depot.model_dump(exclude_none=True, exclude={"type"}))
    for row in scenario.shifts:
        yield commands.PutShift(**row.model_dump(exclude_none=True, exclude={"type", "fails_at"}))
    zone = scenario.settings.zone
    history = _on_distinct_dates(scenario.history, to_datetime(starts_at, zone).date(), zone)
    for rows in batches(history, limits.MAX_MESSAGE_BYTES // 4):
        yield commands.AddHistory(requests=tuple(rows))
    yield from scenario.rejected


def created_at(row: RequestRow, zone: ZoneInfo) -> int:
    if row.created_at is None:
        raise InputError(f"request {row.id!r}: created_at: a scenario's requests need one")
    return to_seconds(row.created_at, zone)


def _on_distinct_dates(
    files: Sequence[Sequence[RequestRow]], today: date, zone: ZoneInfo
) -> Iterator[RequestRow]:
    """Forecasting counts days by date, but files may share a date, run past midnight or not lie before today.

    So each file is moved, by whole days, onto as many free dates as it has days. It keeps its own if it can,
    or else its weekday if only the future is in the way.
    """
    taken: set[date] = set()
    for number, rows in enumerate(files):
        if not rows or rows in files[:number]:
            continue
        times = [created_at(row, zone) for row in rows]
        dates = [to_datetime(at, zone).date() for at in times]
        own = sorted(set(dates))
        days = min(len(own), (max(times) - min(times)) // DAY_S + 1)
        targets = {day: own[rank % days] for rank, day in enumerate(own)}
        back = timedelta(weeks=max((own[days - 1] - today).days // 7 + 1, 0))
        while not taken.isdisjoint(day - back for day in own[:days]):
            back += timedelta(days=1)
        taken.update(day - back for day in own[:days])
        for row, day in zip(rows, dates, strict=True):
            yield moved(row, targets[day] - back - day, zone)


def moved(row: RequestRow, by: timedelta, zone: ZoneInfo) -> RequestRow:
    """Shifts the request by whole days. It keeps its local time of day and its windows' lengths."""
    if not by:
        return row
    at = created_at(row, zone)
    by_s = to_seconds(to_datetime(at, zone) + by, zone) - at

    def later(moment: datetime) -> datetime:
        return to_datetime(to_seconds(moment, zone) + by_s, zone)

    shifted: dict[str, object] = {"cancelled_at": None}
    for name in _TIME_FIELDS:
        if (moment := getattr(row, name)) is not None:
            shifted[name] = later(moment)
    for name in ("pickup_windows", "delivery_windows"):
        shifted[name] = tuple((later(opens), later(closes)) for opens, closes in getattr(row, name))
    return row.model_copy(update=shifted)
