"""Requests that lack a pickup place or a delivery place."""

import pytest

from tests.dayrunner.verification.tampering import sound_run
from tests.support.builders import request, scenario, shift


@pytest.fixture(scope="module")
def loadings():
    """a and b are loaded from 0 to 4, with no rows. Row 4 drives back for c, and loads it at 37."""
    terms = {"pickup_minutes": 2, "load": 1}
    requests = [request("a", None, 5, **terms), request("b", None, 7, **terms)]
    case = sound_run(scenario([*requests, request("c", None, 3, created_at=30, **terms)], [shift("van")]))
    assert [stop.note for stop in case.result.stops] == ["", "", "loading", ""]
    return case


@pytest.mark.parametrize(
    ("id", "terms", "rule", "words"),
    [
        ("a", {"ready_at": 3}, "window", "the loading starts"),
        ("c", {"ready_at": 38}, "window", "the loading starts"),
        ("a", {"created_at": 3}, "created_at", "the loading"),
        ("a", {"pickup_minutes": 5}, "loading", "not free at a depot for 300 s"),
        ("c", {"pickup_minutes": 5}, "service time", "the loading takes 120 s"),
        ("a", {"max_ride_minutes": 4}, "ride limit", "rides for"),
        ("a", {"skills": ("cold",)}, "skills", "lacks"),
        ("c", {"pickup_by": 35}, "lateness", "by the stops it is 2.00"),
        ("a", {"pickup_by": -1}, "lateness", "late_min is 0.00"),
        ("c", {"places": {"pickup": 0}}, "place", "calls for no loading"),
    ],
)
def test_a_loadings_terms(loadings, id, terms, rule, words):
    loadings.request(id, **terms).assert_breaks(rule, words)


def test_a_loading_is_at_the_depot(loadings):
    loadings.stop(4, place=(1, 0)).assert_breaks("depot", "the loading is at")
    loadings.without(4).assert_breaks("loading", "not free at a depot")


def test_loadings_without_rows_take_room_and_time(loadings):
    loadings.shift(capacity=1).assert_breaks("capacity", "after the loading")
    at_once = loadings.outcome("a", picked_up_at=0).outcome("b", picked_up_at=1)
    at_once.assert_breaks("service time", "the loading of 'a' lasts until")


def test_the_stated_time_of_a_loading_must_fit_the_rows(loadings):
    loadings.outcome("a", picked_up_at=6).assert_breaks("loading", "not free at a depot")
    loadings.outcome("a", picked_up_at=None).assert_breaks("loading", "neither a row nor picked_up_at")


def test_a_late_loading_breaks_a_hard_deadline(loadings):
    hard = loadings.settings("rules", deadlines="hard")
    hard.request("c", pickup_by=35).assert_breaks("hard deadline", "the loading starts")


@pytest.fixture(scope="module")
def collections():
    return sound_run(scenario([request("a", 5, load=1), request("b", 9, load=1)], [shift("van")]))


def test_a_collection_keeps_its_room(collections):
    collections.shift(capacity=1).assert_breaks("capacity", "row 3")


@pytest.mark.parametrize(
    "terms", [{"pickup_by": 3, "due_at": 4}, {"pickup_by": 4, "due_at": 3}, {"due_at": 3}]
)
def test_a_collection_is_late_after_its_earlier_deadline(collections, terms):
    late = collections.request("a", **terms)
    late.assert_breaks("lateness", "by the stops it is 2.00")
    assert late.outcome("a", due_at=3, late_s=120).summary(late=1, lateness_min=2, cost=11).verify().passed
    late.settings("rules", deadlines="hard").assert_breaks("hard deadline", "the pickup starts")
