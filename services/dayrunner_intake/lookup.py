"""Finds the request or the shift that a command names."""

from dayrunner_core.state import Courier, Job, State
from dayrunner_intake.draft import Draft, Refusal


def find_job(state: State, request_id: str) -> Job | None:
    return state.jobs.get(request_id) or state.finished.get(request_id)


def require_job(draft: Draft, request_id: str) -> Job:
    """The request as the draft has left it, open or finished."""
    if job := find_job(draft.state, request_id):
        return job
    if request_id in draft.submitted or request_id in draft.announced:
        raise Refusal(
            "conflict", f"request {request_id!r} is dated ahead; until then it can only be cancelled"
        )
    raise Refusal("unknown", f"request {request_id!r} is not known")


def require_courier(state: State, vehicle_id: str) -> Courier:
    if courier := state.courier_of(vehicle_id):
        return courier
    raise Refusal("unknown", f"vehicle {vehicle_id!r} has no shift")
