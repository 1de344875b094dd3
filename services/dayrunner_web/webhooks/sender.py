"""Sends one webhook's messages. Those of one request go in order; requests do not wait for each other."""

import asyncio
import time
from collections import deque
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from datetime import UTC, datetime

import httpx
import structlog
from pydantic_core import to_json
from standardwebhooks import Webhook

from dayrunner_core.clock import to_datetime
from dayrunner_core.limits import RETENTION_S
from dayrunner_core.rules.estimates import Estimates
from dayrunner_core.state import Notice, State
from dayrunner_hosts.private.details import DetailBook
from dayrunner_web.answers.requests import RequestStatus, job_status, with_details
from dayrunner_web.backend import Backend, UnavailableError
from dayrunner_web.webhooks.endpoint import Endpoint, NoticeKey

TIMEOUT_S = 10
AT_ONCE = 4
LONGEST_PAUSE_S = 20
"""Between tries while the receiver is down. Only `AT_ONCE` messages are tried each time."""
LONGEST_RETRY_S = 300
"""Between tries of a message that the receiver answers with an error."""
MOST_CAPTURED = 10_000
"""Beyond this backlog, a message shows its request as it is when sent, which takes no memory meanwhile."""
_DOWN = frozenset({429, 502, 503, 504})
_MOST_READ_BYTES = 65_536

log = structlog.get_logger()


@dataclass(slots=True)
class _Lane:
    """The unsent notices of one request."""

    notices: deque[Notice] = field(default_factory=deque)
    failures: int = 0


class WebhookSender:
    """The notices are part of the state, so after a crash a new sender needs only `first_unsent`."""

    def __init__(
        self,
        endpoint: Endpoint,
        state: State,
        backend: Backend,
        details: DetailBook,
        count: Callable[[str], None],
    ) -> None:
        self.endpoint, self.state = endpoint, state
        self.last_error: str | None = None
        self._backend, self._details, self._count = backend, details, count
        self._unsent: dict[NoticeKey, RequestStatus | None] = {}
        self._lanes: dict[str, _Lane] = {}
        self._ready = asyncio.Queue[_Lane]()
        self._after_last = endpoint.first
        self._outages, self._paused_until_s = 0, 0.0

    @property
    def backlog(self) -> int:
        return len(self._unsent)

    @property
    def first_unsent(self) -> NoticeKey:
        return next(iter(self._unsent), self._after_last)

    def add(self, notices: Iterable[Notice], are_new: bool) -> None:
        estimates = Estimates(self.state)
        for notice in filter(self.endpoint.wants, notices):
            captures = are_new and self.backlog < MOST_CAPTURED
            self._unsent[notice[:2]] = self._status(notice, estimates) if captures else None
            self._after_last = notice.position, notice.number + 1
            if notice.request_id not in self._lanes:
                self._ready.put_nowait(self._lanes.setdefault(notice.request_id, _Lane()))
            self._lanes[notice.request_id].notices.append(notice)

    async def run(self) -> None:
        # A proxy from the environment, or a redirect, would lead past the list of allowed URLs.
        client = await asyncio.to_thread(
            httpx.AsyncClient, trust_env=False, follow_redirects=False, timeout=TIMEOUT_S
        )
        async with client, asyncio.TaskGroup() as tasks:
            for _ in range(AT_ONCE):
                tasks.create_task(self._work(client))

    async def _work(self, client: httpx.AsyncClient) -> None:
        while True:
            lane = await self._ready.get()
            while (pause_s := self._paused_until_s - time.monotonic()) > 0:
                await asyncio.sleep(pause_s)
            notice = lane.notices[0]
            if (retry_s := await self._try(client, lane, notice)) is not None:
                asyncio.get_running_loop().call_later(retry_s, self._ready.put_nowait, lane)
                continue
            del self._unsent[lane.notices.popleft()[:2]]
            lane.failures = 0
            if lane.notices:
                self._ready.put_nowait(lane)
            else:
                del self._lanes[notice.request_id]

    async def _try(self, client: httpx.AsyncClient, lane: _Lane, notice: Notice) -> float | None:
        """Returns how long to wait before another try, or None if there is to be none."""
        status = self._unsent[notice[:2]] or self._status(notice, Estimates(self.state))
        if status is None or (lane.failures and self.state.now > notice.at + RETENTION_S):
            log.error(
                "a webhook's message was given up", operation=self.state.operation, reason=self.last_error
            )
            self._count("given_up")
            return None
        try:
            await self._backend.flush()  # A crash must not undo what a message has told.
            async with asyncio.timeout(TIMEOUT_S):
                code = await self._post(client, notice, status)
        except (httpx.HTTPError, OSError, UnavailableError) as error:
            return self._fail(lane, f"no answer ({type(error).__name__})", is_down=True)
        if not 200 <= code < 300:
            return self._fail(lane, f"the answer was {code}", is_down=code in _DOWN)
        self._outages, self.last_error = 0, None
        self._count("delivered")
        return None

    def _fail(self, lane: _Lane, cause: str, is_down: bool) -> float:
        if cause != self.last_error:
            log.warning(
                "a webhook failed, and will be tried again", operation=self.state.operation, reason=cause
            )
        self.last_error, lane.failures = cause, lane.failures + 1
        self._count("failed")
        if not is_down:
            return _back_off_s(lane.failures, LONGEST_RETRY_S)
        if time.monotonic() >= self._paused_until_s:
            self._outages += 1
            self._paused_until_s = time.monotonic() + _back_off_s(self._outages, LONGEST_PAUSE_S)
        return _back_off_s(lane.failures, LONGEST_PAUSE_S)

    async def _post(self, client: httpx.AsyncClient, notice: Notice, status: RequestStatus) -> int:
        """Contacts are added only now, so that a message that has waited respects an erasure."""
        data = with_details(status, self._details.of(self.state.operation, notice.request_id))
        happened_at = to_datetime(notice.at, self.state.settings.zone)
        body = to_json({"type": f"request.{notice.kind}", "timestamp": happened_at, "data": data}).decode()
        message_id, now = self.endpoint.message_id(notice), datetime.now(UTC)
        headers = {
            "content-type": "application/json",
            "webhook-id": message_id,
            "webhook-timestamp": str(int(now.timestamp())),
            "webhook-signature": Webhook(self.endpoint.secret).sign(message_id, now, body),
        }
        async with client.stream("POST", self.endpoint.url, content=body, headers=headers) as answer:
            async for _ in answer.aiter_raw():  # Reading to the end lets the connection be used again.
                if answer.num_bytes_downloaded > _MOST_READ_BYTES:
                    break
            return answer.status_code

    def _status(self, notice: Notice, estimates: Estimates) -> RequestStatus | None:
        job = self.state.find_job(notice.request_id)
        return job_status(self.state, job, estimates) if job else None


def _back_off_s(failures: int, longest_s: float) -> float:
    return min(2.0 ** min(failures - 1, 20), longest_s)
