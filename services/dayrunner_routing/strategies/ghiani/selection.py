"""Picks the candidate with the least expected cost from as few samples as will do.

This is the fully sequential indifference-zone procedure of Kim and Nelson (2001).
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

Observe = Callable[[NDArray[np.int64], int], ArrayLike]
"""Gives what each of these candidates costs in the sample with this number. Numbers count up from 0."""


class SelectionSettings(NamedTuple):
    indifference: float  # A difference in expected cost that is too small to matter. Must be above 0.
    confidence: float = 0.9  # The least chance of picking the best, when it leads by `indifference` or more.
    first_samples: int = 10  # Taken of every candidate, to estimate variances. At least 2.
    most_samples: int = 1_000  # Then the leader is picked even if others remain, without the guarantee.


class Choice(NamedTuple):
    best: int
    samples: int


def select(
    count: int, observe: Observe, settings: SelectionSettings, out_of_time: Callable[[], bool] = lambda: False
) -> Choice:
    """Choose among candidates `0` to `count - 1`. Of equals the first wins, and with no time at all, 0.

    Candidates are compared by their differences, so `observe` should show all of them the same sample.
    """
    contenders = np.arange(count, dtype=np.int64)
    first: list[NDArray[np.float64]] = []
    while count > 1 and len(first) < settings.first_samples and not out_of_time():
        first.append(np.asarray(observe(contenders, len(first)), np.float64))
    if len(first) < settings.first_samples:
        return Choice(int(np.argmin(np.sum(first, axis=0))) if first else 0, len(first))
    totals, samples = np.sum(first, axis=0), len(first)
    allowances = _allowances(np.array(first), settings)
    while True:
        # How far one total may lie above another narrows with each sample, to nothing.
        margin = np.maximum(allowances - settings.indifference * samples / 2, 0)
        stays = np.all(totals[:, None] <= totals + margin, axis=1)
        among = np.ix_(stays, stays)
        contenders, totals, allowances = contenders[stays], totals[stays], allowances[among]
        if not margin[among].any() or samples >= settings.most_samples or out_of_time():
            return Choice(int(contenders[np.argmin(totals)]), samples)
        totals += np.asarray(observe(contenders, samples), np.float64)
        samples += 1


def _allowances(costs: NDArray[np.float64], settings: SelectionSettings) -> NDArray[np.float64]:
    """h² S² / 2δ for each pair, with S² the variance of their difference. A row of `costs` is a sample."""
    freedom, count = len(costs) - 1, costs.shape[1]
    h_squared = freedom * ((2 * (1 - settings.confidence) / (count - 1)) ** (-2 / freedom) - 1)
    variances = np.var(costs[:, :, None] - costs[:, None, :], axis=0, ddof=1)
    allowances: NDArray[np.float64] = h_squared * variances / (2 * settings.indifference)
    return allowances
