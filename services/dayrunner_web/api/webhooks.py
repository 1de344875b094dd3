"""Routes for making, reading and deleting webhooks."""

from typing import TYPE_CHECKING, Annotated, Literal, cast, get_args

from fastapi import Path
from pydantic import Field

from dayrunner_core.itinerary import Answer
from dayrunner_core.settings import Strict, Text
from dayrunner_core.state import NoticeKind
from dayrunner_web.api.dependencies import router_for
from dayrunner_web.api.operation_access import OperationAccess, OperatorAccess
from dayrunner_web.problems import ProblemError
from dayrunner_web.webhooks.endpoint import Endpoint, is_allowed

MAX_WEBHOOKS = 20

router = router_for("webhooks")

WebhookName = Annotated[str, Path(pattern=r"^[A-Za-z0-9][A-Za-z0-9._-]{0,99}$")]
if TYPE_CHECKING:
    MessageType = str
else:
    MessageType = Literal[tuple(f"request.{kind}" for kind in get_args(NoticeKind))]


class WebhookBody(Strict):
    url: Text
    """It must begin with one of those in `DAYRUNNER_WEBHOOK_ALLOW`."""
    events: Annotated[tuple[MessageType, ...], Field(min_length=1, max_length=20)] | None = None
    """All, if left out."""


class WebhookStatus(Answer):
    name: str
    url: str
    events: tuple[str, ...] | None
    backlog: int
    """How many messages are not yet delivered."""
    last_error: str | None


class WebhookWithSecret(WebhookStatus):
    secret: str
    """Verifies the messages' signatures. It stays the same until the webhook is deleted."""


class WebhookList(Answer):
    items: tuple[WebhookStatus, ...]


@router.put("/{operation}/webhooks/{name}")
async def put_webhook(access: OperatorAccess, name: WebhookName, body: WebhookBody) -> WebhookWithSecret:
    """Adds a webhook, or changes its URL and events."""
    webhooks, state = access.site.webhooks, access.state
    if not is_allowed(body.url, webhooks.allowed):
        cause = (
            "does not begin with one in"
            if webhooks.allowed
            else "none is allowed until the server is started with"
        )
        raise ProblemError(422, f"url: {cause} DAYRUNNER_WEBHOOK_ALLOW")
    if len({name, *webhooks.endpoints.names(state.operation)}) > MAX_WEBHOOKS:
        raise ProblemError(413, f"the operation already has {MAX_WEBHOOKS} webhooks")
    kinds = tuple(cast(NoticeKind, each.removeprefix("request.")) for each in body.events or ())
    endpoint = await webhooks.put(state, name, body.url, kinds or None)
    return WebhookWithSecret(**vars(_status(access, name, endpoint)), secret=endpoint.secret)


@router.get("/{operation}/webhooks")
async def list_webhooks(access: OperatorAccess) -> WebhookList:
    stored = access.site.webhooks.endpoints.items(access.state.operation)
    return WebhookList(items=tuple(_status(access, name, endpoint) for name, endpoint in stored))


@router.delete("/{operation}/webhooks/{name}")
async def delete_webhook(access: OperatorAccess, name: WebhookName) -> WebhookStatus:
    """What it has not delivered is dropped."""
    if (endpoint := access.site.webhooks.endpoints.get(access.state.operation, name)) is None:
        raise ProblemError(404, f"no webhook {name!r}")
    status = _status(access, name, endpoint)
    await access.site.webhooks.delete(access.operation, name)
    return status


def _status(access: OperationAccess, name: str, endpoint: Endpoint) -> WebhookStatus:
    backlog, error = access.site.webhooks.backlog(access.state, name, endpoint)
    events = tuple(f"request.{kind}" for kind in endpoint.kinds or ()) or None
    return WebhookStatus(name=name, url=endpoint.url, events=events, backlog=backlog, last_error=error)
