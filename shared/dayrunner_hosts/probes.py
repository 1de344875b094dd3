"""The health endpoints of every process: `/healthz`, `/readyz` and `/metrics`."""

import hmac
from collections.abc import Callable
from importlib.metadata import version

from prometheus_client import CollectorRegistry, Counter, Gauge, ProcessCollector, disable_created_metrics
from prometheus_client.exposition import CONTENT_TYPE_PLAIN_0_0_4, generate_latest
from starlette.applications import Starlette
from starlette.requests import Request
from starlette.responses import PlainTextResponse, Response
from starlette.routing import Route

HealthCheck = Callable[[], str | None]
"""Returns the reason for failing, or None if the check passes."""


class Probes:
    """A host adds checks to `liveness` and `readiness`, and keeps the health metrics up to date."""

    def __init__(self, service: str, token: str | None = None) -> None:
        self.token = token
        self.liveness: list[HealthCheck] = []
        """Checks for faults that a restart would fix."""
        self.readiness: list[HealthCheck] = []
        """Checks for temporary conditions, such as catching up or compiling kernels."""
        self.registry = CollectorRegistry()
        disable_created_metrics()  # type: ignore[no-untyped-call]
        ProcessCollector(registry=self.registry)

        def gauge(name: str, text: str) -> Gauge:
            return Gauge(f"dayrunner_{name}", text, ["service"], registry=self.registry).labels(service)

        def counter(name: str, text: str) -> Counter:
            return Counter(f"dayrunner_{name}", text, ["service"], registry=self.registry).labels(service)

        self.lag = gauge("lag_records", "Records that the process has been given and has not dealt with.")
        self.rebuild_seconds = gauge("rebuild_seconds", "How long the last rebuild of state took.")
        self.folded = counter("entries_folded", "Journal entries folded since the process caught up.")
        self.unreadable = counter("unreadable_messages", "Dead letters that reached no operation's journal.")
        self.forwarded = counter(
            "forwarded_messages", "Input passed on to the replica that holds its operation."
        )
        self.held_back = gauge("held_back_records", "Input that waits behind a client's open transaction.")
        self.errors = counter("service_errors", "Exceptions that a service raised while deciding.")
        gauge("ready", "1 while /readyz passes.").set_function(lambda: not self.reasons_to_wait())
        Gauge(
            "dayrunner_build_info", "The release that runs.", ["service", "version"], registry=self.registry
        ).labels(service, version("dayrunner")).set(1)

    def faults(self) -> list[str]:
        return [fault for check in self.liveness if (fault := check())]

    def reasons_to_wait(self) -> list[str]:
        return self.faults() + [reason for check in self.readiness if (reason := check())]

    def routes(self) -> list[Route]:
        return [
            Route("/healthz", self._healthz),
            Route("/readyz", self._readyz),
            Route("/metrics", self._metrics),
        ]

    def app(self) -> Starlette:
        """For a process that serves nothing else."""
        return Starlette(routes=self.routes())

    async def _healthz(self, _: Request) -> Response:
        return _probe_response(self.faults())

    async def _readyz(self, _: Request) -> Response:
        return _probe_response(self.reasons_to_wait())

    async def _metrics(self, request: Request) -> Response:
        """Runs on the event loop, so collectors may read state that the loop folds into."""
        if self.token and not hmac.compare_digest(bearer_token(request).encode(), self.token.encode()):
            return PlainTextResponse("a token is needed\n", 401, {"WWW-Authenticate": "Bearer"})
        return Response(generate_latest(self.registry), media_type=CONTENT_TYPE_PLAIN_0_0_4)


def bearer_token(request: Request) -> str:
    scheme, _, token = request.headers.get("authorization", "").partition(" ")
    return token.strip() if scheme.lower() == "bearer" else ""


def _probe_response(faults: list[str]) -> Response:
    return PlainTextResponse("\n".join(faults or ["ok"]) + "\n", 503 if faults else 200)
