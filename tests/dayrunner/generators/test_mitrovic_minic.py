from collections import Counter

import pytest

from dayrunner.bounds import fleet_bounds
from dayrunner.generators import generate
from dayrunner.importers.lines import at_minute
from dayrunner_core.errors import InputError


def day(seed=0, **options):
    return generate("mitrovic-minic", seed, {"history_days": 0} | options)


@pytest.mark.parametrize(
    ("instances", "period", "shares"),
    [("first", 600, {1: 0.2, 2: 0.3, 4: 0.5}), ("second", 800, {2: 0.3, 4: 0.4, 6: 0.3})],
)
def test_service_types_have_the_published_shares_and_end_within_the_period(instances, period, shares):
    requests = day(instances=instances, requests=2_000, vehicles=1).requests
    hours = Counter((row.due_at - row.created_at).total_seconds() / 3600 for row in requests)
    assert {promise: count / 2_000 for promise, count in hours.items()} == pytest.approx(shares, abs=0.03)
    assert at_minute(period - 10) < max(row.due_at for row in requests) <= at_minute(period)


def test_every_request_can_be_served():
    assert fleet_bounds(day(requests=300)).hopeless == ()


def test_the_fleet_and_the_history_leave_the_day_as_it_is():
    plain, other = day(), day(depot=False, vehicles=7, history_days=2)
    assert plain.requests == other.requests != day(seed=1).requests
    assert {(row.start_x, row.start_y) for row in plain.shifts} == {(20, 30)}
    assert len({(row.start_x, row.start_y) for row in other.shifts}) == 7
    assert [
        (plain.requests[0].created_at.date() - rows[0].created_at.date()).days for rows in other.history
    ] == [1, 2]
    assert other.history[0][0].pickup_x != plain.requests[0].pickup_x


def test_an_area_too_large_for_the_promises_is_refused():
    with pytest.raises(InputError, match="side_km is too large"):
        day(side_km=200)
