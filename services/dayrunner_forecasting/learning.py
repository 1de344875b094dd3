"""Learns a mean request rate for each half hour of the day, and a uniform sample of its requests."""

from collections.abc import Sequence
from dataclasses import replace
from hashlib import blake2b
from heapq import nsmallest
from zoneinfo import ZoneInfo

from dayrunner_core.clock import second_of_day, to_datetime
from dayrunner_core.forecast import SLOT_S, Forecast, Slot
from dayrunner_core.model import Request
from dayrunner_forecasting.regulars import learn_regulars

MAX_EXAMPLES = 1_800
MIN_EXAMPLES_PER_SLOT = 4
"""Kept even beyond `MAX_EXAMPLES`, so that a quiet half hour still has places to sample."""
MAX_DATES = 400


def learn(forecast: Forecast, requests: Sequence[Request], zone: ZoneInfo) -> Forecast:
    """Add requests of finished days. The slots do not depend on their order or batching."""
    counts = [round(slot.per_day * forecast.days) for slot in forecast.slots]
    examples = [list(slot.examples) for slot in forecast.slots]
    dates = set(forecast.dates)
    for request in requests:
        slot_no = second_of_day(request.created_at, zone) // SLOT_S
        counts[slot_no] += 1
        examples[slot_no].append(replace(request, id=_sample_key(request)))
        dates.add(to_datetime(request.created_at, zone).toordinal())
    days = forecast.days + len(dates) - len(forecast.dates)
    slots = (
        Slot(per_day=count / max(days, 1), examples=kept)
        for count, kept in zip(counts, _downsample(examples), strict=True)
    )
    latest_dates = tuple(sorted(dates)[-MAX_DATES:])
    regulars = learn_regulars(forecast.regulars, requests, latest_dates, zone)
    return Forecast(timezone=zone.key, days=days, dates=latest_dates, slots=tuple(slots), regulars=regulars)


def _sample_key(request: Request) -> str:
    """A pseudo-random key, the same on every replica. It replaces the id, so it is computed only once."""
    return blake2b(f"{request.created_at}/{request.id}".encode(), digest_size=6).hexdigest()


def _downsample(examples: list[list[Request]]) -> list[tuple[Request, ...]]:
    """Bottom-k sampling: keeping the lowest keys gives a uniform sample of all requests ever seen."""
    lowest_keys = nsmallest(MAX_EXAMPLES, (example.id for slot in examples for example in slot))
    return [
        tuple(
            example
            for rank, example in enumerate(sorted(slot, key=lambda example: example.id)[:MAX_EXAMPLES])
            if rank < MIN_EXAMPLES_PER_SLOT or example.id <= lowest_keys[-1]
        )
        for slot in examples
    ]
