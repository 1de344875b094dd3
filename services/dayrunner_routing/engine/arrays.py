"""The engine's data: records of integers, in seconds, metres and the units of `Prices`."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from dayrunner_core.model import NEVER
from dayrunner_core.old_paths import OLD_FIELDS
from dayrunner_routing.engine.compiled import inline_kernel

Records = NDArray[Any]
Integers = NDArray[np.int64]
Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]

INFEASIBLE = 2**60
"""The cost of a route that breaks a hard rule, and the affinity of a vehicle that may not take a job."""
NOBODY = -1
AT_DEPOT = -1
"""The place of a node that is wherever its vehicle's shift starts."""
MOST_ADDED = 3
"""The visits that one insertion can add: a depot call, a pickup and a delivery."""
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
    # The price on time: of an `asap` request, of a tight stop, or of a day later than need be.
    wait_from: int = NEVER  # Each second from then until service starts costs `wait_cost`.
    wait_cost: int = 0
    within_shift: bool = False  # It starts by the vehicle's `last_pickup_at`, as every pickup does.
    depot: int = NOBODY  # Of a loading whose place is not AT_DEPOT.
    setup_s: int = 0
    first_window: int = 0  # With `end_window`, its rows of `Problem.windows`, if it has several.
    end_window: int = 0
    due_is_hard: bool = False
    asap: bool = False  # Nothing may delay it, not even a later start of a shift that is paid by the hour.


class JobRow(NamedTuple):
    aboard: bool  # Only its delivery is left.
    has_delivery: bool
    max_ride_s: int
    worth: int  # The penalty for leaving it out. Any worth outranks any cost.
    late_s: int  # The lateness that it already has.
    in_trip: bool = False  # Only its delivery is on a route. It is loaded at the last depot call before.
    collects: bool = False  # Its last stop takes something on for a depot.
    depot: int = NOBODY  # The one depot where it may be loaded or unloaded.
    skip_cost: int = 0  # If above 0, a search may leave out this job, which has no worth, at that cost.


class DepotEntry(NamedTuple):
    """A depot as one vehicle meets it."""

    place: int
    opens: int
    closes: int  # A visit must be over by then.
    setup_s: int
    awaits_load: bool  # The vehicle starts with collections for this depot.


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
    needs_full_timing: bool  # It is under a rule that the constant-time tests leave out.
    twin: int = NOBODY  # An earlier idle vehicle that is identical to this one.
    own_depot: int = 0  # The depot at the place `depot`.
    adds_depot_calls: bool = False  # Whether insertion may begin a trip or plan an unloading.
    mixes_stops: bool = False  # It may also have to call at a depot amid stops that are not depot orders.
    may_collect: bool = False  # It holds collections, or a job has some.
    holds_collections: bool = False  # It starts with some that any depot takes.
    unloads_at_end: bool = False
    setup_s: int = 0  # Already spent at the origin.
    ends_at: int = NEVER
    metres_left: int = NEVER
    stops_left: int = NEVER
    working_left_s: int = NEVER
    hour_cost: int = 0
    worked_until: int = NEVER  # The end of its last visit; NEVER before its first departure.
    busy_s: int = 0
    balance_cost: int = 0  # For the square of its busy hours.


NODE, JOB, VEHICLE = record(*NodeRow._fields), record(*JobRow._fields), record(*VehicleRow._fields)
DEPOT = record(*DepotEntry._fields)
VISIT = record(
    "node",
    *("place", "opens", "due", "late_cost", "wait_from", "wait_cost", "closes", "service_s"),
    "metres",  # From the visit before.
    "drive_s",
    "start",  # The earliest start of service.
    "latest_free_arrival",  # Arriving up to this adds no cost to the rest of the route,
    "latest",  # and up to this breaks no rule.
    "late_s",  # The lateness of its request, over both stops.
    "pickup_position",  # Of a delivery whose pickup is on the route and can be late; otherwise 0.
    "trial_late_s",  # `late_s` under the insertion that is being priced.
    "depot",  # Where it loads or unloads, or NOBODY.
    "trip",  # The position of the last depot call up to here, or 0.
    "last_order",  # Of a depot call: the position of the last delivery that it loads for, or 0.
    "setup_s",  # Spent at this place by the end of the visit.
    "break_at",  # When a break just before the drive here starts, or NEVER.
)
TOUR = record(
    "length",
    "cost",
    "end",  # The position of the route's end. The last unloadings lie between `length` and it.
    "stops",
    "metres",
    "busy_s",
    "idle_s",  # At least the part of its working time that is spent waiting.
)


class Problem(NamedTuple):
    """What is to be planned. A search only reads it."""

    nodes: Records
    jobs: Records
    vehicles: Records
    load: Integers
    """By job and dimension."""
    room: Integers
    """By vehicle and dimension, less the collections that it starts with."""
    affinity: Integers
    """By job and vehicle: a cost for the pairing, or INFEASIBLE."""
    metres: NDArray[np.int32]
    """By profile, from and to; `effort` likewise."""
    effort: NDArray[np.int32]
    traffic: Integers
    """A row for each period of the day: its end and its speed."""
    depots: Records
    """By vehicle and depot."""
    collect_load: Integers
    """By job and dimension: what it takes on for a depot. That of a collection is its `load`."""
    collected: Integers
    """By vehicle, depot and dimension: the collections that it starts with. The last depot stands for any."""
    windows: Integers
    """A row for each window of the nodes that have several: when it opens and when it is due."""


class Routes(NamedTuple):
    """A solution. In a row of `visits`, 0 is the origin, and 1 to `length` are stops and depot calls."""

    tours: Records
    visits: Records
    carried: Integers
    """By vehicle, position and dimension: the load on leaving. The last row is that of `trial`."""
    holder: Integers
    """By job: its vehicle, or NOBODY."""
    trial: Records
    """A spare row of visits, for routes that are only being priced."""


@inline_kernel
def narrowest_row(problem: Problem) -> int:
    """Room for every job and one more insertion, for the last unloadings, and for the origin and the end."""
    return int(len(problem.nodes) + MOST_ADDED + problem.depots.shape[1] + 2)


@inline_kernel
def longest_route(problem: Problem, routes: Routes) -> int:
    return int(routes.visits.shape[1] - problem.depots.shape[1] - 2)


def empty_routes(problem: Problem) -> Routes:
    """Rows are not timed yet: `restore` each vehicle's route."""
    vehicles, dimensions = problem.room.shape
    width = narrowest_row(problem) + len(problem.nodes) * bool(problem.vehicles["may_collect"].any())
    return Routes(
        tours=np.zeros(vehicles, TOUR),
        visits=np.empty((vehicles, width), VISIT),
        carried=np.empty((vehicles + 1, width + MOST_ADDED, dimensions), np.int64),
        holder=np.full(len(problem.jobs), NOBODY, np.int64),
        trial=np.empty(width + MOST_ADDED, VISIT),
    )
