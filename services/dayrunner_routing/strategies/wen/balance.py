"""The penalty for today's workload deviating from its target (Wen et al. 2009, eq. 11)."""

from typing import NamedTuple

from dayrunner_routing.engine.compiled import inline_kernel
from dayrunner_routing.strategies.multiday.move_cache import MoveCache


class Balance(NamedTuple):
    today: int  # The vehicles below this number are today's.
    target_s: int
    weight: float  # w₃.
    second_cost: float  # w₃ times what a second of driving costs.


@inline_kernel
def excess_s(cache: MoveCache, balance: Balance) -> int:
    """Today's driving less its target."""
    excess = -balance.target_s
    for vehicle in range(balance.today):
        excess += cache.current[vehicle]["drive_s"]
    return excess


@inline_kernel
def balanced_bound(balance: Balance, excess: int, vehicle: int, cost: int) -> float:
    """Lower a bound on a detour's cost by the most that it could save by filling a day that is too light."""
    return cost * (1 - balance.weight if vehicle < balance.today and excess < 0 else 1.0)


@inline_kernel
def imbalance_added(balance: Balance, excess: int, more_s: int) -> float:
    return balance.second_cost * (abs(excess + more_s) - abs(excess))
