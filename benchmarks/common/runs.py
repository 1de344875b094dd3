"""Runs days through the real services, on several cores if asked."""

import multiprocessing
from collections.abc import Callable, Iterable
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from typing import Self, TypeVar

import dayrunner
from dayrunner.outputs.results import RunResult
from dayrunner.runs.wiring import Options
from dayrunner_core.inputs.scenario import Scenario

_Item = TypeVar("_Item")
_Result = TypeVar("_Result")


class InvalidRunError(RuntimeError):
    """The run had a fallback or a void plan, so its figures do not measure the strategy."""


def checked(result: RunResult) -> RunResult:
    for noun, incidents in (("fallbacks", result.fallbacks), ("void plans", result.void_plans)):
        if incidents:
            first = incidents[0]
            raise InvalidRunError(
                f"{result.summary.name}: {len(incidents)} {noun}, the first of {first.method}: {first.cause}"
            )
    return result


def checked_run(
    scenario: Scenario,
    strategy: str | None = None,
    waiting: str | None = None,
    options: Options | None = None,
) -> RunResult:
    return checked(dayrunner.run(scenario, strategy=strategy, waiting=waiting, options=options))


class Runner:
    """Use in a `with` block. With one job, everything runs in this process."""

    def __init__(self, jobs: int = 1) -> None:
        self._pool = ProcessPoolExecutor(jobs, multiprocessing.get_context("spawn")) if jobs > 1 else None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        if self._pool:
            self._pool.shutdown(cancel_futures=True)

    def map(self, function: Callable[[_Item], _Result], items: Iterable[_Item]) -> list[_Result]:
        """In order. The function must be importable by name, or a `partial` of one."""
        return list(self._pool.map(function, items) if self._pool else map(function, items))

    def run(
        self,
        scenarios: Iterable[Scenario],
        strategy: str | None = None,
        waiting: str | None = None,
        options: Options | None = None,
    ) -> list[RunResult]:
        return self.map(partial(checked_run, strategy=strategy, waiting=waiting, options=options), scenarios)
