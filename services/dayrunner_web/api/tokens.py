"""Routes for making, listing and withdrawing couriers' tokens and read-only ones."""

import asyncio
import time
from datetime import datetime
from typing import Annotated

import segno
from fastapi import Query, Request

from dayrunner_core.clock import to_datetime
from dayrunner_core.itinerary import Answer
from dayrunner_core.limits import MAX_ID_CHARS
from dayrunner_web.api.dependencies import Hours, PathId, router_for
from dayrunner_web.api.operation_access import OperationAccess, OperatorAccess
from dayrunner_web.api.vehicles import require_itinerary
from dayrunner_web.problems import ProblemError
from dayrunner_web.tokens import Claims, IssuedToken

router = router_for("tokens")


class CourierToken(Answer):
    """Also the form of a read-only token."""

    id: str
    """Names it, for withdrawing it."""
    token: str
    expires_at: datetime
    url: str
    """The courier's page, or the board, with the token in it."""
    qr: str | None
    """The same as a QR code, in a `data:` URL, if asked for."""


class TokenStatus(Answer):
    id: str
    name: str
    vehicle_id: str | None
    """Null for a read-only token."""
    expires_at: datetime
    withdrawn: bool


class TokenList(Answer):
    items: tuple[TokenStatus, ...]


@router.post("/{operation}/vehicles/{id:any}/token")
async def issue_token(
    access: OperatorAccess, request: Request, vehicle_id: PathId, hours: Hours = 24, qr: bool = False
) -> CourierToken:
    """A token for the courier's page or a driver app. It reaches only this vehicle's work."""
    require_itinerary(access, vehicle_id)
    claims = await access.site.tokens.issue(access.operation, vehicle_id, hours)
    return await _answer(access, claims, access.site.url(request, "courier"), qr)


@router.post("/{operation}/tokens")
async def issue_read_only_token(
    access: OperatorAccess,
    request: Request,
    name: Annotated[str, Query(max_length=MAX_ID_CHARS, description="Who or what it is for.")] = "",
    hours: Hours = 24,
) -> CourierToken:
    """A token that reads this operation, contacts included, and changes nothing."""
    claims = await access.site.tokens.issue(access.state.operation, None, hours, name)
    return await _answer(access, claims, access.site.url(request, ""), with_qr=False)


@router.get("/{operation}/tokens")
async def list_tokens(access: OperatorAccess) -> TokenList:
    """Those that have not expired."""
    issued = access.site.tokens.issued.items(access.state.operation)
    return TokenList(
        items=tuple(_status(access, *each) for each in issued if each[1].expires_at > time.time())
    )


@router.delete("/{operation}/tokens/{id}")
async def withdraw_token(access: OperatorAccess, token_id: PathId) -> TokenStatus:
    issued = access.site.tokens.issued
    if (record := issued.get(access.state.operation, token_id)) is None:
        raise ProblemError(404, f"no token {token_id!r}; it may have expired")
    await issued.put(access.operation, {token_id: (record := record.model_copy(update={"withdrawn": True}))})
    return _status(access, token_id, record)


async def _answer(access: OperationAccess, claims: Claims, page: str, with_qr: bool) -> CourierToken:
    token = claims.token(access.site.tokens.secret)
    url = f"{page}#{token}"  # Browsers do not send this part, so it reaches no proxy's log.
    return CourierToken(
        id=claims.id,
        token=token,
        expires_at=to_datetime(claims.expires_at, access.state.settings.zone),
        url=url,
        qr=await asyncio.to_thread(_qr_code, url) if with_qr else None,
    )


def _qr_code(url: str) -> str | None:
    try:
        return segno.make(url, error="l").svg_data_uri(scale=5, light="white")
    except segno.DataOverflowError:
        return None


def _status(access: OperationAccess, token_id: str, record: IssuedToken) -> TokenStatus:
    expires_at = to_datetime(record.expires_at, access.state.settings.zone)
    return TokenStatus(id=token_id, **record.model_dump() | {"expires_at": expires_at})
