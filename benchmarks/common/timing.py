"""Measures all the time that a strategy takes: answers and improvements together."""

import time
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

from benchmarks.common.runs import checked
from dayrunner.outputs.results import RunResult
from dayrunner.progress import silent
from dayrunner.runs.single import dispatch, require_fit
from dayrunner.runs.wiring import Options, deciders
from dayrunner_core.inputs.scenario import Scenario
from dayrunner_core.journal.events import Entry
from dayrunner_core.runtime.service import Task
from dayrunner_core.state import State
from dayrunner_routing import Routing


class TimedRun(NamedTuple):
    result: RunResult
    wall_s: float
    cpu_s: float


class _TimedRouting(Routing):
    wall_s = cpu_s = 0.0

    def decide(self, state: State) -> Entry | Task | None:
        task = super().decide(state)
        if not isinstance(task, Task):
            return task

        def run(out_of_time: Callable[[], bool]) -> object:
            wall_s, cpu_s = time.perf_counter(), time.process_time()
            try:
                return task.run(out_of_time)
            finally:
                self.wall_s += time.perf_counter() - wall_s
                self.cpu_s += time.process_time() - cpu_s

        return replace(task, run=run)


def timed_run(
    scenario: Scenario, strategy: str, waiting: str | None, options: Options, seed: int
) -> TimedRun:
    plain, scheduling = deciders(strategy, waiting, options)
    routing = _TimedRouting(plain.strategy, plain.deployment)
    require_fit(routing, scenario)
    result = checked(dispatch(scenario, routing, scheduling, seed, None, silent))
    return TimedRun(result, routing.wall_s, routing.cpu_s)
