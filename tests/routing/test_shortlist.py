import pytest

import dayrunner
from dayrunner.generators import generate
from dayrunner_routing import Draft
from dayrunner_routing.engine.prices import Prices
from dayrunner_routing.shortlist import ROUNDING, insert_alone


@pytest.mark.parametrize("seed", range(3))
def test_no_insertion_costs_less_than_its_bound_and_the_shortlist_finds_the_cheapest(seed):
    views = []

    class Spy:
        def plan(self, view):
            views.append(view)
            return Draft.near(view, ()).insert_waiting().plan()

    options = {"orders": 120, "couriers": 9, "history_days": 0, "noise": 0.3, "cancellations": 0.1}
    dayrunner.run(generate("city", seed, options), Spy())
    shortlisted = 0
    for view in (view for view in views if len(view.waiting) == 1):
        whole, unit = Draft(view, view.fleet.keys, view.waiting), Prices.unit(view.settings.costs)
        job = whole.job_index[view.waiting[0]]
        offers = [whole.best_insertion(job, vehicle) for vehicle in range(len(whole.keys))]
        bounds = view.fleet.least_costs(whole.jobs[job].request, view.now)
        assert all(offer.cost / unit >= bounds[offer.vehicle] - 0.2 for offer in offers if offer)
        if plan := insert_alone(view, view.waiting, 64):
            (key,) = plan.routes
            assert offers[whole.keys.index(key)].cost <= min(filter(None, offers)).cost * (1 + 5 * ROUNDING)
            shortlisted += 1
    assert shortlisted > 50
