"""Makes the process of each service. Each imports only the service that it runs."""

import asyncio
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from starlette.types import ASGIApp

from dayrunner.progress import silent
from dayrunner_hosts.kafka.connection import Connection
from dayrunner_hosts.kafka.journal import Journal
from dayrunner_hosts.kafka.private_store import KafkaPrivateStore
from dayrunner_hosts.kafka.process import Process
from dayrunner_hosts.kafka.replica import Decider
from dayrunner_hosts.kafka.workers import DecidingWorker, MonitorWorker, Worker
from dayrunner_hosts.probes import Probes
from dayrunner_hosts.tasks import run_and_finish

if TYPE_CHECKING:
    from dayrunner_routing import Routing
    from dayrunner_web.options import WebOptions


@dataclass(frozen=True, slots=True, kw_only=True)
class Choices:
    """Command-line options. Each service reads only its own, so all six can share one environment."""

    strategy: str | None = None
    waiting: str | None = None
    options: Mapping[str, str] = field(default_factory=dict)
    deployment_id: str = ""
    started_at_ms: int = field(default_factory=lambda: time.time_ns() // 10**6)
    snapshot_every: int = 5_000
    web: "WebOptions | None" = None


def assemble(name: str, connection: Connection, probes: Probes, choices: Choices) -> tuple[Process, ASGIApp]:
    if name == "intake":
        return _intake(connection, probes), probes.app()
    if name == "monitor":
        return _monitor(connection, probes, choices)
    if name == "shadow":
        return _shadow(connection, probes, choices), probes.app()
    decider = _decider(name, choices)
    deciding = partial(DecidingWorker, decider=decider, probes=probes, snapshot_every=choices.snapshot_every)
    return Process(connection, probes, deciding, decider.warm), probes.app()


def _intake(connection: Connection, probes: Probes) -> Process:
    from dayrunner_hosts.kafka.intake.consumer import IntakeParts
    from dayrunner_hosts.kafka.intake.worker import IntakeWorker
    from dayrunner_hosts.private.details import DetailBook
    from dayrunner_intake import Intake, parse

    private = KafkaPrivateStore()
    parts = IntakeParts(Intake(), parse, time.time, DetailBook(private), probes)
    return Process(connection, probes, lambda journal: IntakeWorker(journal, parts, private))


def _decider(name: str, choices: Choices) -> Decider:
    if name == "routing":
        routing, warm = _routing(choices, choices.started_at_ms)
        return Decider(name, routing.fresh_copy, routing.deployment, warm, routing.objection_to)
    if name == "scheduling":
        from dayrunner_scheduling import DEFAULT_WAITING, Scheduling

        rule, options = choices.waiting or DEFAULT_WAITING, _split_options(choices)[1]
        new = partial(Scheduling.named, rule, options, choices.deployment_id, choices.started_at_ms)
        return Decider(name, new, new().deployment)
    if name == "forecasting":
        from dayrunner_forecasting import Forecasting

        return Decider(name, Forecasting)
    from dayrunner_simulation import Simulation

    return Decider(name, Simulation)


def _routing(choices: Choices, started_at_ms: int = 0) -> tuple["Routing", Callable[[], None]]:
    """The service, and the call that warms it up."""
    from dayrunner_routing import DEFAULT_STRATEGY, Routing

    name, options = choices.strategy or DEFAULT_STRATEGY, _split_options(choices)[0]
    routing = Routing.named(name, options, choices.deployment_id, started_at_ms)
    return routing, lambda: run_and_finish(routing.warming())


def _shadow(connection: Connection, probes: Probes, choices: Choices) -> Process:
    """Its decider has no deployment, so the host never claims, stands by or resigns for it."""
    from dayrunner.serving.shadows import Shadows

    routing, warm = _routing(choices)
    shadows = Shadows(routing, probes.registry)
    decider = Decider(f"shadow.{routing.deployment.id}", shadows.new)

    def make_worker(journal: Journal) -> Worker:
        journal.observers.append(lambda _, change: shadows.observe(change))
        return DecidingWorker(journal, decider, probes, choices.snapshot_every)

    return Process(connection, probes, make_worker, warm)


def _split_options(choices: Choices) -> tuple[dict[str, object], dict[str, object]]:
    if not choices.options:
        return {}, {}
    from dayrunner.runs.wiring import split_options

    return split_options(choices.options, choices.strategy, choices.waiting)


def _monitor(connection: Connection, probes: Probes, choices: Choices) -> tuple[Process, ASGIApp]:
    from dayrunner.serving.cluster.backend import ANSWER_WITHIN_S, KafkaBackend
    from dayrunner.serving.web import create_app

    backend, private = KafkaBackend(), KafkaPrivateStore(ANSWER_WITHIN_S)
    app = create_app(backend, probes, choices.web, None, private, partial(_exported_journal, connection))

    def make_worker(journal: Journal) -> Worker:
        backend.attach(journal)
        return MonitorWorker(journal, private, app.state.site.run)

    return Process(connection, probes, make_worker), app


async def _exported_journal(connection: Connection, operation: str, folder: Path) -> Path:
    """On a thread with its own event loop, so that the API goes on answering."""
    from dayrunner.serving.cluster.export import export

    await asyncio.to_thread(asyncio.run, export(connection, operation, folder / "export", silent))
    return folder / "export" / "journal.db"
