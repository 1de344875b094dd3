"""Throughput of `dayrunner serve`, and the delay until a request is assigned a courier.

    python benchmarks/serve.py [--only TRIAL] [--seconds N] [--beside DAYRUNNER] [-- OPTIONS OF SERVE]

Each trial has a fresh operation on one server with default settings. Calls go out on schedule, whether or
not earlier ones have been answered, and a delay counts from when the call was due. So a server that falls
behind shows a delay that grows from the first third of a trial to the last. `--beside` repeats
the trials on another installation's `dayrunner` command, without quotes.
"""

import argparse
import asyncio
import json
import random
import subprocess
import sys
import tempfile
import time
from collections.abc import Awaitable, Callable, Iterator, Sequence
from contextlib import contextmanager
from datetime import UTC, datetime, timedelta
from typing import Any

import aiohttp
import numpy as np

COURIERS_PER_KM2 = 2
KM_PER_DEGREE = 111.2
BATCH = 50
OURS = (sys.executable, "-m", "dayrunner")

Call = Callable[[int], Awaitable[None]]


class HttpCity:
    """A square city on the equator, as large as its fleet needs."""

    def __init__(self, http: aiohttp.ClientSession, name: str, couriers: int) -> None:
        self.http, self.path = http, f"/v1/operations/{name}"
        self.random = random.Random(0)
        self.side_km = (couriers / COURIERS_PER_KM2) ** 0.5
        self.places = [self.random_place() for _ in range(couriers)]
        self.requests = self.delivered = 0

    async def call(self, method: str, path: str = "", body: object = None) -> Any:
        async with self.http.request(method, self.path + path, json=body) as answer:
            assert answer.status == 200, await answer.text()
            return await answer.json()

    async def open(self, requests: int = 0) -> None:
        await self.call("PUT", body={"travel": {"speed_kmh": 23, "detour": 1.3}})

        async def put_shifts(first: int) -> None:
            for number in range(first, len(self.places), 8):
                lat, lon = self.places[number]
                await self.call("PUT", f"/vehicles/v{number}", {"start_lat": lat, "start_lon": lon})

        await asyncio.gather(*map(put_shifts, range(8)))
        for _ in range(requests // BATCH):
            await self.submit_batch()

    def random_place(self) -> tuple[float, float]:
        lat, lon = (self.random.uniform(0, self.side_km / KM_PER_DEGREE) for _ in range(2))
        return lat, 10 + lon

    def near(self, place: tuple[float, float], km: float) -> tuple[float, float]:
        lat, lon = (self.random.gauss(axis, km / KM_PER_DEGREE) for axis in place)
        return lat, lon

    def request(self) -> dict[str, object]:
        self.requests += 1
        return {"id": f"r{self.requests}", **self.terms()}

    def terms(self) -> dict[str, object]:
        pickup = self.random_place()
        delivery = self.near(pickup, 1.5)
        return {
            "pickup_lat": pickup[0],
            "pickup_lon": pickup[1],
            "delivery_lat": delivery[0],
            "delivery_lon": delivery[1],
            "pickup_minutes": 2,
            "delivery_minutes": 2,
            "due_at": (datetime.now(UTC) + timedelta(minutes=75)).isoformat(),
        }

    def position(self, number: int) -> dict[str, object]:
        """About one in ten is far enough from the last to enter the journal and change an itinerary."""
        number %= len(self.places)
        if self.random.random() < 0.1:
            self.places[number] = self.near(self.places[number], 0.4)
        lat, lon = self.near(self.places[number], 0.01)
        return {"type": "position", "vehicle_id": f"v{number}", "lat": lat, "lon": lon}

    async def submit_batch(self, _: int = 0) -> None:
        batch = [self.request() for _ in range(BATCH)]
        await self.call("POST", "/requests", batch)
        await self.wait_for_courier(batch[-1], poll_s=0.025)

    async def submit_one(self, _: int) -> None:
        request = self.request()
        if not (await self.call("POST", "/requests", request))["vehicle_id"]:
            await self.wait_for_courier(request, poll_s=0.002)

    async def deliver(self, number: int) -> None:
        """Far sooner than a courier could, so that as many requests end as begin."""
        for kind in ("pickup", "delivery"):
            vehicle_id = (await self.call("GET", f"/requests/r{number + 1}"))["vehicle_id"]
            report = {
                "type": "completion",
                "vehicle_id": vehicle_id,
                "kind": kind,
                "request_id": f"r{number + 1}",
            }
            await self.call("POST", "/reports", report)
        self.delivered += 1

    async def quote(self, _: int) -> None:
        assert (await self.call("POST", "/quotes", self.terms()))["vehicle_id"]

    async def wait_for_courier(self, request: dict[str, object], poll_s: float) -> None:
        began = time.monotonic()
        while not (await self.call("GET", f"/requests/{request['id']}"))["vehicle_id"]:
            await asyncio.sleep(max(poll_s, (time.monotonic() - began) / 10))

    async def report_one(self, number: int) -> None:
        await self.call("POST", "/reports", self.position(number))

    async def report_batch(self, number: int) -> None:
        await self.call("POST", "/reports", [self.position(number * BATCH + each) for each in range(BATCH)])

    async def close(self) -> None:
        """Asserts that every request is served or has a courier, then closes the operation."""
        await asyncio.sleep(0.2)
        city_map = await self.call("GET", "/map")
        assert (city_map["status"]["open_requests"], city_map["waiting"]) == (
            self.requests - self.delivered,
            0,
        )
        await self.call("POST", "/close")


async def call_at_rate(what: str, call: Call, per_second: float, seconds: float) -> None:
    began, delays_ms = time.monotonic(), np.zeros(round(per_second * seconds))

    async def timed(number: int) -> None:
        await call(number)
        delays_ms[number] = 1000 * (time.monotonic() - began - number / per_second)

    async with asyncio.TaskGroup() as calls:
        for number in range(len(delays_ms)):
            if (wait_s := began + number / per_second - time.monotonic()) > 0:
                await asyncio.sleep(wait_s)
            calls.create_task(timed(number))
    first, _, last = map(np.median, np.array_split(delays_ms, 3))
    figures = (*np.percentile(delays_ms, [50, 99]), first, last)
    print(f"| {what} | {' | '.join(f'{figure:.0f}' for figure in figures)} |", flush=True)


async def single(http: aiohttp.ClientSession, seconds: float) -> HttpCity:
    city = HttpCity(http, "single", couriers=300)
    await city.open(requests=300)
    await asyncio.sleep(1)
    await call_at_rate("single requests, 30 a second, 300 couriers: to courier", city.submit_one, 30, seconds)
    return city


async def positions(http: aiohttp.ClientSession, seconds: float) -> HttpCity:
    city = HttpCity(http, "positions", couriers=1_000)
    await city.open(requests=1_000)
    await asyncio.sleep(1)
    await call_at_rate("positions, 1,000 calls a second: to acknowledgement", city.report_one, 1_000, seconds)
    return city


async def batches(http: aiohttp.ClientSession, seconds: float) -> HttpCity:
    """Nobody delivers in so short a trial, so the fleet has to have room for every request."""
    city = HttpCity(http, "batches", couriers=round(200 * seconds))
    await city.open()
    await asyncio.gather(
        call_at_rate(
            f"requests, 500 a second in lists of {BATCH}: to courier", city.submit_batch, 10, seconds
        ),
        call_at_rate(
            "meanwhile positions, 1,000 a second in lists: to acknowledgement", city.report_batch, 20, seconds
        ),
    )
    return city


async def day(http: aiohttp.ClientSession, seconds: float) -> HttpCity:
    city = HttpCity(http, "day", couriers=300)
    await city.open(requests=300)
    calls = [
        ("requests, 30 a second, 300 couriers who deliver: to courier", city.submit_one, 30),
        ("meanwhile deliveries, 30 a second: two reads and two reports", city.deliver, 30),
    ]
    async with http.get("/openapi.json") as answer:
        if any(path.endswith("/quotes") for path in (await answer.json())["paths"]):
            await city.quote(0)
            calls.append(("meanwhile quotes, 5 a second", city.quote, 5))
    await asyncio.sleep(1)
    await asyncio.gather(*(call_at_rate(*each, seconds) for each in calls))
    return city


TRIALS = {"day": day, "single": single, "positions": positions, "batches": batches}


async def measure(url: str, trials: list[str], seconds: float) -> None:
    print("| trial | p50, ms | p99, ms | median of first third | of last third |\n|---|--:|--:|--:|--:|")
    async with aiohttp.ClientSession(url) as http:
        for name in trials:
            await (await TRIALS[name](http, seconds)).close()
        async with http.get("/metrics") as answer:
            lines = (await answer.text()).splitlines()
    for metric in ("process_cpu_seconds_total", "dayrunner_fallbacks_total", "dayrunner_void_plans_total"):
        print(f"{metric}: {sum(float(line.split()[-1]) for line in lines if line.startswith(metric)):g}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--only", choices=TRIALS)
    parser.add_argument("--seconds", type=float, default=10, help="of each trial")
    parser.add_argument("--beside", metavar="DAYRUNNER", help="another installation's command")
    parser.add_argument("options", nargs="*", help="of dayrunner serve")
    given = parser.parse_args()
    for command in [OURS, *([[given.beside]] if given.beside else [])]:
        with serving(given.options, command) as url:
            asyncio.run(measure(url, [given.only] if given.only else list(TRIALS), given.seconds))


@contextmanager
def serving(options: list[str], program: Sequence[str] = OURS) -> Iterator[str]:
    """The URL of a fresh `dayrunner serve`."""
    with tempfile.TemporaryDirectory() as data:
        command = [*program, "serve", "--data", data, "--port", "0", *options]
        with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as server:
            try:
                yield _url_once_ready(server)
            finally:
                server.terminate()


def _url_once_ready(server: subprocess.Popen[str]) -> str:
    logged = {}
    for line in server.stderr or ():
        logged |= json.loads(line) if line.startswith("{") else {"event": line}
        if logged["event"] == "ready":
            return str(logged["url"])
    sys.exit(f"the server did not start: {logged.get('event')}")


if __name__ == "__main__":
    main()
