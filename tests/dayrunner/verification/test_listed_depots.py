"""Depots with places, hours and loading times of their own, and the unloading of collections."""

from dataclasses import replace

import pytest

from tests.dayrunner.verification.tampering import sound_run
from tests.support.builders import depot, request, scenario, shift, story

DEPOTS = [depot("near", 2, loading_minutes=4), depot("far", -30)]


@pytest.fixture(scope="module")
def trip():
    """Row 2 drives to the depot, and loads from 2 to 7. The other loading, until 8, has no row."""
    orders = [request(id, None, x, pickup_minutes=1) for id, x in (("a", 5), ("b", 7))]
    case = sound_run(scenario(orders, [shift("van", shift_start=0)], depots=DEPOTS))
    assert story(case.result) == ["reposition", "-a", "-b"]
    return case


@pytest.mark.parametrize("id", ["a", "b"])
def test_an_order_is_loaded_at_the_depot_that_it_names(trip, id):
    assert trip.request(id, depot="near").verify().passed
    trip.request(id, depot="far").assert_breaks("depot", "not at depot 'far'")


def test_a_shifts_start_is_no_depot_once_some_are_listed(trip):
    trip.stop(2, place=(0, 0)).assert_breaks("depot", "not at a depot")


@pytest.mark.parametrize(
    ("opens_at", "closes_at", "is_open"),
    [
        (2, 8, True),
        (3, None, False),
        (None, 7.5, False),
        ("08:02", "08:08", True),
        ("08:03", None, False),
        (None, "08:07", False),
        ("22:00", "08:08", True),
        ("22:00", "08:07", False),
        ("08:02", "06:00", True),
        ("08:03", "06:00", False),
    ],
)
def test_a_visit_begins_and_ends_within_the_depots_hours(trip, opens_at, closes_at, is_open):
    changed = trip.depot("near", opens_at=opens_at, closes_at=closes_at)
    assert changed.broken_rules() == (set() if is_open else {"depot hours"})


def test_daily_hours_are_local(trip):
    settings = trip.day.settings.model_copy(update={"timezone": "Europe/Madrid"})
    madrid = replace(trip, day=replace(trip.day, settings=settings))
    assert madrid.depot("near", opens_at="09:02", closes_at="09:08").verify().passed
    assert madrid.depot("near", opens_at="08:02", closes_at="08:08").broken_rules() == {"depot hours"}


def test_noise_excuses_missing_the_hours_but_not_coming_too_soon(trip):
    noisy = trip.settings("simulation", travel_noise=0.3)
    assert [fault.rule for fault in noisy.depot("near", closes_at=7.5).verify().excused] == ["depot hours"]
    assert noisy.depot("near", opens_at=3).broken_rules() == {"depot hours"}
    assert noisy.depot("near", opens_at="08:03", closes_at="17:00").broken_rules() == {"depot hours"}


def test_the_loading_time_is_spent_once_for_the_visit(trip):
    trip.depot("near", loading_minutes=5).assert_breaks("service time", "takes 300 s, but needs 360 s")
    trip.depot("near", loading_minutes=3).assert_breaks("service time", "takes 300 s, but needs 240 s")


def test_the_loading_time_is_spent_even_if_the_loading_has_no_row():
    case = sound_run(scenario([request("a", None, 5)], [shift("van", 2)], depots=DEPOTS))
    case.depot("near", loading_minutes=5).assert_breaks("service time", "the loading of 'a' lasts until")
    assert case.request("a", max_ride_minutes=3).verify().passed
    case.request("a", max_ride_minutes=2.5).assert_breaks("ride limit", "rides for 180 s")


def test_each_trip_has_the_room_of_the_vehicle():
    orders = [request(id, None, 5, load=2) for id in "ab"]
    case = sound_run(scenario(orders, [shift("van", capacity=2)]))
    assert [stop.note for stop in case.result.stops] == ["", "loading", ""]
    case.shift(capacity=1.5).assert_breaks("capacity", "after the loading, load aboard is 2,")


@pytest.fixture(scope="module")
def collections():
    """Rows 2 to 5: a collection, an unloading from 8 to 12, the other collection, and an unloading."""
    requests = [request(id, 5, load=1) for id in "ab"]
    case = sound_run(scenario(requests, [shift("van", capacity=1)], depots=DEPOTS))
    assert [stop.note for stop in case.result.stops] == ["", "unloading", "", "unloading"]
    return case


def test_only_an_unloading_at_its_depot_frees_a_collections_room(collections):
    first = collections.result.stops[0].request_id
    collections.stop(3, note="").assert_breaks("capacity", "row 4")
    collections.request(first, depot="far").assert_breaks("capacity", "row 4")
    assert collections.stop(3, place=(3, 0)).broken_rules() >= {"depot", "capacity"}


def test_an_unloading_keeps_the_depots_hours_and_time(collections):
    collections.depot("near", closes_at=21).assert_breaks("depot hours", "row 5")
    collections.depot("near", loading_minutes=5).assert_breaks("service time", "the unloading takes 240 s")
    collections.stop(2, note="unloading").assert_breaks("row", "fits only a drive to a depot")


def test_a_collection_is_unloaded_before_the_shift_ends(collections):
    collections.without(5).assert_breaks("unloading", "never unloaded at a depot")
    assert "unloading" not in collections.without(5).shift(fails_at=16).broken_rules()


def test_ending_at_a_depot_unloads_only_if_it_is_open_and_needs_no_time(collections):
    home = collections.shift(places={"end": 2}).stop(5, kind="end", note="", service_end=18)
    assert "unloading" in home.broken_rules()
    quick = home.depot("near", loading_minutes=0)
    assert "unloading" not in quick.broken_rules()
    assert "unloading" in quick.depot("near", closes_at=15).broken_rules()


def test_a_loading_frees_the_room_of_collections():
    requests = [request("a", 5, load=1), request("b", None, 3, load=1, created_at=20)]
    case = sound_run(scenario(requests, [shift("van", capacity=1)]))
    assert story(case.result) == ["+a", "reposition", "-b"]
    assert case.stop(3, note="loading").verify().passed


def test_a_collect_load_takes_the_room_that_its_delivery_frees():
    orders = [
        request("a", None, 5, due_at=5, load=2, collect_load=2, collect_load_kg=9),
        request("b", None, 7, load=1),
    ]
    case = sound_run(scenario(orders, [shift("van", capacity=3)], depots=[depot("hub")]))
    assert story(case.result) == ["-a", "-b", "reposition"]
    case.request("a", collect_load=2.5).assert_breaks("capacity", "after the delivery, load aboard is 3.5")
    case.shift(capacity_kg=8).assert_breaks("capacity", "load_kg aboard is 9")
    case.without(4).assert_breaks("unloading", "what the delivery takes on")


def test_a_reason_about_a_depot_must_agree_with_the_scenario():
    closed = [depot("hub", 10, closes_at=5)]
    case = sound_run(scenario([request("a", None, 5)], [shift("van", shift_start=0)], depots=closed))
    assert case.result.outcomes[0].reason == "depot_closed"
    case.depot("hub", closes_at=None).assert_breaks("outcome", "depot_closed is untrue")
    case.request("a", places={"pickup": 1}).assert_breaks("outcome", "depot_closed is untrue")
