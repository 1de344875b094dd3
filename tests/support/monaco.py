"""Places and days in Monaco."""

from random import Random

from dayrunner_core.inputs.commands import PutShift, SubmitRequest
from dayrunner_core.inputs.scenario import Scenario
from dayrunner_core.settings import Settings
from tests.support.builders import columns

PORT = (43.7347, 7.4206)
CASINO = (43.7394, 7.4271)
FONTVIEILLE = (43.7281, 7.4166)
LARVOTTO = (43.7462, 7.4337)
GARDEN = (43.7316, 7.4137)
MONEGHETTI = (43.7372, 7.4183)
DISTRICTS = (PORT, CASINO, FONTVIEILLE, LARVOTTO, GARDEN, MONEGHETTI)
AT_SEA = (43.71, 7.46)


def places(count, seed=0):
    random = Random(seed)
    return [
        tuple(round(axis + random.uniform(-0.0012, 0.0012), 6) for axis in random.choice(DISTRICTS))
        for _ in range(count)
    ]


def request(id, pickup, delivery, created_at=0, **given):
    ends = {
        "pickup_lat": pickup[0],
        "pickup_lon": pickup[1],
        "delivery_lat": delivery[0],
        "delivery_lon": delivery[1],
    }
    return SubmitRequest(id=id, **ends, **columns(created_at=created_at, **given))


def shift(id, start=PORT, **given):
    return PutShift(id=id, start_lat=start[0], start_lon=start[1], **columns(shift_start=0, **given))


def scenario(requests, shifts, rules=None, **travel):
    settings = Settings(
        name="Monaco", timezone="Europe/Monaco", travel={"model": "osrm"} | travel, rules=rules or {}
    )
    return Scenario(settings=settings, requests=tuple(requests), shifts=tuple(shifts))


def day(url, orders=20, couriers=3, every_minutes=3, **rules):
    ends = places(2 * orders)
    requests = [
        request(
            f"o{n}",
            *ends[2 * n : 2 * n + 2],
            at,
            due_at=at + 30,
            pickup_minutes=1,
            delivery_minutes=2,
            load=1,
        )
        for n, at in enumerate(range(0, every_minutes * orders, every_minutes))
    ]
    return scenario(
        requests,
        [shift(f"van-{n}", DISTRICTS[n], capacity=4) for n in range(couriers)],
        rules,
        url=url,
        timeout_seconds=30,
    )
