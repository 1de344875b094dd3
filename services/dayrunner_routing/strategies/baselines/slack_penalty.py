"""Penalises stops planned close to their deadlines, to keep slack for future requests and for delays."""

import numpy as np

from dayrunner_core.model import NEVER
from dayrunner_routing import Draft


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
    """Charge each second within `trips` typical trips of a deadline at `share` of the cost of driving."""
    metres, seconds = typical_trip(draft)
    nodes, cost = draft.problem.nodes, round(share * draft.prices.metre * metres / seconds)
    tight = (nodes["due"] < NEVER // 2) & (nodes["wait_cost"] == 0)
    nodes["wait_from"][tight], nodes["wait_cost"][tight] = nodes["due"][tight] - round(trips * seconds), cost
    draft.reprice()
