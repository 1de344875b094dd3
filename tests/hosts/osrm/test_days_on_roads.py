"""Whole days in Monaco, through all the services."""

import polyline
import pytest

import dayrunner
from dayrunner.scenarios import load, save
from dayrunner_core.rules import reasons
from tests.support import monaco
from tests.support.builders import outcomes
from tests.support.monaco import AT_SEA, CASINO, FONTVIEILLE, GARDEN, LARVOTTO, PORT, request, shift
from tests.support.osrm import free_port

pytestmark = pytest.mark.osrm


def statuses(result):
    return {name: (outcome.status, outcome.reason) for name, outcome in outcomes(result).items()}


def test_a_day_follows_roads_and_is_rebuilt_without_the_server(proxy, tmp_path):
    save(monaco.day(proxy.url), tmp_path / "day")
    result = dayrunner.run(load(tmp_path / "day"), out=tmp_path / "run")
    assert (result.summary.served, result.summary.estimated_legs) == (20, 0)
    driven = [stop for stop in result.stops if stop.metres]
    assert len(driven) >= 40
    assert all(polyline.decode(stop.shape)[-1] == pytest.approx(stop.place, abs=3e-3) for stop in driven)
    proxy.calls.clear()
    dayrunner.report(tmp_path / "run/journal.db", tmp_path / "again")
    assert proxy.calls == []
    assert (tmp_path / "again/stops.csv").read_text() == (tmp_path / "run/stops.csv").read_text()


def test_with_the_server_down_the_day_is_served_on_marked_estimates():
    summary = dayrunner.run(monaco.day(f"http://127.0.0.1:{free_port()}", orders=6)).summary
    assert summary.served == 6
    assert summary.estimated_legs >= 12


def no_road(cell):
    return lambda call: call.set_cell(GARDEN, LARVOTTO, cell)


def no_segment(call):
    if LARVOTTO in call.places:
        call.status, call.answer = 400, {"code": "NoSegment"}


@pytest.mark.parametrize(
    ("tamper", "target"),
    [(no_road(None), LARVOTTO), (no_road(-7), LARVOTTO), (no_segment, LARVOTTO), (lambda call: None, AT_SEA)],
    ids=["null", "negative", "no-segment", "at-sea"],
)
def test_only_the_request_without_a_road_suffers(proxy, tamper, target):
    proxy.tamper = tamper
    requests = [request("bad", GARDEN, target), request("good", CASINO, FONTVIEILLE, 60)]
    result = dayrunner.run(monaco.scenario(requests, [shift("van")], url=proxy.url, timeout_seconds=30))
    assert statuses(result) == {"bad": ("unserved", reasons.UNREACHABLE), "good": ("served", "")}
    assert result.summary.estimated_legs == 0


def test_a_parcel_sent_back_along_a_missing_road_gets_there_on_an_estimate(proxy):
    proxy.tamper = lambda call: call.set_cell(LARVOTTO, PORT, None)
    requests = [request("a", PORT, LARVOTTO, cancelled_at=1)]
    result = dayrunner.run(
        monaco.scenario(requests, [shift("van")], url=proxy.url, timeout_seconds=30), waiting="drive-first"
    )
    assert statuses(result) == {"a": ("cancelled", reasons.RETURNED)}
    assert result.summary.estimated_legs == 1
    assert result.summary.distance_km < 10


def test_a_breakdown_happens_on_the_road_and_its_parcel_is_fetched_from_there(car_server):
    fleet = [shift("doomed", FONTVIEILLE, fails_at=2), shift("spare", GARDEN)]
    day = monaco.scenario(
        [request("a", FONTVIEILLE, LARVOTTO)],
        fleet,
        {"on_breakdown": "recover"},
        url=car_server,
        max_snap_metres=60,
    )
    result = dayrunner.run(day, waiting="drive-first")
    assert statuses(result)["a"][0] == "served"
    cut_short = [stop for stop in result.stops if stop.vehicle_id == "doomed"][-1]
    road = polyline.decode(cut_short.shape)
    assert len(road) > 3
    assert road[-1] == pytest.approx(cut_short.place, abs=1e-5)
