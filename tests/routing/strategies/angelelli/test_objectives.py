import pytest

from dayrunner_routing.strategies.angelelli.objectives import Objective, PlanTotals, score

ONE_DAY = [Objective(number, False, 1.0) for number in (1, 2, 3)]
TWO_DAYS = [Objective(number, True, 1.0) for number in (1, 2, 3)]


def plan(due=2, early=0, put_off=0, today=100, tomorrow=0):
    """Unpostponable requests served, postponable ones served today and tomorrow, and each day's length."""
    return PlanTotals(due, early, put_off, due + early, put_off, today, tomorrow)


def best(objective, **plans):
    first, second = sorted(plans, key=lambda name: score(objective, plans[name]))[:2]
    assert score(objective, plans[first]) < score(objective, plans[second])
    return first


@pytest.mark.parametrize("objective", ONE_DAY + TWO_DAYS)
def test_one_more_unpostponable_request_outranks_all_else(objective):
    long = plan(due=3, today=10**12, tomorrow=10**12)
    assert best(objective, long=long, short=plan(early=50, put_off=50, today=1, tomorrow=1)) == "long"


@pytest.mark.parametrize("objective", TWO_DAYS)
def test_over_two_days_the_postponable_requests_served_come_second(objective):
    assert best(objective, more=plan(put_off=3, today=900, tomorrow=900), fewer=plan(early=2)) == "more"


@pytest.mark.parametrize(("number", "winner"), [(1, "neither"), (2, "both"), (3, "near")])
def test_each_one_day_objective_has_its_own_favourite(number, winner):
    """50, 37 and 60 a request."""
    plans = {"neither": plan(), "near": plan(early=1, today=110), "both": plan(early=2, today=240)}
    assert best(Objective(number, False, 1.0), **plans) == winner


@pytest.mark.parametrize(("number", "winner"), [(1, "neither"), (2, "both"), (3, "near")])
def test_each_two_day_objective_has_its_own_favourite(number, winner):
    plans = {
        "neither": plan(put_off=2, tomorrow=200),
        "near": plan(early=1, put_off=1, today=110, tomorrow=150),
        "both": plan(early=2, today=240),
    }
    assert best(Objective(number, True, 1.0), **plans) == winner


@pytest.mark.parametrize(("weight", "winner"), [(0.5, "early"), (0.75, "put_off"), (1.0, "put_off")])
def test_the_weight_trades_today_against_tomorrow(weight, winner):
    """40 more today saves 100 tomorrow."""
    plans = {"early": plan(early=1, today=140), "put_off": plan(put_off=1, tomorrow=100)}
    assert best(Objective(1, True, weight), **plans) == winner


def test_a_weight_of_one_puts_today_before_any_saving_tomorrow_which_still_breaks_ties():
    plans = {
        "dearer_today": plan(put_off=1, today=101),
        "far": plan(put_off=1, tomorrow=10**12),
        "farther": plan(put_off=1, tomorrow=10**12 + 1),
    }
    assert best(Objective(1, True, 1.0), **plans) == "far"


def test_the_third_objective_divides_each_day_by_its_own_requests():
    found = score(Objective(3, True, 0.75), plan(early=2, put_off=5, today=100, tomorrow=200))
    assert found[3] == 0.75 * 25 + 0.25 * 40
