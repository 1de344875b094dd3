import math
from dataclasses import replace
from functools import cache
from itertools import combinations

import numpy as np
import pytest
from click.testing import CliRunner
from hypothesis import given, settings
from hypothesis import strategies as st

import dayrunner
from dayrunner.bounds import fleet_bounds, stops
from dayrunner.bounds.graphs import end_time_bound, fewest_chains
from dayrunner.cli import main
from dayrunner.scenarios import save
from dayrunner_core.errors import InputError
from tests.support.builders import depot, request, scenario, shift
from tests.support.days import depot_day, mixed_day

points = st.tuples(st.integers(-10, 10), st.integers(-10, 10))
errands = st.tuples(points, points, st.integers(0, 90), st.integers(1, 50), st.integers(0, 5))


def fewest_vehicles(trips):
    """By trying every order of every subset, in city blocks."""

    def can_finish(here, at, waiting, aboard):
        for trip in waiting | aboard:
            pickup, delivery, made, due, service = trips[trip]
            there = delivery if trip in aboard else pickup
            start = max(at + abs(here[0] - there[0]) + abs(here[1] - there[1]), made)
            if start <= due and can_finish(there, start + service, waiting - {trip}, aboard ^ {trip}):
                return True
        return not (waiting or aboard)

    @cache
    def fewest(left):
        groups = (frozenset(group) for size in range(len(left)) for group in combinations(left, size + 1))
        options = (1 + fewest(left - group) for group in groups if min(left) in group and fits(group))
        return min(options, default=math.inf) if left else 0

    fits = cache(lambda group: can_finish((0, 0), 0, group, frozenset()))
    return fewest(frozenset(trip for trip in range(len(trips)) if fits(frozenset([trip]))))


