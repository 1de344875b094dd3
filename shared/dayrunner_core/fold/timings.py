"""Notes how long drives and stops took, for forecasting to learn the pace from."""

from dayrunner_core.fold.change import Change, Overtaken
from dayrunner_core.journal import events
from dayrunner_core.pace import MOST_TIMINGS, Activity, ReportedTiming, vehicle_kind
from dayrunner_core.state import Courier, State

SHORTEST_DRIVE_S = 60
"""A shorter drive mostly measures how quickly the courier presses a button."""
MOST_OFF = 4
"""A drive that takes this many times more or less than stated was reported at the wrong time."""


def note_timing(state: State, courier: Courier, report: events.CourierProgressed) -> None:
    """Call before an arrival or a completion is applied. Times that the fold inferred teach nothing."""
    leg = courier.leg
    assert leg is not None

    def note(activity: Activity, stated_s: int, since: int, until: int) -> None:
        # The limit matters only while forecasting is down, or in a journal from before it learned the pace.
        if state.settings.rules.learn_pace and len(state.timings) < 2 * MOST_TIMINGS:
            kind = vehicle_kind(courier.shift) if activity == "drive" else ""
            state.timings.append(ReportedTiming(activity, kind, since, stated_s, until - since))

    if courier.arrived:
        if leg.stop and leg.depot is None and report.at >= leg.service_start:
            note(leg.stop.kind, leg.service_s - leg.added_service_s, leg.service_start, report.at)
        return
    arrived_at = report.at if report.step == "arrival" else report.at - leg.service_s
    may_have_waited = report.step == "completion" and arrived_at <= leg.opens_at + SHORTEST_DRIVE_S
    stated_s = leg.drive_s - leg.added_drive_s
    is_plausible = stated_s / MOST_OFF <= arrived_at - leg.set_off_at <= stated_s * MOST_OFF
    is_measured = courier.reported_departure and not (may_have_waited or leg.estimated)
    if is_measured and is_plausible and stated_s >= SHORTEST_DRIVE_S:
        note("drive", stated_s, leg.set_off_at, arrived_at)


def adopt_pace(change: Change, event: events.PaceLearned) -> None:
    state, before = change.state, change.state.pace
    if event.pace.timings - event.learned != before.timings:
        raise Overtaken("these timings are already learned")
    state.pace = event.pace
    # Any that came meanwhile go too. A state from an old snapshot has fewer, and would otherwise stay apart.
    state.timings.clear()
    if event.pace.times != before.times:
        for courier in [courier for courier in state.couriers.values() if courier.itinerary]:
            if change.reschedule(courier).route:
                change.request_plan(courier=courier.key)
