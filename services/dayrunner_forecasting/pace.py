"""Learns from couriers' reports how long drives and stops take, and how much that varies."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from math import exp, log, sqrt
from statistics import median
from typing import NamedTuple, TypeVar
from zoneinfo import ZoneInfo

from dayrunner_core.clock import second_of_day
from dayrunner_core.model import DAY_S
from dayrunner_core.pace import Activity, Pace, ReportedTiming, Sums

HALF_LIFE_S = 7 * DAY_S
MOST_SUMS = 600
"""Enough for every hour of 24 kinds of vehicle. Beyond that, the lightest are dropped."""
FEWEST = 5
"""Fewer timings than this give no spread, and no difference from the stated times."""
STANDARD_ERRORS = 3
"""A difference counts once it is this many standard errors, so that plans do not follow chance."""
DRIVE_STEP, HOUR_STEP, STOP_STEP_S = 0.02, 0.05, 10
"""Differences are rounded to these, since each change times every itinerary anew."""
WILD_SPREADS = 3
"""A timing counts as at most this many standard deviations from the rest of its batch."""
NEVER_WILD: dict[Activity, float] = {"drive": 0.1, "pickup": 30, "delivery": 30}
FEWEST_FOR_MEDIAN = 3  # The median of so many ignores one wild value.
MAD_TO_DEVIATION = 1.48  # For a normal distribution.
FITTING_ROUNDS = 4

_Key = TypeVar("_Key", str, int)


class _Fit(NamedTuple):
    """A timing's expected value is the sum of the overall one and those of its kind of vehicle and hour."""

    overall: float
    kinds: dict[str, float]
    hours: dict[int, float]
    spread: float | None

    def expected(self, vehicle_kind: str, hour: int) -> float:
        return self.overall + self.kinds.get(vehicle_kind, 0) + self.hours.get(hour, 0)


def learn_pace(pace: Pace, timings: Sequence[ReportedTiming], now: int, zone: ZoneInfo) -> Pace:
    kept = 0.5 ** (max(now - pace.learned_at, 0) / HALF_LIFE_S)
    cells = {sums[:3]: [kept * value for value in sums[3:]] for sums in pace.sums}
    for activity in NEVER_WILD:
        batch = [timing for timing in timings if timing.activity == activity]
        for key, value in _without_wild(batch, _fit(pace.sums, activity), zone):
            cell = cells.setdefault(key, [0.0, 0.0, 0.0])
            cell[:] = cell[0] + 1, cell[1] + value, cell[2] + value**2
    heaviest = sorted(cells.items(), key=lambda item: -item[1][0])[:MOST_SUMS]
    sums = tuple(Sums(*key, *(round(value, 6) for value in cell)) for key, cell in sorted(heaviest))
    drives, pickups, deliveries = (_fit(sums, activity) for activity in NEVER_WILD)
    stop_spreads = [fit.spread for fit in (pickups, deliveries) if fit.spread is not None]
    return Pace(
        drive_factor=_factor(drives.overall),
        kind_factors={kind: _factor(drives.overall + own) for kind, own in drives.kinds.items()},
        hour_factors=tuple(_factor(drives.hours.get(hour, 0)) for hour in range(24 if drives.hours else 0)),
        pickup_extra_s=round(pickups.overall),
        delivery_extra_s=round(deliveries.overall),
        drive_spread=None if drives.spread is None else round(drives.spread, 3),
        stop_spread_s=round(max(stop_spreads), 1) if stop_spreads else None,
        timings=pace.timings + len(timings),
        learned_at=now,
        sums=sums,
    )


def _factor(value: float) -> float:
    return round(exp(value), 3)


def _without_wild(
    batch: Sequence[ReportedTiming], known: _Fit, zone: ZoneInfo
) -> Iterable[tuple[tuple[Activity, str, int], float]]:
    """Each timing's cell and value. A value far from the median of its kind is moved towards it."""
    if not batch:
        return []
    activity = batch[0].activity
    keys = [(activity, each.vehicle_kind, second_of_day(each.at, zone) // 3600) for each in batch]
    expected = [known.expected(kind, hour) for _, kind, hour in keys]
    values = (log(t.actual_s / t.stated_s) if activity == "drive" else t.actual_s - t.stated_s for t in batch)
    errors = [value - usual for value, usual in zip(values, expected, strict=True)]
    by_kind = {
        kind: [e for e, key in zip(errors, keys, strict=True) if key[1] == kind]
        for kind in {key[1] for key in keys}
    }
    ranges = {
        kind: _usual_range(own if len(own) >= FEWEST_FOR_MEDIAN else errors, known, activity)
        for kind, own in by_kind.items()
    }
    return [
        (key, usual + min(max(error, ranges[key[1]][0]), ranges[key[1]][1]))
        for key, usual, error in zip(keys, expected, errors, strict=True)
    ]


def _usual_range(errors: Sequence[float], known: _Fit, activity: Activity) -> tuple[float, float]:
    centre, spread = 0.0, known.spread or 0.0
    if len(errors) >= FEWEST_FOR_MEDIAN:
        centre = median(errors)
        spread = max(spread, MAD_TO_DEVIATION * median(abs(error - centre) for error in errors))
    reach = max(WILD_SPREADS * spread, NEVER_WILD[activity])
    return centre - reach, centre + reach


def _fit(all_sums: Iterable[Sums], activity: Activity) -> _Fit:
    """Least squares, fitting each part in turn to what the others leave. Stops have only the overall one."""
    sums = [each for each in all_sums if each.activity == activity]
    weight = sum(each.weight for each in sums)
    if weight < FEWEST:
        return _Fit(0, {}, {}, None)

    def with_spread(fit: _Fit) -> _Fit:
        means = [fit.expected(each.vehicle_kind, each.hour) for each in sums]
        errors = (
            s.squares - mean * (2 * s.total - mean * s.weight) for s, mean in zip(sums, means, strict=True)
        )
        return fit._replace(spread=sqrt(max(sum(errors), 0) / (weight - 1)))

    def differences(rest: _Fit, key_of: Callable[[Sums], _Key], step: float) -> dict[_Key, float]:
        groups: dict[_Key, list[float]] = defaultdict(lambda: [0.0, 0.0])
        for each in sums:
            groups[key_of(each)][0] += each.weight
            groups[key_of(each)][1] += each.total - each.weight * rest.expected(each.vehicle_kind, each.hour)
        least = STANDARD_ERRORS * (rest.spread or 0)
        means = {
            key: total / n
            for key, (n, total) in groups.items()
            if n >= FEWEST and abs(total) > least * sqrt(n)
        }
        return {key: step * round(mean / step) for key, mean in means.items() if abs(mean) >= step}

    step = DRIVE_STEP if activity == "drive" else STOP_STEP_S
    fit = with_spread(_Fit(sum(each.total for each in sums) / weight, {}, {}, None))
    for _ in range(FITTING_ROUNDS):
        fit = fit._replace(overall=differences(fit._replace(overall=0), lambda _: "", step).get("", 0))
        if activity == "drive":
            fit = fit._replace(kinds=differences(fit._replace(kinds={}), lambda s: s.vehicle_kind, step))
            fit = fit._replace(hours=differences(fit._replace(hours={}), lambda s: s.hour, HOUR_STEP))
        fit = with_spread(fit)
    return fit
