"""The interface of a travel model."""

from collections.abc import Sequence
from copy import copy
from typing import NamedTuple, Protocol, Self, TypeVar

import numpy as np
from numpy.typing import NDArray

from dayrunner_core.inputs.matrix import UNREACHABLE as UNREACHABLE
from dayrunner_core.model import Depot, Place, Request, Shift
from dayrunner_core.pace import Pace

MICROSECONDS = 1_000_000

_IntOrArray = TypeVar("_IntOrArray", int, NDArray[np.int64])


class Hop(NamedTuple):
    metres: int
    seconds: int
    """The free-flow time, before speed factors."""
    estimated: bool = False


class Table(NamedTuple):
    """The trips between all pairs of places. A trip takes `seconds_for(effort, pace)`.

    Effort is metres on straight lines and seconds on roads, so vehicles of all speeds share one table.
    """

    metres: NDArray[np.int32]
    effort: NDArray[np.int32]


class Travel(Protocol):
    def hop(self, origin: Place, destination: Place, shift: Shift) -> Hop: ...

    def table(self, places: Sequence[Place], profile: str) -> Table: ...

    def pace(self, shift: Shift) -> int:
        """Microseconds for each unit of effort."""

    def at_pace(self, pace: Pace) -> Self:
        """A copy whose times have the learned factor of each kind of vehicle, in place of its own."""

    def shape(self, origin: Place, destination: Place, shift: Shift) -> str:
        """The road as an encoded polyline, or "" for a straight line."""

    def require_measurable(self, user: Request | Shift | Depot) -> None:
        """Raise `InputError` for a place or a vehicle that this model has no travel times for."""


class FollowsPace:
    """Gives a travel model `at_pace`."""

    _learned = Pace()

    def at_pace(self, pace: Pace) -> Self:
        model = copy(self)
        model._learned = pace
        return model


def seconds_for(effort: _IntOrArray, pace: int) -> _IntOrArray:
    """Rounded up, so that nobody is planned to drive faster than they can."""
    return (effort * pace + MICROSECONDS - 1) // MICROSECONDS
