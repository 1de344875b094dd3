"""Puts part of a view into the engine's arrays."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from itertools import chain
from typing import Any

import numpy as np

from dayrunner_core.model import NEVER, Place, Quantities
from dayrunner_core.rules.position import Origin, cargo_at
from dayrunner_core.state import Courier, Job
from dayrunner_routing.engine import arrays
from dayrunner_routing.engine.arrays import INFEASIBLE, Integers, Problem, Records
from dayrunner_routing.engine.first_day import price_later_days
from dayrunner_routing.engine.job_rows import JobRows, PlaceNumbers
from dayrunner_routing.engine.prices import LOAD_UNITS, SILENT_COST, Prices
from dayrunner_routing.engine.vehicle_rows import depot_entries, vehicle_row
from dayrunner_routing.view import View


def build_problem(
    view: View,
    keys: Sequence[str],
    origins: Sequence[Origin],
    jobs: Sequence[Job],
    in_trips: Collection[str],
    loaded_at: Mapping[str, str],
) -> tuple[Problem, list[Place]]:
    """Also returns the places; the one at `i` has the number `i + 1`. `JobRows` explains the arguments."""
    places, couriers, traffic = PlaceNumbers(), [view.couriers[key] for key in keys], view.timekeeper.traffic
    pairs = list(zip(couriers, origins, strict=True))
    rows = JobRows(
        view, jobs, {key: pair for pair in pairs for key in pair[1].aboard}, in_trips, loaded_at, places
    )
    profiles = sorted({courier.shift.profile for courier in couriers}) or [""]
    vehicles = [vehicle_row(view, *pair, places, profiles.index(pair[0].shift.profile)) for pair in pairs]
    collected = [cargo_at(*pair, view.jobs).collected for pair in pairs]
    depots = [depot_entries(view, *pair, held, places) for pair, held in zip(pairs, collected, strict=True)]
    names = sorted({name for courier in couriers for name in courier.shift.capacity})
    depot_ids: Sequence[str | None] = list(view.depots) or (None,)
    by_depot = [{} if name is None else held.get(name, {}) for held in collected for name in (*depot_ids, "")]
    metres, effort = _tables(view, list(places), profiles)
    problem = Problem(
        nodes=_records(rows.nodes, arrays.NODE),
        jobs=_records(rows.jobs, arrays.JOB),
        vehicles=_records(vehicles, arrays.VEHICLE),
        load=_amounts([job.request.load for job in jobs], names),
        room=_room(view, pairs, names),
        affinity=_affinity(view, couriers, origins, jobs),
        metres=metres,
        effort=effort,
        traffic=np.array(list(zip(traffic.ends_s, traffic.speeds, strict=True)), np.int64).reshape(-1, 2),
        depots=_records(chain.from_iterable(depots), arrays.DEPOT).reshape(len(keys), len(depot_ids)),
        collect_load=_amounts([job.request.collected(job.stops[-1].kind) or {} for job in jobs], names),
        collected=_amounts(by_depot, names).reshape(len(keys), len(depot_ids) + 1, len(names)),
        windows=np.array(rows.windows, np.int64).reshape(-1, 2),
    )
    problem.vehicles["holds_collections"] = ["" in held for held in collected]
    problem.vehicles["may_collect"] = [bool(held) for held in collected]
    problem.vehicles["may_collect"] |= problem.jobs["collects"].any()
    problem.vehicles["unloads_at_end"] = problem.vehicles["may_collect"] * bool(view.depots)
    problem.vehicles["needs_full_timing"] |= _needs_full_timing(problem, bool(view.depots))
    price_later_days(view, jobs, problem)
    _link_twins(problem, origins)
    return problem, list(places)


def _records(rows: Iterable[Sequence[int]], dtype: np.dtype[Any]) -> Records:
    """Several times quicker than letting numpy convert each row."""
    return np.fromiter(chain.from_iterable(rows), np.int64).view(dtype)


def _amounts(rows: Sequence[Quantities], names: Sequence[str]) -> Integers:
    amounts = np.array([row.get(name, 0) for row in rows for name in names], np.float64)
    return np.rint(LOAD_UNITS * amounts).astype(np.int64).reshape(len(rows), len(names))


def _room(view: View, pairs: Sequence[tuple[Courier, Origin]], names: Sequence[str]) -> Integers:
    def room(courier: Courier, origin: Origin, name: str) -> int:
        if name not in courier.shift.capacity:
            return INFEASIBLE
        aboard = sum(view.jobs[key].request.load.get(name, 0) for key in origin.aboard)
        return round(LOAD_UNITS * (courier.shift.capacity[name] - (origin.load.get(name, 0) - aboard)))

    rooms = [room(*pair, name) for pair in pairs for name in names]
    return np.array(rooms, np.int64).reshape(len(pairs), len(names))


def _needs_full_timing(problem: Problem, has_depots: bool) -> Integers | bool:
    """By vehicle: whether the jobs or the depots bring a rule that the constant-time tests leave out."""
    nodes, jobs = problem.nodes, problem.jobs
    if (
        len(problem.traffic)
        or len(problem.windows)
        or nodes["setup_s"].any()
        or (jobs["max_ride_s"] < NEVER).any()
    ):
        return True
    pickups = nodes[::2][(jobs["aboard"] | jobs["in_trip"]) == 0]
    has_loading_stops = ((pickups["place"] == arrays.AT_DEPOT) | (pickups["depot"] != arrays.NOBODY)).any()
    if has_depots:
        # Calls in a row at one place share their set-up time.
        slow = problem.depots[:1]["place"][problem.depots[:1]["setup_s"] > 0]
        others = np.concatenate([nodes[1::2]["place"], pickups["place"], problem.depots[:1]["place"].ravel()])
        if has_loading_stops or np.isin(others, slow).sum() > len(np.unique(slow)):
            return True
    unloads: Integers = problem.vehicles["may_collect"] * bool(has_depots or has_loading_stops)
    return unloads


def _link_twins(problem: Problem, origins: Sequence[Origin]) -> None:
    latest: dict[bytes, int] = {}
    for index, origin in enumerate(origins):
        if not origin.route:
            rows = (
                problem.vehicles[index],
                problem.room[index],
                problem.affinity[:, index],
                problem.depots[index],
                problem.collected[index],
            )
            signature = b"".join(row.tobytes() for row in rows)
            problem.vehicles["twin"][index], latest[signature] = latest.get(signature, arrays.NOBODY), index


def _affinity(
    view: View, couriers: Sequence[Courier], origins: Sequence[Origin], jobs: Sequence[Job]
) -> Integers:
    index_of = {courier.key: index for index, courier in enumerate(couriers)}
    carriers = {request_id: index for index, origin in enumerate(origins) for request_id in origin.aboard}
    reassignment = Prices.of(view.settings.costs).reassignment
    affinity = np.zeros((len(jobs), len(couriers)), np.int64)
    for row, job in zip(affinity, jobs, strict=True):
        locked_to = carriers.get(job.id, index_of.get(job.courier or "") if view.is_committed(job) else None)
        if locked_to is not None:
            row[:] = INFEASIBLE
            row[locked_to] = 0
            continue
        if job.told in index_of and not view.is_provisional(job):
            row[:] = reassignment
            row[index_of[job.told]] = 0
        if job.request.skills or job.pinned_to or job.refused_by:
            row[[not job.may_go_to(courier.shift) for courier in couriers]] = INFEASIBLE
    for index, courier in enumerate(couriers):
        if courier.duty != "on":
            affinity[[carriers.get(job.id) != index for job in jobs], index] = INFEASIBLE
        elif courier.silent:
            affinity[:, index] += np.where(affinity[:, index] < INFEASIBLE, SILENT_COST, 0)
    return affinity


def _tables(view: View, places: list[Place], profiles: list[str]) -> tuple[np.ndarray, np.ndarray]:
    shape = (len(profiles), len(places) + 1, len(places) + 1)
    metres = effort = np.zeros(shape, np.int32)
    for index, profile in enumerate(profiles):
        table = view.travel.table(places, profile)
        metres[index, 1:, 1:] = table.metres
        if table.effort is not table.metres and effort is metres:
            effort = metres.copy()
        if effort is not metres:
            effort[index, 1:, 1:] = table.effort
    return metres, effort
