"""Depots, and changes to requests under the rules of fleets."""

import pytest

from dayrunner_core.inputs import commands
from dayrunner_core.model import ALWAYS, NEVER
from dayrunner_core.settings import Settings
from tests.support.builders import DAY, columns, depot, request, second, shift
from tests.support.live_operation import LiveOperation

TWO = [(10, 20), (60, 70)]


def change(id, **given):
    return commands.ChangeRequest(id=id, **columns(**given))


def spans(*windows):
    return tuple((second(opens), second(closes)) for opens, closes in windows)


def test_a_request_or_a_change_may_name_only_a_known_depot():
    live = LiveOperation(shift("van"))
    refusal = live.refuse(request("a", None, 5, depot="hub"))
    assert (refusal.code, refusal.rejected_id) == ("invalid", "a")
    assert refusal.reason.startswith("depot: 'hub' is not known")
    live.accept(depot("hub", 3), request("a", None, 5, depot="hub"))
    assert "'shed' is not known" in live.refuse(change("a", depot="shed")).reason
    assert live.job("a").request.depot == "hub"


@pytest.mark.parametrize(
    ("before", "named", "single", "several"),
    [
        ({"deliver_after": 5, "due_at": 30}, {"delivery_windows": TWO}, (second(10), second(70)), TWO),
        ({"delivery_windows": TWO}, {"deliver_after": 5, "due_at": 30}, (second(5), second(30)), []),
        ({"delivery_windows": TWO}, {"due_at": 90}, (second(10), second(90)), []),
        ({"delivery_windows": TWO}, {"deliver_after": 40}, (second(40), second(70)), []),
        ({"delivery_windows": TWO}, {"delivery_windows": None, "due_at": 9}, (ALWAYS, second(9)), []),
        ({"delivery_windows": TWO}, {"delivery_windows": None}, (ALWAYS, NEVER), []),
        ({"delivery_windows": TWO}, {"ready_at": 3}, (second(10), second(70)), TWO),
    ],
)
def test_a_change_swaps_one_window_for_several_and_back(before, named, single, several):
    live = LiveOperation(shift("van"), request("a", 1, 5, **before))
    live.accept(change("a", **named))
    terms = live.job("a").request
    assert (terms.window("delivery")[:2], terms.delivery_windows) == (single, spans(*several))


def test_a_collections_due_at_and_its_pickup_windows_replace_each_other():
    live = LiveOperation(shift("van"), request("a", 1, due_at=30))
    live.accept(change("a", pickup_windows=TWO))
    assert (live.job("a").request.pickup_windows, live.job("a").request.deadline) == (spans(*TWO), second(70))
    live.accept(change("a", due_at=90))
    assert live.job("a").request.window("pickup")[:2] == (second(10), second(90))


def test_a_change_may_not_name_both_forms_of_window():
    live = LiveOperation(shift("van"), request("a", 1, 5))
    assert "give only one" in live.refuse(change("a", delivery_windows=TWO, due_at=90)).reason


@pytest.mark.parametrize(
    "fleet",
    [
        [shift("van", shift_start=0, shift_end=120)],
        [shift("van", shift_start=0), shift("van", shift_start=121)],
    ],
    ids=["its end", "the next shift"],
)
def test_a_parcel_is_not_kept_aboard_for_a_window_after_the_shift(fleet):
    live = LiveOperation(*fleet, request("a", 1, 5), request("b", 1, 5))
    live.assign(van="+a -a")
    live.tell("completion", "van", "+a", now=1)
    refusal = live.refuse(change("a", deliver_after=DAY))
    assert refusal.code == "conflict"
    assert "deliver_after: request 'a' is aboard vehicle 'van', whose shift ends at 2026-03-16T10:00" in (
        refusal.reason
    )
    tomorrow = [(DAY, DAY + 10), (DAY + 60, DAY + 70)]
    assert live.refuse(change("a", delivery_windows=tomorrow)).reason.startswith("delivery_windows: ")
    live.accept(change("a", deliver_after=100), change("b", deliver_after=DAY))
    assert live.job("a").request.deliver_after == second(100)


def test_a_depot_order_that_awaits_recovery_can_be_changed():
    fleet = depot("hub"), shift("van"), shift("bike")
    live = LiveOperation.dispatching(*fleet, strategy="insertion", on_breakdown="recover")
    live.accept(request("a", None, 9, depot="hub"))
    holder = live.holder("a")
    live.tell("completion", holder, "+a")
    live.accept(commands.ReportBreakdown(vehicle_id=holder, x=4, y=0), change("a", due_at=50))
    terms = live.job("a").request
    assert (terms.pickup, terms.depot, terms.due_at) == ((4, 0), "hub", second(50))


def test_the_service_area_lies_around_depots_too():
    live = LiveOperation(commands.PutDepot(id="pereira", lat=4.8, lon=-75.7), settings=Settings())
    madrid = commands.SubmitRequest(id="a", delivery_lat=40.4, delivery_lon=-3.7)
    assert "outside the service area" in live.refuse(madrid).reason
    assert "swapped" in live.refuse(commands.PutDepot(id="slip", lat=-75.7, lon=4.8)).reason
    assert "swapped" in live.refuse(commands.PutShift(id="van", start_lat=-75.7, start_lon=4.8)).reason
    assert "outside the service area" in live.refuse(commands.PutDepot(id="null", lat=0, lon=0)).reason
    refusals = live.send(madrid, commands.PutDepot(id="madrid", lat=40.5, lon=-3.6), madrid)
    assert [refusal.index for refusal in refusals] == [0]
    assert list(live.state.jobs) == ["a"]
