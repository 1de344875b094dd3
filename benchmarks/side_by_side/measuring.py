"""Runs the entrants. Each finished run is a file, so that the benchmark can be resumed or extended."""

import hashlib
import json
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import click

from benchmarks.common.runs import InvalidRunError, Runner
from benchmarks.common.timing import timed_run
from benchmarks.side_by_side.entrants import OURS, OURS_DRIVE_FIRST, Entrant, Series
from dayrunner.outputs.results import Outcome
from dayrunner.runs import hindsight
from dayrunner.runs.wiring import Options, deciders
from dayrunner_core.errors import InputError
from dayrunner_core.inputs.scenario import Scenario
from dayrunner_core.runtime import plugins


class Figures(NamedTuple):
    km: float
    cost: float
    unserved: int
    late: int
    lateness_min: float
    vehicles: int
    reassignments: int
    to_door_min: float
    decision_ms: float
    """The wall time of all answers and improvements, for each request."""


class Row(NamedTuple):
    entrant: Entrant
    budget: float
    days: Sequence[Figures] = ()
    skip_reason: str = ""
    """Why it has no figures."""

    def column(self, name: str) -> list[float]:
        return [getattr(day, name) for day in self.days]


class _Run(NamedTuple):
    series: Series
    instance: int
    entrant: Entrant
    options: Options
    seed: int
    folder: Path


@dataclass(frozen=True)
class EntrantRunner:
    runner: Runner
    folder: Path
    budgets: Sequence[float]
    options: Mapping[str, str]
    """Settings of our strategy."""
    limits: Mapping[str, int]
    """The largest size at which to run a strategy, if not all."""
    seed: int

    def rows(self, series: Series, entrants: Sequence[Entrant]) -> list[Row]:
        """Ours runs first, even if it was not asked for, since the peers are given the time that it took."""
        rows = []
        settings = deciders(OURS.strategy, OURS.waiting, self.options)[0].deployment.options
        for budget in self.budgets if any(entrant.uses_budget for entrant in entrants) else ():
            effort = {**self.options, "iterations": round(budget * int(settings["iterations"]))}
            ours = self._row(series, OURS, budget, [effort] * len(series.instances))
            if ours.skip_reason:
                raise click.ClickException(f"{OURS.name}: {ours.skip_reason}")
            allowed = [{"milliseconds": day.decision_ms, "threads": settings["threads"]} for day in ours.days]
            rows.append(ours)
            if OURS_DRIVE_FIRST in entrants:
                rows.append(self._row(series, OURS_DRIVE_FIRST, budget, [effort] * len(series.instances)))
            rows += [self._row(series, e, budget, allowed) for e in entrants if e.group == "peers"]
        rows += [self._row(series, e, 1, [{}] * len(series.instances)) for e in entrants if not e.uses_budget]
        return rows

    def _row(self, series: Series, entrant: Entrant, budget: float, options: Sequence[Options]) -> Row:
        limit = self.limits.get(entrant.name.partition("+")[0])
        if limit is not None and series.size > limit:
            return Row(entrant, budget, skip_reason=f"skipped above {limit:,} requests")
        runs = [
            _Run(series, instance, entrant, given, self.seed, self.folder)
            for instance, given in zip(series.instances, options, strict=True)
        ]
        try:
            return Row(entrant, budget, self.runner.map(_measure, runs))
        except (InputError, InvalidRunError) as error:
            return Row(entrant, budget, skip_reason=str(error))


def _measure(run: _Run) -> Figures:
    entrant, day_name = run.entrant, run.series.day_name(run.instance)
    routing, scheduling = deciders(entrant.strategy, entrant.waiting, run.options)
    # The key includes default settings and the names of the figures, so a change to either forces a new run.
    recipe = {
        "strategy": plugins.options_of(routing.strategy),
        "waiting": plugins.options_of(scheduling.rule),
        "seed": run.seed,
        "fields": Figures._fields,
    }
    digest = hashlib.sha256(json.dumps(recipe, sort_keys=True).encode()).hexdigest()[:8]
    path = run.folder / f"{day_name}.{entrant.name}.{digest}.json"
    if path.exists():
        return Figures(**json.loads(path.read_text())["figures"])
    figures = _dispatch(run)
    unfinished = path.with_suffix(".part")
    unfinished.write_text(json.dumps(recipe | {"figures": figures._asdict()}, indent=1))
    unfinished.replace(path)
    click.echo(f"{day_name}, {entrant.name}: {figures.km:,.0f} km, {figures.decision_ms:.1f} ms", err=True)
    return figures


def _dispatch(run: _Run) -> Figures:
    original = run.series.day(run.instance)
    day, options = original, run.options
    if run.entrant.group == "hindsight":
        day, options = hindsight.foreseen(day), hindsight.options_for(day)
    result, wall_s, _ = timed_run(day, run.entrant.strategy, run.entrant.waiting, options, run.seed)
    summary = result.summary
    return Figures(
        km=summary.distance_km,
        cost=summary.cost,
        unserved=summary.unserved,
        late=summary.late,
        lateness_min=summary.lateness_min,
        vehicles=summary.vehicles_used,
        reassignments=summary.reassignments,
        to_door_min=minutes_to_door(original, result.outcomes),
        decision_ms=round(1000 * wall_s / summary.requests, 3),
    )


def minutes_to_door(day: Scenario, outcomes: Sequence[Outcome]) -> float:
    """From when a request is both known and ready to the start of its last stop: the mean over those served.

    The start is read from the scenario, because a hindsight run is told of its requests early.
    """
    requests = (row.resolve(day.settings, now=0) for row in day.requests)
    ready_at = {request.id: max(request.created_at, request.ready_at) for request in requests}
    seconds = [
        last_stop_at - ready_at[outcome.id]
        for outcome in outcomes
        if outcome.status == "served" and (last_stop_at := outcome.delivered_at or outcome.picked_up_at)
    ]
    return sum(seconds) / len(seconds) / 60 if seconds else math.nan
