"""Quotes for the API: intake checks the request and routing prices it, both on a copy of the state."""

import asyncio
import time
from functools import partial

from dayrunner_core import fold
from dayrunner_core.errors import InputError
from dayrunner_core.inputs.commands import Message, SubmitRequest
from dayrunner_core.journal.events import InputRefused
from dayrunner_core.state import State
from dayrunner_core.travel import travel_for
from dayrunner_intake import Intake
from dayrunner_routing import View
from dayrunner_routing.fleet import Fleet, FleetIndex
from dayrunner_routing.quoting import quote
from dayrunner_routing.service.warmup import warm_insertion
from dayrunner_web.backend import Offer

_QUOTED_ID = "\0quote"


class Quoter:
    """Loads or compiles the kernels, which takes seconds, so make it on another thread."""

    def __init__(self) -> None:
        warm_insertion()
        self._indexes: dict[str, tuple[State, FleetIndex]] = {}

    async def quote(self, state: State, request: SubmitRequest) -> Offer:
        if self._indexes.get(state.operation, (None,))[0] is not state:
            self._indexes = {key: each for key, each in self._indexes.items() if not each[0].closed}
            self._indexes[state.operation] = state, FleetIndex()
        fleet, trial = self._indexes[state.operation][1].update(state).frozen(), fold.fork(state)
        price = partial(_price, trial, fleet, request)
        # A road server may block. Otherwise a thread would only add the wait for the GIL.
        return await asyncio.to_thread(price) if state.settings.travel.model == "osrm" else price()


def _price(trial: State, fleet: Fleet, request: SubmitRequest) -> Offer:
    fields = request.model_dump(exclude_unset=True, exclude={"created_at", "cancelled_at"}) | {
        "id": _QUOTED_ID
    }
    message = Message(operation=trial.operation, commands=(SubmitRequest(**fields),))
    entry = Intake().admit(trial, message, "quote", 0, trial.clock_reading(time.time()))
    if refusal := next((event for event in entry.events if isinstance(event, InputRefused)), None):
        raise InputError(refusal.reason)
    fold.apply_events(trial, entry.events)
    found = quote(View.of(trial, fleet, travel_for(trial)), _QUOTED_ID)
    if isinstance(found, str):
        return Offer(reason=found)
    return Offer(
        vehicle_id=trial.couriers[found.courier].shift.vehicle_id,
        pickup_at=found.starts["pickup"],
        delivery_at=found.starts.get("delivery"),
        late_s=found.late_s,
        extra_cost=found.extra_cost,
    )
