"""A route's access to one operation, on behalf of one caller."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated

from fastapi import Depends, Request

from dayrunner_core.inputs.commands import Command, Message, OperationId
from dayrunner_core.itinerary import Answer
from dayrunner_core.state import State
from dayrunner_monitor.access import Caller
from dayrunner_monitor.backend import Backend, Receipt
from dayrunner_monitor.problems import STATUS_OF_CODE, ProblemError, Refusal


class Stored(Answer):
    accepted: int
    """How many items are durable, counting those that were known already."""
    ignored: tuple[str, ...] = ()
    """Why some changed nothing, such as a report that a later one had overtaken."""


@dataclass(frozen=True, slots=True)
class OperationAccess:
    backend: Backend
    caller: Caller
    operation: str

    @property
    def state(self) -> State:
        state = self.backend.states.get(self.operation)
        if state is None or not state.opened:
            raise ProblemError(404, f"no operation {self.operation!r}; open it with PUT")
        return state

    def require_vehicle(self, vehicle_id: str | None) -> None:
        """Refuse a courier's token for any other vehicle."""
        if self.caller.courier and self.caller.courier.vehicle_id != vehicle_id:
            raise forbidden()

    async def submit(self, *commands: Command) -> Receipt:
        """Returns once all are durable. If any is refused, raises with the status of the first."""
        if commands[0].type != "open" and self.state.closed:
            raise ProblemError(409, f"operation {self.operation!r} is closed")
        self.caller.bucket.spend(len(commands) - 1)
        receipt = await self.backend.submit(Message(operation=self.operation, commands=commands))
        if not receipt.refused:
            return receipt
        refused = [Refusal(index=each.index, code=each.code, reason=each.reason) for each in receipt.refused]
        first, detail = refused[0], refused[0].reason
        if len(commands) > 1:
            detail = f"{len(refused)} of {len(commands)} items refused; item {first.index}: {detail}"
        accepted = len(commands) - len(refused)
        raise ProblemError(STATUS_OF_CODE[first.code], detail, accepted=accepted, refused=refused)

    async def submit_all(self, commands: Sequence[Command]) -> Stored:
        if not commands and self.state.opened:
            return Stored(accepted=0)
        return Stored(accepted=len(commands), ignored=(await self.submit(*commands)).overtaken)


def forbidden() -> ProblemError:
    return ProblemError(403, "a courier's token reaches only that courier's work")


async def shared_access(request: Request, operation: OperationId) -> OperationAccess:
    caller: Caller = request.user
    if caller.courier and caller.courier.operation != operation:
        raise forbidden()
    return OperationAccess(request.app.state.backend, caller, operation)


async def _operator_access(request: Request, operation: OperationId) -> OperationAccess:
    if request.user.courier:
        raise forbidden()
    return await shared_access(request, operation)


OperatorAccess = Annotated[OperationAccess, Depends(_operator_access)]
SharedAccess = Annotated[OperationAccess, Depends(shared_access)]
"""Also admits the operation's couriers. The route must restrict each to their own work."""
