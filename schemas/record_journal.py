"""Records journals that hold every type of event, for later releases to prove that they still open.

python -m schemas.record_journal

Run it once for each new format version. The folder of a released version must never change.
"""

import json
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Any

import dayrunner
from dayrunner_core.inputs.commands import Message
from dayrunner_core.journal.codec import Snapshot
from dayrunner_core.journal.events import FORMAT_VERSION
from dayrunner_forecasting import Forecasting
from dayrunner_hosts.lockstep import LockstepHost
from dayrunner_hosts.sqlite import SqliteJournal
from dayrunner_intake import Intake
from dayrunner_routing import Routing
from dayrunner_scheduling import Scheduling
from dayrunner_simulation import Simulation

OPERATION = "sample"
MORNING = datetime(2026, 3, 16, 8, tzinfo=UTC)
PLACES = [(43.73, 7.41 + number / 100) for number in range(4)]
FIGURES = ("requests", "served", "unserved", "cancelled", "rejected", "distance_km")


def figures(journal: Path) -> dict[str, Any]:
    """What the journal must go on saying."""
    result = dayrunner.report(journal)
    stops = [[stop.vehicle_id, stop.request_id, stop.kind, stop.service_start] for stop in result.stops]
    return {name: getattr(result.summary, name) for name in FIGURES} | {"stops": stops}


def record(folder: Path) -> None:
    folder.mkdir(exist_ok=True)
    (path := folder / "journal.db").unlink(missing_ok=True)
    router = Routing.named("insertion")
    with SqliteJournal.create(path) as journal:
        services = (Forecasting(), router, Scheduling.named("drive-first"), Simulation())
        host = LockstepHost(OPERATION, journal, Intake(), services)

        def send(*commands: dict[str, Any]) -> None:
            host.send(Message.model_validate({"operation": OPERATION, "commands": commands}))

        _prepare(send)
        _disturb(send)
        journal.save_snapshot(Snapshot(offset=journal.last_offset(), state=host.state))
        host.services[1] = Routing.named("reoptimize", started_at_ms=1)
        host.append(router.deployment.resign(host.state))
        for minute in range(10, 100, 10):
            send({"type": "tick", "to": _at(minute)})
        send({"type": "shift", "id": "spare", **_place("start", 1)})
        for minute in range(100, 200, 20):  # Enough drives to learn a pace from.
            send({"type": "request", **_request(f"shuttle{minute}", 0, 1)})
            send({"type": "tick", "to": _at(minute + 10)})
        send({"type": "breakdown", "vehicle_id": "spare"}, {"type": "end_shift", "vehicle_id": "van"})
        send({"type": "close"})
    record_live(folder / "live.db")
    (folder / "expected.json").write_text(json.dumps(figures(path)) + "\n", encoding="utf-8")


def record_live(path: Path) -> None:
    """The events that only real couriers and a wall clock bring about."""
    path.unlink(missing_ok=True)
    with SqliteJournal.create(path) as journal:
        services = (Forecasting(), Routing.named("insertion"), Scheduling.named("drive-first"))
        host, intake = LockstepHost(OPERATION, journal, Intake(), services), Intake()

        def send(minute: int, *commands: dict[str, Any]) -> None:
            state, now = host.state, int(_at(minute).timestamp())
            for at in (now - 1, now):
                if tick := intake.tick(state, at):
                    host.append(tick)
            message = Message.model_validate({"operation": OPERATION, "commands": commands})
            host.append(intake.admit(state, message, "input", state.position, now))
            host.settle()

        def door(step: str, kind: str, request_id: str, **more: str) -> dict[str, Any]:
            return {"type": step, "vehicle_id": "van", "kind": kind, "request_id": request_id, **more}

        orders = [{"type": "request", **_request(name, 1, 2, due_at=_at(20))} for name in ("shoes", "wine")]
        shifts = [
            {"type": "shift", "id": "van", **_place("start", 0), "shift_start": _at(at)} for at in (0, 60)
        ]
        send(0, {"type": "open"}, *shifts, *orders, {"type": "settings", "rules": {"attempts": 2}})
        send(1, {"type": "send", "vehicle_id": "van"})
        send(15, door("completion", "pickup", "shoes"), door("completion", "pickup", "wine"))
        send(
            20, door("failure", "delivery", "shoes", reason="nobody_there"), door("undo", "delivery", "shoes")
        )
        send(25, {"type": "breakdown", "vehicle_id": "van"}, door("completion", "delivery", "shoes"))
        send(61, door("completion", "delivery", "wine"))
        send(1_500, {"type": "heartbeat", "vehicle_id": "van"})
        send(3_000, {"type": "heartbeat", "vehicle_id": "van"})
        send(62, {"type": "reset_clock"})


