"""Release 0.1, built from this repository's history, hands a day over to the present code."""

import shutil
import subprocess
import sys

import pytest

import dayrunner
from deploy.local.broker import CACHE
from tests.hosts.kafka.clients import api, consume, last_words, produce, state_of
from tests.hosts.kafka.live_world import PLANE
from tests.support.kafka import eventually, finish, unavailable
from tests.support.paths import ROOT

pytestmark = pytest.mark.cluster

RELEASE = "09c849f"
LIVE = ("intake", "forecasting", "routing", "scheduling", "monitor")


@pytest.fixture(scope="module")
def released(tmp_path_factory):
    """A folder which, first on the path, makes `dayrunner` the old release. It adds what only that needs."""
    installed, source = CACHE.parent / f"release-{RELEASE}", tmp_path_factory.mktemp("source")
    if not installed.exists():
        archive = subprocess.run(["git", "-C", ROOT, "archive", RELEASE], capture_output=True)
        if archive.returncode:
            unavailable(f"this clone lacks commit {RELEASE}")
        subprocess.run(["tar", "-x", "-C", source], input=archive.stdout, check=True)
        pins = ["--constraint", source / "requirements" / "dev.txt"]
        install = [sys.executable, "-m", "uv", "pip", "install", "--quiet", "--target", source / "installed"]
        subprocess.run([*install, *pins, source], check=True)
        shutil.move(source / "installed", installed)
    return {"PYTHONPATH": str(installed)}


def order(name, **fields):
    return {
        "operation": "city",
        "id": name,
        "pickup_x": 1,
        "pickup_y": 0,
        "delivery_x": 9,
        "delivery_y": 0,
    } | fields


def complete(stack, kind, names):
    done = {"operation": "city", "type": "completion", "vehicle_id": "van", "kind": kind}
    produce(stack, "telemetry", [done | {"request_id": name} for name in names], "-p", "0")


def statuses(stack, names):
    with api(stack, "city") as http:
        return [http.get(f"/requests/{name}").json().get("status") for name in names]


@pytest.mark.parametrize("stopped_first", [True, False])
def test_a_day_goes_on_with_its_parcels_aboard(stack, released, tmp_path, stopped_first):
    old = {name: stack.start(name, "--snapshot-every", "3", label=f"old-{name}", **released) for name in LIVE}
    assert all('version="0.1.0"' in process.wait_until_ready().get("/metrics") for process in old.values())
    van = {"type": "shift", "id": "van", "start_x": 0, "start_y": 0}
    produce(stack, "control", [{"operation": "city", "commands": [{"type": "open", "settings": PLANE}, van]}])
    produce(stack, "requests", [order(name) for name in "abc"], "-p", "0")
    eventually(lambda: any(len(told["stops"]) == 6 for told in consume(stack, "assignments")))
    complete(stack, "pickup", "ab")
    eventually(lambda: any(len(told["aboard"]) == 2 for told in consume(stack, "assignments")))
    eventually(lambda: "snapshot written" in old["forecasting"].log.read_text())
    # Reading it again would undo the second change. Intake is killed before it can commit its offset.
    produce(stack, "requests", [{"operation": "city", "type": "change", "id": "c", "priority": 1}], "-p", "0")
    with api({"monitor": old["monitor"]}, "city") as http:
        assert http.patch("/requests/c", json={"priority": 2}).is_success
    old.pop("intake").kill()
    if stopped_first:
        assert [process.stop() for process in old.values()] == [0] * len(old)
    produce(stack, "requests", [order("meanwhile")], "-p", "0")

    stack.start_all(LIVE)
    if not stopped_first:
        assert all("upgrade Dayrunner" in last_words(process) for process in old.values())
    eventually(lambda: statuses(stack, ["a", "b", "c", "meanwhile"]) == ["aboard"] * 2 + ["assigned"] * 2)
    assert state_of(stack, "city").jobs["c"].request.priority == 2
    complete(stack, "pickup", ["c", "meanwhile"])
    complete(stack, "delivery", ["a", "b", "c", "meanwhile"])
    eventually(lambda: statuses(stack, ["a", "b", "c", "meanwhile"]) == ["served"] * 4)
    assert consume(stack, "dead-letters") == []
    finish(stack.command("export", "--out", tmp_path / "export"))
    assert dayrunner.report(tmp_path / "export" / "journal.db").summary.served == 4
    assert {entry["version"] for entry in consume(stack, "journal")} == {1, 2}
