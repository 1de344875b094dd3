import pytest

from dayrunner_routing import Draft
from dayrunner_routing.strategies.mitrovic_minic.double_horizon import DoubleHorizon
from dayrunner_routing.strategies.mitrovic_minic.utility import utility
from tests.support.builders import request, shift
from tests.support.live_operation import LiveOperation
from tests.support.moments import view_of

AS_PUBLISHED = {"slack_km_per_hour": 60}


def utility_km(new, shift_end=None, **options):
    """Of collecting `new` before a stop at (60, 0), for which the courier may leave until minute 140."""
    live = LiveOperation(shift("v", 0, shift_end=shift_end), deadlines="hard")
    live.accept(request("a", 60, pickup_by=200))
    live.assign(v="+a")
    live.accept(new)
    draft = Draft.near(view_of(live), ())
    horizon = DoubleHorizon(**AS_PUBLISHED | options).horizon(draft)
    found = utility(draft.problem, draft.routes, draft.job_index["new"], 0, 0, 0, horizon)
    return found / draft.prices.metre / 1000


# (30, 40) is 50 km from either end, so the detour d is 40 km. The courier can be there from minute 50 to 190.
@pytest.mark.parametrize(
    ("window", "options", "weight", "slack_lost"),
    [
        ({}, {}, 50 / 600, 0),
        ({"ready_at": 120}, {}, 120 / 600, 70),  # Equation 6.5.
        ({"pickup_by": 100}, {}, 50 / 600, 90),  # Equation 6.6.
        ({"ready_at": 60, "pickup_by": 100}, {}, 60 / 600, 100),  # Equation 6.9.
        ({"ready_at": 120}, {"shift_end": 240}, 120 / 240, 70),  # Equation 6.12.
        ({"ready_at": 120}, {"shift_end": 240, "weighting": "steady"}, 120 / 600, 70),  # Equation 6.13.
        ({"ready_at": 120}, {"weighting": "step", "short_term_minutes": 119}, 1, 70),
        ({"ready_at": 120}, {"weighting": "step", "short_term_minutes": 120}, 0, 70),
    ],
)
def test_the_utility_of_a_stop(window, options, weight, slack_lost):
    expected = (1 - weight) * 40 + weight * slack_lost
    assert utility_km(request("new", (30, 40), **window), **options) == pytest.approx(expected, abs=1e-3)


def test_a_delivery_deadline_narrows_the_pickup_and_counts_for_both_stops():
    # The pickup is due by 150 - 40, and could otherwise have been left as late as 200 - 50.
    pickup = (1 - 50 / 600) * 40 + 50 / 600 * (190 - 110)
    delivery = (1 - 90 / 600) * 20 + 90 / 600 * (150 + 40 - 150)
    found = utility_km(request("new", (30, 40), (30, 0), due_at=150))
    assert found == pytest.approx(pickup + delivery, abs=1e-3)


@pytest.mark.parametrize(("slack_km_per_hour", "taker"), [(0, "roomy"), (60, "tight")])
def test_a_narrow_window_goes_to_the_route_with_least_slack_to_lose(slack_km_per_hour, taker):
    live = LiveOperation(shift("roomy", 0), shift("tight", 0), deadlines="hard")
    live.accept(request("a", 200, pickup_by=600), request("b", (200, 30), pickup_by=215))
    live.assign(roomy="+a", tight="+b")
    live.accept(request("new", 100, pickup_by=110))
    view = view_of(live)
    (key,) = DoubleHorizon(iterations=0, slack_km_per_hour=slack_km_per_hour).plan(view).routes
    assert view.couriers[key].shift.vehicle_id == taker


@pytest.mark.parametrize(("short_term_minutes", "swapped"), [(49, False), (50, True)])
def test_the_search_moves_only_what_is_collected_in_the_short_term(short_term_minutes, swapped):
    live = LiveOperation(shift("west", 0), shift("east", 50), shift("north", (0, 90)))
    live.accept(request("w", 0, -1), request("e", 50, 51))
    live.assign(west="+e -e", east="+w -w")
    live.accept(request("new", (0, 90), (0, 91)))
    plan = DoubleHorizon(short_term_minutes=short_term_minutes).plan(view_of(live))
    assert len(plan.routes) == (3 if swapped else 1)
