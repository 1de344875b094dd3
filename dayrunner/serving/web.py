"""Joins the monitor's metrics and `dayrunner_web` into the one app that both hosts serve."""

from collections.abc import Callable

from fastapi import FastAPI

from dayrunner.serving.tools import HostTools, JournalSource
from dayrunner_hosts.private.store import PrivateStore
from dayrunner_hosts.probes import Probes
from dayrunner_monitor import Monitor
from dayrunner_web.app import build_app
from dayrunner_web.backend import Backend
from dayrunner_web.options import WebOptions
from dayrunner_web.site import Site


def create_app(
    backend: Backend,
    probes: Probes,
    options: WebOptions | None = None,
    reasons_to_wait: Callable[[], list[str]] | None = None,
    private: PrivateStore | None = None,
    journal_of: JournalSource | None = None,
) -> FastAPI:
    """The API answers 503 while there are `reasons_to_wait`: by default, whenever `/readyz` does.

    The host must also run `app.state.site.run()`, or no webhook is sent and nothing expires.
    """
    monitor = Monitor(backend.states)
    backend.subscribe(monitor.observe)
    probes.registry.register(monitor)
    reasons_to_wait, tools = reasons_to_wait or probes.reasons_to_wait, HostTools(journal_of)
    site = Site(backend, private or PrivateStore(), tools, probes, options or WebOptions(), reasons_to_wait)
    return build_app(site, probes)
