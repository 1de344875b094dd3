"""A mean rate for each half hour of the day, with an even sample of its requests for the places."""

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
"""On top of the limit, so that a quiet half hour still has places to draw from."""
MAX_DATES = 400


def learn(forecast: Forecast, requests: Sequence[Request], zone: ZoneInfo) -> Forecast:
    """Add requests of finished days. In whatever batches and order they come, the slots are the same."""
    counts = [round(slot.per_day * forecast.days) for slot in forecast.slots]
    examples = [list(slot.examples) for slot in forecast.slots]
    dates = set(forecast.dates)
    for request in requests:
        slot_no = second_of_day(request.created_at, zone) // SLOT_S
        counts[slot_no] += 1
        examples[slot_no].append(replace(request, id=_lot(request)))
        dates.add(to_datetime(request.created_at, zone).toordinal())
    days = forecast.days + len(dates) - len(forecast.dates)
    slots = (
        Slot(per_day=count / max(days, 1), examples=kept)
        for count, kept in zip(counts, _thinned(examples), strict=True)
    )
    latest_dates = tuple(sorted(dates)[-MAX_DATES:])
    regulars = learn_regulars(forecast.regulars, requests, latest_dates, zone)
    return Forecast(timezone=zone.key, days=days, dates=latest_dates, slots=tuple(slots), regulars=regulars)


def _lot(request: Request) -> str:
    """A fair draw that every replica repeats. It stands in for the id, so that it need not be made again."""
    return blake2b(f"{request.created_at}/{request.id}".encode(), digest_size=6).hexdigest()


def _thinned(examples: list[list[Request]]) -> list[tuple[Request, ...]]:
    """The lowest lots stay: an even sample of all that was ever seen, with no more to remember."""
    lots = nsmallest(MAX_EXAMPLES, (example.id for slot in examples for example in slot))
    return [
        tuple(
            example
            for rank, example in enumerate(sorted(slot, key=lambda example: example.id)[:MAX_EXAMPLES])
            if rank < MIN_EXAMPLES_PER_SLOT or example.id <= lots[-1]
        )
        for slot in examples
    ]