def _prepare(send: Any) -> None:
    opening = {"clock": "lockstep", "starts_at": _at(0), "simulated": True}
    send({"type": "open", "settings": {"travel": {"model": "matrix"}}, **opening})
    steps = [[abs(start - end) for end in range(len(PLACES))] for start in range(len(PLACES))]
    rows = [
        {"lat": lat, "lon": lon, "metres": [900 * n for n in row], "seconds": [240 * n for n in row]}
        for (lat, lon), row in zip(PLACES, steps, strict=True)
    ]
    send({"type": "matrix", "first": 0, "rows": rows})
    send({"type": "history", "requests": [_request("old", 1, 2, created_at=_at(-1_400))]})
    rest = {"break_after": _at(40), "break_by": _at(60), "break_minutes": 5}
    terms = {"capacity": 9, "max_km": 40, "max_stops": 20, "max_minutes": 180, "per_km": 2, "per_hour": 12}
    hours = {"opens_at": "06:00", "closes_at": "18:00", "loading_minutes": 3}
    send(
        {"type": "depot", "id": "hub", "lat": PLACES[1][0], "lon": PLACES[1][1], **hours},
        {"type": "shift", "id": "van", **_place("start", 0), **_place("end", 0), **terms, **rest},
        {"type": "shift", "id": "bike", **_place("start", 3), "capacity_litres": 20, "fails_at": _at(30)},
    )


def _disturb(send: Any) -> None:
    windows = [(_at(0), _at(1)), (_at(45), _at(70))]
    exchange = {"depot": "hub", "load": 2, "collect_load": 1, "delivery_setup_minutes": 2}
    requests = [
        _request("flowers", 1, 3, due_at=_at(60), load=1, pickup_minutes=2),
        _request("keys", 2, 0, ready_at=_at(15), load_litres=1),
        _request("cake", 1, 2, ready_at=_at(20)),
        _request("piano", 1, 2, skills="crane"),
        _request("later", 3, 1, created_at=_at(25)),
        {"id": "crates", **_place("delivery", 2), "delivery_windows": windows, **exchange},
        {"id": "nowhere"},
    ]
    send(*({"type": "request", **request} for request in requests))
    send(
        {"type": "change", "id": "flowers", "priority": 1},
        {"type": "pin", "id": "keys", "vehicle_id": "van"},
        {"type": "refusal", "vehicle_id": "bike", "request_id": "flowers"},
        {"type": "cancel", "id": "cake"},
    )
    send({"type": "tick", "to": _at(2)})
    send({"type": "position", "vehicle_id": "van", "lat": PLACES[2][0], "lon": PLACES[2][1]})


def _request(id: str, pickup: int, delivery: int, **fields: Any) -> dict[str, Any]:
    return {"id": id, **_place("pickup", pickup), **_place("delivery", delivery), **fields}


def _place(name: str, number: int) -> dict[str, float]:
    return dict(zip((f"{name}_lat", f"{name}_lon"), PLACES[number], strict=True))


def _at(minute: int) -> datetime:
    return MORNING + timedelta(minutes=minute)


if __name__ == "__main__":
    record(Path(__file__).parent / f"v{FORMAT_VERSION}")
