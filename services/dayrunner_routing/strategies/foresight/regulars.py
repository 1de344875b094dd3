"""Where most requests come from regular customers, the best guess is those who have yet to call."""

from dataclasses import replace

from dayrunner_core.forecast import HABIT_DAYS, Forecast, customer_of
from dayrunner_core.model import DAY_S, Request
from dayrunner_routing import View

LIKELY = 0.5
MOSTLY = 0.75


def lives_on_regulars(forecast: Forecast) -> bool:
    days = min(forecast.days, HABIT_DAYS)
    calls = [len(regular.asked_at) for regular in forecast.regulars]
    habitual = sum(count for count in calls if count >= max(LIKELY * days, 2))
    return habitual > MOSTLY * days * sum(slot.per_day for slot in forecast.slots)


def yet_to_call(view: View) -> list[Request]:
    """The requests that regulars will more likely than not still make today."""
    called = set(map(customer_of, view.today))
    return [
        replace(request, id=f"\0{request.id}")
        for chance, request in view.forecast.likely(view.now, view.now + DAY_S)
        if chance >= LIKELY and customer_of(request) not in called
    ]
