"""Small random days that between them use every column and rule. One seed always gives the same day."""

from dataclasses import replace
from datetime import timedelta
from random import Random

from tests.support.builders import DAY, depot, moment, request, scenario, shift

SIDE_KM = 20
BUSY_MINUTES = 180
FLEET_RULES = ("depots", "windows", "setups", "collections", "limits", "prices", "breaks", "rides")


def mixed_day(seed, requests=14, vehicles=3, noisy=None, **rules):
    """`rules` override those drawn; see `builders.settings`."""
    random = Random(seed)
    days = random.choice([1, 1, 2, 3])
    drawn = {
        "deadlines": random.choice(["soft", "hard"]),
        "diversion": random.random() < 0.4,
        "on_breakdown": random.choice(["strand", "recover"]),
        "commit_minutes": random.choice([0, 0, 15]),
        "costs": {"per_vehicle": random.choice([0, 0, 20])},
        "travel": {"model": random.choice(["euclidean", "manhattan"])},
    }
    if random.random() < 0.3:
        drawn["travel"]["speed_factors"] = {"08:30": 0.5, "09:40": 1.25, "11:00": 1}
    if random.random() < 0.3 if noisy is None else noisy:
        habits = dict.fromkeys(("skipped_reports", "repeated_reports", "reordered_reports"), 0.2)
        drawn["simulation"] = {"travel_noise": 0.3, "service_noise": 0.3, **habits}
    rows = [_request(random, f"r{number}", random.randrange(days) * DAY) for number in range(requests)]
    later = Random(f"asap {seed}")  # Its own, so that the seeds that tests name keep their other terms.
    if "simulation" in drawn and later.random() < 0.5:
        drawn["simulation"]["travel_bias"] = later.choice([0.7, 1.4])
    return scenario(
        [row.model_copy(update=_some(later, asap=(0.25, later.random() < 0.7))) for row in rows],
        [_shift(random, f"v{number}", day * DAY) for number in range(vehicles) for day in range(days)],
        history=[[_request(random, f"h{number}", -DAY) for number in range(requests)]],
        **drawn | rules,
    )


def depot_day(seed, requests=14, vehicles=3, noisy=None, **rules):
    """A `mixed_day` with mostly depot orders and collections, and a random half of the rules of fleets."""
    random, day = Random(f"depot {seed}"), mixed_day(seed, requests, vehicles, noisy, **rules)
    used = {name for name in FLEET_RULES if random.random() < 0.5}
    depots = [
        _depot(random, name) for name in ("north", "south")[: random.choice([1, 2])] if "depots" in used
    ]
    prices = _some(random, per_hour=(0.6 * ("prices" in used), 18), balance=(0.5 * ("prices" in used), 3))
    costs = day.settings.costs.model_copy(update={} if "costs" in rules else prices)
    return replace(
        day,
        settings=day.settings.model_copy(update={"costs": costs}),
        requests=tuple(_with_fleet_terms(random, row, used, depots) for row in day.requests),
        shifts=tuple(_with_limits(random, row, used) for row in day.shifts),
        depots=tuple(depots),
    )


def plain_day(seed, requests=10, vehicles=3, **rules):
    """Pickups and deliveries with deadlines, loads and history, but no rarer rule."""
    random = Random(seed)

    def rows(prefix, begins_at):
        times = sorted(begins_at + random.randrange(BUSY_MINUTES) for _ in range(requests))
        return [
            request(
                f"{prefix}{number}", _place(random), _place(random), created_at=at, due_at=at + 120, load=1
            )
            for number, at in enumerate(times)
        ]

    fleet = [
        shift(f"v{number}", (10, 10), shift_start=0, shift_end=480, capacity=3) for number in range(vehicles)
    ]
    return scenario(rows("r", 0), fleet, history=[rows("h", -DAY), rows("h", -2 * DAY)], **rules)


def until(day, minutes):
    """The same day without the requests created after that minute."""
    return replace(day, requests=tuple(row for row in day.requests if row.created_at <= moment(minutes)))


def _place(random):
    if random.random() < 0.2:
        return 5.0, 5.0  # A shop that many requests share.
    return round(random.uniform(0, SIDE_KM), 1), round(random.uniform(0, SIDE_KM), 1)


def _some(random, **options):
    """Each option is a chance and a value."""
    return {name: value for name, (chance, value) in options.items() if random.random() < chance}


