"""Runs the entrants. Each finished run is a file, so that the benchmark can be resumed or extended."""

import hashlib
import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import click

from benchmarks.common.runs import Runner, TaintedRunError
from benchmarks.common.timing import timed_run
from benchmarks.side_by_side.entrants import OURS, Entrant, Series
from dayrunner.runs import hindsight
from dayrunner.runs.wiring import Options, deciders
from dayrunner_core.errors import InputError
from dayrunner_core.runtime import plugins


class Figures(NamedTuple):
    km: float
    cost: float
    unserved: int
    late: int
    lateness_min: float
    vehicles: int
    reassignments: int
    decision_ms: float
    """The wall time of all answers and improvements, for each request."""


class Row(NamedTuple):
    entrant: Entrant
    budget: float
    days: Sequence[Figures] = ()
    absence: str = ""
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
class Contest:
    runner: Runner
    folder: Path
    budgets: Sequence[float]
    options: Mapping[str, str]
    """Ours."""
    limits: Mapping[str, int]
    """The largest size at which to run a strategy, if not all."""
    seed: int

    def rows(self, series: Series, entrants: Sequence[Entrant]) -> list[Row]:
        """Ours runs first, even if it was not asked for, since the peers are given the time that it took."""
        rows = []
        settings = deciders(OURS.strategy, OURS.waiting, self.options)[0].deployment.options
        for budget in self.budgets if any(entrant.climbs for entrant in entrants) else ():
            effort = {**self.options, "iterations": round(budget * int(settings["iterations"]))}
            ours = self._row(series, OURS, budget, [effort] * len(series.instances))
            if ours.absence:
                raise click.ClickException(f"{OURS.name}: {ours.absence}")
            allowed = [{"milliseconds": day.decision_ms, "threads": settings["threads"]} for day in ours.days]
            rows += [ours, *(self._row(series, e, budget, allowed) for e in entrants if e.group == "peers")]
        rows += [self._row(series, e, 1, [{}] * len(series.instances)) for e in entrants if not e.climbs]
        return rows

    def _row(self, series: Series, entrant: Entrant, budget: float, options: Sequence[Options]) -> Row:
        limit = self.limits.get(entrant.name.partition("+")[0])
        if limit is not None and series.size > limit:
            return Row(entrant, budget, absence=f"skipped above {limit:,} requests")
        runs = [
            _Run(series, instance, entrant, given, self.seed, self.folder)
            for instance, given in zip(series.instances, options, strict=True)
        ]
        try:
            return Row(entrant, budget, self.runner.map(_measure, runs))
        except (InputError, TaintedRunError) as error:
            return Row(entrant, budget, absence=str(error))


def _measure(run: _Run) -> Figures:
    entrant, day_name = run.entrant, run.series.day_name(run.instance)
    routing, scheduling = deciders(entrant.strategy, entrant.waiting, run.options)
    # Defaults count too, so that a run is not reused after one of them has changed.
    recipe = {
        "strategy": plugins.options_of(routing.strategy),
        "waiting": plugins.options_of(scheduling.rule),
        "seed": run.seed,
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
    day, options = run.series.day(run.instance), run.options
    if run.entrant.group == "hindsight":
        day, options = hindsight.foreseen(day), hindsight.options_for(day)
    summary, wall_s, _ = timed_run(day, run.entrant.strategy, run.entrant.waiting, options, run.seed)
    return Figures(
        km=summary.distance_km,
        cost=summary.cost,
        unserved=summary.unserved,
        late=summary.late,
        lateness_min=summary.lateness_min,
        vehicles=summary.vehicles_used,
        reassignments=summary.reassignments,
        decision_ms=round(1000 * wall_s / summary.requests, 3),
    )
