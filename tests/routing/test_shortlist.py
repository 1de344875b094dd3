import numpy as np
import pytest

import dayrunner
from dayrunner.generators import generate
from dayrunner_core.pace import Pace
from dayrunner_routing import Draft
from dayrunner_routing.engine.prices import Prices
from dayrunner_routing.shortlist import ROUNDING, insert_from_shortlist
from tests.support.builders import request, shift
from tests.support.live_operation import LiveOperation
from tests.support.moments import ViewRecorder, view_of


@pytest.mark.parametrize(("seed", "extra_s"), [(0, 0), (1, 90), (2, -90)])
def test_no_insertion_costs_less_than_its_bound_and_the_shortlist_finds_the_cheapest(
    seed, extra_s, monkeypatch
):
    def learn(pace, timings, now, zone):
        return Pace(pickup_extra_s=extra_s, delivery_extra_s=extra_s, timings=pace.timings + len(timings))

    monkeypatch.setattr("dayrunner_forecasting.service.learn_pace", learn)
    recorder = ViewRecorder()
    options = {"orders": 120, "couriers": 9, "history_days": 0, "noise": 0.3, "cancellations": 0.1}
    dayrunner.run(generate("city", seed, options), recorder)
    shortlisted = 0
    for view in (view for view in recorder.views if len(view.waiting) == 1):
        whole, unit = Draft(view, view.fleet.keys, view.waiting), Prices.unit(view.settings.costs)
        job = whole.job_index[view.waiting[0]]
        offers = [whole.best_insertion(job, vehicle) for vehicle in range(len(whole.keys))]
        bounds = view.fleet.least_costs(whole.jobs[job].request, view.now)
        assert all(offer.cost / unit >= bounds[offer.vehicle] - 0.2 for offer in offers if offer)
        if plan := insert_from_shortlist(view, 64):
            (key,) = plan.routes
            assert offers[whole.keys.index(key)].cost <= min(filter(None, offers)).cost * (1 + 5 * ROUNDING)
            shortlisted += 1
    assert (shortlisted > 50, recorder.views[-1].pace.pickup_extra_s) == (True, extra_s)


@pytest.mark.parametrize("seed", range(10))
def test_requests_that_come_together_are_placed_as_in_a_draft_of_the_whole_fleet(seed):
    places = iter(map(tuple, np.random.default_rng(seed).uniform(0, 20, (42, 2)).tolist()))
    live = LiveOperation(*(shift(f"v{n}", next(places)) for n in range(30)))
    live.accept(*(request(f"r{n}", next(places), next(places), due_at=20) for n in range(6)))
    view = view_of(live)
    assert insert_from_shortlist(view, 64) == Draft(view, view.couriers, view.waiting).insert_waiting().plan()
