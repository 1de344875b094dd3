"""The checker that the other tests rely on can itself fail."""

from dataclasses import replace

import pytest

import dayrunner
from tests.support.builders import columns, request, scenario, shift
from tests.support.rules import faults

DAY = scenario(
    [request("a", 5, 15, load=2, load_litres=2, pickup_minutes=1), request("b", None, 20, load=1)],
    [shift("van", end=0, break_after=30, break_by=40, break_minutes=5)],
    deadlines="hard",
)


@pytest.fixture(scope="module")
def result():
    return dayrunner.run(DAY, "insertion", "drive-first")


def tightened(rows, places=None, **stricter):
    return (rows[0].model_copy(update=columns(places, **stricter)), *rows[1:])


def test_a_sound_run_has_no_fault(result):
    assert faults(DAY, result) == []


@pytest.mark.parametrize(
    ("stricter", "fault"),
    [
        ({"created_at": 4}, "before the request existed"),
        ({"ready_at": 9}, "before its window"),
        ({"pickup_by": 1}, "late under hard deadlines"),
        ({"due_at": 9}, "late under hard deadlines"),
        ({"skills": ("cold",)}, "lacks a skill"),
        ({"max_ride_minutes": 9}, "rode too long"),
        ({"pickup_minutes": 2}, "service cut short"),
        ({"cancelled_at": 7}, "after the cancellation"),
        ({"places": {"delivery": 16}}, "wrong place"),
    ],
)
def test_it_notices_a_requests_broken_terms(result, stricter, fault):
    assert fault in " ".join(faults(replace(DAY, requests=tightened(DAY.requests, **stricter)), result))


@pytest.mark.parametrize(
    ("stricter", "fault"),
    [
        ({"capacity": 2}, "over capacity"),
        ({"capacity_litres": 1}, "over capacity_litres"),
        ({"speed_kmh": 50}, "drove too fast"),
        ({"shift_start": 1}, "before it was free"),
        ({"shift_end": 35}, "home late"),
        ({"break_after": 35}, "break too early"),
        ({"break_by": 10}, "break too late"),
        ({"break_minutes": 6}, "break cut short"),
        ({"fails_at": 10}, "after the breakdown"),
        ({"places": {"end": 1}}, "away from its end place"),
    ],
)
def test_it_notices_a_shifts_broken_terms(result, stricter, fault):
    assert fault in " ".join(faults(replace(DAY, shifts=tightened(DAY.shifts, **stricter)), result))


def test_it_notices_a_lost_parcel_and_a_missing_outcome(result):
    stops = tuple(stop for stop in result.stops if (stop.kind, stop.request_id) != ("delivery", "a"))
    assert "a: the outcome served has vanished" in faults(DAY, replace(result, stops=stops))
    assert faults(DAY, replace(result, outcomes=result.outcomes[1:])) == [
        "the outcomes are not one for each request"
    ]
