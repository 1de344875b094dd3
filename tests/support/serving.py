"""`dayrunner serve` for the tests, on a thread or as a process, and a client for one of its operations.

Places are on a plane where a kilometre takes a minute.
"""

import asyncio
import contextlib
import uuid
from concurrent.futures import ThreadPoolExecutor
from urllib.parse import quote

import httpx
from prometheus_client.parser import text_string_to_metric_families

from dayrunner.serving.server import Server
from dayrunner_hosts.http import listen, new_event_loop
from deploy.local.broker import free_port
from deploy.local.processes import ServiceProcess
from tests.support.kafka import eventually

PLANE = {"travel": {"model": "euclidean", "speed_kmh": 60}}
TOKEN = "a-token-for-the-tests-only"
QUICK = {"strategy": "insertion", "waiting": "drive-first"}


def client(url, token=None):
    headers = {"Authorization": f"Bearer {token}"} if token else {}
    return httpx.Client(base_url=url, headers=headers, timeout=120, trust_env=False)


@contextlib.contextmanager
def serve_on_thread(data, **settings):
    """Yields a client that has the operator's token, if there is one."""
    loop, stop = new_event_loop(), asyncio.Event()
    with listen("127.0.0.1", 0, None) as listener, ThreadPoolExecutor(1) as pool, contextlib.closing(loop):
        url = f"http://127.0.0.1:{listener.getsockname()[1]}"
        server = Server(data=data, **QUICK | settings)
        running = pool.submit(loop.run_until_complete, server.run(listener, stop, asyncio.Event()))
        running.add_done_callback(lambda _: listener.close())
        try:
            with client(url, server.token) as http:
                eventually(lambda: http.get("/readyz").is_success, timeout_s=480)
                yield http
        finally:
            loop.call_soon_threadsafe(stop.set)
            running.result()


@contextlib.contextmanager
def serve_as_process(folder, *options, **environment):
    port = free_port()
    arguments = ["serve", "--data", str(folder / "data"), "--port", str(port), *options]
    defaults = {f"DAYRUNNER_{name.upper()}": value for name, value in QUICK.items()}
    process = ServiceProcess(arguments, port, folder / "serve.log", defaults | environment)
    try:
        yield process.wait_until_ready()
    finally:
        process.stop()


def order(id, pickup=1, delivery=2, **more):
    return {"id": id, "pickup_x": pickup, "pickup_y": 0, "delivery_x": delivery, "delivery_y": 0, **more}


def ok(answer):
    assert answer.status_code == 200, answer.text
    return answer.json()


class Operation:
    def __init__(self, http, name=None):
        self.http, self.name = http, name or uuid.uuid4().hex[:8]
        self.path = f"/v1/operations/{self.name}"

    def call(self, method, *segments, json=None, **more):
        path = "/".join([self.path, *(quote(segment, safe="") for segment in segments)])
        return self.http.request(method, path, json=json, **more)

    def open(self, settings=PLANE, **starts):
        """Each keyword is a vehicle, and the x at which it starts."""
        ok(self.call("PUT", json=settings))
        for vehicle_id, x in starts.items():
            ok(self.call("PUT", "vehicles", vehicle_id, json={"start_x": x, "start_y": 0}))
        return self

    def submit(self, body):
        return self.call("POST", "requests", json=body)

    def status(self, request_id):
        return ok(self.call("GET", "requests", request_id))

    def planned(self, request_id):
        """Its status, once it is on an itinerary."""
        return eventually(lambda: (status := self.status(request_id))["delivery_at"] and status)

    def itinerary(self, vehicle_id):
        return ok(self.call("GET", "vehicles", vehicle_id, "itinerary"))

    def stops(self, vehicle_id):
        return [(stop["kind"], stop["request_id"]) for stop in self.itinerary(vehicle_id)["stops"]]

    def report(self, type, vehicle_id, kind=None, request_id=None, **more):
        named = {name: value for name, value in {"kind": kind, "request_id": request_id}.items() if value}
        return self.call("POST", "reports", json={"type": type, "vehicle_id": vehicle_id, **named, **more})

    def totals(self):
        return ok(self.call("GET"))["totals"]


def samples(text, name, **labels):
    """From the text of /metrics."""
    return [
        sample
        for family in text_string_to_metric_families(text)
        for sample in family.samples
        if sample.name == name and labels.items() <= sample.labels.items()
    ]


def measured(text, name, **labels):
    found = samples(text, name, **labels)
    assert found, f"no {name} with {labels}"
    return sum(sample.value for sample in found)
