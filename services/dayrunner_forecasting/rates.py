"""Turns the counts of past days into a rate for each weekday and half hour."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from dayrunner_core.forecast import DOUBT, DayCount

HALF_LIFE_DAYS = 14
"""A day weighs half as much as one this much later."""
CLOSED_AFTER_WEEKS = 2
"""A weekday that history has passed this often without a request is taken to be closed."""

_Rates = NDArray[np.float64]


def rates(counts: Sequence[DayCount]) -> tuple[_Rates, _Rates]:
    """The mean requests by slot, and the same with a row for each weekday from Monday."""
    dates, requests = (
        np.array([day.date for day in counts]),
        np.array([day.requests for day in counts], float),
    )
    weights = 0.5 ** np.minimum((dates.max() - dates) / HALF_LIFE_DAYS, 50)
    overall = np.average(requests, axis=0, weights=weights)
    by_weekday = np.tile(overall, (7, 1))
    passed = np.bincount(_weekday(np.arange(dates.min(), dates.max() + 1)), minlength=7)
    for weekday in range(7):
        if (own := _weekday(dates) == weekday).any():
            days = weights[own].sum() ** 2 / (weights[own] ** 2).sum()
            by_weekday[weekday] = _shrunk(
                np.average(requests[own], axis=0, weights=weights[own]), days, overall
            )
        elif passed[weekday] >= CLOSED_AFTER_WEEKS and len(dates) >= 4 * CLOSED_AFTER_WEEKS:
            by_weekday[weekday] = 0
    return overall, by_weekday


def _weekday(ordinals: NDArray[np.int64]) -> NDArray[np.int64]:
    return (ordinals - 1) % 7


def _shrunk(own: _Rates, days: float, overall: _Rates) -> _Rates:
    """James-Stein: the day's total and its shape each move from the overall ones as far as chance allows."""

    def believed(seen: _Rates, expected: _Rates) -> _Rates:
        used = expected > 0
        chi_square = days * ((seen - expected)[used] ** 2 / expected[used]).sum()
        share = max(1 - DOUBT * used.sum() / chi_square, 0) if chi_square else 0
        return expected + share * (seen - expected)

    total, usual_total = own.sum(keepdims=True), overall.sum(keepdims=True)
    shape: _Rates = believed(own, overall * total / usual_total) / total
    return shape * believed(total, usual_total)
