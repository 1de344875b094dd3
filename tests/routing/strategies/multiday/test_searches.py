"""The kernels, against pricing every move the slow way."""

from itertools import combinations_with_replacement, product
from random import Random

import pytest

from dayrunner_routing.draft import Placement
from dayrunner_routing.engine.arrays import INFEASIBLE, NOBODY
from dayrunner_routing.engine.trials import insertion_cost
from dayrunner_routing.strategies.angelelli.dynaroute import DynaRoute
from dayrunner_routing.strategies.angelelli.objectives import Objective
from dayrunner_routing.strategies.wen.periodic import PeriodicBudget, PeriodicSearch
from tests.support.builders import DAY, request
from tests.support.weeks import collection, district_with, fleet, give, loads, order

SHORTEST = Objective(1, True, 1.0)


def crowded_district(seed):
    """More than two short days have room for, of all three kinds of request."""
    random = Random(seed)

    def place():
        return random.randint(-25, 25), random.randint(-25, 25)

    requests = [
        request(
            f"r{number}",
            *random.choice([(place(), None), (None, place()), (place(), place())]),
            due_at=random.choice([120, DAY + 120]),
            load=random.randint(1, 2),
        )
        for number in range(14)
    ]
    return district_with(requests, fleet(vehicles=2, hours=2, capacity=4), deadlines="hard")


def insertions(draft, job):
    for vehicle, length in enumerate(draft.routes.tours["length"].tolist()):
        for first, last in combinations_with_replacement(range(length + 1), 2):
            if insertion_cost(draft.problem, draft.routes, job, vehicle, first, last, NOBODY) < INFEASIBLE:
                yield Placement(0, vehicle, first, last)


def neighbours(draft):
    """Leaves the draft at each INSERT and RELOCATE in turn."""
    start = draft.save()
    for job in range(len(draft.jobs)):
        draft.restore(start)
        if draft.routes.holder[job] != NOBODY:
            draft.remove(job)
        without = draft.save()
        for where in list(insertions(draft, job)):
            draft.restore(without)
            draft.insert(job, where)
            yield


@pytest.mark.parametrize(("number", "weight"), list(product((1, 2, 3), (0.5, 1.0))))
def test_no_single_move_improves_on_the_local_search(number, weight):
    district = crowded_district(number + int(10 * weight))
    search = DynaRoute(district, Objective(number, True, weight))
    search.descend()
    found = search.score
    assert district.draft.cost < INFEASIBLE
    assert min(search.score for _ in neighbours(district.draft)) == found


def test_shaking_is_never_worse_than_local_search_and_often_better():
    gains = []
    for seed in range(4):
        search = DynaRoute(crowded_district(seed), SHORTEST)
        search.search(shakes=0)
        before = search.score
        search.search(shakes=50, trials=5)
        assert search.score <= before
        gains.append(search.score < before)
    assert any(gains)


def test_exchange_gives_a_far_requests_place_to_a_near_one():
    district = district_with([collection("f", 55), collection("n", -20)], fleet(1, hours=2), deadlines="hard")
    give(district, 0, "f")
    DynaRoute(district, SHORTEST).descend()
    assert loads(district) == ["n"]


def test_exchange_swaps_two_requests_that_neither_day_has_room_to_add():
    requests = [collection("f", 55, last=1), collection("n", -20, last=1)]
    district = district_with(requests, fleet(hours=2), deadlines="hard")
    give(district, 0, "f")
    give(district, 1, "n")
    DynaRoute(district, SHORTEST).descend()
    assert [district.draft.route(day)[0].request_id for day in (0, 1)] == ["n", "f"]


def crossed_trucks():
    """Two full trucks that each go east and west. There is no time for a second trip."""
    places = {"a": 20, "b": 21, "y": -20, "z": -21}
    orders = [order(name, place, load=1) for name, place in places.items()]
    district = district_with(orders, fleet(1, vehicles=2, hours=1.4, capacity=2), deadlines="hard")
    give(district, 0, "a", "z")
    give(district, 1, "b", "y")
    return district, PeriodicSearch(district, selected=district.last == 0)


def test_tabu_search_passes_through_an_overloaded_route():
    district, search = crossed_trucks()
    search.polish(iterations=20)
    assert loads(district) == ["ab", "yz"]
    assert district.draft.cost == 84_000 * district.draft.prices.metre


def test_tabu_search_never_ends_on_an_overloaded_route():
    orders = [order(name, 20, load=1) for name in "abc"]
    district = district_with(orders, fleet(1, vehicles=2, hours=1, capacity=2))
    search = PeriodicSearch(district, selected=district.last == 0)
    search.start(district.first)
    search.polish(iterations=50)
    assert sorted(map(len, loads(district))) == [1, 2]


@pytest.mark.parametrize("seed", range(3))
def test_the_periodic_search_keeps_every_rule_and_loses_nothing_to_its_start(seed):
    district = crowded_district(seed)
    search = PeriodicSearch(district, selected=district.last >= 0)
    search.start(district.last)
    start = search.score
    search.search(PeriodicBudget(iterations=400, tabu_patience=10, ruin_patience=5))
    assert search.score < start
    assert district.draft.cost < INFEASIBLE
