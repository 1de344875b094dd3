import numpy as np

from dayrunner_routing.fleet import FIRST_RANKED, FleetIndex
from tests.support.builders import request, shift
from tests.support.live_operation import LiveOperation


def test_couriers_are_ranked_by_distance_beyond_those_sorted_first():
    count = 2 * FIRST_RANKED
    live = LiveOperation(*(shift(f"v{km}", (km, 0)) for km in np.random.default_rng(0).permutation(count)))
    live.accept(request("r", (0, 0), (0, 1)))
    fleet = FleetIndex().update(live.state).frozen()
    busy, idle = fleet.ranked(live.state.jobs["r"].request, live.state.now)
    assert not list(busy)
    assert [live.state.couriers[key].place[0] for key in idle] == list(range(count))


def test_bounds_survive_the_paths_being_moved_and_an_earlier_copy_keeps_its_own():
    live, index = LiveOperation(*(shift(f"v{n}", (n, 0)) for n in range(5))), FleetIndex()
    live.accept(request("new", (2, 2), (3, 3), due_at=10))
    new, now = live.state.jobs["new"].request, live.state.now
    earlier = index.update(live.state).frozen()
    earlier_bounds = earlier.least_costs(new, now)
    for n in range(20):
        live.accept(request(f"r{n}", (n % 7, 1), (n % 5, 4)))
        live.assign(**{f"v{n % 5}": f"{live.route(f'v{n % 5}')} +r{n} -r{n}"})
        fresh = FleetIndex().update(live.state).frozen()
        assert (index.update(live.state).frozen().least_costs(new, now) == fresh.least_costs(new, now)).all()
    assert index.frozen().paths is not earlier.paths
    assert (index.frozen().least_costs(new, now) != earlier_bounds).any()
    assert (earlier.least_costs(new, now) == earlier_bounds).all()
