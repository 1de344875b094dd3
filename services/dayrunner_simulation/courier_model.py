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


class _Noise(NamedTuple):
    """The draws of one leg."""

    seed: int
    courier: str
    leg_no: int

    def share(self, topic: str) -> float:
        digest = blake2b(f"{self.seed}/{self.courier}/{self.leg_no}/{topic}".encode(), digest_size=6).digest()
        return (int.from_bytes(digest) + 0.5) / 2**48

    def happens(self, topic: str, chance: float) -> bool:
        return chance > 0 and self.share(topic) < chance

    def stretch(self, topic: str, planned_s: int, sigma: float) -> int:
        if sigma == 0 or planned_s == 0:
            return planned_s
        return max(round(planned_s * math.exp(sigma * NormalDist().inv_cdf(self.share(topic)))), 1)


def reports_ahead(state: State, courier: Courier) -> Iterator[DueReport]:
    """What the courier will report if nothing changes, in the order of sending."""
    if courier.duty == "failed":
        return
    visits = () if courier.key in state.unscheduled else courier.itinerary
    free_at = max(courier.free_at, courier.issued_at)
    for number, visit in enumerate((courier.leg, *visits) if courier.leg else visits):
        under_way = visit is courier.leg
        draws = _Noise(state.seed, courier.key, courier.legs_done + number)
        set_off_at = visit.set_off_at if under_way else max(visit.set_off_at, free_at)
        steps = _true_times(state, visit, set_off_at, under_way and courier.arrived, draws)
        if not under_way:
            steps = {"departure": set_off_at, **steps}
        yield from _as_reported(state, visit, steps, draws)
        if steps["completion"] != visit.service_end:
            return  # The rest of the itinerary may be timed anew once this is heard.
        free_at = max(free_at, steps["completion"])


def _true_times(
    state: State, visit: Visit, set_off_at: int, arrived: bool, draws: _Noise
) -> dict[ReportStep, int]:
    """The fold revises a leg's estimates, so until the arrival only its planned lengths are relied on."""
    noise = state.settings.simulation
    service_s = draws.stretch("service", visit.service_s, noise.service_noise if visit.request_id else 0)
    if arrived:
        return {"completion": visit.service_start + service_s}
    arrived_at = set_off_at + draws.stretch("travel", visit.drive_s, noise.travel_noise)
    return {"arrival": arrived_at, "completion": max(arrived_at, visit.opens_at) + service_s}


def _as_reported(
    state: State, visit: Visit, steps: dict[ReportStep, int], draws: _Noise
) -> Iterator[DueReport]:
    habits = state.settings.simulation
    sending = [DueReport(at, step, visit, at) for step, at in steps.items()]
    if "arrival" in steps:
        if draws.happens("skip arrival", habits.skipped_reports):
            del sending[-2]
        elif draws.happens("reorder", habits.reordered_reports):
            sending.append(sending.pop(-2)._replace(sent_at=steps["completion"]))
        elif _is_brief(steps) and draws.happens("skip departure", habits.skipped_reports):
            del sending[0]
    for report in sending:
        yield report
        if draws.happens(f"repeat {report.step}", habits.repeated_reports):
            yield report


def _is_brief(steps: dict[ReportStep, int]) -> bool:
    """A longer drive must be reported: the itinerary would be timed anew, leaving no trace that it began."""
    return "departure" in steps and 0 < steps["arrival"] - steps["departure"] <= OVERDUE_AFTER_S
