"""What a simulated courier does and reports: a function of the state, so restarts change nothing."""

import math
from collections.abc import Iterator
from hashlib import blake2b
from statistics import NormalDist
from typing import Literal, NamedTuple

from dayrunner_core.fold.delays import OVERDUE_AFTER_S
from dayrunner_core.model import Visit
from dayrunner_core.state import Courier, State

ReportStep = Literal["departure", "arrival", "completion"]


class DueReport(NamedTuple):
    sent_at: int
    step: ReportStep
    visit: Visit
    at: int
    fails: bool = False


class _Noise(NamedTuple):
    """The random draws for one leg. Each is a hash of its label, so their order does not matter."""

    seed: int
    courier: str
    leg_no: int

    def uniform(self, label: str) -> float:
        digest = blake2b(f"{self.seed}/{self.courier}/{self.leg_no}/{label}".encode(), digest_size=6).digest()
        return (int.from_bytes(digest) + 0.5) / 2**48

    def happens(self, label: str, chance: float) -> bool:
        return chance > 0 and self.uniform(label) < chance

    def lognormal_s(self, label: str, planned_s: int, sigma: float) -> int:
        if sigma == 0 or planned_s == 0:
            return planned_s
        return max(round(planned_s * math.exp(sigma * NormalDist().inv_cdf(self.uniform(label)))), 1)


def reports_ahead(state: State, courier: Courier) -> Iterator[DueReport]:
    """What the courier will report if nothing changes, in the order of sending."""
    if courier.duty == "failed":
        return
    visits = () if courier.key in state.unscheduled else courier.itinerary
    free_at = max(courier.free_at, courier.issued_at)
    for number, visit in enumerate((courier.leg, *visits) if courier.leg else visits):
        under_way = visit is courier.leg
        noise = _Noise(state.seed, courier.key, courier.legs_done + number)
        set_off_at = visit.set_off_at if under_way else max(visit.set_off_at, free_at)
        steps = _actual_times(state, visit, set_off_at, under_way and courier.arrived, noise)
        if not under_way:
            steps = {"departure": set_off_at, **steps}
        yield from _as_reported(state, visit, steps, noise)
        if steps["completion"] != visit.service_end or _fails(state, visit, noise):
            return  # The rest of the itinerary may be rescheduled once this report is folded.
        free_at = max(free_at, steps["completion"])


def _actual_times(
    state: State, visit: Visit, set_off_at: int, arrived: bool, noise: _Noise
) -> dict[ReportStep, int]:
    """Uses stated durations until the arrival, since the fold keeps revising a leg's estimated times."""
    sigmas = state.settings.simulation
    service_s = visit.service_s
    if visit.request_id:
        service_s = noise.lognormal_s("service", service_s - visit.added_service_s, sigmas.service_noise)
    if arrived:
        return {"completion": visit.service_start + service_s}
    usual_s = math.ceil(sigmas.travel_bias * (visit.drive_s - visit.added_drive_s))
    arrived_at = set_off_at + noise.lognormal_s("travel", usual_s, sigmas.travel_noise)
    return {"arrival": arrived_at, "completion": max(arrived_at, visit.opens_at) + service_s}


def _as_reported(
    state: State, visit: Visit, steps: dict[ReportStep, int], noise: _Noise
) -> Iterator[DueReport]:
    chances = state.settings.simulation
    fails = _fails(state, visit, noise)
    reports = [DueReport(at, step, visit, at, fails and step == "completion") for step, at in steps.items()]
    if "arrival" in steps:
        if noise.happens("skip arrival", chances.skipped_reports):
            del reports[-2]
        elif noise.happens("reorder", chances.reordered_reports):
            reports.append(reports.pop(-2)._replace(sent_at=steps["completion"]))
        elif _is_short_drive(steps) and noise.happens("skip departure", chances.skipped_reports):
            del reports[0]
    for report in reports:
        yield report
        if noise.happens(f"repeat {report.step}", chances.repeated_reports):
            yield report


def _fails(state: State, visit: Visit, noise: _Noise) -> bool:
    """Somebody is always there at a depot, at a breakdown and for a return."""
    if visit.stop is None or not noise.happens("fail", state.settings.simulation.failed_attempts):
        return False
    job = state.jobs[visit.stop.request_id]
    is_recovery = visit.kind == "pickup" and job.picked_up_at is not None
    return not (job.returning or is_recovery or job.request.is_loading(visit.kind))


def _is_short_drive(steps: dict[ReportStep, int]) -> bool:
    """Only a short drive's departure may go unreported: the fold reschedules an overdue departure."""
    return "departure" in steps and 0 < steps["arrival"] - steps["departure"] <= OVERDUE_AFTER_S
