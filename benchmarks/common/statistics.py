"""Means and ratios over instances, with 95% confidence intervals."""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from scipy.stats import t as student


class IntervalEstimate(NamedTuple):
    value: float
    margin: float
    """Half the width of the interval; infinite for a single instance."""
    instances: int

    @property
    def low(self) -> float:
        return self.value - self.margin

    @property
    def high(self) -> float:
        return self.value + self.margin


def mean(values: Iterable[float]) -> IntervalEstimate:
    sample = np.fromiter(values, float)
    count = len(sample)
    if count == 0:
        raise ValueError("there is no mean of no instances")
    margin = student.ppf(0.975, count - 1) * sample.std(ddof=1) / math.sqrt(count) if count > 1 else math.inf
    return IntervalEstimate(float(sample.mean()), float(margin), count)


def ratio(ours: Iterable[float], baseline: Iterable[float]) -> IntervalEstimate:
    """Total over total, paired by instance. Unlike a mean of ratios, it tolerates a baseline near zero."""
    mine, theirs = np.array(list(zip(ours, baseline, strict=True)), float).T
    if theirs.sum() == 0:
        raise ValueError("the baseline is zero on every instance")
    value = float(mine.sum() / theirs.sum())
    # The delta method: the ratio's standard error is that of the residuals, over the baseline's mean.
    return mean((mine - value * theirs) / theirs.mean())._replace(value=value)


def increase(ours: Iterable[float], baseline: Iterable[float]) -> IntervalEstimate:
    """How much more than the baseline, as a share of it."""
    found = ratio(ours, baseline)
    return found._replace(value=found.value - 1)


def saving(ours: Iterable[float], baseline: Iterable[float]) -> IntervalEstimate:
    """How much less than the baseline, as a share of it."""
    found = ratio(ours, baseline)
    return found._replace(value=1 - found.value)
