"""The engine's data. Job `j` has the pickup node `2 * j` and the delivery node `2 * j + 1`."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

Records = NDArray[Any]
Integers = NDArray[np.int64]

INFEASIBLE = 2**60
"""The cost of a route that breaks a hard rule, and the affinity of a vehicle that may not take a job."""
NOBODY = -1
AT_DEPOT = -1
"""The place of a node that is wherever its vehicle's shift starts."""
ANYWHERE = 0
"""The place that ends an open route: no distance from any other."""


def record(*names: str) -> np.dtype[Any]:
    return np.dtype([(name, np.int64) for name in names], align=True)


NODE = record(
    "place",
    "opens",
    "due",  # Starting later costs `late_cost` a second.
    "late_cost",
    "closes",  # Starting later is forbidden,
    "excused_on",  # except on the vehicle that is already committed to it,
    "excused_until",  # and up to the time that it is already heading for.
    "service_s",
    "known_at",  # Of an imagined request: nobody can set off for it sooner.
    "tight_from",  # From then until `due`, a second costs `tight_cost`: the room that later requests lose.
    "tight_cost",
)
JOB = record(
    "aboard",  # Only its delivery is left.
    "has_delivery",
    "max_ride_s",
    "worth",  # What leaving it out counts for. Any worth outranks any cost.
)
VEHICLE = record(
    "origin",
    "free_at",
    "depot",
    "end",
    "home_by",
    "last_pickup_at",
    "finish_by",
    "profile",
    "pace",
    "metre_cost",
    "fixed_cost",  # Paid if the route has a stop.
    "has_set_out",  # It drives to its end even with no stop.
    "break_after",
    "break_by",
    "break_s",
    "intricate",  # A break, ride limits or traffic rule out the constant-time tests.
    "twin",  # An earlier vehicle that is just like this one, or NOBODY.
)
VISIT = record(
    "node",
    "place",
    "opens",
    "due",
    "late_cost",
    "tight_from",
    "tight_cost",
    "closes",
    "service_s",
    "metres",  # From the visit before.
    "drive_s",
    "start",  # The earliest.
    "calm_until",  # Arriving up to this adds no cost to the rest of the route,
    "latest",  # and up to this breaks no rule.
)
TOUR = record("length", "cost")


class Problem(NamedTuple):
    """Never changed by a kernel."""

    nodes: Records
    jobs: Records
    vehicles: Records
    load: Integers
    """By job and dimension."""
    room: Integers
    """By vehicle and dimension, less what stays aboard until the shift ends."""
    affinity: Integers
    """By job and vehicle: a cost for the pairing, or INFEASIBLE."""
    metres: NDArray[np.int32]
    """By profile, from and to; `effort` likewise."""
    effort: NDArray[np.int32]
    traffic: Integers
    """A row for each period of the day: its end and its speed."""


class Routes(NamedTuple):
    """A solution. In a row of `visits`, 0 is the origin, 1 to `length` the stops, and the next the end."""

    tours: Records
    visits: Records
    carried: Integers
    """By vehicle, position and dimension: the load on leaving."""
    holder: Integers
    """By job: its vehicle, or NOBODY."""
    trial: Records
    """A spare row of visits, for routes that are only being priced."""


def empty_routes(problem: Problem) -> Routes:
    """Rows are not timed yet: `refresh` each vehicle, or `assign` it its nodes."""
    vehicles, dimensions = problem.room.shape
    width = len(problem.nodes) + 2
    return Routes(
        tours=np.zeros(vehicles, TOUR),
        visits=np.empty((vehicles, width), VISIT),
        carried=np.empty((vehicles, width, dimensions), np.int64),
        holder=np.full(len(problem.jobs), NOBODY, np.int64),
        trial=np.empty(width, VISIT),
    )
