"""Where requests and planned routes lie, for cutting a large problem into districts."""

from collections.abc import Iterable, Sequence

import numpy as np

from dayrunner_core.travel.geometric import Geometric
from dayrunner_routing.engine.arrays import Floats
from dayrunner_routing.strategy import Plan
from dayrunner_routing.view import View


def jobs_on(view: View, plan: Plan, key: str) -> list[str]:
    """The requests on a courier's route under the plan."""
    return list(
        dict.fromkeys(stop[0] for stop in (plan.routes[key] if key in plan.routes else view.route(key)))
    )


def points(view: View, request_ids: Iterable[str]) -> Floats:
    """Each request's first place, as a point in km."""
    point = Geometric(view.settings.travel).point
    places = (view.jobs[request_id].request.first_place for request_id in request_ids)
    return np.array([point(place) for place in places]).reshape(-1, 3)


def centres(view: View, plan: Plan, keys: Sequence[str]) -> Floats:
    """The mean point of each courier's requests. Each must have some."""
    return np.array([points(view, jobs_on(view, plan, key)).mean(axis=0) for key in keys]).reshape(-1, 3)
