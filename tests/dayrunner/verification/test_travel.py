"""Speed and distance under each travel model, and what is skipped where they cannot be known."""

from dataclasses import replace
from datetime import timedelta

import pytest

from dayrunner_core.inputs.matrix import UNREACHABLE, Matrix, MatrixRow
from tests.dayrunner.verification.tampering import sound_run
from tests.support import monaco
from tests.support.builders import request, scenario, shift

A, B, C = (43.7, 7.4), (43.71, 7.4), (43.72, 7.4)


def on_a_plane(**settings):
    return sound_run(scenario([request("a", (3, 4), pickup_minutes=1)], [shift("van")], **settings))


def hurried(case, row=2):
    stops = list(case.result.stops)
    stops[row - 2] = stops[row - 2]._replace(arrived_at=stops[row - 2].arrived_at - 3)
    return case.outputs(stops=stops)


def skipped(case):
    return [check.rule for check in case.verify().skipped]


@pytest.mark.parametrize(
    ("travel", "km"),
    [
        ({"model": "euclidean"}, 5),
        ({"model": "manhattan"}, 7),
        ({"detour": 1.5}, 7.5),
        ({"speed_factors": {"08:02": 0.5, "22:00": 2}}, 5),
    ],
)
def test_three_seconds_too_fast_on_a_plane(travel, km):
    case = on_a_plane(travel=travel)
    assert (case.verify().figures.distance_km, skipped(case)) == (km, [])
    hurried(case).assert_breaks("speed", "needs")


def test_speed_factors_go_by_local_time():
    case = on_a_plane(timezone="Asia/Kolkata")
    assert case.settings("travel", speed_factors={"08:00": 0.5, "09:00": 1}).verify().passed
    case.settings("travel", speed_factors={"13:31": 0.5, "15:00": 1}).assert_breaks("speed", "needs 539 s")


def test_the_great_circle():
    case = sound_run(
        monaco.scenario([monaco.request("a", A, C)], [monaco.shift("van", A)], model="haversine")
    )
    assert case.verify().figures.distance_km == 2.224
    hurried(case, 3).assert_breaks("speed", "needs")


def by_matrix(requests, **vehicle):
    """No road leads from C to B."""
    metres = {A: (0, 2_000, 3_000), B: (3_500, 0, 1_000), C: (3_000, UNREACHABLE, 0)}
    rows = tuple(
        MatrixRow(origin=place, metres=row, seconds=tuple(m if m == UNREACHABLE else m // 10 for m in row))
        for place, row in metres.items()
    )
    day = monaco.scenario(requests, [monaco.shift("van", A)], model="matrix")
    fleet = (day.shifts[0].model_copy(update=vehicle),)
    return sound_run(replace(day, shifts=fleet, matrix=Matrix(rows)))


@pytest.mark.parametrize("speed_kmh", [None, 10, 90])
def test_a_matrix_holds_in_each_direction_and_for_each_speed(speed_kmh):
    case = by_matrix([monaco.request("a", B, A)], speed_kmh=speed_kmh)
    assert (case.verify().figures.distance_km, skipped(case)) == (5.5, [])
    hurried(case, 3).assert_breaks("speed", "3.500 km")


def test_a_leg_without_a_road_must_be_an_estimate():
    order = monaco.request("a", B, C)
    case = by_matrix([order.model_copy(update={"cancelled_at": order.created_at + timedelta(seconds=250)})])
    assert case.result.stops[-1].note == "return|estimated"
    hurried(case, 4).assert_breaks("speed", "1.446 km")
    case.stop(4, note="return").assert_breaks("road", "no road")


def test_a_breakdown_between_the_places_of_a_matrix_leaves_a_lower_bound():
    order = monaco.request("a", B, A)
    case = by_matrix([order], fails_at=order.created_at + timedelta(seconds=300))
    assert (case.verify().figures.distance_km, skipped(case)) == (None, ["speed", "distance_km"])
    case.summary(distance_km=1.9).assert_breaks("summary", "at least 2.0")


def test_with_osrm_it_says_what_it_skips():
    case = by_matrix([monaco.request("a", B, A)]).settings("travel", model="osrm")
    assert (case.verify().passed, skipped(case)) == (True, ["speed", "road", "distance_km"])
    case.summary(cost=1).assert_breaks("summary", "cost")


def test_noise_skips_only_what_it_makes_unknowable():
    case = hurried(on_a_plane()).request("a", pickup_minutes=2)
    for noise, unknown, known in (("travel", "speed", "service time"), ("service", "service time", "speed")):
        noisy = case.settings("simulation", **{f"{noise}_noise": 0.3})
        assert unknown in skipped(noisy)
        assert {fault.rule for fault in noisy.verify().faults} - {"summary"} == {known}


@pytest.mark.parametrize(("bias", "needed_s"), [(0.5, 150), (1.3, 390)])
def test_a_drive_takes_the_bias_times_its_stated_time(bias, needed_s):
    case = on_a_plane(simulation={"travel_bias": bias})
    assert "speed" not in skipped(case)
    hurried(case).assert_breaks("speed", f"needs {needed_s} s")


def test_a_bias_excuses_the_deadline_and_the_shift_end_that_it_overruns():
    requests, fleet = [request("a", 10, 20, due_at=21)], [shift("van", 0, 0, shift_start=0, shift_end=41)]
    case = sound_run(scenario(requests, fleet, deadlines="hard", simulation={"travel_bias": 1.5}))
    overrun = {"hard deadline", "shift end"}
    assert {fault.rule for fault in case.verify().excused} == overrun
    assert case.settings("simulation", travel_bias=1).broken_rules() == overrun


def test_a_leg_that_a_breakdown_cuts_short_is_not_held_to_the_bias():
    day = scenario([request("a", 10, 20)], [shift("van", fails_at=5)], simulation={"travel_bias": 2})
    hurried(sound_run(day).stop(2, arrived_at=2)).assert_breaks("speed", "needs")


def test_under_a_bias_an_unreported_arrival_leaves_the_speed_unknown():
    case = hurried(on_a_plane(simulation={"travel_bias": 2})).settings("simulation", skipped_reports=0.5)
    assert "speed" in skipped(case)
    assert "speed" not in case.broken_rules()
