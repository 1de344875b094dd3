"""The hindsight plan: the same day, dispatched with the requests known in advance."""

import os
from dataclasses import replace
from datetime import UTC, datetime

from dayrunner.outputs.results import RunResult
from dayrunner.progress import Progress, silent
from dayrunner.runs.single import run
from dayrunner.runs.sources import Source, as_scenario, refuse_to_overwrite
from dayrunner_core.clock import to_seconds
from dayrunner_core.inputs.rows import RequestRow
from dayrunner_core.inputs.scenario import Scenario
from dayrunner_core.limits import MAX_FIELD_CHARS
from dayrunner_core.model import Request
from dayrunner_core.rules.asap import is_asap_by_default
from dayrunner_core.rules.workdays import day_of
from dayrunner_routing.strategies.baselines.reoptimize import Reoptimize
from dayrunner_simulation import Replay

STRATEGY = "reoptimize"
WAITING = "patient"

MAX_REQUESTS_SEEN_AT_ONCE = 1_500
"""One search over a larger day would take too long, and give a worse plan than many small searches."""
LOOK_AHEAD_S = 3_600
LOOK_AHEAD_ITERATIONS = 200
SMALL_DAY_MOVES = 175_000
"""Moves to divide among the requests. Each gets from `reoptimize`'s default up to `MOST_ITERATIONS`."""
MOST_ITERATIONS = 1_000


def hindsight(
    scenario: Source, seed: int = 0, out: str | os.PathLike[str] | None = None, progress: Progress = silent
) -> RunResult:
    """Dispatch the day with every request known at its start or, on a very large day, an hour early."""
    refuse_to_overwrite(scenario, out)
    day = as_scenario(scenario)
    return run(foreseen(day), STRATEGY, WAITING, options_for(day), seed, out, progress)


def options_for(scenario: Scenario) -> dict[str, int]:
    """Size the search to the day. Keeping slack for unknown requests is turned off, since there are none."""
    affordable = min(SMALL_DAY_MOVES // max(len(scenario.requests), 1), MOST_ITERATIONS)
    # With less search than dispatch has, hindsight would lose on any list that is known from the start.
    at_once = max(affordable, Reoptimize().iterations)
    iterations = at_once if _is_seen_at_once(scenario) else LOOK_AHEAD_ITERATIONS
    return {"iterations": iterations, "tight_share": 0, "waiting.slack_share": 0}


def describe(scenario: Scenario) -> str:
    if _is_seen_at_once(scenario):
        return "every request known from the start"
    return f"each request known {LOOK_AHEAD_S // 60} minutes early"


def foreseen(scenario: Scenario) -> Scenario:
    """The scenario with its requests announced early. None becomes ready for pickup any earlier."""
    settings = scenario.settings
    starts_at = Replay(scenario, "hindsight").starts_at
    rows, shifts, first_at = [], [row.resolve(settings) for row in scenario.shifts], dict[int, int]()
    requests = [row.resolve(settings, starts_at) for row in scenario.requests]
    for at in sorted(request.created_at for request in requests):
        first_at.setdefault(day_of(at, settings.zone), at)
    for row, request in zip(scenario.requests, requests, strict=True):
        day_began_at = first_at[day_of(request.created_at, settings.zone)]
        if row.asap is None and is_asap_by_default(request, shifts, day_began_at):
            row = row.model_copy(update={"asap": True})
        if row.cancelled_at is None or to_seconds(row.cancelled_at, settings.zone) > request.deadline:
            early_at = starts_at if _is_seen_at_once(scenario) else request.created_at - LOOK_AHEAD_S
            rows.append(_announced_at(max(early_at, starts_at), row, request))
    settings = settings.model_copy(
        update={
            "name": f"{settings.name or 'Day'} in hindsight, {describe(scenario)}"[-MAX_FIELD_CHARS:],
            "rules": settings.rules.model_copy(update={"commit_minutes": 0}),
            "costs": settings.costs.model_copy(update={"per_reassignment": 0}),
        }
    )
    return replace(scenario, settings=settings, requests=tuple(rows), history=(), notes=())


def _is_seen_at_once(scenario: Scenario) -> bool:
    return len(scenario.requests) <= MAX_REQUESTS_SEEN_AT_ONCE


def _announced_at(at: int, row: RequestRow, request: Request) -> RequestRow:
    # A request that came after its own `pickup_by` must still have a window that is not reversed.
    ready_at = min(max(request.ready_at, request.created_at), request.pickup_by)
    if not row.pickup_windows:
        return row.model_copy(update={"created_at": _moment(at), "ready_at": _moment(ready_at)})
    windows = tuple(
        (_moment(max(opens_at, ready_at)), _moment(closes_at))
        for opens_at, closes_at in request.pickup_windows or [(request.ready_at, request.pickup_by)]
        if closes_at >= ready_at
    )
    return row.model_copy(update={"created_at": _moment(at), "pickup_windows": windows})


def _moment(at: int) -> datetime:
    return datetime.fromtimestamp(at, UTC)
