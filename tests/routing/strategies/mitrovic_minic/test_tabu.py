import numpy as np
import pytest

import dayrunner
from dayrunner.generators import generate
from dayrunner_core.errors import InputError
from dayrunner_routing import Draft, Routing
from dayrunner_routing.strategies.mitrovic_minic.chains import iterate
from dayrunner_routing.strategies.mitrovic_minic.tabu import Tabu
from dayrunner_routing.strategies.mitrovic_minic.tabu_state import new_search
from tests.support.builders import request, shift
from tests.support.days import mixed_day
from tests.support.live_operation import LiveOperation
from tests.support.moments import view_of
from tests.support.rules import assert_sound


def whole_draft(live):
    view = view_of(live)
    return Draft(view, view.couriers, view.waiting)


def holders(draft):
    return {
        job.id: draft.keys[draft.routes.holder[index]].split("@")[0] for index, job in enumerate(draft.jobs)
    }


def ring(**rules):
    """Each courier has the collection beside the next one, and room for no second."""
    corners = {"a": (0, 0), "b": (30, 0), "c": (0, 40)}
    live = LiveOperation(*(shift(name, place, capacity=1) for name, place in corners.items()), **rules)
    live.accept(*(request(f"at-{name}", place, load=1) for name, place in corners.items()))
    live.assign(a="+at-b", b="+at-c", c="+at-a")
    return whole_draft(live)


@pytest.mark.parametrize(("longest_chain", "km"), [(1, 120), (2, 60), (3, 0)])
def test_one_iteration_turns_a_cycle_as_long_as_the_chain(longest_chain, km):
    draft = ring(costs={"per_reassignment": 0})
    Tabu(iterations=1, longest_chain=longest_chain).search(draft, range(3))
    assert draft.cost == 1000 * km * draft.prices.metre


def test_a_request_whose_courier_is_committed_stays():
    draft = ring(commit_minutes=5)
    Tabu().search(draft, range(3))
    assert holders(draft) == {"at-b": "a", "at-c": "b", "at-a": "c"}


def test_the_search_opens_no_new_route():
    live = LiveOperation(shift("far", 50), shift("unused", 0))
    live.accept(request("a", 1, 2))
    live.assign(far="+a -a")
    draft = whole_draft(live)
    Tabu().search(draft, [0])
    assert holders(draft) == {"a": "far"}


def test_it_moves_uphill_and_may_not_return_until_the_tenure_ends():
    live = LiveOperation(shift("near", 0), shift("far", 50))
    live.accept(request("a", 1, 2), request("fixed", 50, 51))
    live.assign(near="+a -a", far="+fixed -fixed")
    draft, rules, seen = whole_draft(live), (10, 4, (3, 3)), []
    start = draft.save()
    search = new_search(draft, [draft.job_index["a"]], *rules)
    for iteration in range(5):
        iterate(search, iteration, iteration + 1)
        seen.append(holders(draft)["a"])
    assert seen == ["far", "far", "far", "far", "near"]
    assert np.array_equal(search.best[:, :3], start[:, :3])


@pytest.mark.parametrize("seed", range(3))
def test_each_chain_changes_the_cost_by_what_was_predicted(seed):
    day = generate("mitrovic-minic", seed, {"requests": 25, "vehicles": 12, "history_days": 0})
    live = LiveOperation(
        *(shift(row.id, (row.start_x, row.start_y), capacity=3) for row in day.shifts), deadlines="hard"
    )
    for number, row in enumerate(day.requests):
        places = (row.pickup_x, row.pickup_y), (row.delivery_x, row.delivery_y)
        live.accept(request(row.id, *places, due_at=120 + 5 * number, load=1 + number % 2))
    draft, rules = whole_draft(live).insert_waiting(), (10, 4, (5, 10))
    search, costs = new_search(draft, list(range(25)), *rules), [draft.cost]
    for iteration in range(60):
        iterate(search, iteration, iteration + 1)
        costs.append(draft.cost)
        assert costs[-1] - min(costs) == search.excess[0]
    draft.restore(search.best)
    assert draft.score == (0, min(costs))
    assert min(costs) < costs[0]


@pytest.mark.parametrize("strategy", ["tabu", "double-horizon"])
@pytest.mark.parametrize("seed", range(10, 14))
def test_the_searches_cope_with_every_column(strategy, seed):
    day = mixed_day(seed, requests=20, vehicles=4)
    assert_sound(day, dayrunner.run(day, strategy, "advanced-dynamic"))


def test_tenures_must_be_in_order():
    with pytest.raises(InputError, match="shortest_tenure is above"):
        Routing.named("tabu", {"shortest_tenure": 11})
