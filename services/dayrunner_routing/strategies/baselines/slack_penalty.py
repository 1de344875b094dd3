"""Puts a price on the room that a plan leaves for requests still to come."""

import numpy as np

from dayrunner_core.model import NEVER
from dayrunner_routing import Draft, View


def more_to_come(view: View) -> bool:
    """Judged by history or, without any, by whether requests have been streaming in."""
    if view.forecast.days and view.forecast.expected(view.now, view.now + 4 * 3_600):
        return True
    return any(request.created_at < view.now for request in view.today[:1])


def typical_trip(draft: Draft) -> tuple[float, float]:
    """The mean metres and seconds of the draft's requests. They set the scale for any city."""
    problem, vehicle = draft.problem, draft.problem.vehicles[0]
    places = problem.nodes["place"].reshape(-1, 2)
    places = np.where(places > 0, places, vehicle["depot"])[problem.jobs["aboard"] == 0]
    if not len(places):
        return 1_000.0, 60.0
    effort = problem.effort[0][places[:, 0], places[:, 1]].mean()
    seconds = effort * np.median(problem.vehicles["pace"]) / 1e6
    return max(float(problem.metres[0][places[:, 0], places[:, 1]].mean()), 1), max(float(seconds), 1)


def price_tightness(draft: Draft, trips: float, share: float) -> None:
    """A stop that is planned within `trips` typical trips of its deadline pays `share` of driving's cost."""
    metres, seconds = typical_trip(draft)
    nodes = draft.problem.nodes
    nodes["tight_from"] = nodes["due"] - round(trips * seconds)
    nodes["tight_cost"] = np.where(
        nodes["due"] < NEVER // 2, round(share * draft.prices.metre * metres / seconds), 0
    )
    draft.reprice()
