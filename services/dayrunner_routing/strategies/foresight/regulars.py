"""Predicts requests from regular customers who have not ordered yet today."""

from dataclasses import replace

from dayrunner_core.forecast import HABIT_DAYS, Forecast, customer_of
from dayrunner_core.model import DAY_S, Request
from dayrunner_routing import View

LIKELY = 0.5
"""A customer is expected if more likely to order than not."""
MIN_REGULAR_SHARE = 0.75
"""Routing the regulars replaces sampling and ignores all other demand, so they must be most of it."""


def is_mostly_regulars(forecast: Forecast) -> bool:
    days = min(forecast.days, HABIT_DAYS)
    order_days = [len(regular.asked_at) for regular in forecast.regulars]
    habitual = sum(count for count in order_days if count >= max(LIKELY * days, 2))
    return habitual > MIN_REGULAR_SHARE * days * sum(slot.per_day for slot in forecast.slots)


def expected_from_regulars(view: View) -> list[Request]:
    """The requests that regulars will more likely than not still make today."""
    ordered = set(map(customer_of, view.today))
    return [
        replace(request, id=f"\0{request.id}")
        for chance, request in view.forecast.likely(view.now, view.now + DAY_S)
        if chance >= LIKELY and customer_of(request) not in ordered
    ]
