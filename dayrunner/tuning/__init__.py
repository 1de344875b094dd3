"""Searches a strategy's settings on a scenario's history, and tests the best on days held out."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from scipy.optimize import direct

from dayrunner.outputs.results import RunResult
from dayrunner.progress import Progress, silent
from dayrunner.runs.single import run
from dayrunner.runs.sources import Source, as_scenario
from dayrunner.runs.wiring import Options
from dayrunner.tuning.days import split
from dayrunner.tuning.search_space import Dimension, dimensions_of
from dayrunner_core.errors import InputError
from dayrunner_core.inputs.scenario import Scenario
from dayrunner_routing import DEFAULT_STRATEGY
from dayrunner_scheduling import DEFAULT_WAITING

MAX_TRIALS = 10_000
MIN_GAIN = 0.002
"""The share of the cost that each changed setting has to save, so that noise alone changes none."""
_UNSERVED_LOSS = 100
"""The loss for each request lost. The original cost counts as 1, so serving more outranks any saving."""
_FAILED_TRIAL_LOSS = 1e9

_Changes = tuple[tuple[str, object], ...]


class Totals(NamedTuple):
    """The requests served and the cost, summed over several days."""

    days: int
    served: int
    cost: float


class Gain(NamedTuple):
    before: Totals
    after: Totals

    @property
    def share(self) -> float:
        """The share of the cost that was saved; negative for a loss."""
        return 1 - self.after.cost / self.before.cost if self.before.cost else 0.0

    @property
    def is_real(self) -> bool:
        """Whether more requests were served, or as many at a cost lower by more than `MIN_GAIN`."""
        return (self.after.served, self.share) > (self.before.served, MIN_GAIN)


@dataclass(frozen=True, slots=True, kw_only=True)
class Tuning:
    strategy: str
    waiting: str
    best: dict[str, object]
    """The changes that did best on the tuning days; none if nothing beat the settings as they were."""
    tuning: Gain
    held_out: Gain
    trials: int
    untried: tuple[str, ...]
    """Settings that the trials did not reach."""

    @property
    def options(self) -> dict[str, object]:
        """The changes to adopt: `best` if the days held out confirm it, and otherwise none."""
        return self.best if self.held_out.is_real else {}


def tune(
    scenario: Source,
    strategy: str | None = None,
    waiting: str | None = None,
    options: Options | None = None,
    seed: int = 0,
    *,
    trials: int = 40,
    days: int = 4,
    held_out: int = 1,
    only: Collection[str] = (),
    progress: Progress = silent,
) -> Tuning:
    """Each trial runs the scenario's fleet on up to `days` days of history. Its own requests play no part.

    `options` are held fixed. `only` names the settings to search, if not all.
    """
    for name, count in {"trials": trials, "days": days, "held_out": held_out}.items():
        if not 1 <= count <= MAX_TRIALS:
            raise InputError(f"{name}: {count} is not between 1 and {MAX_TRIALS:,}")
    strategy, waiting, fixed = strategy or DEFAULT_STRATEGY, waiting or DEFAULT_WAITING, dict(options or {})
    dimensions = dimensions_of(strategy, waiting, fixed, [only] if isinstance(only, str) else only)
    past = split(as_scenario(scenario), days, held_out)

    def total(on: Sequence[Scenario], changes: _Changes) -> Totals:
        return _totals([run(day, strategy, waiting, fixed | dict(changes), seed) for day in on])

    progress("Running the settings as they are", 0, 0)
    before = total(past.tuning, ())
    if not before.served:
        raise InputError("history: the scenario's fleet serves none of its requests, so nothing can be tuned")
    tried = _search(dimensions, before, lambda changes: total(past.tuning, changes), trials, progress)
    best = min(tried, key=lambda changes: _loss(changes, tried[changes], before))
    progress("Running the days held out", 0, 0)
    unseen = total(past.held_out, ())
    changed = {key for changes in tried for key, _ in changes}
    return Tuning(
        strategy=strategy,
        waiting=waiting,
        best=dict(best),
        tuning=Gain(before, tried[best] or before),
        held_out=Gain(unseen, total(past.held_out, best) if best else unseen),
        trials=len(tried) - 1,
        untried=tuple(dimension.key for dimension in dimensions if dimension.key not in changed),
    )


def _totals(results: Sequence[RunResult]) -> Totals:
    for result in results:
        for _, method, cause in result.fallbacks[:1]:
            raise InputError(f"{method} fails on a day of the history, so it cannot be tuned: {cause}")
    summaries = [result.summary for result in results]
    return Totals(len(results), sum(each.served for each in summaries), sum(each.cost for each in summaries))


def _search(
    dimensions: Sequence[Dimension],
    before: Totals,
    total: Callable[[_Changes], Totals],
    trials: int,
    progress: Progress,
) -> dict[_Changes, Totals | None]:
    """Search with DIRECT, which starts at the defaults and first varies each dimension both ways."""
    tried: dict[_Changes, Totals | None] = {(): before}

    def loss(positions: Sequence[float]) -> float:
        values = ((each, each.at(position)) for each, position in zip(dimensions, positions, strict=True))
        changes = tuple((dimension.key, value) for dimension, value in values if value != dimension.default)
        if changes not in tried and len(tried) <= trials:
            progress("Trying settings", len(tried) - 1, trials)
            try:
                tried[changes] = total(changes)
            except InputError:  # The strategy refuses these settings, or fails with them.
                tried[changes] = None
        return _loss(changes, tried.get(changes), before)

    # Allow more evaluations than trials, since many positions map to settings that were already tried.
    direct(loss, [(0, 1)] * len(dimensions), maxfun=20 * trials, vol_tol=0)
    return tried


def _loss(changes: _Changes, totals: Totals | None, before: Totals) -> float:
    if totals is None:
        return _FAILED_TRIAL_LOSS
    cost = totals.cost / (before.cost or 1)
    return _UNSERVED_LOSS * (before.served - totals.served) + cost + MIN_GAIN * len(changes)
