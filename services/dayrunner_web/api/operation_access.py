"""A route's access to one operation, on behalf of one caller."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated

from fastapi import Depends, Request

from dayrunner_core.inputs.commands import Command, Message, OperationId
from dayrunner_core.itinerary import Answer
from dayrunner_core.state import State
from dayrunner_web.access import Caller
from dayrunner_web.backend import Receipt
from dayrunner_web.problems import STATUS_OF_CODE, ProblemError, Refusal
from dayrunner_web.site import Site
from dayrunner_web.submitting import submit_with_details


class Stored(Answer):
    accepted: int
    """How many items are durable, counting those that were known already."""
    ignored: tuple[str, ...] = ()
    """Why some changed nothing, such as a report that a later one had overtaken."""


@dataclass(frozen=True, slots=True)
class OperationAccess:
    site: Site
    caller: Caller
    operation: str

    @property
    def state(self) -> State:
        state = self.site.backend.find(self.operation)
        if state is None or not state.opened:
            raise ProblemError(
                404, f"no operation {self.operation!r}; open it with PUT, unless it closed long ago"
            )
        return state

    def require_vehicle(self, vehicle_id: str | None) -> None:
        """Refuse a courier's token for any other vehicle."""
        if self.caller.vehicle_id not in (None, vehicle_id):
            raise forbidden(self.caller)

    async def submit(self, *commands: Command) -> Receipt:
        """Returns once all are durable. If any is refused, raises with the status of the first."""
        receipt = await self.try_each(commands)
        if not receipt.refused:
            return receipt
        refused = [Refusal(index=each.index, code=each.code, reason=each.reason) for each in receipt.refused]
        first, detail = refused[0], refused[0].reason
        if len(commands) > 1:
            detail = f"{len(refused)} of {len(commands)} items refused; item {first.index}: {detail}"
        accepted = len(commands) - len(refused)
        raise ProblemError(STATUS_OF_CODE[first.code], detail, accepted=accepted, refused=refused)

    async def try_each(self, commands: Sequence[Command]) -> Receipt:
        if commands[0].type == "open":
            return await self.site.backend.submit(Message(operation=self.operation, commands=tuple(commands)))
        if self.state.closed:
            raise ProblemError(409, f"operation {self.operation!r} is closed")
        self.caller.bucket.spend(len(commands) - 1)
        return await submit_with_details(self.site, self.state, commands)

    async def submit_all(self, commands: Sequence[Command]) -> Stored:
        if not commands and self.state.opened:
            return Stored(accepted=0)
        return Stored(accepted=len(commands), ignored=(await self.submit(*commands)).overtaken)


def forbidden(caller: Caller) -> ProblemError:
    if caller.vehicle_id is None:
        return ProblemError(
            403, "a read-only token only reads, within its own operation, and sees no secrets"
        )
    return ProblemError(403, "a courier's token reaches only that courier's work")


async def shared_access(request: Request, operation: OperationId) -> OperationAccess:
    caller: Caller = request.user
    if (claims := caller.claims) is not None:
        may_call = claims.vehicle_id is not None or request.method == "GET"
        if claims.operation != operation or not may_call:
            raise forbidden(caller)
    return OperationAccess(Site.of(request), caller, operation)


async def _reader_access(request: Request, operation: OperationId) -> OperationAccess:
    if request.user.vehicle_id is not None:
        raise forbidden(request.user)
    return await shared_access(request, operation)


async def _operator_access(request: Request, operation: OperationId) -> OperationAccess:
    if request.user.claims:
        raise forbidden(request.user)
    return await shared_access(request, operation)


OperatorAccess = Annotated[OperationAccess, Depends(_operator_access)]
ReaderAccess = Annotated[OperationAccess, Depends(_reader_access)]
"""Also admits the operation's read-only tokens."""
SharedAccess = Annotated[OperationAccess, Depends(shared_access)]
"""Also admits its couriers. The route must restrict each to their own work."""
