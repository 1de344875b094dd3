"""The engine's data: records of integers, in seconds, metres and the units of `Prices`."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from dayrunner_core.model import NEVER
from dayrunner_core.old_paths import OLD_FIELDS

Records = NDArray[Any]
Integers = NDArray[np.int64]
Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]

INFEASIBLE = 2**60
"""The cost of a route that breaks a hard rule, and the affinity of a vehicle that may not take a job."""
NOBODY = -1
AT_DEPOT = -1
"""The place of a node that is wherever its vehicle's shift starts."""
ANYWHERE = 0
"""The place that ends an open route: no distance from any other."""


def record(*names: str) -> np.dtype[Any]:
    fields = [((OLD_FIELDS[name], name) if name in OLD_FIELDS else name, np.int64) for name in names]
    return np.dtype(fields, align=True)


class NodeRow(NamedTuple):
    place: int
    opens: int
    due: int
    late_cost: int  # For each second that starting after `due` adds to the request's lateness.
    closes: int  # Starting later is forbidden,
    excused_on: int = NOBODY  # except on the vehicle that is already committed to it,
    excused_until: int = 0  # up to the time that it is now expected there.
    service_s: int = 0
    known_at: int = 0  # When a sampled request would be made. Nobody sets off for it sooner.
    tight_from: int = NEVER  # Each second from then until `due` costs `tight_cost`, to reward slack.
    tight_cost: int = 0


class JobRow(NamedTuple):
    aboard: bool  # Only its delivery is left.
    has_delivery: bool
    max_ride_s: int
    worth: int  # The penalty for leaving it out. Any worth outranks any cost.
    late_s: int  # The lateness that it already has.


class VehicleRow(NamedTuple):
    origin: int
    free_at: int
    depot: int
    end: int
    home_by: int
    last_pickup_at: int
    finish_by: int
    profile: int
    pace: int
    metre_cost: int
    fixed_cost: int  # Paid if the route has a stop or a drive.
    has_set_out: bool  # It drives to its end even with no stop.
    break_after: int
    break_by: int
    break_s: int
    needs_full_timing: bool  # A break, ride limits or traffic rule out the constant-time tests.
    twin: int = NOBODY  # An earlier idle vehicle that is identical to this one.


NODE, JOB, VEHICLE = record(*NodeRow._fields), record(*JobRow._fields), record(*VehicleRow._fields)
VISIT = record(
    "node",
    *("place", "opens", "due", "late_cost", "tight_from", "tight_cost", "closes", "service_s"),
    "metres",  # From the visit before.
    "drive_s",
    "start",  # The earliest start of service.
    "latest_free_arrival",  # Arriving up to this adds no cost to the rest of the route,
    "latest",  # and up to this breaks no rule.
    "late_s",  # The lateness of its request, over both stops.
    "pickup_position",  # Of a delivery whose pickup is on the route and can be late; otherwise 0.
    "trial_late_s",  # `late_s` under the insertion that is being priced.
)
TOUR = record("length", "cost")


class Problem(NamedTuple):
    """What is to be planned. A search only reads it."""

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
    """By vehicle, position and dimension: the load on leaving. The last row is that of `trial`."""
    holder: Integers
    """By job: its vehicle, or NOBODY."""
    trial: Records
    """A spare row of visits, for routes that are only being priced."""


def empty_routes(problem: Problem) -> Routes:
    """Rows are not timed yet: `restore` each vehicle's route."""
    vehicles, dimensions = problem.room.shape
    width = len(problem.nodes) + 2
    return Routes(
        tours=np.zeros(vehicles, TOUR),
        visits=np.empty((vehicles, width), VISIT),
        carried=np.empty((vehicles + 1, width, dimensions), np.int64),
        holder=np.full(len(problem.jobs), NOBODY, np.int64),
        trial=np.empty(width + 2, VISIT),  # A job that is on a route may be priced on it once more.
    )
