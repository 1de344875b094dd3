from datetime import timedelta

import pytest

import dayrunner
from dayrunner.generators import generate


def depot(**options):
    return generate("depot", 1, {"orders": 60} | options)


def places(rows):
    return [(row.delivery_x, row.delivery_y, row.load) for row in rows]


def test_same_day_orders_change_only_their_own_times():
    plain, mixed = depot(), depot(same_day=0.25, history_days=1)
    assert {row.created_at.hour for row in plain.requests} == {7}
    assert mixed.requests[:45] == plain.requests[:45]
    assert places(mixed.requests) == places(plain.requests)
    assert len({row.created_at for row in mixed.requests[45:]}) == 15


def test_hourly_orders_come_on_the_hour():
    times = {f"{row.created_at:%H:%M:%S}" for row in depot(same_day=1, arrivals="hourly").requests}
    assert times == {f"{hour:02}:00:00" for hour in range(9, 15)}


def test_a_same_day_order_has_a_promise_or_a_window_yet_to_open():
    rows = depot(same_day=1, windows=0.5, promise_minutes=90).requests
    assert {row.due_at - row.created_at for row in rows if not row.deliver_after} == {timedelta(minutes=90)}
    assert min(row.deliver_after - row.created_at for row in rows if row.deliver_after) >= timedelta(0)
    assert max(row.due_at for row in depot(same_day=1, promise_minutes=600).requests).hour == 17


def test_history_is_other_orders_on_the_days_before():
    day = depot(same_day=0.5, history_days=2)
    assert [{row.created_at.day for row in rows} for rows in day.history] == [{15}, {14}]
    assert len({tuple(places(rows)) for rows in (day.requests, *day.history)}) == 3


@pytest.mark.parametrize("arrivals", ["trickle", "hourly"])
def test_two_vans_serve_a_small_day(arrivals):
    day = depot(orders=20, vans=2, same_day=1, arrivals=arrivals)
    assert dayrunner.run(day, "insertion", "drive-first").summary.served == 20
