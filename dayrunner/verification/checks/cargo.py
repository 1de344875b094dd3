"""What a vehicle may carry."""

from collections import defaultdict

from dayrunner.verification.checks.registry import Findings, check
from dayrunner.verification.day import CheckedDay
from dayrunner.verification.parcels import Handling

ROUNDING_LOAD = 1e-4


@check
def capacity(day: CheckedDay) -> Findings:
    """A collection keeps its room until the vehicle is next at the depot."""
    for shift, handlings in day.handlings_of.items():
        aboard: set[str] = set()
        load: dict[str, float] = defaultdict(float)
        unloadings = [turn for turn, leg in enumerate(shift.legs) if "unloading" in leg.stop.notes]
        unloadings += [handling.turn for handling in handlings if handling.action == "loading"]
        collected: list[Handling] = []
        for handling in handlings:
            request = handling.request
            if collected and any(collected[-1].turn < turn <= handling.turn for turn in unloadings):
                for suffix, amount in (item for each in collected for item in each.request.load.items()):
                    load[suffix] -= amount
                collected = []
            if request.delivery is None:
                collected.append(handling)
            if handling.puts_aboard == (request.id in aboard):
                continue  # A fault of custody, which should not be counted again here.
            aboard ^= {request.id}
            for suffix, amount in request.load.items():
                load[suffix] += amount if handling.puts_aboard else -amount
                room = shift.terms.capacity.get(suffix)
                if handling.puts_aboard and room is not None and load[suffix] > room + ROUNDING_LOAD:
                    text = f"load{suffix} aboard is {load[suffix]:.10g}, but capacity{suffix} is {room:.10g}"
                    yield handling.fault("capacity", f"after the {handling.action}, {text}")


@check
def skills(day: CheckedDay) -> Findings:
    for handling in day.handlings:
        if handling.puts_aboard and (lacking := handling.request.skills - handling.shift.terms.skills):
            yield handling.fault("skills", f"the vehicle lacks {', '.join(map(repr, sorted(lacking)))}")
