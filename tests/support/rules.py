"""Checks a finished run against its scenario's rows, with arithmetic of its own.

`faults(scenario, result)` lists every broken rule. Where drives and stops are noisy, nobody can promise a
time, so only the rules that do not depend on one are checked.
"""

import math
from collections import Counter, defaultdict
from datetime import datetime

SLACK_S = 1.5
SAME_PLACE_KM = 0.002
FINAL = {"served", "unserved", "cancelled", "rejected"}


def faults(scenario, result):
    return _Checker(scenario, result).check()


def assert_sound(scenario, result):
    """No rule is broken, and no strategy or waiting rule had to be stood in for."""
    assert faults(scenario, result) == []
    assert result.fallbacks == ()
    assert result.void_plans == ()


def _place(row, prefix):
    for first, second in (("x", "y"), ("lat", "lon")):
        if getattr(row, f"{prefix}_{first}") is not None:
            return getattr(row, f"{prefix}_{first}"), getattr(row, f"{prefix}_{second}")
    return None


def _amounts(row, measure):
    named = {measure: getattr(row, measure), **row.model_extra}
    return {name.removeprefix(measure): amount for name, amount in named.items() if amount is not None}


class _Checker:
    def __init__(self, scenario, result):
        self.scenario, self.result, self.settings = scenario, result, scenario.settings
        self.requests = {row.id: row for row in scenario.requests}
        self.outcomes = {outcome.id: outcome for outcome in result.outcomes}
        noise = self.settings.simulation
        self.punctual = not (noise.travel_noise or noise.service_noise)
        self.found = []
        self.done = Counter()
        self.cargoes, self.left_depot = [], 0
        """What the shift in hand had aboard at each step, and the step at which it last left its depot."""
        self.served, self.stranded, self.returned = set(), set(), set()

    def check(self):
        shifts, stops_of = defaultdict(list), defaultdict(list)
        for row in self.scenario.shifts:
            shifts[row.id].append(row)
        for stop in self.result.stops:
            starts = [self.time(row.shift_start, -math.inf) for row in shifts[stop.vehicle_id]]
            begun = [index for index, at in enumerate(starts) if at <= stop.set_off_at]
            stops_of[stop.vehicle_id, max(begun, default=0)].append(stop)
        for (vehicle_id, index), stops in stops_of.items():
            self.follow(shifts[vehicle_id][index], stops)
        self.account()
        return self.found

    def time(self, moment, default):
        if moment is None:
            return default
        return (moment if moment.tzinfo else moment.replace(tzinfo=self.settings.zone)).timestamp()

    def km(self, a, b):
        travel = self.settings.travel
        if travel.model == "euclidean":
            return travel.detour * math.dist(a, b)
        if travel.model == "manhattan":
            return travel.detour * (abs(a[0] - b[0]) + abs(a[1] - b[1]))
        lat1, lon1, lat2, lon2 = map(math.radians, (*a, *b))
        h = (
            math.sin((lat2 - lat1) / 2) ** 2
            + math.cos(lat1) * math.cos(lat2) * math.sin((lon2 - lon1) / 2) ** 2
        )
        return travel.detour * 2 * 6371.0088 * math.asin(math.sqrt(h))

    def reach_km(self, shift, since, until):
        """How far the vehicle can get, minute by minute of the clock."""
        travel, km = self.settings.travel, 0.0
        factors = sorted(travel.speed_factors.items())
        while since < until:
            end = min(since - since % 60 + 60, until) if factors else until
            clock = self.clock(since)
            factor = [value for start, value in factors if start <= clock][-1:] or [
                value for _, value in factors[-1:]
            ]
            km += (shift.speed_kmh or travel.speed_kmh) * (factor or [1])[0] * (end - since) / 3600
            since = end
        return km

    def clock(self, at):
        return datetime.fromtimestamp(at, self.settings.zone).strftime("%H:%M")

    def require(self, holds, stop, fault):
        if not holds:
            self.found.append(
                f"{stop.vehicle_id} {stop.kind} {stop.request_id} {self.clock(stop.service_start)}: {fault}"
            )

    def follow(self, shift, stops):
        here, free_at = _place(shift, "start"), self.time(shift.shift_start, -math.inf)
        fails_at = self.time(shift.fails_at, math.inf)
        aboard, at_depot_until, self.cargoes = {}, None, []
        for stop in stops:
            self.require(stop.set_off_at >= free_at, stop, "set off before it was free")
            self.require(
                stop.set_off_at <= stop.arrived_at <= stop.service_start <= stop.service_end,
                stop,
                "times out of order",
            )
            self.require(stop.service_end <= fails_at, stop, "after the breakdown")
            if self.punctual and self.settings.travel.model not in ("matrix", "osrm"):
                # A drive that is cut short ends on the straight line, as if its speed had been even.
                cut = stop.kind == "reposition" and self.settings.travel.speed_factors
                reach_km = self.reach_km(shift, stop.set_off_at, stop.arrived_at + SLACK_S)
                self.require(
                    cut or self.km(here, stop.place) <= reach_km + SAME_PLACE_KM, stop, "drove too fast"
                )
            if self.km(here, _place(shift, "start")) < SAME_PLACE_KM:
                at_depot_until, self.left_depot = stop.set_off_at, len(self.cargoes)
            self.cargoes.append((stop, set(aboard)))
            if stop.request_id is not None:
                self.serve(shift, stop, aboard, at_depot_until)
            here, free_at = stop.place, stop.service_end
        for stop, request_ids in self.cargoes:
            self.weigh(shift, stop, request_ids)
        carried = {key for key in aboard if _place(self.requests[key], "delivery")}
        if fails_at < math.inf:
            self.stranded |= carried
        else:
            self.require(not carried, stops[-1], f"ends with {sorted(carried)} aboard")
            self.finish(shift, stops)

    def finish(self, shift, stops):
        last, breaks = stops[-1], [stop for stop in stops if stop.kind == "break"]
        if end := _place(shift, "end"):
            self.require(self.km(last.place, end) < SAME_PLACE_KM, last, "ends away from its end place")
            home_at = max((stop.arrived_at for stop in stops if stop.kind != "break"), default=-math.inf)
            self.require(
                home_at <= self.time(shift.shift_end, math.inf) or self.excused(stops), last, "home late"
            )
        self.require(len(breaks) <= bool(shift.break_minutes), last, "too many breaks")
        if shift.break_minutes and not breaks:
            done_at = max((stop.service_end for stop in stops if stop.request_id), default=-math.inf)
            self.require(done_at <= self.time(shift.break_by, math.inf), last, "worked through its break")
        for rest in breaks[: bool(shift.break_minutes)]:
            self.require(
                rest.service_start >= self.time(shift.break_after, -math.inf), rest, "break too early"
            )
            self.require(
                rest.service_start <= self.time(shift.break_by, math.inf) or self.excused(stops),
                rest,
                "break too late",
            )
            self.require(
                rest.service_end - rest.service_start >= 60 * shift.break_minutes - SLACK_S,
                rest,
                "break cut short",
            )

    def excused(self, stops):
        """Whether the plan was upset by something that came after it was committed to."""
        return not self.punctual or any(
            "return" in stop.note for stop in self.result.stops if stop.vehicle_id == stops[0].vehicle_id
        )

    def serve(self, shift, stop, aboard, at_depot_until):
        row, notes = self.requests[stop.request_id], stop.note.split("|")
        self.require(
            stop.set_off_at >= self.time(row.created_at, -math.inf),
            stop,
            "set off before the request existed",
        )
        self.require(set(row.skills) <= set(shift.skills), stop, "lacks a skill")
        if stop.kind == "pickup" or "loading" in notes or "recovery" in notes:
            self.collect(shift, stop, row, aboard)
            return
        if row.id not in aboard:
            # Loading leaves no row if the courier was at the depot anyway.
            known_at = self.time(row.created_at, -math.inf)
            loaded = (
                _place(row, "pickup") is None and at_depot_until is not None and at_depot_until >= known_at
            )
            self.require(loaded, stop, "delivered by a courier who does not hold it")
            aboard[row.id] = at_depot_until or stop.service_start
            for _, request_ids in self.cargoes[self.left_depot :]:
                request_ids.add(row.id)
        since = aboard.pop(row.id)
        self.done[row.id, "delivery"] += 1
        if "return" in notes:
            self.returned.add(row.id)
            return
        self.served.add(row.id)
        self.keep_window(stop, row, "delivery", row.deliver_after, row.due_at)
        ride_s = 60 * (math.inf if row.max_ride_minutes is None else row.max_ride_minutes)
        self.require(
            stop.service_start - since <= ride_s + SLACK_S or self.excused([stop]), stop, "rode too long"
        )

    def collect(self, shift, stop, row, aboard):
        self.require(row.id not in aboard, stop, "already aboard")
        aboard[row.id] = stop.service_end
        self.cargoes.append((stop, set(aboard)))
        on_shift = _place(shift, "end") or stop.service_start <= self.time(shift.shift_end, math.inf)
        self.require(on_shift or self.excused([stop]), stop, "after the shift")
        if "recovery" in stop.note:
            self.require(self.settings.rules.on_breakdown == "recover", stop, "recovered against the rules")
            return
        self.done[row.id, "pickup"] += 1
        if stop.kind != "pickup":
            self.require(
                self.km(stop.place, _place(shift, "start")) < SAME_PLACE_KM,
                stop,
                "loaded away from the depot",
            )
        elif _place(row, "delivery"):
            self.keep_window(stop, row, "pickup", row.ready_at, row.pickup_by)
        else:
            self.served.add(row.id)
            self.keep_window(stop, row, "pickup", row.ready_at, row.pickup_by, row.due_at)

    def weigh(self, shift, stop, request_ids):
        for name, capacity in _amounts(shift, "capacity").items():
            load = sum(_amounts(self.requests[key], "load").get(name, 0) for key in request_ids)
            self.require(load <= capacity + 1e-6, stop, f"over capacity{name}")

    def keep_window(self, stop, row, end, opens, *closes):
        self.require(self.km(stop.place, _place(row, end)) < SAME_PLACE_KM, stop, "wrong place")
        self.require(stop.service_start >= self.time(opens, -math.inf), stop, "before its window")
        self.require(
            stop.service_end <= self.time(row.cancelled_at, math.inf), stop, "after the cancellation"
        )
        service_s = 60 * (getattr(row, f"{end}_minutes") or 0)
        self.require(
            stop.service_end - stop.service_start >= service_s - SLACK_S or not self.punctual,
            stop,
            "service cut short",
        )
        if self.settings.rules.deadlines == "hard" and not self.excused([stop]):
            late = any(stop.service_start > self.time(at, math.inf) for at in closes)
            rescued = any(
                "recovery" in other.note for other in self.result.stops if other.request_id == row.id
            )
            self.require(not late or rescued, stop, "late under hard deadlines")

    def account(self):
        expected = Counter(row.id for row in (*self.scenario.requests, *self.scenario.rejected))
        if Counter(outcome.id for outcome in self.result.outcomes) != expected:
            self.found.append("the outcomes are not one for each request")
        self.found += [
            f"{key}: its {end} is done {count} times" for (key, end), count in self.done.items() if count > 1
        ]
        for key, outcome in self.outcomes.items():
            collected, row = self.done[key, "pickup"] > 0, self.requests.get(key)
            checks = {
                "is not final": outcome.status in FINAL,
                "disagrees with the stops": (outcome.status == "served") == (key in self.served),
                "has no reason": outcome.status == "served" or outcome.reason,
                "was never cancelled": outcome.status != "cancelled" or row.cancelled_at,
                "disagrees with the return": (outcome.reason == "returned_to_sender")
                == (key in self.returned),
                "has vanished": not collected or key in self.served | self.returned | self.stranded,
                "hides a stranded parcel": key not in self.stranded - self.served - self.returned
                or outcome.reason == "stranded",
            }
            self.found += [
                f"{key}: the outcome {outcome.status} {fault}" for fault, holds in checks.items() if not holds
            ]
