"""Random numbers from an explicit state, so that a seed gives the same search on every thread and host."""

import numpy as np
from numpy.typing import NDArray

from dayrunner_routing.engine.compiled import inline_kernel

Rng = NDArray[np.uint64]


def new_rng(random: np.random.Generator) -> Rng:
    return random.integers(1, 2**63, size=1, dtype=np.uint64)


@inline_kernel
def uniform(rng: Rng) -> float:
    """In [0, 1), by Marsaglia's xorshift."""
    bits = rng[0]
    bits ^= bits << np.uint64(13)
    bits ^= bits >> np.uint64(7)
    bits ^= bits << np.uint64(17)
    rng[0] = bits
    return float(np.int64(bits >> np.uint64(11))) / 2.0**53


@inline_kernel
def below(rng: Rng, bound: int) -> int:
    return int(uniform(rng) * bound)