def _request(random, id, begins_at):
    at = begins_at + random.randrange(BUSY_MINUTES)
    ready_at = at + random.randrange(40)
    opens_at = ready_at + random.choice([20, 45, 70, DAY])
    pickup, delivery = _place(random), _place(random)
    pickup, delivery = random.choice([(pickup, delivery)] * 4 + [(pickup, None), (None, delivery)])
    given = _some(
        random,
        ready_at=(0.5, ready_at),
        pickup_by=(0.3, ready_at + random.randrange(60)),
        deliver_after=(0.2 if delivery else 0, opens_at),
        pickup_minutes=(0.6, random.choice([0.5, 2, 5])),
        delivery_minutes=(0.6, random.choice([0.5, 2, 5])),
        load=(0.8, random.choice([1, 1, 2, 2.5, 6])),
        load_litres=(0.3, random.choice([10, 30])),
        skills=(0.2, random.choice(["cold", "cold|id-check"])),
        priority=(0.3, random.choice([-1, 1, 5])),
        max_ride_minutes=(0.25, random.choice([15, 30, 60])),
        cancelled_at=(0.2, at + random.randrange(60)),
    )
    due = _some(random, due_at=(0.8, given.get("deliver_after", ready_at) + random.randrange(10, 120)))
    return request(id, pickup, delivery, created_at=at, **given, **due)


def _shift(random, id, begins_at):
    start, at = _place(random), begins_at + random.choice([0, 0, 45])
    given = _some(
        random,
        shift_end=(0.8, at + random.choice([120, 240, 400])),
        speed_kmh=(0.4, random.choice([25, 40, 75])),
        capacity=(0.8, random.choice([2, 4, 8])),
        capacity_litres=(0.4, random.choice([20, 50])),
        skills=(0.6, random.choice(["cold", "cold|id-check"])),
        fails_at=(0.2, at + random.randrange(BUSY_MINUTES)),
    )
    if random.random() < 0.4:
        given |= {"break_after": at + 50, "break_by": at + random.choice([60, 100]), "break_minutes": 15}
    return shift(id, start, random.choice([None, start, _place(random)]), shift_start=at, **given)


def _depot(random, id):
    hours = _some(random, opens_at=(0.4, "08:20"), closes_at=(0.4, random.choice(["09:45", "11:30"])))
    return depot(id, _place(random), **hours, **_some(random, loading_minutes=(0.6, random.choice([3, 12]))))


def _with_fleet_terms(random, row, used, depots):
    terms = row.model_dump(exclude_none=True, exclude={"type"})
    dropped = [] if "rides" in used else ["max_ride_minutes"]
    if "delivery_x" in terms and random.random() < 0.65:
        dropped += ["pickup_x", "pickup_y", *(["pickup_by"] if random.random() < 0.8 else [])]
    if "collections" in used and {"pickup_x", "delivery_x"} <= terms.keys() and random.random() < 0.3:
        dropped = ["delivery_x", "delivery_y", "deliver_after"]
    if "collections" not in used and "delivery_x" not in terms:
        terms |= {"delivery_x": terms.pop("pickup_x"), "delivery_y": terms.pop("pickup_y")}
    terms = {name: value for name, value in terms.items() if name not in dropped}
    if "windows" in used and random.random() < 0.4:
        kind = "delivery" if "delivery_x" in terms and random.random() < 0.8 else "pickup"
        single = ("deliver_after", "due_at") if kind == "delivery" else ("ready_at", "pickup_by", "due_at")
        terms = {name: value for name, value in terms.items() if name not in single}
        starts = [row.created_at + timedelta(minutes=random.randrange(at, at + 30)) for at in (0, 60, 200)]
        terms[f"{kind}_windows"] = [(at, at + timedelta(minutes=random.choice([10, 25]))) for at in starts]
    setup_chance = 0.5 * ("setups" in used)
    terms |= _some(
        random,
        pickup_setup_minutes=(setup_chance / 2, random.choice([2, 6])),
        delivery_setup_minutes=(setup_chance, random.choice([2, 6])),
        collect_load=(0.3 * ("collections" in used and "delivery_x" in terms), random.choice([1, 2])),
    )
    if depots and not {"pickup_x", "delivery_x"} <= terms.keys() and random.random() < 0.3:
        terms["depot"] = random.choice(depots).id
    return type(row)(**terms)


def _with_limits(random, row, used):
    limited, priced = 0.5 * ("limits" in used), 0.3 * ("prices" in used)
    terms = _some(
        random,
        max_km=(limited, random.choice([40, 90])),
        max_stops=(limited, random.choice([3, 7])),
        max_minutes=(limited, random.choice([90, 200])),
        per_km=(priced, random.choice([0.5, 2])),
        per_hour=(priced, random.choice([0, 36])),
        per_vehicle=(priced, 15),
    )
    if "breaks" not in used:
        terms |= dict.fromkeys(("break_after", "break_by", "break_minutes"))
    return row.model_copy(update=terms)