@settings(max_examples=80)
@given(st.lists(errands, min_size=2, max_size=5))
def test_the_bounds_bracket_the_optimum(drawn):
    trips = [(a, b, made // 3, made // 3 + 12 + allowed, service) for a, b, made, allowed, service in drawn]
    rows = [
        request(f"r{n}", a, b, created_at=made, due_at=due, pickup_minutes=service, delivery_minutes=service)
        for n, (a, b, made, due, service) in enumerate(trips)
    ]
    bounds = fleet_bounds(scenario(rows, [shift("v", 0, shift_start=0)], travel={"model": "manhattan"}))
    assert bounds.lower <= fewest_vehicles(trips) <= bounds.upper <= len(trips) - len(bounds.hopeless)


def bounds_of(*requests, shifts=None, **rules):
    return fleet_bounds(scenario(requests, shifts or [shift("v", 0, shift_start=0)], **rules))


def test_narrow_windows_pin_the_fleet_down():
    def sharp(id, place, at):
        return request(id, place, ready_at=at, pickup_by=at)

    bounds = bounds_of(sharp("a", 10, 10), sharp("b", -10, 10), sharp("c", 20, 20), sharp("d", 0, 20))
    assert (bounds.by_precedence, bounds.upper) == (2, 2)


def test_conflicts_show_what_a_cycle_in_the_precedence_graph_hides():
    # Either pickup can follow the other, but then one of the deliveries is late.
    bounds = bounds_of(request("a", 1, 20, due_at=30), request("b", -1, -20, due_at=30), request("c", 0, 1))
    assert (bounds.by_precedence, bounds.by_conflicts, bounds.upper) == (1, 2, 2)


def test_a_request_that_nobody_can_serve_is_left_out():
    bounds = bounds_of(request("far", 50, 60, due_at=59), request("near", 5, 6, due_at=59))
    assert (bounds.hopeless, bounds.lower, bounds.upper) == (("far",), 1, 1)
    assert bounds_of(request("far", 50, 60, due_at=59)).upper == 0


@pytest.mark.parametrize(
    "mixed",
    [
        {"shifts": [shift("slow", 0, shift_start=0), shift("fast", 0, shift_start=0, speed_kmh=120)]},
        {"travel": {"speed_factors": {"00:00": 2, "12:00": 1}}},
    ],
)
def test_the_lower_bound_takes_the_best_speed_and_the_upper_the_worst(mixed):
    requests = request("a", 10, pickup_by=10), request("b", -10, pickup_by=20)
    bounds = bounds_of(*requests, **mixed)
    assert (bounds_of(*requests).lower, bounds.lower, bounds.upper) == (2, 1, 2)


def test_requests_without_deadlines_need_one_vehicle():
    bounds = bounds_of(request("a", 10, 20), request("b", None, 5), request("c", 7))
    assert (bounds.lower, bounds.upper) == (1, 1)


def test_chains_may_share_a_node():
    cross = np.zeros((5, 5), bool)
    cross[[0, 1, 2, 2], [2, 2, 3, 4]] = True
    assert fewest_chains(cross) == 2


def test_requests_that_take_no_time_do_not_form_a_cycle():
    assert (
        end_time_bound(stops.Stops(np.zeros(8), np.zeros(8), 5.0 * np.kron(1 - np.eye(2), np.ones((4, 4)))))
        == 2
    )


@pytest.mark.parametrize("seed", range(5))
def test_every_column_is_taken(seed):
    bounds = fleet_bounds(mixed_day(seed))
    assert 1 <= bounds.lower <= bounds.upper <= bounds.requests


def test_an_order_is_loaded_at_its_depot_and_not_where_the_shift_starts():
    order, depots = request("a", None, 30, due_at=35), [depot("hub", 20), depot("far", -50)]
    assert bounds_of(order, request("b", 25, ready_at=25, pickup_by=25), depots=depots[:1]).lower == 1
    assert bounds_of(order, depots=depots[1:]).hopeless == ("a",)
    assert bounds_of(order, depots=depots).hopeless == ()
    assert bounds_of(request("a", None, 30, due_at=35, depot="far"), depots=depots).hopeless == ("a",)
    with pytest.raises(InputError, match="request 'a': depot: 'shed' is not known"):
        bounds_of(request("a", None, 30, depot="shed"), depots=depots)


@pytest.mark.parametrize(
    ("terms", "hub"),
    [
        ({}, {"loading_minutes": 30}),
        ({"delivery_setup_minutes": 30}, {}),
        ({}, {"closes_at": "08:05"}),
    ],
)
def test_the_upper_bound_counts_loading_set_up_and_a_depots_hours(terms, hub):
    def bounds(terms, hub):
        first = request("a", None, 10, ready_at=0, pickup_by=0, due_at=40, **terms)
        return bounds_of(first, request("b", None, -10, due_at=40), depots=[depot("hub", **hub)])

    assert (bounds({}, {}).upper, bounds(terms, hub).lower, bounds(terms, hub).upper) == (1, 1, 2)


def test_the_upper_bound_waits_for_a_window_to_open():
    """Only a wait from minute 10 to 40 serves `a`, and then `b` is out of reach."""
    gap = request("a", 0, 10, ready_at=0, pickup_by=0, delivery_windows=[(0, 5), (40, 45)])
    bounds = bounds_of(gap, request("b", -10, ready_at=30, pickup_by=30))
    assert bounds.lower <= bounds.upper == 2


@pytest.mark.parametrize("seed", range(12))
def test_no_run_serves_on_time_with_fewer_shifts_than_the_lower_bound(seed):
    day = depot_day(seed, requests=30, vehicles=6, noisy=False, on_breakdown="strand")
    result = dayrunner.run(day, "insertion")
    on_time = {each.id for each in result.outcomes if each.status == "served" and not each.late_s}
    bounds = fleet_bounds(replace(day, requests=tuple(row for row in day.requests if row.id in on_time)))
    assert bounds.hopeless == ()
    assert 1 <= bounds.lower <= min(result.summary.shifts_used, bounds.upper)


def test_too_many_requests_are_refused(monkeypatch):
    monkeypatch.setattr(stops, "MAX_REQUESTS", 1)
    with pytest.raises(InputError, match="2 requests, and the bounds take at most 1"):
        bounds_of(request("a", 1), request("b", 2))


def test_the_command(tmp_path):
    requests = [request("a", 10, due_at=10), request("b", -10, due_at=10), request("far", 99, due_at=10)]
    save(scenario(requests, [shift("v", 0, shift_start=0)]), tmp_path / "day")
    answer = CliRunner().invoke(main, ["bounds", str(tmp_path / "day")])
    lines = {" ".join(line.split()) for line in answer.stdout.splitlines()}
    assert {"Vehicles, at least 2", "Vehicles, at most 2", "Left out: far"} <= lines
