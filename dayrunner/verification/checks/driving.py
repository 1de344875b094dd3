"""No drive is quicker than the travel model allows, or takes a road that is not there."""

from dayrunner.verification.checks.registry import Findings, check
from dayrunner.verification.day import CheckedDay
from dayrunner.verification.results import SkippedCheck
from dayrunner.verification.shifts import DrivenLeg
from dayrunner_core.settings import Settings

ROUNDING_S = 1.5
ROUNDING_KM = 0.001
CUT_ON_A_GLOBE_SHARE = 0.02
"""A turning point is interpolated in degrees, so its distance may be out by this share."""


@check
def speed(day: CheckedDay) -> Findings:
    if cause := _why_speed_is_unknown(day.settings):
        yield SkippedCheck("speed", cause)
        return
    if _factors_are_of_the_plan(day.settings):
        yield SkippedCheck("speed", "only at the highest factor, since noise or bias moves the departures")
    for leg in day.legs:
        bias = _least_bias(day.settings, leg)
        taken_s, needed_s = leg.stop.arrived_at - leg.stop.set_off_at, bias * _least_driving_s(day, leg)
        if leg.trip and 0 <= taken_s < needed_s - ROUNDING_S * max(bias, 1):
            yield leg.fault(
                "speed", f"drives {leg.trip.km:,.3f} km in {taken_s:,} s, but needs {needed_s:,.0f} s"
            )
    if cut := sum(leg.trip is None and leg.may_be_cut for leg in day.legs):
        yield SkippedCheck(
            "speed", f"not for the legs that a breakdown ended between the matrix's places: {cut}"
        )


@check
def roads(day: CheckedDay) -> Findings:
    if day.settings.travel.model == "osrm":
        yield SkippedCheck("road", "OSRM is not asked again")
        return
    for leg in day.legs:
        if leg.trip is None and not leg.may_be_cut:
            ends = f"from {leg.origin} to {leg.stop.place}"
            yield leg.fault("road", f"the matrix has no road {ends}, and the leg is not noted as estimated")


def doubt_km(day: CheckedDay, leg: DrivenLeg) -> float:
    """By how much dispatch may rightly measure this leg differently."""
    if leg.trip is None or not leg.may_be_cut:
        return ROUNDING_KM
    return 2 * ROUNDING_KM + (CUT_ON_A_GLOBE_SHARE * leg.trip.km if day.settings.travel.geographic else 0)


def _least_bias(settings: Settings, leg: DrivenLeg) -> float:
    """A cut leg ends where dispatch believed the courier to be, and dispatch is not told the bias."""
    bias = settings.simulation.travel_bias
    return min(bias, 1) if leg.may_be_cut else bias


def _least_driving_s(day: CheckedDay, leg: DrivenLeg) -> float:
    if leg.trip is None:
        return 0
    free_flow_s = leg.trip.free_flow_s
    if leg.trip.km:
        free_flow_s *= max(1 - doubt_km(day, leg) / leg.trip.km, 0)
    # A cut leg ends where an even speed over the whole drive would have taken it, and that drive is unknown.
    if leg.may_be_cut or _factors_are_of_the_plan(day.settings):
        return free_flow_s / day.meter.top_factor
    return day.meter.driving_s(free_flow_s, leg.stop.set_off_at)


def _factors_are_of_the_plan(settings: Settings) -> bool:
    """A simulated drive takes its planned time, even if it begins earlier or later than planned."""
    return bool(settings.travel.speed_factors and settings.simulation.is_noisy)


def _why_speed_is_unknown(settings: Settings) -> str:
    noise = settings.simulation
    if settings.travel.model == "osrm":
        return "OSRM is not asked again"
    if noise.travel_noise:
        return "under travel_noise a courier can beat the stated speed"
    if noise.is_noisy and (noise.skipped_reports or noise.reordered_reports):
        return "under noise or bias, an arrival that was not reported in time is only an inference"
    return ""
