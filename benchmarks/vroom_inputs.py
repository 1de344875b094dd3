"""Generated inputs in VROOM's format, and a check of a solution against VROOM's rules."""

from math import dist
from random import Random
from typing import Any

Json = dict[str, Any]

SHIFT_S = 4 * 3_600


def generated_input(seed: int, jobs: int = 24, shipments: int = 5) -> Json:
    """Between them, the seeds use every field that the import takes. Most have more work than fits."""
    random, zero = Random(seed), (0, 28_800, 1_773_648_000)[seed % 3]
    points = [(random.uniform(0, 14), random.uniform(0, 14)) for _ in range(jobs)]

    def some(share: float, **fields: object) -> Json:
        return fields if random.random() < share else {}

    def step(number: int, late: bool = False) -> Json:
        index, opens = random.randrange(2, len(points)), zero + random.randrange(2 * 3_600) + 3_600 * late
        windows = [[opens, opens + 2_400], [opens + 5_400, opens + 7_200]][: random.choice([1, 1, 2])]
        location = [round(4.3 + points[index][0] / 70, 5), round(50.8 + points[index][1] / 111, 5)]
        fields = {
            "id": number,
            "location_index": index,
            "location": location,
            "service": random.choice([60, 300]),
        }
        return fields | {"setup": 120 * (index % 3 == 0)} | some(0.5, time_windows=windows)

    def terms() -> Json:
        return some(0.2, skills=[random.choice([1, 2])]) | some(0.2 * (seed % 4 == 0), priority=5)

    def amount() -> list[int]:
        return [random.randint(1, 4), random.randint(0, 2)]

    def job(number: int) -> Json:
        kinds = random.choice([["delivery"], ["delivery"], ["pickup"], ["delivery", "pickup"]])
        return (
            step(number)
            | terms()
            | {kind: amount() for kind in kinds}
            | some(0.3, description=f"Job {number}")
        )

    def vehicle(number: int) -> Json:
        start = zero + random.choice([0, 0, 1_800])
        pause = {"id": 9, "service": 900, "time_windows": [[start + 3_600, start + 7_200]]}
        costs = {"fixed": random.choice([0, 900]), "per_hour": random.choice([3_600, 5_400])}
        return (
            {"id": number, "start_index": number % 2, "capacity": [random.randint(10, 18), 9]}
            | {"time_window": [start, start + SHIFT_S], "skills": random.choice([[1], [2], [1, 2]])}
            | some(0.75, end_index=random.randrange(2))
            | some(0.4, breaks=[pause])
            | some(0.3, speed_factor=random.choice([0.8, 1.25]))
            | some(0.3, max_tasks=random.randint(6, 12))
            | some(0.25, max_travel_time=random.randint(4_000, 8_000))
            | some(0.25, max_distance=random.randint(30_000, 60_000))
            | some(0.4, costs=costs | some(0.3, per_km=100))
        )

    km = [[dist(a, b) for b in points] for a in points]
    return {
        "vehicles": [vehicle(number) for number in range(1, 4)],
        "jobs": [job(number) for number in range(1, jobs + 1)],
        "shipments": [
            {"pickup": step(100 + n), "delivery": step(200 + n, late=True), "amount": amount()} | terms()
            for n in range(shipments)
        ],
        "matrices": {
            "car": {
                "durations": [[round(120 * each) for each in row] for row in km],
                "distances": [[round(1_000 * each) for each in row] for row in km],
            }
        },
    }


def broken_rules(problem: Json, solution: Json) -> list[str]:
    """Checks the solution's own figures too. It shares no code with the import."""
    tasks = {("job", job["id"]): (job, job) for job in problem["jobs"]}
    tasks |= {
        (kind, s[kind]["id"]): (s[kind], s) for s in problem["shipments"] for kind in ("pickup", "delivery")
    }
    steps = [step for route in solution["routes"] for step in route["steps"]]
    listed = sorted(
        (s["type"], s["id"]) for s in steps + solution["unassigned"] if (s["type"], s.get("id")) in tasks
    )
    vehicles = {vehicle["id"]: vehicle for vehicle in problem["vehicles"]}
    used = [route["vehicle"] for route in solution["routes"]]
    faults = [] if listed == sorted(tasks) else ["a task is missing or repeated"]
    faults += [] if len(used) == len(set(used)) else ["a vehicle has two routes"]
    for route in solution["routes"]:
        rules = _rules_of_route(route, vehicles[route["vehicle"]], tasks, problem["matrices"]["car"])
        faults += [f"vehicle {route['vehicle']}: {name}" for name, holds in rules if not holds]
    return faults


def _rules_of_route(
    route: Json, vehicle: Json, tasks: dict[tuple[str, int], tuple[Json, Json]], matrices: Json
) -> list[tuple[str, bool]]:
    start, *middle, end = route["steps"]
    own = [tasks[step["type"], step["id"]] for step in middle if step["type"] != "break"]
    load = [sum(task.get("delivery", [0, 0])[n] for task, terms in own if task is terms) for n in (0, 1)]
    here, free_at, driven_s, metres, aboard = vehicle["start_index"], start["arrival"], 0.0, 0, list[Json]()
    rules = [("start", start["location_index"] == here and free_at >= vehicle["time_window"][0])]
    rules += [("load at the start", start["load"] == load)]
    is_at_start = True
    for step in (*middle, end):
        task, terms = tasks.get((step["type"], step.get("id")), ({}, {}))
        task = vehicle["breaks"][0] if step["type"] == "break" else task
        there = vehicle.get("end_index", here) if step is end else task.get("location_index", here)
        drive_s = matrices["durations"][here][there] / vehicle.get("speed_factor", 1)
        driven_s, metres = driven_s + drive_s, metres + matrices["distances"][here][there]
        begins_at, windows = step["arrival"] + step["waiting_time"], task.get("time_windows", [[0, 2**40]])
        rules += [
            ("capacity", all(each <= room for each, room in zip(load, vehicle["capacity"], strict=True))),
            ("arrival", abs(step["arrival"] - free_at - drive_s) <= 1.5),
            ("window", any(opens <= begins_at <= closes for opens, closes in windows)),
            ("service", step["service"] == task.get("service", 0)),
            ("setup", step["setup"] >= (task.get("setup", 0) if there != here or is_at_start else 0)),
            ("skills", set(terms.get("skills", [])) <= set(vehicle["skills"])),
            ("precedence", step["type"] != "delivery" or terms in aboard),
        ]
        aboard = [each for each in aboard if each is not terms] + [terms] * (step["type"] == "pickup")
        none = [0, 0]
        on, off = (task.get("pickup", none), task.get("delivery", none)) if task is terms else (none, none)
        on, off = {"pickup": (terms.get("amount"), off), "delivery": (on, terms.get("amount"))}.get(
            step["type"], (on, off)
        )
        load = [held + more - less for held, more, less in zip(load, on, off, strict=True)]
        rules += [("load", step["load"] == load)]
        here, free_at = there, begins_at + step["setup"] + step["service"]
        is_at_start &= step["type"] == "break"
    return [
        *rules,
        ("a shipment stays aboard", not aboard),
        ("end", end["arrival"] <= vehicle["time_window"][1]),
        ("breaks", sum(step["type"] == "break" for step in middle) == len(vehicle.get("breaks", []))),
        ("max_tasks", len(own) <= vehicle.get("max_tasks", len(own))),
        ("max_travel_time", driven_s <= vehicle.get("max_travel_time", driven_s) + 1),
        ("max_distance", metres <= vehicle.get("max_distance", metres) and metres == route["distance"]),
    ]
