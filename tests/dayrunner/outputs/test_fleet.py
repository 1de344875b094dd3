"""Each shift's totals and the visits to depots, in the result and in the printed summary."""

from pathlib import Path

import pytest

import dayrunner
from dayrunner.cli.printing import print_run
from dayrunner.outputs.fleet import fleet_cost
from tests.support.builders import depot, minute, request, scenario, shift

ORDERS = [request(name, None, 10, load=1, pickup_minutes=2) for name in "abc"]


def test_loading_without_a_drive_is_a_visit_although_it_has_no_row():
    result = dayrunner.run(scenario(ORDERS[:2], [shift("van")]), "insertion", "drive-first")
    (visit,) = result.depot_visits
    assert (visit.depot, sorted(visit.loaded), visit.unloads) == ("", ["a", "b"], False)
    assert (minute(visit.service_start), minute(visit.service_end)) == (0, 4)
    assert [stop.kind for stop in result.stops] == ["delivery", "delivery"]


def test_the_cost_is_made_of_each_shifts_own_prices():
    requests = [request("near", 1, 3, delivery_minutes=3), request("far", 104, 110)]
    fleet = [shift("a", per_km=2, per_vehicle=5), shift("b", 100, per_hour=0)]
    result = dayrunner.run(scenario(requests, fleet, costs={"per_hour": 60}), "insertion", "drive-first")
    assert fleet_cost(result.shifts) == pytest.approx((2 * 2 + 6, 2 * 1 + 4, 6, 5))
    assert (result.summary.cost, result.summary.working_cost) == (27, 6)


def test_the_printed_summary_shows_depots_and_limits(capsys):
    fleet = [shift("van", max_km=40, max_stops=5, per_hour=60)]
    result = dayrunner.run(
        scenario(ORDERS, fleet, depots=[depot("hub\x1b[2J", 4)]), "insertion", "drive-first"
    )
    print_run(result, Path("out"))
    printed = capsys.readouterr().out
    lines = [" ".join(line.split()) for line in printed.splitlines()]
    assert {"Working hours 0.3", "Cost of working hours 16.0", "van 10.0 of 40.0 3 of 5 0.27"} <= set(lines)
    assert lines[lines.index("Depot Visits Orders loaded Unloadings") + 1].endswith("[2J 1 3 0")
    assert "\x1b" not in printed
