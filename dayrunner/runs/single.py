"""Replays a scenario through all the services, in one process and in lock step."""

import os
from contextlib import nullcontext
from pathlib import Path

from dayrunner import outputs
from dayrunner.outputs.folder import replacing
from dayrunner.outputs.recorder import Recorder
from dayrunner.outputs.results import RunResult
from dayrunner.progress import Progress, silent
from dayrunner.runs.sources import Source, as_scenario, refuse_to_overwrite
from dayrunner.runs.wiring import Options, StrategyChoice, WaitingChoice, deciders
from dayrunner_core.errors import InputError
from dayrunner_core.inputs.scenario import Scenario
from dayrunner_forecasting import Forecasting
from dayrunner_hosts.lockstep import LockstepHost
from dayrunner_hosts.sqlite import SqliteJournal
from dayrunner_hosts.tasks import objection_from, run_and_finish
from dayrunner_intake import Intake
from dayrunner_routing import Routing
from dayrunner_scheduling import Scheduling
from dayrunner_simulation import Replay, Simulation

OPERATION = "replay"
OWN_BAR_REQUESTS, OWN_BAR_SHARE = 20, 0.2
"""A search of fewer requests, or of a smaller share of them all, is one of many and gets no progress bar."""


def run(
    scenario: Source,
    strategy: StrategyChoice | None = None,
    waiting: WaitingChoice | None = None,
    options: Options | None = None,
    seed: int = 0,
    out: str | os.PathLike[str] | None = None,
    progress: Progress = silent,
) -> RunResult:
    """Dispatch a scenario, a scenario's folder, or the day in a journal file.

    `options` are settings of the strategy or the waiting rule. Nothing is written unless `out` is given.
    """
    refuse_to_overwrite(scenario, out)
    scenario = as_scenario(scenario)
    routing, scheduling = deciders(strategy, waiting, options or {})
    require_fit(routing, scenario)
    with nullcontext() if out is None else replacing(Path(out)) as folder:
        return dispatch(scenario, routing, scheduling, seed, folder, progress)


def require_fit(routing: Routing, scenario: Scenario) -> None:
    """Refuse a scenario whose rules the strategy cannot honour."""
    settings = scenario.settings
    requests = [row.resolve(settings, now=0) for row in scenario.requests]
    shifts = [row.resolve(settings) for row in scenario.shifts]
    depots = [row.resolve(settings) for row in scenario.depots]
    if objection := objection_from(lambda: routing.objection(settings, requests, shifts, depots)):
        raise InputError(f"strategy {routing.deployment.method!r} cannot run this scenario: {objection}")


def dispatch(
    scenario: Scenario,
    routing: Routing,
    scheduling: Scheduling,
    seed: int,
    folder: Path | None,
    progress: Progress,
) -> RunResult:
    """Run the day and, if there is a folder, write the outputs straight into it."""
    if not 0 <= seed < 2**63:
        raise InputError(f"seed: {seed} is not between 0 and 2**63 - 1")
    progress(f"Preparing {routing.deployment.method} (the first run compiles it)", 0, 0)
    run_and_finish(routing.warming())
    if folder is not None:
        folder.mkdir(exist_ok=True)
    recorder, replay = Recorder(), Replay(scenario, OPERATION, seed=seed)
    services = (Forecasting(), routing, scheduling, Simulation())
    stage, total = f"Dispatching with {routing.deployment.method}", len(scenario.requests)

    def show_search(share_done: float) -> None:
        if len(host.state.fresh_jobs) >= max(OWN_BAR_REQUESTS, OWN_BAR_SHARE * total):
            progress("Searching for shorter routes", round(100 * share_done), 100)

    with nullcontext() if folder is None else SqliteJournal.create(folder / outputs.JOURNAL) as journal:
        host = LockstepHost(OPERATION, journal, Intake(), services, [recorder.observe], show_search)
        state = host.state
        while not state.closed:
            progress(stage, recorder.closed, total)
            if (message := replay.next_message(state)) is None:
                raise RuntimeError(f"the replay waits at {state.now} for a decision that no service makes")
            host.send(message)
    result = recorder.result(state)
    if folder is not None:
        outputs.write_projections(result, folder, progress)
    return result
