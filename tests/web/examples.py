"""Runs the shell examples of docs/api.md, against a test's own server and broker."""

import os
import re
import subprocess

from tests.support.kafka import eventually
from tests.support.paths import ROOT
from tests.support.serving import TOKEN, Operation, measured

MANUAL = ROOT / "docs" / "api.md"


def run_examples(http, stack=None):
    """Those that use kcat need a `stack`."""
    helper, *examples = re.findall(r"```sh\n(.*?)```", MANUAL.read_text(), re.DOTALL)
    ours = {"http://127.0.0.1:8000": str(http.base_url).rstrip("/")}
    if stack:
        ours |= {"127.0.0.1:9092": stack.kafka, "-t dayrunner.": f"-t {stack.prefix}."}
    city = Operation(http, "madrid")

    def run(example):
        script = re.sub("|".join(map(re.escape, ours)), lambda found: ours[found[0]], helper + example)
        environment = os.environ | {"DAYRUNNER_TOKEN": TOKEN, "no_proxy": "*"}
        done = subprocess.run(["bash", "-ec", script], env=environment, capture_output=True, text=True)
        assert done.returncode == 0, example + done.stdout + done.stderr
        return done.stdout

    for example in examples:
        if "kcat" in example and not stack:
            continue
        if "kcat -C" in example:
            eventually(lambda example=example: '"request_id":"A4"' in run(example))
        elif "/events" in example:
            eventually(lambda example=example: "event: itinerary" in run(example))
        else:
            run(example)
        eventually(
            lambda: not measured(http.get("/metrics").text, "dayrunner_owed_decisions", operation="madrid")
        )

    statuses = {id: city.status(id) for id in ("A1", "A2", "A3")}
    assert [status["status"] for status in statuses.values()] == ["served", "assigned", "cancelled"]
    assert (statuses["A1"]["vehicle_id"], statuses["A2"]["pinned_to"]) == ("van-1", "van-2")
    carrier = city.planned("D1")["vehicle_id"]
    assert "north" in [stop["depot"] for stop in city.itinerary(carrier)["stops"]]
    assert city.totals()["distance_km"] > 1
