import sys
from dataclasses import replace

import pytest

import dayrunner
from benchmarks.common.data import DEFAULT_FOLDER, PublicData
from dayrunner_core.runtime import plugins
from dayrunner_routing.strategies.peers import peer
from tests.support.builders import outcomes, request, scenario, shift, story
from tests.support.days import mixed_day
from tests.support.rules import assert_sound

QUICK = {"pyvrp": {"iterations": 30, "threads": 1}, "vroom": {"exploration": 1, "threads": 1}}


@pytest.fixture(params=QUICK)
def name(request):
    pytest.importorskip(request.param)
    return request.param


@pytest.fixture
def adopted(monkeypatch):
    """For each of the solver's solutions, whether it kept the rules."""
    verdicts, adopt = [], peer.adopt

    def noting(draft, tours):
        plan = adopt(draft, tours)
        verdicts.append(plan is not None)
        return plan

    monkeypatch.setattr(peer, "adopt", noting)
    return verdicts


def run(day, name, **options):
    result = dayrunner.run(day, name, "drive-first", QUICK[name] | options)
    assert_sound(day, result)
    return result


def within_reach(day):
    """Without the rules that the solvers object to."""
    no_break = dict.fromkeys(("break_after", "break_by", "break_minutes"))
    travel = day.settings.travel.model_copy(update={"speed_factors": {}})
    return replace(
        day,
        settings=day.settings.model_copy(update={"travel": travel}),
        requests=tuple(
            row.model_copy(update={"max_ride_minutes": None})
            for row in day.requests
            if row.pickup_x is not None
        ),
        shifts=tuple(row.model_copy(update=no_break) for row in day.shifts),
        history=(),
    )


@pytest.mark.parametrize("budget", [{}, {"milliseconds": 300}])
def test_it_mends_what_insertion_gets_wrong(name, budget):
    # Insertion gives a to the nearer courier, and then b costs a long way round.
    day = scenario(
        [request("a", 4, 4.5, due_at=7), request("b", -5, -6, due_at=18)],
        [shift("west", 0), shift("east", 10)],
        deadlines="hard",
    )
    assert dayrunner.run(day, "insertion").summary.distance_km == 15
    assert run(day, name, **budget).summary.distance_km == 12.5


def test_a_parcel_aboard_stays_although_another_courier_is_nearer_to_its_door(name, adopted):
    day = scenario(
        [request("a", 1, 30), request("b", 2, 3, created_at=0.5)], [shift("holder", 0), shift("near", 30)]
    )
    assert story(run(day, name), "holder") == ["+a", "+b", "-b", "-a"]
    assert set(adopted) == {True}


def test_under_soft_deadlines_a_hopeless_promise_is_served_and_makes_no_other_late(name, adopted):
    day = scenario(
        [request("hopeless", 10, 20, due_at=5), request("tight", 0, -3, due_at=3)], [shift("v"), shift("w")]
    )
    late_s = {key: outcome.late_s for key, outcome in outcomes(run(day, name)).items()}
    assert late_s == {"hopeless": 15 * 60, "tight": 0}
    assert set(adopted) == {True}


def test_a_higher_priority_displaces_a_lower(name):
    day = scenario(
        [
            request("first", 0, 5),
            request("low", 6, 30, pickup_by=7, due_at=31),
            request("high", 4, -20, created_at=1, pickup_by=7, due_at=31, priority=1),
        ],
        [shift("v")],
        deadlines="hard",
    )
    statuses = {key: outcome.status for key, outcome in outcomes(run(day, name)).items()}
    assert statuses == {"first": "served", "low": "unserved", "high": "served"}


def test_the_solver_is_told_the_rules_and_so_nearly_always_keeps_them(name, adopted):
    for seed in range(6):
        run(within_reach(mixed_day(seed, requests=12)), name)
    assert len(adopted) > 40
    assert sum(adopted) > 0.95 * len(adopted)


@pytest.mark.parametrize(
    ("day", "complaint"),
    [
        (
            scenario([request("a", 1, 2, max_ride_minutes=5)], [shift("v")]),
            "max_ride_minutes, which request 'a' has",
        ),
        (
            scenario([], [shift("v", break_after=1, break_by=9, break_minutes=5)]),
            "break_minutes, which vehicle 'v' has",
        ),
        (scenario([], [shift("v")], travel={"speed_factors": {"08:00": 0.5}}), "speed_factors"),
        (scenario([request("a", None, 2)], [shift("v"), shift("w", 5)]), "'a' may load at any depot"),
    ],
)
def test_it_objects_to_what_it_cannot_model(name, day, complaint):
    with pytest.raises(dayrunner.InputError, match=complaint):
        dayrunner.run(day, name)


def test_it_loads_at_a_single_depot(name, adopted):
    day = scenario([request("a", None, 2, load=1), request("b", None, 3, load=1)], [shift("v", capacity=2)])
    assert run(day, name).summary.distance_km == 3
    assert set(adopted) == {True}


@pytest.mark.skipif(not DEFAULT_FOLDER.exists(), reason="needs the public data")
def test_it_reaches_the_best_known_on_an_easy_static_instance(name):
    day = dayrunner.import_file("li-lim", PublicData().path("li-lim/lc101.txt"))
    options = {"iterations": 5} if name == "pyvrp" else {}
    assert run(day, name, **options).summary.distance_km == pytest.approx(828.94, abs=0.05)


def test_a_missing_package_names_its_extra(name, monkeypatch):
    monkeypatch.setitem(sys.modules, name, None)
    monkeypatch.delitem(sys.modules, f"dayrunner_routing.strategies.peers.{name}", raising=False)
    with pytest.raises(dayrunner.InputError, match=rf"optional extra '{name}': pip install '\.\[{name}\]'"):
        plugins.find.__wrapped__("routing", name)
