"""The travel model against the real server."""

import threading
import time
from concurrent.futures import ThreadPoolExecutor

import httpx
import numpy as np
import polyline
import pytest

from dayrunner_core.model import Shift
from dayrunner_core.settings import TravelSettings
from dayrunner_core.travel import UNREACHABLE
from dayrunner_hosts.osrm import Osrm, client
from dayrunner_hosts.osrm.network import Network
from tests.support.monaco import AT_SEA, CASINO, DISTRICTS, GARDEN, PORT, places
from tests.support.osrm import free_port

pytestmark = pytest.mark.osrm

VAN = Shift(vehicle_id="van", start=PORT)


def roads(url, **settings):
    return Osrm(TravelSettings(model="osrm", url=url, **{"timeout_seconds": 30} | settings))


def unreachable_pairs(travel, among):
    table = travel.table(among, "")
    return {(among[row], among[column]) for row, column in np.argwhere(table.effort == UNREACHABLE)}


def all_pairs_with(place, among):
    return {pair for other in among if other != place for pair in ((place, other), (other, place))}


def test_a_hop_is_the_servers_own_route_and_differs_by_direction(car_server):
    url = f"{car_server}/route/v1/driving/{PORT[1]},{PORT[0]};{CASINO[1]},{CASINO[0]}"
    route = httpx.get(url, trust_env=False).json()["routes"][0]
    travel = roads(car_server)
    hop = travel.hop(PORT, CASINO, VAN)
    assert hop == (pytest.approx(route["distance"], abs=2), pytest.approx(route["duration"], abs=1), False)
    assert travel.hop(CASINO, PORT, VAN).metres != hop.metres
    first, *bends, last = polyline.decode(travel.shape(PORT, CASINO, VAN))
    assert (first, last) == (pytest.approx(PORT, abs=1e-3), pytest.approx(CASINO, abs=1e-3))
    assert len(bends) > 3


def test_a_large_table_comes_in_tiles_and_hops_then_come_from_the_cache(proxy):
    travel, among = roads(proxy.url), places(230)
    table = travel.table(among, "")
    assert len(proxy.calls) == 9
    assert all(call.status == 200 and len(call.path) < 6_000 for call in proxy.calls)
    for row in range(0, 230, 7):
        hops = [travel.hop(among[row], place, VAN) for place in among]
        assert hops == [(*cells, False) for cells in zip(table.metres[row], table.effort[row], strict=True)]
    assert len(proxy.calls) == 9


def test_a_new_place_costs_one_row_and_one_column(proxy):
    travel, among = roads(proxy.url), places(60)
    travel.table(among, "")
    proxy.calls.clear()
    travel.table([*among[:30], PORT, *among[30:], PORT], "")
    assert sorted((len(call.origins), len(call.destinations)) for call in proxy.calls) == [(1, 60), (60, 1)]


def test_a_cache_too_small_for_the_day_gives_the_same_answers_to_every_thread(car_server):
    among = places(60)
    expected = roads(car_server).table(among, "").effort
    small = Network(client.OsrmClient(car_server, 30), 500, cached_places=25)

    def agrees(numbers):
        table = small.measure_all([among[number] for number in numbers])
        return (table.effort == expected[np.ix_(numbers, numbers)]).all()

    random = np.random.default_rng(0)
    with ThreadPoolExecutor(4) as pool:
        assert all(pool.map(agrees, [random.choice(60, size) for size in [20, 12, 45] * 8]))


def test_each_profile_has_its_own_server_and_tiles_shrink_to_what_it_allows(car_server, foot_server):
    travel = roads(car_server, profiles={"foot": foot_server})
    walker, among = (
        Shift(vehicle_id="w", start=PORT, profile="foot", speed_kmh=5),
        [PORT, CASINO, *places(18)],
    )
    seconds = travel.table(among, "foot").effort[0, 1]
    assert travel.hop(PORT, CASINO, walker)[1:] == (seconds, False)
    assert 2 * travel.hop(PORT, CASINO, VAN).seconds < seconds < 1_800


@pytest.mark.parametrize("lost", [AT_SEA, PORT[::-1], (0.00001, 0.0)], ids=["sea", "swapped", "tiny"])
def test_a_place_far_from_any_road_is_unreachable_and_spoils_no_other(car_server, lost):
    among = [lost, *DISTRICTS]
    assert unreachable_pairs(roads(car_server), among) == all_pairs_with(lost, among)


@pytest.mark.parametrize("cell", [None, -5.0])
def test_a_null_or_negative_cell_closes_one_direction(proxy, cell):
    proxy.tamper = lambda call: call.set_cell(PORT, CASINO, cell)
    assert unreachable_pairs(roads(proxy.url), DISTRICTS) == {(PORT, CASINO)}


def test_no_segment_is_traced_to_its_place_once(proxy):
    def tamper(call):
        if GARDEN in call.places:
            call.status, call.answer = 400, {"code": "NoSegment"}

    proxy.tamper, among = tamper, [*places(30), *DISTRICTS]
    travel = roads(proxy.url)
    assert unreachable_pairs(travel, among) == all_pairs_with(GARDEN, among)
    proxy.calls.clear()
    assert travel.hop(PORT, CASINO, VAN).estimated is False
    assert travel.hop((43.735, 7.421), GARDEN, VAN).seconds == UNREACHABLE
    assert proxy.calls == []


def test_one_failed_call_is_tried_again(proxy):
    proxy.tamper = lambda call: setattr(call, "status", 503 if len(proxy.calls) == 1 else 200)
    assert roads(proxy.url).hop(PORT, CASINO, VAN).estimated is False


@pytest.mark.parametrize(
    "damage",
    [
        {"status": 500},
        {"answer": "<html>"},
        {"answer": {"code": "Ok", "durations": [[1]]}},
        {"status": 400, "answer": {"code": "InvalidQuery"}},
        {"status": 400, "answer": {"code": "NoTable"}},
    ],
)
def test_a_broken_server_gives_estimates_and_is_then_left_alone(proxy, monkeypatch, damage):
    monkeypatch.setattr(client, "FIRST_PAUSE_S", 3_600)
    proxy.tamper = lambda call: vars(call).update(damage)
    travel = roads(proxy.url)
    table = travel.table(DISTRICTS, "")
    asked = len(proxy.calls)
    assert travel.hop(PORT, CASINO, VAN) == (table.metres[0, 1], table.effort[0, 1], True)
    assert travel.shape(PORT, CASINO, VAN) == ""
    assert len(proxy.calls) == asked


def test_a_redirect_is_not_followed(proxy, car_server):
    def tamper(call):
        call.status, call.headers = 302, {"Location": car_server + call.path}

    proxy.tamper = tamper
    assert roads(proxy.url).hop(PORT, CASINO, VAN).estimated


def test_a_server_that_hangs_is_given_up_and_used_again_once_it_is_back(proxy):
    back = threading.Event()
    proxy.tamper = lambda call: back.wait(120)
    travel = roads(proxy.url, timeout_seconds=0.3)
    assert travel.hop(PORT, CASINO, VAN).estimated
    back.set()
    deadline = time.monotonic() + 120
    while travel.hop(PORT, CASINO, VAN).estimated:
        assert time.monotonic() < deadline
        time.sleep(0.05)


def test_an_estimate_is_the_great_circle_with_a_detour():
    hop = roads(f"http://127.0.0.1:{free_port()}", speed_kmh=36).hop((43.0, 7.0), (43.01, 7.0), VAN)
    assert hop == (1_446, 145, True)
