"""When a live clock must tick: each second while stops are being made, and otherwise only when needed."""

from collections.abc import Iterator

from dayrunner_core.fold.operation import SWEEP_EVERY_S
from dayrunner_core.state import IDLE_TICK_S, Courier, State

FORGOTTEN_AFTER_S = 3_600
"""A report overdue for this long was probably forgotten, and must not keep the clock busy for days."""


def is_busy(state: State, wall_clock: int) -> bool:
    """Whether a decision is pending, or a courier is, or should be, on the way to a stop."""
    if state.owes("routing") or state.owes("scheduling"):
        return True
    return any(
        (courier.has_stops or state.simulated)
        and _should_have_set_off(courier, wall_clock)
        and wall_clock < state.report_due_at.get(courier.key, wall_clock) + FORGOTTEN_AFTER_S
        for courier in state.couriers.values()
    )


def is_tick_due(state: State, wall_clock: int) -> bool:
    return wall_clock > state.now and (
        is_busy(state, wall_clock) or any(state.now < at <= wall_clock for at in _appointments(state))
    )


def _should_have_set_off(courier: Courier, wall_clock: int) -> bool:
    return bool(courier.leg or (courier.itinerary and courier.itinerary[0].set_off_at <= wall_clock))


def _appointments(state: State) -> Iterator[int]:
    """The times at which something happens by the clock alone."""
    every_s = SWEEP_EVERY_S if state.waiting else IDLE_TICK_S
    yield (state.now // every_s + 1) * every_s
    yield state.day_ends_at
    yield from (max(at, state.now + 1) for at in (state.wake_at, state.retime_at) if at is not None)
    yield from (deferred.until for deferred in state.deferred[:1])
    for courier in state.couriers.values():
        yield from (courier.shift.starts_at, courier.ends_at + 1)
