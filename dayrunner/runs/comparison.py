"""Runs one day under several strategies, and compares them with the hindsight plan."""

import os
import re
from collections.abc import Sequence
from dataclasses import asdict
from datetime import date
from pathlib import Path
from typing import NamedTuple

from dayrunner.outputs import pages, write_json
from dayrunner.outputs.folder import replacing
from dayrunner.outputs.results import Comparison, RunResult
from dayrunner.progress import Progress, silent
from dayrunner.runs import wiring
from dayrunner.runs.hindsight import STRATEGY, WAITING, describe, foreseen, options_for
from dayrunner.runs.single import dispatch, require_fit
from dayrunner.runs.sources import Source, as_scenario, refuse_to_overwrite
from dayrunner.runs.wiring import Options, StrategyChoice, WaitingChoice, deciders
from dayrunner_core.errors import InputError
from dayrunner_core.inputs.scenario import Scenario
from dayrunner_routing import DEFAULT_STRATEGY, Routing
from dayrunner_scheduling import Scheduling

BASELINE = "nearest+drive-first"
"""Approximates manual dispatch: send the nearest courier at once."""
DEFAULT_STRATEGIES = (BASELINE, DEFAULT_STRATEGY)
PAGE = "comparison.html"


class _PreparedRun(NamedTuple):
    scenario: Scenario
    routing: Routing
    scheduling: Scheduling


def compare(
    scenario: Source,
    strategies: Sequence[StrategyChoice] = (),
    waiting: WaitingChoice | None = None,
    options: Options | None = None,
    seed: int = 0,
    out: str | os.PathLike[str] | None = None,
    progress: Progress = silent,
    hindsight: bool = True,
    day: date | None = None,
) -> Comparison:
    """Dispatch the same day under each strategy; by default, under the baseline and the default strategy.

    A name may include its own waiting rule, as in "insertion+drive-first". Each of the `options` goes to
    every run that has such a setting. If `out` is given, it gets the comparison and a folder for each run.
    `day` chooses one local date of a journal file.
    """
    chosen = as_scenario(scenario, day=day)
    strategies = [strategies] if isinstance(strategies, str) else strategies or DEFAULT_STRATEGIES
    prepared = _prepare_runs(chosen, strategies, waiting, options or {})
    if hindsight:
        services = deciders(STRATEGY, WAITING, options_for(chosen))
        prepared["hindsight"] = _PreparedRun(foreseen(chosen), *services)
    folders = _folder_names(list(prepared))

    def run_all(folder: Path | None) -> Comparison:
        runs = {
            label: _run(label, setup, seed, folder / folders[label] if folder else None, progress)
            for label, setup in prepared.items()
        }
        best = runs.pop("hindsight", None)
        return Comparison(runs=runs, hindsight=best, hindsight_label=describe(chosen))

    if out is None:
        return run_all(None)
    for name in folders.values():
        refuse_to_overwrite(scenario, Path(out, name))
    with replacing(Path(out)) as folder:
        comparison = run_all(folder)
        write_json(_as_json(comparison, folders), folder / "comparison.json")
        pages.write_comparison(comparison, folders, folder / PAGE)
    return comparison


def _prepare_runs(
    scenario: Scenario, strategies: Sequence[StrategyChoice], waiting: WaitingChoice | None, options: Options
) -> dict[str, _PreparedRun]:
    """Build and check every run before any starts, so that a mistake in the last is reported at once."""
    pairs = [_with_waiting(strategy, waiting) for strategy in strategies]
    keys = [wiring.setting_keys(*pair) for pair in pairs]
    known = {key: role for own in keys for key, role in own.items()}
    if unknown := [key for key in options if key not in known]:
        raise wiring.unknown_setting(unknown[0], known)
    prepared: dict[str, _PreparedRun] = {}
    for strategy, pair, own in zip(strategies, pairs, keys, strict=True):
        routing, scheduling = deciders(*pair, {key: value for key, value in options.items() if key in own})
        require_fit(routing, scenario)
        label = strategy if isinstance(strategy, str) else routing.deployment.method
        if isinstance(strategy, str) and label in prepared:
            raise InputError(f"strategy {label!r} is named twice")
        prepared[_unique_name(label, [*prepared, "hindsight"])] = _PreparedRun(scenario, routing, scheduling)
    return prepared


def _with_waiting(
    strategy: StrategyChoice, waiting: WaitingChoice | None
) -> tuple[StrategyChoice, WaitingChoice | None]:
    if not isinstance(strategy, str):
        return strategy, waiting
    name, _, own_rule = strategy.partition("+")
    return name, own_rule or waiting


def folder_name(label: str) -> str:
    return re.sub(r"[^\w+-]", "_", label).lower()


def _folder_names(labels: Sequence[str]) -> dict[str, str]:
    names: dict[str, str] = {}
    for label in labels:
        names[label] = _unique_name(folder_name(label), list(names.values()))
    return names


def _unique_name(name: str, taken: Sequence[str]) -> str:
    candidates = (name, *(f"{name}-{no}" for no in range(2, len(taken) + 2)))
    return next(candidate for candidate in candidates if candidate not in taken)


def _run(label: str, run: _PreparedRun, seed: int, folder: Path | None, progress: Progress) -> RunResult:
    return dispatch(*run, seed, folder, lambda stage, *steps: progress(f"[{label}] {stage}", *steps))


def _as_json(comparison: Comparison, folders: dict[str, str]) -> dict[str, object]:
    runs = {
        label: {
            **asdict(result.summary),
            "value_of_information": comparison.value_of_information(label),
            "folder": folders[label],
        }
        for label, result in comparison.runs.items()
    }
    if comparison.hindsight is None:
        return {"runs": runs, "hindsight": None}
    extras = {"knowledge": comparison.hindsight_label, "folder": folders["hindsight"]}
    return {"runs": runs, "hindsight": asdict(comparison.hindsight.summary) | extras}
