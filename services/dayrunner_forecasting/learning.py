"""Learns a request rate for each weekday and half hour, and a sample of its requests."""

from collections.abc import Sequence
from dataclasses import replace
from heapq import nsmallest
from math import log, log2
from zoneinfo import ZoneInfo

from dayrunner_core.clock import second_of_day
from dayrunner_core.forecast import KEY_BYTES, SLOT_S, SLOTS_PER_DAY, DayCount, Forecast, Slot, request_key
from dayrunner_core.model import DAY_S, Request
from dayrunner_core.rules.workdays import day_of
from dayrunner_forecasting.rates import HALF_LIFE_DAYS, rates
from dayrunner_forecasting.regulars import learn_regulars

MAX_EXAMPLES = 1_800
MIN_EXAMPLES_PER_SLOT = 4
"""Kept even beyond `MAX_EXAMPLES`, so that a quiet half hour still has places to sample."""
MAX_DATES = 400
COUNTED_DAYS = 56
"""Earlier days would weigh too little to matter."""


def learn(forecast: Forecast, requests: Sequence[Request], zone: ZoneInfo) -> Forecast:
    """Add requests of finished days. The slots do not depend on their order or batching."""
    # A forecast of the first release has no counts, so each of its days is taken to have been a mean one.
    mean_day = tuple(slot.per_day for slot in forecast.slots)
    counts = {
        date: list(own) for date, own in forecast.counts or ((date, mean_day) for date in forecast.dates)
    }
    examples = [{example.id: example for example in slot.examples} for slot in forecast.slots]
    for request in requests:
        slot_no, key = (
            second_of_day(request.created_at, zone) // SLOT_S,
            f"{request_key(request):0{2 * KEY_BYTES}x}",
        )
        counts.setdefault(day_of(request.created_at, zone), [0] * SLOTS_PER_DAY)[slot_no] += 1
        examples[slot_no][key] = replace(request, id=key)
    if not counts:
        return Forecast(timezone=zone.key)
    dates = {*forecast.dates, *counts}
    latest_dates = tuple(sorted(dates)[-MAX_DATES:])
    latest_counts = tuple(DayCount(date, tuple(counts[date])) for date in sorted(counts)[-COUNTED_DAYS:])
    overall, by_weekday = (each.round(6) for each in rates(latest_counts))
    slots = (
        Slot(per_day=rate, examples=kept, per_weekday=tuple(own) if set(own) != {rate} else ())
        for rate, own, kept in zip(
            overall.tolist(), by_weekday.T.tolist(), _downsample(examples), strict=True
        )
    )
    return Forecast(
        timezone=zone.key,
        days=forecast.days + len(dates) - len(forecast.dates),
        dates=latest_dates,
        slots=tuple(slots),
        regulars=learn_regulars(forecast.regulars, requests, latest_dates, zone),
        counts=latest_counts,
    )


def _rank(example: Request) -> tuple[float, str]:
    """Keeping the lowest ranks gives a sample in which recent requests weigh more, as in the rates."""
    uniform = (int(example.id, 16) + 0.5) / 256**KEY_BYTES
    return log2(-log(1 - uniform)) - example.created_at / DAY_S / HALF_LIFE_DAYS, example.id


def _downsample(examples: list[dict[str, Request]]) -> list[tuple[Request, ...]]:
    ranked = [sorted((_rank(example), example) for example in slot.values()) for slot in examples]
    highest = nsmallest(MAX_EXAMPLES, (rank for slot in ranked for rank, _ in slot))[-1]
    return [
        tuple(
            example for n, (rank, example) in enumerate(slot) if n < MIN_EXAMPLES_PER_SLOT or rank <= highest
        )
        for slot in ranked
    ]
