"""Random numbers from an explicit state, so that a seed gives the same search on every thread and host."""

import numpy as np
from numpy.typing import NDArray

from dayrunner_routing.engine.compiled import inline_kernel

Dice = NDArray[np.uint64]


def new_dice(random: np.random.Generator) -> Dice:
    return random.integers(1, 2**63, size=1, dtype=np.uint64)


@inline_kernel
def uniform(dice: Dice) -> float:
    """In [0, 1), by Marsaglia's xorshift."""
    bits = dice[0]
    bits ^= bits << np.uint64(13)
    bits ^= bits >> np.uint64(7)
    bits ^= bits << np.uint64(17)
    dice[0] = bits
    return float(np.int64(bits >> np.uint64(11))) / 2.0**53


@inline_kernel
def below(dice: Dice, bound: int) -> int:
    return int(uniform(dice) * bound)
